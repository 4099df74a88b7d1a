"""A water-level map beside the land surface: the depth to water, and where there is none."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.locations import Locations
from ..tables.units import FOOT, METRE, Unit

# The ratios of two elevations, of one place and in one unit, that count as much the same.
_ALIKE_RATIOS = (0.9, 1.1)


class Emergence(NamedTuple):
    """The part of one map that stands above the ground."""

    share: float  # of the targets that have both a head and a ground level
    greatest_height: float
    place: np.ndarray  # of that height
    bounds: tuple[float, float, float, float]  # least x and y, and greatest x and y


def emergence(depths: np.ndarray, targets: Locations) -> Emergence | None:
    """Where the depths to water of one map are negative, or None if none is."""
    above = np.flatnonzero(depths < 0)
    if not len(above):
        return None
    places = targets[above][:, :2]
    highest = int(depths[above].argmin())
    (west, south), (east, north) = places.min(axis=0), places.max(axis=0)
    share = len(above) / np.count_nonzero(~np.isnan(depths))
    return Emergence(
        share, float(-depths[above[highest]]), places[highest], (west, south, east, north)
    )


def mistaken_ground_unit(
    ground: np.ndarray, heads: np.ndarray, head_unit: Unit | None
) -> Unit | None:
    """The unit that ground levels seem to be in, if it is not that of the heads at the same places.

    Elevation models are often in metres where heads are in feet. That shows as a ratio near 0.3048,
    or its inverse, at every well. Near sea level, where depths rival elevations, it cannot be told.
    """
    known = ~np.isnan(ground + heads) & (heads > 0)
    if not known.any():
        return None
    low, high = _ALIKE_RATIOS
    for ground_unit, other in (METRE, FOOT), (FOOT, METRE):
        ratios = ground[known] * ground_unit.factor_to(other) / heads[known]
        if head_unit in (None, other) and ((ratios > low) & (ratios < high)).all():
            return ground_unit
    return None
