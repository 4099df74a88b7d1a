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
    """The readings of several bores, in any order, with one entry of each array for each reading.

    `bores` holds positions in `names`. Only readings that cover an interval have `ends`.
    """

    names: Sequence[str]
    bores: np.ndarray
    times: np.ndarray
    values: np.ndarray
    ends: np.ndarray | None = None

    def by_bore(self, monitor: Monitor) -> Iterator[tuple[int, np.ndarray]]:
        """Each bore that has readings, with the rows of those in order of time."""
        order = np.lexsort((self.times, self.bores))
        for rows in np.split(order, np.flatnonzero(np.diff(self.bores[order])) + 1):
            checkpoint(monitor, self.bores[rows[0]] / len(self.names))
            yield int(self.bores[rows[0]]), rows


def values_at_times(
    readings: Readings,
    times: np.ndarray,
    largest_gap: float,
    longest_extrapolation: float,
    monitor: Monitor,
) -> tuple[np.ndarray, np.ndarray]:
    """Each bore's value at some times, and the gap in its readings there, both shaped (time, bore).

    A value is interpolated linearly between readings that are at most `largest_gap` apart. Failing
    that, it is the nearest reading within `longest_extrapolation`, and the gap is the time to that
    reading. Otherwise it is NaN.
    """
    require(largest_gap, "The largest gap", at_least=0)
    require(longest_extrapolation, "The longest extrapolation", at_least=0)
    values, gaps = np.full((2, len(times), len(readings.names)), np.nan)
    averaged_bores = []
    for bore, rows in readings.by_bore(monitor):
        read_times, time_of_row = np.unique(readings.times[rows], return_inverse=True)
        read_values = np.bincount(time_of_row, readings.values[rows]) / np.bincount(time_of_row)
        if not np.allclose(read_values[time_of_row], readings.values[rows], rtol=1e-12, atol=0):
            averaged_bores.append(readings.names[bore])
        following = np.searchsorted(read_times, times)
        since_previous = times - np.r_[-np.inf, read_times][following]
        until_next = np.r_[read_times, np.inf][following] - times
        gap = since_previous + until_next
        interpolate = (gap <= largest_gap) & (until_next > 0)
        nearest = np.where(since_previous < until_next, following - 1, following)
        to_nearest = np.minimum(since_previous, until_next)
        extrapolated = np.where(to_nearest <= longest_extrapolation, read_values[nearest], np.nan)
        interpolated = np.interp(times, read_times, read_values)
        values[:, bore] = np.where(interpolate, interpolated, extrapolated)
        gaps[:, bore] = np.where(interpolate, gap, to_nearest)
    if averaged_bores:
        monitor.warn(
            f"Readings of one bore at one time were averaged, for {listing(averaged_bores)}."
        )
    return values, gaps


def busiest_day(readings: Readings) -> float:
    """The day on which the most bores were read, or the last of several. Times must be in days."""
    days_and_bores = np.unique(np.column_stack([np.floor(readings.times), readings.bores]), axis=0)
    days, bore_counts = np.unique(days_and_bores[:, 0], return_counts=True)
    return float(days[bore_counts == bore_counts.max()][-1])
