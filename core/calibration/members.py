"""An ensemble of self-calibrated fields, summed up as its members arrive."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import counted
from ..geostats.fields.ensemble import Moments, check_realisations
from ..runtime.cluster import Cluster, map_members
from ..runtime.running import Monitor
from .self_calibration import Member, SelfCalibration
from .stresses import Stress

_HISTORIES = 30  # that are kept for the report
_POOR_FIT = 3.0  # head errors


class Boundary(NamedTuple):
    """A boundary that changes in time is given by its last value."""

    stress: Stress
    kind: str
    initial: float
    value: float
    deviation: float


class Ensemble:
    """Means over the members, and the `first` of them whole. Fields hold the active cells."""

    def __init__(
        self,
        case: SelfCalibration,
        count: int,
        keep: bool,
        cluster: Cluster | None,
        monitor: Monitor,
    ) -> None:
        solver, measured = case.solver, case.solver.measured
        check_realisations(count, len(solver.model.grid) * keep)
        self.case, self.count = case, count
        self.logs, self.heads = Moments(solver.size), Moments(solver.size * len(case.map_times))
        self.before, self.computed = Moments(len(measured.values)), Moments(len(measured.values))
        self.shifts, self.figures = Moments(len(case.limits)), Moments(5)
        self.members = np.empty((count * keep, solver.size))
        self.histories: list[list[float]] = []
        self.balance: dict[str, np.ndarray] = {}
        unsettled = 0
        for number, member in enumerate(map_members(case, count, cluster, monitor)):
            if number == 0:
                self.first = member
            if keep:
                self.members[number] = member.logs
            unsettled += not member.converged
            self._add(member)
        self.ssr_before, self.ssr, self.spread, self.iterations, weighted = (
            self.figures.mean.tolist()
        )
        if unsettled:
            which = "The calibration" if count == 1 else f"{unsettled} of {count} members"
            monitor.warn(
                f"{which} did not converge in {counted(case.settings.iterations, 'iteration')}. The best "
                "field so far is returned; allow more iterations to improve it."
            )
        if weighted**0.5 > _POOR_FIT * case.head_error:
            monitor.warn(
                f"The heads are fitted to {weighted**0.5:.3g} only, against a head error of "
                f"{case.head_error:.3g}. Check the boundaries and rates, or allow a wider "
                "constraint interval."
            )

    def _add(self, member: Member) -> None:
        measured = self.case.solver.measured
        weighted = (
            measured.weights
            @ np.square(measured.values - member.computed)
            / (measured.weights > 0).sum()
        )
        figures = (
            member.history[0],
            member.history[-1],
            member.logs.std(),
            len(member.history) - 1,
            weighted,
        )
        for moments, values in (
            (self.logs, member.logs),
            (self.heads, member.heads.ravel()),
            (self.before, member.first),
            (self.computed, member.computed),
            (self.shifts, member.shifts),
            (self.figures, np.array(figures)),
        ):
            moments.add(values)
        for term, flows in member.balance.items():
            self.balance[term] = self.balance.get(term, 0) + flows / self.count
        if len(self.histories) < _HISTORIES:
            self.histories.append(member.history)

    def boundaries(self) -> list[Boundary]:
        solver, found = self.case.solver, []
        stresses = [(each, "fixed head") for each in solver.model.fixed_heads]
        stresses += [(each, "inflow") for each in solver.model.inflows]
        means, deviations = self.shifts.mean.tolist(), self.shifts.deviation.tolist()
        for (stress, kind), group in zip(stresses, solver.groups):
            initial = float(stress.values[-1])
            scale = initial if kind == "inflow" else 1.0
            found.append(
                Boundary(
                    stress,
                    kind,
                    initial,
                    initial + scale * means[group],
                    abs(scale) * deviations[group],
                )
            )
        return found

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """One or more fields of the active cells, as rows of all the cells."""
        model = self.case.solver.model
        values = values.reshape(-1, self.case.solver.size)
        rows = np.full((len(values), len(model.grid)), np.nan)
        rows[:, model.active] = values
        return rows
