"""Checks a layer's file after writing. GDAL writes the last of it on closing, where QGIS drops any error."""

from __future__ import annotations

import struct
from functools import partial
from pathlib import Path

from ....core.errors import InputError
from ..gdal_settings import silence_gdal
from ..projection import Crs

# These open when they are cut off, and show it only to a reader who goes to their end.
_READ_TO_THE_END = (".fgb", ".gml", ".kml", ".tab", ".geojsonl", ".geojsons", ".json")
_KEEP_THE_CRS = (".gpkg", ".shp", ".sqlite", ".geojson", ".fgb")
_CHECKED_WITH_GDAL = (*_KEEP_THE_CRS, *_READ_TO_THE_END, ".dbf", ".xlsx", ".ods")
# These may leave out rows that have no geometry, or no values.
_MAY_DROP_ROWS = (".fgb", ".kml", ".xlsx", ".ods")

# A .dbf header gives its own length and that of a record, in bytes, from this offset.
_DBF_LENGTHS_OFFSET = 8
# A .shp or .shx header gives the file's length, in 16-bit words, in these bytes.
_SHP_LENGTH = slice(24, 28)


def check_written(path: Path, row_count: int, crs: Crs) -> None:
    """Refuse a vector file that lacks some of its rows, or whose CRS has the wrong unit."""
    ending = path.suffix.lower()
    complete = True
    if ending == ".csv":
        complete = _count_lines(path) > row_count  # One line holds the headings.
    elif ending in _CHECKED_WITH_GDAL:
        feature_count, wkt = _read_back(path)
        complete = feature_count >= (0 if ending in _MAY_DROP_ROWS else row_count)
        stored = Crs.fromWkt(wkt) if ending in _KEEP_THE_CRS else crs
        # GDAL takes a UTM zone in feet for the one in metres.
        if crs.isValid() and stored.isValid() and stored.mapUnits() != crs.mapUnits():
            raise InputError(
                f"The format of '{path.name}' would store this custom CRS with the wrong unit. Save it as "
                ".shp, or work in a CRS that has an EPSG code."
            )
    if complete and ending in (".shp", ".dbf"):
        complete = not any(_is_cut_off(part, row_count) for part in path.parent.iterdir())
    if not complete:
        raise InputError(f"'{path.name}' could not be written whole. Check that the disk has room.")


def _count_lines(path: Path) -> int:
    with open(path, "rb") as file:
        return sum(block.count(b"\n") for block in iter(partial(file.read, 2**20), b""))


def _is_cut_off(part: Path, row_count: int) -> bool:
    """Whether one of a shapefile's files is shorter than its header says."""
    with open(part, "rb") as file:
        # The padding makes a header that is itself cut off claim a huge length.
        header = file.read(_SHP_LENGTH.stop).ljust(_SHP_LENGTH.stop, b"\xff")
    ending = part.suffix.lower()
    if ending == ".dbf":
        header_length, record_length = struct.unpack_from("<HH", header, _DBF_LENGTHS_OFFSET)
        expected_size = header_length + row_count * record_length
    elif ending in (".shp", ".shx"):
        expected_size = 2 * int.from_bytes(header[_SHP_LENGTH], "big")
    else:
        return False
    return not 0 < expected_size <= part.stat().st_size


def _read_back(path: Path) -> tuple[int, str]:
    """The number of features, or -1 if the file cannot be read, and the CRS."""
    from osgeo import gdal, ogr

    with silence_gdal():
        source = ogr.Open(str(path))
        if source is not None and source.GetLayerCount():
            layer = source.GetLayer(0)
            reference = layer.GetSpatialRef()
            count = layer.GetFeatureCount()
            wkt = reference.ExportToWkt() if reference else ""
            if path.suffix.lower() not in _READ_TO_THE_END:
                return count, wkt
            gdal.ErrorReset()
            if sum(1 for _ in layer) == count and gdal.GetLastErrorType() < gdal.CE_Failure:
                return count, wkt
    return -1, ""
