"""The working CRS, in which every distance is measured."""

from __future__ import annotations

import struct

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem as Crs,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLineString,
)

from ...core.errors import InputError
from ...core.geometry.raster_grid import Bounds, bounds_of
from ..job import Job

_EXTENT_SAMPLES = 21  # along each side, since an edge may curve when it is reprojected
# The EPSG code of a UTM zone on WGS 84 is one of these plus the zone's number.
_UTM_NORTH, _UTM_SOUTH = 32600, 32700
# A line's WKB has a byte for its byte order, four for its type, four for its count, and its vertices.
_WKB_COUNT_OFFSET, _WKB_VERTICES_OFFSET = 5, 9


class Projection:
    """The working `crs` of a run, and the reprojection of places into and out of it.

    It is the CRS of the main input, whose `places` are given, or their UTM zone if that CRS is in
    degrees. An input without a CRS is taken to share that of the others. `what` names an input for
    messages.
    """

    def __init__(self, job: Job, crs: Crs, places: np.ndarray, what: str) -> None:
        self._job = job
        self._transform_context = job.context.transformContext()
        if not crs.isValid():
            crs = _crs_of_other_inputs(job)
            if crs.isGeographic() and not _could_be_degrees(places):
                crs = Crs()
            if crs.isValid():
                job.monitor.note(
                    f"The {what} has no CRS, so it is taken to be in {_crs_name(crs)}."
                )
        self._input_crs = self.crs = crs
        if crs.isGeographic() and np.isfinite(places[:, :2]).all(axis=1).any():
            self.crs = _utm_zone(self._reproject(places, crs, Crs("EPSG:4326"), what))
            job.monitor.note(
                f"The {what} is in degrees, so the work is done in {_crs_name(self.crs)}. "
                "Ranges, radii and cell sizes are in metres."
            )
        elif crs.authid() == "EPSG:3857":
            job.monitor.warn(
                f"The {what} is in Web Mercator, which exaggerates distances away from the "
                "equator. Reproject it to a local CRS, or ranges and cell sizes will not be true."
            )

    def to_working(self, places: np.ndarray, crs: Crs, what: str) -> np.ndarray:
        """Places in `crs` reprojected to the working CRS. Any thread may call it.

        Columns after x and y are left as they are, and so are rows that lack x or y.
        """
        if not crs.isValid() and self._input_crs.isGeographic() and _could_be_degrees(places):
            crs = self._input_crs
        return self._reproject(places, crs, self.crs, what)

    def from_working(self, places: np.ndarray, crs: Crs, what: str) -> np.ndarray:
        return self._reproject(places, self.crs, crs, what)

    def extent(self, parameter: str) -> Bounds:
        """The bounds of an extent parameter in the working CRS."""
        bounds, crs = extent_of(self._job, parameter)
        west, south, east, north = bounds
        x, y = np.meshgrid(
            np.linspace(west, east, _EXTENT_SAMPLES), np.linspace(south, north, _EXTENT_SAMPLES)
        )
        return bounds_of(self.to_working(np.column_stack([x.ravel(), y.ravel()]), crs, "extent"))

    def _reproject(
        self, places: np.ndarray, source: Crs, destination: Crs, what: str
    ) -> np.ndarray:
        if source.isGeographic() and not _could_be_degrees(places):
            raise InputError(
                f"The {what} says it is in degrees ({source.authid()}), but its coordinates are "
                "too large for that. Assign its true CRS, and check that x and y are not swapped."
            )
        finite = np.isfinite(places[:, :2]).all(axis=1)
        both_valid = source.isValid() and destination.isValid()
        if not both_valid or not finite.any() or source == destination:
            return places
        # As the vertices of one line, all places are transformed in one call.
        line = QgsLineString(places[finite, 0].tolist(), places[finite, 1].tolist())
        transform = QgsCoordinateTransform(source, destination, self._transform_context)
        reprojected = np.array(places, float)
        try:
            line.transform(transform)
            reprojected[finite, :2] = vertices_of(line)
        except QgsCsException:
            reprojected[finite] = np.inf
        if not (transform.isValid() and np.isfinite(reprojected[finite, :2]).all()):
            raise InputError(
                f"The {what} cannot be reprojected from {_crs_name(source)} to {_crs_name(destination)}. "
                "Check that each layer has its true CRS."
            )
        return reprojected


def known_crs(crs: Crs) -> Crs:
    """The CRS itself, or an invalid one if it only stands for having none.

    A GeoPackage that was written with no CRS claims an "undefined geographic" one.
    """
    return Crs() if crs.description().lower().startswith("undefined") else crs


def read_crs_parameter(job: Job) -> Crs | None:
    """The parameter `CRS`, or None if it is empty."""
    if not job.given("CRS"):
        return None
    crs = job.snapshot.crs["CRS"]
    if isinstance(job.raw("CRS"), str) and not crs.isValid():
        raise InputError(
            f"{job.label('CRS')} is '{job.raw('CRS')[:60]}', which QGIS does not know. Give a code such as "
            "EPSG:32612."
        )
    return crs if known_crs(crs).isValid() else None


def plane_crs(job: Job) -> Crs:
    """The CRS of files whose own distances and coordinates must stay as they are.

    It is the parameter `CRS`, or else that of another input. One in degrees is refused.
    """
    crs = read_crs_parameter(job) or _crs_of_other_inputs(job)
    if crs.isGeographic():
        raise InputError(
            f"These files hold lengths, but {_crs_name(crs)} is in degrees. Set {job.label('CRS')} to "
            "their own, in metres or feet."
        )
    return crs


def vertices_of(line: QgsLineString) -> np.ndarray:
    """The x and y of a line's vertices, by way of WKB, which is far faster than a loop."""
    wkb = bytes(line.asWkb())
    byte_order = "<" if wkb[0] else ">"
    (count,) = struct.unpack_from(f"{byte_order}I", wkb, _WKB_COUNT_OFFSET)
    coordinates = np.frombuffer(wkb, f"{byte_order}f8", offset=_WKB_VERTICES_OFFSET)
    return coordinates.reshape(count, -1)[:, :2].copy()


def extent_of(job: Job, parameter: str) -> tuple[Bounds, Crs]:
    """The bounds of an extent parameter and their CRS, which is invalid for bare numbers."""
    west, south, east, north = bounds = job.snapshot.extents.get(parameter, (0, 0, 0, 0))
    if not (np.isfinite(bounds).all() and east > west and north > south):
        raise InputError(f"{job.label(parameter)} has no area. Give xmin,xmax,ymin,ymax.")
    return bounds, known_crs(job.snapshot.crs.get(parameter, Crs()))


def _crs_of_other_inputs(job: Job) -> Crs:
    others = (known_crs(crs) for name, crs in job.snapshot.crs.items() if name != "CRS")
    return next((crs for crs in others if crs.isValid()), Crs())


def _could_be_degrees(places: np.ndarray) -> bool:
    return not (np.abs(places[:, :2]) > (360, 90)).any()


def _utm_zone(degrees: np.ndarray) -> Crs:
    """The UTM zone, on WGS 84, of the mean of these longitudes and latitudes."""
    # A circular mean, so that data across the 180th meridian stay together.
    longitude = np.degrees(np.angle(np.nanmean(np.exp(1j * np.radians(degrees[:, 0])))))
    zone = int((longitude + 180) // 6) % 60 + 1
    hemisphere = _UTM_NORTH if np.nanmean(degrees[:, 1]) >= 0 else _UTM_SOUTH
    return Crs(f"EPSG:{hemisphere + zone}")


def _crs_name(crs: Crs) -> str:
    return f"{crs.description()} ({crs.authid()})" if crs.authid() else "a custom CRS"
