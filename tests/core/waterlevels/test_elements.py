import numpy as np
from numpy.testing import assert_allclose

from aquikrig.core.bores.wells import Wells
from aquikrig.core.waterlevels.elements import LineElements, Ponds, River, WellCones

import hydraulics
from support import scatter

START, END = np.array([100.0, 200.0]), np.array([700.0, 500.0])
PLACES = np.vstack([scatter(20)[0], START, END, (START + END) / 2, 2 * END - START, [1e6, 1e6]])


def lines(*vertices):
    path = np.array(vertices)
    return LineElements(path[:-1], path[1:], np.full(len(path) - 1, 1.5))(PLACES)


def test_wells_add_up_and_are_finite_at_the_screen():
    expected = hydraulics.well(PLACES, START, 300, 0.2) + hydraulics.well(PLACES, END, -100, 0.2)
    wells = Wells(np.array([START, END]), np.array([300.0, -100.0]), 0.2)
    assert_allclose(WellCones(wells)(PLACES), expected, rtol=1e-13)


def test_a_line_equals_quadrature_even_on_it_and_at_its_ends():
    assert_allclose(lines(START, END), hydraulics.line(PLACES, START, END, 1.5), rtol=1e-9)


def test_splitting_reversing_or_repeating_a_vertex_changes_nothing():
    middle = START + 0.3 * (END - START)
    assert_allclose(lines(END, middle, middle, START), lines(START, END), rtol=1e-12)


def test_a_pond_far_away_is_a_well_that_injects_its_infiltration():
    ours = Ponds(START[None], np.array([250.0]), np.array([0.01]))(PLACES)
    assert_allclose(ours, hydraulics.pond(PLACES, START, 250, 0.01), rtol=1e-12)
    far = np.linalg.norm(PLACES - START, axis=1) > 250
    assert np.ptp((ours - hydraulics.well(PLACES, START, -0.01 * np.pi * 250**2))[far]) < 1e-9


def test_a_river_goes_by_the_nearest_point_of_the_polyline():
    path = np.array([[0.0, 0], [0, 100], [100, 100]])
    assert_allclose(
        River(path[:-1], path[1:], 0.5)(np.array([[9.0, 50], [50, 104], [-3, -4]])), [3, 2, 5**0.5]
    )
