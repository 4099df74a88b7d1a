"""Measurements, their drift and their variogram, read into the one fitted model."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ....core.geostats.variograms.anisotropy import Anisotropy
from ....core.geostats.variograms.fitting import Unknowns
from ....core.geostats.variograms.structure_file import Structure
from ....core.geostats.variograms.variogram import Model, Variogram
from ....core.tables.events import in_order
from ....core.waterlevels.design import Design, Measurements
from ....core.waterlevels.drift import Polynomial
from ....core.waterlevels.moving import Block, MovingSurface, Variant
from ....core.waterlevels.surface import Origin, Surface
from ...form import Form
from ...job import Job
from ..interpolation.search import declare_search, read_search
from ..places.points import PointData, declare_log_transform, declare_points, read_points
from ..times.events import declare_date_order, measurement_events, refuse_undeclared_dates
from ..variograms import variogram
from .drift import declare_drift, read_drift
from .stresses import Calendar

FITTING_HELP = """With no range, the variogram is fitted to the residuals of the drift by restricted
    maximum likelihood, and the log says what was chosen. A sill, nugget or anisotropy that you give
    is kept."""


class Survey(NamedTuple):
    """All that is known before a variogram is chosen."""

    data: PointData
    calendar: Calendar
    design: Design
    structure: Structure | None


def declare_measurements(
    form: Form, label: str, value_label: str, *, log_is_rare: bool = False, log: bool = True
) -> None:
    declare_points(form, label, value_label)
    tip = "Dates, date text or labels. Each event has its own level and trend."
    form.field("EVENT_FIELD", "Event field", tip, "POINTS")
    if log:
        tip = "Sills, variances and errors are then of log10."
        declare_log_transform(form, tip, advanced=log_is_rare)
    tip = "A standard deviation for each point. The map then need not pass through it."
    form.field("ERROR_FIELD", "Measurement error field", tip, "POINTS", advanced=True)
    declare_date_order(form)


def declare_surface(form: Form, polynomial: Polynomial, *, drift_is_rare: bool = False) -> None:
    declare_drift(form, polynomial, advanced=drift_is_rare)
    variogram.declare_variogram(form, "If it is empty, it is fitted.")
    tips = (
        "If it is empty, it is fitted.",
        "If it is empty, it is fitted with the range, or else 0.",
    )
    variogram.declare_variogram_details(form, *tips, advanced=not drift_is_rare)
    variogram.declare_anisotropy(form, advanced=not drift_is_rare)
    declare_anisotropy_switch(form, advanced=True)
    variogram.declare_zone_structures(form)
    declare_search(form, "It applies to the residuals; the drift is fitted to all points.")


def declare_local_drift(form: Form) -> None:
    tip = "As KT3D does. It matters only with a limited search, and can make steps in the map."
    form.switch("LOCAL_DRIFT", "Fit the drift in each neighbourhood", tip, advanced=True)


def declare_blocks(form: Form) -> None:
    tip = (
        "Block kriging: each value is the mean over a square of this side, and the drift is fitted in "
        "each neighbourhood. If it is empty, values are at points."
    )
    form.number("BLOCK_SIZE", "Block size", tip, advanced=True)
    form.integer(
        "BLOCK_POINTS",
        "Points along each side of a block",
        "They stand for its area.",
        4,
        advanced=True,
    )


def declare_anisotropy_switch(form: Form, **flags: bool) -> None:
    tip = "Fits the anisotropy and its bearing too. It takes some 50 points or more."
    form.switch("FIT_ANISOTROPY", "Fit the anisotropy", tip, **flags)


def read_survey(job: Job) -> Survey:
    data, calendar = read_points(job), Calendar([None])
    points, table = data.points, data.table
    if job.given("EVENT_FIELD"):
        events, by_day = measurement_events(job, table)
        points = replace(points, zones=[events[row] for row in data.rows])
        measured = (events[row] for row in data.rows[points._usable()])
        calendar = Calendar(in_order(measured) or [None], by_day)
    else:
        usable = points._usable()
        refuse_undeclared_dates(
            job, table, points.coordinates[usable], data.rows[usable], "EVENT_FIELD"
        )
    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    structure = variogram.read_structures(job, 2)[None] if job.given("VARIOGRAM_FILE") else None
    log = structure.log if structure else job.switch("LOG_TRANSFORM")
    errors = table.numbers("ERROR_FIELD")[data.rows] if job.given("ERROR_FIELD") else None
    drift = read_drift(job, data.projection, calendar)
    return Survey(
        data, calendar, Design(Measurements(points, errors, log), drift, job.monitor), structure
    )


def fit_surface(job: Job, survey: Survey) -> Surface:
    model = survey.structure.variogram if survey.structure else read_variogram(job)
    side, search = job.optional_number("BLOCK_SIZE"), read_search(job)
    if side is None and not job.switch("LOCAL_DRIFT"):
        surface = Surface(survey.design, model, search, job.monitor)
    else:
        block = Block((side, side), (job.integer("BLOCK_POINTS"),) * 2) if side else None
        surface = MovingSurface(survey.design, model, search, Variant(block), job.monitor)
    if surface.origin != Origin.GIVEN:
        job.monitor.note(
            f"Variogram: {variogram.describe(surface.variogram)}. {surface.origin.value}."
        )
    return surface


def read_variogram(job: Job) -> Variogram | Unknowns:
    model = Model(job.integer("VARIOGRAM_MODEL"))
    reach, sill, nugget = map(job.optional_number, ("RANGE", "SILL", "NUGGET"))
    anisotropy = Anisotropy(job.number("ANISOTROPY", 1.0), job.number("BEARING"))
    if model == Model.POWER:  # Its exponent has a default, so the sill shows whether it is meant.
        reach = None if sill is None else job.number("EXPONENT")
    if reach is not None and sill is not None and not job.switch("FIT_ANISOTROPY"):
        return variogram.typed_variogram(job, reach, sill, anisotropy)
    nugget = nugget if reach is None else nugget or 0.0
    return Unknowns(
        model, reach, sill, nugget, None if job.switch("FIT_ANISOTROPY") else anisotropy
    )
