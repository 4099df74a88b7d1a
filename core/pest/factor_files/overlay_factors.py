"""Writing PEST's overlay factor file. `FactorFile` reads it."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...geostats.overlays.overlay import Blend
from .header import FactorFormat, FactorHeader

_PAIRS_PER_LINE = 1000


class OverlayWriter:
    """The header counts the records, so it is written again when the `with` block ends."""

    def __init__(self, file: BinaryIO, form: FactorFormat, vertices: int, targets: int) -> None:
        self._file = file
        self._header = FactorHeader(form, vertices, targets, overlay_records=0)
        self.records = 0

    def __enter__(self) -> OverlayWriter:
        self._file.write(self._header.encode())
        return self

    def __exit__(self, *_: object) -> None:
        self._file.seek(0)
        self._file.write(replace(self._header, overlay_records=self.records).encode())

    def encode(self, blend: Blend) -> np.ndarray:
        """A row of bytes for each record. Any thread may call it."""
        count, size = blend.weights.shape
        numbers = np.arange(size) + blend.overlay.first + 1
        if self._header.form == FactorFormat.BINARY:
            words = np.empty((count, 1 + size, 3), "<i4")
            words[:] = np.column_stack([[0, *numbers], [size] + [0] * size, [0] * (size + 1)])
            words[:, 0, 0] = blend.targets + 1
            np.ndarray((count, size), "<f8", words.data, 16, (12 + 12 * size, 12))[:] = (
                blend.weights
            )
            return words.reshape(count, -1).view(np.uint8)
        lines = (numbers[at : at + _PAIRS_PER_LINE] for at in range(0, size, _PAIRS_PER_LINE))
        pairs = "\n".join("".join(f"{number:10d}  %17.10E" for number in line) for line in lines)
        layout = f"%10d{size:10d}  0.000000    {pairs}\n"
        text = layout * count % tuple(np.column_stack([blend.targets + 1, blend.weights]).flat)
        return np.frombuffer(text.encode(), np.uint8).reshape(count, -1)

    def write(self, records: np.ndarray) -> None:
        self._file.write(records.data)
        self.records += len(records)


def saved_blends(
    path: Path, form: FactorFormat, found: Iterator[Blend], vertices: int, targets: int
) -> Generator[Blend, None, None]:
    with open(path, "wb") as file, OverlayWriter(file, form, vertices, targets) as writer:
        for blend in found:
            writer.write(writer.encode(blend))
            yield blend
