"""Any kind of model grid file. The kind is recognised from the content."""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError
from ...runtime.files import PathLike
from ...tables.text import encoding_of, open_binary, parse_number, read_lines
from ..grids import ModelGrid, Placement
from .binary_grid import read_binary_grid
from .discretisation import read_discretisation
from .grid_specification import read_grid_specification
from .usg_grid import read_usg_grid


def read_grid(path: PathLike, placement: Placement | None = None) -> ModelGrid:
    """`placement` positions a DIS file, or replaces the origin and rotation of a .grb file."""
    name = Path(path).name
    with open_binary(path) as file:
        start = file.read(4096)
    if start.startswith(b"GRID "):
        return read_binary_grid(path, placement)
    first = None if encoding_of(start) is None else next(read_lines(path), None)
    if first is None:
        raise InputError(
            f"'{name}' is {'not a grid file: it may hold results' if start else 'empty'}. "
            "Give a .grb, .spc or .gsf file, or the DIS file of an older model."
        )
    keyword = first.words[0].upper()
    if keyword == "BEGIN":
        raise InputError(
            f"'{name}' is MODFLOW 6 input. Give the .grb file that the model writes beside it."
        )
    if len(first.words) >= 5 and None not in map(parse_number, first.words[:5]):
        return read_discretisation(path, placement or Placement())
    if placement is not None:
        raise InputError(f"'{name}' gives its own position. Clear the grid's origin and rotation.")
    if keyword == "UNSTRUCTURED":
        return read_usg_grid(path)
    return ModelGrid.layered(name, "SPC", read_grid_specification(path), 1)
