from __future__ import annotations

from ....core.waterlevels import physics
from ....core.waterlevels.drift import Polynomial
from ....core.waterlevels.mapping import Blanking, map_surface
from ...adapters.reading.shapes import polygon_parts
from ...adapters.reading.tables import Table
from ...algorithm import Algorithm
from ...form import POLYGON_LAYER, Form
from ...job import Job
from ...outputs import estimates, maps
from ...parameters.places.targets import TARGETS_HELP, declare_targets, read_targets
from ...parameters.variograms.variogram import VARIOGRAM_HELP
from ...parameters.water_levels import surface
from ...parameters.water_levels.drift import DRIFT_HELP
from ...parameters.water_levels.surface import Survey
from ...reports.surface_parts import subject_of
from ...reports.water_levels import write_water_level_report
from . import GROUP


class DriftKriging(Algorithm):
    ID = "drift_kriging"
    TITLE = "Water-level kriging"
    GROUP = GROUP
    TAGS = "kriging, universal, drift, head, water table, contours, kt3d_h2o, pumping"
    HELP = f"""Maps water levels by universal kriging, including the drawdown around wells and trenches
    and the mounds under ponds.

    {DRIFT_HELP} The report gives the transmissivity with its standard error, and checks the map
    against each measurement in turn.

    <b>Events.</b> With an event field, the raster has one band for each date, in order, and each
    band uses that date's pumping rates. Contours carry their dates, so the temporal controller of
    QGIS can show them one date at a time.

    {VARIOGRAM_HELP} {surface.FITTING_HELP}

    {TARGETS_HELP}"""

    def declare(self, form: Form) -> None:
        surface.declare_measurements(form, "Water levels", "Head field", log_is_rare=True)
        surface.declare_surface(form, Polynomial.LINEAR)
        surface.declare_local_drift(form)
        surface.declare_blocks(form)
        declare_targets(form)
        maps.declare_contour_levels(form)
        form.layer(
            "MASK",
            "Area to keep",
            "The map is blank outside these polygons.",
            POLYGON_LAYER,
            advanced=True,
        )
        tip = (
            "The map is blank wherever the nearest measurement of the same event is farther away "
            "than this."
        )
        form.number("MAX_DISTANCE", "Largest distance from the data", tip, advanced=True)
        maps.declare_maps(form, "Water-level raster")

    def execute(self, job: Job) -> None:
        survey = surface.read_survey(job)
        event_names = survey.design.event_names
        target_sets = read_targets(job, survey.data, maps.RASTER_OUTPUTS, events=event_names)
        blanking = _read_blanking(job, survey)
        job.only_one_of("CONTOUR_LEVELS", "CONTOUR_INTERVAL")
        fitted = surface.fit_surface(job, survey)
        physics.warn_of_signs(fitted, job.monitor)
        for step, targets in enumerate(target_sets):
            job.monitor.stage(0.9 * step / len(target_sets), 0.9 * (step + 1) / len(target_sets))
            variance = estimates.wants_variance(job, targets)
            drift = maps.wants_drift(job, targets)
            mapped = map_surface(
                fitted,
                targets.plane,
                job.monitor,
                variance=variance,
                drift=drift,
                blanking=blanking,
            )
            maps.write_maps(job, fitted, targets, mapped, job.text("VALUE_FIELD"), main=step == 0)
        if job.given("OUTPUT_REPORT"):
            job.monitor.stage(0.9, 1.0)
            write_water_level_report(job, subject_of(job, survey), fitted)
        maps.record_figures(job, fitted)


def _read_blanking(job: Job, survey: Survey) -> Blanking:
    parts = polygon_parts(Table(job, "MASK"), survey.data.projection) if job.given("MASK") else []
    return Blanking([part.rings for part in parts], job.optional_number("MAX_DISTANCE"))
