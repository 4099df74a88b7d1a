"""Interpolate heads or concentrations to bores and measurement times."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import numpy as np

from ..bores.bore_files import read_bore_coordinates
from ..bores.matching import bore_numbers
from ..errors import InputError, listing
from ..modflow.residuals import at_measurements, at_model_times
from ..modflow.sampling import sample, stencils
from ..runtime.running import Monitor
from ..tables.text_table import TextTable
from .options import declare_results, number, read_results, read_times, write_table


def declare(parser: ArgumentParser) -> None:
    parser.epilog = "Each line of the output holds a name, a model time and a value."
    times = "a name and a time or date on each line, as in a bore sample file (default: every model time)"
    declare_results(parser, "heads, drawdowns or concentrations", times)
    add = parser.add_argument
    add(
        "--bores",
        metavar="FILE",
        required=True,
        help="a bore coordinates file: name, x, y and layer",
    )
    add("--term", default="", help="the records' label, if the file has several")
    add(
        "--no-data",
        type=number,
        action="append",
        default=[],
        help="a marker of dry or inactive cells",
    )
    add("--missing", type=number, help="what to write where there is no value (default: fail)")
    add(
        "--place",
        type=number,
        nargs=3,
        metavar=("X", "Y", "ANGLE"),
        help="the grid's lower left corner and rotation",
    )


def input_files(options: Namespace) -> list[str | None]:
    return [options.grid, options.results, options.times, options.bores]


def run(options: Namespace, monitor: Monitor) -> None:
    results = read_results(options, monitor, budget=False)
    table = TextTable(options.bores)
    bores = read_bore_coordinates(table, monitor)
    label = results.label(options.term)
    names, steps = bores["name"], results.steps(label)
    if table.width < 4 and results.grid.layers > 1:
        raise InputError(
            f"The model has several layers. Give each bore's as a fourth item in '{table.name}'."
        )
    layers = table.integers(3, "the layer") if table.width > 3 else np.ones(len(table))
    around = stencils(
        results.grid, np.column_stack([bores["x"], bores["y"]]), layers.astype(int) - 1
    )
    times = np.array([step.time for step in steps])
    series = sample(results, label, steps, around, monitor)
    readings = at_model_times(times, series)
    if options.times:
        wanted = TextTable(options.times)
        own = bore_numbers(names, wanted.words(0))
        if (own < 0).any():
            row = wanted.rows[int(own.argmin())]
            raise row.error(f"'{row.words[0]}' is not a bore of '{table.name}'. Correct the name.")
        moments = read_times(options, wanted, 1, times[-1])
        readings = at_measurements(
            times, series, own, moments, moments * np.nan, options.extrapolation
        )
    values, lost = readings.simulated, np.isnan(readings.simulated)
    if lost.any():
        cases = (
            f"{names[n]} at time {time:.10g}"
            for n, time in zip(readings.bores[lost], readings.times[lost])
        )
        problem = (
            f"There is no value for {listing(cases)}: the bore is dry or outside the grid, or the time "
            f"is not between {times[0]:.10g} and {times[-1]:.10g}."
        )
        if options.missing is None:
            raise InputError(f"{problem} Correct it, or give a --missing value.")
        monitor.warn(problem)
        values = np.where(lost, options.missing, values)
    write_table(options, zip((names[n] for n in readings.bores), readings.times, values))
