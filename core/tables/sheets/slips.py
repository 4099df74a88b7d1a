"""The search of a whole table for no-data markers and far wells, as algorithms search their inputs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...errors import listing
from ...runtime.running import Monitor, spans
from ..far_places import describe_far_places, far_places
from ..no_data import marker_mask
from .columns import TypedColumn

_MOST_TESTED_ROWS = 20_000
_ROWS_IN_SPAN = 4096
_MOST_NAMED_ROWS = 8
_COMMON_MARKERS = (-999, -9999, -99999)  # which are named even if they do not lie far from the rest


def telling_rows(places: np.ndarray) -> np.ndarray:
    """All rows of a short table. Of a long one, an even sample and the extremes of each stretch."""
    rows = [np.arange(0, len(places), len(places) // _MOST_TESTED_ROWS + 1)]
    for span in spans(len(places), _ROWS_IN_SPAN):
        stretch = places[span]
        for sign in 1, -1:
            rows.append(span.start + np.where(np.isnan(stretch), -np.inf, sign * stretch).argmax(0))
    return np.unique(np.concatenate(rows))


def warn_of_markers(
    column: TypedColumn, heading: str, name_row: Callable[[int], str], monitor: Monitor
) -> None:
    """Name numbers such as -9999. They are kept, since a column of unknown use may mean them."""
    markers = _markers_in(column)
    if not markers.size:
        return
    named: list[str] = []
    count = 0
    for start, numbers in column.number_blocks():
        rows = np.flatnonzero(np.isin(numbers, markers))
        count += len(rows)
        for row in rows[: _MOST_NAMED_ROWS - len(named)]:
            named.append(f"{numbers[row]:.9g} in {name_row(start + row)}")
    rest = f" and {count - len(named):,} more" if count > len(named) else ""
    monitor.warn(
        f"In '{heading}', these look like no-data markers: {listing(named)}{rest}. If they mean no "
        "value, list them in NO_DATA."
    )


def _markers_in(column: TypedColumn) -> np.ndarray:
    """The markers among an even sample of a column and the extremes of each of its blocks."""
    step = len(column.cells) // _MOST_TESTED_ROWS + 1
    parts = []
    for _, numbers in column.number_blocks():
        extremes = [np.fmin.reduce(numbers), np.fmax.reduce(numbers)]
        common = [marker for marker in _COMMON_MARKERS if marker in numbers]
        parts.append(np.concatenate([numbers[::step], extremes, common]))
    tested = np.unique(np.concatenate(parts))
    return tested[marker_mask(tested, signed=True) | np.isin(tested, _COMMON_MARKERS)]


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
