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
from ..text import Line, clean, encoding_of, open_binary, open_text
from ..words import ALIGNED_COLUMNS, BLANK_SEPARATED, split_words

MOST_BYTES = 100_000_000
BLANKS = " "

_SEPARATORS = ("\t", ";", "|", ",")  # in the order of trust
_SAMPLE = 200  # lines


class Sheet(NamedTuple):
    """The rows that hold anything. A workbook has no `separator`, and its numbers have decimal points."""

    name: str
    rows: list[Line]
    separator: str = ""


def tidy(cell: str) -> str:
    """Excel writes ="007" to keep a number as text."""
    text = clean(cell).strip()
    return (
        text[2:-1] if text.startswith('="') and text.count('"') == 2 and text[-1] == '"' else text
    )


def is_text(path: PathLike) -> bool:
    with open_binary(path) as file:
        return encoding_of(file.read(4096)) is not None


def read_text_sheet(path: PathLike, separator: str, code_page: str, monitor: Monitor) -> Sheet:
    """An empty `separator` or `code_page` is worked out from the file."""
    name, lines = Path(path).name, _lines(path, code_page, monitor)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        separator, lines[0] = separator or declared[1], "\n"
    separator = separator or _separator([text for text in lines[:_SAMPLE] if text.strip()])
    rows = []
    for number, cells in (
        _between_blanks(lines) if separator == BLANKS else _delimited(name, lines, separator)
    ):
        if number % 10_000 == 0:
            checkpoint(monitor)
        if any(words := [tidy(cell) for cell in cells]):
            rows.append(Line(name, number, words))
    return Sheet(name, rows, separator)


def _lines(path: PathLike, code_page: str, monitor: Monitor) -> list[str]:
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


def _separator(lines: list[str]) -> str:
    """The first that most lines hold, unless another parts still more lines into equally many cells."""
    bare = [re.sub(r'"[^"]*"', "q", text) for text in lines]
    body = bare[len(bare) // 3 :]  # Titles do not show the separator.
    found = [each for each in _SEPARATORS if sum(each in text for text in body) > 0.4 * len(body)]
    only_decimal = not any(re.search(r"\D,|,\D", text) for text in bare)
    if "," in found and only_decimal and all(len(text.split()) > 1 for text in body):
        found.remove(",")
    counts = [Counter(text.count(each) for text in bare if each in text) for each in found]
    regular = max((max(own.values()) for own in counts), default=0)
    return next((each for each, own in zip(found, counts) if sum(own.values()) >= regular), BLANKS)


def _delimited(name: str, lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == "\t" and _tabs_line_up(lines):
        lines = [re.sub("\t+", "\t", text) for text in lines]
    reader, start = csv.reader([*lines, "\n"], delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > len(lines) >= start:
                raise csv.Error
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise Line(name, start, []).error("a quote is not closed. Close or remove it.") from None


def _tabs_line_up(lines: list[str]) -> bool:
    """Whether tabs were doubled to align columns. Between cells, their number never grows."""
    tabbed = [text.rstrip() for text in lines[:_SAMPLE] if "\t" in text.strip()]
    merged = {len(re.findall("\t+", text)) for text in tabbed}
    return len(merged) == 1 and len({text.count("\t") for text in tabbed}) > 1


def _between_blanks(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """If columns stand two or more blanks apart, single blanks belong to the cells."""
    sample = [text.strip() for text in lines[:_SAMPLE] if text.strip()]
    sample = sample[len(sample) // 3 :]
    widths = {len(split_words(text, ALIGNED_COLUMNS)) for text in sample}
    aligned = (
        len(widths) == 1
        and min(widths) > 2
        and not any(re.search(r"\.\d+ -?\d", text) for text in sample)
    )
    syntax = ALIGNED_COLUMNS if aligned else BLANK_SEPARATED
    for number, text in enumerate(lines, 1):
        yield number, [word.strip('"') for word in split_words(text, syntax)]
