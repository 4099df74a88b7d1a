"""Polygons and lines of a layer as arrays of vertices in the working CRS."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ....core.errors import InputError
from ....core.geometry.raster_grid import Bounds
from ..projection import Projection, vertices_of
from .tables import Table


class PolygonPart(NamedTuple):
    """One polygon of a feature, which may have several."""

    row: int
    rings: list[np.ndarray]  # closed, in the working CRS: the outer ring, and then any holes
    geometry: QgsGeometry  # in the layer's own CRS


def polygon_parts(table: Table, projection: Projection) -> list[PolygonPart]:
    """Each part of each polygon in a table, which must hold at least one."""
    parts = []
    for row, feature in enumerate(table.features):
        for geometry in _parts(feature.geometry(), QgsWkbTypes.GeometryType.PolygonGeometry):
            polygon = geometry.constGet()
            holes = (polygon.interiorRing(number) for number in range(polygon.numInteriorRings()))
            rings = [
                projection.to_working(vertices_of(ring), table.crs, table.name)
                for ring in (polygon.exteriorRing(), *holes)
                if ring.numPoints()
            ]
            parts.append(PolygonPart(row, [_close_ring(ring) for ring in rings], geometry))
    if not parts:
        raise InputError(f"The {table.name} holds no polygons. Choose a polygon layer.")
    return parts


def _close_ring(ring: np.ndarray) -> np.ndarray:
    return ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])


def first_ring(geometry: QgsGeometry) -> np.ndarray:
    """The outer ring of a polygon's first part, in its own CRS. It is empty for anything else."""
    parts = _parts(geometry, QgsWkbTypes.GeometryType.PolygonGeometry)
    return vertices_of(parts[0].constGet().exteriorRing()) if parts else np.empty((0, 2))


def ring_of(bounds: Bounds) -> np.ndarray:
    """The closed, anticlockwise ring round a rectangle."""
    west, south, east, north = bounds
    return np.array([(west, south), (east, south), (east, north), (west, north), (west, south)])


def line_parts(table: Table, projection: Projection) -> list[tuple[int, np.ndarray]]:
    """The row and the vertices of each part of each line in a table."""
    parts = [
        (row, projection.to_working(vertices_of(line.constGet()), table.crs, table.name))
        for row, feature in enumerate(table.features)
        for line in _parts(feature.geometry(), QgsWkbTypes.GeometryType.LineGeometry)
    ]
    if not parts:
        raise InputError(f"The {table.name} holds no lines. Choose a line layer.")
    return parts


def segments(table: Table, projection: Projection) -> tuple[np.ndarray, np.ndarray]:
    """The start and end of every straight piece, as (n, 4), and the row that each belongs to."""
    parts = line_parts(table, projection)
    ends = np.concatenate([np.hstack([line[:-1], line[1:]]) for _, line in parts])
    return ends, np.concatenate([np.full(len(line) - 1, row) for row, line in parts])


def _parts(geometry: QgsGeometry, kind: QgsWkbTypes.GeometryType) -> list[QgsGeometry]:
    """The parts of one kind, with curves turned into straight segments."""
    if geometry.isEmpty():
        return []
    straight = QgsGeometry(geometry.constGet().segmentize())
    return [
        part
        for part in straight.asGeometryCollection()
        if part.type() == kind and not part.isEmpty()
    ]
