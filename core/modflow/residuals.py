"""Simulated values at bores beside measured ones, and the statistics of their differences.

A `series` holds simulated values, shaped (model time, bore).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..tables.times import same_time
from .sampling import interpolate_in_time


class BoreComparison(NamedTuple):
    """Simulated and measured values, with one entry for each bore and time. Either may be NaN."""

    bores: np.ndarray
    times: np.ndarray
    simulated: np.ndarray
    measured: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return self.measured - self.simulated


class BoreFit(NamedTuple):
    """The number, mean and root mean square of each bore's residuals. With none, the last two are NaN."""

    counts: np.ndarray
    means: np.ndarray
    rmse: np.ndarray


def simulated_at_model_times(model_times: np.ndarray, series: np.ndarray) -> BoreComparison:
    """An entry for every bore at each of the model's times, with nothing measured."""
    bore_count = series.shape[1]
    return BoreComparison(
        bores=np.repeat(np.arange(bore_count), len(model_times)),
        times=np.tile(model_times, bore_count),
        simulated=series.T.ravel(),
        measured=np.full(series.size, np.nan),
    )


def simulated_at_measurements(
    model_times: np.ndarray,
    series: np.ndarray,
    bores: np.ndarray,
    times: np.ndarray,
    measured: np.ndarray,
    longest_extrapolation: float,
) -> BoreComparison:
    """An entry for each measurement, with the simulated value interpolated to its time.

    A time that single precision cannot tell from one of the model's is taken as that one.
    """
    order = np.argsort(model_times, kind="stable")
    model_times, series = model_times[order], series[order]
    midpoints = (model_times[1:] + model_times[:-1]) / 2
    nearest_times = model_times[np.searchsorted(midpoints, times)]
    snapped_times = np.where(same_time(nearest_times, times), nearest_times, times)
    simulated = interpolate_in_time(
        model_times, series, bores, snapped_times, longest_extrapolation
    )
    return BoreComparison(bores, times, simulated, measured)


def residual_statistics(comparison: BoreComparison) -> dict[str, float | None]:
    """Figures of fit over the entries that have both values, by the names of their outputs.

    The scaled RMSE is the root mean square residual over the range of the measurements. The
    correlation is Pearson's. A figure is None if values that do not vary leave it undefined.
    """
    compared = ~np.isnan(comparison.residuals)
    if not compared.any():
        return {}
    residuals = comparison.residuals[compared]
    measured = comparison.measured[compared]
    simulated = comparison.simulated[compared]
    rmse = float(np.sqrt(np.mean(residuals**2)))
    scaled_rmse = correlation = None
    if np.ptp(measured) > 0:
        scaled_rmse = rmse / float(np.ptp(measured))
        if np.ptp(simulated):
            correlation = float(np.corrcoef(measured, simulated)[0, 1])
    return {
        "MEAN_RESIDUAL": float(residuals.mean()),
        "MEAN_ABSOLUTE_RESIDUAL": float(np.abs(residuals).mean()),
        "RMSE": rmse,
        "SCALED_RMSE": scaled_rmse,
        "CORRELATION": correlation,
    }


def fit_by_bore(comparison: BoreComparison, bore_count: int) -> BoreFit:
    compared = ~np.isnan(comparison.residuals)
    bores, residuals = comparison.bores[compared], comparison.residuals[compared]
    counts = np.bincount(bores, minlength=bore_count)
    divisors = np.where(counts, counts, np.nan)
    means = np.bincount(bores, residuals, bore_count) / divisors
    mean_squares = np.bincount(bores, residuals**2, bore_count) / divisors
    return BoreFit(counts, means, np.sqrt(mean_squares))
