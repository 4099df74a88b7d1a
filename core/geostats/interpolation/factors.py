"""Factors: the sparse matrix that takes values at sources to estimates at targets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Factors:
    """The rows of that matrix for one block of targets. Numbers start at 0.

    Target `targets[i]` has the next `counts[i]` entries of `sources` and `weights`. Simple kriging
    adds `mean_weights` times the mean; `constants` is that product, where the mean is known.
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
        """From padded rows, of which the first `counts` entries count. Empty rows are dropped."""
        if (counts != sources.shape[1]).any():
            shifts = np.arange(len(counts)) * sources.shape[1] - (np.cumsum(counts) - counts)
            used = np.arange(counts.sum()) + np.repeat(shifts, counts)
            sources, weights = sources.take(used), weights.take(used)
            targets, counts = targets[counts > 0], counts[counts > 0]
        zeros = np.zeros(len(targets))
        return cls(targets, counts, sources.ravel(), weights.ravel(), zeros, zeros)

    def row_sums(self, entries: np.ndarray) -> np.ndarray:
        """For each target, the sum over its entries."""
        sums, filled = np.zeros(len(self.counts)), self.counts > 0
        if len(entries):
            sums[filled] = np.add.reduceat(entries, (np.cumsum(self.counts) - self.counts)[filled])
        return sums

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Estimates from source values, both in transformed units."""
        if not values.any():  # Only the factors are wanted.
            return self.constants.copy()
        return self.row_sums(self.weights * values.take(self.sources)) + self.constants

    def unmerged(self, rows: np.ndarray, groups: np.ndarray) -> Factors:
        """In the original numbering, where point `rows[k]` went into source `groups[k]`.

        Points that were merged share their source's weight equally.
        """
        sizes = np.bincount(groups)
        if len(sizes) == len(rows):
            same = rows[-1] == len(rows) - 1
            return self if same else replace(self, sources=rows[self.sources])
        shares = sizes[self.sources]
        within = np.arange(shares.sum()) - np.repeat(np.cumsum(shares) - shares, shares)
        firsts = np.repeat((np.cumsum(sizes) - sizes)[self.sources], shares)
        return replace(
            self,
            counts=self.row_sums(shares).astype(np.int64),
            sources=rows[np.argsort(groups, kind="stable")][firsts + within],
            weights=np.repeat(self.weights / shares, shares),
        )
