"""AdH's pilot-point cards, sorted by group. Faults are collected, so that all can be told at once."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, counted
from ...runtime.files import PathLike
from ...runtime.running import Monitor
from ...tables.named_files import Project
from ...tables.text import Line, read_lines

_MOST_FAULTS = 100
_OF_A_GROUP = ("TYP", "RAD", "LIM", "PT2", "PT3", "KRG", "VGI", "VGC", "VGW", "VGS")
# Cards that share a slot exclude each other.
_SLOTS = {
    "MP": "MP or HOT",
    "HOT": "MP or HOT",
    "PT2": "PT2 or PT3",
    "PT3": "PT2 or PT3",
    "VGC": "VGC or VGW",
    "VGW": "VGC or VGW",
}


class Faults:
    def __init__(self) -> None:
        self.found: list[str] = []

    @contextlib.contextmanager
    def caught(self, line: Line) -> Iterator[None]:
        try:
            with line.blamed():
                yield
        except InputError as error:
            self.found.append(str(error))

    def add(self, line: Line, problem: str) -> None:
        self.found.append(str(line.error(problem)))

    def raise_any(self) -> None:
        def place(fault: str) -> tuple[str, int]:
            match = re.match(r"'(.*?)', line (\d+)", fault)
            return (match[1], int(match[2])) if match else ("", 0)

        if faults := sorted(dict.fromkeys(self.found), key=place):
            more = [f"… and {len(faults) - _MOST_FAULTS:,} more."] * (len(faults) > _MOST_FAULTS)
            raise InputError(
                "\n".join(
                    [
                        f"The cards have {counted(len(faults), 'fault')}:",
                        *faults[:_MOST_FAULTS],
                        *more,
                    ]
                )
            )


class Card(NamedTuple):
    line: Line
    points: list[Line]

    @property
    def kind(self) -> str:
        return self.line.words[1].upper()


class Cards:
    """All the cards of a simulation, from its super file, its .bc file or one file of cards."""

    def __init__(self, path: PathLike, monitor: Monitor) -> None:
        self.project, self.faults = Project(path, monitor), Faults()
        self.groups: dict[int, dict[str, Card]] = {}
        self.variograms: dict[int, Line] = {}
        self.debug = False
        self._named: dict[str, list[Line]] = {}
        for file in dict.fromkeys(file.resolve() for file in self._files(monitor)):
            self._read(file)
        if not self.groups and not self.faults.found:
            raise InputError(
                f"No PP cards were found through '{Path(path).name}'. Choose the .pp, .bc or .sup "
                "file that holds or names them."
            )

    def beside(self, card: str, ending: str) -> Path | None:
        """The file that the super file names on this card, or else the one with the usual name."""
        if card in self._named:
            return self.project.named(self._named[card][0], f"the {card} file")
        return self.project.find(self.project.main.stem + ending)

    def _files(self, monitor: Monitor) -> list[Path]:
        main = self.project.main
        ending = main.suffix.lower()
        if ending not in (".sup", ".bc"):
            return [main]
        super_file = main if ending == ".sup" else self.project.find(f"{main.stem}.sup")
        for line in read_lines(super_file) if super_file else ():
            names = [" ".join(line.words[1:]), *line.words[1:2]]
            self._named.setdefault(line.words[0].upper(), []).append(line._replace(words=names))
            self.project.protect(names)
        conditions = main if ending == ".bc" else None
        for line in self._named.get("BC", [])[:1] if conditions is None else ():
            conditions = self.project.find(line.words[0])
        conditions = conditions or self.project.find(f"{main.stem}.bc")
        starts = (
            {tuple(map(str.upper, line.words[:2])) for line in read_lines(conditions)}
            if conditions
            else set()
        )
        if conditions and ("OP", "PP") not in starts:
            monitor.warn(
                f"'{conditions.name}' has no OP PP card, so AdH itself would not use the pilot points."
            )
        files = []
        for line in self._named.get("PP", ()):
            with self.faults.caught(line):
                files.append(self.project.named(line, "the pilot-point file"))
        if "PP" not in self._named and (usual := self.project.find(f"{main.stem}.pp")):
            files.append(usual)
        if conditions and conditions not in files and any(start[0] == "PP" for start in starts):
            monitor.warn(
                f"The PP cards of '{conditions.name}' are used, though AdH reads them only if a "
                "super file names it."
            )
            files.append(conditions)
        return files

    def _read(self, path: Path) -> None:
        lines, at = list(read_lines(path)), 0
        while at < len(lines):
            card, at = Card(lines[at], []), at + 1
            if not _is_card(card.line):
                # Other files hold AdH's other cards, and series of numbers.
                if path.suffix.lower() != ".bc" and card.line.words[0].upper() not in ("OP", "END"):
                    self.faults.add(
                        card.line,
                        f"expected a PP card, but found '{card.line.words[0][:40]}'. Correct or remove it.",
                    )
                continue
            with self.faults.caught(card.line):
                if card.kind in ("PT2", "PT3"):
                    width = int(card.kind[2]) + 2
                    while (
                        at < len(lines)
                        and not _is_card(lines[at])
                        and _is_point(lines[at], card, width, path)
                    ):
                        card.points.append(lines[at])
                        at += 1
                self._file_away(card)

    def _file_away(self, card: Card) -> None:
        line, kind = card.line, card.kind
        if kind == "DBG":
            self.debug = True
        elif kind in ("VG2", "VG3"):
            number = line.integer(2, "the variogram's ID", -math.inf)
            if (first := self.variograms.setdefault(number, line)) is not line:
                raise line.error(
                    f"variogram {number} is also on line {first.row} of '{first.file}'. Keep one."
                )
        elif kind in (*_OF_A_GROUP, "MP", "HOT"):
            number = line.integer(2 if kind in _OF_A_GROUP else 3, "the group's ID", -math.inf)
            slot = _SLOTS.get(kind, kind)
            if (
                first := self.groups.setdefault(number, {}).setdefault(slot, card).line
            ) is not line:
                raise line.error(
                    f"group {number} already has a PP {slot} card, on line {first.row} of "
                    f"'{first.file}'. Keep one."
                )
        else:
            raise line.error(f"PP {kind[:40]} is not a pilot-point card. Correct or remove it.")


def _is_card(line: Line) -> bool:
    """A point may be labelled PP too."""
    return len(line.words) > 1 and line.words[0].upper() == "PP" and line.words[1][0].isalpha()


def _is_point(line: Line, card: Card, width: int, path: Path) -> bool:
    """In a .bc file, other cards follow the points, so the count says where they end."""
    if line.words[0].upper() in ("OP", "END") and len(line.words) < width:
        return False
    if path.suffix.lower() != ".bc" or len(card.points) < card.line.integer(
        3, "the number of points"
    ):
        return True
    return (
        len(line.words) == width and not line.words[0].isupper() and not line.words[1][0].isalpha()
    )
