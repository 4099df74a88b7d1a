from __future__ import annotations

from ....core.calibration.calibrated_ensemble import CalibratedEnsemble
from ....core.calibration.flow_solver import FlowSolver
from ....core.calibration.self_calibration import CalibrationSettings, SelfCalibration
from ....core.calibration.starting_fields import StartingFields, log10_to_ln_variogram
from ....core.errors import InputError
from ....core.geometry.axes import MapAxes
from ....core.geostats.fields.ensemble import check_realisations
from ....core.geostats.variograms.description import VariogramUnits, describe_variogram
from ....core.geostats.variograms.fitting import PartialVariogram
from ....core.geostats.variograms.variogram import Variogram
from ....core.tables.units import with_unit
from ....core.waterlevels.surface import VariogramOrigin
from ...algorithm import Algorithm
from ...form import POINT_LAYER, Form
from ...job import Job
from ...outputs.calibration import write_boundaries, write_calibration_rasters, write_residuals
from ...parameters.calibration import flow_model
from ...parameters.calibration.flow_inputs import FlowInputs
from ...parameters.interpolation import ensembles
from ...parameters.places.points import declare_points, read_points
from ...parameters.variograms import variogram
from ...parameters.water_levels import surface
from ...reports.self_calibration import write_calibration_report
from . import GROUP


class SelfCalibrationAlgorithm(Algorithm):
    ID = "self_calibration"
    TITLE = "Self-calibration of transmissivity"
    GROUP = GROUP
    TAGS = "ssc, inverse, transmissivity, heads, master points, flow model, stochastic, ensemble"
    HELP = f"""Adjusts a kriged transmissivity field until a flow model reproduces the measured heads. It
    keeps the measured transmissivities, and changes the rest of the field as little as it can.

    The model is a confined aquifer of one layer, and no water crosses its edges. Units in headings, such
    as <i>T (ft2/d)</i>, are believed. Inputs that state none are in the length unit of the heads and in
    one unit of time. If you give a storage coefficient, the model is transient.

    <b>Head error</b> is the misfit that you expect, the model's own error included. A smaller value
    fits the heads more closely, but a close fit does not prove that the model predicts well. To test
    that, give some wells a weight of 0, so that they are compared but not fitted.

    <b>Realisations.</b> If you ask for more than one, each starts from its own conditional simulation.
    The main output is then their geometric mean, which is smoother than any of them and need not fit
    the heads.

    {variogram.VARIOGRAM_HELP} Here the sill and the nugget are those of ln T, the natural logarithm
    of the transmissivity. If you give no range, the variogram is fitted."""

    def declare(self, form: Form) -> None:
        declare_points(form, "Measured transmissivities", "Transmissivity field")
        flow_model.declare_measured_heads(form)
        flow_model.declare_flow_model(form)
        variogram.declare_variogram(
            form, "If it is empty, the range is fitted to the measurements."
        )
        variogram.declare_variogram_details(
            form,
            "Give the sill of ln T. If it is empty, the sill is fitted.",
            "Give the nugget of ln T.",
        )
        variogram.declare_anisotropy(form, advanced=True)
        variogram.declare_zone_structures(form)
        _declare_settings(form)
        _declare_outputs(form)

    def execute(self, job: Job) -> None:
        settings = _read_settings(job)
        count = job.integer("REALISATIONS")
        data = read_points(job)
        inputs = FlowInputs(job, data)
        keep_members = job.given("OUTPUT_REALISATIONS")
        check_realisations(count, len(inputs.model.grid) if keep_members else 0)
        if count == 1 and job.switch("NORMAL_SCORE"):
            raise InputError(
                f"{job.label('NORMAL_SCORE')} applies to simulated fields. Ask for 2 or more realisations."
            )
        job.monitor.stage(0, 0.02)
        solver = FlowSolver(inputs.model, inputs.heads, job.monitor)
        starts = StartingFields(
            inputs.transmissivities,
            _read_variogram(job, data.projection.axes),
            inputs.model,
            job.monitor,
        )
        variogram_units = VariogramUnits(
            inputs.units.site.taken_horizontal, axes=data.projection.axes
        )
        if starts.variogram_origin != VariogramOrigin.GIVEN:
            description = describe_variogram(starts.variogram, variogram_units)
            job.monitor.note(f"Variogram of ln T: {description}. {starts.variogram_origin.value}.")
        if count > 1:
            starts.simulate(settings.seed, job.switch("NORMAL_SCORE"), job.monitor)
        calibration = SelfCalibration(solver, starts, settings)
        head_error = with_unit(f"{calibration.head_error:.4g}", inputs.units.site.taken_head)
        job.monitor.note(
            f"There are {calibration.master_count:,} master points, and the head error is {head_error}."
        )
        job.monitor.stage(0.02, 0.95)
        with ensembles.read_cluster(job) as cluster:
            ensemble = CalibratedEnsemble(calibration, count, keep_members, cluster, job.monitor)
        job.record(
            SSR=ensemble.ssr,
            SSR_START=ensemble.ssr_before,
            LN_T_STD=ensemble.log_deviation,
            ITERATIONS=ensemble.iterations,
        )
        write_calibration_rasters(job, inputs, ensemble, data.projection.crs)
        if job.given("OUTPUT_RESIDUALS"):
            write_residuals(job, inputs, ensemble, data.projection.crs)
        if job.given("OUTPUT_BOUNDARIES"):
            write_boundaries(job, ensemble, data.projection.crs)
        if job.given("OUTPUT_REPORT"):
            write_calibration_report(job, ensemble, inputs.units, variogram_units)


def _declare_settings(form: Form) -> None:
    form.number(
        "HEAD_ERROR",
        "Head error",
        "The misfit that you expect between measured and computed heads. If it is empty, it "
        "is 2 % of the standard deviation of the measured heads.",
    )
    tip = (
        "ln T stays within this many kriging variances of its kriged value. If it is empty, "
        "ln T stays within three kriging standard deviations."
    )
    form.number("CONSTRAINT_INTERVAL", "Constraint interval", tip)
    form.switch(
        "CALIBRATE_BOUNDARIES",
        "Calibrate inflows and fixed heads too",
        "Their largest changes are set under the advanced parameters.",
    )
    form.number(
        "INFLOW_LIMIT",
        "Largest change of an inflow",
        "Give it as a fraction of the inflow: 0.5 allows a change of 50 %.",
        0.5,
        advanced=True,
    )
    tip = "If it is empty, the limit is the standard deviation of the measured heads."
    form.number("FIXED_HEAD_LIMIT", "Largest change of a fixed head", tip, advanced=True)
    ensembles.declare_realisations(form, 1, "With 1, the calibration starts from the kriged field.")
    tip = (
        "A normal-score transform gives each simulated starting field the histogram of the "
        "measured transmissivities."
    )
    form.switch("NORMAL_SCORE", "Keep the measurements' histogram", tip, advanced=True)
    tip = (
        "Changes in ln T are estimated at these points, and kriged between them. With 0, "
        "every cell of a small grid is one. A larger grid gets two per variogram range in "
        "each direction, or four per observation well if that is more, from 100 to 400."
    )
    form.integer("MASTER_POINTS", "Number of master points", tip, 0, advanced=True)
    form.integer(
        "MAX_ITERATIONS",
        "Largest number of iterations",
        "With 0, the flow model is solved but nothing is calibrated.",
        100,
        advanced=True,
    )
    ensembles.declare_scheduler(form)


def _declare_outputs(form: Form) -> None:
    form.raster_output(
        "OUTPUT",
        "Calibrated transmissivity",
        "With several realisations, this is their geometric mean.",
        main=True,
    )
    form.raster_output(
        "OUTPUT_HEADS",
        "Computed heads",
        "With several realisations, this is their mean. A transient run has a band for each time.",
    )
    form.raster_output(
        "OUTPUT_STD",
        "Standard deviation of ln T",
        "This shows how much the realisations differ in each cell.",
    )
    form.raster_output(
        "OUTPUT_REALISATIONS",
        "Realisations",
        "The raster has one band of transmissivity for each realisation.",
    )
    form.layer_output(
        "OUTPUT_RESIDUALS",
        "Residuals",
        "A residual is the measured head minus the computed head.",
        POINT_LAYER,
    )
    form.layer_output(
        "OUTPUT_BOUNDARIES",
        "Calibrated boundaries",
        "The layer has a point for each fixed head and each inflow.",
        POINT_LAYER,
    )
    form.report_output(
        "The report shows the convergence, the fit to the heads, the water balance, and ln T "
        "before and after calibration."
    )
    form.figure("SSR", "Sum of squared head residuals")
    form.figure("SSR_START", "That sum before calibration")
    form.figure("LN_T_STD", "Standard deviation of ln T over the cells")
    form.figure("ITERATIONS", "Number of iterations")


def _read_settings(job: Job) -> CalibrationSettings:
    return CalibrationSettings(
        head_error=job.optional_number("HEAD_ERROR"),
        constraint_interval=job.optional_number("CONSTRAINT_INTERVAL"),
        calibrate_boundaries=job.switch("CALIBRATE_BOUNDARIES"),
        inflow_limit=job.number("INFLOW_LIMIT"),
        head_limit=job.optional_number("FIXED_HEAD_LIMIT"),
        master_points=job.integer("MASTER_POINTS"),
        iterations=job.integer("MAX_ITERATIONS"),
        seed=job.integer("SEED"),
    )


def _read_variogram(job: Job, axes: MapAxes) -> Variogram | PartialVariogram:
    """The variogram of ln T. A structure file's TRANSFORM log means log10, and is converted."""
    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    if not job.given("VARIOGRAM_FILE"):
        return surface.read_variogram(job, axes)
    structure = variogram.read_structures(job, 2)[None]
    if not structure.log:
        job.monitor.warn(
            f"Structure '{structure.name}' says TRANSFORM none, so its sills are taken as those of ln T."
        )
    return log10_to_ln_variogram(structure.variogram) if structure.log else structure.variogram
