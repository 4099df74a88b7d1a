"""The values that structures are laid over."""

from __future__ import annotations

import numpy as np

from ....core.errors import InputError
from ...adapters.projection import Projection
from ...adapters.reading.rasters import Raster
from ...adapters.targets import LayerTargets, Targets
from ...form import Form
from ...job import Job
from ..places.per_target import read_target_array

# The parameters that can give the background. At most one may be set.
BACKGROUND_PARAMETERS = ("BACKGROUND", "BACKGROUND_VALUE", "BACKGROUND_FIELD", "BACKGROUND_ARRAY")


def declare_background(form: Form, **flags: bool) -> None:
    tip = (
        "The structures are laid over this raster. If no other targets are given, the output has the "
        "grid of this raster."
    )
    form.raster("BACKGROUND", "Background raster", tip, **flags)
    tip = "Bands are counted from 1."
    form.integer("BAND", "Band of the background raster", tip, 1, advanced=True)
    tip = (
        "Use this number in place of a background raster. If no background is given at all, it is 1, "
        "which suits an array of multipliers."
    )
    form.number("BACKGROUND_VALUE", "Constant background", tip, **flags)
    tip = "Use this field of the target layer in place of a background raster."
    label = "Background from a target layer field"
    form.field("BACKGROUND_FIELD", label, tip, "TARGET_LAYER", advanced=True)
    tip = "Use this array for the model grid in place of a background raster."
    label = "Background from a model array"
    form.file("BACKGROUND_ARRAY", label, tip, "Real arrays (*.ref *.txt)", advanced=True)


def read_background(job: Job, targets: Targets, projection: Projection) -> np.ndarray:
    """The background's value at each target, with NaN where it has none."""
    source = job.only_one_of(*BACKGROUND_PARAMETERS)
    if source == "BACKGROUND":
        values = targets.on_every_layer(
            Raster(job, source).sample(targets.plane, projection, job.integer("BAND"))
        )
    elif source == "BACKGROUND_FIELD" and isinstance(targets, LayerTargets):
        values = targets.on_every_layer(targets.table.numbers(source))
    elif source == "BACKGROUND_ARRAY":
        values = read_target_array(job, source, targets)
    else:
        values = np.full(len(targets), job.number("BACKGROUND_VALUE", 1.0))
    if source is None:
        job.monitor.warn(
            "No background is given, so it is 1 everywhere, as for an array of multipliers."
        )
    elif np.isnan(values).all():
        raise InputError(
            f"{job.label(source)} has no value at any target. Check its extent and CRS."
        )
    return values
