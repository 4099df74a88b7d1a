"""Ensembles: their size, their random numbers, and summaries that need not hold the members."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...geometry.raster_grid import check_cell_count
from ...runtime.running import spans
from ...settings import require

MOST_REALISATIONS = 10_000
MOST_WITH_QUANTILES = 10_000_000
_BINS, _BIN_WIDTH = 96, 0.1  # in standard deviations


def check_realisations(count: int, values_each: int = 0) -> None:
    """`values_each` is the size of a realisation, if all of them are to be kept."""
    require(count, "The number of realisations", between=(1, MOST_REALISATIONS))
    check_cell_count(count * values_each, "Keep fewer realisations, or use larger cells.")


def generator(seed: int, number: int, *purpose: int) -> np.random.Generator:
    """Each member has its own stream, so it is the same however many are drawn, and wherever."""
    return np.random.default_rng([seed % 2**64, number, *purpose])


class Moments:
    """The running mean and standard deviation, by Welford's method."""

    def __init__(self, size: int) -> None:
        self.count = 0
        self.mean = np.zeros(size)
        self._squares = np.zeros(size)

    def add(self, member: np.ndarray) -> None:
        self.count += 1
        change = member - self.mean
        self.mean += change / self.count
        self._squares += change * (member - self.mean)

    @property
    def deviation(self) -> np.ndarray:
        """With n - 1 below the line; 0 for a single member."""
        return np.sqrt(self._squares / max(self.count - 1, 1))


class Histograms:
    """One for each target, in tenths of its expected standard deviation around its expected mean.

    Quantiles from them are within that tenth of those of the members themselves.
    """

    def __init__(self, mean: np.ndarray, deviation: np.ndarray) -> None:
        self._mean, self._step, self._count = mean, _BIN_WIDTH * deviation, 0
        self._counts = np.zeros((len(mean), _BINS), np.uint16)

    def add(self, member: np.ndarray) -> None:
        offsets = np.nan_to_num((member - self._mean) / np.maximum(self._step, 1e-150))
        bins = np.clip(offsets + _BINS / 2, 0, _BINS - 1).astype(int)
        self._counts[np.arange(len(bins)), bins] += 1
        self._count += 1

    def quantile(self, share: float) -> np.ndarray:
        """Linear between the two members nearest in rank, which lie evenly within their bins."""
        rank, rest = divmod(share * (self._count - 1), 1)
        positions = np.zeros(len(self._mean))
        for span in spans(len(positions), 2**15):
            counts = self._counts[span]
            totals = np.cumsum(counts, axis=1, dtype=np.int32)
            each = np.arange(len(counts))
            for own, weight in (rank, 1 - rest), (min(rank + 1, self._count - 1), rest):
                bins = (totals <= own).sum(axis=1)
                within = 1 - (totals[each, bins] - own - 0.5) / counts[each, bins]
                positions[span] += weight * (bins + within - _BINS / 2)
        return self._mean + positions * self._step


def check_percentiles(percentiles: Sequence[float], size: int) -> None:
    for percentile in percentiles:
        require(percentile, "A percentile", between=(0, 100))
    if percentiles and size > MOST_WITH_QUANTILES:
        raise InputError(
            f"Quantiles of {size:,} values are beyond the limit of {MOST_WITH_QUANTILES:,}. "
            "Use larger cells, or skip the quantiles."
        )
    check_cell_count(len(percentiles) * size, "Ask for fewer quantiles.")
