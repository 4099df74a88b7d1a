"""GDAL's raster formats, by the name of a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsRasterFileWriter

from ....core.errors import InputError
from ....core.runtime.paths import random_tag
from ..gdal_settings import silence_gdal


def driver_for(path: Path) -> Any:
    """The GDAL driver that writes a raster with this file's extension."""
    from osgeo import gdal

    driver = gdal.GetDriverByName(QgsRasterFileWriter.driverForExtension(path.suffix[1:]) or "?")
    metadata = driver.GetMetadata() if driver is not None else {}
    can_write = gdal.DCAP_CREATE in metadata or gdal.DCAP_CREATECOPY in metadata
    if not can_write or driver.ShortName == "VRT":
        raise InputError(f"'{path.name}' is not a raster format that can be written. Use .tif.")
    return driver


def raster_side_files(path: Path) -> list[Path]:
    """The side files that a raster's format writes, or that an earlier raster may have left.

    Stale statistics, overviews or masks would spoil the new raster.
    """
    driver = driver_for(path)
    endings = {f"{path.suffix}{ending}" for ending in (".aux.xml", ".ovr", ".msk")}
    if driver.ShortName != "GTiff":
        endings |= _endings_written(driver, path.suffix) - {path.suffix}
    return [path.with_name(path.stem + ending) for ending in sorted(endings)]


def _endings_written(driver: Any, ending: str) -> set[str]:
    """The endings of all files that a driver makes, found by writing a tiny raster in memory."""
    from osgeo import gdal

    if not driver.GetMetadataItem(gdal.DCAP_VIRTUALIO):
        return set()
    folder = f"/vsimem/aquikrig-{random_tag()}"
    trial = gdal.GetDriverByName("MEM").Create("", 2, 2, 1, gdal.GDT_Float32)
    trial.SetGeoTransform((0, 1, 0, 0, 0, -1))
    trial.SetProjection(QgsCoordinateReferenceSystem("EPSG:4326").toWkt())
    with silence_gdal():
        driver.CreateCopy(f"{folder}/trial{ending}", trial, 0)
    names = gdal.ReadDir(folder) or []
    with silence_gdal():
        gdal.RmdirRecursive(folder)
    return {name.removeprefix("trial") for name in names}
