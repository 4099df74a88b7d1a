"""Adds sheets to a workbook. GDAL's own way would lose the formats and formulas of the others."""

from __future__ import annotations

import contextlib
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from types import ModuleType
from typing import Any

from ....core.errors import InputError
from ....core.runtime.running import Monitor, checkpoint
from ....core.runtime.staged_output import StagedOutput
from ..gdal_settings import gdal_options

# How a workbook starts. One with a password is wrapped in Microsoft's compound file format.
_ZIP_SIGNATURE = b"PK\x03\x04"
_ENCRYPTED_SIGNATURE = b"\xd0\xcf\x11\xe0"
_LONGEST_NAME = 31
# What Excel forbids in a sheet's name: any of [ ] : * ? / \ and an apostrophe at either end.
_FORBIDDEN_IN_NAME = re.compile(r"[\[\]:*?/\\]|^'|'$")


class WorkbookStore:
    """The `TableStore` of an Excel or OpenDocument workbook, which is copied and replaced."""

    in_place = False

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def holds_tables(self, path: Path) -> bool:
        if not path.is_file():
            return False
        with open(path, "rb") as file:
            return file.read(4) in (_ZIP_SIGNATURE, _ENCRYPTED_SIGNATURE)

    def allowed_name(self, name: str) -> str:
        """The name, cut short and with underscores for what a sheet's name may not hold."""
        return _FORBIDDEN_IN_NAME.sub("_", name[:_LONGEST_NAME])

    def check_table(self, path: Path, table: str) -> list[str]:
        """Refuse a sheet that could not be written. Returns the sheets that the file has."""
        if self.allowed_name(table) != table:
            raise InputError(
                f"A sheet cannot be named '{table}'. Use up to {_LONGEST_NAME} characters, "
                "and none of [ ] : * ? / \\."
            )
        if not self.holds_tables(path):
            return []
        with _report_damage(path):
            names = _sheet_editor(path).sheet_names(path)
            if not names:
                raise ValueError
        return names

    @contextlib.contextmanager
    def adding(self, base: Path, outputs: Sequence[StagedOutput], spare: Path) -> Iterator[Path]:
        for output in outputs:
            if base == spare:  # A workbook cannot be copied onto itself.
                base = shutil.copyfile(spare, spare.with_name("~"))
            name = output.table.name if output.table else ""
            with (
                _report_damage(output.target),
                contextlib.closing(sheet_rows(output.path, self._monitor)) as rows,
            ):
                _sheet_editor(spare).put_sheet(base, name, rows, spare)
            base = spare
        yield spare


def sheet_rows(path: Path, monitor: Monitor) -> Any:
    """The headings, and then the rows, of the one sheet that QGIS has written."""
    from osgeo import ogr

    with gdal_options({"OGR_XLSX_HEADERS": "FORCE", "OGR_ODS_HEADERS": "FORCE"}):
        book = ogr.Open(str(path))
        sheet = book.GetLayer(0) if book is not None and book.GetLayerCount() else None
        fields = sheet.schema if sheet is not None else []
    yield [field.GetName() for field in fields]
    field_types = [field.GetType() for field in fields]
    for count, feature in enumerate(sheet if sheet is not None else ()):
        if count % 5000 == 0:
            checkpoint(monitor)
        yield [
            _cell_value(feature, position, field_type)
            for position, field_type in enumerate(field_types)
        ]


def _cell_value(feature: Any, position: int, field_type: int) -> object:
    from osgeo import ogr

    if field_type not in (ogr.OFTDate, ogr.OFTDateTime) or not feature.IsFieldSetAndNotNull(
        position
    ):
        return feature.GetField(position)
    year, month, day, hour, minute, second, _ = feature.GetFieldAsDateTime(position)
    if field_type == ogr.OFTDate:
        return date(year, month, day)
    return datetime(year, month, day, hour, minute) + timedelta(seconds=round(second, 3))


def _sheet_editor(path: Path) -> ModuleType:
    """The module that has `sheet_names` and `put_sheet` for this workbook's format."""
    from ....core.tables.stores import ods_sheets, xlsx_sheets

    return ods_sheets if path.suffix.lower() == ".ods" else xlsx_sheets


@contextlib.contextmanager
def _report_damage(path: Path) -> Iterator[None]:
    """Turn the errors that a damaged workbook causes into an `InputError` that names it."""
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError):
        raise InputError(
            f"A sheet cannot be added to '{path.name}', because it is damaged or has a password. "
            "Choose another file."
        ) from None
