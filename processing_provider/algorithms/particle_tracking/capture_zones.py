from __future__ import annotations

import numpy as np

from ....core.geometry.raster_grid import check_cell_count
from ....core.settings import require
from ....core.tracking.capture import Capture, capture, captured_share
from ....core.tracking.tracker import Tracking, track
from ...algorithm import Algorithm
from ...form import POLYGON_LAYER, Form
from ...job import Job
from ...outputs.capture import write_zones
from ...parameters.tracking.heads import BANDS_HELP, Heads, declare_flow, declare_heads
from ...parameters.tracking.plume import declare_plume, plume_starts
from ...parameters.tracking.sinks import SINKS_HELP
from . import GROUP

_PLUME_STARTS = 20_000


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
        times = _travel_times(job)
        settings = Tracking(max_time=job.optional_number("MAX_TIME"), rough=True)
        heads = Heads(job, timed=job.given("MAX_TIME", "OUTPUT_TRAVEL_TIME", "OUTPUT_TIME_ZONES"))
        grid = heads.frame.grid
        check_cell_count(len(grid) * len(heads.run_names), "Choose one band, or clip the raster.")
        plume = plume_starts(job, heads.frame, heads.projection, _PLUME_STARTS)
        starts = np.vstack([grid[np.arange(len(grid))], plume])
        zones = []
        shares = []
        for periods, _ in heads.runs(backward=False):
            found = capture(track(periods, starts, settings, job.monitor))
            zones.append(Capture(found.sinks[: len(grid)], found.times[: len(grid)]))
            shares.append(captured_share(found.sinks[len(grid) :]))
        if len(plume):
            job.record(SHARE_CAPTURED=np.mean(shares), LEAST_SHARE_CAPTURED=min(shares))
            each = (
                f"{share:.1%}{name and f' ({name})'}"
                for share, name in zip(shares, heads.run_names)
            )
            job.monitor.note(f"The share of the target area that is captured: {', '.join(each)}.")
        write_zones(job, heads, grid, zones, times)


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
