"""Where to put pilot points."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..geometry.polygons import Polygon, containing_polygon
from ..geometry.raster_grid import Bounds, bounds_of, round_step
from ..runtime.running import Monitor, checkpoint
from ..settings import require

MOST_PILOT_POINTS = 1_000_000
_DEFAULT_COUNT = 150


class Pattern(IntEnum):
    SQUARE = 0
    HEXAGONAL = 1


class Origin(IntEnum):
    """Why a point is there."""

    MEASURED = 0
    PATTERN = 1
    REFINED = 2
    LONE = 3  # The pattern missed its zone.


class Area(NamedTuple):
    """A polygon, its zone, and a place well inside it."""

    rings: Polygon
    zone: Hashable
    interior: tuple[float, float]


@dataclass(frozen=True)
class Layout:
    """Within `refine_distance` of a well, the spacing is divided by `refinement`.

    By default the spacing gives some 150 points in the areas' box, `refine_distance` is one
    spacing, and `separation` is half of the finest spacing.
    """

    pattern: Pattern = Pattern.SQUARE
    spacing: float | None = None
    refinement: int = 2
    refine_distance: float | None = None
    separation: float | None = None

    def __post_init__(self) -> None:
        require(self.refinement, "The refinement", between=(1, 20))
        if self.spacing is not None:
            require(self.spacing, "The spacing", above=0)
        if self.refine_distance is not None:
            require(self.refine_distance, "The distance from wells", above=0)
        if self.separation is not None:
            require(self.separation, "The least separation", at_least=0)


class Placement(NamedTuple):
    """The measured points in their order, then the new ones. A zone is None outside the areas."""

    coordinates: np.ndarray
    zones: list[Hashable]
    origins: np.ndarray
    spacing: float


def place_pilot_points(
    areas: Sequence[Area], layout: Layout, measured: np.ndarray, wells: np.ndarray, monitor: Monitor
) -> Placement:
    polygons = [area.rings for area in areas]
    bounds = bounds_of(np.concatenate([ring for rings in polygons for ring in rings]))
    box = (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])
    if not box > 0:
        raise InputError("The zones or the extent have no area. Give an area to fill.")
    spacing = layout.spacing or round_step(math.sqrt(box / _DEFAULT_COUNT))
    lattice = _Lattice(bounds, spacing, layout.pattern)
    steps = layout.refinement if len(wells) else 1
    separation = spacing / steps / 2 if layout.separation is None else layout.separation
    coarse = lattice.within(bounds, 1)
    fine = lattice.near(wells, layout.refine_distance or spacing, steps)
    checkpoint(monitor, 0.2)

    places = np.concatenate([measured, coarse, fine, [area.interior for area in areas]])
    origins = np.repeat(list(Origin), [len(measured), len(coarse), len(fine), len(areas)])
    zones = [areas[n].zone if n >= 0 else None for n in containing_polygon(polygons, places)]
    kept = _spaced_out(places, zones, origins, max(separation, 1e-6 * spacing), monitor)
    if lone := [zones[row] for row in kept if origins[row] == Origin.LONE]:
        monitor.note(f"The pattern misses zone {listing(lone)}, so one point is placed inside.")
    filled = {zones[row] for row in kept}
    if bare := [zone for zone in dict.fromkeys(area.zone for area in areas) if zone not in filled]:
        monitor.warn(
            f"Zone {listing(bare)} has no pilot point, and cannot be kriged without one. Lower "
            "the least separation or the spacing, and check that other polygons do not cover it."
        )
    return Placement(places[kept], [zones[row] for row in kept], origins[kept], spacing)


class _Lattice:
    """A pattern centred on a box. Its finer versions hold all of its points."""

    def __init__(self, bounds: Bounds, spacing: float, pattern: Pattern) -> None:
        self._bounds, self._stagger = bounds, 0.5 if pattern == Pattern.HEXAGONAL else 0.0
        self._step = np.array([spacing, spacing * math.sqrt(1 - self._stagger**2)])
        sides = np.subtract(bounds[2:], bounds[:2])
        counts = np.maximum(np.round(sides / self._step), 1)
        self._origin = bounds[:2] + (sides - (counts - 1) * self._step) / 2
        self._origin[0] -= self._stagger * spacing / 2

    def within(self, box: Bounds, steps: int) -> np.ndarray:
        """Row by row from the top left."""
        return self._places(self._indices(box, steps), steps)

    def near(self, wells: np.ndarray, distance: float, steps: int) -> np.ndarray:
        found, total = [np.empty((0, 2), np.int64)], 0
        low, high = self._bounds[:2], self._bounds[2:]
        for well in np.unique(wells, axis=0) if steps > 1 else ():
            box = (*np.maximum(well - distance, low), *np.minimum(well + distance, high))
            indices = self._indices(box, steps)
            gaps = np.linalg.norm(self._places(indices, steps) - well, axis=1)
            found.append(indices[gaps <= distance * (1 + 1e-9)])
            total += len(found[-1])
            if total > 2 * MOST_PILOT_POINTS:  # Circles overlap, so count distinct points only.
                found = [np.unique(np.concatenate(found), axis=0)]
                total = len(found[0])
                _check_count(total)
        return self._places(np.unique(np.concatenate(found), axis=0), steps)

    def _indices(self, box: Sequence[float], steps: int) -> np.ndarray:
        """Pairs of a row, counted downwards, and a column."""
        low = np.floor((box[:2] - self._origin) / self._step * steps)
        high = np.ceil((box[2:] - self._origin) / self._step * steps)
        columns, rows = np.maximum(high - low - 1, 1).tolist()
        if (high < low).any():
            return np.empty((0, 2), np.int64)
        _check_count(columns * rows)
        low, high = low.astype(np.int64), high.astype(np.int64)
        return np.mgrid[-high[1] : 1 - low[1], low[0] - 1 : high[0] + 1].reshape(2, -1).T

    def _places(self, indices: np.ndarray, steps: int) -> np.ndarray:
        rows, columns = indices.T
        lattice = np.column_stack([columns + self._stagger * (rows % 2), -rows])
        return self._origin + lattice * self._step / steps


def _check_count(count: float) -> None:
    if count > MOST_PILOT_POINTS:
        raise InputError(
            f"The pattern would have about {count:,.0f} points; the limit is "
            f"{MOST_PILOT_POINTS:,}. Give a larger spacing, in the units of the coordinates."
        )


def _spaced_out(
    places: np.ndarray,
    zones: Sequence[Hashable],
    origins: np.ndarray,
    separation: float,
    monitor: Monitor,
) -> list[int]:
    """Rows to keep. Earlier points have priority, and measured ones always stay."""
    buckets: dict[tuple[int, int], list[list[float]]] = {}
    kept: list[int] = []
    filled = set()

    def around(column: int, line: int) -> Iterator[list[float]]:
        for key in itertools.product(range(column - 1, column + 2), range(line - 1, line + 2)):
            yield from buckets.get(key, ())

    for row, (place, zone, origin) in enumerate(zip(places.tolist(), zones, origins.tolist())):
        if row % 10_000 == 0:
            checkpoint(monitor, 0.2 + 0.8 * row / len(places))
        key = math.floor(place[0] / separation), math.floor(place[1] / separation)
        if origin != Origin.MEASURED and (
            zone is None
            or (origin == Origin.LONE and zone in filled)
            or any(math.dist(place, other) < separation * (1 - 1e-9) for other in around(*key))
        ):
            continue
        buckets.setdefault(key, []).append(place)
        kept.append(row)
        filled.add(zone)
    return kept
