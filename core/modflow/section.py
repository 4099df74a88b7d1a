"""The cells along a line, layer by layer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .grids import ModelGrid
from .planes import Plane

_MOST_PROBES = 200_000


class Slices(NamedTuple):
    """One entry for each stretch of the line within an active cell."""

    layers: np.ndarray
    nodes: np.ndarray
    starts: np.ndarray  # distances along the line
    ends: np.ndarray


def along(line: np.ndarray, distances: np.ndarray) -> np.ndarray:
    stations = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
    return np.column_stack([np.interp(distances, stations, axis) for axis in line.T])


def cut(grid: ModelGrid, line: np.ndarray) -> Slices:
    found, crossed = [], {}
    for layer in range(grid.layers):
        plane, nodes = grid.plane(layer), grid.nodes(layer)
        if id(plane) not in crossed:
            crossed[id(plane)] = _crossings(plane, line)
        cells, edges = crossed[id(plane)]
        kept = (cells >= 0) & grid.is_active(nodes)[cells]
        found.append(
            (
                np.full(kept.sum(), layer),
                cells[kept] + nodes.start,
                edges[:-1][kept],
                edges[1:][kept],
            )
        )
    return Slices(*map(np.concatenate, zip(*found)))


def _crossings(plane: Plane, line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells in order, and the distances between them. Each change of cell is bisected."""
    length = float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())
    probes = np.linspace(0, length, int(min(4 * length / plane.finest, _MOST_PROBES)) + 2)
    cells = plane.locate(along(line, probes))
    for _ in range(32):
        changes = np.flatnonzero(cells[1:] != cells[:-1])
        middles = (probes[changes] + probes[changes + 1]) / 2
        probes, cells = (
            np.insert(probes, changes + 1, middles),
            np.insert(cells, changes + 1, plane.locate(along(line, middles))),
        )
    firsts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
    edges = np.r_[probes[firsts], length]
    real = np.diff(edges) > 1e-7 * plane.finest  # Passing through a corner is no stretch.
    return cells[firsts][real], np.r_[edges[:-1][real], length]
