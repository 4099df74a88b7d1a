"""What the drift consists of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import NamedTuple

import numpy as np

from ..tables.events import Event
from .elements import Element


class Polynomial(IntEnum):
    NONE = 0
    LINEAR = 1
    QUADRATIC = 2


def monomial_name(monomial: str) -> str:
    return f"{monomial[0]}²" if len(set(monomial)) < len(monomial) else monomial


def monomial_values(monomial: str, offsets: np.ndarray) -> np.ndarray:
    """A product of coordinates, such as "xy", of offsets shaped (..., 2 or 3). "" gives ones."""
    values = np.ones(offsets.shape[:-1])
    for letter in monomial:
        values = values * offsets[..., "xyz".index(letter)]
    return values


class Kind(Enum):
    WELLS = "wells"
    LINES = "lines"
    PONDS = "ponds"
    RIVER = "river"
    RASTER = "raster"

    @property
    def hydraulic(self) -> bool:
        """Whether its coefficient is one over a transmissivity."""
        return self in (Kind.WELLS, Kind.LINES, Kind.PONDS)


class Term(NamedTuple):
    """A group of features with one coefficient: the same in every event, or given for each.

    `at_data` replaces the elements at the measurements, for a covariate that was measured there too.
    """

    kind: Kind
    group: str
    elements: Element | Mapping[Event, Element]
    at_data: Element | None = None

    @property
    def name(self) -> str:
        return f"{self.kind.value} '{self.group}'" if self.group else self.kind.value

    def element(self, event: Event) -> Element | None:
        """None where the group has no effect."""
        found = self.elements.get(event) if isinstance(self.elements, Mapping) else self.elements
        return found if found is not None and len(found) else None


@dataclass(frozen=True)
class Drift:
    """With `shared`, all events have the same well, line and pond coefficients.

    The polynomial may also be a list of its terms after the constant, such as ("x", "z", "xz").
    """

    polynomial: Polynomial | tuple[str, ...] = Polynomial.NONE
    terms: Sequence[Term] = ()
    shared: bool = False

    @property
    def monomials(self) -> tuple[str, ...]:
        if isinstance(self.polynomial, tuple):
            return ("", *self.polynomial)
        return ("", "x", "y", "xx", "xy", "yy")[: (1, 3, 6)[self.polynomial]]
