"""The records of a result file, and the search for them in a binary one.

A binary file is a run of records with no header of its own. The fields below have MODFLOW's names.
Numbers are little-endian, integers have 4 bytes, and texts 16 characters. DELT, PERTIM, TOTIM and
the values are reals, of 4 or of 8 bytes throughout a file. Each line is one Fortran WRITE, and
some compilers put a record marker, its length in 4 bytes, before and after it.

Heads, drawdowns and MODFLOW 6's concentrations have a record for each layer:

    KSTP KPER PERTIM TOTIM TEXT NCOL NROW ILAY
    NCOL × NROW values

In place of NCOL and NROW, a DISV grid has NCPL and 1, a DISU grid has NODES and 1, and an
unstructured MODFLOW-USG grid has the layer's first and last node. MT3D's header differs:

    NTRANS KSTP KPER TOTIM TEXT NCOL NROW ILAY

A budget has a record for each term, or for each package of a term:

    KSTP KPER TEXT NCOL NROW NLAY
    IMETH DELT PERTIM TOTIM          only if NLAY is negative, which marks the compact form
    the flows, as `BudgetMethod` describes
"""

from __future__ import annotations

import itertools
import re
import struct
from enum import IntEnum
from typing import BinaryIO, Literal, NamedTuple

import numpy as np

INTEGER_BYTES = 4
MARKER_BYTES = 4

# Bounds on a header that is believable. Bytes read under the wrong layout seldom keep to them.
_LABEL = re.compile(rb" *[A-Za-z][ -~]*\0*")
_SMALLEST_TIME = 1e-30
_LARGEST_TIME = 1e30
_STEP_LIMIT = 1e8
_MOST_VALUES_IN_AN_ENTRY = 1000
_MOST_ENTRIES = 2**31

Ending = Literal["whole", "cut", "damaged"]


class BudgetMethod(IntEnum):
    """MODFLOW's IMETH, which says how the flows of a budget record are stored.

    Each item between semicolons is one Fortran WRITE, and so is each entry of a list:

        0, 1  NCOL × NROW × |NLAY| flows
        2     NLIST; NLIST entries of node and flow
        3     NCOL × NROW layer numbers; NCOL × NROW flows, each for the cell in that layer
        4     NCOL × NROW flows, for layer 1
        5     NDAT; NDAT − 1 auxiliary names; NLIST; NLIST entries of node, flow and auxiliaries
        6     TXT1ID1 TXT2ID1 TXT1ID2 TXT2ID2; then as 5, with ID1 and ID2 in place of the node
    """

    FULL_ARRAY = 0  # also a record that is not compact, and so stores no IMETH
    COMPACT_ARRAY = 1
    LIST = 2
    CHOSEN_LAYERS = 3
    TOP_LAYER = 4
    AUXILIARY_LIST = 5
    TWO_ID_LIST = 6


ALL_CELL_METHODS = (BudgetMethod.FULL_ARRAY, BudgetMethod.COMPACT_ARRAY)
LIST_METHODS = (BudgetMethod.LIST, BudgetMethod.AUXILIARY_LIST, BudgetMethod.TWO_ID_LIST)


class RecordLayout(NamedTuple):
    """The way in which all the records of one file are written.

    The `kind` is "array" for heads and the like, "transport" for MT3D's concentrations, "budget",
    or "text" for formatted heads.
    """

    kind: str
    real_code: str = "f"  # struct's code: "f" for single precision, "d" for double
    has_record_markers: bool = False  # whether the file has Fortran's record markers


class ResultRecord(NamedTuple):
    """The header of one record as it is stored, and the place of its values in the file."""

    label: str  # TEXT, without padding
    step: int  # KSTP
    period: int  # KPER
    sizes: tuple[int, int, int]  # NCOL, NROW, and ILAY or NLAY
    time: float | None = None  # TOTIM
    period_time: float | None = None  # PERTIM
    duration: float | None = None  # DELT
    transport_step: int = 0  # NTRANS
    method: int | None = None  # IMETH, or None outside a budget
    id_names: tuple[str, ...] = ()  # the model and package of ID1, then those of ID2
    auxiliary_names: tuple[str, ...] = ()
    offset: int = 0  # in bytes, from the start of the file to the values
    length: int = 0  # the number of values, or of entries in a list
    number_width: int = 0  # in characters, for formatted heads

    @property
    def package(self) -> str:
        """The name of the package (TXT2ID2), which only MODFLOW 6 stores."""
        return self.id_names[-1] if self.id_names else ""

    @property
    def layer(self) -> int:
        """An array's ILAY, from 1, or a budget's NLAY. It may be negative."""
        return self.sizes[2]

    @property
    def has_node_range(self) -> bool:
        """Whether the sizes are a first and a last node, as in MODFLOW-USG's HEADU."""
        first_node, last_node, _ = self.sizes
        return self.method is None and self.label.upper().endswith("U") and last_node >= first_node

    def array_length(self) -> int:
        """The number of values that follow the header of an array."""
        if self.has_node_range:
            first_node, last_node, _ = self.sizes
            return last_node - first_node + 1
        columns, rows, _ = self.sizes
        return columns * rows


class RecordIndex(NamedTuple):
    """The whole records of a file, and the state of the file after the last of them."""

    layout: RecordLayout
    records: list[ResultRecord]
    ending: Ending


def entry_dtype(record: ResultRecord, layout: RecordLayout) -> np.dtype:
    """The type of one entry of a budget's list. Its "values" are the flow, then the auxiliaries."""
    fields: list[tuple] = [("node", "<i4")]
    if record.method == BudgetMethod.TWO_ID_LIST:
        fields.append(("id2", "<i4"))
    fields.append(("values", f"<{layout.real_code}", (1 + len(record.auxiliary_names),)))
    if layout.has_record_markers:
        fields = [("marker_before", "<i4"), *fields, ("marker_after", "<i4")]
    return np.dtype(fields)


def index_binary(file: BinaryIO, size: int) -> RecordIndex:
    """Find the layout and the records of a binary file of `size` bytes.

    A file does not state its layout, so each one is tried. The first whose records end exactly
    where the file does is taken. Failing that, it is the one that finds the most records.
    """
    attempts = []
    for kind, real, marked in itertools.product(
        ("array", "transport", "budget"), "fd", (False, True)
    ):
        scanner = _RecordScanner(file, size, RecordLayout(kind, real, marked))
        index = scanner.scan()
        if index.ending == "whole":
            return index
        attempts.append(_Attempt(index, index.ending == "cut" and scanner.found_a_header))
    best = max(attempts, key=lambda attempt: (len(attempt.outcome.records), attempt.is_cut_off))
    # One record followed by nonsense may be the first half of one in double precision.
    if best.is_cut_off or len(best.outcome.records) > 1:
        return best.outcome
    return RecordIndex(best.outcome.layout, [], "damaged")


class _Attempt(NamedTuple):
    outcome: RecordIndex
    is_cut_off: bool  # the file ends too soon, after at least one valid header


class _CutOffError(Exception):
    """The file ends within a record."""


class _WrongLayoutError(Exception):
    """The bytes are not a record of this layout."""


class _RecordScanner:
    """One pass through a file under one layout, which reads the headers and skips the values."""

    def __init__(self, file: BinaryIO, size: int, layout: RecordLayout) -> None:
        self._file = file
        self._size = size
        self._layout = layout
        self._real_bytes = struct.calcsize(layout.real_code)
        self._position = 0
        self.found_a_header = False

    def scan(self) -> RecordIndex:
        read_record = self._budget_record if self._layout.kind == "budget" else self._array_record
        records = []
        try:
            while self._position < self._size:
                records.append(read_record())
        except _CutOffError:
            return RecordIndex(self._layout, records, "cut")
        except _WrongLayoutError:
            return RecordIndex(self._layout, records, "damaged")
        return RecordIndex(self._layout, records, "whole")

    def _array_record(self) -> ResultRecord:
        real = self._layout.real_code
        if self._layout.kind == "transport":
            transport_step, step, period, time, label, *sizes = self._unpack(f"3i{real}16s3i")
            period_time = None
        else:
            step, period, period_time, time, label, *sizes = self._unpack(f"2i2{real}16s3i")
            transport_step = 0
        # A transport file's third integer, read as a single-precision time, is absurdly small.
        if not (_is_believable_time(time) and _is_believable_time(period_time or 0)):
            raise _WrongLayoutError
        header = ResultRecord(
            "", step, period, tuple(sizes), time, period_time, transport_step=transport_step
        )
        record = self._accept_header(header, label)
        length = record.array_length()
        return record._replace(offset=self._skip(length * self._real_bytes), length=length)

    def _budget_record(self) -> ResultRecord:
        record = self._budget_header()
        if record.method in LIST_METHODS:
            return self._budget_list(record)
        columns, rows, layers = record.sizes
        length = columns * rows
        if record.method in ALL_CELL_METHODS:
            length *= abs(layers)
        if record.method == BudgetMethod.CHOSEN_LAYERS:
            offset = self._skip(length * INTEGER_BYTES)
            self._skip(length * self._real_bytes)
        else:
            offset = self._skip(length * self._real_bytes)
        return record._replace(offset=offset, length=length)

    def _budget_header(self) -> ResultRecord:
        step, period, label, columns, rows, layers = self._unpack("2i16s3i")
        if layers == 0:
            raise _WrongLayoutError
        header = ResultRecord(
            "", step, period, (columns, rows, layers), method=BudgetMethod.FULL_ARRAY.value
        )
        record = self._accept_header(header, label)
        if layers > 0:
            return record
        method, duration, period_time, time = self._unpack(f"i3{self._layout.real_code}")
        is_known = BudgetMethod.FULL_ARRAY <= method <= BudgetMethod.TWO_ID_LIST
        if not (is_known and abs(time) < _LARGEST_TIME):
            raise _WrongLayoutError
        return record._replace(method=method, duration=duration, period_time=period_time, time=time)

    def _budget_list(self, record: ResultRecord) -> ResultRecord:
        if record.method == BudgetMethod.TWO_ID_LIST:
            record = record._replace(id_names=self._read_names(4))
        if record.method != BudgetMethod.LIST:
            values_per_entry = self._read_count(_MOST_VALUES_IN_AN_ENTRY)
            record = record._replace(auxiliary_names=self._read_names(values_per_entry - 1))
        entry_count = self._read_count(_MOST_ENTRIES)
        offset = self._position
        self._advance(entry_count * entry_dtype(record, self._layout).itemsize)
        return record._replace(offset=offset, length=entry_count)

    def _accept_header(self, header: ResultRecord, label: bytes) -> ResultRecord:
        """Check that a header is believable, and give it its label as text."""
        counters = header.step, header.period, header.transport_step
        columns, rows, _ = header.sizes
        if not (
            _LABEL.fullmatch(label)
            and min(counters) >= 0
            and max(counters) < _STEP_LIMIT
            and min(columns, rows) > 0
        ):
            raise _WrongLayoutError
        self.found_a_header = True
        return header._replace(label=label.decode().strip(" \0"))

    def _read_names(self, count: int) -> tuple[str, ...]:
        if count < 0:
            raise _WrongLayoutError
        if count == 0:
            return ()
        return tuple(name.decode("latin-1").strip(" \0") for name in self._unpack("16s" * count))

    def _read_count(self, most: int) -> int:
        (count,) = self._unpack("i")
        if not 0 <= count <= most:
            raise _WrongLayoutError
        return int(count)

    def _unpack(self, struct_format: str) -> tuple:
        byte_count = struct.calcsize(f"<{struct_format}")
        self._file.seek(self._skip(byte_count))
        return struct.unpack(f"<{struct_format}", self._file.read(byte_count))

    def _skip(self, byte_count: int) -> int:
        """Pass one Fortran WRITE with any markers, and return where its content starts."""
        start = self._position
        marker_bytes = MARKER_BYTES if self._layout.has_record_markers else 0
        if marker_bytes and start + marker_bytes <= self._size:
            self._file.seek(start)
            if int.from_bytes(self._file.read(marker_bytes), "little") != byte_count:
                raise _WrongLayoutError
        self._advance(byte_count + 2 * marker_bytes)
        return start + marker_bytes

    def _advance(self, byte_count: int) -> None:
        if self._position + byte_count > self._size:
            raise _CutOffError
        self._position += byte_count


def _is_believable_time(time: float) -> bool:
    return time == 0 or _SMALLEST_TIME < abs(time) < _LARGEST_TIME
