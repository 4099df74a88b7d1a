"""Units, depths and times of the measurements that are compared with a model."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from layers import UTM, Log, column, layer, points, run
from support import EXAMPLES

SITE = EXAMPLES / "site"
PLACE = (412324.44, 4478789.15)
PILOTS = np.add(PLACE, [(0, 0), (300, 0), (0, 300)])
FOOT = 0.3048
MODEL = {"MODEL_GRID": SITE / "site.dis.grb", "START_DATE": "2023-12-31"}


def readings(crs=UTM, **columns):
    count = len(next(iter(columns.values())))
    defaults = {"name": ["a"] * count, "layer": [2] * count, "date": ["2024-01-01"] * count}
    return points([PLACE] * count, crs, **{**defaults, **columns})


def sample(table, field, log=None, **more):
    given = {"POINTS": table, "MEASUREMENTS": table, "VALUE_FIELD": field, "TIME_FIELD": "date"}
    parameters = {**MODEL, "RESULT_FILE": SITE / "site.hds", "OUTPUT": "memory:", **given, **more}
    return run("modflow_sample", log, **parameters)["OUTPUT"]


def observations(folder, log=None, **more):
    """The time, value and weight of each observation of a PEST case."""
    pilots = points(PILOTS, k=[1, 2, 3])
    parameters = {**MODEL, "POINTS": pilots, "VALUE_FIELD": "k", "MODEL_COMMAND": "mf6", **more}
    run("pest_setup", log, OUTPUT=folder, **parameters)
    rows = list(csv.reader((folder / "observations.csv").read_text().splitlines()))[1:]
    return [[float(cell) for cell in row[2:]] for row in rows]


@pytest.mark.parametrize(
    ("columns", "more", "metres"),
    [
        ({"v": [4600]}, {}, 4600),
        ({"v": [4600]}, {"HEAD_UNIT": "ft"}, 4600 * FOOT),
        ({"head_ft": [4600]}, {}, 4600 * FOOT),
        ({"dtw_ft": [20], "toc": [4620]}, {"REFERENCE_FIELD": "toc"}, 4600 * FOOT),
    ],
)
def test_measured_heads_are_brought_into_the_models_unit(tmp_path, columns, more, metres):
    table, field, log = readings(**columns), next(iter(columns)), Log()
    assert_allclose(column(sample(table, field, log, **more), "measured"), [metres])
    given = {"MEASUREMENTS": table, "HEAD_FIELD": field, "TIME_FIELD": "date", "HEAD_ERROR": 2}
    weight = 4600 / metres / 2
    assert_allclose(observations(tmp_path, log, **given, **more), [[1, metres, weight]])
    assert not log.warnings


def test_a_model_with_no_crs_has_no_unit(tmp_path):
    (tmp_path / "grid.spc").write_text(f"4 4\n{PLACE[0] - 100} {PLACE[1] + 700} 0\n4*200\n4*200\n")
    unplaced = {"MODEL_GRID": tmp_path / "grid.spc", "POINTS": points(PILOTS, None, k=[1, 2, 3])}
    given = {
        "MEASUREMENTS": readings(None, h_ft=[4600]),
        "HEAD_FIELD": "h_ft",
        "TIME_FIELD": "date",
    }
    log = Log()
    assert observations(tmp_path / "case", log, **unplaced, **given)[0][1] == 4600
    assert "are not converted" in log.notes


def test_the_report_has_the_unit(tmp_path):
    sample(readings(head_ft=[4600]), "head_ft", OUTPUT_REPORT=tmp_path / "r.html")
    assert "Mean residual (m)" in (tmp_path / "r.html").read_text()


def test_times_of_day_and_zones_give_model_times(tmp_path):
    table = readings(h=[1403, 1404], Time=["06:00", "18:00"])
    assert column(sample(table, "h"), "time") == [1.25, 1.75]
    given = {"MEASUREMENTS": table, "HEAD_FIELD": "h", "TIME_FIELD": "date"}
    assert [row[0] for row in observations(tmp_path, **given)] == [1.25, 1.75]
    assert "--extrapolation=1.0" in (tmp_path / "forward_run.py").read_text()
    zoned = readings(h=[1403], date=["2024-01-01T00:00Z"])
    assert column(sample(zoned, "h", START_DATE="2023-12-31T00:00+06:00"), "time") == [1.25]


def test_a_time_of_day_does_not_push_a_measurement_off_the_models_last_date():
    last = sample(readings(h=[1403]), "h", TIME_FIELD=None)
    day = column(last, "date")[0].toString("yyyy-MM-dd")
    found = sample(readings(h=[1403], date=[day], Time=["10:00"]), "h")
    assert column(found, "value") == column(last, "value")


@pytest.mark.parametrize("start", ["1964-12-31", "31-Dec-64", "2064-12-31"])
def test_two_digit_years_follow_the_models_start(start):
    table = readings(h=[1403, 1404], date=["1-Jan-65", "1958-06"])
    assert column(sample(table, "h", START_DATE=start), "time") == [1]


def test_different_quantities_are_refused(tmp_path):
    table = readings(v=[12, 1403], what=["DTW", "Elevation"])
    with pytest.raises(QgsProcessingException, match="'what' tells them apart"):
        sample(table, "v")
    with pytest.raises(QgsProcessingException, match="'what' tells them apart"):
        observations(tmp_path, MEASUREMENTS=table, HEAD_FIELD="v", TIME_FIELD="date")


@pytest.mark.parametrize(
    ("field", "more", "flow"),
    [
        ("q", {}, -2),
        ("q", {"RATE_UNIT": "L/s"}, -172.8),
        ("q_lps", {}, -172.8),
        ("q_lps", {"START_DATE": None, "TIME_UNIT": 1}, -0.002),
        ("q_lps", {"START_DATE": None}, -2),
    ],
)
def test_measured_flows_are_brought_into_the_models_units(tmp_path, field, more, flow):
    flows = layer("None", [None], None, term=["RIV"], t=[1], **{field: [-2]})
    given = {"FLOWS": flows, "FLOW_FIELD": field, "FLOW_TERM_FIELD": "term", "FLOW_TIME_FIELD": "t"}
    found = observations(tmp_path, log := Log(), FLOW_ERROR=1, **given, **more)
    assert_allclose(found, [[1, flow, -2 / flow]])
    assert ("RATE_UNIT" in log.warnings) == (field == "q_lps" and flow == -2)


@pytest.mark.parametrize(("start", "heading"), [("2023-12-31", "Net (m³/d)<"), (None, "Net<")])
def test_a_budget_report_names_its_unit_only_if_it_is_known(tmp_path, start, heading):
    given = {**MODEL, "START_DATE": start, "BUDGET_FILE": SITE / "site.cbc", "TIME": "1"}
    run("modflow_budget", OUTPUT_REPORT=tmp_path / "r.html", **given)
    assert heading in (tmp_path / "r.html").read_text("utf-8")


def test_the_reference_may_be_a_field_of_the_bores():
    found = sample(readings(dtw=[7]), "dtw", POINTS=readings(toc=[1410]), REFERENCE_FIELD="toc")
    assert column(found, "measured") == [1403]
