"""The files of tests/data/faults and tests/data/us-site through 'Import table'."""

from datetime import date, datetime, time

import openpyxl
import pytest
import xlwt
from qgis.core import Qgis, QgsProcessingException, QgsVectorLayer

from layers import UTM, Log, column, run
from support import ROOT

FAULTS, SITE = ROOT / "tests/data/faults", ROOT / "tests/data/us-site"
HEADS = [118.33, 116.23, 117.53, 120.67, 120.66, 119.74, 119.12, 119.72, 118.11]


def imported(path, log=None, **parameters):
    return run("import_table", log, INPUT=FAULTS / path, OUTPUT="memory:", **parameters)["OUTPUT"]


def first_place(layer):
    return tuple(next(layer.getFeatures()).geometry().asPoint())


def days(layer, name="date"):
    return sorted({each.toString("yyyy-MM-dd") for each in column(layer, name)})


@pytest.mark.parametrize("name", ["ditto_marks.csv", "inch_marks.csv", "mac_1904.xlsx"])
def test_the_nine_wells(name):
    layer = imported(name, log := Log(), CRS=UTM)
    assert (column(layer, "head"), log.warnings) == (HEADS, "")


@pytest.mark.parametrize(
    "name",
    [
        *("dms_bare_spaces.csv", "dms_symbols.csv", "xy_degrees.csv", "nwis_site.rdb"),
        "longitude_west_heading.csv",
    ],
)
def test_the_nine_wells_in_degrees(name):
    layer = imported(name, log := Log())
    assert (len(layer), layer.crs().authid(), log.warnings) == (9, "EPSG:4326", "")
    assert first_place(layer) == pytest.approx((-111.93381, 40.42755), abs=2e-5)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mac_1904.xlsx", ["2024-03-12"]),
        ("serial_dates.csv", ["2024-03-04", "2024-06-15"]),
        ("utf16.csv", ["2024-03-04", "2024-06-15"]),
        ("two_row_dates.xlsx", ["2024-03-12", "2024-06-14"]),
    ],
)
def test_dates(name, expected):
    assert days(imported(name)) == expected


def test_dates_over_depths_and_elevations():
    layer = imported("two_row_dates.xlsx")
    assert (len(layer), column(layer, "Elev")[::2]) == (18, HEADS)
    assert column(layer, "DTW")[:2] == [13.75, 14.05]


def test_national_services():
    levels = imported("nwis_gwlevels.rdb", log := Log())
    assert (len(levels.fields()), column(levels, "sl_lev_va"), log.warnings) == (11, HEADS, "")
    assert column(imported("nwis_partial_dates.rdb"), "lev_dt")[-2:] == ["1958-06", "1949"]
    dino = imported("dino.csv", CRS="EPSG:28992")
    assert column(dino, "Stand (cm t.o.v. NAP)") == list(range(575, 563, -1))
    assert (first_place(dino), days(dino, "Peildatum")[0]) == ((200100, 450200), "2019-01-14")
    ades = imported("ades_chroniques.txt")
    assert (len(ades), ades.crs().authid()) == (9, "EPSG:4326")
    assert first_place(ades) == (4.916192, 44.007542)
    assert first_place(imported("bom_bores.csv")) == (143.991192, -34.692458)


def test_files_of_loggers(tmp_path):
    layer = imported("diver.mon")
    assert (len(layer), column(layer, "location")[0]) == (72, "MW-1")
    assert column(layer, "channel_1")[:2] == [500, 517.4]
    (tmp_path / "a.xle").write_text("<Body_xle/>")
    with pytest.raises(QgsProcessingException, match=r"logger's own file.*export it as CSV"):
        imported(tmp_path / "a.xle")


def test_numbers_with_grouped_digits():
    assert first_place(imported("thousands_in_xy.csv")) == (412456.95, 4479461.92)
    with pytest.raises(QgsProcessingException, match="line 5: there are 5 cells under 4"):
        imported("heads_one_thousands_comma.csv")
    with pytest.raises(QgsProcessingException, match=r"'1.200'.*DECIMAL_MARK"):
        imported("rates_thousands_point.csv")
    assert column(imported("rates_thousands_point.csv", DECIMAL_MARK=2), "rate") == [1200, 850]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("total_row.csv", "14 ('Total')"),
        ("marker_-9999.csv", "-9999 in MW-4"),
        ("zero_coordinates.csv", "MW-4 (row 5) at (0, 0) lies far from the rest"),
        ("lost_minus.csv", "lost its minus sign"),
    ],
)
def test_slips_are_named(name, message):
    imported(name, log := Log())
    assert message in log.notes + log.warnings


def test_the_forms_of_the_us_site():
    wide, long = imported(SITE / "wide.csv"), imported(SITE / "site.xlsx", SHEET="Gauging")
    assert (
        days(wide) == days(long, "Date") == ["2025-03-11", "2025-06-10", "2025-09-16", "2025-12-09"]
    )
    assert sorted(column(wide, "DTW")) == sorted(column(long, "DTW (ft)"))


def test_a_workbooks_times_of_day_and_counts_of_days(tmp_path):
    rows = [["x", "y", "Date", "Time", "Date read"], [1, 2, date(2024, 3, 12), time(13, 30), 43901]]
    rows.append([3, 4, date(2024, 3, 12), time(0, 0), 43901])
    book, old_book = openpyxl.Workbook(), xlwt.Workbook()
    book.epoch, sheet = datetime(1904, 1, 1), old_book.add_sheet("Levels")
    styles = {date: "M/D/YY", time: "h:mm:ss"}
    for r, row in enumerate(rows):
        book.active.append(row)
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, xlwt.easyxf(num_format_str=styles.get(type(cell), "General")))
    book.save(tmp_path / "a.xlsx")
    old_book.save(tmp_path / "a.xls")
    for name in "a.xlsx", "a.xls":
        assert column(imported(tmp_path / name), "Time") == ["13:30:00", "00:00:00"]
    assert days(imported(tmp_path / "a.xlsx"), "Date read") == ["2024-03-12"]


def test_dates_and_numbers_that_a_workbook_holds_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = datetime(1904, 1, 1)
    book.active.append(["x", "y", "date"])
    book.active.append(["412.485,7", 2, "2024/03/12"])
    book.active.append(["412.087", 4, date(2024, 6, 14)])
    book.save(tmp_path / "a.xlsx")
    layer = imported(tmp_path / "a.xlsx")
    assert (column(layer, "x"), days(layer)) == ([412485.7, 412087], ["2024-03-12", "2024-06-14"])


def test_a_row_of_units_becomes_aliases(tmp_path):
    (tmp_path / "a.csv").write_text("name,x,y,head\n,m,m,ft\nA,1,2,3\n")
    saved = run("import_table", INPUT=tmp_path / "a.csv", OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    assert imported(tmp_path / "a.csv").fields().field("head").alias() == "head (ft)"
    if Qgis.versionInt() >= 34000:  # Older GeoPackages hold no aliases.
        assert QgsVectorLayer(saved).fields().field("head").alias() == "head (ft)"
