from __future__ import annotations

import numpy as np

from ....core.geostats.interpolation.estimation import Estimates
from ....core.waterlevels import physics
from ....core.waterlevels.drift import Polynomial
from ....core.waterlevels.realisations import Realisations, Summary, Wanted, summarise
from ... import styles
from ...adapters.staging.destinations import present
from ...adapters.targets import RasterTargets, Targets, check_feature_count
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import estimates
from ...outputs.estimates import declare_array
from ...outputs.realisations import write_members
from ...parameters.interpolation import ensembles
from ...parameters.places.targets import TARGETS_HELP, declare_targets, read_targets
from ...parameters.variograms.variogram import VARIOGRAM_HELP
from ...parameters.water_levels import surface
from ...parameters.water_levels.drift import DRIFT_HELP
from . import GROUP

_MEMBERS = "OUTPUT_REALISATIONS", "OUTPUT_FEATURE_REALISATIONS"
_RASTERS = "OUTPUT", "OUTPUT_STD", "OUTPUT_QUANTILES", "OUTPUT_PROBABILITY", _MEMBERS[0]


class ConditionalSimulation(Algorithm):
    ID = "conditional_simulation"
    TITLE = "Conditional simulation"
    GROUP = GROUP
    TAGS = "stochastic, monte carlo, realisations, exceedance, probability, quantile, sgsim"
    HELP = f"""Draws many fields that all honour the measurements, and maps their mean, their spread
    and the chance of exceeding a threshold.

    A kriged map is smoother than the ground. Each realisation is as rough as the variogram says,
    and they differ as much as the data allow, the uncertainty of the mean and the drift included.
    The variogram itself is taken as known.

    With the log transform the mean is the geometric one, and the standard deviation is of log10.
    Realisations, quantiles and the threshold are always in the units of the values.

    {VARIOGRAM_HELP} {surface.FITTING_HELP}

    {DRIFT_HELP}

    {TARGETS_HELP} Features also get <i>std</i>, a field for each percentile, and
    <i>exceedance</i>."""

    def declare(self, form: Form) -> None:
        surface.declare_measurements(form, "Points", "Value field")
        ensembles.declare_realisations(
            form, 100, "Four times as many halve the noise in the summaries."
        )
        form.number("THRESHOLD", "Threshold", "For the probability of exceeding it.")
        tip = "From 0 to 100. Each is good to a tenth of a standard deviation, besides the noise."
        form.text("PERCENTILES", "Percentiles", tip, "10, 50, 90", advanced=True)
        surface.declare_surface(form, Polynomial.NONE, drift_is_rare=True)
        declare_targets(form)
        ensembles.declare_scheduler(form)
        form.raster_output(
            "OUTPUT", "Mean", "With the log transform, the geometric mean.", main=True
        )
        form.raster_output("OUTPUT_STD", "Standard deviation", "With the log transform, of log10.")
        form.raster_output("OUTPUT_QUANTILES", "Quantiles", "A band for each percentile.")
        tip = "The share of the realisations that are above the threshold."
        form.raster_output("OUTPUT_PROBABILITY", "Probability of exceedance", tip)
        form.raster_output(_MEMBERS[0], "Realisations", "A band for each.")
        tip = "The target layer or the model grid's cells, with the mean as 'value', and the other summaries."
        form.layer_output("OUTPUT_FEATURES", "Features with values", tip)
        tip = "The target layer or the model grid's cells, once for each realisation."
        form.layer_output(_MEMBERS[1], "Features with realisations", tip)
        tip = "The mean, row by row from the top left, with 1e30 where there is none."
        declare_array(form, tip)

    def execute(self, job: Job) -> None:
        job.needs("OUTPUT_PROBABILITY", "THRESHOLD")
        job.needs(_MEMBERS[1], "TARGET_LAYER", "MODEL_GRID")
        survey = surface.read_survey(job)
        count = job.integer("REALISATIONS")
        log = survey.design.measurements.log
        names = survey.design.event_names
        target_sets = read_targets(job, survey.data, _RASTERS, events=names)
        wishes = [_wanted(job, targets, count, log) for targets in target_sets]
        fitted = surface.fit_surface(job, survey)
        physics.warn_of_signs(fitted, job.monitor)
        outline = np.vstack([targets.outline for targets in target_sets])
        for step, (targets, wanted) in enumerate(zip(target_sets, wishes)):
            job.monitor.stage(step / len(target_sets), (step + 0.95) / len(target_sets))
            drawn = Realisations(fitted, targets.plane, outline, job.integer("SEED"), job.monitor)
            with ensembles.read_cluster(job) as cluster:
                summary = summarise(drawn, count, wanted, cluster, job.monitor)
            _write(job, targets, wanted, summary, log, main=step == 0)


def _wanted(job: Job, targets: Targets, count: int, log: bool) -> Wanted:
    raster = isinstance(targets, RasterTargets)
    quantiles = job.given("OUTPUT_QUANTILES" if raster else "OUTPUT_FEATURES")
    wanted = Wanted(
        list(dict.fromkeys(job.numbers("PERCENTILES"))) if quantiles else (),
        job.optional_number("THRESHOLD"),
        job.given(_MEMBERS[0] if raster else _MEMBERS[1]),
    )
    wanted.check(count, len(targets), log)
    if wanted.members and not raster:
        check_feature_count(count * len(targets), "Keep fewer realisations.")
    return wanted


def _write(
    job: Job, targets: Targets, wanted: Wanted, result: Summary, log: bool, main: bool
) -> None:
    field = job.text("VALUE_FIELD")
    more = {
        f"p{each:g}".replace(".", "_"): row
        for each, row in zip(wanted.percentiles, result.quantiles)
    }
    more = {"std": result.deviation, **more}
    if result.exceedance is not None:
        more["exceedance"] = result.exceedance
    title = f"{field} ({'geometric ' if log else ''}mean of the realisations)"
    estimates.write_estimates(
        job, targets, Estimates(result.mean), title, log, main=main, more=more
    )
    if result.members is not None:
        write_members(job, targets, result.members, f"{field} (realisations)", log, _MEMBERS)
    if not isinstance(targets, RasterTargets):
        return
    if job.given("OUTPUT_STD"):
        title = f"Standard deviation of {'log10 ' if log else ''}{field}"
        targets.write(job, "OUTPUT_STD", result.deviation, title)
        present(
            job,
            "OUTPUT_STD",
            title,
            styles.surface(result.deviation, colours=styles.VARIANCE_COLOURS),
        )
    if job.given("OUTPUT_QUANTILES"):
        title = f"{field} (quantiles)"
        values = result.quantiles.ravel()
        names = [f"percentile {each:g}" for each in wanted.percentiles]
        targets.write(job, "OUTPUT_QUANTILES", values, title, names)
        present(job, "OUTPUT_QUANTILES", title, styles.surface(values, log))
    if result.exceedance is not None and job.given("OUTPUT_PROBABILITY"):
        title = f"Probability that {field} exceeds {wanted.threshold:g}"
        targets.write(job, "OUTPUT_PROBABILITY", result.exceedance, title)
        present(job, "OUTPUT_PROBABILITY", title, styles.shares)
