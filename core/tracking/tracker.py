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
from .flow import RasterFlow
from .random_walk import particle_keys
from .stepping import (
    FATE,
    PLACE,
    SINK,
    STAGNATION_TIMER,
    STEP_COUNT,
    STEP_SIZE,
    TABLE_ROWS,
    TIME,
    TRAIL_COLUMNS,
    TRAIL_PARTICLE,
    TRAIL_TIME,
    TRAIL_X,
    TRAIL_Y,
    StepRules,
    particle_steps,
)
from .velocity import velocity_at

MOST_VERTICES = 30_000_000
_STEP_BUDGET = 2**18  # steps between looks at the cancel button

AnyFlow = TypeVar("AnyFlow")
FlowPeriod = tuple[float, RasterFlow]  # The elapsed time until which a flow holds, and that flow.


@dataclass(frozen=True)
class TrackingSettings:
    """The settings for tracking on a head raster.

    The dispersivities are lengths; if either is above 0, particles also take a random walk.
    `rough` steps suit capture zones: they are longer, and each may err by 0.03 % of a cell.
    """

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

    @property
    def disperses(self) -> bool:
        return bool(self.longitudinal_dispersivity or self.transverse_dispersivity)


class Paths(NamedTuple):
    """The vertices of all pathlines, in map coordinates, one particle after another.

    Particle n has those from `offsets[n]` up to `offsets[n + 1]`. Times are elapsed times, so they
    grow along a backward path too.
    """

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
        """A mask of the particles that started off the grid, or on a cell with no data."""
        return (self.times == 0) & np.isin(self.fates, (Fate.LEFT_THE_GRID, Fate.NO_DATA_CELL))


def steady_periods(flow: RasterFlow) -> list[FlowPeriod]:
    """The periods of a steady run: one flow that holds for ever."""
    return [(math.inf, flow)]


def transient_periods(
    times: Sequence[float], flow_of: Callable[[int], AnyFlow], start: float | None, backward: bool
) -> Iterator[tuple[float, AnyFlow]]:
    """The periods of a transient run, in the order in which particles meet them.

    `flow_of(k)` holds from `times[k]` until the next time; the first and last also hold beyond.
    Particles start at the first time, or going backward at the last, unless `start` is given.
    """
    if (np.diff(times) <= 0).any():
        raise InputError(
            "The times of the bands must increase. Sort the bands, or correct the times."
        )
    if start is None:
        start = times[-1] if backward else times[0]
    bounds = [-math.inf, *times[1:], math.inf]
    bands = range(len(times))
    for band in reversed(bands) if backward else bands:
        end_time = start - bounds[band] if backward else bounds[band + 1] - start
        if end_time > 0:
            yield end_time, flow_of(band)


def track(
    periods: Iterable[FlowPeriod],
    starts: np.ndarray,
    settings: TrackingSettings,
    monitor: Monitor,
    *,
    keep_paths: bool = False,
) -> Tracks:
    """Follow a particle from each of the (n, 2) map coordinates in `starts`, until it has a fate.

    Pathlines are recorded only on request. Only one period's flow is in memory at a time.
    """
    particles = None
    time_limit = settings.max_time or math.inf
    for end_time, flow in periods:
        if particles is None:
            particles = _RasterParticles(flow, starts, settings, monitor, keep_paths)
        particles.advance(flow, min(end_time, time_limit))
        if end_time >= time_limit or not particles.resume(end_time):
            break
    if particles is None:
        raise InputError("There is no head raster to track on.")
    return particles.tracks(flow)


class _RasterParticles:
    """The state of all the particles of one run, which is carried from period to period."""

    def __init__(
        self,
        flow: RasterFlow,
        starts: np.ndarray,
        settings: TrackingSettings,
        monitor: Monitor,
        keep_paths: bool,
    ) -> None:
        self._settings = settings
        self._monitor = monitor
        self._take_steps = particle_steps.load(monitor)
        self._starts = flow.frame.from_map(starts)
        self._places = self._starts.copy()
        self._table = np.zeros((len(TABLE_ROWS), len(starts)))
        if settings.disperses:
            self._keys = particle_keys(settings.seed, len(starts))
        else:
            self._keys = np.zeros(len(starts), np.uint64)
        self._trails: list[np.ndarray] | None = [] if keep_paths else None
        self._vertex_count = 0

    def advance(self, flow: RasterFlow, end_time: float) -> None:
        """Move the particles through one flow, until they stop or reach the elapsed `end_time`."""
        self._stop_those_off_the_aquifer(flow)
        field, obstacles = flow.field_and_obstacles(self._settings.backward)
        rules = _step_rules(flow, self._settings, end_time)
        moving = np.flatnonzero(self._table[FATE] == Fate.MOVING)
        self._table[STEP_SIZE] = np.inf
        self._table[STAGNATION_TIMER] = 0.0

        def advance_block(span: slice) -> list[np.ndarray]:
            particles = moving[span]
            places = np.array([self._places[particles]] * 2)  # Each is its own first anchor.
            table = np.ascontiguousarray(self._table[:, particles])
            trail = np.empty((0 if self._trails is None else _STEP_BUDGET, len(TRAIL_COLUMNS)))
            trails = []
            while (table[FATE] == Fate.MOVING).any():
                if self._monitor.cancelled():
                    raise CancelledError
                keys = self._keys[particles]
                count = self._take_steps(
                    field, obstacles, rules, keys, places, table, _STEP_BUDGET, trail
                )
                vertices = trail[:count].copy()
                # The kernel numbers the particles within the block.
                vertices[:, TRAIL_PARTICLE] = particles[vertices[:, TRAIL_PARTICLE].astype(int)]
                trails.append(vertices)
                self._count_vertices(count)
            self._places[particles] = places[PLACE]
            self._table[:, particles] = table
            return trails

        blocks = list(spans(len(moving), self._block_size()))
        results = map_blocks(advance_block, blocks, self._monitor, threaded=len(blocks) > 1)
        for done, trails in enumerate(results, 1):
            if self._trails is not None:
                self._trails += trails
            checkpoint(self._monitor, done / len(blocks))

    def resume(self, time: float) -> bool:
        """Restart the waiting particles at a change of flow, and say whether there are any.

        Stagnant ones wait too, because the next flow may move them.
        """
        waiting = np.flatnonzero(np.isin(self._table[FATE], (Fate.TIME_LIMIT, Fate.STAGNATION)))
        if self._trails is not None:
            idle = waiting[self._table[TIME, waiting] < time]
            self._trails.append(_trail_at(idle, self._places[idle], time))
        self._table[FATE, waiting] = Fate.MOVING
        self._table[TIME, waiting] = time
        if not self._settings.disperses:  # The random walk numbers its draws by these steps.
            self._table[STEP_COUNT] = 0
        return bool(len(waiting))

    def tracks(self, flow: RasterFlow) -> Tracks:
        """The results, given the last flow that the particles were in."""
        fates = self._table[FATE].astype(np.int8)
        stagnant = np.flatnonzero(fates == Fate.STAGNATION)
        fates[stagnant[self._flow_converges(flow, self._places[stagnant])]] = Fate.CLOSED_DEPRESSION
        sinks = self._table[SINK].astype(np.int32)
        paths = None
        if self._trails is not None:
            first_vertices = _trail_at(np.arange(len(fates)), self._starts, 0.0)
            trail = np.concatenate([first_vertices, *self._trails])
            trail = trail[np.argsort(trail[:, TRAIL_PARTICLE], kind="stable")]
            paths = Paths(
                np.searchsorted(trail[:, TRAIL_PARTICLE], np.arange(len(fates) + 1)),
                flow.frame.to_map(trail[:, TRAIL_X] + 1j * trail[:, TRAIL_Y]),
                trail[:, TRAIL_TIME],
            )
        return Tracks(
            flow.frame.to_map(self._places), self._table[TIME].copy(), fates, sinks, paths
        )

    def _block_size(self) -> int:
        """The particles in a block: many for NumPy's long arrays, and few if their paths are costly."""
        if not self._take_steps.compiled:
            return 8192
        return 4096 if self._settings.rough else 256

    def _stop_those_off_the_aquifer(self, flow: RasterFlow) -> None:
        frame = flow.frame
        moving = np.flatnonzero(self._table[FATE] == Fate.MOVING)
        rows, columns = frame.cells(self._places[moving])
        cell_fates = np.pad(
            np.where(flow.active, Fate.MOVING, Fate.NO_DATA_CELL).astype(np.int8),
            1,
            constant_values=Fate.LEFT_THE_GRID,
        )
        self._table[FATE, moving] = cell_fates[rows + 1, columns + 1]
        # A particle on the far edge is moved just inside, so that the steps count it as inside too.
        inside = moving[self._table[FATE, moving] == Fate.MOVING]
        last_x = frame.grid.columns * frame.cell_width * (1 - 1e-12)
        last_y = frame.grid.rows * frame.cell_height * (1 - 1e-12)
        places = self._places[inside]
        self._places[inside] = np.minimum(places.real, last_x) + 1j * np.minimum(
            places.imag, last_y
        )

    def _flow_converges(self, flow: RasterFlow, places: np.ndarray) -> np.ndarray:
        """Whether water comes to each place from all of eight directions."""
        field, _ = flow.field_and_obstacles(self._settings.backward)
        radius = flow.frame.cell_size / 2 + 10 * self._settings.longitudinal_dispersivity
        converges = np.ones(len(places), bool)
        for outward in np.exp(0.25j * np.pi * np.arange(8)):
            outward_speed = (velocity_at(field, places + radius * outward) * np.conj(outward)).real
            converges &= outward_speed < -flow.stagnant_speed
        return converges

    def _count_vertices(self, count: int) -> None:
        self._vertex_count += count
        if self._vertex_count > MOST_VERTICES:
            raise InputError(
                f"The pathlines would have over {MOST_VERTICES:,} vertices. Use fewer particles or a "
                "shorter time, or ask for the end points alone."
            )


def _step_rules(flow: RasterFlow, settings: TrackingSettings, end_time: float) -> StepRules:
    cell_size = flow.frame.cell_size
    most_steps = 20_000 + 200 * sum(flow.frame.shape)
    if settings.disperses:  # A random walk takes shorter steps.
        most_steps *= 20
    return StepRules(
        end_time=end_time,
        cell_size=cell_size,
        tolerance=3e-4 if settings.rough else 1e-6,
        longest_step=64 * cell_size if settings.rough else cell_size,
        stagnant_speed=flow.stagnant_speed,
        most_steps=most_steps,
        stagnation_steps=24 if settings.rough else 100,
        longitudinal_dispersivity=settings.longitudinal_dispersivity,
        transverse_dispersivity=settings.transverse_dispersivity,
    )


def _trail_at(particles: np.ndarray, places: np.ndarray, time: float) -> np.ndarray:
    """Rows of a trail: one vertex for each of these particles, all at one time."""
    return np.column_stack([particles, places.real, places.imag, np.full(len(particles), time)])
