"""Reading PEST's factor files, one block of targets at a time. `header` gives their layout.

The records are read as one stream of words. In the text forms, each number is a word. In the binary
form, a word is four bytes, which are held as an int32 even where they are the bits of a float.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError, listing
from ...geostats.interpolation.factors import Factors
from ...runtime.files import PathLike
from ...tables.text import clean_text, encoding_of, open_binary, open_text, parse_number
from .header import FactorFormat, parse_binary_header, parse_text_header

_CHUNK = 2**21  # The bytes or characters that are read at once.
_WORD_BYTES = 4
_SEPARATORS_TO_BLANKS = str.maketrans(dict.fromkeys(',;"\x1a', " "))
# Weights that are written with seven digits add up to 1 within this share of their total size.
_WEIGHT_SUM_TOLERANCE = 2e-6


class FactorFile:
    """A factor file in any form: its `header`, and its records through `blocks`.

    The form is recognised from the content. No handle is kept open.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self.name = Path(path).name
        with open_binary(path) as file:
            first_bytes = file.read(4096)
        if encoding_of(first_bytes) is None:
            self.header = parse_binary_header(first_bytes, self.name)
        else:
            with open_text(path) as stream:
                self.header = parse_text_header(stream, self.name)
        self._binary = self.header.file_format == FactorFormat.BINARY
        self._classic = self.header.file_format == FactorFormat.CLASSIC
        # Where a record's fields stand, in words from its start. A classic record has its log flag
        # after the target, and its mean term is a constant where the others have the mean's weight.
        self._count_offset = 2 if self._classic else 1
        self._mean_term_offset = self._count_offset + 1
        self._pairs_offset = self._count_offset + 2
        self._float64_weights = self._binary and self.header.is_overlay
        self._words_per_pair = 3 if self._float64_weights else 2
        self._lacks_final_line_end = False

    def expect_counts(self, source_count: int, target_count: int, *, overlay: bool) -> None:
        """Raise an error unless the file is of this kind, and for this many sources and targets."""
        header = self.header
        if header.is_overlay != overlay:
            actual, expected = ("kriging", "overlay") if overlay else ("overlay", "kriging")
            raise InputError(
                f"'{self.name}' holds {actual} factors. Give a file of {expected} factors."
            )
        if (header.source_count, header.target_count) != (source_count, target_count):
            raise InputError(
                f"'{self.name}' is for {header.source_count:,} sources and {header.target_count:,} "
                f"targets, not {source_count:,} and {target_count:,}. Give those that it was made for."
            )

    def source_rows(self, names: Sequence[str], owner: str) -> list[int]:
        """The position among `names` of each point of a classic file, whatever its case.

        `owner` is the layer or file that the names come from, for the message.
        """
        uses = Counter(map(str.lower, names))
        rows = {name.lower(): row for row, name in enumerate(names)}
        if unmatched := [name for name in self.header.names if uses[name.lower()] != 1]:
            raise InputError(
                f"{owner} must hold each point of '{self.name}' once, but lacks or repeats "
                f"{listing(unmatched)}. Correct the names."
            )
        return [rows[name.lower()] for name in self.header.names]

    def blocks(self, log: bool) -> Iterator[Factors]:
        """The file's factors, a block of records at a time.

        `log` says whether they apply to log10 of the values; classic records say so themselves.
        Blocks keep the file's order, so that a repeated target ends with its last record.
        """
        leftover = np.empty(0, np.int32 if self._binary else float)
        last_block = None
        record_count = 0
        for chunk in self._binary_chunks() if self._binary else self._text_chunks():
            words = np.concatenate([leftover, chunk])
            starts, end = self._find_records(words)
            leftover = words[end:]
            record_count += len(starts)
            for block_starts, block_log in self._split_into_blocks(words, starts, log):
                last_block = self._parse_records(words, block_starts, block_log)
                yield last_block
        if len(leftover) or not self._is_complete(record_count, last_block):
            raise self._cut_off_error()

    def _binary_chunks(self) -> Iterator[np.ndarray]:
        with open_binary(self._path) as file:
            file.seek(len(self.header.encode()))
            while chunk := file.read(_CHUNK):
                if len(chunk) % _WORD_BYTES:
                    raise self._cut_off_error()
                yield np.frombuffer(chunk, "<i4")

    def _text_chunks(self) -> Iterator[np.ndarray]:
        with open_text(self._path) as stream:
            parse_text_header(stream, self.name)
            while text := stream.read(_CHUNK) + stream.readline():
                self._lacks_final_line_end = not text[-1].isspace()
                words = clean_text(text.translate(_SEPARATORS_TO_BLANKS)).split()
                try:
                    yield np.array(words, float)
                except ValueError:
                    yield self._parse_fortran_numbers(words)

    def _parse_fortran_numbers(self, words: list[str]) -> np.ndarray:
        """The numbers of words that NumPy refuses, such as 1.0D3, read one by one."""
        numbers = [parse_number(word) for word in words]
        if None not in numbers:
            return np.array(numbers, float)
        first_bad = numbers.index(None)
        if self._lacks_final_line_end and first_bad == len(words) - 1:
            raise self._cut_off_error()
        raise self._damaged_error(f"'{words[first_bad][:40]}' stands where a number should")

    def _find_records(self, words: np.ndarray) -> tuple[np.ndarray, int]:
        """Where each whole record starts among the words, and where the last of them ends."""
        count_offset, pairs_offset = self._count_offset, self._pairs_offset
        source_count = self.header.source_count
        word_count = len(words)
        numbers = words.data  # A memoryview is much faster than an array to index one by one.
        starts = []
        start = 0
        while start + pairs_offset <= word_count:
            pair_count = numbers[start + count_offset]
            if not 0 <= pair_count <= source_count or pair_count != int(pair_count):
                raise self._damaged_error(
                    f"a record lists {pair_count:g} of its {source_count} points"
                )
            length = pairs_offset + self._words_per_pair * int(pair_count)
            if start + length > word_count:
                break
            # Usually all records are as long as the first, and need no walking through.
            if start == 0 and (words[count_offset::length] == pair_count).all():
                record_count = word_count // length
                return np.arange(record_count) * length, record_count * length
            starts.append(start)
            start += length
        return np.array(starts, np.int64), start

    def _split_into_blocks(
        self, words: np.ndarray, starts: np.ndarray, log: bool
    ) -> Iterator[tuple[np.ndarray, bool]]:
        """The starts of each run of records that can be applied at once, and its log flag."""
        log_flags = words[starts + 1] if self._classic else np.full(len(starts), log)
        if not np.isin(log_flags, (0, 1)).all():
            raise self._damaged_error("a transform flag is neither 0 nor 1")
        if self.header.is_overlay:
            # A later structure acts on the result of an earlier one, so no block may repeat a target.
            targets = words[starts]
            breaks = ~(np.diff(targets) > 0)
        else:
            breaks = np.diff(log_flags) != 0
        for run in np.split(np.arange(len(starts)), np.flatnonzero(breaks) + 1):
            if len(run):
                yield starts[run], bool(log_flags[run[0]])

    def _parse_records(self, words: np.ndarray, starts: np.ndarray, log: bool) -> Factors:
        counts = words[starts + self._count_offset].astype(np.int64)
        # Pair k of the block is pair k − (the pairs of earlier records) of its own record.
        pair_starts = self._words_per_pair * np.arange(counts.sum())
        pair_starts += np.repeat(
            starts + self._pairs_offset - self._words_per_pair * (np.cumsum(counts) - counts),
            counts,
        )
        floats = words.view(np.float32) if self._binary else words
        if self._float64_weights:
            halves = [words[pair_starts + 1], words[pair_starts + 2]]
            weights = np.column_stack(halves).view("<f8")[:, 0]
        else:
            weights = floats[pair_starts + 1]
        mean_terms = floats[starts + self._mean_term_offset]
        if not (np.isfinite(weights).all() and np.isfinite(mean_terms).all()):
            raise self._damaged_error("a weight is not a number")
        targets = self._to_indices(words[starts], self.header.target_count, "target")
        sources = self._to_indices(words[pair_starts], self.header.source_count, "point")
        if self._classic:
            mean_weights = np.zeros(len(starts))
            constants = mean_terms.astype(float)
            if log and self.header.dimensions == 3:  # From a natural logarithm to log10.
                constants /= math.log(10)
        else:
            mean_weights = mean_terms.astype(float)
            constants = np.zeros(len(starts))
        return Factors(
            targets, counts, sources, weights.astype(float), mean_weights, constants, log
        )

    def _to_indices(self, numbers: np.ndarray, count: int, what: str) -> np.ndarray:
        """Indices from 0, given the file's numbers from 1 to `count`."""
        valid = (numbers >= 1) & (numbers <= count)
        if numbers.dtype.kind == "f":
            valid &= numbers == np.floor(numbers)
        if not valid.all():
            raise self._damaged_error(
                f"it names {what} {numbers[~valid][0]:g}, but has only {count:,}"
            )
        return numbers.astype(np.int64) - 1

    def _is_complete(self, record_count: int, last_block: Factors | None) -> bool:
        """Whether a file that ends with a whole record shows no other sign of being cut off."""
        if self.header.is_overlay:
            return record_count == self.header.overlay_records
        if last_block is None:
            return False
        return not self._lacks_final_line_end or _last_weights_add_up(last_block)

    def _cut_off_error(self) -> InputError:
        return InputError(
            f"The factor file '{self.name}' is cut off: its last record is missing or incomplete. "
            "Copy it again, or make it anew."
        )

    def _damaged_error(self, problem: str) -> InputError:
        return InputError(f"The factor file '{self.name}' is damaged: {problem}. Make it anew.")


def _last_weights_add_up(factors: Factors) -> bool:
    """Whether the last record's weights, with the mean's, add up to 1 as those of kriging must.

    In a file with no final line end, only this shows that the last number was cut short. A record
    with a constant passes, because it does not give the mean's weight.
    """
    weights = factors.weights[len(factors.weights) - factors.counts[-1] :]
    shortfall = 1 - weights.sum() - factors.mean_weights[-1]
    tolerance = _WEIGHT_SUM_TOLERANCE * max(np.abs(weights).sum(), 1)
    return bool(factors.constants[-1] or abs(shortfall) <= tolerance)
