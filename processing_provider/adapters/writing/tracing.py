"""Shapes that GDAL traces from an array."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from qgis.core import QgsGeometry

from ....core.geometry.raster_grid import RasterGrid


def trace_shapes(
    grid: RasterGrid, values: np.ndarray, trace: Callable[[Any, Any], int]
) -> Iterator[tuple[float, QgsGeometry]]:
    """The value and geometry of each shape that a GDAL function finds in a grid of values.

    `trace` fills a layer from a band, puts each shape's value in the first field, and returns 0 if
    it succeeds.
    """
    from osgeo import gdal, gdal_array, ogr

    raster = gdal_array.OpenArray(np.ascontiguousarray(values).reshape(grid.rows, grid.columns))
    raster.SetGeoTransform(grid.transform)
    # GDAL 3.11 merged the driver Memory into MEM, and deprecated the old name.
    driver = "MEM" if int(gdal.VersionInfo()) >= 3_11_00_00 else "Memory"
    store = ogr.GetDriverByName(driver).CreateDataSource("")
    layer = store.CreateLayer("shapes")
    layer.CreateField(ogr.FieldDefn("value", ogr.OFTReal))
    if trace(raster.GetRasterBand(1), layer):
        raise OSError(gdal.GetLastErrorMsg())
    for feature in layer:
        shape = QgsGeometry()
        shape.fromWkb(bytes(feature.GetGeometryRef().ExportToWkb()))
        yield feature.GetField(0), shape


def polygons_by_code(grid: RasterGrid, codes: np.ndarray) -> dict[int, QgsGeometry]:
    """One multi-polygon for each code above 0, in ascending order."""
    from osgeo import gdal

    parts: dict[int, list[QgsGeometry]] = {}
    integer_codes = np.nan_to_num(codes).astype(np.int32)
    for code, shape in trace_shapes(
        grid, integer_codes, lambda band, layer: gdal.Polygonize(band, None, layer, 0)
    ):
        if code > 0:
            parts.setdefault(int(code), []).append(shape)
    return {code: QgsGeometry.collectGeometry(parts[code]) for code in sorted(parts)}
