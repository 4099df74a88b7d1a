import numpy as np
from numpy.testing import assert_array_equal

from aquikrig.core.geometry.polygons import containing_polygon

from support import cell_centres


def diamond(radius):
    return radius * np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 0)], float)


def test_holes_boundaries_and_rays_through_vertices():
    places = cell_centres(21, 21, 1, -10.5, -10.5)
    size = np.abs(places).sum(axis=1)
    found = containing_polygon([[diamond(8), diamond(4)], [diamond(1)]], places)
    assert_array_equal(found, np.select([size <= 1, (size >= 4) & (size <= 8)], [1, 0], -1))


def test_the_later_polygon_wins_and_a_missing_place_is_in_none():
    places = np.array([[0, 0], [np.nan, np.nan], [3, 0]])
    assert_array_equal(containing_polygon([[diamond(5)], [diamond(2)]], places), [1, -1, 0])
