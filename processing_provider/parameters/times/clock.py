"""The unit of time, and parameters that hold a date or a time."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timezone

from ....core.tables.centuries import present
from ....core.tables.clock import TIME_UNITS
from ....core.tables.date_text import possible_dates
from ....core.tables.events import DateOrder
from ....core.tables.time_zones import main_zone
from ....core.tables.times import as_date_or_time
from ...form import Form
from ...job import Job


def declare_time_unit(
    form: Form,
    tip: str = "The unit of all times. It is used only to turn times into dates, and dates into times.",
    **flags: bool,
) -> None:
    form.choice(
        "TIME_UNIT", "Time unit", tip, [unit.title() for unit in TIME_UNITS], advanced=True, **flags
    )


def read_seconds_per_unit(job: Job) -> float:
    """The seconds in one `TIME_UNIT`."""
    return list(TIME_UNITS.values())[job.integer("TIME_UNIT")]


def read_date_or_time(job: Job, parameter: str) -> datetime | float | None:
    """The date or the model time that a text parameter holds, or None if it is empty.

    A date with a zone is converted to that of `START_DATE`, if that has one.
    """
    if not job.given(parameter):
        return None
    order = DateOrder(job.integer("DATE_ORDER"))
    return as_date_or_time(
        job.text(parameter), job.label(parameter), order, job.monitor, typed_zone(job, "START_DATE")
    )


def typed_words(job: Job, parameter: str) -> list[str]:
    """The items of a text parameter, between commas, semicolons or line ends."""
    raw = job.raw(parameter)
    text = ",".join(map(str, raw)) if isinstance(raw, list) else job.text(parameter)
    return [word.strip() for word in re.split(r"[,;\n]", text) if word.strip()]


def typed_zone(job: Job, *parameters: str) -> timezone | None:
    """The time zone that the dates in some text parameters state, if any does."""
    return main_zone(_dates_in(word for name in parameters for word in typed_words(job, name)))


def typed_horizon(job: Job, *parameters: str) -> datetime:
    """How late records with two-digit years may begin: now, or the last date typed in full."""
    words = (word for name in parameters for word in typed_words(job, name))
    dates = _dates_in(word for word in words if re.search(r"\d{4}", word))
    return max([present(), *(date.replace(tzinfo=None) for date in dates if date)])


def _dates_in(words: Iterable[str]) -> Iterator[datetime | None]:
    parsed = map(possible_dates, words)
    return (dates.day_first or dates.month_first for dates in parsed if dates)
