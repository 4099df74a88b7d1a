from __future__ import annotations

from ....core.calibration.flow_solver import FlowSolver
from ....core.calibration.members import Ensemble
from ....core.calibration.self_calibration import SelfCalibration, Settings
from ....core.calibration.starting_fields import StartingFields, of_natural_logs
from ....core.errors import InputError
from ....core.geostats.fields.ensemble import check_realisations
from ....core.geostats.variograms.fitting import Unknowns
from ....core.geostats.variograms.variogram import Variogram
from ....core.waterlevels.surface import Origin
from ...algorithm import Algorithm
from ...form import POINT_LAYER, Form
from ...job import Job
from ...outputs.calibration import write_boundaries, write_rasters, write_residuals
from ...parameters.calibration import flow_model
from ...parameters.calibration.flow_inputs import FlowInputs
from ...parameters.interpolation import ensembles
from ...parameters.places.points import declare_points, read_points
from ...parameters.variograms import variogram
from ...parameters.water_levels import surface
from ...reports.self_calibration import write_report
from . import GROUP


class SelfCalibrationAlgorithm(Algorithm):
    ID = "self_calibration"
    TITLE = "Self-calibration of transmissivity"
    GROUP = GROUP
    TAGS = "ssc, inverse, transmissivity, heads, master points, flow model, stochastic, ensemble"
    HELP = f"""Adjusts a kriged transmissivity field until a flow model reproduces the measured heads. It
    keeps the measured values, and changes the rest no more than it must.

    The model is a confined aquifer of one layer, with closed edges. Use one unit of length and one of
    time for everything. A storage coefficient makes it transient.

    <b>Head error</b> is the misfit that you expect, the model's own error included. A smaller one fits
    the heads more closely, but a close fit is not skill: give some wells a weight of 0 to test it.

    <b>Realisations.</b> With more than one, each starts from a conditional simulation. The main output
    is then their geometric mean, which is smoother than any of them and need not fit the heads.

    {variogram.VARIOGRAM_HELP} Here the sill and the nugget are of the natural logarithm of T. With no
    range, the variogram is fitted."""

    def declare(self, form: Form) -> None:
        declare_points(form, "Measured transmissivities", "Transmissivity field")
        flow_model.declare_heads(form)
        flow_model.declare_flow_model(form)
        variogram.declare_variogram(form, "If it is empty, it is fitted.")
        variogram.declare_variogram_details(
            form, "Of ln T. If it is empty, it is fitted.", "Of ln T."
        )
        variogram.declare_anisotropy(form, advanced=True)
        variogram.declare_zone_structures(form)
        form.number(
            "HEAD_ERROR", "Head error", "If it is empty, 2 % of the heads' standard deviation."
        )
        tip = (
            "ln T stays within this many kriging variances of its estimate. If it is empty, "
            "within three standard deviations."
        )
        form.number("CONSTRAINT_INTERVAL", "Constraint interval", tip)
        form.switch(
            "CALIBRATE_BOUNDARIES",
            "Calibrate inflows and fixed heads too",
            "Within the limits under the advanced parameters.",
        )
        form.number(
            "INFLOW_LIMIT",
            "Largest change of an inflow",
            "As a fraction of it.",
            0.5,
            advanced=True,
        )
        tip = "If it is empty, the standard deviation of the measured heads."
        form.number("FIXED_HEAD_LIMIT", "Largest change of a fixed head", tip, advanced=True)
        ensembles.declare_realisations(form, 1, "With 1, it starts from the kriged field.")
        tip = "Maps the simulated starting fields onto it, by a normal-score transform."
        form.switch("NORMAL_SCORE", "Keep the measurements' histogram", tip, advanced=True)
        tip = "0 means two to a range in each direction, or every cell of a small grid."
        form.integer("MASTER_POINTS", "Number of master points", tip, 0, advanced=True)
        form.integer(
            "MAX_ITERATIONS",
            "Largest number of iterations",
            "With 0, only the flow is solved.",
            100,
            advanced=True,
        )
        ensembles.declare_scheduler(form)
        form.raster_output(
            "OUTPUT", "Calibrated transmissivity", "Of an ensemble, the geometric mean.", main=True
        )
        form.raster_output(
            "OUTPUT_HEADS", "Computed heads", "Of an ensemble, the mean. A band for each time."
        )
        form.raster_output(
            "OUTPUT_STD", "Standard deviation of ln T", "Among the members of an ensemble."
        )
        form.raster_output(
            "OUTPUT_REALISATIONS", "Realisations", "A band of transmissivity for each member."
        )
        form.layer_output(
            "OUTPUT_RESIDUALS",
            "Residuals",
            "Each measured head less the computed one.",
            POINT_LAYER,
        )
        form.layer_output(
            "OUTPUT_BOUNDARIES",
            "Calibrated boundaries",
            "A point for each fixed head and inflow.",
            POINT_LAYER,
        )
        form.report_output("Convergence, the fit, the water balance, and ln T before and after.")
        form.figure("SSR", "Sum of squared head residuals")
        form.figure("SSR_START", "That sum before calibration")
        form.figure("LN_T_STD", "Standard deviation of ln T over the cells")
        form.figure("ITERATIONS", "Number of iterations")

    def execute(self, job: Job) -> None:
        settings = _settings(job)
        count = job.integer("REALISATIONS")
        data = read_points(job)
        inputs = FlowInputs(job, data)
        keep = job.given("OUTPUT_REALISATIONS")
        check_realisations(count, len(inputs.model.grid) * keep)
        if count == 1 and job.switch("NORMAL_SCORE"):
            raise InputError(
                f"{job.label('NORMAL_SCORE')} applies to simulated fields. Ask for 2 or more realisations."
            )
        job.monitor.stage(0, 0.02)
        solver = FlowSolver(inputs.model, inputs.heads, job.monitor)
        starts = StartingFields(data.points, _variogram(job), inputs.model, job.monitor)
        if starts.origin != Origin.GIVEN:
            job.monitor.note(
                f"Variogram of ln T: {variogram.describe(starts.variogram)}. {starts.origin.value}."
            )
        if count > 1:
            starts.simulate(settings.seed, job.switch("NORMAL_SCORE"), job.monitor)
        case = SelfCalibration(solver, starts, settings)
        job.monitor.note(
            f"There are {case.master_count:,} master points, and the head error is {case.head_error:.4g}."
        )
        job.monitor.stage(0.02, 0.95)
        with ensembles.read_cluster(job) as cluster:
            result = Ensemble(case, count, keep, cluster, job.monitor)
        job.record(
            SSR=result.ssr,
            SSR_START=result.ssr_before,
            LN_T_STD=result.spread,
            ITERATIONS=result.iterations,
        )
        write_rasters(job, inputs, result, data.projection.crs)
        if job.given("OUTPUT_RESIDUALS"):
            write_residuals(job, inputs, result, data.projection.crs)
        if job.given("OUTPUT_BOUNDARIES"):
            write_boundaries(job, result, data.projection.crs)
        if job.given("OUTPUT_REPORT"):
            write_report(job, result)


def _settings(job: Job) -> Settings:
    return Settings(
        job.optional_number("HEAD_ERROR"),
        job.optional_number("CONSTRAINT_INTERVAL"),
        job.switch("CALIBRATE_BOUNDARIES"),
        job.number("INFLOW_LIMIT"),
        job.optional_number("FIXED_HEAD_LIMIT"),
        *map(job.integer, ("MASTER_POINTS", "MAX_ITERATIONS", "SEED")),
    )


def _variogram(job: Job) -> Variogram | Unknowns:
    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    if not job.given("VARIOGRAM_FILE"):
        return surface.read_variogram(job)
    structure = variogram.read_structures(job, 2)[None]
    if not structure.log:
        job.monitor.warn(
            f"Structure '{structure.name}' says TRANSFORM none, so its sills are taken as those of ln T."
        )
    return of_natural_logs(structure.variogram) if structure.log else structure.variogram
