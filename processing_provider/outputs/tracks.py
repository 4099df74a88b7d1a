"""The outputs of particle tracking: pathlines, end points and markers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core.errors import counted
from ...core.formats.kt3d.particle_files import ProjectParticles, write_ptrack
from ...core.formats.kt3d.stress_files import SinkNumbers
from ...core.tables.clock import Clock
from ...core.tables.units import Unit, with_unit
from ...core.tracking.fates import Fate
from ...core.tracking.markers import marker_interval, markers_along
from ...core.tracking.tracker import Paths, Tracks
from .. import styles
from ..adapters.projection import Crs
from ..adapters.staging.destinations import name_and_style, staged_file
from ..adapters.writing.feature_output import FeatureRow, fields_of, point, write_features
from ..form import LINE_LAYER, POINT_LAYER, Form
from ..job import Job
from ..parameters.times.clock import read_seconds_per_unit

_COMMON_FIELDS = {"particle": int, "name": str, "event": str, "time": float}
_TRACK_FIELDS = {**_COMMON_FIELDS, "fate_code": int, "fate": str, "sink": str}
_MARKER_FIELDS = {**_COMMON_FIELDS, "start": datetime, "end": datetime}


class TrackingRun(NamedTuple):
    """One release of all the particles, with the name of the sink that caught each."""

    event: str
    tracks: Tracks
    sink_names: Sequence[str | None]
    clock: Clock
    time_unit: Unit | None = None  # if it is known


def declare_tracks(form: Form, lines_output: str = "OUTPUT") -> None:
    """Declare the outputs of `write_tracks`. `lines_output` is the name of that for the pathlines."""
    tip = (
        "If it is empty, a round interval is chosen that gives a typical path about twenty markers."
    )
    form.number("MARKER_INTERVAL", "Time between markers", tip, advanced=True)
    tip = "Each particle has one line, whose M values are the elapsed time."
    form.layer_output(lines_output, "Pathlines", tip, LINE_LAYER, main=lines_output == "OUTPUT")
    tip = (
        "These points show where the particles stopped, in the order of the starting points. Each "
        "has the time, the fate and the name of the sink."
    )
    form.layer_output("OUTPUT_ENDPOINTS", "End points", tip, POINT_LAYER)
    tip = "These points show the particles at regular times. The temporal controller animates them."
    form.layer_output("OUTPUT_MARKERS", "Time markers", tip, POINT_LAYER)


def declare_ptrack(form: Form) -> None:
    tip = "This file lists x, y, the time and the particle's number, once in every NOUT steps."
    form.file_output("OUTPUT_PTRACK", "ptrack.out", tip, "Output files (*.out)")


def write_project_tracks(
    job: Job,
    tracks: Tracks,
    particles: ProjectParticles,
    sinks: SinkNumbers,
    crs: Crs,
    backward: bool,
    lines_output: str = "OUTPUT",
) -> None:
    """Write the tracks of a KT3D_H2O or TransientTracker project, as layers and as `ptrack.out`."""
    particles.report_step_settings(tracks.paths, job.monitor)
    clock = Clock(None, -read_seconds_per_unit(job) if backward else read_seconds_per_unit(job))
    run = TrackingRun("", tracks, sinks.names_of(tracks.sinks), clock)
    write_tracks(job, [run], particles.names, crs, backward, lines_output)
    if job.given("OUTPUT_PTRACK") and tracks.paths:
        write_ptrack(
            staged_file(job, "OUTPUT_PTRACK"), tracks.paths, particles.steps_per_row, job.monitor
        )


def wants_paths(job: Job) -> bool:
    """Whether any output needs whole pathlines, and not only their ends."""
    return job.given("OUTPUT", "OUTPUT_MARKERS", "OUTPUT_PTRACK")


def write_tracks(
    job: Job,
    runs: Sequence[TrackingRun],
    particle_names: Sequence[str | None],
    crs: Crs,
    backward: bool,
    lines_output: str = "OUTPUT",
) -> None:
    """Log the fates, and write the pathlines, end points and markers that were asked for."""
    has_elevations = runs[0].tracks.places.shape[1] == 3
    line_type = QgsWkbTypes.Type.LineStringZM if has_elevations else QgsWkbTypes.Type.LineStringM
    point_type = QgsWkbTypes.Type.PointZ if has_elevations else QgsWkbTypes.Type.Point
    _log_fates(job, runs, backward)
    fields = fields_of(_TRACK_FIELDS)
    fates = sorted({int(code) for run in runs for code in np.unique(run.tracks.fates)})
    colours = {
        Fate(code).text(backward): styles.FATE_COLOURS.get(code, "#555555") for code in fates
    }
    field_units = {"time": runs[0].time_unit}
    style = styles.with_field_units(styles.categorised("fate", colours), field_units)

    def attributes(run: TrackingRun) -> Iterator[list[Any]]:
        tracks = run.tracks
        ends = zip(particle_names, tracks.times.tolist(), tracks.fates.tolist(), run.sink_names)
        for number, (name, time, fate, sink) in enumerate(ends, 1):
            yield [number, name, run.event or None, time, fate, Fate(fate).text(backward), sink]

    def line_rows() -> Iterator[FeatureRow]:
        for run in runs:
            if run.tracks.paths:
                yield from zip(pathlines(run.tracks.paths), attributes(run))

    def end_point_rows() -> Iterator[FeatureRow]:
        for run in runs:
            yield from zip(map(point, run.tracks.places.tolist()), attributes(run))

    if job.given(lines_output):
        write_features(job, lines_output, fields, line_type, crs, line_rows())
        name_and_style(job, lines_output, "Backward pathlines" if backward else "Pathlines", style)
    if job.given("OUTPUT_ENDPOINTS"):
        write_features(job, "OUTPUT_ENDPOINTS", fields, point_type, crs, end_point_rows())
        name_and_style(job, "OUTPUT_ENDPOINTS", "End points", style)
    if job.given("OUTPUT_MARKERS"):
        rows = _marker_rows(job, runs, particle_names)
        write_features(job, "OUTPUT_MARKERS", fields_of(_MARKER_FIELDS), point_type, crs, rows)
        name_and_style(
            job,
            "OUTPUT_MARKERS",
            "Time markers",
            styles.with_field_units(styles.moving_markers, field_units),
        )


def pathlines(paths: Paths) -> Iterator[QgsGeometry]:
    """A line for each particle, with the elapsed time as its M values.

    A particle that never moved has a line of no length. One with no coordinates has no geometry.
    """
    for first, last in zip(paths.offsets, paths.offsets[1:]):
        vertices = np.arange(first, last) if last - first > 1 else [first, first]
        x, y, *z = paths.places[vertices].T.tolist()
        line = QgsLineString(x, y, z[0] if z else [], paths.times[vertices].tolist())
        yield QgsGeometry() if math.isnan(x[0]) else QgsGeometry(line)


def _marker_rows(
    job: Job, runs: Sequence[TrackingRun], particle_names: Sequence[str | None]
) -> Iterator[FeatureRow]:
    interval = job.optional_number("MARKER_INTERVAL")
    if interval is None:
        interval = marker_interval(np.concatenate([run.tracks.times for run in runs]))
        job.monitor.note(
            f"The time between markers is {with_unit(f'{interval:g}', runs[0].time_unit)}."
        )
    for run in runs:
        if run.tracks.paths is None:
            continue
        if run.clock.start is None:
            job.monitor.note("There is no date of release, so the markers count from 2000-01-01.")
        # A marker must end at a later date than it starts, even on a clock that runs backward.
        shown_for = interval if run.clock.seconds_per_unit > 0 else -interval
        particles, places, times = (
            field.tolist() for field in markers_along(run.tracks.paths, interval)
        )
        for particle, place, time in zip(particles, places, times):
            start, end = run.clock.date(time), run.clock.date(time + shown_for)
            name = particle_names[particle]
            yield point(place), [particle + 1, name, run.event or None, time, start, end]


def _log_fates(job: Job, runs: Sequence[TrackingRun], backward: bool) -> None:
    fates = np.concatenate([run.tracks.fates for run in runs])
    codes, counts = np.unique(fates, return_counts=True)
    tallies = (f"{Fate(code).text(backward)} {count:,}" for code, count in zip(codes, counts))
    job.monitor.note(f"Fates: {', '.join(tallies)}.")
    if outside := sum(int(run.tracks.started_outside.sum()) for run in runs):
        job.monitor.warn(
            f"{counted(outside, 'particle')} of {len(fates):,} started outside the grid or on a cell with no "
            "data, and did not move. Check the CRS of the starts."
        )
    if unfinished := int((fates == Fate.STEP_LIMIT).sum()):
        job.monitor.warn(
            f"{counted(unfinished, 'particle')} reached the limit of steps, and so the fate is not known."
        )
