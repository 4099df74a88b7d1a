"""A sheet of cells, which is read once from top to bottom in chunks of rows."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..text import clean_text

BLANKS = " "  # As a separator, it stands for any run of white space.

_CELLS_IN_CHUNK = 2**14
_LEAST_ROWS_IN_CHUNK = 16
_FULL_WIDTH_NUMBER = re.compile("[\uff0b-\uff19.-]+")  # as Chinese and Japanese keyboards type it
_COMMENT = re.compile(r"#(?!\d|N/A)")  # "#1" is a name, and "#N/A" a missing value.


class RowChunk(NamedTuple):
    """Consecutive rows of cells, and the number from 1 of each one's line in the file."""

    numbers: Sequence[int]
    rows: list[list[str]]


class Sheet(NamedTuple):
    """The rows of a sheet, with every cell as text.

    A sheet from a workbook has no `separator`, and its numbers have decimal points.
    """

    name: str
    chunks: Iterator[RowChunk]
    separator: str = ""
    from_logger: bool = False
    day_shift: int = 0  # to add to a count of days, in a workbook that counts from 1904


def rows_in_chunk(width: int) -> int:
    """How many rows of this many cells are handled at once."""
    return max(_CELLS_IN_CHUNK // max(width, 1), _LEAST_ROWS_IN_CHUNK)


def in_chunks(numbered_rows: Iterable[tuple[int, list[str]]]) -> Iterator[RowChunk]:
    """Rows with their line numbers, gathered into chunks."""
    numbers: list[int] = []
    rows: list[list[str]] = []
    for number, row in numbered_rows:
        numbers.append(number)
        rows.append(row)
        if len(rows) >= rows_in_chunk(len(row)):
            yield RowChunk(numbers, rows)
            numbers, rows = [], []
    yield RowChunk(numbers, rows)


def tidy_cell(cell: str) -> str:
    """A cell without outer blanks, and without the ="007" in which Excel keeps digits as text."""
    text = clean_text(cell).strip()
    if _FULL_WIDTH_NUMBER.fullmatch(text):
        return unicodedata.normalize("NFKC", text)
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    return text


def is_comment(text: str) -> bool:
    """Whether a line, or the first cell of a row, starts as a comment does."""
    return bool(_COMMENT.match(text))
