"""The k nearest sources of each target, ordered by distance and then by number.

The kernels keep the sources sorted along their longest axis, so that those near a target lie in
one strip of the list. Without Numba, SciPy's k-d tree does the same job.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..runtime.jit import helper, kernel
from ..runtime.lanes import WIDTH, load, maximum, minimum, sqrt, store, with_low_bits
from ..runtime.running import Monitor

# A strip is this much wider than the radius, so that rounding loses no source at its edge.
_STRIP_MARGIN = 1.001


class NearestFinder:
    """A search for the nearest of one set of sources, by Euclidean distance."""

    def __init__(self, sources: np.ndarray, monitor: Monitor) -> None:
        self._sources = sources
        self._sorted_sources, self._source_numbers, self._axes = _sort_along_longest_axis(sources)
        self._search = _neighbour_search.load(monitor)
        self._count = _neighbour_count.load(monitor)

    @functools.cached_property
    def _tree(self) -> Any:
        return _tree_of(self._sources)

    def __call__(
        self, targets: np.ndarray, counts: np.ndarray | int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of each target's `counts` nearest sources, and their distances.

        Both have a row for each target, as long as the largest count. What follows a row's own
        count is padding.
        """
        width = max(int(np.max(counts)), 1)
        if not self._search.compiled:  # The twin would build the tree anew for each block.
            return _query_tree(self._tree, targets, width)
        sources = np.zeros((len(targets), width), np.int32)
        distances = np.zeros((len(targets), width))
        counts = np.full(len(targets), counts, np.int64)
        index = self._sorted_sources, self._source_numbers, self._axes
        self._search(*index, targets, counts, sources, distances)
        return sources, distances

    def count_within(self, targets: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """The number of sources within each target's radius."""
        if not self._count.compiled:
            return _count_in_tree(self._tree, targets, radii)
        return self._count(self._sorted_sources, self._axes, targets, radii)


def nearest_neighbour_distances(places: np.ndarray, monitor: Monitor) -> np.ndarray:
    """The distance from each place to the nearest other one; empty for a single place."""
    if len(places) < 2:
        return np.empty(0)
    _, distances = NearestFinder(places, monitor)(places, 2)
    return distances[:, 1]  # The nearest of all is the place itself.


def _sort_along_longest_axis(sources: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sources as the kernels take them: sorted coordinates, source numbers and axis numbers.

    The coordinates are (3, sources), with the longest axis first and zeros for a missing third.
    The numbers give the original source of each column, and the original axis of each row.
    """
    axes = np.argsort(-np.ptp(sources, axis=0), kind="stable")
    source_numbers = np.argsort(sources[:, axes[0]], kind="stable").astype(np.int32)
    sorted_sources = np.zeros((3, len(sources)))
    sorted_sources[: sources.shape[1]] = sources[source_numbers][:, axes].T
    return sorted_sources, source_numbers, axes


def _tree_of(sources: np.ndarray) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(sources)


def _count_in_tree(tree: Any, targets: np.ndarray, radii: np.ndarray) -> np.ndarray:
    return tree.query_ball_point(targets, radii, return_length=True).astype(np.int64)


def _count_in_scipy(
    sorted_sources: np.ndarray, axes: np.ndarray, targets: np.ndarray, radii: np.ndarray
) -> np.ndarray:
    return _count_in_tree(_tree_of(sorted_sources[: len(axes)].T), targets[:, axes], radii)


def _count_examples() -> Iterator[tuple[Any, ...]]:
    for sorted_sources, _, axes, targets, *_ in _search_examples():
        yield sorted_sources, axes, targets, np.linspace(0.1, 0.6, len(targets))


@kernel(
    "i8[::1](f8[:, ::1], i8[::1], f8[:, ::1], f8[::1])",
    twin=_count_in_scipy,
    examples=_count_examples,
)
def _neighbour_count(
    sorted_sources: np.ndarray, axes: np.ndarray, targets: np.ndarray, radii: np.ndarray
) -> np.ndarray:
    counts = np.empty(len(targets), np.int64)
    xs, ys, zs = sorted_sources[0], sorted_sources[1], sorted_sources[2]
    for target in range(len(targets)):
        x, y = targets[target, axes[0]], targets[target, axes[1]]
        z = targets[target, axes[2]] if len(axes) == 3 else 0.0
        radius = radii[target]
        start = _search_sorted(xs, x - _STRIP_MARGIN * radius)
        end = _search_sorted(xs, x + _STRIP_MARGIN * radius)
        count = 0
        for i in range(np.uint64(start), np.uint64(end)):
            count += (xs[i] - x) ** 2 + (ys[i] - y) ** 2 + (zs[i] - z) ** 2 <= radius * radius
        counts[target] = count
    return counts


@helper
def _search_sorted(ascending: np.ndarray, value: float) -> int:
    """The result of `np.searchsorted`, which takes Numba far longer to compile."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


def _query_tree(tree: Any, targets: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    distances, sources = (array.reshape(-1, count) for array in tree.query(targets, count))
    # The tree lists equally distant sources in any order.
    tied = np.flatnonzero((distances[:, 1:] == distances[:, :-1]).any(axis=1))
    order = np.lexsort((sources[tied], distances[tied]))
    sources[tied] = np.take_along_axis(sources[tied], order, axis=1)
    return sources.astype(np.int32), distances


@helper
def _gather_candidates(
    sorted_sources: np.ndarray,
    centre: np.ndarray,
    radius: float,
    candidates: np.ndarray,
    squared_distances: np.ndarray,
) -> int:
    """List the sources within `radius` of `centre`, and return how many there are.

    `candidates` gets their columns in `sorted_sources`. Every source of the strip is written, and
    overwritten if it is too far away, so both outputs need one spare entry.
    """
    x, y, z = centre[0], centre[1], centre[2]
    start = _search_sorted(sorted_sources[0], x - _STRIP_MARGIN * radius)
    end = _search_sorted(sorted_sources[0], x + _STRIP_MARGIN * radius)
    count = np.uint64(0)  # Unsigned positions spare Numba its test for negative indices.
    for column in range(np.uint64(start), np.uint64(end)):
        dx = sorted_sources[0, column] - x
        dy = sorted_sources[1, column] - y
        dz = sorted_sources[2, column] - z
        squared_distance = dx**2 + dy**2 + dz**2
        candidates[count] = column
        squared_distances[count] = squared_distance
        count += np.uint64(squared_distance <= radius * radius)
    return np.int64(count)  # type: ignore[return-value]


@helper
def _enclosing_radius(
    squared_distances: np.ndarray, candidate_count: int, wanted_count: int, largest_radius: float
) -> float:
    """A radius that encloses `wanted_count` of the candidates, or not many more, by bisection."""
    low, high = 0.0, largest_radius * largest_radius
    enclosed = candidate_count
    while enclosed > wanted_count + wanted_count // 8 and high - low > 1e-9 * high > 1e-200:
        middle = (low + high) / 2
        inside = 0
        for entry in range(candidate_count):
            inside += squared_distances[entry] <= middle
        if inside >= wanted_count:
            high = middle
            enclosed = inside
        else:
            low = middle
    return np.sqrt(high)


@helper
def _sort_rows(keys: np.ndarray, count: int) -> None:
    """Sort the first `count` rows in every lane at once, by an odd-even merge sort.

    Its comparisons do not depend on the data (Batcher, 1968, Sorting networks and their
    applications).
    """
    run_length = 1
    while run_length < count:
        gap = run_length
        while gap:
            for start in range(gap % run_length, count - gap, 2 * gap):
                # Compare only within one pair of runs: the higher bits must agree.
                if start ^ (start + gap) < 2 * run_length:
                    for row in range(start, min(start + gap, count - gap)):
                        first, second = load(keys, row), load(keys, row + gap)
                        store(keys, row, minimum(first, second))
                        store(keys, row + gap, maximum(first, second))
            gap //= 2
        run_length *= 2


def _search_in_scipy(
    sorted_sources: np.ndarray,
    source_numbers: np.ndarray,
    axes: np.ndarray,
    targets: np.ndarray,
    counts: np.ndarray,
    sources: np.ndarray,
    distances: np.ndarray,
) -> None:
    tree = _tree_of(sorted_sources[: len(axes), np.argsort(source_numbers)].T)
    sources[:], distances[:] = _query_tree(tree, targets[:, axes], counts.max())


def _search_examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    for dimensions in 2, 3:
        targets = np.linspace(rng.random(dimensions), rng.random(dimensions), 40)
        results = np.zeros((40, 5), np.int32), np.zeros((40, 5))
        yield (
            *_sort_along_longest_axis(rng.random((50, dimensions))),
            targets,
            np.full(40, 5),
            *results,
        )


@kernel(
    "void(f8[:, ::1], i4[::1], i8[::1], f8[:, ::1], i8[::1], i4[:, ::1], f8[:, ::1])",
    twin=_search_in_scipy,
    examples=_search_examples,
    writes=("sources", "distances"),
)
def _neighbour_search(
    sorted_sources: np.ndarray,
    source_numbers: np.ndarray,
    axes: np.ndarray,
    targets: np.ndarray,
    counts: np.ndarray,
    sources: np.ndarray,
    distances: np.ndarray,
) -> None:
    """Write each target's `counts` nearest sources into `sources` and `distances`.

    Successive targets that lie close together form a group, one to a lane, and share a shortlist.
    If k sources lie within r of the group's centre, and its targets within s, then the k nearest
    of each target lie within r + 2s. The shortlist is sorted by keys: squared distances whose last
    bits are replaced by the source's number.
    """
    source_count = len(source_numbers)
    number_mask = 1
    while number_mask < source_count:
        number_mask = 2 * number_mask + 1
    candidates = np.empty(source_count + 1, np.uint32)
    squared_distances = np.empty(source_count + 1)
    group = np.zeros((3, WIDTH))
    centre = np.zeros(3)
    keys = np.empty((1, WIDTH))
    extent = sorted_sources[0, -1] - sorted_sources[0, 0]
    least_trial_radius = max(1e-3 * extent / source_count, 1e-100)
    start = 0
    size_limit = WIDTH
    radius = 0.0  # r; the last group's is the first guess for the next
    while start < len(targets):
        # Form a group from the next targets that lie within r of the first.
        group_size = 0
        wanted_count = 1
        while group_size < size_limit and start + group_size < len(targets):
            squared_gap = 0.0
            for axis in range(len(axes)):
                group[axis, group_size] = targets[start + group_size, axes[axis]]
                squared_gap += (group[axis, group_size] - group[axis, 0]) ** 2
            if squared_gap > radius * radius:
                break
            wanted_count = max(wanted_count, counts[start + group_size])
            group_size += 1
        for axis in range(3):
            centre[axis] = (group[axis, 0] + group[axis, group_size - 1]) / 2
        x, y, z = load(group, 0), load(group, 1), load(group, 2)
        group_radius = 0.0  # s
        for lane in range(group_size):
            dx, dy = group[0, lane] - centre[0], group[1, lane] - centre[1]
            dz = group[2, lane] - centre[2]
            group_radius = max(group_radius, np.sqrt(dx * dx + dy * dy + dz**2))

        # Find r, and shortlist the sources within r + 2s.
        trial_radius = max(1.2 * radius + 2 * group_radius, least_trial_radius)
        candidate_count = _gather_candidates(
            sorted_sources, centre, trial_radius, candidates, squared_distances
        )
        while candidate_count < wanted_count and trial_radius < 1e150:
            trial_radius *= 1.5
            candidate_count = _gather_candidates(
                sorted_sources, centre, trial_radius, candidates, squared_distances
            )
        radius = _enclosing_radius(squared_distances, candidate_count, wanted_count, trial_radius)
        shortlist_radius = (radius + 2 * group_radius) * (1 + 1e-9)
        if shortlist_radius > trial_radius:
            candidate_count = _gather_candidates(
                sorted_sources, centre, shortlist_radius, candidates, squared_distances
            )
        shortlist_size = 0
        for entry in range(candidate_count):
            candidates[shortlist_size] = candidates[entry]
            shortlist_size += squared_distances[entry] <= shortlist_radius * shortlist_radius
        if group_size > 1 and shortlist_size > 6 * wanted_count + 32:
            size_limit = group_size // 2  # The sort would be slow, so try a smaller group.
            continue

        # Sort the shortlist for every target, and split the keys into numbers and distances.
        if shortlist_size > len(keys):
            keys = np.empty((2 * shortlist_size, WIDTH))
        for entry in range(shortlist_size):
            column = candidates[entry]
            u = x - sorted_sources[0, column]
            v = y - sorted_sources[1, column]
            w = z - sorted_sources[2, column]
            key = with_low_bits(u * u + v * v + w * w, number_mask, source_numbers[column])
            store(keys, entry, key)
        _sort_rows(keys, shortlist_size)
        key_bits = keys.view(np.int64)
        result_count = min(wanted_count, shortlist_size)
        for lane in range(group_size):
            for entry in range(result_count):
                sources[start + lane, entry] = key_bits[entry, lane] & number_mask
        for entry in range(result_count):
            store(keys, entry, sqrt(with_low_bits(load(keys, entry), number_mask, 0)))
        for lane in range(group_size):
            for entry in range(result_count):
                distances[start + lane, entry] = keys[entry, lane]
        start += group_size
        size_limit = min(size_limit + 1, WIDTH)
