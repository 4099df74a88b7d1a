"""From times in a model's unit to dates, and back."""

from __future__ import annotations

import calendar
from collections.abc import Iterable
from datetime import datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..errors import InputError

TIME_UNITS = {
    "days": 86_400.0,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3_600.0,
    "years": 31_557_600.0,
}
# The temporal controller needs dates, so times with no date of their own count from this one.
NOMINAL_START = datetime(2000, 1, 1)
MOST_DATES = 100_000


class Interval(IntEnum):
    DAYS = 0
    MONTHS = 1
    YEARS = 2


def date_series(start: datetime, end: datetime, step: float, unit: Interval) -> list[datetime]:
    """A day that a month lacks becomes its last."""
    if not 0 < step < 1e6 or (unit != Interval.DAYS and step != int(step)):
        raise InputError(
            f"The interval is {step:g}. It must be above 0, and whole for months and years."
        )
    days = (end - start) / timedelta(days=1)
    if days / step / (1, 30, 365)[unit] > MOST_DATES:
        raise InputError(
            f"The series has over {MOST_DATES:,} dates, which is the limit. Give a longer interval."
        )
    if unit == Interval.DAYS:
        return [start + timedelta(days=n * step) for n in range(int(days / step + 1e-9) + 1)]
    first, last = (12 * date.year + date.month - 1 for date in (start, end))
    months = (divmod(n, 12) for n in range(first, last + 1, int(step) * (1, 12)[unit - 1]))
    dates = (
        start.replace(y, m + 1, min(start.day, calendar.monthrange(y, m + 1)[1])) for y, m in months
    )
    return [date for date in dates if date <= end]


class Clock(NamedTuple):
    start: datetime | None
    seconds: float  # in one unit of time; negative when time runs backward

    def time(self, date: datetime) -> float:
        if self.start is None:
            raise InputError(
                "Dates need the date of the model's time 0. Set the start date (START_DATE)."
            )
        return (date - self.start).total_seconds() / self.seconds

    def times(self, dates: Iterable[datetime | None]) -> np.ndarray:
        """The time of each date, with NaN for None."""
        return np.array([np.nan if date is None else self.time(date) for date in dates])

    def date(self, time: float) -> datetime | None:
        """To the second. None beyond the calendar's years 1 to 9999."""
        try:
            return (self.start or NOMINAL_START) + timedelta(seconds=round(time * self.seconds))
        except OverflowError:
            return None


# For records that have dates but no model: their times are days from the nominal start.
DAYS = Clock(NOMINAL_START, TIME_UNITS["days"])
