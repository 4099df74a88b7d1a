"""What the numbers of coordinates show: that they are degrees, or eastings of several zones."""

from __future__ import annotations

from enum import Enum

import numpy as np

_METRES_IN_DEGREE = 111_320.0
_LEAST_PLACES = 3
_LEAST_SHARE_IN_CLUSTER = 0.75
# Wells lie south of Svalbard and north of Antarctica.
_SETTLED_LATITUDES = (-60.0, 78.0)


class DegreeEvidence(Enum):
    """How strongly numbers under headings such as x and y suggest longitude and latitude."""

    NONE = 0
    WEAK = 1
    LIKELY = 2
    STRONG = 3


def fit_degrees(places: np.ndarray) -> bool:
    """Whether most places are within the range of longitude and latitude, in either order."""
    smaller, larger = _sizes(places).T
    return bool(np.mean((smaller <= 90) & (larger <= 360)) >= _LEAST_SHARE_IN_CLUSTER)


def _sizes(places: np.ndarray) -> np.ndarray:
    """The smaller and the larger coordinate of each place, so that swaps and lost signs do not show."""
    return np.sort(np.abs(places[~np.isnan(places[:, 0])]), axis=1)


def degree_evidence(places: np.ndarray) -> DegreeEvidence:
    """Whether places that `fit_degrees` are a cluster far from the origin, with many decimals.

    A local grid, a tank or a unit square starts near its origin, and is seldom measured to less
    than a thousandth of its unit.
    """
    sizes = _sizes(places)
    sizes = np.unique(sizes[sizes[:, 0] > 0], axis=0)  # Zeros stand for missing coordinates.
    if len(sizes) < _LEAST_PLACES:
        return DegreeEvidence.NONE
    centre = np.median(sizes, axis=0)
    distances = np.abs(sizes - centre).max(axis=1)
    # A mistyped place must not hide the cluster, which must then be all the tighter.
    usual_distance = np.sort(distances)[int(_LEAST_SHARE_IN_CLUSTER * len(sizes))]
    remoteness = centre.max() / min(2 * distances.max(), 40 * usual_distance)
    decimals = _usual_decimals(sizes)
    if decimals > 2 and remoteness >= (10 if decimals > 3 else 200) and centre.max() <= 180:
        return DegreeEvidence.STRONG if decimals > 4 else DegreeEvidence.LIKELY
    is_suspect = remoteness >= (3 if decimals > 3 else 30)
    return DegreeEvidence.WEAK if is_suspect else DegreeEvidence.NONE


def _usual_decimals(numbers: np.ndarray) -> int:
    """The decimals, up to 5, that are enough for half of the numbers."""
    for decimals in range(5):
        scaled = 10**decimals * numbers
        if np.mean(np.abs(scaled - np.round(scaled)) < 1e-6) >= 0.5:
            return decimals
    return 5


def latitude_comes_first(places: np.ndarray, only_if_certain: bool) -> bool:
    """Whether the second column cannot be a latitude; or, short of that, is no likely one."""
    first, second = np.nanmedian(places, axis=0)
    if abs(second) > 90 or only_if_certain:
        return bool(abs(first) <= 90 < abs(second))
    south, north = _SETTLED_LATITUDES
    return bool(south < first < north and not south < second < north)


def spans_several_zones(projected: np.ndarray, degrees: np.ndarray) -> bool:
    """Whether eastings cannot be of one projection, given the longitude and latitude of each place."""
    both = np.hstack([projected, degrees])
    both = both[~np.isnan(both).any(axis=1) & (both != 0).all(axis=1)]
    if len(both) < 2:
        return False
    easting, _, longitude, latitude = both.T
    metres_east = _METRES_IN_DEGREE * np.cos(np.radians(latitude))
    utm_zones = np.floor(longitude / 6)
    utm_easting = 500_000 + metres_east * (longitude - 6 * utm_zones - 3)  # to within about 1 km
    if len(np.unique(utm_zones[np.abs(easting - utm_easting) < 2000])) > 1:
        return True
    # Zones of other systems show as a jump of many kilometres, in metres or feet, between neighbours.
    ground_extent = max(np.ptp(longitude) * metres_east.max(), np.ptp(latitude) * _METRES_IN_DEGREE)
    jumps = np.abs(easting - np.median(easting)) > 100_000 + 10 * ground_extent
    return bool(ground_extent > 0 and jumps.any())
