"""GSLIB's tables: a title, the number of columns, their names, and then the rows."""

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


class DataFile(NamedTuple):
    title: str
    names: list[str]
    table: TextTable

    def name(self, column: int) -> str:
        """Columns count from 1."""
        return self.names[column - 1] if column <= len(self.names) else f"column {column}"

    def column(self, column: int, required: bool = True) -> np.ndarray:
        if column > self.table.width:
            self.table.rows[0].number(column - 1, self.name(column))
        return self.table.numbers(column - 1, self.name(column), required=required)

    def labels(self) -> list[str]:
        """From the first column of text, such as the names of wells, or else the line numbers."""
        for column, word in enumerate(self.table.rows[0].words):
            if parse_number(word.replace(",", ".")) is None:
                return self.table.words(column)
        return [f"line {row.row}" for row in self.table.rows]


def read_data_file(path: PathLike) -> DataFile:
    """A plain table under a line of headings, as KT3D_H2O's own interface takes, is read too."""
    with open_text(path) as file:
        head = [text.strip().strip(",;") for text in itertools.islice(file, 1_000)]
    filled = [(row, text) for row, text in enumerate(head, 1) if text or row == 1]
    first = split_line(filled[1][1])[:1] if len(filled) > 2 else []
    count = int(first[0]) if first and first[0].isdecimal() and len(first[0]) < 4 else 0
    names = [text for _, text in filled[2 : 2 + count]]
    if count and len(names) == count and not any(map(_holds_numbers_only, names)):
        table = TextTable(path, filled[1 + count][0])
        for line in table.skipped:
            raise line.error(
                f"expected {count} numbers. Check the number of columns on the second line."
            )
        table.expect_width(count)
        for line in table.rows:
            if len(line.words) < count and not table.separator:
                raise line.error(
                    f"expected {count} numbers, but found {len(line.words)}. Fill the gap with a "
                    "value beyond the trimming limits."
                )
        return DataFile(filled[0][1], names, table)
    table = TextTable(path)
    return DataFile(table.name, table.header if len(table.header) == table.width else [], table)


def _holds_numbers_only(text: str) -> bool:
    words = split_line(text)
    return len(words) > 1 and sum(parse_number(word) is not None for word in words) > len(words) / 2


def write_data_file(
    path: PathLike,
    title: str,
    columns: Mapping[str, np.ndarray],
    monitor: Monitor,
    shape: tuple[int, ...] = (),
) -> None:
    """A grid's `shape` follows the number of columns. Its values run east, then north, then up."""
    heading = [
        f"KT3D ESTIMATES WITH: {title}",
        " ".join(map(str, (len(columns), *shape))),
        *columns,
    ]
    rows = np.nan_to_num(np.column_stack(list(columns.values())), nan=NO_ESTIMATE)
    write_table(path, "\n".join(heading) + "\n", " %19.12g" * len(columns) + "\n", rows, monitor)
