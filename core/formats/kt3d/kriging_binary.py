"""KT3D_H2O's .kbf and .cbf files: one grid of nodes, and its values on any number of dates."""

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
from ...tables.events import DAY_ZERO, date_of_day
from ...tables.text import open_binary

_HEADER = struct.Struct("<3i4d50s")
_BLANK = 1.70141e38


class DatedGrids(NamedTuple):
    """`values` has a row for each date, with the cells from the top left."""

    grid: RasterGrid
    dates: list[datetime | None]
    values: np.ndarray


def read_kriging_binary(path: PathLike) -> DatedGrids:
    name = Path(path).name
    wrong = InputError(
        f"'{name}' is cut off, or is not a KT3D_H2O binary grid. Copy or make it again."
    )
    with open_binary(path) as file:
        size = os.fstat(file.fileno()).st_size - _HEADER.size
        if size <= 0 or size % 8:
            raise wrong
        layers, rows, columns, west, south, rotation, blank, _ = _HEADER.unpack(
            file.read(_HEADER.size)
        )
        record = layers * rows * columns + 1
        # The manual counts the gaps between nodes, but one spacing for each node is read too.
        spare = [
            n
            for n in (1, 0)
            if min(layers, rows - 1, columns - 1) > 0
            and (size // 8 - rows - columns + 2 * n) % record == 0
        ]
        if not spare or size // 8 < record or not np.isfinite(west + south):
            raise wrong
        if layers > 1 or rotation:
            raise InputError(
                f"'{name}' has several layers or a rotation, which KT3D_H2O does not use. Check the file."
            )
        check_cell_count(size / 8, "Split the file.")
        across, down, numbers = np.split(
            np.fromfile(file, "<f8"), np.cumsum([columns - spare[0], rows - spare[0]])
        )
    gaps = across[: columns - 1], down[: rows - 1]
    if not all(0 < each[0] < np.inf and np.allclose(each, each[0], 1e-6, 0) for each in gaps):
        raise InputError(
            f"The nodes of '{name}' are not evenly spaced, as a raster's must be. Make it again on "
            "an even grid."
        )
    days, values = np.split(numbers.reshape(-1, record), [1], axis=1)
    if not ((days >= 0) & (days < 2e6)).all():
        raise wrong
    return DatedGrids(
        RasterGrid.of_nodes(columns, rows, (west, south), [float(each.mean()) for each in gaps]),
        [date_of_day(day) if day else None for day in days.ravel().tolist()],
        np.where(np.isclose(values, blank, 1e-7, 0), np.nan, values),
    )


def write_kriging_binary(
    path: PathLike,
    grid: RasterGrid,
    bands: Iterable[tuple[datetime | None, np.ndarray]],
    title: str,
) -> None:
    """The grid must be north up. A band with no date gets day 0."""
    west, south = grid.first_node
    text = title.encode("cp1252", "replace").ljust(50)
    with open(path, "wb") as file:
        file.write(_HEADER.pack(1, grid.rows, grid.columns, west, south, 0.0, _BLANK, text))
        file.write(
            np.repeat([grid.transform[1], -grid.transform[5]], [grid.columns - 1, grid.rows - 1])
            .astype("<f8")
            .tobytes()
        )
        for date, values in bands:
            day = 0.0 if date is None else (date - DAY_ZERO) / timedelta(days=1)
            file.write(
                np.r_[day, np.where(np.isnan(values), _BLANK, values).ravel()]
                .astype("<f8")
                .tobytes()
            )
