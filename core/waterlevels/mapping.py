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
from ..geostats.interpolation.limits import untransformed
from ..geostats.variograms.diagnostics import warn_if_ill_conditioned
from ..runtime.running import Monitor, checkpoint, map_blocks, spans
from ..settings import require
from .surface import Surface

# Events in one block of work. They share the drift terms that do not change.
_EVENTS_AT_ONCE = 8


@dataclass(frozen=True)
class Blanking:
    """The map is kept inside `polygons`, and within `distance` of a point of its own event."""

    polygons: Sequence[Polygon] = ()
    distance: float | None = None

    def __post_init__(self) -> None:
        if self.distance is not None:
            require(self.distance, "The largest distance from the data", above=0)


class Maps(NamedTuple):
    """A row for each event and a column for each target."""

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
    """With `transformed`, logarithms are not turned back into values."""
    blanking, samples = blanking or Blanking(), surface.design.samples
    shape = (len(samples), len(targets))
    log = surface.design.measurements.log and not transformed
    maps = Maps(
        np.full(shape, np.nan),
        *(np.full(shape, np.nan) if on else None for on in (variance, drift)),
    )
    trees = []
    if blanking.distance is not None:
        from scipy.spatial import cKDTree

        trees = [cKDTree(sample.places) for sample in samples]

    def work(block: tuple[slice, slice]) -> tuple[int, float]:
        """Blocks write to parts of the maps that do not overlap."""
        rows = np.arange(block[0].start, block[0].stop)
        places = targets[rows]
        kept = np.isfinite(places[:, 0] + places[:, 1])
        if blanking.polygons:
            kept &= containing_polygon(blanking.polygons, places) >= 0
        if not kept.all():
            rows, places = rows[kept], places[kept]
        places, known, wanted, conditioning = np.ascontiguousarray(places), {}, 0, 1.0  # type: ignore[var-annotated]
        for index in range(block[1].start, block[1].stop) if len(rows) else ():
            result = surface.predict(index, places, variance, known)
            near = slice(None) if not trees else trees[index].query(places)[0] <= blanking.distance
            own = rows[near]
            maps.values[index, own] = untransformed(result.values[near], log)
            if maps.variances is not None and result.variances is not None:
                maps.variances[index, own] = result.variances[near]
            if maps.drift is not None:
                maps.drift[index, own] = untransformed(result.drift[near], log)
            wanted = wanted + len(own)
            conditioning = min(conditioning, result.conditioning)
        return wanted, conditioning

    blocks = list(
        itertools.product(spans(shape[1], surface.block_size), spans(shape[0], _EVENTS_AT_ONCE))
    )
    wanted, worst = 0, 1.0
    results = map_blocks(work, blocks, monitor, threaded=surface.threaded(variance))
    for done, (count, conditioning) in enumerate(results, 1):
        wanted, worst = wanted + count, min(worst, conditioning)
        checkpoint(monitor, done / len(blocks))
    warn_if_ill_conditioned(worst, "", monitor)
    _report_gaps(wanted, int(np.count_nonzero(~np.isnan(maps.values))), monitor)
    return maps


def _report_gaps(wanted: int, filled: int, monitor: Monitor) -> None:
    if not wanted:
        raise InputError(
            "The blanking polygon or distance leaves nothing of the map. Widen it, and check its CRS."
        )
    cause = "the search finds too few points for the drift there, or a drift raster has no value"
    if not filled:
        raise InputError(f"Every target is empty: {cause}. Widen the search, or check the rasters.")
    if filled < wanted:
        monitor.warn(f"{wanted - filled:,} of {wanted:,} targets are left empty: {cause}.")
