"""Interpolation from cell centres to bores, and from a model's times to those of measurements.

The weights in space are those of PEST's utilities, so that a model gives the same values here as
in a calibration that uses them.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.planes import PolygonPlane, StructuredPlane
from ..runtime.running import Monitor, checkpoint
from .grids import ModelGrid
from .result_file import ResultStep
from .results import ModelResults

_NeighbourLookup = Callable[[int], list[int]]  # from a cell to its neighbours in the same layer

_CORNER_COUNT = 4
_TOP_LEFT, _TOP_RIGHT, _BOTTOM_RIGHT, _BOTTOM_LEFT = range(_CORNER_COUNT)
# The steps from the top left corner to each corner, in that order.
_COLUMN_STEPS = [0, 1, 1, 0]
_ROW_STEPS = [0, 0, 1, 1]
# These two are PEST's.
_NEGLIGIBLE_WEIGHT = 1e-6
_BARYCENTRIC_TOLERANCE = 1e-7


class Stencils(NamedTuple):
    """The cell centres, or corners, between which each bore's value is interpolated.

    `nodes` and `weights` are shaped (bore, 4), and padded with -1 and 0. On a structured grid the
    corners run top left, top right, bottom right, bottom left, and -1 also stands for the grid's
    edge. A bore outside the grid has only -1.
    """

    nodes: np.ndarray
    weights: np.ndarray
    host_corners: np.ndarray  # for each bore, which corner is the centre of the cell that holds it


def bore_stencils(grid: ModelGrid, places: np.ndarray, layers: np.ndarray) -> Stencils:
    """The corners and weights for bores at these places, each within its own layer."""
    nodes = np.full((len(places), _CORNER_COUNT), -1)
    weights = np.zeros((len(places), _CORNER_COUNT))
    host_corners = np.zeros(len(places), int)
    for layer in np.unique(layers).tolist():
        plane = grid.plane(layer)
        bores = np.flatnonzero(layers == layer)
        host_cells = plane.locate(places[bores])
        inside = host_cells >= 0
        bores, host_cells = bores[inside], host_cells[inside]
        if isinstance(plane, StructuredPlane):
            cells, weights[bores] = _bilinear_stencils(plane, places[bores])
        else:
            neighbours_of = _neighbour_lookup(grid, layer, plane)
            cells, weights[bores] = _loop_stencils(plane, neighbours_of, host_cells, places[bores])
        nodes[bores] = np.where(cells < 0, -1, cells + grid.nodes(layer).start)
        host_corners[bores] = (cells == host_cells[:, None]).argmax(axis=1)
    return Stencils(nodes, weights, host_corners)


def sample_at_bores(
    results: ModelResults,
    label: str,
    steps: Sequence[ResultStep],
    bores: Stencils,
    monitor: Monitor,
) -> np.ndarray:
    """An array's values at bores, shaped (step, bore), with NaN in a dry or inactive cell."""
    is_older_structured_model = results.grid.kind in ("SPC", "DIS text")
    weighted_mean = (
        mean_with_dry_corners_filled if is_older_structured_model else mean_of_wet_corners
    )
    values = np.empty((len(steps), len(bores.nodes)))
    for index, step in enumerate(steps):
        checkpoint(monitor, index / len(steps))
        corner_values = results.values_at(step, label, bores.nodes)
        is_dry = np.isnan(_host_values(corner_values, bores))
        values[index] = np.where(is_dry, np.nan, weighted_mean(corner_values, bores))
    return values


def mean_of_wet_corners(corner_values: np.ndarray, bores: Stencils) -> np.ndarray:
    """Each bore's weighted mean, Σ w v / Σ w, over the corners that are not dry (NaN)."""
    weights = np.where(np.isnan(corner_values), 0, bores.weights)
    total = weights.sum(axis=1)
    weighted_sum = (weights * np.nan_to_num(corner_values)).sum(axis=1)
    return weighted_sum / np.where(total > 0, total, np.nan)


def mean_with_dry_corners_filled(corner_values: np.ndarray, bores: Stencils) -> np.ndarray:
    """Each bore's bilinear mean, Σ w v, with dry corners filled in by PEST's rule.

    A dry corner (NaN) takes the weighted mean of the wet corners beside it. If two opposite corners
    are dry, the bore takes the value of its own cell. The rule is for structured grids.
    """
    values = np.einsum("ij,ij->i", corner_values, bores.weights)
    has_dry_corner = np.isnan(values)
    if has_dry_corner.any():
        affected_bores = Stencils(*(array[has_dry_corner] for array in bores))
        values[has_dry_corner] = _mean_after_filling(corner_values[has_dry_corner], affected_bores)
    return values


def _host_values(corner_values: np.ndarray, bores: Stencils) -> np.ndarray:
    """The value in the cell that holds each bore."""
    return corner_values[np.arange(len(corner_values)), bores.host_corners]


def _mean_after_filling(corner_values: np.ndarray, bores: Stencils) -> np.ndarray:
    dry = np.isnan(corner_values)
    filled = np.where(dry, _mean_of_adjacent_corners(corner_values, bores.weights), corner_values)
    host_values = _host_values(corner_values, bores)
    diagonal_is_dry = dry[:, _TOP_LEFT] & dry[:, _BOTTOM_RIGHT]
    diagonal_is_dry |= dry[:, _TOP_RIGHT] & dry[:, _BOTTOM_LEFT]
    means = (filled * bores.weights).sum(axis=1)
    return np.where(diagonal_is_dry | np.isnan(host_values), host_values, means)


def _mean_of_adjacent_corners(corner_values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For every corner, the weighted mean of those of the two beside it that are wet."""
    adjacent_values = np.array([np.roll(corner_values, shift, axis=1) for shift in (1, -1)])
    adjacent_weights = np.array([np.roll(weights, shift, axis=1) for shift in (1, -1)])
    weigh_equally = adjacent_weights.sum(axis=0) <= _NEGLIGIBLE_WEIGHT
    # The tiny addition lets a lone wet corner count even if its weight is 0.
    adjacent_weights = np.where(weigh_equally, 1, adjacent_weights) + 1e-300
    adjacent_weights[np.isnan(adjacent_values)] = 0
    total = adjacent_weights.sum(axis=0)
    weighted_sum = sum(adjacent_weights * np.nan_to_num(adjacent_values))
    return weighted_sum / np.where(total > 0, total, np.nan)


def interpolate_in_time(
    model_times: np.ndarray,
    series: np.ndarray,
    bores: np.ndarray,
    times: np.ndarray,
    longest_extrapolation: float = 0.0,
    extrapolate_linearly: bool = False,
) -> np.ndarray:
    """Interpolate linearly in time, to one value for each pair of `bores` and `times`.

    `series` is shaped (model time, bore), and the model's times increase. Beyond them, the first or
    last value holds or its trend goes on, up to the longest extrapolation. After that it is NaN.
    """
    last = len(model_times) - 1
    after = np.clip(np.searchsorted(model_times, times), min(1, last), last)
    before = np.maximum(after - 1, 0)
    value_before, value_after = series[before, bores], series[after, bores]
    interval = np.where(after > before, model_times[after] - model_times[before], np.inf)
    fraction = (times - model_times[before]) / interval
    linear = value_before + fraction * (value_after - value_before)
    nearest = np.where(fraction < 0.5, value_before, value_after)
    time_outside = np.maximum(model_times[0] - times, times - model_times[-1])
    extrapolated = np.where(extrapolate_linearly & ~np.isnan(linear), linear, nearest)
    values = np.where(time_outside > 0, extrapolated, linear)
    # At one of the model's own times, it does not matter if the bore is dry at the other.
    values = np.where((fraction == 0) | (fraction == 1), nearest, values)
    return np.where(time_outside <= longest_extrapolation, values, np.nan)


def _bilinear_stencils(plane: StructuredPlane, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The four cells round each place, with -1 for the grid's edge, and their bilinear weights."""
    from_left, from_top = plane.offsets(places)
    column_edges, row_edges = plane.edges
    columns, column_weights = _linear_weights(from_left, column_edges, _COLUMN_STEPS)
    rows, row_weights = _linear_weights(from_top, row_edges, _ROW_STEPS)
    in_grid = (columns >= 0) & (columns < plane.columns) & (rows >= 0) & (rows < plane.rows)
    return np.where(in_grid, rows * plane.columns + columns, -1), column_weights * row_weights


def _linear_weights(
    offsets: np.ndarray, edges: np.ndarray, corner_steps: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Each corner's row or column, and its weight along that one axis, shaped (place, corner).

    The knots are the cell centres and the grid's two edges, which count as cells -1 and n.
    """
    knots = np.r_[0, (edges[:-1] + edges[1:]) / 2, edges[-1]]
    before = np.clip(np.searchsorted(knots, offsets) - 1, 0, len(knots) - 2)
    # On the first line of centres, the centres beyond it serve better than the edge.
    has_several_cells = len(edges) > 2
    before = np.where((before == 0) & (offsets >= knots[1]) & has_several_cells, 1, before)
    fraction = (offsets - knots[before]) / (knots[before + 1] - knots[before])
    fraction = np.clip(fraction, 0, 1)[:, None]
    return before[:, None] - 1 + corner_steps, np.where(corner_steps, fraction, 1 - fraction)


def _neighbour_lookup(grid: ModelGrid, layer: int, plane: PolygonPlane) -> _NeighbourLookup:
    """A function that lists a cell's neighbours: in the order of JA, or else by their outlines."""
    nodes = grid.nodes(layer)
    starts, neighbours = grid.connection_starts, grid.neighbours
    if starts is not None and neighbours is not None:

        def connected_cells(cell: int) -> list[int]:
            node = nodes.start + cell
            others = neighbours[starts[node] + 1 : starts[node + 1]].tolist()
            return [other - nodes.start for other in others if nodes.start <= other < nodes.stop]

        return connected_cells

    def cells_across_edges(cell: int) -> list[int]:
        (ring,) = plane.outlines(np.array([cell]))
        # Two points on each edge, since a refined grid may have two cells across one.
        on_edges = np.concatenate(
            [ring[:-1] + fraction * np.diff(ring, axis=0) for fraction in (0.25, 0.75)]
        )
        just_outside = on_edges + 0.01 * (on_edges - plane.centres[cell])
        return sorted(set(plane.locate(just_outside).tolist()) - {-1, cell})

    return cells_across_edges


def _loop_stencils(
    plane: PolygonPlane, neighbours_of: _NeighbourLookup, host_cells: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cells and weights for each place on a grid of polygons.

    A loop leads from the cell that holds the place, through neighbours, back to that cell. The
    first loop of three cells whose centres enclose the place is used, or else the first of four.
    With neither, the place takes the value of its own cell.
    """
    cells = np.full((len(host_cells), _CORNER_COUNT), -1)
    weights = np.zeros((len(host_cells), _CORNER_COUNT))
    cells[:, 0] = host_cells
    weights[:, 0] = 1
    neighbours_of = functools.cache(neighbours_of)
    for bore, (host_cell, place) in enumerate(zip(host_cells.tolist(), places)):
        triangles = _closed_loops(neighbours_of, [host_cell], 3)
        quadrilaterals = _closed_loops(neighbours_of, [host_cell], 4)
        for loop in itertools.chain(triangles, quadrilaterals):
            loop_weights = _barycentric_weights(plane.centres[loop] - place)
            if loop_weights is not None:
                cells[bore, : len(loop)] = loop
                weights[bore, : len(loop)] = loop_weights
                break
    return cells, weights


def _closed_loops(
    neighbours_of: _NeighbourLookup, path: list[int], length: int
) -> Iterator[list[int]]:
    """The loops of `length` cells that start with `path`, by a depth-first search."""
    if len(path) == length:
        if path[0] in neighbours_of(path[-1]):
            yield path
        return
    for cell in neighbours_of(path[-1]):
        if cell not in path:
            yield from _closed_loops(neighbours_of, [*path, cell], length)


def _barycentric_weights(corners: np.ndarray) -> np.ndarray | None:
    """The weights of a polygon's corners at the origin, or None if the origin is outside it.

    In a triangle, a corner's weight is the share of the area that lies between the origin and the
    other two. A quadrilateral takes the mean over those of its four triangles that hold the origin.
    """
    ring = np.vstack([corners, corners[:1]])
    polygon = PolygonPlane(ring, np.array([0, len(ring)]), corners[:1])
    (holds_origin,) = polygon.holds(np.zeros(1, int), np.zeros((1, 2)))
    if not holds_origin:
        return None
    weights_by_triangle = []
    for triangle in map(list, itertools.combinations(range(len(corners)), 3)):
        x, y = corners[triangle].T
        areas = np.roll(x, -1) * np.roll(y, -2) - np.roll(x, -2) * np.roll(y, -1)
        if areas.sum() and (areas / areas.sum() >= -_BARYCENTRIC_TOLERANCE).all():
            weights_by_triangle.append(np.bincount(triangle, areas / areas.sum(), len(corners)))
    return np.mean(weights_by_triangle, axis=0) if weights_by_triangle else None
