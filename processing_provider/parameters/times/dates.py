"""A list of dates, typed out or as a regular series."""

from __future__ import annotations

from datetime import timezone

import numpy as np

from ....core.errors import InputError
from ....core.tables.centuries import horizon_after
from ....core.tables.clock import DAY_CLOCK, NOMINAL_START, IntervalUnit, date_series
from ....core.tables.events import DateOrder, as_moments
from ....core.tables.time_zones import on_one_clock
from ...form import Form
from ...job import Job
from .clock import typed_words, typed_zone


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


def read_zone(job: Job) -> timezone | None:
    """The time zone of the dates that are asked for, if they state one."""
    return typed_zone(job, "DATES", "START_DATE", "END_DATE")


def _read_days(job: Job, parameter: str, times: np.ndarray) -> np.ndarray:
    """The dates in a text parameter as days. The records' `times` settle a doubtful century."""
    words = typed_words(job, parameter)
    moments = as_moments(
        words,
        lambda _: f"A date of {job.label(parameter)}",
        DateOrder(job.integer("DATE_ORDER")),
        job.monitor,
        horizon_after(DAY_CLOCK.date(times.min())),
    )
    if None in moments:
        raise InputError(
            f"{job.label(parameter)} holds '{words[moments.index(None)][:40]}'. Give year-month-day, "
            "separated by commas."
        )
    return DAY_CLOCK.times(on_one_clock(moments, read_zone(job), job.monitor))


def read_span(job: Job, times: np.ndarray) -> tuple[float, float]:
    """`START_DATE` and `END_DATE` as times of the clock `DAY_CLOCK`.

    They default to the day of the first of the records' `times`, and to the last of those times.
    """
    starts = _read_days(job, "START_DATE", times)
    ends = _read_days(job, "END_DATE", times)
    start = starts[0] if len(starts) else np.floor(times.min())
    end = ends[0] if len(ends) else times.max()
    return start, end


def read_date_list(job: Job, times: np.ndarray) -> np.ndarray | None:
    """The listed dates or the series, as ascending times of the clock `DAY_CLOCK`; None if none is set."""
    for name in "START_DATE", "END_DATE", "INTERVAL":
        job.only_one_of("DATES", name)
    if job.given("DATES"):
        return np.unique(_read_days(job, "DATES", times))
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
