import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import Anisotropy, InverseDistance, Points, Search, Weighting, interpolate

from support import Recorder, lags, scatter

SOURCES, VALUES = scatter(30)
TARGETS = scatter(41, seed=1)[0]


def weigh(sources=SOURCES, values=VALUES, targets=TARGETS, factors=None, **settings):
    method = InverseDistance(**settings)
    return interpolate(
        Points(sources, values), targets, method, monitor=Recorder(), _on_factors=factors
    ).values


@pytest.mark.parametrize("with_factors", [False, True])
@pytest.mark.parametrize("ratio", [1, 3])
@pytest.mark.parametrize("power", [0, 1, 2, 2.5, 3, 6, 40])
def test_inverse_power(engine, power, ratio, with_factors):
    weights = lags(TARGETS, SOURCES, ratio, 40) ** -float(power)
    ours = weigh(
        power=power,
        anisotropy=Anisotropy(ratio, 40),
        log=True,
        factors=[].append if with_factors else None,
    )
    assert_allclose(ours, np.exp(weights @ np.log(VALUES) / weights.sum(axis=1)), rtol=1e-11)


def test_settings_that_vary_in_three_dimensions(engine):
    sources, targets = scatter(30, 0, 3)[0], scatter(41, 1, 3)[0]
    powers, vertical = np.linspace(1, 3, 41), np.linspace(1, 20, 41)
    squares = np.square(targets[:, None] - sources)
    weights = (squares[..., :2].sum(axis=2) + vertical[:, None] ** 2 * squares[..., 2]) ** (
        -powers[:, None] / 2
    )
    ours = weigh(
        sources, VALUES, targets, power=powers, anisotropy=Anisotropy(vertical_ratio=vertical)
    )
    assert_allclose(ours, weights @ VALUES / weights.sum(axis=1), rtol=1e-11)


@pytest.mark.parametrize("weighting", Weighting)
@pytest.mark.parametrize("most", [0, 5])
@pytest.mark.parametrize("power", [0.5, 2])
def test_exact_at_the_data(engine, weighting, most, power):
    assert_allclose(
        weigh(targets=SOURCES, weighting=weighting, power=power, search=Search(max_points=most)),
        VALUES,
        1e-13,
    )


def test_modified_shepard_by_hand(engine):
    # R = 4, so the weights are (3/4)², (2/8)² and 0.
    ours = weigh(
        [[1, 0], [0, 2], [-4, 0], [9, 9]],
        [10, 20, 30, 40],
        [[0, 0]],
        weighting=1,
        search=Search(max_points=3),
    )
    assert ours == pytest.approx(11)


@pytest.mark.parametrize(("most", "expected"), [(2, 15), (1, 20)])
def test_modified_shepard_weighs_equally_where_its_formula_gives_nothing(engine, most, expected):
    ours = weigh(
        [[1, 0], [-1, 0], [5, 5]],
        [10, 20, 90],
        [[0, 0]],
        weighting=1,
        search=Search(max_points=most),
    )
    assert ours == pytest.approx(expected)


@pytest.mark.parametrize("ratio", [1.0, 5.0, np.full(41, 5.0)])
def test_nearest_neighbour_goes_by_the_stretched_distance(engine, ratio):
    expected = VALUES[lags(TARGETS, SOURCES, np.max(ratio), 30).argmin(axis=1)]
    assert_array_equal(weigh(weighting=2, anisotropy=Anisotropy(ratio, 30)), expected)


@pytest.mark.parametrize("weighting", Weighting)
def test_targets_with_too_few_points_stay_empty(engine, weighting):
    ours = weigh(weighting=weighting, search=Search(150, min_points=2))
    assert_array_equal(np.isnan(ours), (lags(TARGETS, SOURCES) <= 150).sum(axis=1) < 2)
