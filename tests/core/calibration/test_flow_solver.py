import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear
from scipy.special import exp1

from aquikrig.core import InputError
from aquikrig.core.calibration.bounded_quadratic import bounded_minimum
from aquikrig.core.calibration.flow_solver import FlowSolver

from aquifers import avra_valley, heads, model, stress
from support import Recorder, cell_centres


def solved(flow, measured, transmissivity):
    solver = FlowSolver(flow, measured, Recorder())
    solution = solver.solve(
        np.log(np.full(solver.cell_count, transmissivity)),
        np.zeros(solver.boundary_groups.max() + 1),
        Recorder(),
    )
    inflow, outflow = sum(solver.balance(solution).values())
    assert inflow == pytest.approx(outflow, rel=1e-10)
    return solution.computed_heads


def test_strips_in_series_and_side_by_side():
    west, east = stress([(5, 0), (5, 20)], 1000), stress([(105, 0), (105, 20)], 6)
    found = solved(
        model(11, 2, 10, [west], [east]),
        heads([(45, 5), (105, 15)]),
        np.tile([2] * 5 + [0.5] * 6, 2),
    )
    assert_allclose(found, [1000 + 0.3 * 40 / 2, 1000 + 0.3 * (45 / 2 + 55 / 0.5)])
    solver = FlowSolver(model(11, 2, 10, [west, east]), heads([(45, 5)]), Recorder())
    balance = solver.balance(solver.solve(np.log(np.repeat([2, 0.5], 11)), np.zeros(2), Recorder()))
    assert_allclose(balance["Fixed heads"], 2.5 * 10 * 994 / 100)


def test_recharge_gives_a_parabola():
    flow = model(11, 1, 10, [stress((5, 5), 0), stress((105, 5), 0)], recharge=0.01)
    assert_allclose(
        solved(flow, heads([(25, 5), (55, 5)]), 2), [0.01 * x * (100 - x) / 4 for x in (20, 50)]
    )


def test_thiem_holds_down_to_the_well_screen():
    radii = np.linalg.norm(cell_centres(101, 101, 10) - 505, axis=1)
    rim = [
        stress(place, 100 / (2 * np.pi * 5) * np.log(r))
        for place, r in zip(cell_centres(101, 101, 10), radii)
        if 480 < r < 500
    ]
    flow = model(
        101, 101, 10, rim, [], [stress((505, 505), 100)], active=radii < 500, well_radius=0.2
    )
    distances = np.array([0.2, 3, 100, 233])
    found = solved(flow, heads([(505, 505), *((505 + r, 505) for r in distances[1:])]), 5)
    assert_allclose(found, 100 / (2 * np.pi * 5) * np.log(distances), atol=0.005)


def test_theis_with_recovery():
    well = stress((1005, 1005), 0, 100, 0, changes=[3, 13])
    flow = model(201, 201, 10, [stress((5, 5), 0)], [], [well], storage=0.01)
    radii, times = np.array([0.1, 100, 100, 50, 100, 0.1]), np.array([5, 5, 13, 12.3, 17, 17])
    found = solved(
        flow,
        heads([(1005 + r * (r > 1), 1005) for r in radii] + [(1005, 1005)], times=[*times, 2]),
        50,
    )
    drawdown = sum(
        sign * exp1(radii**2 * 0.01 / 200 / np.maximum(times - start, 1e-9))
        for sign, start in ((1, 3), (-1, 13))
    )
    assert_allclose(-found * 4 * np.pi * 50 / 100, [*drawdown, 0], atol=0.04)


def test_avra_valley_with_one_transmissivity():
    flow, measured, *_ = avra_valley()
    assert np.square(solved(flow, measured, 17_700) - measured.values).sum() == pytest.approx(
        2843, abs=0.5
    )


@pytest.mark.parametrize("storage", [None, 0.01])
def test_sensitivities_match_finite_differences(storage):
    random = np.random.default_rng(0)
    fixed = [
        stress([(5, 0), (5, 60)], 3, 4, changes=[2]),
        stress((65, 5), 1, group="g"),
        stress((65, 15), 2, group="g"),
    ]
    inflows, well = (
        [stress([(20, 55), (60, 55)], 2, 5, changes=[0.4])],
        stress((35, 25), 1, 6, changes=[1]),
    )
    flow = model(
        7,
        6,
        10,
        fixed,
        inflows,
        [well],
        active=np.arange(42) != 17,
        recharge=0.001,
        storage=storage,
    )
    measured = heads(
        [(35, 25), (22, 31), (8, 44), (61, 12), (33, 22)], times=storage and [3, 0, 2.5, 1.7, 1.2]
    )
    solver, at = FlowSolver(flow, measured, Recorder()), random.normal(size=44) / 2

    def solve(point):
        return solver.solve(point[:41], point[41:], Recorder())

    expected = [
        (solve(at + step).computed_heads - solve(at - step).computed_heads) / 2e-5
        for step in 1e-5 * np.eye(44)
    ]
    assert_allclose(
        solver.sensitivities(solve(at), np.eye(41), Recorder()), np.transpose(expected), atol=1e-8
    )


def test_faults_of_the_model_are_named_by_place():
    held = [stress((5, 5), 0)]
    with pytest.raises(InputError, match=r"island of 2 cells at \(35, 5\)"):
        solved(model(5, 1, 10, held, active=np.arange(5) != 2), heads([(5, 5)]), 1)
    with pytest.raises(InputError, match=r"well s at \(51, 5\) lies outside"):
        solved(model(5, 1, 10, held, [], [stress((51, 5), 1)]), heads([(5, 5)]), 1)
    with pytest.raises(InputError, match="no fixed head"):
        model(5, 1, 10, [])


@pytest.mark.parametrize("seed", range(10))
def test_the_bounded_minimum_is_scipys(seed):
    random = np.random.default_rng(seed)
    matrix, right = (
        np.vstack([100 * random.normal(size=(10, 60)), np.eye(60)]),
        100 * random.normal(size=70),
    )
    lower, upper = -random.uniform(size=60) * (np.arange(60) % 5), random.uniform(size=60)
    found = bounded_minimum(matrix.T @ matrix, -matrix.T @ right, lower, upper)
    assert_allclose(
        found,
        lsq_linear(matrix, right, (lower, upper), "bvls", tol=1e-14, max_iter=999).x,
        atol=1e-4,
    )
