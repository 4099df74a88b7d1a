from __future__ import annotations

import numpy as np

from ....core.errors import InputError
from ....core.geometry.raster_grid import diagonal_length
from ....core.geostats.fields.ensemble import check_realisations
from ....core.geostats.fields.simulation import FieldModel, random_fields
from ....core.settings import Setting
from ...adapters.targets import FeatureTargets, check_feature_count
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs.estimates import declare_array, write_array
from ...outputs.realisations import write_realisations
from ...parameters.interpolation import ensembles
from ...parameters.places import targets
from ...parameters.places.per_target import PerTargetSettings, declare_varying
from ...parameters.places.points import declare_log_transform
from ...parameters.variograms import prior, variogram
from . import GROUP

_VARYING_SETTINGS = {"MEAN": "Mean", **prior.VARYING_SETTINGS}


class RandomFields(Algorithm):
    ID = "random_fields"
    TITLE = "Random fields"
    GROUP = GROUP
    TAGS = "unconditional simulation, stochastic, monte carlo, fieldgen, prior, heterogeneity"
    HELP = f"""Draws random fields with a given mean and variogram, and no measurements.

    Give a range or a structure file, and the targets: an extent, a raster to match, a layer or a
    model grid. The raster has a band for each realisation. Features are repeated for each
    realisation, with the fields <i>realisation</i> and <i>value</i>. The model array holds one
    realisation after another.

    With the log transform the field is log-normal: the sill is the variance of log10, and the mean
    is the geometric one, in the units of the values.

    {variogram.VARIOGRAM_HELP}

    <b>Following a channel.</b> Mean, sill, range, anisotropy and bearing can each come from a
    raster or a field. With no other targets, the output has the grid of the first such raster.

    <b>3-D.</b> The job is three-dimensional if target elevations, an elevation field or <i>Work in
    3-D</i> is set. A model grid is then filled in all its layers."""

    def declare(self, form: Form) -> None:
        tip = (
            "The mean is in the units of the values. If it is empty, the MEAN in the structure file is "
            "used. Without that, it is 0, or 1 with the log transform."
        )
        form.number("MEAN", "Mean", tip)
        tip = (
            "This suits conductivity. Sills are then of log10, and the mean is the geometric mean."
        )
        declare_log_transform(form, tip)
        prior.declare_prior(
            form, "It is needed unless there is a structure file.", "If it is empty, the sill is 1."
        )
        tip = "Drawing more realisations does not change the earlier ones."
        ensembles.declare_realisations(form, 1, tip)
        targets.declare_targets(form, "that of a target layer or model grid")
        targets.declare_target_elevations(form, advanced=True)
        targets.declare_target_elevation_field(form)
        for name, label in _VARYING_SETTINGS.items():
            declare_varying(form, name, label)
        tip = "The raster has a band for each realisation."
        form.raster_output("OUTPUT", "Random fields", tip, main=True)
        tip = (
            "The features of the target layer, or the cells of the model grid, are repeated for each "
            "realisation."
        )
        form.layer_output("OUTPUT_FEATURES", "Features with values", tip)
        tip = "The realisations are written one after another, each row by row from the top left."
        declare_array(form, tip)

    def execute(self, job: Job) -> None:
        count = job.integer("REALISATIONS")
        dimensions = prior.read_dimensions(job)
        rasters = [f"{name}_RASTER" for name in _VARYING_SETTINGS]
        area = targets.read_area(job, dimensions, rasters)
        target_sets = targets.read_targets(job, area, ("OUTPUT",), template_rasters=rasters)
        for target_set in target_sets:
            check_realisations(count, len(target_set))
            if isinstance(target_set, FeatureTargets) and job.given("OUTPUT_FEATURES"):
                advice = "Ask for the model array in its place."
                check_feature_count(count * len(target_set), advice)
        # With one length for all sets of targets, a raster and a model grid show the same fields.
        longest_lag = diagonal_length(
            np.vstack([target_set.bounding_places for target_set in target_sets])
        )
        for index, target_set in enumerate(target_sets):
            job.monitor.stage(index / len(target_sets), (index + 0.9) / len(target_sets))
            model = _read_field_model(
                PerTargetSettings(job, target_set, area.projection), dimensions
            )
            fields = random_fields(
                model, target_set.locations, longest_lag, count, job.integer("SEED"), job.monitor
            )
            if index == 0 and job.given("OUTPUT_ARRAY"):
                write_array(job, target_set, target_set.blank_inactive(fields).ravel())
            write_realisations(
                job, target_set, fields, "Random fields", model.log, "OUTPUT", "OUTPUT_FEATURES"
            )


def _read_field_model(settings: PerTargetSettings, dimensions: int) -> FieldModel:
    """The mean and the variogram, from a structure file or else from the other parameters."""
    job = settings.job
    mean = settings.optional("MEAN")
    job.needs("ZONE_STRUCTURES", "VARIOGRAM_FILE")
    if job.given("VARIOGRAM_FILE"):
        structure = variogram.read_structures(job, dimensions)[None]
        if mean is None:
            mean = structure.mean
        return FieldModel(structure.variogram, _mean_or_default(mean, structure.log), structure.log)
    practical_range, anisotropy = prior.read_range_and_anisotropy(
        job, settings.optional, dimensions, settings.projection.axes
    )
    if practical_range is None:
        raise InputError(
            f"Random fields need {job.label('RANGE')} or {job.label('VARIOGRAM_FILE')}. Set one."
        )
    log = job.switch("LOG_TRANSFORM")
    sill = settings.setting("SILL", 1.0)
    # A variogram holds only one sill, so a sill that varies is a factor on a sill of 1.
    sill_varies = np.ndim(sill) > 0
    variogram_sill = 1.0 if sill_varies else float(sill)
    sill_factor = sill if sill_varies else 1.0
    field_variogram = variogram.typed_variogram(job, practical_range, variogram_sill, anisotropy)
    return FieldModel(field_variogram, _mean_or_default(mean, log), log, sill_factor)


def _mean_or_default(mean: Setting | None, log: bool) -> Setting:
    if mean is not None:
        return mean
    return 1.0 if log else 0.0
