"""Input decks of Fortran programs: lines in a fixed order."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from ..errors import InputError
from ..runtime.files import PathLike
from .text import Line, clean, open_text, parse_number, split_line
from .words import split_repeat

# GSLIB starts its comments with a backslash or a dash, as in "-0=SK" and "-0, variable".
_COMMENT = re.compile(r"\\|(?<=\s)-(?![\d.])|(?<=\s)-0(?=\s*=|,\s*[a-z])")
_AFTER_NAME = re.compile(r"\s\s|\t|\s[\\#!-]|\\file\s")


class Deck:
    """Hands out the lines of a file in turn. Blank lines and comments do not count."""

    def __init__(self, path: PathLike) -> None:
        self.name = Path(path).name
        with open_text(path) as file:
            texts = [(row, clean(text).strip()) for row, text in enumerate(file, 1)]
        self._left = [
            (row, text)
            for row, text in reversed(texts)
            if split_line(text) and not re.match(r"\\\s", text)
        ]

    def __len__(self) -> int:
        return len(self._left)

    def skip_past(self, start: str) -> bool:
        """Drops all up to the line that starts with this word, if there is one."""
        for position, (_, text) in reversed(list(enumerate(self._left))):
            if text.strip("\"'").upper().startswith(start):
                del self._left[position:]
                return True
        return False

    def words(self, what: str) -> Line:
        row, text = self._next(what)
        return Line(self.name, row, split_line(text))

    def numbers(self, what: str, most: int, keyword: str = "") -> Line:
        """A line's leading numbers. As in Fortran, what follows the last one needed is a comment."""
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
            line.expect_no_number_at(most)
        return line

    def file_name(self, what: str) -> Line:
        """Its words are the ways to read the name, which may hold blanks, longest first."""
        row, text = self._next(what)
        quoted = re.match(r""""([^"]+)"|'([^']+)'""", text)
        whole = (quoted[1] or quoted[2]) if quoted else _AFTER_NAME.split(text)[0]
        return Line(self.name, row, [whole, whole.split()[0].rstrip(",;")])

    def _next(self, what: str) -> tuple[int, str]:
        if not self._left:
            raise InputError(
                f"'{self.name}' ends where {what} should follow. Check that it is whole."
            )
        return self._left.pop()


def count_numbers(line: Line) -> int:
    return len(list(itertools.takewhile(lambda word: parse_number(word) is not None, line.words)))
