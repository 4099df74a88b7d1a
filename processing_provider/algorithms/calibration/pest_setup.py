from __future__ import annotations

from pathlib import Path

from ....core.errors import InputError, counted
from ....core.pest.case_builder import CaseBuilder
from ....core.pest.forward_run import is_absolute, split_commands
from ....core.pest.regularisation import Regularisation
from ....core.runtime.own_folder import RECORD
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import staged_folder
from ...adapters.targets import GridTargets
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs.overlay_factors import checked_blends
from ...parameters.interpolation import kriging
from ...parameters.interpolation.limits import declare_limits, read_limits
from ...parameters.interpolation.search import declare_search, read_search
from ...parameters.modflow.model import Model, declare_grid_layer, declare_model_grid
from ...parameters.overlays import structures
from ...parameters.pest.observations import (
    declare_observations,
    read_flows,
    read_heads,
    relative_name,
)
from ...parameters.pest.parameters import declare_bounds, read_pilot_point_settings
from ...parameters.places.per_target import PerTarget, read_target_array
from ...parameters.places.points import declare_log_transform, declare_points, read_points
from ...parameters.places.targets import check_overlap
from ...parameters.places.zones import declare_zones, read_zones
from ...parameters.variograms import variogram
from . import GROUP

_REGULARISATIONS = (
    "Preferred values and differences",
    "Preferred values",
    "Preferred differences",
    "None",
)


class PestSetup(Algorithm):
    ID = "pest_setup"
    TITLE = "Set up PEST"
    GROUP = GROUP
    TAGS = (
        "pest, pest++, calibration, pilot points, control file, template, regularisation, pestprep"
    )
    HELP = f"""Writes a folder from which PEST or PEST++ can calibrate pilot points, on machines without
    QGIS.

    It holds the control file <i>case.pst</i>, templates, instruction files, factors, the prior
    covariance, and the script <i>forward_run.py</i>. That script kriges the pilot points to a model
    array, runs your model, and reads its results at the bores.

    Put the model's own files in the folder, make the model read the array, and install the
    <i>aquikrig</i> package with pip wherever PEST runs. All paths are relative.

    The starting values are also the preferred ones. Each structure adds one parameter, its value.

    {variogram.VARIOGRAM_HELP} With no range, it follows the density of the points. The sill sets the
    prior variance, and the weights of the regularisation."""

    def declare(self, form: Form) -> None:
        declare_points(form, "Pilot points", "Field of starting values")
        declare_model_grid(form, "The array is for one of its layers.", required=True)
        declare_grid_layer(form, "Its inactive cells get the fill value.")
        declare_log_transform(form, "PEST then estimates the logarithms too.")
        declare_bounds(form)
        tip = "Such as mf6. Give one command on each line. No shell runs them, so quote what has blanks."
        form.text("MODEL_COMMAND", "Model command", tip, None, multiline=True)
        form.text(
            "ARRAY_FILE_NAME",
            "Name of the model array",
            "The file that each run writes for the model.",
            "property.ref",
        )
        declare_observations(form)
        tip = "Differences are between each point and its four nearest in its zone, and any as near as those."
        form.choice("REGULARISATION", "Regularisation", tip, _REGULARISATIONS)
        variogram.declare_variogram(form, "If it is empty, it follows the density of the points.")
        variogram.declare_variogram_details(form, kriging.SILL_TIP, advanced=True)
        variogram.declare_anisotropy(form, advanced=True)
        variogram.declare_zone_structures(form)
        declare_zones(form, target_layer=False)
        declare_search(form)
        tip = "The pilot points are then multipliers of these values."
        form.file(
            "MULTIPLIER_ARRAY", "Array to multiply", tip, "Real arrays (*.ref *.txt)", advanced=True
        )
        declare_limits(form, "For inactive cells, and those outside the zones.")
        structures.declare_structures(form, advanced=True)
        form.field(
            "STRUCTURE_VALUE_FIELD",
            "Value field of the structures",
            "Their starting values.",
            "STRUCTURES",
            advanced=True,
        )
        form.field(
            "STRUCTURE_NAME_FIELD",
            "Name field of the structures",
            "PEST's names for them.",
            "STRUCTURES",
            advanced=True,
        )
        structures.declare_sizes(form, advanced=True)
        structures.declare_effect(form)
        form.text(
            "PYTHON",
            "Command that starts Python",
            "Where PEST runs; on Linux it may be python3.",
            "python",
            advanced=True,
        )
        form.folder_output(
            "OUTPUT",
            "PEST folder",
            "Only the files of an earlier case are replaced. Yours are kept.",
        )
        form.figure("PARAMETERS", "Number of parameters")
        form.figure("OBSERVATIONS", "Number of observations")

    def execute(self, job: Job) -> None:
        commands = _model_commands(job)
        array = relative_name(job, "ARRAY_FILE_NAME")
        data = read_points(job)
        model = Model(job)
        folder = staged_folder(job, "OUTPUT")
        if job.staging.is_input(folder.root / array):
            raise InputError(
                f"{job.label('ARRAY_FILE_NAME')} is one of the input files, and each model run would "
                "replace it. Copy that input to another name, and choose the copy."
            )
        layer = job.integer("GRID_LAYER") - 1
        cells = GridTargets(model.grid.with_layers(layer + 1), layer, data.projection)
        check_overlap(job, cells, data)
        observed = [
            read(job, model, cells, data.projection)
            for name, read in (("MEASUREMENTS", read_heads), ("FLOWS", read_flows))
            if job.given(name)
        ]
        points, zones = read_zones(job, data, cells)
        method = kriging.read_kriging(
            PerTarget(job, cells, data.projection),
            points,
            kriging.plane_shape,
            lambda _: read_search(job),
        )
        builder = CaseBuilder(folder, array, cells.locations, cells.columns, job.monitor)
        builder.add_pilot_points(points, read_pilot_point_settings(job, data), method, zones)
        builder.add_limits(read_limits(job))
        if job.given("MULTIPLIER_ARRAY"):
            builder.add_multiplied_array(read_target_array(job, "MULTIPLIER_ARRAY", cells))
        if job.given("STRUCTURES"):
            _add_structures(job, builder, cells, data.projection)
        if all(parameter.fixed for parameter in builder.parameters):
            raise InputError(
                f"Every point is fixed, so there is nothing to estimate. Check {job.label('FIXED_FIELD')}."
            )
        builder.add_prior(Regularisation(job.integer("REGULARISATION")))
        builder.add_observations(observed, Path(job.path("MODEL_GRID")))
        case = builder.write_control_file(commands, job.text("PYTHON"))
        if array.lower() in map(str.lower, [*folder.names.values(), RECORD]):
            raise InputError(
                f"{job.label('ARRAY_FILE_NAME')} is the name of a file of the PEST case. Choose another."
            )
        folder.finish()
        job.results.update(PARAMETERS=len(case.parameters), OBSERVATIONS=len(case.observations))
        job.monitor.note(
            f"The case has {counted(len(case.equations), 'equation')} of prior information. Make "
            f"the model read '{array}'."
        )


def _add_structures(
    job: Job, builder: CaseBuilder, cells: GridTargets, projection: Projection
) -> None:
    job.needs("STRUCTURES", "STRUCTURE_VALUE_FIELD")
    table = Table(job, "STRUCTURES", "STRUCTURE_NAME_FIELD")
    drawing = structures.read_drawing(job, table, projection)
    vertices = structures.with_values(job, drawing, builder.log, "STRUCTURE_VALUE_FIELD")
    overlays = structures.read_overlays(job, drawing, 1.5 * cells.spacing)
    job.monitor.stage(0.8, 1)
    builder.add_structures(
        vertices,
        drawing.data.rows,
        table.names,
        checked_blends(job, overlays, cells, projection),
        effect=("both", "raise", "lower")[job.integer("EFFECT")],
    )


def _model_commands(job: Job) -> list[list[str]]:
    commands = split_commands(job.text("MODEL_COMMAND"))
    if not commands:
        job.monitor.warn(
            f"{job.label('MODEL_COMMAND')} is empty. Fill in MODEL in forward_run.py before you start PEST."
        )
    if any(is_absolute(word) for words in commands for word in words):
        job.monitor.warn(
            "The model command holds an absolute path, so it may not work on other machines."
        )
    return commands
