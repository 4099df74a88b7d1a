"""Cross-sections: the cells that a line passes through, layer by layer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.lines import points_along, stations_of
from ..geometry.planes import Plane
from .grids import ModelGrid

_PROBES_PER_CELL = 4
_MOST_PROBES = 200_000
_BISECTIONS = 32


class SectionCells(NamedTuple):
    """The cells of a section, with one entry for each stretch of the line within an active cell."""

    layers: np.ndarray
    nodes: np.ndarray
    starts: np.ndarray  # distances along the line
    ends: np.ndarray


class CrossSection(NamedTuple):
    """A named line, as the x and y of its vertices, and the cells under it."""

    name: str
    line: np.ndarray
    cells: SectionCells


def cells_along(grid: ModelGrid, line: np.ndarray) -> SectionCells:
    """The active cells under a line, layer by layer and in order along it."""
    by_layer = []
    crossings_by_plane = {}  # Layers often share one plane.
    for layer in range(grid.layers):
        plane, nodes = grid.plane(layer), grid.nodes(layer)
        if id(plane) not in crossings_by_plane:
            crossings_by_plane[id(plane)] = _crossings(plane, line)
        cells, edges = crossings_by_plane[id(plane)]
        active = (cells >= 0) & grid.is_active(nodes)[cells]
        by_layer.append(
            SectionCells(
                layers=np.full(active.sum(), layer),
                nodes=cells[active] + nodes.start,
                starts=edges[:-1][active],
                ends=edges[1:][active],
            )
        )
    return SectionCells(*map(np.concatenate, zip(*by_layer)))


def section_elevations(
    grid: ModelGrid, cells: SectionCells, heads: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The top, the bottom and the water table in each cell of a section.

    The water table is a head that lies within its cell, or above a cell of the top layer. Elsewhere
    it is NaN. If the grid has no elevations, its layers are one unit thick.
    """
    water_table = np.full(len(cells.nodes), np.nan)
    if grid.top is None or grid.bottom is None:
        return -1.0 * cells.layers, -1.0 - cells.layers, water_table
    top, bottom = grid.top[cells.nodes], grid.bottom[cells.nodes]
    if heads is not None:
        cell_heads = heads[cells.nodes]
        is_water_table = (cell_heads > bottom) & ((cell_heads <= top) | (cells.layers == 0))
        water_table = np.where(is_water_table, cell_heads, np.nan)
    return top, bottom, water_table


def _crossings(plane: Plane, line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The n cells that a line passes, with -1 outside, and the n + 1 distances that bound them.

    The cell is looked up at even steps along the line, and each change of cell is then narrowed
    down by bisection. That works for cells of any shape.
    """
    length = float(stations_of(line)[-1])
    probe_count = int(min(_PROBES_PER_CELL * length / plane.finest_cell_size, _MOST_PROBES)) + 2
    distances = np.linspace(0, length, probe_count)
    cells = plane.locate(points_along(line, distances))
    for _ in range(_BISECTIONS):
        changes = np.flatnonzero(cells[1:] != cells[:-1])
        middles = (distances[changes] + distances[changes + 1]) / 2
        distances = np.insert(distances, changes + 1, middles)
        cells = np.insert(cells, changes + 1, plane.locate(points_along(line, middles)))
    first_probes = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
    edges = np.r_[distances[first_probes], length]
    # Passing through a corner is no stretch.
    has_length = np.diff(edges) > 1e-7 * plane.finest_cell_size
    return cells[first_probes][has_length], np.r_[edges[:-1][has_length], length]
