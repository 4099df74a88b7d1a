"""Model cells on a north-up raster."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..geometry.planes import Plane, StructuredPlane
from ..geometry.raster_grid import RasterGrid, bounds_of, round_step
from ..runtime.running import Monitor, checkpoint, spans


def raster_for(plane: Plane, cell_size: float | None) -> RasterGrid:
    """The model's own cells if they are even and not turned; else some four across the smallest."""
    if cell_size is None and isinstance(plane, StructuredPlane) and plane.rotation == 0:
        widths, heights = plane.column_widths, plane.row_heights
        if np.ptp(widths) == np.ptp(heights) == 0:
            west, north = plane.corner
            return RasterGrid(
                plane.columns, plane.rows, (west, float(widths[0]), 0, north, 0, -float(heights[0]))
            )
    bounds = bounds_of(plane.corners())
    longest = max(bounds[2] - bounds[0], bounds[3] - bounds[1])
    return RasterGrid.covering(
        bounds,
        round_step(max(plane.finest / 4, longest / 1000)) if cell_size is None else cell_size,
    )


def plane_of_raster(raster: RasterGrid) -> StructuredPlane:
    left, a, b, top, c, d = raster.transform
    width, height = math.hypot(a, c), math.hypot(b, d)
    if a * d - b * c > -width * height * (1 - 1e-12):
        raise InputError(
            "The raster is sheared or upside down, as no model grid is. Warp it first."
        )
    sizes = np.full(raster.columns, width), np.full(raster.rows, height)
    return StructuredPlane(*sizes, (left, top), math.degrees(math.atan2(c, a)))


def cells_under(plane: Plane, raster: RasterGrid, monitor: Monitor) -> np.ndarray:
    """The model cell at the centre of each raster cell, or -1."""
    cells = np.empty(len(raster), np.int32)
    for span in spans(len(raster), 2**18):
        checkpoint(monitor)
        cells[span] = plane.locate(raster[np.arange(span.start, span.stop)])
    return cells
