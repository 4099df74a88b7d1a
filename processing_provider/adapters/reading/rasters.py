"""Raster layers, read with GDAL, because QGIS resamples those that are rotated."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.geometry.locations import Locations
from ....core.geometry.raster_grid import RasterGrid
from ....core.runtime.running import checkpoint, spans
from ...job import Job
from ..projection import Projection, known_crs

_CELLS_AT_ONCE = 2**20


def open_dataset(path: str) -> Any:
    """A GDAL dataset or None, whether or not someone has switched GDAL's exceptions on."""
    from osgeo import gdal

    try:
        return gdal.Open(path)
    except RuntimeError:
        return None


class Raster:
    """The raster of a parameter, or the one at a `position` in a parameter that takes several."""

    def __init__(self, job: Job, parameter: str, position: int = 0) -> None:
        layers = job.snapshot.rasters.get(parameter)
        self._job, self._lock = job, threading.Lock()
        self._dataset: Any = open_dataset(layers[position].source) if layers else None
        if not layers or self._dataset is None or not self._dataset.RasterCount:
            raise InputError(
                f"{job.label(parameter)} cannot be read as a raster file. Check the path, or "
                "export the layer to a GeoTIFF."
            )
        layer = layers[position]
        self.title, self._user_no_data = layer.name, layer.no_data
        self.name, self.crs = f"raster '{layer.name}'", known_crs(layer.crs)
        # A raster with no georeferencing lies where QGIS draws it.
        transform = self._dataset.GetGeoTransform(can_return_null=True) or (0, 1, 0, 0, 0, -1)
        self.grid = RasterGrid(self._dataset.RasterXSize, self._dataset.RasterYSize, transform)
        numbers = range(1, self._dataset.RasterCount + 1)
        self.descriptions = [self._dataset.GetRasterBand(n).GetDescription() for n in numbers]

    def close(self) -> None:
        self._dataset = None

    def band(self, number: int) -> np.ndarray:
        """All of a band, numbered from 1, with NaN for no data."""
        return self._window(0, 0, self.grid.columns, self.grid.rows, number=number)

    def sample(self, locations: Locations, projection: Projection, band: int = 1) -> np.ndarray:
        """The value in the cell that holds each location; NaN where it has none."""
        if not 1 <= band <= len(self.descriptions):
            raise InputError(
                f"The {self.name} has no band {band}. Choose from 1 to {len(self.descriptions)}."
            )
        values = np.full(len(locations), np.nan)
        for span in spans(len(locations), _CELLS_AT_ONCE):
            checkpoint(self._job.monitor)
            places = locations[np.arange(span.start, span.stop)]
            inside, column, row = self._positions(places, projection)
            columns = np.minimum(column.astype(int), self.grid.columns - 1)
            rows = np.minimum(row.astype(int), self.grid.rows - 1)
            values[span][inside] = self._cells(columns, rows, band)
        return values

    def interpolate(self, places: np.ndarray, projection: Projection) -> np.ndarray:
        """Bilinear between cell centres; NaN in a cell with no value. Any thread may call it."""
        values = np.full(len(places), np.nan)
        inside, column, row = self._positions(places, projection)
        columns, rows, weights = self.grid.bilinear(column, row)
        corners = self._cells(columns.ravel(), rows.ravel()).reshape(weights.shape)
        own = np.take_along_axis(corners, weights.argmax(axis=0)[None], axis=0)[0]
        values[inside] = (weights * np.where(np.isnan(corners), own, corners)).sum(axis=0)
        return values

    def _positions(self, places: np.ndarray, projection: Projection) -> tuple[np.ndarray, ...]:
        """Which places lie on the raster, and the fractional columns and rows of those."""
        column, row = self.grid.position(projection.from_working(places, self.crs, self.name))
        inside = (
            (column >= 0) & (column <= self.grid.columns) & (row >= 0) & (row <= self.grid.rows)
        )
        return inside, column[inside], row[inside]

    def _cells(self, columns: np.ndarray, rows: np.ndarray, band: int = 1) -> np.ndarray:
        """Reads strips that hold wanted cells, so that a huge raster is never in memory whole."""
        values = np.empty(len(rows))
        strips = rows // max(_CELLS_AT_ONCE // self.grid.columns, 1)
        for strip in np.unique(strips):
            chosen = np.flatnonzero(strips == strip)
            left, top = int(columns[chosen].min()), int(rows[chosen].min())
            across, down = columns[chosen] - left, rows[chosen] - top
            values[chosen] = self._window(
                left, top, int(across.max()) + 1, int(down.max()) + 1, number=band
            )[down, across]
        return values

    def _window(self, *window: int, number: int = 1) -> np.ndarray:
        band = self._dataset.GetRasterBand(number)
        try:
            with self._lock:  # A GDAL dataset serves one thread at a time.
                stored, valid = band.ReadAsArray(*window), band.GetMaskBand().ReadAsArray(*window)
        except RuntimeError:
            stored = valid = None
        if stored is None or valid is None:
            raise InputError(f"The {self.name} is damaged or cut off. Copy or make it again.")
        values = np.where(valid, stored.astype(float), np.nan)
        values = values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
        for low, high in self._user_no_data.get(number, ()):
            values[(values >= low) & (values <= high)] = np.nan
        return values
