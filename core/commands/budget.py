"""Sum a model's flows by zone."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import numpy as np

from ..errors import listing
from ..modflow.budgets import Item, zone_budget
from ..modflow.model_array import read_zone_array
from ..modflow.residuals import at_measurements
from ..runtime.running import Monitor
from ..tables.text_table import TextTable
from .options import declare_results, one_word, read_results, read_times, write_table


def declare(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Each line of the output holds a zone, a term, a model time and the net flow into the zone. "
        "A flow from zone 2 has the term ZONE_2."
    )
    times = "a zone, a term or package, and a time or date on each line (default: all of them)"
    declare_results(parser, "a budget file", times)
    parser.add_argument(
        "--zones", metavar="FILE", help="an integer array of one layer or all (default: one zone)"
    )


def input_files(options: Namespace) -> list[str | None]:
    return [options.grid, options.results, options.times, options.zones]


def run(options: Namespace, monitor: Monitor) -> None:
    results = read_results(options, monitor, budget=True)
    numbers = (
        read_zone_array(options.zones, results.grid)
        if options.zones
        else np.ones(len(results.grid))
    )
    zones = np.unique(numbers[~np.isnan(numbers)]).astype(int)
    codes = np.where(np.isnan(numbers), -1, np.searchsorted(zones, numbers))
    steps = results.file.steps
    times, flows, packages = np.unique([step.time for step in steps]), {}, {}  # type: ignore[var-annotated]
    for item in zone_budget(results, steps, codes, monitor)[0]:
        for table, name in (flows, _term(item, zones)), (packages, item.package):
            series = table.setdefault(
                (int(zones[item.zone]), one_word(name).upper()), np.zeros(len(times))
            )
            series[np.searchsorted(times, item.time)] += item.inflow - item.outflow
    if not options.times:
        write_table(
            options, ((*key, *pair) for key, series in flows.items() for pair in zip(times, series))
        )
        return
    wanted, known = TextTable(options.times), {**packages, **flows}
    keys = list(
        zip(
            wanted.integers(0, "the zone").astype(int).tolist(),
            map(one_word, map(str.upper, wanted.words(1))),
        )
    )
    for row, key in zip(wanted.rows, keys):
        if key not in known:
            choices = listing((f"{zone} {term}" for zone, term in flows), 30)
            raise row.error(f"the budget has no {key[1]} in zone {key[0]}. Choose from: {choices}.")
    moments = read_times(options, wanted, 2, times[-1])
    columns = {key: n for n, key in enumerate(known)}
    own = np.array([columns[key] for key in keys])
    series = np.column_stack(list(known.values()))
    values = at_measurements(
        times, series, own, moments, moments * np.nan, options.extrapolation
    ).simulated
    if np.isnan(values).any():
        raise wanted.rows[np.isnan(values).argmax()].error(
            f"the time is not between {times[0]:.10g} and {times[-1]:.10g}. Correct it, or "
            "allow --extrapolation."
        )
    write_table(options, ((*key, time, value) for key, time, value in zip(keys, moments, values)))


def _term(item: Item, zones: np.ndarray) -> str:
    return (
        item.term if item.other is None else f"ZONE {zones[item.other] if item.other >= 0 else 0}"
    )
