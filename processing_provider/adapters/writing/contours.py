"""Contour lines of a map, drawn by GDAL."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ....core.geometry.raster_grid import RasterGrid
from ....core.runtime.running import checkpoint
from ....core.tables.events import Event, event_name
from ....core.waterlevels.levels import map_periods
from ... import styles
from ...job import Job
from ..staging.destinations import name_and_style
from ..targets import RasterTargets
from .feature_output import FeatureRow, field, write_features
from .raster_output import NO_DATA
from .tracing import trace_shapes

# GDAL moves any value within 1e-6 of a level by that much, which suits steps of these sizes.
_LEAST_STEP, _GREATEST_STEP = 1e-2, 1e6


def write_contours(
    job: Job,
    parameter: str,
    targets: RasterTargets,
    maps: np.ndarray,
    levels: Sequence[float],
    events: Sequence[Event],
    title: str,
) -> None:
    """Write and style the contours of `maps`, which has a row of values for each event.

    Lines of dated events get the start and end of the period for which their map holds.
    """
    dates = [event for event in events if isinstance(event, datetime)]
    fields = [field("level", float)]
    if events[0] is not None:
        fields.append(field("event", str))
    if dates:
        fields += [field("start", datetime), field("end", datetime)]

    def rows() -> Iterator[FeatureRow]:
        event_periods = map_periods(dates) if dates else [()] * len(events)
        for event, period, values in zip(events, event_periods, maps):
            checkpoint(job.monitor)
            for level, line in _contour_lines(targets.grid, values, levels):
                attributes = [level, event_name(event), *period]
                yield line, attributes[: len(fields)]  # A map with no event has only the level.

    write_features(job, parameter, fields, QgsWkbTypes.Type.LineString, targets.crs, rows())
    name_and_style(job, parameter, title, styles.contours(bool(dates)))


def _contour_lines(
    grid: RasterGrid, values: np.ndarray, levels: Sequence[float]
) -> Iterator[tuple[float, QgsGeometry]]:
    from osgeo import gdal

    if not levels:
        return
    scale = _contouring_scale(values, levels)
    options = [
        f"FIXED_LEVELS={','.join(repr(level * scale) for level in levels)}",
        f"NODATA={NO_DATA!r}",
        "ELEV_FIELD=0",
    ]
    filled = np.where(np.isnan(values), NO_DATA, values * scale)
    for level, line in trace_shapes(
        grid, filled, lambda band, layer: gdal.ContourGenerateEx(band, layer, options)
    ):
        yield level / scale, line


def _contouring_scale(values: np.ndarray, levels: Sequence[float]) -> float:
    """A factor that brings the finest step of a map to a size that GDAL contours well.

    It is a power of two, so that it changes no digit of a level.
    """
    spread = np.fmax.reduce(values) - np.fmin.reduce(values)
    steps = np.abs([spread, *levels, *np.diff(levels)])
    finest = min(steps[np.isfinite(steps) & (steps > 1e-250)], default=1.0)
    if _LEAST_STEP <= finest <= _GREATEST_STEP:
        return 1.0
    return 2.0 ** -math.floor(math.log2(finest))
