"""Many small kriging systems, one for each target.

Ordinary kriging is solved for the differences from a reference: the nearest source. If g_i is the
variogram from point i to the reference, the differences have the covariances

    K_ij = g_i + g_j - gamma_ij.

The other sources' weights w solve K w = k, where k is the target's column of K, and the reference
gets 1 - sum(w). The kriging variance is K_tt - w' k, where t is the target. This needs no Lagrange
multiplier and no sill, and K is positive definite even for the power model.

Simple kriging is the same system over all the sources, with g = sill / 2. A source's measurement
error adds half of its variance to each gamma that involves it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...runtime.jit import helper, kernel
from ...runtime.lanes import WIDTH, Lanes, broadcast, load, maximum, minimum, sqrt, store
from ...runtime.running import Monitor, spans
from ...runtime.stack import on_large_stack
from ..points import coincidence_tolerance
from ..variograms.diagnostics import singular_system
from ..variograms.semivariance import (
    VariogramArrays,
    example_variogram,
    semivariance,
    unit_variogram_of_lanes,
)
from .neighbours import Neighbours

# Beyond this many neighbours LAPACK is faster, and the lanes would not fit in the cache.
_LARGEST_IN_LANES = 160
_ENTRIES_PER_BATCH = 2**18

# Rows of the kernel's `lane_data`. The first nine hold a component's 3 × 3 lag transform, row by
# row. The waived nugget is the nugget if the target lies on its nearest source, and else 0.
_LAG_TRANSFORM = 0
_SHAPE_PARAMETER = 9
_NEIGHBOUR_COUNT = 10
_WAIVED_NUGGET = 11
_VARIANCE = 12
_CONDITIONING = 13


class KrigingSolution(NamedTuple):
    """The solutions of the kriging systems of a block, with a row or an entry for each target."""

    weights: np.ndarray  # padded with zeros, like the neighbours
    variances: np.ndarray
    conditioning: np.ndarray  # smallest pivot / largest diagonal entry: small if ill-conditioned


class LocalSolver:
    """A solver of kriging systems among one set of sources. Several threads may use it at once.

    `errors` are the variances of the sources' measurement errors.
    """

    def __init__(
        self, sources: np.ndarray, simple: bool, monitor: Monitor, errors: np.ndarray | float = 0.0
    ) -> None:
        self._half_errors = np.zeros(len(sources)) + errors / 2
        self._tolerance = coincidence_tolerance(sources)
        self._sources = np.ascontiguousarray(sources)
        self._simple = simple
        self._kernel = _kriging_systems.load(monitor)

    def __call__(
        self, targets: np.ndarray, neighbours: Neighbours, variogram: VariogramArrays
    ) -> KrigingSolution:
        counts = neighbours.counts
        source_numbers = np.ascontiguousarray(neighbours.sources)
        solution = KrigingSolution(
            np.zeros(source_numbers.shape), np.zeros(len(counts)), np.ones(len(counts))
        )
        on_source = (neighbours.distances[:, 0] <= self._tolerance) & (counts > 0)
        # A target on a source that has no measurement error simply takes its value.
        exact = on_source & (self._half_errors[source_numbers[:, 0]] == 0)
        solution.weights[exact, 0] = 1.0
        geometry = self._sources, self._half_errors, targets, on_source, counts, source_numbers
        arguments = (*geometry, self._simple, *variogram, *solution)
        rows = np.flatnonzero((counts > 0) & ~exact)
        rows = rows[np.argsort(counts[rows], kind="stable")]
        fits_lanes = counts[rows] <= _LARGEST_IN_LANES
        self._kernel(rows[fits_lanes], *arguments)
        unsolved = ~fits_lanes
        if self._kernel.compiled:
            # The kernel does not pivot, so it fails on what is indefinite or singular to rounding.
            unsolved |= solution.conditioning[rows] <= 0
        _solve_with_lapack(rows[unsolved], *arguments)
        return solution


def _solve_with_lapack(
    rows: np.ndarray,
    sources: np.ndarray,
    half_errors: np.ndarray,
    targets: np.ndarray,
    on_source: np.ndarray,
    counts: np.ndarray,
    neighbours: np.ndarray,
    simple: bool,
    nugget: float,
    models: np.ndarray,
    sills: np.ndarray,
    shape_parameters: np.ndarray,
    lag_transforms: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
    conditioning: np.ndarray,
) -> None:
    """Solve the systems of the targets `rows`, in batches with equal numbers of neighbours."""
    variogram = VariogramArrays(nugget, models, sills, shape_parameters, lag_transforms)
    first = 0 if simple else 1  # The reference of ordinary kriging has no equation.
    for count in np.unique(counts[rows]):
        same_size = rows[counts[rows] == count]
        for span in spans(len(same_size), _ENTRIES_PER_BATCH // count**2):
            batch = same_size[span]
            offsets = np.zeros((len(batch), count + 1, sources.shape[1]))  # The target is last.
            offsets[:, :count] = sources[neighbours[batch, :count]] - targets[batch, None]
            gamma = semivariance(variogram.at_targets(batch), offsets, offsets)
            error_terms = np.pad(half_errors[neighbours[batch, :count]], ((0, 0), (0, 1)))
            gamma += error_terms[:, :, None] + error_terms[:, None, :]
            # There is no nugget between a target and a source that it lies on.
            gamma[:, [0, count], [count, 0]] -= nugget * on_source[batch, None]
            gamma[:, range(count + 1), range(count + 1)] = 0
            to_reference = (nugget + sills.sum()) / 2 + error_terms if simple else gamma[:, 0]
            system = (to_reference[:, :, None] + to_reference[:, None, :] - gamma)[
                :, first:, first:
            ]
            matrix, right_side = system[:, :-1, :-1], system[:, :-1, -1]
            solution = solve_stack(matrix, right_side[..., None])[..., 0]
            weights[batch, first:count] = solution
            if not simple:
                weights[batch, 0] = 1 - solution.sum(axis=1)
            variances[batch] = system[:, -1, -1] - (solution * right_side).sum(axis=1)
            conditioning[batch] = smallest_pivots(matrix) if count > first else 1.0


@on_large_stack
def solve_stack(matrices: np.ndarray, right_sides: np.ndarray) -> np.ndarray:
    """Solve a stack of kriging systems, and raise an InputError if one of them is singular."""
    try:
        return np.linalg.solve(matrices, right_sides)
    except np.linalg.LinAlgError:
        raise singular_system() from None


def smallest_pivots(matrices: np.ndarray) -> np.ndarray:
    """Each matrix's smallest Cholesky pivot over its largest diagonal entry.

    All are 0 if any of the matrices is not positive definite.
    """
    try:
        factors = np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return np.zeros(len(matrices))
    smallest = np.einsum("nii->ni", factors).min(axis=1) ** 2
    return smallest / np.einsum("nii->ni", matrices).max(axis=1)


@helper
def _row_start(row: int) -> int:
    """The position of a row's first entry in a lower triangle that is packed row by row."""
    return row * (row + 1) // 2


@helper
def _add_component(
    triangle: np.ndarray,
    size: int,
    points: np.ndarray,
    model: int,
    sill: float,
    shape_parameter: Lanes,
) -> None:
    """Add one component's semivariances to a packed triangle, below its diagonal.

    Rows 3i to 3i + 2 of `points` hold the coordinates of point i, in ranges.
    """
    for i in range(1, size):
        x, y, z = load(points, 3 * i), load(points, 3 * i + 1), load(points, 3 * i + 2)
        row_i = _row_start(i)
        for j in range(i):
            dx = x - load(points, 3 * j)
            dy = y - load(points, 3 * j + 1)
            dz = z - load(points, 3 * j + 2)
            gamma = unit_variogram_of_lanes(model, dx * dx + dy * dy + dz * dz, shape_parameter)
            store(triangle, row_i + j, load(triangle, row_i + j) + sill * gamma)


@helper
def _solve_by_cholesky(
    triangle: np.ndarray,
    first: int,
    size: int,
    counts: Lanes,
    to_reference: np.ndarray,
    inverse_diagonal: np.ndarray,
) -> tuple[Lanes, Lanes]:
    """Turn a packed triangle of gamma into the Cholesky factor of K, and solve for the weights.

    The last row is the target's. It ends as the weights, and its pivot is the kriging variance,
    which is returned with the ratio of the smallest other pivot to the largest diagonal entry.
    `inverse_diagonal` is workspace for the reciprocals of the factor's diagonal. In a lane with
    fewer sources than rows, the spare rows get 0 there, and so drop out.
    """
    smallest_pivot = broadcast(np.inf)
    largest_diagonal = broadcast(0.0)
    pivot = broadcast(0.0)
    for i in range(first, size):
        row_i = _row_start(i)
        g_i = load(to_reference, i)
        pivot = g_i + g_i
        for j in range(first, i):
            row_j = _row_start(j)
            entry = g_i + load(to_reference, j) - load(triangle, row_i + j)
            for k in range(first, j):
                entry -= load(triangle, row_i + k) * load(triangle, row_j + k)
            entry *= load(inverse_diagonal, j)
            store(triangle, row_i + j, entry)
            pivot -= entry * entry
        if i < size - 1:
            # Lanes cannot branch, so this is 1 where row i is a source and 0 where it is spare.
            used = minimum(maximum(counts - i, 0.0), 1.0)
            store(inverse_diagonal, i, used / sqrt(maximum(pivot, 1e-300)))
            smallest_pivot = minimum(smallest_pivot, maximum(pivot, (1 - used) * 1e300))
            largest_diagonal = maximum(largest_diagonal, used * (g_i + g_i))
    # The target's row has had its forward substitution; this is the backward one.
    target_row = _row_start(size - 1)
    for i in range(size - 2, first - 1, -1):
        row_i = _row_start(i)
        weight = load(triangle, target_row + i) * load(inverse_diagonal, i)
        store(triangle, target_row + i, weight)
        for j in range(first, i):
            remainder = load(triangle, target_row + j) - load(triangle, row_i + j) * weight
            store(triangle, target_row + j, remainder)
    return pivot, minimum(maximum(smallest_pivot / largest_diagonal, 0.0), 1.0)


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    counts = np.repeat([3, 6], 10)
    neighbours = np.argsort(rng.random((20, 8)))[:, :6]
    for dimensions, simple in (2, False), (3, True):
        sources, targets = rng.random((8, dimensions)) / 4, rng.random((20, dimensions)) / 4
        geometry = sources, rng.random(8) / 10, targets, np.arange(20) == 4, counts, neighbours
        solution = KrigingSolution(np.zeros((20, 6)), np.zeros(20), np.ones(20))
        yield np.arange(20), *geometry, simple, *example_variogram(dimensions), *solution


@kernel(
    "void(i8[::1], f8[:, ::1], f8[::1], f8[:, ::1], b1[::1], i8[::1], i4[:, ::1], b1, f8, i8[::1],"
    " f8[::1], f8[:, ::1], f8[:, :, :, ::1], f8[:, ::1], f8[::1], f8[::1])",
    twin=_solve_with_lapack,
    examples=_examples,
    writes=("weights", "variances", "conditioning"),
)
def _kriging_systems(
    rows: np.ndarray,
    sources: np.ndarray,
    half_errors: np.ndarray,
    targets: np.ndarray,
    on_source: np.ndarray,
    counts: np.ndarray,
    neighbours: np.ndarray,
    simple: bool,
    nugget: float,
    models: np.ndarray,
    sills: np.ndarray,
    shape_parameters: np.ndarray,
    lag_transforms: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
    conditioning: np.ndarray,
) -> None:
    """Solve the systems of the targets `rows`, which are sorted by their number of neighbours.

    Each lane holds one target's system. Its points are the neighbours, nearest first, and then
    the target itself. The results go to `weights`, `variances` and `conditioning`.
    """
    if len(rows) == 0:
        return
    largest_size = counts[rows[-1]] + 1
    dimensions = sources.shape[1]
    first = 0 if simple else 1  # The reference of ordinary kriging has no equation.
    triangle = np.empty((_row_start(largest_size), WIDTH))
    to_reference = np.empty((largest_size, WIDTH))
    offsets = np.zeros((3 * largest_size, WIDTH))
    points = np.empty((3 * largest_size, WIDTH))
    lane_data = np.zeros((_CONDITIONING + 1, WIDTH))
    lane_targets = np.empty(WIDTH, np.int64)
    # Each of these takes over the memory of an array that is idle at the time.
    error_terms = to_reference
    inverse_diagonal = points
    has_errors = False
    for half_error in half_errors:
        has_errors |= half_error > 0
    half_sill = nugget / 2
    for component in range(len(sills)):
        half_sill += sills[component] / 2

    for start in range(0, len(rows), WIDTH):
        # Gather each target's neighbours, as offsets from it.
        lanes_used = min(WIDTH, len(rows) - start)
        count = counts[rows[start + lanes_used - 1]]
        for lane in range(WIDTH):  # Spare lanes repeat the last target.
            target = rows[start + min(lane, lanes_used - 1)]
            lane_targets[lane] = target
            lane_data[_NEIGHBOUR_COUNT, lane] = counts[target]
            lane_data[_WAIVED_NUGGET, lane] = nugget * on_source[target]
            # Unsigned indices spare Numba its test for negative ones.
            for i in range(count):
                error_terms[i, lane] = (
                    half_errors[np.uint32(neighbours[target, i])] if has_errors else 0.0
                )
            error_terms[count, lane] = 0.0
            for axis in range(dimensions):
                origin = targets[target, axis]
                for i in range(count):
                    source = np.uint32(neighbours[target, i])
                    offsets[np.uint32(3 * i + axis), lane] = sources[source, axis] - origin
                offsets[3 * count + axis, lane] = 0.0

        # Build gamma: the nugget and the measurement errors, and then each component.
        target_row = _row_start(count)
        for i in range(count + 1):
            for j in range(i):
                gamma = nugget + load(error_terms, i) + load(error_terms, j)
                store(triangle, _row_start(i) + j, gamma)
        store(triangle, target_row, load(triangle, target_row) - load(lane_data, _WAIVED_NUGGET))
        for component in range(len(models)):
            for lane in range(WIDTH):
                variogram_row = lane_targets[lane] if len(shape_parameters) > 1 else 0
                lane_data[_SHAPE_PARAMETER, lane] = shape_parameters[variogram_row, component]
                for axis in range(dimensions):
                    for column in range(dimensions):
                        entry = lag_transforms[variogram_row, component, axis, column]
                        lane_data[_LAG_TRANSFORM + 3 * axis + column, lane] = entry
            for i in range(0, 3 * count + 3, 3):
                x, y, z = load(offsets, i), load(offsets, i + 1), load(offsets, i + 2)
                for axis in range(3):
                    row = _LAG_TRANSFORM + 3 * axis
                    horizontal = load(lane_data, row) * x + load(lane_data, row + 1) * y
                    store(points, i + axis, horizontal + load(lane_data, row + 2) * z)
            shape_parameter = load(lane_data, _SHAPE_PARAMETER)
            _add_component(
                triangle, count + 1, points, models[component], sills[component], shape_parameter
            )

        # Solve, and copy each lane's results to its target.
        for i in range(first, count + 1):
            if simple:
                store(to_reference, i, half_sill + load(error_terms, i))
            else:
                store(to_reference, i, load(triangle, _row_start(i)))
        lane_counts = load(lane_data, _NEIGHBOUR_COUNT)
        variance, pivot_ratio = _solve_by_cholesky(
            triangle, first, count + 1, lane_counts, to_reference, inverse_diagonal
        )
        store(lane_data, _VARIANCE, variance)
        store(lane_data, _CONDITIONING, pivot_ratio)
        for lane in range(lanes_used):
            target = lane_targets[lane]
            reference_weight = 1.0
            for i in range(first, count):
                weights[target, i] = triangle[target_row + i, lane]
                reference_weight -= triangle[target_row + i, lane]
            if not simple:
                weights[target, 0] = reference_weight
            variances[target] = lane_data[_VARIANCE, lane]
            conditioning[target] = lane_data[_CONDITIONING, lane]
