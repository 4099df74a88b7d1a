from __future__ import annotations

import numpy as np

from ....core.errors import InputError
from ....core.geometry.raster_grid import diagonal
from ....core.geostats.fields.ensemble import check_realisations
from ....core.geostats.fields.simulation import FieldModel, random_fields
from ...adapters.targets import FeatureTargets, check_feature_count
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs.estimates import declare_array, write_array
from ...outputs.realisations import write_members
from ...parameters.interpolation import ensembles
from ...parameters.places import targets
from ...parameters.places.per_target import PerTarget, declare_varying
from ...parameters.places.points import declare_log_transform
from ...parameters.variograms import prior, variogram
from . import GROUP

_VARYING = {"MEAN": "Mean", **prior.VARYING}


class RandomFields(Algorithm):
    ID = "random_fields"
    TITLE = "Random fields"
    GROUP = GROUP
    TAGS = "unconditional simulation, stochastic, monte carlo, fieldgen, prior, heterogeneity"
    HELP = f"""Draws random fields with a given mean and variogram, and no measurements.

    Give a range or a structure file, and the targets: an extent, a raster to match, a layer or a
    model grid. The raster has a band for each realisation. Features are repeated for each, with the
    fields <i>realisation</i> and <i>value</i>, and the model array holds one after another.

    With the log transform the field is log-normal: the sill is the variance of log10, and the mean
    is the geometric one, in the units of the values.

    {variogram.VARIOGRAM_HELP}

    <b>Following a channel.</b> Mean, sill, range, anisotropy and bearing can each come from a
    raster or a field. With no other targets, the output has the grid of the first such raster.

    <b>3-D.</b> The job is three-dimensional if target elevations, an elevation field or <i>Work in
    3-D</i> is set. A model grid is then filled in all its layers."""

    def declare(self, form: Form) -> None:
        tip = "In the units of the values. If it is empty, the structure's MEAN, or else 0 (with logs, 1)."
        form.number("MEAN", "Mean", tip)
        tip = "Suits conductivity. Sills are then of log10, and the mean is geometric."
        declare_log_transform(form, tip)
        prior.declare_prior(form, "Needed unless there is a structure file.", "If it is empty, 1.")
        ensembles.declare_realisations(form, 1, "Each is the same however many are drawn.")
        targets.declare_targets(form, "that of a target layer or model grid")
        targets.declare_target_elevations(form, advanced=True)
        targets.declare_target_elevation_field(form)
        for name, label in _VARYING.items():
            declare_varying(form, name, label)
        form.raster_output("OUTPUT", "Random fields", "A band for each realisation.", main=True)
        tip = "The target layer or the model grid's cells, once for each realisation."
        form.layer_output("OUTPUT_FEATURES", "Features with values", tip)
        tip = "One realisation after another, each row by row from the top left."
        declare_array(form, tip)

    def execute(self, job: Job) -> None:
        count = job.integer("REALISATIONS")
        dimensions = prior.read_dimensions(job)
        rasters = [f"{name}_RASTER" for name in _VARYING]
        area = targets.read_area(job, dimensions, rasters)
        target_sets = targets.read_targets(job, area, ("OUTPUT",), like=rasters)
        for each in target_sets:
            check_realisations(count, len(each))
            if isinstance(each, FeatureTargets) and job.given("OUTPUT_FEATURES"):
                check_feature_count(count * len(each), "Ask for the model array in its place.")
        size = diagonal(np.vstack([each.outline for each in target_sets]))
        for step, each in enumerate(target_sets):
            job.monitor.stage(step / len(target_sets), (step + 0.9) / len(target_sets))
            model = _read_model(PerTarget(job, each, area.projection), dimensions)
            fields = random_fields(
                model, each.locations, size, count, job.integer("SEED"), job.monitor
            )
            if step == 0 and job.given("OUTPUT_ARRAY"):
                write_array(job, each, each.masked(fields).ravel())
            outputs = "OUTPUT", "OUTPUT_FEATURES"
            write_members(job, each, fields, "Random fields", model.log, outputs)


def _read_model(settings: PerTarget, dimensions: int) -> FieldModel:
    job, mean = settings.job, settings.optional("MEAN")
    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    if job.given("VARIOGRAM_FILE"):
        structure = variogram.read_structures(job, dimensions)[None]
        usual = float(structure.log) if structure.mean is None else structure.mean
        return FieldModel(structure.variogram, usual if mean is None else mean, structure.log)
    reach, anisotropy = prior.read_shape(job, settings.optional, dimensions)
    if reach is None:
        raise InputError(
            f"Random fields need {job.label('RANGE')} or {job.label('VARIOGRAM_FILE')}. Set one."
        )
    log = job.switch("LOG_TRANSFORM")
    sill = settings.setting("SILL", 1.0)
    plain, factor = (1.0, sill) if np.ndim(sill) else (float(sill), 1.0)
    model = variogram.typed_variogram(job, reach, plain, anisotropy)
    return FieldModel(model, float(log) if mean is None else mean, log, factor)
