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


class Particles(NamedTuple):
    """The starts, and the file's settings for steps: the most allowed, and how often one is listed."""

    starts: np.ndarray
    names: Sequence[str | None]
    most_steps: int
    every: int

    def check_steps(self, paths: Paths | None, monitor: Monitor) -> None:
        monitor.note(
            "Steps adapt by themselves here, so the file's step size, number of steps and Runge-Kutta "
            "settings are not applied."
        )
        if paths is not None and (
            count := int((np.diff(paths.offsets) > self.most_steps + 1).sum())
        ):
            monitor.warn(
                f"{counted(count, 'particle')} took more than the file's {self.most_steps:,} steps and went "
                "on, where the original program may have stopped earlier. Limit the time to end paths sooner."
            )


def listed_starts(lines: Sequence[Line]) -> tuple[np.ndarray, list[str | None]]:
    """Lines of x, y and any label."""
    check_start_count(len(lines))
    for line in lines:
        if len(line.words) > 3 and parse_number(line.words[2]) is not None:
            line.expect_no_number_at(3)
    starts = np.reshape([(line.number(0, "x"), line.number(1, "y")) for line in lines], (-1, 2))
    return starts, [" ".join(line.words[2:]) or None for line in lines]


def write_ptrack(path: PathLike, paths: Paths, every: int, monitor: Monitor) -> None:
    """x, y, time and particle, at the start, at every so many steps, and at the end."""
    sizes = np.diff(paths.offsets)
    particles = np.repeat(np.arange(len(sizes)), sizes)
    steps = np.arange(len(particles)) - paths.offsets[particles]
    kept = (steps % every == 0) | (steps == sizes[particles] - 1)
    rows = np.column_stack([paths.places[kept], paths.times[kept], particles[kept] + 1])
    write_table(path, "", "%20.11E%20.11E%20.11E %9d\n", rows, monitor)


def write_capture(
    path: PathLike,
    starts: np.ndarray,
    tracks: Tracks,
    grid: RasterGrid,
    elevation: float,
    monitor: Monitor,
) -> None:
    """Rows count from the south, as in Surfer. Fates that TransientTracker lacks get its nearest code."""
    column, row = np.floor(grid.position(tracks.places))
    level, fates = np.full(len(starts), elevation), tracks.fates
    codes = np.select(
        [fates == Fate.OTHER_WELL, fates == Fate.NO_DATA_CELL],
        [Fate.MOVING, Fate.LEFT_THE_GRID],
        fates,
    )
    cells = (
        np.clip(grid.rows - row, 1, grid.rows),
        np.clip(column + 1, 1, grid.columns),
        np.ones(len(starts)),
    )
    rows = np.column_stack(
        [
            np.arange(len(starts)) + 1,
            starts,
            level,
            tracks.times,
            tracks.places,
            level,
            *cells,
            codes,
        ]
    )
    write_table(path, "", "%9d" + " %17.10g" * 7 + " %6d" * 4 + "\n", rows, monitor)
