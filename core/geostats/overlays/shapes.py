"""Drawn lines and polygons as structures, with settings that vary from vertex to vertex."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...geometry.lines import stations_of

_SNAP = 1e-3  # of the size of all structures together


class Shape(NamedTuple):
    """The geometry of an `Overlay`, in that class's terms."""

    vertices: np.ndarray
    paths: list[np.ndarray]
    areas: list[list[int]]


def shape_of(name: str, parts: Sequence[Sequence[np.ndarray]], closed: bool) -> Shape:
    """Each part is one line, or a polygon's closed rings. Repeated vertices are dropped."""
    vertices: list[np.ndarray] = []
    paths: list[np.ndarray] = []
    areas = []
    for part in parts:
        areas.append(list(range(len(paths), len(paths) + len(part))))
        for line in part:
            line = line[np.r_[True, np.diff(line, axis=0).any(axis=1)]]
            own = line[:-1] if closed else line
            if len(own) < (3 if closed else 2) or not np.isfinite(own).all():
                lack = "a ring of fewer than three" if closed else "a line of fewer than two"
                raise InputError(
                    f"The structure {name} has {lack} distinct vertices. Draw it again, or delete it."
                )
            paths.append(sum(len(each) for each in vertices) + np.arange(len(line)) % len(own))
            vertices.append(own)
    return Shape(np.concatenate(vertices), paths, areas if closed else [])


def points_on_vertices(
    vertices: np.ndarray, points: np.ndarray, names: Sequence[str]
) -> np.ndarray:
    """The point that lies on each vertex, or -1.

    Where structures meet, one point serves them all, and several serve them in their order.
    """
    from scipy.spatial import cKDTree

    spots, spot_of_vertex = np.unique(vertices, axis=0, return_inverse=True)
    distances, spot_of_point = cKDTree(spots).query(points)
    if (astray := np.flatnonzero(distances > _SNAP * np.ptp(vertices, axis=0).max())).size:
        raise InputError(
            f"These points lie on no vertex of a structure: {listing(names[n] for n in astray)}. "
            "Snap them to one, or add a vertex there."
        )
    found = np.full(len(spots), -1)
    found[spot_of_point] = np.arange(len(points))
    found = found[spot_of_vertex.ravel()]
    for spot in np.flatnonzero(np.bincount(spot_of_point) > 1):
        mine, theirs = (np.flatnonzero(each == spot) for each in (spot_of_vertex, spot_of_point))
        if len(mine) != len(theirs):
            raise InputError(
                f"These points lie on one vertex: {listing(names[n] for n in theirs)}. Keep one."
            )
        found[mine] = theirs
    return found


def filled_along(shape: Shape, values: np.ndarray, log: bool = False) -> np.ndarray:
    """NaN replaced by interpolation along each line or ring that has any value."""
    values = values.copy()
    log = log and not (values <= 0).any()  # Such values are refused later, by name.
    for path in shape.paths:
        stations = stations_of(shape.vertices[path])
        known = ~np.isnan(values[path])
        if known.any() and not known.all():
            given = np.log(values[path[known]]) if log else values[path[known]]
            period = stations[-1] if shape.areas else None
            between = np.interp(stations[~known], stations[known], given, period=period)
            values[path[~known]] = np.exp(between) if log else between
    return values
