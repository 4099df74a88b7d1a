import pytest

from aquikrig.core import InputError, Model
from aquikrig.core.geostats.variograms.structure_file import read_structure_file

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


def test_structures_come_in_practical_ranges(saved_every_way):
    structure = read_structure_file(saved_every_way(STRUCTURES))["sand"]
    short, long = structure.variogram.components
    assert (structure.log, structure.mean, structure.variogram.nugget) == (True, 100, 0.1)
    assert (short.model, short.range, short.sill) == (Model.EXPONENTIAL, 300, 0.6)
    assert (short.anisotropy.ratio, short.anisotropy.bearing) == (3.5, 72)
    assert (long.model, long.range) == (Model.GAUSSIAN, pytest.approx(1732.0508))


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
