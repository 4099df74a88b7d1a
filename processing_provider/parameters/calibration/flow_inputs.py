"""A flow model read from layers, with the heads that it should reproduce."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from ....core.calibration.flow_model import (
    FlowModel,
    Heads,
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
from ..times.clock import time_unit
from ..times.events import refuse_undeclared_dates
from .flow_model import STRESS_LAYERS


class FlowInputs:
    def __init__(self, job: Job, data: PointData) -> None:
        self._job, self._projection = job, data.projection
        self._clock = Clock(NOMINAL_START, time_unit(job))
        self._dated = set[bool]()
        timed = [
            "HEAD_EVENT_FIELD",
            *(f"{prefix}_EVENT_FIELD" for prefix, _ in STRESS_LAYERS.values()),
        ]
        for name in timed:
            job.needs(name, "STORAGE", "STORAGE_RASTER")
        for name in "STORAGE", "STORAGE_RASTER":
            job.needs(name, "HEAD_EVENT_FIELD")
            job.needs(name, *timed[1:])
        heads = self._heads()
        stresses = [self._stresses(layer) for layer in STRESS_LAYERS]
        if len(self._dated) > 1:
            raise InputError(
                "Some layers have dates and others plain times. Give them all one kind."
            )
        rings = (
            [part.rings for part in polygon_parts(Table(job, "AQUIFER"), data.projection)]
            if job.given("AQUIFER")
            else []
        )
        fixed, inflows, wells = stresses
        if job.given("EXTENT"):
            extent = data.projection.extent("EXTENT")
        else:
            places = np.vstack([data.places, heads.places])
            extent = model_extent(rings, places, [*fixed, *inflows, *wells])
        grid, active = discretise(extent, job.optional_number("CELL_SIZE"), rings, job.monitor)
        recharge, storage = (self._setting(name, grid) for name in ("RECHARGE", "STORAGE"))
        self.model = FlowModel(
            grid,
            active,
            fixed,
            inflows,
            wells,
            0.0 if recharge is None else recharge,
            storage,
            job.number("WELL_RADIUS"),
        )
        self.heads = self.model.within(heads, job.monitor)

    def when(self, time: float) -> str:
        return event_name(self.date(time)) or f"time {time:.10g}"

    def date(self, time: float) -> datetime | None:
        return self._clock.date(time) if True in self._dated else None

    def _setting(self, name: str, grid: RasterGrid) -> Setting | None:
        if self._job.only_one_of(name, f"{name}_RASTER") == f"{name}_RASTER":
            return Raster(self._job, f"{name}_RASTER").sample(grid, self._projection)
        return self._job.optional_number(name)

    def _times(self, table: Table, parameter: str) -> np.ndarray:
        self._dated.add(holds_dates(table.cells(parameter)))
        return table.times(parameter, self._clock)

    def _heads(self) -> Heads:
        job, table = self._job, _named(self._job, "HEAD_POINTS")
        places, rows = table.plan(self._projection)
        values = table.numbers("HEAD_FIELD")[rows]
        weights = (
            table.numbers("WEIGHT_FIELD")[rows] if job.given("WEIGHT_FIELD") else np.ones(len(rows))
        )
        times = (
            self._times(table, "HEAD_EVENT_FIELD")[rows] if job.given("HEAD_EVENT_FIELD") else None
        )
        usable = ~np.isnan(places.sum(axis=1) + values + (0 if times is None else times))
        if times is None:
            refuse_undeclared_dates(job, table, places[usable], rows[usable], "HEAD_EVENT_FIELD")
        if (bad := usable & ~(weights >= 0)).any():
            raise InputError(
                f"In {table.name}, {listing(map(table.row_name, rows[bad]))} has no weight of "
                "0 or more. Give it one."
            )
        if skipped := int((~usable).sum()):
            job.monitor.note(
                f"Skipped {counted(skipped, 'row')} of {table.name} with no head, place or time."
            )
        return Heads([table.row_name(row) for row in rows], places, values, weights, times).only(
            usable
        )

    def _stresses(self, layer: str) -> list[Stress]:
        job, (prefix, value_field) = self._job, STRESS_LAYERS[layer]
        time_field, group_field = f"{prefix}_EVENT_FIELD", f"{prefix}_GROUP_FIELD"
        job.needs(layer, value_field)
        if not job.given(layer):
            return []
        table = _named(job, layer)
        shapes = _shapes(table, self._projection, lines=layer != "WELLS")
        values = table.numbers(value_field)
        times = self._times(table, time_field) if job.given(time_field) else np.zeros(len(table))
        rows = [row for row in shapes if not np.isnan(values[row] + times[row])]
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
        names = table.usual_names()
        records = [
            StressRecord(
                names[row], table.row_name(row), shapes[row], values[row], times[row], groups[row]
            )
            for row in rows
        ]
        if job.given(time_field):
            until = bool(job.integer("DATED_VALUES"))
            return transient_stresses(records, until=until, is_rate=layer != "FIXED_HEADS")
        first_vertices = np.array([record.parts[0][0] for record in records])
        refuse_undeclared_dates(job, table, first_vertices, np.array(rows), time_field)
        return steady_stresses(records)


def _named(job: Job, parameter: str) -> Table:
    table = Table(job, parameter)
    table.names = table.usual_names()
    return table


def _shapes(table: Table, projection: Projection, lines: bool) -> dict[int, list[np.ndarray]]:
    """The parts of each row that has any. A point is a part of one vertex."""
    if lines and table.holds_shapes:
        parts = line_parts(table, projection)
    else:
        places, rows = table.plan(projection)
        parts = list(zip(rows.tolist(), places[:, None]))
    shapes: dict[int, list[np.ndarray]] = {}
    for row, vertices in parts:
        if not np.isnan(vertices).any():
            shapes.setdefault(row, []).append(vertices)
    return shapes
