from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.errors import InputError, counted, listing
from ....core.formats.bores import write_bore_samples
from ....core.formats.events import DateOrder
from ....core.geostats.settings import require
from ....core.modflow.residuals import Readings, at_measurements, at_model_times, statistics
from ....core.modflow.sampling import sample, stencils
from ... import styles
from ...adapters.destinations import present, staged_file
from ...adapters.feature_output import field, point, write_features
from ...adapters.projection import Crs, Projection
from ...adapters.tables import Table
from ...adapters.targets import check_feature_count
from ...algorithm import Algorithm
from ...form import ANY_TABLE, POINT_LAYER, Form
from ...job import Job
from ...parameters import model as parameters
from ...parameters.clock import read_times
from ...parameters.events import declare_date_order
from ...parameters.model import Model, layer_numbers
from ...reports.residuals import FIGURES, write_report
from . import GROUP


class _Bores(NamedTuple):
    names: list[str]
    places: np.ndarray
    layers: np.ndarray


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
    model's start date."""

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
            "LAYER_FIELD", "Layer field", "Counted from 1. If it is empty, layer 1.", "POINTS"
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
        form.report_output("Residual statistics, a scatter plot and hydrographs.")
        tip = "PEST's format, with the day first unless the date order says otherwise."
        form.file_output("OUTPUT_SAMPLES", "Bore sample file", tip, "Bore sample files (*.smp)")
        for name, label in FIGURES.items():
            form.figure(name, label)

    def execute(self, job: Job) -> None:
        job.needs("OUTPUT_SAMPLES", "START_DATE")
        for name in "VALUE_FIELD", "TIME_FIELD", "MEASUREMENT_NAME_FIELD":
            job.needs(name, "MEASUREMENTS")
        model = Model(job)
        results, projection = model.results(budget=False), model.projection()
        bores, label = _bores(job, model, projection), results.label(job.text("TERM"))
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
            _measured(job, model, bores, times, series)
            if job.given("MEASUREMENTS")
            else at_model_times(times, series)
        )
        job.record(**statistics(readings))
        if job.given("OUTPUT"):
            _write(job, model, bores, readings, projection.crs, label)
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


def _bores(job: Job, model: Model, projection: Projection) -> _Bores:
    """A bore that is listed again at the same place and layer, as for each date, is one bore."""
    table = Table(job, "POINTS", "NAME_FIELD")
    table.names = table.names or table.usual_names()
    coordinates, rows, crs = table.points()
    places = projection.to_working(coordinates[:, :2], crs, table.name)
    model.require_overlap(places, table.name)
    numbers = table.numbers("LAYER_FIELD")[rows] if job.given("LAYER_FIELD") else np.ones(len(rows))
    layers, names = (
        layer_numbers(numbers, job.label("LAYER_FIELD")),
        [table.row_name(row) for row in rows],
    )
    keys = list(zip(names, map(tuple, places.tolist()), layers.tolist()))
    kept = sorted({key: row for row, key in reversed(list(enumerate(keys)))}.values())
    return _Bores([names[row] for row in kept], places[kept], layers[kept])


def _measured(
    job: Job, model: Model, bores: _Bores, times: np.ndarray, series: np.ndarray
) -> Readings:
    table, keys = Table(job, "MEASUREMENTS"), [name.lower() for name in bores.names]
    if len(set(keys)) < len(keys):
        repeated = listing(
            dict.fromkeys(name for name in bores.names if keys.count(name.lower()) > 1)
        )
        raise InputError(
            f"Several bores are named {repeated}, so measurements cannot be matched. Rename them."
        )
    source = next(
        (name for name in ("MEASUREMENT_NAME_FIELD", "NAME_FIELD") if job.given(name)), None
    )
    table.names = table.texts(source) if source else table.usual_names()
    number_of = {key: number for number, key in enumerate(keys)}
    own = np.array([number_of.get(table.row_name(row).lower(), -1) for row in range(len(table))])
    wanted = (
        read_times(table, "TIME_FIELD", model.clock)
        if job.given("TIME_FIELD")
        else np.full(len(table), times[-1])
    )
    values = (
        table.numbers("VALUE_FIELD") if job.given("VALUE_FIELD") else np.full(len(table), np.nan)
    )
    if (own < 0).all():
        raise InputError(
            f"No name in {table.name} is that of a bore. Set {job.label('MEASUREMENT_NAME_FIELD')}."
        )
    if (own < 0).any():
        strangers = listing(dict.fromkeys(map(table.row_name, np.flatnonzero(own < 0))))
        job.monitor.warn(
            f"Measurements of bores that are not among the points are skipped: {strangers}."
        )
    kept = (own >= 0) & ~np.isnan(wanted)
    if undated := int(np.isnan(wanted).sum()):
        job.monitor.note(f"Skipped {counted(undated, 'measurement')} with no time.")
    require(job.number("EXTRAPOLATION"), "The longest extrapolation", at_least=0)
    readings = at_measurements(
        times, series, own[kept], wanted[kept], values[kept], job.number("EXTRAPOLATION")
    )
    if missed := int(np.isnan(readings.simulated).sum()):
        job.monitor.warn(
            f"{missed:,} of {counted(len(readings.times), 'measurement')} have no simulated "
            "value: the bore is dry or "
            f"outside, or the time is not between {model.when(times[0])} and {model.when(times[-1])}."
        )
    return readings


def _write(job: Job, model: Model, bores: _Bores, readings: Readings, crs: Crs, label: str) -> None:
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
