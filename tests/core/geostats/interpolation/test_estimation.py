import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import (
    CancelledError,
    Component,
    InputError,
    InverseDistance,
    Kriging,
    Limits,
    Points,
    Search,
    Variogram,
    interpolate,
)

from support import Recorder, cell_centres, ordinary_kriging, scatter, variogram

KRIGING = Kriging(Variogram((Component(range=400.0),)))
SOURCES, VALUES = scatter(30)
TARGETS = scatter(25, seed=1)[0]


def test_any_number_of_zones_each_with_its_own_method():
    sources, values = scatter(150)
    zones, target_zones = np.arange(150) % 25 + 1, np.arange(25, 0, -1)
    methods = {zone: Kriging(Variogram((Component(range=40.0 * zone),))) for zone in range(1, 26)}
    ours = interpolate(
        Points(sources, values, zones), TARGETS, methods, zones=target_zones, monitor=Recorder()
    )
    for value, target, zone in zip(ours.values, TARGETS, target_zones):
        expected = ordinary_kriging(
            sources[zones == zone], values[zones == zone], [target], variogram(0, 40 * zone)
        )
        assert value == pytest.approx(expected[0, 0])


@pytest.mark.parametrize(
    ("own", "expected"), [(["a", "b"], [1, 2, np.nan, np.nan]), (["a", 0], [1, np.nan, 2, np.nan])]
)
def test_zone_0_is_empty_unless_it_has_points(own, expected):
    zones = ["a", "b" if "b" in own else None, 0, None]
    points = Points([[0, 0], [1, 1]], [1, 2], own)
    result = interpolate(points, TARGETS[:4], KRIGING, zones=zones, limits=Limits(fill=-9))
    assert_allclose(result.values, expected)


def test_coincident_points_are_averaged_and_keep_their_numbers_in_the_factors(engine):
    sources = np.array([[0, 0], [50, 50], [100, 0], [0, 1e-12], [30, 80]])
    points, log, blocks = Points(sources, [10, np.nan, 20, 12, 5], names=[*"ABCDE"]), Recorder(), []
    result = interpolate(points, TARGETS, KRIGING, monitor=log, _on_factors=blocks.append)
    expected = ordinary_kriging(
        sources[[0, 2, 4]], np.array([11, 20, 5]), TARGETS, variogram(0, 400)
    )[0]
    assert_allclose(result.values, expected)
    assert_allclose(blocks[0].apply(points.values), expected)
    assert "averaged: (A, D)" in log.warned
    assert "Skipped 1 row with no value or place: B." in log.notes


def test_points_at_one_spot_in_different_zones_are_not_merged():
    points = Points([[0, 0], [0, 0]], [1, 2], [1, 2])
    assert_allclose(interpolate(points, TARGETS[:2], KRIGING, zones=[1, 2]).values, [1, 2])


def test_limits_and_fill():
    method, log = InverseDistance(search=Search(radius=2)), Recorder()
    points = Points([[0, 0], [10, 0], [20, 0]], [1, 5, 9])
    result = interpolate(
        points, [[0, 1], [10, 1], [20, 1], [5, 0]], method, limits=Limits(2, 8, -1), monitor=log
    )
    assert_array_equal(result.values, [2, 5, 8, -1])
    assert "1 of 4 targets" in log.warned


def test_a_target_without_its_setting_is_left_empty_and_counted():
    ranges, log = np.where(np.arange(25) < 3, np.nan, 400), Recorder()
    result = interpolate(
        Points(SOURCES, VALUES),
        TARGETS,
        Kriging(Variogram((Component(range=ranges),))),
        monitor=log,
    )
    assert_array_equal(np.isnan(result.values), np.isnan(ranges))
    assert "Left 3 targets empty" in log.warned


@pytest.mark.parametrize(
    ("points", "method", "zones", "message"),
    [
        (Points(np.ones((3, 2)), [1, 2, 3]), KRIGING, None, "too few distinct locations"),
        (Points(SOURCES[:2], [np.nan, np.nan]), KRIGING, None, "No point has both"),
        (Points(SOURCES[:2], [1, 0], names=["A", "B"]), Kriging(log=True), None, r"B \(0\)"),
        (
            Points(SOURCES[:2], [1, 2], [1, 1]),
            KRIGING,
            [1] * 24 + [7],
            "no points with a value in zone 7",
        ),
        (Points(SOURCES[:2], [1, 2], [1, 1]), {2: KRIGING}, [1] * 25, "Zone 1 has no variogram"),
        (Points(SOURCES[:2], [1, 2], [1, 1]), KRIGING, [None] * 25, "No target can be estimated"),
        (Points(SOURCES[:2], [1, 2], [1, 1]), KRIGING, None, "both the points and the targets"),
        (
            Points(SOURCES, VALUES),
            Kriging(search=Search(radius=0.01)),
            None,
            "too few points at every target",
        ),
        (
            Points(SOURCES, VALUES),
            Kriging(KRIGING.variogram, Search(min_points=31)),
            None,
            "too few points",
        ),
    ],
)
def test_bad_input(points, method, zones, message):
    with pytest.raises(InputError, match=message):
        interpolate(points, TARGETS, method, zones=zones, monitor=Recorder())


def test_a_million_cells_show_progress_and_can_be_cancelled():
    class Impatient(Recorder):
        def cancelled(self):
            return len(self.fractions) >= 3

    log = Impatient()
    with pytest.raises(CancelledError):
        interpolate(Points(*scatter(100)), cell_centres(1000, 1000, 1), KRIGING, monitor=log)
    assert 0 < log.fractions[0] < log.fractions[-1] < 0.1
