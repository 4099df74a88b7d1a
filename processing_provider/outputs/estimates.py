"""The outputs of an interpolator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.geostats.interpolation.estimation import Estimates
from ...core.modflow.model_array import write_model_array
from ...core.tables.units import Unit, squared
from .. import styles
from ..adapters.staging.destinations import name_and_style, staged_file
from ..adapters.targets import FeatureTargets, RasterTargets, Targets
from ..form import Form
from ..job import Job

RASTER_OUTPUTS = ("OUTPUT", "OUTPUT_VARIANCE")


def declare_estimates(
    form: Form, *, variance: bool = False, label: str = "Interpolated raster"
) -> None:
    form.raster_output("OUTPUT", label, "Each cell holds the estimate at its centre.", main=True)
    if variance:
        tip = "Each cell holds the variance of its estimate's error, in the units of the sill."
        form.raster_output("OUTPUT_VARIANCE", "Kriging variance", tip)
    fields = "the fields 'value' and 'variance'" if variance else "the field 'value'"
    tip = (
        "This layer holds the target layer's features or the model grid's cells, in their "
        f"original order, with {fields}."
    )
    form.layer_output("OUTPUT_FEATURES", "Features with values", tip)
    tip = (
        "This text file holds one number for each target, row by row from the top left. A "
        "target with no estimate gets 1e30."
    )
    declare_array(form, tip)


def declare_array(form: Form, tip: str) -> None:
    form.file_output("OUTPUT_ARRAY", "Model array", tip, "Real arrays (*.ref *.txt)")


def write_array(job: Job, targets: Targets, values: np.ndarray) -> None:
    if isinstance(targets, RasterTargets):
        values = targets.grid.from_top_left(values)
    write_model_array(staged_file(job, "OUTPUT_ARRAY"), values, targets.columns, job.monitor)


def wants_variance(job: Job, targets: Targets) -> bool:
    """Whether an output that is asked for will hold the variances at these targets."""
    if not job.declares("OUTPUT_VARIANCE"):
        return False
    return job.given("OUTPUT_VARIANCE" if isinstance(targets, RasterTargets) else "OUTPUT_FEATURES")


def write_estimates(
    job: Job,
    targets: Targets,
    estimates: Estimates,
    title: str,
    log: bool,
    *,
    unit: Unit | None = None,
    main: bool = True,
    colours: Sequence[str] = styles.VALUE_COLOURS,
    extra_fields: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Write and style every output that is asked for and suits this set of targets.

    A job may have two sets, features and a raster; the model array is written only for the `main`
    one. `log` says that log10 was interpolated, which affects the styles and the variance's title.
    `unit` is that of the values, and `extra_fields` holds further fields for features.
    """
    values = targets.blank_inactive(estimates.values)
    variances = estimates.variances
    if main and job.given("OUTPUT_ARRAY"):
        write_array(job, targets, values)
    if isinstance(targets, RasterTargets):
        if job.given("OUTPUT"):
            targets.write(job, "OUTPUT", values, title, unit=unit)
            name_and_style(job, "OUTPUT", title, styles.surface(values, log, colours, unit))
        if variances is not None:
            title = f"Variance of {'log10 ' if log else ''}{title}"
            variance_unit = "" if log else squared(unit)
            targets.write(job, "OUTPUT_VARIANCE", variances, title, unit=variance_unit)
            style = styles.surface(variances, colours=styles.VARIANCE_COLOURS, unit=variance_unit)
            name_and_style(job, "OUTPUT_VARIANCE", title, style)
    elif isinstance(targets, FeatureTargets) and job.given("OUTPUT_FEATURES"):
        fields = {"value": values}
        if variances is not None:
            fields["variance"] = variances
        fields.update(extra_fields or {})
        targets.write(job, "OUTPUT_FEATURES", fields)
        name_and_style(job, "OUTPUT_FEATURES", title, styles.graduated("value", values, log, unit))
