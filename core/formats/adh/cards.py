"""AdH's pilot-point cards, collected from a simulation's files and sorted by group.

A card is one line, and cards may come in any order. `group` and `variogram` are whole-number IDs:

    PP MP   property group material [constituent]
    PP HOT  initial_condition group [constituent]
    PP TYP  group scheme horizontal           (horizontal is 1 for 2-D, and 0 for 3-D)
    PP RAD  group radius min_points max_points
    PP LIM  group lower upper default
    PP PT2  group count                       (then `count` lines of: label x y value)
    PP PT3  group count                       (then `count` lines of: label x y z value)
    PP KRG  group nugget log variogram_count
    PP VGI  group variogram ...
    PP VGC  group contribution ...
    PP VGW  group weight ...
    PP VGS  group sill
    PP VG2  variogram type ratio azimuth range [damping]
    PP VG3  variogram type ratio vertical_ratio azimuth dip plunge range [damping]
    PP DBG

Positions in the code count a line's words from 0, so the first field after the card's name is 2.
"""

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
from ...tables.named_files import ProjectFiles
from ...tables.text import Line, read_lines

# A group holds one card in each slot. Most slots are named after their one kind of card, but the
# cards that share these three exclude each other. Messages quote the names.
ASSOCIATION_SLOT = "MP or HOT"
POINTS_SLOT = "PT2 or PT3"
CONTRIBUTIONS_SLOT = "VGC or VGW"
_SHARED_SLOTS = {
    "MP": ASSOCIATION_SLOT,
    "HOT": ASSOCIATION_SLOT,
    "PT2": POINTS_SLOT,
    "PT3": POINTS_SLOT,
    "VGC": CONTRIBUTIONS_SLOT,
    "VGW": CONTRIBUTIONS_SLOT,
}
_CARDS_WITH_GROUP_FIRST = ("TYP", "RAD", "LIM", "PT2", "PT3", "KRG", "VGI", "VGC", "VGW", "VGS")
_IGNORED_CARDS = ("OP", "END")
_MOST_FAULTS = 100


class Faults:
    """The errors found in the cards, collected so that the user is told of all of them at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    @contextlib.contextmanager
    def collecting(self, line: Line) -> Iterator[None]:
        """Record an `InputError` of the `with` block as a fault of this line, and go on."""
        try:
            with line.locate_errors():
                yield
        except InputError as error:
            self.messages.append(str(error))

    def add(self, line: Line, problem: str) -> None:
        self.messages.append(str(line.error(problem)))

    def raise_any(self) -> None:
        """Raise one error that lists the faults by file and line, if there are any."""
        faults = sorted(dict.fromkeys(self.messages), key=_file_and_row)
        if not faults:
            return
        report = [f"The cards have {counted(len(faults), 'fault')}:", *faults[:_MOST_FAULTS]]
        if len(faults) > _MOST_FAULTS:
            report.append(f"… and {len(faults) - _MOST_FAULTS:,} more.")
        raise InputError("\n".join(report))


def _file_and_row(message: str) -> tuple[str, int]:
    match = re.match(r"'(.*?)', line (\d+)", message)
    return (match[1], int(match[2])) if match else ("", 0)


class Card(NamedTuple):
    """One PP card. A PT2 or PT3 card also has the lines of its `points`."""

    line: Line
    points: list[Line]

    @property
    def kind(self) -> str:
        """The word after PP, such as TYP."""
        return self.line.words[1].upper()

    @property
    def dimensions(self) -> int:
        """The number of coordinates that each point of a PT2 or PT3 card has."""
        return 3 if self.kind == "PT3" else 2


class Cards:
    """All the cards of a simulation, from its super file, its .bc file or one file of cards.

    `groups` maps a group's ID to its cards by slot, and `variograms` maps a variogram's ID to its
    line. Bad cards are not raised here, but wait in `faults`.
    """

    def __init__(self, path: PathLike, monitor: Monitor) -> None:
        self.project = ProjectFiles(path, monitor)
        self.faults = Faults()
        self.groups: dict[int, dict[str, Card]] = {}
        self.variograms: dict[int, Line] = {}
        self.debug = False
        # By the super file's keyword, such as GEO. A line's words are the ways to read a file name.
        self._super_file_entries: dict[str, list[Line]] = {}
        for file in dict.fromkeys(file.resolve() for file in self._find_card_files(monitor)):
            self._read_card_file(file)
        if not self.groups and not self.faults.messages:
            raise InputError(
                f"No PP cards were found through '{Path(path).name}'. Choose the .pp, .bc or .sup "
                "file that holds or names them."
            )

    def simulation_file(self, keyword: str, extension: str) -> Path | None:
        """The file that the super file names after this keyword, or else the one with the usual name."""
        if keyword in self._super_file_entries:
            return self.project.find_required(
                self._super_file_entries[keyword][0], f"the {keyword} file"
            )
        return self._file_with_extension(extension)

    def _file_with_extension(self, extension: str) -> Path | None:
        return self.project.find(self.project.main.stem + extension)

    def _find_card_files(self, monitor: Monitor) -> list[Path]:
        """The files that hold the simulation's PP cards. Warns where AdH would not see the cards."""
        main = self.project.main
        extension = main.suffix.lower()
        if extension not in (".sup", ".bc"):
            return [main]
        super_file = main if extension == ".sup" else self._file_with_extension(".sup")
        if super_file:
            self._read_super_file(super_file)
        bc_file = main if extension == ".bc" else self._find_bc_file()
        if bc_file is None:
            return self._find_pilot_point_files()

        bc_cards = {tuple(map(str.upper, line.words[:2])) for line in read_lines(bc_file)}
        if ("OP", "PP") not in bc_cards:
            monitor.warn(
                f"'{bc_file.name}' has no OP PP card, so AdH itself would not use the pilot points."
            )
        files = self._find_pilot_point_files()
        if bc_file not in files and any(words[0] == "PP" for words in bc_cards):
            monitor.warn(
                f"The PP cards of '{bc_file.name}' are used, though AdH reads them only if a "
                "super file names it."
            )
            files.append(bc_file)
        return files

    def _read_super_file(self, path: Path) -> None:
        """Read lines that each hold a keyword and a file name."""
        for line in read_lines(path):
            keyword, *rest = line.words
            # The name may hold blanks, or a comment may follow it.
            names = [" ".join(rest), *rest[:1]]
            entries = self._super_file_entries.setdefault(keyword.upper(), [])
            entries.append(line._replace(words=names))
            self.project.protect(names)

    def _find_bc_file(self) -> Path | None:
        entries = self._super_file_entries.get("BC")
        named_file = self.project.find(entries[0].words[0]) if entries else None
        return named_file or self._file_with_extension(".bc")

    def _find_pilot_point_files(self) -> list[Path]:
        if "PP" not in self._super_file_entries:
            default_file = self._file_with_extension(".pp")
            return [default_file] if default_file else []
        files = []
        for line in self._super_file_entries["PP"]:
            with self.faults.collecting(line):
                files.append(self.project.find_required(line, "the pilot-point file"))
        return files

    def _read_card_file(self, path: Path) -> None:
        # A .bc file also holds AdH's other cards, and series of numbers.
        in_bc_file = path.suffix.lower() == ".bc"
        lines = list(read_lines(path))
        position = 0
        while position < len(lines):
            line = lines[position]
            position += 1
            if not _is_card(line):
                if not in_bc_file and line.words[0].upper() not in _IGNORED_CARDS:
                    self.faults.add(
                        line,
                        f"expected a PP card, but found '{line.words[0][:40]}'. Correct or remove it.",
                    )
                continue
            card = Card(line, [])
            with self.faults.collecting(line):
                if card.kind in ("PT2", "PT3"):
                    while position < len(lines) and _is_point(lines[position], card, in_bc_file):
                        card.points.append(lines[position])
                        position += 1
                self._add_card(card)

    def _add_card(self, card: Card) -> None:
        line = card.line
        if card.kind == "DBG":
            self.debug = True
        elif card.kind in ("VG2", "VG3"):
            self._add_variogram(line)
        elif card.kind in _CARDS_WITH_GROUP_FIRST:
            self._add_to_group(line.integer(2, "the group's ID", -math.inf), card)
        elif card.kind in ("MP", "HOT"):
            self._add_to_group(line.integer(3, "the group's ID", -math.inf), card)
        else:
            raise line.error(
                f"PP {card.kind[:40]} is not a pilot-point card. Correct or remove it."
            )

    def _add_variogram(self, line: Line) -> None:
        variogram_id = line.integer(2, "the variogram's ID", -math.inf)
        if variogram_id in self.variograms:
            first = self.variograms[variogram_id]
            raise line.error(
                f"variogram {variogram_id} is also on line {first.row} of '{first.file}'. Keep one."
            )
        self.variograms[variogram_id] = line

    def _add_to_group(self, group_id: int, card: Card) -> None:
        slots = self.groups.setdefault(group_id, {})
        slot = _SHARED_SLOTS.get(card.kind, card.kind)
        if slot in slots:
            first = slots[slot].line
            raise card.line.error(
                f"group {group_id} already has a PP {slot} card, on line {first.row} of "
                f"'{first.file}'. Keep one."
            )
        slots[slot] = card


def _is_card(line: Line) -> bool:
    # A point may be labelled PP too, but then a number follows.
    return len(line.words) > 1 and line.words[0].upper() == "PP" and line.words[1][0].isalpha()


def _is_point(line: Line, card: Card, in_bc_file: bool) -> bool:
    """Whether a line is the next point of a PT2 or PT3 card."""
    word_count = card.dimensions + 2  # With the label and the value.
    if _is_card(line) or (line.words[0].upper() in _IGNORED_CARDS and len(line.words) < word_count):
        return False
    if not in_bc_file or len(card.points) < card.line.integer(3, "the number of points"):
        return True
    # In a .bc file, other cards follow the promised points. A further line is taken only if it
    # cannot be such a card, so that a count that is too low is still reported.
    return (
        len(line.words) == word_count
        and not line.words[0].isupper()
        and not line.words[1][0].isalpha()
    )
