"""A fitted surface at many targets, for every event."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.locations import Locations
from ..geometry.polygons import Polygon, containing_polygon
from ..geostats.interpolation.limits import back_transform
from ..geostats.variograms.diagnostics import warn_if_ill_conditioned
from ..runtime.running import Monitor, checkpoint, map_blocks, spans
from ..settings import require
from .surface import Surface

# Events in one block of work. They share the drift terms that do not change.
_EVENTS_AT_ONCE = 8


@dataclass(frozen=True)
class Blanking:
    """The area to map: inside `polygons`, and within `distance` of a point of the same event."""

    polygons: Sequence[Polygon] = ()
    distance: float | None = None

    def __post_init__(self) -> None:
        if self.distance is not None:
            require(self.distance, "The largest distance from the data", above=0)


class Maps(NamedTuple):
    """Kriged maps, each with a row for each event and a column for each target."""

    values: np.ndarray
    variances: np.ndarray | None
    drift: np.ndarray | None


def map_surface(
    surface: Surface,
    targets: Locations,
    monitor: Monitor,
    *,
    variance: bool = False,
    drift: bool = False,
    blanking: Blanking | None = None,
    transformed: bool = False,
) -> Maps:
    """Krige every event at the targets, with the variances and the drift alone if asked.

    A model of logarithms gives its values and drift in the measured units, unless `transformed`
    is set. Its variances are always of log10. Targets that are blanked hold NaN.
    """
    blanking = blanking or Blanking()
    samples = surface.design.samples
    shape = (len(samples), len(targets))
    log = surface.design.measurements.log and not transformed
    maps = Maps(
        values=np.full(shape, np.nan),
        variances=np.full(shape, np.nan) if variance else None,
        drift=np.full(shape, np.nan) if drift else None,
    )
    trees = []
    if blanking.distance is not None:
        from scipy.spatial import cKDTree

        trees = [cKDTree(sample.places) for sample in samples]

    def map_block(block: tuple[slice, slice]) -> tuple[int, float]:
        """Fill one block, and return its count of unblanked entries and its worst conditioning.

        Blocks write to parts of the maps that do not overlap, so they need no lock.
        """
        target_span, event_span = block
        columns, places = _targets_within(targets, target_span, blanking.polygons)
        unblanked = 0
        conditioning = 1.0
        if not len(columns):
            return unblanked, conditioning
        element_cache: dict[int, np.ndarray] = {}
        for event_index in range(event_span.start, event_span.stop):
            prediction = surface.predict(event_index, places, variance, element_cache)
            near = slice(None)
            if trees:
                distances, _ = trees[event_index].query(places)
                near = distances <= blanking.distance
            near_columns = columns[near]
            maps.values[event_index, near_columns] = back_transform(prediction.values[near], log)
            if maps.variances is not None and prediction.variances is not None:
                maps.variances[event_index, near_columns] = prediction.variances[near]
            if maps.drift is not None:
                maps.drift[event_index, near_columns] = back_transform(prediction.drift[near], log)
            unblanked += len(near_columns)
            conditioning = min(conditioning, prediction.conditioning)
        return unblanked, conditioning

    target_spans = spans(len(targets), surface.block_size)
    event_spans = spans(len(samples), _EVENTS_AT_ONCE)
    blocks = list(itertools.product(target_spans, event_spans))
    unblanked = 0
    worst_conditioning = 1.0
    results = map_blocks(map_block, blocks, monitor, threaded=surface.gains_from_threads(variance))
    for done, (count, conditioning) in enumerate(results, 1):
        unblanked += count
        worst_conditioning = min(worst_conditioning, conditioning)
        checkpoint(monitor, done / len(blocks))
    warn_if_ill_conditioned(worst_conditioning, "", monitor)
    _report_gaps(unblanked, int(np.count_nonzero(~np.isnan(maps.values))), monitor)
    return maps


def _targets_within(
    targets: Locations, span: slice, polygons: Sequence[Polygon]
) -> tuple[np.ndarray, np.ndarray]:
    """The indices and places of a span's targets that have a place, inside the polygons if any."""
    indices = np.arange(span.start, span.stop)
    places = targets[indices]
    inside = np.isfinite(places[:, 0] + places[:, 1])
    if polygons:
        inside &= containing_polygon(polygons, places) >= 0
    if not inside.all():
        indices, places = indices[inside], places[inside]
    return indices, np.ascontiguousarray(places)


def _report_gaps(unblanked: int, filled: int, monitor: Monitor) -> None:
    if not unblanked:
        raise InputError(
            "The blanking polygon or distance leaves nothing of the map. Widen it, and check its CRS."
        )
    cause = "the search finds too few points for the drift there, or a drift raster has no value"
    if not filled:
        raise InputError(f"Every target is empty: {cause}. Widen the search, or check the rasters.")
    if filled < unblanked:
        monitor.warn(f"{unblanked - filled:,} of {unblanked:,} targets are left empty: {cause}.")
