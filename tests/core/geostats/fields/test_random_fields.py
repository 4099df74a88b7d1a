import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import Anisotropy, Component, Variogram
from aquikrig.core.geometry.locations import StackedLocations
from aquikrig.core.geometry.raster_grid import RasterGrid
from aquikrig.core.geostats.fields.ensemble import QuantileHistograms, RunningMoments
from aquikrig.core.geostats.fields.simulation import FieldModel, random_fields
from aquikrig.core.pestutils import PestUtilsLib, PestUtilsLibError

from support import SHAPES, Recorder, lags, scatter

LIBRARY = PestUtilsLib(logger_level="ERROR")
STAR = np.array([[0, 0], [0, 20], [20, 0], [50, 87], [87, -50], [0, 300.0]])


def fields(part, targets, count, seed=0, nugget=0.0, **settings):
    model = FieldModel(Variogram((part,), nugget), **{"mean": 0.0, **settings})
    return random_fields(model, targets, 1000.0, count, seed, Recorder())


def semivariances(values):
    return np.square(values[:, 1:] - values[:, :1]).mean(axis=0) / 2


@pytest.mark.parametrize("model", range(3))
def test_one_large_field_has_its_variogram_and_does_not_wrap_round(model):
    (field,) = fields(
        Component(model, 12, 2, Anisotropy(2, 90)), RasterGrid.covering((0, 0, 700, 700), 1), 1
    )
    field = field.reshape(700, 700)
    for lag in 1, 3, 8, 30:
        for own, reach in (field.T, 12), (field, 6):
            found = np.square(own[lag:] - own[:-lag]).mean() / 2
            assert found == pytest.approx(2 * SHAPES[model](np.array(lag / reach)), rel=0.06)
    assert abs(np.corrcoef(field[0], field[-1])[0, 1]) < 0.4
    assert np.mean(field**4) / field.var() ** 2 == pytest.approx(3, abs=0.1)


def test_mean_sill_nugget_and_vertical_range_in_3d():
    targets = StackedLocations(RasterGrid.covering((0, 0, 2, 1), 1), [0, 5])
    part, mean, sill = (
        Component(0, 300, 1, Anisotropy(vertical_ratio=20)),
        np.array([1, 10, 1, 10.0]),
        np.array([1, 4, 1, 4.0]),
    )
    values = np.log10(
        fields(part, targets, 1500, nugget=0.5, mean=mean, log=True, sill_factor=sill)
    )
    assert_allclose(values.mean(axis=0), [0, 1, 0, 1], atol=0.22)
    assert_allclose(values.var(axis=0), sill + 0.5, rtol=0.15)
    assert np.cov(values.T)[0, 2] == pytest.approx(np.exp(-1), abs=0.16)


@pytest.mark.parametrize("count", [400, pytest.param(4000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("model", range(3))
def test_each_place_has_its_own_range_and_bearing(model, count):
    own = [(400, 3, 30), (60, 1, 0), (2000, 8, 120)]
    reach, ratio, bearing = np.repeat(own, len(STAR), axis=0).T.astype(float)
    places = np.vstack([STAR + 5000 * n for n in range(3)]) + 4e6
    values = fields(Component(model, reach, 2, Anisotropy(ratio, bearing)), places, count)
    tolerance = 4 * np.sqrt(2 / count)
    assert_allclose(values.var(axis=0), 2, rtol=tolerance)
    for star, (reach, ratio, bearing) in zip(np.split(values, 3, axis=1), own):
        expected = 2 * SHAPES[model](lags(STAR[1:], STAR[:1], ratio, bearing)[:, 0] / reach)
        assert_allclose(semivariances(star), expected, rtol=tolerance)


@pytest.mark.parametrize("model", range(3))
@pytest.mark.parametrize("reach", [300.0, np.linspace(100, 500, 50)])
def test_a_realisation_depends_on_nothing_but_its_seed_and_number(monkeypatch, model, reach):
    part, places = Component(model, reach), scatter(50)[0]
    many = fields(part, places, 5, nugget=0.1)
    monkeypatch.setenv("AQUIKRIG_THREADS", "1")
    assert_array_equal(fields(part, places, 2, nugget=0.1), many[:2])
    assert np.abs(fields(part, places, 1, seed=1, nugget=0.1)[0] - many).max(axis=1).min() > 1
    monkeypatch.setenv("AQUIKRIG_NO_NUMBA", "1")
    assert_allclose(fields(part, places, 2, nugget=0.1), many[:2], atol=1e-7)


@pytest.mark.parametrize("count", [1, 7, 500])
def test_running_summaries_equal_those_of_the_members(count):
    members = 3 + np.random.default_rng(0).standard_normal((count, 4)) * [1, 100, 1e-3, 0]
    moments, histograms = (
        RunningMoments(4),
        QuantileHistograms(np.full(4, 3.0), np.array([1, 100, 1e-3, 0])),
    )
    for member in members:
        moments.add(member), histograms.add(member)
    assert_allclose(moments.mean, members.mean(axis=0))
    assert_allclose(moments.standard_deviation, members.std(axis=0, ddof=min(count - 1, 1)))
    for share in 0, 0.1, 0.5, 0.975, 1:
        errors = np.abs(histograms.quantile(share) - np.quantile(members, share, axis=0))
        assert (errors <= [0.1, 10, 1e-4, 0]).all()


WINDOWS = {
    "spher": lambda r: np.where(r < 1, 1 - 1.5 * r + 0.5 * r**3, 0),
    "exp": lambda r: np.exp(-r) * (r < np.log(1e5)),
    "gauss": lambda r: np.exp(-(r**2)) * (r**2 < np.log(1e5)),
    "pow": lambda r: np.maximum(1 - r**2.5, 0),
}


@pytest.mark.parametrize("kind", WINDOWS)
def test_moving_averages_are_the_sums_that_pest_defines(engine, kind):
    (places, area), active = scatter(301), np.arange(301) % 7
    reach, bearing = 30 + places[:, 0] / 10, places[:, 1] / 10
    LIBRARY.initialize_randgen(4)
    arguments = (
        *places.T,
        area,
        active,
        5.0,
        area,
        reach * np.sign(active),
        2.0,
        bearing,
        "log",
        kind,
        2.5,
    )
    found = np.hstack([LIBRARY.fieldgen2d_sva(*arguments, count) for count in (1, 2)])
    noise = np.random.default_rng(4).standard_normal((3, 301)).T
    distances = np.vstack([lags(at[None], places, 2, angle) for at, angle in zip(places, bearing)])
    weights = WINDOWS[kind](distances / reach[:, None]) * area * (active > 0)
    expected = (
        weights @ noise * np.sqrt(area / np.maximum(np.square(weights).sum(axis=1), 1e-99))[:, None]
    )
    assert_allclose(found, 5 * 10**expected * (active > 0)[:, None], rtol=1e-10)


def test_the_spherical_window_ends_at_its_range_and_fields_need_a_seed():
    arguments = [0, 0.99], [0, 0.99], 1, 1, 0, 1, 1, 1, 0, "none", "spher", 2, 4000
    LIBRARY.initialize_randgen(1)
    assert abs(np.corrcoef(LIBRARY.fieldgen2d_sva(*arguments))[0, 1]) < 0.06
    LIBRARY.free_all_memory()
    with pytest.raises(PestUtilsLibError, match="initialize_randgen"):
        LIBRARY.fieldgen2d_sva(*arguments)
