"""Grid specifications, arrays and structure files, as people really save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core import InputError, Model
from aquikrig.core.geostats.variograms.structure_file import read_structure_file
from aquikrig.core.modflow.grid_files.grid_specification import read_grid_specification
from aquikrig.core.modflow.model_array import read_model_array, write_model_array

from support import Recorder

GRID = "2 3\n1000.0 5000.0 90\n2*100 50\n10 30\n"
STRUCTURES = """# sands near Liège
STRUCTURE Sand
  NUGGET 0.1
  TRANSFORM log
  MEAN 2
  NUMVARIOGRAM 2
  VARIOGRAM short 0.6
  VARIOGRAM long 0.3
END STRUCTURE
VARIOGRAM short
  VARTYPE 2
  BEARING 72
  A 100
  ANISOTROPY 3.5
END VARIOGRAM
VARIOGRAM long
  VARTYPE 3
  BEARING 0
  A 1000
  ANISOTROPY 1
END VARIOGRAM
"""
WAYS = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "spreadsheet": lambda text: text.replace(" ", ",").replace("\n", ",,\n,,,\n").encode(),
    "tabs and case": lambda text: text.replace(" ", "\t").swapcase().rstrip().encode(),
    "fortran": lambda text: text.replace("100\n", "1.0D2\n").replace("5000.0", "0.5+004").encode(),
    "remarks": lambda text: text.replace("\n", "  ! checked\n").encode(),
}


@pytest.fixture(params=WAYS)
def saved(request, tmp_path):
    def save(text):
        (tmp_path / "file").write_bytes(WAYS[request.param](text))
        return tmp_path / "file"

    return save


def test_grid_turned_a_quarter_anticlockwise_about_its_top_left(saved):
    grid = read_grid_specification(saved(GRID))
    assert_allclose(grid[np.array([0, 2, 4])], [[1005, 5050], [1005, 5225], [1025, 5150]])
    assert_allclose(grid.corners(), [[1000, 5000], [1000, 5250], [1040, 5250], [1040, 5000]])


def test_structures_come_in_practical_ranges(saved):
    structure = read_structure_file(saved(STRUCTURES))["sand"]
    short, long = structure.variogram.components
    assert (structure.log, structure.mean, structure.variogram.nugget) == (True, 100, 0.1)
    assert (short.model, short.range, short.sill) == (Model.EXPONENTIAL, 300, 0.6)
    assert (short.anisotropy.ratio, short.anisotropy.bearing) == (3.5, 72)
    assert (long.model, long.range) == (Model.GAUSSIAN, pytest.approx(1732.0508))


@pytest.mark.parametrize("header", ["", "3 2\n"])
def test_arrays_with_or_without_a_header(saved, header):
    assert_array_equal(
        read_model_array(saved(f"{header}2*1\n2\n3 1e30 4\n"), 3, [6]), [1, 1, 2, 3, np.nan, 4]
    )


def test_arrays_are_written_a_row_to_a_line(tmp_path):
    write_model_array(tmp_path / "a", np.array([1e-9, 2, np.nan, 4, 5, 6]), 3, Recorder())
    assert_array_equal(np.loadtxt(tmp_path / "a"), [[1e-9, 2, 1e30], [4, 5, 6]])


def test_public_rotated_grid(samples):
    grid = read_grid_specification(samples / "pest/rotated.spc")
    angle = np.radians(15)
    assert_allclose(grid.corners()[1], [8000 * np.cos(angle), 8000 + 8000 * np.sin(angle)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty or cut off"),
        (GRID[:-4], "4 numbers where 5"),
        (GRID.replace("1000.0", "1000,5"), "line 2.*decimal commas"),
        (GRID.replace("10 30", "10,5 30"), "6 numbers where 5"),
        (GRID.replace("10 30", "10 0"), "width of 0"),
        (GRID.replace("2 3", "2.5 3"), "line 1.*whole number"),
        (GRID.replace("2 3", "200000 300000"), "limit is"),
        (GRID.replace("2*100", "99999999999999*1"), "where 5"),
        (GRID.replace("2*100", "2*1OO"), "line 3.*'2\\*1OO'"),
        ("\0\0\1\0\0\0\0\7", "not a text file"),
    ],
)
def test_bad_grids(tmp_path, text, message):
    (tmp_path / "model.spc").write_text(text)
    with pytest.raises(InputError, match=message):
        read_grid_specification(tmp_path / "model.spc")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NUGGET", "NUGET", "line 3: 'NUGET'"),
        ("0.1", "0,1", "line 3.*decimal commas"),
        ("  TRANSFORM log\n", "", "has no TRANSFORM"),
        ("NUMVARIOGRAM 2", "NUMVARIOGRAM 3", "lists 2 variograms"),
        ("short 0.6", "shrt 0.6", "no VARIOGRAM 'shrt'"),
        ("VARTYPE 2", "VARTYPE 7", "VARTYPE must be"),
        ("A 100\n", "A -100\n", "line 10.*range"),
        ("BEARING 72", "ANG1 72", "not both"),
        ("VARIOGRAM long\n", "VARIOGRAM SHORT\n", "used twice"),
        ("ANISOTROPY 1\nEND VARIOGRAM", "", "cut off"),
    ],
)
def test_bad_structures(tmp_path, old, new, message):
    (tmp_path / "s.dat").write_text(STRUCTURES.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        read_structure_file(tmp_path / "s.dat")
