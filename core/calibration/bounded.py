"""The least of a convex quadratic within a box.

SciPy's bounded least squares frees one bound at a time, which is too slow for hundreds of them.
"""

from __future__ import annotations

import numpy as np

from ..runtime.stack import on_large_stack

_MOST_ROUNDS = 100


@on_large_stack
def bounded_minimum(
    hessian: np.ndarray, gradient: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Of x'Hx / 2 + g'x, by projected Newton steps from 0, which must lie in the box."""
    from scipy.linalg import cho_factor, cho_solve

    x, value = np.zeros(len(gradient)), 0.0
    for _ in range(_MOST_ROUNDS):
        slope, direction = gradient + hessian @ x, np.zeros(len(x))
        held = ((x <= lower) & (slope >= 0)) | ((x >= upper) & (slope <= 0))
        while not held.all():
            direction[:] = 0
            direction[~held] = -cho_solve(cho_factor(hessian[np.ix_(~held, ~held)]), slope[~held])
            outward = ((x <= lower) & (direction < 0)) | ((x >= upper) & (direction > 0))
            if not outward.any():
                break
            held |= outward
        with np.errstate(divide="ignore", invalid="ignore"):
            rooms = np.where(
                direction == 0, np.inf, (np.where(direction > 0, upper, lower) - x) / direction
            )
        # A step to just past the nearest bound always gains, and longer ones often gain more.
        lengths = np.geomspace(np.clip(rooms.min() * (1 + 1e-9), 1e-300, 1), 1, 12)
        trials = np.clip(x + lengths[:, None] * direction, lower, upper)
        values = np.einsum("ij,ij->i", trials @ hessian / 2 + gradient, trials)
        if held.all() or values.min() >= value:
            break
        x, value, before = trials[values.argmin()], values.min(), value
        if rooms.min() >= 1 and before - value <= 1e-9 * abs(value):
            break
    return x
