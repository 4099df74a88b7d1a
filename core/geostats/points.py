"""The data that are interpolated, and the places that they are interpolated to."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, counted, listing
from ..runtime.running import Monitor


@dataclass(frozen=True, eq=False)
class Points:
    """Measurements or pilot points.

    `coordinates` is (n, 2) or (n, 3). A row with NaN for its value or a coordinate, or None for its
    zone, is skipped but keeps its number. `names` are used in messages.
    """

    coordinates: np.ndarray
    values: np.ndarray
    zones: Sequence[Hashable] | None = None
    names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "coordinates", np.array(self.coordinates, float, order="C"))
        object.__setattr__(self, "values", np.array(self.values, float))
        if self.coordinates.ndim != 2 or self.coordinates.shape[1] not in (2, 3):
            raise InputError("The points' coordinates must have the shape (n, 2) or (n, 3).")
        lists = [column for column in (self.zones, self.names) if column is not None]
        if self.values.shape != (len(self),) or any(len(each) != len(self) for each in lists):
            raise InputError("Give one value, and one zone and name if any, for each point.")
        infinite = np.isinf(self.values) | np.isinf(self.coordinates).any(axis=1)
        if infinite.any():
            raise InputError(
                f"The value or a coordinate is infinite at {self._listed(np.flatnonzero(infinite))}."
                " Correct it, or leave it empty."
            )

    def __len__(self) -> int:
        return len(self.coordinates)

    def _name(self, row: int) -> str:
        return self.names[row] if self.names is not None and self.names[row] else f"row {row + 1}"

    def _listed(self, rows: np.ndarray) -> str:
        return listing(self._name(row) for row in rows)

    def _usable(self) -> np.ndarray:
        usable = ~np.isnan(self.values) & ~np.isnan(self.coordinates).any(axis=1)
        if self.zones is not None:
            usable &= np.array([zone is not None for zone in self.zones], bool)
        return usable

    def _complete(self, log: bool) -> np.ndarray:
        """All the values, or their log10, for methods that can skip none."""
        if (empty := np.flatnonzero(np.isnan(self.values))).size:
            raise InputError(
                f"A value is needed at {self._listed(empty)}, but there is none. Fill it in."
            )
        return self._transformed(np.arange(len(self)), log)

    def _transformed(self, rows: np.ndarray, log: bool) -> np.ndarray:
        """Some of the values, or their log10."""
        values = self.values[rows]
        if not log:
            return values
        bad = rows[values <= 0]
        if bad.size:
            found = listing(
                dict.fromkeys(f"{self._name(row)} ({self.values[row]:g})" for row in bad)
            )
            raise InputError(
                f"The log transform needs values above 0, but found {found}. "
                "Correct or empty these values, or turn the log transform off."
            )
        return np.log10(values)


@dataclass(frozen=True, eq=False)
class Zoning:
    """The zone of each target, as its position in `labels`; -1 is outside every zone."""

    codes: np.ndarray
    labels: Sequence[Hashable]

    @classmethod
    def of(cls, zones: Sequence[Hashable] | np.ndarray) -> Zoning:
        """From one label for each target. Zones are ordered by their first appearance."""
        if isinstance(zones, np.ndarray) and zones.dtype != object:
            starts = np.flatnonzero(np.r_[True, zones[1:] != zones[:-1]][: len(zones)])
            runs = cls.of([zone if zone == zone else None for zone in zones[starts].tolist()])
            return cls(np.repeat(runs.codes, np.diff(np.r_[starts, len(zones)])), runs.labels)
        labels = [zone for zone in dict.fromkeys(zones) if zone is not None]
        code = {label: position for position, label in enumerate(labels)}
        return cls(np.array([code.get(zone, -1) for zone in zones], np.int32), labels)


def resolution(coordinates: np.ndarray) -> float:
    """The distance below which a difference between these places is only rounding."""
    return float(1e-10 * np.ptp(coordinates, axis=0).max() + 1e-14 * np.abs(coordinates).max())


def usable_rows(points: Points, monitor: Monitor, grouping: str = "zone") -> np.ndarray:
    """A mask of the points that have all they need. The others are counted in a note."""
    usable = points._usable()
    if not usable.any():
        raise InputError("No point has both a value and a place. Check the layer and its fields.")
    if not usable.all():
        skipped = np.flatnonzero(~usable)
        lacking = "value or place" if points.zones is None else f"value, place or {grouping}"
        monitor.note(
            f"Skipped {counted(len(skipped), 'row')} with no {lacking}: {points._listed(skipped)}."
        )
    return usable


def merge_coincident(
    points: Points, members: np.ndarray, log: bool, where: str, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For these rows: the source that each goes into, and the sources' places and mean values."""
    values = points._transformed(members, log)
    groups = coincident_groups(points.coordinates[members])
    sizes = np.bincount(groups)
    if len(sizes) == 1 < len(members) and len(members) == points._usable().sum():
        raise InputError(
            f"All {len(members)} points lie at one spot, so too few distinct locations remain. "
            "Check their coordinates."
        )
    if (shared := np.flatnonzero(sizes > 1)).size:
        sets = [f"({points._listed(members[groups == group])})" for group in shared[:8]]
        more = f" and at {len(shared) - 8:,} more spots" if len(shared) > 8 else ""
        monitor.warn(f"Points that coincide{where} were averaged: {', '.join(sets)}{more}.")
    firsts = members[np.unique(groups, return_index=True)[1]]
    return groups, points.coordinates[firsts], np.bincount(groups, values) / sizes


def coincident_groups(coordinates: np.ndarray) -> np.ndarray:
    """A number for each point, shared by those that coincide, in order of first appearance."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import cKDTree

    distinct, inverse = np.unique(coordinates, axis=0, return_inverse=True)
    pairs = cKDTree(distinct).query_pairs(resolution(coordinates), output_type="ndarray")
    if len(distinct) == len(coordinates) and not len(pairs):
        return np.arange(len(coordinates))
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(distinct),) * 2)
    groups = connected_components(links, directed=False)[1][inverse.ravel()]
    return Zoning.of(groups).codes.astype(np.int64)
