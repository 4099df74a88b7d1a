"""Pollock's method in three dimensions, on a structured MODFLOW grid.

Within a cell each component of the velocity is linear along its own axis, so a path is a formula.
A particle's position is its node and three fractions, counted from the left, the back and the top.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..modflow.faces import cell_sizes, face_flows, structured_plane
from ..modflow.result_file import Step
from ..modflow.results import Results, is_boundary_flow
from ..runtime.running import Monitor, checkpoint
from .fates import Fate
from .tracker import MOST_VERTICES, Paths, Tracks

_SAG = 1e-4  # how far a pathline's straight pieces may stray, in cells
_LINES = ("DRN", "DRAIN", "RIV", "SFR", "STR")


class Releases(NamedTuple):
    """In a layer, at a share of its saturated thickness from the bottom; or else at an elevation."""

    places: np.ndarray
    layers: np.ndarray
    heights: np.ndarray
    elevations: np.ndarray | None = None


class CellFlow:
    """One time step. `rates` are the velocities at the faces, in cells per time."""

    def __init__(
        self,
        budget: Results,
        step: Step,
        heads: np.ndarray,
        storage: np.ndarray | float,
        backward: bool,
    ) -> None:
        """`storage` is the porosity times the retardation."""
        self.grid, sign = budget.grid, -1 if backward else 1
        self.plane = structured_plane(self.grid, "Pollock's method")
        self.sizes = cell_sizes(self.grid, self.plane, heads)
        faces = face_flows(budget, step, self.plane)
        volumes = self.sizes.prod(axis=0) * storage
        self.wet = volumes > 0
        self.rates = sign * faces.flows / np.where(self.wet, volumes, np.inf)
        self.beyond = faces.beyond
        self.labels: list[str] = []
        self.sinks = np.full(len(self.grid), -1)
        strongest = np.zeros(len(self.grid))
        for record in filter(is_boundary_flow, step.records):
            if not record.label.upper().startswith("STO"):
                nodes, flows, _ = budget.entries(record)
                taken = np.bincount(nodes, np.maximum(-sign * flows, 0), len(self.grid))
                self.sinks[taken > strongest] = len(self.labels)
                strongest = np.maximum(taken, strongest)
                self.labels.append(record.label)

    def on_map(self, nodes: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        height = self.grid.elevations()[1][nodes] + (1 - fractions[2]) * np.nan_to_num(
            self.sizes[2, nodes]
        )
        return np.column_stack(
            [self.plane.within(nodes % len(self.plane), fractions[0], fractions[1]), height]
        )


def track_cells(
    periods: Iterable[tuple[float, CellFlow]],
    releases: Releases,
    monitor: Monitor,
    *,
    max_time: float | None = None,
    stop_at_weak_sinks: bool = False,
    paths: bool = False,
) -> tuple[Tracks, list[str | None]]:
    """Each flow holds until its elapsed time. Also returns the label of each particle's sink."""
    particles, limit = None, max_time or math.inf
    for end, flow in periods:
        particles = particles or _Particles(flow, releases, paths)
        particles.advance(flow, min(end, limit), stop_at_weak_sinks, math.isinf(end), monitor)
        if end >= limit or not (particles.fates == Fate.TIME_LIMIT).any():
            break
    if particles is None:
        raise InputError("There is no time step to track in.")
    return particles.tracks(), particles.sinks


class _Particles:
    def __init__(self, flow: CellFlow, releases: Releases, paths: bool) -> None:
        plane, count = flow.plane, len(releases.places)
        cells = plane.locate(releases.places)
        layers = releases.layers
        down = 1 - releases.heights
        if releases.elevations is not None:
            top, bottom = (
                each.reshape(-1, len(plane))[:, cells] for each in flow.grid.elevations()
            )
            layers = np.minimum((bottom > releases.elevations).sum(axis=0), flow.grid.layers - 1)
            own = layers * len(plane) + cells
            down = 1 - (releases.elevations - bottom[layers, range(count)]) / flow.sizes[2, own]
            cells = np.where(
                (releases.elevations >= bottom[-1]) & (releases.elevations <= top[0]), cells, -1
            )
        for layer in np.unique(layers).tolist():
            flow.grid.nodes(layer)
        self.nodes = layers * len(plane) + np.maximum(cells, 0)
        row, column = np.divmod(np.maximum(cells, 0), plane.columns)
        flat = [
            (offset - edges[n]) / (edges[n + 1] - edges[n])
            for offset, edges, n in zip(plane.offsets(releases.places), plane.edges, (column, row))
        ]
        self.fractions = np.clip(np.nan_to_num([*flat, down]), 0, 1)
        self.times = np.zeros(count)
        self.fates = np.where(cells < 0, Fate.LEFT_THE_GRID, Fate.MOVING).astype(np.int8)
        self.sinks: list[str | None] = [None] * count
        self.places = flow.on_map(self.nodes, self.fractions)
        self.places[cells < 0, :2] = releases.places[cells < 0]
        self._trails = (
            [np.column_stack([np.arange(count), self.places, self.times])] if paths else None
        )
        self._vertices = 0

    def advance(
        self, flow: CellFlow, end: float, stop_at_weak_sinks: bool, for_ever: bool, monitor: Monitor
    ) -> None:
        self.fates[self.fates == Fate.TIME_LIMIT] = Fate.MOVING
        for _ in range(1000 + 100 * (flow.plane.rows + flow.plane.columns + flow.grid.layers)):
            self.fates[(self.fates == Fate.MOVING) & ~flow.wet[self.nodes]] = Fate.NO_DATA_CELL
            rows = np.flatnonzero(self.fates == Fate.MOVING)
            checkpoint(monitor, 1 - len(rows) / len(self.fates))
            if not len(rows):
                return
            nodes = self.nodes[rows]
            low, high = flow.rates[:, 0, nodes], flow.rates[:, 1, nodes]
            slope, speed = high - low, low + (high - low) * self.fractions[:, rows]
            waits = _exit_times(self.fractions[:, rows], speed, np.where(speed > 0, high, low))
            closed = np.isinf(waits.min(axis=0))
            sunk = flow.sinks[nodes] >= 0
            # With no sink, water in a closed cell goes into storage, and a later step may free it.
            stopped = (sunk & (closed | stop_at_weak_sinks)) | (
                closed & (for_ever or math.isinf(end))
            )
            for row, sink in zip(rows[stopped].tolist(), flow.sinks[nodes[stopped]].tolist()):
                self.sinks[row] = flow.labels[sink] if sink >= 0 else None
                self.fates[row] = _fate(self.sinks[row])
            self._move(
                flow,
                rows[~stopped],
                speed[:, ~stopped],
                slope[:, ~stopped],
                waits[:, ~stopped],
                end,
            )
        self.fates[self.fates == Fate.MOVING] = Fate.STEP_LIMIT

    def _move(
        self,
        flow: CellFlow,
        rows: np.ndarray,
        speed: np.ndarray,
        slope: np.ndarray,
        waits: np.ndarray,
        end: float,
    ) -> None:
        nodes = self.nodes[rows]
        start = self.fractions[:, rows]
        each = np.arange(len(rows))
        late = waits.min(axis=0) >= end - self.times[rows]
        axes = waits.argmin(axis=0)
        spans = np.minimum(waits.min(axis=0), end - self.times[rows])
        sides = (speed[axes, each] > 0).astype(int)
        reached = _moved(start, speed, slope, spans)
        if self._trails is not None:
            sag = np.abs(_moved(start, speed, slope, spans / 2) - (start + reached) / 2).max(
                axis=0, initial=0
            )
            pieces = np.where(
                spans > 0, np.clip(np.ceil(1.5 * np.sqrt(sag / _SAG)), 1, 100), 0
            ).astype(int)
            own = np.repeat(each, pieces)
            elapsed = (
                (np.arange(len(own)) - (np.cumsum(pieces) - pieces)[own] + 1)
                / pieces[own]
                * spans[own]
            )
            places = flow.on_map(
                nodes[own], _moved(start[:, own], speed[:, own], slope[:, own], elapsed)
            )
            self._record(rows[own], places, self.times[rows[own]] + elapsed)
        leaving, exits = each[~late], flow.on_map(nodes, reached)
        nodes[leaving] = flow.beyond[axes[leaving], sides[leaving], nodes[leaving]]
        reached[axes[leaving], leaving] = 1 - sides[leaving]
        self.nodes[rows] = nodes
        self.fractions[:, rows] = reached
        self.places[rows] = flow.on_map(nodes, reached)
        self.times[rows] = np.where(late, end, self.times[rows] + spans)
        self.fates[rows[late]] = Fate.TIME_LIMIT
        if self._trails is not None:  # Across a face, layers may step up or down.
            stepped = rows[np.abs(self.places[rows, 2] - exits[:, 2]) > 1e-9]
            self._record(stepped, self.places[stepped], self.times[stepped])

    def _record(self, rows: np.ndarray, places: np.ndarray, times: np.ndarray) -> None:
        self._vertices += len(rows)
        if self._vertices > MOST_VERTICES:
            raise InputError(
                f"The pathlines would have over {MOST_VERTICES:,} vertices. Use fewer particles."
            )
        if self._trails is not None:
            self._trails.append(np.column_stack([rows, places, times]))

    def tracks(self) -> Tracks:
        paths = None
        if self._trails is not None:
            trail = np.concatenate(self._trails)
            trail = trail[np.argsort(trail[:, 0], kind="stable")]
            paths = Paths(
                np.searchsorted(trail[:, 0], np.arange(len(self.fates) + 1)),
                trail[:, 1:4],
                trail[:, 4],
            )
        return Tracks(
            self.places, self.times, self.fates, np.zeros(len(self.fates), np.int32), paths
        )


def _exit_times(fractions: np.ndarray, speed: np.ndarray, at_exit: np.ndarray) -> np.ndarray:
    """Along each axis; infinite where the flow turns before the face."""
    reaches = np.sign(speed) * np.sign(at_exit) > 0
    with np.errstate(all="ignore"):
        gain = at_exit / speed - 1
        stretch = np.where(np.abs(gain) < 1e-9, 1, np.log(at_exit / speed) / gain)
        return np.where(reaches, ((speed > 0) - fractions) / speed * stretch, np.inf)


def _moved(
    fractions: np.ndarray, speed: np.ndarray, slope: np.ndarray, times: np.ndarray
) -> np.ndarray:
    growth = np.minimum(slope * times, 600)
    stretch = np.where(
        np.abs(growth) < 1e-12, 1, np.expm1(growth) / np.where(growth == 0, 1, growth)
    )
    return np.clip(fractions + speed * times * stretch, 0, 1)


def _fate(label: str | None) -> Fate:
    if label is None:
        return Fate.STAGNATION
    if label.upper().startswith(("WEL", "MAW", "MNW")):
        return Fate.RECOVERY_WELL
    return Fate.LINE_SINK if label.upper().startswith(_LINES) else Fate.OTHER_BOUNDARY
