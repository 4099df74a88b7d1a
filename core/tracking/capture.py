"""Which sink captures each place, once or over many surfaces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .fates import Fate
from .tracker import Tracks


class Capture(NamedTuple):
    """For each place: the sink's number or 0, and the time to it. NaN where there are no heads."""

    sinks: np.ndarray
    times: np.ndarray


def capture(tracks: Tracks) -> Capture:
    """Recovery wells and line sinks capture. Other wells only stop particles."""
    caught = np.isin(tracks.fates, (Fate.RECOVERY_WELL, Fate.LINE_SINK))
    return Capture(
        np.where(tracks.started_outside, np.nan, tracks.sinks * caught),
        np.where(caught, tracks.times, np.nan),
    )


def frequency(sinks: Sequence[np.ndarray]) -> np.ndarray:
    """The share of the events with heads at a place in which that place is captured."""
    known = sum(~np.isnan(each) for each in sinks)
    return sum(each > 0 for each in sinks) / np.where(known, known, np.nan)


def within_time(zones: Capture, time: float) -> np.ndarray:
    """The sink of each place that reaches it within `time`, and else 0."""
    return np.where(zones.times <= time, zones.sinks, 0)


def captured_share(sinks: np.ndarray) -> float:
    """Places with no heads count as not captured."""
    return np.count_nonzero(sinks > 0) / max(len(sinks), 1)
