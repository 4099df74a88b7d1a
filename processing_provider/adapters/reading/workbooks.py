"""The sheets of workbooks and the tables of databases, read with GDAL."""

from __future__ import annotations

import contextlib
import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ....core.errors import InputError, listing
from ....core.runtime.running import checkpoint
from ....core.tables.sheets.sheet import Sheet, tidy
from ....core.tables.text import Line
from ...job import Job
from ..gdal_settings import configured

_MOST_UNPACKED = 500_000_000
_WORKBOOKS = ("XLSX", "XLS", "ODS")
# GDAL would guess the headings and types from the first rows, which may be a title.
_CELLS_AS_TEXT = {
    f"OGR_{kind}_{option}": value
    for kind in _WORKBOOKS
    for option, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
_DATE = re.compile(r"\d{4}/\d\d/\d\d")


def read_workbook(job: Job, path: Path) -> Sheet:
    """That of the parameter `SHEET`, or the only one with data."""
    from osgeo import ogr

    _check_unpacked_size(path)
    shift = _date_shift(path)
    with configured(_CELLS_AS_TEXT):
        try:
            source = ogr.Open(str(path))
        except RuntimeError:
            source = None
        # Newer GDAL opens any bytes that are named .csv.
        if source is None or not source.GetLayerCount() or source.GetDriver().GetName() == "CSV":
            raise _unreadable(path)
        layer = _chosen(job, path, [source.GetLayer(n) for n in range(source.GetLayerCount())])
        job.staging.protect(path, layer.GetName())
        rows, names = [], [each.GetName() for each in layer.schema]
        if source.GetDriver().GetName() not in _WORKBOOKS:
            rows.append(Line(path.name, 1, names))
        for number, feature in enumerate(layer, len(rows) + 1):
            if number % 1_000 == 0:
                checkpoint(job.monitor)
            if any(words := [_word(feature.GetField(n), shift) for n in range(len(names))]):
                rows.append(Line(path.name, number, words))
    return Sheet(path.name, rows)


def _chosen(job: Job, path: Path, layers: list[Any]) -> Any:
    names, wanted = [layer.GetName() for layer in layers], job.text("SHEET").strip()
    plain = [name.strip().lower() for name in names]
    if wanted.lower() in plain:
        return layers[plain.index(wanted.lower())]
    if wanted.isdecimal() and 0 < int(wanted) <= len(layers):
        return layers[int(wanted) - 1]
    filled = [layer for layer in layers if layer.GetFeatureCount()]
    if not filled:
        raise InputError(f"'{path.name}' is empty. Check that it is the right file.")
    if wanted or len(filled) > 1:
        problem = f"no sheet '{wanted}'" if wanted else "several sheets"
        choices = listing((layer.GetName() for layer in filled), 30)
        raise InputError(
            f"'{path.name}' has {problem}. For {job.label('SHEET')}, choose from: {choices}."
        )
    return filled[0]


def _word(cell: Any, shift: timedelta) -> str:
    word = "" if cell is None else tidy(str(cell))
    if not _DATE.match(word):
        return word
    with contextlib.suppress(ValueError):
        return (datetime.strptime(word[:10], "%Y/%m/%d") + shift).date().isoformat() + word[10:]
    return word


def _check_unpacked_size(path: Path) -> None:
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as packed:
        if sum(each.file_size for each in packed.infolist()) > _MOST_UNPACKED:
            raise InputError(
                f"'{path.name}' unpacks to over {_MOST_UNPACKED / 1e6:,.0f} MB, which is the limit. Split it."
            )


def _date_shift(path: Path) -> timedelta:
    """Excel on old Macs counted days from 1904, which GDAL overlooks."""
    with contextlib.suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as packed:
        if re.search(rb'date1904="(1|true)"', packed.read("xl/workbook.xml")):
            return timedelta(days=1462)
    return timedelta()


def _unreadable(path: Path) -> InputError:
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
