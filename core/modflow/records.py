"""Finding the records of a result file, and with them its layout."""

from __future__ import annotations

import itertools
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from ..errors import InputError
from ..tables.fixed_width import field_width, numbers_in
from ..tables.text import parse_number

_LABEL = re.compile(rb" *[A-Za-z][ -~]*\0*")
_TEXT_HEADER = re.compile(
    r"\s*(\d+)\s+(\d+)\s+(\S+)\s+([\d.]+(?:[EeDd][+-]\d\d)?)\s*([A-Za-z].*?)\s+(\d+)\s+(\d+)\s+(-?\d+)\s*(\(.*)?"
)


class Layout(NamedTuple):
    kind: str  # array, transport, budget or text
    real: str = "f"  # struct's letter for single or double precision
    marked: bool = False  # whether Fortran wrapped each record in its length


class Record(NamedTuple):
    label: str
    step: int
    period: int
    sizes: tuple[int, int, int]  # as they are stored
    time: float | None = None
    period_time: float | None = None
    duration: float | None = None
    transport_step: int = 0
    method: int | None = None  # of a budget record
    names: tuple[str, ...] = ()  # model and package of the first ids, and of the second
    columns: tuple[str, ...] = ()  # auxiliary values
    offset: int = 0  # of the values
    length: int = 0  # the number of values or entries
    width: int = 0  # of a number in a text file

    @property
    def package(self) -> str:
        return self.names[3] if self.names else ""

    @property
    def by_node(self) -> bool:
        """An array of MODFLOW-USG gives its first and last node in place of its sizes."""
        return (
            self.method is None
            and self.label.upper().endswith("U")
            and self.sizes[1] >= self.sizes[0]
        )


class Index(NamedTuple):
    layout: Layout
    records: list[Record]
    ending: str  # whole, cut or damaged


class _CutError(Exception):
    """The file ends within a record."""


class _MisfitError(Exception):
    """The bytes are not a record of this layout."""


def index_binary(file: BinaryIO, size: int) -> Index:
    """The file is walked under each layout, and the one that explains most of it is kept."""
    found = []
    for layout in itertools.starmap(
        Layout, itertools.product(("array", "transport", "budget"), "fd", (False, True))
    ):
        walker = _Walker(file, size, layout)
        records = []
        ending = "whole"
        try:
            while walker.at < size:
                records.append(walker.budget() if layout.kind == "budget" else walker.array())
        except _CutError:
            ending = "cut"
        except _MisfitError:
            ending = "damaged"
        if ending == "whole":
            return Index(layout, records, ending)
        found.append(
            (len(records), ending == "cut" and walker.recognised, Index(layout, records, ending))
        )
    count, cut, best = max(found, key=lambda each: each[:2])
    # One record followed by nonsense may be the first half of one in double precision.
    return best if cut or count > 1 else Index(best.layout, [], "damaged")


class _Walker:
    def __init__(self, file: BinaryIO, size: int, layout: Layout) -> None:
        self._file, self._size, self._layout = file, size, layout
        self._real = struct.calcsize(layout.real)
        self.at, self.recognised = 0, False

    def array(self) -> Record:
        real = self._layout.real
        if self._layout.kind == "transport":
            transport, step, period, time, label, *sizes = self._read(f"3i{real}16s3i")
            period_time = None
        else:
            step, period, period_time, time, label, *sizes = self._read(f"2i2{real}16s3i")
            transport = 0
        # A transport file's third integer, read as a single-precision time, is absurdly small.
        sound = all(each == 0 or 1e-30 < abs(each) < 1e30 for each in (time, period_time or 0))
        record = self._checked(
            Record("", step, period, tuple(sizes), time, period_time, None, transport), label, sound
        )
        length = sizes[1] - sizes[0] + 1 if record.by_node else sizes[0] * sizes[1]
        return record._replace(offset=self._skip(length * self._real), length=length)

    def budget(self) -> Record:
        step, period, label, *sizes = self._read("2i16s3i")
        record = self._checked(
            Record("", step, period, tuple(sizes), method=0), label, sizes[2] != 0
        )
        if sizes[2] < 0:
            method, duration, period_time, time = self._read(f"i3{self._layout.real}")
            if not (0 <= method <= 6 and abs(time) < 1e30):
                raise _MisfitError
            record = record._replace(
                method=method, duration=duration, period_time=period_time, time=time
            )
        length = sizes[0] * sizes[1] * (abs(sizes[2]) if record.method in (0, 1) else 1)
        if record.method == 3:
            offset = self._skip(4 * length)
            self._skip(length * self._real)
            return record._replace(offset=offset, length=length)
        if record.method in (0, 1, 4):
            return record._replace(offset=self._skip(length * self._real), length=length)
        names = self._texts(4) if record.method == 6 else ()
        columns = self._texts(self._count(1000) - 1) if record.method != 2 else ()
        record = record._replace(names=names, columns=columns, length=self._count(2**31))
        offset = self.at
        self._advance(record.length * entry_type(record, self._layout).itemsize)
        return record._replace(offset=offset)

    def _checked(self, record: Record, label: bytes, sound: bool) -> Record:
        counts = record.step, record.period, record.transport_step
        if not (
            sound
            and _LABEL.fullmatch(label)
            and min(counts) >= 0
            and max(counts) < 1e8
            and min(record.sizes[:2]) > 0
        ):
            raise _MisfitError
        self.recognised = True
        return record._replace(label=label.decode().strip(" \0"))

    def _texts(self, count: int) -> tuple[str, ...]:
        if count < 0:
            raise _MisfitError
        return (
            tuple(text.decode("latin-1").strip(" \0") for text in self._read("16s" * count))
            if count
            else ()
        )

    def _count(self, most: int) -> int:
        (count,) = self._read("i")
        if not 0 <= count <= most:
            raise _MisfitError
        return int(count)

    def _read(self, form: str) -> tuple:
        length = struct.calcsize(f"<{form}")
        self._file.seek(self._skip(length))
        return struct.unpack(f"<{form}", self._file.read(length))

    def _skip(self, length: int) -> int:
        """Pass one Fortran record, and return where its content starts."""
        start, margin = self.at, 4 * self._layout.marked
        if margin and start + 4 <= self._size:
            self._file.seek(start)
            if int.from_bytes(self._file.read(4), "little") != length:
                raise _MisfitError
        self._advance(length + 2 * margin)
        return start + margin

    def _advance(self, length: int) -> None:
        if self.at + length > self._size:
            raise _CutError
        self.at += length


def entry_type(record: Record, layout: Layout) -> np.dtype:
    """One entry of a list in a budget."""
    fields = [
        ("node", "<i4"),
        *[("other", "<i4")] * (record.method == 6),
        ("values", f"<{layout.real}", (1 + len(record.columns),)),
    ]
    return np.dtype([("before", "<i4"), *fields, ("after", "<i4")] if layout.marked else fields)


def index_text(file: BinaryIO, name: str) -> Index:
    """Formatted heads: a header line, then the rows."""
    records: list[Record] = []
    while line := file.readline():
        text = line.decode("latin-1").removeprefix("ï»¿").strip("\r\n\x1a ")
        if not text:
            continue
        match = _TEXT_HEADER.fullmatch(text)
        if match is None or int(match[6]) * int(match[7]) == 0:
            return Index(
                Layout("text"), records, "damaged" if line.endswith(b"\n") or not records else "cut"
            )
        step, period, *sizes = (int(match[group]) for group in (1, 2, 6, 7, 8))
        record = Record(
            match[5],
            step,
            period,
            (sizes[0], sizes[1], sizes[2]),
            parse_number(match[4]),
            parse_number(match[3]),
        )
        length = sizes[1] - sizes[0] + 1 if record.by_node else sizes[0] * sizes[1]
        record = record._replace(
            offset=file.tell(), length=length, width=field_width(match[9] or "")
        )
        if sum(map(len, text_rows(file, record, name))) != length:
            return Index(Layout("text"), records, "cut")
        records.append(record)
    return Index(Layout("text"), records, "whole")


def text_rows(file: BinaryIO, record: Record, name: str) -> Iterator[list[float]]:
    file.seek(record.offset)
    count = 0
    while count < record.length and (line := file.readline()):
        numbers = numbers_in(line.decode("latin-1").rstrip("\x1a"), record.width)
        if not line.endswith(b"\n") and (numbers is None or len(line) % (record.width or 1)):
            return  # The last number may be cut short.
        if numbers is None:
            raise InputError(
                f"In '{name}', the values of {record.label} hold "
                f"'{line.strip()[:40].decode('latin-1')}'. Run the model again."
            )
        count += len(numbers)
        yield numbers
