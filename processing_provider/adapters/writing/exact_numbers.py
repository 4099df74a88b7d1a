"""Restores the digits that shapefiles and OpenDocument sheets lose of very small or large numbers.

GDAL writes both with a fixed number of decimals, so that 3e-16 becomes 0. The range of a column is
known only once its rows are written, so the few files that need it are mended afterwards.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.runtime.running import Monitor, checkpoint
from ....core.tables.stores import ods_sheets
from ..gdal_settings import silence_gdal
from ..staging.workbook_store import sheet_rows

FIXED_DECIMAL_ENDINGS = (".shp", ".dbf", ".ods")

_TOLERANCE = 1e-9  # the share of a number that rounding may change
_SIGNIFICANT_DIGITS = 17
_WIDEST_FIELD = 254
_NEGLIGIBLE = 1e-60  # A smaller number is a zero with a rounding error, and not worth a wide field.
_ODS_DECIMALS = 16
_ROWS_BETWEEN_CHECKPOINTS = 5000


class RealColumns:
    """The numbers that were written to the real fields of a file, which are at `positions`."""

    def __init__(self, positions: Sequence[int]) -> None:
        self._columns = {position: array("d") for position in positions}

    def add_row(self, attributes: Sequence[Any]) -> None:
        for position, column in self._columns.items():
            value = attributes[position]
            column.append(value if isinstance(value, (int, float)) else math.nan)

    def restore(self, path: Path, monitor: Monitor) -> None:
        """Write again, in full, each column of which the closed file has lost digits."""
        columns = {position: np.asarray(column) for position, column in self._columns.items()}
        if path.suffix.lower() == ".ods":
            _restore_sheet(path, columns, monitor)
        elif columns:
            restored = False
            with silence_gdal():
                restored = _widen_fields(path, columns, monitor)
            if not restored:
                raise InputError(
                    f"'{path.name}' could not be written whole. Check that the disk has room, or "
                    "save it as .gpkg."
                )


def _loses_digits(numbers: np.ndarray, decimals: int) -> bool:
    small = numbers[np.abs(numbers) < 10.0**-decimals / _TOLERANCE]
    return bool((np.abs(np.round(small, decimals) - small) > _TOLERANCE * np.abs(small)).any())


def _restore_sheet(path: Path, columns: dict[int, np.ndarray], monitor: Monitor) -> None:
    rounded = [
        position for position, numbers in columns.items() if _loses_digits(numbers, _ODS_DECIMALS)
    ]
    if not rounded:
        return
    headings, *rows = map(list, sheet_rows(path, monitor))
    for position in rounded:
        # GDAL may leave out rows that are wholly empty, so only the filled cells are paired.
        numbers = columns[position][~np.isnan(columns[position])].tolist()
        for row, number in zip((row for row in rows if row[position] is not None), numbers):
            row[position] = number
    rounded_file = path.replace(path.with_name("~"))
    ods_sheets.put_sheet(
        rounded_file, ods_sheets.sheet_names(rounded_file)[0], [headings, *rows], path
    )
    rounded_file.unlink()


def _widen_fields(path: Path, columns: dict[int, np.ndarray], monitor: Monitor) -> bool:
    """Widen and fill again the fields that are too narrow. Returns whether that succeeded."""
    from osgeo import ogr

    source = ogr.Open(str(path), update=1)
    if source is None:
        return False
    try:
        layer = source.GetLayer(0)
        widened = {}
        for position, numbers in columns.items():
            old = layer.GetLayerDefn().GetFieldDefn(position)
            if size := _field_size(numbers, old.GetWidth(), old.GetPrecision()):
                wider = ogr.FieldDefn(old.GetName(), ogr.OFTReal)
                wider.SetWidth(size[0])
                wider.SetPrecision(size[1])
                if layer.AlterFieldDefn(position, wider, ogr.ALTER_WIDTH_PRECISION_FLAG):
                    return False
                widened[position] = numbers
        for row in range(layer.GetFeatureCount() if widened else 0):
            if row % _ROWS_BETWEEN_CHECKPOINTS == 0:
                checkpoint(monitor)
            feature = layer.GetFeature(row)
            for position, numbers in widened.items():
                if math.isfinite(numbers[row]):
                    feature.SetField(position, float(numbers[row]))
            if layer.SetFeature(feature):
                return False
        return True
    finally:
        layer = source = None  # This closes the file, even while an error keeps the frame alive.


def _field_size(numbers: np.ndarray, width: int, decimals: int) -> tuple[int, int] | None:
    """The width and decimals that hold these numbers, or None if the present ones do."""
    sizes = np.abs(numbers[np.isfinite(numbers) & (np.abs(numbers) > _NEGLIGIBLE)])
    if not sizes.size:
        return None
    whole_width = len(f"{sizes.max():.0f}") + int((numbers < 0).any())
    if _loses_digits(sizes, decimals):
        decimals = max(_SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(sizes.min())), decimals)
    elif whole_width <= width:  # GDAL cuts off only the decimals that do not fit.
        return None
    decimals = max(min(decimals, _WIDEST_FIELD - whole_width - 1), 1)
    return min(whole_width + 1 + decimals, _WIDEST_FIELD), decimals
