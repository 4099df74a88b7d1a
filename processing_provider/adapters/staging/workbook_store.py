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
from ..gdal_settings import configured

_ZIP, _WITH_PASSWORD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LONGEST_NAME = 31


class WorkbookStore:
    in_place = False

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def holds_tables(self, path: Path) -> bool:
        if not path.is_file():
            return False
        with open(path, "rb") as file:
            return file.read(4) in (_ZIP, _WITH_PASSWORD)

    def usual_name(self, stem: str) -> str:
        return re.sub(r"[\[\]:*?/\\]|^'|'$", "_", stem[:_LONGEST_NAME])

    def check(self, path: Path, table: str) -> list[str]:
        """Refuse a sheet that could not be written. Returns the sheets that the file has."""
        if self.usual_name(table) != table:
            raise InputError(
                f"A sheet cannot be named '{table}'. Use up to {_LONGEST_NAME} characters, "
                "and none of [ ] : * ? / \\."
            )
        if not self.holds_tables(path):
            return []
        with _damage_named(path):
            names = _format_of(path).sheet_names(path)
            if not names:
                raise ValueError
        return names

    @contextlib.contextmanager
    def adding(self, base: Path, outputs: Sequence[StagedOutput], spare: Path) -> Iterator[Path]:
        for output in outputs:
            if base == spare:
                base = shutil.copyfile(spare, spare.with_name("~"))
            name = output.table.name if output.table else ""
            with _damage_named(output.target), contextlib.closing(self._rows(output.path)) as rows:
                _format_of(spare).put_sheet(base, name, rows, spare)
            base = spare
        yield spare

    def _rows(self, path: Path) -> Any:
        """The headings, and then the rows, of the one sheet that QGIS has written."""
        from osgeo import ogr

        with configured({"OGR_XLSX_HEADERS": "FORCE", "OGR_ODS_HEADERS": "FORCE"}):
            book = ogr.Open(str(path))
            sheet = book.GetLayer(0) if book is not None and book.GetLayerCount() else None
            fields = sheet.schema if sheet is not None else []
        yield [field.GetName() for field in fields]
        kinds = [field.GetType() for field in fields]
        for count, feature in enumerate(sheet if sheet is not None else ()):
            if count % 5000 == 0:
                checkpoint(self._monitor)
            yield [_value(feature, position, kind) for position, kind in enumerate(kinds)]


def _value(feature: Any, position: int, kind: int) -> object:
    from osgeo import ogr

    if kind not in (ogr.OFTDate, ogr.OFTDateTime) or not feature.IsFieldSetAndNotNull(position):
        return feature.GetField(position)
    year, month, day, hour, minute, second, _ = feature.GetFieldAsDateTime(position)
    if kind == ogr.OFTDate:
        return date(year, month, day)
    return datetime(year, month, day, hour, minute) + timedelta(seconds=round(second, 3))


def _format_of(path: Path) -> ModuleType:
    from ....core.tables.stores import ods_sheets, xlsx_sheets

    return ods_sheets if path.suffix.lower() == ".ods" else xlsx_sheets


@contextlib.contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError):
        raise InputError(
            f"A sheet cannot be added to '{path.name}', because it is damaged or has a password. "
            "Choose another file."
        ) from None
