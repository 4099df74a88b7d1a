"""The time steps of a transient run, and the stresses during each."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from .stresses import Stress

MOST_STEPS = 20_000
_GROWTH = 0.1  # A step is at most this share of the time since the stresses last changed.
_SHORTEST = 2.0**-16  # of the whole run


def time_steps(stresses: Sequence[Stress], wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times from the first change of a stress to the last wanted one, and the steps between.

    Each step is the shortest times a power of two, so that few matrices need factorising.
    """
    changes = np.unique(
        np.concatenate([each.changes[np.diff(each.values) != 0] for each in stresses])
    )
    changes = changes[changes < wanted.max()]
    if not len(changes):
        return wanted.max(keepdims=True), np.empty(0)
    later = wanted[wanted > changes[0]]
    waits = later - changes[np.searchsorted(changes, later) - 1]
    unit = max(waits.min() / 16, (later.max() - changes[0]) * _SHORTEST)
    starts = np.unique(np.ceil((changes - changes[0]) / unit - 1e-9))
    steps: list[int] = []
    for start, end in zip(
        starts, [*starts[1:], math.ceil((later.max() - changes[0]) / unit - 1e-9)]
    ):
        done = 0
        while done < end - start:
            # The last step of a period is a shortest one, since the change falls within it.
            longest = max(min(_GROWTH * done, end - start - done - 1), 1)
            steps.append(2 ** int(math.log2(longest)))
            done += steps[-1]
        if len(steps) > MOST_STEPS:
            raise InputError(
                f"The run needs over {MOST_STEPS:,} time steps, which is the limit. Average "
                "the rates over longer periods."
            )
    return changes[0] + unit * np.cumsum([0, *steps]), unit * np.array(steps)


def mean_values(stresses: Sequence[Stress], times: np.ndarray) -> np.ndarray:
    """A column for each stress. Row 0 is before all changes, and row k the mean over step k."""
    table = np.empty((len(times), len(stresses)))
    for column, stress in zip(table.T, stresses):
        edges = np.clip(np.r_[-np.inf, stress.changes, np.inf], times[0], times[-1])
        totals = np.interp(times, edges, np.r_[0, np.cumsum(stress.values * np.diff(edges))])
        column[:] = np.r_[stress.values[0], np.diff(totals) / np.diff(times)]
    return table


def time_weights(times: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A row of linear weights on `times` for each wanted time."""
    position = np.interp(wanted, times, np.arange(len(times)))
    return np.maximum(1 - np.abs(position[:, None] - np.arange(len(times))), 0)
