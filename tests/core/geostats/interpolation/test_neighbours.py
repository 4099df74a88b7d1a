import numpy as np
import pytest
from numpy.testing import assert_allclose

from aquikrig.core import Anisotropy, Monitor, Search
from aquikrig.core.geostats.interpolation.neighbours import NeighbourFinder

from support import Recorder, cell_centres, scatter


def found(sources, targets, search):
    counts, chosen, _ = NeighbourFinder(np.array(sources, float), search, Recorder()).find(
        np.array(targets, float)
    )
    return [row[:count].tolist() for count, row in zip(counts, chosen)]


def scanned(sources, target, search):
    """PEST's rule: in input order, a newcomer goes after its equals and evicts the last."""
    kept = []
    for number, square in enumerate(np.square(sources - target).sum(axis=1)):
        full = len(kept) == search.max_points > 0
        if square > (search.radius or np.inf) ** 2 or (full and square > kept[-1][0]):
            continue
        kept = sorted([*(kept[:-1] if full else kept), (square, number)])
    return [number for _, number in kept] if len(kept) >= search.min_points else []


def clusters(seed):
    random = np.random.default_rng(seed)
    return np.concatenate(
        [random.normal(random.uniform(0, 1000, 2), s, (60, 2)) for s in (0.1, 10, 300)]
    )


LAYOUTS = {
    "lattice": (
        np.random.default_rng(0).permutation(cell_centres(12, 12, 64)),
        cell_centres(27, 6, 32, -48, 16),
    ),
    "clusters": (
        clusters(1),
        np.vstack([clusters(1)[::5] + 0.05, cell_centres(90, 1, 40, -1000, 500)]),
    ),
    "line": (np.outer(np.arange(100), [0.0, 8.0]), cell_centres(3, 40, 16, -24)),
    "space": (scatter(200, 3, 3)[0], np.linspace([0, 0, 0], [1000, 900, 500], 150)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "search",
    [
        Search(None, 1, 1),
        Search(None, 1, 7),
        Search(128, 3, 10),
        Search(256),
        Search(400, 2, 70),
        Search(),
    ],
)
def test_search_equals_a_plain_scan(engine, layout, search):
    sources, targets = LAYOUTS[layout]
    assert found(sources, targets, search) == [
        scanned(sources, target, search) for target in targets
    ]


def test_of_four_equidistant_sources_the_first_and_last_stay(engine):
    assert found([[1, 0], [0, 1], [-1, 0], [0, -1]], [[0, 0]], Search(max_points=2)) == [[0, 3]]


def test_ties_beyond_any_shortlist(engine):
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    assert found(ring, [[0, 0]], Search(max_points=3)) == [[0, 1, 199]]


def test_an_ellipsoid_reaches_less_far_in_the_vertical(engine):
    sources = np.array([[0, 90, 0], [60, 0, 0], [0, 0, 8], [0, 0, -11], [40, 0, 0]], float)
    search = Search(100, anisotropy=Anisotropy(ratio=2, vertical_ratio=10))
    counts, chosen, distances = NeighbourFinder(sources, search, Recorder()).find(np.zeros((1, 3)))
    assert sorted(chosen[0, : counts[0]]) == [0, 2, 4]
    assert_allclose(distances[0, :3], [80, 80, 90])


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("leave_out", [False, True])
@pytest.mark.parametrize(("radius", "most"), [(None, 0), (0.3, 7)])
def test_octants_against_a_plain_loop(engine, dimensions, leave_out, radius, most):
    random = np.random.default_rng(3)
    sources = random.random((200, dimensions)) ** 2
    targets = sources[:40] if leave_out else random.uniform(-0.1, 1.1, (40, dimensions))
    found = NeighbourFinder(
        sources, Search(radius, 2, most, None, 2), Monitor(), leave_out=leave_out
    ).find(targets)
    for target, count, chosen in zip(targets, found.counts, found.sources):
        distances, taken = np.linalg.norm(sources - target, axis=1), {}
        for row in np.argsort(distances)[int(leave_out) :]:
            taken.setdefault(tuple(sources[row] > target), []).append(row)
        kept = [
            row for rows in taken.values() for row in rows[:2] if distances[row] <= (radius or 9)
        ]
        kept = sorted(kept, key=distances.__getitem__)[: most or None]
        assert chosen[:count].tolist() == (kept if len(kept) > 1 else [])
