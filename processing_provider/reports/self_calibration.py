"""The report on a self-calibration."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.calibration.members import Ensemble
from ...core.geostats.variograms.variography import Lags, experimental_variogram, model_curve
from ...core.runtime.running import Muted
from ..job import Job
from ..parameters.variograms.variogram import describe
from .page import Page, number
from .plots import BLUE, ORANGE, drawn

_GREY = "#777777"
_MOST_CELLS = 3_000  # that the variograms are worked out from
_MOST_BOUNDARIES = 100


def write_report(job: Job, result: Ensemble) -> None:
    case = result.case
    page = Page(f"Self-calibration of {job.text('VALUE_FIELD')}")
    measured, interval = case.solver.measured, case.settings.constraint_interval
    facts = [
        (
            "Sum of squared residuals",
            f"{number(result.ssr)}, from {number(result.ssr_before)} at the start",
        ),
        ("Root-mean-square residual", number((result.ssr / len(measured.values)) ** 0.5)),
        ("Head error", number(case.head_error)),
        (
            "Standard deviation of ln T",
            f"{number(result.spread, 3)}; of the measurements, {number(case.starts.logs.std(), 3)}",
        ),
        (
            "Heads; measured transmissivities",
            f"{len(measured.values):,}; {len(case.starts.logs):,}",
        ),
        ("Active cells; master points", f"{case.solver.size:,}; {case.master_count:,}"),
        (
            "Bound on ln T",
            "3 kriging standard deviations"
            if interval is None
            else f"{interval:g} kriging variances",
        ),
        ("Variogram of ln T", describe(case.starts.variogram)),
        ("Realisations; seed", f"{result.count:,}; {case.settings.seed}"),
    ]
    if (unused := measured.weights == 0).any():
        errors = [
            np.sqrt(np.mean((measured.values - each.mean)[unused] ** 2))
            for each in (result.computed, result.before)
        ]
        facts.insert(
            2,
            (
                "The same at heads with no weight",
                f"{number(errors[0])}, from {number(errors[1])} at the start",
            ),
        )
    page.facts(facts)
    if result.count > 1:
        page.text(
            "Figures are means over the members. The histogram and variogram are those of the first."
        )
    page.heading("Fit to the heads")
    page.figure(_fit_plot(result), "Left: convergence. Right: points on the line fit exactly.")
    page.heading("The field before and after")
    page.figure(
        _field_plot(job, result),
        "A calibrated field that spreads wider than the measurements, or whose variogram rises well above "
        "the model, is overfitted: raise the head error. A kriged start is always smoother than the model.",
    )
    page.heading("Water balance")
    total = sum(result.balance.values(), np.zeros(2))
    page.table(
        ("Term", "In", "Out"),
        ((term, *map(number, flows)) for term, flows in {**result.balance, "Total": total}.items()),
    )
    page.text(
        "In less out is "
        f"{total[0] - total[1]:.1e}.{' Flows are means over the run.' * (len(case.solver.steps) > 1)}"
    )
    if case.settings.boundaries:
        page.heading("Boundaries")
        rows = (
            (
                each.stress.name,
                each.kind,
                each.stress.group,
                number(each.initial, 6),
                number(each.value, 6),
            )
            for each in result.boundaries()[:_MOST_BOUNDARIES]
        )
        page.table(("Name", "Kind", "Group", "Initial", "Calibrated"), rows)
    page.save(job)


def _fit_plot(result: Ensemble) -> str:
    heads = result.case.solver.measured.values

    def draw(course: Any, fit: Any) -> None:
        for history in result.histories:
            course.plot(history, ".-", color=BLUE, lw=1, alpha=1 if result.count == 1 else 0.4)
        course.set(xlabel="Iteration", ylabel="Sum of squared residuals")
        course.locator_params(axis="x", integer=True)
        if min(map(min, result.histories)) > 0:
            course.set_yscale("log")
        fit.plot(*[(heads.min(), heads.max())] * 2, color="#999999", lw=1)
        fit.plot(heads, result.before.mean, "o", ms=4, mfc="none", color=ORANGE, label="before")
        fit.plot(heads, result.computed.mean, "o", ms=4, color=BLUE, label="after")
        fit.set(xlabel="Measured head", ylabel="Computed head")
        fit.legend(fontsize="small")

    return drawn(draw, 2, (9.5, 3.6))


def _field_plot(job: Job, result: Ensemble) -> str:
    starts, model = result.case.starts, result.case.solver.model
    fields = {"before": (result.first.start, ORANGE), "after": (result.first.logs, BLUE)}
    some = np.random.default_rng(0).permutation(len(model.cells))[:_MOST_CELLS]
    samples = [(model.grid[model.cells[some]], values[some]) for values, _ in fields.values()]
    found = experimental_variogram(samples, Lags(), Muted(job.monitor))
    edges = np.histogram_bin_edges(np.r_[result.first.start, result.first.logs, starts.logs], 20)

    def draw(histogram: Any, variogram: Any) -> None:
        histogram.hist(starts.logs, edges, density=True, color="#d0d0d0", label="measured")
        for (name, (values, colour)), curve in zip(fields.items(), found.by_sample):
            histogram.hist(
                values, edges, density=True, histtype="step", lw=1.5, color=colour, label=name
            )
            variogram.plot(
                curve.lags, curve.semivariances, "o-", ms=3, lw=1, color=colour, label=name
            )
        lags = np.linspace(1e-6, 1, 100) * found.largest
        variogram.plot(lags, model_curve(starts.variogram, lags), color=_GREY, label="model")
        histogram.set(xlabel="ln T", ylabel="Density")
        variogram.set(xlabel="Lag", ylabel="Semivariance of ln T", xlim=(0, None), ylim=(0, None))
        histogram.legend(fontsize="small")
        variogram.legend(fontsize="small")

    return drawn(draw, 2, (9.5, 3.6))
