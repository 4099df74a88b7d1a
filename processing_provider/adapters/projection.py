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
from ...core.geometry.axes import MapAxes
from ...core.geometry.degrees import utm_zone
from ...core.geometry.raster_grid import Bounds, bounds_of
from ..job import Job
from .crs_facts import crs_name, horizontal_unit, map_axes

_EXTENT_SAMPLES = 21  # along each side, since an edge may curve when it is reprojected
_TOLERATED_SCALE_ERROR = 0.01
_FARTHEST_IN_ZONE = 200_000  # metres between the main input and one that is taken to be in its zone
# A line's WKB has a byte for its byte order, four for its type, four for its count, and its vertices.
_WKB_COUNT_OFFSET, _WKB_VERTICES_OFFSET = 5, 9


class Projection:
    """The working `crs` of a run, and the reprojection of places into and out of it.

    It is the CRS of the main input, whose `places` are given, or their UTM zone if that CRS is in
    degrees. An input without a CRS is taken to share that of the others. `what` names an input for
    messages.

    `length_unit` is the unit of the working CRS, or None without one. `unit_is_chosen` tells that
    the data are in degrees, so that the unit is not the user's. `axes` tells which way x and y point.
    """

    def __init__(self, job: Job, crs: Crs, places: np.ndarray, what: str) -> None:
        self._job = job
        self._transform_context = job.context.transformContext()
        self._main_input = what
        self._main_could_be_degrees = _could_be_degrees(places)
        if not crs.isValid():
            crs = _crs_of_other_inputs(job, self._main_could_be_degrees)
            if crs.isValid():
                job.monitor.note(f"The {what} has no CRS, so it is taken to be in {crs_name(crs)}.")
        self._input_crs = self.crs = crs
        finite = np.isfinite(places[:, :2]).all(axis=1)
        self.unit_is_chosen = bool(crs.isGeographic() and finite.any())
        if self.unit_is_chosen:
            self.crs = self._choose_utm_zone(places[finite], what)
            self._main_places = places[finite, :2]
        elif crs.authid() == "EPSG:3857":
            job.monitor.warn(
                f"The {what} is in Web Mercator, which exaggerates distances away from the "
                "equator. Reproject it to a local CRS, or ranges and cell sizes will not be true."
            )
        self.length_unit = horizontal_unit(self.crs)
        self.axes = map_axes(self.crs)
        if self.axes != MapAxes():
            job.monitor.note(
                f"In {crs_name(self.crs)}, x and y are not an easting and a northing. Bearings are "
                "still clockwise from grid north, but those in other programs' files are from +y "
                "towards +x."
            )

    def compass_bearing(self, axis_bearing: float) -> float:
        """A bearing from the working CRS's +y towards +x, as one clockwise from grid north."""
        return self.axes.compass_bearing(axis_bearing)

    def axis_bearing(self, compass_bearing: float) -> float:
        """A bearing clockwise from grid north, as one from the working CRS's +y towards +x."""
        return float(self.axes.axis_bearing(compass_bearing))

    def to_working(self, places: np.ndarray, crs: Crs, what: str) -> np.ndarray:
        """Places in `crs` reprojected to the working CRS. Any thread may call it.

        Columns after x and y are left as they are, and so are rows that lack x or y.
        """
        crs = self.crs_of(places, crs)
        if self.unit_is_chosen and not crs.isValid():
            self._check_in_chosen_zone(places, what)
        return self._reproject(places, crs, self.crs, what)

    def crs_of(self, places: np.ndarray, crs: Crs) -> Crs:
        """The CRS of some places: their own, or if they could share the main input's degrees, that."""
        if not crs.isValid() and self._input_crs.isGeographic() and _could_be_degrees(places):
            return self._input_crs
        return crs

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

    def _choose_utm_zone(self, places: np.ndarray, what: str) -> Crs:
        degrees = self._reproject(places, self._input_crs, Crs("EPSG:4326"), what)
        zone = utm_zone(degrees)
        crs = Crs(f"EPSG:{zone.epsg_code}")
        convergence = float(np.median(zone.convergence(degrees)))
        self._job.monitor.note(
            f"The {what} is in degrees, so the work is done in {crs_name(crs)}. "
            "Ranges, radii and cell sizes are in metres, and bearings are from grid north, which lies "
            f"{abs(convergence):.1f}° {'east' if convergence > 0 else 'west'} of true north."
        )
        errors = zone.scale(degrees) - 1
        if errors.max() > _TOLERATED_SCALE_ERROR:
            longitude, latitude = places[errors.argmax(), :2]
            self._job.monitor.warn(
                f"The {what} reaches longitude {longitude:g}, latitude {latitude:g}, where "
                f"distances in {crs_name(crs)} are {100 * errors.max():.1f} % too long. If that "
                "place is right, reproject the data to a CRS that is made for the whole region."
            )
        return crs

    def _check_in_chosen_zone(self, places: np.ndarray, what: str) -> None:
        """Refuse places with no CRS that the chosen UTM zone would put far from the main input."""
        main = self._reproject(self._main_places, self._input_crs, self.crs, self._main_input)
        west, south, east, north = bounds_of(places)
        main_west, main_south, main_east, main_north = bounds_of(main)
        gap = max(west - main_east, main_west - east, south - main_north, main_south - north)
        if gap > _FARTHEST_IN_ZONE:
            raise InputError(
                f"The {what} has no CRS and is not in degrees. In {crs_name(self.crs)} it would be "
                f"far from all data, {gap / 1000:,.0f} km from the {self._main_input}. Assign it its CRS."
            )

    def _reproject(
        self, places: np.ndarray, source: Crs, destination: Crs, what: str
    ) -> np.ndarray:
        if source.isGeographic() and not _could_be_degrees(places):
            raise InputError(
                f"The {what} says it is in degrees ({source.authid()}), but its coordinates are "
                "too large for that. Assign its true CRS, and check that x and y are not swapped."
            )
        in_degrees = source.isGeographic() or destination.isGeographic()
        if in_degrees and not self.crs.isValid() and not self._main_could_be_degrees:
            raise InputError(
                f"The {what} is in degrees, but the {self._main_input} has no CRS and is not in "
                "degrees, so they cannot be put on one map. Assign the latter its CRS, in the "
                "layer's properties or with the parameter CRS of import_table."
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
                f"The {what} cannot be reprojected from {crs_name(source)} to {crs_name(destination)}. "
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
            f"These files hold lengths, but {crs_name(crs)} is in degrees. Set {job.label('CRS')} to "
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


def _crs_of_other_inputs(job: Job, allow_degrees: bool = True) -> Crs:
    others = (known_crs(crs) for name, crs in job.snapshot.crs.items() if name != "CRS")
    suitable = (
        crs for crs in others if crs.isValid() and (allow_degrees or not crs.isGeographic())
    )
    return next(suitable, Crs())


def _could_be_degrees(places: np.ndarray) -> bool:
    return not (np.abs(places[:, :2]) > (360, 90)).any()
