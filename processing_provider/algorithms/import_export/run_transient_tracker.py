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

    The Surfer grids and the well and line files are found from the file's folder. Each grid holds
    until its end time, and tracking ends with the last one, or at MAXTIME if that comes first.
    Backward tracking starts at the end of the last grid.

    Steps adapt by themselves, so STEP, NPTP and the Runge-Kutta settings are not applied. Nothing is
    written beside the input: ask for <i>ptrack.out</i> and <i>capture.out</i> by name."""

    def declare(self, form: Form) -> None:
        form.file(
            "INPUT",
            "TransientTracker file",
            "TransientTracker.in, under any name.",
            "Input files (*.in)",
            required=True,
        )
        form.file_crs("the outputs have none")
        declare_time_unit(form)
        form.seed()
        tracks.declare_tracks(form)
        tracks.declare_ptrack(form)
        tip = "Each particle's start, end time, end, row, column, layer and fate."
        form.file_output("OUTPUT_CAPTURE", "capture.out", tip, "Output files (*.out)")

    def execute(self, job: Job) -> None:
        crs = plane_crs(job)
        run = TrackerProject(job.path("INPUT"), job.integer("SEED"), job.monitor)
        particles, backward = run.particles, run.settings.backward
        paths = tracks.wants_paths(job)
        result = track(run.periods(), particles.starts, run.settings, job.monitor, paths=paths)
        tracks.write_listed_tracks(job, result, particles, run.sinks, crs, backward)
        if job.given("OUTPUT_CAPTURE"):
            write_capture(
                staged_file(job, "OUTPUT_CAPTURE"),
                particles.starts,
                result,
                run.grid,
                run.elevation,
                job.monitor,
            )
