"""Which sources take part in the estimate at each target."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor, spans
from ...settings import require, varying
from ..nearest import NearestFinder
from ..points import resolution
from ..variograms.anisotropy import Anisotropy, stretching

# With a radius and more points than this allowed, it pays to count those in reach first.
_MANY = 64


@dataclass(frozen=True, eq=False)
class Search:
    """The nearest `max_points` sources (0: all) within `radius` (None: unlimited).

    A target with fewer than `min_points` of them gets no estimate. The search is circular unless
    it has an `anisotropy`; then `radius` applies along the bearing. With `per_octant`, only that
    many count from each octant of the map's axes, or in 2-D each quadrant.
    """

    radius: float | None = None
    min_points: int = 1
    max_points: int = 0
    anisotropy: Anisotropy | None = None
    per_octant: int = 0

    def __post_init__(self) -> None:
        if self.radius is not None:
            require(self.radius, "The search radius", above=0)
        require(self.min_points, "The least number of points", at_least=1)
        require(self.max_points, "The largest number of points", at_least=0)
        require(self.per_octant, "The largest number of points in an octant", at_least=0)
        if 0 < self.max_points < self.min_points:
            raise InputError(
                f"The search needs at least {self.min_points} points but may take only "
                f"{self.max_points}. Lower the first number or raise the second."
            )
        if self.anisotropy is not None and varying(self.anisotropy._settings()):
            raise InputError("The search ellipsoid cannot vary by target. Give single numbers.")

    def _takes_all(self, count: int) -> bool:
        """Whether every target uses all of so many sources, wherever it lies."""
        unlimited = self.radius is None and not self.per_octant
        return unlimited and self.min_points <= count <= (self.max_points or count)


class Neighbours(NamedTuple):
    """Row i holds `counts[i]` sources, nearest first; the rest of the row is padding."""

    counts: np.ndarray
    sources: np.ndarray
    distances: np.ndarray


class NeighbourFinder:
    """A search among one set of sources. Several threads may use it at once.

    With `leave_out`, the targets are the sources, and each is searched for as if it were absent.
    """

    def __init__(
        self, sources: np.ndarray, search: Search, monitor: Monitor, *, leave_out: bool = False
    ) -> None:
        self._own = own = int(leave_out)
        most = search.max_points and search.max_points + own
        self.search = search = replace(search, min_points=search.min_points + own, max_points=most)
        self.most = min(search.max_points or len(sources), len(sources))
        if search.per_octant:
            self.most = min(self.most, search.per_octant * 2 ** sources.shape[1] + own)
        self._unstretched, self._stretch = sources, None
        if search.anisotropy is not None:
            self._stretch = stretching(search.anisotropy, sources.shape[1])[0]
        self._sources = self._stretched(sources)
        # Distances this close are equal, so that a shift or new units keep the same ties.
        self._tie = resolution(self._sources)
        self._nearest = NearestFinder(self._sources, monitor)

    def takes_all(self, targets: np.ndarray) -> bool:
        """Whether every one of these targets is sure to use every source."""
        if self.most < len(self._sources) or self.most < self.search.min_points:
            return False
        return not self.search.per_octant and self._reaches_all(self._stretched(targets))

    def find(
        self,
        targets: np.ndarray,
        reach: np.ndarray | None = None,
        check_count: Callable[[int], None] = lambda count: None,
    ) -> Neighbours:
        """`reach` is a radius for each target, which widens to take in `min_points` sources.

        `check_count` hears the largest number of neighbours before they are listed, and may refuse.
        """
        own = self._own
        if self.search.per_octant:
            check_count(self.most)
            found = self._find_by_octant(targets, reach)
        else:
            found = self._find(self._stretched(targets), reach, check_count)
        counts = np.maximum(found.counts - own, 0)
        own = min(own, found.sources.shape[1] - 1)  # Rows keep at least their padding.
        return Neighbours(counts, found.sources[:, own:], found.distances[:, own:])

    def _find(
        self, places: np.ndarray, reach: np.ndarray | None, check_count: Callable[[int], None]
    ) -> Neighbours:
        least = self.search.min_points
        if reach is None and self._reaches_all(places):
            check_count(self.most)
            counts = np.full(len(places), self.most if self.most >= least else 0)
            return Neighbours(counts, *self._nearest_settled(places, self.most))
        limit = np.full(len(places), self.search.radius if reach is None else reach) + self._tie
        if reach is None and self.most <= _MANY:
            sources, distances = self._nearest_settled(places, self.most)
            counts = (distances <= limit[:, None]).sum(axis=1)
            return Neighbours(np.where(counts < least, 0, counts), sources, distances)

        within = self._nearest.count_within(places, limit)
        counts = np.minimum(within if reach is None else np.maximum(within, least), self.most)
        counts[counts < least] = 0
        check_count(int(counts.max()))
        sources, distances = self._nearest(places, counts)
        for count in np.unique(counts[(counts != within) & (counts > 0)]):
            cut = np.flatnonzero((counts == count) & (counts != within))
            sources[cut, :count] = self._nearest_settled(places[cut], count)[0]
        return Neighbours(counts, sources, distances)

    def _find_by_octant(self, targets: np.ndarray, reach: np.ndarray | None) -> Neighbours:
        """Looks at ever more of the nearest sources, until no farther one could be taken."""
        search = self.search
        total = len(self._sources)
        shape = (len(targets), self.most)
        found = Neighbours(np.zeros(len(targets), int), np.zeros(shape, np.int32), np.zeros(shape))
        limit = np.full(len(targets), (search.radius or np.inf) if reach is None else reach)
        places = self._stretched(targets)
        pending = np.arange(len(targets))
        width = self.most
        while pending.size:
            width, unsettled = min(3 * width, total), []
            for span in spans(len(pending), 2**19 // width):
                rows = pending[span]
                sources, distances = self._nearest(places[rows], width)
                kept = distances <= limit[rows, None] + self._tie
                exhausted = ~kept[:, -1] | (width == total)
                kept[:, : 0 if reach is None else search.min_points] = True
                offsets = self._unstretched[sources[:, self._own :]] - targets[rows, None]
                kept[:, self._own :] &= _ranks_in_octants(offsets) <= search.per_octant
                order = np.argsort(~kept, axis=1, kind="stable")[:, : self.most]
                found.counts[rows] = np.minimum(kept.sum(axis=1), self.most)
                found.sources[rows] = np.take_along_axis(sources, order, axis=1)
                found.distances[rows] = np.take_along_axis(distances, order, axis=1)
                unsettled.append(rows[~exhausted & (found.counts[rows] < self.most)])
            pending = np.concatenate(unsettled)
        found.counts[found.counts < search.min_points] = 0
        return found

    def _reaches_all(self, places: np.ndarray) -> bool:
        if self.search.radius is None:
            return True
        # Column by column, because NumPy is slow to reduce along the long axis of a thin array.
        spans = (
            max(place.max() - source.min(), source.max() - place.min())
            for place, source in zip(places.T, self._sources.T)
        )
        return math.hypot(*spans) <= self.search.radius

    def _stretched(self, points: np.ndarray) -> np.ndarray:
        if self._stretch is None:
            return points
        return np.einsum("ij,nj->ni", self._stretch, points, order="C")

    def _nearest_settled(self, places: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The `count` nearest sources, with a tie for the last places settled as PEST does."""
        total = len(self._sources)
        if count == total:
            return self._nearest(places, count)
        sources, distances = self._nearest(places, count + 1)
        tied = np.flatnonzero(distances[:, count] <= distances[:, count - 1] + self._tie)
        sources, distances, width = sources[:, :count], distances[:, :count], count
        while tied.size:
            width = min(2 * width + 8, total)
            wide, far = self._nearest(places[tied], width)
            whole = (far[:, -1] > far[:, count - 1] + self._tie) | (width == total)
            own = self._own
            settled = _settle_ties(wide[whole, own:], far[whole, own:], count - own, self._tie)
            sources[tied[whole], own:] = settled
            tied = tied[~whole]
        return sources, distances


def _ranks_in_octants(offsets: np.ndarray) -> np.ndarray:
    """From 1, along each row. A source on an axis belongs where GSLIB puts it."""
    x, y = offsets[..., 0], offsets[..., 1]
    octants = np.select([(x <= 0) & (y > 0), (x > 0) & (y >= 0), (x < 0) & (y <= 0)], [0, 1, 2], 3)
    if offsets.shape[-1] == 3:
        octants += 4 * (offsets[..., 2] < 0)
    ranks = np.zeros(octants.shape, np.int32)
    for octant in range(2 ** offsets.shape[-1]):
        own = octants == octant
        ranks += own * own.cumsum(axis=1, dtype=np.int32)
    return ranks


def _settle_ties(sources: np.ndarray, distances: np.ndarray, count: int, tie: float) -> np.ndarray:
    """PEST keeps tied sources in input order, but the very last one to arrive displaces one."""
    cut = distances[:, count - 1, None]
    tied = np.abs(distances - cut) <= tie
    order = np.lexsort((sources, np.where(tied, cut, distances)))
    kept = np.take_along_axis(sources, order, axis=1)[:, :count]
    latest = np.where(tied, sources, -1).max(axis=1)
    kept[:, -1] = np.where(latest > kept.max(axis=1), latest, kept[:, -1])
    return kept
