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


def contour_levels(values: np.ndarray, interval: float | None = None) -> list[float]:
    """The multiples of `interval` within the values; by default a round one gives some 20."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        return []
    interval = round_step((high - low) / 15) if interval is None else interval
    require(interval, "The contour interval", above=0)
    if (high - low) / interval > MOST_LEVELS:
        raise InputError(
            f"The map runs from {low:g} to {high:g}, so an interval of {interval:g} gives more than "
            f"{MOST_LEVELS:,} contour levels. Give a larger interval."
        )
    steps = range(math.ceil(low / interval), math.floor(high / interval) + 1)
    return [float(f"{step * interval:.14g}") for step in steps]


def periods(dates: Sequence[datetime]) -> list[tuple[datetime, datetime]]:
    """Each date holds until the next, and the last for as long as the one before it."""
    last = dates[-1] - dates[-2] if len(dates) > 1 else timedelta(days=1)
    return list(zip(dates, [*dates[1:], dates[-1] + last]))
