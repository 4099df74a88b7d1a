"""AdH's .3dm mesh of tetrahedra, and the groups' values on it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...runtime.files import PathLike
from ...runtime.running import Monitor, Stage, checkpoint
from ...tables.text import Line, check_size, open_text, split_line
from .groups import Group

MOST_BYTES = 2_000_000_000
_OTHER_ELEMENT = re.compile(r"E\d+[A-Z]|GE[346]|TET|TRI", re.IGNORECASE)


class Mesh(NamedTuple):
    """In the order of the IDs. `corners` are rows of `nodes`."""

    node_ids: np.ndarray
    nodes: np.ndarray
    element_ids: np.ndarray
    corners: np.ndarray
    materials: np.ndarray

    def centroids(self, elements: np.ndarray) -> np.ndarray:
        return sum((self.nodes[column] for column in self.corners[elements].T), np.zeros(3)) / 4


class MeshValues(NamedTuple):
    """By parameter. An element has NaN where its material has no group."""

    on_nodes: dict[str, np.ndarray]
    on_elements: dict[str, np.ndarray]


def values_on(mesh: Mesh, groups: Sequence[Group], monitor: Monitor) -> MeshValues:
    materials = np.unique(mesh.materials).tolist()
    if absent := [each for each in groups if each.association.material not in (None, *materials)]:
        names = listing(f"{each.association.material} (group {each.number})" for each in absent)
        raise InputError(
            f"The mesh has no material {names}. It has {listing(materials)}. Correct the PP MP card."
        )
    found = MeshValues({}, {})
    for step, group in enumerate(groups):
        stage = Stage(monitor, step / len(groups), (step + 1) / len(groups))
        own = group.association
        if own.material is None:
            found.on_nodes[own.name] = group.at(mesh.nodes, stage)
        else:
            elements = np.flatnonzero(mesh.materials == own.material)
            values = found.on_elements.setdefault(own.name, np.full(len(mesh.materials), np.nan))
            values[elements] = group.at(mesh.centroids(elements), stage)
    return found


def read_mesh(path: PathLike, monitor: Monitor) -> Mesh:
    name, row, node_blocks, element_blocks = Path(path).name, 1, [], []
    check_size(path, MOST_BYTES, "Use a coarser mesh.")
    with open_text(path) as file:
        while text := file.read(2**20) + file.readline():
            checkpoint(monitor)
            lines = text.split("\n")
            nodes, elements = _read_plain(lines) or _read_any(name, row, lines)
            node_blocks.append(nodes)
            element_blocks.append(elements)
            row += len(lines) - 1
    if not sum(map(len, node_blocks)) or not sum(map(len, element_blocks)):
        raise InputError(f"'{name}' holds no ND and E4T lines. Choose a .3dm mesh of tetrahedra.")
    nodes, elements = _by_id(name, "node", node_blocks), _by_id(name, "element", element_blocks)
    ids, corners = nodes[:, 0].astype(np.int64), elements[:, 1:5]
    rows = corners - ids[0] if ids[-1] - ids[0] == len(ids) - 1 else np.searchsorted(ids, corners)
    if (lost := ids.take(rows, mode="clip") != corners).any():
        raise InputError(
            f"In '{name}', element {elements[lost.any(axis=1), 0][0]} has node {corners[lost][0]}, which "
            "has no ND line. Check that the file is whole."
        )
    return Mesh(
        ids,
        nodes[:, 1:].copy(),
        elements[:, 0].copy(),
        rows.astype(np.int32),
        elements[:, 5].copy(),
    )


def _by_id(name: str, what: str, blocks: list[np.ndarray]) -> np.ndarray:
    table = np.concatenate(blocks)
    if (np.diff(table[:, 0]) <= 0).any():
        table = table[np.argsort(table[:, 0])]
        if (twice := np.diff(table[:, 0]) == 0).any():
            raise InputError(
                f"In '{name}', {what} {table[1:][twice][0, 0]:.0f} is listed twice. Keep one."
            )
    return table


def _read_plain(lines: list[str]) -> tuple[np.ndarray, np.ndarray] | None:
    """The fast way, for what programs write. Anything else gives None."""
    elements = [text for text in lines if text[:3] == "E4T"]
    rest = (
        [text for text in lines if text[:3] != "E4T"]
        if len(elements) < len(lines) - 1 or lines[-1]
        else []
    )
    nodes = [text for text in rest if text[:2] == "ND"]
    others = (text for text in rest if text[:2] != "ND")
    # Older NumPy would cut 1.5 down to a whole number.
    if any(
        text.strip() and not text.startswith(("MESH", "#")) for text in others
    ) or "." in "".join(elements):
        return None
    try:
        places = np.loadtxt(nodes, usecols=range(1, 5), ndmin=2) if nodes else np.empty((0, 4))
        numbers = (
            np.loadtxt(elements, np.int64, usecols=range(1, 7), ndmin=2)
            if elements
            else np.empty((0, 6), np.int64)
        )
    except (ValueError, IndexError, OverflowError):
        return None
    return (places, numbers) if np.isfinite(places).all() and not (places[:, 0] % 1).any() else None


def _read_any(name: str, first_row: int, lines: list[str]) -> tuple[np.ndarray, np.ndarray]:
    nodes, elements = [], []
    for row, text in enumerate(lines, first_row):
        line = Line(name, row, split_line(text))
        card = line.words[0].upper() if line.words else ""
        if card == "ND":
            nodes.append([_id(line, 1), *(line.number(n, "a coordinate") for n in (2, 3, 4))])
            line.expect_no_number_at(5)
        elif card == "E4T":
            elements.append([_id(line, n) for n in range(1, 7)])
        elif _OTHER_ELEMENT.fullmatch(card):
            raise line.error(
                f"elements of type {card} are not supported. Give a mesh of tetrahedra (E4T)."
            )
        elif card and not card[0].isalpha():
            raise line.error("expected ND or E4T at the start. Correct that line.")
    return np.reshape(nodes, (-1, 4)), np.array(elements, np.int64).reshape(-1, 6)


def _id(line: Line, position: int) -> int:
    if abs(number := line.integer(position, "an ID", -math.inf)) >= 2**31:
        raise line.error("an ID is too large. Correct that line.")
    return number
