"""The minimum of a convex quadratic function whose variables have lower and upper bounds.

SciPy's bounded least squares frees one bound at a time, which is too slow for hundreds of them.
"""

from __future__ import annotations

import numpy as np

from ..runtime.stack import on_large_stack

_MOST_ITERATIONS = 100
_TRIAL_STEP_COUNT = 12
_RELATIVE_TOLERANCE = 1e-9


@on_large_stack
def bounded_minimum(
    hessian: np.ndarray, gradient: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """The x between `lower` and `upper` that minimises x' H x / 2 + g' x.

    H must be positive definite, and the bounds must allow x = 0, where the search starts. Each
    iteration takes a Newton step in the free variables and clips it to the bounds, so that many
    bounds can change at once. The idea is that of Bertsekas (1982), Projected Newton methods for
    optimization problems with simple constraints, SIAM Journal on Control and Optimization.
    """
    x = np.zeros(len(gradient))
    value = 0.0
    for _ in range(_MOST_ITERATIONS):
        direction = _newton_direction(hessian, gradient + hessian @ x, x <= lower, x >= upper)
        if direction is None:
            break
        with np.errstate(divide="ignore", invalid="ignore"):
            bound_ahead = np.where(direction > 0, upper, lower)
            step_to_bound = np.where(direction == 0, np.inf, (bound_ahead - x) / direction).min()
        # A step to just past the nearest bound always gains, and longer ones often gain more.
        shortest_step = np.clip(step_to_bound * (1 + 1e-9), 1e-300, 1)
        step_sizes = np.geomspace(shortest_step, 1, _TRIAL_STEP_COUNT)
        trials = np.clip(x + step_sizes[:, None] * direction, lower, upper)
        trial_values = np.einsum("ij,ij->i", trials @ hessian / 2 + gradient, trials)
        if trial_values.min() >= value:
            break
        decrease = value - trial_values.min()
        x = trials[trial_values.argmin()]
        value = trial_values.min()
        if step_to_bound >= 1 and decrease <= _RELATIVE_TOLERANCE * abs(value):
            break
    return x


def _newton_direction(
    hessian: np.ndarray, gradient: np.ndarray, at_lower: np.ndarray, at_upper: np.ndarray
) -> np.ndarray | None:
    """The Newton step −H⁻¹ g in the variables that are free to move, or None if none is.

    A variable at a bound is held there if going downhill, or the step itself, would take it out.
    """
    from scipy.linalg import cho_factor, cho_solve

    held = (at_lower & (gradient >= 0)) | (at_upper & (gradient <= 0))
    while not held.all():
        free = ~held
        direction = np.zeros(len(gradient))
        direction[free] = -cho_solve(cho_factor(hessian[np.ix_(free, free)]), gradient[free])
        outward = (at_lower & (direction < 0)) | (at_upper & (direction > 0))
        if not outward.any():
            return direction
        held |= outward
    return None
