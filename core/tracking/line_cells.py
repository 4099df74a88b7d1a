"""The cells near lines, each with the straight piece that is nearest to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .aquifer import Frame, LineSet

_REACH = 2.5  # cells from a line to the farthest centre that knows of it


class LineCells(NamedTuple):
    """A piece is lengthened by up to a cell where its line goes on, so that bends have no gaps."""

    rows: np.ndarray
    columns: np.ndarray
    pieces: np.ndarray
    starts: np.ndarray
    directions: np.ndarray
    lengths: np.ndarray

    def local(self, places: np.ndarray) -> np.ndarray:
        """One place for each cell, as the distance along its piece + i × that to its side."""
        return (places - self.starts) * np.conj(self.directions)


def line_cells(frame: Frame, lines: LineSet, chosen: np.ndarray) -> LineCells:
    """For those pieces that are `chosen`."""
    from scipy.ndimage import maximum_filter
    from scipy.spatial import cKDTree

    starts, ends = frame.from_map(lines.ends[:, :2]), frame.from_map(lines.ends[:, 2:])
    lengths = np.abs(ends - starts)
    pieces, places = _samples(frame, starts, ends, np.flatnonzero(chosen & (lengths > 0)))
    rows = columns = nearest = pieces
    if len(pieces):
        touched = np.zeros(frame.shape, bool)
        touched[
            tuple(
                np.clip(cells, 0, size - 1) for cells, size in zip(frame.cells(places), frame.shape)
            )
        ] = True
        sizes = [
            2 * int(_REACH * frame.cell / step + 1) + 1 for step in (frame.height, frame.width)
        ]
        rows, columns = np.nonzero(maximum_filter(touched, sizes))
        centres = frame.centres(rows, columns)
        gaps, found = cKDTree(places[:, None].view(float)).query(centres[:, None].view(float))
        near = gaps <= _REACH * frame.cell
        rows, columns, nearest = rows[near], columns[near], pieces[found[near]]
    before, after = (
        np.minimum(room, frame.cell)[nearest] for room in _room(starts, ends, lines.sinks)
    )
    directions = (ends - starts)[nearest] / lengths[nearest]
    return LineCells(
        rows,
        columns,
        nearest,
        starts[nearest] - before * directions,
        directions,
        lengths[nearest] + before + after,
    )


def cut_faces(frame: Frame, cells: LineCells) -> list[np.ndarray]:
    """Masks of the links to the next row and to the next column that a line crosses."""
    here = cells.local(frame.centres(cells.rows, cells.columns))
    masks = []
    for down, across in (1, 0), (0, 1):
        there = cells.local(frame.centres(cells.rows + down, cells.columns + across))
        along = (here.real + there.real) / 2
        cut = (
            (here.imag * there.imag < -1e-9 * frame.cell**2)
            & (along >= 0)
            & (along <= cells.lengths)
        )
        mask = np.zeros(frame.shape, bool)
        mask[cells.rows[cut], cells.columns[cut]] = True
        masks.append(mask[: frame.shape[0] - down, : frame.shape[1] - across])
    return masks


def _samples(
    frame: Frame, starts: np.ndarray, ends: np.ndarray, pieces: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Places close together along the parts of these pieces that come near the raster."""
    middle = frame.centres(np.array(frame.shape[0] / 2 - 0.5), np.array(frame.shape[1] / 2 - 0.5))
    reach = abs(middle) + _REACH * frame.cell
    steps = (ends - starts)[pieces]
    local = (middle - starts[pieces]) / steps
    half = np.sqrt(np.maximum((reach / np.abs(steps)) ** 2 - local.imag**2, 0))
    first, last = np.clip(local.real - half, 0, 1), np.clip(local.real + half, 0, 1)
    counts = np.ceil((last - first) * np.abs(steps) * 4 / frame.cell).astype(np.int64)
    own = np.repeat(np.arange(len(pieces)), counts)
    shares = (np.arange(counts.sum()) - (np.cumsum(counts) - counts)[own] + 0.5) / counts[own]
    return pieces[own], starts[pieces][own] + steps[own] * (
        first[own] + shares * (last - first)[own]
    )


def _room(starts: np.ndarray, ends: np.ndarray, sinks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How much of its unbroken line lies before and after each piece."""
    lengths = np.abs(ends - starts)
    begins = np.r_[True, (starts[1:] != ends[:-1]) | (sinks[1:] != sinks[:-1])][: len(starts)]
    runs, passed = np.cumsum(begins) - 1, np.cumsum(lengths) - lengths
    before = passed - passed[begins][runs]
    return before, np.bincount(runs, lengths)[runs] - before - lengths
