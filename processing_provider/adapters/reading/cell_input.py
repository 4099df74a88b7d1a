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
    """For each cell, the row of the table that gives it its value, or -1.

    Cell numbers in the table are used if it has any. Otherwise a polygon takes the cells of `layer`
    whose centres it covers, and a point the cell that holds it. The result is for one layer if all
    rows lie in one, and else for the whole grid.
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
            centres = plane[np.arange(len(plane))]
            part_of_cell = containing_polygon([part.rings for part in parts], centres)
            # A cell in no part has the index -1, which picks the -1 at the end.
            return np.array([*(part.row for part in parts), -1])[part_of_cell]
        places, rows = table.working_places(projection)
        cells = plane.locate(places)
        nodes = np.where(cells < 0, -1, cells + grid.nodes(layer).start)
    cells_per_layer = int(grid.layer_starts[1])
    deepest_layer = max(int(nodes.max()) // cells_per_layer, layer)
    return _row_of_each_node(table, rows, nodes, grid.with_layers(deepest_layer + 1))


def _row_of_each_node(
    table: Table, rows: np.ndarray, nodes: np.ndarray, grid: ModelGrid
) -> np.ndarray:
    """The inverse of the map from `rows` to their `nodes`, which must be distinct and on the grid."""
    if (outside := (nodes < 0) | (nodes >= len(grid))).any():
        names = listing(map(table.row_name, rows[outside]))
        raise InputError(
            f"In {table.name}, {names} lies outside '{grid.name}'. Remove it, or check the grid and CRS."
        )
    row_of_node = np.full(len(grid), -1)
    row_of_node[nodes] = rows
    if (shared := row_of_node[nodes] != rows).any():
        names = listing(map(table.row_name, rows[shared]))
        raise InputError(
            f"In {table.name}, {names} shares its cell with a later row. Keep one row for each cell."
        )
    top, bottom = np.searchsorted(grid.layer_starts, [nodes.min(), nodes.max()], "right") - 1
    return row_of_node[grid.nodes(top)] if top == bottom else row_of_node


def _listed_nodes(table: Table, grid: ModelGrid, layer: int) -> np.ndarray | None:
    """Each row's node from 0, by its fields `node` or `row` and `column`. None if there are none."""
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
    """The numbers in a field such as `row`, counted from 0 where the table counts from 1.

    The result is None unless the table has that field, with a number from 1 in every row.
    """
    if (index := table.fields.lookupField(name)) < 0:
        return None
    numbers = table.numbers_at(index)
    return numbers.astype(np.int64) - 1 if (numbers >= 1).all() else None


def plane_of_layer(table: Table) -> StructuredPlane:
    """The structured grid that a layer's cell polygons form, by their rows and columns.

    A table without polygons gets cells of size 1.
    """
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
    rings = [first_ring(feature.geometry()) for feature in table.features]
    return plane_of_cells(rows, columns, rings)
