"""The time steps of a transient run, and the stresses during each."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from .stresses import Stress

MOST_STEPS = 20_000
_STEP_GROWTH = 0.1  # A step is at most this share of the time since the stresses last changed.
_STEPS_TO_SOONEST_OUTPUT = 16  # shortest steps from a change to the output that follows it soonest
_LEAST_STEP_SHARE = 2.0**-16  # of the whole run


def time_steps(
    stresses: Sequence[Stress], output_times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The times from the first change of a stress to the last output time, and the steps between.

    Heads move fastest just after a change, so steps start short there and then grow. Each is the
    shortest step times a power of two, so that few matrices need factorising. If nothing changes
    before the last output time, there is just that time and no step.
    """
    changes = np.unique(
        np.concatenate([stress.changes[np.diff(stress.values) != 0] for stress in stresses])
    )
    changes = changes[changes < output_times.max()]
    if not len(changes):
        return output_times.max(keepdims=True), np.empty(0)
    start_time = changes[0]
    transient_times = output_times[output_times > start_time]
    duration = transient_times.max() - start_time
    since_change = transient_times - changes[np.searchsorted(changes, transient_times) - 1]
    shortest_step = max(since_change.min() / _STEPS_TO_SOONEST_OUTPUT, duration * _LEAST_STEP_SHARE)

    # The stress periods and their steps are counted in shortest steps.
    period_starts = np.unique(np.ceil((changes - start_time) / shortest_step - 1e-9))
    period_ends = [*period_starts[1:], math.ceil(duration / shortest_step - 1e-9)]
    steps: list[int] = []
    for start, end in zip(period_starts, period_ends):
        elapsed = 0
        while elapsed < end - start:
            # The last step of a period is a shortest one, since the change falls within it.
            longest = max(min(_STEP_GROWTH * elapsed, end - start - elapsed - 1), 1)
            steps.append(2 ** int(math.log2(longest)))
            elapsed += steps[-1]
        if len(steps) > MOST_STEPS:
            raise InputError(
                f"The run needs over {MOST_STEPS:,} time steps, which is the limit. Average "
                "the rates over longer periods."
            )
    return start_time + shortest_step * np.cumsum([0, *steps]), shortest_step * np.array(steps)


def mean_values(stresses: Sequence[Stress], times: np.ndarray) -> np.ndarray:
    """The mean value of each stress over each time step, shaped (times, stresses).

    Row 0 holds the values before all changes, and row k the means from time k − 1 to time k.
    """
    table = np.empty((len(times), len(stresses)))
    for column, stress in zip(table.T, stresses):
        edges = np.clip(np.r_[-np.inf, stress.changes, np.inf], times[0], times[-1])
        integrals = np.interp(times, edges, np.r_[0, np.cumsum(stress.values * np.diff(edges))])
        column[:] = np.r_[stress.values[0], np.diff(integrals) / np.diff(times)]
    return table


def time_weights(times: np.ndarray, output_times: np.ndarray) -> np.ndarray:
    """The weights that interpolate linearly from `times`, with a row for each output time."""
    position = np.interp(output_times, times, np.arange(len(times)))
    return np.maximum(1 - np.abs(position[:, None] - np.arange(len(times))), 0)
