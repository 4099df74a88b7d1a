"""What the drift consists of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import NamedTuple

from ..formats.events import Event
from .elements import Element


class Polynomial(IntEnum):
    NONE = 0
    LINEAR = 1
    QUADRATIC = 2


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
    """A group of features with one coefficient: the same in every event, or given for each."""

    kind: Kind
    group: str
    elements: Element | Mapping[Event, Element]

    @property
    def name(self) -> str:
        return f"{self.kind.value} '{self.group}'" if self.group else self.kind.value

    def element(self, event: Event) -> Element | None:
        """None where the group has no effect."""
        found = self.elements.get(event) if isinstance(self.elements, Mapping) else self.elements
        return found if found is not None and len(found) else None


@dataclass(frozen=True)
class Drift:
    """With `shared`, all events have the same well, line and pond coefficients."""

    polynomial: Polynomial = Polynomial.NONE
    terms: Sequence[Term] = ()
    shared: bool = False
