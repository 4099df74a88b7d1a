from __future__ import annotations

from ....core.formats.events import event_name
from ....core.geostats.interpolation import Estimates
from ....core.waterlevels import physics
from ....core.waterlevels.drift import Polynomial
from ....core.waterlevels.levels import contour_levels
from ....core.waterlevels.mapping import Blanking, Maps, map_surface
from ....core.waterlevels.surface import Surface
from ... import styles
from ...adapters.contours import write_contours
from ...adapters.destinations import present
from ...adapters.shapes import polygon_parts
from ...adapters.tables import Table
from ...adapters.targets import RasterTargets, Targets
from ...algorithm import Algorithm
from ...form import LINE_LAYER, POLYGON_LAYER, Form
from ...job import Job
from ...parameters import estimates, surface
from ...parameters.drift import DRIFT_HELP
from ...parameters.surface import Survey
from ...parameters.targets import declare_targets, read_targets
from ...parameters.variogram import VARIOGRAM_HELP
from ...reports.water_levels import write_report
from . import GROUP

_RASTER_OUTPUTS = (*estimates.RASTER_OUTPUTS, "OUTPUT_DRIFT", "OUTPUT_CONTOURS")


class DriftKriging(Algorithm):
    ID = "drift_kriging"
    TITLE = "Water-level kriging"
    GROUP = GROUP
    TAGS = "kriging, universal, drift, head, water table, contours, kt3d_h2o, pumping"
    HELP = f"""Maps water levels by universal kriging, with the cones of wells, trenches and ponds
    built in.

    {DRIFT_HELP} The report gives it with its standard error, and checks the map against each
    measurement in turn.

    <b>Events.</b> With an event field, the raster has one band for each date, in order, and each
    uses that date's pumping rates. Contours carry their dates, and follow the temporal controller.

    {VARIOGRAM_HELP} {surface.FITTING_HELP}

    {estimates.TARGETS_HELP}"""

    def declare(self, form: Form) -> None:
        surface.declare_measurements(form, "Water levels", "Head field", log_is_rare=True)
        surface.declare_model(form, Polynomial.LINEAR)
        declare_targets(form)
        form.number(
            "CONTOUR_INTERVAL",
            "Contour interval",
            "If it is empty, a round one that gives some 20 levels.",
        )
        tip = "Such as 101, 102.5, 105, in place of an interval."
        form.text("CONTOUR_LEVELS", "Contour levels", tip, advanced=True)
        form.layer(
            "MASK",
            "Area to keep",
            "The map is blank outside these polygons.",
            POLYGON_LAYER,
            advanced=True,
        )
        tip = "The map is blank farther than this from every measurement of its event."
        form.number("MAX_DISTANCE", "Largest distance from the data", tip, advanced=True)
        estimates.declare_estimates(form, variance=True, label="Water-level raster")
        form.raster_output(
            "OUTPUT_DRIFT", "Drift alone", "The fitted drift, without the kriged residuals."
        )
        form.layer_output(
            "OUTPUT_CONTOURS", "Contours", "Labelled lines, for every event.", LINE_LAYER
        )
        form.report_output(
            "The coefficients as physics, the variogram and the leave-one-out check."
        )
        form.figure("TRANSMISSIVITY", "Transmissivity of the first well group")
        form.figure("TRANSMISSIVITY_ERROR", "Standard error of that transmissivity")
        form.figure("GRADIENT", "Gradient of the trend in the last event")
        form.figure("FLOW_DIRECTION", "Direction of flow of that trend, clockwise from north")

    def execute(self, job: Job) -> None:
        survey = surface.read_survey(job)
        names = [event_name(each.event) for each in survey.design.rounds if each.event is not None]
        target_sets, blanking = (
            read_targets(job, survey.data, _RASTER_OUTPUTS, events=names),
            _blanking(job, survey),
        )
        job.only_one_of("CONTOUR_LEVELS", "CONTOUR_INTERVAL")
        fitted = surface.fit_surface(job, survey)
        physics.warn_of_signs(fitted, job.monitor)
        for step, targets in enumerate(target_sets):
            job.monitor.stage(0.9 * step / len(target_sets), 0.9 * (step + 1) / len(target_sets))
            drift = job.given(
                "OUTPUT_DRIFT" if isinstance(targets, RasterTargets) else "OUTPUT_FEATURES"
            )
            variance = estimates.wants_variance(job, targets)
            maps = map_surface(
                fitted,
                targets.plane,
                job.monitor,
                variance=variance,
                drift=drift,
                blanking=blanking,
            )
            _write(job, fitted, targets, maps, main=step == 0)
        if job.given("OUTPUT_REPORT"):
            job.monitor.stage(0.9, 1.0)
            write_report(job, survey, fitted)
        _record_figures(job, fitted)


def _blanking(job: Job, survey: Survey) -> Blanking:
    parts = polygon_parts(Table(job, "MASK"), survey.data.projection) if job.given("MASK") else []
    return Blanking([part.rings for part in parts], job.optional_number("MAX_DISTANCE"))


def _write(job: Job, fitted: Surface, targets: Targets, maps: Maps, main: bool) -> None:
    field, log = job.text("VALUE_FIELD"), fitted.design.measurements.log
    result = Estimates(
        maps.values.ravel(), None if maps.variances is None else maps.variances.ravel()
    )
    more = {} if maps.drift is None else {"drift": maps.drift.ravel()}
    estimates.write_estimates(
        job,
        targets,
        result,
        f"{field} (kriged)",
        log,
        main=main,
        colours=styles.HEAD_COLOURS,
        more=more,
    )
    if not isinstance(targets, RasterTargets):
        return
    if more:
        targets.write(job, "OUTPUT_DRIFT", more["drift"], f"{field} (drift)")
        present(
            job,
            "OUTPUT_DRIFT",
            f"{field} (drift)",
            styles.surface(more["drift"], log, styles.HEAD_COLOURS),
        )
    if job.given("OUTPUT_CONTOURS"):
        if job.given("CONTOUR_LEVELS"):
            levels = sorted(set(job.numbers("CONTOUR_LEVELS")))
        else:
            levels = contour_levels(maps.values, job.optional_number("CONTOUR_INTERVAL"))
        events = [each.event for each in fitted.design.rounds]
        write_contours(
            job, "OUTPUT_CONTOURS", targets, maps.values, levels, events, f"{field} (contours)"
        )


def _record_figures(job: Job, fitted: Surface) -> None:
    """A figure that does not apply is left out of the results."""
    if (transmissivity := physics.transmissivity(fitted)) is not None:
        job.record(TRANSMISSIVITY=transmissivity.value, TRANSMISSIVITY_ERROR=transmissivity.error)
    trend = physics.trends(fitted)[-1]
    if trend.gradient is not None and trend.direction is not None:
        job.record(GRADIENT=trend.gradient.value, FLOW_DIRECTION=trend.direction.value)
