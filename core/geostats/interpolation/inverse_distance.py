"""Inverse power of distance, the modified Shepard method and nearest neighbour."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from ...settings import Setting, require, setting_at, varying_settings
from ..points import coincidence_tolerance
from ..variograms.anisotropy import Anisotropy, stretch_matrices
from .distance_means import InverseDistanceMeans
from .estimator import BlockResult, Estimator, ZoneRequest, block_size
from .factors import Factors
from .neighbours import NeighbourFinder, Neighbours, Search


class Weighting(IntEnum):
    """How a source's weight depends on its distance d from the target.

    R is the distance of the farthest source that the search takes. The weights are scaled to add up
    to 1. Inverse power is from Shepard (1968), A two-dimensional interpolation function for
    irregularly-spaced data; the modified weights are from Franke and Nielson (1980), Smooth
    interpolation of large sets of scattered data.
    """

    INVERSE_POWER = 0  # 1 / d^power
    MODIFIED_SHEPARD = 1  # ((R - d) / (R d))^2
    NEAREST_NEIGHBOUR = 2  # 1 for the nearest source, and 0 for the others


@dataclass(frozen=True, eq=False)
class InverseDistance:
    """Interpolation by a mean of the values, with weights that fall with distance.

    `power` and the anisotropy may hold one number for each target.

    Attributes:
        weighting: The formula of the weights.
        power: The exponent of distance in `Weighting.INVERSE_POWER`, 0 or more. A higher power
            favours nearer points.
        anisotropy: Its ratios multiply the distances across the bearing and in the vertical. That
            changes the weights, and which neighbour is the nearest, but not the search.
        search: Which points each target uses. The default is all of them.
        log: Whether to average log10 of the values, which gives a geometric mean.
    """

    weighting: Weighting = Weighting.INVERSE_POWER
    power: Setting = 2.0
    anisotropy: Anisotropy = field(default_factory=Anisotropy)
    search: Search = field(default_factory=Search)
    log: bool = False

    def __post_init__(self) -> None:
        require(self.power, "The power", at_least=0)

    def _varying_settings(self) -> list[np.ndarray]:
        return varying_settings([self.power, *self.anisotropy._settings()])

    def _prepare(self, request: ZoneRequest) -> Estimator:
        return _InverseDistanceEstimator(self, request)


class _InverseDistanceEstimator:
    """Inverse-distance interpolation within one zone."""

    threaded = True

    def __init__(self, method: InverseDistance, request: ZoneRequest) -> None:
        self._method = method
        self._request = request
        self._tolerance = coincidence_tolerance(request.sources)
        search = _narrowest_search(method)
        source_count = len(request.sources)
        self._means_of_all = None
        self.block_size = block_size(min(search.max_points or source_count, source_count))
        if (
            method.weighting == Weighting.INVERSE_POWER
            and not request.wants_factors
            and search._takes_all(source_count)
            and np.all(np.asarray(method.power) != 0)
        ):
            # No search and no stored weights are needed, so a much faster kernel can do it all.
            self._means_of_all = InverseDistanceMeans(
                request.sources, request.values, request.monitor
            )
            self.block_size = block_size(math.ceil(source_count / 32))
        else:
            self._finder = NeighbourFinder(request.sources, search, request.monitor)

    def __call__(self, rows: np.ndarray, targets: np.ndarray) -> BlockResult:
        stretches = stretch_matrices(self._method.anisotropy._at_targets(rows), targets.shape[1])
        power = setting_at(self._method.power, rows)
        if self._means_of_all is not None:
            means, _ = self._means_of_all(targets, stretches, power)
            return BlockResult(means)
        neighbours = self._finder.find(targets)
        offsets = self._request.sources[neighbours.sources] - targets[:, None]
        distances = np.linalg.norm(offsets @ stretches.transpose(0, 2, 1), axis=2)
        if self._method.weighting == Weighting.NEAREST_NEIGHBOUR:
            factors = self._nearest_neighbour_factors(rows, neighbours, distances)
        else:
            weights = self._weights(neighbours, distances, power)
            factors = Factors.from_rows(rows, neighbours.counts, neighbours.sources, weights)
        values = np.full(len(rows), np.nan)
        values[neighbours.counts > 0] = factors.apply(self._request.values)
        return BlockResult(values, factors=factors)

    def _nearest_neighbour_factors(
        self, rows: np.ndarray, neighbours: Neighbours, distances: np.ndarray
    ) -> Factors:
        distances = np.where(_is_neighbour(neighbours), distances, np.inf)
        tied = distances <= distances.min(axis=1, keepdims=True) + self._tolerance
        # The last of equally near sources wins, as in the search.
        chosen = np.where(tied, neighbours.sources, -1).max(axis=1, keepdims=True)
        counts = np.minimum(neighbours.counts, 1)
        return Factors.from_rows(rows, counts, chosen, np.ones(chosen.shape))

    def _weights(self, neighbours: Neighbours, distances: np.ndarray, power: Setting) -> np.ndarray:
        """Weights that add up to 1 for each target, padded with zeros like the neighbours."""
        used = _is_neighbour(neighbours)
        used[:, 0] = True  # Rows without neighbours are dropped later; this keeps them finite.
        distances = np.maximum(distances, 1e-150)
        nearest = np.where(used, distances, np.inf).min(axis=1, keepdims=True)
        # Relative to the nearest source, so that high powers cannot overflow.
        closeness = np.where(used, nearest / distances, 0.0)
        if self._method.weighting == Weighting.INVERSE_POWER:
            weights = closeness ** np.reshape(power, (-1, 1)) * used
        else:
            farthest = np.where(used, distances, 0.0).max(axis=1, keepdims=True)
            weights = np.square(closeness * (1 - distances / farthest))
            # One neighbour, or equally distant ones, would give 0 / 0.
            weights = np.where(farthest - nearest <= self._tolerance, used, weights)
        # A target that lies on a source takes its value.
        weights = np.where(nearest <= self._tolerance, closeness == 1, weights)
        return weights / weights.sum(axis=1, keepdims=True)


def _narrowest_search(method: InverseDistance) -> Search:
    """The search, cut to one point where that surely finds the nearest neighbour."""
    search, anisotropy = method.search, method.anisotropy
    if method.weighting != Weighting.NEAREST_NEIGHBOUR or search.min_points > 1:
        return search
    if varying_settings(anisotropy._settings()):
        return search
    if search.radius is None and not (search.max_points or search.per_octant):
        return Search(max_points=1, anisotropy=anisotropy)
    all_isotropic = search.anisotropy is None and anisotropy.ratio == anisotropy.vertical_ratio == 1
    return replace(search, max_points=1) if all_isotropic else search


def _is_neighbour(neighbours: Neighbours) -> np.ndarray:
    """A mask of the entries that are neighbours, not padding."""
    return np.arange(neighbours.sources.shape[1]) < neighbours.counts[:, None]
