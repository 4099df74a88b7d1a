"""Measurements, their drift and their variogram, read into the one fitted model."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ....core.geostats.variograms.anisotropy import Anisotropy
from ....core.geostats.variograms.fitting import PartialVariogram
from ....core.geostats.variograms.structure_file import VariogramStructure
from ....core.geostats.variograms.variogram import Model, Variogram
from ....core.tables.events import sorted_events
from ....core.waterlevels.design import Design, Measurements
from ....core.waterlevels.drift import Polynomial
from ....core.waterlevels.moving_neighbourhood import KrigingBlock, KrigingOptions, MovingSurface
from ....core.waterlevels.surface import Surface, VariogramOrigin
from ...form import Form
from ...job import Job
from ..interpolation.search import declare_search, read_search
from ..places.points import PointData, declare_log_transform, declare_points, read_points
from ..times.events import declare_date_order, measurement_events, refuse_undeclared_dates
from ..variograms import variogram
from .drift import declare_drift, read_drift
from .stresses import EventCalendar

FITTING_HELP = """If you give no range, the variogram is fitted to the residuals of the drift by
    restricted maximum likelihood, and the log says what was chosen. A sill, nugget or anisotropy that
    you give is kept."""


class Survey(NamedTuple):
    """The measurements, their events and their drift: all the inputs but the variogram.

    `structure` is that of a structure file, which is read early because it may ask for logarithms.
    """

    data: PointData
    calendar: EventCalendar
    design: Design
    structure: VariogramStructure | None


def declare_measurements(
    form: Form, label: str, value_label: str, *, log_is_rare: bool = False, log: bool = True
) -> None:
    """Declare the points, their events and their errors.

    Without `log`, the log transform is not offered. With `log_is_rare`, it is an advanced parameter.
    """
    declare_points(form, label, value_label)
    tip = (
        "An event is one round of measurements. The field may hold dates, dates as text, or "
        "labels. Each event has its own level and trend."
    )
    form.field("EVENT_FIELD", "Event field", tip, "POINTS")
    if log:
        tip = "Sills, variances and errors then refer to log10 of the values."
        declare_log_transform(form, tip, advanced=log_is_rare)
    tip = (
        "The field holds the standard deviation of each measurement's error. The map then "
        "need not pass exactly through the measurements."
    )
    form.field("ERROR_FIELD", "Measurement error field", tip, "POINTS", advanced=True)
    declare_date_order(form)


def declare_surface(form: Form, polynomial: Polynomial, *, drift_is_rare: bool = False) -> None:
    """Declare the drift, the variogram and the search, with `polynomial` as the default trend.

    With `drift_is_rare`, the wells and lines are advanced parameters; without it, the variogram's
    details are.
    """
    declare_drift(form, polynomial, advanced=drift_is_rare)
    variogram.declare_variogram(form, "If it is empty, the range is fitted to the measurements.")
    variogram.declare_variogram_details(
        form,
        "If it is empty, the sill is fitted.",
        "If it is empty, the nugget is fitted when the range is fitted, and is 0 otherwise.",
        advanced=not drift_is_rare,
    )
    variogram.declare_anisotropy(form, advanced=not drift_is_rare)
    declare_anisotropy_switch(form, advanced=True)
    variogram.declare_zone_structures(form)
    declare_search(
        form, "The search applies to the residuals only; the drift is fitted to all points."
    )


def declare_local_drift(form: Form) -> None:
    tip = (
        "The drift is fitted anew to each target's own points, as in KT3D. This matters only "
        "with a limited search, and can make steps in the map."
    )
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
        "A lattice with this many points along each side represents the area of a block.",
        4,
        advanced=True,
    )


def declare_anisotropy_switch(form: Form, **flags: bool) -> None:
    tip = "The anisotropy and its bearing are fitted too. This needs about 50 points or more."
    form.switch("FIT_ANISOTROPY", "Fit the anisotropy", tip, **flags)


def read_survey(job: Job) -> Survey:
    data = read_points(job)
    points, table = data.points, data.table
    calendar = EventCalendar([None])
    if job.given("EVENT_FIELD"):
        events, by_day = measurement_events(job, table)
        points = replace(points, zones=[events[row] for row in data.rows])
        measured_events = (events[row] for row in data.rows[points._usable_mask()])
        calendar = EventCalendar(sorted_events(measured_events) or [None], by_day)
    else:
        usable = points._usable_mask()
        refuse_undeclared_dates(
            job, table, points.coordinates[usable], data.rows[usable], "EVENT_FIELD"
        )
    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    structure = variogram.read_structures(job, 2)[None] if job.given("VARIOGRAM_FILE") else None
    log = structure.log if structure else job.switch("LOG_TRANSFORM")
    errors = table.numbers("ERROR_FIELD")[data.rows] if job.given("ERROR_FIELD") else None
    drift = read_drift(job, data.projection, calendar)
    design = Design(Measurements(points, errors, log), drift, job.monitor)
    return Survey(data, calendar, design, structure)


def fit_surface(job: Job, survey: Survey) -> Surface:
    """The fitted model. Block kriging and a local drift both need a moving neighbourhood."""
    model = survey.structure.variogram if survey.structure else read_variogram(job)
    block_side = job.optional_number("BLOCK_SIZE")
    search = read_search(job)
    if block_side is None and not job.switch("LOCAL_DRIFT"):
        surface = Surface(survey.design, model, search, job.monitor)
    else:
        block = None
        if block_side:
            points_per_side = job.integer("BLOCK_POINTS")
            block = KrigingBlock((block_side, block_side), (points_per_side, points_per_side))
        surface = MovingSurface(survey.design, model, search, KrigingOptions(block), job.monitor)
    if surface.variogram_origin != VariogramOrigin.GIVEN:
        job.monitor.note(
            f"Variogram: {variogram.describe_variogram(surface.variogram)}. {surface.variogram_origin.value}."
        )
    return surface


def read_variogram(job: Job) -> Variogram | PartialVariogram:
    """The variogram that was typed in, or its known parts if the rest must be fitted."""
    model = Model(job.integer("VARIOGRAM_MODEL"))
    range_or_exponent, sill, nugget = map(job.optional_number, ("RANGE", "SILL", "NUGGET"))
    anisotropy = Anisotropy(job.number("ANISOTROPY", 1.0), job.number("BEARING"))
    if model == Model.POWER:  # Its exponent has a default, so the sill shows whether it is meant.
        range_or_exponent = None if sill is None else job.number("EXPONENT")
    fit_anisotropy = job.switch("FIT_ANISOTROPY")
    if range_or_exponent is not None:
        if sill is not None and not fit_anisotropy:
            return variogram.typed_variogram(job, range_or_exponent, sill, anisotropy)
        nugget = nugget or 0.0  # The nugget is fitted only along with the range.
    return PartialVariogram(
        model, range_or_exponent, sill, nugget, None if fit_anisotropy else anisotropy
    )
