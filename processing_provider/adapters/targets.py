"""The three kinds of target: each gives coordinates, and turns values into its own output."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsGeometry, QgsLineString, QgsPolygon, QgsWkbTypes

from ...core.errors import InputError
from ...core.geostats.points import Locations
from ...core.grid import MappedLocations, RasterGrid, StackedLocations, check_cell_count
from ...core.modflow.grids import StructuredGrid
from ...core.running import spans
from ..job import Job
from .feature_output import Row, extended, field, write_features
from .projection import Crs, Projection
from .raster_output import write_raster
from .tables import Table

MOST_FEATURES = 10_000_000


class Targets:
    """`plane` holds the places in the working CRS. It repeats for `elevations` or `events`."""

    name: str
    plane: Locations
    outline: np.ndarray  # places that span them all
    columns: int
    elevations: Sequence[float] = ()
    events: Sequence[str] = ()

    def repeat(self, events: Sequence[str]) -> None:
        check_cell_count(len(self.plane) * len(events), "Map fewer events, or use larger cells.")
        self.events = events

    def stack(self, elevations: Sequence[float]) -> None:
        check_cell_count(
            len(self.plane) * len(elevations), "Give fewer elevations or larger cells."
        )
        self.elevations = elevations

    @property
    def layers(self) -> int:
        return len(self.elevations or self.events) or 1

    @property
    def locations(self) -> Locations:
        return StackedLocations(self.plane, self.elevations) if self.elevations else self.plane

    def __len__(self) -> int:
        return len(self.plane) * self.layers

    def on_every_layer(self, values: np.ndarray) -> np.ndarray:
        return np.tile(values, self.layers) if self.layers > 1 else values


class RasterTargets(Targets):
    def __init__(self, grid: RasterGrid, crs: Crs, projection: Projection) -> None:
        self.name = f"raster of {grid.columns:,} columns and {grid.rows:,} rows"
        self.grid, self.crs, self.columns = grid, crs, grid.columns
        self.outline = projection.to_working(grid.corners(), crs, "target raster")
        self.plane = MappedLocations(
            grid, lambda xy: projection.to_working(xy, crs, "target raster")
        )
        if crs == projection.crs:
            self.plane = grid

    def write(self, job: Job, parameter: str, values: np.ndarray, title: str) -> None:
        bands = [f"elevation {level:.12g}" for level in self.elevations] or self.events or [title]
        write_raster(job, parameter, self.grid, self.crs, values, bands)


class FeatureTargets(Targets):
    """Targets whose output is a layer."""

    wkb_type: Any
    crs: Crs

    def write(self, job: Job, parameter: str, results: Mapping[str, np.ndarray]) -> None:
        """The targets' own fields, then one for each result."""
        added = (
            [field("elevation", float)]
            if self.elevations
            else [field("event", str)]
            if self.events
            else []
        )
        fields = self._fields(job, added + [field(name, float) for name in results])
        numbers = zip(*(map(float, column) for column in results.values()))
        labels = [[label] for label in self.elevations or self.events] or [[]]
        own = ((shape, [*cells, *label]) for label in labels for shape, cells in self._rows())
        rows = ((shape, [*cells, *more]) for (shape, cells), more in zip(own, numbers))
        write_features(
            job, parameter, fields, self.wkb_type, self.crs, rows, repeated=self.layers > 1
        )

    def check_size(self) -> None:
        if len(self) > MOST_FEATURES:
            raise InputError(
                f"The output would have {len(self):,} features; the limit is {MOST_FEATURES:,}. "
                "Ask for the model array in its place."
            )

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        raise NotImplementedError

    def _rows(self) -> Iterator[Row]:
        raise NotImplementedError


class LayerTargets(FeatureTargets):
    def __init__(self, table: Table, projection: Projection) -> None:
        self.table, self.name, self.columns = table, table.name, 1
        self.wkb_type, self.crs = table.wkb_type, table.crs
        centres = table.centres()
        self.heights = centres.coordinates[:, 2]
        self.outline = projection.to_working(centres.coordinates[:, :2], centres.crs, table.name)
        self.plane = self.outline

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        return extended(job, self.table.fields, added)

    def _rows(self) -> Iterator[Row]:
        return ((feature.geometry(), feature.attributes()) for feature in self.table.features)


class GridTargets(FeatureTargets):
    """A grid file names no CRS, so it is taken to be in the working one."""

    wkb_type = QgsWkbTypes.Type.Polygon

    def __init__(self, grid: StructuredGrid, path: str, projection: Projection) -> None:
        self.name = f"model grid '{Path(path).name}'"
        self.grid, self.plane, self.outline = grid, grid, grid.corners()
        self.columns, self.crs = grid.columns, projection.crs

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        return [*(field(name, int) for name in ("node", "row", "column")), *added]

    def _rows(self) -> Iterator[Row]:
        for span in spans(len(self.grid), 2**14):
            cells = np.arange(span.start, span.stop)
            rings = self.grid.outlines(cells).transpose(0, 2, 1).tolist()
            for cell, (x, y) in zip(cells.tolist(), rings):
                row, column = divmod(cell, self.columns)
                yield QgsGeometry(QgsPolygon(QgsLineString(x, y))), (cell + 1, row + 1, column + 1)
