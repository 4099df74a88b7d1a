"""Converting times in a model's unit to dates and back, and series of dates."""

from __future__ import annotations

import calendar
from collections.abc import Iterable
from datetime import datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..errors import InputError

# The seconds in each unit. A year has 365.25 days.
TIME_UNITS = {
    "days": 86_400.0,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3_600.0,
    "years": 31_557_600.0,
}
# QGIS's temporal controller needs dates, so times with no date of their own count from this one.
NOMINAL_START = datetime(2000, 1, 1)
MOST_DATES = 100_000


class IntervalUnit(IntEnum):
    """The unit of the step between the dates of a series."""

    DAYS = 0
    MONTHS = 1
    YEARS = 2


_ROUGH_DAYS = {IntervalUnit.DAYS: 1, IntervalUnit.MONTHS: 30, IntervalUnit.YEARS: 365}


def date_series(start: datetime, end: datetime, step: float, unit: IntervalUnit) -> list[datetime]:
    """Regular dates from `start` up to and including `end`.

    Months and years follow the calendar. If a month lacks the day of `start`, its last day is used.
    """
    if not 0 < step < 1e6 or (unit != IntervalUnit.DAYS and step != int(step)):
        raise InputError(
            f"The interval is {step:g}. It must be above 0, and whole for months and years."
        )
    days = (end - start) / timedelta(days=1)
    if days / step / _ROUGH_DAYS[unit] > MOST_DATES:
        raise InputError(
            f"The series has over {MOST_DATES:,} dates, which is the limit. Give a longer interval."
        )
    if unit == IntervalUnit.DAYS:
        step_count = int(days / step + 1e-9)  # Rounding must not lose a date that falls on `end`.
        return [start + timedelta(days=n * step) for n in range(step_count + 1)]
    return _monthly_series(start, end, 12 * int(step) if unit == IntervalUnit.YEARS else int(step))


def _monthly_series(start: datetime, end: datetime, step_months: int) -> list[datetime]:
    first_month, last_month = (12 * date.year + date.month - 1 for date in (start, end))
    dates = []
    for months_from_year_zero in range(first_month, last_month + 1, step_months):
        year, months_into_year = divmod(months_from_year_zero, 12)
        month = months_into_year + 1
        _, days_in_month = calendar.monthrange(year, month)
        dates.append(start.replace(year, month, min(start.day, days_in_month)))
    return [date for date in dates if date <= end]


class Clock(NamedTuple):
    """The link between a model's times and dates: date = start + time × `seconds_per_unit`."""

    start: datetime | None  # the date of time 0, if it is known
    seconds_per_unit: float  # in one unit of time; negative when time runs backward

    def time(self, date: datetime) -> float:
        if self.start is None:
            raise InputError(
                "Dates need the date of the model's time 0. Set the start date (START_DATE)."
            )
        return (date - self.start).total_seconds() / self.seconds_per_unit

    def times(self, dates: Iterable[datetime | None]) -> np.ndarray:
        """The time of each date, with NaN for None."""
        return np.array([np.nan if date is None else self.time(date) for date in dates])

    def date(self, time: float) -> datetime | None:
        """The date of a time, to the second, or None outside the calendar's years 1 to 9999."""
        try:
            return (self.start or NOMINAL_START) + timedelta(
                seconds=round(time * self.seconds_per_unit)
            )
        except OverflowError:
            return None


# For records that have dates but no model: their times are days from the nominal start.
DAY_CLOCK = Clock(NOMINAL_START, TIME_UNITS["days"])
