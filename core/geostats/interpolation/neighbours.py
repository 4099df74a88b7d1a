"""Which sources take part in the estimate at each target."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor, spans
from ...settings import require, varying_settings
from ..nearest import NearestFinder
from ..points import coincidence_tolerance
from ..variograms.anisotropy import Anisotropy, stretch_matrices

# With a radius and more points than this allowed, it pays to count those in reach first.
_MOST_WITHOUT_COUNTING = 64


@dataclass(frozen=True, eq=False)
class Search:
    """The rule that chooses which points each target uses. The default takes them all.

    Attributes:
        radius: The greatest distance of a point from the target, in the units of the coordinates.
            With an anisotropy it applies along the bearing. None sets no limit.
        min_points: A target with fewer points than this in its search gets no estimate.
        max_points: Only this many of the nearest points are used. 0 sets no limit.
        anisotropy: The shape of the search, which must be the same for all targets. With None it
            is a circle or a sphere, whatever the variogram's anisotropy.
        per_octant: Only this many points are used from each octant around the target, or in 2-D
            from each quadrant. The octants follow the axes of the map. 0 sets no limit.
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
        if self.anisotropy is not None and varying_settings(self.anisotropy._settings()):
            raise InputError("The search ellipsoid cannot vary by target. Give single numbers.")

    def _takes_all(self, count: int) -> bool:
        """Whether every target uses all of so many sources, wherever it lies."""
        unlimited = self.radius is None and not self.per_octant
        return unlimited and self.min_points <= count <= (self.max_points or count)


class Neighbours(NamedTuple):
    """The sources that each target uses, and their distances as the search measures them.

    Row i holds `counts[i]` sources, nearest first; the rest of the row is padding.
    """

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
        # With `leave_out` each target finds itself first, so one more is sought and then dropped.
        self._skipped = int(leave_out)
        self.search = search = replace(
            search,
            min_points=search.min_points + self._skipped,
            max_points=search.max_points + self._skipped if search.max_points else 0,
        )
        # The largest number of sources that the search can find for one target.
        self.max_neighbours = min(search.max_points or len(sources), len(sources))
        if search.per_octant:
            self.max_neighbours = min(
                self.max_neighbours, search.per_octant * 2 ** sources.shape[1] + self._skipped
            )
        self._stretch = None
        if search.anisotropy is not None:
            self._stretch = stretch_matrices(search.anisotropy, sources.shape[1])[0]
        self._sources = sources
        self._stretched_sources = self._apply_stretch(sources)
        # Distances this close are equal, so that a shift or new units keep the same ties.
        self._tolerance = coincidence_tolerance(self._stretched_sources)
        self._nearest = NearestFinder(self._stretched_sources, monitor)

    def takes_all(self, targets: np.ndarray) -> bool:
        """Whether every one of these targets is sure to use every source."""
        if self.max_neighbours < len(self._sources) or self.max_neighbours < self.search.min_points:
            return False
        return not self.search.per_octant and self._all_within_radius(self._apply_stretch(targets))

    def find(
        self,
        targets: np.ndarray,
        radii: np.ndarray | None = None,
        check_count: Callable[[int], None] = lambda count: None,
    ) -> Neighbours:
        """The neighbours of each target. One with fewer than `min_points` gets none.

        `radii` replaces the search's radius with one for each target, which widens as needed to
        take in `min_points` sources. `check_count` may raise an error: it is given the largest
        number of neighbours before any memory is spent on listing many of them.
        """
        if self.search.per_octant:
            check_count(self.max_neighbours)
            neighbours = self._find_by_octant(targets, radii)
        else:
            neighbours = self._find_by_distance(self._apply_stretch(targets), radii, check_count)
        counts = np.maximum(neighbours.counts - self._skipped, 0)
        first = min(self._skipped, neighbours.sources.shape[1] - 1)  # Keep at least one column.
        return Neighbours(counts, neighbours.sources[:, first:], neighbours.distances[:, first:])

    def _find_by_distance(
        self, places: np.ndarray, radii: np.ndarray | None, check_count: Callable[[int], None]
    ) -> Neighbours:
        """The search without octants, for targets at these stretched places."""
        min_points = self.search.min_points
        if radii is None and self._all_within_radius(places):
            check_count(self.max_neighbours)
            counts = np.full(
                len(places), self.max_neighbours if self.max_neighbours >= min_points else 0
            )
            return Neighbours(counts, *self._nearest_with_ties_broken(places, self.max_neighbours))
        limits = (
            np.full(len(places), self.search.radius if radii is None else radii) + self._tolerance
        )
        if radii is None and self.max_neighbours <= _MOST_WITHOUT_COUNTING:
            sources, distances = self._nearest_with_ties_broken(places, self.max_neighbours)
            counts = (distances <= limits[:, None]).sum(axis=1)
            return Neighbours(np.where(counts < min_points, 0, counts), sources, distances)

        in_radius = self._nearest.count_within(places, limits)
        counts = in_radius if radii is None else np.maximum(in_radius, min_points)
        counts = np.minimum(counts, self.max_neighbours)
        counts[counts < min_points] = 0
        check_count(int(counts.max()))
        sources, distances = self._nearest(places, counts)
        # A tie matters only where a number of points, not the radius, ends the search.
        ended_by_count = counts != in_radius
        for count in np.unique(counts[ended_by_count & (counts > 0)]):
            rows = np.flatnonzero(ended_by_count & (counts == count))
            sources[rows, :count], _ = self._nearest_with_ties_broken(places[rows], count)
        return Neighbours(counts, sources, distances)

    def _find_by_octant(self, targets: np.ndarray, radii: np.ndarray | None) -> Neighbours:
        """The search with a limit for each octant.

        It looks at ever more of the nearest sources, until no farther one could be taken.
        """
        search = self.search
        source_count = len(self._sources)
        shape = (len(targets), self.max_neighbours)
        result = Neighbours(np.zeros(len(targets), int), np.zeros(shape, np.int32), np.zeros(shape))
        radius = search.radius or np.inf
        limits = np.full(len(targets), radius if radii is None else radii)
        places = self._apply_stretch(targets)
        pending = np.arange(len(targets))
        candidate_count = self.max_neighbours
        while pending.size:
            candidate_count = min(3 * candidate_count, source_count)
            still_pending = []
            for span in spans(len(pending), 2**19 // candidate_count):
                rows = pending[span]
                sources, distances = self._nearest(places[rows], candidate_count)
                accepted = distances <= limits[rows, None] + self._tolerance
                exhausted = ~accepted[:, -1] | (candidate_count == source_count)
                if radii is not None:
                    accepted[:, : search.min_points] = True
                offsets = self._sources[sources[:, self._skipped :]] - targets[rows, None]
                accepted[:, self._skipped :] &= _ranks_in_octants(offsets) <= search.per_octant
                accepted_first = np.argsort(~accepted, axis=1, kind="stable")[
                    :, : self.max_neighbours
                ]
                result.counts[rows] = np.minimum(accepted.sum(axis=1), self.max_neighbours)
                result.sources[rows] = np.take_along_axis(sources, accepted_first, axis=1)
                result.distances[rows] = np.take_along_axis(distances, accepted_first, axis=1)
                still_pending.append(rows[~exhausted & (result.counts[rows] < self.max_neighbours)])
            pending = np.concatenate(still_pending)
        result.counts[result.counts < search.min_points] = 0
        return result

    def _all_within_radius(self, places: np.ndarray) -> bool:
        """Whether bounding boxes show every source to be in reach of all these stretched places."""
        if self.search.radius is None:
            return True
        # Column by column, because NumPy is slow to reduce along the long axis of a thin array.
        largest_separations = (
            max(place_axis.max() - source_axis.min(), source_axis.max() - place_axis.min())
            for place_axis, source_axis in zip(places.T, self._stretched_sources.T)
        )
        return math.hypot(*largest_separations) <= self.search.radius

    def _apply_stretch(self, points: np.ndarray) -> np.ndarray:
        """The points in coordinates in which the search is a circle or a sphere."""
        if self._stretch is None:
            return points
        return np.einsum("ij,nj->ni", self._stretch, points, order="C")

    def _nearest_with_ties_broken(
        self, places: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `count` nearest sources and their distances, with ties broken by PEST's rule."""
        source_count = len(self._sources)
        if count == source_count:
            return self._nearest(places, count)
        sources, distances = self._nearest(places, count + 1)
        tied_rows = np.flatnonzero(distances[:, count] <= distances[:, count - 1] + self._tolerance)
        sources, distances = sources[:, :count], distances[:, :count]
        first = self._skipped
        candidate_count = count
        while tied_rows.size:  # Look farther, until all of the tied sources are in view.
            candidate_count = min(2 * candidate_count + 8, source_count)
            candidates, candidate_distances = self._nearest(places[tied_rows], candidate_count)
            tie_distances = candidate_distances[:, count - 1]
            past_tie = candidate_distances[:, -1] > tie_distances + self._tolerance
            complete = past_tie | (candidate_count == source_count)
            sources[tied_rows[complete], first:] = _break_ties(
                candidates[complete, first:],
                candidate_distances[complete, first:],
                count - first,
                self._tolerance,
            )
            tied_rows = tied_rows[~complete]
        return sources, distances


def _ranks_in_octants(offsets: np.ndarray) -> np.ndarray:
    """Each source's rank within its octant, counted from 1 along each target's row.

    A source on an axis belongs to the octant that GSLIB puts it in.
    """
    x, y = offsets[..., 0], offsets[..., 1]
    north_west = (x <= 0) & (y > 0)
    north_east = (x > 0) & (y >= 0)
    south_west = (x < 0) & (y <= 0)
    octants = np.select([north_west, north_east, south_west], [0, 1, 2], default=3)
    if offsets.shape[-1] == 3:
        below = offsets[..., 2] < 0
        octants += 4 * below
    ranks = np.zeros(octants.shape, np.int32)
    for octant in range(2 ** offsets.shape[-1]):
        in_octant = octants == octant
        ranks += in_octant * in_octant.cumsum(axis=1, dtype=np.int32)
    return ranks


def _break_ties(
    sources: np.ndarray, distances: np.ndarray, count: int, tolerance: float
) -> np.ndarray:
    """The `count` sources of each row that PEST would choose, where several tie for the last place.

    Tied sources are taken in input order. But if the last of them comes later in the input than
    every chosen source, it takes the last place.
    """
    tie_distances = distances[:, count - 1, None]
    tied = np.abs(distances - tie_distances) <= tolerance
    order = np.lexsort((sources, np.where(tied, tie_distances, distances)))
    chosen = np.take_along_axis(sources, order, axis=1)[:, :count]
    last_tied = np.where(tied, sources, -1).max(axis=1)
    chosen[:, -1] = np.where(last_tied > chosen.max(axis=1), last_tied, chosen[:, -1])
    return chosen
