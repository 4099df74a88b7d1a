import numpy as np
import pytest
from numpy.testing import assert_allclose
from pykrige import OrdinaryKriging, OrdinaryKriging3D, UniversalKriging

from aquikrig.core import Anisotropy, Component, Kriging, Points, Search, Variogram, interpolate
from aquikrig.core.waterlevels.design import Design, Measurements
from aquikrig.core.waterlevels.drift import Drift, Polynomial
from aquikrig.core.waterlevels.surface import Surface

from support import Recorder, scatter


def ours(sources, values, targets, part, most=0):
    method = Kriging(Variogram((part,), 0.1), Search(max_points=most))
    result = interpolate(
        Points(sources, values), targets, method, variance=True, monitor=Recorder()
    )
    return result.values, result.variances


# PyKrige's Gaussian is exp(-(7h / 4r)²), and its angle runs anticlockwise from east.
@pytest.mark.parametrize(
    ("name", "model", "parameters"),
    [
        ("exponential", 0, {"psill": 2, "range": 400}),
        ("spherical", 1, {"psill": 2, "range": 400}),
        ("gaussian", 2, {"psill": 2, "range": 400 * 7 / 4 / np.sqrt(3)}),
        ("power", 3, {"scale": 2, "exponent": 0.8}),
    ],
)
@pytest.mark.parametrize(("most", "ratio"), [(0, 2.5), (10, 1)])
def test_2d(engine, name, model, parameters, most, ratio):
    (sources, values), targets = scatter(50), scatter(80, 1)[0]
    peer = OrdinaryKriging(
        *sources.T,
        values,
        name,
        {**parameters, "nugget": 0.1},
        anisotropy_scaling=ratio,
        anisotropy_angle=60,
    )
    expected = peer.execute("points", *targets.T, backend="loop", n_closest_points=most or None)
    part = Component(model, 400, 2, Anisotropy(ratio, 30), exponent=0.8)
    assert_allclose(ours(sources, values, targets, part, most), expected, rtol=1e-9)


def test_3d(engine):
    (sources, values), targets = scatter(50, 0, 3), scatter(80, 1, 3)[0]
    shape = {"anisotropy_scaling_y": 2, "anisotropy_scaling_z": 4, "anisotropy_angle_z": 60}
    peer = OrdinaryKriging3D(
        *sources.T, values, "exponential", {"psill": 2, "range": 900, "nugget": 0.1}, **shape
    )
    part = Component(0, 900, 2, Anisotropy(2, 30, 4))
    assert_allclose(
        ours(sources, values, targets, part), peer.execute("points", *targets.T), rtol=1e-9
    )


def test_universal_kriging_with_a_linear_drift(engine):
    (sources, values), targets = scatter(50), scatter(80, 1)[0]
    parameters = {"psill": 2, "range": 400, "nugget": 0.1}
    peer = UniversalKriging(
        *sources.T,
        values,
        "spherical",
        parameters,
        drift_terms=["regional_linear"],
        anisotropy_scaling=2.5,
        anisotropy_angle=60,
    )
    design = Design(Measurements(Points(sources, values)), Drift(Polynomial.LINEAR), Recorder())
    surface = Surface(
        design, Variogram((Component(1, 400, 2, Anisotropy(2.5, 30)),), 0.1), Search(), Recorder()
    )
    assert_allclose(
        surface.predict(0, targets, variance=True)[:2],
        peer.execute("points", *targets.T),
        rtol=1e-9,
    )
