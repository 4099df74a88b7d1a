"""MODFLOW text arrays: one number for each cell, row by row from the top left."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry.raster_grid import check_cell_count
from ..runtime.files import PathLike
from ..runtime.running import Monitor, checkpoint, spans
from ..tables.scientific import format_scientific
from ..tables.text import open_text, plain_numbers, read_lines, read_numbers
from ..tables.text_table import TextTable
from .grids import ModelGrid
from .result_file import ResultFile
from .results import ModelResults

# What MODFLOW 6 itself writes for an inactive cell.
NO_VALUE = 1e30
_HEADER_LENGTH = 2
_VALUES_PER_WRITE = 2**15


def read_model_array(path: PathLike, columns: int, sizes: Sequence[int]) -> np.ndarray:
    """Read a text array whose number of values is one of `sizes`, with NaN for no value.

    An array of `sizes[0]` values may start with PEST's header, the numbers of columns and rows.
    With 1 for `columns`, the grid's shape is not known, and any header of that size will do.
    """
    name = Path(path).name
    allowed_counts = [*sizes, sizes[0] + _HEADER_LENGTH]
    with open_text(path) as file:
        values = plain_numbers(file.read())
    if len(values) not in allowed_counts:  # The slower reader copes with more, and names a fault.
        values = read_numbers(TextTable(path).numeric_lines(), allowed_counts, name, "cell values")
    if len(values) not in sizes:
        header_columns, header_rows = values[:_HEADER_LENGTH]
        if header_columns * header_rows != sizes[0] or columns not in (1, header_columns):
            raise InputError(
                f"'{name}' starts with {header_columns:g} columns and {header_rows:g} rows, but the "
                f"grid has {columns} and {sizes[0] // columns}. Give an array of this grid."
            )
        values = values[_HEADER_LENGTH:]
    return no_value_to_nan(values)


def no_value_to_nan(values: np.ndarray) -> np.ndarray:
    """A copy of the values, with NaN for those whose size is `NO_VALUE` or more."""
    return np.where(np.abs(values) >= NO_VALUE, np.nan, values)


def read_any_array(
    path: PathLike, grid: ModelGrid | None, layer: int, whole_numbers: bool, monitor: Monitor
) -> dict[str, np.ndarray]:
    """Read a text or binary (.reu) array of one layer or all, as the columns of a table.

    The columns are "node" and "value". Without a grid, the file's header must give the shape, and
    they are "row", "column" and "value". Nodes, rows and columns count from 1.
    """
    name = Path(path).name
    if grid is None:
        row_count, column_count = _shape_in_header(path)
        values = read_model_array(path, column_count, [row_count * column_count])
    elif Path(path).suffix.lower() == ".reu":
        # ModelResults refuses a file that does not fit the grid.
        results = ModelResults(ResultFile(path, monitor), grid, monitor)
        values = no_value_to_nan(results.file.values(results.file.records[0]))
    else:
        plane = grid.plane(layer)
        values = read_model_array(path, plane.columns, [len(plane), len(grid)])
    if whole_numbers and (fractional := values % 1 > 0).any():
        raise InputError(
            f"'{name}' holds {values[fractional][0]:g}, which is no whole number. Read it as a real array."
        )
    if grid is None:
        rows, columns = np.indices((row_count, column_count)).reshape(2, -1) + 1.0
        return {"row": rows, "column": columns, "value": values}
    first_node = 0 if len(values) == len(grid) else grid.nodes(layer).start
    return {"node": first_node + np.arange(len(values)) + 1.0, "value": values}


def _shape_in_header(path: PathLike) -> tuple[int, int]:
    """The numbers of rows and of columns, which the header gives the other way round."""
    name = Path(path).name
    line = next(read_lines(path), None)
    if line is None or len(line.words) != _HEADER_LENGTH or not "".join(line.words).isdecimal():
        raise InputError(
            f"'{name}' does not say what shape its array has. Give the model grid (MODEL_GRID)."
        )
    rows = line.integer(1, "the number of rows")
    columns = line.integer(0, "the number of columns")
    check_cell_count(float(rows) * columns, f"Check the first line of '{name}'.")
    return rows, columns


def read_zone_array(path: PathLike, grid: ModelGrid) -> np.ndarray:
    """A zone for each node, from an array of one layer or all. Zone 0 is NaN."""
    layers_are_equal = len(set(np.diff(grid.layer_starts))) == 1
    sizes = [len(grid) // grid.layers, len(grid)] if layers_are_equal else [len(grid)]
    numbers = read_model_array(path, grid.structured.columns if grid.structured else 1, sizes)
    zones = numbers[~np.isnan(numbers)]
    if (zones != np.round(zones)).any() or not zones.any():
        raise InputError(
            f"'{Path(path).name}' does not hold zones: they must be whole numbers, and not all 0."
        )
    return np.resize(np.where(numbers == 0, np.nan, numbers), len(grid))


def write_model_array(
    path: PathLike, values: np.ndarray, columns: int, monitor: Monitor, *, header: bool = False
) -> None:
    """Write an array with a line for each row. Integers stay integers, and NaN is `NO_VALUE`."""
    rows = values.reshape(-1, columns)
    with open(path, "w", encoding="ascii") as file:
        if header:
            file.write(f"{columns} {len(rows)}\n")
        for span in spans(len(rows), _VALUES_PER_WRITE // columns):
            checkpoint(monitor)
            if values.dtype.kind == "i":
                np.savetxt(file, rows[span], "%d")
            else:
                file.write(format_scientific(np.where(np.isnan(rows[span]), NO_VALUE, rows[span])))
