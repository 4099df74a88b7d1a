"""Layers of wells, lines and ponds, with their groups and their records for each event."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError, counted, listing
from ....core.tables.events import Event, event_name, in_order, whole_days
from ...adapters.projection import Projection
from ...adapters.reading.shapes import segments
from ...adapters.reading.tables import Table
from ...form import ANY_TABLE, LINE_LAYER, Form
from ...job import Job
from ..times.events import refuse_undeclared_dates

# The prefix of each layer's other parameters, and its field of rates.
_LAYERS = {
    "WELLS": ("WELL", "RATE_FIELD"),
    "LINES": ("LINE", "STRENGTH_FIELD"),
    "PONDS": ("POND", "INFILTRATION_FIELD"),
    "RIVER": ("RIVER", ""),
}


class Calendar(NamedTuple):
    """The events that records must be matched to: [None] if there are none."""

    events: Sequence[Event]
    by_day: bool = True


class Records(NamedTuple):
    """One entry for each well, pond or straight piece of a line, and for each of its records."""

    table: Table
    rows: np.ndarray
    places: np.ndarray  # x and y; for lines, those of the start and then the end
    rates: np.ndarray
    groups: list[Hashable]
    events: list[Event] | None  # None if the records hold for every event

    def during(self, event: Event) -> np.ndarray:
        """The entries that apply."""
        entries = range(len(self.rows))
        return np.array([n for n in entries if self.events is None or self.events[n] == event], int)


def declare_wells(form: Form, tip: str, **flags: bool) -> None:
    form.layer("WELLS", "Pumping wells", tip, ANY_TABLE, **flags)
    tip = "Volume per time. Extraction is positive, and injection negative."
    form.field("RATE_FIELD", "Pumping rate field", tip, "WELLS", **flags)
    tip = "Gives each event its own rates. A well with no row for an event is off."
    form.field("WELL_EVENT_FIELD", "Event field of the wells", tip, "WELLS", **flags)
    form.field(
        "WELL_NAME_FIELD",
        "Name field of the wells",
        "For messages and outputs.",
        "WELLS",
        advanced=True,
    )
    form.number("WELL_RADIUS", "Well radius", "Heads level off within it.", 0.1, advanced=True)


def declare_lines(form: Form, **flags: bool) -> None:
    form.layer(
        "LINES",
        "Line sinks and sources",
        "Trenches, drains and rivers nearby.",
        LINE_LAYER,
        **flags,
    )
    tip = "Flow per unit length. Extraction is positive. If it is empty, every line has 1."
    form.field("STRENGTH_FIELD", "Line strength field", tip, "LINES", **flags)
    form.field(
        "LINE_EVENT_FIELD",
        "Event field of the lines",
        "Gives each event its own rates.",
        "LINES",
        advanced=True,
    )


def read_stresses(
    job: Job, layer: str, projection: Projection, calendar: Calendar
) -> Records | None:
    prefix, rate_field = _LAYERS[layer]
    for name in rate_field, *(f"{prefix}_{kind}_FIELD" for kind in ("GROUP", "EVENT", "NAME")):
        job.needs(name, layer)
    if not job.given(layer):
        return None
    table = Table(job, layer, f"{prefix}_NAME_FIELD")
    if layer in ("LINES", "RIVER"):
        places, rows = segments(table, projection)
    else:
        coordinates, rows, crs = table.points() if layer == "WELLS" else table.centres()
        places = projection.to_working(coordinates[:, :2], crs, table.name)
    rates = table.numbers(rate_field)[rows] if job.given(rate_field) else np.ones(len(rows))
    usable = ~np.isnan(rates) & ~np.isnan(places).any(axis=1)
    if not usable.any():
        raise InputError(f"No row of {table.name} has both a rate and a place. Check its fields.")
    if skipped := sorted(set(range(len(table))) - set(rows[usable].tolist())):
        job.monitor.warn(
            f"Skipped {counted(len(skipped), 'row')} of {table.name} with no rate or place: "
            f"{listing(map(table.row_name, skipped))}."
        )
    rows, places, rates = rows[usable], places[usable], rates[usable]
    groups = (
        table.labels(f"{prefix}_GROUP_FIELD")
        if job.given(f"{prefix}_GROUP_FIELD")
        else [None] * len(table)
    )
    records = Records(table, rows, places, rates, [groups[row] for row in rows], None)
    if job.given(f"{prefix}_EVENT_FIELD"):
        return _dated(job, records, f"{prefix}_EVENT_FIELD", calendar)
    if layer != "RIVER":
        refuse_undeclared_dates(job, table, places, rows, f"{prefix}_EVENT_FIELD")
    return records


def _dated(job: Job, records: Records, parameter: str, calendar: Calendar) -> Records:
    table = records.table
    moments = table.events(parameter)
    if undated := sorted({row for row in records.rows.tolist() if moments[row] is None}):
        raise InputError(
            f"In {table.name}, there is no event for {listing(map(table.row_name, undated))}. "
            "Give each row one, or remove the row."
        )
    moments = [moments[row] for row in records.rows]
    events = whole_days(moments) if calendar.by_day else moments
    if calendar.events[0] is None:
        if len(set(moments)) > 1:
            raise InputError(
                f"The {table.name} has records for {listing(map(event_name, in_order(moments)))}, "
                "but the heads have no events. Give them an event field or dated bands, or filter "
                "the layer to one date."
            )
        return records
    moments_at: dict[tuple[float, ...], dict[Event, Event]] = {}
    names: dict[tuple[float, ...], str] = {}
    for place, row, event, moment in zip(
        map(tuple, records.places.tolist()), records.rows, events, moments
    ):
        names.setdefault(place, table.row_name(row))
        if moments_at.setdefault(place, {}).setdefault(event, moment) != moment:
            raise InputError(
                f"In {table.name}, {table.row_name(row)} has several records on {event_name(event)}, "
                "which would be added up. Keep one rate for each date."
            )
    recorded = set(events)
    wanted = [event for event in calendar.events if event in recorded]
    gaps = (
        f"{names[p]} ({event_name(e)})"
        for p, own in moments_at.items()
        for e in wanted
        if e not in own
    )
    if missing := list(dict.fromkeys(gaps)):
        job.monitor.warn(
            f"In {table.name}, these have no record and are taken as off: {listing(missing)}."
        )
    return records._replace(events=events)
