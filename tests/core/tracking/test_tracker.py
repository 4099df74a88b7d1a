import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import InputError
from aquikrig.core.bores.wells import Wells
from aquikrig.core.geometry.raster_grid import RasterGrid
from aquikrig.core.tracking.aquifer import Aquifer, LineSet, RasterFrame, Stresses
from aquikrig.core.tracking.fates import Fate
from aquikrig.core.tracking.flow import RasterFlow
from aquikrig.core.tracking.markers import markers_along
from aquikrig.core.tracking.starts import rings_around_point
from aquikrig.core.tracking.tracker import (
    TrackingSettings,
    steady_periods,
    track,
    transient_periods,
)

import hydraulics
from support import Recorder

GRID = RasterGrid.covering((0, 0, 1000, 1000), 20)
SAND = Aquifer(10.0, 0.25)


def centres(grid=GRID):
    return grid[np.arange(len(grid))]


def flow(heads, aquifer=SAND, wells=(), lines=(), grid=GRID, log=None, recovery=True, **options):
    """`heads` is a function of x and y, `wells` are (x, y, rate), and `lines` are paths."""
    table = np.reshape(wells, (-1, 3)).astype(float)
    well_set = Wells(table[:, :2], table[:, 2], recovery=np.full(len(table), recovery))
    ends = np.vstack([np.empty((0, 4)), *(np.hstack([path[:-1], path[1:]]) for path in lines)])
    line_set = LineSet(ends, np.ones(len(ends)), np.full(len(ends), len(table) + 1))
    stresses = Stresses(well_set, np.arange(len(table)) + 1, line_set, [*"ABCDEFG"], **options)
    return RasterFlow(
        RasterFrame(grid), heads(*centres(grid).T), aquifer, stresses, log or Recorder()
    )


def run(field, starts, paths=False, **settings):
    periods = steady_periods(field) if isinstance(field, RasterFlow) else field
    return track(
        periods, np.array(starts, float), TrackingSettings(**settings), Recorder(), keep_paths=paths
    )


def cones(wells, transmissivity, gradient=0.0):
    def heads(x, y):
        places = np.column_stack([x, y])
        return (
            50
            - gradient * x
            + sum(hydraulics.well(places, well[:2], well[2]) for well in wells) / transmissivity
        )

    return heads


def eastward(x, y):
    return 100 - 0.005 * x  # 0.2 a day in SAND


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("well", [(510, 510), (500, 500), (503.7, 518.9), (510.01, 500)])
def test_thiem_times_wherever_the_well_lies_in_its_cell(engine, well, rough):
    field = flow(cones([(*well, 54.5)], 8.64), Aquifer(0.864, 0.35), [(*well, 54.5)])
    starts = rings_around_point(np.array(well), 20, 7, 20)
    result = run(field, starts, rough=rough)
    exact = np.pi * 0.35 * 10 * (np.square(starts - well).sum(axis=1) - 0.01) / 54.5
    assert exact[28] == pytest.approx(2017.5, abs=0.1)
    assert_allclose(result.times, exact, rtol=1e-3 if rough else 1e-5)
    assert (set(result.fates), set(result.sinks)) == ({Fate.RECOVERY_WELL}, {1})
    assert_allclose(np.linalg.norm(result.places - well, axis=1), 0.1, rtol=1e-6)


def test_thiem_times_on_the_heads_of_a_finite_difference_model():
    from scipy.sparse import diags, eye, kron
    from scipy.sparse.linalg import spsolve

    grid, well = RasterGrid.covering((0, 0, 1020, 1020), 20), (510, 510, 54.5)
    second = diags([1, -2, 1], [-1, 0, 1], (51, 51), dtype=float)
    inner = np.pad(np.ones((49, 49)), 1).ravel()
    matrix = diags(inner) @ (kron(second, eye(51)) + kron(eye(51), second)) + diags(1 - inner)
    right = (1 - inner) * cones([well], 8.64)(*centres(grid).T) + (
        np.arange(51**2) == 1300
    ) * 54.5 / 8.64
    field = flow(
        lambda x, y: spsolve(matrix.tocsc(), right), Aquifer(0.864, 0.35), [well], grid=grid
    )
    assert_allclose(
        run(field, rings_around_point(np.array(well[:2]), 100, 7)).times, 2017.5, rtol=0.025
    )


@pytest.mark.parametrize("rate", [100, 5], ids=["strong", "weak"])
def test_the_capture_zone_of_a_well_in_uniform_flow(engine, rate):
    # With T i = 0.5, a place is captured if its stream function is below Q / 2.
    grid, well = RasterGrid.covering((0, 0, 1000, 600), 10), (703, 296, rate)
    field = flow(cones([well], 100, 0.005), wells=[well], grid=grid)
    x, y = (centres(grid) - well[:2]).T
    inside = 0.5 * np.abs(y) < rate / (2 * np.pi) * np.arctan2(np.abs(y), x)
    assert inside.sum() > 50
    assert (
        (run(field, centres(grid), rough=True).sinks == 1) != inside
    ).sum() <= 0.002 * inside.sum()
    width = rate / 0.5 * (1 - np.arctan2(rate, 700) / np.pi)
    edges = run(
        field,
        [
            [3, 296 + 0.49 * width],
            [3, 296 + 0.52 * width],
            [703 + 0.99 * rate / np.pi, 296],
            [703 + 1.01 * rate / np.pi, 296],
        ],
    )
    assert edges.sinks.tolist() == [1, 0, 1, 0]


def test_wells_close_together_each_get_their_own_water():
    wells = [(480, 500, 100), (530, 505, 300), (533, 507, 50), (300, 300, -200)]
    result = run(
        flow(cones(wells, 100), wells=wells),
        rings_around_point(np.array([300.0, 300]), 1, 360),
        max_time=1e7,
    )
    around = run(
        flow(cones(wells[:3], 100), wells=wells[:3]),
        rings_around_point(np.array([519.0, 504]), 400, 900),
    )
    assert_allclose(
        np.bincount(around.sinks)[1:] / 900, [100 / 450, 300 / 450, 50 / 450], atol=0.003
    )
    assert 4 not in result.sinks


def test_forward_then_backward_returns_to_the_start(engine):
    well, random = (600, 500, 80), np.random.default_rng(0)
    x, y = centres().T
    aquifer = Aquifer(10 * np.exp(np.sin(x / 90) * np.cos(y / 70)), 0.2 + 0.1 * np.sin(y / 200))
    field = flow(
        lambda x, y: cones([well], 100, 0.005)(x, y) + 0.1 * np.sin(y / 80), aquifer, [well]
    )
    starts = random.uniform((50, 100), (300, 900), (12, 2))
    there = run(field, starts, max_time=500)
    assert_array_equal(there.times, 500)
    assert_allclose(run(field, there.places, backward=True, max_time=500).places, starts, atol=0.02)


def test_a_ring_tracked_backward_has_growing_times_and_ends_at_the_injection_well(engine):
    wells = [(700, 500, 100), (300, 500, -100)]
    result = run(
        flow(cones(wells, 100), wells=wells),
        rings_around_point(np.array([700.0, 500]), 0.1, 12)[7:],
        True,
        backward=True,
    )
    for first, last in zip(result.paths.offsets, result.paths.offsets[1:]):
        assert result.paths.times[first] == 0
        assert (np.diff(result.paths.times[first:last]) > 0).all()
    assert (set(result.fates), set(result.sinks)) == ({Fate.OTHER_WELL}, {2})
    # The straight path of a doublet takes π n b L² / 3Q.
    assert result.times[2] == pytest.approx(np.pi * 0.25 * 10 * 400**2 / 300, rel=1e-4)


def test_layers_in_series_with_retardation(engine):
    left = centres()[:, 0] < 500
    aquifer = Aquifer(
        porosity=np.where(left, 0.1, 0.3),
        thickness=np.where(left, 5, 10),
        retardation=2,
        transmissivity=np.where(left, 500, 5),
    )
    field = flow(lambda x, y: np.where(x < 500, (500 - x) / 500, (500 - x) / 5), aquifer)
    result = run(field, [[100, 333]])
    assert result.times == pytest.approx([2 * (400 * 0.5 + 500 * 3)], rel=1e-4)
    assert_allclose(result.places, [[1000, 333]])
    assert result.fates == [Fate.LEFT_THE_GRID]


def test_a_rotated_raster_with_oblong_cells():
    grid = RasterGrid(60, 30, (0, 16, 18, 0, 12, -24))
    well = (*grid[np.array([930])][0] + 3, 54.5)
    field = flow(cones([well], 8.64), Aquifer(0.864, 0.35), [well], grid=grid)
    assert_allclose(
        run(field, rings_around_point(np.array(well[:2]), 100, 5)).times, 2017.53, rtol=1e-4
    )


@pytest.mark.parametrize("middle", [500, 510, 514])
@pytest.mark.parametrize("angle", [0, 30])
def test_a_trench_in_a_valley_stops_particles_on_time_from_both_sides(engine, middle, angle):
    normal = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    tangent, centre = normal[::-1] * [-1, 1], np.array([middle, 500])

    def heads(x, y):
        aside, along = np.array([normal, tangent]) @ (np.array([x, y]).T - centre).T
        return 50 + np.maximum(0.005 * aside, -0.001 * aside) + 0.0005 * along

    log, offsets = Recorder(), np.array([200, 77, -200, -43])
    field = flow(heads, lines=[centre + np.outer([-900, -31, 7, 900], tangent)], log=log)
    result = run(field, centre + np.outer(offsets, normal) + 100 * tangent)
    assert_array_equal(result.fates, Fate.LINE_SINK)
    assert_allclose(result.times, np.maximum(offsets / 0.2, -offsets / 0.04), rtol=0.02)
    assert_allclose((result.places - centre) @ normal, 0, atol=1e-6)
    assert_array_equal(
        run(field, centre + np.outer(np.linspace(-30, 30, 61), normal)).fates, Fate.LINE_SINK
    )
    assert not log.warnings


@pytest.mark.parametrize("passing", [False, True])
def test_a_weak_line_has_no_gaps_at_its_bends_and_can_be_passed(engine, passing):
    path, log = np.array([[500, 200], [520, 350], [470, 352], [560, 600], [555, 800.0]]), Recorder()
    y = np.linspace(150.5, 850.5, 701)
    result = run(
        flow(eastward, lines=[path], log=log, pass_weak_lines=passing),
        np.column_stack([y * 0 + 50, y]),
        rough=True,
    )
    assert_array_equal(result.fates == Fate.LINE_SINK, (y > 200) & (y < 800) & (not passing))
    assert ("overstates" in log.warned) != passing


def test_every_particle_ends_and_says_why(engine):
    def hole(x, y):
        return np.where((abs(x - 510) < 5) & (abs(y - 510) < 5), np.nan, eastward(x, y))

    result = run(
        flow(hole),
        [[100, 505], [100, 490], [505, 505], [-5, 0], [np.nan, np.nan], [1000, 1000]],
        rough=True,
    )
    assert result.fates.tolist() == [7, 1, 7, 1, 1, 1]
    assert_allclose(result.times, [2000, 4500, 0, 0, 0, 0], atol=1e-6)
    cases = {
        Fate.LEFT_THE_GRID: lambda x, y: 0.01 * abs(x - 507) + 0.001 * y,
        Fate.STAGNATION: lambda x, y: 0.01 * abs(x - 507),
        Fate.CLOSED_DEPRESSION: lambda x, y: 1e-5 * ((x - 507) ** 2 + (y - 480) ** 2),
    }
    for fate, heads in cases.items():
        assert run(flow(heads), [[300, 800]]).fates == [fate]
    assert run(flow(lambda x, y: 1234.5 + 0 * x), [[300, 800]]).fates == [Fate.STAGNATION]


def test_noise_never_holds_a_particle_for_ever(engine):
    noise = np.random.default_rng(0).normal(size=len(GRID))
    assert not np.isin(
        run(flow(lambda x, y: noise), centres()[::7], rough=True).fates,
        (Fate.MOVING, Fate.STEP_LIMIT),
    ).any()


def test_a_random_walk_in_a_bowl_ends_too():
    field = flow(lambda x, y: 1e-5 * ((x - 507) ** 2 + (y - 480) ** 2))
    assert_array_equal(
        run(field, [[400, 600]] * 20, longitudinal_dispersivity=5, transverse_dispersivity=1).fates,
        Fate.CLOSED_DEPRESSION,
    )


def test_wells_that_catch_nothing_or_do_not_recover():
    log = Recorder()
    field = flow(
        eastward, wells=[(500, 500, 10), (5000, 0, 10), (600, 300, 0)], log=log, recovery=False
    )
    assert run(field, [[100, 500.05], [100, 500.2], [100, 300]]).fates.tolist() == [
        Fate.OTHER_WELL,
        1,
        1,
    ]
    assert "no cone that fits the rate of A" in log.warned
    assert "catch nothing: B" in log.warned


def test_a_transient_sequence_changes_field_on_time(engine):
    fields = [flow(eastward), flow(lambda x, y: 7 + 0 * x), flow(lambda x, y: 100 - 0.01 * y)]
    there = run(
        transient_periods([10, 510, 610], fields.__getitem__, None, False),
        [[100, 100]],
        True,
        max_time=1000,
    )
    assert_allclose(there.places, [[200, 260]])
    assert_allclose(
        markers_along(there.paths, 275).places, [[100, 100], [155, 100], [200, 100], [200, 190]]
    )
    back = run(
        transient_periods([10, 510, 610], fields.__getitem__, 1010, True),
        there.places,
        backward=True,
        max_time=1100,
    )
    assert_allclose(back.places, [[80, 100]])


@pytest.mark.parametrize("angle", [0, 27, 135])
def test_the_random_walk_spreads_a_slug_as_the_closed_form_does(angle):
    direction = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    grid = RasterGrid.covering((-800, -800, 800, 800), 20)
    field = flow(lambda x, y: 100 - 0.00625 * (x * direction[0] + y * direction[1]), grid=grid)
    places = run(
        field,
        np.zeros((20_000, 2)),
        max_time=1000,
        longitudinal_dispersivity=10,
        transverse_dispersivity=0.1,
    ).places
    along, across = places @ direction, places @ (direction[::-1] * [-1, 1])
    assert_allclose([along.mean(), across.mean()], [250, 0], atol=4 * np.sqrt(5000 / 20_000))
    assert_allclose([along.var(), across.var()], [5000, 50], rtol=4 * np.sqrt(2 / 20_000))


def test_a_uniform_cloud_stays_uniform_where_the_speed_varies():
    # Layers of slow and fast flow. Without the drift, the slow ones would hold five times as many.
    grid = RasterGrid.covering((0, 0, 6000, 1200), 10)
    field = flow(
        eastward, Aquifer(10 + 8 * np.sin(centres(grid)[:, 1] * np.pi / 100), 0.25), grid=grid
    )
    starts = np.column_stack([np.full(24_000, 600), np.linspace(0, 1200, 24_000)])
    y = run(
        field, starts, max_time=3000, longitudinal_dispersivity=4, transverse_dispersivity=4
    ).places[:, 1]
    counts = np.histogram(y[(y > 200) & (y < 1000)] % 200, 8, (0, 200))[0]
    assert_allclose(counts, 2000, atol=4 * np.sqrt(2000))


def test_a_seed_gives_the_same_paths_with_any_threads_and_either_engine(monkeypatch):
    well = (600, 500, 80)
    field = flow(
        cones([well], 100, 0.005), wells=[well], lines=[np.array([[300.0, 0], [350, 480]])]
    )

    def paths(seed=1, **environment):
        for name, value in environment.items():
            monkeypatch.setenv(f"AQUIKRIG_{name}", value)
        return run(
            field,
            [[100, 500]] * 600,
            True,
            max_time=700,
            longitudinal_dispersivity=3,
            transverse_dispersivity=0.5,
            seed=seed,
        ).paths

    first = paths(THREADS="1")
    assert_array_equal(paths(THREADS="3").places, first.places)
    assert not np.array_equal(paths(2).places, first.places)
    assert_allclose(paths(NO_NUMBA="1").places, first.places, atol=1e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Aquifer(porosity=25), "porosity, as a fraction, is 25"),
        (lambda: Aquifer(conductivity=0), "conductivity is 0"),
        (lambda: Aquifer(transmissivity=np.ones(3)), "needs a thickness"),
        (lambda: flow(lambda x, y: x * np.nan), "No cell has a head"),
        (
            lambda: RasterFrame(RasterGrid(10_000, 10_000, (0, 1, 0, 0, 0, -1))),
            "limit for tracking",
        ),
        (lambda: list(transient_periods([5, 5], str, None, False)), "must increase"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_long_steps_do_not_hop_over_a_thin_layer():
    grid = RasterGrid.covering((0, 0, 1000, 1000), 2)
    aquifer = Aquifer(10.0, np.where(np.abs(centres(grid)[:, 0] - 501) < 1, 0.9, 0.01))
    starts = np.column_stack([np.arange(100, 130), np.full(30, 500)])
    result = run(flow(eastward, aquifer, grid=grid), starts, rough=True)
    assert_allclose(result.times, ((998 - starts[:, 0]) * 0.01 + 2 * 0.9) / 0.05, rtol=0.005)


@pytest.mark.parametrize("heading", [(1, 0.4), (-1, 0.9), (0.7, -1), (-1, -1)])
def test_a_slanting_path_ends_on_the_edge_of_the_raster(engine, heading):
    starts = np.random.default_rng(0).uniform(0, 1000, (300, 2))
    result = run(flow(lambda x, y: 100 - 0.005 * (heading[0] * x + heading[1] * y)), starts)
    velocity = 0.2 * np.array(heading)
    times = ((np.where(velocity > 0, 1000, 0) - starts) / velocity).min(axis=1)
    assert_allclose(result.times, times, atol=1e-6)
    assert_allclose(result.places, starts + times[:, None] * velocity, atol=1e-6)
