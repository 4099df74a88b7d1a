"""The spellings of a date, a time of day and a time zone in one cell."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta, timezone
from typing import NamedTuple

from .cells import as_text, says_no_value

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

# "Z", "UTC", "+10", "-0330" or "GMT+05:30".
_ZONE = r"(?:Z|UTC|GMT|(?:UTC|GMT)?\s*[+-](?:[01]?\d|2[0-3])(?::?[0-5]\d)?)"
_OFFSET = re.compile(r"([+-])(\d\d??):?(\d\d)?$")
# "14:30", "2:30 pm" or "14:30:05.5+02:00". A fraction of a second is dropped.
_TIME = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d*)?)?"
    rf"\s*(?P<am_pm>[ap]\.?m\.?)?\s*(?P<zone>{_ZONE})?"
)
# Any text, and then perhaps a time of day.
_DATE_AND_TIME = re.compile(rf"(?P<date>.*?)(?:[T\s]+{_TIME})?", re.IGNORECASE | re.DOTALL)
_TIME_ALONE = re.compile(_TIME, re.IGNORECASE)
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

_YEAR = r"(?:1[89]|20)\d\d"
_UNKNOWN = r"(?:00?|\?\??|xx|uu|--)"
_MONTH = rf"(?:0?[1-9]|1[0-2]|(?:{'|'.join(name[:3] for name in _MONTHS)})[a-z]*)"
_PARTIAL_DATE = re.compile(
    # "1958", "1958-06", "1958-06-00" or "1958-??-??"
    rf"{_YEAR}(?:[-/.](?:{_MONTH}|{_UNKNOWN})(?:[-/.]{_UNKNOWN}?)?)?"
    # "195806" or "19580600"
    rf"|{_YEAR}(?:0\d|1[0-2])(?:00)?"
    # "06/1958" or "jun-58"
    rf"|{_MONTH}[-/.]{_YEAR}|(?=[a-z]){_MONTH}[-/. ]\d\d"
    # "00/06/1958" or "06/00/58"
    rf"|(?:{_UNKNOWN}[-/. ](?:{_MONTH}|{_UNKNOWN})|{_MONTH}[-/. ]{_UNKNOWN})[-/. ](?:{_YEAR}|\d\d)"
)


class PossibleDates(NamedTuple):
    """A cell's date in each order of day and month, or None where the calendar has no such date."""

    day_first: datetime | None
    month_first: datetime | None
    two_digit_year: bool = False

    @property
    def valid(self) -> bool:
        return bool(self.day_first or self.month_first)


class TimeOfDay(NamedTuple):
    """The time since midnight, and the zone if one is stated."""

    since_midnight: timedelta
    zone: timezone | None = None


def possible_dates(cell: object) -> PossibleDates | None:
    """The two ways to read a cell as a date, or None if it does not look like one.

    A date keeps the zone that the cell states.
    """
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
        return PossibleDates(moment.replace(microsecond=0), moment.replace(microsecond=0))
    parts = _DATE_AND_TIME.fullmatch(as_text(cell))
    if parts is None:
        return None
    text = parts["date"].lower()
    clock = _time_of_day(parts)

    def valid_date(year: str, month: str | int, day: str | int) -> datetime | None:
        if clock is None:
            return None
        try:
            midnight = datetime(_full_year(year), int(month), int(day), tzinfo=clock.zone)
            return midnight + clock.since_midnight
        except (ValueError, OverflowError):
            return None

    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, match.groups())
        only = valid_date(year, month, day)
        return PossibleDates(only, only)
    if match := _YEAR_LAST.fullmatch(text):
        left, separator, middle, year = match.groups()
        day_first = valid_date(year, month=middle, day=left)
        # Those who write dots put the day first.
        month_first = day_first if separator == "." else valid_date(year, month=left, day=middle)
        return PossibleDates(day_first, month_first, len(year) == 2)
    for pattern in _WITH_MONTH_NAME:
        if match := pattern.fullmatch(text):
            months = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(match["month"])]
            if not months:
                return None
            only = valid_date(match["year"], months[0], match.groupdict().get("day", "1"))
            return PossibleDates(only, only, len(match["year"]) == 2)
    return None


def is_filled(cell: object) -> bool:
    """Whether a cell holds anything but blanks or a word such as "n/a"."""
    text = as_text(cell)
    return bool(text) and not says_no_value(text)


def is_partial_date(cell: object) -> bool:
    """Whether a cell gives a year, or a year and a month, but no day: 1958, 1958-06, 1958-06-00."""
    parts = _DATE_AND_TIME.fullmatch(as_text(cell))
    return bool(parts and _PARTIAL_DATE.fullmatch(parts["date"].lower()))


def parse_time_of_day(cell: object) -> TimeOfDay | None:
    """The time of day in a cell that holds nothing else, such as "14:30" or "2:30 pm"; else None."""
    parts = _TIME_ALONE.fullmatch(cell.isoformat() if isinstance(cell, time) else as_text(cell))
    return _time_of_day(parts) if parts else None


def parse_zone(text: str) -> timezone | None:
    """The zone that a text such as "Z", "UTC" or "+10:00" gives; else None."""
    if not re.fullmatch(_ZONE, text, re.IGNORECASE):
        return None
    offset = _OFFSET.search(text)
    if offset is None:
        return timezone.utc
    size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return timezone(-size if offset[1] == "-" else size)


def _time_of_day(parts: re.Match[str]) -> TimeOfDay | None:
    """The time in a match of `_TIME`, or None if no clock shows it. 24:00 is the end of the day."""
    hour, minute, second = (int(part or 0) for part in parts.group("hour", "minute", "second"))
    if parts["am_pm"]:
        hour = hour % 12 + (12 if parts["am_pm"][0] in "pP" else 0)
    since_midnight = timedelta(0, 3600 * hour + 60 * minute + second)
    if max(minute, second) >= 60 or since_midnight > timedelta(1):
        return None
    return TimeOfDay(since_midnight, parse_zone(parts["zone"]) if parts["zone"] else None)


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year
    return year + (2000 if year < _FIRST_YEAR_OF_1900S else 1900)
