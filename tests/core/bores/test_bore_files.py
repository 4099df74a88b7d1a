from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from aquikrig.core import InputError
from aquikrig.core.bores import bore_files
from aquikrig.core.pest.settings_file import settings_beside
from aquikrig.core.tables.text_table import TextTable

from support import Recorder


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "Né1 1000.5 200 2\n007 100 100 1",
        "  Né1\t\t1.0005D3   2d2\t2\r\n\r\n007\t2*100 1  # a comment\r\n\x1a",
        "Bores\nname,x,y,layer\nNé1,1000.5,200,2,,\n,,,,\n007,100,100,1,,\n",
        'sep=;\r"Né1";1000,5;200;2\r"007";100,0;100;1\r',
        "Né1\t1000,5\t200\t2\n007\t100\t100\t1\n",
        "Né1;1 000,5;200;2\n007;100;100;1\n",
        "Né1 1000,5 200,0 2\n007 100 100 1\n",
        'Né1,"1,000.5",200,2\n007,100,100,1\n',
        "Né1, 1000.5, 200,2\n007, 100, 100,1.0\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(saved, text, encoding):
    read = bore_files.read_bore_coordinates(TextTable(saved(text, encoding)), Recorder())
    assert read.pop("name") == ["Né1", "007"]
    assert_array_equal(list(read.values()), [[1000.5, 100], [200, 100], [2, 1]])


def test_a_name_may_hold_a_blank_and_a_cell_may_be_empty(saved):
    read = bore_files.read_bore_information(
        TextTable(saved("id,head,ph\nMW 1,,7\nMW 2,dry,8\nMW 3,5,\n")), Recorder()
    )
    assert read["name"] == ["MW 1", "MW 2", "MW 3"]
    assert_array_equal([read["head"], read["ph"]], [[np.nan, np.nan, 5], [7, 8, np.nan]])


def test_samples_settle_their_date_order_or_ask(saved):
    log, path = (
        Recorder(),
        saved("a 03/04/2024 12:00:00 1.5\nA 05/04/2024,3:30 PM,2 X\na 06/04/2024 3\n"),
    )
    with pytest.raises(InputError, match=r"line 1.*DATE_ORDER"):
        bore_files.read_bore_samples(TextTable(path), log, settings_beside(path).date_order)
    saved("ColRow = yes\r\nDATE = MM/DD/YYYY", "utf-16", "SETTINGS.FIG")
    read = bore_files.read_bore_samples(TextTable(path), log, settings_beside(path).date_order)
    assert read["date"] == [
        datetime(2024, 3, 4, 12),
        datetime(2024, 5, 4, 15, 30),
        datetime(2024, 6, 4),
    ]
    assert (read["name"], read["suspect"].tolist()) == (["a"] * 3, [0, 1, 0])
    assert "a and A" in log.warned
    assert settings_beside(path, 1) == (1, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p1 1 2 1 5\n\np2 1 2 1\n", "line 3: expected the value, but found nothing"),
        ("p1 1 2 1 5\np2 1 two 1 5\n", "line 2: the northing is 'two'"),
        ("p1 1 2 1.5 5\n", "line 1: the zone is 1.5"),
        ("p1 1 2 1 5\nP1 3 4 1 5\n", "line 2: 'P1' is also on line 1"),
        ("p1,1,5,2,5,1,5\n", "line 1: there are more numbers"),
        ("p1,#REF!,2,1,5\np2,1,2,1,5\n", "line 1: expected the easting, but found '#REF!'"),
        ("id,northing,easting,zone,k\np2,1,2,1,5\n", "line 1: expected the name, the easting"),
        ("# nothing\n", "is empty"),
    ],
)
def test_an_error_gives_the_line_and_what_was_expected(saved, text, message):
    with pytest.raises(InputError, match=message):
        bore_files.read_pilot_points(TextTable(saved(text)), Recorder())
