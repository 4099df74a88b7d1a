"""An ensemble of self-calibrated fields, whose statistics are gathered as its members arrive."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import counted
from ..geostats.fields.ensemble import RunningMoments, check_realisations
from ..runtime.cluster import Cluster, map_members
from ..runtime.running import Monitor
from .self_calibration import CalibratedMember, SelfCalibration
from .stresses import Stress

_MOST_HISTORIES = 30  # that are kept for the report
_POOR_FIT = 3.0  # A root-mean-square residual of more head errors than this is warned of.


class CalibratedBoundary(NamedTuple):
    """A fixed head or inflow before and after calibration.

    `value` and `deviation` are the mean and standard deviation over the members. A boundary that
    changes in time is given by its last value.
    """

    stress: Stress
    kind: str
    initial: float
    value: float
    deviation: float


class _MemberFigures(NamedTuple):
    """The numbers that sum up one member. SSR is the sum of squared head residuals."""

    ssr_before: float
    ssr: float
    log_deviation: float  # the standard deviation of ln T over the cells
    iterations: float
    weighted_mean_square: float  # of the residuals of the heads that have a weight


class CalibratedEnsemble:
    """The statistics of `count` calibrated members, which are run when it is made.

    Fields hold the active cells. `log_transmissivity`, `heads`, `computed_before`, `computed_after`
    and `shifts` are moments over the members. `ssr_before`, `ssr`, `log_deviation`, `iterations` and
    `balance` are means. With `keep_members`, `members` holds each one's ln T; only `first_member`
    is always kept whole.
    """

    def __init__(
        self,
        calibration: SelfCalibration,
        count: int,
        keep_members: bool,
        cluster: Cluster | None,
        monitor: Monitor,
    ) -> None:
        solver = calibration.solver
        check_realisations(count, len(solver.model.grid) if keep_members else 0)
        self.calibration = calibration
        self.count = count
        self.log_transmissivity = RunningMoments(solver.cell_count)
        self.heads = RunningMoments(solver.cell_count * len(calibration.map_times))
        self.computed_before = RunningMoments(len(solver.measured_heads.values))
        self.computed_after = RunningMoments(len(solver.measured_heads.values))
        self.shifts = RunningMoments(len(calibration.shift_limits))
        self._figures = RunningMoments(len(_MemberFigures._fields))
        self.members = np.empty((count if keep_members else 0, solver.cell_count))
        self.histories: list[list[float]] = []
        self.balance: dict[str, np.ndarray] = {}
        unconverged = 0
        for number, member in enumerate(map_members(calibration, count, cluster, monitor)):
            if number == 0:
                self.first_member = member
            if keep_members:
                self.members[number] = member.log_transmissivity
            if not member.converged:
                unconverged += 1
            self._add(member)
        means = _MemberFigures(*self._figures.mean.tolist())
        self.ssr_before = means.ssr_before
        self.ssr = means.ssr
        self.log_deviation = means.log_deviation
        self.iterations = means.iterations
        self._warn_of_poor_results(unconverged, means.weighted_mean_square**0.5, monitor)

    def _add(self, member: CalibratedMember) -> None:
        measured = self.calibration.solver.measured_heads
        squared_residuals = np.square(measured.values - member.computed_after)
        figures = _MemberFigures(
            ssr_before=member.ssr_history[0],
            ssr=member.ssr_history[-1],
            log_deviation=member.log_transmissivity.std(),
            iterations=len(member.ssr_history) - 1,
            weighted_mean_square=measured.weights
            @ squared_residuals
            / (measured.weights > 0).sum(),
        )
        self.log_transmissivity.add(member.log_transmissivity)
        self.heads.add(member.heads.ravel())
        self.computed_before.add(member.computed_before)
        self.computed_after.add(member.computed_after)
        self.shifts.add(member.shifts)
        self._figures.add(np.array(figures))
        for term, flows in member.balance.items():
            self.balance[term] = self.balance.get(term, 0) + flows / self.count
        if len(self.histories) < _MOST_HISTORIES:
            self.histories.append(member.ssr_history)

    def _warn_of_poor_results(
        self, unconverged: int, rms_residual: float, monitor: Monitor
    ) -> None:
        if unconverged:
            who = "The calibration" if self.count == 1 else f"{unconverged} of {self.count} members"
            iterations = counted(self.calibration.settings.iterations, "iteration")
            monitor.warn(
                f"{who} did not converge in {iterations}. The best "
                "field so far is returned; allow more iterations to improve it."
            )
        head_error = self.calibration.head_error
        if rms_residual > _POOR_FIT * head_error:
            monitor.warn(
                f"The heads are fitted to {rms_residual / head_error:.3g} times the head error "
                "only. Check the boundaries and rates, or allow a wider "
                "constraint interval."
            )

    def boundaries(self) -> list[CalibratedBoundary]:
        """The fixed heads and then the inflows, with their calibrated values."""
        solver = self.calibration.solver
        stresses = [(stress, "fixed head") for stress in solver.model.fixed_heads]
        stresses += [(stress, "inflow") for stress in solver.model.inflows]
        mean_shifts = self.shifts.mean.tolist()
        shift_deviations = self.shifts.standard_deviation.tolist()
        boundaries = []
        for (stress, kind), group in zip(stresses, solver.boundary_groups):
            initial = float(stress.values[-1])
            scale = initial if kind == "inflow" else 1.0  # An inflow's shift is a fraction of it.
            value = initial + scale * mean_shifts[group]
            deviation = abs(scale) * shift_deviations[group]
            boundaries.append(CalibratedBoundary(stress, kind, initial, value, deviation))
        return boundaries

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """One or more fields of the active cells, as rows of all the cells with NaN in the others."""
        solver = self.calibration.solver
        fields = values.reshape(-1, solver.cell_count)
        rows = np.full((len(fields), len(solver.model.grid)), np.nan)
        rows[:, solver.model.active] = fields
        return rows
