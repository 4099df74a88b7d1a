import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from aquikrig.core import Model
from aquikrig.core.geostats.variograms.fitting import (
    NothingToFitError,
    PartialVariogram,
    fit_variogram,
)
from aquikrig.core.geostats.variograms.regression import Sample
from aquikrig.core.geostats.variograms.variography import LagClasses, experimental_variogram

from hydraulics import random_field
from support import Recorder, cell_centres, lags, scatter, variogram


def sample(places, values, linear=False, errors=0.0):
    trend = (places - places.mean(axis=0)) / np.ptp(places) if linear else places[:, :0]
    design = np.column_stack([np.ones(len(places)), trend])
    return Sample(places, values, np.full(len(places), errors), design, design.shape[1])


def fields(gamma, total_sill, count, size=150, seed=0):
    layouts = [scatter(size, 100 * seed + n)[0] for n in range(count)]
    return [
        sample(places, random_field(places, gamma, total_sill, 7000 + 100 * seed + n))
        for n, places in enumerate(layouts)
    ]


def fitted(samples, log=None, **unknowns):
    result = fit_variogram(samples, PartialVariogram(**unknowns), log or Recorder())
    return result.components[0], result.nugget


def test_the_fit_maximises_the_likelihood_of_the_error_contrasts():
    places = scatter(200)[0]
    data = sample(
        places,
        places @ [0.02, 0] + random_field(places, variogram(0, 500, 2, 0.6), 2.6, 2),
        linear=True,
    )
    contrasts = null_space(data.design.T)

    def cost(logs):
        reach, sill, nugget = np.exp(logs)
        matrix = (
            contrasts.T
            @ (sill + nugget - variogram(0, reach, sill, nugget)(places, places))
            @ contrasts
        )
        return -multivariate_normal.logpdf(contrasts.T @ data.values, cov=matrix)

    part, nugget = fitted([data])
    assert_allclose(
        [part.range, part.sill, nugget], np.exp(minimize(cost, np.log([500, 2, 0.6])).x), rtol=0.01
    )


@pytest.mark.parametrize("model", [0, 1, 2])
def test_known_variograms_come_back(model):
    # Over other seeds the errors have standard deviations of at most 15 %, 11 % and 22 %.
    part, nugget = fitted(fields(variogram(model, 300, 2, 0.4), 2.4, 8), model=Model(model))
    assert_allclose([part.range, part.sill, nugget], [300, 2, 0.4], rtol=0.3)


def test_anisotropy_comes_back():
    part, nugget = fitted(fields(variogram(0, 500, 1, 0, 3, 120), 1, 4), anisotropy=None)
    assert_allclose([part.range, part.anisotropy.ratio, part.sill], [500, 3, 1], rtol=0.25)
    assert (part.anisotropy.bearing, nugget) == (pytest.approx(120, abs=6), 0)


def test_a_power_model_comes_back():
    def gamma(first, second):  # The increments from the origin, made to look like a variogram.
        own = [np.linalg.norm(places, axis=1) ** 1.2 for places in (first, second)]
        return -0.01 * (own[0][:, None] + own[1] - lags(first, second) ** 1.2)

    part, _ = fitted(fields(gamma, 0, 5), model=Model.POWER)
    assert part.exponent == pytest.approx(1.2, abs=0.12)
    assert part.sill * 50**part.exponent == pytest.approx(0.01 * 50**1.2, rel=0.15)


@pytest.mark.parametrize(("length", "size", "shift"), [(1e-5, 1e-6, 0), (1e3, 1e8, 7e9)])
def test_the_fit_is_the_same_at_any_scale(length, size, shift):
    (data,) = fields(variogram(0, 400, 1, 0.3), 1.3, 1)
    (first, nugget), (second, scaled) = (
        fitted([data]),
        fitted([sample(data.places * length + shift, data.values * size)]),
    )
    assert_allclose(
        [second.range / length, second.sill / size**2, scaled / size**2],
        [first.range, first.sill, nugget],
        rtol=1e-3,
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_steep_plane_with_noise_leaves_the_variance_of_the_noise(seed):
    places = scatter(200, seed)[0]
    part, nugget = fitted(
        [
            sample(
                places,
                places @ [3, 1] + np.random.default_rng(seed + 50).normal(0, 0.1, 200),
                linear=True,
            )
        ]
    )
    assert part.sill + nugget == pytest.approx(0.01, rel=0.3)


def test_what_is_given_is_kept_and_known_errors_are_not_taken_for_a_nugget():
    noisy = fields(variogram(0, 300, 2, 1), 3, 4)
    part, nugget = fitted(noisy, sill=2.0, nugget=1.0)
    assert (part.sill, nugget, part.range) == (2, 1, pytest.approx(300, rel=0.3))
    assert fitted(noisy)[1] > 0.6
    assert fitted([sample(each.places, each.values, errors=1.0) for each in noisy])[1] < 0.3


def test_large_data_are_fitted_in_blocks_and_the_log_says_so():
    log = Recorder()
    part, nugget = fitted(
        fields(variogram(1, 150, 2, 0.4), 2.4, 1, size=1200), log, model=Model.SPHERICAL
    )
    assert_allclose([part.range, part.sill, nugget], [150, 2, 0.4], rtol=0.3)
    assert "of the 1,200 points" in "".join(log.notes)


@pytest.mark.parametrize(
    ("values", "message"), [(np.full(9, 3.3), "nothing to fit"), (np.arange(3.0), "too few points")]
)
def test_nothing_to_fit(values, message):
    with pytest.raises(NothingToFitError, match=message):
        fitted([sample(scatter(len(values))[0], values)])


def test_the_experimental_variogram_of_a_ramp_by_hand():
    places = cell_centres(3, 3, 10)
    result = experimental_variogram(
        [(places, places[:, 0]), (places + 5, places[:, 0] + 99)], LagClasses(2, 20), Recorder()
    )
    assert_allclose(result.by_direction[90], [[10, 20], [50, 200], [12, 6]])
    assert_allclose(result.by_direction[0], [[10, 20], [0, 0], [12, 6]])
    assert_allclose(result.by_direction[45], [[200**0.5], [50], [8]])
    assert_array_equal(result.overall.pairs, [24, 28])
    assert_array_equal(result.by_sample[1].pairs, [12, 14])
    assert_array_equal(result.variogram_map.reshape(5, 5)[2], [200, 50, np.nan, 50, 200])


@pytest.mark.slow
@pytest.mark.parametrize("model", [0, 1, 2])
def test_the_fit_is_unbiased_over_many_fields(model):
    found = [
        fitted(fields(variogram(model, 300, 2, 0.4), 2.4, 8, seed=seed), model=Model(model))
        for seed in range(1, 13)
    ]
    logs = np.log([[part.range / 300, part.sill / 2, nugget / 0.4] for part, nugget in found])
    assert (np.abs(logs.mean(axis=0)) < 3.5 * logs.std(axis=0, ddof=1) / np.sqrt(12)).all()
