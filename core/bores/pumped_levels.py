"""Levels that were measured inside a pumping well, and so include its well losses."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from .wells import Wells

# Two surveys of one well differ a little. These are shares of the width of the site.
_SAME_PLACE = 0.002
_SAME_NAME = 0.05
_MOST_METRES_APART = 0.5  # Farther off, a well of another name is a piezometer.
_ROW_NUMBER = re.compile(r"(row )?\d{0,3}")  # "", "7" or "row 7"


def in_pumping_well(
    places: np.ndarray, names: Sequence[str], wells: Wells, site_width: float, metre: float = 1.0
) -> np.ndarray:
    """A mask of the measurements that were made in a well whose rate is not 0.

    A measurement is in a well if it lies within its radius or at much the same place, or if it has
    the well's name and lies near. `metre` is one metre in the unit of the places. Names may be empty.
    """
    from scipy.spatial import cKDTree

    pumping = np.flatnonzero(wells.rates != 0)
    if not len(pumping) or not len(places):
        return np.zeros(len(places), bool)
    distances, nearest = cKDTree(wells.places[pumping]).query(places)
    radii = np.broadcast_to(wells.radius, len(wells))[pumping[nearest]]
    inside = distances <= np.maximum(
        radii, min(_SAME_PLACE * site_width, _MOST_METRES_APART * metre)
    )
    pump_names = [wells.names[well] for well in pumping] if wells.names else []
    measured_places = _places_by_name(names, places)
    for name, well_place in _places_by_name(pump_names, wells.places[pumping]).items():
        place = measured_places.get(name)
        if place is not None and math.dist(place, well_place) <= _SAME_NAME * site_width:
            inside |= (places == place).all(axis=1)
    return inside


def _places_by_name(names: Sequence[str], places: np.ndarray) -> dict[str, tuple[float, ...]]:
    """The place of each name, in lower case, that identifies a well.

    One that is used at several places, such as a site's, does not. Nor does a row's number.
    """
    places_by_name: dict[str, set[tuple[float, ...]]] = {}
    for name, place in zip(names, places.tolist()):
        if not _ROW_NUMBER.fullmatch(name):
            places_by_name.setdefault(name.lower(), set()).add(tuple(place))
    return {name: found.pop() for name, found in places_by_name.items() if len(found) == 1}
