"""The drift: a trend, wells, lines, ponds, a river and rasters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ....core.bores.wells import Wells
from ....core.errors import InputError, listing
from ....core.waterlevels.drift import Drift, Kind, Polynomial, Term
from ....core.waterlevels.elements import Covariate, Element, Lines, Ponds, River, WellCones
from ...adapters.projection import Projection
from ...adapters.reading.rasters import Raster
from ...form import ANY_TABLE, LINE_LAYER, Form
from ...job import Job
from .stresses import Calendar, Records, declare_lines, declare_wells, read_stresses

DRIFT_HELP = """<b>Drift.</b> Wells, lines and ponds each add the shape that they give a water
    table, with one fitted coefficient for each group. Extraction and infiltration are positive.
    The coefficient is one over the transmissivity, in the units of the coordinates and of the
    rates."""


def declare_drift(form: Form, polynomial: Polynomial, **flags: bool) -> None:
    """`flags` apply to the wells and lines; the rest is always advanced."""
    options = ("None", "Linear", "Quadratic")
    form.choice(
        "POLYNOMIAL", "Trend", "Linear suits a regional gradient.", options, int(polynomial)
    )
    declare_wells(form, "Each one adds a logarithmic cone.", **flags)
    _declare_group(form, "WELL", "WELLS")
    declare_lines(form, **flags)
    _declare_group(form, "LINE", "LINES")
    form.layer("PONDS", "Ponds", "The centres of circular ponds.", ANY_TABLE, advanced=True)
    form.field(
        "RADIUS_FIELD",
        "Pond radius field",
        "In the units of the points' CRS.",
        "PONDS",
        advanced=True,
    )
    tip = "Length per time, positive into the aquifer. If it is empty, every pond has 1."
    form.field("INFILTRATION_FIELD", "Infiltration rate field", tip, "PONDS", advanced=True)
    _declare_group(form, "POND", "PONDS")
    form.field(
        "POND_EVENT_FIELD",
        "Event field of the ponds",
        "Gives each event its own rates.",
        "PONDS",
        advanced=True,
    )
    form.layer(
        "RIVER", "Distant river", "Adds the distance to it, to a power.", LINE_LAYER, advanced=True
    )
    tip = "From 0.5, for an unconfined aquifer, to 1, for a confined one."
    form.number("RIVER_POWER", "Power of the distance to the river", tip, 0.5, advanced=True)
    _declare_group(form, "RIVER", "RIVER")
    tip = "Such as land surface. Each has its own coefficient, and must cover the points."
    form.rasters("DRIFT_RASTERS", "Drift rasters", tip, advanced=True)
    tip = "For wells, lines and ponds, so that an event with few measurements borrows from the others."
    form.switch("SHARE_COEFFICIENTS", "Share coefficients across events", tip, **flags)


def _declare_group(form: Form, prefix: str, layer: str) -> None:
    tip = "Each group has its own coefficient. If it is empty, the layer is one group."
    form.field(
        f"{prefix}_GROUP_FIELD", f"Group field of the {layer.lower()}", tip, layer, advanced=True
    )


def read_drift(job: Job, projection: Projection, calendar: Calendar) -> Drift:
    job.needs("WELLS", "RATE_FIELD")
    job.needs("PONDS", "RADIUS_FIELD")
    job.needs("RADIUS_FIELD", "PONDS")
    terms: list[Term] = []
    for kind, build in (
        (Kind.WELLS, _wells),
        (Kind.LINES, _lines),
        (Kind.PONDS, _ponds),
        (Kind.RIVER, _river),
    ):
        if (records := read_stresses(job, kind.name, projection, calendar)) is not None:
            terms += _grouped(kind, records, build(job, records))
    for position in range(len(job.snapshot.rasters.get("DRIFT_RASTERS", ()))):
        raster = Raster(job, "DRIFT_RASTERS", position)
        terms.append(
            Term(
                Kind.RASTER,
                raster.title,
                Covariate(partial(raster.interpolate, projection=projection)),
            )
        )
    return Drift(Polynomial(job.integer("POLYNOMIAL")), terms, job.switch("SHARE_COEFFICIENTS"))


Builder = Callable[[np.ndarray], Element]  # From some of a layer's entries.


def _grouped(kind: Kind, records: Records, build: Builder) -> Iterator[Term]:
    members: dict[object, dict[object, list[int]]] = {}
    for entry, group in enumerate(records.groups):
        event = records.events and records.events[entry]
        members.setdefault(group, {}).setdefault(event, []).append(entry)
    for name, by_event in members.items():
        elements = {event: build(np.array(entries)) for event, entries in by_event.items()}
        label = str(name) if name is not None else "no group" if len(members) > 1 else ""
        yield Term(kind, label, elements[None] if records.events is None else elements)


def _wells(job: Job, wells: Records) -> Builder:
    radius = job.number("WELL_RADIUS")
    return lambda some: WellCones(Wells(wells.places[some], wells.rates[some], radius))


def _lines(job: Job, lines: Records) -> Builder:
    if not job.given("STRENGTH_FIELD"):
        job.monitor.note(
            "No strength field is given, so every line has 1, and its coefficient is its strength over T."
        )
    return lambda some: Lines(lines.places[some, :2], lines.places[some, 2:], lines.rates[some])


def _ponds(job: Job, ponds: Records) -> Builder:
    radii = ponds.table.numbers("RADIUS_FIELD")[ponds.rows]
    if not (radii > 0).all():
        names = listing(map(ponds.table.row_name, ponds.rows[~(radii > 0)]))
        raise InputError(f"In {ponds.table.name}, {names} has no radius above 0. Give it one.")
    if not job.given("INFILTRATION_FIELD"):
        job.monitor.note(
            "No infiltration field is given, so every pond has 1, and its coefficient is its rate over T."
        )
    return lambda some: Ponds(ponds.places[some], radii[some], ponds.rates[some])


def _river(job: Job, river: Records) -> Builder:
    return lambda some: River(
        river.places[some, :2], river.places[some, 2:], job.number("RIVER_POWER")
    )
