"""Tables of words in columns, as people type them and spreadsheets save them."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..runtime.files import PathLike
from .cells import as_numbers, says_no_value
from .events import DateOrder, is_date
from .text import Line, check_size, clean, open_text, parse_number
from .times import as_dates
from .words import QUOTE_MARK, TEXT_TABLE, mask, split_repeat, unmask

MOST_BYTES = 300_000_000
_QUOTED_CELL = re.compile(f"{QUOTE_MARK}(.*?){QUOTE_MARK}")
_DECIMAL_COMMA = re.compile(r"[+-]?[\d.]*\d,\d+([eEdD][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d+)?")
_TIME = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d*)?)?([ap]m)?|[ap]m", re.IGNORECASE)


class TextTable:
    """`rows` hold the data. Lines of words above the first number are titles, or the `header`."""

    def __init__(self, path: PathLike, after_line: int = 0) -> None:
        self.name = Path(path).name
        texts = {number: text for number, text in _texts(path).items() if number > after_line}
        self.separator, self._decimal_commas = _separators(list(texts.values()))
        rows = [Line(self.name, number, self._split(text)) for number, text in texts.items()]
        numeric = (n for n, row in enumerate(rows[:20]) if any(map(_is_datum, row.words[1:])))
        start = next(numeric, 0)
        while start and _is_datum(rows[start - 1].words[0]):  # A row that lacks its other words.
            start -= 1
        self.skipped, self.rows = rows[:start], rows[start:]
        if not rows:
            raise InputError(f"'{self.name}' is empty. Check that it is the right file.")
        self.width = max(len(row.words) for row in self.rows)
        last = self.skipped[-1].words if start else []
        self.header = last if len(last) >= len(self.rows[0].words) else []

    def __len__(self) -> int:
        return len(self.rows)

    def words(self, column: int) -> list[str]:
        return [row.words[column] if column < len(row.words) else "" for row in self.rows]

    def numbers(self, column: int, what: str, *, required: bool = True) -> np.ndarray:
        numbers = as_numbers(self.words(column), self._namer(what))
        if required and np.isnan(numbers).any():
            self.rows[int(np.isnan(numbers).argmax())].number(column, what)
        return numbers

    def integers(self, column: int, what: str, *, required: bool = True) -> np.ndarray:
        """As floats, so that NaN can mark an empty cell."""
        numbers = self.numbers(column, what, required=required)
        if (
            bad := (numbers != np.floor(numbers)) & ~np.isnan(numbers) | (abs(numbers) >= 2**31)
        ).any():
            row = int(bad.argmax())
            raise self.rows[row].error(f"{what} is {numbers[row]:g}. It must be a whole number.")
        return numbers

    def dates(self, columns: list[int], order: DateOrder) -> list[list[datetime]]:
        """The columns settle the order of day and month together."""
        words = [word for column in columns for word in self.words(column)]
        found = []
        for position, date in enumerate(as_dates(words, self._namer("the date"), order)):
            if date is None:
                raise self.rows[position % len(self)].error(
                    f"expected a date, but found '{words[position][:40]}'. Correct that line."
                )
            found.append(date)
        return [found[n * len(self) : (n + 1) * len(self)] for n in range(len(columns))]

    def expect_width(self, most: int) -> None:
        for row in self.rows:
            row.expect_no_number_at(most)

    def only(self, rows: list[Line]) -> TextTable:
        part = copy.copy(self)
        part.rows = rows
        return part

    def numeric_lines(self) -> Iterator[Line]:
        """For files in which the columns mean nothing."""
        for row in self.rows:
            text = " ".join(row.words)
            yield row._replace(
                words=(text.replace(",", ".") if self._decimal_commas else text).split()
            )

    def _split(self, text: str) -> list[str]:
        separator, plain = self.separator, text.isascii()
        if not self._decimal_commas and separator != ",":
            text = text.replace(",", " ")
        if not (separator and separator in text):
            return _joined(text.replace(";", " ").replace(separator or " ", " ").split(), plain)
        first, *rest = text.rstrip(separator + " ").split(separator)
        # A name may hold blanks, as in "MW 1".
        words = first.split() if sum(map(_is_datum, first.split()[1:])) > 1 else [first.strip()]
        for cell in map(str.strip, rest):
            whole = (
                " " not in cell or is_date(cell) or (separator == ";" and _GROUPED.fullmatch(cell))
            )
            words += [cell] if whole else cell.split()
        return _joined(words, plain)

    def _namer(self, what: str) -> Callable[[int], str]:
        return lambda row: f"'{self.name}', line {self.rows[row % len(self)].row}: {what}"


def _is_datum(word: str) -> bool:
    return (
        parse_number(word.replace(",", ".")) is not None
        or is_date(word)
        or says_no_value(word)
        or word.startswith("#")
    )


def _texts(path: PathLike) -> dict[int, str]:
    """The lines that hold any words, by their numbers and without comments."""
    check_size(path, MOST_BYTES, "Split it.")
    texts = {}
    with open_text(path) as file:
        for number, text in enumerate(file, 1):
            text = clean(text).replace("\xa0", " ").rstrip("\r\n")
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


def _separators(texts: list[str]) -> tuple[str, bool]:
    """The mark between cells, or "" if blanks part them too; and whether commas are decimal marks."""
    body = texts[len(texts) // 2 :]  # Titles do not show the separator.
    decimal = _has_decimal_commas([text for text in texts if re.search(r"\d,\d", text)] + body)
    if all(";" in text for text in body):
        return ";", decimal
    # Tabs that only line up the columns vary in number, and leave no cell empty.
    tabs = {text.count("\t") for text in texts if "\t" in text}
    if len(tabs) == 1 and all("\t" in text.strip() and text[0] != "\t" for text in body):
        return "\t", decimal
    return "," if all("," in text for text in body) and not decimal else "", decimal


def _has_decimal_commas(texts: list[str]) -> bool:
    """Only if something else parts the columns, and every comma stands within a number."""
    if texts and all(";" in text for text in texts):
        return any("," in text for text in texts)
    words = [re.split(r"[\s;]+", text.strip()) for text in texts if "," in text]
    return (
        bool(words)
        and all(
            "," not in line[0] or (len(line) > 1 and _DECIMAL_COMMA.fullmatch(line[0]))
            for line in words
        )
        and all(
            _DECIMAL_COMMA.fullmatch(word) for line in words for word in line[1:] if "," in word
        )
    )


def _joined(words: list[str], plain: bool) -> list[str]:
    """With each time joined to its date, and Fortran's repeats written out."""
    result: list[str] = []
    for word in words if plain else map(unmask, words):
        if len(result) > 1 and (":" in word or ":" in result[-1]) and _TIME.fullmatch(word):
            result[-1] += f" {word}"
        elif "*" in word:
            count, value = split_repeat(word, most_digits=4)
            result += [value] * count if _is_datum(value) else [word]
        else:
            result.append(word)
    return result
