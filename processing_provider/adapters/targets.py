"""The three kinds of target: each gives coordinates, and turns values into its own output."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsWkbTypes

from ...core.errors import InputError
from ...core.geometry.locations import Locations, MappedLocations, StackedLocations
from ...core.geometry.planes import PolygonPlane
from ...core.geometry.raster_grid import RasterGrid, bounds_of, check_cell_count
from ...core.geostats.overlays.continuity import Cells
from ...core.modflow.grids import ModelGrid
from ...core.runtime.running import spans
from ..job import Job
from .cells import cell_fields, cell_rows, grid_crs
from .projection import Crs, Projection
from .reading.shapes import first_ring
from .reading.tables import Table
from .writing.feature_output import Row, extended, field, point, write_features
from .writing.raster_output import write_raster

MOST_FEATURES = 10_000_000


def check_feature_count(count: int, advice: str) -> None:
    if count > MOST_FEATURES:
        raise InputError(
            f"The output would have {count:,} features; the limit is {MOST_FEATURES:,}. {advice}"
        )


class Targets:
    """`plane` holds the places in the working CRS. It repeats for `elevations` or `events`."""

    name: str
    crs: Crs
    plane: Locations
    outline: np.ndarray  # places that span them all
    columns: int
    elevations: Sequence[float] = ()
    events: Sequence[str] = ()
    active: np.ndarray | None = None  # Where it is False, a target stays empty.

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

    @property
    def shape(self) -> tuple[int, int, int]:
        """Columns, rows and layers."""
        return self.columns, len(self.plane) // self.columns, self.layers

    def __len__(self) -> int:
        return len(self.plane) * self.layers

    @property
    def spacing(self) -> float:
        """The typical distance between neighbours."""
        west, south, east, north = bounds_of(self.outline)
        return math.sqrt((east - west) * (north - south) / len(self.plane))

    def cells(self) -> Cells | None:
        """Their outlines in their own CRS, unless they are points."""
        raise NotImplementedError

    def masked(self, values: np.ndarray, blank: float = np.nan) -> np.ndarray:
        return (
            values
            if self.active is None
            else np.where(self.on_every_layer(self.active), values, blank)
        )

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

    def cells(self) -> Cells:
        return self.grid

    @property
    def band_names(self) -> Sequence[str]:
        return [f"elevation {level:.12g}" for level in self.elevations] or self.events

    def write(
        self, job: Job, parameter: str, values: np.ndarray, title: str, sets: Sequence[str] = ()
    ) -> None:
        """`sets` names the realisations or quantiles, if `values` holds one after another."""
        own = self.band_names
        bands = [f"{name}, {band}" for name in sets for band in own] or sets or own or [title]
        write_raster(job, parameter, self.grid, self.crs, values, bands)


class FeatureTargets(Targets):
    """Targets whose output is a layer."""

    wkb_type: Any

    def write(
        self, job: Job, parameter: str, results: Mapping[str, np.ndarray], realisations: int = 0
    ) -> None:
        """The targets' own fields, then one for each result."""
        added = [field("realisation", int)] if realisations else []
        added += [field("elevation", float)] if self.elevations else []
        added += [field("event", str)] if self.events else []
        fields = self._fields(job, added + [field(name, float) for name in results])
        numbers = zip(*(map(float, column) for column in results.values()))
        labels = [[label] for label in self.elevations or self.events] or [[]]
        labels = [[n + 1, *label] for n in range(realisations) for label in labels] or labels
        own = ((shape, [*cells, *label]) for label in labels for shape, cells in self._rows())
        rows = ((shape, [*cells, *more]) for (shape, cells), more in zip(own, numbers))
        write_features(
            job, parameter, fields, self.wkb_type, self.crs, rows, repeated=len(labels) > 1
        )

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        raise NotImplementedError

    def _rows(self) -> Iterator[Row]:
        raise NotImplementedError


class PointTargets(FeatureTargets):
    """Bare places, such as the nodes of a grid or a mesh, with any columns of their own."""

    def __init__(
        self, places: Locations, crs: Crs, columns: Mapping[str, np.ndarray] | None = None
    ) -> None:
        check_feature_count(len(places), "Skip the features, and ask for another output.")
        self.plane, self.crs, self._columns = places, crs, columns or {}
        self.name, self.columns = "points", 1
        spatial = places[np.zeros(1, int)].shape[1] == 3
        self.wkb_type = QgsWkbTypes.Type.PointZ if spatial else QgsWkbTypes.Type.Point

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        kinds = {"i": int, "f": float, "U": str}
        return [
            *(field(name, kinds[column.dtype.kind]) for name, column in self._columns.items()),
            *added,
        ]

    def _rows(self) -> Iterator[Row]:
        for span in spans(len(self.plane), 2**14):
            places = self.plane[np.arange(span.start, span.stop)].tolist()
            for place, *cells in zip(
                places, *(column[span].tolist() for column in self._columns.values())
            ):
                yield point(place), cells


class LayerTargets(FeatureTargets):
    def __init__(self, table: Table, projection: Projection) -> None:
        self.table, self.name, self.columns = table, table.name, 1
        self.wkb_type, self.crs = table.wkb_type, table.crs
        centres = table.centres()
        self.heights = centres.coordinates[:, 2]
        self.outline = projection.to_working(centres.coordinates[:, :2], centres.crs, table.name)
        self.plane = self.outline

    def cells(self) -> Cells | None:
        rings = [first_ring(feature.geometry()) for feature in self.table.features]
        if not all(map(len, rings)):
            return None
        starts = np.cumsum([0, *map(len, rings)])
        return PolygonPlane(np.concatenate(rings), starts, self.table.centres().coordinates[:, :2])

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        return extended(job, self.table.fields, added)

    def _rows(self) -> Iterator[Row]:
        return ((feature.geometry(), feature.attributes()) for feature in self.table.features)


class GridTargets(FeatureTargets):
    """One layer of a model grid, or with `layer` None all its cells at their mid-heights."""

    wkb_type = QgsWkbTypes.Type.Polygon

    def __init__(self, grid: ModelGrid, layer: int | None, projection: Projection) -> None:
        self.name, own = f"model grid '{grid.name}'", grid_crs(grid)
        self.grid = grid
        self._layers = range(grid.layers) if layer is None else [layer]
        self.nodes = slice(0, len(grid)) if layer is None else grid.nodes(layer)
        first = grid.plane(self._layers[0])
        self.columns = first.columns
        self.crs = own if own.isValid() else projection.crs
        self.outline = projection.to_working(first.corners(), self.crs, self.name)
        self.plane = first
        if layer is None or grid.active is not None or self.crs != projection.crs:
            places = grid.centres() if layer is None else first[np.arange(len(first))]
            self.active = grid.is_active(self.nodes)
            places = projection.to_working(places, self.crs, self.name)
            self.plane = np.where(self.active[:, None], places, np.nan)

    @property
    def shape(self) -> tuple[int, int, int]:
        if self.grid.structured is None or len(self._layers) == 1:
            return super().shape
        return self.columns, self.grid.structured.rows, self.grid.layers

    def cells(self) -> Cells:
        return self.grid.plane(self._layers[0])

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        return [*cell_fields(), *added]

    def _rows(self) -> Iterator[Row]:
        return (row for layer in self._layers for row in cell_rows(self.grid, layer))
