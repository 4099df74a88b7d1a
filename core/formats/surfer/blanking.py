"""Surfer's blanking file (.bln), which holds outlines one after another.

The layout of each is:

    vertex_count, flag, "name"
    x, y                          (a line for each vertex)

A flag of 1 blanks the inside, and 0 the outside. The name is optional, and a missing flag is 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...runtime.files import PathLike
from ...tables.text import Line
from ...tables.text_table import TextTable


class Outline(NamedTuple):
    """One line or ring of a blanking file. `vertices` is (n, 2)."""

    name: str
    blank_inside: bool
    vertices: np.ndarray

    @property
    def closed(self) -> bool:
        """Whether the outline is a ring: three corners or more, and then the first again."""
        return len(self.vertices) > 3 and bool((self.vertices[0] == self.vertices[-1]).all())


def read_blanking(table: TextTable) -> list[Outline]:
    vertex_lines: list[Line] = []
    headers = []
    position = 0
    while position < len(table):
        header = table.rows[position]
        count = header.integer(0, "the number of vertices")
        flag = header.integer(1, "the flag", 0) if len(header.words) > 1 else 1
        if flag > 1 or position + count >= len(table):
            raise header.error(
                "expected the number of vertices that follow, and a flag of 0 or 1. Check that number, "
                "here and for the outline before."
            )
        span = slice(len(vertex_lines), len(vertex_lines) + count)
        headers.append((" ".join(header.words[2:]), bool(flag), span))
        vertex_lines += table.rows[position + 1 : position + 1 + count]
        position += count + 1
    vertex_table = table.with_rows(vertex_lines)
    vertex_table.expect_width(3)  # A z is allowed, and ignored.
    places = np.column_stack(
        [vertex_table.numbers(0, "the easting"), vertex_table.numbers(1, "the northing")]
    )
    return [Outline(name, blank_inside, places[span]) for name, blank_inside, span in headers]


def join_rings(rings: Sequence[np.ndarray]) -> np.ndarray:
    """A polygon's outer ring and its holes as the single outline that Surfer needs.

    The outline goes from the first vertex to each hole and back along a cut of no width. It runs
    round a hole in the opposite direction to the outer ring.
    """
    outer, *holes = rings
    pieces = [outer]
    for hole in holes:
        same_direction = _twice_signed_area(hole) * _twice_signed_area(outer) > 0
        pieces += [hole[::-1] if same_direction else hole, outer[:1]]
    return np.vstack(pieces)


def _twice_signed_area(ring: np.ndarray) -> float:
    """The shoelace sum of a closed ring, which is positive if it runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1])


def write_blanking(path: PathLike, outlines: Iterable[Outline]) -> None:
    lines = []
    for name, blank_inside, vertices in outlines:
        header = f"{len(vertices)},{int(blank_inside)}"
        if label := " ".join(name.split()).replace('"', '""'):
            header += f',"{label}"'
        lines.append(header)
        lines += [f"{x!r},{y!r}" for x, y in vertices.tolist()]
    Path(path).write_text("\n".join(lines) + "\n", "utf-8")
