"""`TransientTracker.in`, with the grids and the well and line files that it names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...bores.wells import Wells
from ...errors import InputError
from ...runtime.files import PathLike
from ...runtime.running import Monitor
from ...tables.deck import Deck, count_numbers
from ...tables.named_files import Project
from ...tables.text import Line, parse_number
from ...tracking.aquifer import Aquifer, Frame
from ...tracking.flow import Flow
from ...tracking.starts import lattice
from ...tracking.tracker import Period, Tracking, transient
from ..surfer.ascii_grid import read_surfer_grid
from .particle_files import Particles, listed_starts
from .stress_files import Segment, SinkNumbers, counted_lines, read_segments, read_wells

_RIVER, _STRENGTH = 1, 2


class _Step(NamedTuple):
    grid: Path
    wells: Wells
    segments: list[Segment]
    end: float


class TrackerProject:
    def __init__(self, path: PathLike, seed: int, monitor: Monitor) -> None:
        self._monitor, self.sinks = monitor, SinkNumbers()
        deck, self.project = Deck(path), Project(path, monitor)
        count, *self._shape = (
            deck.numbers("a number", 1, name).integer(0, name.upper())
            for name in ("ngrd", "ncol", "nrow")
        )
        *self._origin, self.elevation = (_keyed(deck, name) for name in ("xmn", "ymn", "zmn"))
        self._steps: list[_Step] = []
        for _ in range(count):
            self._steps.append(
                self._step(deck.words("a grid, a well file, a line file and a time"))
            )
        self._signs_of_rates()
        line = deck.numbers("the tracking settings", 10)
        if count_numbers(line) != 10:
            raise line.error(
                "expected IBACK, NPTP, COND, POR, STEP, NPART, XPRAD, NRADS, NOUT and MAXTIME, but found "
                f"{count_numbers(line)} numbers. Correct that line, and check NGRD."
            )
        with line.blamed():
            self._aquifer = Aquifer(line.number(2, "COND"), line.number(3, "POR"))
        backward = line.option(0, "IBACK", (1, -1, 0)) != 1
        limit = line.positive(9, "MAXTIME")
        walk = deck.numbers("the dispersivities", 3)
        with walk.blamed():
            self.settings = Tracking(
                backward,
                min(limit, self._steps[-1].end),
                walk.number(0, "ALPL"),
                walk.number(1, "ALPT"),
                seed,
            )
        walk.option(2, "PORZ", (0, 1))
        if self.settings.longitudinal_dispersivity or self.settings.transverse_dispersivity:
            monitor.note(
                "Both values of PORZ select the one random walk here, which includes the drift ∇·D."
            )
        if limit > self._steps[-1].end:
            monitor.note(
                f"Tracking ends with the last grid, after {self._steps[-1].end:g}, before MAXTIME."
            )
        deck.numbers("the Runge-Kutta settings", 7).number(0, "ROERR")
        starts, names = _starts(deck, line.option(5, "NPART", (0, 1)))
        self.particles = Particles(starts, names, line.integer(1, "NPTP"), line.integer(8, "NOUT"))
        self.grid = read_surfer_grid(self._steps[0].grid)[0]
        self._frame = Frame(self.grid)

    def periods(self) -> Iterator[Period]:
        """Going backward, the particles start at the end of the last grid's time."""
        times = [0.0, *(step.end for step in self._steps)]
        backward = self.settings.backward
        return transient(times[:-1], self._flow, times[-1] if backward else 0.0, backward)

    def _flow(self, index: int) -> Flow:
        step = self._steps[index]
        grid, heads = read_surfer_grid(step.grid)
        first = grid.first_node
        if (
            [grid.columns, grid.rows] != self._shape
            or np.abs(first - self._origin).max() > 0.01 * grid.finest
            or np.abs(grid.corners() - self.grid.corners()).max() > 0.01 * grid.finest
        ):
            raise InputError(
                f"'{step.grid.name}' has {grid.columns} by {grid.rows} nodes from ({first[0]:.10g}, "
                f"{first[1]:.10g}), which does not match ncol, nrow, xmn and ymn, or the first grid. "
                "Give all grids the same nodes."
            )
        # A river stops particles whichever way they travel.
        river = -1.0 if self.settings.backward else 1.0
        segments = [
            each._replace(value=river) if each.flag == _RIVER else each for each in step.segments
        ]
        stresses = self.sinks.stresses(step.wells, segments, f" in '{step.grid.name}'")
        return Flow(self._frame, heads, self._aquifer, stresses, self._monitor)

    def _step(self, line: Line) -> _Step:
        if len(line.words) < 4 or parse_number(line.words[0]) is not None:
            raise line.error(
                "expected a grid, a well file, a line file and a time. Check that line, and NGRD."
            )
        end = line.positive(3, "the grid's end time")
        line.expect_no_number_at(4)
        if self._steps and end <= self._steps[-1].end:
            raise line.error(f"the end time {end:g} is not after the one before. Correct it.")

        def file(position: int, what: str, stand_in: str = "") -> Path | None:
            name = line.words[position]
            if name.lower() == stand_in:
                return self.project.find(name)
            return self.project.named(line._replace(words=[name]), what)

        grid = self.project.named(line._replace(words=line.words[:1]), "the grid")
        wells = file(1, "the well file", "nowells.dat")
        lines = file(2, "the line file", "nosinks.dat")
        segments = read_segments(deck) if lines and (deck := Deck(lines)) else []
        if lines and any(each.flag not in (_RIVER, _STRENGTH) for each in segments):
            raise InputError(
                f"'{lines.name}' has a line type other than 1 (river) or 2 (strength). Correct it."
            )
        return _Step(
            grid, read_wells(deck) if wells and (deck := Deck(wells)) else Wells(), segments, end
        )

    def _signs_of_rates(self) -> None:
        """The manual gives no sign, and its own example follows MODFLOW's."""
        rates = [
            rate for step in self._steps for rate in step.wells.rates[step.wells.recovery] if rate
        ]
        if rates and max(rates) < 0:
            self._monitor.warn(
                "Every recovery well has a negative rate, so negative well rates are taken as extraction."
            )
            self._steps = [
                step._replace(wells=replace(step.wells, rates=-step.wells.rates))
                for step in self._steps
            ]


def _keyed(deck: Deck, keyword: str) -> float:
    return deck.numbers("a number", 1, keyword).number(0, keyword.upper())


def _starts(deck: Deck, listed: int) -> tuple[np.ndarray, list[str | None]]:
    if listed:
        head = deck.numbers("the number of particles", 1, "nparticles")
        return listed_starts(counted_lines(deck, head, head.integer(0, "NPARTICLES"), "particles"))
    head = deck.numbers("the spacing of the particles", 1, "space")
    west, east, south, north = (_keyed(deck, name) for name in ("xmn", "xmx", "ymn", "ymx"))
    with head.blamed():
        starts = lattice((west, south, east, north), head.number(0, "SPACE"))
    return starts, [None] * len(starts)
