"""PEST's grid specification file (.spc), which has no layers or elevations.

    NROW NCOL
    the easting and northing of the top left corner, and degrees anticlockwise about it
    DELR, the NCOL column widths
    DELC, the NROW row heights

The widths and heights may wrap over any number of lines, and may use repeats such as 50*100.
"""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError
from ...geometry.planes import StructuredPlane
from ...geometry.raster_grid import check_cell_count
from ...runtime.files import PathLike
from ...runtime.running import spans
from ...tables.text import Line, read_lines, read_numbers

_NUMBERS_PER_LINE = 10


def read_grid_specification(path: PathLike) -> StructuredPlane:
    name = Path(path).name
    lines = list(read_lines(path))
    if len(lines) < 3:
        raise InputError(
            f"'{name}' is empty or cut off. A grid specification holds the numbers of rows and "
            "columns; the top left corner and rotation; the column widths; and the row heights."
        )
    shape_line, corner_line, *size_lines = lines
    rows = shape_line.integer(0, "the number of rows")
    columns = shape_line.integer(1, "the number of columns")
    check_cell_count(float(rows) * columns, f"Check the first line of '{name}'.")
    x = corner_line.number(0, "the corner's easting")
    y = corner_line.number(1, "the corner's northing")
    rotation = corner_line.number(2, "the rotation")
    corner_line.expect_no_number_at(3)
    if abs(rotation) > 360:
        raise corner_line.error(f"the rotation is {rotation:g}. Give degrees between -180 and 180.")
    size_lines = [_without_remark(line) for line in size_lines]
    try:
        sizes = read_numbers(size_lines, [columns + rows], name, "column widths and row heights")
    except InputError:
        # Some programs end the file with the two corners of a map window and a flag.
        if [len(line.words) for line in size_lines[2:][-3:]] != [2, 2, 1]:
            raise
        sizes = read_numbers(
            size_lines[:-3], [columns + rows], name, "column widths and row heights"
        )
    if (sizes <= 0).any():
        raise InputError(f"'{name}' has a cell width of {sizes.min():g}. Each must be above 0.")
    return StructuredPlane(sizes[:columns], sizes[columns:], (x, y), rotation)


def _without_remark(line: Line) -> Line:
    """Drop a word such as DELR that follows a line's numbers, which Fortran never reads."""
    for position, word in enumerate(line.words):
        if position and word[0].isalpha():
            return line._replace(words=line.words[:position])
    return line


def write_grid_specification(path: PathLike, plane: StructuredPlane) -> None:
    x, y = plane.corner
    rotation = (plane.rotation + 180) % 360 - 180
    lines = [f"{plane.rows} {plane.columns}", f"{x:.15g} {y:.15g} {rotation:.15g}"]
    for sizes in plane.column_widths, plane.row_heights:
        for span in spans(len(sizes), _NUMBERS_PER_LINE):
            lines.append(" ".join(f"{size:.10g}" for size in sizes[span]))
    Path(path).write_text("\n".join(lines) + "\n", "ascii")
