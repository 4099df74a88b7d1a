"""Where particles are at regular times."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.raster_grid import round_step
from ..settings import require
from .tracker import Paths

MOST_MARKERS = 5_000_000
_MARKERS_PER_PATH = 20


class Markers(NamedTuple):
    """Points along pathlines, each with the index of its particle and its elapsed time."""

    particles: np.ndarray
    places: np.ndarray
    times: np.ndarray


def marker_interval(travel_times: np.ndarray) -> float:
    """A round interval that gives a typical path about twenty markers, or 1 if no particle moved."""
    moved = travel_times > 0
    if not moved.any():
        return 1.0
    typical_time = float(np.quantile(travel_times[moved], 0.75))
    return round_step(typical_time / _MARKERS_PER_PATH)


def markers_along(paths: Paths, interval: float) -> Markers:
    """Markers at time 0 and at each multiple of `interval`, interpolated linearly along each path."""
    require(interval, "The time between markers", above=0)
    end_times = paths.times[paths.offsets[1:] - 1]
    with np.errstate(over="ignore"):
        counts = np.floor(end_times / interval + 1e-9) + 1
    if counts.sum() > MOST_MARKERS:
        raise InputError(
            f"There would be {counts.sum():.3g} markers; the limit is {MOST_MARKERS:,}. "
            "Give a longer time between them, or a shorter longest time."
        )
    times, places = [], []
    for first, last, count in zip(paths.offsets, paths.offsets[1:], counts):
        marker_times = np.arange(count) * interval
        vertex_times, vertices = paths.times[first:last], paths.places[first:last]
        times.append(marker_times)
        places.append([np.interp(marker_times, vertex_times, axis) for axis in vertices.T])
    return Markers(
        np.repeat(np.arange(len(counts)), counts.astype(int)),
        np.hstack(places).T,
        np.concatenate(times),
    )
