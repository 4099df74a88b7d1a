"""Reading text as people and Fortran programs save it: any encoding, separator or number form."""

from __future__ import annotations

import codecs
import contextlib
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple, TextIO

import numpy as np

from ..errors import InputError, listing
from ..runtime.files import PathLike, note_input
from ..runtime.running import Monitor, checkpoint, spans
from .words import FREE_FORMAT, split_repeat, split_words

SNIFFED_BYTES = 4096  # from the start of a file, to tell its encoding

# "-12", ".5", "1.0e3" and "1.0D3". Fortran drops the letter before three digits: "1.0+100".
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([+-]?\d+)|([+-]\d{3}))?")
# The byte-order mark, the zero-width space and DOS's end of file go. A typeset minus becomes "-".
_TO_PLAIN_TEXT = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\u2212": "-"})


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Decode as Windows-1252 the bytes that are not UTF-8. Only names and comments hold any."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("aquikrig.windows", _as_windows_text)


def open_binary(path: PathLike) -> BinaryIO:
    """Open an input file, and protect it from being replaced by the run's outputs."""
    note_input(path)
    try:
        return open(path, "rb")
    except OSError as error:
        raise InputError(f"Cannot open '{path}': {error.strerror}. Check the path.") from error


def encoding_of(start: bytes) -> str | None:
    """The encoding of a file that starts with these bytes, or None if it is not text."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" not in start:
        return "utf-8-sig"
    # In UTF-16 with no byte-order mark, the high byte of most characters is zero.
    for encoding, low_bytes, high_bytes in (
        ("utf-16-le", start[::2], start[1::2]),
        ("utf-16-be", start[1::2], start[::2]),
    ):
        if b"\0" not in low_bytes and high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def open_text(path: PathLike, code_page: str = "") -> TextIO:
    """Open an input file as text, in the encoding that it shows unless a `code_page` is given."""
    file = open_binary(path)
    encoding = code_page or encoding_of(file.read(SNIFFED_BYTES))
    if encoding is None:
        file.close()
        raise InputError(f"'{Path(path).name}' is not a text file. Check that it is the right one.")
    file.seek(0)
    return io.TextIOWrapper(file, encoding, errors="aquikrig.windows")


def check_size(path: PathLike, most_bytes: int, advice: str) -> None:
    """Refuse a file that is too large. `advice` ends the message."""
    with open_binary(path) as file:
        if file.seek(0, io.SEEK_END) > most_bytes:
            raise InputError(
                f"'{Path(path).name}' is over {most_bytes / 1e6:,.0f} MB, which is the limit. {advice}"
            )


def clean_text(text: str) -> str:
    """Text without invisible marks, and with plain minus signs."""
    return text.replace("\x1a", "") if text.isascii() else text.translate(_TO_PLAIN_TEXT)


def parse_number(word: str) -> float | None:
    """A finite number in Python's or Fortran's spelling (1.0D3, 1.0+100), or None."""
    match = _NUMBER.fullmatch(word)
    if match is None:
        return None
    mantissa, exponent, bare_exponent = match.groups()
    number = float(f"{mantissa}e{exponent or bare_exponent or 0}")
    return number if math.isfinite(number) else None


class Line(NamedTuple):
    """The words of one line, with its file's name and its line number from 1.

    The methods read the word at a `position` from 0. Their errors name the file, the line and
    `what` the word stands for.
    """

    file: str
    row: int
    words: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"'{self.file}', line {self.row}: {problem}")

    def number(self, position: int, what: str) -> float:
        word = self.words[position] if position < len(self.words) else None
        number = None if word is None else parse_number(word)
        if number is None:
            instead = "nothing more" if word is None else f"'{word[:40]}'"
            raise self.error(f"expected {what}, but found {instead}. Correct that line.")
        return number

    def integer(self, position: int, what: str, at_least: float = 1) -> int:
        number = self.number(position, what)
        if number != int(number) or number < at_least:
            bound = f" from {at_least}" if math.isfinite(at_least) else ""
            raise self.error(f"{what} is {number:g}. It must be a whole number{bound}.")
        return int(number)

    def positive(self, position: int, what: str) -> float:
        if (number := self.number(position, what)) <= 0:
            raise self.error(f"{what} is {number:g}. It must be above 0.")
        return number

    def option(self, position: int, what: str, allowed: Sequence[int]) -> int:
        """A whole number that must be one of the `allowed` codes."""
        if (number := self.number(position, what)) not in allowed:
            raise self.error(
                f"{what} is {number:g}, which is not supported. Use one of: {listing(allowed)}."
            )
        return int(number)

    @contextlib.contextmanager
    def locate_errors(self) -> Iterator[None]:
        """Add this file and line to any `InputError` from code that knows neither."""
        try:
            yield
        except InputError as error:
            message = str(error)
            if message.startswith(f"'{self.file}', line"):
                raise
            raise self.error(message[0].lower() + message[1:]) from None

    def expect_no_number_at(self, position: int) -> None:
        """Refuse a number after the last value: words there are a comment, but a number is a slip."""
        word = self.words[position] if position < len(self.words) else ""
        if parse_number(word.replace(",", ".")) is not None:
            raise self.error(
                "there are more numbers than expected. If it has decimal commas or thousands "
                "separators, write plain numbers with decimal points. If a name holds a blank, "
                "put it in quotes."
            )


def split_line(text: str) -> list[str]:
    """Words between blanks, commas or semicolons. Quotes group; # and ! start a comment."""
    return [word for word in split_words(clean_text(text), FREE_FORMAT) if word]


def read_lines(path: PathLike) -> Iterator[Line]:
    """The lines of a file that hold any words, as `split_line` finds them."""
    name = Path(path).name
    with open_text(path) as file:
        for row, text in enumerate(file, 1):
            if words := split_line(text):
                yield Line(name, row, words)


def plain_numbers(text: str) -> np.ndarray:
    """The numbers in a text that holds only finite numbers and blanks, or else an empty array.

    This is the fast way for what programs write. `read_numbers` is slower and more tolerant.
    """
    try:
        numbers = np.array(text.split(), float)
    except ValueError:
        return np.empty(0)
    return numbers if np.isfinite(numbers).all() else np.empty(0)


def read_numbers(lines: Iterable[Line], counts: Sequence[int], file: str, what: str) -> np.ndarray:
    """All the numbers of these lines, which must total one of `counts`. `3*1.5` repeats."""
    numbers: list[float] = []
    repeats: list[int] = []
    total = 0
    for line in lines:
        for word in line.words:
            count, value = split_repeat(word, most_digits=18)
            number = parse_number(value)
            if number is None:
                raise line.error(f"expected {what}, but found '{word[:40]}'. Correct that line.")
            numbers.append(number)
            repeats.append(count)
            total += count
    if total not in counts:
        raise InputError(
            f"'{file}' holds {total:,} numbers where {counts[0]:,} {what} were expected. "
            "Check that the file is whole, fits this grid, and has decimal points, not commas."
        )
    return np.repeat(numbers, repeats)


def table_text(row_format: str, rows: np.ndarray, monitor: Monitor) -> Iterator[str]:
    """An array as text, a block of rows at a time. `row_format` is one row's, for the % operator."""
    row_size = max(rows[:1].size, 1)
    for span in spans(len(rows), min(2**14, 2**20 // row_size)):
        checkpoint(monitor)
        yield row_format * len(rows[span]) % tuple(rows[span].ravel().tolist())


def write_table(
    path: PathLike, heading: str, row_format: str, rows: np.ndarray, monitor: Monitor
) -> None:
    """Write a heading, and then each row of an array in `row_format`."""
    with open(path, "w", encoding="utf-8") as file:
        file.write(heading)
        file.writelines(table_text(row_format, rows, monitor))
