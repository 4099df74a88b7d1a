"""Levels that were measured inside a pumping well, and so include its well losses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .wells import Wells

# Two surveys of one well differ a little. These are shares of the width of the site.
_SAME_PLACE = 0.002
_SAME_NAME = 0.05
_MOST_METRES_APART = 0.5  # Farther off, a well of another name is a piezometer.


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
    well_by_name = {wells.names[well].lower(): well for well in pumping if len(wells.names)}
    for row, name in enumerate(names):
        # Rows are numbered in messages for want of a name, and numbers match by chance.
        if (
            name
            and not name.startswith("row ")
            and (well := well_by_name.get(name.lower())) is not None
        ):
            inside[row] |= np.hypot(*(places[row] - wells.places[well])) <= _SAME_NAME * site_width
    return inside
