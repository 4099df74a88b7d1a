"""GSLIB's tables of data and of results.

The layout is:

    a title
    the number of columns, which in a grid's file is followed by nx, ny and nz
    a line with the name of each column
    a line of numbers for each row
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...runtime.files import PathLike
from ...runtime.running import Monitor
from ...tables.text import open_text, parse_number, split_line, write_table
from ...tables.text_table import TextTable

NO_ESTIMATE = -999.0
_MOST_HEADER_LINES = 1_000
_MOST_COUNT_DIGITS = 3  # A longer number on the second line is a datum, not a number of columns.


class GslibTable(NamedTuple):
    """The content of a data file. Its columns count from 1, as in a parameter file."""

    title: str
    column_names: list[str]
    table: TextTable

    def column_name(self, column: int) -> str:
        if column <= len(self.column_names):
            return self.column_names[column - 1]
        return f"column {column}"

    def numbers(self, column: int, required: bool = True) -> np.ndarray:
        """A column's numbers. Unless they are `required`, an empty cell gives NaN."""
        if column > self.table.width:  # No row has this column: raise the first row's error.
            self.table.rows[0].number(column - 1, self.column_name(column))
        return self.table.numbers(column - 1, self.column_name(column), required=required)

    def row_labels(self) -> list[str]:
        """The first column of text, such as the names of wells, or else the rows' line numbers."""
        for column, word in enumerate(self.table.rows[0].words):
            if parse_number(word.replace(",", ".")) is None:
                return self.table.words(column)
        return [f"line {line.row}" for line in self.table.rows]


class _GslibHeader(NamedTuple):
    title: str
    column_names: list[str]
    last_row: int


def read_data_file(path: PathLike) -> GslibTable:
    """Read GSLIB's layout, or a plain table under a line of headings, which KT3D_H2O also takes."""
    header = _read_header(path)
    if header is None:
        table = TextTable(path)
        headings = table.header if len(table.header) == table.width else []
        return GslibTable(table.name, headings, table)
    table = TextTable(path, header.last_row)
    count = len(header.column_names)
    if table.title_lines:
        raise table.title_lines[0].error(
            f"expected {count} numbers. Check the number of columns on the second line."
        )
    table.expect_width(count)
    for line in table.rows:
        # Where only blanks part the cells, nothing shows which of them is missing.
        if len(line.words) < count and not table.separator:
            raise line.error(
                f"expected {count} numbers, but found {len(line.words)}. Fill the gap with a "
                "value beyond the trimming limits."
            )
    return GslibTable(header.title, header.column_names, table)


def _read_header(path: PathLike) -> _GslibHeader | None:
    """The lines above the data, or None if they are not in GSLIB's layout."""
    with open_text(path) as file:
        texts = [text.strip().strip(",;") for text in itertools.islice(file, _MOST_HEADER_LINES)]
    # Empty lines do not count, except that the title may be empty.
    lines = [(row, text) for row, text in enumerate(texts, 1) if text or row == 1]
    if len(lines) < 3:
        return None
    (_, title), (_, count_text), *later_lines = lines
    words = split_line(count_text)
    if not words or not words[0].isdecimal() or len(words[0]) > _MOST_COUNT_DIGITS:
        return None
    count = int(words[0])
    if not 0 < count <= len(later_lines):
        return None
    rows, names = zip(*later_lines[:count])
    if any(map(_is_mostly_numbers, names)):
        return None
    return _GslibHeader(title, list(names), rows[-1])


def _is_mostly_numbers(text: str) -> bool:
    words = split_line(text)
    return len(words) > 1 and sum(parse_number(word) is not None for word in words) > len(words) / 2


def write_data_file(
    path: PathLike,
    title: str,
    columns: Mapping[str, np.ndarray],
    monitor: Monitor,
    shape: tuple[int, ...] = (),
) -> None:
    """Write named columns as KT3D writes its results, with `NO_ESTIMATE` for NaN.

    For a grid, `shape` is (nx, ny, nz), and the values must run east, then north, then up.
    """
    header = [
        f"KT3D ESTIMATES WITH: {title}",
        " ".join(map(str, (len(columns), *shape))),
        *columns,
    ]
    rows = np.nan_to_num(np.column_stack(list(columns.values())), nan=NO_ESTIMATE)
    write_table(path, "\n".join(header) + "\n", " %19.12g" * len(columns) + "\n", rows, monitor)
