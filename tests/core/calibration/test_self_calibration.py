import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares

from aquikrig.core import CancelledError, InputError, Points
from aquikrig.core.calibration.calibrated_ensemble import CalibratedEnsemble

from aquifers import avra_valley, calibrate, case, plain_heads, synthetic
from support import Recorder, cell_centres, lags, ordinary_kriging, variogram

THESIS = {"constraint_interval": 7, "head_limit": 50}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("boundaries", [False, True])
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))]
)
def test_avra_valley_beats_the_thesis(seed, boundaries):
    log, inputs = Recorder(), avra_valley()
    result = calibrate(*inputs, **THESIS, calibrate_boundaries=boundaries, seed=seed, log=log)
    assert result.ssr <= 250
    assert result.log_transmissivity.mean.std() <= 0.90
    assert "converge" not in log.warned
    assert result.ssr == pytest.approx(
        np.square(result.computed_after.mean - inputs[1].values).sum()
    )
    for each in result.boundaries():
        limit = 50 if each.kind == "fixed head" else 0.5 * abs(each.initial)
        assert abs(each.value - each.initial) <= limit * boundaries * (1 + 1e-12)


@pytest.mark.parametrize("masters", [0, 30])
def test_departures_stay_within_the_interval_and_measured_cells_are_kept(masters):
    flow, measured, points, model = avra_valley()
    result = calibrate(flow, measured, points, model, constraint_interval=3, master_points=masters)
    gamma = variogram(1, 24_350, 0.306, 0.056, 24_350 / 14_000, 135)
    kriged, variance = ordinary_kriging(
        points.coordinates, np.log(points.values), cell_centres(16, 16, 5280), gamma
    )
    assert (np.abs(result.log_transmissivity.mean - kriged) - 3 * variance).max() == pytest.approx(
        0, abs=1e-9
    )
    assert_array_equal(
        result.log_transmissivity.mean[flow.locate(points.coordinates)], np.log(points.values)
    )
    assert result.ssr_before == pytest.approx(3048, abs=0.5)
    assert result.ssr < 1162


def test_the_boundaries_alone_reach_the_recomputed_figure():
    result = calibrate(
        *avra_valley(), constraint_interval=0, calibrate_boundaries=True, head_limit=50
    )
    assert result.ssr == pytest.approx(1970, abs=1)


def test_it_finds_the_minimum_that_scipy_finds():
    (flow, measured, points, model), *_ = synthetic(7, 0, wells=10)
    result = calibrate(flow, measured, points, model, head_error=0.02, constraint_interval=100)
    centres, known = cell_centres(7, 7, 100), flow.locate(points.coordinates)
    free, seen = np.setdiff1d(np.arange(49), known), flow.locate(measured.places)
    covariance = 1e5 + 0.8 * np.exp(-3 * lags(centres, centres) / 350)  # 1e5: the mean is unknown
    cross = covariance[np.ix_(known, free)]
    errors = covariance[np.ix_(free, free)] - cross.T @ np.linalg.solve(
        covariance[np.ix_(known, known)], cross
    )

    def field(scores):
        return result.first_member.start + np.eye(49)[:, free] @ np.linalg.cholesky(errors) @ scores

    def residuals(scores):
        return np.r_[(plain_heads(field(scores), 7)[seen] - measured.values) / 0.02, scores]

    assert_allclose(
        result.log_transmissivity.mean, field(least_squares(residuals, np.zeros(41)).x), atol=0.01
    )


@pytest.mark.parametrize(("side", "masters"), [(14, 0), (24, 80)])
def test_calibration_comes_nearer_a_synthetic_truth(side, masters):
    before, after, log = [], [], Recorder()
    for seed in range(4):
        inputs, logs, true = synthetic(side, seed)
        result = calibrate(*inputs, head_error=0.02, master_points=masters, log=log)
        unseen = np.delete(np.arange(side**2), inputs[0].locate(inputs[1].places))
        for errors, field in (
            (before, result.first_member.start),
            (after, result.log_transmissivity.mean),
        ):
            errors.append([rms(field - logs), rms((plain_heads(field, side) - true)[unseen])])
    assert (np.mean(after, axis=0) < [0.9, 0.5] * np.mean(before, axis=0)).all()
    assert not log.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("side", "masters"), [(12, 0), (20, 100)])
def test_the_spread_covers_the_truth_about_as_often_as_it_should(side, masters):
    scores = []
    for seed in range(10):
        inputs, logs, _ = synthetic(side, seed, wells=20)
        result = calibrate(*inputs, count=24, head_error=0.02, master_points=masters, seed=seed)
        free = result.log_transmissivity.standard_deviation > 0
        scores += [
            *np.abs(result.log_transmissivity.mean - logs)[free]
            / result.log_transmissivity.standard_deviation[free]
        ]
    assert np.mean(np.less(scores, 1)) == pytest.approx(0.66, abs=0.06)  # Student's t
    assert np.mean(np.less(scores, 2)) == pytest.approx(0.94, abs=0.04)


def test_a_member_depends_only_on_the_seed_and_its_number(monkeypatch):
    inputs = synthetic(8, 0, wells=8)[0]
    three = calibrate(*inputs, count=3, master_points=20)
    monkeypatch.setenv("AQUIKRIG_THREADS", "1")
    assert_array_equal(calibrate(*inputs, count=2, master_points=20).members, three.members[:2])
    assert (
        rms(calibrate(*inputs, count=2, master_points=20, seed=1).members - three.members[:2]) > 0.1
    )
    assert_allclose(
        three.log_transmissivity.standard_deviation, three.members.std(axis=0, ddof=1), atol=1e-12
    )


def test_normal_scores_give_the_starts_the_measurements_histogram():
    flow, measured, points, model = synthetic(20, 0)[0]
    places = cell_centres(20, 20, 100)[::13]
    two_kinds = Points(places, np.where(np.arange(31) % 3, 10.0, 1000.0))
    starts = case(
        flow, measured, two_kinds, model, simulated=True, normal_score=True
    ).starting_fields
    fields = np.exp([starts(number, Recorder()) for number in range(10)])
    assert np.isclose(fields, 10).mean() + np.isclose(fields, 1000).mean() > 0.75
    assert (fields > 100).mean() == pytest.approx(11 / 31, abs=0.05)
    with pytest.raises(InputError, match="all alike"):
        case(flow, measured, replace(points, values=np.ones(8)), model, True, True)


def test_a_run_that_does_not_converge_gives_its_best_and_says_so():
    log = Recorder()
    result = calibrate(*avra_valley(), iterations=1, log=log)
    assert result.ssr < result.ssr_before
    assert "did not converge in 1 iteration" in log.warned


def test_cancelling_stops_within_an_iteration():
    log = Recorder()
    log.cancelled = lambda: len(log.fractions) >= 2
    with pytest.raises(CancelledError):
        calibrate(*avra_valley(), log=log)
    assert len(log.fractions) == 2


def test_memory_does_not_grow_with_the_members(monkeypatch):
    monkeypatch.setenv("AQUIKRIG_THREADS", "1")
    ready, held = case(*synthetic(60, 0)[0], simulated=True, iterations=0), []
    for count in 2, 2, 40:
        tracemalloc.start()
        result = CalibratedEnsemble(ready, count, False, None, Recorder())
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert held[2] - held[1] < 15 * result.log_transmissivity.mean.nbytes
