"""What a factor file says before its records, in each of PEST's three forms."""

from __future__ import annotations

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TextIO

from ...errors import InputError
from ...tables.text import Line, clean, split_line
from ..names import check_pest_names

_BINARY_HEADER = struct.Struct("<20sii")
_RECORD_COUNT = struct.Struct("<i")
_CODE = re.compile(r"([23])d(ks|ko|bl)")


class FactorFormat(IntEnum):
    BINARY = 0
    TEXT = 1
    CLASSIC = 2  # PPK2FAC's


@dataclass(frozen=True)
class FactorHeader:
    """Only the classic form has `names`, `shape` (columns, rows, and layers in 3-D) and file names.

    Only the others say whether the kriging was `simple`: the classic one has the mean built in.
    Only a file of structural overlays counts its records.
    """

    form: FactorFormat
    source_count: int
    target_count: int
    dimensions: int = 2
    simple: bool = False
    names: Sequence[str] = ()
    shape: tuple[int, ...] = ()
    points_file: str = "pilot_points.dat"
    zones_file: str = "zones.inf"
    overlay_records: int | None = None

    @property
    def overlay(self) -> bool:
        return self.overlay_records is not None

    def encode(self) -> bytes:
        code = "2dbl" if self.overlay else f"{self.dimensions}dk{'s' if self.simple else 'o'}"
        counts = [self.source_count, self.target_count, *[self.overlay_records] * self.overlay]
        if self.form == FactorFormat.BINARY:
            return struct.pack(f"<20s{len(counts)}i", code.ljust(20).encode(), *counts)
        if self.form == FactorFormat.TEXT:
            return f"{code}\n{''.join(f'{count:10d}' for count in counts)}\n".encode()
        check_pest_names(self.names)
        shape = " ".join(map(str, self.shape))
        lines = [self.points_file, self.zones_file, shape, str(self.source_count), *self.names]
        return "".join(f"{line}\n" for line in lines).encode()


def parse_binary_header(start: bytes, file: str) -> FactorHeader:
    if len(start) < _BINARY_HEADER.size + _RECORD_COUNT.size:
        raise not_factors(file)
    code, sources, targets = _BINARY_HEADER.unpack_from(start)
    match = _CODE.fullmatch(code.decode("latin-1").strip(" \0").lower())
    if match is None or sources < 1 or targets < 1:
        raise not_factors(file)
    header = FactorHeader(FactorFormat.BINARY, sources, targets, int(match[1]), match[2] == "ks")
    if match[2] != "bl":
        return header
    return replace(header, overlay_records=_RECORD_COUNT.unpack_from(start, _BINARY_HEADER.size)[0])


def parse_text_header(stream: TextIO, file: str) -> FactorHeader:
    """Leaves the stream at the first record."""
    row = 0

    def next_text() -> str:
        nonlocal row
        row += 1
        if not (text := stream.readline(10_000)):
            raise not_factors(file)
        return clean(text).strip()

    def next_line() -> Line:
        while not (words := split_line(next_text())):
            pass
        return Line(file, row, words)

    while not (first := next_text()):
        pass
    if match := _CODE.fullmatch("".join(split_line(first)[:1]).lower()):
        sizes = next_line()
        counts = sizes.integer(0, "the number of points"), sizes.integer(1, "the number of targets")
        records = sizes.integer(2, "the number of records", 0) if match[2] == "bl" else None
        return FactorHeader(
            FactorFormat.TEXT, *counts, int(match[1]), match[2] == "ks", overlay_records=records
        )
    zones_file, sizes = next_text(), next_line()
    if len(sizes.words) not in (2, 3) or not all(word.isdecimal() for word in sizes.words):
        raise not_factors(file)
    shape = tuple(sizes.integer(axis, "a size of the grid") for axis in range(len(sizes.words)))
    names = [next_line().words[0] for _ in range(next_line().integer(0, "the number of points"))]
    cells = shape[0] * shape[1] * (shape[2] if len(shape) == 3 else 1)
    return FactorHeader(
        FactorFormat.CLASSIC, len(names), cells, len(shape), False, names, shape, first, zones_file
    )


def not_factors(file: str) -> InputError:
    return InputError(
        f"'{file}' is not a factor file, or is cut off within its header. Give a file in "
        "PEST's binary, text or classic PPK2FAC form."
    )
