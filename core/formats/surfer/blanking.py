"""Surfer's blanking file: outlines, each under a line with its size, a flag and any name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...runtime.files import PathLike
from ...tables.text import Line
from ...tables.text_table import TextTable


class Outline(NamedTuple):
    name: str
    blank_inside: bool
    vertices: np.ndarray

    @property
    def closed(self) -> bool:
        return len(self.vertices) > 3 and bool((self.vertices[0] == self.vertices[-1]).all())


def read_blanking(table: TextTable) -> list[Outline]:
    vertices: list[Line] = []
    heads, at = [], 0
    while at < len(table):
        head = table.rows[at]
        count = head.integer(0, "the number of vertices")
        flag = head.integer(1, "the flag", 0) if len(head.words) > 1 else 1
        if flag > 1 or at + count >= len(table):
            raise head.error(
                "expected the number of vertices that follow, and a flag of 0 or 1. Check that number, "
                "here and for the outline before."
            )
        heads.append((" ".join(head.words[2:]), bool(flag), len(vertices), len(vertices) + count))
        vertices += table.rows[at + 1 : at + 1 + count]
        at += count + 1
    own = table.only(vertices)
    own.expect_width(3)
    places = np.column_stack([own.numbers(0, "the easting"), own.numbers(1, "the northing")])
    return [Outline(name, flag, places[start:end]) for name, flag, start, end in heads]


def bridged(rings: Sequence[np.ndarray]) -> np.ndarray:
    """A polygon as the one outline that Surfer needs: each hole hangs on a cut of no width."""

    def area(ring: np.ndarray) -> float:
        x, y = (ring - ring[0]).T
        return float(x[:-1] @ y[1:] - x[1:] @ y[:-1])

    outer, *holes = rings
    turned = (hole[::-1] if area(hole) * area(outer) > 0 else hole for hole in holes)
    return np.vstack([outer, *(np.vstack([hole, outer[:1]]) for hole in turned)])


def write_blanking(path: PathLike, outlines: Iterable[Outline]) -> None:
    lines = []
    for name, blank_inside, vertices in outlines:
        label = " ".join(name.split()).replace('"', '""')
        lines.append(f"{len(vertices)},{int(blank_inside)}" + (f',"{label}"' if label else ""))
        lines += [f"{x!r},{y!r}" for x, y in vertices.tolist()]
    Path(path).write_text("\n".join(lines) + "\n", "utf-8")
