"""The fixed heads, inflows and wells of a flow model, from the rows of a table."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError


class Stress(NamedTuple):
    """A fixed head, an inflow or a well: a point, or the parts of a line.

    `values[0]` holds until `changes[0]`, `values[1]` from then on, and so on. Each of the
    `parts` is an array of vertices, and a point has just one.
    """

    name: str
    parts: Sequence[np.ndarray]
    values: np.ndarray
    changes: np.ndarray = np.empty(0)
    group: str = ""  # Stresses of one group are calibrated together.

    @property
    def name_and_place(self) -> str:
        x, y = self.parts[0][0]
        return f"{self.name} at ({x:.8g}, {y:.8g})"

    def value_until(self, time: float) -> float:
        """The value that holds just before a time."""
        return float(self.values[np.searchsorted(self.changes, time)])


class StressRecord(NamedTuple):
    """One row of a table of stresses. `name` may be empty; `label` stands for it in messages."""

    name: str
    label: str
    parts: Sequence[np.ndarray]
    value: float
    time: float = 0.0
    group: str = ""


def steady_stresses(records: Iterable[StressRecord]) -> list[Stress]:
    """One stress for each record, whose value holds at all times."""
    return [
        Stress(record.label, record.parts, np.array([record.value]), group=record.group)
        for record in records
    ]


def transient_stresses(
    records: Iterable[StressRecord], *, until: bool, is_rate: bool
) -> list[Stress]:
    """One stress for all the records that share a name and a shape.

    Each value holds from its time onward. Before the first time a rate is 0, and a head has its
    first value. With `until`, each value holds up to its time instead, and the last holds on.
    """
    histories: dict[Hashable, list[StressRecord]] = {}
    for record in records:
        vertices = np.vstack(record.parts).tobytes()
        histories.setdefault((vertices, record.name), []).append(record)
    return [_stress_from_history(history, until, is_rate) for history in histories.values()]


def _stress_from_history(history: Sequence[StressRecord], until: bool, is_rate: bool) -> Stress:
    first = history[0]
    times, values = np.array(sorted((record.time, record.value) for record in history)).T
    if len(np.unique(times)) < len(times):
        raise InputError(f"{first.label} has two rows for one time. Keep one.")
    if until:
        return Stress(first.label, first.parts, values, times[:-1], first.group)
    initial = 0 if is_rate else values[0]
    return Stress(first.label, first.parts, np.r_[initial, values], times, first.group)
