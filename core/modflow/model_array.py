"""MODFLOW text arrays: one number for each cell, row by row from the top left."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry.raster_grid import check_cell_count
from ..runtime.files import PathLike
from ..runtime.running import Monitor, checkpoint, spans
from ..tables.scientific import scientific
from ..tables.text import open_text, plain_numbers, read_lines, read_numbers
from ..tables.text_table import TextTable
from .grids import ModelGrid
from .result_file import ResultFile
from .results import Results

# What MODFLOW 6 itself writes for an inactive cell.
NO_VALUE = 1e30


def read_model_array(path: PathLike, columns: int, sizes: Sequence[int]) -> np.ndarray:
    """One of `sizes` values, after PEST's optional header of the numbers of columns and rows.

    With 1 for `columns`, the grid's shape is not known, and any header of that size will do.
    """
    name, allowed = Path(path).name, [*sizes, sizes[0] + 2]
    with open_text(path) as file:
        values = plain_numbers(file.read())
    if len(values) not in allowed:
        values = read_numbers(TextTable(path).numeric_lines(), allowed, name, "cell values")
    if len(values) not in sizes:
        if values[0] * values[1] != sizes[0] or columns not in (1, values[0]):
            raise InputError(
                f"'{name}' starts with {values[0]:g} columns and {values[1]:g} rows, but the grid "
                f"has {columns} and {sizes[0] // columns}. Give an array of this grid."
            )
        values = values[2:]
    return blanked(values)


def blanked(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) >= NO_VALUE, np.nan, values)


def read_any_array(
    path: PathLike, grid: ModelGrid | None, layer: int, whole: bool, monitor: Monitor
) -> dict[str, np.ndarray]:
    """`value` with the `node` from 1, for one layer or all. Without a grid, `row` and `column`."""
    name, shape = Path(path).name, None
    if grid is None:
        first = next(read_lines(path), None)
        if first is None or len(first.words) != 2 or not "".join(first.words).isdecimal():
            raise InputError(
                f"'{name}' does not say what shape its array has. Give the model grid (MODEL_GRID)."
            )
        shape = first.integer(1, "the number of rows"), first.integer(0, "the number of columns")
        check_cell_count(float(shape[0]) * shape[1], f"Check the first line of '{name}'.")
        values = read_model_array(path, shape[1], [shape[0] * shape[1]])
    elif Path(path).suffix.lower() == ".reu":
        results = Results(ResultFile(path, monitor), grid, monitor)
        values = blanked(results.file.values(results.file.records[0]))
    else:
        plane = grid.plane(layer)
        values = read_model_array(path, plane.columns, [len(plane), len(grid)])
    if whole and (bad := values % 1 > 0).any():
        raise InputError(
            f"'{name}' holds {values[bad][0]:g}, which is no whole number. Read it as a real array."
        )
    if grid is None:
        rows, columns = np.indices(shape).reshape(2, -1) + 1.0  # type: ignore[arg-type]
        return {"row": rows, "column": columns, "value": values}
    first_node = 0 if len(values) == len(grid) else grid.nodes(layer).start
    return {"node": first_node + np.arange(len(values)) + 1.0, "value": values}


def read_zone_array(path: PathLike, grid: ModelGrid) -> np.ndarray:
    """A zone for each node, from an array of one layer or all. Zone 0 is NaN."""
    stacked = len(set(np.diff(grid.layer_starts))) == 1
    sizes = [len(grid) // grid.layers] * stacked + [len(grid)]
    numbers = read_model_array(path, grid.structured.columns if grid.structured else 1, sizes)
    known = numbers[~np.isnan(numbers)]
    if (known != np.round(known)).any() or not known.any():
        raise InputError(
            f"'{Path(path).name}' does not hold zones: they must be whole numbers, and not all 0."
        )
    return np.resize(np.where(numbers == 0, np.nan, numbers), len(grid))


def write_model_array(
    path: PathLike, values: np.ndarray, columns: int, monitor: Monitor, *, header: bool = False
) -> None:
    """One line for each row. Values of an integer type are written as such."""
    rows = values.reshape(-1, columns)
    with open(path, "w", encoding="ascii") as file:
        file.write(f"{columns} {len(rows)}\n" * header)
        for span in spans(len(rows), 2**15 // columns):
            checkpoint(monitor)
            if values.dtype.kind == "i":
                np.savetxt(file, rows[span], "%d")
            else:
                file.write(scientific(np.where(np.isnan(rows[span]), NO_VALUE, rows[span])))
