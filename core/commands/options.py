"""What the subcommands share: a model's results, and the times at which they are wanted."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

from ..errors import InputError
from ..modflow.grid_files.any_grid import read_grid
from ..modflow.grids import GridPlacement
from ..modflow.result_file import ResultFile
from ..modflow.results import ModelResults
from ..pest.settings_file import settings_beside
from ..runtime.running import Monitor
from ..tables.centuries import NO_HORIZON
from ..tables.clock import TIME_UNITS, Clock
from ..tables.events import DateOrder
from ..tables.text import parse_number
from ..tables.text_table import TextTable
from ..tables.times import as_dates, holds_dates

_DATE_ORDERS = {
    None: DateOrder.FROM_THE_DATA,
    "day": DateOrder.DAY_FIRST,
    "month": DateOrder.MONTH_FIRST,
}


def number_argument(text: str) -> float:
    if (number := parse_number(text)) is None:
        raise ArgumentTypeError(f"'{text}' is not a number")
    return number


def _date_argument(text: str) -> datetime:
    try:
        (date,) = as_dates([text], lambda _: "it", horizon=NO_HORIZON)
    except InputError:
        date = None
    if date is None:
        raise ArgumentTypeError(f"'{text}' is not a date as year-month-day")
    return date


def declare_result_flags(parser: ArgumentParser, results_help: str, times_help: str) -> None:
    """Add the flags that `read_results`, `read_times` and `write_output_table` use."""
    add = parser.add_argument
    add("--grid", metavar="FILE", required=True, help="a .grb, .spc, .gsf or DIS file")
    add("--results", metavar="FILE", required=True, help=results_help)
    add("--output", metavar="FILE", required=True, help="the table to write")
    add("--times", metavar="FILE", help=times_help)
    add("--start-date", type=_date_argument, help="of the model's time 0, if the times are dates")
    add("--time-unit", choices=TIME_UNITS, default="days", help="the model's (default: days)")
    add(
        "--date-order",
        choices=("day", "month"),
        help="which comes first, if the dates do not show it",
    )
    add(
        "--extrapolation",
        type=number_argument,
        default=0.0,
        help="how long the first and last values hold",
    )


def read_results(options: Namespace, monitor: Monitor, *, budget: bool) -> ModelResults:
    """Open the result file on its grid. `budget` says which kind of file it must be."""
    file = ResultFile(options.results, monitor)
    if not file.is_whole:
        raise InputError(f"'{file.name}' is not whole. Check that the model ran to its end.")
    if file.is_budget != budget:
        raise InputError(
            f"'{file.name}' is {'no' if budget else 'a'} budget file. Check --results."
        )
    # Only `sample` has the flags --place and --no-data.
    placement = None
    if getattr(options, "place", None):
        x, y, rotation = options.place
        placement = GridPlacement((x, y), rotation)
    grid = read_grid(options.grid, placement)
    return ModelResults(file, grid, monitor, getattr(options, "no_data", ()))


def read_times(options: Namespace, table: TextTable, column: int, last_time: float) -> np.ndarray:
    """The model times in a column of times or dates. With no such column, each is `last_time`."""
    if table.width <= column:
        return np.full(len(table), last_time)
    if not holds_dates(table.words(column)):
        return table.numbers(column, "the time")
    if options.start_date is None:
        raise InputError(f"'{table.name}' holds dates. Give the --start-date of the model.")
    order = settings_beside(options.times, _DATE_ORDERS[options.date_order]).date_order
    clock = Clock(options.start_date, TIME_UNITS[options.time_unit])
    return clock.times(table.dates([column], order)[0])


def one_word(text: str) -> str:
    """The text with underscores for its blanks, or a dash if it is empty."""
    return "_".join(text.split()) or "-"


def write_output_table(options: Namespace, rows: Iterable[Sequence[object]]) -> None:
    """Write the command's output, with a line for each row.

    Each item is one word, and no line starts with a blank, so PEST's instruction files can count
    words.
    """
    lines = (" ".join(map(_format_item, row)) for row in rows)
    options.staged_output.write_text("".join(f"{line}\n" for line in lines), "utf-8")


def _format_item(item: object) -> str:
    return f"{item:21.14E}" if isinstance(item, float) else f"{one_word(str(item)):<12}"
