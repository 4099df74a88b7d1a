from __future__ import annotations

from ....core.formats.kt3d.particle_files import write_capture
from ....core.formats.kt3d.transient_tracker import TrackerProject
from ....core.tracking.tracker import track
from ...adapters.projection import plane_crs
from ...adapters.staging.destinations import staged_file
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import tracks
from ...parameters.times.clock import declare_time_unit
from . import GROUP


class RunTransientTracker(Algorithm):
    ID = "run_transient_tracker"
    TITLE = "Run TransientTracker file"
    GROUP = GROUP
    TAGS = "transienttracker, particle tracking, pathlines, surfer, ptrack.out, capture.out"
    HELP = """Tracks the particles of a TransientTracker.in file, with the engine of <i>Track particles</i>.

    The Surfer grids and the well and line files are looked for in the folder of that file. Each grid
    applies until its end time. Tracking stops at the end time of the last grid, or at MAXTIME if that
    comes first. Backward tracking starts at the end time of the last grid.

    The length of each step is chosen automatically, so STEP, NPTP and the Runge-Kutta settings are not
    applied. Nothing is written beside the input. To get <i>ptrack.out</i> or <i>capture.out</i>, give
    a file name for that output."""

    def declare(self, form: Form) -> None:
        tip = (
            "The main input file. It is usually called TransientTracker.in, but may have any name."
        )
        form.file("INPUT", "TransientTracker file", tip, "Input files (*.in)", required=True)
        form.file_crs("the outputs have no CRS")
        declare_time_unit(form)
        form.seed()
        tracks.declare_tracks(form)
        tracks.declare_ptrack(form)
        tip = (
            "It has a line for each particle: where it started, when and where it stopped, the row, "
            "column and layer of that place, and the code of its fate."
        )
        form.file_output("OUTPUT_CAPTURE", "capture.out", tip, "Output files (*.out)")

    def execute(self, job: Job) -> None:
        crs = plane_crs(job)
        project = TrackerProject(job.path("INPUT"), job.integer("SEED"), job.monitor)
        particles, settings = project.particles, project.settings
        with_paths = tracks.wants_paths(job)
        result = track(
            project.periods(), particles.starts, settings, job.monitor, keep_paths=with_paths
        )
        tracks.write_project_tracks(job, result, particles, project.sinks, crs, settings.backward)
        if job.given("OUTPUT_CAPTURE"):
            path = staged_file(job, "OUTPUT_CAPTURE")
            write_capture(
                path, particles.starts, result, project.grid, project.elevation, job.monitor
            )
