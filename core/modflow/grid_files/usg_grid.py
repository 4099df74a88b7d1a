"""The grid specification file of MODFLOW-USG (.gsf).

UNSTRUCTURED
the number of nodes, the number of layers, and two flags
the number of vertices
a line for each vertex: x, y, z
a line for each node: its number, x, y, z, layer, number of vertices, and their numbers
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...geometry.planes import PolygonPlane
from ...runtime.files import PathLike
from ...tables.text import Line, read_lines
from ..grids import ModelGrid

_HEADER_LINES = 3
# Positions on a node's line.
_X, _Y, _LAYER, _VERTEX_COUNT, _FIRST_VERTEX = 1, 2, 4, 5, 6


class _UsgCell(NamedTuple):
    centre: list[float]
    layer: int  # from 1
    ring: np.ndarray  # in plan, closed and clockwise
    top: float
    bottom: float


def read_usg_grid(path: PathLike) -> ModelGrid:
    name = Path(path).name
    lines = list(read_lines(path))
    if len(lines) < _HEADER_LINES:
        node_count = vertex_count = lines[0].integer(0, "a count")
    else:
        node_count = lines[1].integer(0, "a count")
        vertex_count = lines[2].integer(0, "a count")
    if len(lines) < _HEADER_LINES + vertex_count + node_count:
        raise InputError(
            f"'{name}' is cut off: it should list {vertex_count:,} vertices and {node_count:,} nodes."
        )
    vertex_lines = lines[_HEADER_LINES:][:vertex_count]
    node_lines = lines[_HEADER_LINES + vertex_count :][:node_count]
    vertices = np.array(
        [[line.number(axis, "a coordinate") for axis in range(3)] for line in vertex_lines]
    )
    centres, layers, rings, tops, bottoms = zip(
        *(_read_cell(line, vertices) for line in node_lines)
    )
    if layers[0] != 1 or not set(np.diff(layers).tolist()) <= {0, 1}:
        raise InputError(
            f"In '{name}' the nodes do not run layer by layer from 1. Sort them by node number."
        )
    cells = PolygonPlane(np.concatenate(rings), np.cumsum([0, *map(len, rings)]), np.array(centres))
    layer_starts = np.searchsorted(layers, np.arange(1, layers[-1] + 2))
    planes = [cells.part(start, stop) for start, stop in zip(layer_starts, layer_starts[1:])]
    return ModelGrid(name, "GSF", layer_starts, planes, np.array(tops), np.array(bottoms))


def _read_cell(line: Line, vertices: np.ndarray) -> _UsgCell:
    """Read a node's line. Its top and bottom are the means of those at its corners."""
    centre = [line.number(position, "a coordinate") for position in (_X, _Y)]
    vertex_count = line.integer(_VERTEX_COUNT, "the number of vertices", 3)
    numbers = [line.integer(_FIRST_VERTEX + n, "a vertex number") for n in range(vertex_count)]
    if max(numbers) > len(vertices):
        raise line.error(f"there is no vertex {max(numbers):,}. Export the grid again.")
    heights_by_corner: dict[tuple[float, float], list[float]] = {}
    for x, y, z in vertices[np.array(numbers) - 1].tolist():
        heights_by_corner.setdefault((x, y), []).append(z)
    corners = np.array(list(heights_by_corner))
    # The format leaves the order open. Cells are convex, so going round the middle gives the ring.
    dx, dy = (corners - corners.mean(axis=0)).T
    corners = corners[np.argsort(-np.arctan2(dy, dx))]
    return _UsgCell(
        centre=centre,
        layer=line.integer(_LAYER, "the layer"),
        ring=np.vstack([corners, corners[:1]]),
        top=sum(map(max, heights_by_corner.values())) / len(corners),
        bottom=sum(map(min, heights_by_corner.values())) / len(corners),
    )
