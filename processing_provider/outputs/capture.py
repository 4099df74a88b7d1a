"""Capture zones as rasters and polygons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.tracking.capture import Capture, capture_frequency, sinks_within_time
from .. import styles
from ..adapters.staging.destinations import name_and_style
from ..adapters.writing.feature_output import FeatureRow, fields_of, write_features
from ..adapters.writing.raster_output import write_raster
from ..adapters.writing.tracing import polygons_by_code
from ..job import Job
from ..parameters.tracking.heads import HeadRaster

_ZONE_FIELDS = {"sink": int, "name": str, "kind": str, "event": str, "time": float, "area": float}


def write_zones(
    job: Job, heads: HeadRaster, captures: Sequence[Capture], travel_times: Sequence[float]
) -> None:
    """Write the outputs that were asked for. `captures` has the cells' capture in each run."""
    grid, crs = heads.frame.grid, heads.projection.crs
    time_unit = heads.units.time_label
    field_units = {"time": time_unit, "area": heads.units.area}
    sinks = np.concatenate([capture.sinks for capture in captures])
    names = {int(sink): heads.sinks.names[int(sink) - 1] for sink in np.unique(sinks[sinks > 0])}
    colours = styles.sink_colours(names.values())
    if not names:
        job.monitor.warn(
            "No cell is captured. Check the sign of the rates, and that the heads show the sinks."
        )
    legend = "; ".join(f"{sink} {name}" for sink, name in names.items())
    job.monitor.note(f"Sinks: {legend or 'none'}.")

    if job.given("OUTPUT"):
        band_names = [name or "sink" for name in heads.run_names]
        write_raster(job, "OUTPUT", grid, crs, sinks, band_names, codes=True)
        name_and_style(job, "OUTPUT", "Capture zones", styles.coded_raster(names, colours))
    if job.given("OUTPUT_TRAVEL_TIME"):
        times = np.concatenate([capture.times for capture in captures])
        band_names = [name or "travel time" for name in heads.run_names]
        write_raster(job, "OUTPUT_TRAVEL_TIME", grid, crs, times, band_names, unit=time_unit)
        name_and_style(
            job, "OUTPUT_TRAVEL_TIME", "Travel time", styles.travel_time(times, time_unit)
        )
    if job.given("OUTPUT_FREQUENCY"):
        frequency = capture_frequency([capture.sinks for capture in captures])
        write_raster(job, "OUTPUT_FREQUENCY", grid, crs, frequency, ["frequency"])
        name_and_style(job, "OUTPUT_FREQUENCY", "Capture frequency", styles.shares)
    if job.given("OUTPUT_ZONES"):
        _write_polygons(job, "OUTPUT_ZONES", heads, captures, [job.number("MAX_TIME", np.inf)])
        name_and_style(
            job,
            "OUTPUT_ZONES",
            "Capture zones",
            styles.with_field_units(styles.categorised("name", colours, 0.5), field_units),
        )
    if job.given("OUTPUT_TIME_ZONES"):
        # The largest zones go first, so that the smaller ones are drawn over them.
        _write_polygons(job, "OUTPUT_TIME_ZONES", heads, captures, travel_times[::-1])
        name_and_style(
            job,
            "OUTPUT_TIME_ZONES",
            "Time-of-travel zones",
            styles.with_field_units(styles.time_zones(travel_times, time_unit), field_units),
        )


def _write_polygons(
    job: Job,
    output: str,
    heads: HeadRaster,
    captures: Sequence[Capture],
    time_limits: Sequence[float],
) -> None:
    """Write one zone for each run, time limit and sink."""

    def rows() -> Iterator[FeatureRow]:
        for event, capture in zip(heads.run_names, captures):
            for limit in time_limits:
                time = limit if np.isfinite(limit) else None
                zones = polygons_by_code(heads.frame.grid, sinks_within_time(capture, limit))
                for sink, zone in zones.items():
                    kind = "well" if sink <= heads.sinks.well_count else "line"
                    yield (
                        zone,
                        [sink, heads.sinks.name(sink), kind, event or None, time, zone.area()],
                    )

    if heads.units.area:
        job.monitor.note(f"Areas are in {heads.units.area}.")
    fields = fields_of(_ZONE_FIELDS)
    write_features(job, output, fields, QgsWkbTypes.Type.MultiPolygon, heads.projection.crs, rows())
