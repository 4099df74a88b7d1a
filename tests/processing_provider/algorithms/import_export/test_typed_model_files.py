"""PEST's text files as people type them, and as other programs write them."""

from pathlib import Path

import pytest
from qgis.core import QgsProcessingException

from layers import column, run

FAULTS = Path(__file__).parents[3] / "data/faults"


def imported(file, **settings):
    return run("import_model_file", INPUT=file, OUTPUT="TEMPORARY_OUTPUT", **settings)["OUTPUT"]


def saved(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def first_pilot_point(file):
    feature = next(imported(file).getFeatures())
    return [*feature.geometry().asPoint(), feature["zone"], feature["value"]]


def test_digits_that_are_grouped_between_tabs():
    assert first_pilot_point(FAULTS / "grouped_digits.pts") == [412456.95, 4479461.92, 1, 32.53]


@pytest.mark.parametrize(
    "line",
    [
        "pp1,412 456.95,4 479 461.92,1,325.5",
        "pp1 412\xa0456,95 4\xa0479\xa0461,92 1 325,5",
        "pp1\t412\u202f456.95\t4\u202f479\u202f461.92\t1\t325.5",
        "pp1\t412456.95\t4479461.92\t1 325.5",
    ],
)
def test_a_blank_groups_digits_only_where_the_file_shows_it(tmp_path, line):
    assert first_pilot_point(saved(tmp_path, "a.pts", line)) == [412456.95, 4479461.92, 1, 325.5]


def test_digits_that_are_grouped_between_blanks_are_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match="line 1: there are more numbers"):
        imported(saved(tmp_path, "a.pts", "pp1 412 456,95 4 479 461,92 1 32,53"))


def test_negative_numbers_that_touch():
    cells = imported(FAULTS / "touching_negatives.ref", MODEL_GRID=FAULTS / "grid.spc")
    assert column(cells, "value") == [-15, -25, -35, -45, -55] * 4


@pytest.mark.parametrize(
    ("name", "row", "values"),
    [
        ("a.ref", " 1.500E+01-2.500D-01 3.5-100", [15, -0.25, 3.5e-100]),
        ("a.ref", "1.500E+012.500E+01 -3.50E+01", [15, 25, -35]),
        ("a.ref", "  15.0001250.0003500.125", [15, 1250, 3500.125]),
        ("a.txt", "-15.000-100.000-2.5", [-15, -100, -2.5]),
        ("a.inf", "-1-1-100", [-1, -1, -100]),
        ("a.inf", " 1-1 0", [1, -1, 0]),
    ],
)
def test_other_numbers_that_touch(tmp_path, name, row, values):
    cells = imported(saved(tmp_path, name, f"3 2\n{row}\n{row}\n"))
    assert column(cells, "value") == values * 2


def test_the_advice_on_a_word_for_a_value_works(tmp_path):
    with pytest.raises(
        QgsProcessingException, match=r"line 1: the value is 'high'.*remove that line"
    ):
        imported(FAULTS / "word_for_value.pts")
    samples = "a 13/01/2024 00:00:00 {}\na 14/01/2024 00:00:00 5\n"
    with pytest.raises(QgsProcessingException, match=r"line 1: the value is 'high'.*write n/a"):
        imported(saved(tmp_path, "a.smp", samples.format("high")))
    assert column(imported(saved(tmp_path, "a.smp", samples.format("n/a"))), "value")[1] == 5


@pytest.mark.parametrize("name", ["1", "pp1", "PP"])
def test_a_pp_file_of_pilot_points_is_not_taken_for_cards(tmp_path, name):
    text = f"{name} 4.1245695E+005 4.47946192E+006 1 3.0E+001\n2 412556.95 4479361.92 1 12\n"
    assert first_pilot_point(saved(tmp_path, "a.pp", text)) == [412456.95, 4479461.92, 1, 30]


def test_headings_may_put_the_value_before_the_zone(tmp_path):
    assert first_pilot_point(FAULTS / "value_before_zone.pts") == [412456.95, 4479461.92, 1, 30]
    for headings in "id,E,N,K (m/d),Zone", "name,x,y,parval1,material":
        assert first_pilot_point(saved(tmp_path, "a.pts", f"{headings}\np,5,6,30,1")) == [
            5,
            6,
            1,
            30,
        ]
    for headings in "name,x,y,zone,k_horizontal", "name,x,y,zone,zone_value", "a,b,c,d,e":
        assert first_pilot_point(saved(tmp_path, "a.pts", f"{headings}\np,5,6,30,1")) == [
            5,
            6,
            30,
            1,
        ]


def test_a_name_with_a_blank_is_refused_unless_it_is_quoted(tmp_path):
    local = saved(tmp_path, "local.crd", "MW1 310 220\nPZ 2 280 190\n")
    every = saved(tmp_path, "every.crd", "name x y layer\nPZ 2 412282 4478939\n")
    for file in FAULTS / "name_with_blank.crd", local, every:
        with pytest.raises(QgsProcessingException, match="line 2: the name 'PZ 2' seems"):
            imported(file)
    mended = saved(tmp_path, "a.crd", 'MW1 10 20\n"PZ 2" 280 190\nMW3 30 10 2\n')
    assert column(imported(mended), "name") == ["MW1", "PZ 2", "MW3"]


def test_a_row_of_totals_is_no_bore(tmp_path):
    with pytest.raises(QgsProcessingException, match="line 3: this is a row of totals"):
        imported(saved(tmp_path, "a.crd", "a,10,20\nb,30,40\nTotal,40,60\n"))
