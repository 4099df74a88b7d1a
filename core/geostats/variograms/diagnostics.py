"""What can go wrong with kriging equations, and what users are told about it."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor
from .variogram import Variogram, is_valid_covariance

MOST_NEIGHBOURS = 1_000
# Below this ratio of pivots, half of a solution's digits are lost and spikes are likely.
_POOR_CONDITIONING = 1e-8


def singular_system() -> InputError:
    return InputError(
        "The kriging equations cannot be solved: some points are too close together for this "
        "variogram. Add a nugget, shorten the range, or choose the exponential model."
    )


def check_neighbour_count(count: int) -> None:
    if count > MOST_NEIGHBOURS:
        raise InputError(
            f"The search takes {count:,} points for one target, and the limit is "
            f"{MOST_NEIGHBOURS:,} where each target needs its own equations. "
            "Set the largest number of points in the search, say to 30."
        )


def warn_if_invalid(variogram: Variogram, dimensions: int, monitor: Monitor) -> None:
    if not is_valid_covariance(variogram, dimensions):
        monitor.warn(
            "A hole effect with weak or no damping is not a valid covariance in two or three "
            "dimensions. Estimates can be erratic, and negative variances are left empty. "
            "Prefer the damped model, with a damping distance under half the range."
        )


def warn_if_ill_conditioned(conditioning: float, where: str, monitor: Monitor) -> None:
    if conditioning < _POOR_CONDITIONING:
        monitor.warn(
            f"The kriging equations{where} are poorly conditioned, so the map may have spikes. "
            "Some points are very close together for this variogram. "
            "Add a small nugget, or use a shorter range or the exponential model."
        )


def vetted(
    variances: np.ndarray | None, conditioning: float, variogram: Variogram, dimensions: int
) -> tuple[np.ndarray | None, float]:
    """Variances are 0 where rounding made them negative, and NaN where the model did.

    An invalid model has had its own warning, so its conditioning is not held against it.
    """
    valid = is_valid_covariance(variogram, dimensions)
    if variances is not None:
        if not valid:
            variances = np.where(variances < -1e-9 * variogram._total_sill(), np.nan, variances)
        variances = np.maximum(variances, 0)
    return variances, conditioning if valid else 1.0
