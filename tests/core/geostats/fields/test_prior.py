import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import Anisotropy, Component, InputError, Points, Variogram
from aquikrig.core.geostats.fields.prior import PriorVariogram, covariance_matrix, random_values
from aquikrig.core.pestutils import PestUtilsLib, PestUtilsLibError

from support import SHAPES, Recorder, scatter, variogram

LIBRARY = PestUtilsLib(logger_level="ERROR")


@pytest.mark.parametrize("model", range(3))
def test_a_stationary_matrix_is_the_sill_less_the_variogram_within_zones(model):
    places, zones = scatter(40)[0] + 4e6, np.arange(40) % 12
    prior = PriorVariogram(Variogram((Component(model, 700, 2, Anisotropy(3, 30)),), 0.5))
    found = covariance_matrix(Points(places, zones, zones.tolist()), prior, Recorder())
    expected = 2.5 - variogram(model, 700, 2, 0.5, 3, 30)(places, places)
    assert_allclose(found, expected * (zones == zones[:, None]), atol=1e-13)


@pytest.mark.parametrize("model", [0, 2])
def test_two_points_follow_paciorek_and_schervish(model):
    """Ranges of 100 by 50 to the north, and of 300 by 100 to the east."""
    part = Component(
        model, np.array([100.0, 300]), 1, Anisotropy(np.array([2.0, 3]), np.array([0.0, 90]))
    )
    prior = PriorVariogram(Variogram((part,)), np.array([4.0, 9]))
    found = covariance_matrix(Points([[0, 0], [30, 40]], [0, 0]), prior, Recorder())
    east, north = (50**2 + 300**2) / 2, 100**2
    scale = np.sqrt(50 * 100 * 300 * 100 / (east * north))
    lag = np.sqrt(30**2 / east + 40**2 / north)
    assert found[0, 1] == pytest.approx(6 * scale * (1 - SHAPES[model](lag)))


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("model", range(3))
def test_varying_settings_give_a_valid_matrix_with_exact_variances(model, dimensions):
    random, places = np.random.default_rng(model), scatter(300, 1, dimensions)[0]
    reach, ratio, bearing, sill, nugget = random.uniform(
        (50, 1, 0, 1, 0), (2000, 8, 90, 3, 1e-9), (300, 5)
    ).T
    part = Component(model, reach, 1, Anisotropy(ratio, bearing, ratio[::-1], bearing / 3, 10))
    matrix = covariance_matrix(
        Points(places, reach), PriorVariogram(Variogram((part,)), sill, nugget), Recorder()
    )
    assert_array_equal(matrix.diagonal(), sill + nugget)
    assert_array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-13


def test_a_spherical_matrix_that_needs_it_is_repaired_with_a_warning():
    places, log = scatter(600)[0], Recorder()
    prior = PriorVariogram(
        Variogram((Component(1, np.random.default_rng(1).uniform(500, 1000, 600), 2),))
    )
    matrix = covariance_matrix(Points(places, places[:, 0]), prior, log)
    assert "negative eigenvalues were clipped" in log.warned
    assert np.linalg.eigvalsh(matrix)[0] > -1e-13
    assert (matrix.diagonal() == 2).all()


def test_an_empty_range_is_three_times_the_spacing():
    places = np.column_stack([np.arange(5) * 20.0, np.zeros(5)])
    matrix = covariance_matrix(Points(places, np.zeros(5)), PriorVariogram(Variogram()), Recorder())
    assert_allclose(matrix[0], np.exp(-np.arange(5)))


def test_draws_have_the_matrix_and_do_not_depend_on_their_number():
    matrix, means, logs = (
        np.array([[4, 0.6, 4], [0.6, 0.25, 0.6], [4, 0.6, 4]]),
        [1, 100, 3],
        np.array([0, 1, 0], bool),
    )
    values = random_values(matrix, means, logs, 4000, 5, Recorder())
    assert_array_equal(random_values(matrix, means, logs, 3, 5, Recorder()), values[:3])
    values[:, 1] = np.log10(values[:, 1])
    assert_allclose(values.mean(axis=0), [1, 2, 3], atol=4 * 2 / 4000**0.5)
    assert_allclose(np.cov(values.T), matrix, rtol=0.12)


def test_what_has_no_covariance_is_refused():
    with pytest.raises(PestUtilsLibError, match="power model has no sill"):
        LIBRARY.build_covar_matrix_2d([0, 10], [0, 0], 1, "pow", 0.5, 1, 2, 1, 0, 2)
    with pytest.raises(InputError, match="not a valid covariance"):
        covariance_matrix(
            Points([[0, 0]], [0]), PriorVariogram(Variogram((Component(4, 1),))), Recorder()
        )
    with pytest.raises(InputError, match="missing at row 2"):
        covariance_matrix(
            Points([[0, 0], [1, 1]], [0, 0]),
            PriorVariogram(Variogram(), np.array([1, np.nan])),
            Recorder(),
        )
    with pytest.raises(InputError, match="limit of 10,000"):
        covariance_matrix(Points(*scatter(10_001)), PriorVariogram(Variogram()), Recorder())
