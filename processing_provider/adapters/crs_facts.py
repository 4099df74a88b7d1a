"""What a CRS says of its units and axes. GDAL is asked, since QGIS 3.22 knows too few of them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem as Crs

from ...core.geometry.axes import EAST, NORTH, SOUTH, WEST, MapAxes
from ...core.tables.units import Unit, length_of_size


def horizontal_unit(crs: Crs) -> Unit | None:
    """The unit of x and y, or None if there is no CRS or it is in degrees."""
    reference = _spatial_reference(crs)
    if reference is None or crs.isGeographic():
        return None
    return length_of_size(reference.GetLinearUnits(), reference.GetLinearUnitsName())


def vertical_unit(reference: Any) -> Unit | None:
    """The unit of heights in one of GDAL's spatial references, or None unless it is compound."""
    if reference is None or not reference.IsCompound():
        return None
    name = reference.GetAttrValue("VERT_CS|UNIT") or "unit"
    return length_of_size(reference.GetTargetLinearUnits("VERT_CS"), name)


def map_axes(crs: Crs) -> MapAxes:
    """Which way x and y point, in the order in which QGIS holds them."""
    from osgeo import osr

    reference = _spatial_reference(crs)
    if reference is None or not reference.IsProjected():
        return MapAxes()
    bearings = {osr.OAO_North: NORTH, osr.OAO_East: EAST, osr.OAO_South: SOUTH, osr.OAO_West: WEST}
    first, second = (bearings.get(reference.GetAxisOrientation("PROJCS", axis)) for axis in (0, 1))
    # About a pole, both axes point north or both south, and +y is grid north.
    if first is None or second is None or (first - second) % 180 == 0:
        return MapAxes()
    # QGIS puts an easting before a northing, and keeps any other order.
    return MapAxes() if (first, second) == (NORTH, EAST) else MapAxes(first, second)


def crs_name(crs: Crs) -> str:
    """A CRS as messages name it."""
    return f"{crs.description()} ({crs.authid()})" if crs.authid() else "a custom CRS"


def _spatial_reference(crs: Crs) -> Any:
    from osgeo import osr

    if not crs.isValid():
        return None
    reference = osr.SpatialReference()
    try:
        failed = reference.ImportFromWkt(crs.toWkt(Crs.WktVariant.WKT_PREFERRED))
    except RuntimeError:
        return None
    return None if failed else reference
