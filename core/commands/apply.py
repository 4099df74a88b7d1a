"""Make a model array from factors and pilot-point values."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import numpy as np

from ..bores.bore_files import read_pilot_points
from ..errors import InputError
from ..geostats.interpolation.limits import Limits
from ..geostats.interpolation.reapplying import apply_factors
from ..geostats.overlays.overlay import Effect, blend_into
from ..geostats.points import Points
from ..modflow.model_array import read_model_array, write_model_array
from ..pest.factor_files.header import FactorFormat
from ..pest.factor_files.reader import FactorFile
from ..pest.settings_file import settings_beside
from ..runtime.running import Monitor
from ..tables.text_table import TextTable
from .options import number

_EFFECTS = {"both": Effect.RAISE_OR_LOWER, "raise": Effect.RAISE, "lower": Effect.LOWER}


def declare(parser: ArgumentParser) -> None:
    parser.epilog = "The steps are, in order: factors, multiplier, overlays, limits, fill."
    add = parser.add_argument
    add("--factors", metavar="FILE", help="a factor file in any of PEST's forms")
    add("--points", metavar="FILE", help="the pilot-point file: name, x, y, zone and value")
    add("--output", metavar="FILE", required=True, help="the array to write")
    add(
        "--log",
        action="store_true",
        help="interpolate and blend log10; a classic file decides itself",
    )
    add("--mean", type=number, help="for factors of simple kriging")
    add(
        "--multiplier",
        metavar="FILE",
        help="an array that multiplies the result, or replaces the factors",
    )
    add(
        "--overlay",
        nargs=2,
        action="append",
        default=[],
        metavar=("FACTORS", "VERTICES"),
        help="overlay factors, and a pilot-point file of their vertices; may be repeated",
    )
    add("--effect", choices=_EFFECTS, default="both", help="whether overlays raise or lower values")
    add("--lower", type=number, help="the least value to write")
    add("--upper", type=number, help="the greatest value to write")
    add("--fill", type=number, help="for cells with no factors (default: 1e30)")
    add(
        "--columns",
        type=int,
        help="the grid's columns (default: a classic file's, or one value a line)",
    )
    add(
        "--header",
        action="store_true",
        help="start with the numbers of columns and rows, as settings.fig may ask",
    )


def input_files(options: Namespace) -> list[str | None]:
    overlays = (path for pair in options.overlay for path in pair)
    return [options.factors, options.points, options.multiplier, *overlays]


def run(options: Namespace, monitor: Monitor) -> None:
    limits = Limits(options.lower, options.upper, options.fill)
    if bool(options.factors) != bool(options.points) or not (
        options.factors or (options.multiplier and options.overlay)
    ):
        raise InputError("Give --factors with --points, or --multiplier with --overlay.")
    first = FactorFile(options.factors or options.overlay[0][0])
    cells, shape = first.header.target_count, first.header.shape
    columns = options.columns or (shape[0] if shape else 1)
    header = options.header or settings_beside(options.output).array_header
    if columns < 1 or cells % columns or (header and not (options.columns or shape)):
        raise InputError(
            f"'{first.name}' is for {cells:,} cells. Give the grid's number of --columns."
        )
    values, log = np.ones(cells), options.log
    if options.factors:
        if first.header.simple != (options.mean is not None):
            raise InputError(f"Give --mean if, and only if, '{first.name}' is of simple kriging.")
        if first.header.form == FactorFormat.CLASSIC:
            log = next(first.blocks(log)).log
        points = _points(first, options.points, cells, False, monitor)
        values = apply_factors(first.blocks(log), points, cells, options.mean, monitor)
    if options.multiplier:
        values *= read_model_array(options.multiplier, columns, [cells])
    for factors, vertices in options.overlay:
        file = FactorFile(factors)
        sources = _points(file, vertices, cells, True, monitor)._complete(log)
        values = blend_into(values, file.blocks(log), sources, _EFFECTS[options.effect])
    values = limits._apply(values, monitor)
    write_model_array(options.staged_output, values, columns, monitor, header=header)


def _points(file: FactorFile, path: str, cells: int, overlay: bool, monitor: Monitor) -> Points:
    read = read_pilot_points(TextTable(path), monitor)
    rows = file.rows_of(read["name"], f"'{path}'") if file.header.names else slice(None)
    points = Points(
        np.column_stack([read["x"], read["y"]])[rows],
        read["value"][rows],
        None,
        file.header.names or read["name"],
    )
    file.expect(len(points), cells, overlay=overlay)
    return points
