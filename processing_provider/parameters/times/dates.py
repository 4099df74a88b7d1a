"""A list of dates, typed out or as a regular series."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime

import numpy as np

from ....core.errors import InputError
from ....core.tables.clock import NOMINAL_START, TIME_UNITS, Clock, Interval, date_series
from ....core.tables.events import DateOrder, as_events
from ...form import Form
from ...job import Job

DAYS = Clock(NOMINAL_START, TIME_UNITS["days"])


def as_days(events: Iterable[object]) -> np.ndarray:
    return np.array([DAYS.time(each) if isinstance(each, datetime) else np.nan for each in events])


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
    events = as_events(
        words, lambda _: f"A date of {job.label(parameter)}", DateOrder(job.integer("DATE_ORDER"))
    )
    dates = [event for event in events if isinstance(event, datetime)]
    if len(dates) < len(events):
        raise InputError(
            f"{job.label(parameter)} is '{text[:60]}'. Give year-month-day, separated by commas."
        )
    return dates


def read_span(job: Job, times: np.ndarray) -> tuple[float, float]:
    """`START_DATE` and `END_DATE` in days, or the ends of the records' `times`."""
    start, end = (as_days(typed_dates(job, name)) for name in ("START_DATE", "END_DATE"))
    return (start[0] if len(start) else np.floor(times.min())), (
        end[0] if len(end) else times.max()
    )


def read_date_list(job: Job, times: np.ndarray) -> np.ndarray | None:
    """In days and in order; None if no date is set."""
    for name in "START_DATE", "END_DATE", "INTERVAL":
        job.only_one_of("DATES", name)
    if job.given("DATES"):
        return np.unique(as_days(typed_dates(job, "DATES")))
    if not job.given("START_DATE", "END_DATE", "INTERVAL"):
        return None
    start, end = read_span(job, times)
    if end < start:
        raise InputError("The series ends before it starts. Check its first and last date.")
    if not job.given("INTERVAL"):
        return np.unique([start, end])
    first, last = (DAYS.date(day) or NOMINAL_START for day in (start, end))
    return as_days(
        date_series(first, last, job.number("INTERVAL"), Interval(job.integer("INTERVAL_UNIT")))
    )
