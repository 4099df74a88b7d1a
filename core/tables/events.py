"""Events, such as rounds of measurements, from the cells of a table: dates, date text or labels."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import datetime, timedelta
from enum import IntEnum

from ..errors import InputError, counted
from ..runtime.running import Monitor
from .cells import as_label, as_text
from .centuries import century_earlier, lie_ahead, present
from .date_text import PossibleDates, is_filled, is_partial_date, possible_dates
from .text import parse_number
from .time_zones import SUMMER_TIME, on_one_clock

Event = Hashable  # a datetime, an int or a text; None where there are no events

DAY_ZERO = datetime(1899, 12, 30)  # of Excel and Visual Basic

_LEAST_READINGS_IN_ROUND = 3


class DateOrder(IntEnum):
    """How to read 03/04/2024."""

    FROM_THE_DATA = 0
    DAY_FIRST = 1
    MONTH_FIRST = 2


def as_events(
    cells: Sequence[object],
    name_cell: Callable[[int], str],
    order: DateOrder = DateOrder.FROM_THE_DATA,
    monitor: Monitor | None = None,
    horizon: datetime | None = None,
) -> list[Event]:
    """The event in each cell: dates if the column holds any, and else labels.

    Dates are read by `as_moments`, and are then in the site's local time, summer time included.
    """
    moments = as_moments(cells, name_cell, order, monitor, horizon)
    if not any(moments):
        return [as_label(cell) for cell in cells]
    return list(on_one_clock(moments, monitor=monitor, tolerance=SUMMER_TIME))


def as_moments(
    cells: Sequence[object],
    name_cell: Callable[[int], str],
    order: DateOrder = DateOrder.FROM_THE_DATA,
    monitor: Monitor | None = None,
    horizon: datetime | None = None,
) -> list[datetime | None]:
    """The date in each cell, with the zone that it states. A column of labels gives only None.

    An empty cell gives None, and so do "n/a" and a date with no day, such as 1958-06. `name_cell` names
    a row's cell for a message, and `monitor` is told what was taken. Two-digit years that would lie in
    the future go back a century unless they begin by the `horizon`: see `centuries.lie_ahead`.
    """
    first_rows = dict(zip(reversed(cells), range(len(cells) - 1, -1, -1)))

    def name_value(cell: object) -> str:
        return f"{name_cell(first_rows[cell])} is '{as_text(cell)[:40]}'"

    parsed = {cell: possible_dates(cell) for cell in dict.fromkeys(cells) if is_filled(cell)}
    dated = {cell: dates for cell, dates in parsed.items() if dates and dates.valid}
    undated = [cell for cell in parsed if cell not in dated]
    if not dated and all(is_partial_date(cell) for cell in undated if parsed[cell]):
        return [None] * len(cells)
    for cell in undated:
        if not is_partial_date(cell):
            raise InputError(
                f"{name_value(cell)}, which is no date, although the column holds dates. "
                "Write it as year-month-day."
            )
    if undated and monitor:
        count = sum(cell in parsed and cell not in dated for cell in cells)
        monitor.note(
            f"{name_value(undated[0])}, which gives no day. Such a date counts as missing, "
            f"in {counted(count, 'row')}."
        )
    order = _fitting_order(dated, order, name_value)
    chosen = {cell: moment for cell, dates in dated.items() if (moment := _read_as(dates, order))}
    short = {cell for cell, dates in dated.items() if dates.two_digit_year}
    if short:
        chosen.update(_settle_century(chosen, short, horizon, name_value, monitor))
    return [chosen.get(cell) for cell in cells]


def _read_as(dates: PossibleDates, order: DateOrder) -> datetime | None:
    return dates.day_first if order == DateOrder.DAY_FIRST else dates.month_first


def _settle_century(
    dates: dict[object, datetime],
    short: set[object],
    horizon: datetime | None,
    name_value: Callable[[object], str],
    monitor: Monitor | None,
) -> dict[object, datetime]:
    """The dates of those `short` cells, whose years have two digits, that go back a century."""
    now = present()
    plain = {cell: moment.replace(tzinfo=None) for cell, moment in dates.items()}
    doubtful = {cell: moment for cell, moment in plain.items() if cell in short and moment > now}
    if not doubtful:
        return {}
    others = [moment for cell, moment in plain.items() if cell not in doubtful]
    ahead = lie_ahead(doubtful.values(), others, horizon)
    if monitor:
        cell, moment = next(iter(doubtful.items()))
        taken, other = (
            (moment.year, moment.year - 100) if ahead else (moment.year - 100, moment.year)
        )
        monitor.note(
            f"{name_value(cell)}, which is taken to be in {taken}. If {other} is meant, write the "
            "years with four digits."
        )
    return {} if ahead else {cell: century_earlier(dates[cell]) for cell in doubtful}


def _fitting_order(
    dated: dict[object, PossibleDates], order: DateOrder, name_value: Callable[[object], str]
) -> DateOrder:
    """The order of day and month in which every cell is a date. A doubtful column is refused."""
    candidates = [order]
    if order == DateOrder.FROM_THE_DATA:
        candidates = [DateOrder.DAY_FIRST, DateOrder.MONTH_FIRST]
    fitting = [
        candidate
        for candidate in candidates
        if all(_read_as(dates, candidate) for dates in dated.values())
    ]
    if not fitting:
        cell = next(cell for cell, dates in dated.items() if not _read_as(dates, candidates[0]))
        raise InputError(
            f"{name_value(cell)}, which does not fit the order of day "
            "and month that is set, or that other rows have. Write all dates as year-month-day."
        )
    doubtful = [cell for cell, dates in dated.items() if dates.day_first != dates.month_first]
    if len(fitting) == 2 and doubtful:
        raise InputError(
            f"{name_value(doubtful[0])}, and no row shows whether "
            "the day or the month comes first. Set the date order (DATE_ORDER)."
        )
    return fitting[0]


def is_date(cell: object) -> bool:
    """Whether a cell is a valid date, with either the day or the month first."""
    dates = possible_dates(cell)
    return dates is not None and dates.valid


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
