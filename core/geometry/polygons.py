"""Which polygon holds each of many points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

Polygon = Sequence[np.ndarray]  # The closed rings of all its parts and holes, each (n, 2).

_PAIRS_AT_ONCE = 2**21


def containing_polygon(polygons: Sequence[Polygon], places: np.ndarray) -> np.ndarray:
    """The number of the polygon at each place, or -1.

    A boundary belongs to its polygon. Where several hold a place, the last one wins, as it would
    when they are drawn.
    """
    order = np.argsort(places[:, 1], kind="stable")
    x, y = places[order, 0], places[order, 1]
    found = np.full(len(places), -1, np.int32)
    for number, rings in enumerate(polygons):
        if not len(rings):
            continue
        edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
        band = np.arange(
            np.searchsorted(y, edges[:, 1].min()), np.searchsorted(y, edges[:, 1].max(), "right")
        )
        near = band[(x[band] >= edges[:, 0].min()) & (x[band] <= edges[:, 0].max())]
        windings, on_edge = _windings(edges, x[near], y[near])
        found[order[near[(windings % 2 == 1) | on_edge]]] = number
    return found


def enclosed(ring: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Whether a closed ring winds around each place. It may cross itself; its edge counts."""
    near = np.flatnonzero(((places >= ring.min(axis=0)) & (places <= ring.max(axis=0))).all(axis=1))
    near = near[np.argsort(places[near, 1])]
    inside = np.zeros(len(places), bool)
    windings, on_edge = _windings(np.hstack([ring[:-1], ring[1:]]), *places[near].T)
    inside[near] = (windings != 0) | on_edge
    return inside


def _windings(edges: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Winding numbers, and which points are on an edge.

    `y` is sorted, so each edge meets only the points level with it.
    """
    upward = np.where(edges[:, 1:2] <= edges[:, 3:4], edges, edges[:, [2, 3, 0, 1]])
    starts = np.searchsorted(y, upward[:, 1])
    counts = np.searchsorted(y, upward[:, 3], "right") - starts
    signs = np.sign(edges[:, 3] - edges[:, 1])
    windings, on_edge = np.zeros(len(x)), np.zeros(len(x), bool)
    batches = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(edges)), batches):
        sizes = counts[batch]
        points = np.arange(sizes.sum()) + np.repeat(starts[batch] - np.cumsum(sizes) + sizes, sizes)
        x0, y0, x1, y1 = (np.repeat(column, sizes) for column in upward[batch].T)
        px, py = x[points], y[points]
        side = (x1 - x0) * (py - y0) - (y1 - y0) * (px - x0)
        crossed = (side > 0) & (py < y1)
        windings += np.bincount(points[crossed], np.repeat(signs[batch], sizes)[crossed], len(x))
        on_edge[points[(side == 0) & ((px - x0) * (px - x1) <= 0)]] = True
    return windings, on_edge
