"""Reading PEST's factor files, one block of targets at a time. The form is recognised."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError, listing
from ...geostats.interpolation.factors import Factors
from ...runtime.files import PathLike
from ...tables.text import clean, encoding_of, open_binary, open_text, parse_number
from .header import FactorFormat, parse_binary_header, parse_text_header

_CHUNK = 2**21


class FactorFile:
    """A factor file's `header`, and its records through `blocks`. No handle is kept open."""

    def __init__(self, path: PathLike) -> None:
        self._path, self.name = path, Path(path).name
        with open_binary(path) as file:
            start = file.read(4096)
        if encoding_of(start) is None:
            self.header = parse_binary_header(start, self.name)
        else:
            with open_text(path) as stream:
                self.header = parse_text_header(stream, self.name)
        self._classic = self.header.form == FactorFormat.CLASSIC
        self._head = 4 if self._classic else 3  # The numbers of a record before its pairs.
        # An overlay's binary weights are doubles, of two words each.
        self._pair = 3 if self.header.overlay and self.header.form == FactorFormat.BINARY else 2
        self._unterminated = False

    def expect(self, sources: int, targets: int, *, overlay: bool) -> None:
        header = self.header
        if header.overlay != overlay:
            held, wanted = ("kriging", "overlay") if overlay else ("overlay", "kriging")
            raise InputError(
                f"'{self.name}' holds {held} factors. Give a file of {wanted} factors."
            )
        if (header.source_count, header.target_count) != (sources, targets):
            raise InputError(
                f"'{self.name}' is for {header.source_count:,} sources and {header.target_count:,} "
                f"targets, not {sources:,} and {targets:,}. Give those that it was made for."
            )

    def rows_of(self, names: Sequence[str], source: str) -> list[int]:
        """Where each point of a classic file stands among `names`."""
        uses = Counter(map(str.lower, names))
        row_of = {n.lower(): row for row, n in enumerate(names)}
        if unmatched := [name for name in self.header.names if uses[name.lower()] != 1]:
            raise InputError(
                f"{source} must hold each point of '{self.name}' once, but lacks or repeats "
                f"{listing(unmatched)}. Correct the names."
            )
        return [row_of[name.lower()] for name in self.header.names]

    def blocks(self, log: bool) -> Iterator[Factors]:
        """`log` says whether the factors apply to log10; classic records say so themselves."""
        binary = self.header.form == FactorFormat.BINARY
        rest = np.empty(0, np.int32 if binary else float)
        last = None
        records = 0
        for chunk in self._binary_chunks() if binary else self._text_chunks():
            words = np.concatenate([rest, chunk])
            starts, end = self._record_starts(words)
            rest = words[end:]
            reals = words.view(np.float32) if binary else words
            flags = words[starts + 1] if self._classic else np.full(len(starts), log)
            if not np.isin(flags, (0, 1)).all():
                raise self._damaged("a transform flag is neither 0 nor 1")
            # Runs keep the file's order, so that a repeated target ends with its last record.
            breaks = np.diff(flags) != 0
            records = records + len(starts)
            if self.header.overlay:  # A later structure acts on the result of an earlier one.
                breaks = ~(np.diff(words[starts]) > 0)
            for run in np.split(np.arange(len(starts)), np.flatnonzero(breaks) + 1):
                if len(run):
                    last = self._factors(words, reals, starts[run], bool(flags[run[0]]))
                    yield last
        if self.header.overlay:
            if len(rest) or records != self.header.overlay_records:
                raise self._cut_off()
        elif len(rest) or last is None or (self._unterminated and not self._ends_whole(last)):
            raise self._cut_off()

    def _binary_chunks(self) -> Iterator[np.ndarray]:
        with open_binary(self._path) as file:
            file.seek(len(self.header.encode()))
            while chunk := file.read(_CHUNK):
                if len(chunk) % 4:
                    raise self._cut_off()
                yield np.frombuffer(chunk, "<i4")

    def _text_chunks(self) -> Iterator[np.ndarray]:
        with open_text(self._path) as stream:
            parse_text_header(stream, self.name)
            while text := stream.read(_CHUNK) + stream.readline():
                self._unterminated = not text[-1].isspace()
                words = clean(text.translate({44: 32, 59: 32, 34: 32, 26: 32})).split()
                try:
                    yield np.array(words, float)
                except ValueError:
                    yield self._fortran_numbers(words)

    def _fortran_numbers(self, words: list[str]) -> np.ndarray:
        numbers = [parse_number(word) for word in words]
        if None not in numbers:
            return np.array(numbers, float)
        bad = numbers.index(None)
        if self._unterminated and bad == len(words) - 1:
            raise self._cut_off()
        raise self._damaged(f"'{words[bad][:40]}' stands where a number should")

    def _record_starts(self, words: np.ndarray) -> tuple[np.ndarray, int]:
        """Where each whole record starts, and where the last of them ends."""
        head = self._head
        most = self.header.source_count
        size = len(words)
        numbers, starts, at = words.data, [], 0
        while at + head <= size:
            count = numbers[at + head - 2]
            if not 0 <= count <= most or count != int(count):
                raise self._damaged(f"a record lists {count:g} of its {most} points")
            step = head + self._pair * int(count)
            if at + step > size:
                break
            if at == 0 and (words[head - 2 :: step] == count).all():  # The usual case.
                return np.arange(size // step) * step, size // step * step
            starts.append(at)
            at += step
        return np.array(starts, np.int64), at

    def _factors(
        self, words: np.ndarray, reals: np.ndarray, starts: np.ndarray, log: bool
    ) -> Factors:
        head = self._head
        counts = words[starts + head - 2].astype(np.int64)
        pairs = self._pair * np.arange(counts.sum())
        pairs += np.repeat(starts + head - self._pair * (np.cumsum(counts) - counts), counts)
        weights, terms = reals[pairs + 1], reals[starts + head - 1]
        if self._pair == 3:
            weights = np.column_stack([words[pairs + 1], words[pairs + 2]]).view("<f8")[:, 0]
        if not (np.isfinite(weights).all() and np.isfinite(terms).all()):
            raise self._damaged("a weight is not a number")
        targets = self._numbers(words[starts], self.header.target_count, "target")
        sources = self._numbers(words[pairs], self.header.source_count, "point")
        terms, zeros = terms.astype(float), np.zeros(len(starts))
        if self._classic and log and self.header.dimensions == 3:
            terms /= math.log(10)
        mean_weights, constants = (zeros, terms) if self._classic else (terms, zeros)
        return Factors(
            targets, counts, sources, weights.astype(float), mean_weights, constants, log
        )

    def _numbers(self, words: np.ndarray, most: int, what: str) -> np.ndarray:
        valid = (words >= 1) & (words <= most)
        if words.dtype.kind == "f":
            valid &= words == np.floor(words)
        if not valid.all():
            raise self._damaged(f"it names {what} {words[~valid][0]:g}, but has only {most:,}")
        return words.astype(np.int64) - 1

    def _ends_whole(self, factors: Factors) -> bool:
        """With no final line end, only the sum of the weights shows a number that was cut short."""
        weights = factors.weights[len(factors.weights) - factors.counts[-1] :]
        missing = 1 - weights.sum() - factors.mean_weights[-1]
        return bool(factors.constants[-1] or abs(missing) <= 2e-6 * max(np.abs(weights).sum(), 1))

    def _cut_off(self) -> InputError:
        return InputError(
            f"The factor file '{self.name}' is cut off: its last record is missing or incomplete. "
            "Copy it again, or make it anew."
        )

    def _damaged(self, sign: str) -> InputError:
        return InputError(f"The factor file '{self.name}' is damaged: {sign}. Make it anew.")
