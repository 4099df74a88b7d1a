from __future__ import annotations

from datetime import datetime

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.bores.bore_files import write_bore_samples
from ....core.bores.matching import Bores
from ....core.errors import listing
from ....core.modflow.residuals import Comparison, at_model_times, fit_by_bore, statistics
from ....core.modflow.sampling import sample, stencils
from ....core.tables.events import DateOrder
from ... import styles
from ...adapters.projection import Crs
from ...adapters.staging.destinations import present, staged_file
from ...adapters.targets import check_feature_count
from ...adapters.writing.feature_output import field, fields_of, point, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, POINT_LAYER, Form
from ...job import Job
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import Model
from ...parameters.modflow.sampling import read_measured, read_sampled_bores
from ...parameters.times.events import declare_date_order
from ...reports.residuals import FIGURES, write_report
from . import GROUP


class ModflowSample(Algorithm):
    ID = "modflow_sample"
    TITLE = "MODFLOW results at bores"
    GROUP = GROUP
    TAGS = "modflow, observations, residuals, hydrographs, mod2obs, mod2smp, calibration"
    HELP = f"""Interpolates heads or concentrations to bores, and compares them with measurements.

    {parameters.MODEL_HELP}

    Within its layer, a bore's value is interpolated between the surrounding cell centres, as PEST's
    utilities do. Dry and inactive neighbours are left out, and a bore in such a cell has no value.

    The output has a row for each bore and model time. With measurements, it has a row for each of
    those instead, interpolated linearly in time, with the residual: the measurement less the
    simulated value. They are matched to the bores by name, ignoring case. Their dates need the
    model's start date. Rows that are marked in a field called <i>suspect</i> are left out."""

    def declare(self, form: Form) -> None:
        parameters.declare_model(form)
        parameters.declare_results(form, "Heads, drawdowns or concentrations.")
        form.layer("POINTS", "Bores", "Points, or a table with x and y.", ANY_TABLE, required=True)
        form.field(
            "NAME_FIELD",
            "Name field",
            "If it is empty, a field called name, or else the row.",
            "POINTS",
        )
        form.field(
            "LAYER_FIELD",
            "Layer field",
            "Counted from 1. If it is empty, a field called layer, or else layer 1.",
            "POINTS",
        )
        form.layer(
            "MEASUREMENTS", "Measurements", "A table with a row for each bore and time.", ANY_TABLE
        )
        form.field(
            "VALUE_FIELD",
            "Measured value field",
            "If it is empty, only the times are used.",
            "MEASUREMENTS",
        )
        form.field(
            "TIME_FIELD",
            "Time field",
            "Dates or model times. If it is empty, the model's last time.",
            "MEASUREMENTS",
        )
        tip = "If it is empty, the field that is named like the bores' name field."
        form.field(
            "MEASUREMENT_NAME_FIELD",
            "Name field of the measurements",
            tip,
            "MEASUREMENTS",
            advanced=True,
        )
        parameters.declare_calendar(form)
        tip = "For this long beyond the model's first and last time, their values hold."
        form.number("EXTRAPOLATION", "Longest extrapolation in time", tip, 0.0, advanced=True)
        declare_date_order(form)
        parameters.declare_term(form, advanced=True)
        parameters.declare_markers(form)
        form.layer_output(
            "OUTPUT", "Values at bores", "A row for each bore and time.", POINT_LAYER, main=True
        )
        tip = "A point for each bore, with its mean residual, for a residual map."
        form.layer_output("OUTPUT_RESIDUALS", "Residuals", tip, POINT_LAYER)
        form.report_output("Residual statistics, a scatter plot and hydrographs.")
        tip = "PEST's format, with the day first unless the date order says otherwise."
        form.file_output("OUTPUT_SAMPLES", "Bore sample file", tip, "Bore sample files (*.smp)")
        for name, label in FIGURES.items():
            form.figure(name, label)

    def execute(self, job: Job) -> None:
        job.needs("OUTPUT_SAMPLES", "START_DATE")
        job.needs("OUTPUT_RESIDUALS", "VALUE_FIELD")
        for name in "VALUE_FIELD", "TIME_FIELD", "MEASUREMENT_NAME_FIELD":
            job.needs(name, "MEASUREMENTS")
        model = Model(job)
        results = model.results(budget=False)
        projection = model.projection()
        bores = read_sampled_bores(job, model, projection)
        label = results.label(job.text("TERM"))
        steps = results.steps(label)
        times = np.array([step.time for step in steps])
        series = sample(
            results, label, steps, stencils(results.grid, bores.places, bores.layers), job.monitor
        )
        if (blank := np.flatnonzero(np.isnan(series).all(axis=0))).size:
            names = listing(bores.names[bore] for bore in blank)
            job.monitor.warn(
                "These bores have no value, being outside the grid, dry, inactive or in a "
                f"layer not saved: {names}."
            )
        readings = (
            read_measured(job, model, bores, times, series)
            if job.given("MEASUREMENTS")
            else at_model_times(times, series)
        )
        job.record(**statistics(readings))
        if job.given("OUTPUT"):
            _write(job, model, bores, readings, projection.crs, label)
        if job.given("OUTPUT_RESIDUALS"):
            _write_residuals(job, bores, readings, projection.crs)
        if job.given("OUTPUT_SAMPLES"):
            entries = zip(*(each.tolist() for each in readings[:3]))
            samples = (
                (bores.names[n], date, value, False)
                for n, time, value in entries
                if (date := model.date(time))
            )
            write_bore_samples(
                staged_file(job, "OUTPUT_SAMPLES"),
                samples,
                job.integer("DATE_ORDER") == DateOrder.MONTH_FIRST,
            )
        if job.given("OUTPUT_REPORT"):
            write_report(
                job,
                model,
                f"{label} of {results.file.name} at bores",
                bores.names,
                times,
                series,
                readings,
            )


def _write(
    job: Job, model: Model, bores: Bores, readings: Comparison, crs: Crs, label: str
) -> None:
    check_feature_count(len(readings.times), "Use fewer bores, or give the times of measurements.")
    columns = {"value": readings.simulated}
    if job.given("VALUE_FIELD"):
        columns.update(measured=readings.measured, residual=readings.residuals)
    fields = [
        field("name", str),
        field("layer", int),
        field("time", float),
        field("date", datetime),
        *(field(name, float) for name in columns),
    ]
    rows = (
        (
            point(bores.places[bore].tolist()),
            [bores.names[bore], int(bores.layers[bore]) + 1, time, model.date(time), *values],
        )
        for bore, time, *values in zip(
            *(each.tolist() for each in (readings.bores, readings.times, *columns.values()))
        )
    )
    write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.Point, crs, rows)
    name, values = list(columns.items())[-1]
    present(job, "OUTPUT", f"{label} at bores ({name})", styles.graduated(name, values))


def _write_residuals(job: Job, bores: Bores, readings: Comparison, crs: Crs) -> None:
    fit = fit_by_bore(readings, len(bores.names))
    fields = fields_of(
        {
            "name": str,
            "x": float,
            "y": float,
            "layer": int,
            "count": int,
            "residual": float,
            "rmse": float,
        }
    )
    columns = (each.tolist() for each in (bores.places, bores.layers + 1, *fit))
    rows = (
        (point(place), [name, *place, *cells]) for name, place, *cells in zip(bores.names, *columns)
    )
    write_features(job, "OUTPUT_RESIDUALS", fields, QgsWkbTypes.Type.Point, crs, rows)
    present(job, "OUTPUT_RESIDUALS", "Mean residuals", styles.graduated("residual", fit.means))
