"""Dates and model times from users' text, wherever it was typed: a table, a parameter or a flag."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import datetime, timezone

import numpy as np

from ..errors import InputError
from ..runtime.running import Monitor
from .cells import as_numbers, as_text
from .centuries import NO_HORIZON
from .clock import Clock
from .events import DateOrder, as_events, as_moments, is_date
from .text import parse_number
from .time_zones import on_one_clock

# Models store times in single precision, and users copy them from listings with six or seven digits.
TIME_TOLERANCE = 2e-6


def same_time(model_time: np.ndarray | float, wanted: np.ndarray | float) -> np.ndarray:
    """Whether two model times are equal, to within the fraction `TIME_TOLERANCE` of the wanted one."""
    return np.abs(model_time - wanted) <= TIME_TOLERANCE * np.abs(wanted)


def is_date_not_number(cell: object) -> bool:
    """Whether a cell can only be a date. 20240131 could also be a model time, and is taken as one."""
    return is_date(cell) and parse_number(as_text(cell)) is None


def holds_dates(cells: Sequence[object]) -> bool:
    """Whether a column that may hold dates or model times holds dates."""
    return any(map(is_date_not_number, cells))


def as_dates(
    cells: Sequence[object],
    name_cell: Callable[[int], str],
    order: DateOrder = DateOrder.FROM_THE_DATA,
    monitor: Monitor | None = None,
    horizon: datetime | None = None,
) -> list[datetime | None]:
    """The date in each cell as `as_events` reads it, or None. A column of labels gives only None."""
    return [
        event if isinstance(event, datetime) else None
        for event in as_events(cells, name_cell, order, monitor, horizon)
    ]


def as_times(
    cells: Sequence[object],
    name_cell: Callable[[int], str],
    order: DateOrder,
    clock: Clock,
    monitor: Monitor | None = None,
) -> np.ndarray:
    """Model times from a column of times or of dates, with NaN where a cell is empty."""
    if holds_dates(cells):
        moments = as_moments(cells, name_cell, order, monitor)
        return clock.times(on_one_clock(moments, monitor=monitor))
    return as_numbers(cells, name_cell)


def as_date_or_time(
    text: str,
    what: str,
    order: DateOrder,
    monitor: Monitor | None = None,
    zone: timezone | None = None,
) -> datetime | float | None:
    """One typed value as a date, or as a model time if it is a number.

    Empty text gives None. `what` names the value for a message. The date may lie in the future, and
    if it states a zone, it is converted to any `zone` that is given.
    """
    text = text.strip()
    time = parse_number(text)
    if time is not None or not text:
        return time
    (date,) = on_one_clock(
        as_moments([text], lambda _: what, order, monitor, NO_HORIZON), zone, monitor
    )
    if date is None:
        raise InputError(f"{what} is '{text[:40]}'. Give a number, or year-month-day.")
    return date
