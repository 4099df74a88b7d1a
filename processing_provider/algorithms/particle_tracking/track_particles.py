from __future__ import annotations

from ....core.tracking.tracker import Tracking, track
from ...adapters.reading.tables import Table
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import tracks
from ...parameters.tracking.heads import BANDS_HELP, Heads, declare_flow, declare_heads
from ...parameters.tracking.particles import declare_direction, declare_starts
from ...parameters.tracking.sinks import SINKS_HELP
from . import GROUP


class TrackParticles(Algorithm):
    ID = "track_particles"
    TITLE = "Track particles"
    GROUP = GROUP
    TAGS = "pathlines, flow paths, travel time, dispersion, random walk, transienttracker"
    HELP = f"""Follows water forward or backward across a head raster.

    The velocity is conductivity × gradient ÷ (porosity × retardation), in two dimensions. Times
    are in the time unit of the conductivity, and the steps adapt by themselves.

    {SINKS_HELP} Going backward, injection wells and line sources stop particles instead.

    {BANDS_HELP}

    <b>Fates.</b> 1 left the grid, 2 recovery well, 3 line sink, 4 other well, 5 stagnation,
    7 no-data cell, 8 time limit, 9 step limit, 10 closed depression."""

    def declare(self, form: Form) -> None:
        declare_heads(form)
        declare_starts(form)
        declare_direction(form)
        declare_flow(form)
        for name in "LONGITUDINAL", "TRANSVERSE":
            tip = "A length. Above 0, particles also take a random walk."
            form.number(
                f"{name}_DISPERSIVITY", f"{name.capitalize()} dispersivity", tip, 0.0, advanced=True
            )
        form.seed()
        tracks.declare_tracks(form)

    def execute(self, job: Job) -> None:
        dispersivities = (
            job.number("LONGITUDINAL_DISPERSIVITY"),
            job.number("TRANSVERSE_DISPERSIVITY"),
        )
        settings = Tracking(
            job.integer("DIRECTION") == 1,
            job.optional_number("MAX_TIME"),
            *dispersivities,
            job.integer("SEED"),
        )
        heads, table = Heads(job), Table(job, "STARTS", "NAME_FIELD")
        starts, rows = table.plan(heads.projection)
        runs = []
        for (periods, clock), event in zip(heads.runs(settings.backward), heads.run_names):
            result = track(periods, starts, settings, job.monitor, paths=tracks.wants_paths(job))
            runs.append(
                tracks.Run(event, result, [*map(heads.sinks.name, result.sinks.tolist())], clock)
            )
        names = table.names or table.usual_names()
        tracks.write_tracks(
            job, runs, [names[row] or None for row in rows], heads.projection.crs, settings.backward
        )
