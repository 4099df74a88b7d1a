"""What can go wrong with kriging equations, and what users are told about it."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor
from .variogram import Variogram, is_valid_covariance

MOST_NEIGHBOURS = 1_000
# Below this ratio of pivots, half of a solution's digits are lost and spikes are likely.
_POOR_CONDITIONING = 1e-8
# A negative variance within this fraction of the sill is only rounding.
_VARIANCE_ROUNDING = 1e-9


def singular_system() -> InputError:
    """The error to raise when kriging equations have no solution."""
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
    """Warn if the kriging equations have lost half of their digits.

    `conditioning` is the least ratio of a Cholesky pivot to the diagonal: 1 is perfect, and 0 is
    singular. `where` is empty, or a phrase such as " in zone 2".
    """
    if conditioning < _POOR_CONDITIONING:
        monitor.warn(
            f"The kriging equations{where} are poorly conditioned, so the map may have spikes. "
            "Some points are very close together for this variogram. "
            "Add a small nugget, or use a shorter range or the exponential model."
        )


def clean_variances(
    variances: np.ndarray | None, conditioning: float, variogram: Variogram, dimensions: int
) -> tuple[np.ndarray | None, float]:
    """Kriging variances with no negative values, and the conditioning that is worth reporting.

    A negative variance becomes 0 if rounding caused it, and NaN if an invalid model did. An invalid
    model has had its own warning, so its conditioning is reported as perfect.
    """
    valid = is_valid_covariance(variogram, dimensions)
    if variances is not None:
        if not valid:
            lowest = -_VARIANCE_ROUNDING * variogram._total_sill()
            variances = np.where(variances < lowest, np.nan, variances)
        variances = np.maximum(variances, 0)
    return variances, conditioning if valid else 1.0
