"""The records of bores through time: values on chosen dates, and volumes over chosen periods.

Times are numbers here, all in one unit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listing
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


class PumpingRecord(IntEnum):
    VOLUMES = 0
    METER_READINGS = 1
    RATES_FROM = 2
    RATES_UNTIL = 3


def pumped(
    readings: Readings, kind: PumpingRecord, bounds: np.ndarray, unit: float, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Volumes with a row for each period between `bounds`, and the share of it that records cover.

    Pumping is steady within each record's interval. A period that no record touches has NaN.
    Rates are per `unit` of time.
    """
    volumes, covered = np.zeros((2, len(bounds) - 1, len(readings.names)))
    for bore, rows in readings.by_bore(monitor):
        starts, ends, rates = _intervals(readings, bore, rows, kind, monitor)
        rates = rates / unit if kind >= PumpingRecord.RATES_FROM else rates
        if len(rates):
            edges = np.clip(np.column_stack([starts, ends]), bounds[0], bounds[-1])
            for totals, each in (volumes, rates), (covered, np.ones(len(rates))):
                steps = np.column_stack([0 * each, each * (edges[:, 1] - edges[:, 0])])
                totals[:, bore] = np.diff(np.interp(bounds, edges.ravel(), steps.cumsum()))
    return np.where(covered > 0, volumes, np.nan), (covered / np.diff(bounds)[:, None]).round(9)


def mean_rates(volumes: np.ndarray, bounds: np.ndarray, unit: float) -> np.ndarray:
    return volumes * unit / np.diff(bounds)[:, None]


def summed_by_cell(volumes: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that hold bores, and their volumes. A bore at node -1 is left out."""
    used, columns = np.unique(nodes[nodes >= 0], return_inverse=True)
    return used, np.array(
        [np.bincount(columns, row) for row in np.nan_to_num(volumes[:, nodes >= 0])]
    )


def _intervals(
    readings: Readings, bore: int, rows: np.ndarray, kind: PumpingRecord, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, end and rate of each interval that has a known rate."""
    name, starts, values = readings.names[bore], readings.times[rows], readings.values[rows]
    if readings.ends is not None:
        ends = readings.ends[rows]
    elif kind == PumpingRecord.METER_READINGS:
        starts, ends, values = starts[:-1], starts[1:], np.diff(values)
        if (values < 0).any() and (values > 0).any():
            monitor.warn(
                f"The meter of {name} runs back, as after a reset. That interval counts as unrecorded."
            )
            values = np.where(values < 0, np.nan, values)
    elif kind == PumpingRecord.RATES_FROM:
        ends = np.r_[starts[1:], np.inf]
    else:
        starts, ends = np.r_[-np.inf, starts[:-1]], starts
    if (ends <= starts).any() or (starts[1:] < ends[:-1]).any():
        raise InputError(
            f"Records of {name} overlap, share a date, or end before they start, so water would be "
            "counted twice. Correct its dates."
        )
    rates = values if kind >= PumpingRecord.RATES_FROM else values / (ends - starts)
    known = ~np.isnan(rates)
    return starts[known], ends[known], rates[known]
