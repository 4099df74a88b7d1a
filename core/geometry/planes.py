"""Planes: the cells of one model layer, seen from above.

Cells are numbered from 0. Indexing a plane by cell numbers gives their centres on the map.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple, Union

import numpy as np

from ..errors import InputError
from ..runtime.running import spans

_PLACES_AT_ONCE = 2**16
_FAR_OUTSIDE = -1e100  # stands in for a missing coordinate


def model_to_map(local: np.ndarray, origin: tuple[float, float], rotation: float) -> np.ndarray:
    """Map coordinates from model coordinates.

    They are turned anticlockwise by `rotation` degrees, and then shifted by `origin`.
    """
    sin = np.sin(np.radians(rotation))
    cos = np.cos(np.radians(rotation))
    x, y = local[..., 0], local[..., 1]
    return np.stack([x * cos - y * sin, x * sin + y * cos], axis=-1) + origin


@dataclass(frozen=True, eq=False)
class StructuredPlane:
    """A grid of rectangles, numbered row by row from the top left.

    `corner` is the top left corner on the map. `rotation` is in degrees anticlockwise about it.
    """

    column_widths: np.ndarray
    row_heights: np.ndarray
    corner: tuple[float, float] = (0.0, 0.0)
    rotation: float = 0.0

    @classmethod
    def from_lower_left(
        cls, widths: np.ndarray, heights: np.ndarray, origin: tuple[float, float], rotation: float
    ) -> StructuredPlane:
        """The grid whose lower left corner is at `origin` and that turns about it, as in MODFLOW 6."""
        x, y = model_to_map(np.array([0, heights.sum()]), origin, rotation).tolist()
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
    def finest_cell_size(self) -> float:
        """The shortest side of any cell."""
        return float(min(self.column_widths.min(), self.row_heights.min()))

    def __len__(self) -> int:
        return self.columns * self.rows

    def __getitem__(self, cells: np.ndarray) -> np.ndarray:
        return self.places_in_cells(np.asarray(cells), 0.5, 0.5)

    def outlines(self, cells: np.ndarray) -> list[np.ndarray]:
        """A closed ring for each cell."""
        return list(
            self.places_in_cells(
                cells[:, None], np.array([0, 1, 1, 0, 0]), np.array([0, 0, 1, 1, 0])
            )
        )

    def corners(self) -> np.ndarray:
        """The four corners of the grid on the map, clockwise from the top left."""
        cells = np.array([0, self.columns - 1, len(self) - 1, len(self) - self.columns])
        return self.places_in_cells(cells, np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1]))

    def places_in_cells(
        self, cells: np.ndarray, across: np.ndarray | float, down: np.ndarray | float
    ) -> np.ndarray:
        """Map coordinates at fractions of each cell's width and height, from its top left corner."""
        row, column = np.divmod(cells, self.columns)
        column_edges, row_edges = self.edges
        from_left = column_edges[column] * (1 - across) + column_edges[column + 1] * across
        from_top = row_edges[row] * (1 - down) + row_edges[row + 1] * down
        return model_to_map(np.stack([from_left, -from_top], axis=-1), self.corner, self.rotation)

    def offsets(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each place's distances from the left side and from the top."""
        local = model_to_map(places[:, :2] - self.corner, (0, 0), -self.rotation)
        return local[:, 0], -local[:, 1]

    def locate(self, places: np.ndarray) -> np.ndarray:
        """The cell at each place, or -1. A boundary belongs to the lower-numbered row or column."""
        inside = np.ones(len(places), bool)
        indices = []
        for offset, edges in zip(self.offsets(places), self.edges):
            # Rounding must not put a place on the grid's outline outside it.
            inside &= (offset >= -1e-12 * edges[-1]) & (offset <= edges[-1] * (1 + 1e-12))
            indices.append(np.clip(np.searchsorted(edges, offset) - 1, 0, len(edges) - 2))
        column, row = indices
        return np.where(inside, row * self.columns + column, -1)


class _BucketGrid(NamedTuple):
    """A coarse grid that lists, for each of its rectangles, the cells whose bounding boxes touch it.

    Buckets are numbered row by row from `origin`, the lower left corner. The cells of bucket n are
    `cells[starts[n] : starts[n + 1]]`.
    """

    origin: np.ndarray
    bucket_size: np.ndarray  # in x and y
    shape: np.ndarray  # the number of buckets in x and y
    starts: np.ndarray
    cells: np.ndarray

    def candidates(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every pair of a place and a cell in its bucket, as place numbers and cell numbers."""
        column_and_row = np.clip((places - self.origin) / self.bucket_size, 0, self.shape - 1)
        buckets = column_and_row.astype(np.int64) @ [1, self.shape[0]]
        place_numbers, offsets = _expand_counts(self.starts[buckets + 1] - self.starts[buckets])
        return place_numbers, self.cells[self.starts[buckets][place_numbers] + offsets]


@dataclass(frozen=True, eq=False)
class PolygonPlane:
    """Cells of any shape, as in an unstructured grid.

    Cell n has the closed ring `points[starts[n] : starts[n + 1]]`.
    """

    points: np.ndarray
    starts: np.ndarray
    centres: np.ndarray
    columns = 1  # In a model array, the cells form a single column.

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, cells: np.ndarray) -> np.ndarray:
        return self.centres[cells]

    @property
    def finest_cell_size(self) -> float:
        """The size of the small cells: the 2nd percentile of the shorter sides of their boxes."""
        low, high = self._bounding_boxes
        return float(np.quantile((high - low).min(axis=1), 0.02))

    def part(self, first: int, last: int) -> PolygonPlane:
        """The plane of the cells from `first` up to, but not including, `last`."""
        starts = self.starts[first : last + 1]
        return PolygonPlane(
            self.points[starts[0] : starts[-1]], starts - starts[0], self.centres[first:last]
        )

    def outlines(self, cells: np.ndarray) -> list[np.ndarray]:
        """A closed ring for each cell."""
        return [self.points[self.starts[cell] : self.starts[cell + 1]] for cell in cells]

    def corners(self) -> np.ndarray:
        """The lower left and upper right corners of the box around all cells."""
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    def holds(self, cells: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Whether each cell holds the place that is paired with it. Its edges count as inside.

        By the even-odd rule, a place is inside if a ray from it towards +x crosses the ring an odd
        number of times.
        """
        inside, on_edge = np.zeros((2, len(cells)), bool)
        side_counts = self.starts[cells + 1] - self.starts[cells] - 1
        for side in range(side_counts.max(initial=0)):
            pairs = np.flatnonzero(side_counts > side)
            vertex = self.starts[cells[pairs]] + side
            # The ends of the side, seen from the place.
            x0, y0 = (self.points[vertex] - places[pairs]).T
            x1, y1 = (self.points[vertex + 1] - places[pairs]).T
            cross_product = x0 * y1 - x1 * y0
            straddles_ray = (y0 > 0) != (y1 > 0)
            inside[pairs] ^= straddles_ray & ((cross_product > 0) == (y1 > y0))
            collinear = np.abs(cross_product) <= 1e-10 * ((x1 - x0) ** 2 + (y1 - y0) ** 2)
            between_ends = x0 * x1 + y0 * y1 <= 0
            on_edge[pairs] |= collinear & between_ends
        return inside | on_edge

    def locate(self, places: np.ndarray) -> np.ndarray:
        """The lowest-numbered cell that holds each place, or -1."""
        bucket_grid = self._bucket_grid
        no_cell = len(self)
        first_cells = np.full(len(places), no_cell)
        for span in spans(len(places), _PLACES_AT_ONCE):
            block = np.nan_to_num(places[span, :2], nan=_FAR_OUTSIDE)
            place_numbers, cells = bucket_grid.candidates(block)
            inside = self.holds(cells, block[place_numbers])
            np.minimum.at(first_cells[span], place_numbers[inside], cells[inside])
        return np.where(first_cells < no_cell, first_cells, -1)

    @functools.cached_property
    def _bounding_boxes(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower left and upper right corners of the box around each cell."""
        low = np.minimum.reduceat(self.points, self.starts[:-1])
        high = np.maximum.reduceat(self.points, self.starts[:-1])
        return low, high

    @functools.cached_property
    def _bucket_grid(self) -> _BucketGrid:
        """The index by which `locate` finds cells. It has about as many buckets as there are cells."""
        origin, upper_right = self.corners()
        shape = np.full(2, int(len(self) ** 0.5) + 1)
        bucket_size = np.maximum(upper_right - origin, 1e-100) / shape
        # Each cell touches a rectangle of buckets, from the column and row `first` to `last`.
        first, last = (
            np.minimum((corner - origin) / bucket_size, shape - 1).astype(np.int64)
            for corner in self._bounding_boxes
        )
        widths = last[:, 0] - first[:, 0] + 1
        cells, offsets = _expand_counts(widths * (last[:, 1] - first[:, 1] + 1))
        buckets = (
            first[cells] @ [1, shape[0]]
            + offsets // widths[cells] * shape[0]
            + offsets % widths[cells]
        )
        order = np.argsort(buckets, kind="stable")
        starts = np.searchsorted(buckets[order], np.arange(shape.prod() + 1))
        return _BucketGrid(origin, bucket_size, shape, starts, cells[order])


Plane = Union[StructuredPlane, PolygonPlane]


def plane_of_cells(
    rows: np.ndarray, columns: np.ndarray, rings: list[np.ndarray]
) -> StructuredPlane:
    """The structured grid that has these rectangles as its cells.

    Each closed ring comes with its row and column, counted from 0. Cells may be missing, as long as
    every row and every column has one.
    """
    refusal = InputError(
        "The polygons are not the rectangles of a grid, with one or more in each row and column. "
        "Give the model grid (MODEL_GRID)."
    )
    if any(len(ring) != 5 for ring in rings):
        raise refusal
    # As complex numbers x + iy, points are turned by a multiplication.
    corners = np.array(rings)[:, :4] @ [1, 1j]
    centres = corners.mean(axis=1)
    angle = _grid_angle(corners, centres, rows, columns)
    local = (corners - corners[0, 0]) * np.exp(-1j * angle)
    mean_sizes = []
    for numbers, coordinates in (columns, local.real), (rows, local.imag):
        counts = np.bincount(numbers)
        if not counts.all():
            raise refusal
        mean_sizes.append(np.bincount(numbers, np.ptp(coordinates, axis=1)) / counts)
    widths, heights = mean_sizes
    top_left = np.array([local.real.min(), local.imag.max()])
    x, y = model_to_map(top_left, (0, 0), np.degrees(angle)) + rings[0][0]
    plane = StructuredPlane(widths, heights, (x, y), round(np.degrees(angle), 7))
    misfit = np.abs(plane[rows * plane.columns + columns] @ [1, 1j] - centres).max()
    if misfit > 1e-3 * plane.finest_cell_size:
        raise refusal
    return plane


def _grid_angle(
    corners: np.ndarray, centres: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> float:
    """The rotation of a grid in radians anticlockwise, from its cells' corners as complex numbers.

    A side of the first cell fixes it up to a quarter turn. Of those four angles, only one has the
    columns counting to the right and the rows counting down.
    """
    side_angle = np.angle(corners[0, 1] - corners[0, 0])
    # Without rotation a centre is like column - i row, so this sum points along the real axis.
    direction = np.sum((centres - centres.mean()) * (columns + 1j * rows))
    angles = side_angle + np.arange(4) * np.pi / 2
    return max(angles, key=lambda angle: (direction * np.exp(-1j * angle)).real)


def _expand_counts(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The group of each item and its offset in that group, for groups of these sizes.

    The counts 2 and 1 give the groups 0, 0, 1 and the offsets 0, 1, 0.
    """
    groups = np.repeat(np.arange(len(counts)), counts)
    return groups, np.arange(len(groups)) - (np.cumsum(counts) - counts)[groups]
