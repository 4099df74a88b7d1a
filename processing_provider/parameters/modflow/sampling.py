"""The bores at which a model is sampled, and what was measured in them."""

from __future__ import annotations

import numpy as np

from ....core.bores.matching import Bores
from ....core.errors import InputError, counted, listing
from ....core.modflow.residuals import Comparison, at_measurements
from ....core.settings import require
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...job import Job
from ..bores.records import find_layer_field, match_rows
from .model import Model, read_layers


def read_sampled_bores(job: Job, model: Model, projection: Projection) -> Bores:
    """A bore that is listed again at the same place and layer, as for each date, is one bore."""
    table = Table(job, "POINTS", "NAME_FIELD")
    table.names = table.names or table.usual_names()
    places, rows = table.plan(projection)
    model.require_overlap(places, table.name)
    layers = read_layers(table, _layer_field(job, model, table), rows, places)
    names = [table.row_name(row) for row in rows]
    keys = list(zip(names, map(tuple, places.tolist()), layers.tolist()))
    kept = sorted({key: row for row, key in reversed(list(enumerate(keys)))}.values())
    return Bores([names[row] for row in kept], places[kept], layers[kept])


def _layer_field(job: Job, model: Model, table: Table) -> int | None:
    if job.given("LAYER_FIELD"):
        return table.index("LAYER_FIELD")
    # For a model of one layer, a field that was not asked for must belong to some other model.
    found = find_layer_field(job, table) if model.grid.layers > 1 else None
    return None if found is None else found[1]


def read_measured(
    job: Job, model: Model, bores: Bores, times: np.ndarray, series: np.ndarray
) -> Comparison:
    table = Table(job, "MEASUREMENTS")
    source = next(
        (name for name in ("MEASUREMENT_NAME_FIELD", "NAME_FIELD") if job.given(name)), None
    )
    table.names = table.texts(source) if source else table.usual_names()
    # Bores with no name go by their row, and so do their measurements.
    table.names = [table.row_name(row) for row in range(len(table))]
    wanted = (
        table.times("TIME_FIELD", model.clock)
        if job.given("TIME_FIELD")
        else np.full(len(table), times[-1])
    )
    values = (
        table.numbers("VALUE_FIELD") if job.given("VALUE_FIELD") else np.full(len(table), np.nan)
    )
    rows = match_rows(job, table, bores, wanted, values)
    if (rows.bores < 0).all():
        raise InputError(
            f"No name in {table.name} is that of a bore. Set {job.label('MEASUREMENT_NAME_FIELD')}."
        )
    if (rows.bores < 0).any():
        strangers = listing(dict.fromkeys(map(table.row_name, np.flatnonzero(rows.bores < 0))))
        job.monitor.warn(
            f"Measurements of bores that are not among the points are skipped: {strangers}."
        )
    kept = rows.dated & ~rows.suspect
    if undated := int(np.isnan(wanted).sum()):
        job.monitor.note(f"Skipped {counted(undated, 'measurement')} with no time.")
    require(job.number("EXTRAPOLATION"), "The longest extrapolation", at_least=0)
    readings = at_measurements(
        times, series, rows.bores[kept], wanted[kept], values[kept], job.number("EXTRAPOLATION")
    )
    if missed := int(np.isnan(readings.simulated).sum()):
        job.monitor.warn(
            f"{missed:,} of {counted(len(readings.times), 'measurement')} have no simulated "
            "value: the bore is dry or outside, or the time is not between "
            f"{model.when(times[0])} and {model.when(times[-1])}."
        )
    return readings
