"""The shapes that wells, lines, ponds and rivers give a water table.

Wells, lines and ponds are analytic elements of steady flow in a uniform aquifer (Strack, 1989,
Groundwater Mechanics). Each returns a discharge potential, in volume per time, and the head is
that potential over the transmissivity. Extraction and infiltration are positive.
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


class DriftElement(Protocol):
    """The shape of one drift term, as a function of place."""

    def __len__(self) -> int:
        """The number of wells, segments or ponds that have any effect."""

    def __call__(self, places: np.ndarray) -> np.ndarray:
        """The term's value at each row of `places`."""


@dataclass(frozen=True, eq=False)
class WellCones:
    """Thiem's cones of depression: Σ Q ln(r) / 2π, with r no less than the well radius.

    Their use as drift is from Tonkin and Larson (2002), Kriging water levels with a
    regional-linear and point-logarithmic drift, Ground Water.
    """

    wells: Wells

    def __len__(self) -> int:
        return int(np.count_nonzero(self.wells.rates))

    def __call__(self, places: np.ndarray) -> np.ndarray:
        wells = self.wells
        total = np.zeros(len(places))
        squared_radii = np.broadcast_to(np.square(wells.radius), len(wells))[:, None]
        for batch, x, y in _offsets(places, wells.places):
            squared_distances = np.maximum(x * x + y * y, squared_radii[batch])
            total += _weighted_sum(wells.rates[batch], np.log(squared_distances))
        return total / (4 * np.pi)  # ln(r) is half of ln(r²).


@dataclass(frozen=True, eq=False)
class LineElements:
    """Straight line sinks: Σ q ∫ ln(r) dl / 2π, where q is the extraction per unit length.

    Take a place at a distance d to the side of a segment of length L, and at distances a and
    b = L − a along it from its two ends. If the segment subtends the angle θ there,

        ∫ ln(r) dl = [a ln(a² + d²) + b ln(b² + d²)] / 2 − L + d θ
    """

    starts: np.ndarray
    ends: np.ndarray
    strengths: np.ndarray

    def __len__(self) -> int:
        return int(np.count_nonzero(self.strengths * (self.starts != self.ends).any(axis=1)))

    def __call__(self, places: np.ndarray) -> np.ndarray:
        total = np.zeros(len(places))
        for batch, a, d, length in _segment_frames(places, self.starts, self.ends):
            b = length - a
            d_squared = d * d + 1e-300  # Avoids ln(0) at an end, where a ln(a²) tends to 0.
            logs = a * np.log(a * a + d_squared) + b * np.log(b * b + d_squared)
            angle = np.arctan2(d * length, d_squared - a * b)
            total += _weighted_sum(self.strengths[batch], logs / 2 - length + d * angle)
        return total / (2 * np.pi)


@dataclass(frozen=True, eq=False)
class Ponds:
    """Circular ponds of radius R that infiltrate evenly at a rate N, in length per time.

    Each adds N (R² − r²) / 4 inside its rim, and N R² ln(R / r) / 2 outside.
    """

    centres: np.ndarray
    radii: np.ndarray
    rates: np.ndarray

    def __len__(self) -> int:
        return int(np.count_nonzero(self.rates))

    def __call__(self, places: np.ndarray) -> np.ndarray:
        total = np.zeros(len(places))
        for batch, x, y in _offsets(places, self.centres):
            squared_ratio = (x * x + y * y) / self.radii[batch, None] ** 2
            shape = np.minimum(squared_ratio, 1) - 1 + np.log(np.maximum(squared_ratio, 1))
            total -= _weighted_sum(self.rates[batch] * self.radii[batch] ** 2 / 4, shape)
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
        least_squared_distance = np.full(len(places), np.inf)
        for _, along, across, length in _segment_frames(places, self.starts, self.ends):
            past_end = along - np.clip(along, 0, length)
            least_squared_distance = np.minimum(
                least_squared_distance, (past_end * past_end + across * across).min(axis=0)
            )
        return least_squared_distance ** (self.power / 2)


@dataclass(frozen=True, eq=False)
class Covariate:
    """An external drift: any function of place, such as land surface, with NaN where unknown."""

    function: Callable[[np.ndarray], np.ndarray]

    def __len__(self) -> int:
        return 1

    def __call__(self, places: np.ndarray) -> np.ndarray:
        return self.function(places)


def covariate_at_points(places: np.ndarray, values: np.ndarray) -> Covariate:
    """A covariate that takes the value measured at the nearest of `places`.

    It is meant to be evaluated at those places only. Values at the same place are averaged.
    """
    from scipy.spatial import cKDTree

    groups = coincident_groups(places)
    tree = cKDTree(places)
    means = (np.bincount(groups, values) / np.bincount(groups))[groups]
    return Covariate(lambda targets: means[tree.query(targets)[1]])


class TabulatedFunction:
    """A function's values at fixed places, which can be pickled when the function cannot.

    Any other place gives NaN. Places are keyed as x + iy, so that they can be sorted and searched.
    """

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
    for batch in spans(len(origins), _PAIRS_AT_ONCE // max(len(places), 1)):
        yield batch, x - origins[batch, :1], y - origins[batch, 1:]


def _segment_frames(
    places: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
    """The places in the coordinates of each segment, for a few segments at a time.

    It yields the segments' slice, the distances along them from their starts, the distances to
    their left, and their lengths. Each array has a row for each segment.
    """
    for batch, x, y in _offsets(places, starts):
        east, north = (ends[batch] - starts[batch]).T[:, :, None]
        angle = np.arctan2(north, east)
        cos, sin = np.cos(angle), np.sin(angle)
        yield batch, x * cos + y * sin, y * cos - x * sin, np.hypot(east, north)


def _weighted_sum(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.einsum("i,ij->j", weights, rows)  # Not BLAS, whose threads would fight the pool's.
