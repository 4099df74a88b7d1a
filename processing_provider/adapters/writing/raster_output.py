"""Writing arrays as rasters."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.geometry.raster_grid import RasterGrid
from ....core.runtime.running import spans
from ...job import Job
from ..gdal_settings import quietly
from ..projection import Crs
from ..reading.rasters import open_dataset
from ..staging.destinations import staged_file, staged_layer
from .raster_formats import driver_for

# The lowest single-precision number: no real value is near it, and every format can hold it.
NO_DATA = float(np.finfo(np.float32).min)
_SMALLEST = float(np.finfo(np.float32).tiny)  # Some formats are read in single precision.
_CELLS_AT_ONCE = 500_000


def write_raster(
    job: Job,
    parameter: str,
    grid: RasterGrid,
    crs: Crs,
    values: np.ndarray,
    bands: Sequence[str],
    *,
    codes: bool = False,
    driver_name: str = "",
) -> None:
    """`values` holds one band after another, with NaN for no data; `bands` describes each.

    `codes` are whole numbers from 0, and get -1 for no data. With a `driver_name`, the parameter
    is a plain file, and else its extension chooses the format.
    """
    from osgeo import gdal, gdal_array

    path = staged_file(job, parameter) if driver_name else staged_layer(job, parameter).path
    driver = gdal.GetDriverByName(driver_name) if driver_name else driver_for(path)
    no_data, kind = (-1, np.int32) if codes else (NO_DATA, float)
    cube = (
        np.where(np.isnan(values), no_data, values)
        .astype(kind, copy=False)
        .reshape(len(bands), grid.rows, grid.columns)
    )
    memory = gdal_array.OpenArray(cube)
    memory.SetGeoTransform(grid.transform)
    if crs.isValid():
        memory.SetProjection(crs.toWkt(Crs.WktVariant.WKT_PREFERRED_GDAL))
    for number, description in enumerate(bands, 1):
        memory.GetRasterBand(number).SetNoDataValue(no_data)
        memory.GetRasterBand(number).SetDescription(description)
    options = ["BIGTIFF=IF_SAFER", "INTERLEAVE=BAND"] if driver.ShortName == "GTiff" else []
    written, cause = False, ""
    with quietly():
        gdal.ErrorReset()
        try:
            written = driver.CreateCopy(str(path), memory, 0, options) is not None
            cause = gdal.GetLastErrorMsg() if gdal.GetLastErrorType() >= gdal.CE_Failure else ""
        except RuntimeError as error:
            cause = str(error)
    if cause or not written:
        raise _not_written(path, cause)
    _check_stored(path, grid, cube, no_data)


def _not_written(path: Path, cause: str) -> InputError:
    return InputError(
        f"The raster '{path.name}' could not be written: {cause.strip()} "
        "Check that the disk has room, or save it as .tif."
    )


def _check_stored(path: Path, grid: RasterGrid, cube: np.ndarray, no_data: float) -> None:
    """GDAL's writers may drop what they cannot store, or what has no room, and say nothing."""
    holds = None
    with quietly():
        holds = _holds(open_dataset(str(path)), grid, cube, no_data)
    if holds is None:
        raise _not_written(path, "it is cut off.")
    if not holds:
        raise InputError(
            f"The format of '{path.name}' cannot hold this raster's bands, rotation or decimal "
            "values. Save it as .tif."
        )


def _holds(dataset: Any, grid: RasterGrid, cube: np.ndarray, no_data: float) -> bool | None:
    """Whether every cell has its place and value. None if the file cannot be read to its end."""
    if dataset is None:
        return None
    if (dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize) != cube.shape:
        return False
    stored = RasterGrid(grid.columns, grid.rows, dataset.GetGeoTransform())
    if not np.allclose(
        stored.corners(), grid.corners(), 0, 1e-6 * np.ptp(grid.corners(), axis=0).max()
    ):
        return False
    for number, values in enumerate(cube, 1):
        band = dataset.GetRasterBand(number)
        for rows in spans(grid.rows, _CELLS_AT_ONCE // grid.columns):
            expected = values[rows]
            found = band.ReadAsArray(0, rows.start, grid.columns, len(expected))
            band.FlushCache()  # GDAL would keep a second copy of the whole raster.
            if found is None:
                return None
            differs = (found != expected) & (expected != no_data)
            if not np.allclose(found[differs], expected[differs], 1e-6, _SMALLEST):
                return False
    return True
