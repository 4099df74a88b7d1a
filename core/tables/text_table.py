"""Tables of words in columns, as people type them and spreadsheets save them."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..runtime.files import PathLike
from .cells import as_numbers, decimal_marks, is_number, says_no_value
from .events import DateOrder, is_date
from .fixed_width import are_touching_numbers, split_touching
from .text import Line, check_size, clean_text, open_text, parse_number
from .times import as_dates
from .words import QUOTE_MARK, TEXT_TABLE, mask, split_repeat, unmask

MOST_BYTES = 300_000_000
_MOST_TITLE_LINES = 20

# A quoted cell in a line that `mask` has been through.
_QUOTED_CELL = re.compile(f"{QUOTE_MARK}(.*?){QUOTE_MARK}")
# A number with one comma between digits: "12,5", "-1.234,5" or "1,5e3".
_DECIMAL_COMMA = re.compile(r"[+-]?[\d.]*\d,\d+([eEdD][+-]?\d+)?")
# A number whose thousands are grouped with blanks: "4 478 600" or "1 234,5".
_GROUPED_NUMBER = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d+)?")
# The same with blanks that do not break a line, which a spreadsheet puts only within a number.
_TYPESET_NUMBER = re.compile(
    r"(?<![^ \t;])[+-]?\d{1,3}([\xa0\u202f\u2009]\d{3})+([.,]\d+)?(?![^ \t;\r\n])"
)
# A number that is long enough to be grouped, but is not.
_UNGROUPED_NUMBER = re.compile(r"[+-]?\d{5,}([.,]\d*)?")
# A time of day, or the word that follows one: "9:30", "14:30:05.5", "2:30pm" or "PM".
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d*)?)?([ap]m)?|[ap]m", re.IGNORECASE)


class TextTable:
    """A text file read into rows of words, whatever its separator and decimal mark.

    `rows` hold the data, and `title_lines` the lines of titles above them. `header` has the words of the
    last of those lines, if they are enough to be headings. Columns count from 0, and `what` names a
    column's values for messages.
    """

    def __init__(self, path: PathLike, after_line: int = 0) -> None:
        self.name = Path(path).name
        texts = {
            number: text for number, text in _masked_lines(path).items() if number > after_line
        }
        self.separator, self._decimal_commas = _detect_separators(list(texts.values()))
        self._grouped_digits = _has_grouped_digits(texts.values(), self.separator)
        rows = [Line(self.name, number, self._split(text)) for number, text in texts.items()]
        if not rows:
            raise InputError(f"'{self.name}' is empty. Check that it is the right file.")
        start = _first_data_row(rows)
        self.title_lines, self.rows = rows[:start], rows[start:]
        self.width = max(len(row.words) for row in self.rows)
        last_title = self.title_lines[-1].words if self.title_lines else []
        self.header = last_title if len(last_title) >= len(self.rows[0].words) else []

    def __len__(self) -> int:
        return len(self.rows)

    def words(self, column: int) -> list[str]:
        """The words of a column, with "" where a row is too short."""
        return [row.words[column] if column < len(row.words) else "" for row in self.rows]

    def numbers(self, column: int, what: str, *, required: bool = True) -> np.ndarray:
        """The numbers of a column. An empty cell is an error if they are `required`, and else NaN."""
        try:
            numbers = as_numbers(self.words(column), self._cell_namer(what))
        except InputError:
            self._refuse_words(column, what, required)
            raise
        if required and np.isnan(numbers).any():
            first_empty = self.rows[int(np.isnan(numbers).argmax())]
            first_empty.number(column, what)  # This raises the error that names the line.
        return numbers

    def integers(self, column: int, what: str, *, required: bool = True) -> np.ndarray:
        """The whole numbers of a column, as floats so that NaN can mark an empty cell."""
        numbers = self.numbers(column, what, required=required)
        fractional = (numbers != np.floor(numbers)) & ~np.isnan(numbers)
        invalid = fractional | (abs(numbers) >= 2**31)
        if invalid.any():
            row = int(invalid.argmax())
            raise self.rows[row].error(f"{what} is {numbers[row]:g}. It must be a whole number.")
        return numbers

    def dates(self, columns: list[int], order: DateOrder) -> list[list[datetime]]:
        """The dates of several columns, which settle the order of day and month together."""
        words = [word for column in columns for word in self.words(column)]
        dates = []
        for position, date in enumerate(as_dates(words, self._cell_namer("the date"), order)):
            if date is None:
                raise self.rows[position % len(self)].error(
                    f"expected a date, but found '{words[position][:40]}'. Correct that line."
                )
            dates.append(date)
        return [dates[n * len(self) : (n + 1) * len(self)] for n in range(len(columns))]

    def expect_width(self, most_columns: int) -> None:
        """Refuse a row with a number after its last column. Other words there are a comment."""
        for row in self.rows:
            row.expect_no_number_at(most_columns)

    def with_rows(self, rows: list[Line]) -> TextTable:
        """A copy of the table that has just these rows."""
        part = copy.copy(self)
        part.rows = rows
        return part

    def numeric_lines(self) -> Iterator[Line]:
        """The rows with decimal points and no empty cells, for a file that only lists numbers."""
        for row in self.rows:
            text = " ".join(row.words)
            if self._decimal_commas:
                text = text.replace(",", ".")
            yield row._replace(
                words=[part for word in text.split() for part in split_touching(word)]
            )

    def _refuse_words(self, column: int, what: str, required: bool) -> None:
        """Refuse the first word that is no number, with advice that suits this file."""
        advice = "Correct it, or remove that line."
        if not required:  # Between blanks, a cell cannot be empty.
            advice = "Correct it, or write n/a if there is no value."
        for row, word in zip(self.rows, self.words(column)):
            is_readable = parse_number(word) is not None or (
                is_number(word) and decimal_marks([word])
            )
            if word and not (is_readable or says_no_value(word)):
                raise row.error(
                    f"{what} is '{word[:40]}', which is not a number. {advice}"
                ) from None

    def _split(self, text: str) -> list[str]:
        separator = self.separator
        may_be_masked = not text.isascii()
        if not self._decimal_commas and separator != ",":
            text = text.replace(",", " ")
        if separator and separator in text:
            words = _split_at_separator(text, separator, self._grouped_digits)
        else:
            words = text.replace(";", " ").split()
        return _join_times_and_expand_repeats(map(unmask, words) if may_be_masked else words)

    def _cell_namer(self, what: str) -> Callable[[int], str]:
        # Positions run on past the last row where `dates` reads several columns as one.
        return lambda row: f"'{self.name}', line {self.rows[row % len(self)].row}: {what}"


def _first_data_row(rows: list[Line]) -> int:
    """The position of the first row under any titles: it has a value after its first word."""
    with_values = (
        position
        for position, row in enumerate(rows[:_MOST_TITLE_LINES])
        if any(map(_is_value, row.words[1:]))
    )
    start = next(with_values, 0)
    while start and _is_value(rows[start - 1].words[0]):  # A row that lacks its other words.
        start -= 1
    return start


def _has_grouped_digits(texts: Iterable[str], separator: str) -> bool:
    """Whether a cell such as "1 325.5" is one number.

    Between tabs or commas it could be two. It is one if no cell holds other numbers with blanks
    between them, and no long number is left ungrouped, unless some number has three groups.
    """
    if separator in ("", ";"):
        return bool(separator)
    cells = [cell.strip() for text in texts if " " in text for cell in text.split(separator)[1:]]
    grouped = set(filter(_GROUPED_NUMBER.fullmatch, cells))
    others = (cell.split() for cell in cells if " " in cell and cell not in grouped)
    if not grouped or any(all(map(is_number, words)) for words in others):
        return False
    has_three_groups = any(cell.count(" ") > 1 for cell in grouped)
    return has_three_groups or not any(map(_UNGROUPED_NUMBER.fullmatch, cells))


def _split_at_separator(text: str, separator: str, grouped_digits: bool) -> list[str]:
    """The cells of a line. Blanks part words within a cell too, except in a name, date or number."""
    first_cell, *other_cells = text.rstrip(separator + " ").split(separator)
    words = first_cell.split()
    if sum(map(_is_value, words[1:])) <= 1:  # A name may hold blanks, as in "MW 1".
        words = [first_cell.strip()]
    for cell in map(str.strip, other_cells):
        is_one_word = (
            " " not in cell or is_date(cell) or (grouped_digits and _GROUPED_NUMBER.fullmatch(cell))
        )
        words += [cell] if is_one_word else cell.split()
    return words


def _is_value(word: str) -> bool:
    """Whether a word is a number, a date or a mark for no value, rather than a name or heading."""
    return (
        parse_number(word.replace(",", ".")) is not None
        or is_date(word)
        or says_no_value(word)
        or word.startswith("#")
        or bool(_GROUPED_NUMBER.fullmatch(word))
        or are_touching_numbers(word)
    )


def _masked_lines(path: PathLike) -> dict[int, str]:
    """The lines that hold any words, by their numbers, with comments cut and quoted cells masked."""
    check_size(path, MOST_BYTES, "Split it.")
    texts = {}
    with open_text(path) as file:
        for number, text in enumerate(file, 1):
            if not text.isascii():
                text = _TYPESET_NUMBER.sub(
                    lambda match: "".join(match[0].split()), clean_text(text)
                )
            text = clean_text(text).replace("\xa0", " ").rstrip("\r\n")
            text = mask(text, TEXT_TABLE)
            if QUOTE_MARK in text:
                text = _QUOTED_CELL.sub(_bare_cell, text)
            if text.strip(" \t,;") and not text.lower().startswith("sep="):
                texts[number] = text
    return texts


def _bare_cell(quoted: re.Match[str]) -> str:
    """A masked cell without its quotes and outer blanks, so that a quoted number is a number."""
    text = unmask(quoted[0])
    leading = len(text) - len(text.lstrip())
    return quoted[1][leading : leading + len(text.strip())]


def _detect_separators(texts: list[str]) -> tuple[str, bool]:
    """The mark between cells, or "" if blanks part them too; and whether commas are decimal marks."""
    body = texts[len(texts) // 2 :]  # Titles do not show the separator.
    with_comma_in_digits = [text for text in texts if re.search(r"\d,\d", text)]
    decimal_commas = _has_decimal_commas(with_comma_in_digits + body)
    if all(";" in text for text in body):
        return ";", decimal_commas
    # Tabs that only line up the columns vary in number, and leave no cell empty.
    tab_counts = {text.count("\t") for text in texts if "\t" in text}
    if len(tab_counts) == 1 and all("\t" in text.strip() and text[0] != "\t" for text in body):
        return "\t", decimal_commas
    if all("," in text for text in body) and not decimal_commas:
        return ",", decimal_commas
    return "", decimal_commas


def _has_decimal_commas(texts: list[str]) -> bool:
    """Whether something else parts the columns, and every comma stands within a number."""
    if texts and all(";" in text for text in texts):
        return any("," in text for text in texts)
    with_comma = [text for text in texts if "," in text]
    for text in with_comma:
        words = re.split(r"[\s;]+", text.strip())
        if len(words) == 1:  # "1,5" alone on its line is two cells.
            return False
        if not all(_DECIMAL_COMMA.fullmatch(word) for word in words if "," in word):
            return False
    return bool(with_comma)


def _join_times_and_expand_repeats(words: Iterable[str]) -> list[str]:
    """The cells that words make: a time joins the date before it, and 3*1.5 is written out."""
    cells: list[str] = []
    for word in words:
        if len(cells) > 1 and (":" in word or ":" in cells[-1]) and _TIME_OF_DAY.fullmatch(word):
            cells[-1] += f" {word}"
        elif "*" in word:
            count, value = split_repeat(word, most_digits=4)
            cells += [value] * count if _is_value(value) else [word]
        else:
            cells.append(word)
    return cells
