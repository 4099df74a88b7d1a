import csv
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import (
    QgsDateTimeRange,
    QgsMapSettings,
    QgsMeshLayer,
    QgsPointXY,
    QgsProcessingException,
    QgsRenderContext,
)
from qgis.PyQt.QtCore import QDateTime, Qt

import models
from layers import UTM, Log, column, layer, points, read_raster, reprojected, run
from models import DIS, DISV, EXPECTED, SITE
from support import EXAMPLES

BORES = {"POINTS": EXAMPLES / "site/monitoring_wells.csv", "NAME_FIELD": "name"}
# Time, layer and cell, straight from the file.
HEADS = np.fromfile(DIS["RESULT_FILE"], [("header", "V52"), ("heads", "<f8", 2000)])[
    "heads"
].reshape(6, 3, 2000)
HEADS = np.where(HEADS > 1e29, np.nan, HEADS)


def centres(output):
    return np.array(
        [[*feature.geometry().centroid().asPoint()] for feature in output.getFeatures()]
    )


def results(model=DIS, **parameters):
    return run("modflow_results", **{**model, **parameters})


def test_file_info():
    result = run("modflow_file_info", RESULT_FILE=DIS["RESULT_FILE"], OUTPUT="memory:")
    assert (result["RECORDS"], result["TIMES"]) == (18, 6)
    assert (column(result["OUTPUT"], "layer")[:4], column(result["OUTPUT"], "time")[::3]) == (
        [1, 2, 3, 1],
        EXPECTED["dis"]["head_times"],
    )


@pytest.mark.parametrize(("key", "model", "crs"), [("dis", DIS, None), ("disv", DISV, UTM)])
def test_the_rotated_grid_lands_on_its_wells(key, model, crs):
    cells = run(
        "modflow_grid", MODEL_GRID=model["MODEL_GRID"], LAYER="all", CRS=crs, OUTPUT="memory:"
    )["OUTPUT"]
    features = list(cells.getFeatures())
    assert (cells.crs().authid(), sum(column(cells, "active"))) == (
        UTM,
        {"dis": 5178, "disv": 502}[key],
    )
    for well in csv.DictReader((EXAMPLES / "site/pumping_wells.csv").read_text().splitlines()):
        cell = features[EXPECTED[key]["well_nodes"][well["name"]] - 1]
        assert cell.geometry().contains(QgsPointXY(float(well["x"]), float(well["y"])))
        assert cell["top"] > cell["bottom"]


def test_raster_and_polygons_hold_each_cells_own_value():
    result = results(
        LAYER="3, 2", TIME="31 366", OUTPUT="TEMPORARY_OUTPUT", OUTPUT_FEATURES="memory:"
    )
    expected = HEADS[[1, 5]][:, [2, 1]].reshape(4, -1)
    assert_array_equal(column(result["OUTPUT_FEATURES"], "value"), expected.ravel())
    raster, (x, y) = read_raster(result["OUTPUT"]), centres(result["OUTPUT_FEATURES"])[:2000].T
    west, size, _, north, _, _ = raster.transform
    assert_array_equal(
        raster.values[:, ((north - y) / size).astype(int), ((x - west) / size).astype(int)],
        expected,
    )
    assert (raster.bands[1], raster.crs, np.isnan(raster.values[0, 0, 0])) == (
        "layer 2, time 31",
        UTM,
        True,
    )


def test_the_change_of_the_water_table_between_dates():
    result = results(
        WATER_TABLE=True,
        START_DATE="2023-12-31",
        TIME="2024-06-30",
        SINCE=1,
        OUTPUT="TEMPORARY_OUTPUT",
        OUTPUT_FEATURES="memory:",
    )
    table = np.where(
        np.isnan(HEADS[:, 0]),
        np.where(np.isnan(HEADS[:, 1]), HEADS[:, 2], HEADS[:, 1]),
        HEADS[:, 0],
    )
    assert_array_equal(column(result["OUTPUT_FEATURES"], "value"), table[3] - table[0])
    assert read_raster(result["OUTPUT"]).bands == ["2024-06-30"]


@pytest.mark.parametrize("model", [DIS, DISV])
def test_the_mesh_follows_the_clock(tmp_path, model):
    cells = results(model, TIME=31, CRS=UTM, OUTPUT_FEATURES="memory:")["OUTPUT_FEATURES"]
    mesh = QgsMeshLayer(
        results(model, START_DATE="2023-12-31", CRS=UTM, OUTPUT_MESH=tmp_path / "h.nc")[
            "OUTPUT_MESH"
        ],
        "h",
        "mdal",
    )
    settings = QgsMapSettings()
    settings.setDestinationCrs(mesh.crs())
    mesh.createMapRenderer(QgsRenderContext.fromMapSettings(settings))
    moment = QDateTime(2024, 1, 31, 0, 0, 0, 0, Qt.TimeSpec.UTC)
    index = mesh.datasetIndexAtTime(QgsDateTimeRange(moment, moment.addSecs(60)), 0)
    values = [mesh.datasetValue(index, QgsPointXY(*place)).scalar() for place in centres(cells)]
    assert_array_equal(values, column(cells, "value"))
    assert (mesh.crs().authid(), index.dataset(), mesh.temporalProperties().isActive()) == (
        UTM,
        1,
        True,
    )


def test_a_budget_term_and_each_of_two_packages(samples):
    wells = results(
        RESULT_FILE=DIS["BUDGET_FILE"], TERM="wel", LAYER=2, TIME=1, OUTPUT_FEATURES="memory:"
    )["OUTPUT_FEATURES"]
    assert column(wells, "value")[EXPECTED["dis"]["well_nodes"]["EW-2"] - 2001] == -260
    model = {
        "MODEL_GRID": samples / "mf6/disv_tri.disv.grb",
        "RESULT_FILE": samples / "mf6/disv_tri.cbc",
    }
    info = run("modflow_file_info", **model, OUTPUT="memory:")["OUTPUT"]
    names = [f["package"] for f in info.getFeatures() if f["term"] == "CHD"]
    both, *each = (
        column(
            results(model, TERM="CHD", PACKAGE=name, LAYER="all", OUTPUT_FEATURES="memory:")[
                "OUTPUT_FEATURES"
            ],
            "value",
        )
        for name in (None, *names)
    )
    assert_allclose(np.sum(each, axis=0), both)
    assert np.nansum(each[0]) == pytest.approx(-np.nansum(each[1]), rel=1e-3) != 0


@pytest.mark.parametrize("model", [DIS, DISV])
def test_arrows_point_down_the_gradient_on_the_map(model):
    arrows = results(model, TIME=1, OUTPUT_ARROWS="memory:")["OUTPUT_ARROWS"]
    # The model's rows run at a bearing of 68 degrees, from the inflow to the river.
    assert np.degrees(
        np.arctan2(*(np.sum(column(arrows, name)) for name in ("qx", "qy")))
    ) == pytest.approx(68, abs=6)
    assert np.median(column(arrows, "bearing")) == pytest.approx(68, abs=6)


@pytest.mark.parametrize(("key", "model", "layers"), [("dis", DIS, "layer"), ("disv", DISV, None)])
def test_heads_at_wells(key, model, layers):
    output = run("modflow_sample", **model, **BORES, LAYER_FIELD=layers, OUTPUT="memory:")["OUTPUT"]
    expected = EXPECTED[key]["heads_at_wells"]
    assert_allclose(column(output, "value"), np.ravel([*expected.values()]), atol=1e-6, rtol=0)
    assert (
        column(output, "name") == np.repeat([*expected], len(EXPECTED[key]["head_times"])).tolist()
    )


def test_residuals_at_the_times_of_measurements(tmp_path):
    heads = EXPECTED["dis"]["heads_at_wells"]["MW-05"]
    table = layer(
        "None",
        [None] * 4,
        name=["mw-05", "MW-05", "MW-05", "stranger"],
        when=["2024-01-31", "2024-03-01", "2031-01-01", "2024-01-31"],
        h=[heads[1] + 3, (heads[1] + heads[2]) / 2 - 4, 0, 0],
    )
    log = Log()
    result = run(
        "modflow_sample",
        log,
        **DIS,
        **BORES,
        LAYER_FIELD="layer",
        MEASUREMENTS=table,
        VALUE_FIELD="h",
        TIME_FIELD="when",
        START_DATE="2023-12-31",
        OUTPUT="memory:",
        OUTPUT_REPORT=tmp_path / "r.html",
        OUTPUT_SAMPLES=tmp_path / "s.smp",
    )
    assert_allclose(column(result["OUTPUT"], "residual"), [3, -4, np.nan], atol=1e-6)
    assert_allclose([result["MEAN_RESIDUAL"], result["RMSE"]], [-0.5, 12.5**0.5], atol=1e-6)
    assert [line.split()[:3] for line in (tmp_path / "s.smp").read_text().splitlines()] == [
        ["MW-05", day, "00:00:00"] for day in ("31/01/2024", "01/03/2024")
    ]
    assert ("stranger" in log.warnings, "1 of 3 measurements" in log.warnings) == (True, True)
    assert (tmp_path / "r.html").read_text("utf-8").count("<svg") == 11


def test_bores_are_matched_as_for_pest_with_their_layer_field_and_no_suspect_row():
    head = EXPECTED["dis"]["heads_at_wells"]["MW-05"][-1]
    table = layer("None", [None] * 2, name=["MW-05"] * 2, h=[head + 3, 0.0], suspect=["", "x"])
    log = Log()
    result = run(
        "modflow_sample", log, **DIS, **BORES, MEASUREMENTS=table, VALUE_FIELD="h", OUTPUT="memory:"
    )
    assert_allclose(column(result["OUTPUT"], "residual"), [3], atol=1e-6)
    assert ("'suspect' marks 1 row" in log.notes, "field 'layer'" in log.notes) == (True, True)


def test_a_field_called_layer_that_names_map_layers_is_not_the_models():
    log, bores = Log(), points([[412_700, 4_479_400]], name=["a"], layer=["wells of 2023"])
    result = run("modflow_sample", log, **DIS, POINTS=bores, OUTPUT="memory:")
    assert set(column(result["OUTPUT"], "layer")) == {1}
    assert "holds no numbers" in log.warnings


@pytest.mark.parametrize(("model", "stem"), [(DIS, "site"), (DISV, "site_disv")])
@pytest.mark.parametrize("source", ["polygons", "array"])
def test_zone_budgets_equal_zonebudgets(tmp_path, model, stem, source):
    zones = (
        {"ZONES": EXAMPLES / "site/zones.csv", "ZONES_FIELD": "zone"}
        if source == "polygons"
        else {"ZONE_ARRAY": SITE / f"{stem}_zones.txt"}
    )
    result = run(
        "modflow_budget",
        **model,
        **zones,
        OUTPUT="memory:",
        OUTPUT_REPORT=tmp_path / "r.html" if source == "array" else None,
    )
    ours = {}
    for row in result["OUTPUT"].getFeatures():
        between = row["term"] == "FLOW-JA-FACE"
        names = (
            (f"{way} ZONE {row['other_zone']}" for way in ("FROM", "TO"))
            if between
            else (f"{row['term']}-IN", f"{row['term']}-OUT")
        )
        ours.update(
            {
                (row["time"], row["zone"], name): row[flow]
                for name, flow in zip(names, ("inflow", "outflow"))
            }
        )
    for row in csv.DictReader((SITE / f"{stem}_zonebudget.csv").read_text().splitlines()):
        for name in list(row)[4:]:
            assert ours.pop((float(row["totim"]), int(row["zone"]), name), 0) == pytest.approx(
                float(row[name]), abs=1e-8
            ), name
    assert (ours, result["BALANCE_ERROR"] < 1e-3) == ({}, True)


@pytest.fixture
def old_model(tmp_path):
    """Two layers of 1 × 4 cells of 10 × 10 × 5. Water enters the first cell, and is pumped from the last."""
    (tmp_path / "m.dis").write_text(
        "2 1 4 2 4 2\n0 0\nCONSTANT 10\nCONSTANT 10\nCONSTANT 10\nCONSTANT 5\nCONSTANT 0\n"
    )
    heads, flows = [], []
    for step, (time, rate) in enumerate([(10.0, 10), (30.0, 20)], 1):
        when = {"time": time, "step": step}
        heads += [
            *models.array([[7.5] * 4], layer=1, **when),
            *models.array([[7.5] * 4], layer=2, **when),
        ]
        flows += models.full("FLOW RIGHT FACE", [[[rate, rate, 0, 0]], [[0, 0, rate, 0]]], **when)
        flows += models.full("FLOW LOWER FACE", [[[0, 0, rate, 0]], [[0] * 4]], **when)
        flows += [
            *models.listed("CONSTANT HEAD", (4, 1, 2), {1: rate}, **when),
            *models.listed("WELLS", (4, 1, 2), {8: -rate}, **when),
        ]
    (tmp_path / "m.hds").write_bytes(models.joined(heads))
    (tmp_path / "m.cbc").write_bytes(models.joined(flows))
    return {
        "MODEL_GRID": tmp_path / "m.dis",
        "RESULT_FILE": tmp_path / "m.hds",
        "BUDGET_FILE": tmp_path / "m.cbc",
        "GRID_X": 100,
        "GRID_Y": 200,
    }


def test_an_older_models_budget_raster_and_arrows(old_model, tmp_path):
    (tmp_path / "z").write_text("1 1 1 1\n2 2 2 0\n")
    result = run(
        "modflow_budget", **old_model, ZONE_ARRAY=tmp_path / "z", TIME=10, OUTPUT="memory:"
    )
    rows = [
        (f["zone"], f["term"], f["inflow"], f["outflow"])
        for f in result["OUTPUT"].getFeatures()
        if f["inflow"] + f["outflow"]
    ]
    assert rows == [
        (1, "CONSTANT HEAD", 10, 0),
        (1, "FLOW LOWER FACE", 0, 10),
        (2, "FLOW RIGHT FACE", 0, 10),
        (2, "FLOW LOWER FACE", 10, 0),
    ]
    result = results(old_model, OUTPUT="TEMPORARY_OUTPUT", OUTPUT_ARROWS="memory:")
    assert read_raster(result["OUTPUT"]).transform == (100, 10, 0, 210, 0, -10)
    assert column(result["OUTPUT_ARROWS"], "qx")[1] == 20 / (10 * 2.5)


def test_transient_tracking_forward_and_back_in_an_older_model(old_model):
    # Half saturated with a porosity of 0.8, the water moves 0.5 a day until time 10, and then 1.
    shared = {**old_model, "POROSITY": 0.8, "OUTPUT_ENDPOINTS": "memory:"}
    there = run(
        "track_modflow_particles", **shared, STARTS=points([[111, 205]], None, n=[1]), MAX_TIME=13
    )["OUTPUT_ENDPOINTS"]
    back = run("track_modflow_particles", **shared, STARTS=there, DIRECTION=1, START_TIME=13)[
        "OUTPUT_ENDPOINTS"
    ]
    assert_allclose([ends(there)[0], ends(back)[0]], [[119, 205, 6.25], [110, 205, 6.25]])
    assert (column(back, "time"), column(back, "sink"), column(there, "fate")) == (
        [pytest.approx(15)],
        ["CONSTANT HEAD"],
        ["time limit"],
    )


def ends(output):
    return np.array(
        [
            [*(getattr(f.geometry().vertexAt(0), axis)() for axis in "xyz")]
            for f in output.getFeatures()
        ]
    )


@pytest.mark.parametrize("weak_sinks", [0, 1])
def test_pathlines_equal_those_of_modflow_6(weak_sinks):
    released = EXPECTED["dis"]["particles"]
    expected = EXPECTED["dis"]["particles_stop_at_weak_sinks"] if weak_sinks else released
    starts = points(
        [[p["start"][axis] for axis in "xy"] for p in released],
        z=[p["start"]["z"] for p in released],
    )
    result = run(
        "track_modflow_particles",
        **DIS,
        STARTS=starts,
        Z_FIELD="z",
        POROSITY=0.25,
        TIME=1,
        WEAK_SINKS=weak_sinks,
        OUTPUT="memory:",
        OUTPUT_ENDPOINTS="memory:",
    )
    assert_allclose(
        column(result["OUTPUT_ENDPOINTS"], "time"), [p["travel_time"] for p in expected], rtol=1e-4
    )
    assert_allclose(
        ends(result["OUTPUT_ENDPOINTS"]),
        [[p["end"][axis] for axis in "xyz"] for p in expected],
        atol=1e-3,
        rtol=0,
    )
    assert column(result["OUTPUT_ENDPOINTS"], "sink") == [p["sink"] for p in expected]
    for feature, particle in zip(
        result["OUTPUT"].getFeatures(), released if not weak_sinks else ()
    ):
        line = feature.geometry()
        *axes, times = np.array([(v.x(), v.y(), v.z(), v.m()) for v in line.vertices()]).T
        for at in particle["at_times"]:
            assert_allclose(
                [np.interp(at["time"], times, axis) for axis in axes],
                [at[axis] for axis in "xyz"],
                atol=0.01,
                rtol=0,
            )


def test_a_section_along_the_first_row_of_active_cells(tmp_path):
    cells = run("modflow_grid", **DIS, OUTPUT="memory:")["OUTPUT"]
    first, last = centres(cells)[[1000, 1049]]
    line = reprojected(
        layer("LineString", ["LineString({} {},{} {})".format(*first, *last)], name=["A-A'"]),
        "EPSG:4326",
    )
    output = run(
        "modflow_section", **DIS, LINES=line, OUTPUT="memory:", OUTPUT_REPORT=tmp_path / "s.html"
    )["OUTPUT"]
    assert_array_equal(column(output, "value"), HEADS[5, :, 1000:1050].ravel())
    areas = [f.geometry().area() for f in cells.getFeatures()][1001:1049]
    lengths = np.subtract(column(output, "end"), column(output, "start"))[1:49]
    assert np.ptp(areas / lengths) < 1e-4
    assert "water table" in (tmp_path / "s.html").read_text("utf-8")


@pytest.mark.parametrize("model", [DIS, DISV])
def test_a_model_grid_serves_the_interpolators_with_inactive_cells_empty(tmp_path, model):
    data = {
        "POINTS": EXAMPLES / "site/pilot_points.csv",
        "VALUE_FIELD": "value",
        "MODEL_GRID": model["MODEL_GRID"],
        "FILL_VALUE": -1,
    }
    cells = run("modflow_grid", **model, OUTPUT="memory:")["OUTPUT"]
    output = run(
        "pilot_point_kriging", **data, OUTPUT_FEATURES="memory:", OUTPUT_FACTORS=tmp_path / "f.fac"
    )["OUTPUT_FEATURES"]
    again = run("apply_factors", **data, FACTORS=tmp_path / "f.fac", OUTPUT_FEATURES="memory:")[
        "OUTPUT_FEATURES"
    ]
    assert_array_equal(np.array(column(output, "value")) > 0, column(cells, "active"))
    assert_allclose(column(again, "value"), column(output, "value"), rtol=1e-5)
    assert np.isnan(column(again, "value")).any()


def test_3d_interpolation_takes_every_cell_at_its_mid_height(tmp_path):
    data = points([[412900, 4479500, 1392], [412900, 4479500, 1000]], k=[1, 2])
    cells = run("modflow_grid", **DIS, LAYER="all", OUTPUT="memory:")["OUTPUT"]
    run(
        "inverse_distance",
        POINTS=data,
        VALUE_FIELD="k",
        USE_Z=True,
        MODEL_GRID=DIS["MODEL_GRID"],
        OUTPUT_ARRAY=tmp_path / "k.ref",
    )
    heights, flat = (
        np.add(column(cells, "top"), column(cells, "bottom")) / 2,
        np.square(centres(cells) - (412900, 4479500)).sum(axis=1),
    )
    weights = [1 / (flat + (heights - level) ** 2) for level in (1392, 1000)]
    expected = np.where(column(cells, "active"), 1 + weights[1] / sum(weights), 1e30)
    assert_allclose(np.loadtxt(tmp_path / "k.ref"), expected.reshape(120, 50), rtol=1e-7)


@pytest.mark.parametrize(
    ("algorithm", "change", "message"),
    [
        ("modflow_results", {"LAYER": 4}, "no layer 4.*3 layers"),
        ("modflow_results", {"TIME": 100}, "nearest times are 31, 91, 182"),
        ("modflow_results", {"TIME": "2024-01-31"}, "START_DATE"),
        (
            "modflow_results",
            {"RESULT_FILE": DISV["RESULT_FILE"]},
            "does not fit.*592, 1, 1.*50 columns, 40 rows",
        ),
        ("modflow_results", {"RESULT_FILE": DIS["BUDGET_FILE"]}, "is a budget.*WEL, DRN"),
        ("modflow_results", {"RESULT_FILE": DIS["MODEL_GRID"]}, "a grid file"),
        ("modflow_results", {"MODEL_GRID": DIS["RESULT_FILE"]}, "not a grid file"),
        ("modflow_budget", {"BUDGET_FILE": DIS["RESULT_FILE"]}, "holds HEAD.*needs a budget"),
        ("modflow_budget", {"BUDGET_FILE": DISV["BUDGET_FILE"]}, "does not fit"),
        ("modflow_sample", {"POINTS": points([[0, 0]], n=[1])}, "outside the grid"),
        (
            "track_modflow_particles",
            {**DISV, "STARTS": BORES["POINTS"]},
            "DISV grid.*Track particles",
        ),
        (
            "track_modflow_particles",
            {"STARTS": BORES["POINTS"], "POROSITY": 25},
            "as a fraction, is 25",
        ),
    ],
)
def test_bad_input(algorithm, change, message):
    with pytest.raises(QgsProcessingException, match=message):
        run(algorithm, **{**DIS, "OUTPUT": "TEMPORARY_OUTPUT", **change})


@pytest.mark.skipif(not os.path.exists("/proc/self/maps"), reason="needs /proc")
def test_no_map_or_handle_stays_open(tmp_path):
    (tmp_path / "m.spc").write_text("200 200\n0 200 0\n200*1\n200*1\n")
    (tmp_path / "big.hds").write_bytes(
        models.joined(models.array(np.tile(np.arange(200.0), (200, 1))))
    )
    output = run(
        "modflow_sample",
        MODEL_GRID=tmp_path / "m.spc",
        RESULT_FILE=tmp_path / "big.hds",
        POINTS=points([[50.7, 9]], None, n=[1]),
        OUTPUT="memory:",
    )["OUTPUT"]
    assert column(output, "value") == [pytest.approx(50.2)]
    held = Path("/proc/self/maps").read_text() + "".join(
        os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()
    )
    assert "big.hds" not in held
