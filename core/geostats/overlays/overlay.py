"""Structural overlays: lines and polygons whose values fade into a background.

An `Overlay` is one structure. `compute_blends` gives the weights of its vertices at the targets, and
`blend_into` mixes the vertices' values into the background by those weights.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...geometry.locations import Locations
from ...geometry.polygons import ring_encloses
from ...runtime.lanes import WIDTH
from ...runtime.running import Monitor, checkpoint, map_blocks, spans
from ...settings import require
from ..interpolation.factors import Factors
from .weights import REACH_IN_DECAYS, overlay_weights

MOST_VERTICES = 100_000
_GROUP_SIZE = 32  # consecutive targets that are tested together for being near a structure


class OverlayEffect(IntEnum):
    """What a structure may do to the values under it."""

    RAISE_OR_LOWER = 0
    RAISE = 1
    LOWER = 2
    NONE = 3


@dataclass(frozen=True, eq=False)
class Overlay:
    """One structure, made of lines or of polygons, with a width and a decay distance at each vertex.

    `paths` holds the vertex numbers along each line or ring, counted from 0; a ring ends on its
    first vertex. `polygons` lists the paths of each polygon, the outer ring first, and is empty for
    lines. `widths` are full widths. The vertices of all structures together are the sources of the
    factors, and this structure's are those from number `first_source` on.
    """

    name: str
    vertices: np.ndarray
    paths: Sequence[np.ndarray]
    polygons: Sequence[Sequence[int]]
    widths: np.ndarray
    decays: np.ndarray
    first_source: int = 0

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
        """Where this structure's vertices lie among those of all structures."""
        return slice(self.first_source, self.first_source + len(self.vertices))

    def contains(self, places: np.ndarray) -> np.ndarray:
        """A mask of the places that are inside one of the polygons, and not in its holes."""
        inside = np.zeros(len(places), bool)
        for rings in self.polygons:
            in_outer_ring, *in_holes = (
                ring_encloses(self.vertices[self.paths[ring]], places) for ring in rings
            )
            inside |= in_outer_ring & ~np.any(in_holes, axis=0)
        return inside


class Blend(NamedTuple):
    """The weights of one structure's vertices at some of the targets.

    `weights` has a row for each number in `targets`, and a column for each vertex. A row adds up to
    the structure's share of that target, and the background has the rest.
    """

    overlay: Overlay
    targets: np.ndarray
    weights: np.ndarray

    def factors(self, log: bool) -> Factors:
        """The same weights as sparse factors, whose sources are the vertices of all structures."""
        target_count, vertex_count = self.weights.shape
        sources = np.tile(np.arange(vertex_count) + self.overlay.first_source, (target_count, 1))
        row_lengths = np.full(target_count, vertex_count)
        return replace(Factors.from_rows(self.targets, row_lengths, sources, self.weights), log=log)


class VertexWeigher:
    """Works out the weights of one structure's vertices. Several threads may use it at once.

    `power` is that of the inverse distance by which the vertices are weighted. `block_size` is the
    number of places to ask for at once, which keeps the array of weights small.
    """

    def __init__(self, overlay: Overlay, power: float, monitor: Monitor) -> None:
        require(power, "The power of distance", at_least=0)
        self.overlay = overlay
        self.block_size = max(2**17 // len(overlay.vertices), WIDTH)
        self._power = float(power)
        self._kernel = overlay_weights.load(monitor)
        self._segments = np.concatenate(
            [np.column_stack([path[:-1], path[1:]]) for path in overlay.paths]
        ).astype(np.int64)
        self._vertex_table = np.column_stack([overlay.vertices, overlay.widths / 2, overlay.decays])
        self._reach = float((overlay.widths / 2 + REACH_IN_DECAYS * overlay.decays).max())

    def weights_at(self, places: np.ndarray) -> np.ndarray:
        """The weights, with a row for each place and a column for each vertex."""
        weights, _ = self._weights_and_distances(places, self._reach)
        return weights

    def circles_in_reach(self, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """The numbers of the circles within which the structure may have a share."""
        vertices = self.overlay.vertices
        reach = self._reach + radii * (1 + 1e-9)
        gaps_to_box = np.maximum(vertices.min(axis=0) - centres, centres - vertices.max(axis=0))
        candidates = np.flatnonzero(gaps_to_box.max(axis=1) <= reach)
        in_reach = np.zeros(len(candidates), bool)
        for span in spans(len(candidates), self.block_size):
            circles = candidates[span]
            _, distances = self._weights_and_distances(centres[circles], np.inf)
            in_reach[span] = distances <= reach[circles]
        return candidates[in_reach]

    def _weights_and_distances(
        self, places: np.ndarray, reach: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weights, and each place's distance to the structure, which may be inf beyond `reach`."""
        weights = np.empty((len(places), len(self._vertex_table)))
        distances = np.empty(len(places))
        is_line = not self.overlay.polygons
        self._kernel(
            places,
            self.overlay.contains(places),
            self._vertex_table,
            self._segments,
            is_line,
            self._power,
            reach,
            weights,
            distances,
        )
        return weights, distances


def compute_blends(
    overlays: Sequence[Overlay], targets: Locations, power: float, monitor: Monitor
) -> Iterator[Blend]:
    """The weights of one structure after another, in blocks, at the targets where it has a share."""
    centres, radii = _circles_around_groups(targets, monitor)
    for overlays_done, overlay in enumerate(overlays):
        weigher = VertexWeigher(overlay, power, monitor)
        groups = weigher.circles_in_reach(centres, radii)
        nearby = (_GROUP_SIZE * groups[:, None] + np.arange(_GROUP_SIZE)).ravel()
        nearby = nearby[nearby < len(targets)]

        def blend_block(rows: np.ndarray, weigher: VertexWeigher = weigher) -> Blend:
            places = targets[rows][:, :2]
            has_place = ~np.isnan(places).any(axis=1)
            weights = weigher.weights_at(places[has_place])
            has_share = weights.any(axis=1)
            return Blend(weigher.overlay, rows[has_place][has_share], weights[has_share])

        blocks = [nearby[span] for span in spans(len(nearby), weigher.block_size)]
        for blocks_done, blend in enumerate(
            map_blocks(blend_block, blocks, monitor, threaded=len(blocks) > 1)
        ):
            checkpoint(monitor, (overlays_done + blocks_done / len(blocks)) / len(overlays))
            if len(blend.targets):
                yield blend


def _circles_around_groups(targets: Locations, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    """The centre and radius of a circle around each group of targets, or NaN if none has a place."""
    boxes = []
    for span in spans(len(targets), _GROUP_SIZE * 2**13):
        checkpoint(monitor)
        places = targets[np.arange(span.start, span.stop)][:, :2]
        starts = np.arange(0, len(places), _GROUP_SIZE)
        boxes.append([np.fmin.reduceat(places, starts), np.fmax.reduceat(places, starts)])
    low, high = np.concatenate(boxes, axis=1)
    return (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2


def blend_into(
    background: np.ndarray,
    steps: Iterable[Factors],
    vertex_values: np.ndarray,
    effect: OverlayEffect,
) -> np.ndarray:
    """A copy of the background, with the factors of each step applied to the result of the last.

    A target's value t becomes (1 - Σ w) t + Σ w v, for the weights w and the vertex values v. For
    log factors this holds of log10: `vertex_values` must then be log10 already, but the background
    and the result are plain values. A target that is NaN stays so.
    """
    may_raise = effect in (OverlayEffect.RAISE_OR_LOWER, OverlayEffect.RAISE)
    may_lower = effect in (OverlayEffect.RAISE_OR_LOWER, OverlayEffect.LOWER)
    values = np.array(background, float)
    for step in steps:
        shares = step.row_sums(step.weights)
        old = values[step.targets]
        if step.log and (bad := np.flatnonzero((old <= 0) & (shares > 0))).size:
            raise InputError(
                f"Log blending needs a background above 0, but it is {old[bad[0]]:g} at target "
                f"{step.targets[bad[0]] + 1:,}. Correct it, or turn the log transform off."
            )
        if step.log:
            new = np.where(old > 0, old, np.nan) ** (1 - shares) * 10 ** step.apply(vertex_values)
        else:
            new = old * (1 - shares) + step.apply(vertex_values)
        allowed = (shares > 0) & ~np.isnan(old) & np.where(new > old, may_raise, may_lower)
        values[step.targets[allowed]] = new[allowed]
    return values
