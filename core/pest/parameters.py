"""What PEST estimates: the values of pilot points and of structures, within their bounds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geostats.points import Points, Zoning
from .names import check_pest_names

DEFAULT_BOUND_FACTOR = 100  # between a starting value and each of its bounds


@dataclass(frozen=True)
class Parameter:
    """A value that PEST estimates, with its bounds.

    With `log`, PEST estimates the log10 of the value, but `value`, `lower` and `upper` are not logged.
    """

    name: str
    value: float
    lower: float
    upper: float
    group: str
    log: bool
    fixed: bool = False

    def __post_init__(self) -> None:
        if (
            not self.lower <= self.value <= self.upper
            or self.lower == self.upper
            or (self.log and self.lower <= 0)
        ):
            if_logged = ", above 0" if self.log else ""
            raise InputError(
                f"The parameter {self.name} starts at {self.value:g}, with bounds of {self.lower:g} and "
                f"{self.upper:g}. Give bounds on either side of it{if_logged}."
            )

    def transformed(self, value: float) -> float:
        """A value as PEST estimates it: its log10, or the value itself."""
        return float(np.log10(value)) if self.log else value

    @property
    def prior_deviation(self) -> float:
        """The prior standard deviation of the transformed value, where no variogram gives one.

        The bounds are taken to be four standard deviations apart.
        """
        return (self.transformed(self.upper) - self.transformed(self.lower)) / 4


class PilotPointSettings(NamedTuple):
    """What PEST needs to know of each pilot point, besides its place and starting value.

    A bound that is NaN becomes the default one, and a point whose group is empty joins its zone's.
    """

    names: Sequence[str]
    lower: np.ndarray
    upper: np.ndarray
    groups: Sequence[str]
    fixed: np.ndarray


def pilot_point_parameters(
    points: Points, settings: PilotPointSettings, log: bool
) -> list[Parameter]:
    """One parameter for each pilot point, which starts at the point's value."""
    points._complete_values(log)  # Refuses values that are missing, or have no logarithm.
    groups = [
        group.lower() or f"zone{zone}" for group, zone in zip(settings.groups, zone_numbers(points))
    ]
    check_pest_names(settings.names)
    check_pest_names(list(dict.fromkeys(groups)))
    default_lower, default_upper = _default_bounds(points.values)
    # A fixed point's value need not lie within the bounds of the others.
    lower = np.where(
        settings.fixed | np.isnan(settings.lower), default_lower, settings.lower
    ).tolist()
    upper = np.where(
        settings.fixed | np.isnan(settings.upper), default_upper, settings.upper
    ).tolist()
    rows = zip(
        settings.names, points.values.tolist(), lower, upper, groups, settings.fixed.tolist()
    )
    return [
        Parameter(name.lower(), value, low, high, group, log, fixed)
        for name, value, low, high, group, fixed in rows
    ]


def structure_parameters(names: Sequence[str], values: np.ndarray, log: bool) -> list[Parameter]:
    """One parameter for each structure, with the default bounds."""
    lower, upper = _default_bounds(values).tolist()
    return [
        Parameter(name.lower(), value, low, high, "structures", log)
        for name, value, low, high in zip(names, values.tolist(), lower, upper)
    ]


def zone_numbers(points: Points) -> list[int]:
    """Each point's zone as the whole number that PEST needs. Named zones count up as they appear."""
    if points.zones is None:
        return [1] * len(points)
    numbers = [zone for zone in points.zones if isinstance(zone, int)]
    if len(numbers) == len(points):
        return numbers
    return (Zoning.of(points.zones).codes + 1).tolist()


def _default_bounds(values: np.ndarray) -> np.ndarray:
    """A row of lower bounds and one of upper bounds, for values of either sign."""
    return np.sort([values / DEFAULT_BOUND_FACTOR, values * DEFAULT_BOUND_FACTOR], axis=0)
