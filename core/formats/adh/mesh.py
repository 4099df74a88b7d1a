"""AdH's .3dm mesh of tetrahedra, and the values of pilot-point groups on it.

The file is text, with a line for each node and each element. IDs may have gaps and any order:

    MESH3D
    E4T element node node node node material
    ND node x y z
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...runtime.files import PathLike
from ...runtime.running import Monitor, StageMonitor, checkpoint
from ...tables.text import Line, check_size, open_text, split_line
from .groups import PilotPointGroup

MOST_BYTES = 2_000_000_000
_CHARACTERS_AT_ONCE = 2**20
_UNSUPPORTED_ELEMENT = re.compile(r"E\d+[A-Z]|GE[346]|TET|TRI", re.IGNORECASE)
# The numbers of the ND lines and of the E4T lines each make a table, with these columns.
_NODE_WIDTH = 4
_ELEMENT_WIDTH = 6
_ID = 0
_NODE_XYZ = slice(1, 4)
_ELEMENT_CORNERS = slice(1, 5)
_ELEMENT_MATERIAL = 5


class Mesh(NamedTuple):
    """A mesh of tetrahedra, with its nodes and its elements in the order of their IDs.

    `nodes` is (n, 3). `corners` is (m, 4), and holds row numbers of `nodes`, not IDs.
    """

    node_ids: np.ndarray
    nodes: np.ndarray
    element_ids: np.ndarray
    corners: np.ndarray
    materials: np.ndarray

    def centroids(self, elements: np.ndarray) -> np.ndarray:
        """The mean of the four corners of each of these elements, which are given by row."""
        return sum((self.nodes[corner] for corner in self.corners[elements].T), np.zeros(3)) / 4


class MeshValues(NamedTuple):
    """Interpolated values by the parameter's name. An element has NaN if its material has no group."""

    on_nodes: dict[str, np.ndarray]
    on_elements: dict[str, np.ndarray]


def interpolate_onto_mesh(
    mesh: Mesh, groups: Sequence[PilotPointGroup], monitor: Monitor
) -> MeshValues:
    """Interpolate initial conditions to the nodes, and properties to their material's centroids."""
    _check_materials(mesh, groups)
    mesh_values = MeshValues({}, {})
    for step, group in enumerate(groups):
        stage = StageMonitor(monitor, step / len(groups), (step + 1) / len(groups))
        name, material = group.association.name, group.association.material
        if material is None:
            mesh_values.on_nodes[name] = group.values_at(mesh.nodes, stage)
        else:
            elements = np.flatnonzero(mesh.materials == material)
            values = mesh_values.on_elements.setdefault(name, np.full(len(mesh.materials), np.nan))
            values[elements] = group.values_at(mesh.centroids(elements), stage)
    return mesh_values


def _check_materials(mesh: Mesh, groups: Sequence[PilotPointGroup]) -> None:
    materials = np.unique(mesh.materials).tolist()
    missing = [
        f"{group.association.material} (group {group.id})"
        for group in groups
        if group.association.material not in (None, *materials)
    ]
    if missing:
        raise InputError(
            f"The mesh has no material {listing(missing)}. It has {listing(materials)}. "
            "Correct the PP MP card."
        )


def read_mesh(path: PathLike, monitor: Monitor) -> Mesh:
    """Read a .3dm file, a block of lines at a time."""
    name = Path(path).name
    check_size(path, MOST_BYTES, "Use a coarser mesh.")
    node_blocks, element_blocks = [], []
    first_row = 1
    with open_text(path) as file:
        while text := file.read(_CHARACTERS_AT_ONCE) + file.readline():
            checkpoint(monitor)
            lines = text.split("\n")
            nodes, elements = _parse_plain_lines(lines) or _parse_any_lines(name, first_row, lines)
            node_blocks.append(nodes)
            element_blocks.append(elements)
            first_row += len(lines) - 1
    if not sum(map(len, node_blocks)) or not sum(map(len, element_blocks)):
        raise InputError(f"'{name}' holds no ND and E4T lines. Choose a .3dm mesh of tetrahedra.")
    nodes = _sort_by_id(name, "node", node_blocks)
    elements = _sort_by_id(name, "element", element_blocks)
    node_ids = nodes[:, _ID].astype(np.int64)
    corners = _corner_rows(name, node_ids, elements)
    return Mesh(
        node_ids,
        nodes[:, _NODE_XYZ].copy(),
        elements[:, _ID].copy(),
        corners.astype(np.int32),
        elements[:, _ELEMENT_MATERIAL].copy(),
    )


def _sort_by_id(file_name: str, what: str, blocks: list[np.ndarray]) -> np.ndarray:
    """Join the blocks into one table in the order of its IDs, which must differ."""
    table = np.concatenate(blocks)
    if (np.diff(table[:, _ID]) <= 0).any():
        table = table[np.argsort(table[:, _ID])]
        if (repeated := np.diff(table[:, _ID]) == 0).any():
            repeated_id = table[1:, _ID][repeated][0]
            raise InputError(
                f"In '{file_name}', {what} {repeated_id:.0f} is listed twice. Keep one."
            )
    return table


def _corner_rows(file_name: str, node_ids: np.ndarray, elements: np.ndarray) -> np.ndarray:
    """The position among the sorted `node_ids` of each corner of each element."""
    corner_ids = elements[:, _ELEMENT_CORNERS]
    consecutive = node_ids[-1] - node_ids[0] == len(node_ids) - 1
    rows = corner_ids - node_ids[0] if consecutive else np.searchsorted(node_ids, corner_ids)
    if (unknown := node_ids.take(rows, mode="clip") != corner_ids).any():
        element_id = elements[unknown.any(axis=1), _ID][0]
        raise InputError(
            f"In '{file_name}', element {element_id} has node {corner_ids[unknown][0]}, which "
            "has no ND line. Check that the file is whole."
        )
    return rows


def _parse_plain_lines(lines: list[str]) -> tuple[np.ndarray, np.ndarray] | None:
    """The tables of nodes and elements, read fast, or None unless the lines are as programs write."""
    element_lines = [text for text in lines if text[:3] == "E4T"]
    # Most blocks hold only elements, and the empty text after the last line end.
    only_elements = len(element_lines) >= len(lines) - 1 and not lines[-1]
    remaining_lines = [] if only_elements else [text for text in lines if text[:3] != "E4T"]
    node_lines = [text for text in remaining_lines if text[:2] == "ND"]
    other_lines = (text for text in remaining_lines if text[:2] != "ND")
    if any(text.strip() and not text.startswith(("MESH", "#")) for text in other_lines):
        return None
    if "." in "".join(element_lines):  # Older NumPy would cut 1.5 down to a whole number.
        return None
    try:
        nodes = _load_table(node_lines, _NODE_WIDTH, float)
        elements = _load_table(element_lines, _ELEMENT_WIDTH, np.int64)
    except (ValueError, IndexError, OverflowError):
        return None
    if not np.isfinite(nodes).all() or (nodes[:, _ID] % 1).any():
        return None
    return nodes, elements


def _load_table(lines: list[str], width: int, dtype: type) -> np.ndarray:
    """The `width` numbers that follow the first word of each line."""
    if not lines:
        return np.empty((0, width), dtype)
    return np.loadtxt(lines, dtype, usecols=range(1, width + 1), ndmin=2)


def _parse_any_lines(
    file_name: str, first_row: int, lines: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The tables of nodes and elements, read word by word, with errors that name the line."""
    nodes, elements = [], []
    for row, text in enumerate(lines, first_row):
        line = Line(file_name, row, split_line(text))
        card = line.words[0].upper() if line.words else ""
        if card == "ND":
            nodes.append([_read_id(line, 1), *(line.number(n, "a coordinate") for n in (2, 3, 4))])
            line.expect_no_number_at(_NODE_WIDTH + 1)
        elif card == "E4T":
            elements.append([_read_id(line, n) for n in range(1, _ELEMENT_WIDTH + 1)])
        elif _UNSUPPORTED_ELEMENT.fullmatch(card):
            raise line.error(
                f"elements of type {card} are not supported. Give a mesh of tetrahedra (E4T)."
            )
        elif card and not card[0].isalpha():
            raise line.error("expected ND or E4T at the start. Correct that line.")
    return (
        np.reshape(nodes, (-1, _NODE_WIDTH)),
        np.array(elements, np.int64).reshape(-1, _ELEMENT_WIDTH),
    )


def _read_id(line: Line, position: int) -> int:
    if abs(number := line.integer(position, "an ID", -math.inf)) >= 2**31:
        raise line.error("an ID is too large. Correct that line.")
    return number
