import re
from datetime import date, datetime

import pytest

from aquikrig.core import InputError
from aquikrig.core.runtime.running import Monitor
from aquikrig.core.tables.centuries import NO_HORIZON, present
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


def short(years_ahead):
    """A date with a two-digit year, some years from now, and that year in full."""
    year = datetime.now().year + years_ahead
    return f"14-Mar-{year % 100:02}", year


def years(cells, horizon=None):
    return [event.year for event in as_events(cells, str, horizon=horizon)]


def test_two_digit_years_of_measurements_are_never_in_the_future():
    assert years(["14-Mar-65", "14-Mar-68", "14-Mar-69"]) == [1965, 1968, 1969]
    assert years(["14.03.58", "14.03.2024"]) == [1958, 2024]
    text, year = short(2)
    assert years([text]) == [year - 100]
    century = [short(n) for n in range(-98, 0)]
    assert years([text for text, _ in century]) == [year for _, year in century]


def test_a_schedule_runs_on_into_the_future_unless_it_is_measured():
    texts, full = zip(*map(short, (-2, -1, 0, 1, 2, 12)))
    assert years(texts) == list(full)
    assert max(years(texts, present())) <= datetime.now().year
    assert years(["14-Mar-65"], NO_HORIZON) == [2065]
    assert years(["2065-03-14"], present()) == [2065]


@pytest.mark.parametrize(
    "partial",
    [
        *("1958", 1958, 1958.0, "1958-06", "1958/6", "1958-06-00", "1958-00-00", "19580600"),
        *("195806", "06/1958", "00/06/1958", "06/00/1958", "00.00.1958", "Jun-58", "1958-06-??"),
        "1958-06-00 00:00",
    ],
)
def test_a_partial_date_among_full_ones_counts_as_missing(partial, caplog):
    caplog.set_level("INFO", "aquikrig")
    events = as_events(
        [partial, "2024-03-12", partial], lambda row: f"Row {row + 1}", monitor=Monitor()
    )
    assert events == [None, datetime(2024, 3, 12), None]
    assert re.search("Row 1 is .* no day.* 2 rows", caplog.text)


def test_years_and_months_alone_are_labels():
    assert as_events(["1958", "1958-06", 2024.0], str) == [1958, "1958-06", 2024]


def test_events_are_in_local_time():
    summer_and_winter = [
        "2024-01-10T00:00+11:00",
        "2024-07-10T08:00+10:00",
        "2024-07-10 09:00+1000",
    ]
    assert names([*summer_and_winter, "2024-07-09T22:00:00Z", "2024-07-10 08:00"]) == [
        "2024-01-10",
        "2024-07-10T08:00:00",
        "2024-07-10T09:00:00",
        "2024-07-10T08:00:00",
        "2024-07-10T08:00:00",
    ]
    assert names(["2024-07-10 12:00 UTC", "2024-07-10 12:00-03:30"])[0] == "2024-07-10T08:30:00"
