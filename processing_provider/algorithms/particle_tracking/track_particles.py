from __future__ import annotations

from ....core.tracking.tracker import TrackingSettings, track
from ...adapters.reading.tables import Table
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import tracks
from ...parameters.tracking.heads import BANDS_HELP, HeadRaster, declare_flow, declare_heads
from ...parameters.tracking.particles import declare_direction, declare_starts, is_backward
from ...parameters.tracking.sinks import SINKS_HELP
from . import GROUP


class TrackParticles(Algorithm):
    ID = "track_particles"
    TITLE = "Track particles"
    GROUP = GROUP
    TAGS = "pathlines, flow paths, travel time, dispersion, random walk, transienttracker"
    HELP = f"""Follows water forward or backward across a head raster.

    The velocity is conductivity × gradient ÷ (porosity × retardation), in two dimensions. The
    size of each step is chosen automatically. The unit of the heads is read from the raster. If you
    choose the unit of the conductivity, times are in days, or in the time unit that you choose.

    {SINKS_HELP} Going backward, injection wells and line sources stop particles instead.

    {BANDS_HELP}

    <b>Fates.</b> 1 left the grid, 2 recovery well, 3 line sink, 4 other well, 5 stagnation,
    7 no-data cell, 8 time limit, 9 step limit, 10 closed depression."""

    def declare(self, form: Form) -> None:
        declare_heads(form)
        declare_starts(form)
        declare_direction(form)
        declare_flow(form)
        for name, direction in ("LONGITUDINAL", "along"), ("TRANSVERSE", "across"):
            tip = (
                f"This length spreads particles {direction} the flow. If it is above 0, they take a "
                "random walk as they move."
            )
            form.number(
                f"{name}_DISPERSIVITY", f"{name.capitalize()} dispersivity", tip, 0.0, advanced=True
            )
        form.seed()
        tracks.declare_tracks(form)

    def execute(self, job: Job) -> None:
        settings = TrackingSettings(
            longitudinal_dispersivity=job.number("LONGITUDINAL_DISPERSIVITY"),
            transverse_dispersivity=job.number("TRANSVERSE_DISPERSIVITY"),
            backward=is_backward(job),
            max_time=job.optional_number("MAX_TIME"),
            seed=job.integer("SEED"),
        )
        heads = HeadRaster(job)
        table = Table(job, "STARTS", "NAME_FIELD")
        starts, rows = table.working_places(heads.projection)
        runs = []
        for (periods, clock), event in zip(heads.runs(settings.backward), heads.run_names):
            result = track(
                periods, starts, settings, job.monitor, keep_paths=tracks.wants_paths(job)
            )
            sink_names = [heads.sinks.name(sink) for sink in result.sinks.tolist()]
            runs.append(
                tracks.TrackingRun(event, result, sink_names, clock, heads.units.time_label)
            )
        names = table.names or table.default_names()
        particle_names = [names[row] or None for row in rows]
        tracks.write_tracks(job, runs, particle_names, heads.projection.crs, settings.backward)
