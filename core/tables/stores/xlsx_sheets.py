"""Puts a sheet into an Excel workbook, whose other sheets, formats and charts stay as they are."""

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
from ...runtime.paths import numbered
from .packed_xml import Document, Element, escaped, opening_tag, repack

_MOST_ROWS = 1_048_576
_DAY_ZERO = datetime(1899, 12, 30)
_SHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
# Excel's built-in formats, which it shows in the reader's own order of day and month.
_DATE_FORMATS = {date: "14", datetime: "22"}


def sheet_names(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as book:
        return [sheet.attributes["name"] for sheet in _Workbook(book).sheets]


def put_sheet(old: Path, name: str, rows: Iterable[Sequence[object]], new: Path) -> None:
    """Write to `new` the workbook `old`, with these rows in its sheet of that name."""
    with zipfile.ZipFile(old) as book:
        workbook = _Workbook(book)
        same = [each for each in workbook.sheets if each.attributes["name"].lower() == name.lower()]
        part = workbook.empty_sheet(same[0]) if same else workbook.add_sheet(name)
        sheet = _sheet_xml(workbook.namespace, rows, workbook.date_styles())
        edited = {each: [document.edited()] for each, document in workbook.parts.items()}
        repack(book, {**edited, **dict.fromkeys(workbook.dropped), part: sheet}, new)


class _Workbook:
    """The parts that list the sheets, which are found through the package's relationships."""

    def __init__(self, book: zipfile.ZipFile) -> None:
        self._book = book
        self.parts: dict[str, Document] = {}
        self.dropped: list[str] = []
        root = Document(book.read("_rels/.rels"), 2).children("Relationships", "Relationship")
        (main,) = (each for each in root if each.attributes["Type"].endswith("/officeDocument"))
        self._link_kinds = main.attributes["Type"].removesuffix("/officeDocument")
        path = main.attributes["Target"].lstrip("/")
        self._folder = posixpath.dirname(path)
        self._main, self._relations = self._open(path), self._open(_relations_of(path))
        self._types = self._open("[Content_Types].xml")
        self._links = self._relations.children("Relationships", "Relationship")
        self.sheets = self._main.children("sheets", "sheet")
        top = self._main.elements[0]
        self.namespace = top.attributes[f"xmlns:{top.prefix[:-1]}" if top.prefix else "xmlns"]

    def add_sheet(self, name: str) -> str:
        """Returns the name of its part."""
        taken = {each.lower() for each in self._book.namelist()}
        files = (f"worksheets/sheet{number}.xml" for number in itertools.count(1))
        file = next(
            each for each in files if posixpath.join(self._folder, each).lower() not in taken
        )
        part = posixpath.join(self._folder, file)
        keys = {link.attributes["Id"] for link in self._links}
        key = next(each for each in numbered("rIdSheet") if each not in keys)
        number = 1 + max(int(each.attributes["sheetId"]) for each in self.sheets)
        entry = {"name": name, "sheetId": number, "xmlns:r": self._link_kinds, "r:id": key}
        link = {"Id": key, "Type": f"{self._link_kinds}/worksheet", "Target": file}
        kind = {"PartName": f"/{part}", "ContentType": _SHEET_TYPE}
        _append(self._main, self.sheets[-1], "sheet", entry)
        _append(self._relations, self._links[-1], "Relationship", link)
        _append(self._types, self._types.elements[-1], "Override", kind)
        return part

    def empty_sheet(self, sheet: Element) -> str:
        """It keeps its place, so formulas in other sheets still find it. Returns its part."""
        (key,) = (value for name, value in sheet.attributes.items() if name.endswith(":id"))
        (link,) = (each for each in self._links if each.attributes["Id"] == key)
        if not link.attributes["Type"].endswith("/worksheet"):
            raise InputError(f"The sheet '{sheet.attributes['name']}' is a chart. Name another.")
        self.dropped.append(_relations_of(self._part_of(link)))
        # Excel calls a file damaged if its list of formulas names one that is gone.
        for chain in self._links_to("calcChain"):
            self.dropped.append(self._part_of(chain))
            self._relations.replace(chain, "")
            for each in self._types.children("Types", "Override"):
                if each.attributes["PartName"] == f"/{self._part_of(chain)}":
                    self._types.replace(each, "")
        for calculation in self._main.children("workbook", "calcPr"):
            self._main.set_attribute(calculation, "fullCalcOnLoad", 1)
        return self._part_of(link)

    def date_styles(self) -> dict[type, int]:
        """The number of a cell format for each type of date. Those that are missing are added."""
        found: dict[type, int] = {}
        settings = self._main.children("workbook", "workbookPr")
        # Old Macs count days from 1904, which Excel heeds and GDAL does not. Text is right in both.
        if any(each.attributes.get("date1904") in ("1", "true") for each in settings):
            return found
        for link in self._links_to("styles"):
            styles = self._open(self._part_of(link))
            if not (formats := styles.children("cellXfs", "xf")):
                continue
            known = [each.attributes for each in formats]
            for kind, number in _DATE_FORMATS.items():
                plain = dict.fromkeys(("fontId", "fillId", "borderId"), "0")
                wanted = {"numFmtId": number, **plain, "applyNumberFormat": "1"}
                if wanted not in known:
                    known.append(wanted)
                    _append(styles, formats[-1], "xf", wanted)
                found[kind] = known.index(wanted)
            styles.set_attribute(styles.children("styleSheet", "cellXfs")[0], "count", len(known))
        return found

    def _open(self, part: str) -> Document:
        self.parts[part] = Document(self._book.read(part), 3)
        return self.parts[part]

    def _links_to(self, kind: str) -> list[Element]:
        return [each for each in self._links if each.attributes["Type"].endswith(f"/{kind}")]

    def _part_of(self, link: Element) -> str:
        path = posixpath.join("/", self._folder, link.attributes["Target"])
        return posixpath.normpath(path).lstrip("/")


def _relations_of(part: str) -> str:
    return posixpath.join(posixpath.dirname(part), "_rels", f"{posixpath.basename(part)}.rels")


def _append(document: Document, last: Element, name: str, attributes: dict) -> None:
    document.insert_after(last, opening_tag(last.prefix + name, attributes) + "/>")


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
            f'<c r="{_letters(column)}{number}"{_cell(value, styles)}</c>'
            for column, value in enumerate(row)
            if value is not None
        )
        yield f'<row r="{number}">{"".join(cells)}</row>'.encode()
    yield b"</sheetData></worksheet>"


def _cell(value: object, styles: dict[type, int]) -> str:
    """What follows a cell's address. Text is marked as such, so it never runs as a formula."""
    if isinstance(value, (int, float)) and math.isfinite(value):
        return f"><v>{value!r}</v>"
    if isinstance(value, date) and type(value) in styles:
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        # Excel has no earlier dates, and takes 1900 for a leap year.
        if moment >= datetime(1900, 3, 1):
            return f' s="{styles[type(value)]}"><v>{(moment - _DAY_ZERO) / timedelta(days=1)!r}</v>'
    return f' t="inlineStr"><is><t xml:space="preserve">{escaped(str(value))}</t></is>'


@functools.cache
def _letters(column: int) -> str:
    """A for 0, Z for 25 and AA for 26."""
    higher, last = divmod(column, 26)
    return (_letters(higher - 1) if higher else "") + chr(ord("A") + last)
