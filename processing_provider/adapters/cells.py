"""A model grid's cells as polygons."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsField, QgsGeometry, QgsLineString, QgsPolygon

from ...core.modflow.grids import ModelGrid
from ...core.runtime.running import spans
from .projection import Crs
from .writing.feature_output import Row, field


def grid_crs(grid: ModelGrid) -> Crs:
    """The modeller's own text: an EPSG number, a code or WKT. Invalid if there is none."""
    crs = Crs()
    if grid.crs and not crs.createFromString(
        f"EPSG:{grid.crs}" if grid.crs.isdecimal() else grid.crs
    ):
        crs.createFromWkt(grid.crs)
    return crs


def cell_fields() -> list[QgsField]:
    return [field(name, int) for name in ("node", "row", "column", "layer")]


def cell_numbers(grid: ModelGrid, layer: int, cell: int) -> list[int | None]:
    """From 1, as MODFLOW counts. Only a structured grid has rows and columns."""
    row, column = (
        (n + 1 for n in divmod(cell, grid.structured.columns)) if grid.structured else (None, None)
    )
    return [int(grid.layer_starts[layer]) + cell + 1, row, column, layer + 1]


def cell_polygon(ring: np.ndarray) -> QgsGeometry:
    return QgsGeometry(QgsPolygon(QgsLineString(*ring.T.tolist())))


def cell_rows(grid: ModelGrid, layer: int) -> Iterator[Row]:
    nodes = grid.nodes(layer)
    return node_rows(grid, np.arange(nodes.start, nodes.stop))


def node_rows(grid: ModelGrid, nodes: np.ndarray) -> Iterator[Row]:
    layers = np.searchsorted(grid.layer_starts, nodes, "right") - 1
    for run in np.split(np.arange(len(nodes)), np.flatnonzero(np.diff(layers)) + 1):
        layer = int(layers[run[0]])
        for span in spans(len(run), 2**14):
            cells = nodes[run[span]] - grid.layer_starts[layer]
            for cell, ring in zip(cells.tolist(), grid.plane(layer).outlines(cells)):
                yield cell_polygon(ring), cell_numbers(grid, layer, cell)
