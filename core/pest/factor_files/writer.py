"""Writing PEST's factor files, one block of targets at a time."""

from __future__ import annotations

import math
from typing import BinaryIO

import numpy as np

from ...geostats.interpolation.factors import Factors
from .header import FactorFormat, FactorHeader

_PAIRS_PER_LINE = 1000


class FactorWriter:
    """Writes the header at once, and the records of each block that it is called with."""

    def __init__(self, file: BinaryIO, header: FactorHeader) -> None:
        self._file, self._header = file, header
        file.write(header.encode())

    def __call__(self, factors: Factors) -> None:
        if not len(factors.targets):
            return
        if self._header.form == FactorFormat.BINARY:
            self._file.write(_binary_records(factors).data)
        else:
            self._file.write(self._text_records(factors).encode())

    def _text_records(self, factors: Factors) -> str:
        header = self._header
        target, source = (
            f"%{len(str(n)) + 1}d" for n in (header.target_count, header.source_count)
        )
        if header.form == FactorFormat.TEXT:
            start, per_line = f"{target}{source} %14.7E", _PAIRS_PER_LINE
            heads = [factors.targets + 1, factors.counts, factors.mean_weights]
        else:
            # pyemu needs each record on one line; FAC2REAL3D applies natural logarithms.
            start = f"{target} {int(factors.log)}{source} %14.7E"
            per_line = header.source_count
            natural = factors.log and header.dimensions == 3
            heads = [
                factors.targets + 1,
                factors.counts,
                factors.constants * (math.log(10) if natural else 1),
            ]
        layouts = {}
        for count in np.unique(factors.counts).tolist():
            runs = (min(per_line, count - done) for done in range(0, count, per_line))
            layouts[count] = start + "\n".join(f"{source} %14.7E" * run for run in runs) + "\n"
        numbers = _interleaved(factors.counts, heads, factors.sources + 1, factors.weights, float)
        return "".join(layouts[count] for count in factors.counts.tolist()) % tuple(
            numbers.tolist()
        )


def _binary_records(factors: Factors) -> np.ndarray:
    def bits(reals: np.ndarray) -> np.ndarray:
        return reals.astype("<f4").view("<i4")

    heads = [factors.targets + 1, factors.counts, bits(factors.mean_weights)]
    return _interleaved(factors.counts, heads, factors.sources + 1, bits(factors.weights), "<i4")


def _interleaved(
    counts: np.ndarray,
    heads: list[np.ndarray],
    sources: np.ndarray,
    weights: np.ndarray,
    dtype: type | str,
) -> np.ndarray:
    """Records of three numbers followed by pairs of a source and its weight."""
    if (counts == counts[0]).all():
        table = np.empty((len(counts), 3 + 2 * counts[0]), dtype)
        table[:, :3] = np.column_stack(heads)
        table[:, 3::2] = sources.reshape(len(counts), -1)
        table[:, 4::2] = weights.reshape(len(counts), -1)
        return table.ravel()
    words = np.empty(3 * len(counts) + 2 * len(sources), dtype)
    starts = np.cumsum(3 + 2 * counts) - (3 + 2 * counts)
    for position, column in enumerate(heads):
        words[starts + position] = column
    pairs = 2 * np.arange(len(sources)) + np.repeat(3 * np.arange(1, len(counts) + 1), counts)
    words[pairs], words[pairs + 1] = sources, weights
    return words
