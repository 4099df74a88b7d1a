"""The report on a self-calibration."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.calibration.calibrated_ensemble import CalibratedEnsemble
from ...core.geostats.variograms.description import VariogramUnits, describe_variogram
from ...core.geostats.variograms.variography import LagClasses, experimental_variogram, model_curve
from ...core.runtime.running import MutedMonitor
from ...core.tables.units import Unit, labelled, squared, with_unit
from ..job import Job
from ..parameters.calibration.flow_units import FlowUnits
from .page import Page, format_number
from .plots import BLUE, ORANGE, render_svg

_GREY = "#777777"
_MOST_CELLS = 3_000  # that the variograms are worked out from
_MOST_BOUNDARIES = 100


def write_calibration_report(
    job: Job, ensemble: CalibratedEnsemble, units: FlowUnits, variogram_units: VariogramUnits
) -> None:
    head_unit = units.site.taken_head
    page = Page(f"Self-calibration of {job.text('VALUE_FIELD')}")
    page.facts(
        [*_fit_facts(ensemble, head_unit), *_model_facts(ensemble, head_unit, variogram_units)]
    )
    if ensemble.count > 1:
        page.text(
            "Figures are means over the members. The histogram and variogram are those of the first."
        )
    page.heading("Fit to the heads")
    page.figure(
        _fit_plot(ensemble, head_unit), "Left: convergence. Right: points on the line fit exactly."
    )
    page.heading("The field before and after")
    page.figure(
        _field_plot(job, ensemble, units),
        "A calibrated field that spreads wider than the measurements, or whose variogram rises well above "
        "the model, is overfitted: raise the head error. A kriged start is always smoother than the model.",
    )
    _add_water_balance(page, ensemble, _flow_unit(units))
    if ensemble.calibration.settings.calibrate_boundaries:
        _add_boundaries(page, ensemble, units)
    page.save(job)


def _flow_unit(units: FlowUnits) -> str:
    length = units.site.taken_head
    return str(units.per_time(3) or (f"{length.power(3)} per time unit" if length else ""))


def _fit_facts(ensemble: CalibratedEnsemble, unit: Unit | None) -> list[tuple[str, str]]:
    measured = ensemble.calibration.solver.measured_heads
    facts = [
        (
            "Sum of squared residuals",
            _after_and_before(ensemble.ssr, ensemble.ssr_before, squared(unit)),
        ),
        (
            "Root-mean-square residual",
            with_unit(format_number((ensemble.ssr / len(measured.values)) ** 0.5), unit),
        ),
    ]
    if (unweighted := measured.weights == 0).any():
        after, before = (
            np.sqrt(np.mean((measured.values - computed.mean)[unweighted] ** 2))
            for computed in (ensemble.computed_after, ensemble.computed_before)
        )
        facts.append(("The same at heads with no weight", _after_and_before(after, before, unit)))
    return facts


def _after_and_before(after: float, before: float, unit: Unit | str | None) -> str:
    now, at_start = (with_unit(format_number(figure), unit) for figure in (after, before))
    return f"{now}, from {at_start} at the start"


def _model_facts(
    ensemble: CalibratedEnsemble, head_unit: Unit | None, variogram_units: VariogramUnits
) -> list[tuple[str, str]]:
    calibration = ensemble.calibration
    solver = calibration.solver
    measured_logs = calibration.starting_fields.measured_logs
    interval = calibration.settings.constraint_interval
    bound = (
        "3 kriging standard deviations" if interval is None else f"{interval:g} kriging variances"
    )
    return [
        ("Head error", with_unit(format_number(calibration.head_error), head_unit)),
        (
            "Standard deviation of ln T",
            f"{format_number(ensemble.log_deviation, 3)}; of the measurements, "
            f"{format_number(measured_logs.std(), 3)}",
        ),
        (
            "Heads; measured transmissivities",
            f"{len(solver.measured_heads.values):,}; {len(measured_logs):,}",
        ),
        ("Active cells; master points", f"{solver.cell_count:,}; {calibration.master_count:,}"),
        ("Bound on ln T", bound),
        (
            "Variogram of ln T",
            describe_variogram(calibration.starting_fields.variogram, variogram_units),
        ),
        ("Realisations; seed", f"{ensemble.count:,}; {calibration.settings.seed}"),
    ]


def _add_water_balance(page: Page, ensemble: CalibratedEnsemble, unit: str) -> None:
    page.heading("Water balance")
    total = sum(ensemble.balance.values(), np.zeros(2))
    flows_by_term = {**ensemble.balance, "Total": total}
    page.table(
        ("Term", labelled("In", unit), labelled("Out", unit)),
        ((term, *map(format_number, flows)) for term, flows in flows_by_term.items()),
    )
    total_in, total_out = total
    text = f"In less out is {with_unit(f'{total_in - total_out:.1e}', unit)}."
    if len(ensemble.calibration.solver.step_lengths) > 1:
        text += " Flows are means over the run."
    page.text(text)


def _add_boundaries(page: Page, ensemble: CalibratedEnsemble, units: FlowUnits) -> None:
    unit_by_kind = {"fixed head": str(units.site.taken_head or ""), "inflow": _flow_unit(units)}
    page.heading("Boundaries")
    rows = (
        (
            boundary.stress.name,
            boundary.kind,
            boundary.stress.group,
            format_number(boundary.initial, 6),
            format_number(boundary.value, 6),
            unit_by_kind[boundary.kind],
        )
        for boundary in ensemble.boundaries()[:_MOST_BOUNDARIES]
    )
    page.table(("Name", "Kind", "Group", "Initial", "Calibrated", "Unit"), rows)


def _fit_plot(ensemble: CalibratedEnsemble, unit: Unit | None) -> str:
    """The convergence of each member, beside the computed heads against the measured ones."""
    heads = ensemble.calibration.solver.measured_heads.values

    def draw(convergence: Any, fit: Any) -> None:
        for history in ensemble.histories:
            convergence.plot(
                history, ".-", color=BLUE, lw=1, alpha=1 if ensemble.count == 1 else 0.4
            )
        convergence.set(
            xlabel="Iteration", ylabel=labelled("Sum of squared residuals", squared(unit))
        )
        convergence.locator_params(axis="x", integer=True)
        if min(map(min, ensemble.histories)) > 0:
            convergence.set_yscale("log")
        limits = heads.min(), heads.max()
        fit.plot(limits, limits, color="#999999", lw=1)
        fit.plot(
            heads,
            ensemble.computed_before.mean,
            "o",
            ms=4,
            mfc="none",
            color=ORANGE,
            label="before",
        )
        fit.plot(heads, ensemble.computed_after.mean, "o", ms=4, color=BLUE, label="after")
        fit.set(xlabel=labelled("Measured head", unit), ylabel=labelled("Computed head", unit))
        fit.legend(fontsize="small")

    return render_svg(draw, 2, (9.5, 3.6))


def _field_plot(job: Job, ensemble: CalibratedEnsemble, units: FlowUnits) -> str:
    """The histogram and the variogram of the first member's ln T, before and after."""
    starts = ensemble.calibration.starting_fields
    model = ensemble.calibration.solver.model
    fields = {
        "before": (ensemble.first_member.start, ORANGE),
        "after": (ensemble.first_member.log_transmissivity, BLUE),
    }
    drawn_cells = np.random.default_rng(0).permutation(len(model.active_cells))[:_MOST_CELLS]
    places = model.grid[model.active_cells[drawn_cells]]
    samples = [(places, values[drawn_cells]) for values, _ in fields.values()]
    experimental = experimental_variogram(samples, LagClasses(), MutedMonitor(job.monitor))
    bin_edges = np.histogram_bin_edges(
        np.r_[
            ensemble.first_member.start,
            ensemble.first_member.log_transmissivity,
            starts.measured_logs,
        ],
        20,
    )

    def draw(histogram: Any, variogram: Any) -> None:
        histogram.hist(
            starts.measured_logs, bin_edges, density=True, color="#d0d0d0", label="measured"
        )
        for (name, (values, colour)), curve in zip(fields.items(), experimental.by_sample):
            histogram.hist(
                values, bin_edges, density=True, histtype="step", lw=1.5, color=colour, label=name
            )
            variogram.plot(
                curve.lags, curve.semivariances, "o-", ms=3, lw=1, color=colour, label=name
            )
        lags = np.linspace(1e-6, 1, 100) * experimental.largest_lag
        variogram.plot(lags, model_curve(starts.variogram, lags), color=_GREY, label="model")
        unit = units.per_time(2)
        histogram.set(xlabel=f"ln T, with T in {unit}" if unit else "ln T", ylabel="Density")
        variogram.set(
            xlabel=labelled("Lag", units.site.taken_horizontal),
            ylabel="Semivariance of ln T",
            xlim=(0, None),
            ylim=(0, None),
        )
        histogram.legend(fontsize="small")
        variogram.legend(fontsize="small")

    return render_svg(draw, 2, (9.5, 3.6))
