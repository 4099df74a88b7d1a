"""Any kind of model grid file. The kind is recognised from the content."""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError
from ...runtime.files import PathLike
from ...tables.text import encoding_of, open_binary, parse_number, read_lines
from ..grids import GridPlacement, ModelGrid
from .binary_grid import BINARY_GRID_SIGNATURE, read_binary_grid
from .discretisation import read_discretisation
from .grid_specification import read_grid_specification
from .usg_grid import read_usg_grid


def read_grid(path: PathLike, placement: GridPlacement | None = None) -> ModelGrid:
    """Read a .grb, DIS, .gsf or .spc file.

    `placement` positions a DIS file, or replaces the origin and rotation of a .grb file.
    """
    name = Path(path).name
    with open_binary(path) as file:
        first_bytes = file.read(4096)
    if first_bytes.startswith(BINARY_GRID_SIGNATURE):
        return read_binary_grid(path, placement)
    first_line = None if encoding_of(first_bytes) is None else next(read_lines(path), None)
    if first_line is None:
        description = "not a grid file: it may hold results" if first_bytes else "empty"
        raise InputError(
            f"'{name}' is {description}. "
            "Give a .grb, .spc or .gsf file, or the DIS file of an older model."
        )
    keyword = first_line.words[0].upper()
    if keyword == "BEGIN":
        raise InputError(
            f"'{name}' is MODFLOW 6 input. Give the .grb file that the model writes beside it."
        )
    # A DIS file starts with NLAY NROW NCOL NPER ITMUNI, and a .spc file with only two numbers.
    if len(first_line.words) >= 5 and None not in map(parse_number, first_line.words[:5]):
        return read_discretisation(path, placement or GridPlacement())
    if placement is not None:
        raise InputError(f"'{name}' gives its own position. Clear the grid's origin and rotation.")
    if keyword == "UNSTRUCTURED":
        return read_usg_grid(path)
    return ModelGrid.from_plane(name, "SPC", read_grid_specification(path), 1)
