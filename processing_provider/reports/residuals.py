"""The report on model results at bores."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.modflow.residuals import BoreComparison, BoreFit, fit_by_bore, residual_statistics
from ...core.runtime.running import checkpoint, spans
from ...core.tables.units import Unit, labelled, with_unit
from ..job import Job
from ..parameters.modflow.model import ModflowModel
from .budgets import time_axis_label
from .model_plots import HYDROGRAPHS_PER_ROW, Hydrograph, hydrograph_row, scatter_plot
from .page import Page, format_number

STATISTIC_LABELS = {
    "MEAN_RESIDUAL": "Mean residual",
    "MEAN_ABSOLUTE_RESIDUAL": "Mean absolute residual",
    "RMSE": "Root-mean-square residual",
    "SCALED_RMSE": "That over the range of the measurements",
    "CORRELATION": "Correlation",
}
_RATIOS = ("SCALED_RMSE", "CORRELATION")
_MOST_HYDROGRAPHS = 30
_MOST_LISTED_BORES = 10


def write_residual_report(
    job: Job,
    model: ModflowModel,
    title: str,
    names: Sequence[str],
    model_times: np.ndarray,
    series: np.ndarray,
    comparison: BoreComparison,
    unit: Unit | None,
) -> None:
    """Write the statistics of fit, and hydrographs of `series`, shaped (model time, bore)."""
    page = Page(title)
    page.facts(
        [
            ("Grid", model.grid.name),
            ("Bores", f"{len(names):,}"),
            ("Model times", f"{len(model_times):,}"),
        ]
    )
    fit = fit_by_bore(comparison, len(names))
    worst_first = np.argsort(-fit.rmse, kind="stable")
    has_residuals = fit.counts.any()
    if has_residuals:
        _add_statistics(page, comparison, unit)
        _add_worst_bores(page, names, fit, worst_first[:_MOST_LISTED_BORES], unit)
    page.heading("Hydrographs")
    shown = worst_first[:_MOST_HYDROGRAPHS]
    page.text(
        f"{len(shown)} of {len(names)} bores{', the worst first' if has_residuals else ''}. "
        "Lines are simulated, and circles measured."
    )
    for span in spans(len(shown), HYDROGRAPHS_PER_ROW):
        checkpoint(job.monitor)
        panels = []
        for bore in shown[span]:
            rows = comparison.bores == bore
            measured = comparison.times[rows], comparison.measured[rows]
            panels.append(Hydrograph(names[bore], (model_times, series[:, bore]), measured))
        page.figure(
            hydrograph_row(panels, time_axis_label(job, model), labelled("Value", unit)), ""
        )
    page.save(job)


def _add_statistics(page: Page, comparison: BoreComparison, unit: Unit | None) -> None:
    compared = ~np.isnan(comparison.residuals)
    page.heading("Residuals")
    page.text("A residual is the measurement less the simulated value.")
    facts = [("Measurements compared", f"{compared.sum():,} of {len(compared):,}")]
    for name, value in residual_statistics(comparison).items():
        own_unit = None if name in _RATIOS else unit
        facts.append((STATISTIC_LABELS[name], with_unit(format_number(value), own_unit)))
    page.facts(facts)
    page.figure(
        scatter_plot(comparison.measured[compared], comparison.simulated[compared], unit),
        "Points on the line fit exactly.",
    )


def _add_worst_bores(
    page: Page, names: Sequence[str], fit: BoreFit, bores: np.ndarray, unit: Unit | None
) -> None:
    page.heading("Bores that fit worst", 3)
    rows = (
        (
            names[bore],
            f"{fit.counts[bore]}",
            format_number(fit.means[bore], 3),
            format_number(fit.rmse[bore], 3),
        )
        for bore in bores
        if fit.counts[bore]
    )
    figures = (labelled(STATISTIC_LABELS[name], unit) for name in ("MEAN_RESIDUAL", "RMSE"))
    page.table(("Name", "Measurements", *figures), rows)
