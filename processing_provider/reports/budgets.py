"""The report on a zone budget."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...core.modflow.budgets import ZoneBalance, ZoneFlow
from ...core.tables.units import Unit, labelled
from ..job import Job
from ..parameters.modflow.model import ModflowModel
from .model_plots import budget_plot
from .page import Page, format_number

_MOST_ZONES = 30
_MOST_TIMES = 12
_OWN_UNITS = "the model's units"


def write_budget_report(
    job: Job,
    model: ModflowModel,
    file_name: str,
    flows: Sequence[ZoneFlow],
    balances: Sequence[ZoneBalance],
    zone_name: Callable[[int], object],
    unit: Unit | None,
) -> None:
    """Write a plot, a table of the last flows and a table of the balance for each zone."""
    page = Page(f"Water budget of {file_name}")
    page.text(
        f"Flows are rates, in {unit or _OWN_UNITS}. Inflow enters the zone's groundwater, so "
        "water released from storage is an inflow."
    )
    largest_error = max(abs(balance.percent_error) for balance in balances)
    page.facts(
        [
            ("Grid", model.grid.name),
            ("Largest balance error", f"{format_number(largest_error, 2)} %"),
        ]
    )
    zones = list(dict.fromkeys(balance.zone for balance in balances))
    if len(zones) > _MOST_ZONES:
        page.text(
            f"The first {_MOST_ZONES} of {len(zones)} zones are shown. The table output has them all."
        )
    for zone in zones[:_MOST_ZONES]:
        zone_balances = [balance for balance in balances if balance.zone == zone]
        times = [balance.time for balance in zone_balances]
        by_term = _flows_by_term([flow for flow in flows if flow.zone == zone], times, zone_name)
        page.heading(f"Zone {zone_name(zone)}")
        page.figure(
            budget_plot(np.array(times), by_term, time_axis_label(job, model), unit),
            "Terms that are always zero are left out.",
        )
        _add_last_flows(page, model, by_term, zone_balances[-1], unit)
        _add_worst_balances(page, model, zone_balances, unit)
    page.save(job)


def time_axis_label(job: Job, model: ModflowModel) -> str:
    unit = job.algorithm.parameterDefinition("TIME_UNIT").options()[job.integer("TIME_UNIT")]
    return (
        f"{unit} since {model.time_label(0)}"
        if model.clock.start
        else labelled("Time", model.time_unit)
    )


def _flows_by_term(
    flows: Sequence[ZoneFlow], times: Sequence[float], zone_name: Callable[[int], object]
) -> dict[str, np.ndarray]:
    """The inflow and outflow of each term that is ever above zero, shaped (time, 2)."""
    row_of_time = {time: row for row, time in enumerate(times)}
    by_term: dict[str, np.ndarray] = {}
    for flow in flows:
        if flow.other_zone is not None:
            name = f"Zone {zone_name(flow.other_zone)}"
        elif flow.package in ("", flow.term):
            name = flow.term
        else:
            name = f"{flow.term} ({flow.package})"
        in_and_out = by_term.setdefault(name, np.zeros((len(times), 2)))
        in_and_out[row_of_time[flow.time]] += flow.inflow, flow.outflow
    return {name: in_and_out for name, in_and_out in by_term.items() if in_and_out.any()}


def _add_last_flows(
    page: Page,
    model: ModflowModel,
    by_term: dict[str, np.ndarray],
    last_balance: ZoneBalance,
    unit: Unit | None,
) -> None:
    def row(name: str, inflow: float, outflow: float) -> tuple[str, ...]:
        return (
            name,
            format_number(inflow, 5),
            format_number(outflow, 5),
            format_number(inflow - outflow, 5),
        )

    page.heading(f"Flows at {model.time_label(last_balance.time)}", 3)
    rows = [row(name, *in_and_out[-1]) for name, in_and_out in by_term.items()]
    rows.append(row("Total", last_balance.inflow, last_balance.outflow))
    page.table(("Term", *(labelled(title, unit) for title in ("In", "Out", "Net"))), rows)


def _add_worst_balances(
    page: Page, model: ModflowModel, balances: list[ZoneBalance], unit: Unit | None
) -> None:
    shows_all = len(balances) <= _MOST_TIMES
    page.heading("Balance" if shows_all else f"Balance at the {_MOST_TIMES} worst times", 3)
    worst = sorted(balances, key=lambda balance: -abs(balance.percent_error))[:_MOST_TIMES]
    rows = (
        (
            model.time_label(balance.time),
            format_number(balance.inflow, 6),
            format_number(balance.outflow, 6),
            format_number(balance.percent_error, 2),
        )
        for balance in sorted(worst)  # in order of time
    )
    page.table(("When", labelled("In", unit), labelled("Out", unit), "Error (%)"), rows)
