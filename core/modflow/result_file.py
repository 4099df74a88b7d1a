"""The values in a file of heads, concentrations or budgets. `records` states the layout."""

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
from .formatted_heads import index_formatted_heads, read_value_lines
from .grid_files.binary_grid import BINARY_GRID_SIGNATURE
from .records import (
    INTEGER_BYTES,
    LIST_METHODS,
    MARKER_BYTES,
    BudgetMethod,
    RecordIndex,
    RecordLayout,
    ResultRecord,
    entry_dtype,
    index_binary,
)

_FEWEST_VALUES_TO_MAP = 2**14  # A shorter record is read whole, without a memory map.


class ResultStep(NamedTuple):
    """The records that a model saved at one time.

    `time` is the total time. If the file stores no times, they are 1, 2, 3 and so on.
    """

    time: float
    records: list[ResultRecord]


class BudgetEntries(NamedTuple):
    """The flows of a budget record, with nodes from 0, and any auxiliary values by name."""

    nodes: np.ndarray
    flows: np.ndarray
    auxiliaries: dict[str, np.ndarray]  # The names are in upper case.


class ResultFile:
    """A file of results, whose headers are read at once and whose values are read on demand.

    The file is open only during a read. If it is cut off or damaged, its whole records can still be
    used: the monitor is warned, and `is_whole` is false.
    """

    def __init__(self, path: PathLike, monitor: Monitor) -> None:
        self._path = path
        self.name = Path(path).name
        index = self._read_index()
        self._check_index(index, monitor)
        self.layout: RecordLayout = index.layout
        self.records = index.records
        self.is_whole = index.ending == "whole"
        self.steps = self._group_into_steps()
        self.has_times = any(record.time is not None for record in self.records)
        if not self.has_times:
            monitor.note(
                f"'{self.name}' stores no times, so its steps count as times 1 to {len(self.steps)}."
            )

    @property
    def is_budget(self) -> bool:
        return self.layout.kind == "budget"

    @property
    def labels(self) -> list[str]:
        """The distinct labels of the records, such as HEAD or WEL, in order of appearance."""
        return list(dict.fromkeys(record.label for record in self.records))

    def summary(self) -> str:
        """A sentence for the user on what the file holds."""
        if self.layout.kind == "text":
            storage = "text"
        else:
            storage = "double precision" if self.layout.real_code == "d" else "single precision"
        if self.layout.has_record_markers:
            storage += " with record markers"
        time_count = len({step.time for step in self.steps})
        return (
            f"'{self.name}' holds {listing(self.labels, 30)} in {storage}: "
            f"{counted(len(self.records), 'record')} at {counted(time_count, 'time')}."
        )

    def find_label(self, typed_label: str) -> str:
        """The file's spelling of a label that a user typed in any case."""
        for label in self.labels:
            if label.upper() == typed_label.strip().upper():
                return label
        raise InputError(
            f"'{self.name}' holds no '{typed_label}'. Choose from: {listing(self.labels, 30)}."
        )

    def step_at(self, time: float | None) -> ResultStep:
        """The step at a total time, to within single precision, or the last step for None."""
        if time is None:
            return self.steps[-1]
        # The sort is stable, so of steps that are equally near, the last in the file comes first.
        by_nearness = sorted(self.steps, key=lambda step: -abs(step.time - time))[::-1]
        if not same_time(by_nearness[0].time, time):
            nearest_times = sorted(step.time for step in by_nearness[:3])
            raise InputError(
                f"'{self.name}' has nothing at time {time:.10g}. The nearest times are "
                f"{listing(f'{nearby:.10g}' for nearby in nearest_times)}."
            )
        return by_nearness[0]

    def values(self, record: ResultRecord) -> np.ndarray:
        """The values of an array record, or the flows of a budget record, in the stored order."""
        if record.method is not None:
            return self.entries(record).flows
        if self.layout.kind != "text":
            return _as_float64(self._read(record.offset, self._real_dtype, record.length))
        with open_binary(self._path) as file:
            lines = read_value_lines(file, record, self.name)
            return np.array([value for line in lines for value in line])

    def values_at(self, record: ResultRecord, positions: np.ndarray) -> np.ndarray:
        """A few values of an array record, reading only the pages of the file that hold them."""
        if self.layout.kind == "text" or record.length < _FEWEST_VALUES_TO_MAP:
            return self.values(record)[positions]
        dtype = self._real_dtype
        byte_count = record.length * dtype.itemsize
        # A memory map must start at a multiple of the granularity.
        padding = record.offset % mmap.ALLOCATIONGRANULARITY
        with open_binary(self._path) as file:
            if os.fstat(file.fileno()).st_size < record.offset + byte_count:
                raise self._file_changed_error()
            with mmap.mmap(
                file.fileno(),
                padding + byte_count,
                access=mmap.ACCESS_READ,
                offset=record.offset - padding,
            ) as mapped:
                return _as_float64(np.frombuffer(mapped, dtype, record.length, padding)[positions])

    def entries(self, record: ResultRecord) -> BudgetEntries:
        """The nodes and flows of a budget record, however it is stored. A node may recur."""
        count = record.length
        if record.method in LIST_METHODS:
            table = self._read(record.offset, entry_dtype(record, self.layout), count)
            flows, *auxiliaries = _as_float64(table["values"]).T
            names = map(str.upper, record.auxiliary_names)
            nodes = table["node"].astype(np.int64) - 1
            return BudgetEntries(nodes, flows, dict(zip(names, auxiliaries)))
        nodes = np.arange(count)
        flows_offset = record.offset
        if record.method == BudgetMethod.CHOSEN_LAYERS:
            layers = self._read(record.offset, np.dtype("<i4"), count).astype(np.int64) - 1
            # An unstructured model has one layer in its header, and lists nodes in place of layers.
            _, rows, layer_count = record.sizes
            lists_nodes = (rows, layer_count) == (1, -1) and layers.max() > 0
            nodes = layers if lists_nodes else nodes + count * layers
            flows_offset += count * INTEGER_BYTES
            if self.layout.has_record_markers:
                flows_offset += 2 * MARKER_BYTES
        flows = _as_float64(self._read(flows_offset, self._real_dtype, count))
        return BudgetEntries(nodes, flows, {})

    @property
    def _real_dtype(self) -> np.dtype:
        return np.dtype(f"<{self.layout.real_code}")

    def _read(self, offset: int, dtype: np.dtype, count: int) -> np.ndarray:
        with open_binary(self._path) as file:
            file.seek(offset)
            data = file.read(count * dtype.itemsize)
        if len(data) < count * dtype.itemsize:
            raise self._file_changed_error()
        return np.frombuffer(data, dtype)

    def _read_index(self) -> RecordIndex:
        with open_binary(self._path) as file:
            first_bytes = file.read(200)
            size = os.fstat(file.fileno()).st_size
            file.seek(0)
            if not size:
                raise self._no_results_error("empty; the model may not have saved anything")
            if first_bytes.startswith(BINARY_GRID_SIGNATURE):
                raise self._no_results_error("a grid file, not a file of results")
            if encoding_of(first_bytes) == "utf-8-sig":
                return index_formatted_heads(file, self.name)
            return index_binary(file, size)

    def _check_index(self, index: RecordIndex, monitor: Monitor) -> None:
        """Refuse a file with no whole record, and warn of one that has a bad end."""
        if not index.records:
            if index.ending == "cut":
                raise self._no_results_error("cut off within its first record")
            if index.layout.kind == "text":
                raise self._no_results_error("a text file, but not one of formatted heads")
            raise self._no_results_error("not a file of MODFLOW or MT3D results")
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

    def _group_into_steps(self) -> list[ResultStep]:
        steps: list[ResultStep] = []
        for _, group in itertools.groupby(self.records, self._step_key):
            records = list(group)
            times = [record.time for record in records if record.time is not None]
            steps.append(ResultStep(times[0] if times else len(steps) + 1.0, records))
        return steps

    def _step_key(self, record: ResultRecord) -> tuple[object, ...]:
        # Within one step of a budget, only the compact records store the time.
        time = None if self.is_budget else record.time
        return record.period, record.step, record.transport_step, time

    def _no_results_error(self, description: str) -> InputError:
        return InputError(
            f"'{self.name}' is {description}. Give a file of heads, concentrations or budgets."
        )

    def _file_changed_error(self) -> InputError:
        return InputError(
            f"'{self.name}' changed while it was being read. Wait for the model to finish."
        )


def _as_float64(stored: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # A failed run can leave signalling NaNs.
        return stored.astype(float)
