"""Experimental variograms: overall, by direction and as a map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry.raster_grid import RasterGrid
from ...runtime.running import Monitor, checkpoint, spans
from ...settings import require
from .semivariance import semivariance, variogram_arrays
from .variogram import Variogram

_MOST_PAIRS = 20_000_000
_DIRECTIONS = 4
_SECTOR_DEGREES = 45


@dataclass(frozen=True)
class LagClasses:
    """The classes of distance and direction into which pairs of points are sorted.

    There are `count` equal classes up to `largest_lag`, which is by default half the diagonal of
    the data's extent. The directions are `bearing` and every 45 degrees from it, each with 22.5
    degrees to either side.
    """

    count: int = 12
    largest_lag: float | None = None
    bearing: float = 0.0

    def __post_init__(self) -> None:
        require(self.count, "The number of lag classes", between=(1, 200))
        if self.largest_lag is not None:
            require(self.largest_lag, "The largest lag", above=0)


class VariogramCurve(NamedTuple):
    """The mean lag, semivariance and number of pairs of each lag class that has any pairs."""

    lags: np.ndarray
    semivariances: np.ndarray
    pairs: np.ndarray


class ExperimentalVariogram(NamedTuple):
    """An experimental variogram, as curves and as a map of separations."""

    largest_lag: float  # the upper end of the last lag class
    overall: VariogramCurve
    by_direction: dict[float, VariogramCurve]  # by bearing, in degrees from 0 to 180
    by_sample: list[VariogramCurve]
    grid: RasterGrid  # of separations, centred on zero
    # The semivariance in each cell of that grid, NaN where it has no pair.
    variogram_map: np.ndarray


class _Pairs(NamedTuple):
    """Pairs of points: their separations, and half the squared differences of their values."""

    east: np.ndarray
    north: np.ndarray
    lags: np.ndarray
    semivariances: np.ndarray


def experimental_variogram(
    samples: Sequence[tuple[np.ndarray, np.ndarray]], lags: LagClasses, monitor: Monitor
) -> ExperimentalVariogram:
    """The experimental variogram of samples, each of which is (n, 2) places and their values.

    A class's semivariance is the mean of (z_i - z_j)² / 2 over its pairs (Deutsch and Journel,
    1998, GSLIB). Points are paired only within their own sample.
    """
    extent = max(float(np.linalg.norm(np.ptp(places, axis=0))) for places, _ in samples)
    largest_lag = lags.largest_lag or extent / 2 or 1.0
    class_width = largest_lag / lags.count
    map_side = 2 * lags.count + 1
    pair_count = sum(len(values) ** 2 / 2 for _, values in samples)
    share = min(_MOST_PAIRS / max(pair_count, 1), 1.0)
    if share < 1:
        monitor.note(
            f"The experimental variogram uses a random {share:.2%} of the pairs of points."
        )
    rng = np.random.default_rng(0)
    class_sums = np.zeros((len(samples), 3, _DIRECTIONS, lags.count))
    cell_sums = np.zeros((2, map_side * map_side))
    for index, (places, values) in enumerate(samples):
        first_rows = np.sort(rng.permutation(len(values))[: math.ceil(share * len(values))])
        for span in spans(len(first_rows), 2**19 // len(values)):
            checkpoint(monitor)
            pairs = _pairs(places, values, first_rows[span], largest_lag)
            class_sums[index] += _sums_by_class(pairs, lags, class_width)
            cell_sums += _sums_by_cell(pairs, lags.count, class_width)
    cell_sums += cell_sums[:, ::-1].copy()  # A pair counts in both of its directions.
    semivariance_sums, pair_counts = cell_sums
    by_direction = {}
    for direction in range(_DIRECTIONS):
        bearing = (lags.bearing + _SECTOR_DEGREES * direction) % 180
        by_direction[bearing] = _curve(class_sums[:, :, direction].sum(axis=0))
    edge = (lags.count + 0.5) * class_width
    return ExperimentalVariogram(
        largest_lag,
        _curve(class_sums.sum(axis=(0, 2))),
        by_direction,
        [_curve(sample_sums.sum(axis=1)) for sample_sums in class_sums],
        RasterGrid(map_side, map_side, (-edge, class_width, 0.0, edge, 0.0, -class_width)),
        semivariance_sums / np.where(pair_counts > 0, pair_counts, np.nan),
    )


def _pairs(
    places: np.ndarray, values: np.ndarray, first_rows: np.ndarray, largest_lag: float
) -> _Pairs:
    """The pairs of each of `first_rows` with every later row within the largest lag."""
    east, north = (axis - axis[first_rows, None] for axis in places.T)
    later = np.arange(len(values)) > first_rows[:, None]
    distances = np.hypot(east, north)
    used = later & (distances <= largest_lag * (1 + 1e-12))
    semivariances = np.square((values - values[first_rows, None])[used]) / 2
    return _Pairs(east[used], north[used], distances[used], semivariances)


def _sums_by_class(pairs: _Pairs, lags: LagClasses, class_width: float) -> np.ndarray:
    """The sums of lags and of semivariances, and the number of pairs: (3, directions, classes)."""
    # A lag on a boundary goes to the class below, whatever the rounding.
    classes = np.clip(np.ceil(pairs.lags / class_width - 1e-9).astype(int) - 1, 0, lags.count - 1)
    angles = np.degrees(np.arctan2(pairs.east, pairs.north)) - lags.bearing
    directions = np.round(angles / _SECTOR_DEGREES).astype(int) % _DIRECTIONS
    bins = directions * lags.count + classes
    sums = [
        np.bincount(bins, weights, _DIRECTIONS * lags.count)
        for weights in (pairs.lags, pairs.semivariances, None)
    ]
    return np.reshape(sums, (3, _DIRECTIONS, lags.count))


def _sums_by_cell(pairs: _Pairs, class_count: int, class_width: float) -> list[np.ndarray]:
    """The sum of semivariances, and the number of pairs, in each cell of the variogram map."""
    side = 2 * class_count + 1
    rows = class_count - np.round(pairs.north / class_width)
    columns = class_count + np.round(pairs.east / class_width)
    cells = (rows * side + columns).astype(int)
    return [np.bincount(cells, weights, side * side) for weights in (pairs.semivariances, None)]


def _curve(sums: np.ndarray) -> VariogramCurve:
    lag_sums, semivariance_sums, pair_counts = sums
    filled = pair_counts > 0
    counts = pair_counts[filled]
    return VariogramCurve(
        lag_sums[filled] / counts, semivariance_sums[filled] / counts, counts.astype(np.int64)
    )


def model_curve(variogram: Variogram, lags: np.ndarray, bearing: float | None = None) -> np.ndarray:
    """The variogram at lags above 0 along a bearing, or its mean over all bearings."""
    angles = np.radians(np.arange(0, 180, 5) if bearing is None else [bearing])
    offsets = lags[:, None, None] * np.column_stack([np.sin(angles), np.cos(angles)])
    values = semivariance(variogram_arrays(variogram, 2), offsets.reshape(-1, 2), np.zeros((1, 2)))
    return values.reshape(len(lags), len(angles)).mean(axis=1)
