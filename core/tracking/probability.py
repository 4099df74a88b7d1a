"""How often each cell is captured, over surfaces that all honour the measurements."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geostats.fields.ensemble import check_realisations
from ..geostats.variograms.variogram import Model
from ..runtime.cluster import Cluster, map_members
from ..runtime.running import Monitor, MutedMonitor
from ..waterlevels.mapping import map_surface
from ..waterlevels.realisations import Realisations, well_slopes
from ..waterlevels.surface import Surface
from .aquifer import Aquifer, RasterFrame, Stresses
from .capture import capture_of
from .fates import Fate
from .flow import RasterFlow
from .stepping import particle_steps
from .tracker import TrackingSettings, Tracks, steady_periods, track
from .velocity import VelocityField, velocity_at

_TRAPPED_FATES = (Fate.STAGNATION, Fate.CLOSED_DEPRESSION)
_HOP_LENGTHS = (1.5, 2, 2, 3, 3, 4, 5, 6, 8, 10)  # in cells, for each try at leaving a pit
_MOST_TRAPPED_SHARE = 0.02  # of the particles, without a warning


class EnsembleCapture(NamedTuple):
    """Capture over all realisations."""

    probabilities: np.ndarray  # shaped (event, cell); NaN where a cell is not active
    plume_shares: np.ndarray  # the plume's captured share, shaped (realisation, event)


def capture_probability(
    surface: Surface,
    frame: RasterFrame,
    aquifer: Aquifer,
    stresses: Sequence[Stresses],
    settings: TrackingSettings,
    realisation_count: int,
    plume_starts: np.ndarray,
    cluster: Cluster | None,
    monitor: Monitor,
) -> EnsembleCapture:
    """Track from every cell's centre, and from `plume_starts`, on each conditional realisation.

    A cell's probability is the share of the realisations in which it is captured. `stresses` has
    one item for each event. Realisation k depends only on the seed and on k.
    """
    check_realisations(realisation_count)
    if surface.design.measurements.log:
        raise InputError(
            "Capture needs heads, not their logarithms. Use a structure with TRANSFORM none."
        )
    realisations = Realisations(
        surface, frame.grid, frame.grid.corners(), settings.seed, monitor, nugget=False
    )
    tracker = _RealisationTracker(
        realisations, frame, aquifer, stresses, settings, plume_starts, monitor
    )
    cell_count, event_count = len(frame.grid), len(stresses)
    capture_counts = np.zeros((event_count, cell_count))
    plume_shares = np.full((realisation_count, event_count), np.nan)
    total_trapped = 0
    results = map_members(tracker, realisation_count, cluster, monitor)
    for number, (captured, trapped_count) in enumerate(results):
        capture_counts += captured[:, :cell_count]
        total_trapped += trapped_count
        if len(plume_starts):
            plume_shares[number] = captured[:, cell_count:].mean(axis=1)
    trapped_share = total_trapped / realisation_count / event_count / len(tracker.starts)
    if trapped_share > _MOST_TRAPPED_SHARE:
        is_gaussian = all(part.model == Model.GAUSSIAN for part in surface.variogram.components)
        advice = "" if is_gaussian else " The Gaussian model gives far fewer pits."
        monitor.warn(
            f"{trapped_share:.0%} of the particles fell into pits of the drawn surfaces, and were "
            f"carried on along the kriged flow.{advice}"
        )
    probabilities = np.where(tracker.active, capture_counts / realisation_count, np.nan)
    return EnsembleCapture(probabilities, plume_shares)


class _RealisationTracker:
    """A callable that tracks on one realisation. It can be sent to another machine."""

    def __init__(
        self,
        realisations: Realisations,
        frame: RasterFrame,
        aquifer: Aquifer,
        stresses: Sequence[Stresses],
        settings: TrackingSettings,
        plume_starts: np.ndarray,
        monitor: Monitor,
    ) -> None:
        self._realisations = realisations
        self._frame = frame
        self._aquifer = aquifer
        self._stresses = stresses
        self._settings = settings
        self.starts = np.vstack([frame.grid[np.arange(len(frame.grid))], plume_starts])
        kriged_heads = map_surface(realisations.surface, frame.grid, MutedMonitor(monitor)).values
        kriged_flows = list(self._flows(realisations.surface, kriged_heads, monitor))
        self._kriged_fields = []
        for flow in kriged_flows:
            field, _ = flow.field_and_obstacles(backward=False)
            self._kriged_fields.append(field)
        self.active = np.array([flow.active.ravel() for flow in kriged_flows])
        particle_steps.load(monitor)  # Here its compiling is announced, which muted runs cannot do.

    def __call__(self, number: int, monitor: Monitor) -> tuple[np.ndarray, int]:
        """A mask of the captured starts, shaped (event, start), and how many fell into pits."""
        muted = MutedMonitor(monitor)
        surface, heads = self._realisations(number, muted)
        captured = []
        trapped_count = 0
        for flow, kriged_field in zip(self._flows(surface, heads, muted), self._kriged_fields):
            tracks = track(steady_periods(flow), self.starts, self._settings, muted)
            trapped_count += _free_from_pits(tracks, flow, kriged_field, self._settings, muted)
            captured.append(capture_of(tracks).sinks > 0)
        return np.array(captured), trapped_count

    def _flows(self, surface: Surface, heads: np.ndarray, monitor: Monitor) -> Iterator[RasterFlow]:
        """The flow of each event. The surface's drift gives the cones, so they need no fitting."""
        for event, stresses in enumerate(self._stresses):
            slopes = well_slopes(surface, event, stresses.wells.places, stresses.wells.rates)
            with_cones = replace(stresses, cone_slopes=slopes)
            yield RasterFlow(self._frame, heads[event], self._aquifer, with_cones, monitor)


def _free_from_pits(
    tracks: Tracks,
    flow: RasterFlow,
    kriged_field: VelocityField,
    settings: TrackingSettings,
    monitor: Monitor,
) -> int:
    """Carry trapped particles out of their pits, update `tracks`, and return how many there were.

    Chance makes pits that no water table has, and they would hide the sinks beyond them. So a
    particle in one hops on with the velocity of the kriged surface, and is tracked again. In a
    depression that the kriged surface has too, it keeps coming back, and stays trapped.
    """
    frame = flow.frame
    trapped_count = int(np.isin(tracks.fates, _TRAPPED_FATES).sum())
    for hop_length in _HOP_LENGTHS:
        trapped = np.flatnonzero(np.isin(tracks.fates, _TRAPPED_FATES))
        if not len(trapped):
            break
        # One particle stands for all that are trapped in its cell.
        rows, columns = frame.cells(frame.from_map(tracks.places[trapped]))
        _, first_in_pit, pits = np.unique(
            rows * (frame.grid.columns + 2) + columns, return_index=True, return_inverse=True
        )
        places = frame.from_map(tracks.places[trapped[first_in_pit]])
        velocities = velocity_at(kriged_field, places)
        speeds = np.maximum(np.abs(velocities), flow.stagnant_speed)
        durations = hop_length * frame.cell_size / speeds
        restarts = frame.to_map(places + velocities * durations)
        onward = track(steady_periods(flow), restarts, settings, monitor)
        tracks.places[trapped] = onward.places[pits]
        tracks.fates[trapped] = onward.fates[pits]
        tracks.sinks[trapped] = onward.sinks[pits]
        tracks.times[trapped] += (durations + onward.times)[pits]
        out_of_time = tracks.times[trapped] > (settings.max_time or np.inf)
        tracks.fates[trapped[out_of_time]] = Fate.TIME_LIMIT
    return trapped_count
