"""Events: the dates or labels that part rounds of measurements and pumping records."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from ....core.bores.rounds import EventCalendar, join_rounds, split_rounds
from ....core.errors import InputError, listing
from ....core.tables.events import (
    Event,
    event_name,
    is_date,
    sorted_events,
    times_of_day_matter,
    whole_days,
)
from ...adapters.reading.tables import Table
from ...form import Form
from ...job import Job

# A heading with one of these as a whole word: "Date", "sample_round" or "Years", but not "update".
_EVENT_HEADING = re.compile(
    r"(^|[\W_])(date|datum|event|period|round|campaign|year)s?($|[\W_])", re.IGNORECASE
)


def declare_date_order(form: Form) -> None:
    options = ("From the data", "Day first", "Month first")
    tip = "This says whether the day or the month comes first in a date such as 03/04/2024."
    form.choice("DATE_ORDER", "Date order", tip, options, advanced=True)


def declare_round_days(form: Form, tip: str = "", **flags: bool) -> None:
    tip = tip or (
        "Dates that follow each other within this many days are one event, which takes the first "
        "date. Each well's rate is the mean of its records in the round, or else its nearest record "
        "within this many days."
    )
    form.number("ROUND_DAYS", "Days within one round", tip, **flags)


def measurement_events(
    job: Job, table: Table, measured_rows: np.ndarray
) -> tuple[list[Event], EventCalendar]:
    """The event of each row, and the calendar of the events in which `measured_rows` lie."""
    moments = table.events("EVENT_FIELD")
    if all(moment is None for moment in moments):
        raise InputError(f"The event field of {table.name} is empty in every row. Choose another.")
    measured = sorted_events({moments[row] for row in measured_rows.tolist()})
    if job.given("ROUND_DAYS") and measured:
        calendar = read_rounds(job, measured)
        return calendar.events_of(moments), calendar
    if times_of_day_matter(moments):
        return moments, EventCalendar(measured or [None], by_day=False)
    days = whole_days(moments)
    if days != moments:
        job.monitor.note("Times of day are ignored: each date is one event.")
    return days, EventCalendar(sorted_events(whole_days(measured)) or [None])


def read_rounds(job: Job, moments: Sequence[Event]) -> EventCalendar:
    """The rounds that `ROUND_DAYS` makes of some dates. Those of several dates are logged."""
    dates = [moment for moment in moments if isinstance(moment, datetime)]
    if not dates:
        raise InputError(
            f"{job.label('ROUND_DAYS')} joins dates, but the events are none. Clear it, or choose a "
            "field of dates."
        )
    calendar = join_rounds(dates, job.number("ROUND_DAYS"))
    spans = [
        f"{event_name(first)} to {event_name(last)}"
        for first, last in zip(calendar.events, calendar.last_dates)
        if first != last
    ]
    if spans:
        job.monitor.note(f"Each of these is one round, under its first date: {listing(spans)}.")
    return calendar


def warn_of_split_rounds(job: Job, events: Sequence[Event], places: np.ndarray) -> None:
    """Warn of events that look like parts of one round. Each reading has its event and its place."""
    pairs = split_rounds(events, list(map(tuple, places.tolist())))
    if not pairs:
        return
    days = math.ceil(max(later - earlier for earlier, later in pairs) / timedelta(days=1))
    dates = listing(
        (f"{event_name(earlier)} and {event_name(later)}" for earlier, later in pairs), 4
    )
    job.monitor.warn_of_likely_cause(
        f"These dates lie close together and have next to no wells in common, yet each is an event of "
        f"its own: {dates}. If they belong to one round, set {job.label('ROUND_DAYS')} to {days}."
    )


def refuse_undeclared_dates(
    job: Job, table: Table, places: np.ndarray, rows: np.ndarray, parameter: str
) -> None:
    """Refuse rows that repeat at one place on several dates, where no event field is set.

    They would be averaged or added up unnoticed. `parameter` is the one that the user should set.
    """
    rows_by_well: dict[tuple[object, ...], list[int]] = {}
    for place, row in zip(places.tolist(), rows.tolist()):
        well_name = table.names[row] if table.names else None
        rows_by_well.setdefault((*place, well_name), []).append(row)
    groups = [group for group in rows_by_well.values() if len(set(group)) > 1]
    if not groups:
        return
    for index, name in enumerate(table.fields.names()):
        cells = table.cells_at(index)
        for group in groups:
            if _differ_in_time(name, [cells[row] for row in group]):
                raise InputError(
                    f"In {table.name}, {table.row_name(group[0])} repeats on several dates. Set "
                    f"{job.label(parameter)} to '{name}', or filter the layer to one date."
                )


def _differ_in_time(heading: str, cells: Sequence[object]) -> bool:
    """Whether cells differ, and are either dates or under a heading such as "round"."""
    distinct = {str(cell): cell for cell in cells if cell is not None}.values()
    dated = all(is_date(cell) and not isinstance(cell, (int, float)) for cell in distinct)
    return len(distinct) > 1 and (dated or bool(_EVENT_HEADING.search(heading)))
