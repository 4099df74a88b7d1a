"""No-data markers, suspect rows and far wells, in layers of any kind."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from layers import Log, column, points, read_raster, run
from support import ROOT

CLEAN = np.genfromtxt(ROOT / "tests/data/faults/clean.csv", delimiter=",", skip_header=1)
PLACES, HEADS = CLEAN[:, 1:3], CLEAN[:, 3]
NAMES = [f"MW-{number}" for number in range(1, 10)]
GRID = {"EXTENT": "412000,413000,4478000,4479500", "CELL_SIZE": 100, "RANGE": 900}


def with_fourth(values, value):
    changed = np.array(values, float)
    changed[3] = value
    return changed


def mapped(algorithm, tmp_path, wells, log=None, **more):
    output = tmp_path / "map.tif"
    run(algorithm, log, POINTS=wells, VALUE_FIELD="head", OUTPUT=output, **GRID, **more)
    return read_raster(output).values


@pytest.mark.parametrize("algorithm", ["drift_kriging", "pilot_point_kriging", "inverse_distance"])
def test_markers_and_suspect_rows_give_the_map_of_the_other_wells(tmp_path, algorithm):
    others = points(np.delete(PLACES, 3, 0), head=np.delete(HEADS, 3))
    expected = mapped(algorithm, tmp_path, others)
    for wells, words in [
        (points(PLACES, Well=NAMES, head=with_fourth(HEADS, 1e30)), "1e+30 in MW-4"),
        (points(with_fourth(PLACES, -9999), Well=NAMES, head=HEADS), "MW-4 (-9999, -9999)"),
    ]:
        np.testing.assert_allclose(mapped(algorithm, tmp_path, wells, log := Log()), expected)
        assert words in log.warnings
    wells = points(PLACES, head=with_fourth(HEADS, -9999), suspect=with_fourth(np.zeros(9), 1))
    np.testing.assert_allclose(mapped(algorithm, tmp_path, wells, log := Log()), expected)
    assert log.notes.count("'suspect' marks 1 row") == 1
    assert "marker" not in log.warnings


def test_a_marker_in_a_rate_is_left_out_and_a_true_999_is_used(tmp_path):
    wells, pumps = points(PLACES, head=HEADS), [[412700.5, 4478700.5], [412900.5, 4478300.5]]
    for rate, is_marker in (-9999, True), (999, False):
        pumping = points(pumps, name=["EW-1", "EW-2"], rate=[rate, 850])
        mapped("drift_kriging", tmp_path, wells, log := Log(), WELLS=pumping, RATE_FIELD="rate")
        assert (f"{rate} in EW-1" in log.warnings) == is_marker
        assert (f"{rate} in EW-1" in log.notes) != is_marker


def test_zones_and_targets_keep_their_numbers_and_places():
    wells = points(PLACES, head=HEADS, zone=with_fourth(np.ones(9), 9999))
    targets = points(with_fourth(PLACES, -9999), zone=with_fourth(np.ones(9), 9999))
    result = run(
        "inverse_distance",
        log := Log(),
        POINTS=wells,
        VALUE_FIELD="head",
        ZONE_FIELD="zone",
        TARGET_LAYER=targets,
        TARGET_ZONE_FIELD="zone",
        OUTPUT_FEATURES="TEMPORARY_OUTPUT",
    )
    np.testing.assert_allclose(column(result["OUTPUT_FEATURES"], "value"), HEADS)
    assert log.warnings == ""


def test_a_lone_pumping_well_is_judged_by_the_measured_wells(tmp_path):
    pumping = points([[4478700.5, 412700.5]], name=["EW-1"], rate=[850])
    levels = points(PLACES, head=HEADS)
    named = r"EW-1 at \(4478700.5, 412700.5\) lies far from the rest: x and y may be swapped"
    with pytest.raises(QgsProcessingException, match=f"{named}.* why the run stopped"):
        mapped("drift_kriging", tmp_path, levels, Log(), WELLS=pumping, RATE_FIELD="rate")


def test_a_well_that_cannot_be_projected_is_named_and_left_out(tmp_path):
    degrees = (PLACES - PLACES[0]) / 1e5 + (-111.93, 40.43)
    wells = points(with_fourth(degrees, degrees[3, ::-1]), "EPSG:4326", name=NAMES, head=HEADS)
    log = Log()
    run("drift_kriging", log, POINTS=wells, VALUE_FIELD="head", CELL_SIZE=200)
    assert "latitude may be swapped" in log.warnings
    assert "This run leaves out MW-4." in log.warnings
