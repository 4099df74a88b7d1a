"""Whether the cells that a structure covers form an unbroken barrier or conduit."""

from __future__ import annotations

from typing import Union

import numpy as np

from ...geometry.lines import along, stations_of
from ...geometry.planes import Plane, PolygonPlane
from ...geometry.raster_grid import RasterGrid
from .overlay import Overlay

Cells = Union[RasterGrid, Plane]

_MOST_PROBES = 1_000_000
_LEAST_JOINED = 0.9  # A sharp corner may lose a cell or two without harm.


def first_gap(
    overlay: Overlay,
    vertices: np.ndarray,
    covered: np.ndarray,
    cells: Cells,
    active: np.ndarray | None,
) -> np.ndarray | None:
    """A place where the structure is broken, or None. It and `vertices` are in the cells' CRS.

    `covered` lists the cells that take at least half of its value. Inactive ones are no gap.
    """
    if overlay.areas:
        return _stray_piece(covered, cells, len(overlay.areas)) if len(covered) else vertices[0]
    for path in overlay.paths:
        # The cells that a line crosses are the thinnest chain that is joined by faces.
        probes = _probes(vertices[path], cells.finest / 8)
        crossed = cells.locate(probes)
        gaps = ~np.isin(crossed, np.r_[covered, -1, crossed[0], crossed[-1]])
        gaps &= True if active is None else active[crossed]
        if gaps.any():
            return probes[np.argmax(gaps)]
    return None if len(covered) else vertices[0]


def _probes(line: np.ndarray, step: float) -> np.ndarray:
    length = stations_of(line)[-1]
    count = int(min(length / step, _MOST_PROBES)) + 2
    # The odd offset keeps the probes off the corners of cells.
    return along(line, length * (np.arange(count) + 0.382) / count)


def _stray_piece(covered: np.ndarray, cells: Cells, parts: int) -> np.ndarray | None:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    own, others = _across_faces(covered, cells)
    position = np.minimum(np.searchsorted(covered, others), len(covered) - 1)
    joined = covered[position] == others
    links = coo_matrix((joined[joined], (own[joined], position[joined])), (len(covered),) * 2)
    pieces = connected_components(links, directed=False)[1]
    stray = ~np.isin(pieces, np.argsort(np.bincount(pieces))[-parts:])
    return cells[covered[stray][:1]][0] if stray.mean() > 1 - _LEAST_JOINED else None


def _across_faces(covered: np.ndarray, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Positions in `covered`, and the cells that share a face with those."""
    each = np.arange(len(covered))
    if not isinstance(cells, PolygonPlane):
        right = np.where((covered + 1) % cells.columns, covered + 1, -1)
        return np.r_[each, each], np.r_[right, covered + cells.columns]
    rings = cells.outlines(covered)
    own = np.repeat(each, [len(ring) - 1 for ring in rings])
    middles = np.concatenate([(ring[:-1] + ring[1:]) / 2 for ring in rings])
    return own, cells.locate(middles + 1e-3 * (middles - cells[covered][own]))
