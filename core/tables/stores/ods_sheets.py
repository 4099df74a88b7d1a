"""Puts a sheet into an OpenDocument workbook, whose other sheets and styles stay as they are."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from .packed_xml import XmlDocument, XmlElement, escape_text, opening_tag, repack

_CONTENT = "content.xml"
_NAMESPACES = {
    f"xmlns:{name}": f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"
    for name in ("office", "table", "text")
}


def sheet_names(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as book:
        _, sheets = _read_content(book)
        return [_sheet_name(sheet) for sheet in sheets]


def put_sheet(old_path: Path, name: str, rows: Iterable[Sequence[object]], new_path: Path) -> None:
    """Copy a workbook to `new_path`, with these rows in the sheet `name`, which may be new."""
    with zipfile.ZipFile(old_path) as book:
        content, sheets = _read_content(book)
        if namesakes := [sheet for sheet in sheets if _sheet_name(sheet).lower() == name.lower()]:
            content.replace(namesakes[0], _sheet_xml(_sheet_name(namesakes[0]), rows))
        else:
            content.insert_after(sheets[-1], _sheet_xml(name, rows))
        repack(book, {_CONTENT: [content.edited_bytes()]}, new_path)


def _read_content(book: zipfile.ZipFile) -> tuple[XmlDocument, list[XmlElement]]:
    content = XmlDocument(book.read(_CONTENT), depth=4)  # root, body, spreadsheet, table
    return content, content.children("spreadsheet", "table")


def _sheet_name(sheet: XmlElement) -> str:
    return sheet.attributes[f"{sheet.prefix}name"]


def _sheet_xml(name: str, rows: Iterable[Sequence[object]]) -> str:
    row_elements, width = [], 1
    for row in rows:
        row_elements.append(
            f"<table:table-row>{''.join(map(_cell_xml, row or [None]))}</table:table-row>"
        )
        width = max(width, len(row))
    return (
        opening_tag("table:table", {**_NAMESPACES, "table:name": name})
        + f'><table:table-column table:number-columns-repeated="{width}"/>'
        + "".join(row_elements)
        + "</table:table>"
    )


def _cell_xml(value: object) -> str:
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, (int, float)) and math.isfinite(value):
        value_type = f'"float" office:value="{value!r}"'
    elif isinstance(value, date):
        value_type = f'"date" office:date-value="{value.isoformat()}"'
    else:
        value_type = '"string"'
    text = "".join(f"<text:p>{escape_text(line)}</text:p>" for line in str(value).split("\n"))
    return f"<table:table-cell office:value-type={value_type}>{text}</table:table-cell>"
