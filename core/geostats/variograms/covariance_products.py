"""Covariances from all sources to a block of targets, and their products with fixed matrices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...runtime.jit import helper, kernel
from ...runtime.lanes import WIDTH, Lanes, load, maximum, minimum, spread, store
from .semivariance import Terms, example_terms, semivariance, unit_variogram_of_lanes


def _in_numpy(
    sources: np.ndarray,
    source_levels: np.ndarray,
    targets: np.ndarray,
    target_levels: np.ndarray,
    zero_lag: float,
    nugget: float,
    models: np.ndarray,
    sills: np.ndarray,
    shapes: np.ndarray,
    reductions: np.ndarray,
    rows: np.ndarray,
    whitener: np.ndarray,
    table: np.ndarray,
    products: np.ndarray,
    explained: np.ndarray,
) -> None:
    from scipy.spatial.distance import cdist

    covariances = source_levels[:, None] + target_levels
    covariances -= semivariance(Terms(0.0, models, sills, shapes, reductions), sources, targets)
    if nugget:
        reduction = reductions[0, 0].T
        covariances -= nugget * (cdist(sources @ reduction, targets @ reduction) > zero_lag)
    table[:] = covariances[: len(table)]
    products[:] = np.einsum("rs,st->rt", rows, covariances)  # BLAS here would fight the pool.
    explained[:] = np.square(whitener @ covariances).sum(axis=0)


@helper
def _whitened_norm(whitener: np.ndarray, column: np.ndarray) -> Lanes:
    """The squared length of a lower triangle times a column. Two rows share each load."""
    total = spread(0.0)
    for end in range(len(whitener), 0, -2):
        lower, upper = np.uint64(end - 1), np.uint64(max(end - 2, 0))
        first, second = spread(0.0), spread(0.0)
        for source in range(end):
            entry = load(column, source)
            first += whitener[lower, source] * entry
            second += whitener[upper, source] * entry
        total += first * first + second * second if end > 1 else first * first
    return total


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    for dimensions in 2, 3:
        sources, targets = rng.random((5, dimensions)), rng.random((WIDTH, dimensions))
        targets[0] = sources[0]
        places = sources, rng.random(5), targets, rng.random(WIDTH)
        matrices = rng.random((2, 5)), np.tril(rng.random((5, 5)))
        results = np.zeros((5, WIDTH)), np.zeros((2, WIDTH)), np.zeros(WIDTH)
        yield *places, 1e-6, *example_terms(dimensions), *matrices, *results


@kernel(
    "void(f8[:, ::1], f8[::1], f8[:, ::1], f8[::1], f8, f8, i8[::1], f8[::1], f8[:, ::1],"
    " f8[:, :, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1])",
    twin=_in_numpy,
    examples=_examples,
    writes=("table", "products", "explained"),
)
def covariance_products(
    sources: np.ndarray,
    source_levels: np.ndarray,
    targets: np.ndarray,
    target_levels: np.ndarray,
    zero_lag: float,
    nugget: float,
    models: np.ndarray,
    sills: np.ndarray,
    shapes: np.ndarray,
    reductions: np.ndarray,
    rows: np.ndarray,
    whitener: np.ndarray,
    table: np.ndarray,
    products: np.ndarray,
    explained: np.ndarray,
) -> None:
    """For each target, c = source level + target level - variogram. The targets fill whole lanes.

    `table` gets c, `products` gets rows @ c, and `explained` the squared length of whitener @ c.
    Any of the three matrices may have no rows.
    """
    count = len(sources)
    dimensions = sources.shape[1]
    groups = len(targets) // WIDTH
    reduced = np.zeros((len(models), count, 3))
    for part in range(len(models)):
        for source in range(count):
            for axis in range(dimensions):
                for other in range(dimensions):
                    reduced[part, source, axis] += (
                        reductions[0, part, axis, other] * sources[source, other]
                    )
    column, own = np.empty((count, WIDTH)), np.zeros((4, WIDTH))
    for group in range(groups):
        start = group * WIDTH
        for part in range(len(models)):
            for lane in range(WIDTH):
                own[3, lane] = target_levels[start + lane]
                for axis in range(dimensions):
                    own[axis, lane] = 0.0
                    for other in range(dimensions):
                        own[axis, lane] += (
                            reductions[0, part, axis, other] * targets[start + lane, other]
                        )
            model = models[part]
            sill = sills[part]
            shape = spread(shapes[0, part])
            for source in range(count):
                dx = load(own, 0) - reduced[part, source, 0]
                dy = load(own, 1) - reduced[part, source, 1]
                dz = load(own, 2) - reduced[part, source, 2]
                square = dx * dx + dy * dy + dz * dz
                if part == 0:
                    apart = minimum(maximum((square - zero_lag * zero_lag) * 1e300, 0.0), 1.0)
                    before = source_levels[source] + load(own, 3) - nugget * apart
                else:
                    before = load(column, source)
                store(column, source, before - sill * unit_variogram_of_lanes(model, square, shape))
        for source in range(len(table)):
            for lane in range(WIDTH):
                table[source, start + lane] = column[source, lane]
        for row in range(len(rows) + 1):
            total = spread(0.0)
            if row == len(rows):
                total = _whitened_norm(whitener, column)
            else:
                for source in range(count):
                    total += rows[row, source] * load(column, source)
            store(own, 3, total)
            for lane in range(WIDTH):
                if row == len(rows):
                    explained[start + lane] = own[3, lane]
                else:
                    products[row, start + lane] = own[3, lane]
