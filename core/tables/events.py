"""Events, such as rounds of measurements, from the cells of a table: dates, date text or labels."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import date, datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

from ..errors import InputError
from .cells import as_label, as_text
from .text import parse_number

Event = Hashable  # a datetime, an int or a text; None where there are no events

DAY_ZERO = datetime(1899, 12, 30)  # of Excel and Visual Basic

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_FIRST_YEAR_OF_1900S = 69  # Of years with two digits, 68 is 2068 and 69 is 1969.
_LEAST_READINGS_IN_ROUND = 3

# Any text, and then perhaps a time of day, whose fraction of a second and zone are dropped:
# "2024-01-31", "31/1/24 2:30 pm", "2024-01-31T14:30:05.5+02:00".
_DATE_AND_TIME = re.compile(
    r"(?P<date>.*?)"
    r"(?:[T\s]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d*)?)?"
    r"\s*(?P<am_pm>[ap]m)?\s*(?:Z|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.DOTALL,
)
# "2024-01-31", "2024/1/31" or "20240131".
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|((?:19|20)\d\d)([01]\d)([0-3]\d)")
# "31.01.2024" or "1/31/24", with the same separator twice.
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_WITH_MONTH_NAME = (
    # "31-jan-24" or "31 january 2024"
    re.compile(r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)"),
    # "jan 31, 2024"
    re.compile(r"(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)[-/., ]+(?P<year>\d{4})"),
    # "january 2024", which stands for its first day
    re.compile(r"(?P<month>[a-z]{3,9})[-/. ]*(?P<year>\d{4})"),
)


class DateOrder(IntEnum):
    """How to read 03/04/2024."""

    FROM_THE_DATA = 0
    DAY_FIRST = 1
    MONTH_FIRST = 2


class _PossibleDates(NamedTuple):
    """A cell's date in each order of day and month, or None where the calendar has no such date."""

    day_first: datetime | None
    month_first: datetime | None

    def read_as(self, order: DateOrder) -> datetime | None:
        return self.day_first if order == DateOrder.DAY_FIRST else self.month_first


def as_events(
    cells: Sequence[object],
    name_cell: Callable[[int], str],
    order: DateOrder = DateOrder.FROM_THE_DATA,
) -> list[Event]:
    """The event in each cell: dates if the column holds any, and else labels.

    An empty cell gives None. `name_cell` names a row's cell for a message.
    """
    first_rows = {cell: row for row, cell in reversed(list(enumerate(cells))) if as_text(cell)}
    parsed = {cell: _possible_dates(cell) for cell in reversed(first_rows)}
    dated = {cell: dates for cell, dates in parsed.items() if dates is not None}
    if not dated:
        return [as_label(cell) for cell in cells]
    for cell, dates in parsed.items():
        if dates is None or not any(dates):
            raise InputError(
                f"{name_cell(first_rows[cell])} is '{as_text(cell)[:40]}', which is no date, although "
                "the column holds dates. Write it as year-month-day."
            )
    order = _fitting_order(dated, order, lambda cell: name_cell(first_rows[cell]))
    chosen = {cell: dates.read_as(order) for cell, dates in dated.items()}
    return [chosen.get(cell) for cell in cells]


def _fitting_order(
    dated: dict[object, _PossibleDates], order: DateOrder, name_value: Callable[[object], str]
) -> DateOrder:
    """The order of day and month in which every cell is a date. A doubtful column is refused."""
    candidates = [order]
    if order == DateOrder.FROM_THE_DATA:
        candidates = [DateOrder.DAY_FIRST, DateOrder.MONTH_FIRST]
    fitting = [
        candidate
        for candidate in candidates
        if all(dates.read_as(candidate) for dates in dated.values())
    ]
    if not fitting:
        cell = next(cell for cell, dates in dated.items() if not dates.read_as(candidates[0]))
        raise InputError(
            f"{name_value(cell)} is '{as_text(cell)}', which does not fit the order of day "
            "and month that is set, or that other rows have. Write all dates as year-month-day."
        )
    doubtful = [cell for cell, dates in dated.items() if dates.day_first != dates.month_first]
    if len(fitting) == 2 and doubtful:
        raise InputError(
            f"{name_value(doubtful[0])} is '{as_text(doubtful[0])}', and no row shows whether "
            "the day or the month comes first. Set the date order (DATE_ORDER)."
        )
    return fitting[0]


def is_date(cell: object) -> bool:
    """Whether a cell is a valid date, with either the day or the month first."""
    return any(_possible_dates(cell) or ())


def _possible_dates(cell: object) -> _PossibleDates | None:
    """The two ways to read a cell as a date, or None if it does not look like one."""
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
        return _in_either_order(moment.replace(microsecond=0, tzinfo=None))
    parts = _DATE_AND_TIME.fullmatch(as_text(cell))
    if parts is None:
        return None
    text = parts["date"].lower()
    hour, minute, second = (int(part or 0) for part in parts.group("hour", "minute", "second"))
    if parts["am_pm"]:
        hour %= 12
        if parts["am_pm"].lower() == "pm":
            hour += 12

    def valid_date(year: str, month: str | int, day: str | int) -> datetime | None:
        try:
            return datetime(_full_year(year), int(month), int(day), hour, minute, second)
        except ValueError:
            return None

    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, match.groups())
        return _in_either_order(valid_date(year, month, day))
    if match := _YEAR_LAST.fullmatch(text):
        left, separator, middle, year = match.groups()
        day_first = valid_date(year, month=middle, day=left)
        if separator == ".":  # Those who write dots put the day first.
            return _in_either_order(day_first)
        return _PossibleDates(day_first, valid_date(year, month=left, day=middle))
    for pattern in _WITH_MONTH_NAME:
        if match := pattern.fullmatch(text):
            months = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(match["month"])]
            if not months:
                return None
            day = match.groupdict().get("day", "1")
            return _in_either_order(valid_date(match["year"], months[0], day))
    return None


def _in_either_order(moment: datetime | None) -> _PossibleDates:
    return _PossibleDates(moment, moment)


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year
    return year + (2000 if year < _FIRST_YEAR_OF_1900S else 1900)


def whole_days(events: Iterable[Event]) -> list[Event]:
    """The events with any time of day dropped. Labels stay as they are."""
    return [
        datetime(event.year, event.month, event.day) if isinstance(event, datetime) else event
        for event in events
    ]


def times_of_day_matter(events: Sequence[Event]) -> bool:
    """Whether times of day part rounds of measurements, rather than say when each well was read."""
    reading_counts = Counter(event for event in events if event is not None)
    if len(set(whole_days(reading_counts))) == len(reading_counts):
        return False
    median_count = sorted(reading_counts.values())[len(reading_counts) // 2]
    return median_count >= _LEAST_READINGS_IN_ROUND


def sorted_events(events: Iterable[Event]) -> list[Event]:
    """The distinct events: dates and numbers ascending, and labels as in 'round 2', 'round 10'."""

    def key(event: Event) -> tuple[float, list[str | int]]:
        name = event_name(event)
        number = parse_number(name)
        pieces = re.split(r"(\d+)", name.lower())  # "round 10" gives "round ", "10" and "".
        natural_key = [int(piece) if n % 2 else piece for n, piece in enumerate(pieces)]
        return float("inf") if number is None else number, natural_key

    return sorted(dict.fromkeys(event for event in events if event is not None), key=key)


def event_name(event: Event) -> str:
    """An event as text: its label, or its ISO date, with the time unless that is midnight."""
    if isinstance(event, datetime):
        return event.isoformat(timespec="seconds").removesuffix("T00:00:00")
    return "" if event is None else str(event)


def event_phrase(event: Event) -> str:
    """The end of a sentence in a message: ' on 2024-01-31', " in event 'spring'" or nothing."""
    if event is None:
        return ""
    return f" on {event_name(event)}" if isinstance(event, datetime) else f" in event '{event}'"


def date_of_serial_day(day: float) -> datetime:
    """The date of a spreadsheet's count of days from `DAY_ZERO`, to the nearest second."""
    return DAY_ZERO + timedelta(seconds=round(86_400 * day))
