"""Means over every source, weighted by an inverse power of distance, with no factors formed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...runtime.jit import kernel
from ...runtime.lanes import WIDTH, load, maximum, minimum, power, spread, sqrt, store
from ...runtime.running import Monitor, spans
from ...settings import Setting


class DistanceMeans:
    """Distances under `floor` count as `floor`."""

    def __init__(
        self, sources: np.ndarray, values: np.ndarray, monitor: Monitor, floor: float = 0.0
    ) -> None:
        self._sources = np.ascontiguousarray(sources)
        self._values = np.ascontiguousarray(values)
        self._floor = max(floor, 1e-100)
        self._compute = _inverse_distance_means.load(monitor)

    def __call__(
        self, targets: np.ndarray, stretches: np.ndarray, powers: Setting
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean at each target, and its stretched distance to the nearest source."""
        means, nearest = np.empty((2, len(targets)))
        powers = np.full(len(targets), powers, float)
        self._compute(
            self._sources, self._values, targets, stretches, powers, self._floor, means, nearest
        )
        return means, nearest


def _in_numpy(
    sources: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    stretches: np.ndarray,
    powers: np.ndarray,
    floor: float,
    means: np.ndarray,
    nearest: np.ndarray,
) -> None:
    for span in spans(len(targets), 2**15 // len(sources)):
        stretch = stretches if len(stretches) == 1 else stretches[span]
        offsets = stretch @ (sources.T - targets[span, :, None])
        squares = np.einsum("tas,tas->ts", offsets, offsets)
        least = squares.min(axis=1, keepdims=True)
        weights = np.maximum(least, floor**2) / np.maximum(squares, floor**2)
        if (powers[span] != 2).any():
            weights **= powers[span, None] / 2
        means[span] = weights @ values / weights.sum(axis=1)
        nearest[span] = np.sqrt(least[:, 0])


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    for dimensions, stretched, exponent in (2, False, 2.0), (2, True, 3.0), (3, True, 1.5):
        sources, targets = rng.random((6, dimensions)), rng.random((20, dimensions))
        stretches = np.eye(dimensions)[None]
        if stretched:
            stretches = stretches + rng.random((20, dimensions, dimensions))
        powers, results = np.full(20, exponent), np.zeros((2, 20))
        yield sources, rng.random(6), targets, stretches, powers, 0.05, *results


@kernel(
    "void(f8[:, ::1], f8[::1], f8[:, ::1], f8[:, :, ::1], f8[::1], f8, f8[::1], f8[::1])",
    twin=_in_numpy,
    examples=_examples,
    writes=("means", "nearest"),
)
def _inverse_distance_means(
    sources: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    stretches: np.ndarray,
    powers: np.ndarray,
    floor: float,
    means: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """Rows 0 to 8 of `own` hold each lane's stretch, 9 to 11 its place, and 12 half its power."""
    dimensions = sources.shape[1]
    round_in_plane = dimensions == 2 and len(stretches) == 1
    round_in_plane &= abs(stretches[0, 1, 0] ** 2 + stretches[0, 1, 1] ** 2 - 1) < 1e-15
    own = np.zeros((13, WIDTH))
    squares = np.empty((len(sources), WIDTH))
    for start in range(0, len(targets), WIDTH):
        whole_power = int(min(powers[start], 16))  # Whole powers need no call to `pow`.
        for lane in range(WIDTH):  # Spare lanes repeat the last target.
            target = min(start + lane, len(targets) - 1)
            stretch = target if len(stretches) > 1 else 0
            own[12, lane] = powers[target] / 2
            if powers[target] != whole_power:
                whole_power = -1
            for axis in range(dimensions):
                own[9 + axis, lane] = targets[target, axis]
                for other in range(dimensions):
                    own[3 * axis + other, lane] = stretches[stretch, axis, other]
        least, total, weighted = spread(np.inf), spread(0.0), spread(0.0)
        for source in range(len(sources)):
            dx, dy = sources[source, 0] - load(own, 9), sources[source, 1] - load(own, 10)
            if round_in_plane:
                square = dx * dx + dy * dy
            else:
                u, v = load(own, 0) * dx + load(own, 1) * dy, load(own, 3) * dx + load(own, 4) * dy
                square = u * u + v * v
                if dimensions == 3:
                    dz = sources[source, 2] - load(own, 11)
                    u, v = u + load(own, 2) * dz, v + load(own, 5) * dz
                    w = load(own, 6) * dx + load(own, 7) * dy + load(own, 8) * dz
                    square = u * u + v * v + w * w
            least = minimum(least, square)
            square = maximum(square, floor * floor)
            if whole_power == 2:
                weight = 1 / square
                total, weighted = total + weight, weighted + weight * values[source]
            else:
                store(squares, source, square)
        # Other powers could overflow, so their weights are relative to the nearest source's.
        scale = maximum(least, floor * floor)
        for source in range(0 if whole_power == 2 else len(sources)):
            ratio = scale / load(squares, source)
            if whole_power < 0:
                weight = power(ratio, load(own, 12))
            else:
                weight = sqrt(ratio) if whole_power % 2 else spread(1.0)
                for _ in range(whole_power // 2):
                    weight *= ratio
            total, weighted = total + weight, weighted + weight * values[source]
        store(own, 9, weighted / total)
        store(own, 10, sqrt(least))
        for lane in range(min(WIDTH, len(targets) - start)):
            means[start + lane], nearest[start + lane] = own[9, lane], own[10, lane]
