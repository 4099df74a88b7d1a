"""Columns of numbers, with either decimal mark and any grouping of digits."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable

import numpy as np

from ..cells import as_numbers
from ..text import parse_number
from .angles import parse_angle
from .survey import ColumnSurvey
from .text_column import WORD_END, WordBlock

# "42" or "-7", with few enough digits for a 32-bit field.
_SMALL_INTEGER = re.compile(r"[+-]?\d{1,9}")
# A point that can only group thousands, because another mark follows: in "4.478.600" or "1.234,5".
THOUSANDS_POINT = re.compile(r"\.\d{3}[.,]")
_ONE_THOUSANDS_POINT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


class NumberColumn:
    """Converts the words of a surveyed column, whose decimal mark is settled.

    In a column `from_workbook`, a plain number has a decimal point, unless it is like 1.234 and
    others have points that group thousands.
    A column that `is_coordinate` may hold angles. Numbers among `no_data` become NaN.
    """

    def __init__(
        self,
        survey: ColumnSurvey,
        decimal_mark: str,
        name_cell: Callable[[int], str],
        *,
        from_workbook: bool,
        is_coordinate: bool,
    ) -> None:
        self._missing = {"", *survey.missing}
        self._decimal_mark = decimal_mark
        self._name_cell = name_cell
        self._from_workbook = from_workbook
        self._is_coordinate = is_coordinate
        self._points_group_thousands = any(map(THOUSANDS_POINT.search, survey.number_shapes))
        self._is_regular = not (
            survey.text_count or survey.date_count or (from_workbook and decimal_mark == ",")
        )
        all_integers = all(map(_SMALL_INTEGER.fullmatch, survey.number_shapes))
        self.cell_type: type = int if all_integers and not is_coordinate else float
        self.no_data: list[float] = []

    def numbers(self, block: WordBlock) -> np.ndarray:
        """The number of each of a block's words, or NaN."""
        numbers = self._regular_numbers(block.words) if self._is_regular else None
        if numbers is None:
            numbers = as_numbers(
                [self._cell(word) for word in block.words],
                lambda position: self._name_cell(block.first_row(position)),
                self._decimal_mark,
            )
        if self.no_data:
            numbers[np.isin(numbers, self.no_data)] = np.nan
        return numbers

    def values(self, block: WordBlock) -> list[float | None]:
        """The number of each of a block's words in the column's type, or None."""
        numbers = self.numbers(block)
        is_missing = np.isnan(numbers)
        values = np.where(is_missing, 0, numbers).astype(self.cell_type).astype(object)
        values[is_missing] = None
        return values.tolist()

    def _regular_numbers(self, words: list[str]) -> np.ndarray | None:
        """All the numbers at once, or None if one is spelt as Python does not spell them."""
        if not self._missing.isdisjoint(words):
            words = ["nan" if word in self._missing else word for word in words]
        text = WORD_END.join(words)
        if "," in text or self._decimal_mark == ",":
            grouping_mark = "." if self._decimal_mark == "," else ","
            words = text.replace(grouping_mark, "").replace(",", ".").split(WORD_END)
        with contextlib.suppress(ValueError):
            numbers = np.fromiter(map(float, words), float, len(words))
            return None if np.isinf(numbers).any() else numbers
        return None

    def _cell(self, word: str) -> object:
        if word in self._missing:
            return None
        if self._is_coordinate and (angle := parse_angle(word)) is not None:
            return angle
        if self._points_group_thousands and _ONE_THOUSANDS_POINT.fullmatch(word):
            return word
        if self._from_workbook and (number := parse_number(word)) is not None:
            return number
        return word
