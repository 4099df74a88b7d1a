"""The outputs of an interpolator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.geostats.interpolation.estimation import Estimates
from ...core.modflow.model_array import write_model_array
from .. import styles
from ..adapters.staging.destinations import present, staged_file
from ..adapters.targets import FeatureTargets, RasterTargets, Targets
from ..form import Form
from ..job import Job

RASTER_OUTPUTS = ("OUTPUT", "OUTPUT_VARIANCE")


def declare_estimates(
    form: Form, *, variance: bool = False, label: str = "Interpolated raster"
) -> None:
    form.raster_output("OUTPUT", label, "The estimate at the centre of each cell.", main=True)
    if variance:
        tip = "The variance of the estimate's error, in the units of the sill."
        form.raster_output("OUTPUT_VARIANCE", "Kriging variance", tip)
    fields = "the fields 'value' and 'variance'" if variance else "the field 'value'"
    tip = f"The target layer or the model grid's cells, in their order, with {fields}."
    form.layer_output("OUTPUT_FEATURES", "Features with values", tip)
    tip = "One number for each target, row by row from the top left, with 1e30 where there is none."
    declare_array(form, tip)


def declare_array(form: Form, tip: str) -> None:
    form.file_output("OUTPUT_ARRAY", "Model array", tip, "Real arrays (*.ref *.txt)")


def write_array(job: Job, targets: Targets, values: np.ndarray) -> None:
    write_model_array(staged_file(job, "OUTPUT_ARRAY"), values, targets.columns, job.monitor)


def wants_variance(job: Job, targets: Targets) -> bool:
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
    main: bool = True,
    colours: Sequence[str] = styles.VALUE_COLOURS,
    more: Mapping[str, np.ndarray] | None = None,
) -> None:
    """The array is written only for the `main` targets, where a job has two sets.

    `more` holds further fields for features.
    """
    values = targets.masked(estimates.values)
    variances = estimates.variances
    if main and job.given("OUTPUT_ARRAY"):
        write_array(job, targets, values)
    if isinstance(targets, RasterTargets):
        if job.given("OUTPUT"):
            targets.write(job, "OUTPUT", values, title)
            present(job, "OUTPUT", title, styles.surface(values, log, colours))
        if variances is not None:
            title = f"Variance of {'log10 ' if log else ''}{title}"
            targets.write(job, "OUTPUT_VARIANCE", variances, title)
            style = styles.surface(variances, colours=styles.VARIANCE_COLOURS)
            present(job, "OUTPUT_VARIANCE", title, style)
    elif isinstance(targets, FeatureTargets) and job.given("OUTPUT_FEATURES"):
        variance = {} if variances is None else {"variance": variances}
        targets.write(job, "OUTPUT_FEATURES", {"value": values, **variance, **(more or {})})
        present(job, "OUTPUT_FEATURES", title, styles.graduated("value", values, log))
