"""One site in feet and gallons, in each form that a consultant keeps it.

Its truth is T = 1,500 ft²/d, K = 50 ft/d, porosity 0.25, and a gradient of 0.004 towards 120°.
"""

import csv

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer

from layers import Log, column, points, read_raster, run
from support import ROOT

DATA = ROOT / "tests/data/us-site"
STATE_PLANE = "EPSG:3735"
FOOT = 0.3048
PUMPING = {"WELLS": DATA / "site.xlsx", "RATE_FIELD": "Rate (gpm)", "WELL_EVENT_FIELD": "Date"}
GAUGINGS = {"VALUE_FIELD": "DTW (ft)", "REFERENCE_FIELD": "TOC Elev (ft)", "EVENT_FIELD": "Date"}
LEVELS = {"VALUE_FIELD": "GWE", "EVENT_FIELD": "Date"}
WORKBOOK = {"POINTS": DATA / "site.xlsx", **GAUGINGS, **PUMPING}


def imported(file, **settings):
    return run("import_table", INPUT=DATA / file, OUTPUT="memory:", **settings)["OUTPUT"]


def sheet(name):
    """The rows of a sheet as GDAL reads them."""
    layer = QgsVectorLayer(f"{DATA / 'site.xlsx'}|layername={name}")
    rows = [dict(zip(layer.fields().names(), row.attributes())) for row in layer.getFeatures()]
    return [{**row, "Date": row["Date"].toString("yyyy-MM-dd")} for row in rows]


def save(path, rows):
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def days_to_the_edge(heads, log=None, **settings):
    settings = {"CONDUCTIVITY": 50, "CONDUCTIVITY_UNIT": "ft/d", "BAND": 4, **settings}
    start = points([(1499600, 650250)], STATE_PLANE)
    ends = run(
        "track_particles",
        log,
        HEADS=heads,
        STARTS=start,
        POROSITY=0.25,
        OUTPUT_ENDPOINTS="memory:",
        **settings,
    )
    return column(ends["OUTPUT_ENDPOINTS"], "time")[0]


FORMS = {
    "workbook": lambda: WORKBOOK,
    "imported workbook": lambda: {
        **WORKBOOK,
        "POINTS": imported("site.xlsx", SHEET="1"),
        "WELLS": imported("site.xlsx", SHEET="2"),
    },
    "state plane": lambda: {
        "POINTS": imported("stateplane.csv", CRS=STATE_PLANE),
        **LEVELS,
        **PUMPING,
    },
    "two-day rounds": lambda: {
        "POINTS": DATA / "two_day_rounds.csv",
        "HEAD_UNIT": "ft",
        "ROUND_DAYS": 2,
        **LEVELS,
        **PUMPING,
    },
    "wide": lambda: {
        **WORKBOOK,
        "POINTS": DATA / "wide.csv",
        "VALUE_FIELD": "DTW",
        "EVENT_FIELD": "date",
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_truth_with_no_warning(form, tmp_path):
    log = Log()
    result = run("drift_kriging", log, **FORMS[form](), CELL_SIZE=10, OUTPUT=tmp_path / "heads.tif")
    assert result["GRADIENT"] == pytest.approx(0.004, rel=0.05)
    assert result["FLOW_DIRECTION"] == pytest.approx(120, abs=3)
    assert result["TRANSMISSIVITY"] == pytest.approx(1500, rel=0.1)
    heads = read_raster(result["OUTPUT"])
    assert heads.bands == ["2025-03-11", "2025-06-10", "2025-09-16", "2025-12-09"]
    assert 730 < heads.values.min() < heads.values.max() < 750
    assert days_to_the_edge(result["OUTPUT"], log) == pytest.approx(2160, rel=0.1)
    assert not log.warnings


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    outputs = {"OUTPUT": folder / "heads.tif", "OUTPUT_REPORT": folder / "report.html"}
    log = Log()
    variance = folder / "variance.tif"
    return run(
        "drift_kriging", log, **WORKBOOK, **outputs, OUTPUT_VARIANCE=variance, CELL_SIZE=5
    ), log


def test_the_site_in_metres_gives_the_same_answers(mapped, tmp_path):
    gaugings = [
        {
            **{name: row[name] for name in ("Well ID", "Latitude", "Longitude", "Date")},
            "head_m": FOOT * (row["TOC Elev (ft)"] - row["DTW (ft)"]),
        }
        for row in sheet("Gauging")
    ]
    pumping = [{**row, "Q": row["Rate (gpm)"] * 3.785411784 / 60} for row in sheet("Pumping")]
    metric = run(
        "drift_kriging",
        POINTS=save(tmp_path / "heads.csv", gaugings),
        VALUE_FIELD="head_m",
        EVENT_FIELD="Date",
        WELLS=save(tmp_path / "wells.csv", pumping),
        RATE_FIELD="Q",
        RATE_UNIT="L/s",
        WELL_EVENT_FIELD="Date",
        CELL_SIZE=5,
        OUTPUT=tmp_path / "heads.tif",
    )
    in_feet, _ = mapped
    for name, factor in ("GRADIENT", 1), ("FLOW_DIRECTION", 1), ("TRANSMISSIVITY", FOOT**2):
        assert metric[name] == pytest.approx(factor * in_feet[name], rel=1e-4)
    seconds = days_to_the_edge(
        metric["OUTPUT"], CONDUCTIVITY=50 * FOOT / 864, CONDUCTIVITY_UNIT="cm/s", TIME_UNIT=1
    )
    assert seconds / 86_400 == pytest.approx(days_to_the_edge(in_feet["OUTPUT"]), rel=1e-3)


def test_rasters_the_log_and_the_report_carry_units(mapped):
    result, log = mapped
    for output, unit in ("OUTPUT", "ft"), ("OUTPUT_VARIANCE", "ft2"):
        raster = gdal.Open(result[output])
        assert raster.GetRasterBand(4).GetUnitType() == unit
    assert "The unit of the heads is ft" in log.notes
    assert " ft²/d." in log.notes
    assert "1.8° east of true north" in log.notes  # (87° − 84.17°) × sin 39.77°
    with open(result["OUTPUT_REPORT"], encoding="utf-8") as file:
        report = file.read()
    for heading in "Transmissivity (ft²/d)", "Gradient (ft/ft)", "Measured (ft)", "x (ft per m)":
        assert heading in report


def test_the_area_of_a_time_of_travel_zone_obeys_the_water_balance(mapped, tmp_path):
    """EW-1 pumps 15 gpm, so in a year it draws on an area of Q t / (n b)."""
    log = Log()
    result = run(
        "capture_zones",
        log,
        HEADS=mapped[0]["OUTPUT"],
        BAND=4,
        **PUMPING,
        WELL_NAME_FIELD="Well ID",
        CONDUCTIVITY=50,
        CONDUCTIVITY_UNIT="ft/d",
        POROSITY=0.25,
        THICKNESS=30,
        TIME_UNIT=4,
        TRAVEL_TIMES="1",
        OUTPUT_TIME_ZONES="memory:",
        OUTPUT_TRAVEL_TIME=tmp_path / "times.tif",
    )
    zones = result["OUTPUT_TIME_ZONES"]
    square_metres = dict(zip(column(zones, "name"), column(zones, "area")))["EW-1"]
    assert square_metres / FOOT**2 == pytest.approx(15 * 192.5 * 365.25 / (0.25 * 30), rel=0.1)
    times = gdal.Open(result["OUTPUT_TRAVEL_TIME"])
    assert times.GetRasterBand(1).GetUnitType() == "yr"
    assert "Areas are in m²" in log.notes
    assert not log.warnings  # So the cones fit the rates, too.


def test_a_conductivity_with_no_unit_is_in_that_of_the_coordinates_with_a_warning(mapped):
    log = Log()
    days = days_to_the_edge(
        mapped[0]["OUTPUT"], log, CONDUCTIVITY=50 * FOOT, CONDUCTIVITY_UNIT=None
    )
    assert days == pytest.approx(2160, rel=0.1)
    assert "CONDUCTIVITY_UNIT" in log.warnings


def test_degrees_with_no_head_unit_keep_their_numbers_and_get_a_warning():
    log = Log()
    job = {"POINTS": DATA / "two_day_rounds.csv", "ROUND_DAYS": 1, "CELL_SIZE": 50}
    result = run("drift_kriging", log, **job, **LEVELS, **PUMPING)
    assert result["GRADIENT"] == pytest.approx(0.0132, rel=0.01)
    assert "HEAD_UNIT" in log.warnings


def test_a_chosen_unit_overrides_a_heading_with_a_warning():
    log = Log()
    result = run("drift_kriging", log, **WORKBOOK, HEAD_UNIT="m", CELL_SIZE=50)
    assert result["GRADIENT"] == pytest.approx(0.0132, rel=0.01)
    assert "stated as ft" in log.warnings


def test_split_rounds_name_the_parameter_that_joins_them():
    job = {"POINTS": DATA / "two_day_rounds.csv", "HEAD_UNIT": "ft", "CELL_SIZE": 50, **LEVELS}
    with pytest.raises(
        QgsProcessingException, match=r"2025-03-11 and 2025-03-12.*ROUND_DAYS\) to 1"
    ):
        run("drift_kriging", **job, **PUMPING)


def test_depths_with_no_reference_get_a_warning_that_names_a_likely_one():
    log = Log()
    run("drift_kriging", log, **{**WORKBOOK, "REFERENCE_FIELD": None}, CELL_SIZE=50)
    assert "'DTW (ft)'" in log.warnings
    assert "(REFERENCE_FIELD) to the elevation of the measuring point, such as 'TOC Elev (ft)'" in (
        log.warnings
    )


@pytest.mark.parametrize("parameter", ["REFERENCE_FIELD", "BORE_REFERENCE_FIELD"])
def test_places_and_references_may_be_in_a_table_of_well_details(mapped, tmp_path, parameter):
    rows = sheet("Gauging")
    readings = [
        {"Well": row["Well ID"].lower(), "Date": row["Date"], "DTW (inches)": 12 * row["DTW (ft)"]}
        for row in rows
    ]
    readings = [{"Well": "MW-99", "Date": rows[0]["Date"], "DTW (inches)": 100}, *readings]
    columns = "Well ID", "Latitude", "Longitude", "TOC Elev (ft)"
    details = [{name: row[name] for name in columns} for row in rows[19::-1]]
    log = Log()
    result = run(
        "drift_kriging",
        log,
        POINTS=save(tmp_path / "readings.csv", readings),
        VALUE_FIELD="DTW (inches)",
        EVENT_FIELD="Date",
        BORES=save(tmp_path / "details.csv", details),
        **{parameter: "TOC Elev (ft)"},
        **PUMPING,
        CELL_SIZE=5,
        OUTPUT=tmp_path / "heads.tif",
    )
    expected = read_raster(mapped[0]["OUTPUT"]).values
    np.testing.assert_allclose(read_raster(result["OUTPUT"]).values, expected, atol=1e-4)
    assert "MW-99" in log.warnings


def test_the_shipped_model_takes_the_units(tmp_path):
    log = Log()
    result = run(
        "water_levels_to_capture_zones",
        log,
        POINTS=DATA / "two_day_rounds.csv",
        **LEVELS,
        **PUMPING,
        HEAD_UNIT="ft",
        ROUND_DAYS=1,
        CONDUCTIVITY=50,
        CONDUCTIVITY_UNIT="ft/d",
        POROSITY=0.25,
        MAX_TIME=365.25,
        CELL_SIZE=8,
        **{"capture:Zones": tmp_path / "zones.gpkg", "kriging:Heads": tmp_path / "heads.tif"},
    )
    zones = result["capture:Zones"]
    in_december = [event == "2025-12-09" for event in column(zones, "event")]
    square_feet = np.sum(column(zones, "area"), where=in_december) / FOOT**2
    assert square_feet == pytest.approx((15 + 12) * 192.5 * 365.25 / (0.25 * 30), rel=0.1)


@pytest.mark.parametrize("ending", ["nc", "img", "asc", "grd"])
def test_the_unit_survives_in_other_raster_formats(ending, tmp_path):
    one_round = {"POINTS": DATA / "wide.csv", "VALUE_FIELD": "DTW 12/9/2025", "CELL_SIZE": 10}
    heads = run(
        "drift_kriging",
        **one_round,
        REFERENCE_FIELD="TOC Elev (ft)",
        OUTPUT=tmp_path / f"h.{ending}",
    )
    assert days_to_the_edge(heads["OUTPUT"], BAND=1) == pytest.approx(2160, rel=0.15)


def test_a_format_that_drops_a_unit_gets_a_warning(tmp_path):
    log = Log()
    one_round = {"POINTS": DATA / "wide.csv", "VALUE_FIELD": "DTW 12/9/2025", "CELL_SIZE": 50}
    run(
        "drift_kriging",
        log,
        **one_round,
        REFERENCE_FIELD="TOC Elev (ft)",
        OUTPUT=tmp_path / "h.sdat",
    )
    assert "cannot record that its values are in ft" in log.warnings
    run("import_table", log, INPUT=DATA / "site.xlsx", SHEET="1", OUTPUT=tmp_path / "site.shp")
    assert "does not keep these units: ft of 'TOC Elev (ft)'." in log.warnings
