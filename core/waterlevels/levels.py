"""Contour levels, and the periods for which dated maps hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from ..errors import InputError
from ..geometry.raster_grid import round_step
from ..settings import require

MOST_LEVELS = 1_000
_LEAST_DEFAULT_INTERVALS = 15


def contour_levels(values: np.ndarray, interval: float | None = None) -> list[float]:
    """The multiples of `interval` within the range of the values. A flat map has none.

    The default interval is a round number that gives about 20 levels.
    """
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        return []
    interval = round_step((high - low) / _LEAST_DEFAULT_INTERVALS) if interval is None else interval
    require(interval, "The contour interval", above=0)
    if (high - low) / interval > MOST_LEVELS:
        raise InputError(
            f"The map runs from {low:g} to {high:g}, so an interval of {interval:g} gives more than "
            f"{MOST_LEVELS:,} contour levels. Give a larger interval."
        )
    steps = range(math.ceil(low / interval), math.floor(high / interval) + 1)
    # Rounding turns 3 × 0.1 into 0.3, and not 0.30000000000000004.
    return [float(f"{step * interval:.14g}") for step in steps]


def map_periods(dates: Sequence[datetime]) -> list[tuple[datetime, datetime]]:
    """The start and end of the period for which each date's map holds.

    A map holds until the next date. The last holds as long as the one before, and a lone one a day.
    """
    last_duration = dates[-1] - dates[-2] if len(dates) > 1 else timedelta(days=1)
    return list(zip(dates, [*dates[1:], dates[-1] + last_duration]))
