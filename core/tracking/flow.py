"""The flow field of one head raster, as the tables that the integrator reads.

The cones of wells are taken out of the heads and kept as formulas. The smooth rest gives flows
across cell faces, with harmonic means as in MODFLOW; these are averaged to the cell centres and
interpolated bilinearly, so that the velocity is continuous.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..runtime.running import Monitor
from ..settings import select
from .aquifer import Aquifer, Frame, Stresses
from .cones import Cones, cone_heads, measure_cones, mend_pumped_cells
from .fates import Fate
from .line_cells import LineCells, cut_faces, line_cells
from .velocity import Field, velocity_at


class Obstacles(NamedTuple):
    """What stops particles that travel in one direction. The rasters have a ring of padding."""

    room: np.ndarray  # the longest safe step from each cell; 0 if it has no data, -1 off the edge
    line_of: np.ndarray  # each cell's row in `lines`; row 0 is no line
    lines: np.ndarray  # start x, y; direction x, y; length; speed of inflow if strong; sink
    field: Field


class Flow:
    def __init__(
        self,
        frame: Frame,
        heads: np.ndarray,
        aquifer: Aquifer,
        stresses: Stresses,
        monitor: Monitor,
    ) -> None:
        self.frame, self.stresses, self._monitor = frame, stresses, monitor
        passing, holding = aquifer.on(frame.shape)
        heads = np.reshape(heads, frame.shape)
        self.active = np.isfinite(heads) & (passing > 0) & (holding > 0)
        if not self.active.any():
            raise InputError(
                f"No cell has a head{stresses.when} as well as aquifer properties above 0. "
                "Check that the rasters overlap and hold data."
            )
        heads = np.where(self.active, heads, np.nan)
        passing = np.where(self.active, passing, np.nan)
        self._cones = cones = measure_cones(frame, heads, stresses, monitor)
        self._strengths = cones.slopes * passing[cones.rows, cones.columns]
        if aquifer.thickness is not None and stresses.cone_slopes is None:
            _compare_rates(stresses, cones, self._strengths, monitor)
        potential = cone_heads(frame, cones, self._strengths, monitor)
        if len(cones.wells):
            heads = mend_pumped_cells(heads, cones, cone_heads(frame, cones, cones.slopes, monitor))
        cuts = cut_faces(frame, line_cells(frame, stresses.lines, stresses.lines.strengths != 0))
        down = _centred_flow(heads, passing, potential, cuts[0]) / frame.height
        across = _centred_flow(heads.T, passing.T, potential.T, cuts[1].T).T / frame.width
        flux, capacity = _filled(self.active, across + 1j * down, holding)
        self._smooth = _smooth(
            flux / capacity, 1e-6 * np.abs(self._strengths).sum() / frame.cell / capacity.max()
        )
        self._flux = np.pad(flux, 1, "reflect", reflect_type="odd").ravel()
        self._capacity = np.pad(capacity, 1, "edge").ravel()
        # The speed that rounding in the heads could cause.
        rounding = 1e-13 * np.nanmax(np.abs(heads)) / frame.cell * np.nanmin(passing / holding)
        self.still = max(float(rounding), 1e-100)
        self._obstacles: dict[bool, Obstacles] = {}

    def obstacles(self, backward: bool) -> Obstacles:
        if backward not in self._obstacles:
            self._obstacles[backward] = self._obstacles_for(-1.0 if backward else 1.0)
        return self._obstacles[backward]

    def _obstacles_for(self, sign: float) -> Obstacles:
        from scipy.ndimage import distance_transform_cdt

        frame, lines = self.frame, self.stresses.lines
        shape = 1 / frame.width, 1 / frame.height, frame.shape[1] + 2.0, frame.shape[0] + 2.0, sign
        field = self._flux, self._capacity, self._well_table(sign), shape
        cells = line_cells(frame, lines, sign * lines.strengths > 0)
        inflows = self._inflows(field, cells)
        parts = cells.starts.real, cells.starts.imag, cells.directions.real, cells.directions.imag
        table = np.column_stack([*parts, cells.lengths, inflows, lines.sinks[cells.pieces]])
        stops = (inflows > 0) | (not self.stresses.pass_weak_lines)
        line_of = np.zeros(frame.shape, np.int32)
        line_of[cells.rows, cells.columns] = np.arange(1, len(table) + 1) * stops
        free = self.active & (line_of == 0)
        clear, even = (
            distance_transform_cdt(np.pad(mask, 1))[1:-1, 1:-1]
            for mask in (free, free & self._smooth)
        )
        room = (
            np.maximum(np.minimum(clear - 1, even + 1), 0.5)
            * min(frame.width, frame.height)
            * self.active
        )
        table = np.vstack([[0, 0, 1, 0, -1, 0, 0], table])
        return Obstacles(
            np.pad(room, 1, constant_values=-1).ravel(), np.pad(line_of, 1).ravel(), table, field
        )

    def _well_table(self, sign: float) -> np.ndarray:
        """Rows of x, y, strength, radius, sink and fate. The sink is 0 if particles go past."""
        wells, cones = self.stresses.wells, self._cones
        rates = wells.rates[cones.wells]
        rates = np.where(np.isnan(rates), np.where(cones.slopes < 0, -1, 1), rates)
        fates = np.where(
            wells.recovery[cones.wells] & (rates > 0), Fate.RECOVERY_WELL, Fate.OTHER_WELL
        )
        sinks = self.stresses.well_sinks[cones.wells] * (sign * rates > 0)
        radii = np.broadcast_to(select(wells.radius, cones.wells), len(rates))
        table = np.column_stack(
            [cones.places.real, cones.places.imag, self._strengths, radii, sinks, fates]
        )
        return table[np.argsort(sinks == 0, kind="stable")]  # Of wells at one spot, a sink counts.

    def _inflows(self, field: Field, cells: LineCells) -> np.ndarray:
        """The speed at which water nears the line, or 0 where it flows on beyond it."""
        frame = self.frame
        local = cells.local(frame.centres(cells.rows, cells.columns))
        foot = cells.starts + np.clip(local.real, 0, cells.lengths) * cells.directions
        speeds = []
        for normal in 1j * cells.directions, -1j * cells.directions:
            probe = foot + 1.25 * frame.cell * normal
            rows, columns = frame.cells(probe)
            speed = -(velocity_at(field, probe) * np.conj(normal)).real
            speeds.append(np.where(np.pad(self.active, 1)[rows + 1, columns + 1], speed, np.nan))
        least, most = np.fmin(*speeds), np.fmax(*speeds)
        inflows = np.where((least >= -0.02 * most) & (most > 0), most, 0.0)
        on_line = np.abs(local - np.clip(local.real, 0, cells.lengths)) < 0.75 * frame.cell
        sinks = self.stresses.lines.sinks[cells.pieces]
        weak = [
            sink
            for sink in np.unique(sinks[on_line])
            if (inflows[on_line & (sinks == sink)] == 0).mean() > 0.2
        ]
        if weak and not self.stresses.pass_weak_lines:
            self._monitor.warn(
                f"Water flows on past parts of {listing(self.stresses.names[sink - 1] for sink in weak)}, "
                "but every particle that reaches a line stops, which overstates what it captures. "
                "For a lower bound, let particles pass weak lines (PASS_WEAK_LINES)."
            )
        return inflows


def _centred_flow(
    heads: np.ndarray, passing: np.ndarray, potential: np.ndarray, cut: np.ndarray
) -> np.ndarray:
    """Flow down the first axis at the cell centres, less that of the wells, times the cell size.

    Beside an edge, a hole or a line, it is extrapolated from the faces on the cell's own side.
    """
    harmonic = 2 / (1 / passing[1:] + 1 / passing[:-1])
    faces = np.where(cut, np.nan, np.diff(potential, axis=0) - harmonic * np.diff(heads, axis=0))
    faces = np.pad(faces, ((2, 2), (0, 0)), constant_values=np.nan)
    before, after = faces[1:-2], faces[2:-1]
    flow = (before + after) / 2
    gaps = np.nonzero(np.isnan(flow))
    for near, far in (before, faces[:-3]), (after, faces[3:]):
        guess = near[gaps] + np.nan_to_num(near[gaps] - far[gaps]) / 2
        flow[gaps] = np.where(np.isnan(flow[gaps]), guess, flow[gaps])
    # A cell with no face at all has no flow, so its rest cancels the wells'.
    lone = np.isnan(flow)
    if len(heads) > 1 and (lone & ~np.isnan(heads)).any():
        flow[lone] = np.gradient(potential, axis=0)[lone]
    return np.nan_to_num(flow)


def _smooth(velocities: np.ndarray, negligible: float) -> np.ndarray:
    """Where a long step cannot hop over a narrow feature, such as a fault, unseen."""
    bends = np.zeros(velocities.shape)
    bends[1:-1] += np.abs(np.diff(velocities, 2, axis=0))
    bends[:, 1:-1] += np.abs(np.diff(velocities, 2, axis=1))
    return bends <= 0.01 * np.abs(velocities) + negligible


def _filled(active: np.ndarray, *rasters: np.ndarray) -> list[np.ndarray]:
    """Cells with no data take the nearest values, so that their neighbours can interpolate."""
    from scipy.ndimage import distance_transform_edt

    if active.all():
        return list(rasters)
    nearest = tuple(distance_transform_edt(~active, return_distances=False, return_indices=True))
    return [raster[nearest] for raster in rasters]


def _compare_rates(
    stresses: Stresses, cones: Cones, strengths: np.ndarray, monitor: Monitor
) -> None:
    ratios = 2 * np.pi * strengths / stresses.wells.rates[cones.wells]
    odd = np.flatnonzero((ratios > 2) | ((ratios > 0) & (ratios < 0.5)))
    if odd.size:
        names = (
            f"{stresses.names[stresses.well_sinks[cones.wells[n]] - 1]} ({ratios[n]:.2g} times)"
            for n in odd
        )
        monitor.warn(
            f"With this transmissivity, the cones{stresses.when} imply other rates than those given: "
            f"{listing(names)}. Velocities follow the heads, so check the conductivity and the units."
        )
