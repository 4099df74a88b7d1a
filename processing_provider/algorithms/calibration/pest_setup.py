from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ....core.calibration.forward_run import is_absolute, script_text, split_commands
from ....core.calibration.pest_case import Observation, Parameter, Regularisation, prior_information
from ....core.errors import InputError, counted
from ....core.formats import pest_control, pest_matrix
from ....core.formats.factor_header import FactorFormat, FactorHeader
from ....core.formats.factor_writer import FactorWriter
from ....core.formats.model_array import write_model_array
from ....core.geostats.interpolation import interpolate
from ....core.geostats.points import Points, Zoning
from ....core.geostats.prior import Prior, covariance_matrix
from ...adapters.destinations import Folder
from ...adapters.tables import Table
from ...adapters.targets import GridTargets
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...parameters import (
    estimates,
    kriging,
    pest_observations,
    pest_parameters,
    structures,
    variogram,
)
from ...parameters.model import Model, declare_model_grid
from ...parameters.overlay_factors import checked_blends, saved_blends
from ...parameters.per_target import PerTarget, read_target_array
from ...parameters.pest_observations import Observed, relative_name
from ...parameters.points import PointData, declare_points, read_points
from ...parameters.search import declare_search, read_search
from ...parameters.targets import check_overlap
from ...parameters.zones import declare_zones, read_zones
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
        form.integer(
            "GRID_LAYER", "Layer of the model grid", "Its inactive cells get the fill value.", 1
        )
        kriging.declare_log_transform(form, "PEST then estimates the logarithms too.")
        pest_parameters.declare_bounds(form)
        tip = "Such as mf6. Give one command on each line. No shell runs them, so quote what has blanks."
        form.text("MODEL_COMMAND", "Model command", tip, None, multiline=True)
        form.text(
            "ARRAY_FILE",
            "Name of the model array",
            "The file that each run writes for the model.",
            "property.ref",
        )
        pest_observations.declare_observations(form)
        tip = "Differences are between each point and its four nearest in its zone."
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
        estimates.declare_limits(form, "For inactive cells, and those outside the zones.")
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
            "OUTPUT", "PEST folder", "Files of the same names are replaced, and others are kept."
        )
        form.figure("PARAMETERS", "Number of parameters")
        form.figure("OBSERVATIONS", "Number of observations")

    def execute(self, job: Job) -> None:
        commands, array = _model_commands(job), relative_name(job, "ARRAY_FILE")
        data, model, folder = read_points(job), Model(job), Folder(job, "OUTPUT")
        layer = job.integer("GRID_LAYER") - 1
        cells = GridTargets(model.grid.with_layers(layer + 1), layer, data.projection)
        check_overlap(job, cells, data)
        observed = [
            read(job, model, cells, data.projection)
            for name, read in (
                ("MEASUREMENTS", pest_observations.read_heads),
                ("FLOWS", pest_observations.read_flows),
            )
            if job.given(name)
        ]
        points, zones = read_zones(job, data, cells)
        parameters, covariance = _write_pilot_points(job, folder, data, points, cells, zones)
        apply = [
            "apply",
            "--factors=pilot_points.fac",
            "--points=pilot_points.pts",
            f"--output={array}",
        ]
        apply += [
            f"--columns={cells.columns}",
            *["--log"] * parameters[0].log,
            *_array_options(job, folder, cells),
        ]
        templates, others = {"pilot_points.tpl": "pilot_points.pts"}, []
        if job.given("STRUCTURES"):
            others = _write_structures(job, folder, data, cells, parameters)
            templates["structures.tpl"] = "structures.pts"
            apply += [
                "--overlay",
                "structures.fac",
                "structures.pts",
                f"--effect={('both', 'raise', 'lower')[job.integer('EFFECT')]}",
            ]
        _write_prior(job, folder, parameters, covariance, others)
        kind = Regularisation(job.integer("REGULARISATION"))
        equations = prior_information(
            parameters, data.places, points.zones, covariance, others, kind
        )
        observations, instructions, after = _write_observations(job, folder, observed, array)
        folder.write(
            "forward_run.py",
            script_text([apply], commands, [each.results for each in observed], after),
        )
        command = f"{job.text('PYTHON')} forward_run.py"
        case = pest_control.Case(
            [*parameters, *others], observations, equations, templates, instructions, command
        )
        folder.write("case.pst", pest_control.control_text(case))
        if array.lower() in map(str.lower, folder.names):
            raise InputError(
                f"{job.label('ARRAY_FILE')} is the name of a file of the PEST case. Choose another."
            )
        job.results.update(PARAMETERS=len(case.parameters), OBSERVATIONS=len(observations))
        job.monitor.note(
            f"The case has {counted(len(equations), 'equation')} of prior information. Make "
            f"the model read '{array}'."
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


def _write_pilot_points(
    job: Job,
    folder: Folder,
    data: PointData,
    points: Points,
    cells: GridTargets,
    zones: Zoning | None,
) -> tuple[list[Parameter], np.ndarray]:
    """Returns their parameters and covariance matrix."""
    method = kriging.read_kriging(
        PerTarget(job, cells, data.projection),
        points,
        kriging.plane_shape,
        lambda _: read_search(job),
    )
    methods = list(method.values()) if isinstance(method, Mapping) else [method]
    if len({each.log for each in methods}) > 1:
        raise InputError(
            "Some zones use logarithms and others do not. Give all their structures one TRANSFORM."
        )
    parameters = pest_parameters.read_pilot_points(job, data, points, methods[0].log)
    priors = (
        {zone: Prior(each.variogram) for zone, each in method.items()}
        if isinstance(method, Mapping)
        else Prior(method.variogram)
    )
    job.monitor.stage(0, 0.2)
    covariance = covariance_matrix(points, priors, job.monitor)
    job.monitor.stage(0.2, 0.8)
    with open(folder.path("pilot_points.fac"), "wb") as file:
        writer = FactorWriter(file, FactorHeader(FactorFormat.BINARY, len(points), len(cells)))
        interpolate(
            points, cells.locations, method, zones=zones, monitor=job.monitor, _on_factors=writer
        )
    job.monitor.stage(0.8, 1)
    names = [each.name for each in parameters]
    layout = names, data.places, pest_parameters.zone_numbers(points.zones, len(points))
    folder.write("pilot_points.pts", pest_control.pilot_point_text(*layout, points.values.tolist()))
    folder.write("pilot_points.tpl", pest_control.template_text(*layout, names))
    return parameters, covariance


def _array_options(job: Job, folder: Folder, cells: GridTargets) -> list[str]:
    limits = estimates.read_limits(job)
    options = [f"--{name}={value!r}" for name, value in vars(limits).items() if value is not None]
    if job.given("MULTIPLIER_ARRAY"):
        values = read_target_array(job, "MULTIPLIER_ARRAY", cells)
        write_model_array(folder.path("multiplier.ref"), values, cells.columns, job.monitor)
        options.append("--multiplier=multiplier.ref")
    return options


def _write_structures(
    job: Job, folder: Folder, data: PointData, cells: GridTargets, pilot_points: list[Parameter]
) -> list[Parameter]:
    job.needs("STRUCTURES", "STRUCTURE_VALUE_FIELD")
    drawing = structures.read_drawing(
        job, Table(job, "STRUCTURES", "STRUCTURE_NAME_FIELD"), data.projection
    )
    log, rows = pilot_points[0].log, drawing.data.rows.tolist()
    vertices = structures.with_values(job, drawing, log, "STRUCTURE_VALUE_FIELD")
    parameters = pest_parameters.structure_parameters(
        drawing, vertices, [each.name for each in pilot_points], log
    )
    found = checked_blends(
        job, structures.read_overlays(job, drawing, 1.5 * cells.spacing), cells, data.projection
    )
    for _ in saved_blends(
        folder.path("structures.fac"), FactorFormat.BINARY, found, len(vertices), len(cells)
    ):
        pass
    layout = (
        [f"v{n + 1}" for n in range(len(rows))],
        vertices.coordinates,
        [row + 1 for row in rows],
    )
    folder.write("structures.pts", pest_control.pilot_point_text(*layout, vertices.values.tolist()))
    folder.write(
        "structures.tpl",
        pest_control.template_text(*layout, [parameters[row].name for row in rows]),
    )
    return parameters


def _write_prior(
    job: Job,
    folder: Folder,
    points: list[Parameter],
    covariance: np.ndarray,
    others: list[Parameter],
) -> None:
    free = [n for n, each in enumerate(points) if not each.fixed]
    if not free and not others:
        raise InputError(
            f"Every point is fixed, so there is nothing to estimate. Check {job.label('FIXED_FIELD')}."
        )
    if free:
        names = [points[n].name for n in free]
        pest_matrix.write_matrix(
            folder.path("prior.mat"), covariance[np.ix_(free, free)], names, job.monitor
        )
    deviations = {each.name: each.deviation for each in others}
    pest_matrix.write_uncertainty(
        folder.path("prior.unc"), "prior.mat" if free else None, deviations
    )


def _write_observations(
    job: Job, folder: Folder, observed: list[Observed], array: str
) -> tuple[list[Observation], dict[str, str], list[list[str]]]:
    """Returns them, the instruction files with what each reads, and the commands after the model."""
    if not observed:
        job.monitor.warn(
            "There are no measurements, so the control file only tries one run. Its one observation, "
            "the array's first value, has no weight."
        )
        trial = [Observation("first_cell", 0.0, 0.0, "trial")]
        folder.write("trial.ins", pest_control.instruction_text(trial, 0))
        return trial, {"trial.ins": f'"{array}"' if " " in array else array}, []
    grid = f"model_grid{Path(job.path('MODEL_GRID')).suffix.lower()}"
    folder.path(grid).write_bytes(Path(job.path("MODEL_GRID")).read_bytes())
    folder.write("observations.csv", pest_observations.index_text(observed))
    instructions = {each.output.replace(".out", ".ins"): each.output for each in observed}
    for each, name in zip(observed, instructions):
        for file, text in {
            **each.files,
            name: pest_control.instruction_text(each.observations, each.words),
        }.items():
            folder.write(file, text)
    after = [[*each.command, f"--grid={grid}", f"--output={each.output}"] for each in observed]
    return (
        [observation for each in observed for observation in each.observations],
        instructions,
        after,
    )
