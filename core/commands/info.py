"""Say what a result, grid or factor file holds."""

from __future__ import annotations

import contextlib
from argparse import ArgumentParser, Namespace

from ..errors import InputError, counted, listing
from ..modflow.grid_files.binary_grid import BINARY_GRID_SIGNATURE, read_binary_grid
from ..modflow.grids import ModelGrid
from ..modflow.result_file import ResultFile
from ..pest.factor_files.reader import FactorFile
from ..runtime.running import Monitor
from ..tables.text import open_binary


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="heads, concentrations, a budget, a .grb file or factors")
    parser.add_argument("--records", action="store_true", help="list every record of a result file")


def input_files(options: Namespace) -> list[str | None]:
    return [options.file]


def run(options: Namespace, monitor: Monitor) -> None:
    with open_binary(options.file) as stream:
        is_grid = stream.read(len(BINARY_GRID_SIGNATURE)) == BINARY_GRID_SIGNATURE
    if is_grid:
        _print_grid(read_binary_grid(options.file))
        return
    with contextlib.suppress(InputError):  # What is not a factor file is taken for results.
        _print_factors(FactorFile(options.file))
        return
    file = ResultFile(options.file, monitor)
    _print_results(file)
    if options.records:
        _print_records(file)


def _print_grid(grid: ModelGrid) -> None:
    plane = grid.structured
    shape = f" of {plane.rows} rows and {plane.columns} columns" if plane else ""
    print(
        f"'{grid.name}' is a {grid.kind} grid: {counted(len(grid), 'cell')} in "
        f"{counted(grid.layers, 'layer')}{shape}."
    )


def _print_factors(file: FactorFile) -> None:
    header = file.header
    print(
        f"'{file.name}' holds {'overlay' if header.is_overlay else 'interpolation'} factors in the "
        f"{header.file_format.name.lower()} form, from {counted(header.source_count, 'point')} to "
        f"{counted(header.target_count, 'target')}."
    )


def _print_results(file: ResultFile) -> None:
    print(file.summary())
    print(f"Times: {listing((f'{step.time:.10g}' for step in file.steps), 20)}.")
    if packages := dict.fromkeys(record.package for record in file.records if record.package):
        print(f"Packages: {listing(packages, 50)}.")


def _print_records(file: ResultFile) -> None:
    print(f"{'period':>6} {'step':>5} {'time':>14} {'layer':>5} {'values':>9}  term")
    for step in file.steps:
        for record in step.records:
            layer = "" if file.is_budget else record.layer
            numbers = (
                f"{record.period:6} {record.step:5} {step.time:14.10g} {layer:5} {record.length:9}"
            )
            print(f"{numbers}  {record.label} {record.package}".rstrip())
