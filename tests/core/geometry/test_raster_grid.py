import numpy as np
import pytest
from numpy.testing import assert_allclose

from aquikrig.core import InputError
from aquikrig.core.geometry.raster_grid import RasterGrid


def test_cells_have_the_size_asked_for_and_the_extent_grows():
    assert RasterGrid.covering((0, 0, 105, 41), 10) == RasterGrid(11, 5, (0, 10, 0, 41, 0, -10))


def test_rounding_adds_no_cell():
    grid = RasterGrid.covering((500000.1, 4e6, 500000.4, 4e6 + 0.7), 0.1)
    assert (grid.columns, grid.rows) == (3, 7)


def test_centres_and_positions_of_a_rotated_grid():
    grid = RasterGrid(3, 2, (100, 0, 10, 200, 10, 0))
    assert_allclose(grid[np.array([0, 5])], [[105, 205], [115, 225]])
    assert_allclose(grid.column_and_row(np.array([[115.0, 225.0]])), [[2.5], [1.5]])


@pytest.mark.parametrize(
    ("size", "message"),
    [
        (0.1, "1,000,000,000,000 cells"),
        (1e-310, "limit is"),
        (0, "above 0"),
        (np.nan, "above 0"),
        (1e12, "far larger"),
    ],
)
def test_absurd_cell_sizes(size, message):
    with pytest.raises(InputError, match=message):
        RasterGrid.covering((0, 0, 1e5, 1e5), size)
