"""A table file as a layer input: its sheets, QGIS's names for its fields, and its layer's state."""

import os
import shutil
import subprocess
from datetime import date

import numpy as np
import openpyxl
import pytest
from qgis import core as qgis

from aquikrig.core.runtime.files import Staging
from aquikrig.processing_provider.adapters.reading.tables import Table
from aquikrig.processing_provider.job import Job

from cases import definition
from layers import UTM, Log, column, layer, points, read_raster, run
from support import ROOT

FAULTS, SITE = ROOT / "tests/data/faults", ROOT / "tests/data/us-site"
WELLS = "name,x,y,head\nA,1000,1000,1\nB,1100,1000,2\nC,1000,1100,3\n"
GRID = {"EXTENT": "1000,1100,1000,1100", "CELL_SIZE": 50}


def saved(path, text):
    path.write_text(text, "utf-8")
    return str(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return str(path)


def table_of(source, field="head", log=None):
    context = qgis.QgsProcessingContext()
    context.setProject(qgis.QgsProject.instance())
    parameters = {"POINTS": source, "VALUE_FIELD": field}
    job = Job(definition("drift_kriging"), parameters, context, log or Log(), Staging())
    return Table(job, "POINTS")


def values(source, field="head", log=None):
    return table_of(source, field, log).numbers("VALUE_FIELD").tolist()


@pytest.fixture
def project():
    yield qgis.QgsProject.instance()
    qgis.QgsProject.instance().clear()


def test_a_file_that_qgis_cannot_open_is_read_and_protected(tmp_path):
    path = saved(tmp_path / "wells.txt", "Round 3\n\n" + WELLS.replace(",", "\t"))
    job = {"POINTS": path, "VALUE_FIELD": "head", **GRID}
    run("inverse_distance", OUTPUT=tmp_path / "a.tif", **job)
    assert 1 < read_raster(tmp_path / "a.tif").values.mean() < 3
    with pytest.raises(qgis.QgsProcessingException, match="is one of the input"):
        run("inverse_distance", OUTPUT_ARRAY=path, **job)
    with pytest.raises(qgis.QgsProcessingException, match="not found"):
        run("inverse_distance", **{**job, "POINTS": tmp_path / "missing.txt"})


@pytest.mark.slow
def test_a_shipped_model_takes_files_that_qgis_cannot_open(tmp_path):
    pumping = shutil.copy(FAULTS / "wells.csv", tmp_path / "pumping.txt")
    model = definition("water_levels_to_capture_zones")
    job = {"POINTS": FAULTS / "utf16.csv", "VALUE_FIELD": "head", "EVENT_FIELD": "date"}
    job |= {"WELLS": pumping, "RATE_FIELD": "rate", "WELL_EVENT_FIELD": "date", "CELL_SIZE": 100}
    job |= {"CONDUCTIVITY": 10, "POROSITY": 0.25}
    outputs = {each.name(): "TEMPORARY_OUTPUT" for each in model.destinationParameterDefinitions()}
    results = run(model.name(), **job, **outputs)
    (heads,) = (path for path in results.values() if str(path).endswith(".tif"))
    assert read_raster(heads).bands == ["2024-03-04", "2024-06-15"]


def test_each_input_takes_the_sheet_that_has_its_fields(tmp_path):
    site = shutil.copy(SITE / "site.xlsx", tmp_path)
    job = {"POINTS": site, "VALUE_FIELD": "TOC Elev (ft)", "EVENT_FIELD": "Date", "CELL_SIZE": 100}
    job |= {"WELLS": site, "RATE_FIELD": "Rate (gpm)", "WELL_EVENT_FIELD": "Date"}
    run("drift_kriging", log := Log(), OUTPUT=tmp_path / "a.tif", **job)
    assert "(POINTS) is read from the sheet 'Gauging'" in log.notes
    assert "(WELLS) is read from the sheet 'Pumping'" in log.notes
    with pytest.raises(qgis.QgsProcessingException, match="is one of the input"):
        run("drift_kriging", OUTPUT_CONTOURS=f"{site}|layername=Pumping", **job)


def test_sheets_that_are_named_or_that_cannot_be_told_apart(tmp_path):
    march, june = ([("name", "x", "y", "head"), ("A", 500, 500, head)] for head in (3, 6))
    path = workbook(tmp_path / "a.xlsx", Notes=[("Read me",)], March=march, June=june)
    assert values(f"{path}|layername=June") == values(f"{path}|layerid=2") == [6]
    with pytest.raises(ValueError, match=r"March, June.*\|layername=March"):
        values(path)
    assert values(workbook(tmp_path / "b.xlsx", March=march, June=june)) == [3]


def test_a_wide_table_becomes_long_only_if_the_fields_ask_for_it():
    wide = str(SITE / "wide.csv")
    assert len(values(wide, "TOC Elev (ft)")) == 20
    assert values(wide, "DTW 6/10/2025")[:2] == [15.03, 17.35]
    assert values(wide, "DTW")[:5] == [14.23, 15.03, 16.55, 15.76, 16.6]


def test_the_names_that_qgis_gives_to_fields_find_their_columns(tmp_path):
    path = saved(
        tmp_path / "a.csv", "\ufeffk,x,y,,head,head,head,a  b,fid\n1,500,500,4,5,6,7,8,9\n"
    )
    shown = qgis.QgsVectorLayer(path)
    for name, cell in zip(shown.fields().names(), next(shown.getFeatures()).attributes()):
        assert values(path, name) == [float(cell)], name
    assert values(path, "\ufeffk") == [1]
    assert values(path, "A B") == [8]
    assert values(saved(tmp_path / "b.csv", "1,2,3\n4,5,6\n"), "field_3") == [3, 6]
    assert values(saved(tmp_path / "c.csv", "Round 3,,,\n" + WELLS), "field_4") == [1, 2, 3]
    rows = [("Round 3",), (), (None, "name", "x", "y", "head"), (None, "A", 500, 500, 7.5)]
    assert values(workbook(tmp_path / "d.xlsx", Levels=rows), "Field5") == [7.5]


def test_a_row_of_units_gives_the_unit(tmp_path):
    path = saved(tmp_path / "a.csv", WELLS.replace("head\n", "head\n,(m),(m),(ft)\n"))
    assert table_of(path).unit("VALUE_FIELD").name == "ft"


def test_the_state_of_a_layer_is_honoured(tmp_path, project):
    shown = project.addMapLayer(qgis.QgsVectorLayer(saved(tmp_path / "a.csv", WELLS)))
    shown.setCrs(qgis.QgsCoordinateReferenceSystem(UTM))
    assert table_of(shown).points().crs.authid() == UTM
    log = Log()
    shown.selectByIds([3, 1])
    assert values(qgis.QgsProcessingFeatureSourceDefinition(shown.id(), True), log=log) == [1, 3]
    assert values(qgis.QgsProcessingFeatureSourceDefinition(shown.id(), False, 2)) == [1, 2]
    shown.setSubsetString("name <> 'A'")
    assert values(shown, log=log) == [2, 3]
    shown.setSubsetString("")
    shown.startEditing()
    shown.changeAttributeValue(1, 3, "9")
    assert values(shown, log=log) == [9, 2, 3]
    shown.rollBack()
    twice = qgis.QgsField(points([[0, 0]], twice=[1]).fields().at(0))
    shown.addExpressionField("2 * to_real(head)", twice)
    assert values(shown, "twice", log) == [2, 4, 6]
    shown.removeExpressionField(4)
    join = qgis.QgsVectorLayerJoinInfo()
    join.setJoinLayer(project.addMapLayer(layer("None", [None], name=["B"], top=[7])))
    join.setJoinFieldName("name")
    join.setTargetFieldName("name")
    shown.addJoin(join)
    np.testing.assert_array_equal(values(shown, "input_top", log), [np.nan, 7, np.nan])
    assert log.warnings == ""


def test_geometry_types_and_a_crs_beside_the_file(tmp_path):
    path = saved(tmp_path / "a.csv", WELLS)
    saved(tmp_path / "a.prj", qgis.QgsCoordinateReferenceSystem(UTM).toWkt())
    assert table_of(path).points().crs.authid() == UTM
    swapped = table_of(f"{path}|option:X_POSSIBLE_NAMES=y|option:Y_POSSIBLE_NAMES=x")
    assert swapped.points().coordinates[1, :2].tolist() == [1000, 1100]
    saved(tmp_path / "a.csvt", "String,Real,Real,Integer\n")
    assert table_of(path).fields.at(3).isNumeric()
    shapes = saved(tmp_path / "b.csv", 'WKT,head\n"POINT (5 6)",1\n')
    assert table_of(shapes).points().coordinates[0, :2].tolist() == [5, 6]


@pytest.mark.parametrize(
    ("name", "field", "words"),
    [
        ("heads_one_thousands_comma.csv", "head", "5 cells under 4 headings"),
        ("mac_1904.xlsx", "date", "It reads 2020-03-11 in the field 'date'"),
        ("inch_marks.csv", "head", "of the file's 9 rows"),
    ],
)
def test_what_qgis_misreads_in_a_filtered_layer_is_reported(name, field, words):
    log = Log()
    table = table_of(f"{FAULTS / name}|subset=name <> 'MW-1'", field, log)
    # Newer versions of GDAL read some of these files rightly.
    is_right = len(table) == 8 and (
        name == "inch_marks.csv" or table.cells("VALUE_FIELD")[0] == date(2024, 3, 12)
    )
    assert log.warnings == "" if is_right else words in log.warnings


def test_targets_keep_every_attribute_as_it_is_written(tmp_path):
    rows = [
        ("id", "x", "y", "level", "k", "day"),
        ("007", 1000, 1050.5, "dry", 3, date(2024, 3, 1)),
    ]
    rows.append(("008", 1100, 1000, 1.5, 4, date(2024, 3, 2)))
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    job = {"POINTS": saved(tmp_path / "a.csv", WELLS), "VALUE_FIELD": "head"}
    for targets, k in [
        (saved(tmp_path / "t.csv", text), ["3", "4"]),
        (workbook(tmp_path / "t.xlsx", Targets=rows), [3, 4]),
    ]:
        output = tmp_path / "out.gpkg"
        run("inverse_distance", log := Log(), TARGET_LAYER=targets, OUTPUT_FEATURES=output, **job)
        assert column(output, "id") == ["007", "008"]
        assert column(output, "level") == ["dry", "1.5"]
        assert column(output, "k") == k
        days = [
            day if isinstance(day, str) else str(day.toPyDate()) for day in column(output, "day")
        ]
        assert days == ["2024-03-01", "2024-03-02"]
        assert column(output, "value")[1] == 2
        assert "dry" not in log.notes + log.warnings


def test_messages_name_the_well_or_the_files_own_row(tmp_path):
    text = "Round 3\n\nWell ID,x,y,head\nA,1000,1000,1\n,1100,1000,2\nC,1000,1100,<0.5\n"
    table = table_of(saved(tmp_path / "a.txt", text))
    assert [table.row_name(row) for row in range(3)] == ["A", "row 5", "C"]
    assert table.output_name(0) == "row 1"
    with pytest.raises(ValueError, match=r"at C, 'head' of row 6 is '<0.5'"):
        table.numbers("VALUE_FIELD")


def test_faults_in_columns_that_are_not_used_are_passed_over(tmp_path):
    text = 'name,x,y,head,day,flow\nA,?x,1,1.5,03/04/2024,"1,234"\nB,2,1,2.5,04/03/2024,5\n'
    assert values(saved(tmp_path / "a.csv", text), log=(log := Log())) == [1.5, 2.5]
    assert log.warnings == ""


def test_a_table_in_degrees_lends_its_crs_to_points_that_have_none(tmp_path):
    rows = np.genfromtxt(FAULTS / "lonlat.csv", delimiter=",", names=True)
    bare = points(np.column_stack([rows["longitude"], rows["latitude"]]), None, head=rows["head"])
    pumping = saved(tmp_path / "a.csv", "name,lon,lat,rate\nEW-1,-111.93,40.44,100\n")
    job = {"POINTS": bare, "VALUE_FIELD": "head", "WELLS": pumping, "RATE_FIELD": "rate"}
    run("drift_kriging", OUTPUT=tmp_path / "a.tif", CELL_SIZE=200, **job)
    assert read_raster(tmp_path / "a.tif").crs == UTM


@pytest.mark.slow
def test_qgis_process_takes_a_file_that_qgis_cannot_open(tmp_path):
    def call(*arguments):
        return subprocess.run(
            [os.environ["QGIS_PROCESS"], *arguments], capture_output=True, text=True
        )

    call("plugins", "enable", "aquikrig")
    job = [f"POINTS={FAULTS / 'utf16.csv'}", "VALUE_FIELD=head", "EVENT_FIELD=date"]
    job += [f"WELLS={shutil.copy(FAULTS / 'wells.csv', tmp_path / 'a.txt')}", "RATE_FIELD=rate"]
    job += ["WELL_EVENT_FIELD=date", f"OUTPUT={tmp_path / 'a.tif'}"]
    done = call("run", "aquikrig:drift_kriging", "--", *job)
    assert done.returncode == 0, done.stderr
    assert read_raster(tmp_path / "a.tif").bands == ["2024-03-04", "2024-06-15"]


@pytest.mark.parametrize(
    "name", ["xy_degrees.csv", "longitude_west_heading.csv", "dms_symbols.csv"]
)
def test_columns_of_degrees_are_read_alike_in_any_layer(name):
    lines = (FAULTS / name).read_text("utf-8").splitlines()
    headings, *rows = (line.split(";" if ";" in line else ",") for line in lines)
    in_memory = layer("None", [None] * 9, None, **dict(zip(headings, zip(*rows))))
    coordinates, _, crs = table_of(in_memory).points()
    assert coordinates[0, :2] == pytest.approx([-111.933808, 40.427542], abs=2e-5)
    assert crs.authid() == "EPSG:4326"


def test_a_tight_cluster_of_wells_on_a_local_grid_is_not_in_degrees(tmp_path):
    heads = "x,y,head\n0,0,5\n80,5,4\n10,85,5.2\n75,80,4.1\n40,30,4.4\n20,50,4.9\n"
    pumping = "x,y,rate\n50.1234,50.2345,1\n50.6543,50.7321,2\n50.3456,51.0123,1\n"
    job = {"POINTS": saved(tmp_path / "a.csv", heads), "VALUE_FIELD": "head", "CELL_SIZE": 10}
    job |= {"WELLS": saved(tmp_path / "b.csv", pumping), "RATE_FIELD": "rate"}
    run("drift_kriging", log := Log(), OUTPUT=tmp_path / "a.tif", **job)
    assert read_raster(tmp_path / "a.tif").crs == ""
    assert "degrees" not in log.notes + log.warnings
