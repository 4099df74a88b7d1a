"""Conversions between a layer of model cells and a raster."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..geometry.planes import Plane, StructuredPlane
from ..geometry.raster_grid import RasterGrid, bounds_of, round_step
from ..runtime.running import Monitor, checkpoint, spans

_PIXELS_PER_CELL = 4
_MOST_PIXELS_ACROSS = 1000
_PIXELS_PER_BLOCK = 2**18


def raster_for(plane: Plane, cell_size: float | None) -> RasterGrid:
    """A north-up raster that covers a layer of the model.

    With no `cell_size`, it has the model's own cells if those are equal and not rotated. Otherwise
    it has about four pixels across the smallest cell, but only about 1,000 across the model.
    """
    if cell_size is None and isinstance(plane, StructuredPlane) and plane.rotation == 0:
        widths, heights = plane.column_widths, plane.row_heights
        if np.ptp(widths) == np.ptp(heights) == 0:
            west, north = plane.corner
            transform = (west, float(widths[0]), 0, north, 0, -float(heights[0]))
            return RasterGrid(plane.columns, plane.rows, transform)
    bounds = bounds_of(plane.corners())
    if cell_size is None:
        west, south, east, north = bounds
        longest_side = max(east - west, north - south)
        cell_size = round_step(
            max(plane.finest_cell_size / _PIXELS_PER_CELL, longest_side / _MOST_PIXELS_ACROSS)
        )
    return RasterGrid.covering(bounds, cell_size)


def plane_of_raster(raster: RasterGrid) -> StructuredPlane:
    """The structured layer that has the cells of a raster, which may be rotated."""
    left, x_per_column, x_per_row, top, y_per_column, y_per_row = raster.transform
    width = math.hypot(x_per_column, y_per_column)
    height = math.hypot(x_per_row, y_per_row)
    # The determinant is −width × height only for rectangles whose rows count downwards.
    determinant = x_per_column * y_per_row - x_per_row * y_per_column
    if determinant > -width * height * (1 - 1e-12):
        raise InputError(
            "The raster is sheared or upside down, as no model grid is. Warp it first."
        )
    widths, heights = np.full(raster.columns, width), np.full(raster.rows, height)
    rotation = math.degrees(math.atan2(y_per_column, x_per_column))
    return StructuredPlane(widths, heights, (left, top), rotation)


def cells_under(plane: Plane, raster: RasterGrid, monitor: Monitor) -> np.ndarray:
    """The model cell at the centre of each raster cell, or -1."""
    cells = np.empty(len(raster), np.int32)
    for span in spans(len(raster), _PIXELS_PER_BLOCK):
        checkpoint(monitor)
        cells[span] = plane.locate(raster[np.arange(span.start, span.stop)])
    return cells
