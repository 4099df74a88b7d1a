"""Events: the dates or labels that part rounds of measurements and pumping records."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ....core.errors import InputError
from ....core.tables.events import Event, is_date, times_of_day_matter, whole_days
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


def measurement_events(job: Job, table: Table) -> tuple[list[Event], bool]:
    """The event of each row, and whether times of day were dropped.

    If they were, they must be dropped from the events of other layers too.
    """
    events = table.events("EVENT_FIELD")
    if all(event is None for event in events):
        raise InputError(f"The event field of {table.name} is empty in every row. Choose another.")
    if times_of_day_matter(events):
        return events, False
    days = whole_days(events)
    if days != events:
        job.monitor.note("Times of day are ignored: each date is one event.")
    return days, True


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
