"""Contour lines of a map, drawn by GDAL."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ....core.geometry.raster_grid import RasterGrid
from ....core.runtime.running import checkpoint
from ....core.tables.events import Event, event_name
from ....core.waterlevels.levels import periods
from ... import styles
from ...job import Job
from ..staging.destinations import present
from ..targets import RasterTargets
from .feature_output import Row, field, write_features
from .raster_output import NO_DATA
from .tracing import traced


def write_contours(
    job: Job,
    parameter: str,
    targets: RasterTargets,
    maps: np.ndarray,
    levels: Sequence[float],
    events: Sequence[Event],
    title: str,
) -> None:
    """`maps` has a row for each event."""
    dates = [event for event in events if isinstance(event, datetime)]
    fields = [field("level", float)]
    fields += [] if events[0] is None else [field("event", str)]
    fields += [field("start", datetime), field("end", datetime)] if dates else []

    def rows() -> Iterator[Row]:
        for event, period, values in zip(
            events, periods(dates) if dates else [()] * len(events), maps
        ):
            checkpoint(job.monitor)
            for level, line in _lines(targets.grid, values, levels):
                yield line, [level, event_name(event), *period][: len(fields)]

    write_features(job, parameter, fields, QgsWkbTypes.Type.LineString, targets.crs, rows())
    present(job, parameter, title, styles.contours(bool(dates)))


def _lines(
    grid: RasterGrid, values: np.ndarray, levels: Sequence[float]
) -> Iterator[tuple[float, QgsGeometry]]:
    from osgeo import gdal

    if levels:
        options = [
            f"FIXED_LEVELS={','.join(map(repr, levels))}",
            f"NODATA={NO_DATA!r}",
            "ELEV_FIELD=0",
        ]
        filled = np.where(np.isnan(values), NO_DATA, values)
        yield from traced(
            grid, filled, lambda band, layer: gdal.ContourGenerateEx(band, layer, options)
        )
