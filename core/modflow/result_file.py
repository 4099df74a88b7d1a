"""A file of heads, concentrations or budgets. It is indexed once, and is open only while read."""

from __future__ import annotations

import itertools
import mmap
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, counted, listing
from ..runtime.files import PathLike
from ..runtime.running import Monitor
from ..tables.text import encoding_of, open_binary
from ..tables.times import same_time
from .records import Index, Layout, Record, entry_type, index_binary, index_text, text_rows


class Step(NamedTuple):
    """The records of one time. If the file stores no times, they are 1, 2, 3 and so on."""

    time: float
    records: list[Record]


class Entries(NamedTuple):
    """The flows of a budget record, with nodes from 0, and any auxiliary values by name."""

    nodes: np.ndarray
    flows: np.ndarray
    columns: dict[str, np.ndarray]


class ResultFile:
    def __init__(self, path: PathLike, monitor: Monitor) -> None:
        self._path, self.name = path, Path(path).name
        with open_binary(path) as file:
            start = file.read(200)
            size = os.fstat(file.fileno()).st_size
            file.seek(0)
            if not size or start.startswith(b"GRID "):
                found = (
                    "a grid file, not a file of results"
                    if size
                    else "empty; the model may not have saved anything"
                )
                raise InputError(
                    f"'{self.name}' is {found}. Give a file of heads, concentrations or budgets."
                )
            index = (
                index_text(file, self.name)
                if encoding_of(start) == "utf-8-sig"
                else index_binary(file, size)
            )
        self.layout: Layout = index.layout
        self.records = index.records
        self.whole = index.ending == "whole"
        self._report(index, monitor)
        self.steps: list[Step] = []
        for _, group in itertools.groupby(self.records, self._step_key):
            records = list(group)
            times = [record.time for record in records if record.time is not None]
            self.steps.append(Step(times[0] if times else len(self.steps) + 1.0, records))
        self.timed = any(record.time is not None for record in self.records)
        if not self.timed:
            monitor.note(
                f"'{self.name}' stores no times, so its steps count as times 1 to {len(self.steps)}."
            )

    @property
    def is_budget(self) -> bool:
        return self.layout.kind == "budget"

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(record.label for record in self.records))

    def summary(self) -> str:
        layout = self.layout
        times = len({step.time for step in self.steps})
        form = (
            "text"
            if layout.kind == "text"
            else f"{'double' if layout.real == 'd' else 'single'} precision"
        )
        return (
            f"'{self.name}' holds {listing(self.labels, 30)} in "
            f"{form}{' with record markers' * layout.marked}: "
            f"{counted(len(self.records), 'record')} at {counted(times, 'time')}."
        )

    def label(self, wanted: str) -> str:
        """The file's spelling of a label."""
        for label in self.labels:
            if label.upper() == wanted.strip().upper():
                return label
        raise InputError(
            f"'{self.name}' holds no '{wanted}'. Choose from: {listing(self.labels, 30)}."
        )

    def step_at(self, time: float | None) -> Step:
        """The last step if `time` is None. Times match to what single precision can hold."""
        if time is None:
            return self.steps[-1]
        nearest = sorted(self.steps, key=lambda step: -abs(step.time - time))[
            ::-1
        ]  # Last of equals.
        if not same_time(nearest[0].time, time):
            raise InputError(
                f"'{self.name}' has nothing at time {time:.10g}. The nearest times are "
                f"{listing(f'{each:.10g}' for each in sorted(step.time for step in nearest[:3]))}."
            )
        return nearest[0]

    def values(self, record: Record) -> np.ndarray:
        """An array record, or the flows of a budget record as they are listed."""
        if record.method is not None:
            return self.entries(record).flows
        if self.layout.kind != "text":
            return self._reals(
                self._read(record.offset, np.dtype(f"<{self.layout.real}"), record.length)
            )
        with open_binary(self._path) as file:
            return np.array([value for row in text_rows(file, record, self.name) for value in row])

    def pick(self, record: Record, positions: np.ndarray) -> np.ndarray:
        """A few values of an array record. Only the pages that hold them are touched."""
        kind = np.dtype(f"<{self.layout.real}")
        if self.layout.kind == "text" or record.length < 2**14:
            return self.values(record)[positions]
        lead = record.offset % mmap.ALLOCATIONGRANULARITY
        with open_binary(self._path) as file:
            if os.fstat(file.fileno()).st_size < record.offset + record.length * kind.itemsize:
                raise self._shrunk()
            size = lead + record.length * kind.itemsize
            with mmap.mmap(
                file.fileno(), size, access=mmap.ACCESS_READ, offset=record.offset - lead
            ) as mapped:
                return self._reals(np.frombuffer(mapped, kind, record.length, lead)[positions])

    def entries(self, record: Record) -> Entries:
        real, count = np.dtype(f"<{self.layout.real}"), record.length
        if record.method in (2, 5, 6):
            table = self._read(record.offset, entry_type(record, self.layout), count)
            flows, *extra = self._reals(table["values"]).T
            return Entries(
                table["node"].astype(np.int64) - 1,
                flows,
                dict(zip(map(str.upper, record.columns), extra)),
            )
        nodes, offset = np.arange(count), record.offset
        if record.method == 3:
            numbers = self._read(offset, np.dtype("<i4"), count).astype(np.int64) - 1
            # An unstructured model has one layer in its header, and lists nodes in place of layers.
            listed = record.sizes[1:] == (1, -1) and numbers.max() > 0
            nodes = numbers if listed else nodes + count * numbers
            offset = offset + 4 * count + 8 * self.layout.marked
        return Entries(nodes, self._reals(self._read(offset, real, count)), {})

    def _read(self, offset: int, kind: np.dtype, count: int) -> np.ndarray:
        with open_binary(self._path) as file:
            file.seek(offset)
            data = file.read(count * kind.itemsize)
        if len(data) < count * kind.itemsize:
            raise self._shrunk()
        return np.frombuffer(data, kind)

    @staticmethod
    def _reals(stored: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # A failed run can leave signalling NaNs.
            return stored.astype(float)

    def _shrunk(self) -> InputError:
        return InputError(
            f"'{self.name}' changed while it was being read. Wait for the model to finish."
        )

    def _step_key(self, record: Record) -> tuple[object, ...]:
        return (
            record.period,
            record.step,
            record.transport_step,
            None if self.is_budget else record.time,
        )

    def _report(self, index: Index, monitor: Monitor) -> None:
        if not index.records:
            found = (
                "a text file, but not one of formatted heads"
                if index.layout.kind == "text"
                else "not a file of MODFLOW or MT3D results"
            )
            found = "cut off within its first record" if index.ending == "cut" else found
            raise InputError(
                f"'{self.name}' is {found}. Give a file of heads, concentrations or budgets."
            )
        if index.ending != "whole":
            cause = (
                "is cut off; the model may have crashed or be running"
                if index.ending == "cut"
                else "is damaged"
            )
            monitor.warn(
                f"'{self.name}' {cause}. Only its first {counted(len(index.records), 'whole record')} can "
                "be used, so the last time may be incomplete."
            )
