"""The text DIS file of MODFLOW-2000, 2005 and NWT."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import numpy as np

from ...errors import InputError
from ...geometry.planes import StructuredPlane
from ...geometry.raster_grid import check_cell_count
from ...runtime.files import PathLike
from ...tables.fixed_width import field_width, numbers_in
from ...tables.named_files import find_file
from ...tables.text import Line, clean, open_text, parse_number, read_lines, split_line
from ..grids import ModelGrid, Placement


def read_discretisation(path: PathLike, placement: Placement) -> ModelGrid:
    file = _File(Path(path))
    sizes = file.line("the sizes")[0]
    layers, rows, columns = (
        sizes.integer(n, f"the number of {what}")
        for n, what in enumerate(("layers", "rows", "columns"))
    )
    check_cell_count(float(layers) * rows * columns, f"Check the first line of '{sizes.file}'.")
    beds = file.values(layers, 0, "LAYCBD")
    widths, heights = file.array(columns, "DELR"), file.array(rows, "DELC")
    if min(widths.min(), heights.min()) <= 0:
        raise InputError(
            f"'{sizes.file}' has a cell width that is not above 0. Correct DELR or DELC."
        )
    tops, bottoms, level = [], [], file.array(rows * columns, "TOP")
    for layer in range(layers):
        tops.append(level)
        bottoms.append(file.array(rows * columns, f"the bottom of layer {layer + 1}"))
        has_bed = beds[layer] and layer < layers - 1
        level = (
            file.array(rows * columns, "the bottom of a confining bed") if has_bed else bottoms[-1]
        )
    plane = StructuredPlane.from_lower_left(widths, heights, *placement)
    return ModelGrid.layered(
        sizes.file,
        "DIS text",
        plane,
        layers,
        top=np.concatenate(tops),
        bottom=np.concatenate(bottoms),
    )


class _File:
    def __init__(self, path: Path) -> None:
        self._path = path
        with open_text(path) as stream:
            self._rows: Iterator[tuple[int, str]] = enumerate(stream.read().split("\n"), 1)
        self._units: dict[int, _File] = {}

    def line(self, what: str) -> tuple[Line, str]:
        for row, text in self._rows:
            if words := split_line(text):
                return Line(self._path.name, row, words), clean(text)
        raise InputError(f"'{self._path.name}' ends before {what}. The file may be cut off.")

    def values(self, count: int, width: int, what: str) -> np.ndarray:
        found: list[float] = []
        while len(found) < count:
            line, text = self.line(what)
            numbers = numbers_in(text, width)
            found += _free_form(line, count - len(found), what) if numbers is None else numbers
        if not np.isfinite(found[:count]).all():
            raise line.error(f"{what} holds something that is not a number. Correct it.")
        return np.array(found[:count])

    def array(self, count: int, what: str) -> np.ndarray:
        """An array after its control line, in the free or the fixed form."""
        line, text = self.line(what)
        keyword = line.words[0].upper()
        form = text.upper().partition("(")[2]
        if keyword == "CONSTANT":
            return np.full(count, line.number(1, f"the constant for {what}"))
        if keyword in ("INTERNAL", "OPEN/CLOSE", "EXTERNAL"):
            factor = line.number(1 if keyword == "INTERNAL" else 2, f"the multiplier for {what}")
            unit = line.integer(1, "a unit number") if keyword == "EXTERNAL" else None
        else:
            head = Line(line.file, line.row, split_line(text.partition("(")[0]))
            unit = int(head.number(0, f"the control line of {what}"))
            factor = head.number(1, "a multiplier")
            if unit == 0:
                return np.full(count, factor)
        if form.startswith("BINARY") or (unit or 0) < 0:
            raise line.error(f"{what} is in a binary file, which cannot be read. Write it as text.")
        source = (
            _File(self._beside(line.words[1]))
            if keyword == "OPEN/CLOSE"
            else self._on_unit(unit, line)
        )
        return source.values(count, field_width(form.partition(")")[0]), what) * (factor or 1.0)

    def _on_unit(self, unit: int | None, line: Line) -> _File:
        """The model's name file says which file a unit is. Without one, it must be this file."""
        if unit is not None and unit not in self._units:
            self._units[unit] = self
            for names in sorted(
                path
                for path in self._path.parent.iterdir()
                if path.suffix.lower() in (".nam", ".mfn")
            ):
                files = {
                    each.words[1]: each.words[2]
                    for each in read_lines(names)
                    if len(each.words) > 2
                }
                own = [
                    number
                    for number, file in files.items()
                    if PureWindowsPath(file).name.lower() == line.file.lower()
                ]
                if own and str(unit) in files and str(unit) not in own:
                    self._units[unit] = _File(self._beside(files[str(unit)]))
            if self._units[unit] is self and line.words[0].upper() == "EXTERNAL":
                raise line.error(
                    f"no name file beside it says which file unit {unit} is. Put it there."
                )
        return self if unit is None else self._units[unit]

    def _beside(self, name: str) -> Path:
        return find_file(self._path.parent, name) or self._path.parent / name


def _free_form(line: Line, wanted: int, what: str) -> list[float]:
    found: list[float] = []
    for word in line.words:
        times, star, value = word.rpartition("*")
        number = parse_number(value)
        if len(found) >= wanted:
            break
        if number is None or (star and not times.isdecimal()):
            raise line.error(f"expected {what}, but found '{word[:40]}'. Correct that line.")
        found += [number] * min(int(times[:18]) if star else 1, wanted)
    return found
