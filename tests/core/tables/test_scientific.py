import numpy as np
import pytest
from numpy.testing import assert_allclose

from aquikrig.core.tables.scientific import format_scientific


@pytest.mark.parametrize("largest", [97, 300])
def test_numbers_are_written_as_python_writes_them(largest):
    random = np.random.default_rng(0)
    values = random.normal(size=996) * 10.0 ** random.integers(3 - largest, largest, 996)
    values = np.r_[values, 0, 1e30, 9.99999999999996, -1e-3].reshape(250, 4)
    lines = format_scientific(values).splitlines()
    assert lines[-1] == "".join(f" {value: .12E}" for value in values[-1])
    assert_allclose(np.loadtxt(lines), values, rtol=5.01e-13)
