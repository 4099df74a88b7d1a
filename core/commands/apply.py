"""Make a model array from factors and pilot-point values."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import numpy as np

from ..bores.bore_files import read_pilot_points
from ..errors import InputError
from ..geostats.interpolation.limits import Limits
from ..geostats.interpolation.reapplying import apply_factors
from ..geostats.overlays.overlay import OverlayEffect, blend_into
from ..geostats.points import Points
from ..modflow.model_array import read_model_array, write_model_array
from ..pest.factor_files.header import FactorFormat
from ..pest.factor_files.reader import FactorFile
from ..pest.settings_file import settings_beside
from ..runtime.running import Monitor
from ..tables.text_table import TextTable
from .options import number_argument

_EFFECTS = {
    "both": OverlayEffect.RAISE_OR_LOWER,
    "raise": OverlayEffect.RAISE,
    "lower": OverlayEffect.LOWER,
}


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
    add("--mean", type=number_argument, help="for factors of simple kriging")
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
    add("--lower", type=number_argument, help="the least value to write")
    add("--upper", type=number_argument, help="the greatest value to write")
    add("--fill", type=number_argument, help="for cells with no factors (default: 1e30)")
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
    has_source = options.factors or (options.multiplier and options.overlay)
    if bool(options.factors) != bool(options.points) or not has_source:
        raise InputError("Give --factors with --points, or --multiplier with --overlay.")
    overlay_factor_paths = [factors_path for factors_path, _ in options.overlay]
    first_file = FactorFile(options.factors or overlay_factor_paths[0])
    cell_count = first_file.header.target_count
    columns, with_header = _array_layout(options, first_file)
    if options.factors:
        values, log = _interpolate(options, first_file, monitor)
    else:
        values, log = np.ones(cell_count), options.log
    if options.multiplier:
        values *= read_model_array(options.multiplier, columns, [cell_count])
    for factors_path, vertices_path in options.overlay:
        file = FactorFile(factors_path)
        vertices = _read_sources(file, vertices_path, cell_count, monitor, overlay=True)
        vertex_values = vertices._complete_values(log)
        values = blend_into(values, file.blocks(log), vertex_values, _EFFECTS[options.effect])
    values = limits._apply(values, monitor)
    write_model_array(options.staged_output, values, columns, monitor, header=with_header)


def _array_layout(options: Namespace, file: FactorFile) -> tuple[int, bool]:
    """The number of columns of the array to write, and whether it starts with a header."""
    cell_count = file.header.target_count
    shape = file.header.shape
    columns = options.columns or (shape[0] if shape else 1)
    columns_are_known = options.columns or shape
    with_header = options.header or settings_beside(options.output).array_header
    if columns < 1 or cell_count % columns or (with_header and not columns_are_known):
        raise InputError(
            f"'{file.name}' is for {cell_count:,} cells. Give the grid's number of --columns."
        )
    return columns, with_header


def _interpolate(options: Namespace, file: FactorFile, monitor: Monitor) -> tuple[np.ndarray, bool]:
    """The cells' values from the pilot points, and whether the factors apply to log10."""
    if file.header.simple_kriging != (options.mean is not None):
        raise InputError(f"Give --mean if, and only if, '{file.name}' is of simple kriging.")
    log = options.log
    if file.header.file_format == FactorFormat.CLASSIC:  # Its records state their own transform.
        log = next(file.blocks(log)).log
    cell_count = file.header.target_count
    points = _read_sources(file, options.points, cell_count, monitor, overlay=False)
    return apply_factors(file.blocks(log), points, cell_count, options.mean, monitor), log


def _read_sources(
    file: FactorFile, path: str, cell_count: int, monitor: Monitor, *, overlay: bool
) -> Points:
    """Read a pilot-point file in the order of a factor file's sources, and check that they fit."""
    table = read_pilot_points(TextTable(path), monitor)
    rows = file.source_rows(table["name"], f"'{path}'") if file.header.names else slice(None)
    points = Points(
        np.column_stack([table["x"], table["y"]])[rows],
        table["value"][rows],
        names=file.header.names or table["name"],
    )
    file.expect_counts(len(points), cell_count, overlay=overlay)
    return points
