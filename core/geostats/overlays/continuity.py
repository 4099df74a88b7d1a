"""Whether the cells that a structure covers form an unbroken barrier or conduit."""

from __future__ import annotations

from typing import Union

import numpy as np

from ...geometry.lines import points_along, stations_of
from ...geometry.planes import Plane, PolygonPlane
from ...geometry.raster_grid import RasterGrid
from .overlay import Overlay

# The cells of a raster, or of one layer of a model grid.
CellGeometry = Union[RasterGrid, Plane]

_MOST_PROBES = 1_000_000
_PROBES_PER_CELL = 8
_PROBE_OFFSET = 0.382  # of a step; an odd fraction keeps the probes off the corners of cells
_LEAST_SHARE_JOINED = 0.9  # A sharp corner may lose a cell or two without harm.
_NO_CELL = -1


def first_gap(
    overlay: Overlay,
    vertices: np.ndarray,
    covered: np.ndarray,
    cells: CellGeometry,
    active: np.ndarray | None,
) -> np.ndarray | None:
    """A place where the cells break the structure, or None if it is unbroken.

    That place and `vertices`, which are the structure's, are in the cells' CRS. `covered` numbers the
    cells in which the structure's share is at least a half, in rising order. A line is broken where
    it crosses any other cell, unless that cell is inactive or at one of its ends.
    """
    if overlay.polygons:
        if not len(covered):
            return vertices[0]
        return _place_cut_off(covered, cells, len(overlay.polygons))
    for path in overlay.paths:
        # The cells that a line crosses are the thinnest chain that is joined by faces.
        probes = _probes_along(vertices[path], cells.finest_cell_size / _PROBES_PER_CELL)
        crossed = cells.locate(probes)
        gaps = ~np.isin(crossed, np.r_[covered, _NO_CELL, crossed[0], crossed[-1]])
        if active is not None:
            gaps &= active[crossed]
        if gaps.any():
            return probes[np.argmax(gaps)]
    return None if len(covered) else vertices[0]


def _probes_along(line: np.ndarray, step: float) -> np.ndarray:
    """Evenly spaced places on a line, about `step` apart."""
    length = stations_of(line)[-1]
    count = int(min(length / step, _MOST_PROBES)) + 2
    return points_along(line, length * (np.arange(count) + _PROBE_OFFSET) / count)


def _place_cut_off(
    covered: np.ndarray, cells: CellGeometry, polygon_count: int
) -> np.ndarray | None:
    """The centre of a covered cell that is cut off from the rest, or None if few cells are.

    Covered cells that share faces form pieces, and each polygon accounts for one of the largest.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    positions, neighbours = _face_neighbours(covered, cells)
    neighbour_positions = np.minimum(np.searchsorted(covered, neighbours), len(covered) - 1)
    joined = covered[neighbour_positions] == neighbours
    links = coo_matrix(
        (joined[joined], (positions[joined], neighbour_positions[joined])),
        (len(covered), len(covered)),
    )
    _, piece_of_cell = connected_components(links, directed=False)
    largest_pieces = np.argsort(np.bincount(piece_of_cell))[-polygon_count:]
    cut_off = ~np.isin(piece_of_cell, largest_pieces)
    if cut_off.mean() > 1 - _LEAST_SHARE_JOINED:
        return cells[covered[cut_off][:1]][0]
    return None


def _face_neighbours(covered: np.ndarray, cells: CellGeometry) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of cells that share a face: the position of one in `covered`, and the other's number.

    In rows and columns, the cells to the right and below are enough to give every pair once.
    """
    positions = np.arange(len(covered))
    if not isinstance(cells, PolygonPlane):
        right = np.where((covered + 1) % cells.columns, covered + 1, _NO_CELL)
        below = covered + cells.columns
        return np.r_[positions, positions], np.r_[right, below]
    rings = cells.outlines(covered)
    position_of_face = np.repeat(positions, [len(ring) - 1 for ring in rings])
    midpoints = np.concatenate([(ring[:-1] + ring[1:]) / 2 for ring in rings])
    just_outside = midpoints + 1e-3 * (midpoints - cells[covered][position_of_face])
    return position_of_face, cells.locate(just_outside)
