"""MODFLOW 6's binary grid file. Items are found by their definitions, never by the version."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.planes import PolygonPlane, StructuredPlane, placed
from ...runtime.files import PathLike
from ...tables.text import open_binary
from ..grids import ModelGrid, Placement

_TYPES = {"INTEGER": "<i4", "DOUBLE": "<f8", "SINGLE": "<f4", "CHARACTER": "S1"}


def read_binary_grid(path: PathLike, placement: Placement | None = None) -> ModelGrid:
    name = Path(path).name
    with open_binary(path) as file:
        data = file.read()
    kind = data[5:50].decode("latin-1").strip(" \n\0")
    if kind not in ("DIS", "DISV", "DISU"):
        raise InputError(
            f"'{name}' is a {kind[:12]} grid. Only DIS, DISV and DISU grids can be read."
        )
    try:
        return _grid(name, kind, _items(data), placement)
    except (ValueError, KeyError, IndexError, OverflowError) as error:
        raise InputError(
            f"The grid file '{name}' is cut off or damaged ({error}). Run the model again."
        ) from None


def _items(data: bytes) -> dict[str, np.ndarray]:
    count, width = (
        int(data[start : start + 50].replace(b"\0", b" ").split()[1]) for start in (100, 150)
    )
    _expect(count > 0 < width and 200 + count * width <= len(data), "its header does not fit")
    items, at = {}, 200 + count * width
    for start in range(200, at, width):
        words = (
            data[start : start + width]
            .decode("latin-1")
            .replace("\0", " ")
            .partition("#")[0]
            .split()
        )
        if words:
            size = math.prod(map(int, words[4 : 4 + int(words[3])]))
            kind = np.dtype(_TYPES[words[1]])
            _expect(
                size >= 0 and at + size * kind.itemsize <= len(data), f"it ends within {words[0]}"
            )
            items[words[0]] = np.frombuffer(data, kind, size, at)
            at = at + size * kind.itemsize
            _expect(
                kind.kind != "f" or bool((np.abs(items[words[0]]) < 1e100).all()),
                f"{words[0]} is not finite",
            )
    return items


def _grid(
    name: str, kind: str, items: dict[str, np.ndarray], placement: Placement | None
) -> ModelGrid:
    def number(key: str) -> float:
        return float(items[key][0]) if key in items else 0.0

    origin, rotation = placement or ((number("XORIGIN"), number("YORIGIN")), number("ANGROT"))
    bottom = items["BOT" if kind == "DISU" else "BOTM"]
    known: dict[str, Any] = {
        "bottom": bottom,
        "crs": items.get("CRS", bottom[:0]).tobytes().decode("latin-1").strip(" \0"),
    }
    known["rotation"] = rotation
    if "IDOMAIN" in items:
        known["active"] = items["IDOMAIN"].reshape(bottom.shape) > 0
    if "ICELLTYPE" in items:
        known["convertible"] = items["ICELLTYPE"].reshape(bottom.shape) != 0
    if "JA" in items:
        known["connections"] = _offsets(items["IA"], len(bottom), len(items["JA"]), 0)
        known["neighbours"] = _numbers(items["JA"], len(bottom))
    if kind == "DISU":
        known["top"] = items["TOP"].reshape(bottom.shape)
        if "VERTICES" not in items:
            return ModelGrid(name, kind, np.array([0, len(bottom)]), [], **known)
        cells = _polygons(items, origin, rotation)
        _expect(len(cells) == len(bottom), "it has too few cell outlines")
        starts = _layer_starts(cells, known["connections"], known["neighbours"])
        return ModelGrid(
            name, kind, starts, [cells.part(*pair) for pair in zip(starts, starts[1:])], **known
        )
    plane: StructuredPlane | PolygonPlane
    if kind == "DIS":
        _expect(
            bool((items["DELR"] > 0).all() and (items["DELC"] > 0).all()), "a cell has no width"
        )
        plane = StructuredPlane.from_lower_left(items["DELR"], items["DELC"], origin, rotation)
    else:
        plane = _polygons(items, origin, rotation)
    layers = int(items["NLAY"][0])
    _expect(
        0 < layers * len(plane) == len(bottom) and len(items["TOP"]) >= len(plane),
        "its sizes disagree",
    )
    top = np.concatenate([items["TOP"][: len(plane)], bottom[: -len(plane)]])
    return ModelGrid.layered(name, kind, plane, layers, top=top, **known)


def _polygons(
    items: dict[str, np.ndarray], origin: tuple[float, float], rotation: float
) -> PolygonPlane:
    vertices = items["VERTICES"].reshape(-1, 2)
    centres = np.column_stack([items["CELLX"], items["CELLY"]])
    starts = _offsets(items["IAVERT"], len(centres), len(items["JAVERT"]), 3)
    numbers = _numbers(items["JAVERT"], len(vertices))
    unclosed = numbers[starts[:-1]] != numbers[starts[1:] - 1]
    numbers = np.insert(numbers, starts[1:][unclosed], numbers[starts[:-1]][unclosed])
    starts = starts + np.r_[0, np.cumsum(unclosed)]
    return PolygonPlane(
        placed(vertices, origin, rotation)[numbers], starts, placed(centres, origin, rotation)
    )


def _layer_starts(
    cells: PolygonPlane, connections: np.ndarray, neighbours: np.ndarray
) -> np.ndarray:
    """DISU has no layers. A new one starts at the first node that lies under one of the last."""
    lower = np.repeat(np.arange(len(cells)), np.diff(connections))
    lower, upper = lower[neighbours < lower], neighbours[neighbours < lower]
    stacked = cells.holds(upper, cells[lower]) | cells.holds(lower, cells[upper])
    starts = [0]
    for node, above in zip(lower[stacked].tolist(), upper[stacked].tolist()):
        if above >= starts[-1]:
            starts.append(node)
    return np.array([*starts, len(cells)])


def _offsets(values: np.ndarray, count: int, total: int, least: int) -> np.ndarray:
    starts = values.astype(np.int64) - 1
    sound = len(starts) == count + 1 and starts[0] == 0 and starts[-1] == total
    _expect(bool(sound and (np.diff(starts) >= least).all()), "an index is out of order")
    return starts


def _numbers(values: np.ndarray, most: int) -> np.ndarray:
    numbers = np.abs(values.astype(np.int64)) - 1
    _expect(bool(((numbers >= 0) & (numbers < most)).all()), "a number is out of range")
    return numbers


def _expect(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
