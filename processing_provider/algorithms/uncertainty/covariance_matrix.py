from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.geostats.fields.ensemble import check_realisations
from ....core.geostats.fields.prior import Prior, covariance_matrix, random_values
from ....core.geostats.interpolation.kriging import sample_sill
from ....core.geostats.points import Points
from ....core.pest import matrix_file as pest_matrix
from ....core.pest.names import check_pest_names
from ....core.settings import Setting
from ... import styles
from ...adapters.staging.destinations import present, staged_file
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

_DRAWS = "OUTPUT_REALISATIONS", "OUTPUT_ENSEMBLE"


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

    {variogram.VARIOGRAM_HELP} With no range, each point gets three times the local spacing.

    <b>Settings for each point.</b> Where ranges or angles vary, the matrix has the non-stationary
    form of Paciorek and Schervish. That is valid for the exponential and Gaussian models. For the
    others, negative eigenvalues are clipped and the variances restored, and the log says so.

    <b>Random values</b> scatter around the value field."""

    def declare(self, form: Form) -> None:
        tip = "A point layer, or a table with columns x and y, or easting and northing."
        form.layer("POINTS", "Pilot points", tip, ANY_TABLE, required=True)
        tip = "PEST's names of the parameters. If it is empty, the points are numbered."
        form.field("NAME_FIELD", "Name field", tip, "POINTS")
        form.field("VALUE_FIELD", "Value field", "The means of the random values.", "POINTS")
        declare_log_transform(form, "The matrix is then of log10.")
        sill_tip = "If it is empty, the variance of the values less the nugget, or 1 if they are all alike."
        prior.declare_prior(form, "If it is empty, it follows the density of the points.", sill_tip)
        declare_elevation(form, advanced=True)
        zones.declare_point_zones(form, "Points of different zones are independent.")
        for name, label in {**prior.VARYING, "NUGGET": "Nugget"}.items():
            tip = f"Replaces '{label}' for the points that have a number in it."
            form.field(f"{name}_FIELD", f"{label} field", tip, "POINTS", advanced=True)
        ensembles.declare_realisations(form, 100, "For the outputs of random values.")
        form.file_output(
            "OUTPUT",
            "Matrix file",
            "In PEST's text form.",
            "PEST matrices (*.mat *.cov)",
            main=True,
        )
        tip = "Points PEST to the matrix file, by its path from this file's folder."
        form.file_output(
            "OUTPUT_UNCERTAINTY", "Uncertainty file", tip, "PEST uncertainty files (*.unc)"
        )
        form.layer_output(
            _DRAWS[0],
            "Random values as points",
            "The points, once for each realisation.",
            POINT_LAYER,
        )
        tip = "A row for each realisation and a column for each point, as PESTPP-IES reads it."
        form.file_output(_DRAWS[1], "Random values as a table", tip, "CSV files (*.csv)")

    def execute(self, job: Job) -> None:
        job.needs("OUTPUT_UNCERTAINTY", "OUTPUT")
        data = read_points(job, prior.read_dimensions(job))
        count = job.integer("REALISATIONS")
        points = replace(data.points, zones=zones.read_point_zones(job, data))
        names = point_names(data)
        if job.given("OUTPUT", "OUTPUT_ENSEMBLE"):
            check_pest_names(names)
        priors, logs = _read_priors(job, data, points)
        if job.given(*_DRAWS):
            check_realisations(count, len(points))
            check_feature_count(count * len(points) * job.given(_DRAWS[0]), "Ask for the table.")
            means = _means(job, points, logs)
        job.monitor.stage(0, 0.3)
        matrix = covariance_matrix(points, priors, job.monitor)
        job.monitor.stage(0.3, 0.8)
        if job.given("OUTPUT"):
            pest_matrix.write_matrix(staged_file(job, "OUTPUT"), matrix, names, job.monitor)
        if job.given("OUTPUT_UNCERTAINTY"):
            path = staged_file(job, "OUTPUT_UNCERTAINTY")
            pest_matrix.write_uncertainty(path, _path_to_matrix(job))
        if job.given(*_DRAWS):
            job.monitor.stage(0.8, 1)
            values = random_values(matrix, means, logs, count, job.integer("SEED"), job.monitor)
            _write_draws(job, data, names, values, bool(logs.all()))


def _read_priors(
    job: Job, data: PointData, points: Points
) -> tuple[Prior | dict[Hashable, Prior], np.ndarray]:
    """Also whether each point is of log10."""
    dimensions = points.coordinates.shape[1]
    log = job.switch("LOG_TRANSFORM")
    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    if job.given("VARIOGRAM_FILE"):
        found = variogram.read_structures(job, dimensions, points.zones is not None)
        if None in found:
            return Prior(found[None].variogram), np.full(len(points), found[None].log)
        logs = [zone in found and found[zone].log for zone in points.zones or ()]
        return {zone: Prior(each.variogram) for zone, each in found.items()}, np.array(logs)

    def setting(name: str) -> Setting | None:
        if not job.given(f"{name}_FIELD"):
            return job.optional_number(name)
        values = data.table.numbers(f"{name}_FIELD")[data.rows]
        return np.where(np.isnan(values), job.number(name, np.nan), values)

    reach, anisotropy = prior.read_shape(job, setting, dimensions)
    if reach is None:
        job.monitor.note("No range is given, so it follows the density of the points.")
    sill = setting("SILL")
    if sill is None:
        sill = sample_sill(points, log, job.number("NUGGET")) if job.given("VALUE_FIELD") else 1.0
        job.monitor.warn(
            f"No sill is given, so {sill:.6g} is used. The whole matrix scales with it."
        )
    model = variogram.typed_variogram(job, reach, 1.0, anisotropy)
    return Prior(model, sill, setting("NUGGET")), np.full(len(points), log)


def _means(job: Job, points: Points, logs: np.ndarray) -> np.ndarray:
    if not job.given("VALUE_FIELD"):
        job.monitor.note(
            "No value field is given, so the random values are around 0, or with logs 1."
        )
        return logs.astype(float)
    points._transformed(np.flatnonzero(logs), True)
    return points._complete(False)


def _path_to_matrix(job: Job) -> str:
    matrix, own = (Path(job.results[name]).resolve() for name in ("OUTPUT", "OUTPUT_UNCERTAINTY"))
    # Windows has no relative path from one drive to another.
    path = Path(
        os.path.relpath(matrix, own.parent) if matrix.anchor == own.anchor else matrix
    ).as_posix()
    if " " in path or path != path.lower():
        job.monitor.warn(
            f"pyemu cannot follow the path '{path}' in the uncertainty file, though PEST can. Keep "
            "both files in one folder, with names in lower case and without blanks."
        )
    return path


def _write_draws(
    job: Job, data: PointData, names: list[str], values: np.ndarray, log: bool
) -> None:
    if job.given("OUTPUT_ENSEMBLE"):
        pest_matrix.write_ensemble(staged_file(job, "OUTPUT_ENSEMBLE"), values, names)
    if job.given("OUTPUT_REALISATIONS"):
        places = [point(place) for place in data.points.coordinates.tolist()]
        rows = (
            (place, [name, number, value])
            for number, member in enumerate(values, 1)
            for place, name, value in zip(places, names, member.tolist())
        )
        fields = [field("name", str), field("realisation", int), field("value", float)]
        kind = QgsWkbTypes.Type.PointZ if data.places.shape[1] == 3 else QgsWkbTypes.Type.Point
        write_features(job, "OUTPUT_REALISATIONS", fields, kind, data.projection.crs, rows)
        style = styles.graduated("value", values.ravel(), log)
        present(job, "OUTPUT_REALISATIONS", "Random pilot-point values", style)
