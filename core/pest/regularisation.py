"""The prior information that holds PEST's estimates in check."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .parameters import Parameter

_NEIGHBOURS = 4
# As a share of a point's variance. It limits the weight of two points that almost coincide.
_LEAST_DIFFERENCE_VARIANCE = 1e-4


class PriorEquation(NamedTuple):
    """An equation that holds a parameter, or the difference of two, at its starting value."""

    first: Parameter
    second: Parameter | None
    weight: float

    @property
    def preferred_value(self) -> float:
        """The right-hand side: `first` less `second` at the start, in log10 where they are logged."""
        value = self.first.transformed(self.first.value)
        if self.second is None:
            return value
        return value - self.second.transformed(self.second.value)


class Regularisation(IntEnum):
    """The kinds of prior equation that pilot points get, in the order of the dialog's choices."""

    BOTH = 0
    PREFERRED_VALUE = 1
    PREFERRED_DIFFERENCE = 2
    NONE = 3


def prior_information(
    point_parameters: Sequence[Parameter],
    places: np.ndarray,
    zones: Sequence[Hashable] | None,
    covariance: np.ndarray,
    structure_parameters: Sequence[Parameter],
    regularisation: Regularisation,
) -> list[PriorEquation]:
    """The equations of Tikhonov regularisation, each weighted by one over its standard deviation.

    With C the prior `covariance` of the pilot points, the variance is C[a, a] for the preferred value
    of point a, and 2 (C[a, a] - C[a, b]) for its preferred difference from a neighbour b. Structures
    get preferred values only, and fixed points get no equation. For the approach, see Doherty
    (2003), Ground water model calibration using pilot points and regularization, Ground Water 41.
    """
    if regularisation == Regularisation.NONE:
        return []
    equations = [
        PriorEquation(parameter, None, 1 / parameter.prior_deviation)
        for parameter in structure_parameters
    ]
    adjustable = [n for n, parameter in enumerate(point_parameters) if not parameter.fixed]
    if regularisation != Regularisation.PREFERRED_DIFFERENCE:
        for n in adjustable:
            equations.append(PriorEquation(point_parameters[n], None, covariance[n, n] ** -0.5))
    if regularisation != Regularisation.PREFERRED_VALUE:
        for a, b in _neighbour_pairs(adjustable, places, zones):
            variance = 2 * (covariance[a, a] - covariance[a, b])
            variance = max(variance, _LEAST_DIFFERENCE_VARIANCE * covariance[a, a])
            equations.append(
                PriorEquation(point_parameters[a], point_parameters[b], variance**-0.5)
            )
    return equations


def _neighbour_pairs(
    points: Sequence[int], places: np.ndarray, zones: Sequence[Hashable] | None
) -> list[tuple[int, int]]:
    """The pairs that link each of these points to its nearest in the same zone, each pair once."""
    from scipy.spatial import cKDTree

    pairs: set[tuple[int, int]] = set()
    for zone in dict.fromkeys(zones or [None]):
        in_zone = np.array([n for n in points if zones is None or zones[n] == zone], int)
        if len(in_zone) < 2:
            continue
        # The search returns the point itself too. On a regular pattern several neighbours are equally
        # near, and rounding must not pick among them, so it looks for twice as many and keeps ties.
        search_count = min(2 * _NEIGHBOURS + 1, len(in_zone))
        distances, nearest = cKDTree(places[in_zone]).query(places[in_zone], search_count)
        radius = distances[:, : _NEIGHBOURS + 1].max(axis=1, keepdims=True)
        linked = distances <= radius * (1 + 1e-6)
        links = zip(in_zone[linked.nonzero()[0]], in_zone[nearest[linked]])
        pairs |= {(min(a, b), max(a, b)) for a, b in links if a != b}
    return sorted(pairs)
