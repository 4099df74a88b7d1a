from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.geostats.settings import require
from ....core.grid import RasterGrid, check_cell_count
from ....core.tracking.capture import Capture, capture, frequency, within_time
from ....core.tracking.tracker import Tracking, track
from ... import styles
from ...adapters.destinations import present
from ...adapters.feature_output import Row, field, write_features
from ...adapters.raster_output import write_raster
from ...adapters.tracing import polygons_by_code
from ...algorithm import Algorithm
from ...form import POLYGON_LAYER, Form
from ...job import Job
from ...parameters.heads import BANDS_HELP, Heads, declare_flow, declare_heads
from ...parameters.plume import declare_plume, plume_starts
from ...parameters.sinks import SINKS_HELP
from . import GROUP

_PLUME_STARTS = 20_000
_ZONE_FIELDS = {"sink": int, "name": str, "kind": str, "event": str, "time": float, "area": float}


class CaptureZones(Algorithm):
    ID = "capture_zones"
    TITLE = "Capture zones"
    GROUP = GROUP
    TAGS = "capture, wellhead protection, time of travel, catchment, plume, containment"
    HELP = f"""Finds which well or trench captures each cell of a head raster, by tracking a particle
    forward from its centre.

    The raster holds the sink's number, or 0 where none captures. Wells are numbered from 1 in the
    order of their layer, and lines after them. Conductivity and porosity matter only for times, or
    where they vary.

    {SINKS_HELP}

    {BANDS_HELP} The capture frequency is the share of the events in which a cell is captured.

    <b>Time-of-travel zones</b> are nested: each holds all that reaches its sink within its time."""

    def declare(self, form: Form) -> None:
        declare_heads(form)
        declare_flow(form)
        tip = "Such as 50, 365, 3650, for the time-of-travel zones."
        form.text("TRAVEL_TIMES", "Times of travel", tip)
        declare_plume(form)
        form.figure("LEAST_SHARE_CAPTURED", "That share in the worst event")
        form.raster_output(
            "OUTPUT", "Capture zone raster", "The number of the sink, or 0.", main=True
        )
        form.layer_output(
            "OUTPUT_ZONES",
            "Capture zone polygons",
            "One for each sink and event, with its name.",
            POLYGON_LAYER,
        )
        form.raster_output(
            "OUTPUT_TRAVEL_TIME", "Travel time", "To the sink, for the cells that are captured."
        )
        form.layer_output(
            "OUTPUT_TIME_ZONES",
            "Time-of-travel zones",
            "One for each sink, event and time.",
            POLYGON_LAYER,
        )
        form.raster_output("OUTPUT_FREQUENCY", "Capture frequency", "From 0 to 1, over the events.")

    def execute(self, job: Job) -> None:
        job.needs("HEADS", "WELLS", "LINES")
        times, settings = (
            _travel_times(job),
            Tracking(max_time=job.optional_number("MAX_TIME"), rough=True),
        )
        heads = Heads(job, timed=job.given("MAX_TIME", "OUTPUT_TRAVEL_TIME", "OUTPUT_TIME_ZONES"))
        grid = heads.frame.grid
        check_cell_count(len(grid) * len(heads.run_names), "Choose one band, or clip the raster.")
        plume = plume_starts(job, heads.frame, heads.projection, _PLUME_STARTS)
        starts, zones, shares = np.vstack([grid[np.arange(len(grid))], plume]), [], []
        for periods, _ in heads.runs(backward=False):
            found = capture(track(periods, starts, settings, job.monitor))
            zones.append(Capture(found.sinks[: len(grid)], found.times[: len(grid)]))
            shares.append(np.count_nonzero(found.sinks[len(grid) :] > 0) / max(len(plume), 1))
        if len(plume):
            job.record(SHARE_CAPTURED=np.mean(shares), LEAST_SHARE_CAPTURED=min(shares))
            each = (
                f"{share:.1%}{name and f' ({name})'}"
                for share, name in zip(shares, heads.run_names)
            )
            job.monitor.note(f"The share of the target area that is captured: {', '.join(each)}.")
        _write(job, heads, grid, zones, times)


def _travel_times(job: Job) -> list[float]:
    job.needs("OUTPUT_TIME_ZONES", "TRAVEL_TIMES")
    times = sorted(set(job.numbers("TRAVEL_TIMES"))) if job.given("TRAVEL_TIMES") else []
    for time in times:
        require(time, "A time of travel", above=0)
        require(
            time,
            "A time of travel, which cannot exceed the longest time,",
            between=(0, job.number("MAX_TIME", np.inf)),
        )
    return times


def _write(
    job: Job, heads: Heads, grid: RasterGrid, zones: Sequence[Capture], times: Sequence[float]
) -> None:
    crs, sinks = heads.projection.crs, np.concatenate([each.sinks for each in zones])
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
    fields = [field(name, kind) for name, kind in _ZONE_FIELDS.items()]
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
