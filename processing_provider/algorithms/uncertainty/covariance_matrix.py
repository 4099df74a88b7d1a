from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.geostats.fields.ensemble import check_realisations
from ....core.geostats.fields.prior import PriorVariogram, covariance_matrix, random_values
from ....core.geostats.interpolation.kriging import sample_sill
from ....core.geostats.points import Points
from ....core.pest import matrix_file as pest_matrix
from ....core.pest.names import check_pest_names
from ....core.settings import Setting
from ....core.tables.units import squared, with_unit
from ... import styles
from ...adapters.staging.destinations import name_and_style, staged_file
from ...adapters.targets import check_feature_count
from ...adapters.writing.feature_output import field, point, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, POINT_LAYER, Form
from ...job import Job
from ...parameters.interpolation import ensembles
from ...parameters.places import zones
from ...parameters.places.points import (
    PointData,
    declare_elevation,
    declare_log_transform,
    point_names,
    read_points,
)
from ...parameters.variograms import prior, variogram
from . import GROUP

_RANDOM_VALUE_OUTPUTS = "OUTPUT_REALISATIONS", "OUTPUT_ENSEMBLE"


class CovarianceMatrix(Algorithm):
    ID = "covariance_matrix"
    TITLE = "Covariance matrix of pilot points"
    GROUP = GROUP
    TAGS = "prior, pest, ppcov, mkppstat, uncertainty, ensemble, pestpp-ies, randpar"
    HELP = f"""Writes the prior covariance of pilot points as PEST's matrix and uncertainty files, and
    draws random values from it.

    Rows follow the order of the points, and carry their names. Points of different zones are
    independent. The diagonal is exactly the sill plus the nugget. For parameters that PEST
    log-transforms, turn on the log transform and give the sill of log10.

    {variogram.VARIOGRAM_HELP} If no range is given, the range of each point is three times the
    local spacing of the points.

    <b>Settings for each point.</b> Where ranges or angles vary, the matrix has the non-stationary
    form of Paciorek and Schervish. That is valid for the exponential and Gaussian models. For the
    others, negative eigenvalues are clipped and the variances restored, and the log says so.

    <b>Random values</b> scatter around the values in the value field."""

    def declare(self, form: Form) -> None:
        tip = "A point layer, or a table with columns x and y, or easting and northing."
        form.layer("POINTS", "Pilot points", tip, ANY_TABLE, required=True)
        tip = "This field holds PEST's names of the parameters. If it is empty, the points are numbered."
        form.field("NAME_FIELD", "Name field", tip, "POINTS")
        tip = "This field holds the means around which the random values are drawn."
        form.field("VALUE_FIELD", "Value field", tip, "POINTS")
        declare_log_transform(form, "The matrix then holds the covariances of log10 of the values.")
        range_tip = "If it is empty, it follows the density of the points."
        sill_tip = (
            "If it is empty, the variance of the values less the nugget is used, or 1 if there are no "
            "values or they are all alike."
        )
        prior.declare_prior(form, range_tip, sill_tip)
        declare_elevation(form, advanced=True)
        zones.declare_point_zones(form, "Points of different zones are independent.")
        for name, label in {**prior.VARYING_SETTINGS, "NUGGET": "Nugget"}.items():
            tip = f"Where a point has a number in this field, that number replaces '{label}'."
            form.field(f"{name}_FIELD", f"{label} field", tip, "POINTS", advanced=True)
        tip = "This many sets of random values are drawn, if you ask for an output of them."
        ensembles.declare_realisations(form, 100, tip)
        tip = "The matrix is written in PEST's text form."
        form.file_output("OUTPUT", "Matrix file", tip, "PEST matrices (*.mat *.cov)", main=True)
        tip = "This file tells PEST where the matrix file is, by a path relative to its own folder."
        form.file_output(
            "OUTPUT_UNCERTAINTY", "Uncertainty file", tip, "PEST uncertainty files (*.unc)"
        )
        tip = "The points are repeated for each realisation."
        form.layer_output("OUTPUT_REALISATIONS", "Random values as points", tip, POINT_LAYER)
        tip = "The table has a row for each realisation and a column for each point, as PESTPP-IES reads it."
        form.file_output("OUTPUT_ENSEMBLE", "Random values as a table", tip, "CSV files (*.csv)")

    def execute(self, job: Job) -> None:
        job.needs("OUTPUT_UNCERTAINTY", "OUTPUT")
        data = read_points(job, prior.read_dimensions(job))
        count = job.integer("REALISATIONS")
        points = replace(data.points, zones=zones.read_point_zones(job, data))
        names = point_names(data)
        if job.given("OUTPUT", "OUTPUT_ENSEMBLE"):
            check_pest_names(names)
        priors, is_log = _read_priors(job, data, points)
        if job.given(*_RANDOM_VALUE_OUTPUTS):
            check_realisations(count, len(points))
            if job.given("OUTPUT_REALISATIONS"):
                check_feature_count(count * len(points), "Ask for the table.")
            means = _read_means(job, points, is_log)
        job.monitor.stage(0, 0.3)
        matrix = covariance_matrix(points, priors, job.monitor)
        job.monitor.stage(0.3, 0.8)
        if job.given("OUTPUT"):
            pest_matrix.write_matrix(staged_file(job, "OUTPUT"), matrix, names, job.monitor)
        if job.given("OUTPUT_UNCERTAINTY"):
            path = staged_file(job, "OUTPUT_UNCERTAINTY")
            pest_matrix.write_uncertainty(path, _path_to_matrix(job))
        if job.given(*_RANDOM_VALUE_OUTPUTS):
            job.monitor.stage(0.8, 1)
            values = random_values(matrix, means, is_log, count, job.integer("SEED"), job.monitor)
            _write_random_values(job, data, names, values, bool(is_log.all()))


def _read_priors(
    job: Job, data: PointData, points: Points
) -> tuple[PriorVariogram | dict[Hashable, PriorVariogram], np.ndarray]:
    """The prior of all points or of each zone, and a mask of the points whose prior is of log10."""
    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    if job.given("VARIOGRAM_FILE"):
        return _read_structure_priors(job, points)
    log = job.switch("LOG_TRANSFORM")
    return _read_typed_prior(job, data, points, log), np.full(len(points), log)


def _read_structure_priors(
    job: Job, points: Points
) -> tuple[PriorVariogram | dict[Hashable, PriorVariogram], np.ndarray]:
    """The result of `_read_priors` from a structure file, where each structure has its transform."""
    dimensions = points.coordinates.shape[1]
    by_zone = variogram.read_structures(job, dimensions, points.zones is not None)
    if None in by_zone:  # One structure serves all the points.
        structure = by_zone[None]
        return PriorVariogram(structure.variogram), np.full(len(points), structure.log)
    priors = {zone: PriorVariogram(structure.variogram) for zone, structure in by_zone.items()}
    is_log = [zone in by_zone and by_zone[zone].log for zone in points.zones or ()]
    return priors, np.array(is_log)


def _read_typed_prior(job: Job, data: PointData, points: Points, log: bool) -> PriorVariogram:
    """The prior from the typed numbers, each of which a field may replace point by point."""

    def read_setting(name: str) -> Setting | None:
        if not job.given(f"{name}_FIELD"):
            return job.optional_number(name)
        values = data.table.numbers(f"{name}_FIELD")[data.rows]
        return np.where(np.isnan(values), job.number(name, np.nan), values)

    dimensions = points.coordinates.shape[1]
    practical_range, anisotropy = prior.read_range_and_anisotropy(
        job, read_setting, dimensions, data.projection.axes
    )
    if practical_range is None:
        job.monitor.note("No range is given, so it follows the density of the points.")
    sill = read_setting("SILL")
    if sill is None:
        sill = sample_sill(points, log, job.number("NUGGET")) if job.given("VALUE_FIELD") else 1.0
        figure = with_unit(f"{sill:.6g}", "" if log else squared(data.unit))
        job.monitor.warn(f"No sill is given, so {figure} is used. The whole matrix scales with it.")
    unit_sill_variogram = variogram.typed_variogram(job, practical_range, 1.0, anisotropy)
    return PriorVariogram(unit_sill_variogram, sill, read_setting("NUGGET"))


def _read_means(job: Job, points: Points, is_log: np.ndarray) -> np.ndarray:
    """The means of the random values, in the units of the values even where the prior is of log10."""
    if not job.given("VALUE_FIELD"):
        job.monitor.note(
            "No value field is given, so the random values are around 0, or with logs 1."
        )
        return np.where(is_log, 1.0, 0.0)
    # It refuses values that have no logarithm.
    points._transformed_values(np.flatnonzero(is_log), True)
    return points._complete_values(False)


def _path_to_matrix(job: Job) -> str:
    """The matrix file's path as the uncertainty file gives it: relative, where that is possible."""
    matrix_file = Path(job.results["OUTPUT"]).resolve()
    uncertainty_file = Path(job.results["OUTPUT_UNCERTAINTY"]).resolve()
    if matrix_file.anchor == uncertainty_file.anchor:
        path = Path(os.path.relpath(matrix_file, uncertainty_file.parent)).as_posix()
    else:  # Windows has no relative path from one drive to another.
        path = matrix_file.as_posix()
    if " " in path or path != path.lower():
        job.monitor.warn(
            f"pyemu cannot follow the path '{path}' in the uncertainty file, though PEST can. Keep "
            "both files in one folder, with names in lower case and without blanks."
        )
    return path


def _write_random_values(
    job: Job, data: PointData, names: list[str], values: np.ndarray, log: bool
) -> None:
    if job.given("OUTPUT_ENSEMBLE"):
        pest_matrix.write_ensemble(staged_file(job, "OUTPUT_ENSEMBLE"), values, names)
    if job.given("OUTPUT_REALISATIONS"):
        places = [point(place) for place in data.points.coordinates.tolist()]
        rows = (
            (place, [name, number, value])
            for number, realisation in enumerate(values, 1)
            for place, name, value in zip(places, names, realisation.tolist())
        )
        fields = [field("name", str), field("realisation", int), field("value", float)]
        is_3d = data.places.shape[1] == 3
        geometry_type = QgsWkbTypes.Type.PointZ if is_3d else QgsWkbTypes.Type.Point
        write_features(job, "OUTPUT_REALISATIONS", fields, geometry_type, data.projection.crs, rows)
        style = styles.graduated("value", values.ravel(), log)
        name_and_style(job, "OUTPUT_REALISATIONS", "Random pilot-point values", style)
