"""Raster layers, read with GDAL, because QGIS resamples those that are rotated."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from ....core.errors import InputError, listing
from ....core.geometry.degrees import longitudes_near
from ....core.geometry.locations import Locations
from ....core.geometry.raster_grid import RasterGrid
from ....core.runtime.running import checkpoint, spans
from ....core.tables.units import Unit, parse_unit
from ...job import Job
from ..crs_facts import vertical_unit
from ..projection import Projection, known_crs
from .raster_markers import HUGE, RasterContent, far_markers

_CELLS_AT_ONCE = 2**20
_CELLS_SURVEYED = 2**22  # of a band, to tell its markers from its values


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
    band. `unit` is the one that the first band or the CRS records, or None. An alpha band is a
    mask, and does not count among the bands. `content` limits which numbers can be undeclared
    no-data markers.
    """

    def __init__(
        self,
        job: Job,
        parameter: str,
        position: int = 0,
        content: RasterContent = RasterContent.PROPERTY,
    ) -> None:
        layers = job.snapshot.rasters.get(parameter)
        self._job = job
        self._lock = threading.Lock()
        self._own_thread = threading.get_ident()
        self._content = content
        self._markers_by_band: dict[int, np.ndarray] = {}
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
        self._data_bands, self._alpha_bands = _data_and_alpha_bands(self._dataset)
        bands = [self._dataset.GetRasterBand(number) for number in self._data_bands]
        self.descriptions = [band.GetDescription() for band in bands]
        self._packing = [(band.GetScale() or 1.0, band.GetOffset() or 0.0) for band in bands]
        self.unit = _recorded_unit(self._dataset, bands[0])
        self.metadata: dict[str, str] = self._dataset.GetMetadata()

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
        corners = self.grid.corners()
        crs = projection.crs_of(corners, self.crs)
        x, y = projection.from_working(places, crs, self.name)[:, :2].T
        if crs.isGeographic():  # The raster's longitudes may run from 0 to 360.
            x = longitudes_near(x, corners[:, 0].mean())
        column, row = self.grid.column_and_row(np.column_stack([x, y]))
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
        values = self._read_stored(number, left, top, width, height)
        if number not in self._markers_by_band:
            is_whole = values.size == len(self.grid)
            self._find_markers(number, values if is_whole else self._survey(number))
        self._blank_markers(values, self._markers_by_band[number])
        return self._unpacked(number, values)

    def _read_stored(self, number: int, left: int, top: int, width: int, height: int) -> np.ndarray:
        """A rectangle of one band as it is stored, with NaN where it is declared to have no data."""
        file_band = self._data_bands[number - 1]
        try:
            with self._lock:  # A GDAL dataset serves one thread at a time.
                band = self._dataset.GetRasterBand(file_band)
                # GDAL itself takes an alpha band for the mask only in some images of whole numbers.
                layers = [
                    band,
                    band.GetMaskBand(),
                    *map(self._dataset.GetRasterBand, self._alpha_bands),
                ]
                stored, *masks = (layer.ReadAsArray(left, top, width, height) for layer in layers)
        except RuntimeError:
            stored, masks = None, []
        if stored is None or any(mask is None for mask in masks):
            raise InputError(f"The {self.name} is damaged or cut off. Copy or make it again.")
        values = stored.astype(float)
        for mask in masks:
            values[~(mask > 0)] = np.nan
        for low, high in self._user_no_data.get(file_band, ()):
            unpacked = self._unpacked(number, values)
            values[(unpacked >= low) & (unpacked <= high)] = np.nan
        return values

    def _unpacked(self, number: int, stored: np.ndarray) -> np.ndarray:
        scale, offset = self._packing[number - 1]
        return stored * scale + offset

    def _survey(self, number: int) -> np.ndarray:
        """The stored values of a band, or of evenly spaced rows if it is large."""
        columns, rows = self.grid.columns, self.grid.rows
        if len(self.grid) <= _CELLS_SURVEYED:
            return self._read_stored(number, 0, 0, columns, rows)
        chosen = range(0, rows, -(-len(self.grid) // _CELLS_SURVEYED))
        return np.concatenate([self._read_stored(number, 0, row, columns, 1) for row in chosen])

    def _find_markers(self, number: int, stored: np.ndarray) -> None:
        self._blank_markers(stored, np.empty(0))
        self._markers_by_band[number] = far_markers(stored, self._content)
        self._blank_markers(stored, self._markers_by_band[number])

    def _blank_markers(self, stored: np.ndarray, markers: np.ndarray) -> None:
        """Put NaN in place of these markers and of huge numbers, and say so."""
        is_marker = np.abs(stored) >= HUGE
        for marker in markers:
            is_marker |= stored == marker
        if not is_marker.any():
            return
        if threading.get_ident() == self._own_thread:  # No other may write to the log.
            found = listing(f"{value:.7g}" for value in np.unique(stored[is_marker]))
            self._job.monitor.note(
                f"In the {self.name}, cells that hold {found} are taken as no-data, since that is a "
                "usual marker and lies far from the other values."
            )
        stored[is_marker] = np.nan


def _data_and_alpha_bands(dataset: Any) -> tuple[list[int], list[int]]:
    """The numbers of the bands that hold values, and of those that say which cells have any."""
    from osgeo import gdal

    numbers = range(1, dataset.RasterCount + 1)
    alphas = [
        number
        for number in numbers
        if dataset.GetRasterBand(number).GetColorInterpretation() == gdal.GCI_AlphaBand
    ]
    if len(alphas) == len(numbers):
        return alphas, []
    return [number for number in numbers if number not in alphas], alphas


def _recorded_unit(dataset: Any, band: Any) -> Unit | None:
    """The band's own unit, or that in its metadata, as from netCDF, or that of the CRS's heights."""
    metadata = {key.lower(): text for key, text in (band.GetMetadata() or {}).items()}
    own, listed = band.GetUnitType(), metadata.get("units")
    of_heights = vertical_unit(dataset.GetSpatialRef())
    # GDAL gives a band that has no unit of its own that of the heights.
    if listed and (not own or parse_unit(own) == of_heights):
        return parse_unit(listed)
    return parse_unit(own) if own else of_heights
