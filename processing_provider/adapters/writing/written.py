"""Checks a layer's file after writing. GDAL writes the last of it on closing, where QGIS drops any error."""

from __future__ import annotations

import struct
from functools import partial
from pathlib import Path

from ....core.errors import InputError
from ..gdal_settings import quietly
from ..projection import Crs

# These open when they are cut off, and show it only to a reader who goes to their end.
_READ_THROUGH = (".fgb", ".gml", ".kml", ".tab", ".geojsonl", ".geojsons", ".json")
_KEEP_THE_CRS = (".gpkg", ".shp", ".sqlite", ".geojson", ".fgb")
_OPENED = (*_KEEP_THE_CRS, *_READ_THROUGH, ".dbf", ".xlsx", ".ods")
_MAY_DROP_ROWS = (".fgb", ".kml", ".xlsx", ".ods")  # those with no geometry, or with no values


def check_written(path: Path, rows: int, crs: Crs) -> None:
    ending, whole = path.suffix.lower(), True
    if ending == ".csv":
        with open(path, "rb") as file:
            whole = sum(block.count(b"\n") for block in iter(partial(file.read, 2**20), b"")) > rows
    elif ending in _OPENED:
        count, wkt = _read_back(path)
        whole = count >= (0 if ending in _MAY_DROP_ROWS else rows)
        stored = Crs.fromWkt(wkt) if ending in _KEEP_THE_CRS else crs
        # GDAL takes a UTM zone in feet for the one in metres.
        if crs.isValid() and stored.isValid() and stored.mapUnits() != crs.mapUnits():
            raise InputError(
                f"The format of '{path.name}' would store this custom CRS with the wrong unit. Save it as "
                ".shp, or work in a CRS that has an EPSG code."
            )
    if not whole or (
        ending in (".shp", ".dbf")
        and any(_is_cut_off(part, rows) for part in path.parent.iterdir())
    ):
        raise InputError(f"'{path.name}' could not be written whole. Check that the disk has room.")


def _is_cut_off(part: Path, rows: int) -> bool:
    """Each main file of a shapefile shows by its header how long it should be."""
    with open(part, "rb") as file:
        header = file.read(28).ljust(28, b"\xff")
    ending, size = part.suffix.lower(), part.stat().st_size
    if ending == ".dbf":
        start, width = struct.unpack_from("<HH", header, 8)
        return not 0 < start + rows * width <= size
    return ending in (".shp", ".shx") and not 0 < 2 * int.from_bytes(header[24:], "big") <= size


def _read_back(path: Path) -> tuple[int, str]:
    """The number of features, or -1 if the file cannot be read, and the CRS."""
    from osgeo import gdal, ogr

    with quietly():
        source = ogr.Open(str(path))
        if source is not None and source.GetLayerCount():
            layer = source.GetLayer(0)
            reference = layer.GetSpatialRef()
            count, wkt = layer.GetFeatureCount(), reference.ExportToWkt() if reference else ""
            if path.suffix.lower() not in _READ_THROUGH:
                return count, wkt
            gdal.ErrorReset()
            if sum(1 for _ in layer) == count and gdal.GetLastErrorType() < gdal.CE_Failure:
                return count, wkt
    return -1, ""
