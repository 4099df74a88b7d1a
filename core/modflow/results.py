"""A result file on its grid: values by layer and time, with NaN where a cell is dry or inactive."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError, listing
from ..runtime.running import Monitor
from .grids import ModelGrid
from .records import Record
from .result_file import Entries, ResultFile, Step

FACE_LABELS = ("FLOW RIGHT FACE", "FLOW FRONT FACE", "FLOW LOWER FACE")
# What older models often write for dry or inactive cells. They do not say so in the file.
_USUAL_MARKERS = (999, 999.9, 999.99, 888, 888.88, 9999, 9999.9, 9999.99, 6999, 99999, 777, 8888)


def is_connection_flow(record: Record) -> bool:
    """With method 6, the same label lists flows to another model."""
    return record.label.upper().replace("-", " ") == "FLOW JA FACE" and record.method in (0, 1)


def is_boundary_flow(record: Record) -> bool:
    label = record.label.upper()
    return not (label.startswith("DATA-") or label in FACE_LABELS or is_connection_flow(record))


class Results:
    """`markers` are further values that mean no data, beside those of 1e20 and more."""

    def __init__(
        self, file: ResultFile, grid: ModelGrid, monitor: Monitor, markers: Sequence[float] = ()
    ) -> None:
        self.file, self._monitor, self._markers = file, monitor, markers
        self.grid = grid.with_layers(max(abs(record.sizes[2]) for record in file.records))
        kinds = {(record.label, record.sizes, record.method): record for record in file.records}
        misfits = {record.label: record for record in kinds.values() if not self._fits(record)}
        # A file may also hold records of features, such as conduits, beside those of the cells.
        self._misfits = misfits
        cellular = [record for record in kinds.values() if not is_connection_flow(record)]
        if misfits and (
            all(record.label in misfits for record in cellular)
            or any(map(is_connection_flow, misfits.values()))
        ):
            raise self._misfit(next(iter(misfits.values())))

    def label(self, wanted: str = "") -> str:
        """The label asked for; by default that of the heads, or the file's only one."""
        labels = [label for label in self.file.labels if label not in self._misfits]
        if not wanted and self.file.is_budget and len(labels) > 1:
            raise InputError(
                f"'{self.file.name}' is a budget. Set the term (TERM) to one of: {listing(labels, 30)}."
            )
        heads = [label for label in labels if label.upper().startswith("HEAD")]
        label = self.file.label(wanted) if wanted else (heads or labels)[0]
        if label in self._misfits:
            raise self._misfit(self._misfits[label])
        return label

    def steps(self, label: str) -> list[Step]:
        """A budget term that is absent from a step, such as steady storage, is zero there."""
        return [
            s
            for s in self.file.steps
            if self.file.is_budget or any(r.label == label for r in s.records)
        ]

    def layer(self, step: Step, label: str, layer: int, package: str = "") -> np.ndarray:
        nodes = self.grid.nodes(layer)
        if self.file.is_budget:
            return np.where(
                self.grid.is_active(nodes), self.term(step, label, package)[nodes], np.nan
            )
        values = self.at(step, label, np.arange(nodes.start, nodes.stop), whole=True)
        if not any(
            self._start(r) <= nodes.start < self._start(r) + r.length
            for r in step.records
            if r.label == label
        ):
            saved = (
                listing(record.sizes[2] for record in step.records if record.label == label)
                or "none"
            )
            raise InputError(
                f"'{self.file.name}' holds no {label} for layer {layer + 1} at time {step.time:.10g}. "
                f"The layers saved then are: {saved}."
            )
        return values

    def everywhere(self, step: Step, label: str) -> np.ndarray:
        return self.at(step, label, np.arange(len(self.grid)), whole=True)

    def step_like(self, other: Step, timed: bool) -> Step:
        """The step of this file that another file's step belongs to."""
        if timed:
            return self.file.step_at(other.time)
        key = other.records[0].period, other.records[0].step
        for step in self.file.steps:
            if (step.records[0].period, step.records[0].step) == key:
                return step
        raise InputError(
            f"'{self.file.name}' has nothing for step {key[1]} of period {key[0]}. Save heads "
            "with every budget."
        )

    def heads_during(self, other: Step, timed: bool) -> np.ndarray:
        """At every node, for a step of the budget."""
        label = self.label()
        if not label.upper().startswith("HEAD"):
            raise InputError(
                f"'{self.file.name}' holds {label}, but heads are needed here. Give the head file."
            )
        return self.everywhere(self.step_like(other, timed), label)

    def at(self, step: Step, label: str, nodes: np.ndarray, whole: bool = False) -> np.ndarray:
        """An array's values at some nodes. -1 and layers that were not saved give NaN."""
        values = np.full(nodes.shape, np.nan)
        for record in step.records:
            if record.label == label:
                positions = nodes - self._start(record)
                own = (positions >= 0) & (positions < record.length)
                if own.any():
                    values[own] = (
                        self.file.values(record)[positions[own]]
                        if whole
                        else self.file.pick(record, positions[own])
                    )
        absent = ~(np.abs(values) < 1e20)
        for marker in self._markers:
            absent |= np.abs(values - marker) <= 2e-7 * abs(marker)
        if self.grid.active is not None:
            absent |= ~self.grid.active[nodes]
        values[absent] = np.nan
        self._warn_of_markers(values)
        return values

    def water_table(self, step: Step, label: str) -> np.ndarray:
        """On the top layer's cells: the head of the highest cell that is wet."""
        grid, heads = self.grid, self.everywhere(step, label)
        if grid.bottom is not None:  # The Newton formulation leaves a head below a dry cell.
            heads[
                (heads < grid.bottom) & (True if grid.convertible is None else grid.convertible)
            ] = np.nan
        top = grid.plane(0)
        table, cells = np.full(len(top), np.nan), np.arange(len(top))
        for layer in range(grid.layers):
            below = cells if grid.plane(layer) is top else grid.plane(layer).locate(top[cells])
            table = np.where(np.isnan(table) & (below >= 0), heads[grid.nodes(layer)][below], table)
        return table

    def term(self, step: Step, label: str, package: str = "") -> np.ndarray:
        """A budget term's net flow into every node, over all its packages or for one."""
        packages = dict.fromkeys(
            record.package for record in self.file.records if record.label == label
        )
        if package and package.upper() not in map(str.upper, packages):
            raise InputError(
                f"{label} has no package '{package}'. The file names: "
                f"{listing(filter(None, packages)) or 'none'}."
            )
        total = np.zeros(len(self.grid))
        for record in step.records:
            if record.label == label and package.upper() in ("", record.package.upper()):
                if is_connection_flow(record):
                    raise InputError(
                        f"{label} holds flows between cells, not a value for each. Ask for "
                        "the arrows instead."
                    )
                nodes, flows, columns = self.entries(record)
                if (
                    label.upper().startswith("DATA-") and columns
                ):  # Its flows are 0; this is the size.
                    flows = np.sqrt(sum(np.square(values) for values in columns.values()))
                total += np.bincount(nodes, flows, len(self.grid))
        return total

    def entries(self, record: Record) -> Entries:
        nodes, flows, columns = self.file.entries(record)
        known = (nodes >= 0) & (nodes < len(self.grid)) & (record.label not in self._misfits)
        if not known.all():
            self._monitor.warn(
                f"Flows of {record.label} at nodes that are not in the grid, such as conduits, are left out."
            )
        return Entries(
            nodes[known], flows[known], {name: values[known] for name, values in columns.items()}
        )

    def _start(self, record: Record) -> int:
        if record.by_node:
            return record.sizes[0] - 1
        return (
            0
            if record.length == len(self.grid)
            else int(self.grid.layer_starts[record.sizes[2] - 1])
        )

    def _fits(self, record: Record) -> bool:
        grid, plane, (columns, rows, layer) = self.grid, self.grid.structured, record.sizes
        if is_connection_flow(record):
            return grid.neighbours is None or record.length == len(grid.neighbours)
        if record.by_node:
            return 1 <= layer <= grid.layers and (columns - 1, rows) == tuple(
                grid.layer_starts[layer - 1 : layer + 1]
            )
        if plane is not None and (columns, rows) != (plane.columns, plane.rows):
            return (
                layer < 0
                and record.method is None
                and (columns, record.length) == (plane.columns, len(grid))
            )
        if record.method is not None:
            return abs(math.prod(record.sizes)) == len(grid)
        if grid.kind == "DISU":
            return record.length == len(grid)
        return 1 <= layer <= grid.layers and record.length == len(grid.planes[layer - 1])

    def _misfit(self, record: Record) -> InputError:
        plane, grid = self.grid.structured, self.grid
        ours = f"{plane.columns} columns, {plane.rows} rows" if plane else f"{len(grid):,} nodes"
        return InputError(
            f"'{self.file.name}' does not fit '{grid.name}'. Its {record.label} has the sizes "
            f"{', '.join(str(abs(size)) for size in record.sizes)}, but the grid has {ours} and "
            f"{grid.layers} layers. Give the grid and the results of one model."
        )

    def _warn_of_markers(self, values: np.ndarray) -> None:
        if self.grid.active is not None:  # MODFLOW 6 has fixed markers.
            return
        sizes = np.abs(values[np.abs(values) > 776])
        for marker in _USUAL_MARKERS:
            if (found := np.abs(sizes - marker) <= 1e-7 * marker).any():
                value = values[np.abs(values) > 776][found][0]
                self._monitor.warn(
                    f"'{self.file.name}' holds the value {value:.7g}, which older models "
                    "often use for dry or inactive cells. If it is such a marker, list it "
                    "under the no-data values (NO_DATA)."
                )
