"""The text DIS file of MODFLOW-2000, 2005 and NWT.

It holds these items, and then the stress periods, which are not read:

    NLAY NROW NCOL ...
    LAYCBD   for each layer, not 0 if a confining bed lies under it
    DELR     the column widths
    DELC     the row heights
    TOP      the top of layer 1
    BOTM     the bottom of each layer, and of each confining bed

From DELR on, each is an array that starts with a control line in one of these forms:

    CONSTANT CNSTNT
    INTERNAL CNSTNT FMTIN            the values follow
    EXTERNAL Nunit CNSTNT FMTIN      they are in the file with this unit number
    OPEN/CLOSE FNAME CNSTNT FMTIN    they are in this file
    LOCAT CNSTNT FMTIN               a unit number; 0 for a constant, and negative for a binary file

CNSTNT multiplies the values that are read, unless it is 0. FMTIN is their Fortran format.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import numpy as np

from ...errors import InputError
from ...geometry.planes import StructuredPlane
from ...geometry.raster_grid import check_cell_count
from ...runtime.files import PathLike
from ...tables.fixed_width import field_width, parse_fixed_width
from ...tables.named_files import find_file
from ...tables.text import Line, clean_text, open_text, parse_number, read_lines, split_line
from ..grids import GridPlacement, ModelGrid

_NAME_FILE_SUFFIXES = (".nam", ".mfn")
_MOST_REPEAT_DIGITS = 18


def read_discretisation(path: PathLike, placement: GridPlacement) -> ModelGrid:
    """Read a DIS file. It holds no position on the map, so `placement` gives that."""
    name = Path(path).name
    reader = _ArrayReader(Path(path))
    sizes, _ = reader.next_line("the sizes")
    layers = sizes.integer(0, "the number of layers")
    rows = sizes.integer(1, "the number of rows")
    columns = sizes.integer(2, "the number of columns")
    check_cell_count(float(layers) * rows * columns, f"Check the first line of '{name}'.")
    has_confining_bed = reader.read_values(layers, 0, "LAYCBD")
    widths = reader.read_array(columns, "DELR")
    heights = reader.read_array(rows, "DELC")
    if min(widths.min(), heights.min()) <= 0:
        raise InputError(f"'{name}' has a cell width that is not above 0. Correct DELR or DELC.")
    tops, bottoms = [], []
    next_top = reader.read_array(rows * columns, "TOP")
    for layer in range(layers):
        tops.append(next_top)
        bottoms.append(reader.read_array(rows * columns, f"the bottom of layer {layer + 1}"))
        if has_confining_bed[layer] and layer < layers - 1:
            next_top = reader.read_array(rows * columns, "the bottom of a confining bed")
        else:
            next_top = bottoms[-1]
    plane = StructuredPlane.from_lower_left(widths, heights, *placement)
    return ModelGrid.from_plane(
        name, "DIS text", plane, layers, top=np.concatenate(tops), bottom=np.concatenate(bottoms)
    )


class _ArrayReader:
    """A text file that is read from start to end. `what` names the next item, for a message."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with open_text(path) as stream:
            self._lines: Iterator[tuple[int, str]] = enumerate(stream.read().split("\n"), 1)
        self._readers_by_unit: dict[int, _ArrayReader] = {}

    def next_line(self, what: str) -> tuple[Line, str]:
        """The next line that has any words, both split into them and as text."""
        for row, text in self._lines:
            if words := split_line(text):
                return Line(self._path.name, row, words), clean_text(text)
        raise InputError(f"'{self._path.name}' ends before {what}. The file may be cut off.")

    def read_values(self, count: int, number_width: int, what: str) -> np.ndarray:
        """Read `count` numbers from as many lines as they take. A width of 0 is free format."""
        values: list[float] = []
        while len(values) < count:
            line, text = self.next_line(what)
            numbers = parse_fixed_width(text, number_width)
            if numbers is None:
                numbers = _free_format_numbers(line, count - len(values), what)
            values += numbers
        if not np.isfinite(values[:count]).all():
            raise line.error(f"{what} holds something that is not a number. Correct it.")
        return np.array(values[:count])

    def read_array(self, count: int, what: str) -> np.ndarray:
        """Read a control line, and the array that it describes."""
        line, text = self.next_line(what)
        keyword = line.words[0].upper()
        if keyword == "CONSTANT":
            return np.full(count, line.number(1, f"the constant for {what}"))
        if keyword in ("INTERNAL", "OPEN/CLOSE", "EXTERNAL"):
            multiplier = line.number(
                1 if keyword == "INTERNAL" else 2, f"the multiplier for {what}"
            )
            unit = line.integer(1, "a unit number") if keyword == "EXTERNAL" else None
        else:
            # In fixed columns, the multiplier may touch the bracket of the format.
            before_format = Line(line.file, line.row, split_line(text.partition("(")[0]))
            unit = int(before_format.number(0, f"the control line of {what}"))
            multiplier = before_format.number(1, "a multiplier")
            if unit == 0:
                return np.full(count, multiplier)
        fortran_format = text.upper().partition("(")[2].partition(")")[0]
        if fortran_format.startswith("BINARY") or (unit is not None and unit < 0):
            raise line.error(f"{what} is in a binary file, which cannot be read. Write it as text.")
        if keyword == "OPEN/CLOSE":
            source = self._open_beside(line.words[1])
        else:
            source = self if unit is None else self._reader_of_unit(unit, line)
        return source.read_values(count, field_width(fortran_format), what) * (multiplier or 1.0)

    def _reader_of_unit(self, unit: int, control_line: Line) -> _ArrayReader:
        """The file that the model's name file gives for a unit number, or else this file."""
        if unit not in self._readers_by_unit:
            reader = self
            for file_name in self._other_files_on_unit(str(unit)):
                reader = self._open_beside(file_name)
            if reader is self and control_line.words[0].upper() == "EXTERNAL":
                raise control_line.error(
                    f"no name file beside it says which file unit {unit} is. Put it there."
                )
            self._readers_by_unit[unit] = reader
        return self._readers_by_unit[unit]

    def _other_files_on_unit(self, unit: str) -> Iterator[str]:
        """The file on a unit, from each name file in this folder that lists this file on another."""
        for path in sorted(self._path.parent.iterdir()):
            if path.suffix.lower() not in _NAME_FILE_SUFFIXES:
                continue
            entries = [line.words[:3] for line in read_lines(path) if len(line.words) >= 3]
            files_by_unit = {number: file_name for _file_type, number, file_name in entries}
            units_of_this_file = [
                number
                for number, file_name in files_by_unit.items()
                if PureWindowsPath(file_name).name.lower() == self._path.name.lower()
            ]
            if units_of_this_file and unit in files_by_unit and unit not in units_of_this_file:
                yield files_by_unit[unit]

    def _open_beside(self, file_name: str) -> _ArrayReader:
        folder = self._path.parent
        return _ArrayReader(find_file(folder, file_name) or folder / file_name)


def _free_format_numbers(line: Line, needed: int, what: str) -> list[float]:
    """A line's numbers, with repeats such as 4*5.0. Words after the `needed` ones are ignored."""
    numbers: list[float] = []
    for word in line.words:
        if len(numbers) >= needed:
            break
        repeat_text, star, value_text = word.rpartition("*")
        number = parse_number(value_text)
        if number is None or (star and not repeat_text.isdecimal()):
            raise line.error(f"expected {what}, but found '{word[:40]}'. Correct that line.")
        repeats = int(repeat_text[:_MOST_REPEAT_DIGITS]) if star else 1
        numbers += [number] * min(repeats, needed)
    return numbers
