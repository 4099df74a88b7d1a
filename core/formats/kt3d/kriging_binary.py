"""KT3D_H2O's .kbf and .cbf files: one grid of nodes, and its values on any number of dates.

Both have this layout, which is little-endian:

    3 int32      the numbers of layers (1), rows and columns
    4 float64    x and y of the south-western node, the rotation (0), and the value of a blank
    50 bytes     a title
    float64s     the spacings between the columns, and then between the rows
    float64s     for each date: its day from 1899-12-30, and then the values from the top left
"""

from __future__ import annotations

import os
import struct
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...geometry.raster_grid import RasterGrid, check_cell_count
from ...runtime.files import PathLike
from ...tables.events import DAY_ZERO, date_of_serial_day
from ...tables.text import open_binary

_TITLE_BYTES = 50
_HEADER = struct.Struct(f"<3i4d{_TITLE_BYTES}s")
_FLOAT_BYTES = 8
_WRITTEN_BLANK = 1.70141e38
_DAY_LIMIT = 2e6  # A later day, beyond the year 7000, shows that the file is misread.


class DatedGrids(NamedTuple):
    """A grid's values on several dates. `values` has a row for each, with cells from the top left."""

    grid: RasterGrid
    dates: list[datetime | None]
    values: np.ndarray


def read_kriging_binary(path: PathLike) -> DatedGrids:
    """Read a .kbf or .cbf file. Nodes become cell centres, blanks NaN, and day 0 no date."""
    name = Path(path).name
    damaged = InputError(
        f"'{name}' is cut off, or is not a KT3D_H2O binary grid. Copy or make it again."
    )
    with open_binary(path) as file:
        float_count, spare_bytes = divmod(
            os.fstat(file.fileno()).st_size - _HEADER.size, _FLOAT_BYTES
        )
        if float_count <= 0 or spare_bytes:
            raise damaged
        layers, rows, columns, west, south, rotation, blank, _ = _HEADER.unpack(
            file.read(_HEADER.size)
        )
        if layers < 1 or rows < 2 or columns < 2:
            raise damaged
        record_size = 1 + layers * rows * columns
        spacing_counts = _spacing_counts(columns, rows, record_size, float_count)
        if spacing_counts is None or float_count < record_size or not np.isfinite(west + south):
            raise damaged
        if layers > 1 or rotation:
            raise InputError(
                f"'{name}' has several layers or a rotation, which KT3D_H2O does not use. Check the file."
            )
        check_cell_count(float(float_count), "Split the file.")
        x_spacings, y_spacings, records = np.split(
            np.fromfile(file, "<f8"), np.cumsum(spacing_counts)
        )
    cell_size = [
        _even_spacing(x_spacings[: columns - 1], name),
        _even_spacing(y_spacings[: rows - 1], name),
    ]
    days, values = np.split(records.reshape(-1, record_size), [1], axis=1)
    if not ((days >= 0) & (days < _DAY_LIMIT)).all():
        raise damaged
    return DatedGrids(
        RasterGrid.of_nodes(columns, rows, (west, south), cell_size),
        [date_of_serial_day(day) if day else None for day in days.ravel().tolist()],
        np.where(np.isclose(values, blank, rtol=1e-7, atol=0), np.nan, values),
    )


def _spacing_counts(
    columns: int, rows: int, record_size: int, float_count: int
) -> tuple[int, int] | None:
    """The numbers of x and y spacings that leave whole records in the file, or None if none do.

    The manual has a spacing for each gap between nodes, but one for each node is read too.
    """
    for counts in (columns - 1, rows - 1), (columns, rows):
        if (float_count - sum(counts)) % record_size == 0:
            return counts
    return None


def _even_spacing(spacings: np.ndarray, file_name: str) -> float:
    if not (0 < spacings[0] < np.inf and np.allclose(spacings, spacings[0], rtol=1e-6, atol=0)):
        raise InputError(
            f"The nodes of '{file_name}' are not evenly spaced, as a raster's must be. Make it again on "
            "an even grid."
        )
    return float(spacings.mean())


def write_kriging_binary(
    path: PathLike,
    grid: RasterGrid,
    bands: Iterable[tuple[datetime | None, np.ndarray]],
    title: str,
) -> None:
    """Write the bands of a north-up grid as a .kbf or .cbf file. A band with no date gets day 0."""
    west, south = grid.first_node
    _, x_step, _, _, _, y_step = grid.transform
    title_bytes = title.encode("cp1252", "replace").ljust(_TITLE_BYTES)
    with open(path, "wb") as file:
        file.write(
            _HEADER.pack(1, grid.rows, grid.columns, west, south, 0.0, _WRITTEN_BLANK, title_bytes)
        )
        file.write(_as_bytes(np.repeat([x_step, -y_step], [grid.columns - 1, grid.rows - 1])))
        for date, values in bands:
            day = 0.0 if date is None else (date - DAY_ZERO) / timedelta(days=1)
            file.write(
                _as_bytes(np.r_[day, np.where(np.isnan(values), _WRITTEN_BLANK, values).ravel()])
            )


def _as_bytes(numbers: np.ndarray) -> bytes:
    return numbers.astype("<f8").tobytes()
