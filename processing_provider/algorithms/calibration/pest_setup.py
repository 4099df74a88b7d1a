"""The algorithm that writes a PEST case for calibrating pilot points."""

from __future__ import annotations

from pathlib import Path

from ....core.errors import InputError, counted
from ....core.pest.case_builder import CaseBuilder
from ....core.pest.forward_run import is_absolute, split_commands
from ....core.pest.regularisation import Regularisation
from ....core.runtime.own_folder import CHECKSUM_FILE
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
from ...parameters.modflow.model import ModflowModel, declare_grid_layer, declare_model_grid
from ...parameters.overlays import structures
from ...parameters.pest.observations import (
    declare_observations,
    read_flows,
    read_heads,
    read_relative_path,
)
from ...parameters.pest.parameters import declare_bounds, read_pilot_point_settings
from ...parameters.places.per_target import PerTargetSettings, read_target_array
from ...parameters.places.points import declare_log_transform, declare_points, read_points
from ...parameters.places.targets import check_overlap
from ...parameters.places.zones import declare_zones, read_zones
from ...parameters.variograms import variogram
from . import GROUP

_REGULARISATION_OPTIONS = (
    "Preferred values and differences",
    "Preferred values",
    "Preferred differences",
    "None",
)
# The words of `aquikrig apply --effect`, in the order of the options of EFFECT.
_EFFECT_WORDS = ("both", "raise", "lower")
_DEFAULT_WIDTH_IN_CELLS = 1.5  # of a line that has no width and no decay distance


class PestSetup(Algorithm):
    ID = "pest_setup"
    TITLE = "Set up PEST"
    GROUP = GROUP
    TAGS = (
        "pest, pest++, calibration, pilot points, control file, template, regularisation, pestprep"
    )
    HELP = f"""Writes a folder from which PEST or PEST++ can calibrate pilot points, on machines without
    QGIS.

    The folder holds the control file <i>case.pst</i>, templates, instruction files, factors, the prior
    covariance, and the script <i>forward_run.py</i>. That script kriges the pilot points to a model
    array, runs your model, and reads its results at the bores.

    Put the model's own files in the folder, make the model read the array, and install the
    <i>aquikrig</i> package with pip wherever PEST runs. All paths are relative.

    The model's length unit is taken to be that of its CRS. Measured heads and their errors are
    converted to it if their unit is set, or stated in their heading. Measured flows are converted to
    that unit cubed per time unit. For depths to water, set the reference elevation field.

    The starting values are also the preferred values of the regularisation. Each structure, such as a
    fault, adds one parameter: its value.

    {variogram.VARIOGRAM_HELP} If you give no range, the range follows the density of the points. The
    sill sets the prior variance, and the weights of the regularisation."""

    def declare(self, form: Form) -> None:
        declare_points(form, "Pilot points", "Field of starting values")
        declare_model_grid(form, "The model array is written for one of its layers.", required=True)
        declare_grid_layer(form, "The inactive cells of this layer get the fill value.")
        declare_log_transform(
            form, "The logarithms are kriged, and PEST estimates the logarithms too."
        )
        declare_bounds(form)
        tip = (
            "The command that runs your model, such as mf6. For several commands, give one on each "
            "line. They are run without a shell. Put quotes around a word that contains blanks."
        )
        form.text("MODEL_COMMAND", "Model command", tip, None, multiline=True)
        tip = "Each run writes the kriged values to this file, which your model must read."
        form.text("ARRAY_FILE_NAME", "Name of the model array", tip, "property.ref")
        declare_observations(form)
        tip = (
            "Preferred values hold each point near its starting value. Preferred differences hold it "
            "near its starting difference from the four nearest points in its zone, and from any "
            "others that are equally near."
        )
        form.choice("REGULARISATION", "Regularisation", tip, _REGULARISATION_OPTIONS)
        variogram.declare_variogram(
            form, "If it is empty, the range follows the density of the points."
        )
        variogram.declare_variogram_details(form, kriging.SILL_TIP, advanced=True)
        variogram.declare_anisotropy(form, advanced=True)
        variogram.declare_zone_structures(form)
        declare_zones(form, target_layer=False)
        declare_search(form)
        tip = "If you give this array, the pilot points are multipliers of its values."
        form.file(
            "MULTIPLIER_ARRAY", "Array to multiply", tip, "Real arrays (*.ref *.txt)", advanced=True
        )
        declare_limits(form, "The value for inactive cells, and for cells outside the zones.")
        _declare_structures(form)
        tip = "The command that starts Python on the machines where PEST runs. On Linux it may be python3."
        form.text("PYTHON", "Command that starts Python", tip, "python", advanced=True)
        tip = "The folder for the case. Only the files of an earlier case are replaced. Yours are kept."
        form.folder_output("OUTPUT", "PEST folder", tip)
        form.figure("PARAMETERS", "Number of parameters")
        form.figure("OBSERVATIONS", "Number of observations")

    def execute(self, job: Job) -> None:
        commands = _read_model_commands(job)
        array_file = read_relative_path(job, "ARRAY_FILE_NAME")
        point_data = read_points(job)
        model = ModflowModel(job)
        folder = staged_folder(job, "OUTPUT")
        if job.staging.is_input(folder.root / array_file):
            raise InputError(
                f"{job.label('ARRAY_FILE_NAME')} is one of the input files, and each model run would "
                "replace it. Copy that input to another name, and choose the copy."
            )
        layer = job.integer("GRID_LAYER") - 1
        cells = GridTargets(model.grid.with_layers(layer + 1), layer, point_data.projection)
        check_overlap(job, cells, point_data)
        observation_sets = []
        if job.given("MEASUREMENTS"):
            observation_sets.append(read_heads(job, model, cells, point_data.projection))
        if job.given("FLOWS"):
            observation_sets.append(read_flows(job, model, cells, point_data.projection))
        points, zones = read_zones(job, point_data, cells)
        method = kriging.read_kriging(
            PerTargetSettings(job, cells, point_data.projection),
            points,
            kriging.read_range_and_anisotropy_2d,
            lambda _: read_search(job),
        )
        builder = CaseBuilder(folder, array_file, cells.locations, cells.columns, job.monitor)
        builder.add_pilot_points(points, read_pilot_point_settings(job, point_data), method, zones)
        builder.add_limits(read_limits(job))
        if job.given("MULTIPLIER_ARRAY"):
            builder.add_multiplied_array(read_target_array(job, "MULTIPLIER_ARRAY", cells))
        if job.given("STRUCTURES"):
            _add_structures(job, builder, cells, point_data.projection)
        if all(parameter.fixed for parameter in builder.parameters):
            raise InputError(
                f"Every point is fixed, so there is nothing to estimate. Check {job.label('FIXED_FIELD')}."
            )
        builder.add_prior(Regularisation(job.integer("REGULARISATION")))
        builder.add_observations(observation_sets, Path(job.path("MODEL_GRID")))
        case = builder.write_control_file(commands, job.text("PYTHON"))
        if array_file.lower() in map(str.lower, [*folder.names.values(), CHECKSUM_FILE]):
            raise InputError(
                f"{job.label('ARRAY_FILE_NAME')} is the name of a file of the PEST case. Choose another."
            )
        folder.finish()
        job.results.update(PARAMETERS=len(case.parameters), OBSERVATIONS=len(case.observations))
        job.monitor.note(
            f"The case has {counted(len(case.equations), 'equation')} of prior information. Make "
            f"the model read '{array_file}'."
        )


def _declare_structures(form: Form) -> None:
    structures.declare_structures(form, advanced=True)
    form.field(
        "STRUCTURE_VALUE_FIELD",
        "Value field of the structures",
        "The field that holds the starting value of each structure.",
        "STRUCTURES",
        advanced=True,
    )
    form.field(
        "STRUCTURE_NAME_FIELD",
        "Name field of the structures",
        "The field that holds the name of each structure's parameter in PEST. If it is empty, the "
        "structures are numbered.",
        "STRUCTURES",
        advanced=True,
    )
    structures.declare_width_and_decay(form, advanced=True)
    structures.declare_effect(form)


def _add_structures(
    job: Job, builder: CaseBuilder, cells: GridTargets, projection: Projection
) -> None:
    job.needs("STRUCTURES", "STRUCTURE_VALUE_FIELD")
    table = Table(job, "STRUCTURES", "STRUCTURE_NAME_FIELD")
    drawing = structures.read_drawing(job, table, projection)
    vertices = structures.read_vertex_values(job, drawing, builder.log, "STRUCTURE_VALUE_FIELD")
    overlays = structures.read_overlays(job, drawing, _DEFAULT_WIDTH_IN_CELLS * cells.spacing)
    job.monitor.stage(0.8, 1)
    builder.add_structures(
        vertices,
        drawing.data.rows,
        table.names,
        checked_blends(job, overlays, cells, projection),
        effect=_EFFECT_WORDS[job.integer("EFFECT")],
    )
    job.monitor.stage(0, 1)  # The builder's later steps set their own parts of the bar.


def _read_model_commands(job: Job) -> list[list[str]]:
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
