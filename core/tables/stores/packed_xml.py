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
from typing import NamedTuple
from xml.parsers import expat

# One whole tag, whose quoted values may hold ">": <sheet name="a > b"/> or </sheets>.
_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")
# The characters that XML forbids: control codes other than tabs and line ends, U+FFFE and U+FFFF.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass
class XmlElement:
    """An element, and the positions in the document's bytes where it starts and ends."""

    tag: str  # such as "table:row", whose `prefix` is "table:" and whose `name` is "row"
    attributes: dict[str, str]
    parent: str  # its name, without a prefix
    start: int
    content_start: int  # just after the opening tag
    end: int = 0

    @property
    def name(self) -> str:
        return self.tag.rpartition(":")[2]

    @property
    def prefix(self) -> str:
        return self.tag.removesuffix(self.name)


class _Edit(NamedTuple):
    """Text that replaces the document's bytes from `start` up to `end`."""

    start: int
    end: int
    text: str


class XmlDocument:
    """An XML document whose `elements`, down to a `depth`, can be edited without rewriting the rest.

    Edits must not overlap, and do not change `elements`. Bad XML raises `ValueError`.
    """

    def __init__(self, data: bytes, depth: int) -> None:
        self._data = data
        self._edits: list[_Edit] = []
        self.elements: list[XmlElement] = []
        parser = expat.ParserCreate()
        open_elements: list[XmlElement | None] = []  # None for each that lies too deep

        def on_start(tag: str, attributes: dict[str, str]) -> None:
            element = None
            if len(open_elements) < depth:
                parent = open_elements[-1].name if open_elements and open_elements[-1] else ""
                start = parser.CurrentByteIndex
                element = XmlElement(tag, attributes, parent, start, self._after_tag(start))
                self.elements.append(element)
            open_elements.append(element)

        def on_end(_: str) -> None:
            if element := open_elements.pop():
                if data.endswith(b"/>", 0, element.content_start):
                    element.end = element.content_start
                else:
                    element.end = self._after_tag(parser.CurrentByteIndex)

        parser.StartElementHandler = on_start
        parser.EndElementHandler = on_end
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            raise ValueError(str(error)) from None

    def children(self, parent: str, name: str) -> list[XmlElement]:
        """The elements of one name whose parent has another. Prefixes do not count."""
        return [child for child in self.elements if (child.parent, child.name) == (parent, name)]

    def replace(self, element: XmlElement, text: str) -> None:
        self._edits.append(_Edit(element.start, element.end, text))

    def insert_after(self, element: XmlElement, text: str) -> None:
        self._edits.append(_Edit(element.end, element.end, text))

    def set_attribute(self, element: XmlElement, name: str, value: object) -> None:
        opening = opening_tag(element.tag, {**element.attributes, name: value})
        self_closing = element.end == element.content_start
        bracket = "/>" if self_closing else ">"
        self._edits.append(_Edit(element.start, element.content_start, opening + bracket))

    def edited_bytes(self) -> bytes:
        """The document with all edits made. Insertions at one place keep their order."""
        pieces = []
        copied_to = 0
        for edit in sorted(self._edits, key=lambda edit: (edit.start, edit.end)):
            pieces += [self._data[copied_to : edit.start], edit.text.encode()]
            copied_to = edit.end
        return b"".join([*pieces, self._data[copied_to:]])

    def _after_tag(self, start: int) -> int:
        if (tag := _TAG.match(self._data, start)) is None:
            raise ValueError("the XML is not in UTF-8")
        return tag.end()


def escape_text(text: str) -> str:
    """Text made safe for XML. Characters that XML cannot hold are dropped."""
    return html.escape(_NOT_IN_XML.sub("", text))


def opening_tag(tag: str, attributes: Mapping[str, object]) -> str:
    """An opening tag without its last bracket, so that the caller can add ">" or "/>"."""
    return f"<{tag}" + "".join(
        f' {key}="{escape_text(str(value))}"' for key, value in attributes.items()
    )


def repack(
    book: zipfile.ZipFile, changed: Mapping[str, Iterable[bytes] | None], path: Path
) -> None:
    """Copy an archive, with some members replaced or added, and those that are None left out."""
    old = {member.filename: member for member in book.infolist()}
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
