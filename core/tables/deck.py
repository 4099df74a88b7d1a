"""Input decks of Fortran programs: lines in a fixed order."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from ..errors import InputError
from ..runtime.files import PathLike
from .text import Line, clean_text, open_text, parse_number, split_line
from .words import split_repeat

# The start of a GSLIB comment: a backslash, or a dash that is not a minus sign. It matches in
# "4 \nx", "4 -nx", "1 -0=SK" and "0 -0, variable", but not in "4 -0.5".
_COMMENT = re.compile(r"\\|(?<=\s)-(?![\d.])|(?<=\s)-0(?=\s*=|,\s*[a-z])")
# What ends a file's name, which may hold single blanks: two blanks, a tab, or a comment, as in
# "my data.dat -input" and "data.dat\file with data".
_AFTER_NAME = re.compile(r"\s\s|\t|\s[\\#!-]|\\file\s")
# A name in double or single quotes: "my data.dat" or 'my data.dat'.
_QUOTED_NAME = re.compile(r""""(?P<double>[^"]+)"|'(?P<single>[^']+)'""")


class Deck:
    """The lines of a file, handed out in turn, without blank lines and comments.

    In each method, `what` says what the line should hold, for messages.
    """

    def __init__(self, path: PathLike) -> None:
        self.name = Path(path).name
        with open_text(path) as file:
            texts = [(row, clean_text(text).strip()) for row, text in enumerate(file, 1)]
        # In reverse, so that `pop` gives the next line.
        self._unread = [
            (row, text)
            for row, text in reversed(texts)
            if split_line(text) and not re.match(r"\\\s", text)
        ]

    def __len__(self) -> int:
        return len(self._unread)

    def skip_past(self, marker: str) -> bool:
        """Skip past the next line that starts with `marker`, which must be in capitals.

        If there is no such line, nothing is skipped and the result is False.
        """
        for position, (_, text) in reversed(list(enumerate(self._unread))):
            if text.strip("\"'").upper().startswith(marker):
                del self._unread[position:]
                return True
        return False

    def words(self, what: str) -> Line:
        """The next line, split into words."""
        row, text = self._next(what)
        return Line(self.name, row, split_line(text))

    def numbers(self, what: str, most_numbers: int, keyword: str = "") -> Line:
        """The next line as the words of its numbers, after any `keyword` that must start it.

        As in Fortran, 3*1.5 repeats a value, and what follows the last number needed is a comment.
        But a line with a comma between digits may hold only `most_numbers`, since that comma could
        be a decimal mark.
        """
        row, text = self._next(what)
        text = _COMMENT.split(text)[0]
        line = Line(self.name, row, [])
        words = split_line(text.replace("=", " ") if keyword else text)
        if keyword and (not words or words.pop(0).lower() != keyword):
            raise line.error(
                f"expected '{keyword}' and {what}, but found '{text[:40]}'. Correct that line."
            )
        for word in words:
            count, value = split_repeat(word, most_digits=2)
            line.words.extend([value] * count)
        if re.search(r"\d,\d", re.split("[#!]", text)[0]):
            line.expect_no_number_at(most_numbers)
        return line

    def file_name(self, what: str) -> Line:
        """The next line as a file's name, which may hold blanks.

        The words of the result are the two ways to read it: the whole name, and its first word.
        """
        row, text = self._next(what)
        if quoted := _QUOTED_NAME.match(text):
            whole_name = quoted["double"] or quoted["single"]
        else:
            whole_name = _AFTER_NAME.split(text)[0]
        return Line(self.name, row, [whole_name, whole_name.split()[0].rstrip(",;")])

    def _next(self, what: str) -> tuple[int, str]:
        if not self._unread:
            raise InputError(
                f"'{self.name}' ends where {what} should follow. Check that it is whole."
            )
        return self._unread.pop()


def count_numbers(line: Line) -> int:
    """How many numbers a line starts with."""
    return len(list(itertools.takewhile(lambda word: parse_number(word) is not None, line.words)))
