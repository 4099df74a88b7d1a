"""The Dormand-Prince Runge-Kutta formulas, and the control of their step size."""

from __future__ import annotations

import numpy as np

from ..runtime.elementwise import Values, larger, length, real_times_complex, smaller
from ..runtime.jit import helper
from .velocity import VelocityField, velocity_at

_SAFETY_FACTOR = 0.9
_LEAST_GROWTH, _MOST_GROWTH = 0.2, 5.0  # of the step size, from one try to the next


@helper
def dormand_prince_step(
    field: VelocityField, place: Values, k1: Values, h: Values
) -> tuple[Values, Values]:
    """The place that a particle reaches after the time h, and the error of that place as a length.

    `k1` is the velocity at the start. The place is of fifth order, and the error is its distance
    from the embedded solution of fourth order.

    Dormand and Prince (1980), "A family of embedded Runge-Kutta formulae", Journal of Computational
    and Applied Mathematics 6(1).
    """
    k2 = velocity_at(field, place + real_times_complex(h / 5, k1))
    k3 = velocity_at(
        field, place + real_times_complex(h * 3 / 40, k1 + real_times_complex(3.0, k2))
    )
    k4 = velocity_at(
        field,
        place
        + real_times_complex(
            h,
            real_times_complex(44 / 45, k1)
            - real_times_complex(56 / 15, k2)
            + real_times_complex(32 / 9, k3),
        ),
    )
    slope = (
        real_times_complex(19372 / 6561, k1)
        - real_times_complex(25360 / 2187, k2)
        + real_times_complex(64448 / 6561, k3)
    )
    k5 = velocity_at(
        field, place + real_times_complex(h, slope - real_times_complex(212 / 729, k4))
    )
    slope = (
        real_times_complex(9017 / 3168, k1)
        - real_times_complex(355 / 33, k2)
        + real_times_complex(46732 / 5247, k3)
    )
    k6 = velocity_at(
        field,
        place
        + real_times_complex(
            h, slope + real_times_complex(49 / 176, k4) - real_times_complex(5103 / 18656, k5)
        ),
    )
    slope = (
        real_times_complex(35 / 384, k1)
        + real_times_complex(500 / 1113, k3)
        + real_times_complex(125 / 192, k4)
    )
    reached = place + real_times_complex(
        h, slope - real_times_complex(2187 / 6784, k5) + real_times_complex(11 / 84, k6)
    )
    error = (
        real_times_complex(71 / 57600, k1)
        - real_times_complex(71 / 16695, k3)
        + real_times_complex(71 / 1920, k4)
    )
    error = error - real_times_complex(17253 / 339200, k5) + real_times_complex(22 / 525, k6)
    return reached, h * length(error - real_times_complex(1 / 40, velocity_at(field, reached)))


@helper
def next_step_size(duration: Values, accuracy: Values) -> Values:
    """The duration to try after a step whose `accuracy` was the allowed error over its own error."""
    growth = _SAFETY_FACTOR * np.sqrt(np.sqrt(accuracy))
    return duration * smaller(larger(growth, _LEAST_GROWTH), _MOST_GROWTH)
