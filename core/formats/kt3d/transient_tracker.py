"""`TransientTracker.in`, with the Surfer grids and the well and line files that it names.

The layout is as follows. Words in lower case are keywords that stand in the file.

    ngrd NGRD                     (the number of grids of heads)
    ncol NCOL
    nrow NROW
    xmn XMN                       (the south-western node)
    ymn YMN
    zmn ZMN
    GRID WELL_FILE LINE_FILE END_TIME                     (a line for each grid)
    IBACK NPTP COND POR STEP NPART XPRAD NRADS NOUT MAXTIME
    ALPL ALPT PORZ                (the two dispersivities, and the choice of random walk)
    ROERR ...                     (Runge–Kutta settings, which are not applied)

If NPART is 1, the particles are listed: `nparticles NPARTICLES`, and then a line for each. If it is
0, they form a lattice, whose spacing and limits follow on the lines space, xmn, xmx, ymn and ymx.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...bores.wells import Wells
from ...errors import InputError
from ...geometry.raster_grid import RasterGrid
from ...runtime.files import PathLike
from ...runtime.running import Monitor
from ...tables.deck import Deck, count_numbers
from ...tables.named_files import ProjectFiles
from ...tables.text import Line, parse_number
from ...tracking.aquifer import Aquifer, RasterFrame
from ...tracking.flow import RasterFlow
from ...tracking.starts import lattice
from ...tracking.tracker import FlowPeriod, TrackingSettings, transient_periods
from ..surfer.ascii_grid import read_surfer_grid
from .particle_files import ProjectParticles, parse_starts
from .stress_files import SinkNumbers, SinkSegment, read_segments, read_wells, remaining_lines

# The flags of a line file.
_RIVER = 1
_KNOWN_STRENGTH = 2
# How far the nodes of the grids may differ, as a share of a cell.
_NODE_TOLERANCE = 0.01


class _TimeStep(NamedTuple):
    """A grid of heads with its wells and lines. They hold from the step before until `end_time`."""

    grid_file: Path
    wells: Wells
    segments: list[SinkSegment]
    end_time: float


class TrackerProject:
    """A TransientTracker input file, as the `settings`, `particles` and `periods` of a tracking run.

    The heads of a period are read only when tracking reaches it.
    """

    def __init__(self, path: PathLike, seed: int, monitor: Monitor) -> None:
        self._monitor = monitor
        self.sinks = SinkNumbers()
        deck = Deck(path)
        self.project = ProjectFiles(path, monitor)
        grid_count = _read_keyword_count(deck, "ngrd")
        self._shape = _read_keyword_count(deck, "ncol"), _read_keyword_count(deck, "nrow")
        self._first_node = _read_keyword_number(deck, "xmn"), _read_keyword_number(deck, "ymn")
        self.elevation = _read_keyword_number(deck, "zmn")
        self._steps: list[_TimeStep] = []
        for _ in range(grid_count):
            line = deck.words("a grid, a well file, a line file and a time")
            self._steps.append(self._read_time_step(line))
        self._make_extraction_positive()

        line = deck.numbers("the tracking settings", 10)
        if count_numbers(line) != 10:
            raise line.error(
                "expected IBACK, NPTP, COND, POR, STEP, NPART, XPRAD, NRADS, NOUT and MAXTIME, but found "
                f"{count_numbers(line)} numbers. Correct that line, and check NGRD."
            )
        with line.locate_errors():
            self._aquifer = Aquifer(line.number(2, "COND"), line.number(3, "POR"))
        self.settings = self._read_settings(deck, line, seed)
        deck.numbers("the Runge-Kutta settings", 7).number(0, "ROERR")
        if line.option(5, "NPART", (0, 1)) == 1:
            starts, names = _read_listed_starts(deck)
        else:
            starts = _read_lattice(deck)
            names = [None] * len(starts)
        self.particles = ProjectParticles(
            starts, names, line.integer(1, "NPTP"), line.integer(8, "NOUT")
        )
        self.grid = read_surfer_grid(self._steps[0].grid_file)[0]
        self._frame = RasterFrame(self.grid)

    def periods(self) -> Iterator[FlowPeriod]:
        """The periods of steady flow, in the order that the particles pass through them.

        Going backward, the particles start at the end time of the last grid.
        """
        *start_times, last_time = [0.0, *(step.end_time for step in self._steps)]
        backward = self.settings.backward
        return transient_periods(
            start_times, self._read_flow, last_time if backward else 0.0, backward
        )

    def _read_settings(self, deck: Deck, tracking_line: Line, seed: int) -> TrackingSettings:
        """The direction and time limit of the tracking line, with the next line's dispersivities."""
        backward = tracking_line.option(0, "IBACK", (1, -1, 0)) != 1
        max_time = tracking_line.positive(9, "MAXTIME")
        last_time = self._steps[-1].end_time
        dispersion_line = deck.numbers("the dispersivities", 3)
        with dispersion_line.locate_errors():
            settings = TrackingSettings(
                backward,
                min(max_time, last_time),
                dispersion_line.number(0, "ALPL"),
                dispersion_line.number(1, "ALPT"),
                seed,
            )
        dispersion_line.option(2, "PORZ", (0, 1))
        if settings.longitudinal_dispersivity or settings.transverse_dispersivity:
            self._monitor.note(
                "Both values of PORZ select the one random walk here, which includes the drift ∇·D."
            )
        if max_time > last_time:
            self._monitor.note(
                f"Tracking ends with the last grid, after {last_time:g}, before MAXTIME."
            )
        return settings

    def _read_flow(self, index: int) -> RasterFlow:
        step = self._steps[index]
        grid, heads = read_surfer_grid(step.grid_file)
        self._check_nodes(grid, step.grid_file.name)
        # A river stops particles whichever way they travel: forward as a sink, backward as a source.
        river_strength = -1.0 if self.settings.backward else 1.0
        segments = [
            segment._replace(value=river_strength) if segment.flag == _RIVER else segment
            for segment in step.segments
        ]
        stresses = self.sinks.build_stresses(step.wells, segments, f" in '{step.grid_file.name}'")
        return RasterFlow(self._frame, heads, self._aquifer, stresses, self._monitor)

    def _check_nodes(self, grid: RasterGrid, file_name: str) -> None:
        first_node = grid.first_node
        tolerance = _NODE_TOLERANCE * grid.finest_cell_size
        if (
            (grid.columns, grid.rows) != self._shape
            or np.abs(first_node - self._first_node).max() > tolerance
            or np.abs(grid.corners() - self.grid.corners()).max() > tolerance
        ):
            x, y = first_node
            raise InputError(
                f"'{file_name}' has {grid.columns} by {grid.rows} nodes from ({x:.10g}, {y:.10g}), "
                "which does not match ncol, nrow, xmn and ymn, or the first grid. "
                "Give all grids the same nodes."
            )

    def _read_time_step(self, line: Line) -> _TimeStep:
        if len(line.words) < 4 or parse_number(line.words[0]) is not None:
            raise line.error(
                "expected a grid, a well file, a line file and a time. Check that line, and NGRD."
            )
        end_time = line.positive(3, "the grid's end time")
        line.expect_no_number_at(4)
        if self._steps and end_time <= self._steps[-1].end_time:
            raise line.error(f"the end time {end_time:g} is not after the one before. Correct it.")

        def find_stress_file(name: str, what: str, placeholder: str) -> Path | None:
            if name.lower() == placeholder:  # A file with this name need not exist.
                return self.project.find(name)
            return self.project.find_required(line._replace(words=[name]), what)

        grid_name, well_name, line_name = line.words[:3]
        grid_file = self.project.find_required(line._replace(words=[grid_name]), "the grid")
        well_file = find_stress_file(well_name, "the well file", "nowells.dat")
        line_file = find_stress_file(line_name, "the line file", "nosinks.dat")
        segments = _read_line_file(line_file) if line_file else []
        wells = _read_well_file(well_file) if well_file else Wells()
        return _TimeStep(grid_file, wells, segments, end_time)

    def _make_extraction_positive(self) -> None:
        """Negate all the wells' rates if every recovery well that pumps has a negative one.

        The manual gives no sign, and its own example follows MODFLOW, where extraction is negative.
        """
        recovery_rates = [
            rate for step in self._steps for rate in step.wells.rates[step.wells.recovery] if rate
        ]
        if recovery_rates and max(recovery_rates) < 0:
            self._monitor.warn(
                "Every recovery well has a negative rate, so negative well rates are taken as extraction."
            )
            self._steps = [
                step._replace(wells=replace(step.wells, rates=-step.wells.rates))
                for step in self._steps
            ]


def _read_well_file(path: Path) -> Wells:
    deck = Deck(path)
    return read_wells(deck) if len(deck) else Wells()


def _read_line_file(path: Path) -> list[SinkSegment]:
    deck = Deck(path)
    segments = read_segments(deck) if len(deck) else []
    if any(segment.flag not in (_RIVER, _KNOWN_STRENGTH) for segment in segments):
        raise InputError(
            f"'{path.name}' has a line type other than 1 (river) or 2 (strength). Correct it."
        )
    return segments


def _read_keyword_number(deck: Deck, keyword: str) -> float:
    return deck.numbers("a number", 1, keyword).number(0, keyword.upper())


def _read_keyword_count(deck: Deck, keyword: str) -> int:
    return deck.numbers("a number", 1, keyword).integer(0, keyword.upper())


def _read_listed_starts(deck: Deck) -> tuple[np.ndarray, list[str | None]]:
    count_line = deck.numbers("the number of particles", 1, "nparticles")
    count = count_line.integer(0, "NPARTICLES")
    return parse_starts(remaining_lines(deck, count_line, count, "particles"))


def _read_lattice(deck: Deck) -> np.ndarray:
    spacing_line = deck.numbers("the spacing of the particles", 1, "space")
    west, east, south, north = (
        _read_keyword_number(deck, keyword) for keyword in ("xmn", "xmx", "ymn", "ymx")
    )
    with spacing_line.locate_errors():
        return lattice((west, south, east, north), spacing_line.number(0, "SPACE"))
