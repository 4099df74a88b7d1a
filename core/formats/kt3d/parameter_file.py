"""The parameter file of GSLIB's KT3D, and of KT3D_H2O, which adds drift flags and tracking.

These lines follow START OF PARAMETERS, and each may end in a comment:

    the data file
    its columns: [drill hole] x y z value secondary
    the lower and upper trimming limits
    the option: 0 grid, 1 cross-validation, 2 jackknife
    the jackknife file
    its columns
    the debugging level
    the debugging file
    the output file
    nx xmn xsiz                   (the number of nodes, the first node, and the spacing)
    ny ymn ysiz
    nz zmn zsiz
    the numbers of points across a block, along x, y and z
    the least and the most data
    the most data in an octant
    the three search radii
    the three search angles
    the type of kriging, and the mean for simple kriging
    the drift flags: x y z xx yy zz xy xz yz [wells lines 3-D_wells ponds]
    the trend flag: 1 estimates the trend in place of the variable
    the gridded file, which holds the secondary variable
    its column
    the number of structures, and the nugget
    a structure's type, sill and three angles     (these two lines come once for each structure)
    its three ranges
    [iback nptp conductivity porosity stepsize nparticles xprad nrads [nout]]
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

from ...errors import InputError
from ...geometry.raster_grid import RasterGrid, check_cell_count
from ...geostats.interpolation.neighbours import Search
from ...geostats.variograms.anisotropy import Anisotropy, ellipsoid
from ...geostats.variograms.variogram import Component, Model, Variogram
from ...runtime.files import PathLike
from ...tables.deck import Deck, count_numbers
from ...tables.text import Line
from ...waterlevels.moving_neighbourhood import KrigingBlock

_MONOMIALS = ("x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz")
_MOST_DRIFT_FLAGS = 13
_VARIOGRAM_MODELS = {
    1: Model.SPHERICAL,
    2: Model.EXPONENTIAL,
    3: Model.GAUSSIAN,
    4: Model.POWER,
    5: Model.HOLE_EFFECT,
}


class KrigingOption(IntEnum):
    """Where KT3D estimates: on its grid, at each datum in turn, or at the points of a second file."""

    GRID = 0
    CROSS_VALIDATION = 1
    JACKKNIFE = 2


class KrigingType(IntEnum):
    """KT3D's types of kriging. The last two take their mean or drift from a secondary variable."""

    SIMPLE = 0
    ORDINARY = 1
    VARYING_MEAN = 2
    EXTERNAL_DRIFT = 3


class DataColumns(NamedTuple):
    """The columns of a data file, counted from 1. A 0 means that there is no such column.

    `file_line` is the line of the parameter file that names the file, and `line` lists its columns.
    """

    file_line: Line
    line: Line
    drill_hole: int
    x: int
    y: int
    z: int
    value: int
    secondary: int


class ParameterFile:
    """The settings of a parameter file. The files that it names are not opened.

    An attribute that ends in `_line` is kept as text, to be read or blamed only if the run needs it.
    """

    def __init__(self, path: PathLike) -> None:
        deck = Deck(path)
        if not deck.skip_past("STAR"):
            raise InputError(
                f"'{deck.name}' has no line 'START OF PARAMETERS', so it is not a KT3D parameter "
                "file. Choose the .par file."
            )
        self._read_data_settings(deck)
        line = deck.numbers("the debugging level", 1)
        self.debugging_level = line.integer(0, "the debugging level", 0)
        deck.file_name("the debugging file")
        self.output_name = deck.file_name("the output file").words[0]
        self._read_grid(deck)
        self._read_block(deck)
        self.search = _read_search(deck)
        line = deck.numbers("the type of kriging", 2)
        self.kriging_type = KrigingType(line.option(0, "the type of kriging", (0, 1, 2, 3)))
        self.mean = line.number(1, "the mean") if self.kriging_type == KrigingType.SIMPLE else 0.0
        self._read_drift(deck)
        line = deck.numbers("the trend flag", 1)
        self.trend_only = bool(line.option(0, "the trend flag", (0, 1)))
        self.gridded_file_line = deck.file_name("the gridded file")
        self.gridded_column_line = deck.numbers("the column of the gridded file", 1)
        self.variogram = _read_variogram(deck)
        self.tracking_line = deck.numbers("the tracking settings", 9) if len(deck) else None

    @property
    def layer_count(self) -> int:
        return self.node_counts[2]

    @property
    def dimensions(self) -> int:
        """The number of coordinates that the kriging needs: 3 if anything depends on z, or else 2."""
        anisotropies = [component.anisotropy for component in self.variogram.components]
        if self.search.anisotropy is not None:
            anisotropies.append(self.search.anisotropy)
        # A tilted ellipsoid cuts even a flat data set in another ellipse.
        tilted = any(anisotropy.dip or anisotropy.rake for anisotropy in anisotropies)
        uses_z = (
            self.data_columns.z
            or self.layer_count > 1
            or self.block.counts[2] > 1
            or any("z" in monomial for monomial in self.monomials)
        )
        return 3 if tilted or uses_z else 2

    def _read_data_settings(self, deck: Deck) -> None:
        self.data_columns = _read_columns(deck, "the data file")
        line = deck.numbers("the trimming limits", 2)
        self.trimming_limits = (
            line.number(0, "the lower trimming limit"),
            line.number(1, "the upper one"),
        )
        line = deck.numbers("the kriging option", 1)
        self.option = KrigingOption(line.option(0, "the kriging option", (0, 1, 2)))
        if self.data_columns.drill_hole and self.option == KrigingOption.CROSS_VALIDATION:
            raise self.data_columns.line.error(
                "leaving out whole drill holes (DH) is not supported. Set that column to 0."
            )
        self.jackknife_columns = _read_columns(deck, "the jackknife file")

    def _read_grid(self, deck: Deck) -> None:
        lines = {axis: deck.numbers(f"the grid along {axis}", 3) for axis in "xyz"}
        self.node_counts = [line.integer(0, f"n{axis}") for axis, line in lines.items()]
        self.first_node = [line.number(1, f"{axis}mn") for axis, line in lines.items()]
        x_spacing = lines["x"].positive(2, "xsiz")
        y_spacing = lines["y"].positive(2, "ysiz")
        if self.layer_count == 1:  # A single layer may have no thickness.
            z_spacing = abs(lines["z"].number(2, "zsiz")) or 1.0
        else:
            z_spacing = lines["z"].positive(2, "zsiz")
        self.spacings = [x_spacing, y_spacing, z_spacing]
        check_cell_count(
            math.prod(map(float, self.node_counts)), f"Check nx, ny and nz in '{deck.name}'."
        )
        columns, rows, layers = self.node_counts
        self.grid = RasterGrid.of_nodes(columns, rows, self.first_node, self.spacings)
        self.elevations = [self.first_node[2] + layer * z_spacing for layer in range(layers)]

    def _read_block(self, deck: Deck) -> None:
        line = deck.numbers("the block discretisation", 3)
        with line.locate_errors():
            point_counts = [
                max(line.integer(axis, "the block discretisation", 0), 1) for axis in range(3)
            ]
            self.block = KrigingBlock(tuple(self.spacings), tuple(point_counts))

    def _read_drift(self, deck: Deck) -> None:
        line = deck.numbers("the drift flags", _MOST_DRIFT_FLAGS)
        digits = "".join(line.words[: count_numbers(line)])
        if not len(_MONOMIALS) <= len(digits) <= _MOST_DRIFT_FLAGS or set(digits) - {"0", "1"}:
            raise line.error("expected 9 to 13 drift flags, each 0 or 1. Correct that line.")
        flags = [digit == "1" for digit in digits.ljust(_MOST_DRIFT_FLAGS, "0")]
        *monomial_flags, self.has_wells, self.has_lines, has_3d_wells, self.has_ponds = flags
        if has_3d_wells:
            raise line.error(
                "drift flag 12, the 3-D partial-penetration well term (3dwell.DAT), is not supported. "
                "Set it to 0, or use the 2-D well term, flag 10."
            )
        self.drift_line = line
        self.monomials = tuple(
            monomial for monomial, flag in zip(_MONOMIALS, monomial_flags) if flag
        )


def _read_columns(deck: Deck, what: str) -> DataColumns:
    file_line = deck.file_name(what)
    line = deck.numbers(f"the columns of {what}", 6)
    # Later releases of GSLIB put a column for the drill hole before the other five.
    has_drill_hole = count_numbers(line) > 5
    columns = [
        max(line.integer(position, "a column number", -math.inf), 0)
        for position in range(6 if has_drill_hole else 5)
    ]
    if not has_drill_hole:
        columns.insert(0, 0)
    return DataColumns(file_line, line, *columns)


def _read_search(deck: Deck) -> Search:
    counts_line = deck.numbers("the least and most data", 2)
    min_points = counts_line.integer(0, "the least number of data", 0)
    max_points = counts_line.integer(1, "the most data")
    octant_line = deck.numbers("the most data in an octant", 1)
    per_octant = octant_line.integer(0, "the most data in an octant", 0)
    radii_line = deck.numbers("the search radii", 3)
    angles_line = deck.numbers("the search angles", 3)
    radius = radii_line.positive(0, "the search radius")
    angles = [angles_line.number(position, "a search angle") for position in range(3)]
    anisotropy = _parse_ellipsoid(radii_line, angles)
    spherical = anisotropy.ratio == 1 == anisotropy.vertical_ratio
    with counts_line.locate_errors():
        return Search(
            radius, max(min_points, 1), max_points, None if spherical else anisotropy, per_octant
        )


def _parse_ellipsoid(ranges_line: Line, angles: list[float]) -> Anisotropy:
    """The anisotropy of a line of three ranges or radii, turned by GSLIB's three angles."""
    along = ranges_line.positive(0, "the first range")
    with ranges_line.locate_errors():
        across = ranges_line.positive(1, "the second range")
        # Files of 2-D jobs often give 0 for the vertical range.
        vertical = ranges_line.number(2, "the vertical range") or along * 1e-10
        return ellipsoid((along, across, vertical), *angles)


def _read_variogram(deck: Deck) -> Variogram:
    line = deck.numbers("the number of structures and the nugget", 2)
    count = line.integer(0, "the number of structures", 0)
    components = [_read_structure(deck) for _ in range(count)]
    if not components:  # A pure nugget effect.
        components.append(Component(range=1.0, sill=0.0))
    with line.locate_errors():
        return Variogram(tuple(components), line.number(1, "the nugget"))


def _read_structure(deck: Deck) -> Component:
    line = deck.numbers("a structure's type, sill and angles", 5)
    ranges_line = deck.numbers("its ranges", 3)
    model = _VARIOGRAM_MODELS[line.option(0, "the type of structure", tuple(_VARIOGRAM_MODELS))]
    angles = [line.number(position, "an angle") for position in (2, 3, 4)]
    anisotropy = _parse_ellipsoid(ranges_line, angles)
    range_or_exponent = ranges_line.number(0, "the range")
    exponent = range_or_exponent if model == Model.POWER else 1.0
    with line.locate_errors():
        return Component(model, range_or_exponent, line.number(1, "the sill"), anisotropy, exponent)
