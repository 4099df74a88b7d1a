"""Experimental variograms: overall, by direction and as a map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry.raster_grid import RasterGrid
from ...runtime.running import Monitor, checkpoint, spans
from ...settings import require
from .semivariance import semivariance, terms_of
from .variogram import Variogram

_MOST_PAIRS = 20_000_000
_DIRECTIONS = 4


@dataclass(frozen=True)
class Lags:
    """`count` classes up to `largest`, by default half the data's size.

    The directions are `bearing` and every 45 degrees from it, each 22.5 degrees to either side.
    """

    count: int = 12
    largest: float | None = None
    bearing: float = 0.0

    def __post_init__(self) -> None:
        require(self.count, "The number of lag classes", between=(1, 200))
        if self.largest is not None:
            require(self.largest, "The largest lag", above=0)


class Curve(NamedTuple):
    """For each class that has pairs: their mean lag, semivariance and number."""

    lags: np.ndarray
    semivariances: np.ndarray
    pairs: np.ndarray


class Experimental(NamedTuple):
    largest: float
    overall: Curve
    by_direction: dict[float, Curve]
    by_sample: list[Curve]
    grid: RasterGrid  # of separations, centred on zero
    surface: np.ndarray  # the semivariance in each cell of that grid


def experimental_variogram(
    samples: Sequence[tuple[np.ndarray, np.ndarray]], lags: Lags, monitor: Monitor
) -> Experimental:
    """From pairs of places and values. Points are paired only within their own sample."""
    size = max(float(np.linalg.norm(np.ptp(places, axis=0))) for places, _ in samples)
    largest, count = lags.largest or size / 2 or 1.0, lags.count
    step, side = largest / count, 2 * count + 1
    share = min(_MOST_PAIRS / max(sum(len(values) ** 2 / 2 for _, values in samples), 1), 1.0)
    if share < 1:
        monitor.note(
            f"The experimental variogram uses a random {share:.2%} of the pairs of points."
        )
    rng = np.random.default_rng(0)
    sums, cells = np.zeros((len(samples), 3, _DIRECTIONS * count)), np.zeros((2, side * side))
    for index, (places, values) in enumerate(samples):
        firsts = np.sort(rng.permutation(len(values))[: math.ceil(share * len(values))])
        for span in spans(len(firsts), 2**19 // len(values)):
            checkpoint(monitor)
            east, north = (axis - axis[firsts[span], None] for axis in places.T)
            later = np.arange(len(values)) > firsts[span, None]
            lengths = np.hypot(east, north)
            used = later & (lengths <= largest * (1 + 1e-12))
            halves = np.square((values - values[firsts[span], None])[used]) / 2
            east, north, lengths = east[used], north[used], lengths[used]
            # A lag on a boundary goes to the class below, whatever the rounding.
            classes = np.clip(np.ceil(lengths / step - 1e-9).astype(int) - 1, 0, count - 1)
            turns = np.round((np.degrees(np.arctan2(east, north)) - lags.bearing) / 45).astype(int)
            bins = turns % _DIRECTIONS * count + classes
            sums[index] += [
                np.bincount(bins, each, _DIRECTIONS * count) for each in (lengths, halves, None)
            ]
            where = (count - np.round(north / step)) * side + count + np.round(east / step)
            cells += [np.bincount(where.astype(int), each, side * side) for each in (halves, None)]
    table = sums.reshape(len(samples), 3, _DIRECTIONS, count)
    cells += cells[:, ::-1].copy()  # A pair counts in both of its directions.
    surface = cells[0] / np.where(cells[1] > 0, cells[1], np.nan)
    edge = (count + 0.5) * step
    return Experimental(
        largest,
        _curve(table.sum(axis=(0, 2))),
        {
            (lags.bearing + 45 * n) % 180: _curve(table[:, :, n].sum(axis=0))
            for n in range(_DIRECTIONS)
        },
        [_curve(each.sum(axis=1)) for each in table],
        RasterGrid(side, side, (-edge, step, 0.0, edge, 0.0, -step)),
        surface,
    )


def _curve(sums: np.ndarray) -> Curve:
    lengths, halves, pairs = sums[:, sums[2] > 0]
    return Curve(lengths / pairs, halves / pairs, pairs.astype(np.int64))


def model_curve(variogram: Variogram, lags: np.ndarray, bearing: float | None = None) -> np.ndarray:
    """The variogram at lags above 0 along a bearing, or its mean over all bearings."""
    angles = np.radians(np.arange(0, 180, 5) if bearing is None else [bearing])
    offsets = lags[:, None, None] * np.column_stack([np.sin(angles), np.cos(angles)])
    values = semivariance(terms_of(variogram, 2), offsets.reshape(-1, 2), np.zeros((1, 2)))
    return values.reshape(len(lags), len(angles)).mean(axis=1)
