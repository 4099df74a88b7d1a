"""The faulty tables of tests/data/faults, given straight to the algorithms."""

from datetime import date, datetime

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException

from aquikrig.core.errors import InputError
from aquikrig.core.runtime.files import Staging
from aquikrig.processing_provider.adapters.reading.tables import Table
from aquikrig.processing_provider.job import Job

from cases import definition
from layers import UTM, Log, column, read_raster, run
from support import ROOT

FAULTS = ROOT / "tests/data/faults"
DATED = {"EVENT_FIELD": "date"}
PUMPED = {"WELLS": FAULTS / "wells.csv", "RATE_FIELD": "rate", "WELL_EVENT_FIELD": "date", **DATED}


@pytest.fixture
def krige(tmp_path):
    """Runs `drift_kriging` on a file or layer, and adds the map to its results."""

    def krige(source, log=None, algorithm="drift_kriging", **more):
        source = FAULTS / source if isinstance(source, str) and "?" not in source else source
        settings = {"VALUE_FIELD": "head", "OUTPUT": tmp_path / "map.tif", "CELL_SIZE": 100, **more}
        results = run(algorithm, log, POINTS=source, **settings)
        return {**results, "map": read_raster(results["OUTPUT"])}

    return krige


def without_line(name, start, folder):
    lines = (FAULTS / name).read_text().splitlines(keepends=True)
    (folder / "rest.csv").write_text("".join(line for line in lines if not line.startswith(start)))
    return folder / "rest.csv"


def delimited(name):
    return f"delimitedtext://{(FAULTS / name).as_uri()}?type=csv&xField=x&yField=y&crs={UTM}"


@pytest.mark.parametrize("name", ["clean.csv", "inch_marks.csv", "ditto_marks.csv"])
def test_the_map_of_the_nine_wells(krige, name):
    found = krige(name, CELL_SIZE=None)
    values = found["map"].values
    assert (values.min(), values.max()) == pytest.approx((115.87, 122.02), abs=0.01)
    assert found["FLOW_DIRECTION"] == pytest.approx(108.5, abs=0.1)


@pytest.mark.parametrize(
    "name", ["lonlat.csv", "xy_degrees.csv", "longitude_west_heading.csv", "dms_symbols.csv"]
)
def test_the_same_wells_in_degrees(krige, name):
    found = krige(name, log := Log())
    assert found["FLOW_DIRECTION"] == pytest.approx(104.9, abs=0.15)
    assert found["GRADIENT"] == pytest.approx(0.00147, abs=1e-5)
    assert found["map"].crs == UTM
    assert "far from the rest" not in log.warnings


def test_a_thousands_comma_that_parts_a_cell_is_refused(krige):
    with pytest.raises(QgsProcessingException, match=r"(?i)(line|row) 5\b.* cells"):
        krige("heads_one_thousands_comma.csv")


def test_a_thousands_point_is_never_read_as_a_decimal_one(krige):
    def mapped(name):
        return krige("clean.csv", WELLS=FAULTS / name, RATE_FIELD="rate")["map"].values

    try:
        found = mapped("rates_thousands_point.csv")
    except QgsProcessingException as error:
        assert "'1.200'" in str(error)  # noqa: PT017
    else:
        np.testing.assert_allclose(found, mapped("rates_plain.csv"))


def test_a_row_of_totals_is_no_pilot_point(krige, tmp_path):
    settings = {"algorithm": "pilot_point_kriging", "VALUE_FIELD": "value", "RANGE": 900}
    found = krige("total_row.csv", log := Log(), **settings)["map"]
    expected = krige(without_line("total_row.csv", "Total", tmp_path), **settings)["map"]
    np.testing.assert_array_equal(found.values, expected.values)
    assert "Total" in log.notes + log.warnings


def test_dates_counted_from_1904(krige):
    assert krige("mac_1904.xlsx", **DATED)["map"].bands == ["2024-03-12"]


@pytest.mark.parametrize("name", ["serial_dates.csv", "utf16.csv", "thousands_in_xy.csv"])
def test_two_rounds_with_pumping(krige, name):
    found = krige(name, **PUMPED)["map"]
    assert found.bands == ["2024-03-04", "2024-06-15"]
    np.testing.assert_allclose(found.values, krige("levels.csv", **PUMPED)["map"].values)


def test_rows_that_a_delimited_text_layer_drops_are_named(krige):
    krige(delimited("bad_coordinate.csv"), log := Log())
    assert "QGIS could not read the x and y of 1 row" in log.warnings
    assert "row 5 (MW-4: '412087.0 m' and '4478761.2')" in log.warnings
    with pytest.raises(QgsProcessingException, match="could not read the x and y of 24 rows"):
        krige(delimited("thousands_in_xy.csv"), **DATED)
    krige(delimited("clean.csv"), log := Log())
    assert "QGIS" not in log.warnings


def test_a_bad_coordinate_in_a_file_is_refused_by_its_row(krige):
    with pytest.raises(QgsProcessingException, match=r"row 5 is '412087.0 m'"):
        krige("bad_coordinate.csv")


def test_a_marker_is_named_and_left_out(krige, tmp_path):
    settings = {"EXTENT": "412000,413000,4478000,4479500"}
    found = krige("marker_-9999.csv", log := Log(), **settings)["map"]
    expected = krige(without_line("clean.csv", "MW-4", tmp_path), **settings)["map"]
    np.testing.assert_allclose(found.values, expected.values)
    assert "-9999 in MW-4" in log.warnings


def test_a_marker_in_a_series_of_two_readings():
    fields = {"NAME_FIELD": "name", "DATE_FIELD": "date", "VALUE_FIELD": "head"}
    found = run(
        "bore_snapshot",
        MEASUREMENTS=FAULTS / "marker_in_series.csv",
        DATES="2024-03-12 22:00",
        OUTPUT="TEMPORARY_OUTPUT",
        **fields,
    )
    assert column(found["OUTPUT"], "value") == [118.2]


@pytest.mark.parametrize(
    ("name", "cause"), [("zero_coordinates.csv", "zeros"), ("lost_minus.csv", "lost its minus")]
)
def test_a_far_well_is_named_before_anything_else_is_blamed(krige, name, cause):
    found = krige(name, log := Log(), CELL_SIZE=None)
    assert found["map"].transform[1] < 50
    assert "barely determine" not in log.warnings
    first = log.warnings.splitlines()[0]
    assert "MW-4 at (" in first
    assert "far from the rest" in first
    assert cause in first


def test_eastings_of_two_zones_give_way_to_degrees(krige):
    found = krige("bom_bores.csv", VALUE_FIELD="RefElev")["map"]
    assert 3000 < found.values.shape[1] * found.transform[1] < 7000


def test_a_suspect_row_of_a_file_is_left_out(krige, tmp_path):
    lines = (FAULTS / "clean.csv").read_text().splitlines()
    marks = ["suspect", "", "", "", "x", *[""] * 5]
    (tmp_path / "a.csv").write_text("".join(f"{a},{b}\n" for a, b in zip(lines, marks)))
    found = krige(tmp_path / "a.csv", log := Log())["GRADIENT"]
    assert found == pytest.approx(krige(without_line("clean.csv", "MW-4", tmp_path))["GRADIENT"])
    assert "'suspect' marks 1 row" in log.notes


def plain(cell):
    """A cell of an imported layer in Python's types, with None for no value."""
    for method in "toPyDateTime", "toPyDate":
        cell = getattr(cell, method)() if hasattr(cell, method) else cell
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=None)
    return cell if isinstance(cell, date) or cell == cell else None


@pytest.mark.parametrize("path", sorted(FAULTS.iterdir()), ids=lambda path: path.name)
def test_a_file_gives_the_same_cells_directly_as_through_import_table(path):
    def direct(value_field):
        parameters = {"POINTS": str(path), "VALUE_FIELD": value_field}
        job = Job(definition("drift_kriging"), parameters, QgsProcessingContext(), Log(), Staging())
        return Table(job, "POINTS")

    imported = None
    for table_only in False, True:
        try:
            job = {"INPUT": path, "TABLE_ONLY": table_only, "OUTPUT": "TEMPORARY_OUTPUT"}
            imported = run("import_table", **job)["OUTPUT"]
            break
        except QgsProcessingException:
            continue
    if imported is None:
        with pytest.raises(InputError):
            direct("rate").numbers("VALUE_FIELD") if "rates" in path.name else direct("").points()
        return
    names = imported.fields().names()
    table = direct(names[-1])
    assert len(table.fields) == len(names)
    for index, name in enumerate(names):
        expected = [plain(cell) for cell in column(imported, name)]
        if not table_only or name not in ("x", "y"):
            assert [plain(cell) for cell in table.cells_at(index)] == expected, name
    if imported.isSpatial():
        places = [feature.geometry().asPoint() for feature in imported.getFeatures()]
        coordinates, _, crs = table.points()
        expected = np.array([(p.x(), p.y()) for p in places])
        if path.name in ("lost_minus.csv", "zero_coordinates.csv"):
            expected[3] = np.nan  # The import keeps the far well, for the user to correct.
        np.testing.assert_array_equal(coordinates[:, :2], expected)
        assert crs.authid() == imported.crs().authid()
