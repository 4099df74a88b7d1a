"""Surfer's ASCII grid (.grd), which holds values at nodes.

The layout is:

    DSAA
    columns rows
    least_x greatest_x
    least_y greatest_y
    least_value greatest_value
    the values, row by row from the south, and in each row from the west

A value of 1.7e38 or more marks a blanked node.
"""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geometry.raster_grid import RasterGrid, check_cell_count
from ...runtime.files import PathLike
from ...runtime.running import Monitor, spans
from ...tables.text import (
    Line,
    open_binary,
    open_text,
    plain_numbers,
    read_lines,
    read_numbers,
    write_table,
)

_HEADER_LINES = 5
_VALUES_PER_LINE = 10
_LEAST_BLANK = 1.7e38
_WRITTEN_BLANK = 1.70141e38


def read_surfer_grid(path: PathLike) -> tuple[RasterGrid, np.ndarray]:
    """A grid of cells centred on the nodes, and their values from the top left, NaN if blanked."""
    name = Path(path).name
    with open_binary(path) as binary_file:
        if binary_file.read(4) in (b"DSBB", b"DSRB"):
            raise InputError(f"'{name}' is a binary Surfer grid. Save it as 'Surfer 6 Text Grid'.")
    header = list(itertools.islice(read_lines(path), _HEADER_LINES))
    if len(header) < _HEADER_LINES or header[0].words[0].upper() != "DSAA":
        raise InputError(
            f"'{name}' is not a Surfer ASCII grid, which starts with DSAA. Check the file."
        )
    _, shape_line, x_line, y_line, last_header_line = header
    columns = shape_line.integer(0, "the number of columns", 2)
    rows = shape_line.integer(1, "the number of rows", 2)
    check_cell_count(float(columns) * rows, f"Check the second line of '{name}'.")
    west, east = _coordinate_limits(x_line)
    south, north = _coordinate_limits(y_line)

    with open_text(path) as file:
        values = plain_numbers("".join(itertools.islice(file, last_header_line.row, None)))
    if len(values) != columns * rows:  # The slow reader takes more spellings, and names faults.
        value_lines = itertools.islice(read_lines(path), _HEADER_LINES, None)
        values = read_numbers(value_lines, [columns * rows], name, "node values")
    spacing = (east - west) / (columns - 1), (north - south) / (rows - 1)
    grid = RasterGrid.of_nodes(columns, rows, (west, south), spacing)
    from_south = np.where(values >= _LEAST_BLANK, np.nan, values).reshape(rows, columns)
    return grid, from_south[::-1].ravel()


def _coordinate_limits(line: Line) -> tuple[float, float]:
    least = line.number(0, "the least coordinate")
    greatest = line.number(1, "the greatest coordinate")
    line.expect_no_number_at(2)
    if greatest <= least:
        raise line.error("the least coordinate must come before the greatest. Correct that line.")
    return least, greatest


def write_surfer_grid(
    path: PathLike, grid: RasterGrid, values: np.ndarray, monitor: Monitor
) -> None:
    """Write the values of a north-up grid, given from the top left, with a node for each cell.

    GDAL is not used, because its releases 3.11.0 and 3.11.1 lack the driver for this format.
    """
    (west, north), (east, south) = grid[np.array([0, len(grid) - 1])]
    known = values[~np.isnan(values)]
    value_limits = (known.min(), known.max()) if known.size else (0, 0)
    header = f"DSAA\n{grid.columns} {grid.rows}\n"
    for least, greatest in (west, east), (south, north), value_limits:
        header += f"{least:.15g} {greatest:.15g}\n"
    rows = np.where(np.isnan(values), _WRITTEN_BLANK, values).reshape(grid.rows, -1)[::-1]
    # As Surfer writes it: a row is wrapped over several lines, and an empty line follows it.
    line_formats = (
        " ".join(["%.14g"] * (span.stop - span.start))
        for span in spans(grid.columns, _VALUES_PER_LINE)
    )
    write_table(path, header, "\n".join(line_formats) + "\n\n", rows, monitor)
