"""The Groundwater Data Utilities' settings.fig, which applies to the files in its folder."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from ..runtime.files import PathLike
from ..tables.events import DateOrder
from ..tables.text import read_lines

_DATE_FORMATS = {"dd/mm/yyyy": DateOrder.DAY_FIRST, "mm/dd/yyyy": DateOrder.MONTH_FIRST}


class FigSettings(NamedTuple):
    """What a settings.fig says about the files in its folder."""

    date_order: DateOrder = DateOrder.FROM_THE_DATA
    array_header: bool = False  # whether an array starts with its numbers of columns and rows


def settings_beside(path: PathLike, date_order: int = DateOrder.FROM_THE_DATA) -> FigSettings:
    """The settings of the settings.fig in the same folder as `path`, or the defaults if it has none.

    A `date_order` that the user has chosen overrides the file's.
    """
    settings = FigSettings()
    folder = Path(path).parent
    files = [file for file in folder.glob("*.[fF][iI][gG]") if file.stem.lower() == "settings"]
    lines = read_lines(files[0]) if files else ()
    for line in lines:
        key, _, value = "".join(line.words).lower().partition("=")
        if key == "date" and value in _DATE_FORMATS:
            settings = settings._replace(date_order=_DATE_FORMATS[value])
        elif key == "colrow" and value in ("yes", "no"):
            settings = settings._replace(array_header=value == "yes")
        elif key in ("date", "colrow"):
            choices = " or ".join(_DATE_FORMATS if key == "date" else ("yes", "no"))
            raise line.error(f"expected {key}= and then {choices}. Correct that line.")
    if date_order:
        settings = settings._replace(date_order=DateOrder(date_order))
    return settings
