"""Numbers such as -9999 that stand for no value in a column of measurements.

Any of them may be a true value too, so one counts as a marker only if it lies far from the rest.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import listing
from ..runtime.running import Monitor

# Runs of nines, as "999", "9999.9" and "99999.99". A plain 99 is too common a true value.
_NINES = [10**digits - last for digits in range(3, 11) for last in (1, 0.1, 0.01, 0.001)]
_MARKERS = np.array(
    [
        *_NINES,
        *(-nines for nines in _NINES),
        *(-99, -99.9, -99.99, -99.999, 99.99, 99.999),
        *(-999.25, -9999.25),  # of geophysical logs
        *(-777, -888, -7777, -8888, -6999, -7999),  # of dry cells and of data loggers
        *(
            -32768,
            -32767,
            32767,
            65535,
            -(2**31),
            1 - 2**31,
            2**31 - 1,
        ),  # the ends of integer types
    ]
)
# Nothing that is measured is this large. Markers are: 1e20, 1e30, Surfer's 1.70141e38 and others.
_HUGE = 9.9e19

# A marker is farther from the nearest other value than this many times their spread.
_FAR_IN_SPREADS = 5
_FAR_IN_SPREADS_IF_SKEWED = 20  # as for conductivities, whose next value may be ten times the last
_FAR_IN_SPREADS_OF_PLACES = 100  # as on a local grid, where a background well may be at x = 999
_SKEWED_RATIO = 10  # of the largest value to the median
_LEAST_GAP = 0.1  # as a share of the marker itself


def marker_mask(values: np.ndarray, signed: bool = False, log: bool = False) -> np.ndarray:
    """A mask of the values that are no-data markers and lie far from the other values.

    A negative marker is sooner far from values of which none is negative, unless the quantity is
    `signed`, as a rate is. With `log`, a positive marker must be far in logarithms too.
    """
    values = np.asarray(values, float)
    is_marker = _far_markers(values, signed, _FAR_IN_SPREADS)
    others = values[~is_marker & (values > 0)] if log else values[:0]
    if others.size and is_marker.any():
        with np.errstate(over="ignore"):
            is_marker &= (values < 0) | (values / others.max() > others.max() / others.min())
    return is_marker


def place_marker_mask(places: np.ndarray) -> np.ndarray:
    """A mask of the rows of x and y in which a coordinate is a no-data marker."""
    axes = np.asarray(places, float)[:, :2].T
    far = np.array([_far_markers(axis, True, _FAR_IN_SPREADS) for axis in axes])
    very_far = np.array([_far_markers(axis, True, _FAR_IN_SPREADS_OF_PLACES) for axis in axes])
    return far.all(axis=0) | (very_far | (far & (np.abs(axes) > 1000))).any(axis=0)


def without_markers(
    values: np.ndarray,
    where: str,
    name_row: Callable[[int], str],
    monitor: Monitor,
    signed: bool = False,
    log: bool = False,
) -> np.ndarray:
    """The values with NaN for each marker of `marker_mask`, which a warning names.

    `where` names the column, as in "the field 'head' of layer 'wells'". If the least or the greatest
    of the values that stay looks like a marker, a note says that it is used.
    """
    is_marker = marker_mask(values, signed, log)
    if is_marker.any():
        monitor.warn(
            f"In {where}, these are taken as no-data markers and left out, since they lie far from "
            f"the other values: {_list_values(values, is_marker, name_row)}. Empty these cells, or "
            "change a true value slightly to have it used."
        )
    values = np.where(is_marker, np.nan, values)
    if (kept := _look_like_markers(values)).any():
        kept &= (values == np.nanmin(values)) | (values == np.nanmax(values))
    if kept.any():
        monitor.note(
            f"In {where}, these look like no-data markers, but are used, since they do not lie far "
            f"from the other values: {_list_values(values, kept, name_row)}."
        )
    return values


def without_place_markers(
    places: np.ndarray, where: str, name_row: Callable[[int], str], monitor: Monitor
) -> np.ndarray:
    """The places with NaN for each row of `place_marker_mask`, which a warning names."""
    is_marker = place_marker_mask(places)
    if not is_marker.any():
        return places
    named = (
        f"{name_row(row)} ({places[row, 0]:.10g}, {places[row, 1]:.10g})"
        for row in np.flatnonzero(is_marker).tolist()
    )
    monitor.warn(
        f"In {where}, these have a no-data marker for a coordinate, and so have no place: "
        f"{listing(dict.fromkeys(named))}. Fill in their coordinates."
    )
    return np.where(is_marker[:, None], np.nan, places)


def _list_values(values: np.ndarray, mask: np.ndarray, name_row: Callable[[int], str]) -> str:
    """Such as "-9999 in MW-4, MW-7; 1e+30 in MW-2 (3 rows in all)"."""
    groups = []
    for value in np.unique(values[mask]):
        names = dict.fromkeys(map(name_row, np.flatnonzero(values == value).tolist()))
        groups.append(f"{value:.9g} in {listing(names)}")
    count = int(mask.sum())
    return "; ".join(groups[:8]) + (f" ({count:,} rows in all)" if count > 1 else "")


def _look_like_markers(values: np.ndarray) -> np.ndarray:
    """A mask of the values that equal a marker, also after being stored in single precision."""
    exact_or_rounded = np.r_[_MARKERS, _MARKERS[np.abs(_MARKERS) < 1e5].astype(np.float32)]
    mask = np.abs(values) >= _HUGE
    for marker in np.unique(exact_or_rounded):  # np.isin would hold several copies of the values.
        mask |= values == marker
    return mask


def _far_markers(values: np.ndarray, signed: bool, far_in_spreads: float) -> np.ndarray:
    candidates = _look_like_markers(values)
    if not candidates.any():
        return candidates
    # A zero, as of a pump that is off, says nothing of how large the true values are.
    others = np.unique(values[~candidates & np.isfinite(values) & (values != 0)])
    markers = [
        value
        for value in np.unique(values[candidates]).tolist()
        if _is_far(value, others, signed, far_in_spreads)
    ]
    return np.isin(values, markers)


def _is_far(value: float, others: np.ndarray, signed: bool, far_in_spreads: float) -> bool:
    """Whether a value lies far from the `others`, which are distinct and in ascending order."""
    if not others.size:
        return abs(value) >= _HUGE or value <= (-9999 if signed else -999)
    if value < 0 < others[0] and not signed:
        return value <= -999 or bool(others[0] - value > others[-1] - others[0])
    sizes = np.abs(others)
    typical = float(np.median(sizes))
    if sizes.max() > _SKEWED_RATIO * typical and value * np.median(others) > 0:
        far_in_spreads = max(far_in_spreads, _FAR_IN_SPREADS_IF_SKEWED)
    trimmed = len(others) // 20  # so that a few blunders do not hide the markers
    spread = others[-1 - trimmed] - others[trimmed]
    # One or two values show little of their spread, so it is guessed from their size.
    least_spread = typical / len(others) ** 2
    gap = np.abs(others - value).min()
    return bool(
        gap > max(far_in_spreads * spread, _FAR_IN_SPREADS * least_spread, _LEAST_GAP * abs(value))
    )
