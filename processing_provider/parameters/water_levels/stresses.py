"""Layers of wells, lines and ponds, with their groups and their records for each event."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError, counted, listing
from ....core.tables.events import Event, event_name, sorted_events, whole_days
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


class EventCalendar(NamedTuple):
    """The events of the heads, to which pumping records are matched.

    `events` is [None] if the heads have none. With `by_day`, times of day are ignored.
    """

    events: Sequence[Event]
    by_day: bool = True


class StressEntries(NamedTuple):
    """A layer of wells, lines, ponds or rivers, as parallel arrays of entries.

    A row of the table gives one entry for each of its points or straight segments.
    """

    table: Table
    rows: np.ndarray  # in the table
    places: np.ndarray  # x and y; for lines, those of the start and then the end
    rates: np.ndarray
    groups: list[Hashable]
    events: list[Event] | None  # None if the records hold for every event

    def entries_during(self, event: Event) -> np.ndarray:
        """The indices of the entries that apply in an event."""
        if self.events is None:
            return np.arange(len(self.rows))
        return np.flatnonzero([entry_event == event for entry_event in self.events])


def declare_wells(form: Form, tip: str, **flags: bool) -> None:
    form.layer("WELLS", "Pumping wells", tip, ANY_TABLE, **flags)
    tip = "The rate is a volume per time. Extraction is positive, and injection is negative."
    form.field("RATE_FIELD", "Pumping rate field", tip, "WELLS", **flags)
    tip = (
        "With this field, each event has its own rates. A well with no row for an event is "
        "off during that event."
    )
    form.field("WELL_EVENT_FIELD", "Event field of the wells", tip, "WELLS", **flags)
    form.field(
        "WELL_NAME_FIELD",
        "Name field of the wells",
        "The names are used in messages and outputs.",
        "WELLS",
        advanced=True,
    )
    form.number(
        "WELL_RADIUS",
        "Well radius",
        "The cone of depression is flat within this distance of the well's centre.",
        0.1,
        advanced=True,
    )


def declare_lines(form: Form, **flags: bool) -> None:
    form.layer(
        "LINES",
        "Line sinks and sources",
        "Give nearby trenches, drains and rivers as lines.",
        LINE_LAYER,
        **flags,
    )
    tip = (
        "The strength is the flow per unit length of line. Extraction is positive. If it is "
        "empty, every line has a strength of 1."
    )
    form.field("STRENGTH_FIELD", "Line strength field", tip, "LINES", **flags)
    form.field(
        "LINE_EVENT_FIELD",
        "Event field of the lines",
        "With this field, each event has its own strengths.",
        "LINES",
        advanced=True,
    )


def read_stresses(
    job: Job, layer: str, projection: Projection, calendar: EventCalendar
) -> StressEntries | None:
    """The records of the parameter `layer`, such as "WELLS", or None if it is not given."""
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
    group_field = f"{prefix}_GROUP_FIELD"
    groups = table.labels(group_field) if job.given(group_field) else [None] * len(table)
    records = StressEntries(table, rows, places, rates, [groups[row] for row in rows], None)
    if job.given(f"{prefix}_EVENT_FIELD"):
        return _with_events(job, records, f"{prefix}_EVENT_FIELD", calendar)
    if layer != "RIVER":
        refuse_undeclared_dates(job, table, places, rows, f"{prefix}_EVENT_FIELD")
    return records


def _with_events(
    job: Job, records: StressEntries, parameter: str, calendar: EventCalendar
) -> StressEntries:
    """The records with the event of each, from the field in `parameter`.

    If the heads have no events, the records must all be of one date, and are returned as they are.
    """
    table = records.table
    moment_of_row = table.events(parameter)
    if undated := sorted({row for row in records.rows.tolist() if moment_of_row[row] is None}):
        raise InputError(
            f"In {table.name}, there is no event for {listing(map(table.row_name, undated))}. "
            "Give each row one, or remove the row."
        )
    moments = [moment_of_row[row] for row in records.rows]
    events = whole_days(moments) if calendar.by_day else moments
    if calendar.events[0] is None:
        if len(set(moments)) > 1:
            raise InputError(
                f"The {table.name} has records for {listing(map(event_name, sorted_events(moments)))}, "
                "but the heads have no events. Give them an event field or dated bands, or filter "
                "the layer to one date."
            )
        return records
    _check_one_record_per_event(job, records, events, moments, calendar)
    return records._replace(events=events)


def _check_one_record_per_event(
    job: Job,
    records: StressEntries,
    events: list[Event],
    moments: list[Event],
    calendar: EventCalendar,
) -> None:
    """Refuse a place with records at several moments of one event, and warn of one with none."""
    table = records.table
    moments_by_place: dict[tuple[float, ...], dict[Event, Event]] = {}
    name_by_place: dict[tuple[float, ...], str] = {}
    places = map(tuple, records.places.tolist())
    for place, row, event, moment in zip(places, records.rows, events, moments):
        name_by_place.setdefault(place, table.row_name(row))
        first_moment = moments_by_place.setdefault(place, {}).setdefault(event, moment)
        if first_moment != moment:
            raise InputError(
                f"In {table.name}, {table.row_name(row)} has several records on {event_name(event)}, "
                "which would be added up. Keep one rate for each date."
            )
    recorded = set(events)
    expected_events = [event for event in calendar.events if event in recorded]
    gaps = (
        f"{name_by_place[place]} ({event_name(event)})"
        for place, moment_by_event in moments_by_place.items()
        for event in expected_events
        if event not in moment_by_event
    )
    if missing := list(dict.fromkeys(gaps)):
        job.monitor.warn(
            f"In {table.name}, these have no record and are taken as off: {listing(missing)}."
        )
