"""One well far from the rest, and networks that only look like that."""

import numpy as np
import pytest

from aquikrig.core.tables.far_places import far_places

UNIT = np.random.default_rng(1).uniform(0, 1, (9, 2))
UTM = UNIT * 1000 + (412_000, 4_478_000)
DEGREES = UNIT * 0.04 + (-111.95, 40.42)


@pytest.mark.parametrize(
    ("site", "place", "cause"),
    [
        (UTM, (0, 0), "zeros"),
        (UTM, (4_478_500, 412_500), "x and y may be swapped"),
        (UTM, (41_250, 4_478_500), "its x may have a digit too many or too few"),
        (UTM, (412_500, 44_785_000), "its y may have a digit too many or too few"),
        (UTM, (412_500, 4_578_500), "its y may have a wrong digit"),
        (UTM, (442_500, 4_478_500), "its x may have a wrong digit"),
        (UTM, (-111.93, 40.44), "another CRS"),
        (UTM[:2], (0, 0), "zeros"),
        (DEGREES, (111.93, 40.44), "longitude may have lost its minus"),
        (DEGREES, (-111.93, -40.44), "latitude may have a stray minus"),
        (DEGREES, (40.44, -111.93), "swapped"),
        (DEGREES, (412_500, 4_478_500), "another CRS"),
    ],
)
def test_a_far_well_is_found_with_its_cause(site, place, cause):
    (far,) = far_places(np.vstack([[np.nan, np.nan], site, place]), site is DEGREES)
    assert far.row == len(site) + 1
    assert cause in far.cause


def test_several_far_wells_and_repeated_rows():
    slipped = np.vstack([DEGREES, DEGREES[:2] * (-1, 1), np.zeros((30, 2))])
    assert [far.row for far in far_places(slipped, True)] == list(range(9, 41))
    two_sites = np.vstack([UTM, UTM[:3] + 50_000, [0, 0]])
    assert [far.row for far in far_places(two_sites)] == [12]


@pytest.mark.parametrize(
    "places",
    [
        UTM,
        UTM[:1],
        np.vstack([UTM, UTM + 80_000]),
        np.vstack([UTM, UTM[:2] + (80_000, 0)]),
        np.vstack([UTM, UTM[0] + (6000, 0)]),
        UNIT * (50_000, 20),
        np.vstack([UNIT * 100, UNIT[:2] * 100 + (5000, 0), [0, 0]]),
        np.column_stack([[0, 1, 3, 10, 30, 100, 300, 1000], np.zeros(8)]),
        [[0, 0], [2, 0], [500, 0]],
    ],
)
def test_real_networks_have_no_far_well(places):
    assert far_places(places) == []


def test_a_site_across_the_180th_meridian_is_one_site():
    places = np.vstack([UNIT * 0.04 + (179.95, -17), [-179.99, -17]])
    assert far_places(places, in_degrees=True) == []
