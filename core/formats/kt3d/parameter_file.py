"""The parameter file of GSLIB's KT3D, and of KT3D_H2O, which adds drift flags and tracking."""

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
from ...waterlevels.moving import Block

_MONOMIALS = ("x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz")
_MODELS = {
    1: Model.SPHERICAL,
    2: Model.EXPONENTIAL,
    3: Model.GAUSSIAN,
    4: Model.POWER,
    5: Model.HOLE_EFFECT,
}


class Option(IntEnum):
    GRID = 0
    CROSS_VALIDATION = 1
    JACKKNIFE = 2


class KrigingType(IntEnum):
    SIMPLE = 0
    ORDINARY = 1
    VARYING_MEAN = 2
    EXTERNAL_DRIFT = 3


class Columns(NamedTuple):
    """A data file, and its columns from 1. A 0 means that there is none."""

    file: Line
    line: Line
    drill_hole: int
    x: int
    y: int
    z: int
    value: int
    secondary: int


class Parameters:
    def __init__(self, path: PathLike) -> None:
        deck = Deck(path)
        if not deck.skip_past("STAR"):
            raise InputError(
                f"'{deck.name}' has no line 'START OF PARAMETERS', so it is not a KT3D parameter "
                "file. Choose the .par file."
            )
        self.data = _columns(deck, "the data file")
        line = deck.numbers("the trimming limits", 2)
        self.trimming = line.number(0, "the lower trimming limit"), line.number(1, "the upper one")
        line = deck.numbers("the kriging option", 1)
        self.option = Option(line.option(0, "the kriging option", (0, 1, 2)))
        if self.data.drill_hole and self.option == Option.CROSS_VALIDATION:
            raise self.data.line.error(
                "leaving out whole drill holes (DH) is not supported. Set that column to 0."
            )
        self.jackknife = _columns(deck, "the jackknife file")
        self.debugging = deck.numbers("the debugging level", 1).integer(0, "the debugging level", 0)
        deck.file_name("the debugging file")
        self.output = deck.file_name("the output file").words[0]
        self._read_grid(deck)
        self._read_search(deck)
        line = deck.numbers("the type of kriging", 2)
        self.kind = KrigingType(line.option(0, "the type of kriging", (0, 1, 2, 3)))
        self.mean = line.number(1, "the mean") if self.kind == KrigingType.SIMPLE else 0.0
        self._read_drift(deck)
        self.trend_only = bool(
            deck.numbers("the trend flag", 1).option(0, "the trend flag", (0, 1))
        )
        self.gridded = deck.file_name("the gridded file")
        self.gridded_column = deck.numbers("the column of the gridded file", 1)
        self.variogram = _variogram(deck)
        self.tracking = deck.numbers("the tracking settings", 9) if len(deck) else None

    @property
    def dimensions(self) -> int:
        """A tilted ellipsoid cuts even a flat data set in another ellipse."""
        shapes = [self.search.anisotropy, *(part.anisotropy for part in self.variogram.components)]
        tilted = any(shape is not None and (shape.dip or shape.rake) for shape in shapes)
        deep = (
            self.data.z
            or self.counts[2] > 1
            or self.block.counts[2] > 1
            or "z" in "".join(self.monomials)
        )
        return 3 if tilted or deep else 2

    def _read_grid(self, deck: Deck) -> None:
        lines = {axis: deck.numbers(f"the grid along {axis}", 3) for axis in "xyz"}
        self.counts = [line.integer(0, f"n{axis}") for axis, line in lines.items()]
        self.first = [line.number(1, f"{axis}mn") for axis, line in lines.items()]
        # A single layer may have no thickness.
        self.sizes = [
            abs(line.number(2, "zsiz")) or 1.0
            if axis == "z" and self.counts[2] == 1
            else line.positive(2, f"{axis}siz")
            for axis, line in lines.items()
        ]
        check_cell_count(
            math.prod(map(float, self.counts)), f"Check nx, ny and nz in '{deck.name}'."
        )
        self.grid = RasterGrid.of_nodes(self.counts[0], self.counts[1], self.first, self.sizes)
        self.elevations = [self.first[2] + layer * self.sizes[2] for layer in range(self.counts[2])]
        line = deck.numbers("the block discretisation", 3)
        with line.blamed():
            counts = (
                max(line.integer(axis, "the block discretisation", 0), 1) for axis in range(3)
            )
            self.block = Block(tuple(self.sizes), tuple(counts))

    def _read_search(self, deck: Deck) -> None:
        line = deck.numbers("the least and most data", 2)
        least = line.integer(0, "the least number of data", 0)
        most = line.integer(1, "the most data")
        per_octant = deck.numbers("the most data in an octant", 1).integer(
            0, "the most data in an octant", 0
        )
        radii, angles = deck.numbers("the search radii", 3), deck.numbers("the search angles", 3)
        radius = radii.positive(0, "the search radius")
        shape = _ellipsoid(radii, [angles.number(n, "a search angle") for n in range(3)])
        with line.blamed():
            round_search = shape.ratio == 1 == shape.vertical_ratio
            self.search = Search(
                radius, max(least, 1), most, None if round_search else shape, per_octant
            )

    def _read_drift(self, deck: Deck) -> None:
        line = deck.numbers("the drift flags", 13)
        flags = "".join(line.words[: count_numbers(line)])
        if not 9 <= len(flags) <= 13 or set(flags) - {"0", "1"}:
            raise line.error("expected 9 to 13 drift flags, each 0 or 1. Correct that line.")
        on = [flag == "1" for flag in flags.ljust(13, "0")]
        if on[11]:
            raise line.error(
                "drift flag 12, the 3-D partial-penetration well term (3dwell.DAT), is not supported. "
                "Set it to 0, or use the 2-D well term, flag 10."
            )
        self.drift_line = line
        self.monomials = tuple(monomial for monomial, wanted in zip(_MONOMIALS, on) if wanted)
        self.wells, self.lines, self.ponds = on[9], on[10], on[12]


def _columns(deck: Deck, what: str) -> Columns:
    """Later releases of GSLIB put a column for the drill hole first."""
    file = deck.file_name(what)
    line = deck.numbers(f"the columns of {what}", 6)
    numbers = [
        line.integer(n, "a column number", -math.inf)
        for n in range(6 if count_numbers(line) > 5 else 5)
    ]
    return Columns(file, line, *[max(number, 0) for number in [0, *numbers][-6:]])


def _ellipsoid(ranges: Line, angles: list[float]) -> Anisotropy:
    """Files of 2-D jobs often give 0 for the vertical range."""
    along = ranges.positive(0, "the first range")
    with ranges.blamed():
        lengths = (
            along,
            ranges.positive(1, "the second range"),
            ranges.number(2, "the vertical range") or along * 1e-10,
        )
        return ellipsoid(lengths, *angles)


def _variogram(deck: Deck) -> Variogram:
    head = deck.numbers("the number of structures and the nugget", 2)
    parts = []
    for _ in range(head.integer(0, "the number of structures", 0)):
        line = deck.numbers("a structure's type, sill and angles", 5)
        ranges = deck.numbers("its ranges", 3)
        model = _MODELS[line.option(0, "the type of structure", tuple(_MODELS))]
        shape = _ellipsoid(ranges, [line.number(n, "an angle") for n in (2, 3, 4)])
        reach = ranges.number(0, "the range")  # The power model has its exponent there.
        with line.blamed():
            parts.append(
                Component(
                    model,
                    reach,
                    line.number(1, "the sill"),
                    shape,
                    reach if model == Model.POWER else 1.0,
                )
            )
    with head.blamed():
        return Variogram(
            tuple(parts) or (Component(range=1.0, sill=0.0),), head.number(1, "the nugget")
        )
