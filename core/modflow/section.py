"""The cells along a line, layer by layer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.lines import along, stations_of
from ..geometry.planes import Plane
from .grids import ModelGrid

_MOST_PROBES = 200_000


class Slices(NamedTuple):
    """One entry for each stretch of the line within an active cell."""

    layers: np.ndarray
    nodes: np.ndarray
    starts: np.ndarray  # distances along the line
    ends: np.ndarray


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


def slice_levels(
    grid: ModelGrid, slices: Slices, heads: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Top, bottom and any water table of each slice. Without elevations, layers are one unit thick."""
    table = np.full(len(slices.nodes), np.nan)
    if grid.top is None or grid.bottom is None:
        return -1.0 * slices.layers, -1.0 - slices.layers, table
    top, bottom = grid.top[slices.nodes], grid.bottom[slices.nodes]
    if heads is not None:
        own = heads[slices.nodes]
        table = np.where((own > bottom) & ((own <= top) | (slices.layers == 0)), own, np.nan)
    return top, bottom, table


def _crossings(plane: Plane, line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells in order, and the distances between them. Each change of cell is bisected."""
    length = float(stations_of(line)[-1])
    probes = np.linspace(0, length, int(min(4 * length / plane.finest, _MOST_PROBES)) + 2)
    cells = plane.locate(along(line, probes))
    for _ in range(32):
        changes = np.flatnonzero(cells[1:] != cells[:-1])
        middles = (probes[changes] + probes[changes + 1]) / 2
        probes = np.insert(probes, changes + 1, middles)
        cells = np.insert(cells, changes + 1, plane.locate(along(line, middles)))
    firsts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
    edges = np.r_[probes[firsts], length]
    real = np.diff(edges) > 1e-7 * plane.finest  # Passing through a corner is no stretch.
    return cells[firsts][real], np.r_[edges[:-1][real], length]


class Section(NamedTuple):
    name: str
    line: np.ndarray
    slices: Slices
