import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aquikrig.core.geostats import covariance_products, distance_means, local_systems, nearest
from aquikrig.core.jit import Kernel, kernel
from aquikrig.core.lanes import (
    WIDTH,
    cos,
    load,
    maximum,
    minimum,
    power,
    spread,
    sqrt,
    store,
    with_low_bits,
)
from aquikrig.core.tracking import stepping

from support import Recorder

JOB = """
import logging; logging.basicConfig(level=logging.INFO)
from aquikrig.core import *
print(interpolate(Points([[1, 0], [-2, 0]], [1, 0]), [[0, 0]], InverseDistance()).values.round(9))
"""


def run_job(**environment):
    done = subprocess.run(
        [sys.executable, "-c", JOB],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == "[0.8]", done.stderr
    return done.stderr


def test_every_kernel_compiles_rather_than_falling_back_on_its_twin():
    modules = covariance_products, distance_means, local_systems, nearest, stepping
    kernels = [
        value for module in modules for value in vars(module).values() if isinstance(value, Kernel)
    ]
    log = Recorder()
    assert [each.load(log) is each.twin for each in kernels] == [False] * 6, log.notes


def test_compiling_is_announced_the_first_time_only(tmp_path):
    assert "Compiling" in run_job(NUMBA_CACHE_DIR=str(tmp_path))
    assert "Compiling" not in run_job(NUMBA_CACHE_DIR=str(tmp_path))


@pytest.mark.parametrize("error", ["ImportError", "SystemError"])
def test_a_broken_numba_costs_only_speed(tmp_path, error):
    (tmp_path / "numba.py").write_text(f"raise {error}('built for another NumPy')")
    log = run_job(PYTHONPATH=str(tmp_path))
    assert "built for another NumPy" in log
    assert "slower NumPy code" in log


def test_a_kernel_that_cannot_compile_gives_way_to_its_twin():
    log = Recorder()
    assert kernel("f8(f8)", twin=abs)(lambda x: x.no_such_thing).load(log) is abs
    assert "could not compile" in log.notes[-1]


def every_operation(table):
    x, y = load(table, 0), load(table, 1)
    x += 2 * y - 1 / x
    store(table, 0, maximum(minimum(x, y), 0.7) * cos(y) / (spread(3.0) - y))
    store(table, 1, power(sqrt(y), x))
    store(table, 2, with_low_bits(y, 2**50 - 1, 2**49))


def test_compiled_lanes_do_what_their_python_bodies_say():
    compiled = kernel("void(f8[:, ::1])", twin=None)(every_operation).load(Recorder())
    ours = np.random.default_rng(0).uniform(0.5, 2, (3, WIDTH))
    plain = ours.copy()
    compiled(ours)
    every_operation(plain)
    assert_allclose(ours, plain, rtol=1e-13)
