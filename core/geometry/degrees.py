"""Longitudes and latitudes: their UTM zone, and longitudes that differ by whole turns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_ZONE_WIDTH = 6  # degrees
_CENTRAL_SCALE = 0.9996
# A place is a stray if it is this many degrees, and this many median distances, from the median.
_STRAY_DEGREES, _STRAY_RATIO = 2.0, 20.0


class UtmZone(NamedTuple):
    """A zone of the Universal Transverse Mercator projection, numbered from 1 to 60."""

    number: int
    is_northern: bool

    @property
    def epsg_code(self) -> int:
        """The EPSG code of the zone on WGS 84."""
        return (32600 if self.is_northern else 32700) + self.number

    @property
    def central_meridian(self) -> float:
        return (self.number - 0.5) * _ZONE_WIDTH - 180

    def convergence(self, degrees: np.ndarray) -> np.ndarray:
        """The degrees by which grid north lies east of true north, at each longitude and latitude.

        On a sphere, tan(convergence) = tan(longitude - central meridian) sin(latitude).
        """
        offsets, latitudes = np.radians([degrees[:, 0] - self.central_meridian, degrees[:, 1]])
        return np.degrees(np.arctan(np.tan(offsets) * np.sin(latitudes)))

    def scale(self, degrees: np.ndarray) -> np.ndarray:
        """The ratio of distances on the map to true ones, at each longitude and latitude.

        On a sphere, k = k0 / sqrt(1 - (cos(latitude) sin(longitude - central meridian))^2).
        """
        sine = np.cos(np.radians(degrees[:, 1])) * np.sin(
            np.radians(degrees[:, 0] - self.central_meridian)
        )
        return _CENTRAL_SCALE / np.sqrt(np.maximum(1 - sine**2, np.finfo(float).eps))


def utm_zone(degrees: np.ndarray) -> UtmZone:
    """The zone of the mean of some finite longitudes and latitudes, leaving out strays.

    A stray is a place far from all the rest, such as one that has lost a minus sign.
    """
    # A circular mean, so that data across the 180th meridian stay together.
    middle = np.degrees(np.angle(np.mean(np.exp(1j * np.radians(degrees[:, 0])))))
    places = np.column_stack([longitudes_near(degrees[:, 0], middle), degrees[:, 1]])
    # Each place counts once, however many readings it has.
    distinct = np.unique(places[:, 0] + 1j * places[:, 1])
    median = complex(np.median(distinct.real), np.median(distinct.imag))
    reach = max(_STRAY_DEGREES, _STRAY_RATIO * float(np.median(np.abs(distinct - median))))
    kept = places[np.hypot(places[:, 0] - median.real, places[:, 1] - median.imag) <= reach]
    longitude = np.degrees(np.angle(np.mean(np.exp(1j * np.radians(kept[:, 0])))))
    return UtmZone(int((longitude + 180) // _ZONE_WIDTH) % 60 + 1, bool(kept[:, 1].mean() >= 0))


def longitudes_near(longitudes: np.ndarray, middle: float) -> np.ndarray:
    """The same meridians, moved by whole turns to within 180 degrees of `middle`."""
    return longitudes - 360 * np.round((longitudes - middle) / 360)
