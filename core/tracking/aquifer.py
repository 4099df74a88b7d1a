"""What tracking needs to know: the aquifer's properties, and each period's heads, wells and lines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..bores.wells import Wells
from ..errors import InputError
from ..geometry.raster_grid import RasterGrid
from ..settings import Setting, require

MOST_CELLS = 25_000_000
MOST_WELLS = 5_000


class Frame:
    """Distances along a raster's rows and columns from its first corner, as x + iy."""

    def __init__(self, grid: RasterGrid) -> None:
        _, a, b, _, c, d = grid.transform
        self.grid, self.shape = grid, (grid.rows, grid.columns)
        self.width, self.height = math.hypot(a, c), math.hypot(b, d)
        self.cell = max(self.width, self.height)
        if len(grid) > MOST_CELLS:
            raise InputError(
                f"The head raster has {len(grid):,} cells, and the limit for tracking is "
                f"{MOST_CELLS:,}. Clip it, or use larger cells."
            )
        if abs(a * b + c * d) > 1e-6 * self.width * self.height:
            raise InputError("The head raster's cells are not rectangles. Warp it to a plain grid.")

    def from_map(self, places: np.ndarray) -> np.ndarray:
        column, row = self.grid.position(places)
        return column * self.width + 1j * (row * self.height)

    def to_map(self, places: np.ndarray) -> np.ndarray:
        return self.grid.to_map(places.real / self.width, places.imag / self.height)

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return (columns + 0.5) * self.width + 1j * ((rows + 0.5) * self.height)

    def cells(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns, which are -1 or one too many beyond the edges. An edge is inside."""
        found = []
        for position, size in zip(
            (places.imag / self.height, places.real / self.width), self.shape
        ):
            cell = np.clip(np.floor(np.nan_to_num(position, nan=-1.0)), -1, size)
            found.append(np.where(position == size, size - 1, cell).astype(np.int64))
        return found[0], found[1]


@dataclass(frozen=True, eq=False)
class Aquifer:
    """Each property is one number, or one for each cell; NaN marks a cell that is not aquifer.

    The thickness matters only where it varies, or where a transmissivity replaces conductivity.
    """

    conductivity: Setting = 1.0
    porosity: Setting = 0.25
    thickness: Setting | None = None
    retardation: float = 1.0
    transmissivity: Setting | None = None

    def __post_init__(self) -> None:
        require(self.porosity, "The porosity, as a fraction,", between=(0, 1))
        require(self.retardation, "The retardation", above=0)
        for name in "conductivity", "porosity", "thickness", "transmissivity":
            value = getattr(self, name)
            if value is not None:
                require(value, f"The {name}", **{"at_least" if np.ndim(value) else "above": 0})  # type: ignore[arg-type]
        if self.transmissivity is not None and self.thickness is None:
            raise InputError("A transmissivity needs a thickness, to give velocities. Set one.")

    def on(self, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's transmissivity, and its capacity: flow per unit width over velocity."""
        thickness = 1.0 if self.thickness is None else self.thickness
        passing = (
            self.conductivity * thickness if self.transmissivity is None else self.transmissivity
        )
        holding = self.porosity * thickness * self.retardation
        first, second = (
            np.broadcast_to(np.reshape(each, shape if np.ndim(each) else ()), shape)
            for each in (passing, holding)
        )
        return first, second


class LineSet(NamedTuple):
    """Straight pieces in their order along each line. A positive strength extracts."""

    ends: np.ndarray = np.empty((0, 4))
    strengths: np.ndarray = np.empty(0)
    sinks: np.ndarray = np.empty(0, int)


@dataclass(frozen=True, eq=False)
class Stresses:
    """One period's wells and lines.

    Each well or line is a sink, with a number from 1 that it keeps in every period. `names[n - 1]`
    is the name of sink n, and `when` ends a message. Where a well's rate is NaN, the heads decide
    whether it extracts. `cone_slopes` are dh/d(ln r) at each well, if they need not be measured.
    """

    wells: Wells = field(default_factory=Wells)
    well_sinks: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    lines: LineSet = field(default_factory=LineSet)
    names: Sequence[str] = ()
    when: str = ""
    pass_weak_lines: bool = False
    cone_slopes: np.ndarray | None = None

    def __post_init__(self) -> None:
        if len(self.wells) > MOST_WELLS:
            raise InputError(
                f"There are {len(self.wells):,} wells{self.when}, and the limit for tracking "
                f"is {MOST_WELLS:,}. Keep those that matter."
            )
