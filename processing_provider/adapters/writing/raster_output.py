"""Writing arrays as rasters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.geometry.raster_grid import RasterGrid
from ....core.runtime.running import spans
from ....core.tables.units import FROM_SUPERSCRIPTS, Unit
from ...job import Job
from ..gdal_settings import silence_gdal
from ..projection import Crs
from ..reading.rasters import open_dataset
from ..staging.destinations import staged_file, staged_layer
from .raster_formats import driver_for

# The lowest single-precision number: no real value is near it, and every format can hold it.
NO_DATA = float(np.finfo(np.float32).min)
# Some formats are read in single precision, so what is read back may differ by this much.
_TOLERANCE = 1e-6
_SMALLEST = float(np.finfo(np.float32).tiny)
_CELLS_AT_ONCE = 500_000


def write_raster(
    job: Job,
    parameter: str,
    grid: RasterGrid,
    crs: Crs,
    values: np.ndarray,
    bands: Sequence[str],
    *,
    unit: Unit | str | None = None,
    metadata: Mapping[str, str] | None = None,
    codes: bool = False,
    driver_name: str = "",
) -> None:
    """Write a raster, and check it by reading it back.

    `values` holds one band after another, with NaN for no data, and `bands` describes each. Every
    band records the `unit`. Set `codes` if the values are whole numbers from 0; no data is then -1.
    The file's extension chooses the format, unless a `driver_name` is given, for a parameter that is
    a plain file.
    """
    from osgeo import gdal, gdal_array

    path = staged_file(job, parameter) if driver_name else staged_layer(job, parameter).path
    driver = gdal.GetDriverByName(driver_name) if driver_name else driver_for(path)
    no_data, dtype = (-1, np.int32) if codes else (NO_DATA, float)
    cube = (
        np.where(np.isnan(values), no_data, values)
        .astype(dtype, copy=False)
        .reshape(len(bands), grid.rows, grid.columns)
    )
    in_memory = gdal_array.OpenArray(cube)
    in_memory.SetGeoTransform(grid.transform)
    in_memory.SetMetadata(dict(metadata or {}))
    if crs.isValid():
        in_memory.SetProjection(crs.toWkt(Crs.WktVariant.WKT_PREFERRED_GDAL))
    for number, description in enumerate(bands, 1):
        in_memory.GetRasterBand(number).SetNoDataValue(no_data)
        in_memory.GetRasterBand(number).SetDescription(description)
        if unit_name := str(unit or "").translate(FROM_SUPERSCRIPTS):
            in_memory.GetRasterBand(number).SetUnitType(unit_name)
            in_memory.GetRasterBand(number).SetMetadataItem("units", unit_name)  # for netCDF
    options = ["BIGTIFF=IF_SAFER", "INTERLEAVE=BAND"] if driver.ShortName == "GTiff" else []
    written = False
    cause = ""
    with silence_gdal():
        gdal.ErrorReset()
        try:
            written = driver.CreateCopy(str(path), in_memory, 0, options) is not None
            cause = gdal.GetLastErrorMsg() if gdal.GetLastErrorType() >= gdal.CE_Failure else ""
        except RuntimeError as error:
            cause = str(error)
    if cause or not written:
        raise _not_written_error(path, cause)
    _check_stored(path, grid, cube, no_data)
    if isinstance(unit, Unit) and not _records_a_unit(path):
        job.monitor.warn(
            f"The format of '{path.name}' cannot record that its values are in {unit}. Save it as .tif, "
            "or set the unit wherever you use it."
        )


def _records_a_unit(path: Path) -> bool:
    recorded = ""
    with silence_gdal():
        dataset = open_dataset(str(path))
        band = dataset.GetRasterBand(1)
        recorded = band.GetUnitType() or band.GetMetadataItem("units")
    return bool(recorded)


def _not_written_error(path: Path, cause: str) -> InputError:
    return InputError(
        f"The raster '{path.name}' could not be written: {cause.strip()} "
        "Check that the disk has room, or save it as .tif."
    )


def _check_stored(path: Path, grid: RasterGrid, cube: np.ndarray, no_data: float) -> None:
    """Refuse a file that differs from the `cube` of bands, rows and columns that was written.

    GDAL's writers may drop what they cannot store, or what has no room, and say nothing.
    """
    matches = None
    with silence_gdal():
        matches = _matches_written(open_dataset(str(path)), grid, cube, no_data)
    if matches is None:
        raise _not_written_error(path, "it is cut off.")
    if not matches:
        raise InputError(
            f"The format of '{path.name}' cannot hold this raster's bands, rotation or decimal "
            "values. Save it as .tif."
        )


def _matches_written(
    dataset: Any, grid: RasterGrid, cube: np.ndarray, no_data: float
) -> bool | None:
    """Whether every cell has its place and value. None if the file cannot be read to its end."""
    if dataset is None:
        return None
    if (dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize) != cube.shape:
        return False
    stored_grid = RasterGrid(grid.columns, grid.rows, dataset.GetGeoTransform())
    size = np.ptp(grid.corners(), axis=0).max()
    if not np.allclose(stored_grid.corners(), grid.corners(), rtol=0, atol=_TOLERANCE * size):
        return False
    for number, values in enumerate(cube, 1):
        band = dataset.GetRasterBand(number)
        for rows in spans(grid.rows, _CELLS_AT_ONCE // grid.columns):
            expected = values[rows]
            read_back = band.ReadAsArray(0, rows.start, grid.columns, len(expected))
            band.FlushCache()  # GDAL would keep a second copy of the whole raster.
            if read_back is None:
                return None
            differs = (read_back != expected) & (expected != no_data)
            if not np.allclose(
                read_back[differs], expected[differs], rtol=_TOLERANCE, atol=_SMALLEST
            ):
                return False
    return True
