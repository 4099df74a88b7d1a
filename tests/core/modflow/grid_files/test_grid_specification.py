import numpy as np
import pytest
from numpy.testing import assert_allclose

from aquikrig.core import InputError
from aquikrig.core.modflow.grid_files.grid_specification import read_grid_specification

GRID = "2 3\n1000.0 5000.0 90\n2*100 50\n10 30\n"


def test_grid_turned_a_quarter_anticlockwise_about_its_top_left(saved_every_way):
    grid = read_grid_specification(saved_every_way(GRID))
    assert_allclose(grid[np.array([0, 2, 4])], [[1005, 5050], [1005, 5225], [1025, 5150]])
    assert_allclose(grid.corners(), [[1000, 5000], [1000, 5250], [1040, 5250], [1040, 5000]])


def test_public_rotated_grid(samples):
    grid = read_grid_specification(samples / "pest/rotated.spc")
    angle = np.radians(15)
    assert_allclose(grid.corners()[1], [8000 * np.cos(angle), 8000 + 8000 * np.sin(angle)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty or cut off"),
        (GRID[:-4], "4 numbers where 5"),
        (GRID.replace("1000.0", "1000,5"), "line 2.*decimal commas"),
        (GRID.replace("10 30", "10,5 30"), "6 numbers where 5"),
        (GRID.replace("10 30", "10 0"), "width of 0"),
        (GRID.replace("2 3", "2.5 3"), "line 1.*whole number"),
        (GRID.replace("2 3", "200000 300000"), "limit is"),
        (GRID.replace("2*100", "99999999999999*1"), "where 5"),
        (GRID.replace("2*100", "2*1OO"), "line 3.*'2\\*1OO'"),
        ("\0\0\1\0\0\0\0\7", "not a text file"),
    ],
)
def test_bad_grids(tmp_path, text, message):
    (tmp_path / "model.spc").write_text(text)
    with pytest.raises(InputError, match=message):
        read_grid_specification(tmp_path / "model.spc")
