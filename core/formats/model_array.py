"""MODFLOW text arrays: one number for each cell, row by row from the top left."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import PathLike
from ..running import Monitor, checkpoint, spans
from .text import read_lines, read_numbers

# What MODFLOW 6 itself writes for an inactive cell.
NO_VALUE = 1e30


def read_model_array(path: PathLike, columns: int, sizes: Sequence[int]) -> np.ndarray:
    """One of `sizes` values, after PEST's optional header of the numbers of columns and rows."""
    name = Path(path).name
    values = read_numbers(read_lines(path), [*sizes, sizes[0] + 2], name, "cell values")
    if len(values) not in sizes:
        if tuple(values[:2]) != (columns, sizes[0] // columns):
            raise InputError(
                f"'{name}' starts with {values[0]:g} columns and {values[1]:g} rows, but the grid "
                f"has {columns} and {sizes[0] // columns}. Give an array of this grid."
            )
        values = values[2:]
    return np.where(np.abs(values) >= NO_VALUE, np.nan, values)


def write_model_array(path: PathLike, values: np.ndarray, columns: int, monitor: Monitor) -> None:
    """One line for each row, with no header."""
    rows = values.reshape(-1, columns)
    with open(path, "w", encoding="ascii") as file:
        for span in spans(len(rows), 2**16 // columns):
            checkpoint(monitor)
            np.savetxt(file, np.where(np.isnan(rows[span]), NO_VALUE, rows[span]), "%.12E")
