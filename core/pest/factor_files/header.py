"""The layout of PEST's three forms of factor file, and the header that comes before their records.

A record holds the weights of one target. Targets and sources count from 1.

The binary and text forms, which are those of pypestutils:

    code                          (2dko, 2dks, 3dko or 3dks: ordinary or simple kriging in 2-D or 3-D)
    source_count target_count
    target pair_count mean_weight source weight source weight ...             (for each record)

The binary form is little-endian, with a code of 20 bytes, int32 numbers and float32 weights.

A file of structural overlays has the code 2dbl, and the number of records as a third count. Its
mean weights are 0, and in the binary form the weights of its pairs are float64.

The classic form, which is PPK2FAC's, is text:

    the name of the pilot-point file
    the name of the zone file
    columns rows [layers]
    source_count
    a line with the name of each source
    target log_flag pair_count constant source weight source weight ...       (for each record)

Its constant is the mean's weight times the mean. In 3-D, a logarithmic one is a natural logarithm.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TextIO

from ...errors import InputError
from ...tables.text import Line, clean_text, split_line
from ..names import check_pest_names

PAIRS_PER_LINE = 1000  # The text form wraps a longer record.
_BINARY_HEADER = struct.Struct("<20sii")
_RECORD_COUNT = struct.Struct("<i")
_CODE = re.compile(r"(?P<dimensions>[23])d(?P<method>ks|ko|bl)")
_SIMPLE_KRIGING = "ks"
_ORDINARY_KRIGING = "ko"
_OVERLAY = "bl"
_MOST_LINE_LENGTH = 10_000


class FactorFormat(IntEnum):
    BINARY = 0
    TEXT = 1
    CLASSIC = 2  # PPK2FAC's


@dataclass(frozen=True)
class FactorHeader:
    """What a factor file says before its records.

    Only the classic form has `names`, `shape` (columns, rows, and layers in 3-D) and file names.
    Only the other forms say whether the kriging was `simple_kriging`: the classic one has the mean built in.
    Only a file of structural overlays counts its records.
    """

    file_format: FactorFormat
    source_count: int
    target_count: int
    dimensions: int = 2
    simple_kriging: bool = False
    names: Sequence[str] = ()
    shape: tuple[int, ...] = ()
    points_file: str = "pilot_points.dat"
    zones_file: str = "zones.inf"
    overlay_records: int | None = None

    @property
    def is_overlay(self) -> bool:
        """Whether the file holds the factors of structural overlays, and not those of kriging."""
        return self.overlay_records is not None

    def encode(self) -> bytes:
        """The header as it is written in the file."""
        if self.file_format == FactorFormat.CLASSIC:
            check_pest_names(self.names)
            shape = " ".join(map(str, self.shape))
            lines = [self.points_file, self.zones_file, shape, str(self.source_count), *self.names]
            return "".join(f"{line}\n" for line in lines).encode()
        counts = [self.source_count, self.target_count]
        if self.overlay_records is None:
            code = (
                f"{self.dimensions}d{_SIMPLE_KRIGING if self.simple_kriging else _ORDINARY_KRIGING}"
            )
        else:
            code = f"2d{_OVERLAY}"
            counts.append(self.overlay_records)
        if self.file_format == FactorFormat.BINARY:
            return struct.pack(f"<20s{len(counts)}i", code.ljust(20).encode(), *counts)
        counts_line = "".join(f"{count:10d}" for count in counts)
        return f"{code}\n{counts_line}\n".encode()


def parse_binary_header(first_bytes: bytes, file_name: str) -> FactorHeader:
    if len(first_bytes) < _BINARY_HEADER.size + _RECORD_COUNT.size:
        raise _not_a_factor_file(file_name)
    code_bytes, source_count, target_count = _BINARY_HEADER.unpack_from(first_bytes)
    code = _CODE.fullmatch(code_bytes.decode("latin-1").strip(" \0").lower())
    if code is None or source_count < 1 or target_count < 1:
        raise _not_a_factor_file(file_name)
    header = _coded_header(FactorFormat.BINARY, code, source_count, target_count)
    if code["method"] != _OVERLAY:
        return header
    (record_count,) = _RECORD_COUNT.unpack_from(first_bytes, _BINARY_HEADER.size)
    return replace(header, overlay_records=record_count)


def parse_text_header(stream: TextIO, file_name: str) -> FactorHeader:
    """Read the header of the text or the classic form, and leave the stream at the first record."""
    lines = _HeaderLines(stream, file_name)
    first_text = ""
    while not first_text:
        first_text = lines.next_text()
    words = split_line(first_text)
    code = _CODE.fullmatch(words[0].lower()) if words else None
    if code is None:
        return _parse_classic_header(lines, points_file=first_text)
    counts_line = lines.next_words()
    source_count = counts_line.integer(0, "the number of points")
    target_count = counts_line.integer(1, "the number of targets")
    header = _coded_header(FactorFormat.TEXT, code, source_count, target_count)
    if code["method"] != _OVERLAY:
        return header
    return replace(header, overlay_records=counts_line.integer(2, "the number of records", 0))


def _coded_header(
    file_format: FactorFormat, code: re.Match[str], source_count: int, target_count: int
) -> FactorHeader:
    simple = code["method"] == _SIMPLE_KRIGING
    return FactorHeader(file_format, source_count, target_count, int(code["dimensions"]), simple)


class _HeaderLines:
    """Hands out a header's lines in turn, without reading ahead into the records."""

    def __init__(self, stream: TextIO, file_name: str) -> None:
        self._stream = stream
        self.file_name = file_name
        self._row = 0

    def next_text(self) -> str:
        """The next line, even if it is empty."""
        self._row += 1
        if not (text := self._stream.readline(_MOST_LINE_LENGTH)):
            raise _not_a_factor_file(self.file_name)
        return clean_text(text).strip()

    def next_words(self) -> Line:
        """The next line that holds any words."""
        words: list[str] = []
        while not words:
            words = split_line(self.next_text())
        return Line(self.file_name, self._row, words)


def _parse_classic_header(lines: _HeaderLines, points_file: str) -> FactorHeader:
    zones_file = lines.next_text()
    shape_line = lines.next_words()
    dimensions = len(shape_line.words)
    if dimensions not in (2, 3) or not all(word.isdecimal() for word in shape_line.words):
        raise _not_a_factor_file(lines.file_name)
    shape = tuple(shape_line.integer(axis, "a size of the grid") for axis in range(dimensions))
    source_count = lines.next_words().integer(0, "the number of points")
    return FactorHeader(
        FactorFormat.CLASSIC,
        source_count,
        math.prod(shape),
        dimensions,
        names=[lines.next_words().words[0] for _ in range(source_count)],
        shape=shape,
        points_file=points_file,
        zones_file=zones_file,
    )


def _not_a_factor_file(file_name: str) -> InputError:
    return InputError(
        f"'{file_name}' is not a factor file, or is cut off within its header. Give a file in "
        "PEST's binary, text or classic PPK2FAC form."
    )
