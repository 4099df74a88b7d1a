"""A flow model from layers: its grid, boundaries and wells, and the heads that it should reproduce."""

from __future__ import annotations

from collections.abc import Hashable
from datetime import datetime

import numpy as np

from ...core.calibration.flow_model import FlowModel, Heads, Stress, check_size, dated_values
from ...core.errors import InputError, counted, listing
from ...core.formats.events import event_name
from ...core.geostats.settings import Setting
from ...core.grid import RasterGrid, bounds_of
from ...core.modflow.clock import NOMINAL_START, Clock
from ...core.polygons import containing_polygon
from ..adapters.projection import Projection
from ..adapters.rasters import Raster
from ..adapters.shapes import line_parts, polygon_parts
from ..adapters.tables import Table
from ..form import ANY_TABLE, POLYGON_LAYER, Form
from ..job import Job
from .clock import declare_time_unit, holds_dates, read_times, time_unit
from .events import declare_date_order, refuse_undeclared_dates
from .points import PointData

_CELLS_ACROSS = 40
# Each layer of stresses, with the prefix of its other parameters and its field of values.
_LAYERS = {
    "FIXED_HEADS": ("FIXED_HEAD", "FIXED_HEAD_FIELD"),
    "INFLOWS": ("INFLOW", "INFLOW_FIELD"),
    "WELLS": ("WELL", "RATE_FIELD"),
}


def declare_heads(form: Form) -> None:
    form.layer(
        "HEAD_POINTS",
        "Measured heads",
        "Points, or a table with x and y.",
        ANY_TABLE,
        required=True,
    )
    form.field(
        "HEAD_FIELD", "Head field", "Rows with no head are skipped.", "HEAD_POINTS", required=True
    )
    tip = "Multiplies a head's squared residual. With 0, the head is only compared."
    form.field("WEIGHT_FIELD", "Weight field", tip, "HEAD_POINTS", advanced=True)
    tip = "Dates or times, for a transient run."
    form.field("HEAD_EVENT_FIELD", "Time field of the heads", tip, "HEAD_POINTS", advanced=True)


def declare_flow_model(form: Form) -> None:
    form.layer(
        "FIXED_HEADS",
        "Fixed heads",
        "Points or lines. Each holds the cells that it lies in.",
        ANY_TABLE,
        required=True,
    )
    form.field(
        "FIXED_HEAD_FIELD",
        "Fixed head field",
        "Heads that share a cell are averaged.",
        "FIXED_HEADS",
        required=True,
    )
    form.layer("INFLOWS", "Inflows", "Points or lines.", ANY_TABLE)
    tip = "Volume per time, positive into the aquifer. A line's is its total, spread along it."
    form.field("INFLOW_FIELD", "Inflow field", tip, "INFLOWS")
    form.layer("WELLS", "Pumping wells", "Points, or a table with x and y.", ANY_TABLE)
    form.field(
        "RATE_FIELD",
        "Pumping rate field",
        "Volume per time. Extraction is positive, and injection negative.",
        "WELLS",
    )
    form.number(
        "WELL_RADIUS",
        "Well radius",
        "For heads that are measured in a pumping well.",
        0.1,
        advanced=True,
    )
    form.number("RECHARGE", "Recharge", "Length per time.")
    form.raster("RECHARGE_RASTER", "Recharge from a raster", "Replaces 'Recharge'.", advanced=True)
    form.layer(
        "AQUIFER",
        "Aquifer",
        "Only cells whose centres lie in these polygons are active.",
        POLYGON_LAYER,
    )
    form.extent(
        "EXTENT",
        "Model extent",
        "Its edges are closed. By default that of the aquifer, or of all the inputs.",
    )
    form.number(
        "CELL_SIZE", "Cell size", f"By default {_CELLS_ACROSS} or more fit across the extent."
    )
    form.number("STORAGE", "Storage coefficient", "Makes the run transient.", advanced=True)
    form.raster(
        "STORAGE_RASTER",
        "Storage coefficient from a raster",
        "Replaces 'Storage coefficient'.",
        advanced=True,
    )
    for layer, (prefix, _) in _LAYERS.items():
        what = layer.lower().replace("_", " ")
        tip = "Rows at one place form its history. The run starts from a steady state."
        form.field(f"{prefix}_EVENT_FIELD", f"Time field of the {what}", tip, layer, advanced=True)
        if layer != "WELLS":
            tip = "A group is calibrated as one. If it is empty, each feature is on its own."
            form.field(
                f"{prefix}_GROUP_FIELD", f"Group field of the {what}", tip, layer, advanced=True
            )
    tip = "With the first, a rate is 0 before its first row. With the second, its first row has always held."
    form.choice(
        "DATED_VALUES",
        "Dated rates and fixed heads hold",
        tip,
        ("From their date", "Until their date"),
        advanced=True,
    )
    declare_time_unit(form, "Of the rates and the transmissivity. It turns dates into times.")
    declare_date_order(form)


class FlowInputs:
    def __init__(self, job: Job, data: PointData) -> None:
        self._job, self._projection = job, data.projection
        self._clock, self._dated = Clock(NOMINAL_START, time_unit(job)), set[bool]()
        timed = ["HEAD_EVENT_FIELD", *(f"{prefix}_EVENT_FIELD" for prefix, _ in _LAYERS.values())]
        for name in timed:
            job.needs(name, "STORAGE", "STORAGE_RASTER")
        for name in "STORAGE", "STORAGE_RASTER":
            job.needs(name, "HEAD_EVENT_FIELD")
            job.needs(name, *timed[1:])
        heads, stresses = self._heads(), [self._stresses(layer) for layer in _LAYERS]
        if len(self._dated) > 1:
            raise InputError(
                "Some layers have dates and others plain times. Give them all one kind."
            )
        rings = (
            [part.rings for part in polygon_parts(Table(job, "AQUIFER"), data.projection)]
            if job.given("AQUIFER")
            else []
        )
        if job.given("EXTENT"):
            bounds = data.projection.extent("EXTENT")
        elif rings:
            bounds = bounds_of(np.vstack([each[0] for each in rings]))
        else:
            parts = [part for own in stresses for each in own for part in each.parts]
            bounds = bounds_of(np.vstack([data.places, heads.places, *parts]), 1e-3)
        grid = RasterGrid.covering(bounds, job.optional_number("CELL_SIZE"), _CELLS_ACROSS)
        check_size(grid)
        job.monitor.note(
            f"The model has {grid.columns:,} columns and {grid.rows:,} rows, with cells of {grid.finest:g}."
        )
        active = (
            containing_polygon(rings, grid[np.arange(len(grid))]) >= 0
            if rings
            else np.ones(len(grid), bool)
        )
        recharge, storage = (self._setting(name, grid) for name in ("RECHARGE", "STORAGE"))
        fixed, inflows, wells = stresses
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
        self._dated.add(holds_dates(table, parameter))
        return read_times(table, parameter, self._clock)

    def _heads(self) -> Heads:
        job, table = self._job, _named(self._job, "HEAD_POINTS")
        coordinates, rows, crs = table.points()
        places, values = (
            self._projection.to_working(coordinates[:, :2], crs, table.name),
            table.numbers("HEAD_FIELD")[rows],
        )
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
        job, (prefix, value_field) = self._job, _LAYERS[layer]
        time_field, group_field = f"{prefix}_EVENT_FIELD", f"{prefix}_GROUP_FIELD"
        job.needs(layer, value_field)
        if not job.given(layer):
            return []
        table = _named(job, layer)
        shapes, values = (
            _shapes(table, self._projection, lines=layer != "WELLS"),
            table.numbers(value_field),
        )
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
        if not job.given(time_field):
            refuse_undeclared_dates(
                job,
                table,
                np.array([shapes[row][0][0] for row in rows]),
                np.array(rows),
                time_field,
            )
            return [
                Stress(table.row_name(row), shapes[row], values[[row]], group=groups[row])
                for row in rows
            ]
        histories: dict[Hashable, list[int]] = {}
        for row in rows:
            name = table.names[row] if table.names else ""
            histories.setdefault((np.vstack(shapes[row]).tobytes(), name), []).append(row)
        until, found = bool(job.integer("DATED_VALUES")), []
        for own in histories.values():
            name = table.row_name(own[0])
            history = dated_values(
                name, times[own], values[own], until=until, is_rate=layer != "FIXED_HEADS"
            )
            found.append(Stress(name, shapes[own[0]], *history, groups[own[0]]))
        return found


def _named(job: Job, parameter: str) -> Table:
    table = Table(job, parameter)
    table.names = table.usual_names()
    return table


def _shapes(table: Table, projection: Projection, lines: bool) -> dict[int, list[np.ndarray]]:
    """The parts of each row that has any. A point is a part of one vertex."""
    if lines and table.holds_shapes:
        parts = line_parts(table, projection)
    else:
        coordinates, rows, crs = table.points()
        parts = list(
            zip(rows.tolist(), projection.to_working(coordinates[:, :2], crs, table.name)[:, None])
        )
    shapes: dict[int, list[np.ndarray]] = {}
    for row, vertices in parts:
        if not np.isnan(vertices).any():
            shapes.setdefault(row, []).append(vertices)
    return shapes
