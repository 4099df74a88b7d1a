import tracemalloc
from datetime import date, datetime

import numpy as np
import pytest

from aquikrig.core.errors import InputError


def cells(table, heading):
    return list(table.column(heading).cells)


@pytest.mark.parametrize(
    "top",
    [
        "Well,x,y,2024-03-12,,2024-06-14,\n,,,DTW,Elev,DTW,Elev",
        ",,,2024-03-12,,2024-06-14,\nWell,x,y,DTW,Elev,DTW,Elev",
        ",,Date:,,2024-03-12,,2024-06-14\nWell,x,y,DTW,Elev,DTW,Elev",
        "Well,x,y,2024-03-12,2024-03-12,2024-06-14,2024-06-14\nWell,x,y,DTW,Elev,DTW,Elev",
        "Levels\nWell,Place,,2024-03-12,,2024-06-14,\n,x,y,DTW,Elev,DTW,Elev\n,m,m,ft,ft,ft,ft",
    ],
)
def test_dates_over_variables(read, top):
    table = read(f"{top}\nA,1,2,3.5,96.5,4.5,95.5\nB,5,6,,,7.5,92.5\n")
    assert table.headings == ["Well", "x", "y", "date", "DTW", "Elev"]
    assert cells(table, "date") == [date(2024, 3, 12), date(2024, 6, 14), date(2024, 6, 14)]
    assert (cells(table, "DTW"), cells(table, "Elev")) == ([3.5, 4.5, 7.5], [96.5, 95.5, 92.5])
    assert table.places.tolist() == list(table.each_place()) == [[1, 2], [1, 2], [5, 6]]
    assert table.unit_texts.get("DTW") == ("ft" if "ft" in top else None)
    assert not read.warnings


@pytest.mark.parametrize(
    "top",
    [
        "Well,x,y,DTW,,Elev,\n,,,2024-03-12,2024-06-14,2024-03-12,2024-06-14",
        ",,,DTW,,Elev,\nWell,x,y,2024-03-12,2024-06-14,2024-03-12,2024-06-14",
    ],
)
def test_variables_over_dates(read, top):
    table = read(f"{top}\nA,1,2,3.5,4.5,96.5,95.5\n")
    assert (cells(table, "DTW"), cells(table, "Elev")) == ([3.5, 4.5], [96.5, 95.5])


@pytest.mark.parametrize(
    "top",
    [
        "Well,x,y,DTW (ft) 3/11/2025,DTW (ft) 9/16/2025",
        "Well,x,y,DTW (ft),\n,,,3/11/2025,9/16/2025",
        "Well,x,y,3/11/2025,9/16/2025\n,,,DTW (ft),DTW (ft)",
    ],
)
def test_a_unit_stays_in_the_name_of_a_variable(read, top):
    table = read(f"{top}\nA,1,2,3.5,4.5\n")
    assert table.headings == ["Well", "x", "y", "date", "DTW (ft)"]


def test_a_unit_that_is_merged_over_dates(read):
    table = read(",,,DTW (ft),\nWell,x,y,3/11/2025,9/16/2025\nA,1,2,3.5,4.5\n")
    assert table.unit_texts == {"value": "ft"}


def test_dated_columns_in_different_units_stay_apart(read):
    table = read("Well,x,y,2024-01-01,2024-02-01\n,,,ft,m\nA,1,2,10,3\n")
    assert (cells(table, "value (ft)"), cells(table, "value (m)")) == ([10, None], [None, 3])


def test_hundreds_of_comments_and_the_format_row_of_rdb(read):
    comments = "#  x, y, and more; of a field\t1\n" * 700
    table = read(
        f"{comments}site_no\tlev_dt\tlev_va\n15s\t10d\t12s\n01\t2024-03-12\t1.5\n02\t1958-06\t2\n"
    )
    assert (table.row_numbers.tolist(), cells(table, "lev_va")) == ([703, 704], [1.5, 2])
    table.check_columns()
    assert cells(table, "lev_dt") == ["2024-03-12", "1958-06"]
    assert not read.warnings


def test_a_second_table_is_never_read_under_the_first_headings(read):
    text = "name,x,y,head\nA,1,2,3\nB,4,5,6\n\npump,east,north,rate\nP,7,8,900\n"
    with pytest.raises(InputError, match=r"line 5: another table .* HEADER_ROW to 1 or 5"):
        read(text)
    assert cells(read(text, header_row=1), "head") == [3, 6]
    assert cells(read(text, header_row=5), "rate") == [900]


def test_readings_take_their_places_from_a_table_of_wells_above(read):
    table = read(
        "well,x,y\nA,1,2\nB,3,4\n\nwell,date,head,by\nB,2024-01-01,5,me\nA,2024-01-01,6,\n"
    )
    assert (table.places.tolist(), cells(table, "head")) == ([[3, 4], [1, 2]], [5, 6])


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,head\nA,1,2,1118.3\nB,3,4,1,120.67\n",
        "name,x,y,head,remark\nA,1,2,1118.3,\nB,3,4,1,120.67,\nC,5,6,1119,\n",
        "name,x,y,head,remark\nA,1,2,1118.3,ok\nB,3,4,1,120.67,ok\nC,5,6,1119,ok\n",
        "name,x,y,head,rate\nA,1,2,1118.3,5\nB,3,4,1,120.67,\nC,5,6,1119,\n",
        "name,x,y,head,note\nA,1,2,1118.3\nB,3,4,1,120.67\nC,5,6,1119\n",
        "name,x,y,head,\nA,1,2,1118.3,\nB,3,4,1,120.67\nC,5,6,1119,\n",
        "name,x,y,head,remark\nA,1,2,118.3,\nB,3,4,120,67,\nC,5,6,119,\n",
    ],
)
def test_a_number_that_its_comma_has_parted_is_refused(read, text):
    with pytest.raises(InputError, match=r"line 3: there are \d cells .* too many"):
        read(text)


def test_a_comma_in_a_last_remark_does_no_harm(read):
    table = read("name,x,y,head,remark\nA,1,2,3.5,ok\nB,3,400,4.5,cap broken, replaced\nC,5,6,7,\n")
    assert cells(table, "remark") == ["ok", "cap broken, replaced", None]


def test_totals_are_skipped_but_not_a_well_called_max(read):
    table = read("name,x,y,k\nA,1,2,3\nMax,4,5,6\nB,7,8,9\nMin,1,2,3\nMax,7,8,9\nTotal:,12,15,18\n")
    assert table.texts("name") == ["A", "Max", "B"]
    assert "5 ('Min'), 6 ('Max'), 7 ('Total:')" in read.notes
    assert len(read("case,x,y,k\nmin,1,2,3\nmean,1,2,4\nmax,1,2,5\n")) == 3


@pytest.mark.parametrize("label", [",Total", "3,Total pumping", "Site total,", ",MEAN (all wells)"])
def test_other_labels_of_totals(read, label):
    assert len(read(f"id,name,x,y\n1,A,1,2\n2,Total 2,3,4\n{label},4,6\n")) == 2


@pytest.mark.parametrize(
    "text", ["name,a,b\nA,x,Y\nB,E,N\n", "name,k,a,b\nA,1,x,Y\nB,2,1,2\n", "name\nA\nB 2\n"]
)
def test_the_first_row_of_a_plain_table_holds_its_headings(read, text):
    assert read(text, direct=True).texts("name")[0] == "A"


def test_full_width_digits(read):
    assert read("x,y\n\uff11\uff12\uff0e\uff15,3\n").places.tolist() == [[12.5, 3]]


def test_a_direct_table_raises_and_warns_only_for_what_is_asked(read):
    table = read('name,fid,day,k,lab,head\nx,1,03/04/2024,"1,234",<5,2\nY,2,,,3,4\n', direct=True)
    assert (table.places, cells(table, "head"), cells(table, "fid")) == (None, [2, 4], [1, 2])
    assert not read.notes + read.warnings
    with pytest.raises(InputError, match="DATE_ORDER"):
        table.column("day")
    with pytest.raises(InputError, match="DECIMAL_MARK in 'Import table'"):
        table.column("k")
    assert table.column("lab").numbers is None
    assert "NO_DATA in 'Import table'" in read.warnings


def test_a_direct_table_stays_wide_if_a_dated_column_is_wanted(read):
    text = "x,y,h 2024-01-01,h 2024-02-01\n1,2,3,4\n"
    assert len(read(text, direct=True, wanted_headings=["H 2024-02-01"])) == 1
    assert len(read(text, direct=True, wanted_headings=["h"])) == 2


def test_the_last_row_of_a_long_file_counts_as_much_as_the_first(read):
    rows = "1;2;1.200;03/04/2024;7\n" * 20_000
    table = read(f"x;y;k;date;n\n{rows}1;2;0,5;13/04/2024 6:30;07\n")
    assert table.column("k").numbers[[0, -1]].tolist() == [1200, 0.5]
    dates = table.column("date").cells
    assert (dates[0], dates[-1]) == (datetime(2024, 4, 3), datetime(2024, 4, 13, 6, 30))
    assert table.column("n").cells[-1] == "07"


@pytest.mark.parametrize(
    ("text", "headings"),
    [
        (
            "Data file for DataLogger.\n[Instrument info]\n Location =MW 1\n[Channel 1]\n"
            " Identification =LEVEL\n Unit =m\n[Channel 2]\n Identification =TEMPERATURE\n"
            " Range =100.000 °C\n[Data]\n2\n2024/03/13 00:00:00.0  5.125  10.5\n"
            "2024/03/13 01:00:00.0  5.25  10.5\nEND OF DATA FILE OF DATALOGGER FOR WINDOWS\n",
            ["location", "date", "LEVEL (m)", "TEMPERATURE (°C)"],
        ),
        (
            "Data file for DataLogger.\n Range =1750,0 cm\n\nDate/time;Pressure[cm];Temperature\n"
            "2024/03/13 00:00:00;5,125;10,5\n2024/03/13 01:00:00;5,25;10,5\nEND OF DATA FILE\n",
            ["Date/time", "Pressure[cm]", "Temperature"],
        ),
        (
            '"TOA5","MW1","CR300","12"\n"TIMESTAMP","Lvl","T"\n"TS","m","Deg C"\n"","Smp","Avg"\n'
            '"2024-03-13 00:00:00",5.125,10.5\n"2024-03-13 01:00:00",5.25,10.5\n',
            ["TIMESTAMP", "Lvl", "T"],
        ),
    ],
)
def test_files_of_loggers(read, text, headings):
    table = read(text)
    assert table.headings == headings
    assert cells(table, headings[-3]) == [datetime(2024, 3, 13), datetime(2024, 3, 13, 1)]
    assert cells(table, headings[-2]) == [5.125, 5.25]
    assert not read.warnings


def test_markers_are_named_with_their_wells(read):
    read("name,x,y,head,rate\nA,1,2,118.3,-99\nB,3,4,9999,120\nC,5,6,119,-60\n").check_columns()
    assert "9999 in B (row 3)" in read.warnings
    assert "rate" not in read.warnings


@pytest.mark.slow
def test_memory_stays_within_five_times_the_file(read):
    values = np.random.default_rng(0).uniform(1000, 9000, (300_000, 3))
    text = "name,x,y,head\n" + "".join(
        f"W{n},{x:.1f},{y:.1f},{h:.2f}\n" for n, (x, y, h) in enumerate(values)
    )
    tracemalloc.start()
    try:
        read(text).check_columns()
        assert tracemalloc.get_traced_memory()[1] < 5 * len(text)
    finally:
        tracemalloc.stop()
