"""The bores at which a model is sampled, and what was measured in them."""

from __future__ import annotations

import numpy as np

from ....core.bores.matching import Bores
from ....core.errors import InputError, counted, listing
from ....core.modflow.residuals import BoreComparison, simulated_at_measurements
from ....core.settings import require
from ....core.tables.cells import as_text, is_number
from ....core.tables.units import Unit
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...job import Job
from ..bores.depths import read_heads
from ..bores.details import WellDetails
from ..bores.records import find_layer_field, match_rows, refuse_mixed_quantities
from .measured import factor_to_model, read_measured_times
from .model import ModflowModel, read_layers


def read_bore_table(job: Job) -> Table:
    """The table `POINTS`, with each bore's name in its `names`."""
    table = Table(job, "POINTS", "NAME_FIELD")
    table.names = table.names or table.default_names()
    return table


def read_sampled_bores(
    job: Job, table: Table, model: ModflowModel, projection: Projection
) -> Bores:
    """The bores of a table, in the CRS of the grid.

    A bore that is listed again at the same place and layer, as for each date, is one bore.
    """
    places, rows = table.working_places(projection)
    model.require_overlap(places, table.name)
    layers = read_layers(table, _layer_field(job, model, table), rows, places)
    names = [table.row_name(row) for row in rows]
    first_listings: dict[tuple, int] = {}
    for position, bore in enumerate(zip(names, map(tuple, places.tolist()), layers.tolist())):
        first_listings.setdefault(bore, position)
    distinct = list(first_listings.values())
    return Bores([names[position] for position in distinct], places[distinct], layers[distinct])


def _layer_field(job: Job, model: ModflowModel, table: Table) -> int | None:
    if job.given("LAYER_FIELD"):
        return table.index("LAYER_FIELD")
    # For a model of one layer, a field that was not asked for must belong to some other model.
    field = find_layer_field(job, table) if model.grid.layers > 1 else None
    if field is None:
        return None
    # 'Merge vector layers' adds a field of this name, which holds the names of map layers.
    if not any(is_number(as_text(cell)) for cell in table.cells_at(field.position)):
        job.monitor.warn(
            f"The field 'layer' of {table.name} holds no numbers, so every bore is put in layer 1. "
            f"If their layers differ, set {job.label('LAYER_FIELD')}."
        )
        return None
    return field.position


def compare_with_measurements(
    job: Job,
    model: ModflowModel,
    bore_table: Table,
    bores: Bores,
    model_times: np.ndarray,
    series: np.ndarray,
    unit: Unit | None,
) -> BoreComparison:
    """Pair each row of `MEASUREMENTS` with its value in `series`, shaped (model time, bore).

    `unit` is that of the series. Measurements in another unit are converted to it.
    """
    table = _read_named_measurements(job)
    have_values = job.given("VALUE_FIELD")
    if job.given("TIME_FIELD"):
        times, leeway = read_measured_times(
            job, model, table, "TIME_FIELD", have_values=have_values
        )
    else:
        times, leeway = np.full(len(table), model_times[-1]), 0.0
    values = np.full(len(table), np.nan)
    if have_values:
        details = None
        if job.given("REFERENCE_FIELD") and not table.has_field("REFERENCE_FIELD"):
            details = WellDetails(job, table, bore_table)
        heads = read_heads(job, table, details=details)
        values = heads.values * factor_to_model(job, "heads", heads.unit, unit)
    rows = match_rows(table, bores, times, values)
    if have_values and job.given("TIME_FIELD"):
        refuse_mixed_quantities(table, "VALUE_FIELD", rows)
    if (rows.bores < 0).all():
        raise InputError(
            f"No name in {table.name} is that of a bore. Set {job.label('MEASUREMENT_NAME_FIELD')}."
        )
    if (rows.bores < 0).any():
        unknown_names = listing(dict.fromkeys(map(table.row_name, np.flatnonzero(rows.bores < 0))))
        job.monitor.warn(
            f"Measurements of bores that are not among the points are skipped: {unknown_names}."
        )
    if undated_count := int(np.isnan(times).sum()):
        job.monitor.note(f"Skipped {counted(undated_count, 'measurement')} with no time.")
    longest_extrapolation = job.number("EXTRAPOLATION")
    require(longest_extrapolation, "The longest extrapolation", at_least=0)
    used = rows.dated & ~rows.suspect
    comparison = simulated_at_measurements(
        model_times,
        series,
        rows.bores[used],
        times[used],
        values[used],
        max(longest_extrapolation, leeway),
    )
    if missing_count := int(np.isnan(comparison.simulated).sum()):
        job.monitor.warn(
            f"{missing_count:,} of {counted(len(comparison.times), 'measurement')} have no simulated "
            "value: the bore is dry or outside, or the time is not between "
            f"{model.time_label(model_times[0])} and {model.time_label(model_times[-1])}."
        )
    return comparison


def _read_named_measurements(job: Job) -> Table:
    """The table `MEASUREMENTS`, with the name of each row's bore in its `names`."""
    table = Table(job, "MEASUREMENTS")
    if job.given("MEASUREMENT_NAME_FIELD"):
        table.names = table.texts("MEASUREMENT_NAME_FIELD")
    elif job.given("NAME_FIELD"):
        table.names = table.texts("NAME_FIELD")
    else:
        table.names = table.default_names()
    # Bores with no name go by their row, and so do their measurements.
    table.names = [table.row_name(row) for row in range(len(table))]
    return table
