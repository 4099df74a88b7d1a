"""From cell centres to bores, and from a model's times to those of measurements."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.planes import PolygonPlane, StructuredPlane
from ..runtime.running import Monitor, checkpoint
from .grids import ModelGrid
from .result_file import Step
from .results import Results

Neighbours = Callable[[int], list[int]]


class Stencils(NamedTuple):
    """Four nodes and weights for each bore, padded with -1 and 0. `own` is the one that holds it.

    On a structured grid they run top left, top right, bottom right, bottom left, and -1 also
    stands for the grid's edge. A bore outside the grid has only -1.
    """

    nodes: np.ndarray
    weights: np.ndarray
    own: np.ndarray


def stencils(grid: ModelGrid, places: np.ndarray, layers: np.ndarray) -> Stencils:
    result = Stencils(
        np.full((len(places), 4), -1), np.zeros((len(places), 4)), np.zeros(len(places), int)
    )
    for layer in np.unique(layers).tolist():
        plane = grid.plane(layer)
        first = grid.nodes(layer).start
        bores = np.flatnonzero(layers == layer)
        cells = plane.locate(places[bores])
        bores, cells = bores[cells >= 0], cells[cells >= 0]
        if isinstance(plane, StructuredPlane):
            around, weights = _bilinear(plane, places[bores])
        else:
            around, weights = _loops(plane, _neighbours(grid, layer, plane), cells, places[bores])
        result.nodes[bores] = np.where(around < 0, -1, around + first)
        result.weights[bores] = weights
        result.own[bores] = (around == cells[:, None]).argmax(axis=1)
    return result


def sample(
    results: Results, label: str, steps: Sequence[Step], bores: Stencils, monitor: Monitor
) -> np.ndarray:
    """A row for each step. A bore in a dry or inactive cell has NaN."""
    combine = filled_mean if results.grid.kind in ("SPC", "DIS text") else wet_mean
    values = np.empty((len(steps), len(bores.own)))
    for index, step in enumerate(steps):
        checkpoint(monitor, index / len(steps))
        corners = results.at(step, label, bores.nodes)
        values[index] = np.where(
            np.isnan(corners[np.arange(len(corners)), bores.own]), np.nan, combine(corners, bores)
        )
    return values


def wet_mean(corners: np.ndarray, bores: Stencils) -> np.ndarray:
    """Dry cells drop out, and the other weights are scaled up."""
    weights = np.where(np.isnan(corners), 0, bores.weights)
    total = weights.sum(axis=1)
    return (weights * np.nan_to_num(corners)).sum(axis=1) / np.where(total > 0, total, np.nan)


def filled_mean(corners: np.ndarray, bores: Stencils) -> np.ndarray:
    """PEST's rule for structured grids: a dry corner takes its value from the wet ones beside it."""
    values = np.einsum("ij,ij->i", corners, bores.weights)
    if (gaps := np.isnan(values)).any():
        values[gaps] = _mean_with_gaps(corners[gaps], Stencils(*(part[gaps] for part in bores)))
    return values


def _mean_with_gaps(corners: np.ndarray, bores: Stencils) -> np.ndarray:
    dry, weights = np.isnan(corners), bores.weights
    sides = [(np.roll(corners, turn, axis=1), np.roll(weights, turn, axis=1)) for turn in (1, -1)]
    slight = sides[0][1] + sides[1][1] <= 1e-6
    shares = [
        np.where(np.isnan(value), 0, np.where(slight, 1, weight) + 1e-300)
        for value, weight in sides
    ]
    total = shares[0] + shares[1]
    fill = sum(share * np.nan_to_num(value) for share, (value, _) in zip(shares, sides)) / np.where(
        total > 0, total, np.nan
    )
    own = corners[np.arange(len(corners)), bores.own]
    alone = (dry[:, 0] & dry[:, 2]) | (dry[:, 1] & dry[:, 3])
    return np.where(
        alone | np.isnan(own), own, (np.where(dry, fill, corners) * weights).sum(axis=1)
    )


def in_time(
    times: np.ndarray,
    values: np.ndarray,
    bores: np.ndarray,
    wanted: np.ndarray,
    reach: float = 0.0,
    linear: bool = False,
) -> np.ndarray:
    """Linear between the rows of `values`. Up to `reach` beyond the ends, constant or `linear`."""
    last = len(times) - 1
    after = np.clip(np.searchsorted(times, wanted), min(1, last), last)
    before = np.maximum(after - 1, 0)
    first, second = values[before, bores], values[after, bores]
    share = (wanted - times[before]) / np.where(
        after > before, times[after] - times[before], np.inf
    )
    line = first + share * (second - first)
    nearest = np.where(share < 0.5, first, second)
    beyond = np.maximum(times[0] - wanted, wanted - times[-1])
    outside = np.where(linear & ~np.isnan(line), line, nearest)
    result = np.where((share == 0) | (share == 1), nearest, np.where(beyond > 0, outside, line))
    return np.where(beyond <= reach, result, np.nan)


def _bilinear(plane: StructuredPlane, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    axes = []
    for offset, edges, corners in zip(
        plane.offsets(places), plane.edges, ([0, 1, 1, 0], [0, 0, 1, 1])
    ):
        nodes = np.r_[0, (edges[:-1] + edges[1:]) / 2, edges[-1]]
        first = np.clip(np.searchsorted(nodes, offset) - 1, 0, len(nodes) - 2)
        # On the first line of centres, the centres beyond it serve better than the edge.
        first = np.where((first == 0) & (offset >= nodes[1]) & (len(nodes) > 3), 1, first)
        share = np.clip((offset - nodes[first]) / (nodes[first + 1] - nodes[first]), 0, 1)[:, None]
        axes.append((first[:, None] - 1 + corners, np.where(corners, share, 1 - share)))
    (columns, across), (rows, down) = axes
    real = (columns >= 0) & (columns < plane.columns) & (rows >= 0) & (rows < plane.rows)
    return np.where(real, rows * plane.columns + columns, -1), across * down


def _neighbours(grid: ModelGrid, layer: int, plane: PolygonPlane) -> Neighbours:
    """Cells of the same layer, in the grid file's order; without connections, by shared edges."""
    nodes = grid.nodes(layer)
    connections = grid.connections
    joined = grid.neighbours
    if connections is not None and joined is not None:
        return lambda cell: [
            other - nodes.start
            for other in joined[
                connections[nodes.start + cell] + 1 : connections[nodes.start + cell + 1]
            ].tolist()
            if nodes.start <= other < nodes.stop
        ]

    def across_edges(cell: int) -> list[int]:
        (ring,) = plane.outlines(np.array([cell]))
        probes = np.concatenate(
            [ring[:-1] + share * np.diff(ring, axis=0) for share in (0.25, 0.75)]
        )
        return sorted(
            set(plane.locate(probes + 0.01 * (probes - plane.centres[cell])).tolist()) - {-1, cell}
        )

    return across_edges


def _loops(
    plane: PolygonPlane, neighbours: Neighbours, cells: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first triangle of joined centres around each place, else quadrilateral, else its cell."""
    nodes = np.full((len(cells), 4), -1)
    weights = np.zeros((len(cells), 4))
    nodes[:, 0], weights[:, 0] = cells, 1
    neighbours = functools.cache(neighbours)
    for bore, (cell, place) in enumerate(zip(cells.tolist(), places)):
        for loop in itertools.chain(_closed(neighbours, [cell], 3), _closed(neighbours, [cell], 4)):
            if (found := _loop_weights(plane.centres[loop] - place)) is not None:
                nodes[bore, : len(loop)], weights[bore, : len(loop)] = loop, found
                break
    return nodes, weights


def _closed(neighbours: Neighbours, path: list[int], length: int) -> Iterator[list[int]]:
    if len(path) == length:
        if path[0] in neighbours(path[-1]):
            yield path
        return
    for cell in neighbours(path[-1]):
        if cell not in path:
            yield from _closed(neighbours, [*path, cell], length)


def _loop_weights(corners: np.ndarray) -> np.ndarray | None:
    """The mean of the barycentric weights of the origin, over the loop's triangles that hold it."""
    if not PolygonPlane(
        np.vstack([corners, corners[:1]]), np.array([0, len(corners) + 1]), corners[:1]
    ).holds(np.zeros(1, int), np.zeros((1, 2)))[0]:
        return None
    found = []
    for triangle in map(list, itertools.combinations(range(len(corners)), 3)):
        x, y = corners[triangle].T
        areas = np.roll(x, -1) * np.roll(y, -2) - np.roll(x, -2) * np.roll(y, -1)
        if areas.sum() and (areas / areas.sum() >= -1e-7).all():
            found.append(np.bincount(triangle, areas / areas.sum(), len(corners)))
    return np.mean(found, axis=0) if found else None
