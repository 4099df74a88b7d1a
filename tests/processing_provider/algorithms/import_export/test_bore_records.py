import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from layers import SOUTH, WEST, Log, column, layer, points, run
from support import EXAMPLES, ROOT, scatter

FIELDS = {"NAME_FIELD": "name", "DATE_FIELD": "date", "VALUE_FIELD": "v", "OUTPUT": "memory:"}


def records(*rows, extra="end"):
    return layer(
        "None", [None] * len(rows), None, **dict(zip(("name", "date", "v", extra), zip(*rows)))
    )


def test_a_snapshot_interpolates_within_the_gap_and_skips_suspect_readings():
    table = records(
        ("a", "2024-01-11", 20, 0),
        ("A", "2024-01-01", 10, 0),
        ("a", "2024-01-04", 99, 1),
        ("b", "2023-01-01", 1, 0),
        ("b", "2025-01-01", 2, 0),
        ("c", "2024-01-05 12:00", 7, 0),
        extra="suspect",
    )
    log = Log()
    found = run("bore_snapshot", log, MEASUREMENTS=table, DATES="2024-01-05, 2024-01-11", **FIELDS)[
        "OUTPUT"
    ]
    assert list(zip(*(column(found, name) for name in ("name", "value", "gap")))) == [
        ("a", 14, 10),
        ("c", 7, 0.5),
        ("a", 20, 0),
    ]
    assert "Left out 3 values for want of readings around the date, of b, c" in log.warnings


def test_a_series_of_snapshots_feeds_drift_kriging(tmp_path):
    """A plane that rises by 1 a day, read on other days at each bore."""
    places, names = scatter(9)[0], [f"<b>{n}" for n in range(9)]
    days = [(n, day + n) for n in range(9) for day in (-9, 70)]
    table = records(
        *(
            (
                names[n],
                str(np.datetime64("2024-01-01") + np.timedelta64(day, "D")),
                float(places[n, 0]) / 100 + day,
            )
            for n, day in days
        )
    )
    series = {
        "START_DATE": "2024-01-01",
        "END_DATE": "2024-03-05",
        "INTERVAL": 1,
        "INTERVAL_UNIT": 1,
    }
    found = run(
        "bore_snapshot",
        MEASUREMENTS=table,
        BORES=points(places + (WEST, SOUTH), name=names),
        **series,
        **FIELDS,
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    target = points([(WEST + 500, SOUTH + 500)], n=[1])
    mapped = run(
        "drift_kriging",
        POINTS=found["OUTPUT"],
        VALUE_FIELD="value",
        EVENT_FIELD="date",
        TARGET_LAYER=target,
        OUTPUT_FEATURES="memory:",
    )
    assert_allclose(column(mapped["OUTPUT_FEATURES"], "value"), [5, 36, 65])
    report = (tmp_path / "r.html").read_text()
    assert report.count("<svg") == 3
    assert "<b>" not in report


def test_the_default_date_is_the_busiest():
    table = records(("a", "2024-01-01", 1), ("b", "2024-01-01", 2), ("a", "2024-02-01", 3))
    assert column(run("bore_snapshot", MEASUREMENTS=table, **FIELDS)["OUTPUT"], "value") == [1, 2]


# Each says: 2 a day for ten days, and then 5 a day for twenty.
KINDS = [
    [("a", "2024-01-01", 20, "2024-01-11"), ("a", "2024-01-11", 100, "2024-01-31")],
    [("a", "2024-01-01", 500), ("a", "2024-01-31", 620), ("a", "2024-01-11", 520)],
    [("a", "2024-01-01", 2), ("a", "2024-01-11", 5)],
    [("a", "2024-01-11", 2), ("a", "2024-01-31", 5)],
]


def pumping(kind, rows, log=None, **more):
    more["END_DATE_FIELD"] = "end" if len(rows[0]) > 3 else None
    return run(
        "bore_pumping", log, MEASUREMENTS=records(*rows), RECORD_TYPE=kind, **FIELDS, **more
    )["OUTPUT"]


@pytest.mark.parametrize("kind", range(4))
@pytest.mark.parametrize(
    "periods",
    [
        {"DATES": "2024-01-06, 2024-01-16, 2024-01-26"},
        {"START_DATE": "2024-01-06", "PERIOD_LENGTHS": "2*10"},
        {"START_DATE": "2024-01-06", "END_DATE": "2024-01-26", "INTERVAL": 10},
    ],
)
def test_every_kind_of_record_gives_the_same_periods(kind, periods):
    found = pumping(kind, KINDS[kind], **periods)
    assert_allclose(
        [column(found, name) for name in ("volume", "rate", "coverage")],
        [[35, 50], [3.5, 5], [1, 1]],
    )


def test_time_units_gaps_and_meter_resets():
    assert_allclose(column(pumping(0, KINDS[0], TIME_UNIT=3), "rate"), [120 / 720])
    assert_allclose(column(pumping(2, KINDS[2], TIME_UNIT=3), "volume"), [480])
    log = Log()
    found = pumping(
        1, [*KINDS[1], ("a", "2024-02-10", 3)], log, DATES="2024-01-21, 2024-02-10, 2024-02-20"
    )
    assert_allclose(
        [column(found, name) for name in ("volume", "coverage")], [[50, np.nan], [0.5, 0]]
    )
    assert "runs back" in log.warnings
    assert "do not cover" in log.warnings
    with pytest.raises(QgsProcessingException, match="Records of a overlap"):
        pumping(0, [*KINDS[0], ("a", "2024-01-20", 1, "2024-01-22")])


def test_a_layer_field_of_words_is_refused():
    with pytest.raises(QgsProcessingException, match="'layer' of a is 'upper'"):
        pumping(2, KINDS[2], BORES=points([[0, 0]], name=["a"], layer=["upper"]))


def test_the_sites_wells_sum_to_the_cells_and_flows_of_its_model():
    site = ROOT / "tests" / "data" / "site"
    rows = [
        line.split(",")
        for line in (EXAMPLES / "site" / "pumping_wells.csv").read_text().split()[1:]
    ]
    bores = {row[0]: (float(row[1]), float(row[2])) for row in rows}
    found = run(
        "bore_pumping",
        MEASUREMENTS=EXAMPLES / "site" / "pumping_wells.csv",
        **{**FIELDS, "VALUE_FIELD": "rate"},
        BORES=points(list(bores.values()), name=list(bores), layer=[2] * 4),
        RECORD_TYPE=3,
        START_DATE="2023-12-31",
        PERIOD_LENGTHS="1 30",
        MODEL_GRID=EXAMPLES / "site/site.dis.grb",
        OUTPUT_CELLS="memory:",
    )["OUTPUT_CELLS"]
    expected = json.loads((site / "expected.json").read_text())["dis"]
    assert column(found, "node")[:4] == sorted(expected["well_nodes"].values())
    flows = np.sum(list(expected["net_flow_by_zone"]["WEL"].values()), axis=0)
    assert_allclose(np.reshape(column(found, "rate"), (2, 4)).sum(axis=1), -flows[:2])
