"""A list of dates, typed out or as a regular series."""

from __future__ import annotations

import re
from datetime import datetime

import numpy as np

from ....core.errors import InputError
from ....core.tables.clock import DAYS, NOMINAL_START, Interval, date_series
from ....core.tables.events import DateOrder
from ....core.tables.times import as_dates
from ...form import Form
from ...job import Job


def declare_dates(form: Form, tip: str) -> None:
    form.text("DATES", "Dates", f"Such as 2024-01-01, 2024-07-01. {tip}")
    form.text(
        "START_DATE",
        "Start date",
        "Of a series, in place of a list. If it is empty, the day of the first record.",
    )
    form.text("END_DATE", "End date", "Of the series. If it is empty, that of the last record.")
    form.number("INTERVAL", "Interval of the series", "In the unit below.")
    form.choice(
        "INTERVAL_UNIT",
        "Unit of the interval",
        "Months and years follow the calendar.",
        ("Days", "Months", "Years"),
    )


def typed_dates(job: Job, parameter: str) -> list[datetime]:
    raw = job.raw(parameter)
    text = ",".join(map(str, raw)) if isinstance(raw, list) else job.text(parameter)
    words = [word.strip() for word in re.split(r"[,;\n]", text) if word.strip()]
    found = as_dates(
        words, lambda _: f"A date of {job.label(parameter)}", DateOrder(job.integer("DATE_ORDER"))
    )
    dates = [date for date in found if date is not None]
    if len(dates) < len(found):
        raise InputError(
            f"{job.label(parameter)} is '{text[:60]}'. Give year-month-day, separated by commas."
        )
    return dates


def read_span(job: Job, times: np.ndarray) -> tuple[float, float]:
    """`START_DATE` and `END_DATE` in days, or the ends of the records' `times`."""
    start, end = (DAYS.times(typed_dates(job, name)) for name in ("START_DATE", "END_DATE"))
    return (start[0] if len(start) else np.floor(times.min())), (
        end[0] if len(end) else times.max()
    )


def read_date_list(job: Job, times: np.ndarray) -> np.ndarray | None:
    """In days and in order; None if no date is set."""
    for name in "START_DATE", "END_DATE", "INTERVAL":
        job.only_one_of("DATES", name)
    if job.given("DATES"):
        return np.unique(DAYS.times(typed_dates(job, "DATES")))
    if not job.given("START_DATE", "END_DATE", "INTERVAL"):
        return None
    start, end = read_span(job, times)
    if end < start:
        raise InputError("The series ends before it starts. Check its first and last date.")
    if not job.given("INTERVAL"):
        return np.unique([start, end])
    first, last = (DAYS.date(day) or NOMINAL_START for day in (start, end))
    return DAYS.times(
        date_series(first, last, job.number("INTERVAL"), Interval(job.integer("INTERVAL_UNIT")))
    )
