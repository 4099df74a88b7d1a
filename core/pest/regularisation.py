"""The prior information that holds PEST's estimates in check."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .parameters import Parameter

_NEIGHBOURS = 4


class Equation(NamedTuple):
    """`first`, less `second` if there is one, should keep its starting value."""

    first: Parameter
    second: Parameter | None
    weight: float

    @property
    def value(self) -> float:
        first, second = self.first, self.second
        return first.transformed(first.value) - (second.transformed(second.value) if second else 0)


class Regularisation(IntEnum):
    BOTH = 0
    PREFERRED_VALUE = 1
    PREFERRED_DIFFERENCE = 2
    NONE = 3


def prior_information(
    points: Sequence[Parameter],
    places: np.ndarray,
    zones: Sequence[Hashable] | None,
    covariance: np.ndarray,
    others: Sequence[Parameter],
    kind: Regularisation,
) -> list[Equation]:
    """Each equation is weighted by one over its prior standard deviation."""
    from scipy.spatial import cKDTree

    if kind == Regularisation.NONE:
        return []
    equations = [Equation(each, None, 1 / each.deviation) for each in others]
    free = np.array([n for n, each in enumerate(points) if not each.fixed], int)
    if kind != Regularisation.PREFERRED_DIFFERENCE:
        equations += [Equation(points[n], None, covariance[n, n] ** -0.5) for n in free]
    if kind == Regularisation.PREFERRED_VALUE:
        return equations
    pairs: set[tuple[int, int]] = set()
    for zone in dict.fromkeys(zones or [None]):
        own = np.array([n for n in free if zones is None or zones[n] == zone], int)
        if len(own) > 1:
            gaps, nearest = cKDTree(places[own]).query(
                places[own], min(2 * _NEIGHBOURS + 1, len(own))
            )
            # On a regular pattern several are equally near, and rounding must not pick among them.
            near = gaps <= gaps[:, : _NEIGHBOURS + 1].max(axis=1, keepdims=True) * (1 + 1e-6)
            links = zip(own[near.nonzero()[0]], own[nearest[near]])
            pairs |= {(min(a, b), max(a, b)) for a, b in links if a != b}
    for a, b in sorted(pairs):
        variance = max(2 * (covariance[a, a] - covariance[a, b]), 1e-4 * covariance[a, a])
        equations.append(Equation(points[a], points[b], variance**-0.5))
    return equations
