"""Units and depths in bores' records."""

import pytest
from numpy.testing import assert_allclose

from layers import Log, column, layer, opened, points, run

FIELDS = {"NAME_FIELD": "name", "DATE_FIELD": "date"}
TEN_DAYS = {"date": "2024-01-01", "end": "2024-01-11"}


def record(**cells):
    return layer(
        "None", [None], None, **{name: [cell] for name, cell in {"name": "a", **cells}.items()}
    )


@pytest.mark.parametrize("ending", ["gpkg", "shp", "csv"])
@pytest.mark.parametrize("in_bores", [False, True])
def test_a_snapshot_turns_depths_into_heads_and_keeps_their_unit(tmp_path, ending, in_bores):
    found = run(
        "bore_snapshot",
        log := Log(),
        MEASUREMENTS=record(date="2024-01-01", dtw_ft=12.5, **({} if in_bores else {"toc": 100})),
        BORES=points([(1, 2), (3, 4)], name=["b", "A"], toc=[50, 100 if in_bores else 70]),
        VALUE_FIELD="dtw_ft",
        REFERENCE_FIELD="toc",
        OUTPUT=tmp_path / f"heads.{ending}",
        **FIELDS,
    )["OUTPUT"]
    assert (float(*column(found, "value")), *column(found, "unit")) == (87.5, "ft")
    assert not log.warnings
    again = run(
        "bore_snapshot", MEASUREMENTS=found, VALUE_FIELD="value", OUTPUT="memory:", **FIELDS
    )
    assert column(again["OUTPUT"], "unit") == ["ft"]


def test_a_snapshot_states_a_unit_only_if_it_has_one(tmp_path):
    plain = {
        "MEASUREMENTS": record(date="2024-01-01", v=1),
        "VALUE_FIELD": "v",
        "OUTPUT": "memory:",
    }
    assert run("bore_snapshot", **plain, **FIELDS)["OUTPUT"].fields().names()[-1] == "gap"
    run("bore_snapshot", HEAD_UNIT="ft", OUTPUT_REPORT=tmp_path / "r.html", **plain, **FIELDS)
    assert "Hydrographs of v (ft)" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("kind", "heading", "more", "volume", "rate"),
    [
        (2, "Rate (gpm)", {}, (72_000, "gal"), (5, "gpm")),
        (2, "Rate (gpm)", {"TIME_UNIT": 3}, (72_000, "gal"), (5, "gpm")),
        (2, "q", {"RATE_UNIT": "L/s"}, (4_320_000, "L"), (5, "L/s")),
        (2, "q", {"RATE_UNIT": "MGD"}, (50e6, "gal"), (5, "MGD")),
        (2, "q", {"RATE_UNIT": "igpm"}, (72_000, "igal"), (5, "igpm")),
        (2, "q", {"RATE_UNIT": "ML/d"}, (50, "ML"), (5, "ML/d")),
        (2, "q", {"RATE_UNIT": "acre-ft/yr"}, (50 / 365.25, "acre-ft"), (5, "acre-ft/yr")),
        (2, "q_m3h", {}, (1200, "m3"), (5, "m3/h")),
        (0, "Volume (ML)", {}, (5, "ML"), (0.5, "ML/d")),
        (0, "Volume (ML)", {"TIME_UNIT": 3}, (5, "ML"), (5 / 240, "ML/h")),
        (0, "Volume (ML)", {"RATE_UNIT": "m3/d"}, (5, "ML"), (500, "m3/d")),
        (0, "v", {"RATE_UNIT": "gpm"}, (5, "gal"), (5 / 14_400, "gpm")),
    ],
)
def test_volumes_and_mean_rates_in_stated_units(kind, heading, more, volume, rate, tmp_path):
    (tmp_path / "q.csv").write_text(f"name,date,end,{heading}\na,2024-01-01,2024-01-11,5\n")
    found = run(
        "bore_pumping",
        log := Log(),
        MEASUREMENTS=tmp_path / "q.csv",
        VALUE_FIELD=heading,
        END_DATE_FIELD="end",
        RECORD_TYPE=kind,
        OUTPUT="memory:",
        **FIELDS,
        **more,
    )["OUTPUT"]
    for name, (number, unit) in ("volume", volume), ("rate", rate):
        assert_allclose(column(found, name), [number])
        assert column(found, f"{name}_unit") == [unit]
    assert "Volumes are in" in log.notes
    assert not log.warnings


def test_rates_that_are_read_as_volumes_get_a_warning(tmp_path):
    given = {
        "MEASUREMENTS": record(**TEN_DAYS, q_gpm=5),
        "VALUE_FIELD": "q_gpm",
        "END_DATE_FIELD": "end",
    }
    run("bore_pumping", log := Log(), OUTPUT="memory:", **given, **FIELDS)
    assert "is in gpm, but it is read as volumes" in log.warnings
    bores = points([(1, 2)], name=["a"])
    found = run(
        "bore_pumping", RECORD_TYPE=2, BORES=bores, OUTPUT=tmp_path / "q.shp", **given, **FIELDS
    )
    assert next(opened(found["OUTPUT"]).getFeatures()).attributes()[-2:] == ["gal", "gpm"]


def test_an_injection_of_99_is_no_marker():
    rows = {"name": list("abcde"), "date": ["2024-01-01"] * 5, "q": [120, 80, 150, 60, -99]}
    given = {"MEASUREMENTS": layer("None", [None] * 5, None, **rows), "VALUE_FIELD": "q", **FIELDS}
    found = run("bore_pumping", RECORD_TYPE=2, END_DATE="2024-01-02", OUTPUT="memory:", **given)
    assert column(found["OUTPUT"], "rate") == rows["q"]
