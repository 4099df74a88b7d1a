"""The sections that the reports on a fitted surface share."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsUnitTypes

from ...core.errors import counted
from ...core.formats.events import event_name
from ...core.geostats.variogram import Variogram
from ...core.geostats.variography import Experimental, Lags, experimental_variogram
from ...core.waterlevels.design import Design
from ...core.waterlevels.surface import Surface
from ...core.waterlevels.validation import Validation
from ..adapters.tables import layer_name
from ..job import Job
from ..parameters.surface import Survey
from ..parameters.variogram import describe
from . import plots
from .page import Page, number

_WORST = 10


def length_unit(survey: Survey) -> str:
    crs = survey.data.projection.crs
    return QgsUnitTypes.toAbbreviatedString(crs.mapUnits()) if crs.isValid() else ""


def add_data(page: Page, job: Job, survey: Survey) -> None:
    design, crs = survey.design, survey.data.projection.crs
    events = [event_name(each.event) for each in design.rounds if each.event is not None]
    count = sum(len(sample.values) for sample in design.samples)
    used = [
        term
        for term in design.drift.terms
        if any(c.term is term for r in design.rounds for c in r.columns)
    ]
    trend = ("a constant level", "a linear trend", "a quadratic trend")[design.drift.polynomial]
    field = f"{'log10 of ' if design.measurements.log else ''}'{job.text('VALUE_FIELD')}'"
    facts = [
        ("Measurements", f"{count:,} of {field}, from {survey.data.table.name}"),
        (
            "Events",
            f"{len(events)}, from {events[0]} to {events[-1]}"
            if len(events) > 1
            else "".join(events),
        ),
        (
            "Coordinates",
            f"{crs.description()} {crs.authid()}, in {length_unit(survey)}"
            if crs.isValid()
            else "no CRS",
        ),
        ("Drift", "; ".join([trend, *(term.name for term in used)])),
        *(
            (name.capitalize(), layer_name(job, name))
            for name in ("WELLS", "LINES", "PONDS", "RIVER")
            if job.given(name)
        ),
        (
            "Measurement errors",
            job.text("ERROR_FIELD") and f"standard deviations from '{job.text('ERROR_FIELD')}'",
        ),
    ]
    page.heading("Data")
    page.facts(fact for fact in facts if fact[1])


def residual_variogram(
    job: Job, design: Design, residuals: Sequence[np.ndarray], lags: Lags
) -> Experimental:
    pairs = [(sample.places, each) for sample, each in zip(design.samples, residuals)]
    return experimental_variogram(pairs, lags, job.monitor)


def add_surface_variogram(page: Page, job: Job, surface: Surface) -> None:
    search = surface.search
    limits = [f"the nearest {search.max_points} points"] if search.max_points else ["all points"]
    limits += [f"within {number(search.radius)}"] if search.radius else []
    experimental = residual_variogram(job, surface.design, surface.residuals, Lags())
    add_variogram(
        page,
        surface.variogram,
        experimental,
        ("Origin", surface.origin.value),
        ("Search", " ".join(limits)),
    )


def add_variogram(
    page: Page, variogram: Variogram, experimental: Experimental, *facts: tuple[str, str]
) -> None:
    page.heading("Variogram")
    page.facts([("Model", describe(variogram)), *facts])
    page.figure(
        plots.variogram_plot(experimental, variogram),
        "Half the mean squared difference between the residuals of the drift, by the distance between "
        "them. Larger dots have more pairs. Short lags matter most for the map; at long lags the dots "
        "wander, even under a sound model. The range is the practical one, and the sill leaves out "
        "the nugget.",
    )


def add_validation(page: Page, validation: Validation, heading: str, method: str) -> None:
    page.heading(heading)
    page.text(f"{method} An error is the estimate less the measurement.")
    if not len(validation.rows):
        page.text("No point could be checked: there are too few for this drift and search.")
        return
    figures, scores = validation.statistics(), np.abs(validation.standardised[validation.rows])
    verdict = _verdict(figures["NORMALISED_MSE"], len(scores))
    page.facts(
        [
            ("Points checked", f"{len(scores):,}"),
            ("Mean error", f"{number(figures['MEAN_ERROR'], 3)} (near 0 if there is no bias)"),
            ("Root-mean-square error", number(math.sqrt(figures["MSE"] or 0), 3)),
            ("Mean squared error", number(figures["MSE"], 3)),
            (
                "Normalised mean squared error",
                f"{number(figures['NORMALISED_MSE'], 3)} ({verdict})",
            ),
            (
                "Beyond two standard deviations",
                f"{counted(int((scores > 2).sum()), 'point')} (about {0.0455 * len(scores):.0f} expected)",
            ),
            ("Correlation", number(figures["CORRELATION"])),
        ]
    )
    page.figure(
        plots.validation_plot(validation),
        "A standardised error is the error over its predicted standard deviation. If the model is "
        "sound, these follow the curve and show no pattern on the map.",
    )
    page.heading("Points that fit worst", 3)
    page.table(
        ("Name", "Event", "Measured", "Estimated", "Error", "Standardised error"),
        (
            (
                validation.points._name(row),
                event_name(validation.event(row)),
                *(number(values[row], 7) for values in (validation.measured, validation.estimates)),
                number(validation.errors[row], 3),
                number(validation.standardised[row], 2),
            )
            for row in validation.worst(_WORST).tolist()
        ),
    )


def _verdict(normalised: float | None, count: int) -> str:
    """The mean of n squared standard scores has a standard deviation of about sqrt(2 / n)."""
    allowance = 1 + max(3 * math.sqrt(2 / count), 0.3)
    if normalised is not None and normalised > allowance:
        return "well above 1: the variance understates the errors"
    if normalised is not None and normalised < 1 / allowance:
        return "well below 1: the variance overstates the errors"
    return "near 1 if the variance describes the errors"


def add_leave_one_out(page: Page, validation: Validation) -> None:
    method = "Each measurement was left out in turn and estimated from the others."
    method += " The drift was fitted anew each time, and the variogram kept."
    add_validation(page, validation, "Leave-one-out check", method)
