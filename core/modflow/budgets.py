"""Water budgets by zone, as ZONEBUDGET gives them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..runtime.running import Monitor, checkpoint
from .faces import cell_pairs
from .result_file import Step
from .results import Results, is_boundary_flow


class Item(NamedTuple):
    """Zones are positions in a list of them, and -1 is outside every zone."""

    time: float
    zone: int
    term: str
    package: str
    other: int | None  # the zone at the other side of a flow between cells
    inflow: float
    outflow: float


class Balance(NamedTuple):
    time: float
    zone: int
    inflow: float
    outflow: float

    @property
    def percent(self) -> float:
        """In less out, over their mean."""
        total = self.inflow + self.outflow
        return 200 * (self.inflow - self.outflow) / total if total else 0.0


def zone_budget(
    results: Results, steps: list[Step], zones: np.ndarray, monitor: Monitor
) -> tuple[list[Item], list[Balance]]:
    """`zones` holds each node's zone. Every entry counts as inflow or outflow by its own sign."""
    items, balances = [], []
    present = np.flatnonzero(np.bincount(zones + 1)[1:]).tolist()
    several = len(present) > 1 or zones.min() < 0
    for index, step in enumerate(steps):
        checkpoint(monitor, index / len(steps))
        own = sorted(
            [
                *_boundaries(results, step, zones, present),
                *(_exchanges(results, step, zones, monitor) if several else ()),
            ],
            key=lambda item: item.zone,
        )
        totals = {zone: np.zeros(2) for zone in present}
        for item in own:
            totals[item.zone] += item.inflow, item.outflow
        items += own
        balances += [Balance(step.time, zone, *total.tolist()) for zone, total in totals.items()]
    return items, balances


def _boundaries(
    results: Results, step: Step, zones: np.ndarray, present: list[int]
) -> Iterator[Item]:
    sums: dict[tuple[str, str], np.ndarray] = {}
    for record in filter(is_boundary_flow, step.records):
        nodes, flows, _ = results.entries(record)
        both = [
            np.bincount(zones[nodes] + 1, np.maximum(sign * flows, 0), present[-1] + 2)[1:]
            for sign in (1, -1)
        ]
        key = record.label, record.package
        sums[key] = sums.get(key, 0) + np.array(both)
    for (term, package), total in sums.items():
        yield from (
            Item(step.time, zone, term, package, None, *total[:, zone].tolist()) for zone in present
        )


def _exchanges(results: Results, step: Step, zones: np.ndarray, monitor: Monitor) -> Iterator[Item]:
    pairs = list(cell_pairs(results, step))
    if not pairs:
        monitor.warn(
            "Flows between zones are left out, so the zones do not balance: the budget file has no "
            "flows between cells, or the grid file has no connections to place them by."
        )
    for label, first, second, flows in pairs:
        apart = zones[first] != zones[second]
        first, second, flows = zones[first[apart]], zones[second[apart]], flows[apart]
        sides, which = np.unique(
            np.c_[np.r_[first, second], np.r_[second, first]], axis=0, return_inverse=True
        )
        inflows, outflows = (
            np.bincount(which.ravel(), np.maximum(sign * np.r_[-flows, flows], 0)).tolist()
            for sign in (1, -1)
        )
        for (zone, other), inflow, outflow in zip(sides.tolist(), inflows, outflows):
            if zone >= 0:
                yield Item(step.time, zone, label, "", other, inflow, outflow)
