"""The outputs of an interpolator, and the limits on its values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.formats.model_array import write_model_array
from ...core.geostats.interpolation import Estimates
from ...core.geostats.limits import Limits
from .. import styles
from ..adapters.destinations import present, staged_file
from ..adapters.targets import FeatureTargets, RasterTargets, Targets
from ..form import Form
from ..job import Job

RASTER_OUTPUTS = ("OUTPUT", "OUTPUT_VARIANCE")

TARGETS_HELP = """<b>Targets.</b> The raster covers the points unless you give an extent. For a
    target layer or a model grid, ask for <i>Features with values</i>, which adds the field
    <i>value</i>, or for <i>Model array</i>, a MODFLOW text array with 1e30 in empty cells."""


def declare_limits(
    form: Form, fill_tip: str = "For targets where the search finds too few points."
) -> None:
    tip = "Estimates beyond it are set to it."
    form.number("LOWER_LIMIT", "Lower limit", tip, advanced=True)
    form.number("UPPER_LIMIT", "Upper limit", tip, advanced=True)
    form.number(
        "FILL_VALUE", "Fill value", f"{fill_tip} If it is empty, so are they.", advanced=True
    )


def read_limits(job: Job) -> Limits:
    return Limits(*map(job.optional_number, ("LOWER_LIMIT", "UPPER_LIMIT", "FILL_VALUE")))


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
    form.file_output("OUTPUT_ARRAY", "Model array", tip, "Real arrays (*.ref *.txt)")


def wants_variance(job: Job, targets: Targets) -> bool:
    if not job.algorithm.parameterDefinition("OUTPUT_VARIANCE"):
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
    values, variances = targets.masked(estimates.values), estimates.variances
    if main and job.given("OUTPUT_ARRAY"):
        write_model_array(staged_file(job, "OUTPUT_ARRAY"), values, targets.columns, job.monitor)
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
