import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import InputError
from aquikrig.core.geometry.raster_grid import RasterGrid
from aquikrig.core.geostats.overlays.continuity import first_gap
from aquikrig.core.geostats.overlays.overlay import (
    Overlay,
    OverlayEffect,
    blend_into,
    compute_blends,
)
from aquikrig.core.geostats.overlays.shapes import (
    interpolate_along_paths,
    points_on_vertices,
    structure_shape,
)
from aquikrig.core.pestutils import PestUtilsLib, PestUtilsLibError

from support import Recorder

LIBRARY = PestUtilsLib(logger_level="ERROR")
GRID = RasterGrid.covering((0, 0, 100, 100), 1)
CELLS = GRID[np.arange(len(GRID))]


def overlay(parts, width=0.0, decay=0.0, closed=False):
    shape = structure_shape(
        "a", [[np.array(line, float) for line in part] for part in parts], closed
    )
    return Overlay("a", *shape, *(np.full(len(shape.vertices), n, float) for n in (width, decay)))


def shares(structure, targets=GRID):
    steps = (blend.factors(False) for blend in compute_blends([structure], targets, 2, Recorder()))
    ones = np.ones(len(structure.vertices))
    return blend_into(np.zeros(len(targets)), steps, ones, OverlayEffect.RAISE_OR_LOWER)


def ring(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


def test_the_share_is_the_closed_form_with_width_and_decay_varying(engine):
    (x, y), structure = CELLS.T, overlay([[[(20, 50), (80, 50)]]], [4, 16], [1, 4])
    u = np.clip((x - 20) / 60, 0, 1)
    beyond = np.maximum(np.hypot(x - 20 - 60 * u, y - 50) - (2 + 6 * u), 0) / (1 + 3 * u)
    assert_allclose(shares(structure), np.exp(-(beyond**2)), atol=1e-14)


def test_values_mix_by_inverse_distance_with_the_nearest_point_as_a_vertex(engine):
    (blend,) = compute_blends(
        [overlay([[[(0, 0), (4, 0)]]], 10)], np.array([[1.0, 1.0]]), 3, Recorder()
    )
    weights = np.array([2**-1.5 + 0.75, 10**-1.5 + 0.25])
    assert_allclose(blend.weights[0], weights / weights.sum())


def test_holes_parts_and_a_bow_tie(engine):
    parts = [
        [ring(10, 10, 50, 50), ring(20, 20, 40, 40)],
        [ring(25, 25, 30, 30)],
        [ring(45, 45, 60, 60)],
    ]
    assert shares(overlay(parts, closed=True)).sum() == pytest.approx(1600 - 400 + 25 + 225 - 25)
    bow = [[[(0, 10), (80, 50), (80, 10), (0, 50), (0, 10)]]]
    assert shares(overlay(bow, closed=True)).sum() == pytest.approx(1600)


def test_only_cells_near_a_structure_are_visited():
    class Counting:
        asked = 0

        def __len__(self):
            return 1000**2

        def __getitem__(self, rows):
            self.asked += len(rows)
            return RasterGrid.covering((0, 0, 1000, 1000), 1)[rows]

    targets = Counting()
    assert shares(overlay([[[(100, 100), (900, 900)]]], 2), targets).sum() > 2000
    assert targets.asked < 1.1 * len(targets)  # One pass builds the index for all structures.


@pytest.mark.parametrize("angle", [0, 10, 30, 45, 80])
def test_a_line_is_broken_exactly_when_it_is_thinner_than_a_chain_of_cells(angle):
    direction = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    line = [(10.1, 10.03), (10.1, 10.03) + 80 * direction]
    for factor in 0.6, 1.001:
        structure = overlay([[line]], factor * direction.sum())
        covered = np.flatnonzero(shares(structure) > 0.5)
        assert (first_gap(structure, structure.vertices, covered, GRID, None) is None) == (
            factor > 1
        )


def test_a_polygon_with_a_neck_is_broken():
    for neck, broken in (0.2, True), (2, False):
        edge = [(10, 20), (50, neck), (90, 20)]
        outline = [(x, 50 + y) for x, y in edge] + [(x, 50 - y) for x, y in edge[::-1]]
        structure = overlay([[outline + outline[:1]]], closed=True)
        covered = np.flatnonzero(shares(structure) > 0.5)
        assert (first_gap(structure, structure.vertices, covered, GRID, None) is not None) == broken


def test_settings_are_matched_to_vertices_and_filled_along_the_line():
    shape = structure_shape(
        "a", [[np.array([(0, 0), (0, 0), (10, 0), (10, 30), (50, 30.0)])]], False
    )
    assert_array_equal(
        points_on_vertices(shape.vertices, [(10, 30), (0, 0.01)], "ab"), [1, -1, 0, -1]
    )
    values = np.array([1, np.nan, 10_000, np.nan])
    assert_allclose(interpolate_along_paths(shape, values, log=True), [1, 10, 10_000, 10_000])
    with pytest.raises(InputError, match="no vertex of a structure: b"):
        points_on_vertices(shape.vertices, [(0, 0), (5, 0)], "ab")
    with pytest.raises(InputError, match="on one vertex: a, b"):
        points_on_vertices(shape.vertices, [(0, 0), (0, 0)], "ab")


@pytest.fixture(params=["binary", "text"])
def factors(request, tmp_path):
    """Two targets on a structure, and one far from it."""
    count = LIBRARY.calc_structural_overlay_factors(
        [0, 10], [0, 0], 1, 2, 0, 0, 2, [2, 8, 50], [0, 0, 0], 1, tmp_path / "f", request.param
    )
    assert count == 3
    return tmp_path / "f"


@pytest.mark.parametrize(
    ("lower", "higher", "expected"),
    [("y", "Y", [3, 3, 7]), (True, False, [3, 1, 7]), ("N", "y", [5, 3, 7]), ("n", "n", [5, 1, 7])],
)
def test_blending_returns_its_result_and_obeys_both_flags(factors, lower, higher, expected):
    background = np.array([5.0, 1, 7])
    result = LIBRARY.interpolate_blend_using_file(
        factors, 0, "log", lower, higher, [3, 3], background
    )
    assert_allclose(result["targval"], expected)
    assert result["icount_interp"] == 3
    assert_array_equal(background, [5, 1, 7])


def test_a_file_cut_between_records_or_of_another_kind_is_refused(factors):
    with pytest.raises(PestUtilsLibError, match="holds overlay factors"):
        LIBRARY.krige_using_file(factors, 0, 3, 1, 0, [1, 1], None, 0)
    data = factors.read_bytes()
    factors.write_bytes(data[: data.rindex(b"\n", 0, -1) + 1] if data[4] == 10 else data[:-36])
    with pytest.raises(PestUtilsLibError, match="cut off"):
        LIBRARY.interpolate_blend_using_file(factors, 0, 0, "y", "y", [3, 3], [1, 1, 1])
