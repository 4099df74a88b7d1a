"""A confined aquifer of one layer on a grid of square cells, with closed edges."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..geometry.lines import along, stations_of
from ..geometry.polygons import containing_polygon
from ..geometry.raster_grid import Bounds, RasterGrid, bounds_of
from ..runtime.running import Monitor
from ..settings import Setting, require
from .stresses import Stress

MOST_CELLS = 500_000
CELLS_ACROSS = 40
_SNAP = 1.5  # cells; a boundary drawn on the aquifer's outline may just miss the active ones


class Heads(NamedTuple):
    """Measured heads. A weight multiplies the squared residual."""

    names: Sequence[str]
    places: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    times: np.ndarray | None = None

    def only(self, kept: np.ndarray) -> Heads:
        names = [name for name, keep in zip(self.names, kept) if keep]
        times = None if self.times is None else self.times[kept]
        return Heads(names, self.places[kept], self.values[kept], self.weights[kept], times)


@dataclass(frozen=True, eq=False)
class FlowModel:
    """Inflows are positive into the aquifer, and wells positive out of it. No storage means steady."""

    grid: RasterGrid
    active: np.ndarray
    fixed_heads: Sequence[Stress]
    inflows: Sequence[Stress] = ()
    wells: Sequence[Stress] = ()
    recharge: Setting = 0.0
    storage: Setting | None = None
    well_radius: float = 0.1

    def __post_init__(self) -> None:
        if not self.active.any():
            raise InputError(
                "No cell's centre lies in the aquifer. Check the extent, the cell size and the CRS."
            )
        if not self.fixed_heads:
            raise InputError(
                "The model has no fixed head, so its heads have no level. Give one or more."
            )
        require(self.well_radius, "The well radius", above=0)
        for setting, what in (self.recharge, "recharge"), (self.storage, "storage coefficient"):
            values = np.broadcast_to(1.0 if setting is None else setting, len(self.grid))
            bad = self.active & ~(np.isfinite(values) & ((values > 0) | (what == "recharge")))
            if bad.any():
                x, y = self.grid[np.flatnonzero(bad)[:1]][0]
                raise InputError(
                    f"The {what} is missing, or not valid, at ({x:.8g}, {y:.8g}). Give it "
                    "everywhere in the aquifer."
                )

    @property
    def cells(self) -> np.ndarray:
        return np.flatnonzero(self.active)

    def locate(self, places: np.ndarray) -> np.ndarray:
        """The position among the active cells of the one at each place, or -1."""
        numbers = np.r_[np.where(self.active, np.cumsum(self.active) - 1, -1), -1]
        return numbers[self.grid.locate(np.nan_to_num(places, nan=1e100))]

    def within(self, heads: Heads, monitor: Monitor) -> Heads:
        inside = self.locate(heads.places) >= 0
        if not heads.weights[inside].any():
            raise InputError(
                "No measured head with a weight lies in the aquifer. Check the extent, the "
                "fields and the CRS."
            )
        if not inside.all():
            lost = (
                f"{name} at ({x:.8g}, {y:.8g})" for name, (x, y) in zip(*heads.only(~inside)[:2])
            )
            monitor.warn(
                "These heads lie outside the grid or the aquifer, and are left out: "
                f"{listing(dict.fromkeys(lost))}."
            )
        return heads.only(inside)

    def on_cells(self, stresses: Sequence[Stress], what: str, snap: bool) -> tuple[np.ndarray, ...]:
        """Entries of a cell, a stress and its share, which along a line goes by length."""
        from scipy.spatial import cKDTree

        pieces = [_pieces(stress.parts, self.grid) for stress in stresses]
        owners = np.repeat(np.arange(len(pieces)), [len(each) for each in pieces])
        places, shares = np.split(np.vstack([np.empty((0, 3)), *pieces]), [2], axis=1)
        cells = self.locate(places)
        if snap and (cells < 0).any():
            tree = cKDTree(self.grid[self.cells])
            gaps, nearest = tree.query(places[cells < 0])
            cells[cells < 0] = np.where(gaps <= _SNAP * self.grid.finest, nearest, -1)
        if lost := [stresses[n].where for n in np.setdiff1d(owners, owners[cells >= 0])]:
            raise InputError(
                f"The {what} {listing(lost)} lies outside the grid or the aquifer. Remove it, "
                "or widen the model."
            )
        return cells[cells >= 0], owners[cells >= 0], shares[cells >= 0, 0]


def model_extent(
    aquifer: Sequence[Sequence[np.ndarray]], places: np.ndarray, stresses: Iterable[Stress]
) -> Bounds:
    """The box round the aquifer's polygons; without any, that round the data and the stresses."""
    if aquifer:
        return bounds_of(np.vstack([rings[0] for rings in aquifer]))
    parts = [part for stress in stresses for part in stress.parts]
    return bounds_of(np.vstack([places, *parts]), margin=1e-3)


def discretise(
    extent: Bounds,
    cell_size: float | None,
    aquifer: Sequence[Sequence[np.ndarray]],
    monitor: Monitor,
) -> tuple[RasterGrid, np.ndarray]:
    """A model's grid, and a mask of the cells whose centres lie in the aquifer's polygons, if any."""
    grid = RasterGrid.covering(extent, cell_size, CELLS_ACROSS)
    if len(grid) > MOST_CELLS:
        raise InputError(
            f"The model would have {len(grid):,} cells; the limit is {MOST_CELLS:,}. Use larger cells."
        )
    monitor.note(
        f"The model has {grid.columns:,} columns and {grid.rows:,} rows, with cells of {grid.finest:g}."
    )
    if not aquifer:
        return grid, np.ones(len(grid), bool)
    return grid, containing_polygon(aquifer, grid[np.arange(len(grid))]) >= 0


def _pieces(parts: Sequence[np.ndarray], grid: RasterGrid) -> np.ndarray:
    """Rows of x, y and a share of the whole: each point, or the middle of a line within each cell."""
    rows = []
    for line in parts:
        stations = stations_of(line)
        cuts = [stations]
        for positions, size in zip(grid.position(line), (grid.columns, grid.rows)):
            for n, (start, end) in enumerate(zip(positions, positions[1:])):
                low, high = np.clip(sorted([start, end]), -1, size + 1)
                shares = (np.arange(np.ceil(low), high) - start) / ((end - start) or 1)
                cuts.append(stations[n] + shares * (stations[n + 1] - stations[n]))
        ends = np.sort(np.concatenate(cuts))
        lengths, middles = np.diff(ends), (ends[:-1] + ends[1:]) / 2
        kept = lengths > 1e-7 * grid.finest  # A line through a corner misses the cells beside it.
        x, y = along(line, middles[kept]).T
        rows.append(np.column_stack([x, y, lengths[kept]]) if kept.any() else [[*line[0], 1e-9]])
    table = np.vstack(rows)
    return table / [1, 1, table[:, 2].sum()]
