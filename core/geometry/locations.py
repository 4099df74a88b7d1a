"""Places whose coordinates are worked out a block at a time, so that large grids need no memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Locations(Protocol):
    """Coordinates that can be fetched a block at a time: an (n, 2 or 3) array, or a grid."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: np.ndarray, /) -> np.ndarray: ...


@dataclass(frozen=True)
class MappedLocations:
    """Locations passed through a function, such as a reprojection."""

    locations: Locations
    function: Callable[[np.ndarray], np.ndarray]

    def __len__(self) -> int:
        return len(self.locations)

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        return self.function(self.locations[rows])


@dataclass(frozen=True)
class StackedLocations:
    """The locations of a plane, repeated at one elevation after another."""

    plane: Locations
    elevations: Sequence[float]

    def __len__(self) -> int:
        return len(self.plane) * len(self.elevations)

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        layers, rows_in_plane = np.divmod(rows, len(self.plane))
        return np.column_stack([self.plane[rows_in_plane], np.take(self.elevations, layers)])
