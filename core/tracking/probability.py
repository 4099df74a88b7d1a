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
from ..runtime.running import Monitor, Muted
from ..waterlevels.mapping import map_surface
from ..waterlevels.realisations import Realisations, well_slopes
from ..waterlevels.surface import Surface
from .aquifer import Aquifer, Frame, Stresses
from .capture import capture
from .fates import Fate
from .flow import Flow
from .stepping import particle_steps
from .tracker import Tracking, Tracks, steady, track
from .velocity import Field, velocity_at

_HOPS = (1.5, 2, 2, 3, 3, 4, 5, 6, 8, 10)  # in cells


class Probability(NamedTuple):
    cells: np.ndarray  # a row for each event
    shares: np.ndarray  # of the extra starts, for each realisation and event


def capture_probability(
    surface: Surface,
    frame: Frame,
    aquifer: Aquifer,
    stresses: Sequence[Stresses],
    settings: Tracking,
    count: int,
    extra: np.ndarray,
    cluster: Cluster | None,
    monitor: Monitor,
) -> Probability:
    """`stresses` are those of each event. Realisation k depends only on the seed and on k."""
    check_realisations(count)
    if surface.design.measurements.log:
        raise InputError(
            "Capture needs heads, not their logarithms. Use a structure with TRANSFORM none."
        )
    drawn = Realisations(
        surface, frame.grid, frame.grid.corners(), settings.seed, monitor, nugget=False
    )
    member = _Member(drawn, frame, aquifer, stresses, settings, extra, monitor)
    cells, starts = len(frame.grid), member.starts
    totals = np.zeros((len(stresses), cells))
    shares = np.zeros((count, len(stresses)))
    trapped = 0
    for number, (caught, stuck) in enumerate(map_members(member, count, cluster, monitor)):
        totals, trapped = totals + caught[:, :cells], trapped + stuck
        shares[number] = caught[:, cells:].mean(axis=1) if len(extra) else np.nan
    if (share := trapped / count / len(stresses) / len(starts)) > 0.02:
        smooth = all(part.model == Model.GAUSSIAN for part in surface.variogram.components)
        monitor.warn(
            f"{share:.0%} of the particles fell into pits of the drawn surfaces, and were carried on "
            f"along the kriged flow.{'' if smooth else ' The Gaussian model gives far fewer pits.'}"
        )
    return Probability(np.where(member.active, totals / count, np.nan), shares)


class _Member:
    """Calling it tracks on one realisation. It can be sent to another machine."""

    def __init__(
        self,
        drawn: Realisations,
        frame: Frame,
        aquifer: Aquifer,
        stresses: Sequence[Stresses],
        settings: Tracking,
        extra: np.ndarray,
        monitor: Monitor,
    ) -> None:
        self._drawn, self._frame, self._aquifer = drawn, frame, aquifer
        self._stresses, self._settings = stresses, settings
        self.starts = np.vstack([frame.grid[np.arange(len(frame.grid))], extra])
        kriged = map_surface(drawn.surface, frame.grid, Muted(monitor)).values
        means = list(self._flows(drawn.surface, kriged, monitor))
        self._fields = [mean.obstacles(False).field for mean in means]
        self.active = np.array([mean.active.ravel() for mean in means])
        particle_steps.load(monitor)  # Here its compiling is announced, which quiet runs cannot do.

    def __call__(self, number: int, monitor: Monitor) -> tuple[np.ndarray, int]:
        """Which starts are captured in each event, and how many fell into pits."""
        caught, trapped, quiet = [], 0, Muted(monitor)
        for flow, field in zip(self._flows(*self._drawn(number, quiet), quiet), self._fields):
            tracks = track(steady(flow), self.starts, self._settings, quiet)
            trapped += _free_the_trapped(tracks, flow, field, self._settings, quiet)
            caught.append(capture(tracks).sinks > 0)
        return np.array(caught), trapped

    def _flows(self, surface: Surface, heads: np.ndarray, monitor: Monitor) -> Iterator[Flow]:
        for index, own in enumerate(self._stresses):
            slopes = well_slopes(surface, index, own.wells.places, own.wells.rates)
            stresses = replace(own, cone_slopes=slopes)
            yield Flow(self._frame, heads[index], self._aquifer, stresses, monitor)


def _free_the_trapped(
    tracks: Tracks, flow: Flow, field: Field, settings: Tracking, monitor: Monitor
) -> int:
    """Chance makes pits that no water table has, and they would hide the sinks beyond them.

    A particle in one hops on in the direction of the kriged flow `field`, at that speed. In a depression
    that the kriged surface has too, it keeps coming back. Returns how many were trapped.
    """
    frame, stuck = flow.frame, (Fate.STAGNATION, Fate.CLOSED_DEPRESSION)
    first = int(np.isin(tracks.fates, stuck).sum())
    for hop in _HOPS:
        rows = np.flatnonzero(np.isin(tracks.fates, stuck))
        if not len(rows):
            break
        cell_rows, cell_columns = frame.cells(frame.from_map(tracks.places[rows]))
        _, ones, pit = np.unique(cell_rows * (frame.shape[1] + 2) + cell_columns, True, True)
        places = frame.from_map(tracks.places[rows[ones]])
        velocity = velocity_at(field, places)
        durations = hop * frame.cell / np.maximum(np.abs(velocity), flow.still)
        onward = track(steady(flow), frame.to_map(places + velocity * durations), settings, monitor)
        tracks.places[rows], tracks.fates[rows], tracks.sinks[rows] = (
            each[pit] for each in (onward.places, onward.fates, onward.sinks)
        )
        tracks.times[rows] += (durations + onward.times)[pit]
        tracks.fates[rows[tracks.times[rows] > (settings.max_time or np.inf)]] = Fate.TIME_LIMIT
    return first
