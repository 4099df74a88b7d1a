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
from ...waterlevels.drift import Kind, Term
from ...waterlevels.elements import Ponds


class Segment(NamedTuple):
    """`line` numbers the feature that it is part of. The meaning of `flag` depends on the program."""

    ends: tuple[float, float, float, float]
    flag: int
    value: float
    line: int


def counted_lines(deck: Deck, head: Line, count: int, what: str) -> list[Line]:
    """All the lines that are left, which must be as many as `head` says."""
    if len(deck) != count:
        raise head.error(
            f"this number calls for {count:,} lines of {what}, but {len(deck):,} follow. Correct it."
        )
    return [deck.words(what) for _ in range(count)]


def read_wells(deck: Deck, radius: float | None = None) -> Wells:
    """KT3D_H2O's file has no radii, so it needs `radius`. TransientTracker's has its own."""
    head = deck.numbers("the number of wells", 1)
    places, rates, radii, recovery, names = [], [], [], [], []
    for line in counted_lines(deck, head, head.integer(0, "the number of wells", 0), "wells"):
        x, y, rate = (line.number(n, what) for n, what in enumerate(("x", "y", "the rate")))
        kind, *name = [*line.words[5 if radius is None else 3 :]] or ["R"]
        if kind.upper() not in ("R", "NR"):
            raise line.error(
                f"expected R or NR for the type of well, but found '{kind[:40]}'. Correct that line."
            )
        places.append((x, y))
        rates.append(rate)
        radii.append(line.positive(3, "the well's radius") if radius is None else radius)
        recovery.append(kind.upper() == "R")
        names.append(" ".join(name))
    return Wells(
        np.reshape(places, (-1, 2)),
        np.array(rates),
        np.array(radii) if radius is None else radius,
        np.array(recovery, bool),
        names,
    )


def read_segments(deck: Deck) -> list[Segment]:
    """A positive count is of separate segments, and a negative one of the vertices of one line."""
    head = deck.numbers("the number of segments", 1)
    count = head.integer(0, "the number of segments", -math.inf)
    lines = counted_lines(deck, head, 2 * count if count > 0 else -count, "end points")
    if count == -1:
        raise head.error("a line needs two vertices or more. Correct that number.")
    rows = []
    for line in lines:
        rows.append(
            (
                line.number(0, "x"),
                line.number(1, "y"),
                line.integer(2, "the flag", 0),
                line.number(3, "the value"),
            )
        )
        line.expect_no_number_at(4)
    firsts = range(0, len(rows) - 1, 2 if count > 0 else 1)
    for first in firsts if count > 0 else ():
        if rows[first][2] != rows[first + 1][2]:
            raise lines[first + 1].error(
                "the two ends of this segment have different flags. Make them equal."
            )
    return [
        Segment(
            (*rows[first][:2], *rows[first + 1][:2]),
            *rows[first][2:],
            first // 2 if count > 0 else 0,
        )
        for first in firsts
    ]


def read_ponds(path: PathLike) -> list[Term]:
    """Rows of x, y, radius, rate and the number of the drift term, under any heading or count."""
    table = TextTable(path)
    for line in table.rows[:1] if len(table.rows[0].words) == 1 else ():
        if line.integer(0, "the number of ponds") != len(table) - 1:
            raise line.error(
                f"this is not the number of ponds that follow, {len(table) - 1}. Correct it."
            )
        table = table.only(table.rows[1:])
    table.expect_width(5)
    places = np.column_stack([table.numbers(0, "x"), table.numbers(1, "y")])
    radii, rates = table.numbers(2, "the radius"), table.numbers(3, "the strength")
    if (radii <= 0).any():
        raise table.rows[int(radii.argmin())].error("the radius must be above 0. Correct it.")
    groups = np.nan_to_num(table.integers(4, "the drift term", required=False), nan=1)
    return [
        Term(
            Kind.PONDS,
            f"{group:g}" * (np.ptp(groups) > 0).item(),
            Ponds(places[own], radii[own], rates[own]),
        )
        for group in np.unique(groups)
        for own in [groups == group]
    ]


class SinkNumbers:
    """Gives a well or line the same number in every period."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers: dict[Hashable, int] = {}
        self._counts = {"well": 0, "line": 0}

    def stresses(self, wells: Wells, segments: list[Segment], when: str = "") -> Stresses:
        """The segments' values must be strengths."""
        starts: dict[int, Hashable] = {}
        well_sinks = [
            self._number("well", name or tuple(place), name)
            for name, place in zip(wells.names, wells.places.tolist())
        ]
        line_sinks = [
            self._number("line", starts.setdefault(each.line, each.ends), "") for each in segments
        ]
        return Stresses(
            wells,
            np.array(well_sinks, int),
            LineSet(
                np.reshape([each.ends for each in segments], (-1, 4)),
                np.array([each.value for each in segments]),
                np.array(line_sinks, int),
            ),
            self.names,
            when,
        )

    def of(self, sinks: np.ndarray) -> list[str | None]:
        return [self.names[number - 1] if number else None for number in sinks.tolist()]

    def _number(self, kind: str, key: Hashable, name: str) -> int:
        if (kind, key) not in self._numbers:
            self._counts[kind] += 1
            self.names.append(name or f"{kind} {self._counts[kind]}")
            self._numbers[kind, key] = len(self.names)
        return self._numbers[kind, key]
