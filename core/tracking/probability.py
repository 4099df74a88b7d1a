"""How often each cell is captured, over surfaces that all honour the measurements."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geostats.ensemble import check_realisations
from ..geostats.variogram import Model
from ..running import Monitor, Muted, checkpoint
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
    monitor: Monitor,
) -> Probability:
    """`stresses` are those of each event. Realisation k depends only on the seed and on k."""
    check_realisations(count)
    if surface.design.measurements.log:
        raise InputError(
            "Capture needs heads, not their logarithms. Use a structure with TRANSFORM none."
        )
    quiet, cells = Muted(monitor), len(frame.grid)
    starts = np.vstack([frame.grid[np.arange(cells)], extra])

    def flows(model: Surface, heads: np.ndarray, log: Monitor) -> list[Flow]:
        return [
            Flow(
                frame,
                heads[n],
                aquifer,
                replace(
                    own,
                    wells=own.wells._replace(
                        slopes=well_slopes(model, n, own.wells.places, own.wells.rates)
                    ),
                ),
                log,
            )
            for n, own in enumerate(stresses)
        ]

    means = flows(surface, map_surface(surface, frame.grid, quiet).values, monitor)
    fields = [mean.obstacles(False).field for mean in means]
    particle_steps.load(monitor)  # Here its compiling is announced, which the quiet runs cannot do.
    realisation = Realisations(
        surface, frame.grid, frame.grid.corners(), settings.seed, monitor, nugget=False
    )
    totals, shares, trapped = np.zeros((len(means), cells)), np.zeros((count, len(means))), 0
    for number in range(count):
        checkpoint(monitor, number / count)
        drawn = realisation(number, quiet)
        for index, flow in enumerate(flows(*drawn, quiet)):
            tracks = track(steady(flow), starts, settings, quiet)
            trapped += _free_the_trapped(tracks, flow, fields[index], settings, quiet)
            caught = capture(tracks).sinks > 0
            totals[index] += caught[:cells]
            shares[number, index] = caught[cells:].mean() if len(extra) else np.nan
    if (share := trapped / count / len(means) / len(starts)) > 0.02:
        smooth = all(part.model == Model.GAUSSIAN for part in surface.variogram.components)
        monitor.warn(
            f"{share:.0%} of the particles fell into pits of the drawn surfaces, and were carried on "
            f"along the kriged flow.{'' if smooth else ' The Gaussian model gives far fewer pits.'}"
        )
    return Probability(
        np.where([mean.active.ravel() for mean in means], totals / count, np.nan), shares
    )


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
