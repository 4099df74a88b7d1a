"""PEST's factor file for sampling a MODFLOW 6 grid, and the BLN file that shows its polygons."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...runtime.files import PathLike
from ...tables.text import encoding_of, open_binary, parse_number, read_lines

Loop = list[tuple[int, float]]  # Nodes from 1 and their weights; empty for a point that failed.


def write_mf6_factors(
    path: PathLike,
    binary: bool,
    sizes: Sequence[int],
    places: np.ndarray,
    layers: np.ndarray,
    loops: Sequence[Loop],
) -> None:
    """`sizes` are the kind of grid and its three dimensions."""
    points = [(x, y, layer) for (x, y), layer in zip(places.tolist(), layers.tolist())]
    if binary:
        parts = [
            struct.pack("<5i", len(loops), *sizes),
            *(struct.pack("<ddi", *point) for point in points),
        ]
        parts += [
            struct.pack("<i" + "id" * len(loop), len(loop), *(n for pair in loop for n in pair))
            for loop in loops
        ]
        Path(path).write_bytes(b"".join(parts))
        return
    lines = [
        "".join(f"{n:10d}" for n in (len(loops), *sizes)),
        *(f" {x:23.16E} {y:23.16E} {k:10d}" for x, y, k in points),
    ]
    lines += [
        f"{len(loop):6d}" + "".join(f" {node:10d} {weight:23.16E}" for node, weight in loop)
        for loop in loops
    ]
    Path(path).write_text("\n".join(lines) + "\n", "ascii")


def read_mf6_factors(path: PathLike) -> tuple[list[int], list[Loop]]:
    with open_binary(path) as file:
        data = file.read()
    try:
        return _from_binary(data) if encoding_of(data[:4096]) is None else _from_text(path)
    except (struct.error, StopIteration, TypeError, ValueError):
        raise InputError(
            f"The factor file '{Path(path).name}' is cut off or damaged. Make it anew."
        ) from None


def _from_binary(data: bytes) -> tuple[list[int], list[Loop]]:
    count, *sizes = struct.unpack_from("<5i", data)
    loops, at = [], 20 + 20 * count
    for _ in range(count):
        (length,) = struct.unpack_from("<I", data, at)
        loops.append([struct.unpack_from("<id", data, at + 4 + 12 * n) for n in range(length)])
        at += 4 + 12 * length
    return sizes, loops


def _from_text(path: PathLike) -> tuple[list[int], list[Loop]]:
    numbers = iter([float(parse_number(word)) for line in read_lines(path) for word in line.words])  # type: ignore[arg-type]
    count, *sizes = [int(next(numbers)) for _ in range(5)]
    for _ in range(3 * count):
        next(numbers)
    return sizes, [
        [(int(next(numbers)), next(numbers)) for _ in range(int(next(numbers)))]
        for _ in range(count)
    ]


def write_loops(path: PathLike, centres: np.ndarray, loops: Sequence[Loop]) -> None:
    with open(path, "w", encoding="ascii") as file:
        for number, loop in enumerate(loops, 1):
            if loop:
                file.write(f'{len(loop) + 1:10d}{0:5d}     "{number}"\n')
                file.writelines(
                    f" {centres[node - 1, 0]:20.4f}   {centres[node - 1, 1]:20.4f}\n"
                    for node, _ in [*loop, loop[0]]
                )
