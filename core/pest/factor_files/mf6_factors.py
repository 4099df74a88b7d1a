"""PEST's factor file for sampling a MODFLOW 6 grid, and the BLN file that shows its polygons.

The factor file has this layout, as text or as little-endian int32 and float64:

    point_count grid_type size_1 size_2 size_3
    x y layer                                     (for each point)
    node_count node weight node weight ...        (for each point)

Nodes count from 1. A point that could not be interpolated has a `node_count` of 0.
"""

from __future__ import annotations

import itertools
import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...runtime.files import PathLike
from ...tables.text import encoding_of, open_binary, parse_number, read_lines

# The cells whose centres make the polygon around one point, in order, each as its node and weight.
NodeWeights = list[tuple[int, float]]

_HEADER = struct.Struct("<5i")
_POINT = struct.Struct("<ddi")
_NODE_COUNT = struct.Struct("<I")
_PAIR = struct.Struct("<id")


def write_mf6_factors(
    path: PathLike,
    binary: bool,
    grid_sizes: Sequence[int],
    places: np.ndarray,
    layers: np.ndarray,
    polygons: Sequence[NodeWeights],
) -> None:
    """Write the factors of some points, which have one of `polygons` each.

    `grid_sizes` are the type of grid (1 DIS, 2 DISV, 3 DISU) and its three dimensions.
    """
    header = len(polygons), *grid_sizes
    points = [(x, y, layer) for (x, y), layer in zip(places.tolist(), layers.tolist())]
    if binary:
        parts = [_HEADER.pack(*header), *(_POINT.pack(*point) for point in points)]
        for polygon in polygons:
            pairs = b"".join(itertools.starmap(_PAIR.pack, polygon))
            parts.append(_NODE_COUNT.pack(len(polygon)) + pairs)
        Path(path).write_bytes(b"".join(parts))
        return
    lines = ["".join(f"{number:10d}" for number in header)]
    lines += [f" {x:23.16E} {y:23.16E} {layer:10d}" for x, y, layer in points]
    for polygon in polygons:
        pairs_text = "".join(f" {node:10d} {weight:23.16E}" for node, weight in polygon)
        lines.append(f"{len(polygon):6d}{pairs_text}")
    Path(path).write_text("\n".join(lines) + "\n", "ascii")


def read_mf6_factors(path: PathLike) -> tuple[list[int], list[NodeWeights]]:
    """The grid's type and three dimensions, and each point's nodes and weights, from either form."""
    with open_binary(path) as file:
        data = file.read()
    try:
        return _parse_binary(data) if encoding_of(data[:4096]) is None else _read_text(path)
    except (struct.error, StopIteration, TypeError, ValueError):
        raise InputError(
            f"The factor file '{Path(path).name}' is cut off or damaged. Make it anew."
        ) from None


def _parse_binary(data: bytes) -> tuple[list[int], list[NodeWeights]]:
    point_count, *grid_sizes = _HEADER.unpack_from(data)
    offset = _HEADER.size + _POINT.size * point_count
    polygons = []
    for _ in range(point_count):
        (node_count,) = _NODE_COUNT.unpack_from(data, offset)
        first_pair = offset + _NODE_COUNT.size
        offset = first_pair + _PAIR.size * node_count
        polygons.append(
            [_PAIR.unpack_from(data, start) for start in range(first_pair, offset, _PAIR.size)]
        )
    return grid_sizes, polygons


def _read_text(path: PathLike) -> tuple[list[int], list[NodeWeights]]:
    words = (word for line in read_lines(path) for word in line.words)
    # A word that is no number raises TypeError here, which the caller reports.
    numbers = iter([float(parse_number(word)) for word in words])  # type: ignore[arg-type]
    point_count, *grid_sizes = [int(next(numbers)) for _ in range(5)]
    for _ in range(3 * point_count):  # Skips each point's x, y and layer.
        next(numbers)
    polygons = []
    for _ in range(point_count):
        node_count = int(next(numbers))
        polygons.append([(int(next(numbers)), next(numbers)) for _ in range(node_count)])
    return grid_sizes, polygons


def write_interpolation_polygons(
    path: PathLike, centres: np.ndarray, polygons: Sequence[NodeWeights]
) -> None:
    """Write a Surfer blanking file of the polygon of cell centres around each point that has one.

    Each polygon is named by its point's number, and ends with its first vertex again.
    """
    with open(path, "w", encoding="ascii") as file:
        for number, polygon in enumerate(polygons, 1):
            if polygon:
                file.write(f'{len(polygon) + 1:10d}{0:5d}     "{number}"\n')
                file.writelines(
                    f" {centres[node - 1, 0]:20.4f}   {centres[node - 1, 1]:20.4f}\n"
                    for node, _ in [*polygon, polygon[0]]
                )
