"""What each column of a sheet holds: numbers, dates or text."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...runtime.running import Monitor, checkpoint
from ..cells import decimal_marks, is_number
from ..headings import names_date, names_identifier
from ..text import parse_number
from .date_columns import DateColumn, settle_days
from .number_columns import THOUSANDS_POINT, NumberColumn
from .options import ImportOptions
from .sheet import Sheet
from .survey import ColumnSurvey, is_dated
from .text_column import TextColumn, WordBlock


class HeadedColumns(NamedTuple):
    """Columns of text under unique headings, with their units and the line number of each row."""

    headings: list[str]
    units: list[str]
    columns: list[TextColumn]
    row_numbers: np.ndarray

    def name_row(self, row: int) -> str:
        """A row for a message, with its well if a column names one: "MW-4 (row 5)"."""
        number = f"row {self.row_numbers[row]}"
        columns = (c for text, c in zip(self.headings, self.columns) if names_identifier(text))
        name = next((column.text_at(row) for column in columns), "")
        return f"{name} ({number})" if name else number


class _Cells(Sequence[Any]):
    """The values of a column. Iterating converts a block at a time; indexing converts all, once."""

    def __init__(self, column: TextColumn, convert: Callable[[WordBlock], Sequence[Any]]) -> None:
        self._column, self._convert = column, convert

    def __len__(self) -> int:
        return len(self._column)

    def __iter__(self) -> Iterator[Any]:
        blocks = (block.spread(self._convert(block)) for block in self._column.blocks())
        return itertools.chain.from_iterable(blocks)

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]

    @functools.cached_property
    def _all(self) -> list[Any]:
        return list(self)


class TypedColumn:
    """The `cells` of a column, with None where they are empty.

    Their `cell_type` is str, int, float, date or datetime.
    """

    def __init__(self, column: TextColumn, reader: NumberColumn | DateColumn | None) -> None:
        self._column, self._reader = column, reader
        self.cell_type: type = reader.cell_type if reader else str
        self.cells: Sequence[Any] = _Cells(column, reader.values if reader else _texts_or_none)

    @functools.cached_property
    def numbers(self) -> np.ndarray | None:
        """The cells as floats, with NaN where they are empty; or None if they are not numbers."""
        return self.numbers_where(None) if isinstance(self._reader, NumberColumn) else None

    def number_blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        """The first row and the numbers of each block of a numeric column."""
        if not isinstance(self._reader, NumberColumn):
            raise TypeError("The column holds no numbers.")
        for block in self._column.blocks():
            yield block.start, self._reader.numbers(block)[block.codes]

    def numbers_where(self, is_wanted: np.ndarray | None) -> np.ndarray:
        """A new array of the numbers in some rows of a numeric column, or in all."""
        numbers = np.empty(len(self._column) if is_wanted is None else np.count_nonzero(is_wanted))
        count = 0
        for start, part in self.number_blocks():
            wanted = part if is_wanted is None else part[is_wanted[start : start + len(part)]]
            numbers[count : count + len(wanted)] = wanted
            count += len(wanted)
        return numbers


def _texts_or_none(block: WordBlock) -> list[str | None]:
    return [word or None for word in block.words]


class TypedTable:
    """Gives the columns of a table their types, each when it is first asked for by its position.

    `emptied_count` counts the cells, such as "dry", that became empty. The `coordinate_columns`
    always hold floats.
    """

    def __init__(
        self,
        table: HeadedColumns,
        sheet: Sheet,
        coordinate_columns: Collection[int],
        options: ImportOptions,
        monitor: Monitor,
    ) -> None:
        self._table, self._options, self._monitor = table, options, monitor
        self._name, self._separator, self._day_shift = sheet.name, sheet.separator, sheet.day_shift
        self._coordinate_columns = coordinate_columns
        self._surveys: dict[int, ColumnSurvey] = {}
        self._typed: dict[int, TypedColumn] = {}
        self.emptied_count = 0

    def column(self, column: int) -> TypedColumn:
        if column not in self._typed:
            reader: NumberColumn | DateColumn | None = None
            if (cell_type := self._type(column)) is str:
                self._explain_text(column)
            else:
                reader = (
                    self._read_numbers(column) if cell_type is float else self._read_dates(column)
                )
                self._count_missing(column)
            self._typed[column] = TypedColumn(self._table.columns[column], reader)
        return self._typed[column]

    def coordinate_column(self, column: int) -> TypedColumn:
        """A column as floats or angles, although its heading was not first taken for a coordinate's."""
        if column in self._coordinate_columns:
            return self.column(column)
        texts = self._table.columns[column]
        self._surveys[column] = ColumnSurvey(texts, self._options.conventions.no_data, whole=True)
        return TypedColumn(texts, self._read_numbers(column, is_coordinate=True))

    def name_cell(self, column: int, row: int) -> str:
        """The start of a message about one cell."""
        heading, number = self._table.headings[column], self._table.row_numbers[row]
        return f"In '{self._name}', '{heading}' of row {number}"

    def survey(self, column: int) -> ColumnSurvey:
        if column not in self._surveys:
            checkpoint(self._monitor)
            self._surveys[column] = ColumnSurvey(
                self._table.columns[column],
                self._options.conventions.no_data,
                whole=column in self._coordinate_columns,
            )
        return self._surveys[column]

    def _type(self, column: int) -> type:
        """The type that fits all of a column's values: datetime, float, or else str."""
        if column in self._coordinate_columns:
            return float
        heading, survey = self._table.headings[column], self.survey(column)
        if survey.text_count or not (survey.number_count or survey.date_count):
            return str
        if names_date(heading) and survey.all_count_days:
            return datetime
        if (
            names_identifier(heading)
            or survey.has_codes
            or (survey.number_count and survey.date_count)
        ):
            return str
        if survey.date_count:
            return datetime
        return float if decimal_marks(self._authored_shapes(column)) else str

    def _explain_text(self, column: int) -> None:
        """Warn if a column stays text although at least half of its distinct words fit a type."""
        heading, survey = self._table.headings[column], self.survey(column)
        if names_identifier(heading) or survey.has_codes:
            return
        if survey.date_count and survey.all_partial_dates:
            self._monitor.note(f"Some dates in '{heading}' have no day, so that column stays text.")
            return
        of_dates = survey.date_count > survey.number_count
        fitting = max(survey.date_count, survey.number_count)
        misfits = survey.text_count + min(survey.date_count, survey.number_count)
        if not fitting or fitting < misfits:
            return

        def is_misfit(word: str) -> bool:
            if not misfits:  # They are numbers, but no decimal mark fits them all.
                return "," in word or word.count(".") > 1
            fits = is_dated(word) if of_dates else is_number(word) and not is_dated(word)
            return not (fits or survey.is_missing(word))

        row, word = self._table.columns[column].find(is_misfit)
        self._monitor.warn(
            f"{self.name_cell(column, row)} is '{word[:40]}', which is no "
            f"{'date' if of_dates else 'number'} like the rest, so that column stays text. "
            f"Correct it, or list it in {self._options.parameter('NO_DATA')} to have it emptied."
        )

    def _count_missing(self, column: int) -> None:
        if missing := self.survey(column).missing:
            self.emptied_count += sum(missing.values())
            counts = listing(f"{count:,} of '{word}'" for word, count in missing.items())
            self._monitor.note(
                f"In '{self._table.headings[column]}', these are now empty: {counts}."
            )

    def _read_numbers(self, column: int, is_coordinate: bool = False) -> NumberColumn:
        reader = NumberColumn(
            self.survey(column),
            self._decimal_mark(column),
            functools.partial(self.name_cell, column),
            from_workbook=not self._separator,
            is_coordinate=is_coordinate or column in self._coordinate_columns,
        )
        listed = map(parse_number, self._options.conventions.no_data)
        no_data = [number for number in listed if number is not None]
        for block in self._table.columns[column].blocks():
            checkpoint(self._monitor)
            numbers = reader.numbers(block)  # This also raises any error now, and not on later use.
            if no_data:
                self.emptied_count += int(np.isin(numbers, no_data)[block.codes].sum())
        reader.no_data = no_data
        return reader

    def _authored_shapes(self, column: int) -> list[str]:
        """The numbers whose decimal mark is the author's: all, except a workbook's plain ones."""
        shapes = self.survey(column).number_shapes
        return [shape for shape in shapes if self._separator or parse_number(shape) is None]

    def _decimal_mark(self, column: int) -> str:
        """The mark that a column shows; or, if its numbers are like 1,234, the one set or shown elsewhere."""
        shapes = self._authored_shapes(column)
        used_marks = {mark for shape in shapes for mark in ".," if mark in shape}
        fitting = decimal_marks(shapes)
        if len(fitting) == 1 or not used_marks:
            return fitting[0]
        if fitting and (
            mark := self._options.conventions.decimal_mark or self._mark_shown(used_marks)
        ):
            return mark
        if not fitting and "," not in used_marks:
            return "."  # The word with several points is then refused as no number.
        sought = "," if "," in used_marks else "."
        row, word = self._table.columns[column].find(
            lambda word: sought in word and is_number(word)
        )
        advice = "Write the numbers with decimal points."
        if fitting:
            advice = f"Set {self._options.parameter('DECIMAL_MARK')}."
        raise InputError(
            f"{self.name_cell(column, row)} is '{word}', and the file does not show whether that "
            f"marks decimals or thousands. {advice}"
        )

    def _mark_shown(self, used_marks: set[str]) -> str:
        """The decimal mark that other columns show for numbers with these marks, or "" if in doubt."""
        shown_marks, points_group_thousands = self._marks_of_table
        if "," in used_marks:
            return next(iter(shown_marks)) if len(shown_marks) == len(used_marks) == 1 else ""
        if "," not in shown_marks:
            return "."
        # Coordinates with points are often pasted beside readings with commas. So these points are
        # taken to group thousands only if some point elsewhere clearly does.
        if points_group_thousands:
            return ","
        return "." if self._separator == "," and "." in shown_marks else ""

    @functools.cached_property
    def _marks_of_table(self) -> tuple[set[str], bool]:
        """The decimal marks that numeric columns show, and whether any point must group thousands."""
        numeric = [n for n in range(len(self._table.columns)) if self._type(n) is float]
        shapes = [self._authored_shapes(column) for column in numeric]
        shown_marks = {marks for marks in map(decimal_marks, shapes) if len(marks) == 1}
        return shown_marks, any(map(THOUSANDS_POINT.search, itertools.chain.from_iterable(shapes)))

    def _read_dates(self, column: int) -> DateColumn:
        """A column of dates. If it does not show the order of day and month, the others may."""
        reader = self._date_column(column)
        order = self._options.conventions.date_order
        reader.note_zones(self._monitor)
        if reader.has_serial_days:
            self._monitor.note(
                f"Numbers in '{self._table.headings[column]}' are read as Excel's days."
            )
        try:
            settle_days([reader], order, self._monitor)
        except InputError as error:
            try:
                return self._dates_settled_together[column]
            except InputError:
                raise error from None
        return reader

    def _date_column(self, column: int) -> DateColumn:
        name_cell = functools.partial(self.name_cell, column)
        missing = self.survey(column).missing
        return DateColumn(self._table.columns[column], missing, self._day_shift, name_cell)

    @functools.cached_property
    def _dates_settled_together(self) -> dict[int, DateColumn]:
        dated = [n for n in range(len(self._table.columns)) if self._type(n) is datetime]
        readers = {column: self._date_column(column) for column in dated}
        settle_days(list(readers.values()), self._options.conventions.date_order, self._monitor)
        return readers
