"""Input decks of Fortran programs: lines in a fixed order, and the Windows files that they name."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from ..errors import InputError
from ..files import PathLike
from ..running import Monitor
from .text import Line, clean, open_text, parse_number, split_line

# GSLIB starts its comments with a backslash or a dash, as in "-0=SK" and "-0, variable".
_COMMENT = re.compile(r"\\|(?<=\s)-(?![\d.])|(?<=\s)-0(?=\s*=|,\s*[a-z])")
_AFTER_NAME = re.compile(r"\s\s|\t|\s[\\#!-]|\\file\s")
_REPEAT = re.compile(r"(\d{1,2})\*(\S+)")


class Deck:
    """Hands out the lines of a file in turn. Blank lines and comments do not count."""

    def __init__(self, path: PathLike) -> None:
        self.name = Path(path).name
        with open_text(path) as file:
            texts = [
                (row, clean(text).replace("\x1a", "").strip()) for row, text in enumerate(file, 1)
            ]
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
        line, words = (
            Line(self.name, row, []),
            split_line(text.replace("=", " ") if keyword else text),
        )
        if keyword and (not words or words.pop(0).lower() != keyword):
            raise line.error(
                f"expected '{keyword}' and {what}, but found '{text[:40]}'. Correct that line."
            )
        for word in words:
            repeat = _REPEAT.fullmatch(word)
            line.words.extend([repeat[2]] * int(repeat[1]) if repeat else [word])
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


class Project:
    """Finds the files that a main file names, as Windows would, and keeps a list of them."""

    def __init__(self, main: PathLike, monitor: Monitor) -> None:
        self.main, self.files, self._monitor = Path(main), [Path(main)], monitor

    def find(self, name: str) -> Path | None:
        parts = re.split(r"[\\/]+", name)
        rooted = not parts[0] or parts[0].endswith(":")
        path: Path | None = self.main.parent / name.replace("\\", "/")
        if path is not None and not _is_file(path):
            path = None if rooted else self._in_any_case(parts)
        if path is None and rooted and (path := self._in_any_case(parts[-1:])):
            self._monitor.warn(
                f"'{name}' is not on this computer, so the '{path.name}' beside '{self.main.name}' is used."
            )
        if path is not None:
            self.files.append(path)
        return path

    def named(self, line: Line, what: str) -> Path:
        """The file of a line from `Deck.file_name`."""
        for name in line.words:
            if path := self.find(name):
                return path
        raise line.error(
            f"cannot find {what}, '{line.words[0][:200]}'. Put it in the folder of "
            f"'{self.main.name}', or correct the name."
        )

    def _in_any_case(self, parts: list[str]) -> Path | None:
        path = self.main.parent
        for part in parts:
            try:
                alike = [each for each in path.iterdir() if each.name.lower() == part.lower()]
            except OSError:
                return None
            if len(alike) > 1 and path / part not in alike:
                raise InputError(
                    f"'{path}' holds both '{alike[0].name}' and '{alike[1].name}'. Remove one."
                )
            path = alike[0] if len(alike) == 1 else path / part
        return path if _is_file(path) else None


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # A misplaced line can be too long for a name.
        return False
