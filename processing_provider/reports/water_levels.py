"""The report on a water-level map: the fit, as physics."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.tables.events import event_name
from ...core.waterlevels import physics
from ...core.waterlevels.drift import Term
from ...core.waterlevels.moving import MovingSurface
from ...core.waterlevels.physics import Coefficient, Figure
from ...core.waterlevels.surface import Surface
from ...core.waterlevels.validation import leave_one_out
from ..job import Job
from . import surface_parts
from .page import Page, number
from .surface_parts import Subject


def write_report(job: Job, subject: Subject, surface: Surface) -> None:
    page = Page(f"Map of {subject.variable} by kriging with drift")
    page.text(
        "The map is a drift, whose shape follows from groundwater hydraulics and whose size is fitted "
        "to the measurements, plus the residuals interpolated by kriging. Each ± is one standard "
        "error, with the variogram taken as known."
    )
    surface_parts.add_data(page, subject, surface.design)
    variant = surface.variant if isinstance(surface, MovingSurface) else None
    if variant is None or variant.mean is None:
        if variant is not None:
            page.text(
                "The coefficients below are those of one fit to all the points. The map's own "
                "follow its search."
            )
        _add_trend(page, surface)
        _add_terms(page, subject, surface)
    surface_parts.add_surface_variogram(page, job, surface)
    surface_parts.add_leave_one_out(page, leave_one_out(surface, job.monitor))
    page.save(job)


def _shown(figure: Figure | None, digits: int = 4) -> str:
    return "" if figure is None else f"{number(figure.value, digits)} ± {number(figure.error, 2)}"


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
            ((event_name(t.event), _shown(t.gradient), _shown(t.direction)) for t in trends),
        )
    origin = ", ".join(f"{each:.10g}" for each in surface.design.centre)
    page.text(f"The coefficients, with coordinates measured from ({origin}):")
    page.table(
        ("Event", *trends[0].coefficients),
        (
            (
                event_name(t.event),
                *(_shown(f, 7 if name == "constant" else 4) for name, f in t.coefficients.items()),
            )
            for t in trends
        ),
    )


def _add_terms(page: Page, subject: Subject, surface: Surface) -> None:
    found = physics.coefficients(surface)
    unit = subject.length_unit or "length"
    if found:
        page.heading("Wells, lines, ponds and other drift")
    if any(each.term.kind.hydraulic for each in found):
        page.text(
            f"Transmissivity is one over the coefficient, in {unit}² per time unit of the rates, provided "
            f"that heads and rates also use {unit}. It is that of a uniform aquifer in steady flow that "
            "would show the same effect, and is no substitute for an aquifer test."
        )
    if found and len(surface.design.rounds) > 1:
        page.text(
            "Events are taken as independent. A well that fits badly in one event usually does so in "
            "all, so a figure for all events together is less sure than its standard error says."
        )
    for term in surface.design.drift.terms:
        if own := [each for each in found if each.term is term]:
            page.heading(term.name[0].upper() + term.name[1:], 3)
            physical = term.kind in subject.rated and not surface.design.measurements.log
            _add_term(page, term, own, physical, len(surface.design.rounds) > 1)


def _add_term(
    page: Page, term: Term, own: Sequence[Coefficient], physical: bool, dated: bool
) -> None:
    rows = [
        (event_name(each.event) or ("All, shared" if dated else ""), each.figure) for each in own
    ]
    if len(own) > 1:
        rows.append(("Weighted mean", physics.pooled(own, term)))
    page.table(
        ("Event", "Coefficient", "Transmissivity", "95 % interval"),
        (
            (name, _shown(figure), *(_transmissivity(figure) if physical else ("", "")))
            for name, figure in rows
        ),
    )


def _transmissivity(coefficient: Figure) -> tuple[str, str]:
    if coefficient.value <= 0:
        return "none: unphysical sign", ""
    low, high = coefficient.interval
    upper = f"to {number(1 / low, 3)}" if low > 0 else "or more"
    return _shown(coefficient.inverse), f"{number(1 / high, 3)} {upper}"
