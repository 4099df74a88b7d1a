from datetime import date, datetime

import pytest

from aquikrig.core import InputError
from aquikrig.core.tables.events import (
    DateOrder,
    as_events,
    event_name,
    sorted_events,
    times_of_day_matter,
)


def names(cells, order=0):
    return [
        event_name(event)
        for event in as_events(cells, lambda row: f"Row {row + 1}", DateOrder(order))
    ]


@pytest.mark.parametrize(
    "cell",
    [
        date(2024, 3, 31),
        "2024-03-31",
        " 2024/3/31 ",
        "2024-03-31T00:00:00Z",
        20240331.0,
        "31/03/2024",
        "3/31/24",
        "31.03.2024 00:00",
        "31-Mar-24",
        "March 31, 2024",
        "3/31/2024 12:00 AM",
    ],
)
def test_spellings_of_a_date(cell):
    assert names([cell, None, ""]) == ["2024-03-31", "", ""]


def test_the_column_or_the_setting_decides_the_order():
    assert names(["03/04/2024", "13/04/2024"])[0] == names(["03/04/2024"], 1)[0] == "2024-04-03"
    assert names(["03/04/2024", "04/13/2024"])[0] == names(["03/04/2024"], 2)[0] == "2024-03-04"


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "03/04/2024"], "Row 2.*DATE_ORDER"),
        (["13/01/2024", "01/13/2024"], "Row 2.*does not fit"),
        (["2024-01-01", "spring"], "Row 2 is 'spring'"),
        (["2024-02-30"], "no date"),
    ],
)
def test_doubtful_dates_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        names(cells)


def test_labels_and_their_order():
    assert sorted_events(["round 10", "Round 2", "round 10"]) == ["Round 2", "round 10"]
    assert sorted_events(as_events([10.0, "9", 2.5], str)) == ["2.5", 9, 10]
    assert sorted_events([datetime(2024, 10, 1), datetime(2024, 9, 2)])[0].month == 9


def test_times_part_events_only_in_rounds():
    assert not times_of_day_matter([datetime(2024, 1, 1, hour) for hour in range(8, 16)])
    assert times_of_day_matter([datetime(2024, 1, 1, hour) for hour in (8, 12) for _ in range(5)])
