"""The kinds of model file that become layers, and how to tell them apart."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path

from ..errors import InputError
from ..modflow.grid_files.grid_specification import read_grid_specification
from ..runtime.files import PathLike
from ..tables.text import parse_number
from ..tables.text_table import TextTable
from ..tables.times import is_date_not_number
from .surfer.blanking import read_blanking


class FileType(IntEnum):
    UNKNOWN = 0
    BORE_COORDINATES = 1
    BORE_INFORMATION = 2
    BORE_LISTING = 3
    BORE_PUMPING = 4
    BORE_SAMPLES = 5
    PILOT_POINTS = 6
    GRID_SPECIFICATION = 7
    INTEGER_ARRAY = 8
    REAL_ARRAY = 9
    INTEGER_ARRAY_TABLE = 10
    REAL_ARRAY_TABLE = 11
    NODE_DATA_TABLE = 12
    SURFER_BLANKING = 13
    KRIGING_BINARY = 14
    CAPTURE_BINARY = 15
    ADH_CARDS = 16
    SURFER_GRID = 17
    ESRI_GRID = 18

    @property
    def title(self) -> str:
        return _TITLES.get(self) or self.name.replace("_", " ").capitalize()

    @property
    def whole(self) -> bool:
        return self in (FileType.INTEGER_ARRAY, FileType.INTEGER_ARRAY_TABLE)


_TITLES = {
    FileType.KRIGING_BINARY: "KT3D_H2O kriging binary",
    FileType.CAPTURE_BINARY: "KT3D_H2O capture binary",
    FileType.ADH_CARDS: "AdH pilot-point cards",
    FileType.SURFER_GRID: "Surfer ASCII grid",
    FileType.ESRI_GRID: "ESRI ASCII grid",
}
EXTENSIONS = {
    ".crd": FileType.BORE_COORDINATES,
    ".pmp": FileType.BORE_PUMPING,
    ".smp": FileType.BORE_SAMPLES,
    ".pts": FileType.PILOT_POINTS,
    ".spc": FileType.GRID_SPECIFICATION,
    ".inf": FileType.INTEGER_ARRAY,
    ".ref": FileType.REAL_ARRAY,
    ".reu": FileType.REAL_ARRAY,
    ".ndt": FileType.NODE_DATA_TABLE,
    ".bln": FileType.SURFER_BLANKING,
    ".kbf": FileType.KRIGING_BINARY,
    ".cbf": FileType.CAPTURE_BINARY,
    ".pp": FileType.ADH_CARDS,
    ".grd": FileType.SURFER_GRID,
    ".asc": FileType.ESRI_GRID,
}


def type_by_extension(path: PathLike) -> FileType:
    return EXTENSIONS.get(Path(path).suffix.lower(), FileType.UNKNOWN)


def possible_types(path: PathLike, array_sizes: Sequence[int], has_bores: bool) -> list[FileType]:
    """Those that the file's extension, or else its content, allows.

    `array_sizes` are the numbers of cells of a known grid. `has_bores` says that coordinates come
    from elsewhere.
    """
    if known := type_by_extension(path):
        return [known]
    table = TextTable(path)
    first = table.rows[0].words
    if [word.upper() for word in table.header[:1]] == ["NODE_NUMBER"]:
        return [FileType.NODE_DATA_TABLE]
    if any(
        row.words[0].upper() == "PP" and row.words[1:2] in (["PT2"], ["PT3"]) for row in table.rows
    ):
        return [FileType.ADH_CARDS]
    dated = [is_date_not_number(word) for word in first[1:3]]
    if any(dated):
        return [FileType.BORE_PUMPING if dated == [True, True] else FileType.BORE_SAMPLES]
    with contextlib.suppress(InputError):
        if all(len(outline.vertices) > 1 for outline in read_blanking(table)):
            return [FileType.SURFER_BLANKING]
    if all(parse_number(word.replace(",", ".")) is not None for word in table.words(0)):
        with contextlib.suppress(InputError):
            read_grid_specification(path)
            return [FileType.GRID_SPECIFICATION]
        if kinds := _of_numbers(table, array_sizes, has_bores):
            return kinds
    return _of_names(table, has_bores)


def _of_numbers(table: TextTable, array_sizes: Sequence[int], has_bores: bool) -> list[FileType]:
    words, first = [word for row in table.rows for word in row.words], table.rows[0].words
    whole = all(word.lstrip("+-").isdecimal() for word in words)
    headed = (
        len(first) == 2
        and "".join(first).isdecimal()
        and int(first[0]) * int(first[1]) == len(words) - 2
    )
    if headed or len(words) in array_sizes:
        return [FileType.INTEGER_ARRAY if whole else FileType.REAL_ARRAY]
    numbered = all(word.isdecimal() for row in table.rows for word in row.words[:-1])
    if table.width in (2, 3) and numbered and not has_bores:
        own = [FileType.INTEGER_ARRAY_TABLE if whole else FileType.REAL_ARRAY_TABLE]
        return (
            own
            if array_sizes or len(set(table.words(0))) < len(table)
            else own + _of_names(table, False)
        )
    return (
        []
        if all(word.isdecimal() for word in table.words(0)) and not array_sizes
        else [FileType.REAL_ARRAY, FileType.BORE_INFORMATION]
    )


def _of_names(table: TextTable, has_bores: bool) -> list[FileType]:
    counted = all(word.lstrip("+-").isdecimal() for word in table.words(3))
    if table.width == 1:
        return [FileType.BORE_LISTING]
    if has_bores or table.width not in (3, 4, 5) or (table.width > 3 and not counted):
        return [FileType.BORE_INFORMATION]
    if table.width > 3:
        return [FileType.BORE_COORDINATES if table.width == 4 else FileType.PILOT_POINTS]
    # Two columns that are both as large as map coordinates are taken as such.
    if all(abs(table.numbers(n, f"item {n + 1}", required=False)).min() >= 10_000 for n in (1, 2)):
        return [FileType.BORE_COORDINATES]
    return [FileType.BORE_COORDINATES, FileType.BORE_INFORMATION]
