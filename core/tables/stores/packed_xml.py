"""Edits the XML inside a workbook, and leaves every other byte of it as it was.

A library that loads and saves a workbook drops whatever it does not know, such as charts.
"""

from __future__ import annotations

import html
import re
import shutil
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat

_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass
class Element:
    """`start` and `end` are positions in the document's bytes. The content starts at `inside`."""

    tag: str
    attributes: dict[str, str]
    parent: str  # its name, without a prefix
    start: int
    inside: int
    end: int = 0

    @property
    def name(self) -> str:
        return self.tag.rpartition(":")[2]

    @property
    def prefix(self) -> str:
        return self.tag.removesuffix(self.name)


class Document:
    """The elements down to a `depth`. Edits must not overlap. Bad XML raises `ValueError`."""

    def __init__(self, data: bytes, depth: int) -> None:
        self._data = data
        self._edits: list[tuple[int, int, str]] = []
        self.elements: list[Element] = []
        parser = expat.ParserCreate()
        enclosing: list[Element | None] = []

        def begin(tag: str, attributes: dict[str, str]) -> None:
            element = None
            if len(enclosing) < depth:
                parent = enclosing[-1].name if enclosing and enclosing[-1] else ""
                start = parser.CurrentByteIndex
                element = Element(tag, attributes, parent, start, self._after_tag(start))
                self.elements.append(element)
            enclosing.append(element)

        def end(_: str) -> None:
            if element := enclosing.pop():
                empty = data.endswith(b"/>", 0, element.inside)
                element.end = element.inside if empty else self._after_tag(parser.CurrentByteIndex)

        parser.StartElementHandler, parser.EndElementHandler = begin, end
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            raise ValueError(str(error)) from None

    def children(self, parent: str, name: str) -> list[Element]:
        return [each for each in self.elements if (each.parent, each.name) == (parent, name)]

    def replace(self, element: Element, text: str) -> None:
        self._edits.append((element.start, element.end, text))

    def insert_after(self, element: Element, text: str) -> None:
        self._edits.append((element.end, element.end, text))

    def set_attribute(self, element: Element, name: str, value: object) -> None:
        opening = opening_tag(element.tag, {**element.attributes, name: value})
        empty = element.end == element.inside
        self._edits.append((element.start, element.inside, opening + ("/>" if empty else ">")))

    def edited(self) -> bytes:
        pieces, done = [], 0
        for start, end, text in sorted(self._edits, key=lambda edit: edit[:2]):
            pieces += [self._data[done:start], text.encode()]
            done = end
        return b"".join([*pieces, self._data[done:]])

    def _after_tag(self, start: int) -> int:
        if (tag := _TAG.match(self._data, start)) is None:
            raise ValueError("the XML is not in UTF-8")
        return tag.end()


def escaped(text: str) -> str:
    return html.escape(_NOT_IN_XML.sub("", text))


def opening_tag(tag: str, attributes: Mapping[str, object]) -> str:
    """Without its closing bracket."""
    return f"<{tag}" + "".join(
        f' {key}="{escaped(str(value))}"' for key, value in attributes.items()
    )


def repack(
    book: zipfile.ZipFile, changed: Mapping[str, Iterable[bytes] | None], path: Path
) -> None:
    """Copy an archive, with some members replaced or added, and those that are None left out."""
    old = {each.filename: each for each in book.infolist()}
    with zipfile.ZipFile(path, "w") as packed:
        for name in {**old, **changed}:
            if (blocks := changed.get(name, ())) is None:
                continue
            member = zipfile.ZipInfo(name)
            member.compress_type = old[name].compress_type if name in old else zipfile.ZIP_DEFLATED
            with packed.open(member, "w") as file:
                if name in changed:
                    file.writelines(blocks)
                else:
                    with book.open(name) as source:
                        shutil.copyfileobj(source, file)
