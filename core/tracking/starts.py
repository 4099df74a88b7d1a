"""Patterns of starting points for particles, as (n, 2) map coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..geometry.polygons import Polygon, containing_polygon
from ..geometry.raster_grid import Bounds, bounds_of
from ..settings import require

MOST_STARTS = 2_000_000
_MOST_CANDIDATES = 30_000_000  # points tried in the bounding box of a polygon
_HALF_CIRCLE = 360  # straight pieces in each round end of an envelope


def check_start_count(count: float) -> None:
    if count > MOST_STARTS:
        raise InputError(
            f"There would be about {count:.3g} starting points; the limit is {MOST_STARTS:,}. "
            "Ask for fewer, or give a larger spacing."
        )


def rings_around_point(
    centre: np.ndarray, radius: float, count: int, ring_count: int = 1
) -> np.ndarray:
    """Rings of `count` points, clockwise from north, at the radius and at its multiples."""
    require(radius, "The radius of the ring", above=0)
    require(count, "The number of points in a ring", at_least=1)
    require(ring_count, "The number of rings", at_least=1)
    check_start_count(count * ring_count)
    angles = 2 * np.pi * np.arange(count) / count
    radii = radius * np.arange(1, ring_count + 1)[:, None, None]
    return centre + (radii * np.column_stack([np.sin(angles), np.cos(angles)])).reshape(-1, 2)


def rings_around_segment(
    ends: np.ndarray, radius: float, count: int, ring_count: int
) -> np.ndarray:
    """Rings of `count` points around a straight segment, at the radius and at its multiples.

    `ends` is x1, y1, x2, y2. A ring has two straight sides, and half a circle round each end.
    """
    circle = rings_around_point(np.zeros(2), radius, 2 * _HALF_CIRCLE) @ [1, 1j]
    start, end = ends[:2] @ [1, 1j], ends[2:] @ [1, 1j]
    direction = np.exp(1j * np.angle(end - start))
    # The outline goes round the end, then round the start, and closes at its first vertex.
    front_half = circle[: _HALF_CIRCLE + 1]
    back_half = np.r_[circle[_HALF_CIRCLE:], circle[0]]
    offsets = np.r_[front_half, back_half, circle[0]]
    centres = np.r_[[end] * len(front_half), [start] * len(back_half), end]
    points = []
    for ring in range(1, ring_count + 1):
        outline = ring * direction * offsets + centres
        points.append(along_lines([np.column_stack([outline.real, outline.imag])], count, None))
    return np.concatenate(points)


def lattice(bounds: Bounds, spacing: float) -> np.ndarray:
    """A square pattern from the south-west corner, row by row, as far as the opposite edges."""
    require(spacing, "The spacing", above=0)
    counts = np.floor(np.subtract(bounds[2:], bounds[:2]) / spacing + 1e-6) + 1
    if counts.min() < 1:
        raise InputError("The grid of particles ends before it starts. Swap its limits.")
    check_start_count(counts.prod())
    axes = (low + spacing * np.arange(count) for low, count in zip(bounds, counts))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def along_lines(parts: Sequence[np.ndarray], count: int, spacing: float | None) -> np.ndarray:
    """Evenly spaced points along the parts of a line, which are taken one after another.

    A spacing replaces `count`. The points are centred on the line, so both ends have the same gap.
    """
    starts = np.concatenate([part[:-1] for part in parts])
    vectors = np.concatenate([np.diff(part, axis=0) for part in parts])
    lengths = np.linalg.norm(vectors, axis=1)
    total_length = float(lengths.sum())
    count = _point_count(total_length, count, spacing, dimensions=1)
    spacing = spacing or total_length / count
    chainages = total_length / 2 + _centred_offsets(count, spacing)
    piece_ends = np.cumsum(lengths)
    pieces = np.minimum(np.searchsorted(piece_ends, chainages), len(lengths) - 1)
    shares = (chainages - (piece_ends - lengths)[pieces]) / np.maximum(lengths[pieces], 1e-300)
    return starts[pieces] + shares[:, None] * vectors[pieces]


def within_polygons(
    polygons: Sequence[Polygon],
    count: int,
    spacing: float | None = None,
    rng: np.random.Generator | None = None,
) -> np.ndarray:
    """About `count` points in a square pattern, or with `rng` exactly that many at random.

    A spacing replaces `count`.
    """
    west, south, east, north = bounds_of(np.concatenate([polygon[0] for polygon in polygons]))
    area = _total_area(polygons)
    box_area = (east - west) * (north - south)
    count = _point_count(area, count, spacing, dimensions=2)
    if not area > 0 or count * box_area / area > _MOST_CANDIDATES:
        raise InputError(
            "A polygon has no area, or is too thin to fill with so many points. Repair it, split "
            "it into its parts, or ask for fewer points."
        )
    if rng is None:
        spacing = spacing or math.sqrt(area / count)
        columns = max(round((east - west) / spacing), 1)
        rows = max(round((north - south) / spacing), 1)
        x = (west + east) / 2 + _centred_offsets(columns, spacing)
        y = (south + north) / 2 - _centred_offsets(rows, spacing)
        candidates = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        return candidates[containing_polygon(polygons, candidates) >= 0]
    # Rejection sampling in the bounding box, in batches that are a little larger than seems needed.
    points = np.empty((0, 2))
    for _ in range(100):
        batch_size = min(int(1.2 * (count - len(points)) * box_area / area) + 100, 2**21)
        candidates = rng.uniform((west, south), (east, north), (batch_size, 2))
        points = np.vstack([points, candidates[containing_polygon(polygons, candidates) >= 0]])
        if len(points) >= count:
            break
    return points[:count]


def _centred_offsets(count: int, spacing: float) -> np.ndarray:
    return (np.arange(count) - (count - 1) / 2) * spacing


def _total_area(polygons: Sequence[Polygon]) -> float:
    total = 0.0
    for outline, *holes in polygons:
        total += _ring_area(outline) - sum(map(_ring_area, holes))
    return total


def _ring_area(ring: np.ndarray) -> float:
    """The shoelace formula, taken from the first vertex so that large coordinates lose no digits."""
    x, y = (ring - ring[0]).T
    return abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2


def _point_count(size: float, count: int, spacing: float | None, dimensions: int) -> int:
    """The number of points for a length or an area: `count`, unless a spacing is given."""
    require(count, "The number of points", at_least=1)
    wanted: float = count
    if spacing is not None:
        require(spacing, "The spacing", above=0)
        wanted = size / spacing if dimensions == 1 else size / spacing / spacing
    check_start_count(wanted)
    return max(round(wanted), 1)
