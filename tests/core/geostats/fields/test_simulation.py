import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import Anisotropy, Component, InputError, Points, Search, Variogram
from aquikrig.core.bores.wells import Wells
from aquikrig.core.geometry.raster_grid import RasterGrid
from aquikrig.core.geostats.fields.random_field import RandomField
from aquikrig.core.waterlevels.design import Design, Measurements
from aquikrig.core.waterlevels.drift import Drift, DriftKind, DriftTerm
from aquikrig.core.waterlevels.elements import WellCones
from aquikrig.core.waterlevels.realisations import Realisations
from aquikrig.core.waterlevels.surface import Surface

import hydraulics
from support import SHAPES, Recorder, lags, scatter, variogram

GRID = RasterGrid.covering((0, 0, 1000, 1000), 125)
SHAPE = Anisotropy(3, 30)


def field(part, seed):
    return RandomField(Variogram((part,)), 2, 1500, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("part", "formula"),
    [
        *(
            (Component(model, 400, 2, SHAPE), lambda h, model=model: 2 * SHAPES[model](h / 400))
            for model in range(3)
        ),
        (Component(0, 40_000, 2, SHAPE), lambda h: 2 * SHAPES[0](h / 40_000)),
        (Component(3, None, 2, SHAPE, 0.2), lambda h: 2 * h**0.2),
        (Component(3, None, 2, SHAPE, 1.9), lambda h: 2 * h**1.9),
        (
            Component(5, 400, 2, SHAPE, damping=200),
            lambda h: 2 - 2 * np.exp(-3 * h / 200) * np.cos(np.pi * h / 400),
        ),
    ],
)
def test_fields_have_their_variogram_at_every_lag_and_direction(part, formula):
    places = np.array([[0, 0], [5, 0], [0, 20], [50, 87], [87, -50], [0, 300], [1000, 1000.0]])
    values = np.array([field(part, seed).values_at(places, Recorder()) for seed in range(1500)])
    found = np.square(values[:, 1:] - values[:, :1]).mean(axis=0) / 2
    assert_allclose(
        found, formula(lags(places[1:], places[:1], 3, 30)[:, 0]), rtol=4 * np.sqrt(2 / 1500)
    )


def test_a_rotated_grid_reads_the_same_field_as_its_points():
    grid, one = (
        RasterGrid(1030, 3, (7, 0.8, 30, 900, 0.6, -40)),
        field(Component(0, 400, 2, SHAPE), 0),
    )
    assert_allclose(
        one.values_on(grid, Recorder()),
        one.values_at(grid[np.arange(len(grid))], Recorder()),
        atol=1e-9,
    )


def test_an_invalid_model_is_refused():
    with pytest.raises(InputError, match="cannot be simulated"):
        field(Component(4, 400), 0)


@pytest.mark.parametrize("count", [500, pytest.param(5000, marks=pytest.mark.slow)])
def test_realisations_honour_the_data_and_have_the_kriged_mean_and_variance(count):
    cells, pump = GRID[np.arange(64)], np.array([[420.0, 610.0]])
    (places, values), errors = scatter(12), np.r_[0, 0.5, np.zeros(10)]
    places[0] = cells[9]
    drift = Drift(1, [DriftTerm(DriftKind.WELLS, "", WellCones(Wells(pump, np.array([100.0]))))])
    design = Design(Measurements(Points(places, values), errors), drift, Recorder())
    surface = Surface(design, Variogram((Component(0, 500, 1, SHAPE),), 0.2), Search(), Recorder())
    realisation = Realisations(surface, GRID, GRID.corners(), 7, Recorder())
    heads = np.array([realisation(number, Recorder())[1][0] for number in range(count)])

    def columns(at):
        return np.column_stack([np.ones(len(at)), at / 1000, hydraulics.well(at, pump, 1)])

    mean, variance = hydraulics.universal_kriging(
        variogram(0, 500, 1, 0.2, 3, 30),
        places,
        values,
        columns(places),
        cells,
        columns(cells),
        errors**2,
    )
    assert_allclose(heads[:, 9], values[0], rtol=1e-9)
    assert (np.abs(heads.mean(axis=0) - mean) <= 4 * np.sqrt(np.abs(variance) / count) + 1e-9).all()
    assert_allclose(heads.var(axis=0), variance, rtol=4.5 * np.sqrt(2 / count), atol=1e-9)
    assert_array_equal(realisation(3, Recorder())[1][0], heads[3])
