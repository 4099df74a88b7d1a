"""Raster layers, read with GDAL, because QGIS resamples those that are rotated."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.geostats.points import Locations
from ...core.grid import RasterGrid
from ...core.running import checkpoint, spans
from ..job import Job
from .projection import Projection

_CELLS_AT_ONCE = 2**20


def open_dataset(path: str) -> Any:
    """A GDAL dataset or None, whether or not someone has switched GDAL's exceptions on."""
    from osgeo import gdal

    try:
        return gdal.Open(path)
    except RuntimeError:
        return None


class Raster:
    def __init__(self, job: Job, parameter: str) -> None:
        layer = job.value("RasterLayer", parameter)
        self._job = job
        self._dataset: Any = open_dataset(layer.source()) if layer is not None else None
        if self._dataset is None or not self._dataset.RasterCount:
            raise InputError(
                f"{job.label(parameter)} cannot be read as a raster file. Check the path, or "
                "export the layer to a GeoTIFF."
            )
        self.name, self.crs = f"raster '{layer.name()}'", layer.crs()
        # A raster with no georeferencing lies where QGIS draws it.
        transform = self._dataset.GetGeoTransform(can_return_null=True) or (0, 1, 0, 0, 0, -1)
        self.grid = RasterGrid(self._dataset.RasterXSize, self._dataset.RasterYSize, transform)
        self._user_no_data = [(r.min(), r.max()) for r in layer.dataProvider().userNoDataValues(1)]

    def sample(self, locations: Locations, projection: Projection) -> np.ndarray:
        """The first band's value in the cell that holds each location; NaN where it has none."""
        values = np.full(len(locations), np.nan)
        for span in spans(len(locations), _CELLS_AT_ONCE):
            checkpoint(self._job.monitor)
            places = locations[np.arange(span.start, span.stop)]
            column, row = self.grid.position(projection.from_working(places, self.crs, self.name))
            inside = (column >= 0) & (column <= self.grid.columns)
            inside &= (row >= 0) & (row <= self.grid.rows)
            columns = np.minimum(column[inside].astype(int), self.grid.columns - 1)
            rows = np.minimum(row[inside].astype(int), self.grid.rows - 1)
            values[span][inside] = self._cells(columns, rows)
        return values

    def _cells(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Reads strips that hold wanted cells, so that a huge raster is never in memory whole."""
        values = np.empty(len(rows))
        strips = rows // max(_CELLS_AT_ONCE // self.grid.columns, 1)
        for strip in np.unique(strips):
            chosen = np.flatnonzero(strips == strip)
            left, top = int(columns[chosen].min()), int(rows[chosen].min())
            across, down = columns[chosen] - left, rows[chosen] - top
            values[chosen] = self._window(left, top, int(across.max()) + 1, int(down.max()) + 1)[
                down, across
            ]
        return values

    def _window(self, *window: int) -> np.ndarray:
        band = self._dataset.GetRasterBand(1)
        try:
            stored, valid = band.ReadAsArray(*window), band.GetMaskBand().ReadAsArray(*window)
        except RuntimeError:
            stored = valid = None
        if stored is None or valid is None:
            raise InputError(f"The {self.name} is damaged or cut off. Copy or make it again.")
        values = np.where(valid, stored.astype(float), np.nan)
        values = values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
        for low, high in self._user_no_data:
            values[(values >= low) & (values <= high)] = np.nan
        return values
