"""Events, such as rounds of measurements, from the cells of a table: dates, date text or labels."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import date, datetime, timedelta
from enum import IntEnum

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
_TIME = re.compile(
    r"(.*?)(?:[T\s]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d*)?)?\s*([ap]m)?\s*(?:Z|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.DOTALL,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|((?:19|20)\d\d)([01]\d)([0-3]\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_DAY_MONTH = re.compile(r"(\d\d?)[-/. ]*([a-z]{3,9})[-/., ]*(\d{4}|\d\d)")
_MONTH_DAY = re.compile(r"([a-z]{3,9})[-/. ]*(\d\d?)[-/., ]+(\d{4})")
_MONTH_YEAR = re.compile(r"([a-z]{3,9})[-/. ]*(\d{4})")


class DateOrder(IntEnum):
    """How to read 03/04/2024."""

    FROM_THE_DATA = 0
    DAY_FIRST = 1
    MONTH_FIRST = 2


def as_events(
    cells: Sequence[object], place: Callable[[int], str], order: DateOrder = DateOrder.FROM_THE_DATA
) -> list[Event]:
    """Dates if the column holds any, and else labels. None where a cell is empty."""
    first_rows = {cell: row for row, cell in reversed(list(enumerate(cells))) if as_text(cell)}
    readings = {cell: _readings(cell) for cell in reversed(first_rows)}
    dated = [cell for cell, found in readings.items() if found is not None]
    if not dated:
        return [as_label(cell) for cell in cells]
    for cell, found in readings.items():
        if found is None or not any(found):
            raise InputError(
                f"{place(first_rows[cell])} is '{as_text(cell)[:40]}', which is no date, although "
                "the column holds dates. Write it as year-month-day."
            )
    pairs = {cell: found for cell, found in readings.items() if found is not None}
    sides = [0, 1] if order == DateOrder.FROM_THE_DATA else [order - 1]
    fitting = [side for side in sides if all(pair[side] for pair in pairs.values())]
    if not fitting:
        cell = next(cell for cell, pair in pairs.items() if not pair[sides[0]])
        raise InputError(
            f"{place(first_rows[cell])} is '{as_text(cell)}', which does not fit the order of day "
            "and month that is set, or that other rows have. Write all dates as year-month-day."
        )
    doubtful = [cell for cell, pair in pairs.items() if pair[0] != pair[1]]
    if len(fitting) == 2 and doubtful:
        raise InputError(
            f"{place(first_rows[doubtful[0]])} is '{as_text(doubtful[0])}', and no row shows whether "
            "the day or the month comes first. Set the date order (DATE_ORDER)."
        )
    return [pairs[cell][fitting[0]] if cell in pairs else None for cell in cells]


def is_date(cell: object) -> bool:
    return any(_readings(cell) or ())


def _readings(cell: object) -> tuple[datetime | None, datetime | None] | None:
    """The cell read with the day first and with the month first; None if it is not like a date."""
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
        return (moment.replace(microsecond=0, tzinfo=None),) * 2
    parts = _TIME.fullmatch(as_text(cell))
    if parts is None:
        return None
    text = parts[1].lower()
    hour, minute, second = (int(part or 0) for part in parts.groups()[1:4])
    if parts[5]:
        hour = hour % 12 + 12 * (parts[5].lower() == "pm")

    def made(year: str, month: str | int, day: str | int) -> datetime | None:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        try:
            return datetime(century + int(year), int(month), int(day), hour, minute, second)
        except ValueError:
            return None

    if match := _YEAR_FIRST.fullmatch(text):
        return (made(*filter(None, match.groups())),) * 2
    if match := _YEAR_LAST.fullmatch(text):
        day_first = made(match[4], match[3], match[1])
        # Those who write dots put the day first.
        return day_first, day_first if match[2] == "." else made(match[4], match[1], match[3])
    for pattern, positions in (
        (_DAY_MONTH, (3, 2, 1)),
        (_MONTH_DAY, (3, 1, 2)),
        (_MONTH_YEAR, (2, 1)),
    ):
        if match := pattern.fullmatch(text):
            year, name, *day = (match[position] for position in positions)
            months = [number for number, month in enumerate(_MONTHS, 1) if month.startswith(name)]
            return (made(year, months[0], day[0] if day else 1),) * 2 if months else None
    return None


def whole_days(events: Iterable[Event]) -> list[Event]:
    return [datetime(e.year, e.month, e.day) if isinstance(e, datetime) else e for e in events]


def times_matter(events: Sequence[Event]) -> bool:
    """Whether times of day part rounds of measurements, rather than say when each well was read."""
    rounds = Counter(event for event in events if event is not None)
    if len(set(whole_days(rounds))) == len(rounds):
        return False
    return sorted(rounds.values())[len(rounds) // 2] >= 3


def in_order(events: Iterable[Event]) -> list[Event]:
    """The distinct events: dates and numbers ascending, and labels as in 'round 2', 'round 10'."""

    def key(event: Event) -> tuple[float, list[str | int]]:
        name = event_name(event)
        number = parse_number(name)
        words = re.split(r"(\d+)", name.lower())
        return (float("inf") if number is None else number), [
            int(w) if n % 2 else w for n, w in enumerate(words)
        ]

    return sorted(dict.fromkeys(event for event in events if event is not None), key=key)


def event_name(event: Event) -> str:
    if isinstance(event, datetime):
        return event.isoformat(timespec="seconds").removesuffix("T00:00:00")
    return "" if event is None else str(event)


def on_event(event: Event) -> str:
    """The end of a sentence in a message: ' on 2024-01-31', " in event 'spring'" or nothing."""
    if event is None:
        return ""
    return f" on {event_name(event)}" if isinstance(event, datetime) else f" in event '{event}'"


def date_of_day(day: float) -> datetime:
    """A count of days from `DAY_ZERO`, to the nearest second."""
    return DAY_ZERO + timedelta(seconds=round(86_400 * day))
