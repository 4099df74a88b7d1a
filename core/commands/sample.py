"""Interpolate heads or concentrations to bores and measurement times."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import numpy as np

from ..bores.bore_files import read_bore_coordinates
from ..bores.matching import bore_numbers
from ..errors import InputError, listing
from ..modflow.residuals import BoreComparison, simulated_at_measurements, simulated_at_model_times
from ..modflow.sampling import bore_stencils, sample_at_bores
from ..runtime.running import Monitor
from ..tables.text_table import TextTable
from .options import (
    declare_result_flags,
    number_argument,
    read_results,
    read_times,
    write_output_table,
)


def declare(parser: ArgumentParser) -> None:
    parser.epilog = "Each line of the output holds a name, a model time and a value."
    declare_result_flags(
        parser,
        "heads, drawdowns or concentrations",
        "a name and a time or date on each line, as in a bore sample file (default: every model time)",
    )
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
        type=number_argument,
        action="append",
        default=[],
        help="a marker of dry or inactive cells",
    )
    add(
        "--missing",
        type=number_argument,
        help="what to write where there is no value (default: fail)",
    )
    add(
        "--place",
        type=number_argument,
        nargs=3,
        metavar=("X", "Y", "ANGLE"),
        help="the grid's lower left corner and rotation",
    )


def input_files(options: Namespace) -> list[str | None]:
    return [options.grid, options.results, options.times, options.bores]


def run(options: Namespace, monitor: Monitor) -> None:
    results = read_results(options, monitor, budget=False)
    bore_table = TextTable(options.bores)
    bores = read_bore_coordinates(bore_table, monitor)
    names = bores["name"]
    label = results.choose_label(options.term)
    steps = results.steps_with(label)
    places = np.column_stack([bores["x"], bores["y"]])
    layers = _read_layers(bore_table, results.grid.layers)
    model_times = np.array([step.time for step in steps])
    series = sample_at_bores(
        results, label, steps, bore_stencils(results.grid, places, layers), monitor
    )
    if options.times:
        requests = TextTable(options.times)
        requested_bores = bore_numbers(names, requests.words(0))
        if (requested_bores < 0).any():
            row = requests.rows[int(requested_bores.argmin())]
            raise row.error(
                f"'{row.words[0]}' is not a bore of '{bore_table.name}'. Correct the name."
            )
        times = read_times(options, requests, 1, model_times[-1])
        unmeasured = np.full(len(times), np.nan)
        samples = simulated_at_measurements(
            model_times, series, requested_bores, times, unmeasured, options.extrapolation
        )
    else:
        samples = simulated_at_model_times(model_times, series)
    values = _fill_missing(options, samples, names, model_times, monitor)
    write_output_table(options, zip((names[bore] for bore in samples.bores), samples.times, values))


def _read_layers(bore_table: TextTable, layer_count: int) -> np.ndarray:
    """Each bore's layer, from 0. The file may leave them out if the model has only one."""
    if bore_table.width > 3:
        return bore_table.integers(3, "the layer").astype(int) - 1
    if layer_count > 1:
        raise InputError(
            f"The model has several layers. Give each bore's as a fourth item in '{bore_table.name}'."
        )
    return np.zeros(len(bore_table), int)


def _fill_missing(
    options: Namespace,
    samples: BoreComparison,
    names: list[str],
    model_times: np.ndarray,
    monitor: Monitor,
) -> np.ndarray:
    """The simulated values, with --missing in place of NaN. Without that flag, NaN is an error."""
    missing = np.isnan(samples.simulated)
    if not missing.any():
        return samples.simulated
    cases = (
        f"{names[bore]} at time {time:.10g}"
        for bore, time in zip(samples.bores[missing], samples.times[missing])
    )
    problem = (
        f"There is no value for {listing(cases)}: the bore is dry or outside the grid, or the time "
        f"is not between {model_times[0]:.10g} and {model_times[-1]:.10g}."
    )
    if options.missing is None:
        raise InputError(f"{problem} Correct it, or give a --missing value.")
    monitor.warn(problem)
    return np.where(missing, options.missing, samples.simulated)
