"""Means over every source, weighted by an inverse power of distance, with no factors formed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...runtime.jit import kernel
from ...runtime.lanes import WIDTH, broadcast, load, maximum, minimum, power, sqrt, store
from ...runtime.running import Monitor, spans
from ...settings import Setting

# Rows of the kernel's `lane_data`. The first nine hold the stretch matrix: _UX is its entry that
# takes x to the stretched coordinate u. Then come the target's place, and half of its power.
_UX, _UY, _UZ, _VX, _VY, _VZ, _WX, _WY, _WZ, _X, _Y, _Z, _HALF_POWER = range(13)
# Once the place has been used, two of its rows carry the results out of the lanes.
_MEAN, _NEAREST_DISTANCE = _X, _Y

# A whole power up to this needs only multiplications and a square root; any other needs `pow`.
_LARGEST_WHOLE_POWER = 16
_GENERAL_POWER = -1


class InverseDistanceMeans:
    """The mean of all the sources' values at each target, with weights 1 / distance^power.

    Distances under `least_distance` count as that distance.
    """

    def __init__(
        self, sources: np.ndarray, values: np.ndarray, monitor: Monitor, least_distance: float = 0.0
    ) -> None:
        self._sources = np.ascontiguousarray(sources)
        self._values = np.ascontiguousarray(values)
        self._least_distance = max(least_distance, 1e-100)
        self._kernel = _inverse_distance_means.load(monitor)

    def __call__(
        self, targets: np.ndarray, stretches: np.ndarray, powers: Setting
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean at each target, and its stretched distance to the nearest source.

        `stretches` is (1, d, d) or (targets, d, d), and removes the anisotropy from a separation.
        """
        means, nearest_distances = np.empty((2, len(targets)))
        powers = np.full(len(targets), powers, float)
        self._kernel(
            self._sources,
            self._values,
            targets,
            stretches,
            powers,
            self._least_distance,
            means,
            nearest_distances,
        )
        return means, nearest_distances


def _means_in_numpy(
    sources: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    stretches: np.ndarray,
    powers: np.ndarray,
    least_distance: float,
    means: np.ndarray,
    nearest_distances: np.ndarray,
) -> None:
    for span in spans(len(targets), 2**15 // len(sources)):
        stretch = stretches if len(stretches) == 1 else stretches[span]
        offsets = stretch @ (sources.T - targets[span, :, None])
        squared_distances = np.einsum("tas,tas->ts", offsets, offsets)
        nearest_squared = squared_distances.min(axis=1, keepdims=True)
        floor = least_distance**2
        weights = np.maximum(nearest_squared, floor) / np.maximum(squared_distances, floor)
        if (powers[span] != 2).any():
            weights **= powers[span, None] / 2
        means[span] = weights @ values / weights.sum(axis=1)
        nearest_distances[span] = np.sqrt(nearest_squared[:, 0])


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    for dimensions, stretched, exponent in (2, False, 2.0), (2, True, 3.0), (3, True, 1.5):
        sources, targets = rng.random((6, dimensions)), rng.random((20, dimensions))
        stretches = np.eye(dimensions)[None]
        if stretched:
            stretches = stretches + rng.random((20, dimensions, dimensions))
        powers = np.full(20, exponent)
        results = np.zeros((2, 20))
        yield sources, rng.random(6), targets, stretches, powers, 0.05, *results


@kernel(
    "void(f8[:, ::1], f8[::1], f8[:, ::1], f8[:, :, ::1], f8[::1], f8, f8[::1], f8[::1])",
    twin=_means_in_numpy,
    examples=_examples,
    writes=("means", "nearest_distances"),
)
def _inverse_distance_means(
    sources: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    stretches: np.ndarray,
    powers: np.ndarray,
    least_distance: float,
    means: np.ndarray,
    nearest_distances: np.ndarray,
) -> None:
    """Fill `means` and `nearest_distances`, for WIDTH targets at a time."""
    dimensions = sources.shape[1]
    # In the plane, a stretch whose second row has length 1 is a mere rotation.
    isotropic_2d = dimensions == 2 and len(stretches) == 1
    isotropic_2d &= abs(stretches[0, 1, 0] ** 2 + stretches[0, 1, 1] ** 2 - 1) < 1e-15
    lane_data = np.zeros((_HALF_POWER + 1, WIDTH))
    squared_distances = np.empty((len(sources), WIDTH))
    for start in range(0, len(targets), WIDTH):
        whole_power = int(min(powers[start], _LARGEST_WHOLE_POWER))
        for lane in range(WIDTH):  # Spare lanes repeat the last target.
            target = min(start + lane, len(targets) - 1)
            stretch = target if len(stretches) > 1 else 0
            lane_data[_HALF_POWER, lane] = powers[target] / 2
            if powers[target] != whole_power:
                whole_power = _GENERAL_POWER
            for axis in range(dimensions):
                lane_data[_X + axis, lane] = targets[target, axis]
                for column in range(dimensions):
                    lane_data[_UX + 3 * axis + column, lane] = stretches[stretch, axis, column]

        nearest_squared = broadcast(np.inf)
        weight_sum, weighted_sum = broadcast(0.0), broadcast(0.0)
        for source in range(len(sources)):
            dx = sources[source, 0] - load(lane_data, _X)
            dy = sources[source, 1] - load(lane_data, _Y)
            if isotropic_2d:
                squared = dx * dx + dy * dy
            else:
                u = load(lane_data, _UX) * dx + load(lane_data, _UY) * dy
                v = load(lane_data, _VX) * dx + load(lane_data, _VY) * dy
                squared = u * u + v * v
                if dimensions == 3:
                    dz = sources[source, 2] - load(lane_data, _Z)
                    u = u + load(lane_data, _UZ) * dz
                    v = v + load(lane_data, _VZ) * dz
                    w = (
                        load(lane_data, _WX) * dx
                        + load(lane_data, _WY) * dy
                        + load(lane_data, _WZ) * dz
                    )
                    squared = u * u + v * v + w * w
            nearest_squared = minimum(nearest_squared, squared)
            squared = maximum(squared, least_distance * least_distance)
            if whole_power == 2:
                weight = 1 / squared
                weight_sum = weight_sum + weight
                weighted_sum = weighted_sum + weight * values[source]
            else:
                store(squared_distances, source, squared)

        if whole_power != 2:
            # Other powers could overflow, so their weights are relative to the nearest source's.
            scale = maximum(nearest_squared, least_distance * least_distance)
            for source in range(len(sources)):
                ratio = scale / load(squared_distances, source)
                if whole_power == _GENERAL_POWER:
                    weight = power(ratio, load(lane_data, _HALF_POWER))
                else:
                    weight = sqrt(ratio) if whole_power % 2 else broadcast(1.0)
                    for _ in range(whole_power // 2):
                        weight *= ratio
                weight_sum = weight_sum + weight
                weighted_sum = weighted_sum + weight * values[source]

        store(lane_data, _MEAN, weighted_sum / weight_sum)
        store(lane_data, _NEAREST_DISTANCE, sqrt(nearest_squared))
        for lane in range(min(WIDTH, len(targets) - start)):
            means[start + lane] = lane_data[_MEAN, lane]
            nearest_distances[start + lane] = lane_data[_NEAREST_DISTANCE, lane]
