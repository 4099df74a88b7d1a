from __future__ import annotations

import numpy as np

from ....core.formats.kt3d.parameter_file import KrigingOption
from ....core.formats.kt3d.project import Kt3dProject, Kt3dTracking
from ....core.formats.kt3d.stress_files import SinkNumbers
from ....core.geostats.variograms.description import VariogramUnits
from ....core.tables.site_units import SiteUnits
from ....core.tracking.aquifer import RasterFrame
from ....core.tracking.flow import RasterFlow
from ....core.tracking.tracker import TrackingSettings, steady_periods, track
from ....core.waterlevels import physics
from ....core.waterlevels.drift import DriftKind
from ....core.waterlevels.mapping import map_surface
from ...adapters.crs_facts import horizontal_unit, map_axes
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
from ...parameters.water_levels.subject import MapSubject
from ...reports import validation, water_levels
from . import GROUP

_TRACKING_OUTPUTS = ("OUTPUT_PATHLINES", "OUTPUT_ENDPOINTS", "OUTPUT_MARKERS", "OUTPUT_PTRACK")


class RunKt3d(Algorithm):
    ID = "run_kt3d"
    TITLE = "Run KT3D_H2O file"
    GROUP = GROUP
    TAGS = "kt3d, kt3d_h2o, gslib, par, universal kriging, block kriging, external drift, jackknife"
    HELP = """Runs a parameter file of KT3D_H2O or GSLIB's KT3D, with the engine of <i>Water-level
    kriging</i>.

    The data file, 2DWELL.DAT, 2DSINK.DAT and PTRACK.IN are looked for in the folder of the parameter
    file. As in KT3D, the drift is fitted anew in each neighbourhood. A 3-D grid gives a band for each
    layer, from the bottom up.

    If the file asks for cross-validation or jackknife, then the features, the report and the GSLIB
    output describe the checked points, and not the grid. The file's line of tracking settings is
    used if you ask for pathlines, end points or ptrack.out.

    Nothing is written to the files that the parameter file names. To get KT3D's output file, give a
    file name for <i>GSLIB output</i>. The 3-D well term (drift flag 12) is not supported."""

    def declare(self, form: Form) -> None:
        tip = "Choose a parameter file of KT3D_H2O or of GSLIB's KT3D."
        form.file("INPUT", "Parameter file", tip, "Parameter files (*.par)", required=True)
        form.file_crs("the outputs have no CRS")
        tip = (
            "It is needed if drift flag 13 is set. Each row holds a pond's x, y, radius and strength, "
            "and the number of its drift term."
        )
        form.file("POND_FILE", "Pond file", tip, "Text files (*.dat *.txt)", advanced=True)
        tip = "Within this distance of a well, its cone of depression is level and particles stop."
        form.number("WELL_RADIUS", "Well radius", tip, 0.1, advanced=True)
        declare_longest_time(form, advanced=True)
        declare_time_unit(form)
        maps.declare_contour_levels(form)
        maps.declare_maps(form, "Interpolated raster")
        tip = (
            "The estimates and variances as KT3D lists them, with -999 where there is no estimate."
        )
        form.file_output("OUTPUT_GSLIB", "GSLIB output", tip, "Output files (*.out)")
        tracks.declare_tracks(form, "OUTPUT_PATHLINES")
        tracks.declare_ptrack(form)
        declare_statistics(form)

    def execute(self, job: Job) -> None:
        job.only_one_of("CONTOUR_LEVELS", "CONTOUR_INTERVAL")
        pond_file = job.path("POND_FILE") if job.given("POND_FILE") else None
        kt3d = Kt3dProject(job.path("INPUT"), pond_file, job.number("WELL_RADIUS"), job.monitor)
        parameters = kt3d.parameters
        facts = [("Parameter file", kt3d.project.main.name)]
        crs = plane_crs(job)
        subject = MapSubject(
            kt3d.data.column_name(parameters.data_columns.value),
            f"'{kt3d.data.table.name}'",
            crs,
            facts,
            dict.fromkeys(DriftKind),
            SiteUnits(horizontal=horizontal_unit(crs)),
            VariogramUnits(horizontal_unit(crs), axes=map_axes(crs)),
        )
        gridding = parameters.option == KrigingOption.GRID
        if not gridding:
            _validate(job, kt3d, subject)
        if gridding or job.given(*maps.RASTER_OUTPUTS, "OUTPUT_ARRAY", *_TRACKING_OUTPUTS):
            _map_and_track(job, kt3d, subject)
        if parameters.tracking_line is not None and not job.given(*_TRACKING_OUTPUTS):
            job.monitor.note(
                "The file has a tracking line. To use it, ask for the pathlines or end points."
            )


def _validate(job: Job, kt3d: Kt3dProject, subject: MapSubject) -> None:
    """Run the file's cross-validation or jackknife, and write its outputs."""
    surface, result = kt3d.run_validation()
    result.require_any()
    job.record(**result.statistics())
    if job.given("OUTPUT_FEATURES"):
        write_checked_points(job, "OUTPUT_FEATURES", result, subject)
    if job.given("OUTPUT_GSLIB"):
        kt3d.write_validation(staged_file(job, "OUTPUT_GSLIB"), result)
    if job.given("OUTPUT_REPORT"):
        jackknife = kt3d.parameters.option == KrigingOption.JACKKNIFE
        points_name = "the jackknife file" if jackknife else ""
        validation.write_validation_report(job, subject, surface, result, points_name)


def _map_and_track(job: Job, kt3d: Kt3dProject, subject: MapSubject) -> None:
    """Krige the file's grid, write its maps, and track particles on it if that is asked for."""
    parameters = kt3d.parameters
    surface = kt3d.grid_surface()
    # Otherwise the features, the GSLIB file and the report belong to the validation.
    gridding = parameters.option == KrigingOption.GRID
    # Read before the kriging, so that a fault in these settings is reported at once.
    tracking = kt3d.read_tracking() if job.given(*_TRACKING_OUTPUTS) else None
    physics.warn_of_signs(surface, job.monitor)
    projection = Projection(job, subject.crs, parameters.grid.corners(), "grid")
    raster = RasterTargets(parameters.grid, subject.crs, projection)
    raster.stack_at_elevations(parameters.elevations if parameters.layer_count > 1 else ())
    node_points = None
    if gridding and job.given("OUTPUT_FEATURES"):
        node_points = PointTargets(kt3d.nodes, subject.crs)

    job.monitor.stage(0, 0.8)
    with_variance = job.given("OUTPUT_VARIANCE", "OUTPUT_FEATURES", "OUTPUT_GSLIB")
    with_drift = job.given("OUTPUT_DRIFT", "OUTPUT_FEATURES")
    mapped = map_surface(surface, kt3d.nodes, job.monitor, variance=with_variance, drift=with_drift)

    job.monitor.stage(0.8, 1)
    maps.write_maps(job, surface, raster, mapped, subject, main=True)
    maps.record_figures(job, surface, subject)
    if node_points is not None:
        maps.write_maps(job, surface, node_points, mapped, subject, main=False)
    if gridding and job.given("OUTPUT_GSLIB") and mapped.variances is not None:
        kt3d.write_grid(staged_file(job, "OUTPUT_GSLIB"), mapped.values, mapped.variances)
    if gridding and job.given("OUTPUT_REPORT"):
        water_levels.write_water_level_report(job, subject, surface)
    if tracking is not None:
        _track_particles(job, kt3d, mapped.values, tracking, subject)


def _track_particles(
    job: Job, kt3d: Kt3dProject, heads: np.ndarray, tracking: Kt3dTracking, subject: MapSubject
) -> None:
    particles, aquifer, backward = tracking
    frame = RasterFrame(kt3d.parameters.grid)
    sinks = SinkNumbers()
    stresses = sinks.build_stresses(kt3d.wells, kt3d.segments)
    flow = RasterFlow(frame, heads, aquifer, stresses, job.monitor)
    settings = TrackingSettings(backward, job.optional_number("MAX_TIME"))
    result = track(steady_periods(flow), particles.starts, settings, job.monitor, keep_paths=True)
    tracks.write_project_tracks(
        job, result, particles, sinks, subject.crs, backward, "OUTPUT_PATHLINES"
    )
