"""Pumping by period, from records of volumes, meter readings or rates.

Times are numbers here, all in one unit.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..runtime.running import Monitor
from .histories import Readings


class PumpingRecord(IntEnum):
    """What the values of a pumping table are. A rate holds either from its date or until it."""

    VOLUMES = 0
    METER_READINGS = 1
    RATES_FROM = 2
    RATES_UNTIL = 3

    @property
    def holds_rates(self) -> bool:
        return self in (PumpingRecord.RATES_FROM, PumpingRecord.RATES_UNTIL)


class Pumping(NamedTuple):
    """Volumes with a row for each period between `bounds`, and a column for each bore or cell.

    A period that no record touches has NaN. Rates are per `rate_period` of time.
    """

    bounds: np.ndarray
    volumes: np.ndarray
    rate_period: float

    @property
    def mean_rates(self) -> np.ndarray:
        """Each volume over the whole of its period, the unrecorded part included."""
        return self.volumes * self.rate_period / np.diff(self.bounds)[:, None]


def pumping_by_period(
    readings: Readings,
    kind: PumpingRecord,
    bounds: np.ndarray,
    rate_period: float,
    monitor: Monitor,
) -> tuple[Pumping, np.ndarray]:
    """Each bore's pumping between the times in `bounds`, and the share of it that records cover.

    Pumping is steady within each record's interval, so the cumulative volume is linear there.
    """
    if len(bounds) < 2 or (np.diff(bounds) <= 0).any():
        raise InputError("Each period needs a start, and an end after it. Give two dates or more.")
    volumes, recorded_time = np.zeros((2, len(bounds) - 1, len(readings.names)))
    for bore, rows in readings.by_bore(monitor):
        starts, ends, rates = _intervals(readings, bore, rows, kind, monitor)
        if kind.holds_rates:
            rates = rates / rate_period
        if len(rates):
            intervals = np.clip(np.column_stack([starts, ends]), bounds[0], bounds[-1])
            volumes[:, bore] = _integral_by_period(intervals, rates, bounds)
            recorded_time[:, bore] = _integral_by_period(intervals, np.ones(len(rates)), bounds)
    coverage = (recorded_time / np.diff(bounds)[:, None]).round(9)
    if not coverage.any():
        raise InputError("No record lies within the periods. Check their dates.")
    if (partly_covered := np.flatnonzero((coverage < 1).any(axis=0))).size:
        names = listing(readings.names[bore] for bore in partly_covered)
        monitor.warn(
            f"Records do not cover every period for {names}. "
            "The rest counts as no pumping; see the field 'coverage'."
        )
    return Pumping(bounds, np.where(recorded_time > 0, volumes, np.nan), rate_period), coverage


def pumping_by_cell(
    by_bore: Pumping, names: list[str], nodes: np.ndarray, monitor: Monitor
) -> tuple[np.ndarray, Pumping]:
    """The model nodes that hold bores, and the sum of their pumping. A bore outside has node -1."""
    inside = nodes >= 0
    if not inside.all():
        outside = listing(names[bore] for bore in np.flatnonzero(~inside))
        monitor.warn(
            f"These bores lie in no active cell, so their pumping is not in the sums: {outside}."
        )
    pumped_nodes, columns = np.unique(nodes[inside], return_inverse=True)
    sums = [np.bincount(columns, period) for period in np.nan_to_num(by_bore.volumes[:, inside])]
    return pumped_nodes, by_bore._replace(volumes=np.array(sums))


def _integral_by_period(intervals: np.ndarray, rates: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The integral over each period of a rate that is constant within each (start, end) row."""
    starts, ends = intervals.T
    increments = np.column_stack([np.zeros(len(rates)), rates * (ends - starts)])
    return np.diff(np.interp(bounds, intervals.ravel(), increments.cumsum()))


def _intervals(
    readings: Readings, bore: int, rows: np.ndarray, kind: PumpingRecord, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, end and rate of each interval that has a known rate."""
    name = readings.names[bore]
    starts, values = readings.times[rows], readings.values[rows]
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
    rates = values if kind.holds_rates else values / (ends - starts)
    known = ~np.isnan(rates)
    return starts[known], ends[known], rates[known]
