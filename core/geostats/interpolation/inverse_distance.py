"""Inverse power of distance, the modified Shepard method and nearest neighbour."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from ...settings import Setting, require, select, varying
from ..points import resolution
from ..variograms.anisotropy import Anisotropy, stretching
from .distance_means import DistanceMeans
from .estimator import BlockResult, Estimator, Request, block_size
from .factors import Factors
from .neighbours import NeighbourFinder, Neighbours, Search


class Weighting(IntEnum):
    """The weight of a source at distance d, where R is that of the farthest source used."""

    INVERSE_POWER = 0  # 1 / d^power
    MODIFIED_SHEPARD = 1  # ((R - d) / (R d))^2
    NEAREST_NEIGHBOUR = 2


@dataclass(frozen=True, eq=False)
class InverseDistance:
    """A weighted mean of the values, or with `log` a geometric one.

    The anisotropy acts on the weights, and so decides which neighbour is the nearest. `power`
    and the anisotropy may hold one number for each target.
    """

    weighting: Weighting = Weighting.INVERSE_POWER
    power: Setting = 2.0
    anisotropy: Anisotropy = field(default_factory=Anisotropy)
    search: Search = field(default_factory=Search)
    log: bool = False

    def __post_init__(self) -> None:
        require(self.power, "The power", at_least=0)

    def _varying(self) -> list[np.ndarray]:
        return varying([self.power, *self.anisotropy._settings()])

    def _prepare(self, request: Request) -> Estimator:
        return _InverseDistanceEstimator(self, request)


class _InverseDistanceEstimator:
    threaded = True

    def __init__(self, method: InverseDistance, request: Request) -> None:
        self._method, self._request = method, request
        self._resolution = resolution(request.sources)
        search = _narrowed(method)
        count = len(request.sources)
        self._means = None
        self.block_size = block_size(min(search.max_points or count, count))
        if (
            method.weighting == Weighting.INVERSE_POWER
            and not request.factors
            and search._takes_all(count)
            and np.all(np.asarray(method.power) != 0)
        ):
            self._means = DistanceMeans(request.sources, request.values, request.monitor)
            self.block_size = block_size(-(-count // 32))
        else:
            self._finder = NeighbourFinder(request.sources, search, request.monitor)

    def __call__(self, rows: np.ndarray, targets: np.ndarray) -> BlockResult:
        stretches = stretching(self._method.anisotropy._at(rows), targets.shape[1])
        power = select(self._method.power, rows)
        if self._means is not None:
            return BlockResult(self._means(targets, stretches, power)[0])
        neighbours = self._finder.find(targets)
        offsets = self._request.sources[neighbours.sources] - targets[:, None]
        distances = np.linalg.norm(offsets @ stretches.transpose(0, 2, 1), axis=2)
        if self._method.weighting == Weighting.NEAREST_NEIGHBOUR:
            factors = self._nearest(rows, neighbours, distances)
        else:
            weights = self._weights(neighbours, distances, power)
            factors = Factors.from_rows(rows, neighbours.counts, neighbours.sources, weights)
        values = np.full(len(rows), np.nan)
        values[neighbours.counts > 0] = factors.apply(self._request.values)
        return BlockResult(values, factors=factors)

    def _nearest(self, rows: np.ndarray, neighbours: Neighbours, distances: np.ndarray) -> Factors:
        distances = np.where(_used(neighbours), distances, np.inf)
        tied = distances <= distances.min(axis=1, keepdims=True) + self._resolution
        # The last of equally near sources wins, as in the search.
        chosen = np.where(tied, neighbours.sources, -1).max(axis=1, keepdims=True)
        counts = np.minimum(neighbours.counts, 1)
        return Factors.from_rows(rows, counts, chosen, np.ones(chosen.shape))

    def _weights(self, neighbours: Neighbours, distances: np.ndarray, power: Setting) -> np.ndarray:
        used = _used(neighbours)
        used[:, 0] = True  # Rows without neighbours are dropped later; this keeps them finite.
        distances = np.maximum(distances, 1e-150)
        nearest = np.where(used, distances, np.inf).min(axis=1, keepdims=True)
        closeness = np.where(used, nearest / distances, 0.0)
        if self._method.weighting == Weighting.INVERSE_POWER:
            weights = closeness ** np.reshape(power, (-1, 1)) * used
        else:
            farthest = np.where(used, distances, 0.0).max(axis=1, keepdims=True)
            weights = np.square(closeness * (1 - distances / farthest))
            # One neighbour, or equally distant ones, would give 0 / 0.
            weights = np.where(farthest - nearest <= self._resolution, used, weights)
        weights = np.where(nearest <= self._resolution, closeness == 1, weights)
        return weights / weights.sum(axis=1, keepdims=True)


def _narrowed(method: InverseDistance) -> Search:
    """The search, cut to one point where that surely finds the nearest neighbour."""
    search, anisotropy = method.search, method.anisotropy
    if method.weighting != Weighting.NEAREST_NEIGHBOUR or search.min_points > 1:
        return search
    if varying(anisotropy._settings()):
        return search
    if search.radius is None and not (search.max_points or search.per_octant):
        return Search(max_points=1, anisotropy=anisotropy)
    round_search = search.anisotropy is None and anisotropy.ratio == anisotropy.vertical_ratio == 1
    return replace(search, max_points=1) if round_search else search


def _used(neighbours: Neighbours) -> np.ndarray:
    return np.arange(neighbours.sources.shape[1]) < neighbours.counts[:, None]
