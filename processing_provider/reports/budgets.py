"""The report on a zone budget."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...core.modflow.budgets import Balance, Item
from ..job import Job
from ..parameters.modflow.model import Model
from .model_plots import budget_plot
from .page import Page, number

_MOST_ZONES, _MOST_TIMES = 30, 12


def write_report(
    job: Job,
    model: Model,
    file: str,
    items: Sequence[Item],
    balances: Sequence[Balance],
    name_of: Callable[[int], object],
) -> None:
    page = Page(f"Water budget of {file}")
    page.text(
        "Flows are rates, in the model's units. Inflow enters the zone's groundwater, so "
        "water released from storage is an inflow."
    )
    page.facts(
        [
            ("Grid", model.grid.name),
            ("Largest balance error", f"{number(max(abs(b.percent) for b in balances), 2)} %"),
        ]
    )
    zones = list(dict.fromkeys(balance.zone for balance in balances))
    if len(zones) > _MOST_ZONES:
        page.text(
            f"The first {_MOST_ZONES} of {len(zones)} zones are shown. The table output has them all."
        )
    for zone in zones[:_MOST_ZONES]:
        own = [balance for balance in balances if balance.zone == zone]
        flows = _by_term(
            [item for item in items if item.zone == zone],
            [balance.time for balance in own],
            name_of,
        )
        page.heading(f"Zone {name_of(zone)}")
        page.figure(
            budget_plot(np.array([b.time for b in own]), flows, time_axis(job, model)),
            "Terms that are always zero are left out.",
        )
        page.heading(f"Flows at {model.when(own[-1].time)}", 3)
        rows = [
            *((name, each[-1]) for name, each in flows.items()),
            ("Total", (own[-1].inflow, own[-1].outflow)),
        ]
        page.table(
            ("Term", "In", "Out", "Net"),
            ((name, *(number(v, 5) for v in (a, b, a - b))) for name, (a, b) in rows),
        )
        page.heading(
            "Balance" if len(own) <= _MOST_TIMES else f"Balance at the {_MOST_TIMES} worst times", 3
        )
        worst = sorted(sorted(own, key=lambda b: -abs(b.percent))[:_MOST_TIMES])
        page.table(
            ("When", "In", "Out", "Error (%)"),
            (
                (
                    model.when(b.time),
                    number(b.inflow, 6),
                    number(b.outflow, 6),
                    number(b.percent, 2),
                )
                for b in worst
            ),
        )
    page.save(job)


def time_axis(job: Job, model: Model) -> str:
    unit = job.algorithm.parameterDefinition("TIME_UNIT").options()[job.integer("TIME_UNIT")]
    return f"{unit} since {model.when(0)}" if model.clock.start else "Time"


def _by_term(
    items: Sequence[Item], times: Sequence[float], name_of: Callable[[int], object]
) -> dict[str, np.ndarray]:
    rows, flows = {time: row for row, time in enumerate(times)}, {}  # type: ignore[var-annotated]
    for item in items:
        name = f"{item.term} ({item.package})" if item.package not in ("", item.term) else item.term
        name = name if item.other is None else f"Zone {name_of(item.other)}"
        flows.setdefault(name, np.zeros((len(times), 2)))[rows[item.time]] += (
            item.inflow,
            item.outflow,
        )
    return {name: each for name, each in flows.items() if each.any()}
