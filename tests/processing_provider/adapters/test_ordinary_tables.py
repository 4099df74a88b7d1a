"""Sound tables that resemble faulty ones, and must be read just as they are written."""

import numpy as np
import pytest

from layers import Log, column, points, run

WELLS = "A,0,0,1\nB,100,0,2\nC,0,100,3\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def values_at(source, places, log=None, **settings):
    """Inverse distance is exact at its points, so this shows which rows were read."""
    job = {"POINTS": source, "VALUE_FIELD": "v", "TARGET_LAYER": points(places, None), **settings}
    return column(
        run("inverse_distance", log, **job, OUTPUT_FEATURES="memory:")["OUTPUT_FEATURES"], "value"
    )


@pytest.mark.parametrize(
    "text",
    [
        "source,x,y,v\nslug,0,0,1\nmean,100,0,2\nslug,0,100,3\n",
        "season,x,y,v\nwet,0,0,1\nwet,9,9,1\nwet,9,5,1\naverage,100,0,2\naverage,0,100,3\n",
        "name,x,y,v,note\nA,0,0,1\nB,100,0,2,redrilled, 2019\nC,0,100,3\n",
        "name,x,y,v\n# 1,0,0,1\n# 2,100,0,2\n# 3,0,100,3\n",
        'name,x,y,v,note\nA,0,0,1,"readings:\n1,2,3,4,5\nok"\nB,100,0,2,\nC,0,100,3,\n',
        "name,x,y,v,suspect\nA,0,0,1,\nB,100,0,2,maybe\nC,0,100,3,\n",
    ],
)
def test_no_row_is_lost(saved, text):
    assert values_at(saved(text), [(0, 0), (100, 0), (0, 100)], log := Log()) == [1, 2, 3]
    assert "skipped" not in log.warnings


def test_rows_may_omit_an_empty_last_cell(saved):
    text = "name,x,y,v,note\nA,1100,1200,5\nB,900,850,4,ok\nC,1500,1700,3\n"
    assert values_at(saved(text), [(900, 850)]) == [4]


def test_a_table_of_targets_keeps_every_row(saved):
    targets = saved("name,x,y\nA,0,0\nB,,\nC,100,0\nMean,0,100\n", "targets.csv")
    found = values_at(saved(f"name,x,y,v\n{WELLS}"), [(0, 0)], TARGET_LAYER=targets)
    np.testing.assert_array_equal(found, [1, np.nan, 2, 3])


def test_a_small_plot_far_from_its_origin_is_not_in_degrees(saved):
    text = "x,y,v\n100.00,50.00,1\n100.20,50.00,2\n100.00,50.20,3\n"
    result = run("cross_validate", POINTS=saved(text), VALUE_FIELD="v", OUTPUT="memory:")
    assert not result["OUTPUT"].crs().isValid()


@pytest.mark.parametrize(
    ("values", "log_transform"), [([1e-6, 0.01, 30, 999], True), ([20, 200, 420, -99], False)]
)
def test_a_value_that_is_not_far_from_the_rest_is_no_marker(values, log_transform):
    places = [(0, 0), (100, 0), (0, 100), (100, 100)]
    found = values_at(points(places, None, v=values), places, LOG_TRANSFORM=log_transform)
    assert found == pytest.approx(values)


@pytest.mark.parametrize(
    ("headings", "extra", "gradient", "is_doubtful"),
    [
        ("x (m),y (m),head,diameter,unit", ",2,in", 0.01, False),
        ("x (cm),y (cm),head (cm)", "", 0.01, False),
        ("x (m),y (m),head (cm)", "", 0.0001, False),
        ("x,y,head (cm)", "", 0.01, True),
    ],
)
def test_units_with_no_crs(saved, headings, extra, gradient, is_doubtful, tmp_path):
    rows = "".join(
        f"{x},{y},{9 - x / 100}{extra}\n"
        for x, y in [(0, 0), (100, 0), (0, 100), (70, 80), (9, 40)]
    )
    log = Log()
    job = {"POINTS": saved(f"{headings}\n{rows}"), "VALUE_FIELD": headings.split(",")[2]}
    result = run(
        "drift_kriging", log, **job, EXTENT="0,100,0,100", CELL_SIZE=10, OUTPUT=tmp_path / "h.tif"
    )
    assert result["GRADIENT"] == pytest.approx(gradient)
    assert ("have no CRS" in log.warnings) == is_doubtful
    ends = run(
        "track_particles",
        HEADS=result["OUTPUT"],
        STARTS=points([(50, 50)], None),
        CONDUCTIVITY=1,
        POROSITY=0.2,
        OUTPUT_ENDPOINTS="memory:",
    )
    assert column(ends["OUTPUT_ENDPOINTS"], "time") == pytest.approx([50 * 0.2 / gradient])


def test_a_duration_is_no_time_of_day(saved):
    text = "name,x,y,date,Time (years),v\nA,0,0,2020-01-01,0,10\nA,0,0,2020-01-31,0.082,13\n"
    job = {"NAME_FIELD": "name", "DATE_FIELD": "date", "VALUE_FIELD": "v", "DATES": "2020-01-11"}
    result = run("bore_snapshot", MEASUREMENTS=saved(text), **job, OUTPUT="memory:")
    assert column(result["OUTPUT"], "value") == pytest.approx([11])


def test_a_remark_whose_lines_look_like_rows_gets_a_warning(saved):
    text = 'name,x,y,v,note\nA,0,0,1,"read\nin 2018, 2019, 2020, 2021, and 2022"\nB,100,0,2,\n'
    values_at(saved(text), [(0, 0)], log := Log())
    assert "a quote in row 2 may open a remark" in log.warnings


def test_planned_readings_with_two_digit_years_follow_a_date_typed_in_full(saved):
    text = "name,x,y,date,v\nA,0,0,01-Jan-65,10\nA,0,0,31-Jan-65,13\n"
    job = {"NAME_FIELD": "name", "DATE_FIELD": "date", "VALUE_FIELD": "v", "DATES": "2065-01-11"}
    result = run("bore_snapshot", MEASUREMENTS=saved(text), **job, OUTPUT="memory:")
    assert column(result["OUTPUT"], "value") == pytest.approx([11])
