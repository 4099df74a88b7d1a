"""Structural overlays: lines and polygons whose values fade into a background."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...geometry.locations import Locations
from ...geometry.polygons import enclosed
from ...runtime.lanes import WIDTH
from ...runtime.running import Monitor, checkpoint, map_blocks, spans
from ...settings import require
from ..interpolation.factors import Factors
from .weights import REACH_IN_DECAYS, overlay_weights

MOST_VERTICES = 100_000
_RUN = 32  # consecutive targets that are tested together for being near a structure


class Effect(IntEnum):
    """What a structure may do to the values under it."""

    RAISE_OR_LOWER = 0
    RAISE = 1
    LOWER = 2
    NONE = 3


@dataclass(frozen=True, eq=False)
class Overlay:
    """One structure. Its vertices are the sources from number `first` on.

    `paths` holds the vertex numbers along each line or ring, counted from 0; a ring ends on its
    first vertex. `areas` lists the paths of each polygon, the outer ring first. `widths` are full
    widths.
    """

    name: str
    vertices: np.ndarray
    paths: Sequence[np.ndarray]
    areas: Sequence[Sequence[int]]
    widths: np.ndarray
    decays: np.ndarray
    first: int = 0

    def __post_init__(self) -> None:
        if len(self.vertices) > MOST_VERTICES:
            raise InputError(
                f"The structure {self.name} has {len(self.vertices):,} vertices; the limit is "
                f"{MOST_VERTICES:,}. Simplify it."
            )
        for sizes, what in (self.widths, "width"), (self.decays, "decay distance"):
            for size in sizes.min(), sizes.max():
                require(size, f"The {what} of the structure {self.name}", at_least=0)

    @property
    def sources(self) -> slice:
        return slice(self.first, self.first + len(self.vertices))

    def holds(self, places: np.ndarray) -> np.ndarray:
        inside = np.zeros(len(places), bool)
        for area in self.areas:
            outer, *holes = (enclosed(self.vertices[self.paths[ring]], places) for ring in area)
            inside |= outer & ~np.any(holes, axis=0)
        return inside


class Blend(NamedTuple):
    """A structure's factors at some targets: a row for each, with a column for each vertex."""

    overlay: Overlay
    targets: np.ndarray
    weights: np.ndarray

    def factors(self, log: bool) -> Factors:
        count, size = self.weights.shape
        sources = np.tile(np.arange(size) + self.overlay.first, (count, 1))
        rows = Factors.from_rows(self.targets, np.full(count, size), sources, self.weights)
        return replace(rows, log=log)


class Blender:
    """Works out one structure's factors. Several threads may call it at once."""

    def __init__(self, overlay: Overlay, power: float, monitor: Monitor) -> None:
        require(power, "The power of distance", at_least=0)
        self._overlay, self._power = overlay, float(power)
        self._weigh = overlay_weights.load(monitor)
        self._segments = np.concatenate(
            [np.column_stack([path[:-1], path[1:]]) for path in overlay.paths]
        ).astype(np.int64)
        self._table = np.column_stack([overlay.vertices, overlay.widths / 2, overlay.decays])
        self._reach = float((overlay.widths / 2 + REACH_IN_DECAYS * overlay.decays).max())
        self.block_size = max(2**17 // len(overlay.vertices), WIDTH)

    def __call__(self, places: np.ndarray, margin: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The weights, and the distances. Beyond the reach plus `margin`, those may be infinite."""
        overlay, count = self._overlay, len(places)
        weights, distances = np.empty((count, len(self._table))), np.empty(count)
        self._weigh(
            places,
            overlay.holds(places),
            self._table,
            self._segments,
            not overlay.areas,
            self._power,
            self._reach + margin,
            weights,
            distances,
        )
        return weights, distances

    def reaches(self, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """The numbers of the circles that the structure may touch."""
        vertices, reach = self._overlay.vertices, self._reach + radii * (1 + 1e-9)
        gaps = np.maximum(vertices.min(axis=0) - centres, centres - vertices.max(axis=0))
        near = np.flatnonzero(gaps.max(axis=1) <= reach)
        kept = np.zeros(len(near), bool)
        for span in spans(len(near), self.block_size):
            kept[span] = self(centres[near[span]], np.inf)[1] <= reach[near[span]]
        return near[kept]


def blends(
    overlays: Sequence[Overlay], targets: Locations, power: float, monitor: Monitor
) -> Iterator[Blend]:
    """The factors that are not zero, for one structure after another."""
    centres, radii = _circles(targets, monitor)
    for done, overlay in enumerate(overlays):
        blender = Blender(overlay, power, monitor)
        near = (_RUN * blender.reaches(centres, radii)[:, None] + np.arange(_RUN)).ravel()
        near = near[near < len(targets)]

        def work(rows: np.ndarray, blender: Blender = blender, own: Overlay = overlay) -> Blend:
            places = targets[rows][:, :2]
            placed = ~np.isnan(places).any(axis=1)
            weights = blender(places[placed])[0]
            touched = weights.any(axis=1)
            return Blend(own, rows[placed][touched], weights[touched])

        blocks = [near[span] for span in spans(len(near), blender.block_size)]
        for step, blend in enumerate(map_blocks(work, blocks, monitor, threaded=len(blocks) > 1)):
            checkpoint(monitor, (done + step / len(blocks)) / len(overlays))
            if len(blend.targets):
                yield blend


def _circles(targets: Locations, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    """A circle around each run of targets. It is NaN if none of them has a place."""
    boxes = []
    for span in spans(len(targets), _RUN * 2**13):
        checkpoint(monitor)
        places = targets[np.arange(span.start, span.stop)][:, :2]
        starts = np.arange(0, len(places), _RUN)
        boxes.append([extreme.reduceat(places, starts) for extreme in (np.fmin, np.fmax)])
    low, high = np.concatenate(boxes, axis=1)
    return (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2


def blend_into(
    background: np.ndarray, steps: Iterable[Factors], sources: np.ndarray, effect: Effect
) -> np.ndarray:
    """The background after each step in turn. `sources` are transformed; the background is not."""
    values = np.array(background, float)
    for step in steps:
        shares, old = step.row_sums(step.weights), values[step.targets]
        if step.log and (bad := np.flatnonzero((old <= 0) & (shares > 0))).size:
            raise InputError(
                f"Log blending needs a background above 0, but it is {old[bad[0]]:g} at target "
                f"{step.targets[bad[0]] + 1:,}. Correct it, or turn the log transform off."
            )
        if step.log:
            new = np.where(old > 0, old, np.nan) ** (1 - shares) * 10 ** step.apply(sources)
        else:
            new = old * (1 - shares) + step.apply(sources)
        allowed = (shares > 0) & ~np.isnan(old)
        allowed &= np.where(
            new > old,
            effect in (Effect.RAISE_OR_LOWER, Effect.RAISE),
            effect in (Effect.RAISE_OR_LOWER, Effect.LOWER),
        )
        values[step.targets[allowed]] = new[allowed]
    return values
