"""A model grid's cells as polygons."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsField, QgsGeometry, QgsLineString, QgsPolygon

from ...core.modflow.grids import ModelGrid
from ...core.runtime.running import spans
from .projection import Crs
from .writing.feature_output import FeatureRow, field


def grid_crs(grid: ModelGrid) -> Crs:
    """The CRS that a model's files give as an EPSG number, a code or WKT; invalid if they do not."""
    crs = Crs()
    if grid.crs:
        definition = f"EPSG:{grid.crs}" if grid.crs.isdecimal() else grid.crs
        if not crs.createFromString(definition):
            crs.createFromWkt(grid.crs)
    return crs


def cell_fields() -> list[QgsField]:
    """The fields that hold the result of `cell_numbers`."""
    return [field(name, int) for name in ("node", "row", "column", "layer")]


def cell_numbers(grid: ModelGrid, layer: int, cell: int) -> list[int | None]:
    """The node, row, column and layer of a cell, from 1 as MODFLOW counts them.

    `layer`, and the `cell` within it, count from 0. Only a structured grid has rows and columns.
    """
    node = int(grid.layer_starts[layer]) + cell
    if not grid.structured:
        return [node + 1, None, None, layer + 1]
    row, column = divmod(cell, grid.structured.columns)
    return [node + 1, row + 1, column + 1, layer + 1]


def cell_polygon(ring: np.ndarray) -> QgsGeometry:
    return QgsGeometry(QgsPolygon(QgsLineString(*ring.T.tolist())))


def cell_rows(grid: ModelGrid, layer: int) -> Iterator[FeatureRow]:
    """The polygon and the `cell_numbers` of every cell in one layer."""
    nodes = grid.nodes(layer)
    return node_rows(grid, np.arange(nodes.start, nodes.stop))


def node_rows(grid: ModelGrid, nodes: np.ndarray) -> Iterator[FeatureRow]:
    """The polygon and the `cell_numbers` of each of these nodes, which count from 0."""
    layers = np.searchsorted(grid.layer_starts, nodes, "right") - 1
    layer_changes = np.flatnonzero(np.diff(layers)) + 1
    for in_one_layer in np.split(np.arange(len(nodes)), layer_changes):
        layer = int(layers[in_one_layer[0]])
        for span in spans(len(in_one_layer), 2**14):
            cells = nodes[in_one_layer[span]] - grid.layer_starts[layer]
            for cell, ring in zip(cells.tolist(), grid.plane(layer).outlines(cells)):
                yield cell_polygon(ring), cell_numbers(grid, layer, cell)
