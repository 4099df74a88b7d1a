"""PEST's tables of cell values: array tables, and the node data table of unstructured grids."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..bores.bore_files import NamedColumns, write_rows
from ..errors import InputError, listing
from ..modflow.grids import ModelGrid
from ..modflow.model_array import no_value_to_nan
from ..runtime.files import PathLike
from ..tables.text_table import TextTable

_LONGEST_HEADING = 15


def read_array_table(
    table: TextTable, grid: ModelGrid | None, layer: int, whole: bool
) -> NamedColumns:
    """Read an array table, whose lines hold a row, a column and a value, or a cell and a value.

    The result has the columns `node`, counted from 1 over the whole grid, and `value`. Without a
    grid, a table's `row` and `column` stand in place of `node`. With `whole`, values are integers.
    """
    if table.width not in (2, 3):
        raise table.rows[0].error("expected a row, a column and a value, or a cell and a value.")
    cell_count = row_count = column_count = None
    if grid is not None:
        plane = grid.plane(layer)
        cell_count, column_count = len(plane), plane.columns
        row_count = cell_count // column_count if column_count else None
    if table.width == 3:
        positions = {
            "row": _read_positions(table, 0, "row", row_count),
            "column": _read_positions(table, 1, "column", column_count),
        }
    else:
        positions = {"node": _read_positions(table, 0, "node", cell_count)}
    _check_no_repeats(table, np.column_stack(list(positions.values())))
    if column_count and table.width == 3:
        positions = {"node": (positions["row"] - 1) * column_count + positions["column"]}
    if grid is not None:
        positions["node"] += grid.nodes(layer).start
    read_values = table.integers if whole else table.numbers
    return {**positions, "value": read_values(table.width - 1, "the value")}


def _check_no_repeats(table: TextTable, positions: np.ndarray) -> None:
    _, first_rows = np.unique(positions, axis=0, return_index=True)
    if len(first_rows) < len(table):
        repeat = int(np.setdiff1d(np.arange(len(table)), first_rows)[0])
        raise table.rows[repeat].error("this cell is listed twice. Remove one of its lines.")


def _read_positions(table: TextTable, column: int, name: str, highest: int | None) -> np.ndarray:
    """A column of row, column or node numbers, which run from 1 to `highest` if that is known."""
    numbers = table.integers(column, f"the {name}")
    if (outside := (numbers < 1) | (numbers > (highest or np.inf))).any():
        row = int(outside.argmax())
        raise table.rows[row].error(
            f"the grid has no {name} {numbers[row]:.0f}. Check that the file fits it."
        )
    return numbers


def write_array_table(path: PathLike, values: np.ndarray, columns: int, whole: bool) -> None:
    """Write an array table with a line for each cell that is not NaN.

    A grid of one column is listed by its cell numbers, and any other by rows and columns.
    """
    cells = np.flatnonzero(~np.isnan(values))
    positions = [cells + 1] if columns == 1 else [cells // columns + 1, cells % columns + 1]
    cell_values = values[cells].astype(int) if whole else values[cells]
    write_rows(path, zip(*(column.tolist() for column in (*positions, cell_values))))


def read_node_table(table: TextTable) -> NamedColumns:
    """Read a node data table: the column `node`, from 1, and a column for each other heading."""
    if not table.header or table.header[0].upper() != "NODE_NUMBER":
        raise (table.title_lines or table.rows)[0].error(
            "expected NODE_NUMBER and a heading for each column."
        )
    distinct_headings = {"node", *map(str.lower, table.header)}
    if len(distinct_headings) <= len(table.header):
        raise table.title_lines[-1].error(
            "two columns have one heading, or one is 'node'. Rename it."
        )
    table.expect_width(len(table.header))
    nodes = table.integers(0, "the node")
    out_of_order = nodes != np.arange(len(table)) + 1
    if out_of_order.any():
        row = out_of_order.argmax()
        raise table.rows[row].error(f"expected node {row + 1}. List every node in order.")
    columns = {"node": nodes}
    for number, heading in enumerate(table.header[1:], 1):
        columns[heading] = no_value_to_nan(table.numbers(number, heading))
    return columns


def write_node_table(path: PathLike, columns: Mapping[str, np.ndarray]) -> None:
    """Write a node data table. Each column holds a value for every node, in order."""
    unfit = [name for name in columns if len(name) > _LONGEST_HEADING or len(name.split()) != 1]
    if unfit:
        raise InputError(
            f"A node data table's headings have up to {_LONGEST_HEADING} characters and no blanks. "
            f"Rename {listing(unfit)}."
        )
    lists = [_integers_if_whole(values).tolist() for values in columns.values()]
    rows = ((node, *values) for node, values in enumerate(zip(*lists), 1))
    write_rows(path, [("NODE_NUMBER", *columns), *rows])


def _integers_if_whole(values: np.ndarray) -> np.ndarray:
    """The values as integers if all are whole and fit in 32 bits, and else as they are."""
    if (values == np.round(values)).all() and abs(values).max() < 2**31:
        return values.astype(int)
    return values
