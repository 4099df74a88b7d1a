"""Sequential self-calibration of one field.

It minimises the weighted squared head residuals over the squared head error, plus d' P⁻¹ d, where d
is the departure of ln T from its start and P the covariance of the kriging errors. Each iteration is
a damped Gauss-Newton step in the master points and the boundaries.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..bores.measurement_error import usual_head_error
from ..geostats.fields.ensemble import generator
from ..runtime.running import Monitor, checkpoint
from ..settings import require
from .bounded import bounded_minimum
from .flow_solver import FlowSolver, Solution
from .master_points import Masters, draw_cells, masters_at, most_masters, usual_count
from .starting_fields import StartingFields
from .time_steps import time_weights

_USUAL_DEVIATIONS = 3  # the bound on ln T, if no constraint interval is given
_LARGEST_DEPARTURE = 15.0  # of ln T, beyond which the equations would lose their digits
# Shares by which the objective falls in an iteration. The last is for masters in every cell.
_STALLED, _SETTLED, _AT_MINIMUM = 0.05, 0.01, 2e-5
_IDLE_DRAWS = 3
_MOST_HEAD_MAPS = 100


@dataclass(frozen=True)
class Settings:
    """What is None follows the data. `inflow_limit` is a fraction, and `head_limit` a length."""

    head_error: float | None = None
    constraint_interval: float | None = None
    boundaries: bool = False
    inflow_limit: float = 0.5
    head_limit: float | None = None
    master_points: int = 0
    iterations: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        require(1 if self.head_error is None else self.head_error, "The head error", above=0)
        require(self.constraint_interval or 0, "The constraint interval", at_least=0)
        require(self.inflow_limit, "The limit on inflows", at_least=0)
        require(self.head_limit or 0, "The limit on fixed heads", at_least=0)
        require(self.iterations, "The number of iterations", between=(0, 10_000))


class Member(NamedTuple):
    """Fields hold the active cells. `history` has the sum of squared residuals after each iteration."""

    start: np.ndarray
    logs: np.ndarray
    shifts: np.ndarray
    heads: np.ndarray  # a row for each of the `map_times`
    first: np.ndarray  # the computed heads before
    computed: np.ndarray
    history: list[float]
    balance: dict[str, np.ndarray]
    converged: bool


class _State(NamedTuple):
    departure: np.ndarray
    penalty: float
    solution: Solution
    objective: float


class SelfCalibration:
    """Calling it calibrates one member. It can be sent to another machine."""

    def __init__(self, solver: FlowSolver, starts: StartingFields, settings: Settings) -> None:
        self.solver, self.starts, self.settings = solver, starts, settings
        model, measured = solver.model, solver.measured
        used = measured.values[measured.weights > 0]
        self.head_error = settings.head_error or usual_head_error(used)
        self.head_limit = float(used.std()) if settings.head_limit is None else settings.head_limit
        self.limits = np.zeros(solver.groups.max() + 1)
        if settings.boundaries:
            self.limits[solver.groups] = np.repeat(
                [self.head_limit, settings.inflow_limit],
                [len(model.fixed_heads), len(model.inflows)],
            )
        interval, variance = settings.constraint_interval, starts.variance
        reach = _USUAL_DEVIATIONS * np.sqrt(variance) if interval is None else interval * variance
        self.reach = np.minimum(reach, _LARGEST_DEPARTURE)
        self._candidates = np.setdiff1d(np.arange(solver.size), starts.measured)
        require(
            settings.master_points,
            "The number of master points",
            between=(0, most_masters(solver.size)),
        )
        wells, cells = len(np.unique(measured.places, axis=0)), len(self._candidates)
        self.master_count = min(
            settings.master_points
            or usual_count(starts.variogram, model.grid.finest, cells, wells),
            cells,
        )
        times = np.zeros(1) if measured.times is None else np.unique(measured.times)
        self.map_times = times[
            np.linspace(0, len(times) - 1, min(len(times), _MOST_HEAD_MAPS)).round().astype(int)
        ]

    def __call__(self, number: int, monitor: Monitor) -> Member:
        solver, settings = self.solver, self.settings
        rng = generator(settings.seed, number, 1)
        fit = _Fit(self, self.starts(number, monitor), rng, monitor)
        first = fit.state.solution.computed
        everywhere = self.master_count == len(self._candidates)
        history, masters, idle, converged = [fit.misfit], None, 0, False
        while len(history) <= settings.iterations and not converged:
            checkpoint(monitor, (len(history) - 1) / settings.iterations)
            fresh, before = masters is None, fit.state.objective
            masters = masters or self._draw(everywhere, rng, monitor)
            fit.step(masters)
            history.append(fit.misfit)
            gain = (before - fit.state.objective) / max(before, 1.0)
            idle = idle + 1 if gain < _SETTLED and fresh else idle * (gain < _SETTLED)
            converged = gain < _AT_MINIMUM if everywhere else idle >= _IDLE_DRAWS
            if gain < _STALLED and not everywhere:
                masters = None
        solution = fit.state.solution
        heads = time_weights(solver.times, self.map_times) @ solution.heads
        logs = fit.logs(fit.state.departure)
        balance = solver.balance(solution)
        return Member(
            fit.start,
            logs,
            solution.shifts,
            heads,
            first,
            solution.computed,
            history,
            balance,
            converged,
        )

    def _draw(self, everywhere: bool, rng: np.random.Generator, monitor: Monitor) -> Masters:
        grid, starts = self.solver.model.grid, self.starts
        centres = grid[self.solver.model.cells]
        cells = self._candidates[
            draw_cells(centres[self._candidates], grid.finest, self.master_count, rng)
        ]
        masters = masters_at(cells, centres, starts.places, starts.variogram, everywhere, monitor)
        masters.spread[starts.measured] = 0
        return masters


class _Fit:
    """One member's best state so far."""

    def __init__(
        self,
        case: SelfCalibration,
        start: np.ndarray,
        rng: np.random.Generator,
        monitor: Monitor,
    ) -> None:
        self._solver = case.solver
        self._limits = case.limits
        self._monitor = monitor
        self.start = start
        measured = case.solver.measured
        self._scales = np.sqrt(measured.weights) / case.head_error
        # Members that fit heads with their own errors spread as the posterior does.
        noise = rng.standard_normal(len(self._scales)) * case.starts.simulated
        self._targets = self._scales * measured.values + noise * (measured.weights > 0)
        # A simulation may start beyond the bounds, and may then move only towards them.
        self._lower = np.minimum(case.starts.kriged - case.reach - start, 0)
        self._upper = np.maximum(case.starts.kriged + case.reach - start, 0)
        self._stiffness = np.where(case.limits > 0, np.maximum(case.limits, 1e-100) ** -2.0, 1.0)
        self._damping = 0.0
        self.state = self._evaluate(np.zeros(len(start)), 0.0, np.zeros(len(case.limits)))

    @property
    def misfit(self) -> float:
        return float(np.square(self._solver.measured.values - self.state.solution.computed).sum())

    def logs(self, departure: np.ndarray) -> np.ndarray:
        return self.start + np.clip(departure, self._lower, self._upper)

    def _evaluate(self, departure: np.ndarray, penalty: float, shifts: np.ndarray) -> _State:
        solution = self._solver.solve(self.logs(departure), shifts, self._monitor)
        misfit = np.square(self._scales * solution.computed - self._targets).sum()
        return _State(
            departure, penalty, solution, float(misfit + penalty + self._stiffness @ shifts**2)
        )

    def step(self, masters: Masters) -> None:
        """Damping grows until a step gains, so the state never gets worse."""
        from scipy.linalg import block_diag

        departure, penalty, solution, objective = self.state
        cells, size = masters.cells, len(masters.cells)
        beyond = (departure < self._lower - 1e-9) | (departure > self._upper + 1e-9)
        spread = masters.spread * ~beyond[:, None] if beyond.any() else masters.spread
        jacobian = self._scales[:, None] * self._solver.sensitivities(
            solution, spread, self._monitor
        )
        prior = block_diag(masters.precision, np.diag(self._stiffness))
        now = np.r_[departure[cells], solution.shifts]
        gradient = jacobian.T @ (self._scales * solution.computed - self._targets) + prior @ now
        hessian = jacobian.T @ jacobian + prior
        hessian[np.diag_indices(len(now))] *= 1 + 1e-12
        lower = np.minimum(np.r_[self._lower[cells], -self._limits] - now, 0)
        upper = np.maximum(np.r_[self._upper[cells], self._limits] - now, 0)
        for _ in range(8):
            change = bounded_minimum(hessian + self._damping * prior, gradient, lower, upper)
            expected = -2 * gradient @ change - change @ hessian @ change
            if expected <= 1e-7 * objective:
                return
            own = change[:size]
            # The earlier masters' part of the penalty stays as it was.
            grown = penalty + own @ masters.precision @ (own + 2 * now[:size])
            trial = self._evaluate(
                departure + masters.spread @ own, grown, solution.shifts + change[size:]
            )
            if trial.objective < objective:
                quality = (objective - trial.objective) / expected
                self.state = trial
                self._damping = (
                    self._damping / 10 if quality > 0.5 else 3 * self._damping + (quality < 0.25)
                )
                return
            self._damping = max(10 * self._damping, 1e-3 * objective, 1.0)
        self._damping = 0.0
