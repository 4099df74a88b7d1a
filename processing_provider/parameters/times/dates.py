"""A list of dates, typed out or as a regular series."""

from __future__ import annotations

import re
from datetime import datetime

import numpy as np

from ....core.errors import InputError
from ....core.tables.clock import DAY_CLOCK, NOMINAL_START, IntervalUnit, date_series
from ....core.tables.events import DateOrder
from ....core.tables.times import as_dates
from ...form import Form
from ...job import Job


def declare_dates(form: Form, tip: str) -> None:
    """Declare the list of dates and the series. `tip` ends the list's tooltip."""
    form.text("DATES", "Dates", f"A list of dates, such as 2024-01-01, 2024-07-01. {tip}")
    form.text(
        "START_DATE",
        "Start date",
        "The first date of a regular series, which you can give in place of a list of dates. If it is "
        "empty, the series starts on the day of the first record.",
    )
    form.text(
        "END_DATE",
        "End date",
        "The date at which the series ends. If it is empty, the series ends at the last record.",
    )
    form.number(
        "INTERVAL",
        "Interval of the series",
        "The time from one date of the series to the next, in the unit of the interval. If it is "
        "empty, the series has only its start and its end.",
    )
    form.choice(
        "INTERVAL_UNIT",
        "Unit of the interval",
        "Months and years follow the calendar, so their lengths vary.",
        ("Days", "Months", "Years"),
    )


def _read_dates(job: Job, parameter: str) -> list[datetime]:
    """The dates in a text parameter, between commas, semicolons or line ends."""
    raw = job.raw(parameter)
    text = ",".join(map(str, raw)) if isinstance(raw, list) else job.text(parameter)
    words = [word.strip() for word in re.split(r"[,;\n]", text) if word.strip()]
    parsed = as_dates(
        words, lambda _: f"A date of {job.label(parameter)}", DateOrder(job.integer("DATE_ORDER"))
    )
    dates = [date for date in parsed if date is not None]
    if len(dates) < len(parsed):
        raise InputError(
            f"{job.label(parameter)} is '{text[:60]}'. Give year-month-day, separated by commas."
        )
    return dates


def read_span(job: Job, times: np.ndarray) -> tuple[float, float]:
    """`START_DATE` and `END_DATE` as times of the clock `DAY_CLOCK`.

    They default to the day of the first of the records' `times`, and to the last of those times.
    """
    starts = DAY_CLOCK.times(_read_dates(job, "START_DATE"))
    ends = DAY_CLOCK.times(_read_dates(job, "END_DATE"))
    start = starts[0] if len(starts) else np.floor(times.min())
    end = ends[0] if len(ends) else times.max()
    return start, end


def read_date_list(job: Job, times: np.ndarray) -> np.ndarray | None:
    """The listed dates or the series, as ascending times of the clock `DAY_CLOCK`; None if none is set."""
    for name in "START_DATE", "END_DATE", "INTERVAL":
        job.only_one_of("DATES", name)
    if job.given("DATES"):
        return np.unique(DAY_CLOCK.times(_read_dates(job, "DATES")))
    if not job.given("START_DATE", "END_DATE", "INTERVAL"):
        return None
    start, end = read_span(job, times)
    if end < start:
        raise InputError("The series ends before it starts. Check its first and last date.")
    if not job.given("INTERVAL"):
        return np.unique([start, end])
    first, last = (DAY_CLOCK.date(day) or NOMINAL_START for day in (start, end))
    unit = IntervalUnit(job.integer("INTERVAL_UNIT"))
    return DAY_CLOCK.times(date_series(first, last, job.number("INTERVAL"), unit))
