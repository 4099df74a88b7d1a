"""The rows of data under the headings: without notes and totals, and with a cell for each column."""

from __future__ import annotations

import bisect
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ...errors import counted, listing
from ...runtime.running import Monitor, checkpoint
from ..cells import is_number, says_no_value
from ..headings import comparable, names_identifier
from ..text import Line
from ..times import is_date_not_number
from .layout import TableLayout, find_axes, holds_only_words
from .options import ImportOptions
from .sheet import BLANKS, RowChunk, Sheet, tidy_cell

# The first cell of a row of totals: "Total", "Grand total:", "Subtotals" or "Maximum".
_SUMMARY = re.compile(
    r"(grand |site |sub[- ]?)?(totals?|totaal|totale|sum|summe|somme|suma|gesamt|mean|average|avg|median"
    r"|mittelwert|moyenne|gemiddelde|promedio|min|max|std\.? ?dev|standard deviation)(imum)?"
    r"(\W+(of |for )?(all ?)?(wells|bores|points|site|pumping|rates?|flow|extraction)?)?\W*",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"totaa?l|summe|gesamt", re.IGNORECASE)
_NUMBERED_NAME = re.compile(r"# \d{1,3}[A-Za-z]?")  # "# 12" is a well, and no comment.
_SUMMARY_OR_NAME = ("max", "min")
_DITTO_MARKS = frozenset(['"', "\u3003", "\u201d", "\u201e", '-"-'])
# Two cells that were one number, until its thousands comma parted them: "1" and "120.67".
_PARTED_NUMBER = re.compile(r"(?<![^,])[+-]?[1-9]\d{0,2},\d{3}(\.\d+)?(?![^,])")
_THOUSANDS = re.compile(r"[+-]?\d{4}")
_MOST_LISTED_ROWS = 8
_MOST_STATISTICS = 6


class _RowList:
    """Counts rows for a message, and keeps the names of the first few."""

    def __init__(self) -> None:
        self.count = 0
        self._names: list[str] = []

    def add(self, line: Line, cell: str) -> None:
        self.count += 1
        if self.count <= _MOST_LISTED_ROWS:
            self._names.append(f"{line.row} ('{cell[:30]}')")

    def __str__(self) -> str:
        unnamed = self.count - len(self._names)
        return listing(self._names) + (f" and {unnamed:,} more" if unnamed else "")


class RowFilter:
    """Picks the rows of data from one sheet. Rows that look ordinary pass with a few cheap tests."""

    def __init__(
        self, sheet: Sheet, layout: TableLayout, options: ImportOptions, monitor: Monitor
    ) -> None:
        self._sheet, self._layout, self._options, self._monitor = sheet, layout, options, monitor
        headings = layout.headings
        self._width = len(headings)
        self._headed_count = sum(map(bool, headings))
        self._headed_width = max(
            (n for n, text in enumerate(headings, 1) if text), default=self._width
        )
        self._heading_rows = [_comparable_row(line.words) for line in layout.heading_rows]
        self._heading_starts = {comparable(line.words[0]) for line in layout.heading_rows}
        sample = [line.words for line in layout.sample]
        lengths = Counter(map(len, sample))
        self._usual_length = max(lengths, key=lengths.__getitem__, default=self._width)
        usual_rows = [
            words + [""] * self._width for words in sample if len(words) <= self._usual_length
        ]
        columns = list(zip(*usual_rows))[: self._width]
        self._numeric_columns = {n for n, cells in enumerate(columns) if _mostly_numbers(cells)}
        unheaded = columns[self._headed_width : self._headed_width + 1]
        self._has_empty_last_column = any(2 * cells.count("") > len(cells) for cells in unheaded)
        self._fullest_column = min(
            range(1, len(columns)), key=lambda n: columns[n].count(""), default=0
        )
        self._has_summary_labels = _are_labels([words[0] for words in sample])
        self._large_columns = {n for n in self._numeric_columns if _mostly_thousands(columns[n])}
        name_columns = [n for n, text in enumerate(headings) if names_identifier(text)]
        self._name_column = min(set(name_columns) - self._numeric_columns, default=0)
        axes = find_axes(headings, options)
        self._axis_columns = [axes.x, axes.y] if axes else []
        self._well_columns = sorted({0, *self._axis_columns, *name_columns})
        self._above = [""] * self._width
        self._above_number = layout.last_heading_row
        self._has_ended = False
        self._totals, self._notes, self._dittos, self._overflows = (_RowList() for _ in range(4))

    def data_chunks(self, chunks: Iterable[RowChunk]) -> Iterator[RowChunk]:
        """The rows of data in these chunks. At the end, the log says what was skipped or changed."""
        for chunk in chunks:
            checkpoint(self._monitor)
            start = bisect.bisect_right(chunk.numbers, self._layout.last_heading_row)
            kept = self._data_rows(RowChunk(chunk.numbers[start:], chunk.rows[start:]))
            if kept.rows:
                yield self._with_places_above(kept)
            if self._has_ended:
                break
        self._report()

    def _data_rows(self, chunk: RowChunk) -> RowChunk:
        name = self._name_column
        first_cells = {row[n] for n in {0, name} for row in chunk.rows if n < len(row)}
        odd_starts = set(filter(self._is_odd_start, first_cells))
        length, probe, headed = self._usual_length, self._fullest_column, self._headed_width
        needs_care = length < self._width or (
            length > self._width and self._sheet.separator == BLANKS
        )
        numbers: list[int] = []
        rows: list[list[str]] = []
        for position, (number, row) in enumerate(zip(chunk.numbers, chunk.rows)):
            if (
                needs_care
                or len(row) != length
                or number != self._above_number + 1
                or row[0] in odd_starts
                or row[name] in odd_starts
                or not row[probe].strip()
                or (length > headed and any(row[headed:]))
                or not _DITTO_MARKS.isdisjoint(row)
            ):
                line = Line(self._sheet.name, number, list(map(tidy_cell, row)))
                if not self._is_data(line, chunk.rows[position + 1 : position + 2]):
                    if self._has_ended:
                        break
                    continue
                row = self._filled_from_above(line._replace(words=self._fitted(line)))
            elif length > self._width:
                row = row[: self._width]
            numbers.append(number)
            rows.append(row)
            self._above, self._above_number = row, number
        return RowChunk(numbers, rows)

    def _is_odd_start(self, cell: str) -> bool:
        """Whether a row with this first cell may be other than data."""
        word = cell.strip()
        if word[-1:].isdigit() and word[0] != "#" and not self._layout.headings[0][-1:].isdigit():
            return False
        word = tidy_cell(word)
        return (
            word[:1] in "#"
            or comparable(word) in self._heading_starts
            or bool(_SUMMARY.fullmatch(word))
        )

    def _is_data(self, line: Line, next_rows: list[list[str]]) -> bool:
        filled = [word for word in line.words if word]
        if not filled:
            return False
        is_name = self._name_column not in self._numeric_columns and _NUMBERED_NAME.fullmatch(
            filled[0]
        )
        if filled[0].split()[0] == "#" and not (is_name and len(filled) > 1):
            if len(filled) > 1 and self._sheet.separator != BLANKS:  # It may be a well's name.
                self._notes.add(line, filled[0])
            return False
        if (
            comparable(line.words[0]) in self._heading_starts
            and _comparable_row(line.words) in self._heading_rows
        ):
            return False
        if self._options.keep_all_rows:
            return True
        labels = [filled[0], *line.words[self._name_column : self._name_column + 1]]
        if label := next((word for word in labels if self._is_summary(line, word, next_rows)), ""):
            self._totals.add(line, label)
        elif len(filled) == 1 and self._headed_count > 2:
            self._notes.add(line, filled[0])
        elif self._is_text_over_numbers(line):
            self._end_or_skip(line, filled[0], next_rows)
        else:
            return True
        return False

    def _is_summary(self, line: Line, first_cell: str, next_rows: list[list[str]]) -> bool:
        if self._has_summary_labels or not _SUMMARY.fullmatch(first_cell):
            return False
        has_place = bool(self._axis_columns) and all(
            n < len(line.words) and line.words[n] for n in self._axis_columns
        )
        if not (has_place or any(map(is_date_not_number, line.words))):
            return True
        # A well may be called Max, and a season "average". Such rows stand among the others.
        column = line.words.index(first_cell)
        following = next((tidy_cell(row[column]) for row in next_rows if column < len(row)), "")
        above = self._above[column] if column < self._width else ""
        if first_cell in (above.strip(), following):
            return False
        stands_apart = line.row > self._above_number + 1 or bool(_SUMMARY.fullmatch(following))
        is_last = not following and first_cell.lower() not in _SUMMARY_OR_NAME
        return stands_apart or is_last or bool(_TOTAL.search(first_cell))

    def _is_text_over_numbers(self, line: Line) -> bool:
        """Whether a row is set apart from the data, and has different words where they have numbers."""
        is_apart = (
            line.row > self._above_number + 1 or comparable(line.words[0]) in self._heading_starts
        )
        columns = self._axis_columns or self._numeric_columns
        words = {line.words[n] for n in columns if n < len(line.words)}
        names = [word for word in words if word[:1].isalpha() and not says_no_value(word)]
        return is_apart and len(names) > 1 and holds_only_words(line.words)

    def _end_or_skip(self, line: Line, first_cell: str, next_rows: list[list[str]]) -> None:
        """Deal with a row of words, which heads another table if values follow it."""
        if all(holds_only_words(list(map(tidy_cell, row))) for row in next_rows):
            self._notes.add(line, first_cell)
        elif self._options.header_row:
            self._has_ended = True
            self._monitor.note(f"Another table starts in row {line.row}, and is not read.")
        else:
            raise line.error(
                f"another table seems to start here, with other headings ('{first_cell[:30]}', …). "
                f"Remove that row, or set {self._options.parameter('HEADER_ROW')} to "
                f"{self._layout.last_heading_row or 1} or {line.row} to choose a table."
            )

    def _fitted(self, line: Line) -> list[str]:
        """A cell for each column. A row is refused if its cells may have slipped into the wrong ones."""
        words, width, separator = line.words, self._width, self._sheet.separator
        cells = (words + [""] * width)[:width]
        if not separator:
            return cells
        surplus = [word for word in words[width:] if word]
        last = self._headed_width - 1
        if len(words) > max(self._usual_length, width) or surplus:
            has_slipped = self._has_slipped(words)
        elif len(words) > self._usual_length:  # Other rows leave their last, empty cells out.
            has_slipped = is_number(words[-1]) and any(
                self._holds_parted_number(words[n : n + 2]) for n in self._large_columns
            )
        elif self._has_empty_last_column:
            has_slipped = self._holds_parted_number(words[last : last + 2])
        else:
            has_slipped = separator == BLANKS and len(words) < width
        if has_slipped or (surplus and not self._are_remarks(surplus, cells)):
            raise line.error(
                f"there are {len(words)} cells under {self._headed_width} headings, which is too "
                f"{'few' if len(words) < width else 'many'}. Quote cells that hold the separator, "
                "such as numbers with commas, and fill empty ones between blanks; or set "
                f"{self._options.parameter('SEPARATOR or HEADER_ROW')}."
            )
        if surplus:
            self._overflows.add(line, surplus[0])
            if width - 1 not in self._numeric_columns:
                cells[-1] = f"{separator.strip()} ".join(filter(None, [cells[-1], *surplus]))
        return cells

    def _has_slipped(self, words: list[str]) -> bool:
        """Whether a row that is too long has a number in two cells, or in a column of text."""
        last = self._width - 1
        columns_of_text = set(range(1, self._width)) - self._numeric_columns
        if (
            columns_of_text == {last}
            and words[last][:1].isalpha()
            and not says_no_value(words[last])
        ):
            return False  # After a slip, this cell would hold the number before it.
        return self._holds_parted_number(words) or any(is_number(words[n]) for n in columns_of_text)

    def _holds_parted_number(self, words: list[str]) -> bool:
        return self._sheet.separator == "," and bool(_PARTED_NUMBER.search(",".join(words)))

    def _are_remarks(self, surplus: list[str], cells: list[str]) -> bool:
        """Whether cells beyond the last heading are words, after a row that is sound without them."""
        numeric_cells = [cells[n] for n in self._numeric_columns if cells[n]]
        return (
            bool(numeric_cells)
            and self._sheet.separator != BLANKS
            and all(is_number(word) or says_no_value(word) for word in numeric_cells)
            and (holds_only_words(surplus) or cells[-1][:1].isalpha())
            and not any(map(says_no_value, surplus))
        )

    def _filled_from_above(self, line: Line) -> list[str]:
        """A row whose ditto marks, and with `fill_down` whose missing well, repeat the row above."""
        cells = line.words
        repeated = [column for column, cell in enumerate(cells) if cell in _DITTO_MARKS]
        if repeated:
            self._dittos.add(line, cells[repeated[0]])
        if self._options.fill_down and not any(cells[column] for column in self._well_columns):
            repeated += self._well_columns
        for column in repeated:
            cells[column] = self._above[column]
        return cells

    def _with_places_above(self, chunk: RowChunk) -> RowChunk:
        if (places := self._layout.places_above) is None:
            return chunk
        keys = (tuple(tidy_cell(row[n]) for n in places.key_columns) for row in chunk.rows)
        rows = [row + places.by_key.get(key, ["", ""]) for row, key in zip(chunk.rows, keys)]
        return RowChunk(chunk.numbers, rows)

    def _report(self) -> None:
        start = f"In '{self._sheet.name}',"
        if self._totals.count:
            rows = counted(self._totals.count, "row")
            self._monitor.note(f"{start} skipped {rows} of totals or statistics: {self._totals}.")
        if self._notes.count:
            rows = counted(self._notes.count, "row")
            self._monitor.warn(f"{start} skipped {rows} of notes, or without data: {self._notes}.")
        if self._dittos.count:
            self._monitor.note(
                f"{start} ditto marks repeat the cell above, in rows {self._dittos}."
            )
        if self._overflows.count:
            is_dropped = self._width - 1 in self._numeric_columns
            fate = "are left out" if is_dropped else "are joined to the last cell"
            self._monitor.note(
                f"{start} words beyond the last heading {fate}, in rows {self._overflows}."
            )


def _comparable_row(words: list[str]) -> list[str]:
    return [comparable(word) for word in words if word]


def _are_labels(first_cells: list[str]) -> bool:
    """Whether words such as "mean" label the data: the table starts with one, or has little else."""
    summaries = [bool(_SUMMARY.fullmatch(cell)) for cell in first_cells]
    return any(summaries[:1]) or sum(summaries) > max(len(summaries) / 2, _MOST_STATISTICS)


def _mostly_thousands(cells: Sequence[str]) -> bool:
    return 2 * sum(bool(_THOUSANDS.match(cell)) for cell in cells) > len(cells)


def _mostly_numbers(cells: Iterable[str]) -> bool:
    words = [cell for cell in set(cells) if cell and not says_no_value(cell)]
    return 2 * sum(map(is_number, words)) > len(words)
