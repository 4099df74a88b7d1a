"""A layer's or raster's values on the cells of a model, and the grid that cell polygons form."""

from __future__ import annotations

import numpy as np

from ....core.errors import InputError, listing
from ....core.geometry.planes import StructuredPlane, plane_of_cells
from ....core.geometry.polygons import containing_polygon
from ....core.geometry.raster_grid import check_cell_count
from ....core.modflow.grids import ModelGrid
from ..projection import Projection
from .shapes import first_ring, polygon_parts
from .tables import Table


def rows_on_cells(
    table: Table, grid: ModelGrid, layer: int, projection: Projection | None
) -> np.ndarray:
    """The row that gives each cell its value, or -1: for one layer, or all that the rows reach.

    Cell numbers in the table come first, then polygons over centres, then points in cells.
    """
    nodes = _listed_nodes(table, grid, layer)
    rows = np.arange(len(table))
    if nodes is None:
        if projection is None:
            raise InputError(
                f"The {table.name} needs a field 'node', because the grid has no outlines. Add one."
            )
        plane = grid.plane(layer)
        if table.holds_shapes:
            parts = polygon_parts(table, projection)
            found = containing_polygon([part.rings for part in parts], plane[np.arange(len(plane))])
            return np.array([*(part.row for part in parts), -1])[found]
        places, rows = table.plan(projection)
        cells = plane.locate(places)
        nodes = np.where(cells < 0, -1, cells + grid.nodes(layer).start)
    grid = grid.with_layers(max(int(nodes.max()) // int(grid.layer_starts[1]) + 1, layer + 1))
    if (outside := (nodes < 0) | (nodes >= len(grid))).any():
        names = listing(map(table.row_name, rows[outside]))
        raise InputError(
            f"In {table.name}, {names} lies outside '{grid.name}'. Remove it, or check the grid and CRS."
        )
    found = np.full(len(grid), -1)
    found[nodes] = rows
    if (shared := found[nodes] != rows).any():
        names = listing(map(table.row_name, rows[shared]))
        raise InputError(
            f"In {table.name}, {names} shares its cell with a later row. Keep one row for each cell."
        )
    first, last = np.searchsorted(grid.layer_starts, [nodes.min(), nodes.max()], "right") - 1
    return found[grid.nodes(first)] if first == last else found


def _listed_nodes(table: Table, grid: ModelGrid, layer: int) -> np.ndarray | None:
    node, row, column = (cell_numbers_in(table, name) for name in ("node", "row", "column"))
    if row is None or column is None or (plane := grid.structured) is None:
        return node
    cells = np.where(
        (row < plane.rows) & (column < plane.columns), row * plane.columns + column, -1
    )
    if node is None:
        return np.where(cells < 0, -1, cells + grid.nodes(layer).start)
    if (node % len(plane) != cells).any():
        raise InputError(
            f"The nodes, rows and columns of {table.name} are not those of '{grid.name}'. Give its own grid."
        )
    return node


def cell_numbers_in(table: Table, name: str) -> np.ndarray | None:
    """From 0, if the table has this field, and a number from 1 in every row of it."""
    if (index := table.fields.lookupField(name)) < 0:
        return None
    numbers = table.numbers_at(index)
    return numbers.astype(np.int64) - 1 if (numbers >= 1).all() else None


def plane_of_layer(table: Table) -> StructuredPlane:
    """From cell polygons with their rows and columns. A table without polygons gets unit cells."""
    rows, columns = cell_numbers_in(table, "row"), cell_numbers_in(table, "column")
    if rows is None or columns is None:
        raise InputError(
            f"The {table.name} has no fields 'row' and 'column'. Set the model grid (MODEL_GRID)."
        )
    check_cell_count(
        float(rows.max() + 1) * float(columns.max() + 1), "Check the rows and columns."
    )
    if not table.holds_shapes:
        return StructuredPlane(np.ones(columns.max() + 1), np.ones(rows.max() + 1))
    return plane_of_cells(rows, columns, [first_ring(each.geometry()) for each in table.features])
