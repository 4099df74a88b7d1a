"""The bores at which a model is sampled, and what was measured in them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.errors import InputError, counted, listing
from ....core.modflow.residuals import Comparison, at_measurements
from ....core.settings import require
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...job import Job
from .model import Model, read_layers


class SampledBores(NamedTuple):
    names: list[str]
    places: np.ndarray
    layers: np.ndarray


def read_sampled_bores(job: Job, model: Model, projection: Projection) -> SampledBores:
    """A bore that is listed again at the same place and layer, as for each date, is one bore."""
    table = Table(job, "POINTS", "NAME_FIELD")
    table.names = table.names or table.usual_names()
    places, rows = table.plan(projection)
    model.require_overlap(places, table.name)
    layers = read_layers(job, table, rows, places)
    names = [table.row_name(row) for row in rows]
    keys = list(zip(names, map(tuple, places.tolist()), layers.tolist()))
    kept = sorted({key: row for row, key in reversed(list(enumerate(keys)))}.values())
    return SampledBores([names[row] for row in kept], places[kept], layers[kept])


def read_measured(
    job: Job, model: Model, bores: SampledBores, times: np.ndarray, series: np.ndarray
) -> Comparison:
    table = Table(job, "MEASUREMENTS")
    keys = [name.lower() for name in bores.names]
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
        table.times("TIME_FIELD", model.clock)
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
            "value: the bore is dry or outside, or the time is not between "
            f"{model.when(times[0])} and {model.when(times[-1])}."
        )
    return readings
