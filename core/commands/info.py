"""Say what a result, grid or factor file holds."""

from __future__ import annotations

import contextlib
from argparse import ArgumentParser, Namespace

from ..errors import InputError, counted, listing
from ..modflow.grid_files.binary_grid import read_binary_grid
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
        is_grid = stream.read(5) == b"GRID "
    if is_grid:
        grid = read_binary_grid(options.file, None)
        shape = (
            f" of {grid.structured.rows} rows and {grid.structured.columns} columns"
            if grid.structured
            else ""
        )
        print(
            f"'{grid.name}' is a {grid.kind} grid: {counted(len(grid), 'cell')} in "
            f"{counted(grid.layers, 'layer')}{shape}."
        )
        return
    with contextlib.suppress(InputError):
        factors = FactorFile(options.file)
        header = factors.header
        print(
            f"'{factors.name}' holds {'overlay' if header.overlay else 'interpolation'} factors in the "
            f"{header.form.name.lower()} form, from {counted(header.source_count, 'point')} to "
            f"{counted(header.target_count, 'target')}."
        )
        return
    file = ResultFile(options.file, monitor)
    print(file.summary())
    print(f"Times: {listing((f'{step.time:.10g}' for step in file.steps), 20)}.")
    if packages := dict.fromkeys(record.package for record in file.records if record.package):
        print(f"Packages: {listing(packages, 50)}.")
    if options.records:
        print(f"{'period':>6} {'step':>5} {'time':>14} {'layer':>5} {'values':>9}  term")
        for step in file.steps:
            for each in step.records:
                layer = "" if file.is_budget else each.sizes[2]
                row = f"{each.period:6} {each.step:5} {step.time:14.10g} {layer:5} {each.length:9}"
                print(f"{row}  {each.label} {each.package}".rstrip())
