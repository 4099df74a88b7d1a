"""Puts a sheet into an Excel workbook, whose other sheets, formats and charts stay as they are.

A workbook is a zip archive of XML files, which the format calls parts. A part refers to others
through the relationships in its own .rels part.
"""

from __future__ import annotations

import functools
import itertools
import math
import posixpath
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

from ...errors import InputError
from ...runtime.paths import name_candidates
from ..events import DAY_ZERO
from .packed_xml import XmlDocument, XmlElement, escape_text, opening_tag, repack

_MOST_ROWS = 1_048_576
# Excel has no dates before 1900, and takes that year for a leap year.
_EARLIEST_DATE = datetime(1900, 3, 1)
_SHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
# Excel's built-in formats, which it shows in the reader's own order of day and month.
_DATE_FORMATS = {date: "14", datetime: "22"}


def sheet_names(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as book:
        return [sheet.attributes["name"] for sheet in _Workbook(book).sheets]


def put_sheet(old_path: Path, name: str, rows: Iterable[Sequence[object]], new_path: Path) -> None:
    """Copy a workbook to `new_path`, with these rows in the sheet `name`, which may be new."""
    with zipfile.ZipFile(old_path) as book:
        workbook = _Workbook(book)
        namesakes = [
            sheet for sheet in workbook.sheets if sheet.attributes["name"].lower() == name.lower()
        ]
        sheet_part = workbook.clear_sheet(namesakes[0]) if namesakes else workbook.add_sheet(name)
        sheet_xml = _sheet_xml(workbook.namespace, rows, workbook.date_styles())
        edited = {part: [document.edited_bytes()] for part, document in workbook.parts.items()}
        dropped = dict.fromkeys(workbook.dropped_parts)
        repack(book, {**edited, **dropped, sheet_part: sheet_xml}, new_path)


class _Workbook:
    """The parts of a workbook that list its sheets, opened for editing."""

    def __init__(self, book: zipfile.ZipFile) -> None:
        self._book = book
        self.parts: dict[str, XmlDocument] = {}
        self.dropped_parts: list[str] = []
        package = XmlDocument(book.read("_rels/.rels"), depth=2)
        (main_link,) = (
            link
            for link in package.children("Relationships", "Relationship")
            if link.attributes["Type"].endswith("/officeDocument")
        )
        # The namespaces are the file's own, since the format has two sets of them.
        self._link_namespace = main_link.attributes["Type"].removesuffix("/officeDocument")
        main_part = main_link.attributes["Target"].lstrip("/")
        self._folder = posixpath.dirname(main_part)
        self._main = self._open(main_part)
        self._relationships = self._open(_relationships_part(main_part))
        self._content_types = self._open("[Content_Types].xml")
        self._links = self._relationships.children("Relationships", "Relationship")
        self.sheets = self._main.children("sheets", "sheet")
        root = self._main.elements[0]
        self.namespace = root.attributes[f"xmlns:{root.prefix[:-1]}" if root.prefix else "xmlns"]

    def add_sheet(self, name: str) -> str:
        """List a new sheet after the others, and return the name of the part that must hold it."""
        taken_parts = {part.lower() for part in self._book.namelist()}
        targets = (f"worksheets/sheet{number}.xml" for number in itertools.count(1))
        target = next(
            file
            for file in targets
            if posixpath.join(self._folder, file).lower() not in taken_parts
        )
        part = posixpath.join(self._folder, target)
        taken_ids = {link.attributes["Id"] for link in self._links}
        link_id = next(key for key in name_candidates("rIdSheet") if key not in taken_ids)
        sheet_id = 1 + max(int(sheet.attributes["sheetId"]) for sheet in self.sheets)
        entry = {
            "name": name,
            "sheetId": sheet_id,
            "xmlns:r": self._link_namespace,
            "r:id": link_id,
        }
        link = {"Id": link_id, "Type": f"{self._link_namespace}/worksheet", "Target": target}
        content_type = {"PartName": f"/{part}", "ContentType": _SHEET_TYPE}
        _add_sibling(self._main, self.sheets[-1], "sheet", entry)
        _add_sibling(self._relationships, self._links[-1], "Relationship", link)
        _add_sibling(
            self._content_types, self._content_types.elements[-1], "Override", content_type
        )
        return part

    def clear_sheet(self, sheet: XmlElement) -> str:
        """Drop what depends on a sheet's old cells, and return the name of its part.

        The sheet keeps its place, so formulas in other sheets still find it.
        """
        (link_id,) = (value for name, value in sheet.attributes.items() if name.endswith(":id"))
        (link,) = (link for link in self._links if link.attributes["Id"] == link_id)
        if not link.attributes["Type"].endswith("/worksheet"):
            raise InputError(f"The sheet '{sheet.attributes['name']}' is a chart. Name another.")
        self.dropped_parts.append(_relationships_part(self._part_of(link)))
        # Excel calls a file damaged if its list of formulas names one that is gone.
        for chain in self._links_to("calcChain"):
            self.dropped_parts.append(self._part_of(chain))
            self._relationships.replace(chain, "")
            for content_type in self._content_types.children("Types", "Override"):
                if content_type.attributes["PartName"] == f"/{self._part_of(chain)}":
                    self._content_types.replace(content_type, "")
        for calculation in self._main.children("workbook", "calcPr"):
            self._main.set_attribute(calculation, "fullCalcOnLoad", 1)
        return self._part_of(link)

    def date_styles(self) -> dict[type, int]:
        """The number of a cell format for each type of date. Those that are missing are added.

        A type that gets no number here is written as text.
        """
        style_numbers: dict[type, int] = {}
        settings = self._main.children("workbook", "workbookPr")
        # Old Macs count days from 1904, which Excel heeds and GDAL does not. Text is right in both.
        if any(setting.attributes.get("date1904") in ("1", "true") for setting in settings):
            return style_numbers
        for link in self._links_to("styles"):
            styles = self._open(self._part_of(link))
            if not (format_elements := styles.children("cellXfs", "xf")):
                continue
            formats = [element.attributes for element in format_elements]
            for date_type, format_id in _DATE_FORMATS.items():
                default_look = dict.fromkeys(("fontId", "fillId", "borderId"), "0")
                date_format = {"numFmtId": format_id, **default_look, "applyNumberFormat": "1"}
                if date_format not in formats:
                    formats.append(date_format)
                    _add_sibling(styles, format_elements[-1], "xf", date_format)
                style_numbers[date_type] = formats.index(date_format)
            styles.set_attribute(styles.children("styleSheet", "cellXfs")[0], "count", len(formats))
        return style_numbers

    def _open(self, part: str) -> XmlDocument:
        self.parts[part] = XmlDocument(self._book.read(part), depth=3)
        return self.parts[part]

    def _links_to(self, kind: str) -> list[XmlElement]:
        return [link for link in self._links if link.attributes["Type"].endswith(f"/{kind}")]

    def _part_of(self, link: XmlElement) -> str:
        path = posixpath.join("/", self._folder, link.attributes["Target"])
        return posixpath.normpath(path).lstrip("/")


def _relationships_part(part: str) -> str:
    return posixpath.join(posixpath.dirname(part), "_rels", f"{posixpath.basename(part)}.rels")


def _add_sibling(document: XmlDocument, after: XmlElement, name: str, attributes: dict) -> None:
    document.insert_after(after, opening_tag(after.prefix + name, attributes) + "/>")


def _sheet_xml(
    namespace: str, rows: Iterable[Sequence[object]], styles: dict[type, int]
) -> Iterator[bytes]:
    yield b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    yield f'<worksheet xmlns="{namespace}">'.encode()
    for number, row in enumerate(rows, 1):
        if number > _MOST_ROWS:
            raise InputError(f"An Excel sheet holds {_MOST_ROWS:,} rows. Save the table as .gpkg.")
        if number == 1:  # In the usual width, Excel shows a date and time as ####.
            widths = f'<col min="1" max="{max(len(row), 1)}" width="17" customWidth="1"/>'
            yield f"<cols>{widths}</cols><sheetData>".encode()
        cells = (
            f'<c r="{_column_letters(column)}{number}"{_cell_body(value, styles)}</c>'
            for column, value in enumerate(row)
            if value is not None
        )
        yield f'<row r="{number}">{"".join(cells)}</row>'.encode()
    yield b"</sheetData></worksheet>"


def _cell_body(value: object, styles: dict[type, int]) -> str:
    """The XML that follows a cell's address. Text is marked as such, so it never runs as a formula."""
    if isinstance(value, (int, float)) and math.isfinite(value):
        return f"><v>{value!r}</v>"
    if isinstance(value, date) and type(value) in styles:
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if moment >= _EARLIEST_DATE:
            serial_day = (moment - DAY_ZERO) / timedelta(days=1)
            return f' s="{styles[type(value)]}"><v>{serial_day!r}</v>'
    return f' t="inlineStr"><is><t xml:space="preserve">{escape_text(str(value))}</t></is>'


@functools.cache
def _column_letters(column: int) -> str:
    """The letters of a column: A for 0, Z for 25 and AA for 26."""
    higher, last = divmod(column, 26)
    return (_column_letters(higher - 1) if higher else "") + chr(ord("A") + last)
