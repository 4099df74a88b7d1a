import contextlib
import sqlite3
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest
import xlwt
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException

from layers import UTM, Log, column, run

HEADINGS = ["Well", "Easting (m)", "Northing (m)", "Date", "Head [m AHD]", "Remark"]
ROWS = [
    ["007", 412324.5, 4478789.25, date(2024, 1, 13), 1403.719, 'Müller; "deep", cased'],
    ["12E3", 412282.0, 4478939.5, date(2024, 2, 1), "dry", "dry"],
    ["MW 3", 412400.25, 4479000.0, date(2024, 3, 2), -1.125, ""],
    ["4", 412500.5, 4479100.0, date(2024, 3, 2), "NM", "=1+1"],
]


def imported(path, log=None, **parameters):
    return run("import_table", log, INPUT=path, OUTPUT="memory:", **parameters)["OUTPUT"]


def saved(folder, text, encoding="utf-8"):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return folder / "table.csv"


def places(layer):
    return [tuple(f.geometry().asPoint()) if f.hasGeometry() else None for f in layer.getFeatures()]


def dates(layer, name):
    return [each.toString("yyyy-MM-dd") if each == each else None for each in column(layer, name)]


def assert_is_the_survey(path, **parameters):
    log = Log()
    result = run("import_table", log, INPUT=path, CRS=UTM, OUTPUT="memory:", **parameters)
    layer = result["OUTPUT"]
    assert layer.fields().names() == HEADINGS
    assert (layer.crs().authid(), places(layer)) == (UTM, [tuple(row[1:3]) for row in ROWS])
    assert column(layer, "Well") == [row[0] for row in ROWS]
    assert dates(layer, "Date") == [row[3].isoformat() for row in ROWS]
    np.testing.assert_equal(column(layer, "Head [m AHD]"), [1403.719, np.nan, -1.125, np.nan])
    np.testing.assert_equal(column(layer, "Remark"), [row[5] or np.nan for row in ROWS])
    assert (result["ROWS"], result["EMPTY_VALUES"]) == (4, 2)
    assert "1 of 'dry', 1 of 'NM'" in log.notes


@pytest.mark.parametrize("cluttered", [False, True])
@pytest.mark.parametrize(
    ("separator", "number", "day", "encoding"),
    [
        (",", str, "%Y-%m-%d", "utf-8-sig"),
        (",", "{:,}".format, "%m/%d/%Y", "cp1252"),
        (";", lambda n: str(n).replace(".", ","), "%d.%m.%Y", "cp1252"),
        (";", lambda n: f"{n:,}".translate({44: ".", 46: ","}), "%d/%m/%y", "utf-8"),
        ("\t", lambda n: f"{n:,}".translate({44: "\xa0", 46: ","}), "%d-%b-%Y", "utf-16"),
        ("|", "{:.10E}".format, "%Y%m%d", "utf-8"),
    ],
)
def test_text_as_spreadsheets_save_it(tmp_path, separator, number, day, encoding, cluttered):
    def cell(item):
        text = (
            number(item)
            if isinstance(item, float)
            else f"{item:{day}}"
            if isinstance(item, date)
            else item
        )
        return '"{}"'.format(text.replace('"', '""')) if separator in text or '"' in text else text

    rows = [HEADINGS, *ROWS]
    if cluttered:
        title = [["Survey of 2024, north field"], ["Easting", 1.5, "Northing", 2.5], []]
        units, ends = (
            ["", "m", "m", "", "m", ""],
            [["Average", "", "", "", 700.0, ""], ["Source: the logbook"]],
        )
        rows = [*title, HEADINGS, units, *ROWS[:2], [""] * 6, HEADINGS, *ROWS[2:], [], *ends]
    text = "".join(separator.join(map(cell, row)) + "\r\n" for row in rows)
    assert_is_the_survey(saved(tmp_path, text, encoding))


@pytest.mark.parametrize("ending", ["xlsx", "1904.xlsx", "xls", "1904.xls", "ods"])
def test_workbooks(tmp_path, ending):
    path, rows = tmp_path / f"a.{ending}", [["Survey"], [], HEADINGS, *ROWS[:2], [], *ROWS[2:]]
    if ending.endswith("xlsx"):
        book = openpyxl.Workbook()
        book.epoch = datetime(1904, 1, 1) if "1904" in ending else book.epoch
        book.active.append(["Read me"])
        sheet = book.create_sheet("Levels")
        for row in rows:
            sheet.append(row)
        sheet["F8"].data_type = "s"
        book.save(path)
    elif ending.endswith("xls"):
        book = xlwt.Workbook()
        book.dates_1904 = "1904" in ending
        book.add_sheet("Sheet").write(0, 0, "Read me")
        sheet, day = book.add_sheet("Levels"), xlwt.easyxf(num_format_str="M/D/YY")
        for r, row in enumerate(rows):
            for c, item in enumerate(row):
                sheet.write(r, c, item, *[day] * isinstance(item, date))
        book.save(path)
    else:
        source = ogr.GetDriverByName("ODS").CreateDataSource(str(path))
        for name, headings, own in ("Sheet", ["Read me"], [["now"]]), ("Levels", HEADINGS, ROWS):
            layer = source.CreateLayer(name)
            for heading in headings:
                kind = (
                    ogr.OFTDate
                    if heading == "Date"
                    else ogr.OFTReal
                    if "(m)" in heading
                    else ogr.OFTString
                )
                layer.CreateField(ogr.FieldDefn(heading, kind))
            for row in own:
                feature = ogr.Feature(layer.GetLayerDefn())
                for n, item in enumerate(row):
                    feature.SetField(n, str(item))
                layer.CreateFeature(feature)
        del layer, source
    for sheet in "levels", "2":
        assert_is_the_survey(path, SHEET=sheet)
    with pytest.raises(
        QgsProcessingException, match=r"several sheets.*\(SHEET\), choose from: Sheet, Levels"
    ):
        imported(path)
    assert gdal.GetConfigOption("OGR_XLSX_HEADERS") is None


def test_a_workbooks_numbers_are_never_taken_for_thousands(tmp_path):
    book = openpyxl.Workbook()
    for row in ["x", "y", "k"], [1, 2, 1.234], [3, 4, "2,5"]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert column(imported(tmp_path / "a.xlsx"), "k") == [1.234, 2.5]


def test_a_databases_field_names_are_its_headings(tmp_path):
    """Access takes this path too, where GDAL has its driver."""
    with contextlib.closing(sqlite3.connect(tmp_path / "a.sqlite")) as database, database:
        database.execute("create table levels (well text, x real, y real, head real)")
        database.execute("insert into levels values ('007', 1.5, 2, 1.234), ('B', 3, 4, null)")
    layer = imported(tmp_path / "a.sqlite")
    assert (column(layer, "well"), places(layer)) == (["007", "B"], [(1.5, 2), (3, 4)])
    np.testing.assert_equal(column(layer, "head"), [1.234, np.nan])
    (tmp_path / "a.mdb").write_bytes(bytes(64))
    with pytest.raises(QgsProcessingException, match="ODBC driver for Access"):
        imported(tmp_path / "a.mdb")


@pytest.mark.parametrize(
    "text",
    [
        'Levels of the wells in June 2024\nname x y head (m)\n"MW 1" 1.5 2 3.25\nB 4 5 6\n',
        "name     x    y   head (m)\nMW 1   1,5    2   3,25\nB        4    5   6\n",
        '# name x y head (m)\n"MW 1" 1,5 2 3,25\n# moved\nB 4 5 6\n',
        "name\t\tx\ty\thead (m)\nMW 1\t1.5\t2\t3.25\nB\t\t\t4\t5\t6\n",
        'sep=,\rname, x, y, head (m),,\r="MW 1", 1.5, 2, 3.25,,\rB,4,5,6\x1a',
    ],
)
def test_text_as_people_type_it(tmp_path, text):
    layer = imported(saved(tmp_path, text))
    assert (column(layer, "name"), places(layer)) == (["MW 1", "B"], [(1.5, 2), (4, 5)])
    assert column(layer, "head (m)") == [3.25, 6]


@pytest.mark.parametrize(
    ("first", "second", "value"),
    [
        ("2024-01-01", "2024-06-01", "value"),
        ("01.01.2024", "01.06.2024", "value"),
        ("Jan-24", "Jun-24", "value"),
        ("WL 1 Jan 2024 (m)", "WL 1 Jun 2024 (m)", "WL (m)"),
        ("head_20240101", "head_20240601", "head"),
    ],
)
def test_a_wide_table_becomes_a_long_one(tmp_path, first, second, value):
    path = saved(
        tmp_path, f"id;x;y;{first};{second};note\n01;1;2;10,5;dry;a\n02;3;4;;11;b\n03;5;6;;;c\n"
    )
    layer = imported(path)
    assert layer.fields().names() == ["id", "x", "y", "note", "date", value]
    assert (column(layer, "id"), places(layer)) == (
        ["01", "01", "02", "03"],
        [(1, 2), (1, 2), (3, 4), (5, 6)],
    )
    assert dates(layer, "date") == ["2024-01-01", "2024-06-01", "2024-06-01", None]
    np.testing.assert_equal(column(layer, value), [10.5, np.nan, 11, np.nan])
    assert imported(path, KEEP_WIDE=True).fields().names()[3:5] == [first, second]


@pytest.mark.parametrize(
    ("text", "settled", "name", "expected"),
    [
        ("x;y;k\n1;2;1,234\n", {"DECIMAL_MARK": 2}, "k", [1.234]),
        ("x;y;k\n1;2;1,234\n", {"DECIMAL_MARK": 1}, "k", [1234]),
        ("x;y;k\n1,5;2;1.234\n", {"DECIMAL_MARK": 1}, "k", [1.234]),
        ("x,y,03/04/2024,05/04/2024\n1,2,3,4\n", {"DATE_ORDER": 1}, "value", [3, 4]),
        ("x,y,when\n1,2,03/04/2024\n", {"DATE_ORDER": 2}, "x", [1]),
        ("a,b,k\n1,2,3\n", {"X_FIELD": "B", "Y_FIELD": "a"}, "k", [3]),
        ("1,2,3\n4,5,6\n", {"X_FIELD": "column_1", "Y_FIELD": "column_2"}, "column_3", [3, 6]),
        ("name,head\nA,3.5\n", {"TABLE_ONLY": True}, "head", [3.5]),
        ("lon,lat,k\n412300,4478600,1\n", {"X_FIELD": "k", "Y_FIELD": "lat", "CRS": UTM}, "k", [1]),
        ("x,y,k;\n1,2,a;b;c\n3,4,d;\n", {"SEPARATOR": 1}, "k;", ["a;b;c", "d;"]),
    ],
)
def test_what_is_ambiguous_names_the_parameter_that_settles_it(
    tmp_path, text, settled, name, expected
):
    with pytest.raises(QgsProcessingException, match=next(iter(settled))):
        imported(saved(tmp_path, text))
    assert column(imported(saved(tmp_path, text), **settled), name) == expected


@pytest.mark.parametrize(
    ("text", "settled", "name", "before", "after"),
    [
        ("x,y,k\n1,2,<0.5\n3,4,1\n", {"NO_DATA": "<0.5"}, "k", ["<0.5", "1"], [np.nan, 1]),
        ("x,y,k\n1,2,-9999.0\n3,4,1\n", {"NO_DATA": "-9999"}, "k", [-9999, 1], [np.nan, 1]),
        ("well,x,y,k,h\nA,1,2,3,4\n,,,5,6\n", {"FILL_DOWN": True}, "x", [1, np.nan], [1, 1]),
        ("well,x,y\nŁ,1,2\n", {"ENCODING": "cp1250"}, "well", ["£"], ["Ł"]),
    ],
)
def test_what_is_doubtful_is_kept_with_a_warning(tmp_path, text, settled, name, before, after):
    path, log = saved(tmp_path, text, "cp1250"), Log()
    np.testing.assert_equal(column(imported(path, log), name), before)
    assert next(iter(settled)) in log.warnings
    np.testing.assert_equal(column(imported(path, **settled), name), after)


def test_degrees_in_any_spelling_and_the_pair_that_fits_the_crs(tmp_path):
    text = "x,y,Latitude_WGS84,Longitude_WGS84\n1,2,40°30'36\"N,111°45' W\n3,4,-33.5,151.25\n"
    layer = imported(saved(tmp_path, text), CRS="EPSG:4269")
    assert places(layer) == [(-111.75, pytest.approx(40.51)), (151.25, -33.5)]
    assert places(imported(saved(tmp_path, text), CRS=UTM)) == [(1, 2), (3, 4)]
    assert imported(saved(tmp_path, "lat,long\n1,2\n")).crs().authid() == "EPSG:4326"
    assert not imported(saved(tmp_path, "x,y\n1,2\n")).crs().isValid()


def test_times_excels_days_and_odd_headings_reach_a_geopackage(tmp_path):
    text = "fid,x,y,Date,read at,k,K,\nA,1,2,45292,2024-01-01 13:30,1,2,z\n"
    file = run("import_table", INPUT=saved(tmp_path, text), OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    assert dates(file, "Date") == ["2024-01-01"]
    assert column(file, "read at")[0].toString("HH:mm") == "13:30"
    assert [column(file, name) for name in ("fid_2", "k", "K_2", "column_8")] == [
        ["A"],
        [1],
        [2],
        ["z"],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("x,y,k\n", "no data under row 1"),
        ("name,x,y,k\nA,1,5,2,5,3\n", "line 2: there are 6 cells under 4 headings"),
        ("name x y k\nA 1 2 3\nB 1 2\n", "line 3: there are 3 cells"),
        ('x,y,k\n1,2,"a\n3,4,b\n', "line 2: a quote is not closed"),
        ("x,y,k\n1,2,3\n1,near,3\n", "'y' of row 3 is 'near'"),
        ("x,y,date\n1,2,13/01/2024\n1,2,01/13/2024\n", "does not fit the order"),
        ("lon,lat\n40,-111\n", "no longitude and latitude"),
        ("PK\x03\x04\0\0\0cut off", "neither text nor a workbook"),
    ],
)
def test_bad_tables_are_refused_by_row(tmp_path, text, message):
    with pytest.raises(QgsProcessingException, match=message):
        imported(saved(tmp_path, text))
