"""Patterns of starting points."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..geometry.polygons import Polygon, containing_polygon
from ..geometry.raster_grid import Bounds, bounds_of
from ..settings import require

MOST_STARTS = 2_000_000
_MOST_TRIED = 30_000_000


def check_start_count(count: float) -> None:
    if count > MOST_STARTS:
        raise InputError(
            f"There would be about {count:.3g} starting points; the limit is {MOST_STARTS:,}. "
            "Ask for fewer, or give a larger spacing."
        )


def rings(centre: np.ndarray, radius: float, count: int, ring_count: int = 1) -> np.ndarray:
    """`count` points clockwise from north, at the radius and at each multiple of it."""
    require(radius, "The radius of the ring", above=0)
    require(count, "The number of points in a ring", at_least=1)
    require(ring_count, "The number of rings", at_least=1)
    check_start_count(count * ring_count)
    angles = 2 * np.pi * np.arange(count) / count
    radii = radius * np.arange(1, ring_count + 1)[:, None, None]
    return centre + (radii * np.column_stack([np.sin(angles), np.cos(angles)])).reshape(-1, 2)


def envelopes(ends: np.ndarray, radius: float, count: int, ring_count: int) -> np.ndarray:
    """`count` points evenly around a straight segment, at the radius and at each multiple of it."""
    around = rings(np.zeros(2), radius, 720, 1) @ [1, 1j]
    start, end = ends[:2] @ [1, 1j], ends[2:] @ [1, 1j]
    turn = np.exp(1j * np.angle(end - start))
    found = []
    for ring in range(1, ring_count + 1):
        outline = ring * turn * np.r_[around[:361], around[360:], around[:1], around[:1]]
        outline += np.r_[[end] * 361, [start] * 361, end]
        found.append(along_lines([np.column_stack([outline.real, outline.imag])], count, None))
    return np.concatenate(found)


def lattice(bounds: Bounds, spacing: float) -> np.ndarray:
    """Points from the south-west corner, row by row, as far as the opposite edges."""
    require(spacing, "The spacing", above=0)
    counts = np.floor(np.subtract(bounds[2:], bounds[:2]) / spacing + 1e-6) + 1
    if counts.min() < 1:
        raise InputError("The grid of particles ends before it starts. Swap its limits.")
    check_start_count(counts.prod())
    axes = (low + spacing * np.arange(count) for low, count in zip(bounds, counts))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def along_lines(parts: Sequence[np.ndarray], count: int, spacing: float | None) -> np.ndarray:
    """Each point is in the middle of its own stretch of the parts, taken one after another."""
    starts = np.concatenate([p[:-1] for p in parts])
    steps = np.concatenate([np.diff(p, axis=0) for p in parts])
    lengths = np.linalg.norm(steps, axis=1)
    total = float(lengths.sum())
    wanted = _wanted(total, count, spacing, 1)
    step = spacing or total / wanted
    distances = total / 2 + (np.arange(wanted) - (wanted - 1) / 2) * step
    pieces = np.minimum(np.searchsorted(np.cumsum(lengths), distances), len(lengths) - 1)
    shares = (distances - (np.cumsum(lengths) - lengths)[pieces]) / np.maximum(
        lengths[pieces], 1e-300
    )
    return starts[pieces] + shares[:, None] * steps[pieces]


def area_of(polygons: Sequence[Polygon]) -> float:
    """Each polygon's first ring is its outline, and the others are holes."""
    total = 0.0
    for polygon in polygons:
        shifted = [ring - ring[0] for ring in polygon]
        areas = [abs(float(r[:-1, 0] @ r[1:, 1] - r[1:, 0] @ r[:-1, 1])) / 2 for r in shifted]
        total += areas[0] - sum(areas[1:])
    return total


def within_polygons(
    polygons: Sequence[Polygon],
    count: int,
    spacing: float | None = None,
    rng: np.random.Generator | None = None,
) -> np.ndarray:
    """About `count` points in a square pattern, or with `rng` exactly that many at random."""
    west, south, east, north = bounds_of(np.concatenate([polygon[0] for polygon in polygons]))
    area, box = area_of(polygons), (east - west) * (north - south)
    wanted = _wanted(area, count, spacing, 2)
    if not area > 0 or wanted * box / area > _MOST_TRIED:
        raise InputError(
            "A polygon has no area, or is too thin to fill with so many points. Repair it, split "
            "it into its parts, or ask for fewer points."
        )
    if rng is None:
        step = spacing or math.sqrt(area / wanted)
        counts = (max(round(side / step), 1) for side in (east - west, north - south))
        x, y = ((np.arange(n) - (n - 1) / 2) * step for n in counts)
        places = np.stack(
            np.meshgrid((west + east) / 2 + x, (south + north) / 2 - y), axis=-1
        ).reshape(-1, 2)
        return places[containing_polygon(polygons, places) >= 0]
    found = np.empty((0, 2))
    for _ in range(100):
        tries = min(int(1.2 * (wanted - len(found)) * box / area) + 100, 2**21)
        places = rng.uniform((west, south), (east, north), (tries, 2))
        found = np.vstack([found, places[containing_polygon(polygons, places) >= 0]])
        if len(found) >= wanted:
            break
    return found[:wanted]


def _wanted(size: float, count: int, spacing: float | None, dimensions: int) -> int:
    require(count, "The number of points", at_least=1)
    if spacing is not None:
        require(spacing, "The spacing", above=0)
    wanted = count if spacing is None else size / spacing / (spacing if dimensions == 2 else 1)
    check_start_count(wanted)
    return max(round(wanted), 1)
