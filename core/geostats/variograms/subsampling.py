"""Cutting large samples into blocks that are small enough to fit a variogram to."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...runtime.running import Monitor
from .regression import Sample, compact_clusters

_LARGEST_BLOCK = 500
# The limit on the sum of the blocks' squared sizes; it holds a fit to some tens of seconds.
_MOST_MATRIX_ENTRIES = 1_500_000


def residual_blocks(
    samples: Sequence[Sample], residuals: Sequence[np.ndarray], monitor: Monitor
) -> list[Sample]:
    """Samples of the residuals: all of them, or for large data some blocks that represent them."""
    sizes = np.array([len(sample_residuals) for sample_residuals in residuals])
    if sizes.max() <= _LARGEST_BLOCK and np.square(sizes).sum() <= _MOST_MATRIX_ENTRIES:
        return [sample._replace(values=values) for sample, values in zip(samples, residuals)]
    blocks = []
    matrix_entries = 0
    used_points: set[tuple[int, int]] = set()
    for index, rows in _candidate_blocks(samples):
        matrix_entries += len(rows) ** 2
        if matrix_entries > _MOST_MATRIX_ENTRIES:
            break
        blocks.append(_block(samples[index], residuals[index], rows))
        used_points.update((index, row) for row in rows.tolist())
    monitor.note(
        f"The variogram is fitted to {len(used_points):,} of the {sizes.sum():,} points, in "
        f"{len(blocks)} blocks. The drift and the map use them all."
    )
    return blocks


def _candidate_blocks(samples: Sequence[Sample]) -> Iterator[tuple[int, np.ndarray]]:
    """Blocks as a sample's index and its rows, compact and scattered in turn, in random order.

    Compact blocks show the short lags, and scattered ones the long lags.
    """
    rng = np.random.default_rng(0)
    compact, scattered = [], []
    for index, sample in enumerate(samples):
        clusters = list(compact_clusters(sample.places, _LARGEST_BLOCK * 2 // 3))
        compact += [(index, rows) for rows in clusters]
        if len(clusters) > 1:
            random_groups = np.array_split(rng.permutation(len(sample.values)), len(clusters))
            scattered += [(index, rows) for rows in random_groups]
    compact = [compact[n] for n in rng.permutation(len(compact))]
    scattered = [scattered[n] for n in rng.permutation(len(scattered))]
    for pair in itertools.zip_longest(compact, scattered):
        yield from (block for block in pair if block is not None)


def _block(sample: Sample, residuals: np.ndarray, rows: np.ndarray) -> Sample:
    # A block may not determine every drift term, so it keeps only what its rows can tell apart.
    own_design = sample.design[rows, : sample.own_column_count]
    basis, singular_values, _ = np.linalg.svd(own_design, full_matrices=False)
    basis = basis[:, singular_values > 1e-6 * singular_values[0]]
    return Sample(sample.places[rows], residuals[rows], sample.errors[rows], basis, basis.shape[1])
