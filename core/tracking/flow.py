"""The flow field of one head raster, as the tables that the steps of particles read.

The cones of wells are taken out of the heads and kept as formulas. The smooth background gives
flows across cell faces, with harmonic means as in MODFLOW. These are averaged to the cell centres
and interpolated bilinearly, so that the velocity is continuous.
"""

from __future__ import annotations

import numpy as np

from ..errors import InputError, listing
from ..runtime.running import Monitor
from ..settings import setting_at
from .aquifer import Aquifer, RasterFrame, Stresses
from .arrivals import NO_LINE
from .cones import Cones, measure_cones, replace_pumped_heads, sum_of_cones
from .fates import Fate
from .line_cells import LineCells, cut_faces, line_cells
from .stepping import Obstacles
from .velocity import VelocityField, velocity_at

_SMOOTHNESS = 0.01  # the largest second difference of a smooth velocity, as a share of the speed
_PROBE_DISTANCE = 1.25  # in cells; the flow beside a line is read clear of the raster's blur
_OUTFLOW_TOLERANCE = 0.02  # the share of the inflow that may leave the far side of a strong line
_WEAK_SHARE = 0.2  # A line gets a warning if water flows on past more than this share of it.


class RasterFlow:
    """Steady flow on one head raster.

    `active` marks the cells that have a head and are aquifer. `stagnant_speed` is the speed that
    rounding in the heads could cause; water that is no faster counts as still.
    """

    def __init__(
        self,
        frame: RasterFrame,
        heads: np.ndarray,
        aquifer: Aquifer,
        stresses: Stresses,
        monitor: Monitor,
    ) -> None:
        self.frame = frame
        self.stresses = stresses
        self._monitor = monitor
        transmissivity, capacity = aquifer.transmissivity_and_capacity(frame.shape)
        heads = np.reshape(heads, frame.shape)
        self.active = np.isfinite(heads) & (transmissivity > 0) & (capacity > 0)
        if not self.active.any():
            raise InputError(
                f"No cell has a head{stresses.when} as well as aquifer properties above 0. "
                "Check that the rasters overlap and hold data."
            )
        heads = np.where(self.active, heads, np.nan)
        transmissivity = np.where(self.active, transmissivity, np.nan)

        self._cones = cones = measure_cones(frame, heads, stresses, monitor)
        self._well_strengths = cones.slopes * transmissivity[cones.rows, cones.columns]  # Q / 2π
        if aquifer.thickness is not None and stresses.cone_slopes is None:
            _warn_of_unlike_rates(stresses, cones, self._well_strengths, monitor)
        well_potential = sum_of_cones(frame, cones, self._well_strengths, monitor)
        if len(cones.wells):
            heads = replace_pumped_heads(
                heads, cones, sum_of_cones(frame, cones, cones.slopes, monitor)
            )

        cut_rows, cut_columns = cut_faces(
            frame, line_cells(frame, stresses.lines, stresses.lines.strengths != 0)
        )
        flux_y = (
            _background_flow(heads, transmissivity, well_potential, cut_rows) / frame.cell_height
        )
        flux_x = (
            _background_flow(heads.T, transmissivity.T, well_potential.T, cut_columns.T).T
            / frame.cell_width
        )
        flux, filled_capacity = _fill_inactive(self.active, flux_x + 1j * flux_y, capacity)
        negligible_speed = (
            1e-6 * np.abs(self._well_strengths).sum() / frame.cell_size / filled_capacity.max()
        )
        self._is_smooth = _smooth_cells(flux / filled_capacity, negligible_speed)
        self._background_flux = np.pad(flux, 1, "reflect", reflect_type="odd").ravel()
        self._capacity = np.pad(filled_capacity, 1, "edge").ravel()

        rounding_gradient = 1e-13 * np.nanmax(np.abs(heads)) / frame.cell_size
        rounding_speed = rounding_gradient * np.nanmin(transmissivity / capacity)
        self.stagnant_speed = max(float(rounding_speed), 1e-100)
        self._by_direction: dict[bool, tuple[VelocityField, Obstacles]] = {}

    def field_and_obstacles(self, backward: bool) -> tuple[VelocityField, Obstacles]:
        """The velocities and what stops particles, for one direction of travel.

        Going backward, sources take the place of sinks. The first call warns of weak lines.
        """
        if backward not in self._by_direction:
            direction = -1.0 if backward else 1.0
            field = VelocityField(
                self._background_flux,
                self._capacity,
                self._well_table(direction),
                inverse_cell_width=1 / self.frame.cell_width,
                inverse_cell_height=1 / self.frame.cell_height,
                padded_columns=self.frame.grid.columns + 2.0,
                padded_rows=self.frame.grid.rows + 2.0,
                direction=direction,
            )
            self._by_direction[backward] = field, self._obstacles(field)
        return self._by_direction[backward]

    def _well_table(self, direction: float) -> np.ndarray:
        """The table of wells, with the columns that `velocity` names."""
        wells, cones = self.stresses.wells, self._cones
        rates = wells.rates[cones.wells]
        signs_of_cones = np.where(cones.slopes < 0, -1, 1)
        rates = np.where(np.isnan(rates), signs_of_cones, rates)
        fates = np.where(
            wells.recovery[cones.wells] & (rates > 0), Fate.RECOVERY_WELL, Fate.OTHER_WELL
        )
        sinks = np.where(direction * rates > 0, self.stresses.well_sinks[cones.wells], 0)
        radii = np.broadcast_to(setting_at(wells.radius, cones.wells), len(rates))
        table = np.column_stack(
            [cones.places.real, cones.places.imag, self._well_strengths, radii, sinks, fates]
        )
        # Of several wells at one spot, the first counts as the nearest, so the sinks go first.
        return table[np.argsort(sinks == 0, kind="stable")]

    def _obstacles(self, field: VelocityField) -> Obstacles:
        lines = self.stresses.lines
        cells = line_cells(self.frame, lines, field.direction * lines.strengths > 0)
        inflows = self._inflow_speeds(field, cells)
        line_table = np.column_stack(
            [
                cells.starts.real,
                cells.starts.imag,
                cells.directions.real,
                cells.directions.imag,
                cells.lengths,
                inflows,
                lines.sinks[cells.pieces],
            ]
        )
        table_rows = np.arange(1, len(line_table) + 1)
        if self.stresses.pass_weak_lines:
            table_rows = np.where(inflows > 0, table_rows, 0)
        else:
            self._warn_of_weak_lines(cells, inflows)
        line_rows = np.zeros(self.frame.shape, np.int32)
        line_rows[cells.rows, cells.columns] = table_rows
        safe_lengths = self._safe_lengths(self.active & (line_rows == 0))
        return Obstacles(
            np.pad(safe_lengths, 1, constant_values=-1).ravel(),
            np.pad(line_rows, 1).ravel(),
            np.vstack([NO_LINE, line_table]),
        )

    def _safe_lengths(self, is_clear: np.ndarray) -> np.ndarray:
        """The longest step from each cell that cannot skip an obstacle; 0 where there is no data.

        A step stops short of the cells that are not clear, and goes only just into those where the
        velocity is not smooth. Half a cell is always allowed.
        """
        cells_to_obstacle = _cells_to_outside(is_clear)
        cells_to_roughness = _cells_to_outside(is_clear & self._is_smooth)
        return (
            np.maximum(np.minimum(cells_to_obstacle - 1, cells_to_roughness + 1), 0.5)
            * min(self.frame.cell_width, self.frame.cell_height)
            * self.active
        )

    def _inflow_speeds(self, field: VelocityField, cells: LineCells) -> np.ndarray:
        """The speed at which water nears each cell's line, on the faster of its two sides.

        It is 0 where the line is weak, which means that water flows on beyond it.
        """
        frame = self.frame
        along = cells.piece_coordinates(frame.centres(cells.rows, cells.columns)).real
        nearest_on_line = cells.starts + np.clip(along, 0, cells.lengths) * cells.directions
        speeds = []
        for normal in 1j * cells.directions, -1j * cells.directions:
            probes = nearest_on_line + _PROBE_DISTANCE * frame.cell_size * normal
            rows, columns = frame.cells(probes)
            speed = -(velocity_at(field, probes) * np.conj(normal)).real
            speeds.append(np.where(np.pad(self.active, 1)[rows + 1, columns + 1], speed, np.nan))
        slower, faster = np.fmin(*speeds), np.fmax(*speeds)
        return np.where((slower >= -_OUTFLOW_TOLERANCE * faster) & (faster > 0), faster, 0.0)

    def _warn_of_weak_lines(self, cells: LineCells, inflows: np.ndarray) -> None:
        centres = cells.piece_coordinates(self.frame.centres(cells.rows, cells.columns))
        distances = np.abs(centres - np.clip(centres.real, 0, cells.lengths))
        on_line = distances < 0.75 * self.frame.cell_size
        sinks = self.stresses.lines.sinks[cells.pieces]
        weak_names = [
            self.stresses.names[sink - 1]
            for sink in np.unique(sinks[on_line])
            if (inflows[on_line & (sinks == sink)] == 0).mean() > _WEAK_SHARE
        ]
        if weak_names:
            self._monitor.warn(
                f"Water flows on past parts of {listing(weak_names)}, "
                "but every particle that reaches a line stops, which overstates what it captures. "
                "For a lower bound, let particles pass weak lines (PASS_WEAK_LINES)."
            )


def _background_flow(
    heads: np.ndarray, transmissivity: np.ndarray, well_potential: np.ndarray, is_cut: np.ndarray
) -> np.ndarray:
    """The background flux down the first axis at the cell centres, times the cell's length.

    At a face it is −T Δh + ΔΦ: Darcy's law, less the flow −ΔΦ of the wells' discharge potential.
    A centre has the mean of its two faces. Beside an edge, a hole or a face that a line cuts, it is
    extrapolated from the faces on the cell's own side.
    """
    harmonic_mean = 2 / (1 / transmissivity[1:] + 1 / transmissivity[:-1])
    faces = np.where(
        is_cut, np.nan, np.diff(well_potential, axis=0) - harmonic_mean * np.diff(heads, axis=0)
    )
    faces = np.pad(faces, ((2, 2), (0, 0)), constant_values=np.nan)
    before, after = faces[1:-2], faces[2:-1]
    flow = (before + after) / 2
    gaps = np.nonzero(np.isnan(flow))
    for near_face, far_face in (before, faces[:-3]), (after, faces[3:]):
        extrapolated = near_face[gaps] + np.nan_to_num(near_face[gaps] - far_face[gaps]) / 2
        flow[gaps] = np.where(np.isnan(flow[gaps]), extrapolated, flow[gaps])
    # A cell with neither face has no flow, so its background must cancel the flow of the wells.
    isolated = np.isnan(flow)
    if len(heads) > 1 and (isolated & ~np.isnan(heads)).any():
        flow[isolated] = np.gradient(well_potential, axis=0)[isolated]
    return np.nan_to_num(flow)


def _smooth_cells(velocities: np.ndarray, negligible_speed: float) -> np.ndarray:
    """A mask of the cells with no narrow feature, such as a fault, that a long step could miss."""
    curvature = np.zeros(velocities.shape)
    curvature[1:-1] += np.abs(np.diff(velocities, 2, axis=0))
    curvature[:, 1:-1] += np.abs(np.diff(velocities, 2, axis=1))
    return curvature <= _SMOOTHNESS * np.abs(velocities) + negligible_speed


def _cells_to_outside(mask: np.ndarray) -> np.ndarray:
    """The chessboard distance from each cell to the nearest that is off the mask or the raster."""
    from scipy.ndimage import distance_transform_cdt

    return distance_transform_cdt(np.pad(mask, 1))[1:-1, 1:-1]


def _fill_inactive(active: np.ndarray, *rasters: np.ndarray) -> list[np.ndarray]:
    """Give inactive cells the nearest active values, so that their neighbours can interpolate."""
    from scipy.ndimage import distance_transform_edt

    if active.all():
        return list(rasters)
    nearest = tuple(distance_transform_edt(~active, return_distances=False, return_indices=True))
    return [raster[nearest] for raster in rasters]


def _warn_of_unlike_rates(
    stresses: Stresses, cones: Cones, strengths: np.ndarray, monitor: Monitor
) -> None:
    """Warn of each well whose cone implies under half, or over twice, the rate that it was given."""
    ratios = 2 * np.pi * strengths / stresses.wells.rates[cones.wells]
    unlike = np.flatnonzero((ratios > 2) | ((ratios > 0) & (ratios < 0.5)))
    if unlike.size:
        sinks = stresses.well_sinks[cones.wells[unlike]]
        names = (
            f"{stresses.names[sink - 1]} ({ratio:.2g} times)"
            for sink, ratio in zip(sinks, ratios[unlike])
        )
        monitor.warn(
            f"With this transmissivity, the cones{stresses.when} imply other rates than those given: "
            f"{listing(names)}. Velocities follow the heads, so check the conductivity and the units."
        )
