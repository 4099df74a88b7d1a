from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.geostats.interpolation.estimation import Estimates
from ....core.tables.units import with_unit
from ....core.waterlevels import physics
from ....core.waterlevels.drift import Polynomial
from ....core.waterlevels.realisations import (
    Realisations,
    RealisationSummary,
    SummaryRequest,
    summarise,
)
from ... import styles
from ...adapters.staging.destinations import name_and_style
from ...adapters.targets import RasterTargets, Targets, check_feature_count
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import estimates
from ...outputs.estimates import declare_array
from ...outputs.realisations import write_realisations
from ...parameters.interpolation import ensembles
from ...parameters.places.targets import TARGETS_HELP, declare_targets, read_targets
from ...parameters.variograms.variogram import VARIOGRAM_HELP
from ...parameters.water_levels import surface
from ...parameters.water_levels.drift import DRIFT_HELP
from ...parameters.water_levels.survey import Survey, declare_measurements, read_survey
from . import GROUP

_REALISATION_RASTER = "OUTPUT_REALISATIONS"
_REALISATION_FEATURES = "OUTPUT_FEATURE_REALISATIONS"
_RASTERS = "OUTPUT", "OUTPUT_STD", "OUTPUT_QUANTILES", "OUTPUT_PROBABILITY", _REALISATION_RASTER


class ConditionalSimulation(Algorithm):
    ID = "conditional_simulation"
    TITLE = "Conditional simulation"
    GROUP = GROUP
    TAGS = "stochastic, monte carlo, realisations, exceedance, probability, quantile, sgsim"
    HELP = f"""Draws many fields that all honour the measurements, and maps their mean, their spread
    and the chance of exceeding a threshold.

    A kriged map is smoother than the ground. Each realisation is as rough as the variogram says.
    The realisations differ as much as the data allow, and that includes the uncertainty of the mean
    and of the drift. The variogram itself is taken as known.

    With the log transform the mean is the geometric one, and the standard deviation is of log10.
    Realisations, quantiles and the threshold are always in the units of the values.

    {VARIOGRAM_HELP} {surface.FITTING_HELP}

    {DRIFT_HELP}

    {TARGETS_HELP} Features also get <i>std</i>, a field for each percentile, and
    <i>exceedance</i>."""

    def declare(self, form: Form) -> None:
        declare_measurements(form)
        tip = "With four times as many realisations, the random noise in the summaries is halved."
        ensembles.declare_realisations(form, 100, tip)
        tip = "The probability of exceedance is the chance of a value above this one."
        form.number("THRESHOLD", "Threshold", tip)
        tip = (
            "Give numbers from 0 to 100. Each quantile is accurate to a tenth of a standard deviation, "
            "apart from the random noise of the realisations."
        )
        form.text("PERCENTILES", "Percentiles", tip, "10, 50, 90", advanced=True)
        surface.declare_surface(form, Polynomial.NONE, drift_is_rare=True)
        declare_targets(form)
        ensembles.declare_scheduler(form)
        tip = "The mean of the realisations. With the log transform, it is the geometric mean."
        form.raster_output("OUTPUT", "Mean", tip, main=True)
        tip = "The spread of the realisations. With the log transform, it is that of their log10."
        form.raster_output("OUTPUT_STD", "Standard deviation", tip)
        tip = "The raster has a band for each percentile."
        form.raster_output("OUTPUT_QUANTILES", "Quantiles", tip)
        tip = "The share of the realisations that are above the threshold."
        form.raster_output("OUTPUT_PROBABILITY", "Probability of exceedance", tip)
        tip = "The raster has a band for each realisation."
        form.raster_output(_REALISATION_RASTER, "Realisations", tip)
        tip = (
            "The features of the target layer, or the cells of the model grid, get the mean in the "
            "field 'value', and a field for each of the other summaries."
        )
        form.layer_output("OUTPUT_FEATURES", "Features with values", tip)
        tip = (
            "The features of the target layer, or the cells of the model grid, are repeated for each "
            "realisation."
        )
        form.layer_output(_REALISATION_FEATURES, "Features with realisations", tip)
        tip = "The mean is written row by row from the top left. A cell with no value gets 1e30."
        declare_array(form, tip)

    def execute(self, job: Job) -> None:
        job.needs("OUTPUT_PROBABILITY", "THRESHOLD")
        job.needs(_REALISATION_FEATURES, "TARGET_LAYER", "MODEL_GRID")
        survey = read_survey(job)
        count = job.integer("REALISATIONS")
        log = survey.design.measurements.log
        event_names = survey.design.event_names
        target_sets = read_targets(job, survey.data, _RASTERS, events=event_names)
        # Requests that are too large are refused before the slow fit.
        requests = [_read_request(job, targets, count, log) for targets in target_sets]
        fitted = surface.fit_surface(job, survey)
        physics.warn_of_signs(fitted, job.monitor)
        outline = np.vstack([targets.bounding_places for targets in target_sets])
        seed = job.integer("SEED")
        for index, (targets, request) in enumerate(zip(target_sets, requests)):
            job.monitor.stage(index / len(target_sets), (index + 0.95) / len(target_sets))
            realisations = Realisations(fitted, targets.plane, outline, seed, job.monitor)
            with ensembles.read_cluster(job) as cluster:
                summary = summarise(realisations, count, request, cluster, job.monitor)
            _write_summary(job, targets, request, summary, survey, main=index == 0)


def _read_request(job: Job, targets: Targets, count: int, log: bool) -> SummaryRequest:
    """What the outputs for these targets need, besides the mean and the standard deviation."""
    is_raster = isinstance(targets, RasterTargets)
    percentiles: Sequence[float] = ()
    if job.given("OUTPUT_QUANTILES" if is_raster else "OUTPUT_FEATURES"):
        percentiles = list(dict.fromkeys(job.numbers("PERCENTILES")))
    threshold = job.optional_number("THRESHOLD")
    keep_realisations = job.given(_REALISATION_RASTER if is_raster else _REALISATION_FEATURES)
    request = SummaryRequest(percentiles, threshold, keep_realisations)
    request.check(count, len(targets), log)
    if keep_realisations and not is_raster:
        check_feature_count(count * len(targets), "Keep fewer realisations.")
    return request


def _write_summary(
    job: Job,
    targets: Targets,
    request: SummaryRequest,
    summary: RealisationSummary,
    survey: Survey,
    main: bool,
) -> None:
    quantity, unit, log = survey.data.title, survey.data.unit, survey.design.measurements.log
    feature_fields = {"std": summary.deviation}
    for percentile, quantile in zip(request.percentiles, summary.quantiles):
        feature_fields[f"p{percentile:g}".replace(".", "_")] = quantile
    if summary.exceedance is not None:
        feature_fields["exceedance"] = summary.exceedance
    title = f"{quantity} ({'geometric ' if log else ''}mean of the realisations)"
    estimates.write_estimates(
        job,
        targets,
        Estimates(summary.mean),
        title,
        log,
        unit=unit,
        main=main,
        extra_fields=feature_fields,
    )
    if summary.members is not None:
        title = f"{quantity} (realisations)"
        write_realisations(
            job,
            targets,
            summary.members,
            title,
            log,
            _REALISATION_RASTER,
            _REALISATION_FEATURES,
            unit,
        )
    if isinstance(targets, RasterTargets):
        _write_uncertainty_rasters(job, targets, request, summary, survey)


def _write_uncertainty_rasters(
    job: Job,
    targets: RasterTargets,
    request: SummaryRequest,
    summary: RealisationSummary,
    survey: Survey,
) -> None:
    """Write those of the standard deviation, quantiles and exceedance that the user asked for."""
    quantity, unit, log = survey.data.title, survey.data.unit, survey.design.measurements.log
    if job.given("OUTPUT_STD"):
        spread_unit = survey.variogram_units.value
        title = f"Standard deviation of {'log10 ' if log else ''}{quantity}"
        targets.write(job, "OUTPUT_STD", summary.deviation, title, unit=spread_unit)
        style = styles.surface(summary.deviation, colours=styles.VARIANCE_COLOURS, unit=spread_unit)
        name_and_style(job, "OUTPUT_STD", title, style)
    if job.given("OUTPUT_QUANTILES"):
        title = f"{quantity} (quantiles)"
        values = summary.quantiles.ravel()
        band_names = [f"percentile {percentile:g}" for percentile in request.percentiles]
        targets.write(job, "OUTPUT_QUANTILES", values, title, band_names, unit)
        name_and_style(job, "OUTPUT_QUANTILES", title, styles.surface(values, log, unit=unit))
    if summary.exceedance is not None and job.given("OUTPUT_PROBABILITY"):
        title = with_unit(f"Probability that {quantity} exceeds {request.threshold:g}", unit)
        targets.write(job, "OUTPUT_PROBABILITY", summary.exceedance, title)
        name_and_style(job, "OUTPUT_PROBABILITY", title, styles.shares)
