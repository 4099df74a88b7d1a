import copy
import importlib
import os
import pickle
import pkgutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig import core
from aquikrig.core.runtime import jit
from aquikrig.core.runtime.jit import Kernel
from aquikrig.core.runtime.lanes import (
    WIDTH,
    broadcast,
    cos,
    load,
    maximum,
    minimum,
    power,
    sqrt,
    store,
    with_low_bits,
)

from support import ROOT, Recorder

JOB = """
import logging; logging.basicConfig(level=logging.INFO)
from aquikrig.core import *
print(interpolate(Points([[1, 0], [-2, 0]], [1, 0]), [[0, 0]], InverseDistance()).values.round(9))
"""


def every_kernel():
    for module in pkgutil.walk_packages(core.__path__, "aquikrig.core."):
        importlib.import_module(module.name)
    return {name: each for (_, name), each in jit.KERNELS.items()}


KERNELS = every_kernel()


def run_job(**environment):
    done = subprocess.run(
        [sys.executable, "-c", JOB],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == "[0.8]", done.stderr
    return done.stderr


def test_the_registry_holds_every_kernel_of_the_source():
    sources = (path.read_text("utf-8") for path in (ROOT / "core").rglob("*.py"))
    assert len(KERNELS) == sum(text.count("\n@kernel(") for text in sources) > 0


def narrow(array, written):
    """As NumPy 1 counts on Windows, and as many rasters hold their values."""
    kinds = {"i": np.int32, "u": np.uint32, "f": np.float32, "c": np.complex64, "b": bool}
    return array.astype(kinds[array.dtype.kind])


def wide(array, written):
    return array.astype(np.int64) if array.dtype.kind == "i" else array.copy()


def strided(array, written):
    return np.repeat(array, 2, axis=-1)[..., ::2]


def in_fortran_order(array, written):
    return np.array(array, order="F")


def read_only(array, written):
    array = array.copy()
    array.flags.writeable = written
    return array


def changed(value, change, written=False):
    if isinstance(value, tuple):
        return tuple(changed(item, change) for item in value)
    return change(value, written) if isinstance(value, np.ndarray) else value


def outcome(engine, kernel, arguments):
    returned = engine(*arguments)
    results = [returned] * (returned is not None) + [arguments[n] for n in kernel.written_positions]
    return np.concatenate([np.ravel(each) for each in results])


@pytest.mark.parametrize("change", [narrow, wide, strided, in_fortran_order, read_only])
@pytest.mark.parametrize("name", KERNELS)
def test_every_kernel_equals_its_twin_on_any_kind_of_array(name, change):
    kernel, log = KERNELS[name], Recorder()
    compiled = kernel.load(log)
    assert compiled.compiled, log.notes + log.warnings
    for example in kernel.examples():
        plain = outcome(kernel.twin, kernel, copy.deepcopy(example))
        ours, twins = (
            outcome(
                engine,
                kernel,
                [
                    changed(each, change, n in kernel.written_positions)
                    for n, each in enumerate(example)
                ],
            )
            for engine in (compiled, kernel.twin)
        )
        assert np.ptp(np.abs(plain)) > 0
        assert_allclose(ours, twins, rtol=1e-6, atol=1e-9)
        assert_allclose(ours, plain, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernel_changes_only_the_arrays_that_it_declares(name):
    kernel = KERNELS[name]
    for example in kernel.examples():
        arguments = copy.deepcopy(example)
        kernel.load(Recorder())(*arguments)
        for position, (before, after) in enumerate(zip(example, arguments)):
            if position not in kernel.written_positions and isinstance(before, np.ndarray):
                assert_array_equal(after, before)


def test_a_loaded_kernel_suits_the_machine_that_unpickles_it(monkeypatch):
    sent = pickle.dumps(KERNELS["_neighbour_search"].load(Recorder()))
    assert pickle.loads(sent).compiled
    monkeypatch.setenv("AQUIKRIG_NO_NUMBA", "1")
    assert not pickle.loads(sent).compiled


def test_compiling_is_announced_the_first_time_only(tmp_path):
    assert "Compiling" in run_job(NUMBA_CACHE_DIR=str(tmp_path))
    assert "Compiling" not in run_job(NUMBA_CACHE_DIR=str(tmp_path))


@pytest.mark.parametrize("error", ["ImportError", "SystemError"])
def test_a_broken_numba_costs_only_speed(tmp_path, error):
    (tmp_path / "numba.py").write_text(f"raise {error}('built for another NumPy')")
    log = run_job(PYTHONPATH=os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")]))
    assert "built for another NumPy" in log
    assert "slower NumPy code" in log


def uncompilable(x):
    return x.no_such_thing


def miscompiled(x):
    return x


@pytest.mark.parametrize(
    ("loop", "cause"), [(uncompilable, "could not compile"), (miscompiled, "wrong results")]
)
def test_a_failing_kernel_gives_way_to_its_twin_with_one_warning(monkeypatch, loop, cause):
    monkeypatch.setattr(jit, "_first_failure", [])
    kernels = [Kernel(loop, "f8(f8)", abs, lambda: [(1.0,), (-1.0,)], ()) for _ in range(2)]
    for log in Recorder(), Recorder():
        assert [each.load(log)(-2) for each in kernels * 2] == [2] * 4
        (warning,) = log.warnings
        assert cause in warning


def every_operation(table):
    x, y = load(table, 0), load(table, 1)
    x += 2 * y - 1 / x
    store(table, 0, maximum(minimum(x, y), 0.7) * cos(y) / (broadcast(3.0) - y))
    store(table, 1, power(sqrt(y), x))
    store(table, 2, with_low_bits(y, 2**50 - 1, 2**49))


def test_compiled_lanes_do_what_their_python_bodies_say():
    compiled = Kernel(every_operation, "void(f8[:, ::1])", None, list, ["table"]).load(Recorder())
    ours = np.random.default_rng(0).uniform(0.5, 2, (3, WIDTH))
    plain = ours.copy()
    compiled(ours)
    every_operation(plain)
    assert_allclose(ours, plain, rtol=1e-13)
