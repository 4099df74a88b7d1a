"""Factors: the sparse matrix that takes values at sources to estimates at targets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Factors:
    """The interpolation weights of one block of targets, as rows of a sparse matrix.

        estimate = sum(weight × source value) + constant

    Target `targets[i]` has the next `counts[i]` entries of `sources` and `weights`; targets and
    sources are numbered from 0. In simple kriging the mean has a weight too, `mean_weights`, and
    `constants` is that times the mean, where the mean is known. Both are 0 for other methods.
    With `log`, all of it applies to log10 of the values.
    """

    targets: np.ndarray
    counts: np.ndarray
    sources: np.ndarray
    weights: np.ndarray
    mean_weights: np.ndarray
    constants: np.ndarray
    log: bool = False

    @classmethod
    def from_rows(
        cls, targets: np.ndarray, counts: np.ndarray, sources: np.ndarray, weights: np.ndarray
    ) -> Factors:
        """Factors from arrays with a row for each target, padded after its `counts` entries.

        Targets with no entries are dropped.
        """
        if (counts != sources.shape[1]).any():
            padded_starts = np.arange(len(counts)) * sources.shape[1]
            packed_starts = np.cumsum(counts) - counts
            used = np.arange(counts.sum()) + np.repeat(padded_starts - packed_starts, counts)
            sources, weights = sources.take(used), weights.take(used)
            targets, counts = targets[counts > 0], counts[counts > 0]
        zeros = np.zeros(len(targets))
        return cls(targets, counts, sources.ravel(), weights.ravel(), zeros, zeros)

    def row_sums(self, entries: np.ndarray) -> np.ndarray:
        """The sum for each target of `entries`, which are laid out like `weights`."""
        sums = np.zeros(len(self.counts))
        if len(entries):
            starts = np.cumsum(self.counts) - self.counts
            has_entries = self.counts > 0
            sums[has_entries] = np.add.reduceat(entries, starts[has_entries])
        return sums

    def apply(self, values: np.ndarray) -> np.ndarray:
        """The estimates at `targets` from the values at all sources; with `log`, both are log10."""
        if not values.any():  # Callers that want only the factors pass zeros.
            return self.constants.copy()
        return self.row_sums(self.weights * values.take(self.sources)) + self.constants

    def for_original_points(self, point_rows: np.ndarray, source_of_point: np.ndarray) -> Factors:
        """The same factors, referring to the user's points in place of a zone's merged sources.

        Point `point_rows[k]` went into source `source_of_point[k]`. Points that were merged share
        their source's weight equally.
        """
        points_per_source = np.bincount(source_of_point)
        if len(points_per_source) == len(point_rows):  # No points were merged.
            same_numbers = point_rows[-1] == len(point_rows) - 1
            return self if same_numbers else replace(self, sources=point_rows[self.sources])
        points_by_source = point_rows[np.argsort(source_of_point, kind="stable")]
        source_starts = np.cumsum(points_per_source) - points_per_source
        # Each entry is repeated once for every point of its source.
        repeats = points_per_source[self.sources]
        rank_in_source = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        starts = np.repeat(source_starts[self.sources], repeats)
        return replace(
            self,
            counts=self.row_sums(repeats).astype(np.int64),
            sources=points_by_source[starts + rank_in_source],
            weights=np.repeat(self.weights / repeats, repeats),
        )
