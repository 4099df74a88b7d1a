"""A result file on its grid: values by layer and time, with NaN where a cell is dry or inactive."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError, listing
from ..runtime.running import Monitor
from .grids import ModelGrid
from .records import ALL_CELL_METHODS, ResultRecord
from .result_file import BudgetEntries, ResultFile, ResultStep

# Older models store the flows towards the next column, row and layer under these labels.
FACE_LABELS = ("FLOW RIGHT FACE", "FLOW FRONT FACE", "FLOW LOWER FACE")
# A value of this size or more always means no data. MODFLOW 6 writes 1e30 and -1e30.
_NO_DATA_SIZE = 1e20
# What older models often write, with either sign, for dry or inactive cells. Their files do not say so.
_USUAL_NO_DATA = (999, 999.9, 999.99, 888, 888.88, 9999, 9999.9, 9999.99, 6999, 99999, 777, 8888)
_BELOW_USUAL_NO_DATA = min(_USUAL_NO_DATA) - 1


def is_head_label(label: str) -> bool:
    return label.upper().startswith("HEAD")


def is_length_label(label: str) -> bool:
    """Whether records with this label hold lengths: heads or drawdowns, but not concentrations."""
    return is_head_label(label) or label.upper().startswith("DRAWDOWN")


def is_connection_flow(record: ResultRecord) -> bool:
    """Whether a record is FLOW-JA-FACE, with a flow for each entry of the grid's JA.

    A list under the same label holds flows to another model, and does not count.
    """
    label = record.label.upper().replace("-", " ")
    return label == "FLOW JA FACE" and record.method in ALL_CELL_METHODS


def is_boundary_flow(record: ResultRecord) -> bool:
    """Whether a budget record holds water that enters or leaves the model, storage included."""
    label = record.label.upper()
    return not (label.startswith("DATA-") or label in FACE_LABELS or is_connection_flow(record))


class ModelResults:
    """A result file together with the grid that it is checked to fit.

    `no_data_values` mark dry or inactive cells, as sizes of 1e20 and more always do.
    """

    def __init__(
        self,
        file: ResultFile,
        grid: ModelGrid,
        monitor: Monitor,
        no_data_values: Sequence[float] = (),
    ) -> None:
        self.file = file
        self.grid = grid.with_layers(max(abs(record.layer) for record in file.records))
        self._monitor = monitor
        self._no_data_values = no_data_values
        distinct_records = {
            (record.label, record.sizes, record.method): record for record in file.records
        }.values()
        # A file may also hold records of features, such as conduits, beside those of the cells.
        self._off_grid = {
            record.label: record for record in distinct_records if not self._fits_grid(record)
        }
        no_cell_values_fit = all(
            record.label in self._off_grid
            for record in distinct_records
            if not is_connection_flow(record)
        )
        connections_differ = any(map(is_connection_flow, self._off_grid.values()))
        if self._off_grid and (no_cell_values_fit or connections_differ):
            raise self._wrong_grid_error(next(iter(self._off_grid.values())))

    def choose_label(self, typed_label: str = "") -> str:
        """The label that a user asked for, or by default that of the heads, or else the first.

        A budget with several terms has no default.
        """
        labels = [label for label in self.file.labels if label not in self._off_grid]
        if not typed_label and self.file.is_budget and len(labels) > 1:
            raise InputError(
                f"'{self.file.name}' is a budget. Set the term (TERM) to one of: {listing(labels, 30)}."
            )
        head_labels = list(filter(is_head_label, labels))
        label = self.file.find_label(typed_label) if typed_label else (head_labels or labels)[0]
        if label in self._off_grid:
            raise self._wrong_grid_error(self._off_grid[label])
        return label

    def steps_with(self, label: str) -> list[ResultStep]:
        """The steps that have values for a label.

        For a budget that is all of them: an absent term, such as storage in a steady step, is zero.
        """
        return [step for step in self.file.steps if self.file.is_budget or _records_of(step, label)]

    def layer_values(
        self, step: ResultStep, label: str, layer: int, package: str = ""
    ) -> np.ndarray:
        """The values of an array or of a budget term in the cells of one layer."""
        nodes = self.grid.nodes(layer)
        if self.file.is_budget:
            flows = self.term_by_node(step, label, package)[nodes]
            return np.where(self.grid.is_active(nodes), flows, np.nan)
        values = self.values_at(step, label, np.arange(nodes.start, nodes.stop), read_whole=True)
        records = _records_of(step, label)
        if not any(
            0 <= nodes.start - self._first_node(record) < record.length for record in records
        ):
            saved_layers = listing(record.layer for record in records) or "none"
            raise InputError(
                f"'{self.file.name}' holds no {label} for layer {layer + 1} at time {step.time:.10g}. "
                f"The layers saved then are: {saved_layers}."
            )
        return values

    def values_by_node(self, step: ResultStep, label: str) -> np.ndarray:
        """The values of an array, such as the heads, at every node."""
        return self.values_at(step, label, np.arange(len(self.grid)), read_whole=True)

    def matching_step(self, other_step: ResultStep, by_time: bool) -> ResultStep:
        """The step of this file that matches another file's: by time, or else by KPER and KSTP."""
        if by_time:
            return self.file.step_at(other_step.time)
        header = other_step.records[0]
        for step in self.file.steps:
            if (step.records[0].period, step.records[0].step) == (header.period, header.step):
                return step
        raise InputError(
            f"'{self.file.name}' has nothing for step {header.step} of period {header.period}. "
            "Save heads with every budget."
        )

    def heads_during(self, budget_step: ResultStep, by_time: bool) -> np.ndarray:
        """The head at every node, in the step that matches one of a budget file."""
        label = self.choose_label()
        if not is_head_label(label):
            raise InputError(
                f"'{self.file.name}' holds {label}, but heads are needed here. Give the head file."
            )
        return self.values_by_node(self.matching_step(budget_step, by_time), label)

    def values_at(
        self, step: ResultStep, label: str, nodes: np.ndarray, read_whole: bool = False
    ) -> np.ndarray:
        """An array's values at some nodes, with NaN for node -1 and layers that were not saved.

        `read_whole` reads each record in one piece, which suits a request for most of its nodes.
        """
        values = np.full(nodes.shape, np.nan)
        for record in _records_of(step, label):
            positions = nodes - self._first_node(record)
            in_record = (positions >= 0) & (positions < record.length)
            if not in_record.any():
                continue
            if read_whole:
                values[in_record] = self.file.values(record)[positions[in_record]]
            else:
                values[in_record] = self.file.values_at(record, positions[in_record])
        absent = ~(np.abs(values) < _NO_DATA_SIZE)
        for marker in self._no_data_values:  # The file may have rounded it to single precision.
            absent |= np.abs(values - marker) <= 2e-7 * abs(marker)
        if self.grid.active is not None:
            absent |= ~self.grid.active[nodes]
        values[absent] = np.nan
        self._warn_of_likely_no_data(values)
        return values

    def water_table(self, step: ResultStep, label: str) -> np.ndarray:
        """The head of the highest wet cell, at the centre of each cell of the top layer."""
        grid = self.grid
        heads = self.values_by_node(step, label)
        if grid.bottom is not None:  # The Newton formulation leaves a head below a dry cell.
            can_dry = True if grid.convertible is None else grid.convertible
            heads[(heads < grid.bottom) & can_dry] = np.nan
        top_plane = grid.plane(0)
        top_cells = np.arange(len(top_plane))
        levels = np.full(len(top_plane), np.nan)
        for layer in range(grid.layers):
            plane = grid.plane(layer)
            cells_below = top_cells if plane is top_plane else plane.locate(top_plane[top_cells])
            unfilled = np.isnan(levels) & (cells_below >= 0)
            levels = np.where(unfilled, heads[grid.nodes(layer)][cells_below], levels)
        return levels

    def term_by_node(self, step: ResultStep, label: str, package: str = "") -> np.ndarray:
        """A budget term's net flow into every node, over all its packages or for one.

        A DATA- record, such as the specific discharge, has flows of 0. It gives the length of the
        vector of its auxiliary values instead.
        """
        packages = dict.fromkeys(
            record.package for record in self.file.records if record.label == label
        )
        if package and package.upper() not in map(str.upper, packages):
            raise InputError(
                f"{label} has no package '{package}'. The file names: "
                f"{listing(filter(None, packages)) or 'none'}."
            )
        total = np.zeros(len(self.grid))
        for record in _records_of(step, label):
            if package and package.upper() != record.package.upper():
                continue
            if is_connection_flow(record):
                raise InputError(
                    f"{label} holds flows between cells, not a value for each. Ask for "
                    "the arrows instead."
                )
            nodes, flows, auxiliaries = self.entries(record)
            if label.upper().startswith("DATA-") and auxiliaries:
                flows = np.sqrt(sum(np.square(values) for values in auxiliaries.values()))
            total += np.bincount(nodes, flows, len(self.grid))
        return total

    def entries(self, record: ResultRecord) -> BudgetEntries:
        """The entries of a budget record that are at nodes of the grid."""
        nodes, flows, auxiliaries = self.file.entries(record)
        on_grid = (nodes >= 0) & (nodes < len(self.grid)) & (record.label not in self._off_grid)
        if not on_grid.all():
            self._monitor.warn(
                f"Flows of {record.label} at nodes that are not in the grid, such as conduits, are left out."
            )
        auxiliaries = {name: values[on_grid] for name, values in auxiliaries.items()}
        return BudgetEntries(nodes[on_grid], flows[on_grid], auxiliaries)

    def _first_node(self, record: ResultRecord) -> int:
        """The node, from 0, of the first value of an array record."""
        if record.has_node_range:
            first_node, _, _ = record.sizes
            return first_node - 1
        if record.length == len(self.grid):
            return 0
        return int(self.grid.layer_starts[record.layer - 1])

    def _fits_grid(self, record: ResultRecord) -> bool:
        grid = self.grid
        if is_connection_flow(record):
            return grid.neighbours is None or record.length == len(grid.neighbours)
        if record.has_node_range:
            first_node, last_node, layer = record.sizes
            layer_bounds = tuple(grid.layer_starts[layer - 1 : layer + 1])
            return 1 <= layer <= grid.layers and (first_node - 1, last_node) == layer_bounds
        plane = grid.structured
        columns, rows, layer = record.sizes
        if plane is not None and (columns, rows) != (plane.columns, plane.rows):
            # A cross-section model saves one array, with a row for each layer and an ILAY of -1.
            is_cross_section = layer < 0 and record.method is None
            return is_cross_section and columns == plane.columns and record.length == len(grid)
        if record.method is not None:
            return abs(math.prod(record.sizes)) == len(grid)
        if grid.kind == "DISU":
            return record.length == len(grid)
        return 1 <= layer <= grid.layers and record.length == len(grid.planes[layer - 1])

    def _wrong_grid_error(self, record: ResultRecord) -> InputError:
        grid = self.grid
        plane = grid.structured
        shape = f"{plane.columns} columns, {plane.rows} rows" if plane else f"{len(grid):,} nodes"
        return InputError(
            f"'{self.file.name}' does not fit '{grid.name}'. Its {record.label} has the sizes "
            f"{', '.join(str(abs(size)) for size in record.sizes)}, but the grid has {shape} and "
            f"{grid.layers} layers. Give the grid and the results of one model."
        )

    def _warn_of_likely_no_data(self, values: np.ndarray) -> None:
        if self.grid.active is not None:  # MODFLOW 6 has fixed markers.
            return
        is_large = np.abs(values) > _BELOW_USUAL_NO_DATA
        sizes = np.abs(values[is_large])
        for marker in _USUAL_NO_DATA:
            matches = np.abs(sizes - marker) <= 1e-7 * marker
            if matches.any():
                value = values[is_large][matches][0]
                self._monitor.warn(
                    f"'{self.file.name}' holds the value {value:.7g}, which older models "
                    "often use for dry or inactive cells. If it is such a marker, list it "
                    "under the no-data values (NO_DATA)."
                )


def _records_of(step: ResultStep, label: str) -> list[ResultRecord]:
    return [record for record in step.records if record.label == label]
