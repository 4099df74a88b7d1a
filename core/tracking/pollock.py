"""Pollock's method in three dimensions, on a structured MODFLOW grid.

Within a cell, each component of the velocity is linear along its own axis: v = v₀ + A Δx. So a
particle moves by Δx = v₀ (exp(A t) − 1) / A, and reaches a face of velocity v₁ at t = ln(v₁ / v₀) / A.

A particle's position is its node and three fractions of that cell, counted towards the next column,
row and layer. Velocities are therefore in cells per unit of time.

Pollock (1988), "Semianalytical computation of path lines for finite-difference models",
Ground Water 26(6).
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..modflow.faces import cell_sizes, face_flows, require_structured_plane
from ..modflow.result_file import ResultStep
from ..modflow.results import ModelResults, is_boundary_flow
from ..runtime.running import Monitor, checkpoint
from .fates import Fate
from .tracker import MOST_VERTICES, Paths, Tracks

_Z = 2  # the vertical axis, in fractions, sizes and places
_MOST_SAG = 1e-4  # how far a pathline's straight pieces may stray from the curve, in cells
_MOST_PIECES = 100  # of a pathline in one cell
# How the labels of budget terms begin.
_WELL_LABELS = ("WEL", "MAW", "MNW")
_LINE_LABELS = ("DRN", "DRAIN", "RIV", "SFR", "STR")
_STORAGE_LABEL = "STO"
# The columns of a trail, which has a row for each vertex of a pathline.
_TRAIL_PARTICLE, _TRAIL_PLACE, _TRAIL_TIME = 0, slice(1, 4), 4


class Releases(NamedTuple):
    """Where particles start: in a layer, or at an elevation if `elevations` is given."""

    places: np.ndarray  # (n, 2)
    layers: np.ndarray  # counted from 0
    heights: np.ndarray  # shares of the saturated thickness, from the bottom
    elevations: np.ndarray | None = None


class CellFlow:
    """The flow through a model's cells in one time step, in the direction of travel.

    `face_velocities` and `neighbours` are shaped (axis, side, node). `sinks` holds, for each node,
    the index in `sink_labels` of the boundary that takes most water from it, or -1 if none does.
    """

    def __init__(
        self,
        budget: ModelResults,
        step: ResultStep,
        heads: np.ndarray,
        retarded_porosity: np.ndarray | float,
        backward: bool,
    ) -> None:
        """`retarded_porosity` is the porosity times the retardation factor."""
        direction = -1 if backward else 1
        self.grid = budget.grid
        self.plane = require_structured_plane(self.grid, "Pollock's method")
        self.sizes = cell_sizes(self.grid, self.plane, heads)
        faces = face_flows(budget, step, self.plane)
        pore_volumes = self.sizes.prod(axis=0) * retarded_porosity
        self.wet = pore_volumes > 0
        self.face_velocities = direction * faces.flows / np.where(self.wet, pore_volumes, np.inf)
        self.neighbours = faces.neighbours
        self.sink_labels: list[str] = []
        self.sinks = np.full(len(self.grid), -1)
        largest_outflows = np.zeros(len(self.grid))
        for record in filter(is_boundary_flow, step.records):
            if not record.label.upper().startswith(_STORAGE_LABEL):
                nodes, inflows, _ = budget.entries(record)
                outflows = np.bincount(nodes, np.maximum(-direction * inflows, 0), len(self.grid))
                self.sinks[outflows > largest_outflows] = len(self.sink_labels)
                largest_outflows = np.maximum(outflows, largest_outflows)
                self.sink_labels.append(record.label)

    def to_map(self, nodes: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """Rows of x, y and elevation, from nodes and their (3, n) fractions."""
        along_row, along_column, down = fractions
        _, bottoms = self.grid.elevations()
        elevations = bottoms[nodes] + (1 - down) * np.nan_to_num(self.sizes[_Z, nodes])
        places = self.plane.places_in_cells(nodes % len(self.plane), along_row, along_column)
        return np.column_stack([places, elevations])


def track_cells(
    periods: Iterable[tuple[float, CellFlow]],
    releases: Releases,
    monitor: Monitor,
    *,
    max_time: float | None = None,
    stop_at_weak_sinks: bool = False,
    keep_paths: bool = False,
) -> tuple[Tracks, list[str | None]]:
    """Track particles from cell to cell, and return their tracks and the labels of their sinks.

    Each period is the elapsed time until which a flow holds, and that flow. A weak sink is a cell
    that has a sink, but also a face through which water leaves.
    """
    particles = None
    time_limit = max_time or math.inf
    for end_time, flow in periods:
        if particles is None:
            particles = _CellParticles(flow, releases, keep_paths)
        is_last_flow = math.isinf(end_time)
        particles.advance(
            flow, min(end_time, time_limit), stop_at_weak_sinks, is_last_flow, monitor
        )
        if end_time >= time_limit or not (particles.fates == Fate.TIME_LIMIT).any():
            break
    if particles is None:
        raise InputError("There is no time step to track in.")
    return particles.tracks(), particles.sink_labels


class _Motion(NamedTuple):
    """How particles move within their cells. Each field is shaped (axis, particle)."""

    fractions: np.ndarray  # where they are at time 0
    velocities: np.ndarray  # v₀
    gradients: np.ndarray  # A

    def select(self, particles: np.ndarray) -> _Motion:
        return _Motion(*(values[:, particles] for values in self))

    def fractions_after(self, times: np.ndarray) -> np.ndarray:
        """Where the particles are after these times, each within its own cell.

        The move is that at a constant v₀, multiplied by (exp(A t) − 1) / (A t).
        """
        exponent = np.minimum(self.gradients * times, 600)  # More would overflow.
        factor = np.where(
            np.abs(exponent) < 1e-12, 1, np.expm1(exponent) / np.where(exponent == 0, 1, exponent)
        )
        return np.clip(self.fractions + self.velocities * times * factor, 0, 1)

    def exit_times(self, exit_velocities: np.ndarray) -> np.ndarray:
        """The time to the face ahead on each axis; infinite where the flow turns before that face.

        It is the time at a constant v₀, multiplied by ln(v₁ / v₀) / (v₁ / v₀ − 1).
        """
        reaches_face = np.sign(self.velocities) * np.sign(exit_velocities) > 0
        distances = np.where(self.velocities > 0, 1, 0) - self.fractions
        with np.errstate(all="ignore"):
            ratio = exit_velocities / self.velocities
            factor = np.where(np.abs(ratio - 1) < 1e-9, 1, np.log(ratio) / (ratio - 1))
            return np.where(reaches_face, distances / self.velocities * factor, np.inf)


class _CellParticles:
    """The state of all the particles of one run, which is carried from period to period."""

    def __init__(self, flow: CellFlow, releases: Releases, keep_paths: bool) -> None:
        count = len(releases.places)
        self.nodes, self.fractions, outside = _locate(flow, releases)
        self.times = np.zeros(count)
        self.fates = np.where(outside, Fate.LEFT_THE_GRID, Fate.MOVING).astype(np.int8)
        self.sink_labels: list[str | None] = [None] * count
        self.places = flow.to_map(self.nodes, self.fractions)
        self.places[outside, :_Z] = releases.places[outside]
        self._trails: list[np.ndarray] | None = None
        if keep_paths:
            self._trails = [np.column_stack([np.arange(count), self.places, self.times])]
        self._vertex_count = 0

    def advance(
        self,
        flow: CellFlow,
        end_time: float,
        stop_at_weak_sinks: bool,
        is_last_flow: bool,
        monitor: Monitor,
    ) -> None:
        """Move the particles a cell at a time, until they stop or reach the elapsed `end_time`."""
        self.fates[self.fates == Fate.TIME_LIMIT] = Fate.MOVING
        most_steps = 1000 + 100 * (flow.plane.rows + flow.plane.columns + flow.grid.layers)
        for _ in range(most_steps):
            self.fates[(self.fates == Fate.MOVING) & ~flow.wet[self.nodes]] = Fate.NO_DATA_CELL
            moving = np.flatnonzero(self.fates == Fate.MOVING)
            checkpoint(monitor, 1 - len(moving) / len(self.fates))
            if not len(moving):
                return
            nodes, fractions = self.nodes[moving], self.fractions[:, moving]
            at_low_face, at_high_face = flow.face_velocities[:, :, nodes].swapaxes(0, 1)
            gradients = at_high_face - at_low_face
            motion = _Motion(fractions, at_low_face + gradients * fractions, gradients)
            exit_times = motion.exit_times(
                np.where(motion.velocities > 0, at_high_face, at_low_face)
            )
            no_exit = np.isinf(exit_times.min(axis=0))
            has_sink = flow.sinks[nodes] >= 0
            # Water with no exit and no sink goes into storage, and a later flow may free it.
            stopped = (has_sink & (no_exit | stop_at_weak_sinks)) | (no_exit & is_last_flow)
            sinks = flow.sinks[nodes[stopped]]
            for particle, sink in zip(moving[stopped].tolist(), sinks.tolist()):
                label = flow.sink_labels[sink] if sink >= 0 else None
                self.sink_labels[particle] = label
                self.fates[particle] = _fate_at(label)
            motion, exit_times = motion.select(~stopped), exit_times[:, ~stopped]
            self._cross_cells(flow, moving[~stopped], motion, exit_times, end_time)
        self.fates[self.fates == Fate.MOVING] = Fate.STEP_LIMIT

    def _cross_cells(
        self,
        flow: CellFlow,
        particles: np.ndarray,
        motion: _Motion,
        exit_times: np.ndarray,
        end_time: float,
    ) -> None:
        """Move each particle into its next cell, or as far as it gets by `end_time`."""
        nodes = self.nodes[particles]
        time_left = end_time - self.times[particles]
        out_of_time = exit_times.min(axis=0) >= time_left
        durations = np.minimum(exit_times.min(axis=0), time_left)
        reached = motion.fractions_after(durations)
        if self._trails is not None:
            self._record_curves(flow, particles, motion, durations, reached)
        exit_places = flow.to_map(nodes, reached)

        leaving = np.flatnonzero(~out_of_time)
        axes = exit_times.argmin(axis=0)[leaving]
        sides = (motion.velocities[axes, leaving] > 0).astype(int)
        nodes[leaving] = flow.neighbours[axes, sides, nodes[leaving]]
        reached[axes, leaving] = 1 - sides  # It enters the next cell by the opposite side.

        self.nodes[particles] = nodes
        self.fractions[:, particles] = reached
        self.places[particles] = flow.to_map(nodes, reached)
        self.times[particles] = np.where(out_of_time, end_time, self.times[particles] + durations)
        self.fates[particles[out_of_time]] = Fate.TIME_LIMIT
        if self._trails is not None:  # Across a face, layers may step up or down.
            stepped = particles[np.abs(self.places[particles, _Z] - exit_places[:, _Z]) > 1e-9]
            self._record(stepped, self.places[stepped], self.times[stepped])

    def _record_curves(
        self,
        flow: CellFlow,
        particles: np.ndarray,
        motion: _Motion,
        durations: np.ndarray,
        reached: np.ndarray,
    ) -> None:
        """Record each curved path through a cell as straight pieces of equal duration.

        The sag of a curve from its chord falls with the square of the number of pieces.
        """
        chord_middles = (motion.fractions + reached) / 2
        sag = np.abs(motion.fractions_after(durations / 2) - chord_middles).max(axis=0, initial=0)
        counts = np.clip(np.ceil(1.5 * np.sqrt(sag / _MOST_SAG)), 1, _MOST_PIECES)
        counts = np.where(durations > 0, counts, 0).astype(int)
        curves = np.repeat(np.arange(len(particles)), counts)
        number_in_curve = np.arange(len(curves)) - (np.cumsum(counts) - counts)[curves] + 1
        elapsed = number_in_curve / counts[curves] * durations[curves]
        owners = particles[curves]
        places = flow.to_map(self.nodes[owners], motion.select(curves).fractions_after(elapsed))
        self._record(owners, places, self.times[owners] + elapsed)

    def _record(self, particles: np.ndarray, places: np.ndarray, times: np.ndarray) -> None:
        self._vertex_count += len(particles)
        if self._vertex_count > MOST_VERTICES:
            raise InputError(
                f"The pathlines would have over {MOST_VERTICES:,} vertices. Use fewer particles."
            )
        if self._trails is not None:
            self._trails.append(np.column_stack([particles, places, times]))

    def tracks(self) -> Tracks:
        """The results. Sinks have labels here and no numbers, so `Tracks.sinks` is all 0."""
        count = len(self.fates)
        paths = None
        if self._trails is not None:
            trail = np.concatenate(self._trails)
            trail = trail[np.argsort(trail[:, _TRAIL_PARTICLE], kind="stable")]
            offsets = np.searchsorted(trail[:, _TRAIL_PARTICLE], np.arange(count + 1))
            paths = Paths(offsets, trail[:, _TRAIL_PLACE], trail[:, _TRAIL_TIME])
        return Tracks(self.places, self.times, self.fates, np.zeros(count, np.int32), paths)


def _locate(flow: CellFlow, releases: Releases) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The node and the fractions of each release, and a mask of those outside the grid."""
    plane = flow.plane
    cells = plane.locate(releases.places)
    layers = releases.layers
    down = 1 - releases.heights
    if (elevations := releases.elevations) is not None:
        tops, bottoms = (
            surface.reshape(-1, len(plane))[:, cells] for surface in flow.grid.elevations()
        )
        layers = np.minimum((bottoms > elevations).sum(axis=0), flow.grid.layers - 1)
        thicknesses = flow.sizes[_Z, layers * len(plane) + cells]
        down = 1 - (elevations - bottoms[layers, range(len(cells))]) / thicknesses
        cells = np.where((elevations >= bottoms[-1]) & (elevations <= tops[0]), cells, -1)
    for layer in np.unique(layers).tolist():
        flow.grid.nodes(layer)  # This refuses a layer that the model lacks.
    outside = cells < 0
    cells = np.maximum(cells, 0)
    rows, columns = np.divmod(cells, plane.columns)
    in_plan = [
        (offset - edges[n]) / (edges[n + 1] - edges[n])
        for offset, edges, n in zip(plane.offsets(releases.places), plane.edges, (columns, rows))
    ]
    fractions = np.clip(np.nan_to_num([*in_plan, down]), 0, 1)
    return layers * len(plane) + cells, fractions, outside


def _fate_at(sink_label: str | None) -> Fate:
    if sink_label is None:
        return Fate.STAGNATION
    if sink_label.upper().startswith(_WELL_LABELS):
        return Fate.RECOVERY_WELL
    if sink_label.upper().startswith(_LINE_LABELS):
        return Fate.LINE_SINK
    return Fate.OTHER_BOUNDARY
