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


class Projection:
    """The CRS of the main input, or its UTM zone if that is in degrees.

    An input without a CRS is taken to share that of the others.
    """

    def __init__(self, job: Job, crs: Crs, places: np.ndarray, what: str) -> None:
        self._job = job
        self._transform_context = job.context.transformContext()
        if not crs.isValid():
            crs = _crs_of_other_inputs(job)
            if crs.isGeographic() and not _could_be_degrees(places):
                crs = Crs()
            if crs.isValid():
                job.monitor.note(f"The {what} has no CRS, so it is taken to be in {_named(crs)}.")
        self._native = self.crs = crs
        if crs.isGeographic() and np.isfinite(places[:, :2]).all(axis=1).any():
            self.crs = _utm_zone(self._moved(places, crs, Crs("EPSG:4326"), what))
            job.monitor.note(
                f"The {what} is in degrees, so the work is done in {_named(self.crs)}. "
                "Ranges, radii and cell sizes are in metres."
            )
        elif crs.authid() == "EPSG:3857":
            job.monitor.warn(
                f"The {what} is in Web Mercator, which exaggerates distances away from the "
                "equator. Reproject it to a local CRS, or ranges and cell sizes will not be true."
            )

    def to_working(self, places: np.ndarray, crs: Crs, what: str) -> np.ndarray:
        """Any columns after x and y are left as they are. Safe to call from any thread."""
        if not crs.isValid() and self._native.isGeographic() and _could_be_degrees(places):
            crs = self._native
        return self._moved(places, crs, self.crs, what)

    def from_working(self, places: np.ndarray, crs: Crs, what: str) -> np.ndarray:
        return self._moved(places, self.crs, crs, what)

    def extent(self, parameter: str) -> Bounds:
        bounds, crs = extent_of(self._job, parameter)
        west, south, east, north = bounds
        x, y = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
        return bounds_of(self.to_working(np.column_stack([x.ravel(), y.ravel()]), crs, "extent"))

    def _moved(self, places: np.ndarray, source: Crs, destination: Crs, what: str) -> np.ndarray:
        if source.isGeographic() and not _could_be_degrees(places):
            raise InputError(
                f"The {what} says it is in degrees ({source.authid()}), but its coordinates are "
                "too large for that. Assign its true CRS, and check that x and y are not swapped."
            )
        known = np.isfinite(places[:, :2]).all(axis=1)
        if (
            not (source.isValid() and destination.isValid() and known.any())
            or source == destination
        ):
            return places
        line = QgsLineString(places[known, 0].tolist(), places[known, 1].tolist())
        transform = QgsCoordinateTransform(source, destination, self._transform_context)
        moved = np.array(places, float)
        try:
            line.transform(transform)
            moved[known, :2] = vertices_of(line)
        except QgsCsException:
            moved[known] = np.inf
        if not (transform.isValid() and np.isfinite(moved[known, :2]).all()):
            raise InputError(
                f"The {what} cannot be reprojected from {_named(source)} to {_named(destination)}. "
                "Check that each layer has its true CRS."
            )
        return moved


def known_crs(crs: Crs) -> Crs:
    """A GeoPackage that was written with no CRS claims an "undefined geographic" one."""
    return Crs() if crs.description().lower().startswith("undefined") else crs


def given_crs(job: Job) -> Crs | None:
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
    """The parameter `CRS`, for files whose own distances and coordinates must stay as they are."""
    crs = given_crs(job) or _crs_of_other_inputs(job)
    if crs.isGeographic():
        raise InputError(
            f"These files hold lengths, but {_named(crs)} is in degrees. Set {job.label('CRS')} to "
            "their own, in metres or feet."
        )
    return crs


def vertices_of(line: QgsLineString) -> np.ndarray:
    """The x and y of a line's vertices, by way of WKB, which is far faster than a loop."""
    data = bytes(line.asWkb())
    order = "<" if data[0] else ">"
    (count,) = struct.unpack_from(f"{order}I", data, 5)
    return np.frombuffer(data, f"{order}f8", offset=9).reshape(count, -1)[:, :2].copy()


def extent_of(job: Job, parameter: str) -> tuple[Bounds, Crs]:
    """Bare numbers have no CRS."""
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
    # A circular mean, so that data across the 180th meridian stay together.
    longitude = np.degrees(np.angle(np.nanmean(np.exp(1j * np.radians(degrees[:, 0])))))
    zone = int((longitude + 180) // 6) % 60 + 1
    return Crs(f"EPSG:{(32600 if np.nanmean(degrees[:, 1]) >= 0 else 32700) + zone}")


def _named(crs: Crs) -> str:
    return f"{crs.description()} ({crs.authid()})" if crs.authid() else "a custom CRS"
