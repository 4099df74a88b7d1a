"""Where to put pilot points: a regular pattern over the zones, made denser near wells."""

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
_ROUNDING_MARGIN = 1e-9  # relative; a point exactly at a limiting distance is kept


class PilotPointPattern(IntEnum):
    """The regular arrangement of the new pilot points."""

    SQUARE = 0
    HEXAGONAL = 1


class PilotPointOrigin(IntEnum):
    """Why a pilot point was placed. Where two are too close together, the lower number stays."""

    MEASURED = 0
    PATTERN = 1
    REFINED = 2  # It belongs to the denser pattern near a well.
    ZONE_INTERIOR = 3  # The pattern missed its zone.


class ZonePolygon(NamedTuple):
    """A polygon to fill with pilot points, its zone, and a place well inside it."""

    rings: Polygon
    zone: Hashable
    interior: tuple[float, float]


@dataclass(frozen=True)
class PlacementSettings:
    """The pattern and spacing of pilot points, with distances in the units of the coordinates.

    Within `refine_distance` of a well, the spacing is divided by `refinement`. No new point comes
    closer than `separation` to another point.

    By default, `spacing` is a round number that gives at least about 150 points in the box around
    the polygons, `refine_distance` is one spacing, and `separation` is half of the finest spacing.
    """

    pattern: PilotPointPattern = PilotPointPattern.SQUARE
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


class PlacedPilotPoints(NamedTuple):
    """Pilot points: the measured ones in their order, and then the new ones.

    The zone of a measured point outside every polygon is None. `origins` holds a `PilotPointOrigin` for each
    point, and `spacing` is that of the pattern away from wells.
    """

    coordinates: np.ndarray
    zones: list[Hashable]
    origins: np.ndarray
    spacing: float


def place_pilot_points(
    polygons: Sequence[ZonePolygon],
    settings: PlacementSettings,
    measured: np.ndarray,
    wells: np.ndarray,
    monitor: Monitor,
) -> PlacedPilotPoints:
    """Fill the polygons with pilot points. `measured` and `wells` are (n, 2) coordinates.

    The candidates are the measured points, the pattern, the denser pattern near the wells, and a
    place inside each polygon. In that order, they are then thinned to the least separation.
    """
    outlines = [polygon.rings for polygon in polygons]
    bounds = bounds_of(np.concatenate([ring for rings in outlines for ring in rings]))
    west, south, east, north = bounds
    box_area = (east - west) * (north - south)
    if not box_area > 0:
        raise InputError("The zones or the extent have no area. Give an area to fill.")
    spacing = settings.spacing or round_step(math.sqrt(box_area / _DEFAULT_COUNT))
    refinement = settings.refinement if len(wells) else 1
    separation = spacing / refinement / 2 if settings.separation is None else settings.separation
    lattice = _Lattice(bounds, spacing, settings.pattern)
    coarse = lattice.coarse_points()
    fine = lattice.points_near(wells, settings.refine_distance or spacing, refinement)
    checkpoint(monitor, 0.2)

    interiors = [polygon.interior for polygon in polygons]
    places = np.concatenate([measured, coarse, fine, interiors])
    origins = np.repeat(
        list(PilotPointOrigin), [len(measured), len(coarse), len(fine), len(interiors)]
    )
    zones = [polygons[n].zone if n >= 0 else None for n in containing_polygon(outlines, places)]
    # Even with a separation of 0, points that the two patterns share must count once.
    rows = _rows_to_keep(places, zones, origins, max(separation, 1e-6 * spacing), monitor)
    placed = PlacedPilotPoints(places[rows], [zones[row] for row in rows], origins[rows], spacing)

    if missed_zones := [
        zones[row] for row in rows if origins[row] == PilotPointOrigin.ZONE_INTERIOR
    ]:
        monitor.note(
            f"The pattern misses zone {listing(missed_zones)}, so one point is placed inside."
        )
    filled_zones = set(placed.zones)
    all_zones = dict.fromkeys(polygon.zone for polygon in polygons)
    if empty_zones := [zone for zone in all_zones if zone not in filled_zones]:
        monitor.warn(
            f"Zone {listing(empty_zones)} has no pilot point, and cannot be kriged without one. Lower "
            "the least separation or the spacing, and check that other polygons do not cover it."
        )
    return placed


class _Lattice:
    """A square or hexagonal pattern of points, centred on a box.

    A point is known by its row, counted downwards, and its column. A `refinement` divides the
    spacing, and the finer lattice holds all the points of the coarse one.
    """

    def __init__(self, bounds: Bounds, spacing: float, pattern: PilotPointPattern) -> None:
        self._bounds = bounds
        self._south_west, self._north_east = bounds[:2], bounds[2:]
        # How far every second row is shifted to the east, in spacings.
        self._stagger = 0.5 if pattern == PilotPointPattern.HEXAGONAL else 0.0
        row_spacing = spacing * math.sqrt(1 - self._stagger**2)
        self._step = np.array([spacing, row_spacing])
        sides = np.subtract(self._north_east, self._south_west)
        counts = np.maximum(np.round(sides / self._step), 1)
        self._origin = self._south_west + (sides - (counts - 1) * self._step) / 2
        self._origin[0] -= self._stagger * spacing / 2

    def coarse_points(self) -> np.ndarray:
        """The points that cover the box and a margin around it, row by row from the top left."""
        return self._places(self._indices_covering(self._bounds, 1), 1)

    def points_near(self, wells: np.ndarray, distance: float, refinement: int) -> np.ndarray:
        """The points of the finer lattice within `distance` of a well. A refinement of 1 has none."""
        if refinement <= 1:
            return np.empty((0, 2))
        batches = [np.empty((0, 2), np.int64)]
        count = 0
        for well in np.unique(wells, axis=0):
            low = np.maximum(well - distance, self._south_west)
            high = np.minimum(well + distance, self._north_east)
            indices = self._indices_covering((*low, *high), refinement)
            distances = np.linalg.norm(self._places(indices, refinement) - well, axis=1)
            batches.append(indices[distances <= distance * (1 + _ROUNDING_MARGIN)])
            count += len(batches[-1])
            if count > 2 * MOST_PILOT_POINTS:  # Circles overlap, so count distinct points only.
                batches = [np.unique(np.concatenate(batches), axis=0)]
                count = len(batches[0])
                _check_count(count)
        return self._places(np.unique(np.concatenate(batches), axis=0), refinement)

    def _indices_covering(self, box: Sequence[float], refinement: int) -> np.ndarray:
        """The row and column of each point in a box (west, south, east, north) or just beyond it."""
        low = np.floor((box[:2] - self._origin) / self._step * refinement)
        high = np.ceil((box[2:] - self._origin) / self._step * refinement)
        column_count, row_count = np.maximum(high - low - 1, 1).tolist()
        if (high < low).any():
            return np.empty((0, 2), np.int64)
        _check_count(column_count * row_count)
        left, bottom = low.astype(np.int64)
        right, top = high.astype(np.int64)
        # One more column on the left allows for the rows that are shifted.
        return np.mgrid[-top : 1 - bottom, left - 1 : right + 1].reshape(2, -1).T

    def _places(self, indices: np.ndarray, refinement: int) -> np.ndarray:
        rows, columns = indices.T
        in_steps = np.column_stack([columns + self._stagger * (rows % 2), -rows])
        return self._origin + in_steps * self._step / refinement


def _check_count(count: float) -> None:
    if count > MOST_PILOT_POINTS:
        raise InputError(
            f"The pattern would have about {count:,.0f} points; the limit is "
            f"{MOST_PILOT_POINTS:,}. Give a larger spacing, in the units of the coordinates."
        )


def _rows_to_keep(
    places: np.ndarray,
    zones: Sequence[Hashable],
    origins: np.ndarray,
    separation: float,
    monitor: Monitor,
) -> list[int]:
    """The candidates that become pilot points. Earlier ones have priority, and measured ones stay.

    The points kept so far are sorted into square buckets as wide as the separation, so that a
    candidate need only be compared with those in the nine buckets around it.
    """
    buckets: dict[tuple[int, int], list[list[float]]] = {}
    kept_rows: list[int] = []
    filled_zones = set()
    least_distance = separation * (1 - _ROUNDING_MARGIN)

    def kept_around(i: int, j: int) -> Iterator[list[float]]:
        for bucket in itertools.product(range(i - 1, i + 2), range(j - 1, j + 2)):
            yield from buckets.get(bucket, ())

    for row, (place, zone, origin) in enumerate(zip(places.tolist(), zones, origins.tolist())):
        if row % 10_000 == 0:
            checkpoint(monitor, 0.2 + 0.8 * row / len(places))
        x, y = place
        bucket = math.floor(x / separation), math.floor(y / separation)
        if origin != PilotPointOrigin.MEASURED and (
            zone is None
            or (origin == PilotPointOrigin.ZONE_INTERIOR and zone in filled_zones)
            or any(math.dist(place, other) < least_distance for other in kept_around(*bucket))
        ):
            continue
        buckets.setdefault(bucket, []).append(place)
        kept_rows.append(row)
        filled_zones.add(zone)
    return kept_rows
