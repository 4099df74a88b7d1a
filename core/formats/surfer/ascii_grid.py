"""Surfer's ASCII grid: values at nodes, row by row from the south."""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geometry.raster_grid import RasterGrid, check_cell_count
from ...runtime.files import PathLike
from ...runtime.running import Monitor, spans
from ...tables.text import (
    open_binary,
    open_text,
    plain_numbers,
    read_lines,
    read_numbers,
    write_table,
)

_BLANK = 1.7e38
_WRITTEN_BLANK = 1.70141e38


def read_surfer_grid(path: PathLike) -> tuple[RasterGrid, np.ndarray]:
    """Cells centred on the nodes, and their values from the top left. Blanked ones are NaN."""
    name = Path(path).name
    with open_binary(path) as start:
        if start.read(4) in (b"DSBB", b"DSRB"):
            raise InputError(f"'{name}' is a binary Surfer grid. Save it as 'Surfer 6 Text Grid'.")
    head = list(itertools.islice(read_lines(path), 5))
    if len(head) < 5 or head[0].words[0].upper() != "DSAA":
        raise InputError(
            f"'{name}' is not a Surfer ASCII grid, which starts with DSAA. Check the file."
        )
    columns = head[1].integer(0, "the number of columns", 2)
    rows = head[1].integer(1, "the number of rows", 2)
    check_cell_count(float(columns) * rows, f"Check the second line of '{name}'.")
    limits = []
    for line in head[2:4]:
        limits += [
            line.number(0, "the least coordinate"),
            line.number(1, "the greatest coordinate"),
        ]
        line.expect_no_number_at(2)
        if limits[-1] <= limits[-2]:
            raise line.error(
                "the least coordinate must come before the greatest. Correct that line."
            )
    with open_text(path) as file:
        values = plain_numbers("".join(itertools.islice(file, head[4].row, None)))
    if len(values) != columns * rows:
        values = read_numbers(
            itertools.islice(read_lines(path), 5, None), [columns * rows], name, "node values"
        )
    west, east, south, north = limits
    grid = RasterGrid.of_nodes(
        columns, rows, (west, south), ((east - west) / (columns - 1), (north - south) / (rows - 1))
    )
    return grid, np.where(values >= _BLANK, np.nan, values).reshape(rows, columns)[::-1].ravel()


def write_surfer_grid(
    path: PathLike, grid: RasterGrid, values: np.ndarray, monitor: Monitor
) -> None:
    """The grid has north up. GDAL 3.11.0 and 3.11.1 lack their own driver for this format."""
    (west, north), (east, south) = grid[np.array([0, len(grid) - 1])]
    known = values[~np.isnan(values)]
    limits = (west, east), (south, north), (known.min(), known.max()) if known.size else (0, 0)
    heading = f"DSAA\n{grid.columns} {grid.rows}\n"
    heading += "".join(f"{low:.15g} {high:.15g}\n" for low, high in limits)
    rows = np.where(np.isnan(values), _WRITTEN_BLANK, values).reshape(grid.rows, -1)[::-1]
    # As Surfer writes it: ten values on a line, and an empty line after each row.
    lines = (" ".join(["%.14g"] * (span.stop - span.start)) for span in spans(grid.columns, 10))
    write_table(path, heading, "\n".join(lines) + "\n\n", rows, monitor)
