"""Sequential self-calibration of one transmissivity field.

A field that honours the measured transmissivities is changed at a few master points, and the
changes are spread by kriging, until the flow model fits the measured heads. The method is that of
Gómez-Hernández, Sahuquillo and Capilla (1997), Stochastic simulation of transmissivity fields
conditional to both transmissivity and piezometric data, Journal of Hydrology. The objective here is

    Σ w (measured − computed)² / s²  +  d' P⁻¹ d  +  Σ (shift / limit)²

where w is a head's weight, s the head error, d the departure of ln T from its start, and P the
covariance of the kriging errors. The second term keeps the fit from inflating the field's variance,
and the third restrains the boundaries. Each iteration is a damped Gauss-Newton step in the master
points and the boundary shifts together. A member that starts from a simulation fits the measured
heads plus its own normal errors, of variance s² / w.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..bores.measurement_error import usual_head_error
from ..geostats.fields.ensemble import realisation_generator
from ..runtime.running import Monitor, checkpoint
from ..settings import require
from .bounded_quadratic import bounded_minimum
from .flow_solver import FlowSolution, FlowSolver
from .master_points import (
    MasterPoints,
    default_master_count,
    draw_cells,
    master_points_at,
    most_masters,
)
from .starting_fields import StartingFields
from .time_steps import time_weights

_DEFAULT_BOUND = 3  # kriging standard deviations of ln T, if no constraint interval is given
_LARGEST_DEPARTURE = 15.0  # of ln T, beyond which the equations would lose their digits
_MOST_HEAD_MAPS = 100

# An iteration's gain is the share by which the objective falls.
_REDRAW_BELOW_GAIN = 0.05
_FRUITLESS_BELOW_GAIN = 0.01
_MOST_FRUITLESS_DRAWS = 3  # A run has converged when so many new draws in a row are fruitless.
_CONVERGED_BELOW_GAIN = 2e-5  # the test instead, when every cell is a master point
_LEAST_PREDICTED_GAIN = 1e-7  # below which a step is not worth a flow solution
_MOST_DAMPING_TRIALS = 8


@dataclass(frozen=True)
class CalibrationSettings:
    """The user's choices for a self-calibration. None, or 0 master points, picks a default.

    `constraint_interval` bounds the departure of ln T from its kriged value, in kriging variances.
    With `calibrate_boundaries`, inflows may change by the fraction `inflow_limit`, and fixed heads by the
    length `head_limit`.
    """

    head_error: float | None = None
    constraint_interval: float | None = None
    calibrate_boundaries: bool = False
    inflow_limit: float = 0.5
    head_limit: float | None = None
    master_points: int = 0
    iterations: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        if self.head_error is not None:
            require(self.head_error, "The head error", above=0)
        require(self.constraint_interval or 0, "The constraint interval", at_least=0)
        require(self.inflow_limit, "The limit on inflows", at_least=0)
        require(self.head_limit or 0, "The limit on fixed heads", at_least=0)
        require(self.iterations, "The number of iterations", between=(0, 10_000))


class CalibratedMember(NamedTuple):
    """The result of calibrating one starting field. Fields hold the active cells."""

    start: np.ndarray  # ln T before calibration
    log_transmissivity: np.ndarray  # ln T after it
    shifts: np.ndarray  # of each group of boundaries; see `FlowSolver`
    heads: np.ndarray  # a row for each of the calibration's `map_times`
    computed_before: np.ndarray  # the heads at the measurements, before calibration
    computed_after: np.ndarray
    ssr_history: list[float]  # the sum of squared residuals at the start and after each iteration
    balance: dict[str, np.ndarray]
    converged: bool


class _Iterate(NamedTuple):
    """One point in the search, with its flow solution."""

    departure: np.ndarray  # d, before it is clipped to its bounds
    penalty: float  # d' P⁻¹ d
    solution: FlowSolution
    objective: float


class SelfCalibration:
    """A calibration problem, which calibrates one member each time that it is called.

    It can be pickled, and so sent to another machine.
    """

    def __init__(
        self, solver: FlowSolver, starts: StartingFields, settings: CalibrationSettings
    ) -> None:
        self.solver = solver
        self.starting_fields = starts
        self.settings = settings
        measured = solver.measured_heads
        fitted_heads = measured.values[measured.weights > 0]
        self.head_error = settings.head_error or usual_head_error(fitted_heads)
        self.shift_limits = self._shift_limits(fitted_heads)
        self.departure_limits = self._departure_limits()
        self._unmeasured_cells = np.setdiff1d(np.arange(solver.cell_count), starts.measured_cells)
        self.master_count = self._master_count()
        self.map_times = _map_times(measured.times)

    def _shift_limits(self, fitted_heads: np.ndarray) -> np.ndarray:
        """The largest shift of each group of boundaries, which is 0 unless they are calibrated."""
        settings, model = self.settings, self.solver.model
        limits = np.zeros(self.solver.boundary_groups.max() + 1)
        if settings.calibrate_boundaries:
            head_limit = settings.head_limit
            if head_limit is None:
                head_limit = float(fitted_heads.std())
            limits[self.solver.boundary_groups] = np.repeat(
                [head_limit, settings.inflow_limit], [len(model.fixed_heads), len(model.inflows)]
            )
        return limits

    def _departure_limits(self) -> np.ndarray:
        """How far ln T may lie from its kriged value in each cell."""
        interval = self.settings.constraint_interval
        variance = self.starting_fields.kriging_variance
        limits = _DEFAULT_BOUND * np.sqrt(variance) if interval is None else interval * variance
        return np.minimum(limits, _LARGEST_DEPARTURE)

    def _master_count(self) -> int:
        solver = self.solver
        count = self.settings.master_points
        require(count, "The number of master points", between=(0, most_masters(solver.cell_count)))
        cell_count = len(self._unmeasured_cells)
        if not count:
            well_count = len(np.unique(solver.measured_heads.places, axis=0))
            count = default_master_count(
                self.starting_fields.variogram,
                solver.model.grid.finest_cell_size,
                cell_count,
                well_count,
            )
        return min(count, cell_count)

    def __call__(self, number: int, monitor: Monitor) -> CalibratedMember:
        """Calibrate member `number`, which depends only on that number and on the seed."""
        rng = realisation_generator(self.settings.seed, number, 1)
        optimiser = _GaussNewton(self, self.starting_fields(number, monitor), rng, monitor)
        computed_before = optimiser.best.solution.computed_heads
        history, converged = self._iterate(optimiser, rng, monitor)
        solution = optimiser.best.solution
        return CalibratedMember(
            start=optimiser.start,
            log_transmissivity=optimiser.log_transmissivity(optimiser.best.departure),
            shifts=solution.shifts,
            heads=time_weights(self.solver.times, self.map_times) @ solution.heads,
            computed_before=computed_before,
            computed_after=solution.computed_heads,
            ssr_history=history,
            balance=self.solver.balance(solution),
            converged=converged,
        )

    def _iterate(
        self, optimiser: _GaussNewton, rng: np.random.Generator, monitor: Monitor
    ) -> tuple[list[float], bool]:
        """Take steps, with new master points whenever progress stalls.

        It returns the history of the sum of squared residuals, and whether the run converged.
        """
        most_iterations = self.settings.iterations
        in_every_cell = self.master_count == len(self._unmeasured_cells)
        history = [optimiser.sum_of_squared_residuals]
        masters = None
        fruitless_draws = 0
        for iteration in range(most_iterations):
            checkpoint(monitor, iteration / most_iterations)
            newly_drawn = masters is None
            if masters is None:
                masters = self._draw_master_points(in_every_cell, rng, monitor)
            previous_objective = optimiser.best.objective
            optimiser.step(masters)
            history.append(optimiser.sum_of_squared_residuals)
            gain = (previous_objective - optimiser.best.objective) / max(previous_objective, 1.0)
            if in_every_cell:
                if gain < _CONVERGED_BELOW_GAIN:
                    return history, True
                continue
            is_fruitless = gain < _FRUITLESS_BELOW_GAIN
            if not is_fruitless:
                fruitless_draws = 0
            elif newly_drawn:
                fruitless_draws += 1
            if fruitless_draws >= _MOST_FRUITLESS_DRAWS:
                return history, True
            if gain < _REDRAW_BELOW_GAIN:
                masters = None
        return history, False

    def _draw_master_points(
        self, in_every_cell: bool, rng: np.random.Generator, monitor: Monitor
    ) -> MasterPoints:
        model, starts = self.solver.model, self.starting_fields
        centres = model.grid[model.active_cells]
        candidates = self._unmeasured_cells
        drawn = draw_cells(centres[candidates], model.grid.finest_cell_size, self.master_count, rng)
        masters = master_points_at(
            candidates[drawn],
            centres,
            starts.measured_places,
            starts.variogram,
            in_every_cell,
            monitor,
        )
        masters.weights[starts.measured_cells] = 0  # Not even rounding may change a measured cell.
        return masters


def _map_times(measured_times: np.ndarray | None) -> np.ndarray:
    """The times at which heads are mapped: those measured, thinned evenly if there are many."""
    times = np.zeros(1) if measured_times is None else np.unique(measured_times)
    positions = np.linspace(0, len(times) - 1, min(len(times), _MOST_HEAD_MAPS))
    return times[positions.round().astype(int)]


class _GaussNewton:
    """The search for one member's minimum. `best` is the best iterate so far."""

    def __init__(
        self,
        calibration: SelfCalibration,
        start: np.ndarray,
        rng: np.random.Generator,
        monitor: Monitor,
    ) -> None:
        self._solver = calibration.solver
        self._monitor = monitor
        self.start = start

        measured = calibration.solver.measured_heads
        self._head_scales = np.sqrt(measured.weights) / calibration.head_error
        self._scaled_targets = self._head_scales * measured.values
        noise = rng.standard_normal(len(self._head_scales))
        if calibration.starting_fields.simulated:
            # Randomised maximum likelihood: members that each fit heads with their own random
            # errors spread as the posterior does.
            self._scaled_targets += np.where(measured.weights > 0, noise, 0.0)

        # A simulation may start beyond the bounds, and may then move only towards them.
        kriged = calibration.starting_fields.kriged
        self._least_departure = np.minimum(kriged - calibration.departure_limits - start, 0)
        self._most_departure = np.maximum(kriged + calibration.departure_limits - start, 0)
        self._shift_limits = limits = calibration.shift_limits
        # A shift with a limit of 0 cannot move, so any positive precision will do for it.
        self._shift_precisions = np.where(limits > 0, np.maximum(limits, 1e-100) ** -2.0, 1.0)
        self._damping = 0.0
        self.best = self._evaluate(np.zeros(len(start)), 0.0, np.zeros(len(limits)))

    @property
    def sum_of_squared_residuals(self) -> float:
        """The misfit that users are shown: of all measured heads, with no weights and no noise."""
        residuals = self._solver.measured_heads.values - self.best.solution.computed_heads
        return float(np.square(residuals).sum())

    def log_transmissivity(self, departure: np.ndarray) -> np.ndarray:
        return self.start + np.clip(departure, self._least_departure, self._most_departure)

    def _scaled_errors(self, solution: FlowSolution) -> np.ndarray:
        return self._head_scales * solution.computed_heads - self._scaled_targets

    def _evaluate(self, departure: np.ndarray, penalty: float, shifts: np.ndarray) -> _Iterate:
        solution = self._solver.solve(self.log_transmissivity(departure), shifts, self._monitor)
        misfit = np.square(self._scaled_errors(solution)).sum()
        objective = float(misfit + penalty + self._shift_precisions @ shifts**2)
        return _Iterate(departure, penalty, solution, objective)

    def step(self, masters: MasterPoints) -> None:
        """Take one Levenberg-Marquardt step, or none if no step lowers the objective.

        The parameters p are the master points' departures and the boundary shifts, and R is their
        prior precision. With the scaled head errors e and their Jacobian J, the step δ minimises

            δ' (J' J + R + λ R) δ / 2 + (J' e + R p)' δ

        within the bounds. The damping λ grows until a step gains.
        """
        from scipy.linalg import block_diag

        departure, _, solution, objective = self.best
        cells = masters.cells
        jacobian = self._scaled_jacobian(masters)
        prior_precision = block_diag(masters.precision, np.diag(self._shift_precisions))
        parameters = np.r_[departure[cells], solution.shifts]
        gradient = jacobian.T @ self._scaled_errors(solution) + prior_precision @ parameters
        hessian = jacobian.T @ jacobian + prior_precision
        # The nudge keeps the matrix positive definite despite rounding.
        hessian[np.diag_indices(len(parameters))] *= 1 + 1e-12
        lower = np.minimum(np.r_[self._least_departure[cells], -self._shift_limits] - parameters, 0)
        upper = np.maximum(np.r_[self._most_departure[cells], self._shift_limits] - parameters, 0)
        for _ in range(_MOST_DAMPING_TRIALS):
            change = bounded_minimum(
                hessian + self._damping * prior_precision, gradient, lower, upper
            )
            predicted_decrease = -2 * gradient @ change - change @ hessian @ change
            if predicted_decrease <= _LEAST_PREDICTED_GAIN * objective:
                return
            trial = self._try_change(masters, change)
            if trial.objective < objective:
                self.best = trial
                self._adapt_damping((objective - trial.objective) / predicted_decrease)
                return
            self._damping = max(10 * self._damping, 1e-3 * objective, 1.0)
        self._damping = 0.0

    def _scaled_jacobian(self, masters: MasterPoints) -> np.ndarray:
        """The derivatives of the scaled head errors. Cells clipped to a bound do not respond."""
        departure = self.best.departure
        too_low = departure < self._least_departure - 1e-9
        too_high = departure > self._most_departure + 1e-9
        clipped = too_low | too_high
        weights = masters.weights * ~clipped[:, None] if clipped.any() else masters.weights
        sensitivities = self._solver.sensitivities(self.best.solution, weights, self._monitor)
        return self._head_scales[:, None] * sensitivities

    def _try_change(self, masters: MasterPoints, change: np.ndarray) -> _Iterate:
        """The iterate that results from a change of the parameters.

        Kriging a change δ from master points whose departures are dₘ adds δ' Q (δ + 2 dₘ) to
        d' P⁻¹ d, where Q is their precision. So P is never formed, and the penalty carries over
        from one draw of master points to the next.
        """
        departure, penalty, solution, _ = self.best
        master_change, shift_change = np.split(change, [len(masters.cells)])
        added_penalty = (
            master_change @ masters.precision @ (master_change + 2 * departure[masters.cells])
        )
        return self._evaluate(
            departure + masters.weights @ master_change,
            penalty + added_penalty,
            solution.shifts + shift_change,
        )

    def _adapt_damping(self, gain_ratio: float) -> None:
        """Damp less after a step that gave most of its predicted decrease, and otherwise more."""
        if gain_ratio > 0.5:
            self._damping /= 10
        elif gain_ratio < 0.25:
            self._damping = 3 * self._damping + 1
        else:
            self._damping *= 3
