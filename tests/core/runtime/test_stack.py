import subprocess
import sys

import pytest

# With OpenBLAS on two or more processors, each of these jobs overflows a stack of 512 kB.
JOB = """
import threading, warnings
import numpy as np
from aquikrig.core import *

warnings.simplefilter("ignore")
places = np.random.default_rng(0).uniform(0, 1000, (600, 2))
variogram = Variogram([Component(Model.{model}, range=300, sill=1)])
method = Kriging(variogram, search=Search(max_points={most}))
job = lambda: print(interpolate(Points(places, np.full(600, 7)), [[5, 5]], method).values.round(3))
threading.stack_size(512 * 1024)
thread = threading.Thread(target=job)
thread.start()
thread.join()
"""


@pytest.mark.parametrize(("model", "most"), [("HOLE_EFFECT", 0), ("EXPONENTIAL", 400)])
def test_kriging_survives_the_small_stack_of_a_task_on_macos(model, most):
    script = JOB.format(model=model, most=most)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "[7.]"), done.stderr
