"""The records of bores through time, and their values on chosen dates.

Times are numbers here, all in one unit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..runtime.running import Monitor, checkpoint
from ..settings import require


class Readings(NamedTuple):
    """`bores` holds each reading's position in `names`. Only intervals have `ends`."""

    names: Sequence[str]
    bores: np.ndarray
    times: np.ndarray
    values: np.ndarray
    ends: np.ndarray | None = None

    def by_bore(self, monitor: Monitor) -> Iterator[tuple[int, np.ndarray]]:
        """Each bore that has readings, with their rows in order of time."""
        order = np.lexsort((self.times, self.bores))
        for rows in np.split(order, np.flatnonzero(np.diff(self.bores[order])) + 1):
            checkpoint(monitor, self.bores[rows[0]] / len(self.names))
            yield int(self.bores[rows[0]]), rows


def snapshots(
    readings: Readings, wanted: np.ndarray, largest_gap: float, reach: float, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Values with a row for each wanted time and a column for each bore, and the gaps behind them.

    A value is linear between readings at most `largest_gap` apart. Failing that, it is the nearest
    reading within `reach`, and the gap is the time to that.
    """
    require(largest_gap, "The largest gap", at_least=0)
    require(reach, "The longest extrapolation", at_least=0)
    values, gaps = np.full((2, len(wanted), len(readings.names)), np.nan)
    doubled = []
    for bore, rows in readings.by_bore(monitor):
        times, same = np.unique(readings.times[rows], return_inverse=True)
        own = np.bincount(same, readings.values[rows]) / np.bincount(same)
        if not np.allclose(own[same], readings.values[rows], 1e-12, 0):
            doubled.append(readings.names[bore])
        after = np.searchsorted(times, wanted)
        since, until = wanted - np.r_[-np.inf, times][after], np.r_[times, np.inf][after] - wanted
        between = (since + until <= largest_gap) & (until > 0)
        away = np.minimum(since, until)
        nearest = np.where(away <= reach, own[after - (since < until)], np.nan)
        values[:, bore] = np.where(between, np.interp(wanted, times, own), nearest)
        gaps[:, bore] = np.where(between, since + until, away)
    if doubled:
        monitor.warn(f"Readings of one bore at one time were averaged, for {listing(doubled)}.")
    return values, gaps


def busiest_day(readings: Readings) -> float:
    """The day on which the most bores were read; the last, if several tie."""
    days = np.unique(np.column_stack([np.floor(readings.times), readings.bores]), axis=0)[:, 0]
    days, counts = np.unique(days, return_counts=True)
    return float(days[counts == counts.max()][-1])
