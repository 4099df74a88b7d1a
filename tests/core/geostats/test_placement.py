import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist

from aquikrig.core import InputError
from aquikrig.core.geostats.placement import (
    PilotPointOrigin,
    PilotPointPattern,
    PlacementSettings,
    ZonePolygon,
    place_pilot_points,
)
from aquikrig.core.pest.names import numbered_names

from support import Recorder, cell_centres

NONE = np.empty((0, 2))


def box(west, south, east, north, zone=1):
    ring = np.array(
        [(west, south), (east, south), (east, north), (west, north), (west, south)], float
    )
    return ZonePolygon([ring], zone, ((west + east) / 2, (south + north) / 2))


def place(layout, areas=None, measured=NONE, wells=NONE):
    return place_pilot_points(
        areas or [box(0, 0, 1000, 600)], layout, np.array(measured), np.array(wells), Recorder()
    )


def test_a_square_pattern_is_centred_and_runs_from_the_top_left():
    assert_allclose(place(PlacementSettings(spacing=100)).coordinates, cell_centres(10, 6, 100))


def test_an_inner_point_of_a_hexagonal_pattern_has_six_neighbours_at_the_spacing():
    places = place(PlacementSettings(PilotPointPattern.HEXAGONAL, 100)).coordinates
    assert pdist(places).min() == pytest.approx(100)
    inner = places[(np.abs(places - (500, 300)) < (350, 150)).all(axis=1)]
    assert set(np.isclose(cdist(inner, places), 100).sum(axis=1)) == {6}


@pytest.mark.parametrize("pattern", PilotPointPattern)
@pytest.mark.parametrize("refinement", [2, 3])
def test_the_pattern_is_denser_only_near_wells(pattern, refinement):
    result = place(
        PlacementSettings(pattern, 100, refinement, 150), wells=[[300, 300], [330, 300], [5000, 0]]
    )
    refined = result.coordinates[result.origins == PilotPointOrigin.REFINED]
    assert cdist(refined, [[300, 300], [330, 300]]).min(axis=1).max() <= 150.001
    assert pdist(result.coordinates).min() == pytest.approx(100 / refinement)
    assert (result.origins == PilotPointOrigin.PATTERN).sum() == len(
        place(PlacementSettings(pattern, 100)).zones
    )


def test_measured_points_all_stay_and_push_others_away():
    measured = [[52, 48], [53, 48], [-500, 0]]
    result = place(PlacementSettings(spacing=100, separation=60), measured=measured)
    assert_allclose(result.coordinates[:3], measured)
    assert result.zones[:3] == [1, 1, None]
    assert len(result.zones) == 3 + 59
    assert cdist(result.coordinates[3:], measured).min() >= 60


def test_a_zone_that_the_pattern_misses_gets_one_point():
    result = place(
        PlacementSettings(spacing=100), [box(0, 0, 1000, 600), box(95, 95, 105, 105, "lens")]
    )
    assert_allclose(result.coordinates[[zone == "lens" for zone in result.zones]], [[100, 100]])


@pytest.mark.parametrize("spacing", [0.01, 1e-300])
def test_an_absurd_spacing_is_refused(spacing):
    with pytest.raises(InputError, match="limit is 1,000,000"):
        place(PlacementSettings(spacing=spacing))


def test_numbered_names_avoid_those_taken():
    assert numbered_names("pp", 3, ["PP2", "well"]) == ["pp1", "pp3", "pp4"]
