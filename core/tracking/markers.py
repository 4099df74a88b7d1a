"""Where particles are at regular times."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.raster_grid import round_step
from ..settings import require
from .tracker import Paths

MOST_MARKERS = 5_000_000


class Markers(NamedTuple):
    particles: np.ndarray
    places: np.ndarray
    times: np.ndarray


def marker_interval(times: np.ndarray) -> float:
    """A round interval that gives a typical path some twenty markers."""
    typical = float(np.quantile(times[times > 0], 0.75)) if (times > 0).any() else 20.0
    return round_step(typical / 20)


def markers(paths: Paths, interval: float) -> Markers:
    """From time 0, along the straight pieces of each path."""
    require(interval, "The time between markers", above=0)
    with np.errstate(over="ignore"):
        counts = np.floor(paths.times[paths.offsets[1:] - 1] / interval + 1e-9) + 1
    if counts.sum() > MOST_MARKERS:
        raise InputError(
            f"There would be {counts.sum():.3g} markers; the limit is {MOST_MARKERS:,}. "
            "Give a longer time between them, or a shorter longest time."
        )
    times, places = [], []
    for first, last, count in zip(paths.offsets, paths.offsets[1:], counts):
        times.append(np.arange(count) * interval)
        places.append(
            [
                np.interp(times[-1], paths.times[first:last], axis)
                for axis in paths.places[first:last].T
            ]
        )
    return Markers(
        np.repeat(np.arange(len(counts)), counts.astype(int)),
        np.hstack(places).T,
        np.concatenate(times),
    )
