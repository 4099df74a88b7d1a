"""Dates, times and repeated rows, as loggers and water-level services give them."""

from datetime import datetime

import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsFeature, QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime, Qt

from layers import SOUTH, WEST, Log, column, layer, points, run
from support import ROOT, scatter

FAULTS = ROOT / "tests" / "data" / "faults"
FIELDS = {"NAME_FIELD": "name", "DATE_FIELD": "date", "VALUE_FIELD": "head", "OUTPUT": "memory:"}


def table(**columns):
    count = len(next(iter(columns.values())))
    return layer("None", [None] * count, None, **{"name": ["a"] * count, **columns})


def snapshot(measurements, log=None, **more):
    return run("bore_snapshot", log, MEASUREMENTS=measurements, **{**FIELDS, **more})["OUTPUT"]


def dates(output, name="date"):
    return [moment.toPyDateTime() for moment in column(output, name)]


@pytest.mark.parametrize("typed", [None, "1965-03-14", "14-Mar-65"])
def test_two_digit_years_of_readings_are_in_the_past(typed):
    found = snapshot(FAULTS / "old_two_digit_years.csv", log := Log(), DATES=typed)
    assert dates(found) == [datetime(1965, 3, 14)] * 9
    assert "1965" in log.notes


def test_planned_pumping_keeps_its_century():
    year = datetime.now().year + 3
    plan = table(date=[f"1-Jan-{year % 100}"], head=[2])
    found = run("bore_pumping", MEASUREMENTS=plan, RECORD_TYPE=2, END_DATE="1-Jan-68", **FIELDS)
    assert [dates(found["OUTPUT"], name)[0].year for name in ("start", "end")] == [year, 2068]


def test_partial_dates_are_skipped_in_readings_and_refused_if_typed():
    readings = table(date=["1958-06", "1949", "2024-03-12", "1958-06-00"], head=[1, 2, 3, 4])
    log = Log()
    assert column(snapshot(readings, log), "value") == [3]
    assert "'1958-06', which gives no day" in log.notes
    assert not log.warnings
    with pytest.raises(QgsProcessingException, match=r"DATES.* holds '2024-06'"):
        snapshot(readings, DATES="2024-03-12, 2024-06")
    run("bore_pumping", log, MEASUREMENTS=readings, RECORD_TYPE=2, END_DATE="2024-04-01", **FIELDS)
    assert "no day are left out, for a" in log.warnings


@pytest.mark.parametrize(
    ("first", "second", "typed", "value"),
    [
        ("2024-05-01T00:00:00Z", "2024-05-02T00:00:00Z", "2024-05-01T12:00:00+10:00", 12),
        ("2024-05-01T00:00:00Z", "2024-05-02T00:00:00Z", "2024-05-01 12:00", 22),
        ("2024-05-01T00:00:00+10:00", "2024-05-02T00:00:00+10:00", "2024-05-01 12:00", 22),
        ("2024-05-01T00:00:00+10:00", "2024-05-01T14:00:00Z", "2024-05-01 12:00", 22),
        ("2024-05-01T00:00:00+10:00", "2024-05-02T01:00:00+11:00", "2024-05-01T02:00Z", 22),
        ("2024-05-01T00:00:00Z", "2024-05-02T00:00:00", "2024-05-01T12:00-05:00", 27),
        ("2024-05-01T00:00:00", "2024-05-02T00:00:00", "2024-05-01T12:00+10:00", 22),
    ],
)
def test_time_zones_count_in_text_and_in_date_cells(first, second, typed, value, tmp_path):
    stored = QgsVectorLayer(
        "None?field=name:string&field=date:datetime&field=head:double", "s", "memory"
    )
    for text, head in (first, 10), (second, 34):
        feature = QgsFeature(stored.fields())
        feature.setAttributes(["a", QDateTime.fromString(text, Qt.DateFormat.ISODate), head])
        stored.dataProvider().addFeatures([feature])
    (tmp_path / "t.csv").write_text(f"name,date,head\na,{first},10\na,{second},34\n")
    for readings in table(date=[first, second], head=[10, 34]), stored, tmp_path / "t.csv":
        found = snapshot(readings, DATES=typed)
        assert_allclose(column(found, "value"), [value])
        assert dates(found) == [datetime.fromisoformat(typed[:16])]


def test_a_round_with_offsets_is_the_event_of_its_local_date():
    places = scatter(9)[0]
    times = [f"2024-05-01T08:0{n}:00+10:00" for n in range(8)] + ["2024-04-30T22:30:00Z"]
    mapped = run(
        "drift_kriging",
        POINTS=points(places + (WEST, SOUTH), head=places[:, 0] / 100, date=times),
        VALUE_FIELD="head",
        EVENT_FIELD="date",
        TARGET_LAYER=points([(WEST + 500, SOUTH + 500)], n=[1]),
        OUTPUT_FEATURES="memory:",
    )
    assert column(mapped["OUTPUT_FEATURES"], "event") == ["2024-05-01"]


def test_a_logger_file_with_its_times_in_a_second_column():
    found = snapshot(
        FAULTS / "date_and_time_columns.csv",
        log := Log(),
        DATE_FIELD="Date",
        VALUE_FIELD="level",
        DATES="2024-03-14 00:00",
    )
    assert_allclose(column(found, "value"), [6.733])
    assert "'Time' gives the time of day of 'Date'" in log.notes
    assert not log.warnings


@pytest.mark.parametrize(
    ("more", "value"),
    [
        ({"Time": ["6:00 am", "6:00 PM"]}, 16),
        ({"SampleTime": ["0600", "1800"]}, 16),
        ({"Uhrzeit": [0.25, 0.75]}, 16),
        ({"time_hhmm": [600, 1800]}, 16),
        ({"Time": ["1899-12-30 06:00", "1899-12-30 18:00"]}, 16),
        ({"Time": ["", "24:00"]}, 19),
        ({"tm": ["06:00", "08:00"], "tz_cd": ["AEST", "UTC"]}, 16),
        ({"elapsed_time": ["06:00", "18:00"]}, 22),
        ({"time": [100, 200]}, 22),
    ],
)
def test_times_of_day_are_found_by_heading_and_content(more, value):
    readings = table(date=["2024-05-01"] * 2, head=[10, 34], **more)
    assert_allclose(column(snapshot(readings, DATES="2024-05-01 09:00"), "value"), [value])


def test_volumes_have_a_time_for_their_start_and_for_their_end():
    day = ["2024-05-01"]
    records = table(
        start_date=day, end_date=day, start_time=["06:00"], end_time=["18:00"], head=[5]
    )
    fields = {**FIELDS, "DATE_FIELD": "start_date", "END_DATE_FIELD": "end_date"}
    assert_allclose(
        column(run("bore_pumping", MEASUREMENTS=records, **fields)["OUTPUT"], "rate"), [10]
    )


def test_different_quantities_are_refused_and_true_repeats_averaged():
    fields = {"NAME_FIELD": "bore_id", "DATE_FIELD": "bore_date", "VALUE_FIELD": "result"}
    with pytest.raises(QgsProcessingException, match=r"GW0 has several.*'obs_point_datum'"):
        snapshot(FAULTS / "bom_level.csv", **fields)
    twice = {"date": ["2024-05-01"] * 2, "head": [118.3, 117.4]}
    with pytest.raises(QgsProcessingException, match=r"'parameter_cd'.*62611, 62610"):
        snapshot(table(**twice, parameter_cd=[62611, 62610]))
    found = snapshot(table(**twice, id=[1, 2], method=["tape", "logger"]), log := Log())
    assert_allclose(column(found, "value"), [117.85])
    assert "averaged, for a" in log.warnings


def test_a_no_data_marker_is_not_interpolated():
    found = snapshot(FAULTS / "marker_in_series.csv", DATES="2024-03-12 22:00")
    assert_allclose(column(found, "value"), [118.2])


def test_a_spreadsheets_days_with_times_of_day(tmp_path):
    (tmp_path / "t.csv").write_text("name,date,time,head\na,45413,06:00,10\na,45413,18:00,34\n")
    assert_allclose(column(snapshot(tmp_path / "t.csv", DATES="2024-05-01 09:00"), "value"), [16])


@pytest.mark.parametrize("typed", [None, "2024-03-12"])
def test_the_files_of_the_us_geological_survey(typed):
    fields = {"NAME_FIELD": "site_no", "DATE_FIELD": "lev_dt", "VALUE_FIELD": "sl_lev_va"}
    files = {"measurements": FAULTS / "nwis_partial_dates.rdb", "BORES": FAULTS / "nwis_site.rdb"}
    found = snapshot(log=(log := Log()), DATES=typed, **files, **fields)
    levels = [118.33, 116.23, 117.53, 120.67, 120.66, 119.74, 119.12, 119.72, 118.11]
    assert_allclose(column(found, "value"), levels)
    assert dates(found) == [datetime(2024, 3, 12)] * 9
    assert "'1958-06', which gives no day" in log.notes
    assert not log.warnings


def test_kriging_skips_a_partial_date_with_a_note():
    places = scatter(9)[0]
    days = ["2024-05-01"] * 8 + ["1958-06"]
    given = points(places + (WEST, SOUTH), head=places[:, 0] / 100, date=days)
    fields = {"VALUE_FIELD": "head", "EVENT_FIELD": "date", "OUTPUT_FEATURES": "memory:"}
    run("drift_kriging", log := Log(), POINTS=given, TARGET_LAYER=given, **fields)
    assert "'1958-06', which gives no day" in log.notes
