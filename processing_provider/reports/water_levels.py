"""The report on a water-level map: its trend, transmissivities, variogram and leave-one-out check."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.tables.events import event_name
from ...core.waterlevels import physics
from ...core.waterlevels.drift import DriftTerm
from ...core.waterlevels.moving_neighbourhood import MovingSurface
from ...core.waterlevels.physics import Coefficient, FittedValue
from ...core.waterlevels.surface import Surface
from ...core.waterlevels.validation import leave_one_out
from ..job import Job
from . import surface_parts
from .page import Page, format_number
from .surface_parts import ReportSubject


def write_water_level_report(job: Job, subject: ReportSubject, surface: Surface) -> None:
    page = Page(f"Map of {subject.variable} by kriging with drift")
    page.text(
        "The map is a drift, whose shape follows from groundwater hydraulics and whose size is fitted "
        "to the measurements, plus the residuals interpolated by kriging. Each ± is one standard "
        "error, with the variogram taken as known."
    )
    surface_parts.add_data(page, subject, surface.design)
    options = surface.options if isinstance(surface, MovingSurface) else None
    is_simple_kriging = options is not None and options.known_mean is not None
    if not is_simple_kriging:
        if options is not None:
            page.text(
                "The coefficients below are those of one fit to all the points. The map's own "
                "follow its search."
            )
        _add_trend(page, surface)
        _add_terms(page, subject, surface)
    surface_parts.add_surface_variogram(page, job, surface)
    surface_parts.add_leave_one_out(page, leave_one_out(surface, job.monitor))
    page.save(job)


def _with_error(fitted: FittedValue | None, digits: int = 4) -> str:
    return (
        ""
        if fitted is None
        else f"{format_number(fitted.value, digits)} ± {format_number(fitted.standard_error, 2)}"
    )


def _add_trend(page: Page, surface: Surface) -> None:
    trends = physics.trends(surface)
    page.heading("Regional trend")
    if trends[0].gradient is not None:
        page.text(
            "The slope of the trend alone, without the other terms, at the centre of the data. Flow "
            "is downhill, and its direction is in degrees clockwise from grid north."
        )
        page.table(
            ("Event", "Gradient", "Direction of flow (°)"),
            (
                (event_name(trend.event), _with_error(trend.gradient), _with_error(trend.direction))
                for trend in trends
            ),
        )
    origin = ", ".join(f"{coordinate:.10g}" for coordinate in surface.design.centre)
    page.text(f"The coefficients, with coordinates measured from ({origin}):")
    rows = []
    for trend in trends:
        cells = [
            _with_error(coefficient, digits=7 if name == "constant" else 4)
            for name, coefficient in trend.coefficients.items()
        ]
        rows.append((event_name(trend.event), *cells))
    page.table(("Event", *trends[0].coefficients), rows)


def _add_terms(page: Page, subject: ReportSubject, surface: Surface) -> None:
    coefficients = physics.coefficients(surface)
    unit = subject.length_unit or "length"
    if coefficients:
        page.heading("Wells, lines, ponds and other drift")
    if any(coefficient.term.kind.hydraulic for coefficient in coefficients):
        page.text(
            f"Transmissivity is one over the coefficient, in {unit}² per time unit of the rates, provided "
            f"that heads and rates also use {unit}. It is that of a uniform aquifer in steady flow that "
            "would show the same effect, and is no substitute for an aquifer test."
        )
    several_events = len(surface.design.rounds) > 1
    if coefficients and several_events:
        page.text(
            "Events are taken as independent. A well that fits badly in one event usually does so in "
            "all, so a figure for all events together is less sure than its standard error says."
        )
    for term in surface.design.drift.terms:
        of_term = [coefficient for coefficient in coefficients if coefficient.term is term]
        if of_term:
            page.heading(term.name[0].upper() + term.name[1:], 3)
            has_rates = term.kind in subject.kinds_with_rates
            gives_transmissivity = has_rates and not surface.design.measurements.log
            _add_term_table(page, term, of_term, gives_transmissivity, several_events)


def _add_term_table(
    page: Page,
    term: DriftTerm,
    coefficients: Sequence[Coefficient],
    gives_transmissivity: bool,
    several_events: bool,
) -> None:
    no_event_label = "All, shared" if several_events else ""
    estimates = [
        (event_name(coefficient.event) or no_event_label, coefficient.estimate)
        for coefficient in coefficients
    ]
    if len(coefficients) > 1:
        estimates.append(("Weighted mean", physics.weighted_mean(coefficients, term)))
    rows = []
    for label, estimate in estimates:
        transmissivity = _transmissivity_cells(estimate) if gives_transmissivity else ("", "")
        rows.append((label, _with_error(estimate), *transmissivity))
    page.table(("Event", "Coefficient", "Transmissivity", "95 % interval"), rows)


def _transmissivity_cells(coefficient: FittedValue) -> tuple[str, str]:
    """The transmissivity and its 95 % interval, whose ends are one over the coefficient's."""
    if coefficient.value <= 0:
        return "none: unphysical sign", ""
    low, high = coefficient.interval
    upper = f"to {format_number(1 / low, 3)}" if low > 0 else "or more"
    return _with_error(coefficient.inverse), f"{format_number(1 / high, 3)} {upper}"
