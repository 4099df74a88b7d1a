"""The cells of one model layer in plan. Indexing by cell numbers gives their centres."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..errors import InputError
from ..runtime.running import spans


def placed(local: np.ndarray, origin: tuple[float, float], rotation: float) -> np.ndarray:
    """Model coordinates, turned anticlockwise by degrees and shifted, as map coordinates."""
    sin = np.sin(np.radians(rotation))
    cos = np.cos(np.radians(rotation))
    x, y = local[..., 0], local[..., 1]
    return np.stack([x * cos - y * sin, x * sin + y * cos], axis=-1) + origin


@dataclass(frozen=True, eq=False)
class StructuredPlane:
    """Cells row by row from the top left. `rotation` is about that `corner`."""

    column_widths: np.ndarray
    row_heights: np.ndarray
    corner: tuple[float, float] = (0.0, 0.0)
    rotation: float = 0.0

    @classmethod
    def from_lower_left(
        cls, widths: np.ndarray, heights: np.ndarray, origin: tuple[float, float], rotation: float
    ) -> StructuredPlane:
        x, y = placed(np.array([0, heights.sum()]), origin, rotation).tolist()
        return cls(widths, heights, (x, y), rotation)

    @property
    def columns(self) -> int:
        return len(self.column_widths)

    @property
    def rows(self) -> int:
        return len(self.row_heights)

    @functools.cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The distances of the cell boundaries from the left side and from the top."""
        return np.r_[0, np.cumsum(self.column_widths)], np.r_[0, np.cumsum(self.row_heights)]

    @property
    def finest(self) -> float:
        return float(min(self.column_widths.min(), self.row_heights.min()))

    def __len__(self) -> int:
        return self.columns * self.rows

    def __getitem__(self, cells: np.ndarray) -> np.ndarray:
        return self.within(np.asarray(cells), 0.5, 0.5)

    def outlines(self, cells: np.ndarray) -> list[np.ndarray]:
        """A closed ring for each cell."""
        return list(
            self.within(cells[:, None], np.array([0, 1, 1, 0, 0]), np.array([0, 0, 1, 1, 0]))
        )

    def corners(self) -> np.ndarray:
        cells = np.array([0, self.columns - 1, len(self) - 1, len(self) - self.columns])
        return self.within(cells, np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1]))

    def within(
        self, cells: np.ndarray, across: np.ndarray | float, down: np.ndarray | float
    ) -> np.ndarray:
        """Map coordinates at these fractions of each cell's width and height."""
        row, column = np.divmod(cells, self.columns)
        xs, ys = self.edges
        x = xs[column] * (1 - across) + xs[column + 1] * across
        y = ys[row] * (1 - down) + ys[row + 1] * down
        return placed(np.stack([x, -y], axis=-1), self.corner, self.rotation)

    def offsets(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each place's distances from the left side and from the top."""
        local = placed(places[:, :2] - self.corner, (0, 0), -self.rotation)
        return local[:, 0], -local[:, 1]

    def locate(self, places: np.ndarray) -> np.ndarray:
        """The cell at each place, or -1. A boundary belongs to the lower row or column."""
        inside, found = np.ones(len(places), bool), []
        for offset, edges in zip(self.offsets(places), self.edges):
            inside &= (offset >= -1e-12 * edges[-1]) & (offset <= edges[-1] * (1 + 1e-12))
            found.append(np.clip(np.searchsorted(edges, offset) - 1, 0, len(edges) - 2))
        return np.where(inside, found[1] * self.columns + found[0], -1)


@dataclass(frozen=True, eq=False)
class PolygonPlane:
    """Cell n has the closed ring `points[starts[n] : starts[n + 1]]`."""

    points: np.ndarray
    starts: np.ndarray
    centres: np.ndarray
    columns = 1

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, cells: np.ndarray) -> np.ndarray:
        return self.centres[cells]

    @property
    def finest(self) -> float:
        low, high = self._boxes
        return float(np.quantile((high - low).min(axis=1), 0.02))

    def part(self, first: int, last: int) -> PolygonPlane:
        starts = self.starts[first : last + 1]
        return PolygonPlane(
            self.points[starts[0] : starts[-1]], starts - starts[0], self.centres[first:last]
        )

    def outlines(self, cells: np.ndarray) -> list[np.ndarray]:
        return [self.points[self.starts[cell] : self.starts[cell + 1]] for cell in cells]

    def corners(self) -> np.ndarray:
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    def holds(self, cells: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Whether each cell holds its place. Edges count."""
        inside, on_edge = np.zeros((2, len(cells)), bool)
        sides = self.starts[cells + 1] - self.starts[cells] - 1
        for side in range(sides.max(initial=0)):
            some = np.flatnonzero(sides > side)
            at = self.starts[cells[some]] + side
            (x0, y0), (x1, y1) = ((self.points[n] - places[some]).T for n in (at, at + 1))
            turn = x0 * y1 - x1 * y0
            inside[some] ^= ((y0 > 0) != (y1 > 0)) & ((turn > 0) == (y1 > y0))
            on_edge[some] |= (np.abs(turn) <= 1e-10 * ((x1 - x0) ** 2 + (y1 - y0) ** 2)) & (
                x0 * x1 + y0 * y1 <= 0
            )
        return inside | on_edge

    def locate(self, places: np.ndarray) -> np.ndarray:
        """The first cell that holds each place, or -1."""
        origin, step, shape, firsts, members = self._buckets
        found = np.full(len(places), len(self))
        for span in spans(len(places), 2**16):
            own = np.nan_to_num(places[span, :2], nan=-1e100)
            buckets = np.clip((own - origin) / step, 0, shape - 1).astype(np.int64) @ [1, shape[0]]
            which, offset = _ranges(firsts[buckets + 1] - firsts[buckets])
            cells = members[firsts[buckets][which] + offset]
            held = self.holds(cells, own[which])
            np.minimum.at(found[span], which[held], cells[held])
        return np.where(found < len(self), found, -1)

    @functools.cached_property
    def _boxes(self) -> tuple[np.ndarray, np.ndarray]:
        return np.minimum.reduceat(self.points, self.starts[:-1]), np.maximum.reduceat(
            self.points, self.starts[:-1]
        )

    @functools.cached_property
    def _buckets(self) -> tuple[np.ndarray, ...]:
        """A coarse grid that lists, for each of its squares, the cells whose boxes touch it."""
        (low, high), (origin, top) = self._boxes, self.corners()
        shape = np.full(2, int(len(self) ** 0.5) + 1)
        step = np.maximum(top - origin, 1e-100) / shape
        first, last = (
            np.minimum((each - origin) / step, shape - 1).astype(np.int64) for each in (low, high)
        )
        widths = last[:, 0] - first[:, 0] + 1
        cells, offset = _ranges(widths * (last[:, 1] - first[:, 1] + 1))
        buckets = (
            first[cells] @ [1, shape[0]]
            + offset // widths[cells] * shape[0]
            + offset % widths[cells]
        )
        order = np.argsort(buckets, kind="stable")
        return (
            origin,
            step,
            shape,
            np.searchsorted(buckets[order], np.arange(shape.prod() + 1)),
            cells[order],
        )


Plane = Union[StructuredPlane, PolygonPlane]


def plane_of_cells(
    rows: np.ndarray, columns: np.ndarray, rings: list[np.ndarray]
) -> StructuredPlane:
    """The grid that rectangles form. Each row and column, counted from 0, needs one of them."""
    refusal = InputError(
        "The polygons are not the rectangles of a grid, with one or more in each row and column. "
        "Give the model grid (MODEL_GRID)."
    )
    if any(len(ring) != 5 for ring in rings):
        raise refusal
    corners = np.array(rings)[:, :4] @ [1, 1j]
    centres = corners.mean(axis=1)
    side = np.angle(corners[0, 1] - corners[0, 0])
    # Of the four ways to turn a rectangle, columns count to the right and rows down in only one.
    counting = np.sum((centres - centres.mean()) * (columns + 1j * rows))
    angle = max(side + np.arange(4) * np.pi / 2, key=lambda a: (counting * np.exp(-1j * a)).real)
    local, sizes = (corners - corners[0, 0]) * np.exp(-1j * angle), []
    for numbers, axis in (columns, local.real), (rows, local.imag):
        if not (counts := np.bincount(numbers)).all():
            raise refusal
        sizes.append(np.bincount(numbers, np.ptp(axis, axis=1)) / counts)
    x, y = (
        placed(np.array([local.real.min(), local.imag.max()]), (0, 0), np.degrees(angle))
        + rings[0][0]
    )
    plane = StructuredPlane(sizes[0], sizes[1], (x, y), round(np.degrees(angle), 7))
    if (
        np.abs(plane[rows * plane.columns + columns] @ [1, 1j] - centres).max()
        > 1e-3 * plane.finest
    ):
        raise refusal
    return plane


def _ranges(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For counts 2 and 1: the owners 0, 0, 1 and the offsets 0, 1, 0."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
