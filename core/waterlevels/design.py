"""Measurements sorted into events, with the drift's columns centred, scaled and checked."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError, counted, listing
from ..geostats.points import Points, merge_coincident, usable_rows
from ..geostats.variograms.regression import Sample
from ..runtime.running import Monitor, checkpoint
from ..tables.events import Event, event_name, in_order, on_event
from .drift import Drift, Term, monomial_name, monomial_values
from .elements import Element

# The share of a column that the columns before it cannot imitate.
_UNDETERMINED, _WEAK = 1e-5, 2e-3


@dataclass(frozen=True, eq=False)
class Measurements:
    """The zones of `points` are their events. `errors` are standard deviations; NaN means 0."""

    points: Points
    errors: np.ndarray | None = None
    log: bool = False

    def __post_init__(self) -> None:
        if self.errors is not None and (negative := np.flatnonzero(self.errors < 0)).size:
            raise InputError(
                f"The measurement error is negative at {self.points._listed(negative)}. "
                "Give a standard deviation, or leave it empty."
            )


class Column(NamedTuple):
    """A term in one event. The design holds (element - offset) / scale."""

    term: Term
    element: Element | None
    offset: float
    scale: float


class Round(NamedTuple):
    """One event's data. Row `members[k]` of the points went into place `groups[k]` of `sample`."""

    event: Event
    members: np.ndarray
    groups: np.ndarray
    columns: list[Column]  # those after the polynomial's
    sample: Sample


class Design:
    def __init__(self, measurements: Measurements, drift: Drift, monitor: Monitor) -> None:
        self.measurements, self.drift = measurements, drift
        points = measurements.points
        usable = np.flatnonzero(usable_rows(points, monitor, "event"))
        self.centre = points.coordinates[usable].mean(axis=0)
        halves = np.ptp(points.coordinates[usable], axis=0) / 2
        halves[:2] = halves[
            :2
        ].max()  # Depths are small beside distances, and have their own scale.
        self.lengths = np.where(halves > 0, halves, 1.0)
        self.trend_size = len(drift.monomials)
        members: dict[Event, list[int]] = {}
        for row in usable.tolist():
            members.setdefault(None if points.zones is None else points.zones[row], []).append(row)
        events = in_order(members) or [None]
        terms = _active_terms(drift, events, monitor)
        self.shared = [t for t in terms if drift.shared and len(events) > 1 and t.kind.hydraulic]
        unshared = [term for term in terms if not any(term is each for each in self.shared)]
        rounds = [
            self._round(event, np.array(members[event]), unshared, monitor) for event in events
        ]
        self.rounds = self._scaled(rounds)
        self._check_determined(monitor)

    @property
    def samples(self) -> list[Sample]:
        return [each.sample for each in self.rounds]

    @property
    def event_names(self) -> list[str]:
        """Empty if there are no events."""
        return [event_name(each.event) for each in self.rounds if each.event is not None]

    def rows(
        self, index: int, places: np.ndarray, known: dict[int, np.ndarray] | None = None
    ) -> np.ndarray:
        """Event `index`'s columns at any places, as rows. `known` keeps what events can share."""
        known = {} if known is None else known
        rows = self._trend(places)
        for _, element, offset, scale in self.rounds[index].columns:
            if id(element) not in known:
                known[id(element)] = np.zeros(len(places)) if element is None else element(places)
            rows.append((known[id(element)] - offset) / scale)
        return np.array(rows)

    def _trend(self, places: np.ndarray) -> list[np.ndarray]:
        offsets = (places - self.centre) / self.lengths
        return [monomial_values(monomial, offsets) for monomial in self.drift.monomials]

    def _round(
        self, event: Event, members: np.ndarray, unshared: list[Term], monitor: Monitor
    ) -> Round:
        checkpoint(monitor)
        points = self.measurements.points
        errors = self.measurements.errors
        log = self.measurements.log
        groups, places, values = merge_coincident(points, members, log, on_event(event), monitor)
        variances = (
            np.zeros(len(members)) if errors is None else np.nan_to_num(errors[members]) ** 2
        )
        variances = np.bincount(groups, variances) / np.bincount(groups) ** 2
        own = [term for term in unshared if term.element(event) is not None]
        if len(places) < self.trend_size + len(own):
            sharing = (
                " or share the coefficients across events," if event is not None and own else ""
            )
            raise InputError(
                f"The data hold {counted(len(places), 'distinct point')}{on_event(event)}, but the drift has "
                f"{self.trend_size + len(own)} terms: {listing(self._names(own))}. "
                f"Add points,{sharing} or use less drift."
            )
        rows, columns = self._trend(places), []
        for term in (*own, *self.shared):
            element = term.element(event)
            raw = np.zeros(len(places)) if element is None else (term.at_data or element)(places)
            if np.isnan(raw).any():
                raise InputError(
                    f"The drift {term.name} has no value at "
                    f"{points._listed(members[np.isnan(raw[groups])])}. Extend it, or leave those "
                    "points out."
                )
            columns.append(Column(term, element, float(raw.mean()), 1.0))
            rows.append(raw - raw.mean())
        sample = Sample(
            places, values, variances, np.column_stack(rows), self.trend_size + len(own)
        )
        return Round(event, members, groups, columns, sample)

    def _scaled(self, rounds: list[Round]) -> list[Round]:
        """Columns of unit spread. A shared one has the same scale in every event."""
        pooled = np.concatenate([each.sample.design[:, each.sample.own :] for each in rounds])
        shared = np.sqrt(np.square(pooled).mean(axis=0))
        for each in rounds:
            design, first = each.sample.design, self.trend_size
            spreads = [*design[:, first : each.sample.own].std(axis=0), *shared]
            for position, (column, spread) in enumerate(zip(each.columns, spreads)):
                # A column that is constant but for rounding must not be blown up to look like one.
                scale = float(spread) if spread > 1e-11 * abs(column.offset) else np.inf
                each.columns[position] = column._replace(scale=scale)
                design[:, first + position] /= scale
        return rounds

    def _check_determined(self, monitor: Monitor) -> None:
        remainders = []
        for each in self.rounds:
            design, own = each.sample.design, each.sample.own
            names = self._names([column.term for column in each.columns[: own - self.trend_size]])
            _check_columns(design[:, :own], names, on_event(each.event), monitor)
            basis = np.linalg.qr(design[:, :own])[0]
            remainders.append(design[:, own:] - basis @ (basis.T @ design[:, own:]))
        count = sum(len(sample.values) for sample in self.samples)
        needed = sum(sample.own for sample in self.samples) + len(self.shared)
        if count < needed:
            raise InputError(
                f"There are {count} measurements, but the drift of all events has {needed} terms. "
                "Add points, or use less drift."
            )
        if self.shared:
            _check_columns(
                np.concatenate(remainders), [f"the {t.name}" for t in self.shared], "", monitor
            )

    def _names(self, terms: Sequence[Term]) -> list[str]:
        trend = [f"the trend in {monomial_name(each)}" for each in self.drift.monomials[1:]]
        return ["the level", *trend, *(f"the {term.name}" for term in terms)]


def _check_columns(design: np.ndarray, names: list[str], where: str, monitor: Monitor) -> None:
    distinct = np.abs(np.diagonal(np.linalg.qr(design)[1])) / np.sqrt(len(design))
    for name, share in zip(names, distinct):
        if share < _UNDETERMINED:
            cause = (
                "lie on a line or a simple curve"
                if "trend in" in name
                else "cannot tell it from the other terms"
            )
            raise InputError(
                f"The data cannot determine {name}{where}: the points {cause}. Add points "
                "elsewhere, or leave that term out."
            )
        if share < _WEAK:
            monitor.warn(
                f"The data barely determine {name}{where}, so the map is unreliable away from the "
                "points. Add points elsewhere, or leave that term out."
            )


def _active_terms(drift: Drift, events: Sequence[Event], monitor: Monitor) -> list[Term]:
    """The terms that act in some event. Every absence is refused or reported."""
    for kind in dict.fromkeys(term.kind for term in drift.terms):
        dated = [
            t.elements for t in drift.terms if t.kind == kind and isinstance(t.elements, Mapping)
        ]
        recorded = in_order(event for elements in dated for event in elements)
        if dated and (missing := [event for event in events if event not in recorded]):
            raise InputError(
                f"There are measurements but no record of the {kind.value} for "
                f"{listing(map(event_name, missing))}. They have records for "
                f"{listing(map(event_name, recorded))}. Add rows, with 0 where nothing flowed."
            )
    return list(_with_notes(drift.terms, events, monitor))


def _with_notes(terms: Sequence[Term], events: Sequence[Event], monitor: Monitor) -> Iterator[Term]:
    for term in terms:
        idle = [event for event in events if term.element(event) is None]
        if len(idle) == len(events):
            monitor.warn(f"The term for the {term.name} is dropped: all of its rates are zero.")
            continue
        if idle:
            when = listing(map(event_name, idle))
            monitor.note(f"The term for the {term.name} is dropped for {when}: its rates are zero.")
        yield term
