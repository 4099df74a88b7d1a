"""Capture zones as rasters and polygons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.geometry.raster_grid import RasterGrid
from ...core.tracking.capture import Capture, frequency, within_time
from .. import styles
from ..adapters.staging.destinations import present
from ..adapters.writing.feature_output import Row, fields_of, write_features
from ..adapters.writing.raster_output import write_raster
from ..adapters.writing.tracing import polygons_by_code
from ..job import Job
from ..parameters.tracking.heads import Heads

_ZONE_FIELDS = {"sink": int, "name": str, "kind": str, "event": str, "time": float, "area": float}


def write_zones(
    job: Job, heads: Heads, grid: RasterGrid, zones: Sequence[Capture], times: Sequence[float]
) -> None:
    crs = heads.projection.crs
    sinks = np.concatenate([each.sinks for each in zones])
    names = {int(code): heads.sinks.names[int(code) - 1] for code in np.unique(sinks[sinks > 0])}
    colours = styles.sink_colours(names.values())
    if not names:
        job.monitor.warn(
            "No cell is captured. Check the sign of the rates, and that the heads show the sinks."
        )
    job.monitor.note(
        f"Sinks: {'; '.join(f'{code} {name}' for code, name in names.items()) or 'none'}."
    )
    if job.given("OUTPUT"):
        write_raster(
            job,
            "OUTPUT",
            grid,
            crs,
            sinks,
            [name or "sink" for name in heads.run_names],
            codes=True,
        )
        present(job, "OUTPUT", "Capture zones", styles.numbered(names, colours))
    if job.given("OUTPUT_TRAVEL_TIME"):
        values = np.concatenate([each.times for each in zones])
        write_raster(
            job,
            "OUTPUT_TRAVEL_TIME",
            grid,
            crs,
            values,
            [name or "travel time" for name in heads.run_names],
        )
        present(job, "OUTPUT_TRAVEL_TIME", "Travel time", styles.travel_time(values))
    if job.given("OUTPUT_FREQUENCY"):
        write_raster(
            job,
            "OUTPUT_FREQUENCY",
            grid,
            crs,
            frequency([each.sinks for each in zones]),
            ["frequency"],
        )
        present(job, "OUTPUT_FREQUENCY", "Capture frequency", styles.shares)
    fields = fields_of(_ZONE_FIELDS)
    for parameter, limits, title, style in (
        (
            "OUTPUT_ZONES",
            [job.number("MAX_TIME", np.inf)],
            "Capture zones",
            styles.categorised("name", colours, 0.5),
        ),
        ("OUTPUT_TIME_ZONES", times[::-1], "Time-of-travel zones", styles.time_zones(times)),
    ):
        if job.given(parameter):
            write_features(
                job,
                parameter,
                fields,
                QgsWkbTypes.Type.MultiPolygon,
                crs,
                _polygons(heads, zones, limits),
            )
            present(job, parameter, title, style)


def _polygons(heads: Heads, zones: Sequence[Capture], limits: Sequence[float]) -> Iterator[Row]:
    for event, own in zip(heads.run_names, zones):
        for limit in limits:
            for code, shape in polygons_by_code(heads.frame.grid, within_time(own, limit)).items():
                kind = "well" if code <= heads.sinks.well_count else "line"
                time = limit if np.isfinite(limit) else None
                yield shape, [code, heads.sinks.name(code), kind, event or None, time, shape.area()]
