"""The files of a PEST folder."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.geostats.fields.prior import Prior, covariance_matrix
from ...core.geostats.interpolation.estimation import interpolate
from ...core.geostats.points import Points, Zoning
from ...core.modflow.model_array import write_model_array
from ...core.pest import control_file as pest_control, matrix_file as pest_matrix
from ...core.pest.case import Observation, Parameter
from ...core.pest.factor_files.header import FactorFormat, FactorHeader
from ...core.pest.factor_files.writer import FactorWriter
from ...core.runtime.own_folder import OwnFolder
from ..adapters.reading.tables import Table
from ..adapters.targets import GridTargets
from ..job import Job
from ..parameters.interpolation import kriging
from ..parameters.interpolation.limits import read_limits
from ..parameters.interpolation.search import read_search
from ..parameters.overlays import structures
from ..parameters.pest import observations as pest_observations, parameters as pest_parameters
from ..parameters.pest.observations import Observed
from ..parameters.places.per_target import PerTarget, read_target_array
from ..parameters.places.points import PointData
from .overlay_factors import checked_blends, saved_blends


def write_pilot_points(
    job: Job,
    folder: OwnFolder,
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


def array_options(job: Job, folder: OwnFolder, cells: GridTargets) -> list[str]:
    limits = read_limits(job)
    options = [f"--{name}={value!r}" for name, value in vars(limits).items() if value is not None]
    if job.given("MULTIPLIER_ARRAY"):
        values = read_target_array(job, "MULTIPLIER_ARRAY", cells)
        write_model_array(folder.path("multiplier.ref"), values, cells.columns, job.monitor)
        options.append(f"--multiplier={folder.name('multiplier.ref')}")
    return options


def write_structures(
    job: Job, folder: OwnFolder, data: PointData, cells: GridTargets, pilot_points: list[Parameter]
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


def write_prior(
    job: Job,
    folder: OwnFolder,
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
        folder.path("prior.unc"), folder.name("prior.mat") if free else None, deviations
    )


def write_observations(
    job: Job, folder: OwnFolder, observed: list[Observed], array: str
) -> tuple[list[Observation], dict[str, str], list[list[str]]]:
    """Returns them, the instruction files with what each reads, and the commands after the model."""
    if not observed:
        job.monitor.warn(
            "There are no measurements, so the control file only tries one run. Its one observation, "
            "the array's first value, has no weight."
        )
        trial = [Observation("first_cell", 0.0, 0.0, "trial")]
        folder.write("trial.ins", pest_control.instruction_text(trial, 0))
        return trial, {folder.name("trial.ins"): f'"{array}"' if " " in array else array}, []
    grid = f"model_grid{Path(job.path('MODEL_GRID')).suffix.lower()}"
    folder.path(grid).write_bytes(Path(job.path("MODEL_GRID")).read_bytes())
    folder.write("observations.csv", pest_observations.index_text(observed))
    instructions, after = {}, []
    for each in observed:
        reader, output = each.output.replace(".out", ".ins"), folder.name(each.output)
        folder.write(reader, pest_control.instruction_text(each.observations, each.words))
        instructions[folder.name(reader)] = output
        command = [*each.command, f"--grid={folder.name(grid)}", f"--output={output}"]
        for flag, (file, text) in each.files.items():
            folder.write(file, text)
            command.append(f"{flag}={folder.name(file)}")
        after.append(command)
    return (
        [observation for each in observed for observation in each.observations],
        instructions,
        after,
    )
