from __future__ import annotations

from ....core.geostats.points import Points
from ....core.tables.events import whole_days
from ....core.waterlevels.design import Measurements
from ....core.waterlevels.drift import Polynomial
from ....core.waterlevels.validation import leave_one_out, validate
from ...adapters.reading.tables import Table, layer_name
from ...algorithm import Algorithm
from ...form import ANY_TABLE, POINT_LAYER, Form
from ...job import Job
from ...outputs.validation import declare_statistics, write_checked_points
from ...parameters.variograms.variogram import VARIOGRAM_HELP
from ...parameters.water_levels import surface
from ...parameters.water_levels.surface import Survey
from ...reports import surface_parts
from ...reports.validation import write_report
from . import GROUP


class CrossValidate(Algorithm):
    ID = "cross_validate"
    TITLE = "Cross-validate"
    GROUP = GROUP
    TAGS = "validation, leave-one-out, jackknife, residuals, kriging"
    HELP = f"""Checks a kriging model against measurements that it has not seen.

    Each point is left out in turn and estimated from the others. With validation points, those are
    estimated from all the points instead. The model is that of <i>Water-level kriging</i>: give it
    the same trend, drift, variogram and search. With no drift it is ordinary kriging.

    Each point gets <i>estimate</i>, <i>error</i> (the estimate less the measurement),
    <i>variance</i> and <i>z_score</i> (the error over its standard deviation). The normalised mean
    squared error is near 1 if the variances are right. With the log transform, all are of log10.

    {VARIOGRAM_HELP} {surface.FITTING_HELP}"""

    def declare(self, form: Form) -> None:
        surface.declare_measurements(form, "Points", "Value field")
        surface.declare_surface(form, Polynomial.NONE, drift_is_rare=True)
        surface.declare_local_drift(form)
        tip = "A second layer of measurements. Its name, event and error fields are named as the points' are."
        form.layer("VALIDATION_POINTS", "Validation points", tip, ANY_TABLE)
        tip = "If it is empty, the field that is named like the points' value field."
        form.field(
            "VALIDATION_FIELD", "Value field of the validation points", tip, "VALIDATION_POINTS"
        )
        form.layer_output(
            "OUTPUT",
            "Checked points",
            "Each point with its estimate and error.",
            POINT_LAYER,
            main=True,
        )
        form.report_output("Statistics, plots and the points that fit worst.")
        declare_statistics(form)

    def execute(self, job: Job) -> None:
        job.needs("VALIDATION_FIELD", "VALIDATION_POINTS")
        survey = surface.read_survey(job)
        others = _validation_points(job, survey) if job.given("VALIDATION_POINTS") else None
        fitted = surface.fit_surface(job, survey)
        result = (
            leave_one_out(fitted, job.monitor)
            if others is None
            else validate(fitted, others, job.monitor)
        )
        result.require_any()
        job.record(**result.statistics())
        subject = surface_parts.subject_of(job, survey)
        if job.given("OUTPUT"):
            write_checked_points(job, "OUTPUT", result, subject.crs, subject.variable)
        if job.given("OUTPUT_REPORT"):
            write_report(
                job,
                subject,
                fitted,
                result,
                "" if others is None else layer_name(job, "VALIDATION_POINTS"),
            )


def _validation_points(job: Job, survey: Survey) -> Measurements:
    table = Table(job, "VALIDATION_POINTS")
    table.names = table.texts("NAME_FIELD") if table.has("NAME_FIELD") else None
    places, rows = table.plan(survey.data.projection)
    values = table.numbers("VALIDATION_FIELD" if job.given("VALIDATION_FIELD") else "VALUE_FIELD")
    events = None
    if job.given("EVENT_FIELD"):
        moments = table.events("EVENT_FIELD")
        events = [moments[row] for row in rows]
        events = whole_days(events) if survey.calendar.by_day else events
    points = Points(places, values[rows], events, [table.row_name(row) for row in rows])
    errors = table.numbers("ERROR_FIELD")[rows] if table.has("ERROR_FIELD") else None
    return Measurements(points, errors, survey.design.measurements.log)
