"""Numbers such as 1e30 and -9999 that stand for no data in a raster that does not declare them."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ....core.tables.no_data import marker_mask

# No quantity is this large. Such markers are 1e20, 1e30, Surfer's 1.70141e38 and infinity.
HUGE = 9.9e19
_TRIAL_SIZE = 2_000


class RasterContent(Enum):
    """What a raster holds, which limits the numbers that can be markers in it.

    The values are the range within which every number is taken as it is.
    """

    CODES = (-HUGE, HUGE)  # A zone may be numbered -9999.
    PROPERTY = (-700.0, HUGE)  # A lake may have a conductivity of 9999, and a bearing be -99.
    LEVELS = (-90.0, 700.0)  # MODFLOW gives dry and inactive cells heads such as 999.99.


def far_markers(values: np.ndarray, content: RasterContent) -> np.ndarray:
    """The distinct markers, such as -9999, that lie far from the other values of a band.

    The values have NaN for no data, and none is `HUGE`.
    """
    low, high = content.value
    values = values[~np.isnan(values)]
    if not values.size or (low < values.min() and values.max() < high):
        return np.empty(0)
    # Few bands have a marker, and a trial on a few cells spares the others a sort.
    trial = np.r_[values[:: max(len(values) // _TRIAL_SIZE, 1)], values.min(), values.max()]
    if not marker_mask(trial).any():
        return np.empty(0)
    distinct = np.unique(values)
    is_marker = marker_mask(distinct) & ((distinct <= low) | (distinct >= high))
    # With no other value in the band, there is nothing to lie far from.
    return np.empty(0) if is_marker.all() else distinct[is_marker]
