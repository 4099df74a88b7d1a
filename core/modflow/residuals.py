"""Simulated values beside measured ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .sampling import in_time


class Readings(NamedTuple):
    """One entry for each bore and time. NaN where nothing was measured, or can be simulated."""

    bores: np.ndarray
    times: np.ndarray
    simulated: np.ndarray
    measured: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return self.measured - self.simulated


def at_model_times(times: np.ndarray, series: np.ndarray) -> Readings:
    bores = np.repeat(np.arange(series.shape[1]), len(times))
    return Readings(
        bores, np.tile(times, series.shape[1]), series.T.ravel(), np.full(series.size, np.nan)
    )


def at_measurements(
    times: np.ndarray,
    series: np.ndarray,
    bores: np.ndarray,
    wanted: np.ndarray,
    measured: np.ndarray,
    reach: float,
) -> Readings:
    """A time that single precision cannot tell from one of the model's is taken as that one."""
    order = np.argsort(times, kind="stable")
    times, series = times[order], series[order]
    nearest = times[np.searchsorted((times[1:] + times[:-1]) / 2, wanted)]
    snapped = np.where(np.abs(nearest - wanted) <= 2e-7 * np.abs(wanted), nearest, wanted)
    return Readings(bores, wanted, in_time(times, series, bores, snapped, reach), measured)


def statistics(readings: Readings) -> dict[str, float | None]:
    known = ~np.isnan(readings.residuals)
    if not known.any():
        return {}
    residuals, measured, simulated = (
        readings.residuals[known],
        readings.measured[known],
        readings.simulated[known],
    )
    rmse, varied = float(np.sqrt(np.mean(residuals**2))), np.ptp(measured) > 0
    return {
        "MEAN_RESIDUAL": float(residuals.mean()),
        "MEAN_ABSOLUTE_RESIDUAL": float(np.abs(residuals).mean()),
        "RMSE": rmse,
        "SCALED_RMSE": rmse / float(np.ptp(measured)) if varied else None,
        "CORRELATION": float(np.corrcoef(measured, simulated)[0, 1])
        if varied and np.ptp(simulated)
        else None,
    }
