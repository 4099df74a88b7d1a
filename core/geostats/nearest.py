"""The k nearest sources of each target, ordered by distance and then by number."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..runtime.jit import helper, kernel
from ..runtime.lanes import WIDTH, load, maximum, minimum, sqrt, store, with_low_bits
from ..runtime.running import Monitor


class NearestFinder:
    """Call it with targets and a count to get (sources, distances), one row for each target."""

    def __init__(self, sources: np.ndarray, monitor: Monitor) -> None:
        self._sources = sources
        self._swept, self._order, self._axes = _sweep(sources)
        self._search = _neighbour_search.load(monitor)
        self._count = _neighbour_count.load(monitor)

    @functools.cached_property
    def _tree(self) -> Any:
        return _tree_of(self._sources)

    def __call__(
        self, targets: np.ndarray, counts: np.ndarray | int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows are as long as the largest count. What follows a row's own count is padding."""
        width = max(int(np.max(counts)), 1)
        if not self._search.compiled:  # The twin would build the tree anew for each block.
            return _query_tree(self._tree, targets, width)
        sources = np.zeros((len(targets), width), np.int32)
        distances = np.zeros((len(targets), width))
        counts = np.full(len(targets), counts, np.int64)
        self._search(self._swept, self._order, self._axes, targets, counts, sources, distances)
        return sources, distances

    def count_within(self, targets: np.ndarray, radii: np.ndarray) -> np.ndarray:
        if not self._count.compiled:
            return _count_in_tree(self._tree, targets, radii)
        return self._count(self._swept, self._axes, targets, radii)


def _sweep(sources: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A row for each axis, longest first, sorted along the first; with both of those orders."""
    axes = np.argsort(-np.ptp(sources, axis=0), kind="stable")
    order = np.argsort(sources[:, axes[0]], kind="stable").astype(np.int32)
    swept = np.zeros((3, len(sources)))
    swept[: sources.shape[1]] = sources[order][:, axes].T
    return swept, order, axes


def _tree_of(sources: np.ndarray) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(sources)


def _count_in_tree(tree: Any, targets: np.ndarray, radii: np.ndarray) -> np.ndarray:
    return tree.query_ball_point(targets, radii, return_length=True).astype(np.int64)


def _count_in_scipy(
    swept: np.ndarray, axes: np.ndarray, targets: np.ndarray, radii: np.ndarray
) -> np.ndarray:
    return _count_in_tree(_tree_of(swept[: len(axes)].T), targets[:, axes], radii)


def _count_examples() -> Iterator[tuple[Any, ...]]:
    for swept, _, axes, targets, *_ in _search_examples():
        yield swept, axes, targets, np.linspace(0.1, 0.6, len(targets))


@kernel(
    "i8[::1](f8[:, ::1], i8[::1], f8[:, ::1], f8[::1])",
    twin=_count_in_scipy,
    examples=_count_examples,
)
def _neighbour_count(
    swept: np.ndarray, axes: np.ndarray, targets: np.ndarray, radii: np.ndarray
) -> np.ndarray:
    counts = np.empty(len(targets), np.int64)
    xs, ys, zs = swept[0], swept[1], swept[2]
    for target in range(len(targets)):
        x, y = targets[target, axes[0]], targets[target, axes[1]]
        z = targets[target, axes[2]] if len(axes) == 3 else 0.0
        radius, count = radii[target], 0
        start, end = _position(xs, x - 1.001 * radius), _position(xs, x + 1.001 * radius)
        for at in range(np.uint64(start), np.uint64(end)):
            count += (xs[at] - x) ** 2 + (ys[at] - y) ** 2 + (zs[at] - z) ** 2 <= radius * radius
        counts[target] = count
    return counts


@helper
def _position(ascending: np.ndarray, value: float) -> int:
    """`np.searchsorted`, which takes Numba far longer to compile."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < value else (low, middle)
    return low


def _query_tree(tree: Any, targets: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    distances, sources = (found.reshape(-1, count) for found in tree.query(targets, count))
    tied = np.flatnonzero((distances[:, 1:] == distances[:, :-1]).any(axis=1))
    order = np.lexsort((sources[tied], distances[tied]))
    sources[tied] = np.take_along_axis(sources[tied], order, axis=1)
    return sources.astype(np.int32), distances


@helper
def _gather(
    swept: np.ndarray, centre: np.ndarray, reach: float, places: np.ndarray, squares: np.ndarray
) -> int:
    """List the sources within `reach`, from the strip that the sorted first axis gives."""
    x, y, z = centre[0], centre[1], centre[2]
    start, end = _position(swept[0], x - 1.001 * reach), _position(swept[0], x + 1.001 * reach)
    found = np.uint64(0)  # Unsigned positions spare Numba its test for negative indices.
    for at in range(np.uint64(start), np.uint64(end)):
        square = (swept[0, at] - x) ** 2 + (swept[1, at] - y) ** 2 + (swept[2, at] - z) ** 2
        places[found], squares[found] = at, square
        found += np.uint64(square <= reach * reach)
    return np.int64(found)  # type: ignore[return-value]


@helper
def _radius_holding(squares: np.ndarray, found: int, count: int, reach: float) -> float:
    """A radius within which lie `count` of the sources found, or not many more."""
    low, high, held = 0.0, reach * reach, found
    while held > count + count // 8 and high - low > 1e-9 * high > 1e-200:
        middle, inside = (low + high) / 2, 0
        for entry in range(found):
            inside += squares[entry] <= middle
        low, high, held = (low, middle, inside) if inside >= count else (middle, high, held)
    return np.sqrt(high)


@helper
def _sort_rows(keys: np.ndarray, count: int) -> None:
    """Batcher's odd-even merge sort: its comparisons are fixed, so it sorts every lane at once."""
    run = 1
    while run < count:
        gap = run
        while gap:
            for start in range(gap % run, count - gap, 2 * gap):
                if start ^ (start + gap) < 2 * run:
                    for row in range(start, min(start + gap, count - gap)):
                        first, second = load(keys, row), load(keys, row + gap)
                        store(keys, row, minimum(first, second))
                        store(keys, row + gap, maximum(first, second))
            gap //= 2
        run *= 2


def _search_in_scipy(
    swept: np.ndarray,
    order: np.ndarray,
    axes: np.ndarray,
    targets: np.ndarray,
    counts: np.ndarray,
    sources: np.ndarray,
    distances: np.ndarray,
) -> None:
    tree = _tree_of(swept[: len(axes), np.argsort(order)].T)
    sources[:], distances[:] = _query_tree(tree, targets[:, axes], counts.max())


def _search_examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    for dimensions in 2, 3:
        targets = np.linspace(rng.random(dimensions), rng.random(dimensions), 40)
        found = np.zeros((40, 5), np.int32), np.zeros((40, 5))
        yield *_sweep(rng.random((50, dimensions))), targets, np.full(40, 5), *found


@kernel(
    "void(f8[:, ::1], i4[::1], i8[::1], f8[:, ::1], i8[::1], i4[:, ::1], f8[:, ::1])",
    twin=_search_in_scipy,
    examples=_search_examples,
    writes=("sources", "distances"),
)
def _neighbour_search(
    swept: np.ndarray,
    order: np.ndarray,
    axes: np.ndarray,
    targets: np.ndarray,
    counts: np.ndarray,
    sources: np.ndarray,
    distances: np.ndarray,
) -> None:
    """Successive targets that lie close together share one shortlist, sorted in lanes.

    If k sources lie within r of a group's centre, and its targets within s, then the k nearest of
    each target lie within r + 2s. A source's number rides in the last bits of its squared distance.
    """
    total, mask = len(order), 1
    while mask < total:
        mask = 2 * mask + 1
    places, squares = np.empty(total + 1, np.uint32), np.empty(total + 1)
    group = np.zeros((3, WIDTH))
    centre = np.zeros(3)
    keys = np.empty((1, WIDTH))
    least_reach = max(1e-3 * (swept[0, -1] - swept[0, 0]) / total, 1e-100)
    start, allowed, radius = 0, WIDTH, 0.0
    while start < len(targets):
        size, count, spread = 0, 1, 0.0
        while size < allowed and start + size < len(targets):
            square = 0.0
            for axis in range(len(axes)):
                group[axis, size] = targets[start + size, axes[axis]]
                square += (group[axis, size] - group[axis, 0]) ** 2
            if square > radius * radius:
                break
            count, size = max(count, counts[start + size]), size + 1
        for axis in range(3):
            centre[axis] = (group[axis, 0] + group[axis, size - 1]) / 2
        x, y, z = load(group, 0), load(group, 1), load(group, 2)
        for lane in range(size):
            dx, dy = group[0, lane] - centre[0], group[1, lane] - centre[1]
            spread = max(spread, np.sqrt(dx * dx + dy * dy + (group[2, lane] - centre[2]) ** 2))

        reach = max(1.2 * radius + 2 * spread, least_reach)
        found = _gather(swept, centre, reach, places, squares)
        while found < count and reach < 1e150:
            reach *= 1.5
            found = _gather(swept, centre, reach, places, squares)
        radius = _radius_holding(squares, found, count, reach)
        needed = (radius + 2 * spread) * (1 + 1e-9)
        if needed > reach:
            found = _gather(swept, centre, needed, places, squares)
        listed = 0
        for entry in range(found):
            places[listed] = places[entry]
            listed += squares[entry] <= needed * needed
        if size > 1 and listed > 6 * count + 32:
            allowed = size // 2
            continue

        if listed > len(keys):
            keys = np.empty((2 * listed, WIDTH))
        for entry in range(listed):
            at = places[entry]
            u, v, w = x - swept[0, at], y - swept[1, at], z - swept[2, at]
            store(keys, entry, with_low_bits(u * u + v * v + w * w, mask, order[at]))
        _sort_rows(keys, listed)
        numbers, count = keys.view(np.int64), min(count, listed)
        for lane in range(size):
            for entry in range(count):
                sources[start + lane, entry] = numbers[entry, lane] & mask
        for entry in range(count):
            store(keys, entry, sqrt(with_low_bits(load(keys, entry), mask, 0)))
        for lane in range(size):
            for entry in range(count):
                distances[start + lane, entry] = keys[entry, lane]
        start, allowed = start + size, min(allowed + 1, WIDTH)
