"""Drawn lines and polygons as structures, with settings that vary from vertex to vertex."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...geometry.lines import stations_of

_SNAP_TOLERANCE = 1e-3  # as a share of the size of all structures together


class StructureShape(NamedTuple):
    """The geometry of one structure. The fields mean what they do in an `Overlay`."""

    vertices: np.ndarray
    paths: list[np.ndarray]
    polygons: list[list[int]]


def structure_shape(
    name: str, parts: Sequence[Sequence[np.ndarray]], closed: bool
) -> StructureShape:
    """The shape of a structure, from the coordinates of its parts.

    Each part holds one line or, if `closed`, the closed rings of one polygon. A vertex that repeats
    the one before it is dropped, and so is the last vertex of a ring.
    """
    vertices: list[np.ndarray] = []
    paths: list[np.ndarray] = []
    paths_of_parts = []
    vertex_count = 0
    for part in parts:
        paths_of_parts.append(list(range(len(paths), len(paths) + len(part))))
        for line in part:
            line = line[np.r_[True, np.diff(line, axis=0).any(axis=1)]]
            distinct = line[:-1] if closed else line
            if len(distinct) < (3 if closed else 2) or not np.isfinite(distinct).all():
                fault = "a ring of fewer than three" if closed else "a line of fewer than two"
                raise InputError(
                    f"The structure {name} has {fault} distinct vertices. Draw it again, or delete it."
                )
            # The remainder brings a ring back to its first vertex.
            paths.append(vertex_count + np.arange(len(line)) % len(distinct))
            vertices.append(distinct)
            vertex_count += len(distinct)
    return StructureShape(np.concatenate(vertices), paths, paths_of_parts if closed else [])


def points_on_vertices(
    vertices: np.ndarray, points: np.ndarray, names: Sequence[str]
) -> np.ndarray:
    """The number of the point that lies on each vertex, or -1. `names` are those of the points.

    Where structures meet, several vertices share a location. One point there serves them all, and
    as many points as vertices are paired with them in order.
    """
    from scipy.spatial import cKDTree

    locations, location_of_vertex = np.unique(vertices, axis=0, return_inverse=True)
    distances, location_of_point = cKDTree(locations).query(points)
    tolerance = _SNAP_TOLERANCE * np.ptp(vertices, axis=0).max()
    if (unmatched := np.flatnonzero(distances > tolerance)).size:
        raise InputError(
            f"These points lie on no vertex of a structure: {listing(names[n] for n in unmatched)}. "
            "Snap them to one, or add a vertex there."
        )
    point_of_location = np.full(len(locations), -1)
    point_of_location[location_of_point] = np.arange(len(points))
    point_of_vertex = point_of_location[location_of_vertex.ravel()]
    for location in np.flatnonzero(np.bincount(location_of_point) > 1):
        vertices_here = np.flatnonzero(location_of_vertex == location)
        points_here = np.flatnonzero(location_of_point == location)
        if len(vertices_here) != len(points_here):
            raise InputError(
                f"These points lie on one vertex: {listing(names[n] for n in points_here)}. Keep one."
            )
        point_of_vertex[vertices_here] = points_here
    return point_of_vertex


def interpolate_along_paths(
    shape: StructureShape, values: np.ndarray, log: bool = False
) -> np.ndarray:
    """A copy of the vertices' values, with NaN filled in by interpolation along each line or ring.

    The interpolation is linear in distance, of the values or with `log` of their logarithms. The
    ends of a line take the nearest value. A line or ring with no value at all stays NaN.
    """
    values = values.copy()
    log = log and not (values <= 0).any()  # Such values are refused later, by name.
    for path in shape.paths:
        stations = stations_of(shape.vertices[path])
        known = ~np.isnan(values[path])
        if known.any() and not known.all():
            known_values = np.log(values[path[known]]) if log else values[path[known]]
            perimeter = stations[-1] if shape.polygons else None
            filled = np.interp(stations[~known], stations[known], known_values, period=perimeter)
            values[path[~known]] = np.exp(filled) if log else filled
    return values
