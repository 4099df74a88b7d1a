"""Puts a sheet into an OpenDocument workbook, whose other sheets and styles stay as they are."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from .packed_xml import Document, Element, escaped, opening_tag, repack

_CONTENT = "content.xml"
_NAMESPACES = {
    f"xmlns:{name}": f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"
    for name in ("office", "table", "text")
}


def sheet_names(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as book:
        return [_name(sheet) for sheet in _read(book)[1]]


def put_sheet(old: Path, name: str, rows: Iterable[Sequence[object]], new: Path) -> None:
    """Write to `new` the workbook `old`, with these rows in its sheet of that name."""
    with zipfile.ZipFile(old) as book:
        content, sheets = _read(book)
        if same := [sheet for sheet in sheets if _name(sheet).lower() == name.lower()]:
            content.replace(same[0], _sheet_xml(_name(same[0]), rows))
        else:
            content.insert_after(sheets[-1], _sheet_xml(name, rows))
        repack(book, {_CONTENT: [content.edited()]}, new)


def _read(book: zipfile.ZipFile) -> tuple[Document, list[Element]]:
    content = Document(book.read(_CONTENT), 4)
    return content, content.children("spreadsheet", "table")


def _name(sheet: Element) -> str:
    return sheet.attributes[f"{sheet.prefix}name"]


def _sheet_xml(name: str, rows: Iterable[Sequence[object]]) -> str:
    lines, width = [], 1
    for row in rows:
        lines.append(f"<table:table-row>{''.join(map(_cell, row or [None]))}</table:table-row>")
        width = max(width, len(row))
    return (
        opening_tag("table:table", {**_NAMESPACES, "table:name": name})
        + f'><table:table-column table:number-columns-repeated="{width}"/>'
        + "".join(lines)
        + "</table:table>"
    )


def _cell(value: object) -> str:
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, (int, float)) and math.isfinite(value):
        kind = f'"float" office:value="{value!r}"'
    elif isinstance(value, date):
        kind = f'"date" office:date-value="{value.isoformat()}"'
    else:
        kind = '"string"'
    text = "".join(f"<text:p>{escaped(line)}</text:p>" for line in str(value).split("\n"))
    return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"
