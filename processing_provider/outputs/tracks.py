"""The outputs of particle tracking: pathlines, end points and markers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core.errors import counted
from ...core.formats.kt3d.particle_files import Particles, write_ptrack
from ...core.formats.kt3d.stress_files import SinkNumbers
from ...core.tables.clock import Clock
from ...core.tracking.fates import Fate
from ...core.tracking.markers import marker_interval, markers
from ...core.tracking.tracker import Paths, Tracks
from .. import styles
from ..adapters.projection import Crs
from ..adapters.staging.destinations import present, staged_file
from ..adapters.writing.feature_output import Row, field, fields_of, point, write_features
from ..form import LINE_LAYER, POINT_LAYER, Form
from ..job import Job
from ..parameters.times.clock import time_unit

_FIELDS = {
    "particle": int,
    "name": str,
    "event": str,
    "time": float,
    "fate_code": int,
    "fate": str,
    "sink": str,
}


class Run(NamedTuple):
    """One release of all the particles, with the name of what caught each."""

    event: str
    tracks: Tracks
    sinks: Sequence[str | None]
    clock: Clock


def declare_tracks(form: Form, lines: str = "OUTPUT") -> None:
    """`lines` names the output of the pathlines."""
    tip = "If it is empty, a round one that gives a typical path some twenty markers."
    form.number("MARKER_INTERVAL", "Time between markers", tip, advanced=True)
    form.layer_output(
        lines, "Pathlines", "With the elapsed time as M values.", LINE_LAYER, main=lines == "OUTPUT"
    )
    tip = "In the order of the starts, with the time, the fate and the name of the sink."
    form.layer_output("OUTPUT_ENDPOINTS", "End points", tip, POINT_LAYER)
    tip = "The particles at regular times. The temporal controller animates them."
    form.layer_output("OUTPUT_MARKERS", "Time markers", tip, POINT_LAYER)


def declare_ptrack(form: Form) -> None:
    tip = "x, y, time and particle, at every NOUT steps."
    form.file_output("OUTPUT_PTRACK", "ptrack.out", tip, "Output files (*.out)")


def write_listed_tracks(
    job: Job,
    tracks: Tracks,
    particles: Particles,
    sinks: SinkNumbers,
    crs: Crs,
    backward: bool,
    lines: str = "OUTPUT",
) -> None:
    """Those of another program's input file, and its `ptrack.out`."""
    particles.check_steps(tracks.paths, job.monitor)
    clock = Clock(None, -time_unit(job) if backward else time_unit(job))
    write_tracks(
        job, [Run("", tracks, sinks.of(tracks.sinks), clock)], particles.names, crs, backward, lines
    )
    if job.given("OUTPUT_PTRACK") and tracks.paths:
        write_ptrack(staged_file(job, "OUTPUT_PTRACK"), tracks.paths, particles.every, job.monitor)


def wants_paths(job: Job) -> bool:
    return job.given("OUTPUT", "OUTPUT_MARKERS", "OUTPUT_PTRACK")


def write_tracks(
    job: Job,
    runs: Sequence[Run],
    names: Sequence[str | None],
    crs: Crs,
    backward: bool,
    lines: str = "OUTPUT",
) -> None:
    types = QgsWkbTypes.Type
    spatial = runs[0].tracks.places.shape[1] == 3
    _summarise(job, runs, backward)
    fields = fields_of(_FIELDS)

    def attributes(run: Run) -> Iterator[list[Any]]:
        ends = zip(names, run.tracks.times.tolist(), run.tracks.fates.tolist(), run.sinks)
        for number, (name, time, fate, sink) in enumerate(ends, 1):
            yield [number, name, run.event or None, time, fate, Fate(fate).text(backward), sink]

    fates = sorted({int(code) for run in runs for code in np.unique(run.tracks.fates)})
    style = styles.categorised(
        "fate",
        {Fate(code).text(backward): styles.FATE_COLOURS.get(code, "#555555") for code in fates},
    )
    if job.given(lines):
        rows = (
            row
            for run in runs
            if run.tracks.paths
            for row in zip(pathlines(run.tracks.paths), attributes(run))
        )
        write_features(
            job, lines, fields, types.LineStringZM if spatial else types.LineStringM, crs, rows
        )
        present(job, lines, "Backward pathlines" if backward else "Pathlines", style)
    if job.given("OUTPUT_ENDPOINTS"):
        ends = (
            row
            for run in runs
            for row in zip(map(point, run.tracks.places.tolist()), attributes(run))
        )
        write_features(
            job, "OUTPUT_ENDPOINTS", fields, types.PointZ if spatial else types.Point, crs, ends
        )
        present(job, "OUTPUT_ENDPOINTS", "End points", style)
    if job.given("OUTPUT_MARKERS"):
        fields = [*fields[:4], field("start", datetime), field("end", datetime)]
        write_features(
            job,
            "OUTPUT_MARKERS",
            fields,
            types.PointZ if spatial else types.Point,
            crs,
            _markers(job, runs, names),
        )
        present(job, "OUTPUT_MARKERS", "Time markers", styles.moving_markers)


def pathlines(paths: Paths) -> Iterator[QgsGeometry]:
    """A particle that never moved has a line of no length, and one with no place has none."""
    for first, last in zip(paths.offsets, paths.offsets[1:]):
        rows = np.arange(first, last) if last - first > 1 else [first, first]
        x, y, *z = paths.places[rows].T.tolist()
        line = QgsLineString(x, y, z[0] if z else [], paths.times[rows].tolist())
        yield QgsGeometry(line) if x[0] == x[0] else QgsGeometry()


def _markers(job: Job, runs: Sequence[Run], names: Sequence[str | None]) -> Iterator[Row]:
    interval = job.optional_number("MARKER_INTERVAL")
    if interval is None:
        interval = marker_interval(np.concatenate([run.tracks.times for run in runs]))
        job.monitor.note(f"The time between markers is {interval:g}.")
    for run in runs:
        if run.tracks.paths is None:
            continue
        if run.clock.start is None:
            job.monitor.note("There is no date of release, so the markers count from 2000-01-01.")
        later = interval if run.clock.seconds > 0 else -interval
        for particle, place, time in zip(
            *(each.tolist() for each in markers(run.tracks.paths, interval))
        ):
            period = run.clock.date(time), run.clock.date(time + later)
            yield point(place), [particle + 1, names[particle], run.event or None, time, *period]


def _summarise(job: Job, runs: Sequence[Run], backward: bool) -> None:
    fates = np.concatenate([run.tracks.fates for run in runs])
    codes, counts = np.unique(fates, return_counts=True)
    job.monitor.note(
        f"Fates: {', '.join(f'{Fate(code).text(backward)} {count:,}' for code, count in zip(codes, counts))}."
    )
    if outside := sum(int(run.tracks.started_outside.sum()) for run in runs):
        job.monitor.warn(
            f"{counted(outside, 'particle')} of {len(fates):,} started outside the grid or on a cell with no "
            "data, and did not move. Check the CRS of the starts."
        )
    if tired := int((fates == Fate.STEP_LIMIT).sum()):
        job.monitor.warn(
            f"{counted(tired, 'particle')} reached the limit of steps, and so the fate is not known."
        )
