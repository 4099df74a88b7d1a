"""Raster layers, read with GDAL, because QGIS resamples those that are rotated."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.geometry.locations import Locations
from ....core.geometry.raster_grid import RasterGrid
from ....core.runtime.running import checkpoint, spans
from ....core.tables.units import parse_unit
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
    """The raster of a parameter, or the one at a `position` in a parameter that takes several.

    `title` is the layer's name, `name` is for messages, and `descriptions` has a text for each
    band. `unit` is the one that the first band records, or None.
    """

    def __init__(self, job: Job, parameter: str, position: int = 0) -> None:
        layers = job.snapshot.rasters.get(parameter)
        self._job = job
        self._lock = threading.Lock()
        self._dataset: Any = open_dataset(layers[position].source) if layers else None
        if not layers or self._dataset is None or not self._dataset.RasterCount:
            raise InputError(
                f"{job.label(parameter)} cannot be read as a raster file. Check the path, or "
                "export the layer to a GeoTIFF."
            )
        layer = layers[position]
        self.title = layer.name
        self.name = f"raster '{layer.name}'"
        self.crs = known_crs(layer.crs)
        self._user_no_data = layer.no_data
        # A raster with no georeferencing lies where QGIS draws it.
        transform = self._dataset.GetGeoTransform(can_return_null=True) or (0, 1, 0, 0, 0, -1)
        self.grid = RasterGrid(self._dataset.RasterXSize, self._dataset.RasterYSize, transform)
        numbers = range(1, self._dataset.RasterCount + 1)
        self.descriptions = [self._dataset.GetRasterBand(n).GetDescription() for n in numbers]
        self.unit = parse_unit(self._dataset.GetRasterBand(1).GetUnitType())

    def close(self) -> None:
        self._dataset = None

    def band(self, number: int) -> np.ndarray:
        """All of a band, numbered from 1, with NaN for no data."""
        return self._read_window(number, 0, 0, self.grid.columns, self.grid.rows)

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
            values[span][inside] = self._read_cells(columns, rows, band)
        return values

    def interpolate(self, places: np.ndarray, projection: Projection) -> np.ndarray:
        """The first band at these places, bilinear between cell centres. Any thread may call it.

        A place gets NaN if its own cell has no value. A neighbour with no value counts as having
        that of the place's own cell.
        """
        values = np.full(len(places), np.nan)
        inside, column, row = self._positions(places, projection)
        columns, rows, weights = self.grid.bilinear_weights(column, row)
        corners = self._read_cells(columns.ravel(), rows.ravel()).reshape(weights.shape)
        nearest = np.take_along_axis(corners, weights.argmax(axis=0)[None], axis=0)[0]
        values[inside] = (weights * np.where(np.isnan(corners), nearest, corners)).sum(axis=0)
        return values

    def _positions(self, places: np.ndarray, projection: Projection) -> tuple[np.ndarray, ...]:
        """Which places lie on the raster, and the fractional columns and rows of those."""
        column, row = self.grid.column_and_row(projection.from_working(places, self.crs, self.name))
        inside = (
            (column >= 0) & (column <= self.grid.columns) & (row >= 0) & (row <= self.grid.rows)
        )
        return inside, column[inside], row[inside]

    def _read_cells(self, columns: np.ndarray, rows: np.ndarray, band: int = 1) -> np.ndarray:
        """The values of some cells, read in strips so that a huge raster is never in memory whole."""
        values = np.empty(len(rows))
        strips = rows // max(_CELLS_AT_ONCE // self.grid.columns, 1)
        for strip in np.unique(strips):
            in_strip = np.flatnonzero(strips == strip)
            left, top = int(columns[in_strip].min()), int(rows[in_strip].min())
            across, down = columns[in_strip] - left, rows[in_strip] - top
            width, height = int(across.max()) + 1, int(down.max()) + 1
            values[in_strip] = self._read_window(band, left, top, width, height)[down, across]
        return values

    def _read_window(self, number: int, left: int, top: int, width: int, height: int) -> np.ndarray:
        """A rectangle of one band, with its scale and offset applied, and NaN for no data."""
        band = self._dataset.GetRasterBand(number)
        try:
            with self._lock:  # A GDAL dataset serves one thread at a time.
                stored = band.ReadAsArray(left, top, width, height)
                valid = band.GetMaskBand().ReadAsArray(left, top, width, height)
        except RuntimeError:
            stored = valid = None
        if stored is None or valid is None:
            raise InputError(f"The {self.name} is damaged or cut off. Copy or make it again.")
        values = np.where(valid, stored.astype(float), np.nan)
        values = values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
        for low, high in self._user_no_data.get(number, ()):
            values[(values >= low) & (values <= high)] = np.nan
        return values
