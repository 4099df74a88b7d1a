"""A flow model read from layers, with the heads that it should reproduce."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ....core.bores.wells import Wells
from ....core.calibration.flow_model import (
    FlowModel,
    MeasuredHeads,
    discretise,
    model_extent,
)
from ....core.calibration.stresses import Stress, StressRecord, steady_stresses, transient_stresses
from ....core.errors import InputError, counted, listing
from ....core.geometry.raster_grid import RasterGrid
from ....core.geostats.points import Points
from ....core.settings import Setting
from ....core.tables.clock import NOMINAL_START, Clock
from ....core.tables.events import Event, event_name
from ....core.tables.times import holds_dates
from ....core.tables.units import CLOCK_UNITS, Dimension, Unit
from ...adapters.projection import Projection
from ...adapters.reading.rasters import Raster
from ...adapters.reading.shapes import line_parts, polygon_parts
from ...adapters.reading.tables import Table
from ...job import Job
from ..bores.depths import read_heads
from ..bores.details import WellDetails, places_of
from ..bores.pumped_levels import pumped_level_mask
from ..places.points import PointData
from ..times.events import read_rounds, refuse_undeclared_dates
from ..units import (
    chosen_unit,
    field_name,
    raster_unit,
    read_quantities,
    stated_quantities,
)
from .flow_model import STRESS_LAYERS
from .flow_units import read_flow_units, transmissivity_unit_of


class _StressColumn(NamedTuple):
    """A layer of stresses, with the value of each row and their unit."""

    table: Table
    values: np.ndarray
    unit: Unit | None


class FlowInputs:
    """The flow `model` of a job's parameters, and the measured `heads` that lie inside it.

    All numbers are restated in the `units`, the measured `transmissivities` too. Dates are turned into
    times on one clock, and `date` turns them back.
    """

    def __init__(self, job: Job, data: PointData) -> None:
        self._job = job
        self._projection = data.projection
        self._has_dates = False
        self._has_plain_times = False
        _require_complete_transient_inputs(job)
        head_table = Table(job, "HEAD_POINTS")
        details = WellDetails(job, head_table) if job.given("BORES") else None
        head_column = read_heads(job, head_table, "HEAD_FIELD", details)
        stress_columns = {layer: _read_stress_column(job, layer) for layer in STRESS_LAYERS}
        rate_units = [
            column.unit for layer in ("WELLS", "INFLOWS") if (column := stress_columns[layer])
        ]
        self.units = units = read_flow_units(job, data, head_column.unit, rate_units)
        self._clock = Clock(NOMINAL_START, units.time.size)
        factor = units.factor(transmissivity_unit_of(data))
        self.transmissivities = replace(data.points, values=factor * data.points.values)

        heads = self._read_heads(head_table, details, head_column.values)
        fixed_heads, inflows, wells = (
            self._read_stresses(layer, column) if column else []
            for layer, column in stress_columns.items()
        )
        self._check_times()
        aquifer = []
        if job.given("AQUIFER"):
            aquifer = [part.rings for part in polygon_parts(Table(job, "AQUIFER"), data.projection)]
        if job.given("EXTENT"):
            extent = data.projection.extent("EXTENT")
        else:
            places = np.vstack([data.places, heads.places])
            extent = model_extent(aquifer, places, [*fixed_heads, *inflows, *wells])
        grid, active = discretise(
            extent,
            job.optional_number("CELL_SIZE"),
            aquifer,
            units.site.taken_horizontal,
            job.monitor,
        )
        recharge = self._read_per_area("RECHARGE", grid)
        self.model = FlowModel(
            grid,
            active,
            fixed_heads,
            inflows,
            wells,
            0.0 if recharge is None else recharge,
            self._read_per_area("STORAGE", grid),
            job.number("WELL_RADIUS"),
        )
        self.heads = self.model.heads_inside(
            self._unweight_pumped_levels(heads, wells), job.monitor
        )

    def time_label(self, time: float) -> str:
        return event_name(self.date(time)) or f"time {time:.10g}"

    def date(self, time: float) -> datetime | None:
        """The date of a model time, or None if the layers have no dates."""
        return self._clock.date(time) if self._has_dates else None

    def _check_times(self) -> None:
        if self._has_dates and self._has_plain_times:
            raise InputError(
                "Some layers have dates and others plain times. Give them all one kind."
            )
        if self._has_plain_times and self.units.time != CLOCK_UNITS[self._job.integer("TIME_UNIT")]:
            self._job.monitor.warn(
                f"The times are taken to be in {self.units.time}, as the headings have it, and not in "
                f"{self._job.label('TIME_UNIT')}. Convert them, or give dates."
            )

    def _read_per_area(self, name: str, grid: RasterGrid) -> Setting | None:
        """The recharge or the storage, from a number or a raster, for areas in the horizontal unit."""
        job, factor = self._job, self.units.area_factor
        if job.only_one_of(name, f"{name}_RASTER") != f"{name}_RASTER":
            number = job.optional_number(name)
            return None if number is None else factor * number
        raster = Raster(job, f"{name}_RASTER")
        if name == "RECHARGE":
            factor *= self.units.factor(raster_unit(job, raster, "", Dimension.VELOCITY))
        return factor * raster.sample(grid, self._projection)

    def _read_times(self, table: Table, parameter: str) -> np.ndarray:
        if holds_dates(table.cells(parameter)):
            self._has_dates = True
        else:
            self._has_plain_times = True
        return table.times(parameter, self._clock)

    def _read_head_times(self, table: Table) -> np.ndarray:
        if not self._job.given("ROUND_DAYS"):
            return self._read_times(table, "HEAD_EVENT_FIELD")
        dates = table.events("HEAD_EVENT_FIELD")
        events = read_rounds(self._job, dates).events_of(dates)
        self._has_dates = True
        return self._clock.times(event if isinstance(event, datetime) else None for event in events)

    def _read_heads(
        self, table: Table, details: WellDetails | None, head_of_row: np.ndarray
    ) -> MeasuredHeads:
        job = self._job
        table.names = table.names or table.default_names()
        coordinates, rows, crs = places_of(table, details)
        places = self._projection.to_working(coordinates[:, :2], crs, table.name)
        values = head_of_row[rows]
        weights = np.ones(len(rows))
        if job.given("WEIGHT_FIELD"):
            weights = table.numbers("WEIGHT_FIELD")[rows]
        times = None
        if job.given("HEAD_EVENT_FIELD"):
            times = self._read_head_times(table)[rows]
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

    def _unweight_pumped_levels(self, heads: MeasuredHeads, wells: list[Stress]) -> MeasuredHeads:
        """The heads with no weight for those from pumping wells, which are then only compared."""
        places = np.reshape([well.parts[0][0] for well in wells], (-1, 2))
        names = [well.name for well in wells]

        def wells_at(time: Event) -> Wells:
            rates = [well.value_until(time if isinstance(time, float) else 0.0) for well in wells]
            return Wells(places, np.array(rates), self._job.number("WELL_RADIUS"), names=names)

        times = None if heads.times is None else heads.times.tolist()
        levels = Points(
            heads.places, np.where(heads.weights > 0, heads.values, np.nan), times, heads.names
        )
        pumped = pumped_level_mask(self._job, levels, wells_at, self._projection)
        return heads._replace(weights=np.where(pumped, 0.0, heads.weights))

    def _read_stresses(self, layer: str, column: _StressColumn) -> list[Stress]:
        job = self._job
        prefix, value_field = STRESS_LAYERS[layer]
        time_field = f"{prefix}_EVENT_FIELD"
        group_field = f"{prefix}_GROUP_FIELD"
        table = column.table
        parts_by_row = _parts_by_row(table, self._projection, lines=layer != "WELLS")
        values = self.units.factor(column.unit) * column.values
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
    job.needs("ROUND_DAYS", "HEAD_EVENT_FIELD")
    storage_parameters = ("STORAGE", "STORAGE_RASTER")
    stress_time_fields = [f"{prefix}_EVENT_FIELD" for prefix, _ in STRESS_LAYERS.values()]
    for time_field in ("HEAD_EVENT_FIELD", *stress_time_fields):
        job.needs(time_field, *storage_parameters)
    for storage in storage_parameters:
        job.needs(storage, "HEAD_EVENT_FIELD")
        job.needs(storage, *stress_time_fields)


def _read_stress_column(job: Job, layer: str) -> _StressColumn | None:
    _, field = STRESS_LAYERS[layer]
    job.needs(layer, field)
    if not job.given(layer):
        return None
    table = Table(job, layer)
    table.names = table.default_names()
    if layer == "WELLS":
        return _StressColumn(
            table, *read_quantities(job, table, field, "RATE_UNIT", Dimension.FLOW_RATE)
        )
    # HEAD_UNIT and RATE_UNIT are those of the heads and the wells, so they override nothing here.
    is_head = layer == "FIXED_HEADS"
    values, unit = stated_quantities(
        job, table, field, Dimension.LENGTH if is_head else Dimension.FLOW_RATE
    )
    unit = unit or (None if is_head else chosen_unit(job, "RATE_UNIT"))
    if unit:
        job.monitor.note(f"The unit of {field_name(table, field)} is taken as {unit}.")
    return _StressColumn(table, values, unit)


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
