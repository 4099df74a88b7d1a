"""The grid specification file of MODFLOW-USG (.gsf)."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geometry.planes import PolygonPlane
from ...runtime.files import PathLike
from ...tables.text import Line, read_lines
from ..grids import ModelGrid


def read_usg_grid(path: PathLike) -> ModelGrid:
    name, lines = Path(path).name, list(read_lines(path))
    count, corners = (
        line.integer(0, "a count") for line in (lines[1:3] if len(lines) > 2 else lines[:1] * 2)
    )
    if len(lines) < 3 + corners + count:
        raise InputError(
            f"'{name}' is cut off: it should list {corners:,} vertices and {count:,} nodes."
        )
    vertices = np.array(
        [
            [line.number(axis, "a coordinate") for axis in range(3)]
            for line in lines[3 : 3 + corners]
        ]
    )
    centres, layers, rings, tops, bottoms = zip(
        *(_node(line, vertices) for line in lines[3 + corners :][:count])
    )
    if layers[0] != 1 or not set(np.diff(layers).tolist()) <= {0, 1}:
        raise InputError(
            f"In '{name}' the nodes do not run layer by layer from 1. Sort them by node number."
        )
    cells = PolygonPlane(np.concatenate(rings), np.cumsum([0, *map(len, rings)]), np.array(centres))
    starts = np.searchsorted(layers, np.arange(1, layers[-1] + 2))
    planes = [cells.part(*pair) for pair in zip(starts, starts[1:])]
    return ModelGrid(name, "GSF", starts, planes, np.array(tops), np.array(bottoms))


def _node(line: Line, vertices: np.ndarray) -> tuple[list[float], int, np.ndarray, float, float]:
    """The centre, the layer, the ring in plan, and the mean heights of the top and the bottom."""
    centre = [line.number(axis, "a coordinate") for axis in (1, 2)]
    numbers = [
        line.integer(6 + n, "a vertex number")
        for n in range(line.integer(5, "the number of vertices", 3))
    ]
    if max(numbers) > len(vertices):
        raise line.error(f"there is no vertex {max(numbers):,}. Export the grid again.")
    heights: dict[tuple[float, float], list[float]] = {}
    for x, y, z in vertices[np.array(numbers) - 1].tolist():
        heights.setdefault((x, y), []).append(z)
    ring = np.array(list(heights))
    # The format leaves the order open. Cells are convex, so going round the middle gives the ring.
    ring = ring[np.argsort(-np.arctan2(*(ring - ring.mean(axis=0)).T[::-1]))]
    top, bottom = (sum(map(extreme, heights.values())) / len(heights) for extreme in (max, min))
    return centre, line.integer(4, "the layer"), np.vstack([ring, ring[:1]]), top, bottom
