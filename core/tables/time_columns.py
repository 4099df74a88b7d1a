"""Times of day and time zones that stand in columns of their own, beside a column of dates."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta, timezone

from .cells import as_text
from .date_text import TimeOfDay, is_filled, parse_time_of_day, parse_zone, possible_dates
from .events import DAY_ZERO
from .text import parse_number

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_TIME_WORDS = {
    "time",
    "tm",
    "tod",
    "hhmm",
    "hour",
    "zeit",
    "uhrzeit",
    "hora",
    "heure",
    "tijd",
    "ora",
}
_DATE_WORDS = {"date", "dt", "day", "datum", "fecha"}
# Words that leave a time that of the reading. "Pumping time" and "elapsed time" are durations.
_NEUTRAL_WORDS = {
    *("of", "day", "clock", "local", "utc", "gmt", "hh", "mm", "ss", "h", "hr", "hrs", "am", "pm"),
    *("sample", "sampled", "sampling", "measurement", "measured", "meas", "reading", "read"),
    *("gauged", "gauging", "obs", "observation", "observed", "collection", "collected", "visit"),
    *("log", "logger", "record", "result", "water", "level", "wl", "dip", "field"),
}
_DURATION_UNIT = re.compile(
    r"[(\[] *(y|yrs?|years?|months?|d|days?|min(utes)?|s|sec(onds)?) *[)\]]", re.IGNORECASE
)
_ZONE_HEADING = re.compile(r"(?<![a-z])(tz|time[ _]?zone|utc[ _]?offset)(?![a-z])", re.IGNORECASE)
# Hours from UTC, as the water-level services of the USA, Australia and Europe name their zones.
_ZONE_HOURS = {
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "NZST": 12,
    "NZDT": 13,
    "AEST": 10,
    "AEDT": 11,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AWST": 8,
}
# A spreadsheet stores a time alone as one on its first day.
_LAST_YEAR_OF_NO_DATE = DAY_ZERO.year + 1


def time_headings(headings: Sequence[str], date_column: int) -> list[int]:
    """The columns that are headed as the time of day of a column of dates, the likeliest first.

    "Start time" goes with "Start date", and "lev_tm" with "lev_dt". A plain "Time" goes with any.
    """
    date_words = _words(headings[date_column]) - _DATE_WORDS
    ranked = []
    for column, heading in enumerate(headings):
        words = _words(re.sub(r"[(\[].*|(?<=[a-z]{4})(?=time)", " ", heading))
        if column != date_column and words & _TIME_WORDS and not _DURATION_UNIT.search(heading):
            own_words = words - _TIME_WORDS
            if own_words <= date_words | _NEUTRAL_WORDS:
                distance = (column - date_column) % len(headings)
                ranked.append((-len(own_words & date_words), distance, column))
    return [column for _, _, column in sorted(ranked)]


def times_of_day(
    heading: str, cells: Sequence[object], dates: Sequence[datetime | None]
) -> list[TimeOfDay | None] | None:
    """The time in each cell of a column, or None if most of its filled cells are no times of day.

    Besides "14:30", they may be fractions of a day, or digits such as 0930.
    """
    filled = {cell for cell in set(cells) if is_filled(cell)}
    parse: Callable[[object], TimeOfDay | None] = _written_time
    numbers = [parse_number(as_text(cell)) for cell in filled]
    if filled and None not in numbers:
        if all(0 <= (number or 0) < 1 for number in numbers):
            parse = _fraction_of_day
        elif _are_clock_digits(heading, cells, dates):
            parse = _clock_digits
    times = {cell: parsed for cell in filled if (parsed := parse(cell))}
    timed_count = sum(cell in times for cell in cells)
    if 2 * timed_count <= sum(cell in filled for cell in cells):
        return None
    return [times.get(cell) for cell in cells]


def names_zone(heading: str) -> bool:
    """Whether a heading, such as "lev_tz_cd" or "Time zone", is that of time zones."""
    return bool(_ZONE_HEADING.search(heading))


def named_zone(text: str) -> timezone | None:
    """The zone of an offset or a usual abbreviation, such as "+10:00" or "MDT"; else None."""
    hours = _ZONE_HOURS.get(text.upper())
    return parse_zone(text) if hours is None else timezone(timedelta(hours=hours))


def has_time_of_day(moment: datetime | None) -> bool:
    return moment is not None and moment.time() != time()


def _words(heading: str) -> set[str]:
    return {word.lower() for word in _WORD.findall(heading)}


def _written_time(cell: object) -> TimeOfDay | None:
    dates = possible_dates(cell)
    if dates and dates.day_first and dates.day_first.year <= _LAST_YEAR_OF_NO_DATE:
        cell = dates.day_first.time()
    return parse_time_of_day(cell)


def _fraction_of_day(cell: object) -> TimeOfDay:
    return TimeOfDay(timedelta(seconds=round(86_400 * (parse_number(as_text(cell)) or 0))))


def _clock_digits(cell: object) -> TimeOfDay | None:
    digits = as_text(cell).zfill(4)
    return parse_time_of_day(f"{digits[:-2]}:{digits[-2:]}")


def _are_clock_digits(
    heading: str, cells: Sequence[object], dates: Sequence[datetime | None]
) -> bool:
    """Whether numbers such as 930 are times of day, and not a model's times or elapsed ones."""
    readings = {(date, as_text(cell)) for date, cell in zip(dates, cells) if is_filled(cell)}
    texts = {text for _, text in readings}
    if not all(text.isdecimal() and _clock_digits(text) for text in texts):
        return False
    has_leading_zero = any(len(text) == 4 and text[0] == "0" for text in texts)
    varies_within_day = len(readings) > len({date for date, _ in readings})
    in_working_hours = all(int(text) >= 500 for text in texts)
    return (
        has_leading_zero
        or bool(re.search(r"hhmm|_tm$", heading.lower()))
        or (varies_within_day and in_working_hours)
    )
