"""The shapes that wells, lines, ponds and rivers give a water table.

For the first three, head = potential / transmissivity. Extraction and infiltration are positive.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..bores.wells import Wells
from ..geostats.points import coincident_groups
from ..runtime.running import spans
from ..settings import require

_PAIRS_AT_ONCE = 2**15


class Element(Protocol):
    def __len__(self) -> int:
        """How many of its parts have any effect."""

    def __call__(self, places: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class WellCones:
    """Thiem: the sum of Q ln(r) / 2π, with r held at the well radius or more."""

    wells: Wells

    def __len__(self) -> int:
        return int(np.count_nonzero(self.wells.rates))

    def __call__(self, places: np.ndarray) -> np.ndarray:
        wells, total = self.wells, np.zeros(len(places))
        squared_radii = np.broadcast_to(np.square(wells.radius), len(wells))[:, None]
        for part, x, y in _offsets(places, wells.places):
            squared_distances = np.maximum(x * x + y * y, squared_radii[part])
            total += _weighted(wells.rates[part], np.log(squared_distances))
        return total / (4 * np.pi)


@dataclass(frozen=True, eq=False)
class Lines:
    """Straight segments, each with a strength per unit length: a row of infinitely many wells."""

    starts: np.ndarray
    ends: np.ndarray
    strengths: np.ndarray

    def __len__(self) -> int:
        return int(np.count_nonzero(self.strengths * (self.starts != self.ends).any(axis=1)))

    def __call__(self, places: np.ndarray) -> np.ndarray:
        total = np.zeros(len(places))
        for part, before, aside, length in _segment_frames(places, self.starts, self.ends):
            after, square = length - before, aside * aside + 1e-300  # u ln|u| tends to 0 at an end.
            logs = before * np.log(before * before + square) + after * np.log(
                after * after + square
            )
            angle = np.arctan2(aside * length, square - before * after)
            total += _weighted(self.strengths[part], logs / 2 - length + aside * angle)
        return total / (2 * np.pi)


@dataclass(frozen=True, eq=False)
class Ponds:
    """Circles of even infiltration: a parabolic mound inside, and a logarithmic fall outside."""

    centres: np.ndarray
    radii: np.ndarray
    rates: np.ndarray

    def __len__(self) -> int:
        return int(np.count_nonzero(self.rates))

    def __call__(self, places: np.ndarray) -> np.ndarray:
        total = np.zeros(len(places))
        for part, x, y in _offsets(places, self.centres):
            ratio = (x * x + y * y) / self.radii[part, None] ** 2
            shape = np.minimum(ratio, 1) - 1 + np.log(np.maximum(ratio, 1))
            total -= _weighted(self.rates[part] * self.radii[part] ** 2 / 4, shape)
        return total


@dataclass(frozen=True, eq=False)
class River:
    """The distance to the nearest segment, to a power: 1 for confined flow, 0.5 for unconfined."""

    starts: np.ndarray
    ends: np.ndarray
    power: float = 0.5

    def __post_init__(self) -> None:
        require(self.power, "The power of the distance to the river", between=(0.5, 1))

    def __len__(self) -> int:
        return len(self.starts)

    def __call__(self, places: np.ndarray) -> np.ndarray:
        least = np.full(len(places), np.inf)
        for _, before, aside, length in _segment_frames(places, self.starts, self.ends):
            beyond = before - np.clip(before, 0, length)
            least = np.minimum(least, (beyond * beyond + aside * aside).min(axis=0))
        return least ** (self.power / 2)


@dataclass(frozen=True, eq=False)
class Covariate:
    """Any function of place, such as land surface. It returns NaN where it is unknown."""

    function: Callable[[np.ndarray], np.ndarray]

    def __len__(self) -> int:
        return 1

    def __call__(self, places: np.ndarray) -> np.ndarray:
        return self.function(places)


def looked_up(places: np.ndarray, values: np.ndarray) -> Covariate:
    """One that was measured at the only places where it will be asked for. Repeats are averaged."""
    from scipy.spatial import cKDTree

    groups, tree = coincident_groups(places), cKDTree(places)
    means = (np.bincount(groups, values) / np.bincount(groups))[groups]
    return Covariate(lambda asked: means[tree.query(asked)[1]])


class Tabulated:
    """A function's values at the only places where it will be asked, for use on another machine."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], places: np.ndarray) -> None:
        self._keys = np.unique(places[~np.isnan(places).any(axis=1)] @ [1, 1j])
        self._values = function(np.column_stack([self._keys.real, self._keys.imag]))

    def __call__(self, places: np.ndarray) -> np.ndarray:
        keys = places @ [1, 1j]
        rows = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[rows] == keys, self._values[rows], np.nan)


def _offsets(
    places: np.ndarray, origins: np.ndarray
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Eastward and northward offsets from a few origins at a time, with a row for each origin."""
    x, y = np.ascontiguousarray(places[:, :2].T)
    for part in spans(len(origins), _PAIRS_AT_ONCE // max(len(places), 1)):
        yield part, x - origins[part, :1], y - origins[part, 1:]


def _segment_frames(
    places: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
    """Each place's distance along each segment from its start, to its side, and the lengths."""
    for part, x, y in _offsets(places, starts):
        east, north = (ends[part] - starts[part]).T[:, :, None]
        angle = np.arctan2(north, east)
        cos, sin = np.cos(angle), np.sin(angle)
        yield part, x * cos + y * sin, y * cos - x * sin, np.hypot(east, north)


def _weighted(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.einsum("i,ij->j", weights, rows)  # Not BLAS, whose threads would fight the pool's.
