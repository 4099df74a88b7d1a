"""A sheet of cells, and how one is read from text with any separator."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...runtime.files import PathLike
from ...runtime.running import Monitor, checkpoint
from ..text import SNIFFED_BYTES, Line, clean_text, encoding_of, open_binary, open_text
from ..words import ALIGNED_COLUMNS, BLANK_SEPARATED, split_words

MOST_BYTES = 100_000_000
BLANKS = " "  # As a separator, it stands for any run of white space.

_SEPARATORS = ("\t", ";", "|", ",")  # in the order of trust
_SAMPLE_LINES = 200  # from the top of a file, from which its separator is worked out
_LEAST_SHARE_OF_LINES = 0.4  # A separator must be in more than this share of them.

# The first line with which Excel is told the separator: sep=; or "sep=,".
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
# A comma beside anything but a digit, which is no decimal mark: in "MW1, 3" or "x,y".
_COMMA_OUTSIDE_NUMBER = re.compile(r"\D,|,\D")
# A decimal number with another just one blank after it: in "12.5 3" or "0.25 -1.5".
_NUMBERS_ONE_BLANK_APART = re.compile(r"\.\d+ -?\d")


class Sheet(NamedTuple):
    """The rows of a sheet that hold anything, with every cell as text.

    A sheet from a workbook has no `separator`, and its numbers have decimal points.
    """

    name: str
    rows: list[Line]
    separator: str = ""


def tidy_cell(cell: str) -> str:
    """A cell without outer blanks, and without the ="007" in which Excel keeps digits as text."""
    text = clean_text(cell).strip()
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    return text


def is_text_file(path: PathLike) -> bool:
    with open_binary(path) as file:
        return encoding_of(file.read(SNIFFED_BYTES)) is not None


def read_text_sheet(path: PathLike, separator: str, code_page: str, monitor: Monitor) -> Sheet:
    """Read a text file as a sheet. An empty `separator` or `code_page` is worked out from it."""
    name = Path(path).name
    lines = _decoded_lines(path, code_page, monitor)
    if lines and (declared := _DECLARED_SEPARATOR.fullmatch(lines[0])):
        separator = separator or declared[1]
        lines[0] = "\n"  # The other lines keep their numbers.
    if not separator:
        separator = _detect_separator([text for text in lines[:_SAMPLE_LINES] if text.strip()])
    if separator == BLANKS:
        numbered_cells = _split_at_blanks(lines)
    else:
        numbered_cells = _split_at_separator(name, lines, separator)
    rows = []
    for number, cells in numbered_cells:
        if number % 10_000 == 0:
            checkpoint(monitor)
        if any(words := [tidy_cell(cell) for cell in cells]):
            rows.append(Line(name, number, words))
    return Sheet(name, rows, separator)


def _decoded_lines(path: PathLike, code_page: str, monitor: Monitor) -> list[str]:
    try:
        with open_text(path, code_page) as file:
            lines = [text.replace("\x1a", "") for text in file]
    except (LookupError, UnicodeError):
        raise InputError(
            f"'{code_page[:40]}' is not this file's encoding. For ENCODING, give one such as cp1250 or gbk."
        ) from None
    if file.encoding == "utf-8-sig" and not code_page:
        try:
            codecs.decode(Path(path).read_bytes(), "utf-8")
        except UnicodeDecodeError:
            monitor.warn(
                "The file is not in Unicode, so it is read as Windows-1252. If names look wrong, set "
                "ENCODING."
            )
    return lines


def _detect_separator(lines: list[str]) -> str:
    """The most trusted separator that many lines hold, or `BLANKS` if there is none.

    A separator is passed over if it is in fewer lines than another parts into equally many cells.
    """
    unquoted = [re.sub(r'"[^"]*"', "q", text) for text in lines]  # Any letter would do.
    body = unquoted[len(unquoted) // 3 :]  # Titles do not show the separator.
    candidates = [
        separator
        for separator in _SEPARATORS
        if sum(separator in text for text in body) > _LEAST_SHARE_OF_LINES * len(body)
    ]
    commas_may_be_decimal = not any(map(_COMMA_OUTSIDE_NUMBER.search, unquoted))
    if "," in candidates and commas_may_be_decimal and all(len(text.split()) > 1 for text in body):
        candidates.remove(",")
    # For each candidate: how many lines hold it once, how many twice, and so on.
    histograms = {
        separator: Counter(text.count(separator) for text in unquoted if separator in text)
        for separator in candidates
    }
    most_alike = max((max(histogram.values()) for histogram in histograms.values()), default=0)
    for separator, histogram in histograms.items():
        if sum(histogram.values()) >= most_alike:
            return separator
    return BLANKS


def _split_at_separator(
    name: str, lines: list[str], separator: str
) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, with the number of its first line. A quoted cell may span lines."""
    if separator == "\t" and _tabs_line_up(lines):
        lines = [re.sub("\t+", "\t", text) for text in lines]
    # Only a quote that is never closed draws the added last line into one of the file's own rows.
    reader = csv.reader([*lines, "\n"], delimiter=separator, skipinitialspace=True)
    first_line = 1
    try:
        for cells in reader:
            if first_line <= len(lines) < reader.line_num:
                raise csv.Error
            yield first_line, cells
            first_line = reader.line_num + 1
    except csv.Error:
        raise Line(name, first_line, []).error(
            "a quote is not closed. Close or remove it."
        ) from None


def _tabs_line_up(lines: list[str]) -> bool:
    """Whether tabs were doubled to align columns: lines differ in tabs, but not in runs of tabs."""
    tabbed = [text.rstrip() for text in lines[:_SAMPLE_LINES] if "\t" in text.strip()]
    run_counts = {len(re.findall("\t+", text)) for text in tabbed}
    tab_counts = {text.count("\t") for text in tabbed}
    return len(run_counts) == 1 and len(tab_counts) > 1


def _split_at_blanks(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line.

    If columns stand two or more blanks apart, single blanks belong to the cells.
    """
    sample = [text.strip() for text in lines[:_SAMPLE_LINES] if text.strip()]
    body = sample[len(sample) // 3 :]
    cell_counts = {len(split_words(text, ALIGNED_COLUMNS)) for text in body}
    aligned = (
        len(cell_counts) == 1
        and min(cell_counts) > 2
        and not any(map(_NUMBERS_ONE_BLANK_APART.search, body))
    )
    syntax = ALIGNED_COLUMNS if aligned else BLANK_SEPARATED
    for number, text in enumerate(lines, 1):
        yield number, [word.strip('"') for word in split_words(text, syntax)]
