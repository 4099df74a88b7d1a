"""The unit of time, and parameters that hold a date or a time."""

from __future__ import annotations

from datetime import datetime

from ....core.tables.clock import TIME_UNITS
from ....core.tables.events import DateOrder
from ....core.tables.times import as_date_or_time
from ...form import Form
from ...job import Job


def declare_time_unit(
    form: Form,
    tip: str = "The unit of all times. It is used only to turn times into dates, and dates into times.",
) -> None:
    form.choice("TIME_UNIT", "Time unit", tip, [unit.title() for unit in TIME_UNITS], advanced=True)


def read_seconds_per_unit(job: Job) -> float:
    """The seconds in one `TIME_UNIT`."""
    return list(TIME_UNITS.values())[job.integer("TIME_UNIT")]


def read_date_or_time(job: Job, parameter: str) -> datetime | float | None:
    """The date or the model time that a text parameter holds, or None if it is empty."""
    if not job.given(parameter):
        return None
    order = DateOrder(job.integer("DATE_ORDER"))
    return as_date_or_time(job.text(parameter), job.label(parameter), order)
