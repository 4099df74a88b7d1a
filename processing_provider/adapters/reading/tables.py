"""A vector layer or plain table, read into columns and coordinates."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from datetime import datetime
from pathlib import PurePath
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime

from ....core.errors import InputError, listing
from ....core.runtime.running import checkpoint
from ....core.tables.cells import as_flags, as_label, as_numbers, as_text
from ....core.tables.clock import Clock
from ....core.tables.events import DateOrder, Event, as_events
from ....core.tables.headings import Axes, coordinate_columns
from ....core.tables.times import as_dates, as_times
from ...job import Job, is_empty
from ..projection import Projection, known_crs

_Type = QgsWkbTypes.GeometryType


class Places(NamedTuple):
    """Coordinates x, y, z in `crs`, NaN where missing, and the table row that each belongs to."""

    coordinates: np.ndarray
    rows: np.ndarray
    crs: QgsCoordinateReferenceSystem


class Table:
    """The features of one parameter. Its methods take the name of a field parameter."""

    def __init__(self, job: Job, parameter: str, name_parameter: str = "") -> None:
        source = job.value("Source", parameter)
        if source is None:
            raise InputError(
                f"{job.label(parameter)} cannot be opened. Check the path. A text table must be "
                "a CSV file in UTF-8 with its headings in the first row; 'Import table' reads others."
            )
        self._job, self.parameter = job, parameter
        self.name = layer_name(job, parameter)
        self.fields = source.fields()
        self.crs = known_crs(source.sourceCrs())
        self.wkb_type = source.wkbType()
        self.geometry_type = QgsWkbTypes.geometryType(self.wkb_type)
        self.holds_shapes = self.geometry_type in (_Type.LineGeometry, _Type.PolygonGeometry)
        self.features = []
        as_they_are = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), as_they_are):
            self.features.append(feature)
            if len(self.features) % 10_000 == 0:
                checkpoint(job.monitor)
        if getattr(job.raw(parameter), "selectedFeaturesOnly", False):
            # QGIS shuffles a selection, but factors and sinks are numbered by the layer's order.
            self.features.sort(key=lambda feature: feature.id())
        if not self.features:
            raise InputError(
                f"The {self.name} is empty. Choose a layer with features for {job.label(parameter)},"
                " and check its filter and 'Selected features only'."
            )
        self.names = self.texts(name_parameter) if job.given(name_parameter) else None

    def __len__(self) -> int:
        return len(self.features)

    def row_name(self, row: int) -> str:
        return self.names[row] if self.names and self.names[row] else f"row {row + 1}"

    def usual_names(self) -> list[str]:
        """From a field called name, if there is one; else empty."""
        index = self.fields.lookupField("name")
        return [as_text(cell) for cell in self.cells_at(index)] if index >= 0 else [""] * len(self)

    def cells(self, parameter: str) -> list[Any]:
        return self.cells_at(self.index(parameter))

    def numbers(self, parameter: str) -> np.ndarray:
        return self.numbers_at(self.index(parameter))

    def texts(self, parameter: str) -> list[str]:
        return self.texts_at(self.index(parameter))

    def texts_at(self, index: int) -> list[str]:
        return [as_text(cell) for cell in self.cells_at(index)]

    def labels(self, parameter: str) -> list[Hashable]:
        return [as_label(cell) for cell in self.cells(parameter)]

    def numbers_at(self, index: int) -> np.ndarray:
        return as_numbers(self.cells_at(index), self._cell_namer(index))

    def flags(self, parameter: str) -> list[bool | None]:
        return as_flags(self.cells(parameter), self._cell_namer(self.index(parameter)))

    def events(self, parameter: str) -> list[Event]:
        index = self.index(parameter)
        return as_events(self.cells_at(index), self._cell_namer(index), self._date_order)

    def dates_at(self, index: int) -> list[datetime | None]:
        return as_dates(self.cells_at(index), self._cell_namer(index), self._date_order)

    def times(self, parameter: str, clock: Clock) -> np.ndarray:
        """Model times, from a field of times or of dates."""
        index = self.index(parameter)
        return as_times(self.cells_at(index), self._cell_namer(index), self._date_order, clock)

    @property
    def _date_order(self) -> DateOrder:
        return DateOrder(self._job.integer("DATE_ORDER"))

    def has(self, parameter: str) -> bool:
        """Whether a field parameter is set, and this table has a field of that name."""
        return (
            self._job.given(parameter) and self.fields.lookupField(self._job.text(parameter)) >= 0
        )

    def _cell_namer(self, index: int) -> Callable[[int], str]:
        field = self.fields.at(index).name()
        return lambda row: f"In {self.name}, '{field}' of {self.row_name(row)}"

    def points(self) -> Places:
        """A place for each point, or for each part of a multi-point."""
        if self.holds_shapes:
            raise InputError(
                f"The {self.name} holds lines or polygons, but {self._job.label(self.parameter)} "
                "needs points. Make points of them with 'Centroids'."
            )
        if not self._has_geometry():
            return self._from_columns()
        found: list[tuple[float, ...]] = []
        for row, feature in enumerate(self.features):
            geometry = feature.geometry()
            vertices = [(row, point.x(), point.y(), point.z()) for point in geometry.vertices()]
            found += vertices or [(row, np.nan, np.nan, np.nan)]
        table = np.array(found)
        return Places(table[:, 1:], table[:, 0].astype(int), self.crs)

    def plan(self, projection: Projection) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of those points in the working CRS, and the row of each."""
        coordinates, rows, crs = self.points()
        return projection.to_working(coordinates[:, :2], crs, self.name), rows

    def centres(self) -> Places:
        """One place for each feature: its centroid, at the mean height of its vertices."""
        if not self._has_geometry():
            return self._from_columns()
        has_z = QgsWkbTypes.hasZ(self.wkb_type)
        centres = [_centre(feature.geometry(), has_z) for feature in self.features]
        return Places(np.array(centres), np.arange(len(self)), self.crs)

    def has_places(self) -> bool:
        return self._has_geometry() or self._axes() is not None

    def _has_geometry(self) -> bool:
        return any(feature.hasGeometry() for feature in self.features)

    def _axes(self) -> Axes | None:
        return coordinate_columns(self.fields.names())

    def _from_columns(self) -> Places:
        if (axes := self._axes()) is not None:
            x, y = self.numbers_at(axes.x), self.numbers_at(axes.y)
            crs = QgsCoordinateReferenceSystem("EPSG:4326") if axes.degrees else self.crs
            return Places(np.column_stack([x, y, x * np.nan]), np.arange(len(self)), crs)
        raise InputError(
            f"The {self.name} has no geometry and no coordinate columns among: "
            f"{listing(self.fields.names(), 20)}. Name them x and y, or use 'Import table'."
        )

    def index(self, parameter: str) -> int:
        wanted, names = self._job.text(parameter), self.fields.names()
        for spelling in (str, lambda name: as_text(name).lower()):
            spelt = [spelling(name) for name in names]
            if spelling(wanted) in spelt:
                return spelt.index(spelling(wanted))
        raise InputError(
            f"The {self.name} has no field '{wanted}'. For {self._job.label(parameter)}, choose "
            f"one of: {listing(names, 20)}. If a title stands above the headings, use 'Import table'."
        )

    def cells_at(self, index: int) -> list[Any]:
        cells = (feature.attribute(index) for feature in self.features)
        return [None if is_empty(cell) else _plain(cell) for cell in cells]


def layer_name(job: Job, parameter: str) -> str:
    """For messages. A layer that is given as a URI has no name, so its file's stands in."""
    name = job.value("Source", parameter).sourceName()
    return f"layer '{name or PurePath(unquote(str(job.raw(parameter)).partition('?')[0])).stem}'"


def _plain(cell: Any) -> Any:
    if isinstance(cell, QDateTime):
        return cell.toPyDateTime() if cell.isValid() else None
    if isinstance(cell, QDate):
        return cell.toPyDate() if cell.isValid() else None
    return cell


def _centre(geometry: QgsGeometry, has_z: bool) -> tuple[float, float, float]:
    if geometry.isEmpty():
        return np.nan, np.nan, np.nan
    centre = geometry.constGet().centroid()
    corners = {(v.x(), v.y(), v.z()) for v in geometry.vertices()} if has_z else {(0, 0, np.nan)}
    return centre.x(), centre.y(), sum(corner[2] for corner in corners) / len(corners)
