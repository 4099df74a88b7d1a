from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.geostats.interpolation.estimation import Estimates
from ....core.geostats.interpolation.reapplying import apply_factors
from ....core.geostats.overlays.overlay import blend_into
from ....core.geostats.points import Points
from ....core.pest.factor_files.header import FactorFormat
from ....core.pest.factor_files.reader import FactorFile
from ...adapters.reading.tables import Table
from ...adapters.targets import LayerTargets, Targets
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import estimates
from ...outputs.factors import FACTOR_FILES
from ...parameters.interpolation import kriging
from ...parameters.interpolation.limits import declare_limits, read_limits
from ...parameters.overlays import background, structures
from ...parameters.places import targets
from ...parameters.places.per_target import PerTargetSettings
from ...parameters.places.points import (
    PointData,
    declare_log_transform,
    declare_points,
    point_names,
    read_points,
)
from . import GROUP


class ApplyFactors(Algorithm):
    ID = "apply_factors"
    TITLE = "Apply factors"
    GROUP = GROUP
    TAGS = "pest, fac2real, kriging, weights, factors"
    HELP = f"""Makes a new map from a factor file and new values, without solving anything.

    The file may be in PEST's binary, text or classic PPK2FAC form, which is found automatically.
    The points must be those that the factors were made for, in the same order. With a classic
    file and a name field, they are matched by name instead.

    Give the same targets as when the factors were made. A factor file stores only their number,
    so you get no warning if you give a different extent that has the same number of cells.

    A classic file records the log transform and the mean of simple kriging. For the other two
    forms, set them here.

    <b>Overlays.</b> For the factors of a structural overlay, give the background too. The points are
    then the structures themselves, or their vertices.

    {targets.TARGETS_HELP}"""

    def declare(self, form: Form) -> None:
        form.file(
            "FACTORS",
            "Factor file",
            "The file may be in PEST's binary, text or classic form.",
            FACTOR_FILES,
            required=True,
        )
        declare_points(form, value_label="Field of new values")
        declare_log_transform(form, "A classic factor file records this itself, and overrides it.")
        targets.declare_targets(form)
        targets.declare_target_elevations(form, advanced=True)
        declare_limits(form, "Targets that have no factors in the file get this value.")
        kriging.declare_mean(
            form, "Factors of simple kriging need it, unless they are in a classic file."
        )
        background.declare_background(form, advanced=True)
        structures.declare_effect(form)
        estimates.declare_estimates(form)

    def execute(self, job: Job) -> None:
        file = FactorFile(job.path("FACTORS"))
        limits = read_limits(job)
        header = file.header
        log = job.switch("LOG_TRANSFORM")
        data = _read_vertices(job, log) if header.is_overlay else read_points(job)
        (places,) = targets.read_targets(
            job,
            data,
            ("OUTPUT",),
            single_set=True,
            all_layers=header.dimensions == 3,
            template_rasters=["BACKGROUND"],
        )
        _check_targets(file, places)
        mean = PerTargetSettings(job, places, data.projection).optional("MEAN")
        _check_settings(job, file, has_mean=mean is not None)
        if header.file_format == FactorFormat.CLASSIC:
            log = next(file.blocks(log)).log
            job.monitor.note("The classic factor file itself says where logarithms are used.")
        else:
            job.monitor.note(f"The factors are applied to {'log10 of ' if log else ''}the values.")
        points = _points_in_file_order(file, data)
        if header.is_overlay:
            background_values = background.read_background(job, places, data.projection)
            values = blend_into(
                background_values,
                file.blocks(log),
                points._complete_values(log),
                structures.read_effect(job),
            )
        else:
            values = apply_factors(file.blocks(log), points, len(places), mean, job.monitor)
            if missing := int(np.isnan(values).sum()):
                job.monitor.note(
                    f"The file has no factors for {missing:,} of {len(places):,} targets."
                )
        title = f"{job.text('VALUE_FIELD')} (from factors)"
        estimates.write_estimates(
            job, places, Estimates(limits._apply(values, job.monitor)), title, log, unit=data.unit
        )


def _read_vertices(job: Job, log: bool) -> PointData:
    """The sources of an overlay: the vertices of drawn structures, or else a layer of points."""
    table = Table(job, "POINTS", "NAME_FIELD")
    if not table.holds_shapes:
        return read_points(job)
    drawing = structures.read_drawing(job, table)
    return drawing.data._replace(points=structures.read_vertex_values(job, drawing, log))


def _check_settings(job: Job, file: FactorFile, has_mean: bool) -> None:
    if file.header.simple_kriging != has_mean:
        advice = "takes no mean. Clear" if has_mean else "holds factors of simple kriging. Set"
        raise InputError(f"'{file.name}' {advice} {job.label('MEAN')}.")
    if not file.header.is_overlay and (
        source := job.only_one_of(*background.BACKGROUND_PARAMETERS)
    ):
        raise InputError(
            f"'{file.name}' is no overlay, and takes no background. Clear {job.label(source)}."
        )


def _check_targets(file: FactorFile, places: Targets) -> None:
    header = file.header
    # Only a classic file records a grid's shape, and a target layer has no columns to compare.
    file_columns = header.shape[0] if header.shape else 1
    compare_columns = file_columns > 1 and not isinstance(places, LayerTargets)
    if header.target_count != len(places) or (compare_columns and file_columns != places.columns):
        shape = f" in {file_columns:,} columns" if compare_columns else ""
        raise InputError(
            f"'{file.name}' is for {header.target_count:,} targets{shape}, but the {places.name} "
            f"has {len(places):,}. Give the extent and cell size, layer or model grid, and any "
            "elevations, that the factors were made for."
        )


def _points_in_file_order(file: FactorFile, data: PointData) -> Points:
    """The points as the file numbers them: matched by name if both have names, else by row."""
    header, points = file.header, data.points
    if header.names and data.table.names:
        rows = file.source_rows(point_names(data), f"The {data.table.name}")
        return replace(
            points,
            coordinates=points.coordinates[rows],
            values=points.values[rows],
            names=header.names,
        )
    if header.source_count != len(points):
        raise InputError(
            f"'{file.name}' is for {header.source_count:,} points, but the {data.table.name} has "
            f"{len(points):,}. Give the points that the factors were made for."
        )
    return points
