from __future__ import annotations

from datetime import datetime

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.bores.bore_files import write_bore_samples
from ....core.bores.matching import Bores
from ....core.errors import listing
from ....core.modflow.residuals import (
    BoreComparison,
    fit_by_bore,
    residual_statistics,
    simulated_at_model_times,
)
from ....core.modflow.results import is_length_label
from ....core.modflow.sampling import bore_stencils, sample_at_bores
from ....core.tables.events import DateOrder
from ....core.tables.units import Unit, labelled
from ... import styles
from ...adapters.projection import Crs
from ...adapters.staging.destinations import name_and_style, staged_file
from ...adapters.targets import check_feature_count
from ...adapters.writing.feature_output import field, fields_of, point, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, POINT_LAYER, Form
from ...job import Job
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import ModflowModel, model_length_unit
from ...parameters.modflow.sampling import (
    compare_with_measurements,
    read_bore_table,
    read_sampled_bores,
)
from ...parameters.times.events import declare_date_order
from ...parameters.units import declare_head_unit
from ...reports.residuals import STATISTIC_LABELS, write_residual_report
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

    The output has a row for each bore and model time. If you give measurements, it has a row for each
    measurement instead. The simulated value is then interpolated linearly in time, and the residual
    is the measurement minus that value.

    Measurements are matched to the bores by name, ignoring case. If they have dates, give the
    model's start date. Rows that are marked in a field called <i>suspect</i> are left out. A field
    of times of day beside the dates is used too.

    The model's length unit is taken to be that of its CRS. Measured heads whose unit is set, or stated
    in their heading, are converted to it, and so the residuals are in it. For depths to water, set
    the reference elevation field."""

    def declare(self, form: Form) -> None:
        parameters.declare_model(form)
        parameters.declare_results(form, "The file holds heads, drawdowns or concentrations.")
        form.layer(
            "POINTS",
            "Bores",
            "Choose a point layer, or a table with x and y columns.",
            ANY_TABLE,
            required=True,
        )
        form.field(
            "NAME_FIELD",
            "Name field",
            "If it is empty, a field called 'name' is used, or else the row number.",
            "POINTS",
        )
        form.field(
            "LAYER_FIELD",
            "Layer field",
            "Layers count from 1. If it is empty, a field called 'layer' is used, or else layer 1.",
            "POINTS",
        )
        form.layer(
            "MEASUREMENTS",
            "Measurements",
            "The table has a row for each measurement, with its bore and time.",
            ANY_TABLE,
        )
        form.field(
            "VALUE_FIELD",
            "Measured value field",
            "If it is empty, the model is sampled at the times of the measurements, with no residuals.",
            "MEASUREMENTS",
        )
        tip = (
            "The elevation of the measuring point, such as the top of the casing. With it, the "
            "measured value is a depth below that point. It may be a field of the bores instead."
        )
        form.field(
            "REFERENCE_FIELD", "Reference elevation field", tip, "MEASUREMENTS", advanced=True
        )
        declare_head_unit(form, advanced=True)
        form.field(
            "TIME_FIELD",
            "Time field",
            "The field holds dates or model times. If it is empty, the model's last time is used.",
            "MEASUREMENTS",
        )
        tip = "If it is empty, the field with the same name as the bores' name field is used."
        form.field(
            "MEASUREMENT_NAME_FIELD",
            "Name field of the measurements",
            tip,
            "MEASUREMENTS",
            advanced=True,
        )
        parameters.declare_calendar(form)
        tip = (
            "A measurement up to this long before the model's first time, or after its last, gets "
            "the value at that time. Use the model's time unit."
        )
        form.number("EXTRAPOLATION", "Longest extrapolation in time", tip, 0.0, advanced=True)
        declare_date_order(form)
        parameters.declare_term(form, advanced=True)
        parameters.declare_no_data_values(form)
        form.layer_output(
            "OUTPUT",
            "Values at bores",
            "The layer has a row for each bore and time.",
            POINT_LAYER,
            main=True,
        )
        tip = "The layer has a point for each bore, with its mean residual, for a residual map."
        form.layer_output("OUTPUT_RESIDUALS", "Residuals", tip, POINT_LAYER)
        form.report_output("The report has residual statistics, a scatter plot and hydrographs.")
        tip = (
            "The file is in PEST's format. Its dates have the day first, unless the date order "
            "says otherwise."
        )
        form.file_output("OUTPUT_SAMPLES", "Bore sample file", tip, "Bore sample files (*.smp)")
        for name, label in STATISTIC_LABELS.items():
            form.figure(name, label)

    def execute(self, job: Job) -> None:
        job.needs("OUTPUT_SAMPLES", "START_DATE")
        for name in "OUTPUT_RESIDUALS", "REFERENCE_FIELD":
            job.needs(name, "VALUE_FIELD")
        for name in "VALUE_FIELD", "TIME_FIELD", "MEASUREMENT_NAME_FIELD":
            job.needs(name, "MEASUREMENTS")
        model = ModflowModel(job)
        results = model.open_results(budget=False)
        projection = model.projection()
        bore_table = read_bore_table(job)
        bores = read_sampled_bores(job, bore_table, model, projection)
        label = results.choose_label(job.text("TERM"))
        unit = model_length_unit(projection) if is_length_label(label) else None
        steps = results.steps_with(label)
        model_times = np.array([step.time for step in steps])
        series = sample_at_bores(
            results,
            label,
            steps,
            bore_stencils(results.grid, bores.places, bores.layers),
            job.monitor,
        )
        if (without_values := np.flatnonzero(np.isnan(series).all(axis=0))).size:
            names = listing(bores.names[bore] for bore in without_values)
            job.monitor.warn(
                "These bores have no value, being outside the grid, dry, inactive or in a "
                f"layer not saved: {names}."
            )
        if job.given("MEASUREMENTS"):
            comparison = compare_with_measurements(
                job, model, bore_table, bores, model_times, series, unit
            )
        else:
            comparison = simulated_at_model_times(model_times, series)
        job.record(**residual_statistics(comparison))
        if job.given("OUTPUT"):
            _write_values(job, model, bores, comparison, projection.crs, label, unit)
        if job.given("OUTPUT_RESIDUALS"):
            _write_residuals(job, bores, comparison, projection.crs, unit)
        if job.given("OUTPUT_SAMPLES"):
            _write_sample_file(job, model, bores, comparison)
        if job.given("OUTPUT_REPORT"):
            title = f"{label} of {results.file.name} at bores"
            write_residual_report(
                job, model, title, bores.names, model_times, series, comparison, unit
            )


def _write_values(
    job: Job,
    model: ModflowModel,
    bores: Bores,
    comparison: BoreComparison,
    crs: Crs,
    label: str,
    unit: Unit | None,
) -> None:
    check_feature_count(
        len(comparison.times), "Use fewer bores, or give the times of measurements."
    )
    columns = {"value": comparison.simulated}
    if job.given("VALUE_FIELD"):
        columns.update(measured=comparison.measured, residual=comparison.residuals)
    fields = [
        field("name", str),
        field("layer", int),
        field("time", float),
        field("date", datetime),
        *(field(name, float) for name in columns),
    ]
    arrays = comparison.bores, comparison.times, *columns.values()
    rows = (
        (
            point(bores.places[bore].tolist()),
            [bores.names[bore], int(bores.layers[bore]) + 1, time, model.date(time), *values],
        )
        for bore, time, *values in zip(*(array.tolist() for array in arrays))
    )
    write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.Point, crs, rows)
    styled_field = "residual" if "residual" in columns else "value"
    style = styles.graduated(styled_field, columns[styled_field])
    name_and_style(
        job, "OUTPUT", f"{label} at bores ({styled_field}{f', {unit}' if unit else ''})", style
    )


def _write_residuals(
    job: Job, bores: Bores, comparison: BoreComparison, crs: Crs, unit: Unit | None
) -> None:
    fit = fit_by_bore(comparison, len(bores.names))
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
    arrays = bores.places, bores.layers + 1, fit.counts, fit.means, fit.rmse
    rows = (
        (point(place), [name, *place, *numbers])
        for name, place, *numbers in zip(bores.names, *(array.tolist() for array in arrays))
    )
    write_features(job, "OUTPUT_RESIDUALS", fields, QgsWkbTypes.Type.Point, crs, rows)
    name_and_style(
        job,
        "OUTPUT_RESIDUALS",
        labelled("Mean residuals", unit),
        styles.graduated("residual", fit.means),
    )


def _write_sample_file(
    job: Job, model: ModflowModel, bores: Bores, comparison: BoreComparison
) -> None:
    """Write the simulated values as a bore sample file, with none marked as suspect."""
    arrays = comparison.bores, comparison.times, comparison.simulated
    samples = (
        (bores.names[bore], date, value, False)
        for bore, time, value in zip(*(array.tolist() for array in arrays))
        if (date := model.date(time))
    )
    month_first = job.integer("DATE_ORDER") == DateOrder.MONTH_FIRST
    write_bore_samples(staged_file(job, "OUTPUT_SAMPLES"), samples, month_first)
