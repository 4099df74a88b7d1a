"""Many small kriging systems, one for each target.

Ordinary kriging is solved for the differences from the nearest source. That needs no Lagrange
row and no sill, and the matrix g_i + g_j - gamma_ij is positive definite even for the power model,
where g is the variogram to that source. Simple kriging is the same system with g = sill / 2.
A source's measurement error adds half of its variance to each gamma that involves it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...runtime.jit import helper, kernel
from ...runtime.lanes import WIDTH, Lanes, load, maximum, minimum, spread, sqrt, store
from ...runtime.running import Monitor, spans
from ...runtime.stack import on_large_stack
from ..points import resolution
from ..variograms.diagnostics import singular_system
from ..variograms.semivariance import Terms, example_terms, semivariance, unit_variogram_of_lanes
from .neighbours import Neighbours

# Beyond this many neighbours LAPACK is faster, and the lanes would not fit in the cache.
_LARGEST_IN_LANES = 160
_TWIN_ENTRIES = 2**18


class Solution(NamedTuple):
    weights: np.ndarray  # padded with zeros, like the neighbours
    variances: np.ndarray
    pivots: np.ndarray  # smallest pivot / largest diagonal entry: small if ill-conditioned


class LocalSolver:
    """Solves the systems of a block of targets. Several threads may use it at once."""

    def __init__(
        self, sources: np.ndarray, simple: bool, monitor: Monitor, errors: np.ndarray | float = 0.0
    ) -> None:
        """`errors` are the variances of the sources' measurement errors."""
        self._halves = np.zeros(len(sources)) + errors / 2
        self._resolution = resolution(sources)
        self._sources = np.ascontiguousarray(sources)
        self._simple = simple
        self._solve = _kriging_systems.load(monitor)

    def __call__(self, targets: np.ndarray, neighbours: Neighbours, terms: Terms) -> Solution:
        counts = neighbours.counts
        chosen = np.ascontiguousarray(neighbours.sources)
        solution = Solution(np.zeros(chosen.shape), np.zeros(len(counts)), np.ones(len(counts)))
        touching = (neighbours.distances[:, 0] <= self._resolution) & (counts > 0)
        exact = touching & (self._halves[chosen[:, 0]] == 0)
        solution.weights[exact, 0] = 1.0
        places = self._sources, self._halves, targets, touching, counts, chosen
        system = (*places, self._simple, *terms, *solution)
        rows = np.flatnonzero((counts > 0) & ~exact)
        rows = rows[np.argsort(counts[rows], kind="stable")]
        small = counts[rows] <= _LARGEST_IN_LANES
        self._solve(rows[small], *system)
        # The kernel does not pivot, so it cannot solve what is indefinite or singular to rounding.
        left = ~small | (solution.pivots[rows] <= 0) if self._solve.compiled else ~small
        _solve_with_lapack(rows[left], *system)
        return solution


def _solve_with_lapack(
    rows: np.ndarray,
    sources: np.ndarray,
    halves: np.ndarray,
    targets: np.ndarray,
    touching: np.ndarray,
    counts: np.ndarray,
    chosen: np.ndarray,
    simple: bool,
    nugget: float,
    models: np.ndarray,
    sills: np.ndarray,
    shapes: np.ndarray,
    reductions: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
    pivots: np.ndarray,
) -> None:
    terms = Terms(nugget, models, sills, shapes, reductions)
    first = 0 if simple else 1
    for count in np.unique(counts[rows]):
        alike = rows[counts[rows] == count]
        for span in spans(len(alike), _TWIN_ENTRIES // count**2):
            batch = alike[span]
            offsets = np.zeros((len(batch), count + 1, sources.shape[1]))  # The target is last.
            offsets[:, :count] = sources[chosen[batch, :count]] - targets[batch, None]
            gamma = semivariance(terms.at(batch), offsets, offsets)
            own = np.pad(halves[chosen[batch, :count]], ((0, 0), (0, 1)))
            gamma += own[:, :, None] + own[:, None, :]
            gamma[:, [0, count], [count, 0]] -= nugget * touching[batch, None]
            gamma[:, range(count + 1), range(count + 1)] = 0
            base = (nugget + sills.sum()) / 2 + own if simple else gamma[:, 0]
            system = (base[:, :, None] + base[:, None, :] - gamma)[:, first:, first:]
            matrix, right = system[:, :-1, :-1], system[:, :-1, -1]
            solved = solve_stack(matrix, right[..., None])[..., 0]
            weights[batch, first:count] = solved
            if not simple:
                weights[batch, 0] = 1 - solved.sum(axis=1)
            variances[batch] = system[:, -1, -1] - (solved * right).sum(axis=1)
            pivots[batch] = smallest_pivots(matrix) if count > first else 1.0


@on_large_stack
def solve_stack(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        raise singular_system() from None


def smallest_pivots(matrices: np.ndarray) -> np.ndarray:
    """For each matrix, its smallest Cholesky pivot over its largest diagonal entry; 0 if none."""
    try:
        factors = np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return np.zeros(len(matrices))
    smallest = np.einsum("nii->ni", factors).min(axis=1) ** 2
    return smallest / np.einsum("nii->ni", matrices).max(axis=1)


@helper
def _add_component(
    matrix: np.ndarray, size: int, points: np.ndarray, model: int, sill: float, shape: Lanes
) -> None:
    """Add a model below the diagonal. Rows 3i to 3i + 2 of `points` hold point i, in ranges."""
    for i in range(1, size):
        x, y, z = load(points, 3 * i), load(points, 3 * i + 1), load(points, 3 * i + 2)
        row = i * (i + 1) // 2
        for j in range(i):
            dx, dy = x - load(points, 3 * j), y - load(points, 3 * j + 1)
            dz = z - load(points, 3 * j + 2)
            gamma = unit_variogram_of_lanes(model, dx * dx + dy * dy + dz * dz, shape)
            store(matrix, row + j, load(matrix, row + j) + sill * gamma)


@helper
def _eliminate(
    matrix: np.ndarray, first: int, size: int, counts: Lanes, base: np.ndarray, inverse: np.ndarray
) -> tuple[Lanes, Lanes]:
    """Turn a packed triangle of gamma into the Cholesky factor of g_i + g_j - gamma_ij, and solve.

    The last row is the target's. It ends as the weights, and its pivot is the kriging variance,
    which is returned with the ratio of the smallest other pivot to the largest diagonal entry.
    In a lane with fewer sources than rows, the spare rows get an inverse pivot of 0 and drop out.
    """
    smallest, largest, pivot = spread(np.inf), spread(0.0), spread(0.0)
    for i in range(first, size):
        row, own = i * (i + 1) // 2, load(base, i)
        pivot = own + own
        for j in range(first, i):
            other = j * (j + 1) // 2
            entry = own + load(base, j) - load(matrix, row + j)
            for k in range(first, j):
                entry -= load(matrix, row + k) * load(matrix, other + k)
            entry *= load(inverse, j)
            store(matrix, row + j, entry)
            pivot -= entry * entry
        if i < size - 1:
            used = minimum(maximum(counts - i, 0.0), 1.0)
            store(inverse, i, used / sqrt(maximum(pivot, 1e-300)))
            smallest = minimum(smallest, maximum(pivot, (1 - used) * 1e300))
            largest = maximum(largest, used * (own + own))
    last = (size - 1) * size // 2
    for i in range(size - 2, first - 1, -1):
        row, weight = i * (i + 1) // 2, load(matrix, last + i) * load(inverse, i)
        store(matrix, last + i, weight)
        for j in range(first, i):
            store(matrix, last + j, load(matrix, last + j) - load(matrix, row + j) * weight)
    return pivot, minimum(maximum(smallest / largest, 0.0), 1.0)


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    counts, chosen = np.repeat([3, 6], 10), np.argsort(rng.random((20, 8)))[:, :6]
    for dimensions, simple in (2, False), (3, True):
        sources, targets = rng.random((8, dimensions)) / 4, rng.random((20, dimensions)) / 4
        places = sources, rng.random(8) / 10, targets, np.arange(20) == 4, counts, chosen
        solution = Solution(np.zeros((20, 6)), np.zeros(20), np.ones(20))
        yield np.arange(20), *places, simple, *example_terms(dimensions), *solution


@kernel(
    "void(i8[::1], f8[:, ::1], f8[::1], f8[:, ::1], b1[::1], i8[::1], i4[:, ::1], b1, f8, i8[::1],"
    " f8[::1], f8[:, ::1], f8[:, :, :, ::1], f8[:, ::1], f8[::1], f8[::1])",
    twin=_solve_with_lapack,
    examples=_examples,
    writes=("weights", "variances", "pivots"),
)
def _kriging_systems(
    rows: np.ndarray,
    sources: np.ndarray,
    halves: np.ndarray,
    targets: np.ndarray,
    touching: np.ndarray,
    counts: np.ndarray,
    chosen: np.ndarray,
    simple: bool,
    nugget: float,
    models: np.ndarray,
    sills: np.ndarray,
    shapes: np.ndarray,
    reductions: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
    pivots: np.ndarray,
) -> None:
    """Solve the targets `rows`, which are sorted by their number of neighbours.

    Rows 0 to 8 of `turn` hold each lane's reduction, 9 its shape, 10 its number of sources, and
    11 the nugget that does not apply because the target lies on the nearest source.
    """
    if len(rows) == 0:
        return
    most, dimensions, first = counts[rows[-1]] + 1, sources.shape[1], 0 if simple else 1
    matrix, base = np.empty((most * (most + 1) // 2, WIDTH)), np.empty((most, WIDTH))
    offsets = np.zeros((3 * most, WIDTH))
    points = np.empty((3 * most, WIDTH))
    turn, lanes = np.zeros((12, WIDTH)), np.empty(WIDTH, np.int64)
    half_sill, noisy = nugget / 2, False
    for half in halves:
        noisy |= half > 0
    for part in range(len(sills)):
        half_sill += sills[part] / 2
    for start in range(0, len(rows), WIDTH):
        filled = min(WIDTH, len(rows) - start)
        count = counts[rows[start + filled - 1]]
        for lane in range(WIDTH):  # Spare lanes repeat the last target.
            target = lanes[lane] = rows[start + min(lane, filled - 1)]
            turn[10, lane], turn[11, lane] = counts[target], nugget * touching[target]
            for i in range(count):
                base[i, lane] = halves[np.uint32(chosen[target, i])] if noisy else 0.0
            base[count, lane] = 0.0
            for axis in range(dimensions):
                origin = targets[target, axis]
                for i in range(count):
                    source = np.uint32(chosen[target, i])
                    offsets[np.uint32(3 * i + axis), lane] = sources[source, axis] - origin
                offsets[3 * count + axis, lane] = 0.0

        last = count * (count + 1) // 2
        for i in range(count + 1):
            for j in range(i):
                store(matrix, i * (i + 1) // 2 + j, nugget + load(base, i) + load(base, j))
        store(matrix, last, load(matrix, last) - load(turn, 11))
        for part in range(len(models)):
            for lane in range(WIDTH):
                own = lanes[lane] if len(shapes) > 1 else 0
                turn[9, lane] = shapes[own, part]
                for axis in range(dimensions):
                    for other in range(dimensions):
                        turn[3 * axis + other, lane] = reductions[own, part, axis, other]
            for i in range(0, 3 * count + 3, 3):
                x, y, z = load(offsets, i), load(offsets, i + 1), load(offsets, i + 2)
                for axis in range(3):
                    plane = load(turn, 3 * axis) * x + load(turn, 3 * axis + 1) * y
                    store(points, i + axis, plane + load(turn, 3 * axis + 2) * z)
            _add_component(matrix, count + 1, points, models[part], sills[part], load(turn, 9))
        for i in range(first, count + 1):
            store(base, i, half_sill + load(base, i) if simple else load(matrix, i * (i + 1) // 2))
        variance, conditioning = _eliminate(matrix, first, count + 1, load(turn, 10), base, points)

        store(base, 0, variance)
        store(base, 1, conditioning)
        for lane in range(filled):
            target, remainder = lanes[lane], 1.0
            for i in range(first, count):
                weights[target, i] = matrix[last + i, lane]
                remainder -= matrix[last + i, lane]
            if not simple:
                weights[target, 0] = remainder
            variances[target], pivots[target] = base[0, lane], base[1, lane]
