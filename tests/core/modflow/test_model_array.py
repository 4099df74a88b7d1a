import numpy as np
import pytest
from numpy.testing import assert_array_equal

from aquikrig.core.modflow.model_array import read_model_array, write_model_array

from support import Recorder


@pytest.mark.parametrize("header", ["", "3 2\n"])
def test_arrays_with_or_without_a_header(saved_every_way, header):
    assert_array_equal(
        read_model_array(saved_every_way(f"{header}2*1\n2\n3 1e30 4\n"), 3, [6]),
        [1, 1, 2, 3, np.nan, 4],
    )


def test_arrays_are_written_a_row_to_a_line(tmp_path):
    write_model_array(tmp_path / "a", np.array([1e-9, 2, np.nan, 4, 5, 6]), 3, Recorder())
    assert_array_equal(np.loadtxt(tmp_path / "a"), [[1e-9, 2, 1e30], [4, 5, 6]])


@pytest.mark.parametrize(
    "text",
    ["1.5 2 2\n2 2 1e30", "3 2\n1.5,4*2\n1D30", "1,5;2;2\n2;2;1e30", "K\n1,5\t2\t2\n2\t2\t1E+30"],
)
def test_arrays(saved, text):
    assert_array_equal(read_model_array(saved(text), 3, [6]), [1.5, 2, 2, 2, 2, np.nan])
