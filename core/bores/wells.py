"""Pumping wells, as water-level kriging, tracking and the files of other programs all hold them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..settings import Setting, require


@dataclass(frozen=True, eq=False)
class Wells:
    """Wells that each pump at one rate. With no arguments, there are none.

    `places` is (n, 2). `rates` are volumes per time, positive for extraction, and NaN where they
    are not known. `radius` is one for all or one each, in the unit of the places.

    Only tracking needs the rest: `recovery` marks the wells at which a particle counts as captured,
    and `names` may be empty.
    """

    places: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    rates: np.ndarray = field(default_factory=lambda: np.empty(0))
    radius: Setting = 0.1
    recovery: np.ndarray = field(default_factory=lambda: np.empty(0, bool))
    names: Sequence[str] = ()

    def __post_init__(self) -> None:
        require(self.radius, "The well radius", above=0)

    def __len__(self) -> int:
        return len(self.rates)
