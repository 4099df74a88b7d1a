"""A confined aquifer of one layer on a grid of square cells, with closed edges."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..geometry.lines import points_along, stations_of
from ..geometry.polygons import containing_polygon
from ..geometry.raster_grid import Bounds, RasterGrid, bounds_of
from ..runtime.running import Monitor
from ..settings import Setting, require
from ..tables.units import Unit, with_unit
from .stresses import Stress

MOST_CELLS = 500_000
CELLS_ACROSS = 40
_SNAP_DISTANCE = 1.5  # cells; a boundary on the aquifer's outline may just miss the active ones
_POINT_LENGTH = 1e-9  # the nominal length of a point, when a stress is shared out by length


class MeasuredHeads(NamedTuple):
    """Measured heads. A weight multiplies the squared residual."""

    names: Sequence[str]
    places: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    times: np.ndarray | None = None

    def subset(self, mask: np.ndarray) -> MeasuredHeads:
        names = [name for name, selected in zip(self.names, mask) if selected]
        times = None if self.times is None else self.times[mask]
        return MeasuredHeads(names, self.places[mask], self.values[mask], self.weights[mask], times)


@dataclass(frozen=True, eq=False)
class FlowModel:
    """The grid, boundaries and stresses of an aquifer: all of a flow model but its transmissivity.

    `active` is a mask of the grid's cells. Inflows and wells are volumes per time; inflows are
    positive into the aquifer, and wells positive out of it. `recharge` is a length per time.
    Without a `storage` coefficient, the flow is steady.
    """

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
        self._require_in_every_cell(self.recharge, "recharge", positive=False)
        self._require_in_every_cell(self.storage, "storage coefficient", positive=True)

    def _require_in_every_cell(self, setting: Setting | None, what: str, *, positive: bool) -> None:
        if setting is None:
            return
        values = np.broadcast_to(setting, len(self.grid))
        valid = np.isfinite(values)
        if positive:
            valid &= values > 0
        if (invalid := self.active & ~valid).any():
            x, y = self.grid[np.flatnonzero(invalid)[:1]][0]
            raise InputError(
                f"The {what} is missing, or not valid, at ({x:.8g}, {y:.8g}). Give it "
                "everywhere in the aquifer."
            )

    @property
    def active_cells(self) -> np.ndarray:
        """The grid's index of each active cell."""
        return np.flatnonzero(self.active)

    def locate(self, places: np.ndarray) -> np.ndarray:
        """The index among the active cells of the cell at each place, or -1 outside the aquifer."""
        # The extra last entry serves the places off the grid, whose index is -1.
        numbers = np.r_[np.where(self.active, np.cumsum(self.active) - 1, -1), -1]
        return numbers[self.grid.locate(np.nan_to_num(places, nan=1e100))]

    def heads_inside(self, heads: MeasuredHeads, monitor: Monitor) -> MeasuredHeads:
        """The heads that lie in active cells. A warning names the others."""
        inside = self.locate(heads.places) >= 0
        if not heads.weights[inside].any():
            raise InputError(
                "No measured head with a weight lies in the aquifer. Check the extent, the "
                "fields and the CRS."
            )
        if not inside.all():
            outside = heads.subset(~inside)
            labels = (
                f"{name} at ({x:.8g}, {y:.8g})"
                for name, (x, y) in zip(outside.names, outside.places)
            )
            monitor.warn(
                "These heads lie outside the grid or the aquifer, and are left out: "
                f"{listing(dict.fromkeys(labels))}."
            )
        return heads.subset(inside)

    def cell_shares(
        self, stresses: Sequence[Stress], what: str, snap: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How stresses are shared among the active cells, as parallel arrays of cell, stress, share.

        A line is shared out by length. With `snap`, a piece just outside the aquifer moves to the
        nearest active cell. Other pieces outside are dropped, and a stress with none left is refused.
        """
        from scipy.spatial import cKDTree

        pieces = [_cut_by_cells(stress.parts, self.grid) for stress in stresses]
        stress_indices = np.repeat(np.arange(len(pieces)), [len(table) for table in pieces])
        places, shares = np.split(np.vstack([np.empty((0, 3)), *pieces]), [2], axis=1)
        cells = self.locate(places)
        if snap and (cells < 0).any():
            tree = cKDTree(self.grid[self.active_cells])
            distances, nearest = tree.query(places[cells < 0])
            cells[cells < 0] = np.where(
                distances <= _SNAP_DISTANCE * self.grid.finest_cell_size, nearest, -1
            )
        inside = cells >= 0
        wholly_outside = np.setdiff1d(stress_indices, stress_indices[inside])
        if labels := [stresses[index].name_and_place for index in wholly_outside]:
            raise InputError(
                f"The {what} {listing(labels)} lies outside the grid or the aquifer. Remove it, "
                "or widen the model."
            )
        return cells[inside], stress_indices[inside], shares[inside, 0]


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
    length_unit: Unit | None,
    monitor: Monitor,
) -> tuple[RasterGrid, np.ndarray]:
    """A model's grid, and a mask of the cells whose centres lie in the aquifer's polygons, if any."""
    grid = RasterGrid.covering(extent, cell_size, CELLS_ACROSS)
    if len(grid) > MOST_CELLS:
        raise InputError(
            f"The model would have {len(grid):,} cells; the limit is {MOST_CELLS:,}. Use larger cells."
        )
    monitor.note(
        f"The model has {grid.columns:,} columns and {grid.rows:,} rows, "
        f"with cells of {with_unit(f'{grid.finest_cell_size:g}', length_unit)}."
    )
    if not aquifer:
        return grid, np.ones(len(grid), bool)
    return grid, containing_polygon(aquifer, grid[np.arange(len(grid))]) >= 0


def _cut_by_cells(parts: Sequence[np.ndarray], grid: RasterGrid) -> np.ndarray:
    """The pieces of a stress within single cells, as rows of their middle's x and y and their share.

    Shares go by length and add up to 1. A point is one piece.
    """
    tables = []
    for line in parts:
        cuts = _cut_distances(line, grid)
        lengths = np.diff(cuts)
        middles = (cuts[:-1] + cuts[1:]) / 2
        # A line through a corner misses the cells beside it.
        has_length = lengths > 1e-7 * grid.finest_cell_size
        x, y = points_along(line, middles[has_length]).T
        if has_length.any():
            tables.append(np.column_stack([x, y, lengths[has_length]]))
        else:
            tables.append(np.array([[*line[0], _POINT_LENGTH]]))
    pieces = np.vstack(tables)
    pieces[:, -1] /= pieces[:, -1].sum()
    return pieces


def _cut_distances(line: np.ndarray, grid: RasterGrid) -> np.ndarray:
    """The sorted distances along a line to its vertices and to its crossings of the cells' edges."""
    stations = stations_of(line)
    cuts = [stations]
    for positions, cell_count in zip(grid.column_and_row(line), (grid.columns, grid.rows)):
        for segment, (start, end) in enumerate(zip(positions, positions[1:])):
            low, high = np.clip(sorted([start, end]), -1, cell_count + 1)
            fractions = (np.arange(np.ceil(low), high) - start) / ((end - start) or 1)
            cuts.append(stations[segment] + fractions * (stations[segment + 1] - stations[segment]))
    return np.sort(np.concatenate(cuts))
