"""A flow model read from layers, with the heads that it should reproduce."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from ....core.calibration.flow_model import (
    FlowModel,
    MeasuredHeads,
    discretise,
    model_extent,
)
from ....core.calibration.stresses import Stress, StressRecord, steady_stresses, transient_stresses
from ....core.errors import InputError, counted, listing
from ....core.geometry.raster_grid import RasterGrid
from ....core.settings import Setting
from ....core.tables.clock import NOMINAL_START, Clock
from ....core.tables.events import event_name
from ....core.tables.times import holds_dates
from ...adapters.projection import Projection
from ...adapters.reading.rasters import Raster
from ...adapters.reading.shapes import line_parts, polygon_parts
from ...adapters.reading.tables import Table
from ...job import Job
from ..places.points import PointData
from ..times.clock import read_seconds_per_unit
from ..times.events import refuse_undeclared_dates
from .flow_model import STRESS_LAYERS


class FlowInputs:
    """The flow `model` of a job's parameters, and the measured `heads` that lie inside it.

    Dates are turned into times on one clock, and `date` turns them back.
    """

    def __init__(self, job: Job, data: PointData) -> None:
        self._job = job
        self._projection = data.projection
        self._clock = Clock(NOMINAL_START, read_seconds_per_unit(job))
        self._has_dates = False
        self._has_plain_times = False
        _require_complete_transient_inputs(job)
        heads = self._read_heads()
        fixed_heads, inflows, wells = (self._read_stresses(layer) for layer in STRESS_LAYERS)
        if self._has_dates and self._has_plain_times:
            raise InputError(
                "Some layers have dates and others plain times. Give them all one kind."
            )
        aquifer = []
        if job.given("AQUIFER"):
            aquifer = [part.rings for part in polygon_parts(Table(job, "AQUIFER"), data.projection)]
        if job.given("EXTENT"):
            extent = data.projection.extent("EXTENT")
        else:
            places = np.vstack([data.places, heads.places])
            extent = model_extent(aquifer, places, [*fixed_heads, *inflows, *wells])
        grid, active = discretise(extent, job.optional_number("CELL_SIZE"), aquifer, job.monitor)
        recharge = self._read_number_or_raster("RECHARGE", grid)
        storage = self._read_number_or_raster("STORAGE", grid)
        self.model = FlowModel(
            grid,
            active,
            fixed_heads,
            inflows,
            wells,
            0.0 if recharge is None else recharge,
            storage,
            job.number("WELL_RADIUS"),
        )
        self.heads = self.model.heads_inside(heads, job.monitor)

    def time_label(self, time: float) -> str:
        return event_name(self.date(time)) or f"time {time:.10g}"

    def date(self, time: float) -> datetime | None:
        """The date of a model time, or None if the layers have no dates."""
        return self._clock.date(time) if self._has_dates else None

    def _read_number_or_raster(self, name: str, grid: RasterGrid) -> Setting | None:
        if self._job.only_one_of(name, f"{name}_RASTER") == f"{name}_RASTER":
            return Raster(self._job, f"{name}_RASTER").sample(grid, self._projection)
        return self._job.optional_number(name)

    def _read_times(self, table: Table, parameter: str) -> np.ndarray:
        if holds_dates(table.cells(parameter)):
            self._has_dates = True
        else:
            self._has_plain_times = True
        return table.times(parameter, self._clock)

    def _read_heads(self) -> MeasuredHeads:
        job = self._job
        table = _table_with_names(job, "HEAD_POINTS")
        places, rows = table.working_places(self._projection)
        values = table.numbers("HEAD_FIELD")[rows]
        weights = np.ones(len(rows))
        if job.given("WEIGHT_FIELD"):
            weights = table.numbers("WEIGHT_FIELD")[rows]
        times = None
        if job.given("HEAD_EVENT_FIELD"):
            times = self._read_times(table, "HEAD_EVENT_FIELD")[rows]
        usable = ~np.isnan(places.sum(axis=1) + values + (0 if times is None else times))
        if times is None:
            refuse_undeclared_dates(job, table, places[usable], rows[usable], "HEAD_EVENT_FIELD")
        if (bad_weights := usable & ~(weights >= 0)).any():
            raise InputError(
                f"In {table.name}, {listing(map(table.row_name, rows[bad_weights]))} has no weight of "
                "0 or more. Give it one."
            )
        if skipped := int((~usable).sum()):
            job.monitor.note(
                f"Skipped {counted(skipped, 'row')} of {table.name} with no head, place or time."
            )
        names = [table.row_name(row) for row in rows]
        return MeasuredHeads(names, places, values, weights, times).subset(usable)

    def _read_stresses(self, layer: str) -> list[Stress]:
        job = self._job
        prefix, value_field = STRESS_LAYERS[layer]
        time_field = f"{prefix}_EVENT_FIELD"
        group_field = f"{prefix}_GROUP_FIELD"
        job.needs(layer, value_field)
        if not job.given(layer):
            return []
        table = _table_with_names(job, layer)
        parts_by_row = _parts_by_row(table, self._projection, lines=layer != "WELLS")
        values = table.numbers(value_field)
        times = (
            self._read_times(table, time_field) if job.given(time_field) else np.zeros(len(table))
        )
        rows = [row for row in parts_by_row if not np.isnan(values[row] + times[row])]
        if not rows:
            raise InputError(
                f"No row of {table.name} has a value and a place. Check {job.label(value_field)}."
            )
        if skipped := sorted(set(range(len(table))) - set(rows)):
            job.monitor.warn(
                f"Skipped {listing(map(table.row_name, skipped))} of {table.name}, for want "
                "of a value, place or time."
            )
        groups = table.texts(group_field) if job.given(group_field) else [""] * len(table)
        names = table.default_names()
        records = [
            StressRecord(
                names[row],
                table.row_name(row),
                parts_by_row[row],
                values[row],
                times[row],
                groups[row],
            )
            for row in rows
        ]
        if job.given(time_field):
            until = bool(job.integer("DATED_VALUES"))
            return transient_stresses(records, until=until, is_rate=layer != "FIXED_HEADS")
        first_vertices = np.array([record.parts[0][0] for record in records])
        refuse_undeclared_dates(job, table, first_vertices, np.array(rows), time_field)
        return steady_stresses(records)


def _require_complete_transient_inputs(job: Job) -> None:
    """Refuse times without storage, and storage without times for the heads and for some stress."""
    storage_parameters = ("STORAGE", "STORAGE_RASTER")
    stress_time_fields = [f"{prefix}_EVENT_FIELD" for prefix, _ in STRESS_LAYERS.values()]
    for time_field in ("HEAD_EVENT_FIELD", *stress_time_fields):
        job.needs(time_field, *storage_parameters)
    for storage in storage_parameters:
        job.needs(storage, "HEAD_EVENT_FIELD")
        job.needs(storage, *stress_time_fields)


def _table_with_names(job: Job, parameter: str) -> Table:
    table = Table(job, parameter)
    table.names = table.default_names()
    return table


def _parts_by_row(table: Table, projection: Projection, lines: bool) -> dict[int, list[np.ndarray]]:
    """The parts of each row that has any. A point is a part of one vertex."""
    if lines and table.holds_shapes:
        parts = line_parts(table, projection)
    else:
        places, rows = table.working_places(projection)
        parts = list(zip(rows.tolist(), places[:, None]))
    parts_by_row: dict[int, list[np.ndarray]] = {}
    for row, vertices in parts:
        if not np.isnan(vertices).any():
            parts_by_row.setdefault(row, []).append(vertices)
    return parts_by_row
