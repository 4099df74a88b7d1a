"""Which sink captures each place, once or over many surfaces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .fates import Fate
from .tracker import Tracks


class Capture(NamedTuple):
    """For each place, the number of the sink that captures it and the travel time to that sink.

    A place that is not captured has sink 0 and a time of NaN. With no head, its sink is NaN too.
    """

    sinks: np.ndarray
    times: np.ndarray


def capture_of(tracks: Tracks) -> Capture:
    """The capture of each particle's start. Only recovery wells and line sinks capture."""
    captured = np.isin(tracks.fates, (Fate.RECOVERY_WELL, Fate.LINE_SINK))
    return Capture(
        np.where(tracks.started_outside, np.nan, np.where(captured, tracks.sinks, 0)),
        np.where(captured, tracks.times, np.nan),
    )


def capture_frequency(sinks_by_event: Sequence[np.ndarray]) -> np.ndarray:
    """The share of the events in which each place is captured, of those with a head there."""
    events_with_head = sum(~np.isnan(sinks) for sinks in sinks_by_event)
    events_captured = sum(sinks > 0 for sinks in sinks_by_event)
    return events_captured / np.where(events_with_head, events_with_head, np.nan)


def sinks_within_time(capture: Capture, time: float) -> np.ndarray:
    """The sink of each place that reaches it within `time`, and 0 for the other places."""
    return np.where(capture.times <= time, capture.sinks, 0)


def captured_share(sinks: np.ndarray) -> float:
    """The share of the places that are captured. Those with no head count as not captured."""
    return np.count_nonzero(sinks > 0) / max(len(sinks), 1)
