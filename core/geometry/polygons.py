"""Which polygon holds each of many points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

Polygon = Sequence[np.ndarray]  # The closed rings of all its parts and holes, each (n, 2).

_PAIRS_AT_ONCE = 2**21  # of an edge and a point
_X0, _Y0, _X1, _Y1 = range(4)  # the columns of an array of edges


def containing_polygon(polygons: Sequence[Polygon], places: np.ndarray) -> np.ndarray:
    """The number of the polygon at each place, or -1.

    A boundary belongs to its polygon. Where several hold a place, the last one wins, as it would
    when they are drawn. Holes follow the even-odd rule, so rings may run either way round.
    """
    order = np.argsort(places[:, 1], kind="stable")
    x, y = places[order, 0], places[order, 1]
    polygon_numbers = np.full(len(places), -1, np.int32)
    for number, rings in enumerate(polygons):
        if not len(rings):
            continue
        edges = np.concatenate([_edges_of(ring) for ring in rings])
        west, east = edges[:, _X0].min(), edges[:, _X0].max()
        south, north = edges[:, _Y0].min(), edges[:, _Y0].max()
        band = np.arange(np.searchsorted(y, south), np.searchsorted(y, north, "right"))
        in_box = band[(x[band] >= west) & (x[band] <= east)]
        windings, on_edge = _winding_numbers(edges, x[in_box], y[in_box])
        polygon_numbers[order[in_box[(windings % 2 == 1) | on_edge]]] = number
    return polygon_numbers


def ring_encloses(ring: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Whether a closed ring winds around each place. It may cross itself; its edge counts."""
    low, high = ring.min(axis=0), ring.max(axis=0)
    in_box = np.flatnonzero(((places >= low) & (places <= high)).all(axis=1))
    in_box = in_box[np.argsort(places[in_box, 1])]
    inside = np.zeros(len(places), bool)
    windings, on_edge = _winding_numbers(_edges_of(ring), *places[in_box].T)
    inside[in_box] = (windings != 0) | on_edge
    return inside


def _edges_of(ring: np.ndarray) -> np.ndarray:
    return np.hstack([ring[:-1], ring[1:]])


def _winding_numbers(
    edges: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How often the edges wind anticlockwise around each point, and which points lie on an edge.

    Of the edges that cross a ray from the point towards +x, each rising one counts +1 and each
    falling one -1. See Hormann and Agathos (2001), The point in polygon problem for arbitrary
    polygons, Computational Geometry 20.

    `y` must be sorted, so that each edge is paired only with the points that are level with it.
    """
    rising = edges[:, _Y0] <= edges[:, _Y1]
    upward = np.where(rising[:, None], edges, edges[:, [_X1, _Y1, _X0, _Y0]])
    first_points = np.searchsorted(y, upward[:, _Y0])
    point_counts = np.searchsorted(y, upward[:, _Y1], "right") - first_points
    signs = np.sign(edges[:, _Y1] - edges[:, _Y0])
    windings = np.zeros(len(x))
    on_edge = np.zeros(len(x), bool)
    batch_starts = np.flatnonzero(np.diff(np.cumsum(point_counts) // _PAIRS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(edges)), batch_starts):
        counts = point_counts[batch]
        first_pairs = np.cumsum(counts) - counts
        # From here on, arrays have an entry for each pair of an edge and a point.
        points = np.arange(counts.sum()) + np.repeat(first_points[batch] - first_pairs, counts)
        x0, y0, x1, y1 = (np.repeat(column, counts) for column in upward[batch].T)
        px, py = x[points], y[points]
        cross_product = (x1 - x0) * (py - y0) - (y1 - y0) * (px - x0)  # above 0 left of the edge
        # An edge's upper end is left out, so that a ray through a vertex crosses only once.
        crossed = (cross_product > 0) & (py < y1)
        windings += np.bincount(points[crossed], np.repeat(signs[batch], counts)[crossed], len(x))
        on_edge[points[(cross_product == 0) & ((px - x0) * (px - x1) <= 0)]] = True
    return windings, on_edge
