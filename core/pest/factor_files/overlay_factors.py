"""Writing PEST's overlay factor file. `header` gives its layout, and `FactorFile` reads it.

Each record is for one structure and one target, and lists all the vertices of that structure.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...geostats.overlays.overlay import Blend
from .header import PAIRS_PER_LINE, FactorFormat, FactorHeader

_BINARY_PAIR = np.dtype([("vertex", "<i4"), ("weight", "<f8")])


class OverlayWriter:
    """Writes an overlay factor file within a `with` block.

    The header counts the records, so it is written again when the block ends.
    """

    def __init__(
        self, file: BinaryIO, file_format: FactorFormat, vertex_count: int, target_count: int
    ) -> None:
        self._file = file
        self._header = FactorHeader(file_format, vertex_count, target_count, overlay_records=0)
        self.record_count = 0

    def __enter__(self) -> OverlayWriter:
        self._file.write(self._header.encode())
        return self

    def __exit__(self, *_: object) -> None:
        self._file.seek(0)
        self._file.write(replace(self._header, overlay_records=self.record_count).encode())

    def encode(self, blend: Blend) -> np.ndarray:
        """A blend's records, as a row of bytes for each, to pass to `write`. Any thread may call it."""
        vertices = np.arange(blend.weights.shape[1]) + blend.overlay.first_source + 1
        if self._header.file_format == FactorFormat.BINARY:
            return _binary_records(blend, vertices)
        return _text_records(blend, vertices)

    def write(self, records: np.ndarray) -> None:
        self._file.write(records.data)
        self.record_count += len(records)


def _binary_records(blend: Blend, vertices: np.ndarray) -> np.ndarray:
    record_type = np.dtype(
        [
            ("target", "<i4"),
            ("pair_count", "<i4"),
            ("mean_weight", "<f4"),
            ("pairs", _BINARY_PAIR, (len(vertices),)),
        ]
    )
    records = np.empty(len(blend.targets), record_type)
    records["target"] = blend.targets + 1
    records["pair_count"] = len(vertices)
    records["mean_weight"] = 0
    records["pairs"]["vertex"] = vertices
    records["pairs"]["weight"] = blend.weights
    return records.view(np.uint8).reshape(len(records), -1)


def _text_records(blend: Blend, vertices: np.ndarray) -> np.ndarray:
    # All records list the same vertices, so those are part of the format, which leaves only the
    # target and the weights to fill in.
    line_formats = []
    for start in range(0, len(vertices), PAIRS_PER_LINE):
        on_line = vertices[start : start + PAIRS_PER_LINE]
        line_formats.append("".join(f"{vertex:10d}  %17.10E" for vertex in on_line))
    record_format = f"%10d{len(vertices):10d}  0.000000    " + "\n".join(line_formats) + "\n"
    count = len(blend.targets)
    text = (record_format * count) % tuple(np.column_stack([blend.targets + 1, blend.weights]).flat)
    return np.frombuffer(text.encode(), np.uint8).reshape(count, -1)


def write_and_yield_blends(
    path: Path,
    file_format: FactorFormat,
    blends: Iterator[Blend],
    vertex_count: int,
    target_count: int,
) -> Generator[Blend, None, None]:
    """Yield each blend after writing it to a factor file, which is whole once all have been taken."""
    with open(path, "wb") as file:
        writer = OverlayWriter(file, file_format, vertex_count, target_count)
        with writer:
            for blend in blends:
                writer.write(writer.encode(blend))
                yield blend
