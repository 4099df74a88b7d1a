"""The drift's coefficients in physical terms, free of all internal scaling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..runtime.running import Monitor
from ..tables.events import Event, event_name
from .drift import Kind, Term, monomial_name, monomial_values
from .surface import Surface


class Figure(NamedTuple):
    value: float
    error: float  # its standard error

    @property
    def inverse(self) -> Figure:
        """To first order."""
        return (
            Figure(1 / self.value, self.error / self.value**2)
            if self.value
            else Figure(math.inf, math.inf)
        )

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % confidence interval, with the variogram taken as known."""
        return self.value - 1.96 * self.error, self.value + 1.96 * self.error


class Coefficient(NamedTuple):
    """`event` is None for a coefficient that all events share."""

    term: Term
    event: Event
    figure: Figure


class Trend(NamedTuple):
    """An event's polynomial, in x and y from the centre of the data, and its slope there."""

    event: Event
    coefficients: dict[str, Figure]
    gradient: Figure | None
    direction: Figure | None  # of flow, downhill, in degrees clockwise from north


def coefficients(surface: Surface) -> list[Coefficient]:
    """Term by term, in the order of the drift, and event by event."""
    design, found = surface.design, []
    for term in design.drift.terms:
        shared = any(term is each for each in design.shared)
        for index, each in enumerate(design.rounds[:1] if shared else design.rounds):
            for position, column in enumerate(each.columns, design.trend_size):
                if column.term is term:
                    figure = _figure(surface, index, position, column.scale)
                    found.append(Coefficient(term, None if shared else each.event, figure))
    return found


def trends(surface: Surface) -> list[Trend]:
    design, found = surface.design, []
    for index, each in enumerate(design.rounds):
        figures = {
            monomial_name(monomial): _figure(
                surface, index, position, float(monomial_values(monomial, design.lengths))
            )
            for position, monomial in enumerate(design.drift.monomials[1:], 1)
        }
        # Undo the centring of the other columns, so that the terms add up to the drift as written.
        unit = np.r_[
            1, np.zeros(design.trend_size - 1), [-c.offset / c.scale for c in each.columns]
        ]
        covariance = surface.regression.covariances[index]
        error = _root(unit @ covariance @ unit) if surface.variogram._bounded() else math.nan
        level = Figure(float(unit @ surface.coefficients[index]), error)
        gradient = direction = None
        if design.drift.monomials[1:3] == ("x", "y"):
            east, north = figures["x"].value, figures["y"].value
            angle = math.atan2(-east, -north)
            slope = math.hypot(east, north)
            along, across = np.array(
                [[math.sin(angle), math.cos(angle)], [math.cos(angle), -math.sin(angle)]]
            )
            plane = covariance[1:3, 1:3] / design.lengths[0] ** 2
            gradient = Figure(slope, _root(along @ plane @ along))
            direction = Figure(
                math.degrees(angle) % 360,
                math.degrees(math.atan2(_root(across @ plane @ across), slope)),
            )
        found.append(Trend(each.event, {"constant": level, **figures}, gradient, direction))
    return found


def pooled(found: Sequence[Coefficient], term: Term) -> Figure:
    """A term's coefficient over all events, each weighted by its precision."""
    values, errors = np.array([each.figure for each in found if each.term is term]).T
    weights = np.square(errors.min() / errors) if (errors > 0).all() else np.ones(len(errors))
    return Figure(
        float(weights @ values / weights.sum()), float(errors.min() / np.sqrt(weights.sum()))
    )


def transmissivity(surface: Surface) -> Figure | None:
    """That of the first well group that pumps. Logarithms of heads have none."""
    found = coefficients(surface)
    wells = [each.term for each in found if each.term.kind == Kind.WELLS]
    return (
        pooled(found, wells[0]).inverse if wells and not surface.design.measurements.log else None
    )


def warn_of_signs(surface: Surface, monitor: Monitor) -> None:
    found = coefficients(surface)
    for term in surface.design.drift.terms:
        own = [each for each in found if each.term is term and term.kind.hydraulic]
        wrong = [each.event for each in own if each.figure.value <= 0]
        vague = [each.event for each in own if each.figure.interval[0] <= 0 < each.figure.value]
        positive = "infiltration" if term.kind == Kind.PONDS else "extraction"
        if wrong:
            monitor.warn(
                f"The coefficient of the {term.name} has an unphysical sign{_when(wrong)}: it means "
                f"a negative transmissivity, and turns cones into mounds. Check that {positive} is "
                "positive, and that there are measurements nearby."
            )
        if vague:
            monitor.warn(
                f"The coefficient of the {term.name} cannot be told from zero{_when(vague)}, so the "
                "measurements do not establish that effect or its transmissivity."
            )


def _when(events: Sequence[Event]) -> str:
    return "" if events[0] is None else f" for {listing(map(event_name, events))}"


def _figure(surface: Surface, index: int, position: int, scale: float) -> Figure:
    variance = surface.regression.covariances[index][position, position]
    return Figure(float(surface.coefficients[index][position] / scale), _root(variance) / scale)


def _root(variance: float) -> float:
    return math.sqrt(variance) if variance >= 0 else math.nan  # An invalid model can give less.
