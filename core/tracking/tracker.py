"""Tracks particles through one steady flow field, or through a sequence of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..errors import CancelledError, InputError
from ..runtime.running import Monitor, checkpoint, map_blocks, spans
from ..settings import require
from .fates import Fate
from .flow import Flow
from .random_walk import particle_keys
from .stepping import FATE, PACE, SINK, STEPS, TIME, WATCHED, Rules, particle_steps
from .velocity import velocity_at

MOST_VERTICES = 30_000_000
_BUDGET = 2**18  # steps between looks at the cancel button

AnyFlow = TypeVar("AnyFlow")
Period = tuple[float, Flow]  # A field, and the elapsed time until which it holds.


@dataclass(frozen=True)
class Tracking:
    """`rough` steps suit capture zones: they are longer, and err by 0.03 % of a cell."""

    backward: bool = False
    max_time: float | None = None
    longitudinal_dispersivity: float = 0.0
    transverse_dispersivity: float = 0.0
    seed: int = 0
    rough: bool = False

    def __post_init__(self) -> None:
        if self.max_time is not None:
            require(self.max_time, "The longest time", above=0)
        require(self.longitudinal_dispersivity, "The longitudinal dispersivity", at_least=0)
        require(self.transverse_dispersivity, "The transverse dispersivity", at_least=0)


class Paths(NamedTuple):
    """Particle n has the vertices from `offsets[n]` to `offsets[n + 1]`. Times grow along each."""

    offsets: np.ndarray
    places: np.ndarray
    times: np.ndarray


class Tracks(NamedTuple):
    """Where, when and why each particle ended, and the number of its sink or 0."""

    places: np.ndarray
    times: np.ndarray
    fates: np.ndarray
    sinks: np.ndarray
    paths: Paths | None = None

    @property
    def started_outside(self) -> np.ndarray:
        """Off the grid, or on a cell with no data."""
        return (self.times == 0) & np.isin(self.fates, (Fate.LEFT_THE_GRID, Fate.NO_DATA_CELL))


def steady(flow: Flow) -> list[Period]:
    return [(math.inf, flow)]


def transient(
    times: Sequence[float], flow_of: Callable[[int], AnyFlow], start: float | None, backward: bool
) -> Iterator[tuple[float, AnyFlow]]:
    """Field k holds from `times[k]` until the next; the first and last also hold beyond.

    Particles start at the first time, or going backward at the last, unless `start` is given.
    """
    if (np.diff(times) <= 0).any():
        raise InputError(
            "The times of the bands must increase. Sort the bands, or correct the times."
        )
    start = times[-1 if backward else 0] if start is None else start
    changes = [-math.inf, *times[1:], math.inf]
    for band in reversed(range(len(times))) if backward else range(len(times)):
        end = start - changes[band] if backward else changes[band + 1] - start
        if end > 0:
            yield end, flow_of(band)


def track(
    periods: Iterable[Period],
    starts: np.ndarray,
    settings: Tracking,
    monitor: Monitor,
    *,
    paths: bool = False,
) -> Tracks:
    """Every particle ends with a fate. Only one period's field is in memory at a time."""
    swarm, limit = None, settings.max_time or math.inf
    for end, flow in periods:
        swarm = swarm or _Swarm(flow, starts, settings, monitor, paths)
        swarm.advance(flow, min(end, limit))
        if end >= limit or not swarm.resume(end):
            break
    if swarm is None:
        raise InputError("There is no head raster to track on.")
    return swarm.tracks(flow)


class _Swarm:
    def __init__(
        self, flow: Flow, starts: np.ndarray, settings: Tracking, monitor: Monitor, paths: bool
    ) -> None:
        self._settings, self._monitor = settings, monitor
        self._steps = particle_steps.load(monitor)
        self._starts = flow.frame.from_map(starts)
        self._places = self._starts.copy()
        self._table = np.zeros((6, len(starts)))
        self._disperses = bool(
            settings.longitudinal_dispersivity or settings.transverse_dispersivity
        )
        self._keys = (
            particle_keys(settings.seed, len(starts))
            if self._disperses
            else np.zeros(len(starts), np.uint64)
        )
        self._trails: list[np.ndarray] | None = [] if paths else None
        self._vertices = 0

    def advance(self, flow: Flow, end: float) -> None:
        self._stop_those_off_the_aquifer(flow)
        settings, frame = self._settings, flow.frame
        *obstacles, field = flow.obstacles(settings.backward)
        most_steps = (20_000 + 200 * sum(frame.shape)) * (20 if self._disperses else 1)
        tolerance, longest, patience = (
            (3e-4, 64 * frame.cell, 24) if settings.rough else (1e-6, frame.cell, 100)
        )
        dispersivities = settings.longitudinal_dispersivity, settings.transverse_dispersivity
        rules = Rules(
            end, frame.cell, tolerance, longest, flow.still, most_steps, patience, *dispersivities
        )
        moving = np.flatnonzero(self._table[FATE] == Fate.MOVING)
        self._table[PACE], self._table[WATCHED] = np.inf, 0.0

        def work(span: slice) -> list[np.ndarray]:
            rows, trails = moving[span], []
            places = np.array([self._places[rows]] * 2)
            table = np.ascontiguousarray(self._table[:, rows])
            trail = np.empty((0 if self._trails is None else _BUDGET, 4))
            while (table[FATE] == Fate.MOVING).any():
                if self._monitor.cancelled():
                    raise CancelledError
                count = self._steps(
                    field, tuple(obstacles), rules, self._keys[rows], places, table, _BUDGET, trail
                )
                trails.append(
                    np.column_stack([rows[trail[:count, 0].astype(int)], trail[:count, 1:]])
                )
                self._count_vertices(count)
            self._places[rows], self._table[:, rows] = places[0], table
            return trails

        size = 8192 if not self._steps.compiled else 4096 if settings.rough else 256
        blocks = list(spans(len(moving), size))
        for done, trails in enumerate(
            map_blocks(work, blocks, self._monitor, threaded=len(blocks) > 1), 1
        ):
            if self._trails is not None:
                self._trails += trails
            checkpoint(self._monitor, done / len(blocks))

    def resume(self, time: float) -> bool:
        """At a change of field, those that were not caught go on, stagnant ones too."""
        waiting = np.flatnonzero(np.isin(self._table[FATE], (Fate.TIME_LIMIT, Fate.STAGNATION)))
        if self._trails is not None:
            idle = waiting[self._table[TIME, waiting] < time]
            places = self._places[idle]
            self._trails.append(
                np.column_stack([idle, places.real, places.imag, np.full(len(idle), time)])
            )
        self._table[FATE, waiting], self._table[TIME, waiting] = Fate.MOVING, time
        if not self._disperses:  # The random walk numbers its draws by these steps.
            self._table[STEPS] = 0
        return bool(len(waiting))

    def tracks(self, flow: Flow) -> Tracks:
        fates = self._table[FATE].astype(np.int8)
        stagnant = np.flatnonzero(fates == Fate.STAGNATION)
        fates[stagnant[self._converging(flow, self._places[stagnant])]] = Fate.CLOSED_DEPRESSION
        sinks, paths = self._table[SINK].astype(np.int32), None
        if self._trails is not None:
            first = np.column_stack(
                [np.arange(len(fates)), self._starts.real, self._starts.imag, np.zeros(len(fates))]
            )
            trail = np.concatenate([first, *self._trails])
            trail = trail[np.argsort(trail[:, 0], kind="stable")]
            offsets = np.searchsorted(trail[:, 0], np.arange(len(fates) + 1))
            paths = Paths(offsets, flow.frame.to_map(trail[:, 1] + 1j * trail[:, 2]), trail[:, 3])
        return Tracks(
            flow.frame.to_map(self._places), self._table[TIME].copy(), fates, sinks, paths
        )

    def _stop_those_off_the_aquifer(self, flow: Flow) -> None:
        moving = np.flatnonzero(self._table[FATE] == Fate.MOVING)
        rows, columns = flow.frame.cells(self._places[moving])
        fates = np.pad(
            np.where(flow.active, Fate.MOVING, Fate.NO_DATA_CELL).astype(np.int8),
            1,
            constant_values=Fate.LEFT_THE_GRID,
        )
        self._table[FATE, moving] = fates[rows + 1, columns + 1]
        # One that starts on the far edge must count as inside for the integrator too.
        inside, frame = moving[self._table[FATE, moving] == Fate.MOVING], flow.frame
        x = frame.shape[1] * frame.width * (1 - 1e-12)
        y = frame.shape[0] * frame.height * (1 - 1e-12)
        self._places[inside] = np.minimum(self._places[inside].real, x) + 1j * np.minimum(
            self._places[inside].imag, y
        )

    def _converging(self, flow: Flow, places: np.ndarray) -> np.ndarray:
        """Whether water comes to these places from all sides."""
        field = flow.obstacles(self._settings.backward).field
        reach = flow.frame.cell / 2 + 10 * self._settings.longitudinal_dispersivity
        inward = np.ones(len(places), bool)
        for turn in np.exp(0.25j * np.pi * np.arange(8)):
            inward &= (velocity_at(field, places + reach * turn) * np.conj(turn)).real < -flow.still
        return inward

    def _count_vertices(self, count: int) -> None:
        self._vertices += count
        if self._vertices > MOST_VERTICES:
            raise InputError(
                f"The pathlines would have over {MOST_VERTICES:,} vertices. Use fewer particles or a "
                "shorter time, or ask for the end points alone."
            )
