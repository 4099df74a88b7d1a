import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import (
    Anisotropy,
    Component,
    InputError,
    Kriging,
    Model,
    Points,
    Search,
    Variogram,
    interpolate,
)

from support import (
    Recorder,
    cell_centres,
    lags,
    ordinary_kriging,
    scatter,
    simple_kriging,
    variogram,
)

SOURCES, VALUES = scatter(40)
TARGETS = scatter(37, seed=1)[0]
SEARCHES = pytest.mark.parametrize("nearest", [None, 9], ids=["all", "local"])


def krige(
    model, sources=SOURCES, values=VALUES, targets=TARGETS, nearest=None, monitor=None, **options
):
    method = Kriging(model, Search(max_points=nearest or 0), **options)
    result = interpolate(
        Points(sources, values), targets, method, variance=True, monitor=monitor or Recorder()
    )
    return np.array([result.values, result.variances])


def one(*arguments, nugget=0.0, **options):
    return Variogram((Component(*arguments, **options),), nugget)


@SEARCHES
@pytest.mark.parametrize("model", [0, 1, 2])
def test_ordinary_kriging_solves_the_lagrange_system(engine, model, nearest):
    ours = krige(one(model, 400, 2.0, Anisotropy(2.5, 70), nugget=0.3), nearest=nearest)
    expected = ordinary_kriging(
        SOURCES, VALUES, TARGETS, variogram(model, 400, 2, 0.3, 2.5, 70), nearest
    )
    assert_allclose(ours, expected, rtol=1e-10)


@SEARCHES
def test_simple_kriging_in_logs_takes_an_untransformed_mean(engine, nearest):
    ours = krige(one(1, 300, 0.5, nugget=0.1), nearest=nearest, simple=True, mean=20.0, log=True)
    gamma = variogram(1, 300, 0.5, 0.1)
    logs, variances = simple_kriging(
        SOURCES, np.log10(VALUES), TARGETS, gamma, 0.6, np.log10(20), nearest
    )
    assert_allclose(ours, [10**logs, variances], rtol=1e-10)


@SEARCHES
@pytest.mark.parametrize(
    ("part", "formula"),
    [
        (Component(Model.POWER, sill=0.02, exponent=1.4), lambda h: 0.02 * h**1.4),
        (Component(Model.HOLE_EFFECT, 3000.0), lambda h: 1 - np.cos(np.pi * h / 3000)),
        (
            Component(Model.DAMPED_HOLE_EFFECT, 300.0, damping=250.0),
            lambda h: 1 - np.exp(-3 * h / 250) * np.cos(np.pi * h / 300),
        ),
    ],
)
def test_other_models_follow_their_formulas(engine, part, formula, nearest):
    def gamma(first, second):
        return (0.2 + formula(lags(first, second))) * (lags(first, second) > 0)

    expected = ordinary_kriging(SOURCES, VALUES, TARGETS, gamma, nearest)
    assert_allclose(krige(Variogram((part,), 0.2), nearest=nearest), expected, rtol=1e-8)


@SEARCHES
def test_nested_components_add_up(engine, nearest):
    parts = Component(0, 150, 0.6, Anisotropy(3, 20)), Component(2, 700, 0.3, Anisotropy(1.5, -50))
    first, second = variogram(0, 150, 0.6, 0.05, 3, 20), variogram(2, 700, 0.3, 0, 1.5, -50)
    expected = ordinary_kriging(
        SOURCES, VALUES, TARGETS, lambda a, b: first(a, b) + second(a, b), nearest
    )
    assert_allclose(krige(Variogram(parts, 0.05), nearest=nearest), expected, rtol=1e-10)


def test_range_is_practical_and_sill_leaves_out_the_nugget(engine):
    # Two points 10 apart and a target 2 from the first: w1 - w2 = (g(8) - g(2)) / g(10).
    g = {h: 2 + 10 * (1 - np.exp(-0.3 * h)) for h in (2, 8, 10)}
    weight = 0.5 + (g[8] - g[2]) / g[10] / 2
    ours = krige(one(0, 10, 10, nugget=2), [[0, 0], [10, 0]], [1, 0], [[2, 0]])
    assert ours[0] == pytest.approx(weight)


def test_each_target_uses_its_own_range_anisotropy_and_bearing(engine):
    reach, ratio, bearing = (
        np.random.default_rng(2).uniform((200, 0.5, -90), (900, 4, 90), (37, 3)).T
    )
    ours = krige(one(0, reach, 1.0, Anisotropy(ratio, bearing)), nearest=12)
    for row, target in enumerate(TARGETS):
        gamma = variogram(0, reach[row], 1, 0, ratio[row], bearing[row])
        assert_allclose(
            ours[:, [row]], ordinary_kriging(SOURCES, VALUES, [target], gamma, 12), rtol=1e-10
        )


def test_range_follows_density_and_ends_the_search(engine):
    ours = krige(one())
    spacings = np.sort(lags(SOURCES, SOURCES), axis=1)[:, 1]
    for row, distances in enumerate(lags(TARGETS, SOURCES)):
        weights = np.maximum(distances, spacings.min()) ** -2
        reach = 3 * max(weights @ spacings / weights.sum(), distances.min())
        count = (distances <= reach).sum()
        expected = ordinary_kriging(SOURCES, VALUES, TARGETS[[row]], variogram(0, reach), count)
        assert_allclose(ours[:, [row]], expected, rtol=1e-10)


def test_large_neighbourhoods_and_wide_radii_give_the_same_as_small_ones(engine):
    sources, values = scatter(260)
    for search in Search(radius=600), Search(max_points=200), Search(radius=1500):
        ours = interpolate(
            Points(sources, values), TARGETS[:9], Kriging(one(0, 300), search), monitor=Recorder()
        )
        for value, target in zip(ours.values, TARGETS):
            count = search.max_points or (lags(sources, target[None]) <= search.radius).sum()
            assert value == pytest.approx(
                ordinary_kriging(sources, values, [target], variogram(0, 300), count)[0, 0]
            )


@SEARCHES
@pytest.mark.parametrize("nugget", [0, 0.5])
def test_exact_at_the_data(engine, nearest, nugget):
    values, variances = krige(
        one(1, 500, nugget=nugget), targets=SOURCES * (1 + 1e-15), nearest=nearest
    )
    assert_allclose(values, VALUES, rtol=1e-11)
    assert 0 <= variances.min() <= variances.max() < 1e-11


@SEARCHES
def test_ordinary_weights_sum_to_one(engine, nearest):
    blocks = []
    method = Kriging(one(2, 200, nugget=0.01), Search(max_points=nearest or 0))
    result = interpolate(
        Points(SOURCES, VALUES), TARGETS, method, monitor=Recorder(), _on_factors=blocks.append
    )
    assert_allclose(blocks[0].weights.reshape(37, -1).sum(axis=1), 1, rtol=1e-12)
    assert_allclose(blocks[0].apply(VALUES), result.values, rtol=1e-10)


@pytest.mark.parametrize("nearest", [None, 5, 6])
@pytest.mark.parametrize("reach", [3.0, None])
@pytest.mark.parametrize(("scale", "shift"), [(1, 7e6), (1e-5, 0), (1 / 0.3048, 4.1e5)])
def test_a_shift_or_new_units_keep_the_map_even_on_a_lattice_full_of_ties(
    engine, scale, shift, reach, nearest
):
    sources, targets = cell_centres(6, 6, 1.1), cell_centres(13, 13, 0.55, -0.275, -0.275)
    values = scatter(36)[1]
    moved = one(0, reach and reach * scale, nugget=0.1)
    assert_allclose(
        krige(moved, sources * scale + shift, values, targets * scale + shift, nearest),
        krige(one(0, reach, nugget=0.1), sources, values, targets, nearest),
        atol=1e-7,
    )


@SEARCHES
def test_threads_and_the_extent_do_not_change_a_cell(monkeypatch, nearest):
    cells, maps = cell_centres(160, 160, 6.25), []
    for threads in "1", "3":
        monkeypatch.setenv("AQUIKRIG_THREADS", threads)
        maps.append(krige(one(0, 400), targets=cells, nearest=nearest))
    assert_array_equal(*maps)
    quarter = (cells < 500).all(axis=1)
    assert_allclose(
        krige(one(0, 400), targets=cells[quarter], nearest=nearest), maps[0][:, quarter], rtol=1e-11
    )


def test_long_axis_runs_along_the_bearing(engine):
    angles = np.radians(np.arange(180))
    ring = 100 * np.column_stack([np.sin(angles), np.cos(angles)])
    values = krige(one(0, 400, 1.0, Anisotropy(4, 30)), [[0, 0]], [1], ring, simple=True, mean=0.0)[
        0
    ]
    assert (values.argmax(), values.argmin()) == (30, 120)
    assert_allclose(values[[30, 120]], np.exp([-0.75, -3]))


def test_dip_is_upwards_and_rake_lifts_the_left_side(engine):
    # Heading east and 30 degrees up, with a quarter turn of rake, the short third axis is level.
    shape = Anisotropy(ratio=2, bearing=90, vertical_ratio=10, dip=30, rake=90)
    axes = [[0.75**0.5, 0, 0.5], [-0.5, 0, 0.75**0.5], [0, 1, 0]]
    values = krige(one(0, 30, 1.0, shape), [[0, 0, 0]], [1], axes, simple=True, mean=0.0)[0]
    assert_allclose(values, np.exp([-0.1, -0.2, -1.0]))


@SEARCHES
def test_points_on_a_line_and_equal_values_are_no_obstacle(engine, nearest):
    line = np.outer(np.arange(12), [3.0, 4.0])
    assert_allclose(krige(one(0, 20), line, np.full(12, 5.0), nearest=nearest)[0], 5)


@pytest.mark.parametrize("nearest", [None, 3])
def test_poor_conditioning_is_warned_of_and_a_nugget_cures_it(engine, nearest):
    sources, values = [[0, 0], [0.01, 0], [400, 300], [900, 0]], [1, 2, 3, 4]
    for nugget in 0, 0.01:
        log = Recorder()
        krige(one(2, 1000, nugget=nugget), sources, values, nearest=nearest, monitor=log)
        assert ("poorly conditioned" in log.warned and "nugget" in log.warned) == (nugget == 0)


@SEARCHES
def test_an_invalid_hole_effect_warns_and_leaves_negative_variances_empty(engine, nearest):
    log = Recorder()
    values, variances = krige(
        one(Model.HOLE_EFFECT, 150, nugget=0.01), nearest=nearest, monitor=log
    )
    assert "not a valid covariance" in log.warned
    assert np.isfinite(values).all()
    assert np.isnan(variances).any()
    assert not (variances < 0).any()


def test_a_spike_stays_positive_in_logs_and_is_reported_otherwise():
    sources = np.vstack([SOURCES, SOURCES[0] + [[5, 0], [0, 5], [-6, -4]]])
    values, cells = np.r_[1e4, np.ones(42)], cell_centres(50, 50, 20)
    assert krige(one(1, 500), sources, values, cells, log=True)[0].min() > 0
    log = Recorder()
    assert krige(one(1, 500), sources, values, cells, monitor=log)[0].min() < 0
    assert "leave the range of the data" in log.warned


def test_100_000_points_work_locally_and_are_refused_at_once_otherwise():
    sources = scatter(100_000)[0]
    plane = sources @ [0.01, 0.02]
    assert_allclose(
        krige(one(0, 300), sources, plane, nearest=16)[0], TARGETS @ [0.01, 0.02], atol=0.03
    )
    with pytest.raises(InputError, match=r"100,000 points.*largest number of points"):
        krige(one(0, 300), sources, plane)
    with pytest.raises(InputError, match="limit is 1,000"):
        interpolate(Points(sources, plane), TARGETS, Kriging(one(0, 300), Search(radius=200)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: one(0, 0), "range is 0"),
        (lambda: one(0, np.array([5, -3])), "-3 at target 2"),
        (lambda: one(0, float("nan")), "range is nan"),
        (lambda: one(0, 1, -1), "sill is -1"),
        (lambda: one(0, 1, 0), "zero everywhere"),
        (lambda: one(Model.POWER, exponent=2), "below 2"),
        (lambda: one(Model.DAMPED_HOLE_EFFECT, 1), "damping distance"),
        (lambda: Anisotropy(0), "anisotropy is 0"),
        (lambda: Search(min_points=5, max_points=3), "at least 5"),
        (lambda: Kriging(one(Model.POWER), simple=True), "power model has none"),
        (lambda: Kriging(mean=3.0), "Choose simple kriging"),
        (lambda: Kriging(simple=True, log=True, mean=0.0), "mean is 0"),
    ],
)
def test_impossible_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
