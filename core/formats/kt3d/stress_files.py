"""The well, line and pond files of KT3D_H2O and TransientTracker. Extraction is positive."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...bores.wells import Wells
from ...runtime.files import PathLike
from ...tables.deck import Deck
from ...tables.text import Line
from ...tables.text_table import TextTable
from ...tracking.aquifer import LineSet, Stresses
from ...waterlevels.drift import DriftKind, DriftTerm
from ...waterlevels.elements import Ponds


class SinkSegment(NamedTuple):
    """A straight piece of a line sink or river.

    `ends` is (x1, y1, x2, y2), and `feature` numbers the line that the piece is part of. `value` is
    a strength, the rate for each unit of length, unless TransientTracker's `flag` marks a river.
    """

    ends: tuple[float, float, float, float]
    flag: int
    value: float
    feature: int


class _SinkVertex(NamedTuple):
    x: float
    y: float
    flag: int
    value: float


def remaining_lines(deck: Deck, count_line: Line, count: int, what: str) -> list[Line]:
    """All the lines that are left in a deck, which must be the `count` that `count_line` calls for."""
    if len(deck) != count:
        raise count_line.error(
            f"this number calls for {count:,} lines of {what}, but {len(deck):,} follow. Correct it."
        )
    return [deck.words(what) for _ in range(count)]


def read_wells(deck: Deck, radius: float | None = None) -> Wells:
    """Read a well file: the number of wells, and then a line for each.

    With a `radius` for all wells, the lines are KT3D_H2O's: `x y rate [type [name]]`. Without, they
    are TransientTracker's: `x y rate radius id [type [name]]`. The type is R for a recovery well,
    which is the default, or NR.
    """
    count_line = deck.numbers("the number of wells", 1)
    count = count_line.integer(0, "the number of wells", 0)
    type_position = 5 if radius is None else 3
    places, rates, radii, recovery, names = [], [], [], [], []
    for line in remaining_lines(deck, count_line, count, "wells"):
        places.append((line.number(0, "x"), line.number(1, "y")))
        rates.append(line.number(2, "the rate"))
        well_type, *name_words = line.words[type_position:] or ["R"]
        if well_type.upper() not in ("R", "NR"):
            raise line.error(
                f"expected R or NR for the type of well, but found '{well_type[:40]}'. Correct that line."
            )
        if radius is None:
            radii.append(line.positive(3, "the well's radius"))
        recovery.append(well_type.upper() == "R")
        names.append(" ".join(name_words))
    return Wells(
        np.reshape(places, (-1, 2)),
        np.array(rates),
        np.array(radii) if radius is None else radius,
        np.array(recovery, bool),
        names,
    )


def read_segments(deck: Deck) -> list[SinkSegment]:
    """Read a line file: a count, and then a line of `x y flag value` for each vertex.

    A positive count is of separate segments, with two vertices each. A negative one is of the
    vertices of one continuous line. A segment takes the flag and the value of its first vertex.
    """
    count_line = deck.numbers("the number of segments", 1)
    count = count_line.integer(0, "the number of segments", -math.inf)
    separate = count > 0
    lines = remaining_lines(deck, count_line, 2 * count if separate else -count, "end points")
    if count == -1:
        raise count_line.error("a line needs two vertices or more. Correct that number.")
    vertices = [_parse_vertex(line) for line in lines]
    segments = []
    for first in range(0, len(vertices) - 1, 2 if separate else 1):
        start, end = vertices[first : first + 2]
        if separate and start.flag != end.flag:
            raise lines[first + 1].error(
                "the two ends of this segment have different flags. Make them equal."
            )
        ends = start.x, start.y, end.x, end.y
        feature = first // 2 if separate else 0
        segments.append(SinkSegment(ends, start.flag, start.value, feature))
    return segments


def _parse_vertex(line: Line) -> _SinkVertex:
    vertex = _SinkVertex(
        line.number(0, "x"),
        line.number(1, "y"),
        line.integer(2, "the flag", 0),
        line.number(3, "the value"),
    )
    line.expect_no_number_at(4)
    return vertex


def read_ponds(path: PathLike) -> list[DriftTerm]:
    """Read a pond file, and make one drift term of the ponds that share a term number.

    Its rows are `x y radius strength [term]`, and the term is 1 by default. Headings, or the number
    of ponds, may stand above them.
    """
    table = TextTable(path)
    first_line, *later_lines = table.rows
    if len(first_line.words) == 1:
        if first_line.integer(0, "the number of ponds") != len(later_lines):
            raise first_line.error(
                f"this is not the number of ponds that follow, {len(later_lines)}. Correct it."
            )
        table = table.with_rows(later_lines)
    table.expect_width(5)
    places = np.column_stack([table.numbers(0, "x"), table.numbers(1, "y")])
    radii = table.numbers(2, "the radius")
    strengths = table.numbers(3, "the strength")
    if (radii <= 0).any():
        raise table.rows[int(radii.argmin())].error("the radius must be above 0. Correct it.")
    term_of_pond = np.nan_to_num(table.integers(4, "the drift term", required=False), nan=1)
    term_numbers = np.unique(term_of_pond)
    terms = []
    for number in term_numbers:
        in_term = term_of_pond == number
        label = f"{number:g}" if len(term_numbers) > 1 else ""
        ponds = Ponds(places[in_term], radii[in_term], strengths[in_term])
        terms.append(DriftTerm(DriftKind.PONDS, label, ponds))
    return terms


class SinkNumbers:
    """Numbers wells and lines from 1, so that each keeps its number in every period.

    A well is known by its name, or else by its place, and a line by its first segment.
    `names[n - 1]` is the name of sink n.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers: dict[Hashable, int] = {}
        self._counts = {"well": 0, "line": 0}

    def build_stresses(self, wells: Wells, segments: list[SinkSegment], when: str = "") -> Stresses:
        """One period's wells and lines with their numbers. The segments' values must be strengths.

        `when` names the period at the end of a message.
        """
        well_sinks = [
            self._sink_number("well", name or tuple(place), name)
            for name, place in zip(wells.names, wells.places.tolist())
        ]
        first_segments: dict[int, Hashable] = {}
        line_sinks = []
        for segment in segments:
            first_ends = first_segments.setdefault(segment.feature, segment.ends)
            line_sinks.append(self._sink_number("line", first_ends, ""))
        lines = LineSet(
            np.reshape([segment.ends for segment in segments], (-1, 4)),
            np.array([segment.value for segment in segments]),
            np.array(line_sinks, int),
        )
        return Stresses(wells, np.array(well_sinks, int), lines, self.names, when)

    def names_of(self, sinks: np.ndarray) -> list[str | None]:
        """The name for each of these sink numbers, or None for 0, which stands for no sink."""
        return [self.names[number - 1] if number else None for number in sinks.tolist()]

    def _sink_number(self, kind: str, key: Hashable, name: str) -> int:
        if (kind, key) not in self._numbers:
            self._counts[kind] += 1
            self.names.append(name or f"{kind} {self._counts[kind]}")
            self._numbers[kind, key] = len(self.names)
        return self._numbers[kind, key]
