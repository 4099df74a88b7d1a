"""The search of a whole table for no-data markers and far wells, as algorithms search their inputs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...errors import listing
from ...runtime.running import Monitor, spans
from ..far_places import describe_far_places, far_places
from ..no_data import marker_mask

_MOST_TESTED_ROWS = 20_000
_ROWS_IN_SPAN = 4096
_MOST_NAMED_ROWS = 8
_COMMON_MARKERS = (-999, -9999, -99999)  # which are named even if they do not lie far from the rest


def telling_rows(values: np.ndarray) -> np.ndarray:
    """All rows of a short table. Of a long one, an even sample and the extremes of each stretch."""
    rows = [np.arange(0, len(values), len(values) // _MOST_TESTED_ROWS + 1)]
    for span in spans(len(values), _ROWS_IN_SPAN):
        stretch = values[span].reshape(len(values[span]), -1)
        for sign in 1, -1:
            rows.append(span.start + np.where(np.isnan(stretch), -np.inf, sign * stretch).argmax(0))
    return np.unique(np.concatenate(rows))


def warn_of_markers(
    numbers: np.ndarray, heading: str, name_row: Callable[[int], str], monitor: Monitor
) -> None:
    """Name numbers such as -9999. They are kept, since a column of unknown use may mean them."""
    tested = numbers[telling_rows(numbers)]
    markers = np.union1d(tested[marker_mask(tested, signed=True)], _COMMON_MARKERS)
    rows = np.flatnonzero(np.isin(numbers, markers))
    if rows.size:
        named = listing(f"{numbers[row]:.9g} in {name_row(row)}" for row in rows[:_MOST_NAMED_ROWS])
        rest = f" and {rows.size - _MOST_NAMED_ROWS:,} more" if rows.size > _MOST_NAMED_ROWS else ""
        monitor.warn(
            f"In '{heading}', these look like no-data markers: {named}{rest}. If they mean no value, "
            "list them in NO_DATA."
        )


def warn_of_far_places(
    places: np.ndarray,
    in_degrees: bool,
    where: str,
    name_place: Callable[[int], str],
    monitor: Monitor,
) -> None:
    """Name the places that lie far from all the others."""
    rows = telling_rows(places)
    if found := far_places(places[rows], in_degrees):
        monitor.warn(describe_far_places(found, places[rows], where, lambda n: name_place(rows[n])))
