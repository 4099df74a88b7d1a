"""What kinds of words a column holds, from one pass over it."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from ..cells import is_number, says_no_value
from ..date_text import is_partial_date
from .date_columns import is_day_and_time, is_serial_day
from .text_column import WORD_END, TextColumn, WordBlock

# Digits that must stay text: "007", or more digits than a float holds.
_CODE = re.compile(r"0\d+|\d{16,}")
_LEADING_ZERO = "\1"
_TO_SHAPE = str.maketrans({**dict.fromkeys("023456789", "1"), _LEADING_ZERO: "0"})
_ENOUGH_TEXT_WORDS = 1000  # to be sure of a column that has more of them than of numbers and dates


class ColumnSurvey:
    """Counts of a column's words by their kind. A word is counted once in each block.

    `number_shapes` holds the numbers with all digits but a leading zero turned to 1, such as
    "111.11" and "0,1". A long column has few shapes, and they show how its numbers are written.
    `missing` counts the cells of each word that stands for no value. Unless the survey is `whole`,
    it stops once the column is clearly text.
    """

    def __init__(self, column: TextColumn, no_data: Collection[str], whole: bool) -> None:
        self._no_data = {word.lower() for word in no_data}
        self.number_shapes: set[str] = set()
        self.missing: Counter[str] = Counter()
        self.number_count = self.date_count = self.text_count = 0
        self.all_count_days = True  # Every number may be a date, as 20240131 and 45322 may.
        self.all_partial_dates = True  # Every word but the dates is a year or a month.
        for block in column.blocks():
            self._add(block)
            if (
                not whole
                and self.text_count > self.number_count + self.date_count + _ENOUGH_TEXT_WORDS
            ):
                break

    @property
    def has_codes(self) -> bool:
        """Whether some digits, such as "007", would change if they were read as a number."""
        return any(map(_CODE.fullmatch, self.number_shapes))

    def is_missing(self, word: str) -> bool:
        return not word or says_no_value(word) or word.lower() in self._no_data

    def _add(self, block: WordBlock) -> None:
        words = block.words
        if self._no_data:
            words = ["-" if word.lower() in self._no_data else word for word in words]
        shapes = _shapes(words)
        distinct_shapes = set(shapes)
        number_shapes = set(filter(_is_number_shape, distinct_shapes))
        others = []
        if number_shapes != distinct_shapes:
            others = [n for n, shape in enumerate(shapes) if shape not in number_shapes]
        self.number_shapes |= number_shapes
        self.number_count += len(words) - len(others)
        if self.all_count_days or self.all_partial_dates:
            numbers = [word for word, shape in zip(words, shapes) if shape in number_shapes]
            self.all_count_days &= all(is_serial_day(n) or is_day_and_time(n) for n in numbers)
            self.all_partial_dates &= all(map(is_partial_date, numbers))
        cell_counts = np.bincount(block.codes)
        for position in others:
            word = words[position]
            if is_dated(word):
                self.date_count += 1
            elif says_no_value(word):
                self.missing[block.words[position]] += int(cell_counts[position])
            elif word:
                self._add_odd_word(word, shapes[position])

    def _add_odd_word(self, word: str, shape: str) -> None:
        self.all_count_days = False
        self.all_partial_dates = self.all_partial_dates and is_partial_date(word)
        if is_number(word):
            self.number_count += 1
            self.number_shapes.add(shape)
        else:
            self.text_count += 1


def is_dated(word: str) -> bool:
    """Whether a word is a date, and could not be a number as 20240131 could."""
    return not word.isdecimal() and is_day_and_time(word)


def _shapes(words: list[str]) -> list[str]:
    text = WORD_END + WORD_END.join(words)
    for start in WORD_END, f"{WORD_END}-", f"{WORD_END}+":
        text = text.replace(f"{start}0", start + _LEADING_ZERO)
    return text[1:].translate(_TO_SHAPE).split(WORD_END)


@functools.lru_cache(maxsize=1024)
def _is_number_shape(shape: str) -> bool:
    """Whether every word of this shape is a number. Those like "11.11.11" may be dates."""
    return is_number(shape) and not is_dated(shape)
