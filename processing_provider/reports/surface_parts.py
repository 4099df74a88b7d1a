"""The sections that the reports on a fitted surface share."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsUnitTypes

from ...core.errors import counted
from ...core.geostats.variograms.variogram import Variogram
from ...core.geostats.variograms.variography import Experimental, Lags, experimental_variogram
from ...core.tables.events import event_name
from ...core.waterlevels.design import Design
from ...core.waterlevels.drift import Kind, monomial_name
from ...core.waterlevels.moving import MovingSurface, Variant
from ...core.waterlevels.surface import Surface
from ...core.waterlevels.validation import Validation
from ..adapters.projection import Crs
from ..adapters.reading.tables import layer_name
from ..job import Job
from ..parameters.variograms.variogram import describe
from ..parameters.water_levels.surface import Survey
from . import plots
from .page import Page, number

_WORST = 10
_RATE_FIELDS = {
    Kind.WELLS: "RATE_FIELD",
    Kind.LINES: "STRENGTH_FIELD",
    Kind.PONDS: "INFILTRATION_FIELD",
}


class Subject(NamedTuple):
    """What a report is about. `rated` are the kinds of drift whose rates are real ones."""

    variable: str
    source: str
    crs: Crs
    facts: Sequence[tuple[str, str]]
    rated: Collection[Kind]

    @property
    def length_unit(self) -> str:
        return QgsUnitTypes.toAbbreviatedString(self.crs.mapUnits()) if self.crs.isValid() else ""


def subject_of(job: Job, survey: Survey) -> Subject:
    layers = ("WELLS", "LINES", "PONDS", "RIVER")
    facts = [(name.capitalize(), layer_name(job, name)) for name in layers if job.given(name)]
    if job.given("ERROR_FIELD"):
        facts.append(
            ("Measurement errors", f"standard deviations from '{job.text('ERROR_FIELD')}'")
        )
    rated = [kind for kind, parameter in _RATE_FIELDS.items() if job.given(parameter)]
    return Subject(
        job.text("VALUE_FIELD"), survey.data.name, survey.data.projection.crs, facts, rated
    )


def add_data(page: Page, subject: Subject, design: Design) -> None:
    crs = subject.crs
    events = design.event_names
    count = sum(len(sample.values) for sample in design.samples)
    used = [
        term
        for term in design.drift.terms
        if any(c.term is term for r in design.rounds for c in r.columns)
    ]
    monomials = ", ".join(map(monomial_name, design.drift.monomials[1:]))
    trend = f"a trend in {monomials}" if monomials else "a constant level"
    field = f"{'log10 of ' if design.measurements.log else ''}'{subject.variable}'"
    facts = [
        ("Measurements", f"{count:,} of {field}, from {subject.source}"),
        (
            "Events",
            f"{len(events)}, from {events[0]} to {events[-1]}"
            if len(events) > 1
            else "".join(events),
        ),
        (
            "Coordinates",
            f"{crs.description()} {crs.authid()}, in {subject.length_unit}"
            if crs.isValid()
            else "no CRS",
        ),
        ("Drift", "; ".join([trend, *(term.name for term in used)])),
        *subject.facts,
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
    limits += [f"and {search.per_octant} at most in an octant"] if search.per_octant else []
    facts = [("Origin", surface.origin.value), ("Search", " ".join(limits))]
    if isinstance(surface, MovingSurface):
        facts.append(("Method", _method(surface.variant)))
    # The plot is of lags in plan, which say little about a model in space.
    flat = surface.dimensions == 2
    experimental = (
        residual_variogram(job, surface.design, surface.residuals, Lags()) if flat else None
    )
    add_variogram(page, surface.variogram, experimental, *facts)


def _method(variant: Variant) -> str:
    parts = [
        "The drift is fitted anew to each target's own points"
        if variant.mean is None
        else "Simple kriging about a known mean"
    ]
    if variant.block is not None and (count := len(variant.block.offsets)) > 1:
        parts.append(f"values are the means of blocks of {count} points")
    return "; ".join(parts + ["the trend alone is mapped"] * variant.trend_only)


def add_variogram(
    page: Page, variogram: Variogram, experimental: Experimental | None, *facts: tuple[str, str]
) -> None:
    page.heading("Variogram")
    page.facts([("Model", describe(variogram)), *facts])
    if experimental is None:
        return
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
    figures = validation.statistics()
    scores = np.abs(validation.standardised[validation.rows])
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
