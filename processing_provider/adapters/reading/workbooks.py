"""The sheets of workbooks and the tables of databases, read with GDAL."""

from __future__ import annotations

import contextlib
import re
import zipfile
from collections.abc import Collection, Generator, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from ....core.errors import InputError, listing
from ....core.tables.sheets.sheet import Sheet, in_chunks
from ...job import Job
from ..gdal_settings import gdal_options

_MOST_UNPACKED_BYTES = 500_000_000
_WORKBOOK_DRIVERS = ("XLSX", "XLS", "ODS")
# GDAL would guess the headings and types from the first rows, which may be a title.
_CELLS_AS_TEXT = {
    f"OGR_{driver}_{option}": value
    for driver in _WORKBOOK_DRIVERS
    for option, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
_GDAL_DATE = re.compile(r"\d{4}/\d\d/\d\d")  # "2024/01/31", which a time may follow
_DAYS_FROM_1900_TO_1904_SYSTEM = 1462
_TYPED_DATE = re.compile(rb">(\d{4}/\d\d/\d\d[^<]*)</(?:\w+:)?t>")  # in the XML of a text cell


class _DateText(NamedTuple):
    """How GDAL's text for a date is corrected: by a `shift`, unless it was `typed` as text."""

    shift: timedelta
    typed: Collection[str]


@contextlib.contextmanager
def open_workbook(job: Job, path: Path, sheet_name: str) -> Iterator[Sheet]:
    """Open the sheet or table of this name or number, or else the only one with data."""
    from osgeo import ogr

    _check_unpacked_size(path)
    date_shift = _date_shift(path)
    with gdal_options(_CELLS_AS_TEXT):
        try:
            source = ogr.Open(str(path))
        except RuntimeError:
            source = None
        # Newer GDAL opens any bytes that are named .csv.
        if source is None or not source.GetLayerCount() or source.GetDriver().GetName() == "CSV":
            raise _unreadable_error(path)
        layer = _choose_sheet(
            job,
            path,
            sheet_name.strip(),
            [source.GetLayer(n) for n in range(source.GetLayerCount())],
        )
        job.staging.protect(path, layer.GetName())
        is_database = source.GetDriver().GetName() not in _WORKBOOK_DRIVERS
        rows = _rows(
            layer, is_database, _DateText(date_shift, _typed_dates(path) if date_shift else ())
        )
        try:
            yield Sheet(path.name, in_chunks(enumerate(rows, 1)), day_shift=date_shift.days)
        finally:
            rows.close()
            del layer, source  # This closes the file, even if an error keeps this frame.


def _rows(layer: Any, is_database: bool, date_text: _DateText) -> Generator[list[str], None, None]:
    names = [field.GetName() for field in layer.schema]
    if is_database:  # It keeps its headings apart from its rows.
        yield names
    positions = range(len(names))
    for feature in layer:
        # GDAL's own text for a database's real numbers would round them.
        cells = map(feature.GetField if is_database else feature.GetFieldAsString, positions)
        yield [_cell_text(cell, date_text) for cell in cells]


def _choose_sheet(job: Job, path: Path, wanted: str, layers: list[Any]) -> Any:
    loose_names = [layer.GetName().strip().lower() for layer in layers]
    if wanted.lower() in loose_names:
        return layers[loose_names.index(wanted.lower())]
    if wanted.isdecimal() and 0 < int(wanted) <= len(layers):
        return layers[int(wanted) - 1]
    with_data = [layer for layer in layers if layer.GetFeatureCount()]
    if not with_data:
        raise InputError(f"'{path.name}' is empty. Check that it is the right file.")
    if wanted or len(with_data) > 1:
        problem = f"no sheet '{wanted}'" if wanted else "several sheets"
        choices = listing((layer.GetName() for layer in with_data), 30)
        where = (
            f"For {job.label('SHEET')}"
            if job.declares("SHEET")
            else "With |layername= after its path"
        )
        raise InputError(f"'{path.name}' has {problem}. {where}, choose from: {choices}.")
    return with_data[0]


def _cell_text(cell: Any, date_text: _DateText) -> str:
    """A cell as text. A date becomes year-month-day."""
    word = "" if cell is None else str(cell)
    if not (match := _GDAL_DATE.match(word)):
        return word
    with contextlib.suppress(ValueError):
        day = date.fromisoformat(match[0].replace("/", "-"))
        if word not in date_text.typed:
            day += date_text.shift
        return day.isoformat() + word[match.end() :]
    return word


def _check_unpacked_size(path: Path) -> None:
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as packed:
        if sum(member.file_size for member in packed.infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(
                f"'{path.name}' unpacks to over {_MOST_UNPACKED_BYTES / 1e6:,.0f} MB, which is the "
                "limit. Split it."
            )


def _date_shift(path: Path) -> timedelta:
    """The shift that corrects a workbook's dates, which is usually zero.

    Excel on old Macs counted days from 1904, which GDAL overlooks.
    """
    with contextlib.suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as packed:
        if re.search(rb'date1904="(1|true)"', packed.read("xl/workbook.xml")):
            return timedelta(days=_DAYS_FROM_1900_TO_1904_SYSTEM)
    return timedelta()


def _typed_dates(path: Path) -> set[str]:
    """The texts in an XLSX file that look just as GDAL spells a date."""
    with zipfile.ZipFile(path) as packed:
        parts = (packed.read(name) for name in packed.namelist() if name.endswith(".xml"))
        return {text.decode() for part in parts for text in _TYPED_DATE.findall(part)}


def _unreadable_error(path: Path) -> InputError:
    if path.suffix.lower() in (".mdb", ".accdb"):
        return InputError(
            f"GDAL finds no tables in '{path.name}'. Either it is damaged, or there is no ODBC driver "
            "for Access: the Access Database Engine on Windows, or MDB Tools elsewhere. "
            "Install that, or export the table as CSV."
        )
    return InputError(
        f"'{path.name}' is neither text nor a workbook that can be read. If it is damaged or has a password, "
        "save it again as XLSX or CSV."
    )
