"""Simulated values beside measured ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..tables.times import same_time
from .sampling import in_time


class Comparison(NamedTuple):
    """One entry for each bore and time. NaN where nothing was measured, or can be simulated."""

    bores: np.ndarray
    times: np.ndarray
    simulated: np.ndarray
    measured: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return self.measured - self.simulated


def at_model_times(times: np.ndarray, series: np.ndarray) -> Comparison:
    bores = np.repeat(np.arange(series.shape[1]), len(times))
    return Comparison(
        bores, np.tile(times, series.shape[1]), series.T.ravel(), np.full(series.size, np.nan)
    )


def at_measurements(
    times: np.ndarray,
    series: np.ndarray,
    bores: np.ndarray,
    wanted: np.ndarray,
    measured: np.ndarray,
    reach: float,
) -> Comparison:
    """A time that single precision cannot tell from one of the model's is taken as that one."""
    order = np.argsort(times, kind="stable")
    times, series = times[order], series[order]
    nearest = times[np.searchsorted((times[1:] + times[:-1]) / 2, wanted)]
    snapped = np.where(same_time(nearest, wanted), nearest, wanted)
    return Comparison(bores, wanted, in_time(times, series, bores, snapped, reach), measured)


def statistics(readings: Comparison) -> dict[str, float | None]:
    known = ~np.isnan(readings.residuals)
    if not known.any():
        return {}
    residuals = readings.residuals[known]
    measured = readings.measured[known]
    simulated = readings.simulated[known]
    rmse = float(np.sqrt(np.mean(residuals**2)))
    varied = np.ptp(measured) > 0
    return {
        "MEAN_RESIDUAL": float(residuals.mean()),
        "MEAN_ABSOLUTE_RESIDUAL": float(np.abs(residuals).mean()),
        "RMSE": rmse,
        "SCALED_RMSE": rmse / float(np.ptp(measured)) if varied else None,
        "CORRELATION": float(np.corrcoef(measured, simulated)[0, 1])
        if varied and np.ptp(simulated)
        else None,
    }


class BoreFit(NamedTuple):
    """For each bore: its number of residuals, their mean and their root mean square, or NaN."""

    counts: np.ndarray
    means: np.ndarray
    rmse: np.ndarray


def fit_by_bore(readings: Comparison, bores: int) -> BoreFit:
    known = ~np.isnan(readings.residuals)
    own, residuals = readings.bores[known], readings.residuals[known]
    counts = np.bincount(own, minlength=bores)
    means, squares = (
        np.bincount(own, each, bores) / np.where(counts, counts, np.nan)
        for each in (residuals, residuals**2)
    )
    return BoreFit(counts, means, np.sqrt(squares))
