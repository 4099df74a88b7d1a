"""The cells near lines, each with the straight piece that is nearest to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .aquifer import LineSet, RasterFrame

_REACH = 2.5  # A cell is near a line if its centre is within this many cells of it.
_SAMPLES_PER_CELL = 4  # along a line, for finding those cells


class LineCells(NamedTuple):
    """The cells near lines. Each field has one entry for each cell.

    The last three describe the cell's nearest piece. It is lengthened by up to a cell at each end
    where its line goes on, so that bends have no gaps.
    """

    rows: np.ndarray
    columns: np.ndarray
    pieces: np.ndarray  # indices into the `LineSet`
    starts: np.ndarray
    directions: np.ndarray  # complex, of length 1
    lengths: np.ndarray

    def piece_coordinates(self, places: np.ndarray) -> np.ndarray:
        """One place for each cell, as its distance along that cell's piece + i × that to its side."""
        return (places - self.starts) * np.conj(self.directions)


def line_cells(frame: RasterFrame, lines: LineSet, selected: np.ndarray) -> LineCells:
    """The cells near those pieces of `lines` for which `selected` is true."""
    starts, ends = frame.from_map(lines.ends[:, :2]), frame.from_map(lines.ends[:, 2:])
    lengths = np.abs(ends - starts)
    sample_pieces, samples = _sample_pieces(
        frame, starts, ends, np.flatnonzero(selected & (lengths > 0))
    )
    rows = columns = pieces = np.empty(0, np.intp)
    if len(samples):
        rows, columns, nearest_samples = _cells_near(frame, samples)
        pieces = sample_pieces[nearest_samples]
    length_before, length_after = _line_length_around(starts, ends, lines.sinks)
    extra_before = np.minimum(length_before, frame.cell_size)[pieces]
    extra_after = np.minimum(length_after, frame.cell_size)[pieces]
    directions = (ends - starts)[pieces] / lengths[pieces]
    return LineCells(
        rows,
        columns,
        pieces,
        starts[pieces] - extra_before * directions,
        directions,
        lengths[pieces] + extra_before + extra_after,
    )


def cut_faces(frame: RasterFrame, cells: LineCells) -> list[np.ndarray]:
    """Masks of the faces between rows, and between columns, where a line parts the two centres."""
    centre = cells.piece_coordinates(frame.centres(cells.rows, cells.columns))
    masks = []
    for down, across in (1, 0), (0, 1):
        next_centre = cells.piece_coordinates(
            frame.centres(cells.rows + down, cells.columns + across)
        )
        on_opposite_sides = centre.imag * next_centre.imag < -1e-9 * frame.cell_size**2
        along = (centre.real + next_centre.real) / 2
        cut = on_opposite_sides & (along >= 0) & (along <= cells.lengths)
        mask = np.zeros(frame.shape, bool)
        mask[cells.rows[cut], cells.columns[cut]] = True
        masks.append(mask[: frame.grid.rows - down, : frame.grid.columns - across])
    return masks


def _sample_pieces(
    frame: RasterFrame, starts: np.ndarray, ends: np.ndarray, pieces: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Samples close together along these pieces: the piece of each, and its place.

    A line may run far beyond the raster, so only its chord of a circle round the raster is sampled.
    """
    middle = frame.centres(
        np.array(frame.grid.rows / 2 - 0.5), np.array(frame.grid.columns / 2 - 0.5)
    )
    radius = abs(middle) + _REACH * frame.cell_size
    vectors = (ends - starts)[pieces]
    # From here on, positions are shares of each piece's length.
    relative_middle = (middle - starts[pieces]) / vectors
    half_chord = np.sqrt(np.maximum((radius / np.abs(vectors)) ** 2 - relative_middle.imag**2, 0))
    first = np.clip(relative_middle.real - half_chord, 0, 1)
    last = np.clip(relative_middle.real + half_chord, 0, 1)
    chord_lengths = (last - first) * np.abs(vectors)
    counts = np.ceil(chord_lengths * _SAMPLES_PER_CELL / frame.cell_size).astype(np.int64)
    chords = np.repeat(np.arange(len(pieces)), counts)
    number_in_chord = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[chords]
    positions = first[chords] + (number_in_chord + 0.5) / counts[chords] * (last - first)[chords]
    return pieces[chords], starts[pieces][chords] + vectors[chords] * positions


def _cells_near(
    frame: RasterFrame, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row and column of each cell within reach of a sample, and the index of its nearest one."""
    from scipy.ndimage import maximum_filter
    from scipy.spatial import cKDTree

    rows, columns = frame.cells(samples)
    sampled = np.zeros(frame.shape, bool)
    sampled[rows.clip(0, frame.grid.rows - 1), columns.clip(0, frame.grid.columns - 1)] = True
    reach = _REACH * frame.cell_size
    window = [2 * int(reach / side + 1) + 1 for side in (frame.cell_height, frame.cell_width)]
    rows, columns = np.nonzero(maximum_filter(sampled, window))
    centres = frame.centres(rows, columns)
    # A column of complex numbers, viewed as floats, is a table of x and y.
    distances, nearest = cKDTree(samples[:, None].view(float)).query(centres[:, None].view(float))
    near = distances <= reach
    return rows[near], columns[near], nearest[near]


def _line_length_around(
    starts: np.ndarray, ends: np.ndarray, sinks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The length of unbroken line that lies before each piece, and the length after it."""
    lengths = np.abs(ends - starts)
    breaks = (starts[1:] != ends[:-1]) | (sinks[1:] != sinks[:-1])
    begins_line = np.r_[True, breaks][: len(starts)]
    line_of_piece = np.cumsum(begins_line) - 1
    chainage = np.cumsum(lengths) - lengths
    before = chainage - chainage[begins_line][line_of_piece]
    return before, np.bincount(line_of_piece, lengths)[line_of_piece] - before - lengths
