"""PEST's tables of cell values: array tables, and the node data table of unstructured grids."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..bores.bore_files import Columns, write_rows
from ..errors import InputError, listing
from ..modflow.grids import ModelGrid
from ..modflow.model_array import blanked
from ..runtime.files import PathLike
from ..tables.text_table import TextTable

_LONGEST_HEADING = 15


def read_array_table(table: TextTable, grid: ModelGrid | None, layer: int, whole: bool) -> Columns:
    """`value`, with the `node` from 1; or without a grid, with `row` and `column` if it has those."""
    if table.width not in (2, 3):
        raise table.rows[0].error("expected a row, a column and a value, or a cell and a value.")
    cells = None if grid is None else len(grid.plane(layer))
    columns = None if grid is None else grid.plane(layer).columns
    limits = {"node": cells}
    if table.width == 3:
        limits = {"row": cells and columns and cells // columns, "column": columns}
    found = {
        name: _positions(table, n, name, most) for n, (name, most) in enumerate(limits.items())
    }
    keys = np.column_stack(list(found.values()))
    if len(firsts := np.unique(keys, axis=0, return_index=True)[1]) < len(table):
        again = int(np.setdiff1d(np.arange(len(table)), firsts)[0])
        raise table.rows[again].error("this cell is listed twice. Remove one of its lines.")
    if columns and table.width == 3:
        found = {"node": (found["row"] - 1) * columns + found["column"]}
    if grid is not None:
        found["node"] += grid.nodes(layer).start
    return {
        **found,
        "value": (table.integers if whole else table.numbers)(table.width - 1, "the value"),
    }


def _positions(table: TextTable, column: int, name: str, most: int | None) -> np.ndarray:
    numbers = table.integers(column, f"the {name}")
    if (outside := (numbers < 1) | (numbers > (most or np.inf))).any():
        row = int(outside.argmax())
        raise table.rows[row].error(
            f"the grid has no {name} {numbers[row]:.0f}. Check that the file fits it."
        )
    return numbers


def write_array_table(path: PathLike, values: np.ndarray, columns: int, whole: bool) -> None:
    """Empty cells are left out. A grid of one column is listed by its cell numbers."""
    cells = np.flatnonzero(~np.isnan(values))
    places = [cells + 1] if columns == 1 else [cells // columns + 1, cells % columns + 1]
    kept = values[cells].astype(int) if whole else values[cells]
    write_rows(path, zip(*(each.tolist() for each in (*places, kept))))


def read_node_table(table: TextTable) -> Columns:
    if [word.upper() for word in table.header[:1]] != ["NODE_NUMBER"]:
        raise (table.skipped or table.rows)[0].error(
            "expected NODE_NUMBER and a heading for each column."
        )
    if len({"node", *map(str.lower, table.header)}) <= len(table.header):
        raise table.skipped[-1].error("two columns have one heading, or one is 'node'. Rename it.")
    table.expect_width(len(table.header))
    nodes = table.integers(0, "the node")
    if (wrong := nodes != np.arange(len(table)) + 1).any():
        raise table.rows[wrong.argmax()].error(
            f"expected node {wrong.argmax() + 1}. List every node in order."
        )
    return {
        "node": nodes,
        **{title: blanked(table.numbers(n, title)) for n, title in enumerate(table.header) if n},
    }


def write_node_table(path: PathLike, columns: Mapping[str, np.ndarray]) -> None:
    if unfit := [
        title for title in columns if len(title) > _LONGEST_HEADING or len(title.split()) != 1
    ]:
        raise InputError(
            f"A node data table's headings have up to {_LONGEST_HEADING} characters and no blanks. "
            f"Rename {listing(unfit)}."
        )
    lists = [
        (v.astype(int) if (v == np.round(v)).all() and abs(v).max() < 2**31 else v).tolist()
        for v in columns.values()
    ]
    write_rows(
        path, [("NODE_NUMBER", *columns), *((n, *row) for n, row in enumerate(zip(*lists), 1))]
    )
