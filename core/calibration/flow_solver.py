"""Five-point finite differences with harmonic means, and exact sensitivities by adjoint states.

Step 0 is the steady state. Any further steps are implicit in time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, counted, listing
from ..runtime.running import Monitor, checkpoint, spans
from .flow_model import FlowModel, Heads
from .stresses import Stress
from .time_steps import mean_values, time_steps, time_weights

_MOST_STATES = 100_000_000  # cells times steps
_PEACEMAN = math.exp(-np.euler_gamma) / 4 * math.sqrt(2)  # The radius at which a cell's head holds.


class Solution(NamedTuple):
    """`heads` has a row for each step and a column for each active cell."""

    transmissivity: np.ndarray
    shifts: np.ndarray
    heads: np.ndarray
    computed: np.ndarray  # at the measurements
    matrix: Any
    factors: dict[float, Any]  # by the length of the step


class FlowSolver:
    """`shifts` hold one number for each of `groups`: added to fixed heads, or a share of an inflow."""

    def __init__(self, model: FlowModel, measured: Heads, monitor: Monitor) -> None:
        from scipy import sparse

        self.model = model
        self.measured = measured
        self.size = int(model.active.sum())
        self.times, self.steps = np.zeros(1), np.array([np.inf])
        if model.storage is not None and measured.times is not None:
            self.times, steps = time_steps(
                [*model.fixed_heads, *model.inflows, *model.wells], measured.times
            )
            self.steps = np.r_[np.inf, steps]
        if self.size * len(self.steps) > _MOST_STATES:
            raise InputError(
                f"{self.size:,} cells at {len(self.steps):,} time steps are beyond the limit of "
                f"{_MOST_STATES:,} heads. Use larger cells, or longer periods."
            )
        self._first, self._second = _faces(model)
        faces = np.arange(len(self._first))
        self._differences = sparse.csr_matrix(
            (
                np.repeat([1.0, -1.0], len(faces)),
                (np.r_[faces, faces], np.r_[self._first, self._second]),
            ),
            (len(faces), self.size),
        )
        held = self._spread(model.fixed_heads, "fixed head", snap=True).sign()
        counts = np.ravel(held.sum(axis=1))
        self._free = counts == 0
        self._held = sparse.diags(1 / np.maximum(counts, 1)) @ held
        self._inflows = self._spread(model.inflows, "inflow", snap=True)
        self._wells = self._spread(model.wells, "well", snap=False)
        self._levels, self._rates, self._pumping = (
            mean_values(each, self.times)
            for each in (model.fixed_heads, model.inflows, model.wells)
        )
        area = model.grid.finest**2
        self._recharge, self._storage = (
            np.broadcast_to(0.0 if each is None else each, len(model.grid))[model.active] * area
            for each in (model.recharge, model.storage)
        )
        keys = [
            (kind, each.group or n)
            for kind, own in enumerate((model.fixed_heads, model.inflows))
            for n, each in enumerate(own)
        ]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self.groups = np.array(
            [numbers[key] for key in keys]
        )  # of the fixed heads, then the inflows
        self._check(monitor)
        self._observe()

    def _spread(self, stresses: Sequence[Stress], what: str, snap: bool) -> Any:
        from scipy import sparse

        cells, owners, shares = self.model.on_cells(stresses, what, snap)
        return sparse.csr_matrix((shares, (cells, owners)), (self.size, len(stresses)))

    def _check(self, monitor: Monitor) -> None:
        from scipy.sparse.csgraph import connected_components

        model = self.model
        pieces = connected_components(self._differences.T @ self._differences, directed=False)[1]
        if (adrift := np.flatnonzero(~np.isin(pieces, pieces[~self._free]))).size:
            x, y = model.grid[model.cells[adrift[:1]]][0]
            raise InputError(
                f"An island of {counted(int((pieces == pieces[adrift[0]]).sum()), 'cell')} at "
                f"({x:.8g}, {y:.8g}) is cut off from every fixed head. Give it one, join it "
                "up, or take it out of the aquifer."
            )
        if not self._free.any():
            raise InputError(
                "Every cell has a fixed head, so there is nothing to solve. Use smaller cells."
            )
        for stresses, spread in (model.inflows, self._inflows), (model.wells, self._wells):
            if lost := [
                each.where for each, kept in zip(stresses, self._free @ spread) if kept < 0.95
            ]:
                monitor.warn(
                    f"All or part of {listing(lost)} lies on fixed heads or outside the "
                    "aquifer, and has no effect there."
                )

    def _observe(self) -> None:
        """Heads are bilinear between centres, but in a pumped cell follow the well's own cone."""
        from scipy import sparse

        model = self.model
        places = self.measured.places
        count = len(self.measured.values)
        self._own = model.locate(places)
        columns, rows, weights = model.grid.bilinear(*model.grid.position(places))
        corners = model.locate(model.grid[(rows * model.grid.columns + columns).ravel()]).reshape(
            4, -1
        )
        pumped = self._wells[self._own].tocoo()
        alone = (corners < 0).any(axis=0) | np.isin(np.arange(count), pumped.row)
        corners, weights = np.where(alone, self._own, corners), np.where(alone, 0.25, weights)
        self._sampling = sparse.csr_matrix(
            (weights.ravel(), (np.tile(np.arange(count), 4), corners.ravel())), (count, self.size)
        )
        times = np.zeros(count) if self.measured.times is None else self.measured.times
        self._timing = time_weights(self.times, times)
        self._cones = np.zeros(count)  # times the transmissivity
        for row, well in zip(pumped.row, pumped.col):
            stress = model.wells[well]
            radius = max(math.dist(places[row], stress.parts[0][0]), model.well_radius)
            rate = (
                stress.values[np.searchsorted(stress.changes, times[row])]
                * self._free[self._own[row]]
            )
            self._cones[row] += (
                rate / (2 * np.pi) * math.log(radius / (_PEACEMAN * model.grid.finest))
            )

    def _conductances(self, transmissivity: np.ndarray) -> np.ndarray:
        return 2 / (1 / transmissivity[self._first] + 1 / transmissivity[self._second])

    def _sources(self, step: int, shifts: np.ndarray) -> dict[str, np.ndarray]:
        factors = 1 + shifts[self.groups[len(self.model.fixed_heads) :]]
        return {
            "Inflows": self._inflows @ (self._rates[step] * factors),
            "Wells": -self._wells @ self._pumping[step],
            "Recharge": self._recharge,
        }

    def solve(self, logs: np.ndarray, shifts: np.ndarray, monitor: Monitor) -> Solution:
        """`logs` is ln T of each active cell."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        transmissivity, free, factors = np.exp(logs), self._free, {}
        conductances = sparse.diags(self._conductances(transmissivity))
        matrix = (self._differences.T @ conductances @ self._differences).tocsr()
        of_free = self._differences[:, free]  # Picking rows would leak memory under NumPy 2.3.1.
        inner = of_free.T @ conductances @ of_free
        heads = np.zeros((len(self.steps), self.size))
        levels = self._levels + shifts[self.groups[: len(self.model.fixed_heads)]]
        datum = levels[0].mean()  # Small numbers keep the balance exact.
        for step, length in enumerate(self.steps):
            checkpoint(monitor)
            capacity = self._storage / length
            if length not in factors:
                system = (inner + sparse.diags(capacity[free])).tocsc()
                factors[length] = splu(
                    system, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
                )
            heads[step] = self._held @ (levels[step] - datum)
            right = (
                sum(self._sources(step, shifts).values())
                - matrix @ heads[step]
                + capacity * heads[step - 1]
            )
            heads[step, free] = factors[length].solve(right[free])
        heads += datum
        computed = ((self._sampling @ heads.T) * self._timing).sum(
            axis=1
        ) + self._cones / transmissivity[self._own]
        return Solution(transmissivity, shifts, heads, computed, matrix, factors)

    def sensitivities(self, solution: Solution, spread: np.ndarray, monitor: Monitor) -> np.ndarray:
        """Of each computed head to amounts that change ln T by the columns of `spread`, and to the shifts."""
        from scipy import sparse

        t, first, second = solution.transmissivity, self._first, self._second
        faces = np.arange(len(first))
        conductances = self._conductances(t)
        slopes = np.r_[t[second], t[first]] * np.tile(conductances / (t[first] + t[second]), 2)
        by_cell = sparse.csr_matrix(
            (slopes, (np.r_[first, second], np.r_[faces, faces])), (self.size, len(faces))
        )
        grouping = sparse.csr_matrix(
            (np.ones(len(self.groups)), (self.groups, np.arange(len(self.groups))))
        )
        result = np.empty((len(self._own), spread.shape[1] + len(solution.shifts)))
        order = np.argsort(
            self._timing.argmax(axis=1), kind="stable"
        )  # Early heads need few steps.
        for span in spans(len(order), int(np.clip(2**20 // self.size, 4, 64))):
            rows = order[span]
            by_face, by_stress = self._adjoint(solution, rows, monitor)
            cells = by_cell @ by_face
            cells[self._own[rows], np.arange(len(rows))] -= self._cones[rows] / t[self._own[rows]]
            result[rows] = np.hstack([cells.T @ spread, (grouping @ by_stress).T])
        return result

    def _adjoint(
        self, solution: Solution, rows: np.ndarray, monitor: Monitor
    ) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of some computed heads by each face's conductance, and by each boundary."""
        sampling, free = self._sampling[rows].T.toarray(), self._free
        by_face = np.zeros((len(self._first), len(rows)))
        by_rate = np.zeros((len(self.model.inflows), len(rows)))
        state, total, carried = np.zeros((3, self.size, len(rows)))
        for step in range(np.flatnonzero(self._timing[rows].any(axis=0))[-1], -1, -1):
            checkpoint(monitor)
            right = sampling * self._timing[rows, step] + carried
            state[free] = solution.factors[self.steps[step]].solve(right[free])
            by_face -= (self._differences @ state) * (self._differences @ solution.heads[step])[
                :, None
            ]
            by_rate += (self._inflows.T @ state) * self._rates[step, :, None]
            total += state
            carried = state * (self._storage / self.steps[step])[:, None]
        return by_face, np.vstack([self._held.T @ (sampling - solution.matrix @ total), by_rate])

    def balance(self, solution: Solution) -> dict[str, np.ndarray]:
        """The flows in and out by term: steady ones, or the means over a transient run."""
        steps = range(1, len(self.steps)) or range(1)
        shares = self.steps[1:] / self.steps[1:].sum() if steps[0] else [1.0]
        totals: dict[str, np.ndarray] = {}
        for step, share in zip(steps, shares):
            heads = solution.heads[step]
            terms = self._sources(step, solution.shifts)
            terms["Storage"] = self._storage / self.steps[step] * (solution.heads[step - 1] - heads)
            terms = {name: flows[self._free] for name, flows in terms.items()}
            flows = self._conductances(solution.transmissivity) * (self._differences @ heads)
            crossing = self._free[self._first] != self._free[self._second]
            terms["Fixed heads"] = (self._differences.T @ (flows * crossing))[~self._free]
            for name, flows in terms.items():
                both = np.array([flows[flows > 0].sum(), -flows[flows < 0].sum()])
                totals[name] = totals.get(name, 0) + share * both
        return {name: both for name, both in totals.items() if both.any()}


def _faces(model: FlowModel) -> tuple[np.ndarray, np.ndarray]:
    """The two active cells on either side of each face."""
    numbers = np.where(model.active, np.cumsum(model.active) - 1, -1).reshape(model.grid.rows, -1)
    first = np.r_[numbers[:, :-1].ravel(), numbers[:-1].ravel()]
    second = np.r_[numbers[:, 1:].ravel(), numbers[1:].ravel()]
    both = (first >= 0) & (second >= 0)
    return first[both], second[both]
