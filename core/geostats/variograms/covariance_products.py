"""Covariances from all sources to a block of targets, and their products with fixed matrices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...runtime.jit import helper, kernel
from ...runtime.lanes import WIDTH, Lanes, broadcast, load, maximum, minimum, store
from .semivariance import VariogramArrays, example_variogram, semivariance, unit_variogram_of_lanes

# Rows of the kernel's `lane_data`: the target's place in ranges, and its level. Once the level
# has been used, its row carries each result out of the lanes.
_X, _Y, _Z, _LEVEL = range(4)
_RESULT = _LEVEL


def _covariance_products_in_numpy(
    sources: np.ndarray,
    source_levels: np.ndarray,
    targets: np.ndarray,
    target_levels: np.ndarray,
    zero_lag: float,
    nugget: float,
    models: np.ndarray,
    sills: np.ndarray,
    shape_parameters: np.ndarray,
    lag_transforms: np.ndarray,
    vectors: np.ndarray,
    whitener: np.ndarray,
    covariance_table: np.ndarray,
    products: np.ndarray,
    explained_variances: np.ndarray,
) -> None:
    from scipy.spatial.distance import cdist

    covariances = source_levels[:, None] + target_levels
    without_nugget = VariogramArrays(0.0, models, sills, shape_parameters, lag_transforms)
    covariances -= semivariance(without_nugget, sources, targets)
    if nugget:
        to_ranges = lag_transforms[0, 0].T
        covariances -= nugget * (cdist(sources @ to_ranges, targets @ to_ranges) > zero_lag)
    covariance_table[:] = covariances[: len(covariance_table)]
    # Not a matrix product, because the threads of BLAS would compete with ours.
    products[:] = np.einsum("rs,st->rt", vectors, covariances)
    explained_variances[:] = np.square(whitener @ covariances).sum(axis=0)


@helper
def _whitened_norm(whitener: np.ndarray, covariances: np.ndarray) -> Lanes:
    """The squared length of `whitener @ covariances`, for a lower triangular `whitener`.

    Rows are taken in pairs from the bottom, so that two of them share each load.
    """
    total = broadcast(0.0)
    for end in range(len(whitener), 0, -2):
        lower_row, upper_row = np.uint64(end - 1), np.uint64(max(end - 2, 0))
        lower, upper = broadcast(0.0), broadcast(0.0)
        for source in range(end):
            covariance = load(covariances, source)
            lower += whitener[lower_row, source] * covariance
            upper += whitener[upper_row, source] * covariance
        total += lower * lower + upper * upper if end > 1 else lower * lower
    return total


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    for dimensions in 2, 3:
        sources, targets = rng.random((5, dimensions)), rng.random((WIDTH, dimensions))
        targets[0] = sources[0]
        places = sources, rng.random(5), targets, rng.random(WIDTH)
        matrices = rng.random((2, 5)), np.tril(rng.random((5, 5)))
        results = np.zeros((5, WIDTH)), np.zeros((2, WIDTH)), np.zeros(WIDTH)
        yield *places, 1e-6, *example_variogram(dimensions), *matrices, *results


@kernel(
    "void(f8[:, ::1], f8[::1], f8[:, ::1], f8[::1], f8, f8, i8[::1], f8[::1], f8[:, ::1],"
    " f8[:, :, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1])",
    twin=_covariance_products_in_numpy,
    examples=_examples,
    writes=("covariance_table", "products", "explained_variances"),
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
    shape_parameters: np.ndarray,
    lag_transforms: np.ndarray,
    vectors: np.ndarray,
    whitener: np.ndarray,
    covariance_table: np.ndarray,
    products: np.ndarray,
    explained_variances: np.ndarray,
) -> None:
    """Compute each target's covariances c with all sources, and what is needed of them.

    c = source level + target level - variogram, where the two levels add up to the sill if there
    is one. The nugget applies beyond `zero_lag`, which is in ranges of the first component.

    `covariance_table` gets c, `products` gets `vectors @ c`, and `explained_variances` the squared
    length of `whitener @ c`. The table, the vectors and the whitener may each have no rows.
    The number of targets must be a multiple of WIDTH.
    """
    source_count = len(sources)
    dimensions = sources.shape[1]
    sources_in_ranges = np.zeros((len(models), source_count, 3))
    for component in range(len(models)):
        for source in range(source_count):
            for axis in range(dimensions):
                for column in range(dimensions):
                    sources_in_ranges[component, source, axis] += (
                        lag_transforms[0, component, axis, column] * sources[source, column]
                    )
    covariances = np.empty((source_count, WIDTH))
    lane_data = np.zeros((_LEVEL + 1, WIDTH))
    for group in range(len(targets) // WIDTH):
        start = group * WIDTH
        for component in range(len(models)):
            for lane in range(WIDTH):
                lane_data[_LEVEL, lane] = target_levels[start + lane]
                for axis in range(dimensions):
                    lane_data[axis, lane] = 0.0
                    for column in range(dimensions):
                        lane_data[axis, lane] += (
                            lag_transforms[0, component, axis, column]
                            * targets[start + lane, column]
                        )
            model = models[component]
            sill = sills[component]
            shape_parameter = broadcast(shape_parameters[0, component])
            for source in range(source_count):
                dx = load(lane_data, _X) - sources_in_ranges[component, source, _X]
                dy = load(lane_data, _Y) - sources_in_ranges[component, source, _Y]
                dz = load(lane_data, _Z) - sources_in_ranges[component, source, _Z]
                squared_lag = dx * dx + dy * dy + dz * dz
                if component == 0:
                    # Lanes cannot branch, so this is 1 beyond the zero lag and 0 within it.
                    apart = minimum(maximum((squared_lag - zero_lag * zero_lag) * 1e300, 0.0), 1.0)
                    covariance = source_levels[source] + load(lane_data, _LEVEL) - nugget * apart
                else:
                    covariance = load(covariances, source)
                gamma = unit_variogram_of_lanes(model, squared_lag, shape_parameter)
                store(covariances, source, covariance - sill * gamma)
        for source in range(len(covariance_table)):
            for lane in range(WIDTH):
                covariance_table[source, start + lane] = covariances[source, lane]
        for row in range(len(vectors) + 1):  # The extra pass is for the explained variance.
            total = broadcast(0.0)
            if row == len(vectors):
                total = _whitened_norm(whitener, covariances)
            else:
                for source in range(source_count):
                    total += vectors[row, source] * load(covariances, source)
            store(lane_data, _RESULT, total)
            for lane in range(WIDTH):
                if row == len(vectors):
                    explained_variances[start + lane] = lane_data[_RESULT, lane]
                else:
                    products[row, start + lane] = lane_data[_RESULT, lane]
