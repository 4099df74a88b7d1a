"""The report on model results at bores."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.modflow.residuals import Comparison, fit_by_bore, statistics
from ...core.runtime.running import checkpoint, spans
from ..job import Job
from ..parameters.modflow.model import Model
from .budgets import time_axis
from .model_plots import hydrographs, scatter_plot
from .page import Page, number

FIGURES = {
    "MEAN_RESIDUAL": "Mean residual",
    "MEAN_ABSOLUTE_RESIDUAL": "Mean absolute residual",
    "RMSE": "Root-mean-square residual",
    "SCALED_RMSE": "That over the range of the measurements",
    "CORRELATION": "Correlation",
}
_MOST_HYDROGRAPHS = 30


def write_report(
    job: Job,
    model: Model,
    title: str,
    names: Sequence[str],
    times: np.ndarray,
    series: np.ndarray,
    readings: Comparison,
) -> None:
    """`series` has a row for each of the model's `times`, and a column for each bore."""
    page, known = Page(title), ~np.isnan(readings.residuals)
    page.facts(
        [
            ("Grid", model.grid.name),
            ("Bores", f"{len(names):,}"),
            ("Model times", f"{len(times):,}"),
        ]
    )
    counts, means, misfits = fit_by_bore(readings, len(names))
    order = np.argsort(-misfits, kind="stable")
    if known.any():
        page.heading("Residuals")
        page.text("A residual is the measurement less the simulated value.")
        figures = ((FIGURES[name], number(value)) for name, value in statistics(readings).items())
        page.facts([("Measurements compared", f"{known.sum():,} of {len(known):,}"), *figures])
        page.figure(
            scatter_plot(readings.measured[known], readings.simulated[known]),
            "Points on the line fit exactly.",
        )
        page.heading("Bores that fit worst", 3)
        rows = (
            (names[n], f"{counts[n]}", number(means[n], 3), number(misfits[n], 3))
            for n in order[:10]
            if counts[n]
        )
        page.table(("Name", "Measurements", "Mean residual", "Root-mean-square residual"), rows)
    page.heading("Hydrographs")
    shown = order[:_MOST_HYDROGRAPHS]
    page.text(
        f"{len(shown)} of {len(names)} bores{', the worst first' if known.any() else ''}. "
        "Lines are simulated, and circles measured."
    )
    for span in spans(len(shown), 3):
        checkpoint(job.monitor)
        own = [(n, readings.bores == n) for n in shown[span]]
        panels = [
            (names[n], (times, series[:, n]), (readings.times[rows], readings.measured[rows]))
            for n, rows in own
        ]
        page.figure(hydrographs(panels, time_axis(job, model)), "")
    page.save(job)
