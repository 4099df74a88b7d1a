"""A text file with any encoding and separator, as a sheet."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...errors import InputError
from ...runtime.files import PathLike
from ...runtime.running import Monitor
from ..text import SNIFFED_BYTES, encoding_of, open_binary, open_text
from ..words import ALIGNED_COLUMNS, BLANK_SEPARATED, split_words
from .loggers import is_logger_file, logger_table_lines
from .options import ImportOptions
from .quoting import CellSplitter, with_quoted_cells_hidden
from .sheet import BLANKS, RowChunk, Sheet, in_chunks, is_comment

_SEPARATORS = ("\t", ";", "|", ",")  # in the order of trust
_SAMPLE_LINES = 200  # from the top of a file, from which its separator is worked out
_SAMPLE_CHARACTERS = 1_000_000
_LEAST_SHARE_OF_LINES = 0.4  # A separator must be in more than this share of them.

# The first line with which Excel is told the separator: sep=; or "sep=,".
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
# A comma beside anything but a digit, which is no decimal mark: in "MW1, 3" or "x,y".
_COMMA_OUTSIDE_NUMBER = re.compile(r"\D,|,\D")
# A decimal number with another just one blank after it: in "12.5 3" or "0.25 -1.5".
_NUMBERS_ONE_BLANK_APART = re.compile(r"\.\d+ -?\d")
_RUN_OF_TABS = re.compile("\t+")


def is_text_file(path: PathLike) -> bool:
    with open_binary(path) as file:
        return encoding_of(file.read(SNIFFED_BYTES)) is not None


@contextlib.contextmanager
def open_text_sheet(path: PathLike, options: ImportOptions, monitor: Monitor) -> Iterator[Sheet]:
    """Open a text file as a sheet. Its separator and encoding are found, unless they are given."""
    try:
        codecs.lookup(options.encoding or "utf-8")
        with open_text(path, options.encoding) as file:
            if file.encoding == "utf-8-sig" and not options.encoding and not _is_utf8(path):
                tell = monitor.note if options.direct else monitor.warn
                tell(
                    f"'{Path(path).name}' is not in Unicode, so it is read as Windows-1252. If names "
                    f"look wrong, set {options.parameter('ENCODING')}."
                )
            yield _sheet_of_lines(Path(path).name, iter(file), options.separator, monitor)
    except (LookupError, UnicodeError) as error:
        if isinstance(error, (IndexError, KeyError)):  # These lookups are not of an encoding.
            raise
        raise InputError(
            f"'{options.encoding[:40]}' is not this file's encoding. For "
            f"{options.parameter('ENCODING')}, give one such as cp1250 or gbk."
        ) from None


def _is_utf8(path: PathLike) -> bool:
    with open_binary(path) as file:
        try:
            for _ in codecs.iterdecode(iter(lambda: file.read(2**18), b""), "utf-8"):
                pass
        except UnicodeDecodeError:
            return False
    return True


def _sheet_of_lines(name: str, lines: Iterator[str], separator: str, monitor: Monitor) -> Sheet:
    first = next(lines, "")
    if declared := _DECLARED_SEPARATOR.fullmatch(first):
        separator = separator or declared[1]
        first = "\n"  # The other lines keep their numbers.
    lines = itertools.chain([first], lines)
    if from_logger := is_logger_file(first):
        lines = logger_table_lines(name, lines, monitor)
    top = _top_lines(lines)
    lines = itertools.chain(top, lines)
    filled = [text for text in top if text.strip()]
    sample = [text for text in filled if not is_comment(text)] or filled
    separator = separator or _detect_separator(sample)
    if separator == BLANKS:
        return Sheet(name, _split_at_blanks(lines, sample), separator, from_logger)
    if separator == "\t" and _tabs_line_up(sample):
        lines = (_RUN_OF_TABS.sub("\t", text) for text in lines)
        sample = [_RUN_OF_TABS.sub("\t", text) for text in sample]
    chunks = CellSplitter(name, separator, sample).chunks(lines, monitor)
    return Sheet(name, chunks, separator, from_logger)


def _top_lines(lines: Iterator[str]) -> list[str]:
    """Enough lines to show the separator. Comments and blank lines do not count towards that."""
    top = []
    line_count = character_count = 0
    for text in lines:
        top.append(text)
        line_count += bool(text.strip()) and not is_comment(text)
        character_count += len(text)
        if line_count >= _SAMPLE_LINES or (character_count > _SAMPLE_CHARACTERS and line_count > 9):
            break
    return top


def _detect_separator(lines: list[str]) -> str:
    """The most trusted separator that many lines hold, or `BLANKS` if there is none.

    A separator is passed over if it is in fewer lines than another parts into equally many cells.
    """
    unquoted = with_quoted_cells_hidden(lines)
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
    # A list of names under one heading may have blanks in them.
    are_names = all(text[:1].isalpha() and len(text.split()) < 3 for text in unquoted)
    is_one_column = are_names and len(unquoted[0].split()) == 1
    return "," if is_one_column else BLANKS


def _tabs_line_up(sample: list[str]) -> bool:
    """Whether tabs were doubled to align columns: lines differ in tabs, but not in runs of tabs."""
    tabbed = [text.rstrip() for text in sample if "\t" in text.strip()]
    run_counts = {len(_RUN_OF_TABS.findall(text)) for text in tabbed}
    tab_counts = {text.count("\t") for text in tabbed}
    # Rows that end in empty cells differ too, until their last tabs are counted.
    all_tab_counts = {text.count("\t") for text in sample if "\t" in text.strip()}
    return len(run_counts) == 1 and len(tab_counts) > 1 and len(all_tab_counts) > 1


def _split_at_blanks(lines: Iterable[str], sample: list[str]) -> Iterator[RowChunk]:
    """The cells of each line. If columns stand two or more blanks apart, one blank parts nothing."""
    body = [text.strip() for text in sample[len(sample) // 3 :]]
    cell_counts = {len(split_words(text, ALIGNED_COLUMNS)) for text in body}
    aligned = (
        len(cell_counts) == 1
        and min(cell_counts) > 2
        and not any(map(_NUMBERS_ONE_BLANK_APART.search, body))
    )
    syntax = ALIGNED_COLUMNS if aligned else BLANK_SEPARATED

    def cells(text: str) -> list[str]:
        words = split_words(text, syntax)
        if '"' not in text:
            return words
        return [word[1:-1] if word[1:] and word[0] == word[-1] == '"' else word for word in words]

    return in_chunks(enumerate(map(cells, lines), 1))
