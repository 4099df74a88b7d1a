from __future__ import annotations

import numpy as np

from ....core.formats.kt3d.parameter_file import Option
from ....core.formats.kt3d.project import Kt3dProject, TrackingLine
from ....core.formats.kt3d.stress_files import SinkNumbers
from ....core.tracking.aquifer import Frame
from ....core.tracking.flow import Flow
from ....core.tracking.tracker import Tracking, steady, track
from ....core.waterlevels import physics
from ....core.waterlevels.drift import Kind
from ....core.waterlevels.mapping import map_surface
from ...adapters.projection import Projection, plane_crs
from ...adapters.staging.destinations import staged_file
from ...adapters.targets import PointTargets, RasterTargets
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import maps, tracks
from ...outputs.validation import declare_statistics, write_checked_points
from ...parameters.times.clock import declare_time_unit
from ...parameters.tracking.particles import declare_longest_time
from ...reports import validation, water_levels
from ...reports.surface_parts import Subject
from . import GROUP

_TRACKS = ("OUTPUT_PATHLINES", "OUTPUT_ENDPOINTS", "OUTPUT_MARKERS", "OUTPUT_PTRACK")


class RunKt3d(Algorithm):
    ID = "run_kt3d"
    TITLE = "Run KT3D_H2O file"
    GROUP = GROUP
    TAGS = "kt3d, kt3d_h2o, gslib, par, universal kriging, block kriging, external drift, jackknife"
    HELP = """Runs a parameter file of KT3D_H2O or GSLIB's KT3D, with the engine of <i>Water-level
    kriging</i>.

    The data, 2DWELL.DAT, 2DSINK.DAT and PTRACK.IN are found from the file's folder. As in KT3D, the
    drift is fitted anew in each neighbourhood. A 3-D grid gives a band for each layer, from the
    bottom up.

    With cross-validation or jackknife, the features, the report and the GSLIB file are those of the
    checked points. The tracking line is used if you ask for pathlines, end points or ptrack.out.

    Nothing is written to the files that the parameter file names: ask for <i>GSLIB output</i> by
    name. The 3-D well term (drift flag 12) is not supported."""

    def declare(self, form: Form) -> None:
        form.file(
            "INPUT",
            "Parameter file",
            "Of KT3D_H2O or KT3D.",
            "Parameter files (*.par)",
            required=True,
        )
        form.file_crs("the outputs have none")
        tip = "For drift flag 13: rows of x, y, radius, strength and drift term."
        form.file("POND_FILE", "Pond file", tip, "Text files (*.dat *.txt)", advanced=True)
        tip = "Nearer to a well, the cone is level and particles stop."
        form.number("WELL_RADIUS", "Well radius", tip, 0.1, advanced=True)
        declare_longest_time(form, advanced=True)
        declare_time_unit(form)
        maps.declare_contour_levels(form)
        maps.declare_maps(form, "Interpolated raster")
        tip = "Estimates and variances as KT3D lists them, with -999 where there is none."
        form.file_output("OUTPUT_GSLIB", "GSLIB output", tip, "Output files (*.out)")
        tracks.declare_tracks(form, "OUTPUT_PATHLINES")
        tracks.declare_ptrack(form)
        declare_statistics(form)

    def execute(self, job: Job) -> None:
        job.only_one_of("CONTOUR_LEVELS", "CONTOUR_INTERVAL")
        ponds = job.path("POND_FILE") if job.given("POND_FILE") else None
        run = Kt3dProject(job.path("INPUT"), ponds, job.number("WELL_RADIUS"), job.monitor)
        given = run.parameters
        facts = [("Parameter file", run.project.main.name)]
        subject = Subject(
            run.data.name(given.data.value),
            f"'{run.data.table.name}'",
            plane_crs(job),
            facts,
            list(Kind),
        )
        if given.option != Option.GRID:
            _check(job, run, subject)
        if given.option == Option.GRID or job.given(*maps.RASTER_OUTPUTS, "OUTPUT_ARRAY", *_TRACKS):
            _map(job, run, subject)
        if given.tracking is not None and not job.given(*_TRACKS):
            job.monitor.note(
                "The file has a tracking line. To use it, ask for the pathlines or end points."
            )


def _check(job: Job, run: Kt3dProject, subject: Subject) -> None:
    fitted, result = run.validation()
    result.require_any()
    job.record(**result.statistics())
    if job.given("OUTPUT_FEATURES"):
        write_checked_points(job, "OUTPUT_FEATURES", result, subject.crs, subject.variable)
    if job.given("OUTPUT_GSLIB"):
        run.write_validation(staged_file(job, "OUTPUT_GSLIB"), result)
    if job.given("OUTPUT_REPORT"):
        others = "the jackknife file" if run.parameters.option == Option.JACKKNIFE else ""
        validation.write_report(job, subject, fitted, result, others)


def _map(job: Job, run: Kt3dProject, subject: Subject) -> None:
    given = run.parameters
    fitted = run.surface()
    gridding = given.option == Option.GRID
    tracking = run.particles() if job.given(*_TRACKS) else None
    physics.warn_of_signs(fitted, job.monitor)
    raster = RasterTargets(
        given.grid, subject.crs, Projection(job, subject.crs, given.grid.corners(), "grid")
    )
    raster.stack(given.elevations if given.counts[2] > 1 else ())
    nodes = (
        PointTargets(run.nodes, subject.crs) if gridding and job.given("OUTPUT_FEATURES") else None
    )
    job.monitor.stage(0, 0.8)
    variance = job.given("OUTPUT_VARIANCE", "OUTPUT_FEATURES", "OUTPUT_GSLIB")
    drift = job.given("OUTPUT_DRIFT", "OUTPUT_FEATURES")
    mapped = map_surface(fitted, run.nodes, job.monitor, variance=variance, drift=drift)
    job.monitor.stage(0.8, 1)
    maps.write_maps(job, fitted, raster, mapped, subject.variable, main=True)
    maps.record_figures(job, fitted)
    if nodes is not None:
        maps.write_maps(job, fitted, nodes, mapped, subject.variable, main=False)
    if gridding and job.given("OUTPUT_GSLIB") and mapped.variances is not None:
        run.write_grid(staged_file(job, "OUTPUT_GSLIB"), mapped.values, mapped.variances)
    if gridding and job.given("OUTPUT_REPORT"):
        water_levels.write_report(job, subject, fitted)
    if tracking is not None:
        _track(job, run, mapped.values, tracking, subject)


def _track(
    job: Job, run: Kt3dProject, heads: np.ndarray, tracking: TrackingLine, subject: Subject
) -> None:
    (particles, aquifer, backward), sinks = tracking, SinkNumbers()
    flow = Flow(
        Frame(run.parameters.grid),
        heads,
        aquifer,
        sinks.stresses(run.wells, run.segments),
        job.monitor,
    )
    settings = Tracking(backward, job.optional_number("MAX_TIME"))
    result = track(steady(flow), particles.starts, settings, job.monitor, paths=True)
    tracks.write_listed_tracks(
        job, result, particles, sinks, subject.crs, backward, "OUTPUT_PATHLINES"
    )
