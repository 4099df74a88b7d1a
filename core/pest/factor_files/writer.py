"""Writing PEST's files of kriging factors, a block of targets at a time. `header` gives their layout."""

from __future__ import annotations

import math
from typing import BinaryIO

import numpy as np

from ...geostats.interpolation.factors import Factors
from .header import PAIRS_PER_LINE, FactorFormat, FactorHeader

# The numbers that come before a record's pairs: its target, its count of pairs and its mean term.
_LEADING_FIELDS = 3


class FactorWriter:
    """Writes the header at once, and the records of each block that it is called with."""

    def __init__(self, file: BinaryIO, header: FactorHeader) -> None:
        self._file = file
        self._header = header
        file.write(header.encode())

    def __call__(self, factors: Factors) -> None:
        if not len(factors.targets):
            return
        if self._header.file_format == FactorFormat.BINARY:
            self._file.write(_binary_records(factors).data)
        else:
            self._file.write(_text_records(factors, self._header).encode())


def _text_records(factors: Factors, header: FactorHeader) -> str:
    """The records of the text or the classic form, made by filling in one long format."""
    target_format = _integer_format(header.target_count)
    source_format = _integer_format(header.source_count)
    if header.file_format == FactorFormat.TEXT:
        leading_format = f"{target_format}{source_format} %14.7E"
        pairs_per_line = PAIRS_PER_LINE
        mean_terms = factors.mean_weights
    else:
        leading_format = f"{target_format} {int(factors.log)}{source_format} %14.7E"
        pairs_per_line = header.source_count  # pyemu needs each record on one line.
        mean_terms = factors.constants
        if factors.log and header.dimensions == 3:  # FAC2REAL3D applies natural logarithms.
            mean_terms = mean_terms * math.log(10)
    pair_format = f"{source_format} %14.7E"
    record_formats = {}
    for count in np.unique(factors.counts).tolist():
        lines = (
            pair_format * min(pairs_per_line, count - written)
            for written in range(0, count, pairs_per_line)
        )
        record_formats[count] = leading_format + "\n".join(lines) + "\n"
    numbers = _interleave(factors, mean_terms, factors.weights, float)
    block_format = "".join(record_formats[count] for count in factors.counts.tolist())
    return block_format % tuple(numbers.tolist())


def _integer_format(largest: int) -> str:
    """A format that leaves at least one blank before any number up to `largest`."""
    return f"%{len(str(largest)) + 1}d"


def _binary_records(factors: Factors) -> np.ndarray:
    """The records of the binary form as int32, among which the weights are the bits of float32."""

    def float32_bits(numbers: np.ndarray) -> np.ndarray:
        return numbers.astype("<f4").view("<i4")

    return _interleave(
        factors, float32_bits(factors.mean_weights), float32_bits(factors.weights), "<i4"
    )


def _interleave(
    factors: Factors, mean_terms: np.ndarray, weights: np.ndarray, dtype: type | str
) -> np.ndarray:
    """All the numbers of a block's records in the file's order, with targets and sources from 1."""
    counts = factors.counts
    leading_columns = [factors.targets + 1, counts, mean_terms]
    sources = factors.sources + 1
    if (counts == counts[0]).all():  # Records of one length make a table, which is faster to fill.
        table = np.empty((len(counts), _LEADING_FIELDS + 2 * counts[0]), dtype)
        table[:, :_LEADING_FIELDS] = np.column_stack(leading_columns)
        table[:, _LEADING_FIELDS::2] = sources.reshape(len(counts), -1)
        table[:, _LEADING_FIELDS + 1 :: 2] = weights.reshape(len(counts), -1)
        return table.ravel()
    numbers = np.empty(_LEADING_FIELDS * len(counts) + 2 * len(sources), dtype)
    lengths = _LEADING_FIELDS + 2 * counts
    record_starts = np.cumsum(lengths) - lengths
    for offset, column in enumerate(leading_columns):
        numbers[record_starts + offset] = column
    # A pair comes after all earlier pairs, and after the leading numbers of each record so far.
    records_so_far = np.arange(1, len(counts) + 1)
    pair_starts = 2 * np.arange(len(sources)) + np.repeat(_LEADING_FIELDS * records_so_far, counts)
    numbers[pair_starts] = sources
    numbers[pair_starts + 1] = weights
    return numbers
