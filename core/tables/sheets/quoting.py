"""Splitting lines at a separator, where a quote may enclose a cell or be a stray one.

Inch marks, seconds of arc and ditto marks are stray quotes. By the rules of CSV, two of them
would enclose all the rows between them.
"""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter, deque
from collections.abc import Iterator

from ...errors import listing
from ...runtime.running import Monitor
from ..cells import is_number
from ..events import is_date
from ..text import Line
from .sheet import RowChunk, is_comment, rows_in_chunk

_MOST_LINES_IN_CELL = 1000
_WITHIN_QUOTES = r'[^"]*(?:""[^"]*)*'  # A quote within quotes is written twice.
_UP_TO_CLOSING_QUOTE = re.compile(_WITHIN_QUOTES)
_QUOTED_CELL = re.compile(rf'(?<![^\s,;|=])"(?![,;|\t\n]){_WITHIN_QUOTES}"(?![^\s,;|])')


def with_quoted_cells_hidden(lines: list[str]) -> list[str]:
    """A sample of lines with a letter for each quoted cell, so that only true separators show."""
    return _QUOTED_CELL.sub("q", "".join(lines)).rstrip("\n").split("\n")


class CellSplitter:
    """Splits the lines of one file. The `sample` of its lines shows how many cells a row has."""

    def __init__(self, name: str, separator: str, sample: list[str]) -> None:
        self._name = name
        self._separator = separator
        mark = re.escape(separator)
        cell_end = rf" *(?={mark}|\Z)"
        quoted, plain = rf'"(?P<quoted>{_WITHIN_QUOTES})"{cell_end}', rf"(?P<plain>[^{mark}]*)"
        self._cell = re.compile(rf"(?:\A|{mark}) *(?:{quoted}|{plain})")
        self._cell_or_ditto = re.compile(rf'(?:\A|{mark}) *(?:(?!"{cell_end}){quoted}|{plain})')
        self._cell_end = re.compile(cell_end)
        unquoted = with_quoted_cells_hidden(sample)
        widths = Counter(text.count(separator) + 1 for text in unquoted if separator in text)
        self._width = max(widths, key=lambda width: (widths[width], width), default=1)
        self._ahead: deque[str] = deque()  # lines that were looked at, but not yet used
        self._first_stray_row = 0
        self._doubtful_rows: list[int] = []  # whose quote may also open a cell of several lines

    def chunks(self, lines: Iterator[str], monitor: Monitor) -> Iterator[RowChunk]:
        """The cells of each row, with the number of its first line."""
        number = 1
        while True:
            self._ahead.extend(itertools.islice(lines, rows_in_chunk(self._width)))
            if not self._ahead:
                break
            if (rows := self._regular_rows()) is not None:
                self._ahead.clear()
                yield RowChunk(range(number, number + len(rows)), rows)
                number += len(rows)
                continue
            numbers, rows, stop = [], [], number + len(self._ahead)
            while number < stop:
                cells, line_count = self._next_row(lines, number)
                numbers.append(number)
                rows.append(cells)
                number += line_count
            yield RowChunk(numbers, rows)
        if self._doubtful_rows:
            monitor.warn(
                f"In '{self._name}', a quote in row {listing(self._doubtful_rows)} may open a remark of "
                "several lines, but those lines look like rows, and are read as such. Remove the quote, "
                "or put the remark on one line."
            )
        elif self._first_stray_row:
            monitor.note(
                f"In '{self._name}', quotes that enclose no cell are read as plain characters. "
                f"The first is in row {self._first_stray_row}."
            )

    def _regular_rows(self) -> list[list[str]] | None:
        """The lines ahead by the fast rules of CSV, or None if a quote leaves any doubt."""
        reader = csv.reader(
            self._ahead, delimiter=self._separator, skipinitialspace=True, strict=True
        )
        try:
            rows = list(reader)
        except csv.Error:
            return None
        if len(rows) != len(self._ahead):
            return None
        if set(map(len, rows)) == {self._width}:
            return rows
        doubtful = (len(row) != self._width and '"' in text for row, text in zip(rows, self._ahead))
        return None if any(doubtful) else rows

    def _next_row(self, lines: Iterator[str], number: int) -> tuple[list[str], int]:
        """Take one row from the lines ahead. It returns the cells, and how many lines they took."""
        text = self._ahead.popleft().rstrip("\n")
        if '"' not in text or is_comment(text):
            return self._split(text, self._cell), 1
        line_count = 1
        while self._open_cell(text):
            if not (continuation := self._continuation(text, lines, number)):
                self._first_stray_row = self._first_stray_row or number
                break
            text = "\n".join([text, *continuation])
            line_count += len(continuation)
            for _ in continuation:
                self._ahead.popleft()
        return self._best_split(text), line_count

    def _split(self, text: str, cell: re.Pattern[str]) -> list[str]:
        # The blank keeps an empty first cell from being matched twice.
        return [_cell_text(match) for match in cell.finditer(f" {text}")]

    def _best_split(self, text: str) -> list[str]:
        """The cells of a row, by the first reading of its quotes that gives the usual number."""
        cells = self._split(text, self._cell)
        if len(cells) == self._width:
            return cells
        readings = [self._split(text, self._cell_or_ditto)]
        if len(cells) == 1:
            readings.append(self._split(cells[0], self._cell))
        elif text.count('"') % 2 == 0 and len(text) < csv.field_size_limit() and "\0" not in text:
            readings += csv.reader([text], delimiter=self._separator, skipinitialspace=True)
        return next((reading for reading in readings if len(reading) == self._width), cells)

    def _open_cell(self, text: str) -> str:
        """The cell that starts with a quote which nothing later in the text closes, or else ""."""
        for match in self._cell.finditer(f" {text}"):
            cell = match["plain"] or ""
            if cell.startswith('"') and _UP_TO_CLOSING_QUOTE.fullmatch(text, match.start("plain")):
                return cell
        return ""

    def _continuation(self, text: str, lines: Iterator[str], number: int) -> list[str]:
        """The further lines of a quoted cell that starts in `text`, or none if its quote is stray."""
        cells = self._split(text, self._cell_or_ditto)
        is_ditto = self._open_cell(text).strip() == '"'
        taken: list[str] = []
        holds_rows = False
        while len(taken) < _MOST_LINES_IN_CELL:
            if len(taken) == len(self._ahead):
                self._ahead.extend(itertools.islice(lines, 1))
                if len(taken) == len(self._ahead):
                    break
            line = self._ahead[len(taken)].rstrip("\n")
            taken.append(line)
            inside = _UP_TO_CLOSING_QUOTE.findall(line)[0]
            holds_rows = holds_rows or self._is_like(inside.split(self._separator), cells)
            if holds_rows and (is_ditto or '"' in line):
                if not is_ditto and self._cell_end.match(line, len(inside) + 1):
                    if 2 * line.count(self._separator) < self._width - 1:  # This line is no row.
                        return taken
                    self._doubtful_rows.append(number)
                return []
            if inside != line:
                last = self._split(line, self._cell_or_ditto)
                both_whole = min(len(cells), len(last)) >= self._width
                if both_whole and (is_ditto or self._is_like(last, cells)):
                    return []
                return taken if self._cell_end.match(line, len(inside) + 1) else []
        if is_ditto or not any(map(str.strip, taken)):
            return []
        raise Line(self._name, number, []).error("a quote is not closed. Close or remove it.")

    def _is_like(self, cells: list[str], row: list[str]) -> bool:
        """Whether cells could be a row of their own: they have numbers or dates where `row` does."""
        positions = [n for n, cell in enumerate(row) if _is_value(cell)]
        if not positions:
            return len(cells) == len(row) == self._width > 2
        alike = sum(n < len(cells) and _is_value(cells[n]) for n in positions)
        if len(cells) == self._width:
            return alike > 0 or not any(cells[n].strip() for n in positions if n < len(cells))
        return len(cells) > 1 and 2 * alike > len(positions)


def _cell_text(match: re.Match[str]) -> str:
    if match["quoted"] is not None:
        return match["quoted"].replace('""', '"')
    cell = match["plain"].rstrip()
    if not cell.startswith('"') or cell.count('"') < 2:
        return cell
    # Quotes within were not doubled, as in "2" PVC"; or text follows them, as in "MW 1" deep.
    return cell[1:-1] if cell.endswith('"') else cell.replace('"', "", 2)


def _is_value(cell: str) -> bool:
    word = cell.strip(' "')
    return is_number(word) or is_date(word)
