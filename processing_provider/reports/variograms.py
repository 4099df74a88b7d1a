"""The report on a fitted variogram."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.geostats.variograms.description import VariogramUnits, describe_variogram
from ...core.geostats.variograms.fitting import NothingToFitError, PartialVariogram, fit_variogram
from ...core.geostats.variograms.regression import Sample
from ...core.geostats.variograms.variogram import Variogram
from ...core.geostats.variograms.variography import ExperimentalVariogram
from ...core.runtime.running import MutedMonitor
from ...core.tables.events import event_name
from ...core.tables.units import labelled
from ..job import Job
from ..parameters.water_levels.subject import subject_of
from ..parameters.water_levels.survey import Survey
from . import plots, surface_parts
from .page import Page, format_number


def write_variogram_report(
    job: Job,
    survey: Survey,
    variogram: Variogram,
    unknowns: PartialVariogram,
    residuals: Sequence[np.ndarray],
    experimental: ExperimentalVariogram,
) -> None:
    units = survey.variogram_units
    page = Page(f"Variogram of {survey.data.title}")
    page.text(
        "The model is fitted to the data themselves by restricted maximum likelihood, not to the "
        "dots below, so it does not depend on the lag classes."
    )
    surface_parts.add_data(page, subject_of(job, survey), survey.design)
    surface_parts.add_variogram(page, variogram, experimental, units)
    curve = experimental.overall
    page.table(
        (labelled("Mean lag", units.lag), labelled("Semivariance", units.semivariance), "Pairs"),
        (
            (format_number(lag), format_number(value), f"{pairs:,}")
            for lag, value, pairs in zip(*curve)
        ),
    )
    page.heading("By direction")
    page.figure(
        plots.directions_plot(experimental, variogram, units),
        "Left: pairs within 22.5° of each bearing, with the model along it. Right: the variogram map, "
        "in which an elongated dark centre shows the direction of the longest range.",
    )
    if job.switch("PER_EVENT") and len(survey.design.rounds) > 1:
        names = [event_name(round_.event) for round_ in survey.design.rounds]
        page.heading("By event")
        page.figure(
            plots.curves_plot(dict(zip(names, experimental.by_sample)), units),
            "One line for each event.",
        )
        page.facts(
            zip(
                names,
                _describe_separate_fits(job, survey.design.samples, residuals, unknowns, units),
            )
        )
    page.save(job)


def _describe_separate_fits(
    job: Job,
    samples: Sequence[Sample],
    residuals: Sequence[np.ndarray],
    unknowns: PartialVariogram,
    units: VariogramUnits,
) -> Iterator[str]:
    """The description of a variogram that is fitted to each event alone.

    One event may not determine the shared terms, so it is fitted to the residuals without them.
    """
    for sample, event_residuals in zip(samples, residuals):
        alone = sample._replace(
            values=event_residuals, design=sample.design[:, : sample.own_column_count]
        )
        try:
            yield describe_variogram(
                fit_variogram([alone], unknowns, MutedMonitor(job.monitor)), units
            )
        except NothingToFitError:
            yield "too few points, or no variation"
