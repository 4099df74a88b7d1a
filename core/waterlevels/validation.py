"""How well a fitted surface predicts measurements that it has not seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, counted, listing
from ..geostats.points import Points, usable_rows
from ..runtime.running import Monitor, checkpoint, spans
from ..tables.events import Event, event_name, in_order
from .design import Measurements
from .surface import Surface


@dataclass(frozen=True, eq=False)
class Validation:
    """A row for each point, in transformed units, with NaN where there is no estimate.

    Points that were averaged all show the average, and only the first is `counted`.
    """

    points: Points
    measured: np.ndarray
    estimates: np.ndarray
    variances: np.ndarray
    counted: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        return self.estimates - self.measured

    @property
    def standardised(self) -> np.ndarray:
        return self.errors / np.sqrt(np.where(self.variances > 0, self.variances, np.nan))

    @property
    def rows(self) -> np.ndarray:
        return np.flatnonzero(self.counted & ~np.isnan(self.errors))

    def event(self, row: int) -> Event:
        return None if self.points.zones is None else self.points.zones[row]

    def statistics(self) -> dict[str, float | None]:
        """None where a figure is not defined."""
        rows = self.rows
        errors, scores = self.errors[rows], self.standardised[rows]
        first, second = (
            each[rows] - _mean(each[rows]) if len(rows) else each[rows]
            for each in (self.measured, self.estimates)
        )
        spread = float(np.sqrt((first @ first) * (second @ second)))
        return {
            "MEAN_ERROR": _mean(errors),
            "MSE": _mean(errors**2),
            "NORMALISED_MSE": _mean(scores[~np.isnan(scores)] ** 2),
            "CORRELATION": float(first @ second) / spread if spread else None,
        }

    def require_any(self) -> None:
        if not len(self.rows):
            raise InputError(
                "No point can be checked: too few are left for this drift and search. "
                "Use less drift, or widen the search."
            )

    def worst(self, count: int) -> np.ndarray:
        """The rows with the largest standardised errors, or errors where those are undefined.

        A name comes once only, so that one bad well does not fill the list with its events.
        """
        rows = self.rows
        order = np.lexsort(
            (-np.abs(self.errors[rows]), -np.nan_to_num(np.abs(self.standardised[rows])))
        )
        firsts = {self.points._name(row): row for row in rows[order[::-1]].tolist()}
        return rows[order][np.isin(rows[order], list(firsts.values()))][:count]


def leave_one_out(surface: Surface, monitor: Monitor) -> Validation:
    points = surface.design.measurements.points
    result = _empty(points)
    for index, each in enumerate(surface.design.rounds):
        checkpoint(monitor, index / len(surface.design.rounds))
        estimates, variances = surface.leave_one_out(index)
        result.measured[each.members] = each.sample.values[each.groups]
        result.estimates[each.members] = estimates[each.groups]
        result.variances[each.members] = variances[each.groups]
        result.counted[each.members[np.unique(each.groups, return_index=True)[1]]] = True
    _report_missed(result, "the drift or the search cannot do without them", monitor)
    return result


def validate(surface: Surface, others: Measurements, monitor: Monitor) -> Validation:
    """Against measurements that took no part in the fit."""
    points, result = others.points, _empty(others.points)
    usable = np.flatnonzero(usable_rows(points, monitor, "event"))
    index_of = {each.event: index for index, each in enumerate(surface.design.rounds)}
    if unknown := in_order(e for e in map(result.event, usable) if e not in index_of):
        raise InputError(
            f"The validation points have events that the fitted points lack: "
            f"{listing(map(event_name, unknown))}. Filter them out."
        )
    result.measured[usable] = points._transformed(usable, others.log)
    result.counted[usable] = True
    indices = np.array([index_of[result.event(row)] for row in usable])
    for index in np.unique(indices).tolist():
        members = usable[indices == index]
        for span in spans(len(members), surface.block_size):
            checkpoint(monitor, index / len(index_of))
            rows = members[span]
            prediction = surface.predict(index, points.coordinates[rows], variance=True)
            result.estimates[rows], result.variances[rows] = prediction.values, prediction.variances
    if others.errors is not None:
        result.variances[:] += np.nan_to_num(others.errors) ** 2
    _report_missed(
        result, "the search finds too few points, or a drift raster has no value", monitor
    )
    return result


def _empty(points: Points) -> Validation:
    measured, estimates, variances = np.full((3, len(points)), np.nan)
    return Validation(points, measured, estimates, variances, np.zeros(len(points), bool))


def _report_missed(result: Validation, cause: str, monitor: Monitor) -> None:
    if (missed := np.flatnonzero(result.counted & np.isnan(result.estimates))).size:
        monitor.warn(
            f"{counted(len(missed), 'point')} could not be checked, because {cause}: "
            f"{result.points._listed(missed)}."
        )


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None
