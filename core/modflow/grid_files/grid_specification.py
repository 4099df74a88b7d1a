"""PEST's grid specification file (.spc)."""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError
from ...geometry.planes import StructuredPlane
from ...geometry.raster_grid import check_cell_count
from ...runtime.files import PathLike
from ...runtime.running import spans
from ...tables.text import Line, read_lines, read_numbers


def read_grid_specification(path: PathLike) -> StructuredPlane:
    name, lines = Path(path).name, list(read_lines(path))
    if len(lines) < 3:
        raise InputError(
            f"'{name}' is empty or cut off. A grid specification holds the numbers of rows and "
            "columns; the top left corner and rotation; the column widths; and the row heights."
        )
    size, place = lines[:2]
    rows, columns = size.integer(0, "the number of rows"), size.integer(1, "the number of columns")
    check_cell_count(float(rows) * columns, f"Check the first line of '{name}'.")
    x, y = place.number(0, "the corner's easting"), place.number(1, "the corner's northing")
    rotation = place.number(2, "the rotation")
    place.expect_no_number_at(3)
    if abs(rotation) > 360:
        raise place.error(f"the rotation is {rotation:g}. Give degrees between -180 and 180.")
    body = [_without_remark(line) for line in lines[2:]]
    try:
        sizes = read_numbers(body, [columns + rows], name, "column widths and row heights")
    except InputError:
        # Some programs end the file with the two corners of a map window and a flag.
        if [len(line.words) for line in body[2:][-3:]] != [2, 2, 1]:
            raise
        sizes = read_numbers(body[:-3], [columns + rows], name, "column widths and row heights")
    if (sizes <= 0).any():
        raise InputError(f"'{name}' has a cell width of {sizes.min():g}. Each must be above 0.")
    return StructuredPlane(sizes[:columns], sizes[columns:], (x, y), rotation)


def _without_remark(line: Line) -> Line:
    """Fortran ignores what follows the last width, so files often say DELR or DELC there."""
    for position, word in enumerate(line.words):
        if position and word[0].isalpha():
            return line._replace(words=line.words[:position])
    return line


def write_grid_specification(path: PathLike, plane: StructuredPlane) -> None:
    rotation = (plane.rotation + 180) % 360 - 180
    lines = [
        f"{plane.rows} {plane.columns}",
        f"{plane.corner[0]:.15g} {plane.corner[1]:.15g} {rotation:.15g}",
    ]
    for sizes in plane.column_widths, plane.row_heights:
        lines += [
            " ".join(f"{size:.10g}" for size in sizes[span]) for span in spans(len(sizes), 10)
        ]
    Path(path).write_text("\n".join(lines) + "\n", "ascii")
