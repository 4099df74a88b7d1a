"""Targets: the places where values are wanted, be they a raster's cells, features or a model's.

Each kind gives its coordinates to the core, and writes the values that come back as its own output.
"""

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
from ...core.geostats.overlays.continuity import CellGeometry
from ...core.modflow.grids import ModelGrid
from ...core.runtime.running import spans
from ...core.tables.units import Unit
from ..job import Job
from .cells import cell_fields, cell_rows, grid_crs
from .projection import Crs, Projection
from .reading.shapes import first_ring
from .reading.tables import Table
from .writing.feature_output import FeatureRow, append_fields, field, point, write_features
from .writing.raster_output import write_raster

MOST_FEATURES = 10_000_000


def check_feature_count(count: int, advice: str) -> None:
    """Refuse an output with too many features. `advice` ends the message."""
    if count > MOST_FEATURES:
        raise InputError(
            f"The output would have {count:,} features; the limit is {MOST_FEATURES:,}. {advice}"
        )


class Targets:
    """The places where values are wanted.

    `plane` holds them in the working CRS. It repeats, as one layer for each of the `elevations` or
    `events`, and arrays of values hold one such layer after another.
    """

    name: str  # for messages
    crs: Crs  # of the output
    plane: Locations
    # Places in the working CRS whose bounds are those of all the targets.
    bounding_places: np.ndarray
    columns: int  # the targets in each row of a grid, or 1 if they have no rows
    elevations: Sequence[float] = ()
    events: Sequence[str] = ()
    metadata: Mapping[str, str] | None = None  # for a raster to record
    active: np.ndarray | None = None  # Where it is False, a target stays empty.

    def repeat_for_events(self, events: Sequence[str]) -> None:
        """Give the targets a layer for each of these named events."""
        check_cell_count(len(self.plane) * len(events), "Map fewer events, or use larger cells.")
        self.events = events

    def stack_at_elevations(self, elevations: Sequence[float]) -> None:
        """Give the targets a layer at each of these elevations."""
        check_cell_count(
            len(self.plane) * len(elevations), "Give fewer elevations or larger cells."
        )
        self.elevations = elevations

    @property
    def layers(self) -> int:
        return len(self.elevations or self.events) or 1

    @property
    def locations(self) -> Locations:
        """The places to estimate at: the plane, at each elevation if there are any."""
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
        west, south, east, north = bounds_of(self.bounding_places)
        return math.sqrt((east - west) * (north - south) / len(self.plane))

    def cells(self) -> CellGeometry | None:
        """The targets' cells or polygons in their own CRS, or None if they are not areas."""
        raise NotImplementedError

    def blank_inactive(self, values: np.ndarray, blank: float = np.nan) -> np.ndarray:
        """The values, with `blank` at every target that is not active."""
        if self.active is None:
            return values
        return np.where(self.on_every_layer(self.active), values, blank)

    def on_every_layer(self, values: np.ndarray) -> np.ndarray:
        """The values of one plane, repeated for each layer."""
        return np.tile(values, self.layers) if self.layers > 1 else values


class RasterTargets(Targets):
    """The cell centres of a raster, whose output has a band for each layer."""

    def __init__(self, grid: RasterGrid, crs: Crs, projection: Projection) -> None:
        self.name = f"raster of {grid.columns:,} columns and {grid.rows:,} rows"
        self.grid = grid
        self.crs = crs
        self.columns = grid.columns
        self.bounding_places = projection.to_working(grid.corners(), crs, "target raster")
        self.plane = MappedLocations(
            grid, lambda xy: projection.to_working(xy, crs, "target raster")
        )
        if crs == projection.crs:
            self.plane = grid

    def cells(self) -> CellGeometry:
        return self.grid

    @property
    def band_names(self) -> Sequence[str]:
        return [f"elevation {level:.12g}" for level in self.elevations] or self.events

    def write(
        self,
        job: Job,
        parameter: str,
        values: np.ndarray,
        title: str,
        set_names: Sequence[str] = (),
        unit: Unit | str | None = None,
    ) -> None:
        """Write the values as a raster. `title` describes a band that has no other name.

        `set_names` names the realisations or quantiles, if `values` holds one after another.
        """
        layer_names = self.band_names
        if set_names and layer_names:
            bands: Sequence[str] = [f"{name}, {band}" for name in set_names for band in layer_names]
        else:
            bands = set_names or layer_names or [title]
        write_raster(
            job,
            parameter,
            self.grid,
            self.crs,
            values,
            bands,
            unit=unit,
            metadata=self.metadata,
        )


class FeatureTargets(Targets):
    """Targets whose output is a vector layer."""

    wkb_type: Any

    def write(
        self, job: Job, parameter: str, results: Mapping[str, np.ndarray], realisations: int = 0
    ) -> None:
        """Write the targets with their own fields, and then one for each of the `results`.

        They are written again for each elevation or event, and for each of the `realisations`.
        """
        added = []
        if realisations:
            added.append(field("realisation", int))
        if self.elevations:
            added.append(field("elevation", float))
        if self.events:
            added.append(field("event", str))
        fields = self._fields(job, added + [field(name, float) for name in results])
        copy_labels = self._copy_labels(realisations)
        labelled_rows = (
            (geometry, [*attributes, *labels])
            for labels in copy_labels
            for geometry, attributes in self._rows()
        )
        result_rows = zip(*(map(float, column) for column in results.values()))
        rows = (
            (geometry, [*attributes, *values])
            for (geometry, attributes), values in zip(labelled_rows, result_rows)
        )
        write_features(
            job, parameter, fields, self.wkb_type, self.crs, rows, repeated=len(copy_labels) > 1
        )

    def _copy_labels(self, realisations: int) -> list[list[Any]]:
        """For each copy of the targets, its realisation and its elevation or event, if it has any."""
        by_layer: list[list[Any]] = [[label] for label in self.elevations or self.events] or [[]]
        if not realisations:
            return by_layer
        return [[number, *labels] for number in range(1, realisations + 1) for labels in by_layer]

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        """The targets' own fields, followed by the `added` ones."""
        raise NotImplementedError

    def _rows(self) -> Iterator[FeatureRow]:
        """The geometry and the own attributes of each target in the plane."""
        raise NotImplementedError


class PointTargets(FeatureTargets):
    """Bare places, such as the nodes of a grid or a mesh, with any attributes of their own."""

    def __init__(
        self, places: Locations, crs: Crs, attributes: Mapping[str, np.ndarray] | None = None
    ) -> None:
        check_feature_count(len(places), "Skip the features, and ask for another output.")
        self.name = "points"
        self.plane = places
        self.crs = crs
        self.columns = 1
        self._attributes = attributes or {}
        has_z = places[np.zeros(1, int)].shape[1] == 3
        self.wkb_type = QgsWkbTypes.Type.PointZ if has_z else QgsWkbTypes.Type.Point

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        types = {"i": int, "f": float, "U": str}  # by NumPy's letter for the kind of array
        own_fields = [
            field(name, types[column.dtype.kind]) for name, column in self._attributes.items()
        ]
        return [*own_fields, *added]

    def _rows(self) -> Iterator[FeatureRow]:
        for span in spans(len(self.plane), 2**14):
            places = self.plane[np.arange(span.start, span.stop)].tolist()
            columns = [column[span].tolist() for column in self._attributes.values()]
            for place, *attributes in zip(places, *columns):
                yield point(place), attributes


class LayerTargets(FeatureTargets):
    """The centroids of a layer's features. `heights` holds their z, or NaN."""

    def __init__(self, table: Table, projection: Projection) -> None:
        self.table = table
        self.name = table.name
        self.crs = table.crs
        self.wkb_type = table.wkb_type
        self.columns = 1
        centres = table.centres()
        self.heights = centres.coordinates[:, 2]
        self.bounding_places = projection.to_working(
            centres.coordinates[:, :2], centres.crs, table.name
        )
        self.plane = self.bounding_places

    def cells(self) -> CellGeometry | None:
        rings = [first_ring(feature.geometry()) for feature in self.table.features]
        if not all(map(len, rings)):
            return None
        starts = np.cumsum([0, *map(len, rings)])
        return PolygonPlane(np.concatenate(rings), starts, self.table.centres().coordinates[:, :2])

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        return append_fields(job, self.table.fields, added)

    def _rows(self) -> Iterator[FeatureRow]:
        return ((feature.geometry(), feature.attributes()) for feature in self.table.features)


class GridTargets(FeatureTargets):
    """One layer of a model grid, or with `layer` None all its cells at their mid-heights."""

    wkb_type = QgsWkbTypes.Type.Polygon

    def __init__(self, grid: ModelGrid, layer: int | None, projection: Projection) -> None:
        self.name = f"model grid '{grid.name}'"
        model_crs = grid_crs(grid)
        self.grid = grid
        self._layers = range(grid.layers) if layer is None else [layer]
        self.nodes = slice(0, len(grid)) if layer is None else grid.nodes(layer)
        first_plane = grid.plane(self._layers[0])
        self.columns = first_plane.columns
        self.crs = model_crs if model_crs.isValid() else projection.crs
        self.bounding_places = projection.to_working(first_plane.corners(), self.crs, self.name)
        self.plane = first_plane
        if layer is None or grid.active is not None or self.crs != projection.crs:
            places = grid.centres() if layer is None else first_plane[np.arange(len(first_plane))]
            self.active = grid.is_active(self.nodes)
            places = projection.to_working(places, self.crs, self.name)
            self.plane = np.where(self.active[:, None], places, np.nan)

    @property
    def shape(self) -> tuple[int, int, int]:
        if self.grid.structured is None or len(self._layers) == 1:
            return super().shape
        return self.columns, self.grid.structured.rows, self.grid.layers

    def cells(self) -> CellGeometry:
        return self.grid.plane(self._layers[0])

    def _fields(self, job: Job, added: list[QgsField]) -> list[QgsField]:
        return [*cell_fields(), *added]

    def _rows(self) -> Iterator[FeatureRow]:
        return (row for layer in self._layers for row in cell_rows(self.grid, layer))
