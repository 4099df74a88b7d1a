"""Water budgets by zone, as ZONEBUDGET gives them.

A zone is known by its position in the caller's list of zones, and -1 is outside every zone. Flows
are rates in the model's units. An inflow enters the zone's groundwater, and outflows are positive.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..runtime.running import Monitor, checkpoint
from .faces import flows_between_cells
from .result_file import ResultStep
from .results import ModelResults, is_boundary_flow


class ZoneFlow(NamedTuple):
    """One line of a zone's budget: a term of one package, or the exchange with another zone."""

    time: float
    zone: int
    term: str
    package: str
    other_zone: int | None  # None unless the flow is between cells
    inflow: float
    outflow: float


class ZoneBalance(NamedTuple):
    """The total inflow and outflow of one zone at one time."""

    time: float
    zone: int
    inflow: float
    outflow: float

    @property
    def percent_error(self) -> float:
        """MODFLOW's percent discrepancy: 100 (in − out) / ((in + out) / 2)."""
        total = self.inflow + self.outflow
        return 200 * (self.inflow - self.outflow) / total if total else 0.0


def zone_budget(
    results: ModelResults, steps: list[ResultStep], node_zones: np.ndarray, monitor: Monitor
) -> tuple[list[ZoneFlow], list[ZoneBalance]]:
    """The flows and the balance of each zone, in order of step and then of zone.

    Each entry q of the budget file adds max(q, 0) to the inflow of its node's zone and max(−q, 0)
    to the outflow, so opposite flows do not cancel. See Harbaugh (1990), A computer program for
    calculating subregional water budgets, U.S. Geological Survey Open-File Report 90-392.
    """
    flows, balances = [], []
    zones = np.flatnonzero(np.bincount(node_zones + 1)[1:]).tolist()
    has_borders = len(zones) > 1 or node_zones.min() < 0
    for index, step in enumerate(steps):
        checkpoint(monitor, index / len(steps))
        step_flows = list(_boundary_flows(results, step, node_zones, zones))
        if has_borders:
            step_flows += _flows_between_zones(results, step, node_zones, monitor)
        step_flows.sort(key=lambda flow: flow.zone)
        totals = {zone: np.zeros(2) for zone in zones}
        for flow in step_flows:
            totals[flow.zone] += flow.inflow, flow.outflow
        flows += step_flows
        balances += [ZoneBalance(step.time, zone, *totals[zone].tolist()) for zone in zones]
    return flows, balances


def _boundary_flows(
    results: ModelResults, step: ResultStep, node_zones: np.ndarray, zones: list[int]
) -> Iterator[ZoneFlow]:
    totals: dict[tuple[str, str], np.ndarray] = {}
    for record in filter(is_boundary_flow, step.records):
        nodes, flows, _ = results.entries(record)
        # Bin 0 collects what lies outside every zone, and is dropped.
        in_and_out = _sum_in_and_out(node_zones[nodes] + 1, flows, zones[-1] + 2)[:, 1:]
        key = record.label, record.package
        totals[key] = totals.get(key, 0) + in_and_out
    for (term, package), in_and_out in totals.items():
        for zone in zones:
            inflow, outflow = in_and_out[:, zone].tolist()
            yield ZoneFlow(step.time, zone, term, package, None, inflow, outflow)


def _flows_between_zones(
    results: ModelResults, step: ResultStep, node_zones: np.ndarray, monitor: Monitor
) -> Iterator[ZoneFlow]:
    records = list(flows_between_cells(results, step))
    if not records:
        monitor.warn(
            "Flows between zones are left out, so the zones do not balance: the budget file has no "
            "flows between cells, or the grid file has no connections to place them by."
        )
    for label, from_nodes, to_nodes, flows in records:
        crosses_border = node_zones[from_nodes] != node_zones[to_nodes]
        from_zones = node_zones[from_nodes[crosses_border]]
        to_zones = node_zones[to_nodes[crosses_border]]
        flows = flows[crosses_border]
        # Each flow is counted twice: as a loss to the zone that it leaves, and a gain to the other.
        zone_pairs, pair_of_flow = np.unique(
            np.column_stack([np.r_[from_zones, to_zones], np.r_[to_zones, from_zones]]),
            axis=0,
            return_inverse=True,
        )
        inflows, outflows = _sum_in_and_out(pair_of_flow.ravel(), np.r_[-flows, flows]).tolist()
        for (zone, other_zone), inflow, outflow in zip(zone_pairs.tolist(), inflows, outflows):
            if zone >= 0:
                yield ZoneFlow(step.time, zone, label, "", other_zone, inflow, outflow)


def _sum_in_and_out(bins: np.ndarray, flows: np.ndarray, bin_count: int = 0) -> np.ndarray:
    """Two rows with a sum for each bin: the positive flows, and the sizes of the negative ones."""
    return np.array([np.bincount(bins, np.maximum(sign * flows, 0), bin_count) for sign in (1, -1)])
