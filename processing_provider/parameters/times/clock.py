"""The unit of time, and parameters that hold a date or a time."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from ....core.errors import InputError
from ....core.tables.cells import as_text
from ....core.tables.clock import TIME_UNITS, Clock
from ....core.tables.events import DateOrder, as_events, is_date
from ....core.tables.text import parse_number
from ...adapters.reading.tables import Table
from ...form import Form
from ...job import Job


def declare_time_unit(
    form: Form,
    tip: str = "The unit of all times. It matters only for turning them into dates and back.",
) -> None:
    form.choice("TIME_UNIT", "Time unit", tip, [unit.title() for unit in TIME_UNITS], advanced=True)


def time_unit(job: Job) -> float:
    return list(TIME_UNITS.values())[job.integer("TIME_UNIT")]


def read_moment(job: Job, parameter: str) -> datetime | float | None:
    """A parameter that holds a date or a time."""
    text = job.text(parameter).strip()
    if not text or parse_number(text) is not None:
        return parse_number(text)
    (date,) = as_events(
        [text], lambda _: job.label(parameter), DateOrder(job.integer("DATE_ORDER"))
    )
    if not isinstance(date, datetime):
        raise InputError(
            f"{job.label(parameter)} is '{text[:40]}'. Give a number, or year-month-day."
        )
    return date


def holds_dates(table: Table, parameter: str) -> bool:
    return any(is_date(cell) and not as_text(cell).isdecimal() for cell in table.cells(parameter))


def read_times(table: Table, parameter: str, clock: Clock) -> np.ndarray:
    """A field of dates or model times."""
    if not holds_dates(table, parameter):
        return table.numbers(parameter)
    return np.array(
        [clock.time(e) if isinstance(e, datetime) else np.nan for e in table.events(parameter)]
    )
