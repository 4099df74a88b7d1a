"""The kinds of model file that become layers, and how to tell them apart."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path

from ..errors import InputError
from ..modflow.grid_files.grid_specification import read_grid_specification
from ..runtime.files import PathLike
from ..tables.cells import is_number
from ..tables.fixed_width import are_touching_numbers
from ..tables.text import parse_number, read_lines
from ..tables.text_table import TextTable
from ..tables.times import is_date_not_number
from .surfer.blanking import read_blanking


class FileType(IntEnum):
    """A type of model file. Its number is its option in the FILE_TYPE parameter."""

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
        """The name that the user sees."""
        return _TITLES.get(self) or self.name.replace("_", " ").capitalize()

    @property
    def holds_integers(self) -> bool:
        return self in (FileType.INTEGER_ARRAY, FileType.INTEGER_ARRAY_TABLE)


# The types that have a row for each bore, reading or pilot point.
BORE_FILE_TYPES = (
    FileType.BORE_COORDINATES,
    FileType.BORE_INFORMATION,
    FileType.BORE_LISTING,
    FileType.BORE_PUMPING,
    FileType.BORE_SAMPLES,
    FileType.PILOT_POINTS,
)
# The types that hold values for the cells of a model grid.
CELL_VALUE_TYPES = (
    FileType.INTEGER_ARRAY,
    FileType.REAL_ARRAY,
    FileType.INTEGER_ARRAY_TABLE,
    FileType.REAL_ARRAY_TABLE,
    FileType.NODE_DATA_TABLE,
)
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
# Two columns whose numbers are all this large are taken for eastings and northings.
_LEAST_MAP_COORDINATE = 10_000


def type_by_extension(path: PathLike) -> FileType:
    return EXTENSIONS.get(Path(path).suffix.lower(), FileType.UNKNOWN)


def possible_types(path: PathLike, array_sizes: Sequence[int], has_bores: bool) -> list[FileType]:
    """The types that a file may have, judged by its extension, or else by its content.

    `array_sizes` are the numbers of cells in each layer of a known grid, and in all of it.
    `has_bores` says that the coordinates of bores come from another file.
    """
    named_type = type_by_extension(path)
    if named_type == FileType.ADH_CARDS:  # ModelMuse and pyemu name files of pilot points so too.
        return [named_type if _holds_cards(path) else FileType.PILOT_POINTS]
    if named_type:
        return [named_type]
    table = TextTable(path)
    if table.header and table.header[0].upper() == "NODE_NUMBER":
        return [FileType.NODE_DATA_TABLE]
    if any(
        row.words[0].upper() == "PP" and row.words[1:2] in (["PT2"], ["PT3"]) for row in table.rows
    ):
        return [FileType.ADH_CARDS]
    if any(map(are_touching_numbers, table.words(0))):
        words = [word for line in table.numeric_lines() for word in line.words]
        if len(words) in array_sizes or _starts_with_shape(table, len(words)):
            return [FileType.INTEGER_ARRAY if all(map(_is_integer, words)) else FileType.REAL_ARRAY]
    # After the bore's name, a sample has one date and a pumping record has two.
    date_count = sum(is_date_not_number(word) for word in table.rows[0].words[1:3])
    if date_count:
        return [FileType.BORE_PUMPING if date_count == 2 else FileType.BORE_SAMPLES]
    with contextlib.suppress(InputError):
        if all(len(outline.vertices) > 1 for outline in read_blanking(table)):
            return [FileType.SURFER_BLANKING]
    if all(parse_number(word.replace(",", ".")) is not None for word in table.words(0)):
        with contextlib.suppress(InputError):
            read_grid_specification(path)
            return [FileType.GRID_SPECIFICATION]
        if types := _types_of_numeric_table(table, array_sizes, has_bores):
            return types
    return _types_of_named_rows(table, has_bores)


def _holds_cards(path: PathLike) -> bool:
    """Whether a file has one of AdH's PP cards, or else no line that could be a pilot point."""
    has_points = False
    for line in read_lines(path):
        if line.words[0].upper() == "PP" and line.words[1:] and line.words[1][0].isalpha():
            return True
        has_points |= sum(map(is_number, line.words[1:])) >= 3
    return not has_points


def _starts_with_shape(table: TextTable, number_count: int) -> bool:
    """Whether the first row gives the columns and rows of an array of all the other numbers."""
    first_row = table.rows[0].words
    return (
        len(first_row) == 2
        and "".join(first_row).isdecimal()
        and int(first_row[0]) * int(first_row[1]) == number_count - 2
    )


def _types_of_numeric_table(
    table: TextTable, array_sizes: Sequence[int], has_bores: bool
) -> list[FileType]:
    """The types of a table whose rows start with numbers, or none if those seem to name bores."""
    words = [word for row in table.rows for word in row.words]
    all_integers = all(map(_is_integer, words))
    if _starts_with_shape(table, len(words)) or len(words) in array_sizes:
        return [FileType.INTEGER_ARRAY if all_integers else FileType.REAL_ARRAY]

    # An array's table gives each value after the whole numbers that say which cell it is in.
    cells_are_numbered = all(word.isdecimal() for row in table.rows for word in row.words[:-1])
    if table.width in (2, 3) and cells_are_numbered and not has_bores:
        types = [FileType.INTEGER_ARRAY_TABLE if all_integers else FileType.REAL_ARRAY_TABLE]
        # Without a grid, numbers that do not repeat could be the names of bores too.
        if not array_sizes and len(set(table.words(0))) == len(table):
            types += _types_of_named_rows(table, has_bores=False)
        return types

    if not array_sizes and all(word.isdecimal() for word in table.words(0)):
        return []
    return [FileType.REAL_ARRAY, FileType.BORE_INFORMATION]


def _types_of_named_rows(table: TextTable, has_bores: bool) -> list[FileType]:
    """The types of a table whose rows start with the name of a bore or pilot point."""
    if table.width == 1:
        return [FileType.BORE_LISTING]
    if has_bores or table.width not in (3, 4, 5):
        return [FileType.BORE_INFORMATION]
    if table.width > 3:
        # After name, x and y, a bore has its layer, and a pilot point has its zone and its value.
        if not all(map(_is_integer, table.words(3))):
            return [FileType.BORE_INFORMATION]
        return [FileType.BORE_COORDINATES if table.width == 4 else FileType.PILOT_POINTS]
    columns = (table.numbers(column, f"item {column + 1}", required=False) for column in (1, 2))
    if all(abs(numbers).min() >= _LEAST_MAP_COORDINATE for numbers in columns):
        return [FileType.BORE_COORDINATES]
    return [FileType.BORE_COORDINATES, FileType.BORE_INFORMATION]


def _is_integer(word: str) -> bool:
    return word.lstrip("+-").isdecimal()
