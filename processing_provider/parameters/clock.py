"""From times in a model's unit to dates."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import NamedTuple

from ...core.errors import InputError
from ...core.formats.events import DateOrder, as_events
from ...core.formats.text import parse_number
from ..form import Form
from ..job import Job

_SECONDS = {
    "Days": 86_400.0,
    "Seconds": 1.0,
    "Minutes": 60.0,
    "Hours": 3_600.0,
    "Years": 31_557_600.0,
}
# The temporal controller needs dates, so times with no date of their own count from this one.
NOMINAL_START = datetime(2000, 1, 1)


def declare_time_unit(form: Form) -> None:
    tip = "The unit of all times. It matters only for turning them into dates and back."
    form.choice("TIME_UNIT", "Time unit", tip, list(_SECONDS), advanced=True)


def time_unit(job: Job) -> float:
    return list(_SECONDS.values())[job.integer("TIME_UNIT")]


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


class Clock(NamedTuple):
    start: datetime | None
    seconds: float  # in one unit of time; negative when time runs backward

    def time(self, date: datetime) -> float:
        if self.start is None:
            raise InputError(
                "Dates need the date of the model's time 0. Set the start date (START_DATE)."
            )
        return (date - self.start).total_seconds() / self.seconds

    def date(self, time: float) -> datetime | None:
        """To the second. None beyond the calendar's years 1 to 9999."""
        try:
            return (self.start or NOMINAL_START) + timedelta(seconds=round(time * self.seconds))
        except OverflowError:
            return None
