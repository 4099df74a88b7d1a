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
_BIN_COUNT = 96
_BIN_WIDTH = 0.1  # in standard deviations


def check_realisations(count: int, values_per_realisation: int = 0) -> None:
    """Refuse a number of realisations that is out of bounds, or too many to hold in memory.

    Leave `values_per_realisation` at 0 if the realisations are not all kept.
    """
    require(count, "The number of realisations", between=(1, MOST_REALISATIONS))
    check_cell_count(
        count * values_per_realisation, "Keep fewer realisations, or use larger cells."
    )


def realisation_generator(seed: int, number: int, *purpose: int) -> np.random.Generator:
    """The random number generator of one realisation.

    Each `number` has its own stream, so a realisation is the same however many are drawn, and on
    whichever thread or machine. A `purpose` gives the same realisation another, independent stream.
    """
    return np.random.default_rng([seed % 2**64, number, *purpose])


class RunningMoments:
    """The mean and standard deviation at each target, updated one realisation at a time.

    The nth realisation x adds (x - old mean) / n to the mean, and (x - old mean)(x - new mean) to
    the sum of squared deviations. See Welford (1962), "Note on a method for calculating corrected
    sums of squares and products", Technometrics.
    """

    def __init__(self, size: int) -> None:
        self.count = 0
        self.mean = np.zeros(size)
        self._sum_of_squares = np.zeros(size)

    def add(self, realisation: np.ndarray) -> None:
        self.count += 1
        from_old_mean = realisation - self.mean
        self.mean += from_old_mean / self.count
        self._sum_of_squares += from_old_mean * (realisation - self.mean)

    @property
    def standard_deviation(self) -> np.ndarray:
        """The sample standard deviation, with the divisor n - 1. It is 0 for one realisation."""
        return np.sqrt(self._sum_of_squares / max(self.count - 1, 1))


class QuantileHistograms:
    """A histogram at each target, which gives quantiles without keeping the realisations.

    The bins are centred on the target's expected mean, and each is a tenth of its expected standard
    deviation wide. A quantile is within that tenth of the quantile of the realisations themselves.
    Values beyond the outermost bins are counted in those bins.
    """

    def __init__(self, expected_mean: np.ndarray, expected_deviation: np.ndarray) -> None:
        self._centres = expected_mean
        self._bin_widths = _BIN_WIDTH * expected_deviation
        self._realisation_count = 0
        self._bin_counts = np.zeros((len(expected_mean), _BIN_COUNT), np.uint16)

    def add(self, realisation: np.ndarray) -> None:
        # A target on a measured point has bins of no width.
        offsets = np.nan_to_num(
            (realisation - self._centres) / np.maximum(self._bin_widths, 1e-150)
        )
        bins = np.clip(offsets + _BIN_COUNT / 2, 0, _BIN_COUNT - 1).astype(int)
        self._bin_counts[np.arange(len(bins)), bins] += 1
        self._realisation_count += 1

    def quantile(self, probability: float) -> np.ndarray:
        """The quantile at each target, for a probability from 0 to 1.

        It is linear between the two realisations that are nearest in rank. The realisations within
        one bin are taken to be evenly spaced.
        """
        last_rank = self._realisation_count - 1
        lower_rank, fraction = divmod(probability * last_rank, 1)
        upper_rank = min(lower_rank + 1, last_rank)
        offsets = np.zeros(len(self._centres))  # from the centre, in bins
        for span in spans(len(offsets), 2**15):
            counts = self._bin_counts[span]
            cumulative = np.cumsum(counts, axis=1, dtype=np.int32)
            rows = np.arange(len(counts))
            for rank, weight in (lower_rank, 1 - fraction), (upper_rank, fraction):
                bins = (cumulative <= rank).sum(axis=1)
                within_bin = 1 - (cumulative[rows, bins] - rank - 0.5) / counts[rows, bins]
                offsets[span] += weight * (bins + within_bin - _BIN_COUNT / 2)
        return self._centres + offsets * self._bin_widths


def check_percentiles(percentiles: Sequence[float], value_count: int) -> None:
    """Refuse percentiles outside 0 to 100, and realisations too large for their histograms."""
    for percentile in percentiles:
        require(percentile, "A percentile", between=(0, 100))
    if percentiles and value_count > MOST_WITH_QUANTILES:
        raise InputError(
            f"Quantiles of {value_count:,} values are beyond the limit of {MOST_WITH_QUANTILES:,}. "
            "Use larger cells, or skip the quantiles."
        )
    check_cell_count(len(percentiles) * value_count, "Ask for fewer quantiles.")
