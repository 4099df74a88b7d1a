"""What each column of a sheet holds: numbers, dates or text."""

from __future__ import annotations

import functools
import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...runtime.running import Monitor, checkpoint
from ..cells import as_numbers, decimal_marks, is_number, says_no_value
from ..events import date_of_serial_day, is_date, whole_days
from ..headings import names_date, names_identifier
from ..text import parse_number
from ..times import as_dates
from .layout import HeadedRows
from .options import ImportOptions

# Digits that must stay text: "007", or more digits than a float holds.
_CODE = re.compile(r"0\d+|\d{16,}")
# A point that can only group thousands, because another mark follows: in "4.478.600" or "1.234,5".
_THOUSANDS_POINT = re.compile(r"\.\d{3}[.,]")
# "42" or "-7", with few enough digits for a 32-bit field, or an empty cell.
_SMALL_INTEGER_OR_EMPTY = re.compile(r"([+-]?\d{1,9})?")
# A spreadsheet's count of days, for the years 1927 to 2091: "45322" or "45322,5".
_SERIAL_DAY = re.compile(r"[1-6]\d{4}([.,]\d+)?")
# An angle, with its sign or hemisphere at either end: 40°26'46.3"N, W 111 53.2 or -111:53:12.
_ANGLE = re.compile(
    r"(?P<prefix>[NSEW-]?) ?"
    r"(?P<degrees>[\d.]+)[°º: ]*"
    r"(?:(?P<minutes>[\d.]+)['\u2032\u2019: ]*)?"
    r"(?:(?P<seconds>[\d.]+)[\"'\u2033\u201d ]*)?"
    r"(?P<suffix>[NSEW]?)"
)
_COMMON_NO_DATA_NUMBERS = (-999, -9999, -99999)


class TypedColumn(NamedTuple):
    """The cells of a column, all of one type, with None where they are empty."""

    cell_type: type  # str, int, float, date or datetime
    cells: Sequence[Any]
    numbers: np.ndarray | None = None  # with NaN for None, if the cells are numbers


class TypedTable:
    """A table of words converted into typed `columns`, by their headings.

    `emptied_count` counts the cells, such as "dry", that became empty. The `coordinate_columns`
    always hold floats. In a table `from_workbook`, the point in 1.234 never groups thousands.
    """

    def __init__(
        self,
        table: HeadedRows,
        coordinate_columns: Collection[int],
        options: ImportOptions,
        from_workbook: bool,
        monitor: Monitor,
    ) -> None:
        self._table = table
        self._options = options
        self._conventions = conventions = options.conventions
        self._from_workbook = from_workbook
        self._monitor = monitor
        self._words = [list(column) for column in zip(*(row.words for row in table.rows))]
        self._no_data_words = {word.lower() for word in conventions.no_data}
        self._no_data_numbers = [
            number for word in conventions.no_data if (number := parse_number(word)) is not None
        ]
        self.emptied_count = 0
        self._coordinate_columns = coordinate_columns
        self._doubts: dict[int, str] = {}
        self._types = [
            float if column in coordinate_columns else self._detect_type(column)
            for column in range(len(self._words))
        ]
        self._numeric_columns = [n for n, kind in enumerate(self._types) if kind is float]
        self._typed: dict[int, TypedColumn] = {}

    def texts(self, column: int) -> list[str]:
        return self._words[column]

    def column(self, column: int) -> TypedColumn:
        if column in self._typed:
            return self._typed[column]
        if column in self._doubts:
            self._monitor.warn(self._doubts[column])
        if self._types[column] is str:
            self._typed[column] = TypedColumn(str, [word or None for word in self._words[column]])
        elif self._types[column] is datetime:
            dated = [n for n, kind in enumerate(self._types) if kind is datetime]
            self._typed.update(self._read_dates([column] if self._options.direct else dated))
        else:
            self._typed[column] = self._read_numbers(column, column in self._coordinate_columns)
        return self._typed[column]

    def _is_missing(self, word: str) -> bool:
        return not word or says_no_value(word) or word.lower() in self._no_data_words

    def _name_cell(self, column: int, position: int) -> str:
        line = self._table.rows[position]
        return f"In '{line.file}', '{self._table.headings[column]}' of row {line.row}"

    def _detect_type(self, column: int) -> type:
        """The type that fits all of a column's values: datetime, float, or else str.

        It warns if a column stays text although at least half of its distinct values fit a type.
        """
        checkpoint(self._monitor)
        heading, cells = self._table.headings[column], self._words[column]
        words = [word for word in dict.fromkeys(cells) if not self._is_missing(word)]
        if not words:
            return str
        if names_date(heading) and all(is_date(word) or _is_serial_day(word) for word in words):
            return datetime
        if names_identifier(heading) or any(map(_CODE.fullmatch, words)):
            return str
        # A word that could also be a number, such as 20240131, does not count as a date here.
        dates = {
            word
            for word in words
            if word.count(".") != 1 and not word.isdecimal() and is_date(word)
        }
        numbers = {word for word in words if is_number(word)} - dates
        cell_type, fitting = (datetime, dates) if len(dates) > len(numbers) else (float, numbers)
        misfits = [word for word in words if word not in fitting]
        if not misfits and (cell_type is datetime or decimal_marks(self._stored_as_text(words))):
            return cell_type
        if len(fitting) >= len(misfits):
            example = (misfits or [word for word in words if "," in word] or words)[0]
            self._doubts[column] = (
                f"{self._name_cell(column, cells.index(example))} is '{example[:40]}', which is no "
                f"{'date' if cell_type is datetime else 'number'} like the rest, so that column stays text. "
                f"Correct it, or list it in {self._options.parameter('NO_DATA')} to have it emptied."
            )
        return str

    def _stored_as_text(self, words: list[str]) -> list[str]:
        """The words whose decimal mark is the author's: all, except a workbook's plain numbers."""
        return [word for word in words if not self._from_workbook or parse_number(word) is None]

    def _empty_missing_words(self, column: int) -> list[str]:
        """A column's words, with "" for each that stands for no value. The log counts them."""
        words = self._words[column]
        missing = {
            word: count for word, count in Counter(words).items() if word and self._is_missing(word)
        }
        if missing:
            self.emptied_count += sum(missing.values())
            counts = listing(f"{count:,} of '{word}'" for word, count in missing.items())
            self._monitor.note(
                f"In '{self._table.headings[column]}', these are now empty: {counts}."
            )
        return ["" if word in missing else word for word in words]

    def _read_numbers(self, column: int, is_coordinate: bool) -> TypedColumn:
        words = self._empty_missing_words(column)
        cells: list[object] = list(words)
        for row, word in enumerate(words):
            if self._from_workbook and (number := parse_number(word)) is not None:
                cells[row] = number
            elif is_coordinate and (angle := _parse_angle(word)) is not None:
                cells[row] = angle
        name_cell = functools.partial(self._name_cell, column)
        numbers = as_numbers(cells, name_cell, self._decimal_mark(column))
        is_no_data = np.isin(numbers, self._no_data_numbers)
        numbers[is_no_data] = np.nan
        self.emptied_count += int(is_no_data.sum())
        suspect_rows = np.flatnonzero(np.isin(numbers, _COMMON_NO_DATA_NUMBERS))
        if suspect_rows.size and not self._options.direct:
            self._monitor.warn(
                f"{name_cell(suspect_rows[0])} is {numbers[suspect_rows[0]]:g}. If that means no value, "
                "list it in NO_DATA."
            )
        all_integers = not is_coordinate and all(map(_SMALL_INTEGER_OR_EMPTY.fullmatch, words))
        cell_type: type = int if all_integers else float
        values = [None if math.isnan(number) else cell_type(number) for number in numbers.tolist()]
        return TypedColumn(cell_type, values, numbers)

    def _decimal_mark(self, column: int) -> str:
        """The decimal mark to assume if a column's numbers, such as 1,234, fit either."""
        words = self._stored_as_text(self._words[column])
        doubtful = [word for word in words if is_number(word) and ("." in word or "," in word)]
        if not doubtful or len(decimal_marks(doubtful)) < 2:
            return "."
        mark = self._conventions.decimal_mark or self._mark_of_other_columns(column, doubtful)
        if not mark:
            position = self._words[column].index(doubtful[0])
            raise InputError(
                f"{self._name_cell(column, position)} is '{doubtful[0]}', and the "
                "file does not show whether that marks decimals or thousands. "
                f"Set {self._options.parameter('DECIMAL_MARK')}."
            )
        return mark

    def _mark_of_other_columns(self, column: int, doubtful: list[str]) -> str:
        """The decimal mark that the other columns show for these words, or "" if doubt remains."""
        other_columns = [
            self._stored_as_text(self._words[other])
            for other in self._numeric_columns
            if other != column
        ]
        shown_marks = {marks for marks in map(decimal_marks, other_columns) if len(marks) == 1}
        if any("," in word for word in doubtful):
            has_points_too = any("." in word for word in doubtful)
            return shown_marks.pop() if len(shown_marks) == 1 and not has_points_too else ""
        if "," not in shown_marks:
            return "."
        # Coordinates with points are often pasted beside readings with commas. So these points are
        # taken to group thousands only if some point elsewhere clearly does.
        other_words = (word for words in other_columns for word in words)
        return "," if any(map(_THOUSANDS_POINT.search, other_words)) else ""

    def _read_dates(self, columns: list[int]) -> dict[int, TypedColumn]:
        """The columns of dates by position. They settle the order of day and month together."""
        row_count = len(self._table.rows)
        cells: list[object] = []
        for column in columns:
            words = self._empty_missing_words(column)
            if any(map(_is_serial_day, words)):
                self._monitor.note(
                    f"Numbers in '{self._table.headings[column]}' are read as Excel's days."
                )
            cells += [_serial_date(word) if _is_serial_day(word) else word for word in words]
        all_dates = as_dates(
            cells,
            lambda position: self._name_cell(columns[position // row_count], position % row_count),
            self._conventions.date_order,
        )
        return {
            column: _date_column(all_dates[n * row_count : (n + 1) * row_count])
            for n, column in enumerate(columns)
        }


def _date_column(moments: list[datetime | None]) -> TypedColumn:
    """A column of plain dates, unless one of these has a time of day."""
    if whole_days(moments) != moments:
        return TypedColumn(datetime, moments)
    return TypedColumn(date, [None if moment is None else moment.date() for moment in moments])


def _is_serial_day(word: str) -> bool:
    return bool(_SERIAL_DAY.fullmatch(word))


def _serial_date(word: str) -> datetime:
    return date_of_serial_day(float(word.replace(",", ".")))


def _parse_angle(word: str) -> float | None:
    """Decimal degrees from degrees, minutes and seconds, or from degrees with a hemisphere.

    South and west are negative. Any other word, such as a plain number, gives None.
    """
    match = _ANGLE.fullmatch(word.upper().replace(",", "."))
    if match is None or not re.search(r"[NSEW°º:]", match[0]):
        return None
    parts = match.group("degrees", "minutes", "seconds")
    degrees, minutes, seconds = (parse_number(part or "0") for part in parts)
    if degrees is None or minutes is None or seconds is None or max(minutes, seconds) >= 60:
        return None
    sign = -1 if set(match["prefix"] + match["suffix"]) & set("SW-") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)
