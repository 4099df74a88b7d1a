"""Sum a model's flows by zone."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import numpy as np

from ..errors import listing
from ..modflow.budgets import ZoneFlow, zone_budget
from ..modflow.model_array import read_zone_array
from ..modflow.residuals import simulated_at_measurements
from ..modflow.results import ModelResults
from ..runtime.running import Monitor
from ..tables.text_table import TextTable
from .options import declare_result_flags, one_word, read_results, read_times, write_output_table

# The net inflow at each model time, by zone number and the name of a term or package.
_NetInflows = dict[tuple[int, str], np.ndarray]


def declare(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Each line of the output holds a zone, a term, a model time and the net flow into the zone. "
        "A flow from zone 2 has the term ZONE_2."
    )
    times_help = "a zone, a term or package, and a time or date on each line (default: all of them)"
    declare_result_flags(parser, "a budget file", times_help)
    parser.add_argument(
        "--zones", metavar="FILE", help="an integer array of one layer or all (default: one zone)"
    )


def input_files(options: Namespace) -> list[str | None]:
    return [options.grid, options.results, options.times, options.zones]


def run(options: Namespace, monitor: Monitor) -> None:
    results = read_results(options, monitor, budget=True)
    model_times = np.unique([step.time for step in results.file.steps])
    by_term, by_package = _net_inflows(options, results, model_times, monitor)
    if options.times:
        _write_requested(options, model_times, by_term, by_package)
    else:
        rows = (
            (zone, term, time, inflow)
            for (zone, term), inflows in by_term.items()
            for time, inflow in zip(model_times, inflows)
        )
        write_output_table(options, rows)


def _net_inflows(
    options: Namespace, results: ModelResults, model_times: np.ndarray, monitor: Monitor
) -> tuple[_NetInflows, _NetInflows]:
    """Each zone's net inflows, summed once by term and once by package."""
    grid = results.grid
    zone_array = read_zone_array(options.zones, grid) if options.zones else np.ones(len(grid))
    zone_numbers = np.unique(zone_array[~np.isnan(zone_array)]).astype(int)
    node_zones = np.where(np.isnan(zone_array), -1, np.searchsorted(zone_numbers, zone_array))
    flows, _ = zone_budget(results, results.file.steps, node_zones, monitor)
    by_term: _NetInflows = {}
    by_package: _NetInflows = {}
    for flow in flows:
        for sums, name in (by_term, _term_name(flow, zone_numbers)), (by_package, flow.package):
            key = int(zone_numbers[flow.zone]), one_word(name).upper()
            inflows = sums.setdefault(key, np.zeros(len(model_times)))
            inflows[np.searchsorted(model_times, flow.time)] += flow.inflow - flow.outflow
    return by_term, by_package


def _term_name(flow: ZoneFlow, zone_numbers: np.ndarray) -> str:
    if flow.other_zone is None:
        return flow.term
    return f"ZONE {zone_numbers[flow.other_zone] if flow.other_zone >= 0 else 0}"


def _write_requested(
    options: Namespace, model_times: np.ndarray, by_term: _NetInflows, by_package: _NetInflows
) -> None:
    """Write the net inflow for the zone, the term or package, and the time on each line of --times."""
    requests = TextTable(options.times)
    zones = requests.integers(0, "the zone").astype(int).tolist()
    names = [one_word(word.upper()) for word in requests.words(1)]
    inflows = {**by_package, **by_term}  # A term wins over a package of the same name.
    for row, zone, name in zip(requests.rows, zones, names):
        if (zone, name) not in inflows:
            choices = listing((f"{number} {term}" for number, term in by_term), 30)
            raise row.error(f"the budget has no {name} in zone {zone}. Choose from: {choices}.")
    times = read_times(options, requests, 2, model_times[-1])
    series = np.column_stack(list(inflows.values()))
    column_of = {key: column for column, key in enumerate(inflows)}
    columns = np.array([column_of[key] for key in zip(zones, names)])
    unmeasured = np.full(len(times), np.nan)
    values = simulated_at_measurements(
        model_times, series, columns, times, unmeasured, options.extrapolation
    ).simulated
    if np.isnan(values).any():
        raise requests.rows[np.isnan(values).argmax()].error(
            f"the time is not between {model_times[0]:.10g} and {model_times[-1]:.10g}. Correct it, or "
            "allow --extrapolation."
        )
    write_output_table(options, zip(zones, names, times, values))
