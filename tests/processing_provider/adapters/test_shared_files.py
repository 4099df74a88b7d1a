"""A table joins a GeoPackage or a workbook, and all else in that file stays."""

import contextlib
import sqlite3
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from openpyxl.chart import LineChart, Reference
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from osgeo import gdal, ogr
from osgeo_utils.samples import validate_gpkg
from qgis import core as qgis

from aquikrig.core.tables.stores import geopackage

from cases import attempt, cases, definition, write_inputs
from layers import UTM, add_style_and_project, add_table, column, database_rows, points, run
from mishaps import Impatient, refusal_before_the_work, room_for, run_as_tasks

READINGS = "name,x,y,date,level\n007,1,2,2024-03-12,1.5\n=A1 <é> & co,3,4,2024-06-15 08:30,\n"


def starts(count):
    return {"EXTENT": f"0,1000,0,1000 [{UTM}]", "COUNT": count}


def tables(path):
    source = ogr.Open(str(path))
    return [each.GetName() for each in source]


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.gpkg"
    add_table(path, "starts", points([[5, 5]], old=[1]))
    add_style_and_project(path)
    return path


@pytest.fixture
def readings(tmp_path):
    (tmp_path / "readings.csv").write_text(READINGS, "utf-8")
    return {"INPUT": tmp_path / "readings.csv", "CRS": UTM}


def test_a_file_name_alone_gives_a_table_of_that_name(site, readings):
    before = database_rows(site)
    for _ in range(2):
        result = run("import_table", **readings, OUTPUT=site)["OUTPUT"]
    assert result == f"{site}|layername=site"
    assert column(result, "name") == ["007", "=A1 <é> & co"]
    assert column(result, "date")[1].toPyDateTime() == datetime(2024, 6, 15, 8, 30)
    assert before.items() <= database_rows(site).items()


def test_a_replaced_table_equals_one_in_a_file_of_its_own(site, tmp_path):
    own = run("particle_starts", **starts(500), OUTPUT=tmp_path / "starts.gpkg")["OUTPUT"]
    shared = run("particle_starts", **starts(500), OUTPUT=f"{site}|layername=starts")["OUTPUT"]
    assert own == str(tmp_path / "starts.gpkg")
    for table in "starts", "rtree_starts_geom":
        assert sorted(database_rows(site)[table]) == sorted(database_rows(own)[table])
    layers = [qgis.QgsVectorLayer(each) for each in (own, shared)]
    facts = [
        (each.extent().toString(3), each.crs(), each.featureCount(), each.fields())
        for each in layers
    ]
    assert facts[0] == facts[1]


@pytest.mark.parametrize("ending", ["gpkg", "sqlite", "xlsx", "ods"])
def test_outputs_that_give_one_file_get_tables_named_after_them(tmp_path, ending):
    path, job = tmp_path / f"out.{ending}", cases(write_inputs(tmp_path))["track_particles"]
    outputs = dict.fromkeys(["OUTPUT", "OUTPUT_ENDPOINTS"], path)
    for _ in range(2):
        results = run("track_particles", **job, **outputs)
    assert sorted(tables(path)) == ["endpoints", "out"]
    assert column(results["OUTPUT_ENDPOINTS"], "time") == column(results["OUTPUT"], "time")


def test_the_steps_of_a_model_do_not_replace_each_others_tables(tmp_path):
    name, path = "water_levels_to_capture_zones", tmp_path / "out.gpkg"
    outputs = {
        each.name(): path if each.type() == "sink" else "TEMPORARY_OUTPUT"
        for each in definition(name).destinationParameterDefinitions()
    }
    run(name, **cases(write_inputs(tmp_path))[name], **outputs)
    assert len(tables(path)) == list(outputs.values()).count(path) > 1


def test_runs_at_once_add_their_tables_to_one_new_file(tmp_path):
    path = tmp_path / "new.gpkg"
    run_as_tasks(
        "particle_starts", [{**starts(50), "OUTPUT": f"{path}|layername={n}"} for n in "abc"]
    )
    assert sorted(tables(path)) == list("abc")


def test_cancelling_while_the_table_is_copied_leaves_the_file_whole(site, tmp_path):
    job, paths, patient = starts(12_000), {"OUTPUT": f"{site}|layername=starts"}, Impatient(np.inf)
    attempt("particle_starts", job, {"OUTPUT": tmp_path / "plain.gpkg"}, patient)
    before = site.read_bytes()
    assert "Cancelled" in attempt("particle_starts", job, paths, Impatient(patient.asked + 4))
    assert site.read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plain.gpkg", "site.gpkg"]


@pytest.mark.parametrize("count", [900, pytest.param(40_000, marks=pytest.mark.slow)])
def test_a_full_disk_leaves_the_file_whole_and_the_result_beside_it(tmp_path, count):
    """The larger table overflows SQLite's cache, so the failure comes before the commit."""
    site, paths = tmp_path / "site.gpkg", {"OUTPUT": f"{tmp_path}/site.gpkg|layername=starts"}
    run("particle_starts", **starts(1.5 * count), OUTPUT=f"{site}|layername=large")
    run("particle_starts", **starts(9), **paths)
    before = site.read_bytes()
    with room_for(len(before) + 20 * count):
        message = attempt("particle_starts", starts(count), paths)
    assert site.read_bytes() == before
    assert "disk has room" in message
    assert str(tmp_path / "site_new.gpkg") in message
    assert len(column(tmp_path / "site_new.gpkg", "name")) == count


def test_tables_keep_their_own_crs_and_their_order(tmp_path):
    """Each file numbers its custom systems from the same number."""
    site, custom = tmp_path / "site.gpkg", "PROJ:+proj=tmerc +lon_0={} +ellps=GRS80 +units=m"
    systems = [custom.format(11), custom.format(12), UTM, "", "EPSG:3566", custom.format(11)]
    for n in [*range(len(systems)), 0]:
        job = {"WELLS": points([[5, 5]], systems[n]), "COUNT": 4}
        own = run("particle_starts", **job, OUTPUT=tmp_path / f"{n}.gpkg")["OUTPUT"]
        shared = run("particle_starts", **job, OUTPUT=f"{site}|layername=in crs {n}")["OUTPUT"]
        assert qgis.QgsVectorLayer(shared).crs() == qgis.QgsVectorLayer(own).crs()
    assert tables(site) == [f"in crs {n}" for n in range(len(systems))]
    # GDAL's own test of the standard also compares each geometry's system with its table's.
    assert validate_gpkg.check(str(site), abort_at_first_error=False) == []


def test_a_table_that_was_added_can_be_edited_and_searched(site):
    result = run("particle_starts", **starts(100), OUTPUT=f'{site}|layername=O\'Brien "é"')[
        "OUTPUT"
    ]
    added = qgis.QgsVectorLayer(result)
    assert added.dataProvider().changeGeometryValues({1: qgis.QgsGeometry.fromWkt("Point(-7 -7)")})
    assert [each.id() for each in added.getFeatures(qgis.QgsRectangle(-9, -9, -5, -5))] == [1]


def test_a_failure_of_another_output_undoes_the_table(site, monkeypatch):
    def denied(*_):
        raise OSError(5, "The device is not ready")

    job = {
        "POINTS": points([[0, 0], [9, 0], [0, 9], [5, 6]], k=[1, 2, 3, 7]),
        "VALUE_FIELD": "k",
        "RANGE": 9,
    }
    before = site.read_bytes()
    monkeypatch.setattr("os.replace", denied)
    paths = {"OUTPUT": site.with_name("k.tif"), "OUTPUT_CONTOURS": f"{site}|layername=starts"}
    assert "k_new.tif" in attempt("drift_kriging", job, paths)
    assert site.read_bytes() == before


def test_a_locked_or_damaged_file_is_found_before_the_work(site, monkeypatch):
    monkeypatch.setattr(geopackage, "_LOCK_TIMEOUT", 0.05)
    with contextlib.closing(sqlite3.connect(site)) as editor:
        editor.execute("DELETE FROM starts")
        assert "is locked" in refusal_before_the_work(
            "particle_starts", starts(9), {"OUTPUT": site}
        )
    damaged = site.read_bytes()[:5000]
    site.write_bytes(damaged)
    assert "Cannot write a table" in refusal_before_the_work(
        "particle_starts", starts(9), {"OUTPUT": site}
    )
    assert site.read_bytes() == damaged


def test_a_raster_in_the_file_is_kept_and_never_replaced(tmp_path):
    path = tmp_path / "dem.gpkg"
    source = gdal.GetDriverByName("MEM").Create("", 4, 4, 1, gdal.GDT_Float32)
    source.SetGeoTransform((0, 1, 0, 4, 0, -1))
    source.GetRasterBand(1).Fill(7)
    gdal.GetDriverByName("GPKG").CreateCopy(str(path), source)
    assert "is a raster" in refusal_before_the_work("particle_starts", starts(9), {"OUTPUT": path})
    run("particle_starts", **starts(9), OUTPUT=f"{path}|layername=starts")
    assert (gdal.Open(str(path)).ReadAsArray() == 7).all()


def members(path):
    with zipfile.ZipFile(path) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    notes = book.active
    notes.title = "Notes"
    for row in ["name", "x", "y"], ["w1", 1, 2], ["sum", "=SUM(Levels!B:B)"]:
        notes.append(row)
    notes["A1"].font = Font(bold=True)
    chart = LineChart()
    chart.add_data(Reference(notes, 2, 2, 3, 2))
    notes.add_chart(chart)
    book.create_sheet("Levels").append(["old"] * 9)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize(("table", "sheet"), [("", "book"), ("|layername=levels", "Levels")])
def test_a_workbook_keeps_its_sheets_formulas_formats_and_charts(workbook, readings, table, sheet):
    before = members(workbook)
    for _ in range(2):
        result = run("import_table", **readings, OUTPUT=f"{workbook}{table}")["OUTPUT"]
    book, after = openpyxl.load_workbook(workbook), members(workbook)
    assert book.sheetnames == list(dict.fromkeys(["Notes", "Levels", sheet]))
    assert list(book[sheet].values) == [
        ("name", "x", "y", "date", "level"),
        ("007", 1, 2, datetime(2024, 3, 12), 1.5),
        ("=A1 <é> & co", 3, 4, datetime(2024, 6, 15, 8, 30), None),
    ]
    assert (book[sheet]["A3"].data_type, book["Notes"]["A1"].font.bold) == ("s", True)
    untouched = [
        name for name in before if "chart" in name or "drawing" in name or "sheet1" in name
    ]
    assert len(untouched) > 3
    assert all(after[name] == before[name] for name in untouched)
    assert column(result, "x") == [1, 3]


def test_dates_are_text_in_a_workbook_that_counts_days_from_1904(tmp_path, readings):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.save(tmp_path / "mac.xlsx")
    result = run("import_table", **readings, OUTPUT=tmp_path / "mac.xlsx")["OUTPUT"]
    assert column(result, "date") == ["2024-03-12 00:00:00", "2024-06-15 08:30:00"]


def test_a_sheet_can_be_imported_into_another_of_its_own_workbook(workbook):
    job = {"INPUT": workbook, "SHEET": "Notes", "TABLE_ONLY": True}
    for table in "", "|layername=notes":
        assert "one of the inputs" in attempt("import_table", job, {"OUTPUT": f"{workbook}{table}"})
    run("import_table", **job, OUTPUT=f"{workbook}|layername=clean")
    assert openpyxl.load_workbook(workbook)["clean"]["A2"].value == "w1"


def test_an_opendocument_workbook_keeps_its_other_sheets(tmp_path, readings):
    path = tmp_path / "book.ods"
    add_table(path, "mine", points([[0, 0]], k=[7]))
    old = members(path)["content.xml"]
    result = run("import_table", **readings, OUTPUT=path)["OUTPUT"]
    assert old[: old.rindex(b"</table:table>")] in members(path)["content.xml"]
    assert (tables(path), next(iter(members(path)))) == (["mine", "book"], "mimetype")
    assert column(result, "name") == ["007", "=A1 <é> & co"]
    assert column(result, "date")[1].toPyDateTime() == datetime(2024, 6, 15, 8, 30)


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"])
def test_a_workbook_that_is_damaged_or_has_a_password_is_left_alone(tmp_path, readings, start):
    (path := tmp_path / "book.xlsx").write_bytes(start + b"and so on")
    assert "has a password" in refusal_before_the_work("import_table", readings, {"OUTPUT": path})
    assert path.read_bytes() == start + b"and so on"
