"""Starting points, and the `ptrack.out` and `capture.out` of KT3D_H2O and TransientTracker."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import counted
from ...geometry.raster_grid import RasterGrid
from ...runtime.files import PathLike
from ...runtime.running import Monitor
from ...tables.text import Line, parse_number, write_table
from ...tracking.fates import Fate
from ...tracking.starts import check_start_count
from ...tracking.tracker import Paths, Tracks


class ProjectParticles(NamedTuple):
    """The particles of an input file, with its settings for their steps.

    `starts` is (n, 2). `most_steps` is the file's NPTP. `steps_per_row` is its NOUT: the number of steps
    from one row of `ptrack.out` to the next.
    """

    starts: np.ndarray
    names: Sequence[str | None]
    most_steps: int
    steps_per_row: int

    def report_step_settings(self, paths: Paths | None, monitor: Monitor) -> None:
        """Note that the file's step settings are not applied, and warn of paths beyond its limit."""
        monitor.note(
            "Steps adapt by themselves here, so the file's step size, number of steps and Runge-Kutta "
            "settings are not applied."
        )
        if paths is None:
            return
        vertex_counts = np.diff(paths.offsets)
        if count := int((vertex_counts > self.most_steps + 1).sum()):
            monitor.warn(
                f"{counted(count, 'particle')} took more than the file's {self.most_steps:,} steps and went "
                "on, where the original program may have stopped earlier. Limit the time to end paths sooner."
            )


def parse_starts(lines: Sequence[Line]) -> tuple[np.ndarray, list[str | None]]:
    """The places and labels of particles, from lines of `x y [label]`."""
    check_start_count(len(lines))
    for line in lines:
        # A label may be a number, but a second number after it suggests decimal commas.
        if len(line.words) > 3 and parse_number(line.words[2]) is not None:
            line.expect_no_number_at(3)
    starts = np.reshape([(line.number(0, "x"), line.number(1, "y")) for line in lines], (-1, 2))
    return starts, [" ".join(line.words[2:]) or None for line in lines]


def write_ptrack(path: PathLike, paths: Paths, steps_per_row: int, monitor: Monitor) -> None:
    """Write `ptrack.out`, whose rows are `x y time particle`, with particles counted from 1.

    A particle has a row for its start, one after every `steps_per_row` steps, and one for its end.
    """
    vertex_counts = np.diff(paths.offsets)
    particles = np.repeat(np.arange(len(vertex_counts)), vertex_counts)
    steps = np.arange(len(particles)) - paths.offsets[particles]
    written = (steps % steps_per_row == 0) | (steps == vertex_counts[particles] - 1)
    rows = np.column_stack([paths.places[written], paths.times[written], particles[written] + 1])
    write_table(path, "", "%20.11E%20.11E%20.11E %9d\n", rows, monitor)


def write_capture(
    path: PathLike,
    starts: np.ndarray,
    tracks: Tracks,
    grid: RasterGrid,
    elevation: float,
    monitor: Monitor,
) -> None:
    """Write `capture.out`, which says where and why each particle stopped.

    Its rows are `particle start_x start_y z time end_x end_y z row column layer fate`. The grid's
    rows count from 1 in the south, as in Surfer.
    """
    count = len(starts)
    end_columns, end_rows_from_north = np.floor(grid.column_and_row(tracks.places))
    elevations = np.full(count, elevation)
    # The fates that TransientTracker lacks get the nearest of its codes.
    fate_codes = np.select(
        [tracks.fates == Fate.OTHER_WELL, tracks.fates == Fate.NO_DATA_CELL],
        [Fate.MOVING, Fate.LEFT_THE_GRID],
        tracks.fates,
    )
    rows = np.column_stack(
        [
            np.arange(count) + 1,
            starts,
            elevations,
            tracks.times,
            tracks.places,
            elevations,
            np.clip(grid.rows - end_rows_from_north, 1, grid.rows),
            np.clip(end_columns + 1, 1, grid.columns),
            np.ones(count),
            fate_codes,
        ]
    )
    write_table(path, "", "%9d" + " %17.10g" * 7 + " %6d" * 4 + "\n", rows, monitor)
