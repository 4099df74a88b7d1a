"""Model grids in map coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class StructuredGrid:
    """Cells row by row from the top left. Indexing by cell numbers gives their centres.

    `corner` is the top left one, and `rotation` is in degrees anticlockwise about it.
    """

    column_widths: np.ndarray
    row_heights: np.ndarray
    corner: tuple[float, float] = (0.0, 0.0)
    rotation: float = 0.0

    @property
    def columns(self) -> int:
        return len(self.column_widths)

    @property
    def rows(self) -> int:
        return len(self.row_heights)

    def __len__(self) -> int:
        return self.columns * self.rows

    def __getitem__(self, cells: np.ndarray) -> np.ndarray:
        return self._within(cells, np.array([0.5]), np.array([0.5]))[:, 0]

    def outlines(self, cells: np.ndarray) -> np.ndarray:
        """A closed ring for each cell, shaped (cells, 5, 2)."""
        return self._within(cells, np.array([0, 1, 1, 0, 0]), np.array([0, 0, 1, 1, 0]))

    def corners(self) -> np.ndarray:
        cells = np.array([0, self.columns - 1, len(self) - 1, len(self) - self.columns])
        return self.outlines(cells)[range(4), range(4)]

    def _within(self, cells: np.ndarray, across: np.ndarray, down: np.ndarray) -> np.ndarray:
        """Map coordinates at these fractions of each cell's width and height."""
        row, column = np.divmod(np.asarray(cells)[:, None], self.columns)
        xs, ys = (np.r_[0, np.cumsum(sizes)] for sizes in (self.column_widths, self.row_heights))
        x = xs[column] * (1 - across) + xs[column + 1] * across
        y = -(ys[row] * (1 - down) + ys[row + 1] * down)
        sin, cos = np.sin(np.radians(self.rotation)), np.cos(np.radians(self.rotation))
        return np.stack([x * cos - y * sin, x * sin + y * cos], axis=-1) + self.corner
