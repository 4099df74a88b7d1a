"""The Groundwater Data Utilities' settings.fig, which applies to the files in its folder."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from ..runtime.files import PathLike
from ..tables.events import DateOrder
from ..tables.text import read_lines

_DATES = {"dd/mm/yyyy": DateOrder.DAY_FIRST, "mm/dd/yyyy": DateOrder.MONTH_FIRST}


class Settings(NamedTuple):
    date_order: DateOrder = DateOrder.FROM_THE_DATA
    array_header: bool = False


def settings_beside(path: PathLike, date_order: int = DateOrder.FROM_THE_DATA) -> Settings:
    """A `date_order` that the user gives comes before the file's."""
    settings, folder = Settings(), Path(path).parent
    files = [each for each in folder.glob("*.[fF][iI][gG]") if each.stem.lower() == "settings"]
    for line in read_lines(files[0]) if files else ():
        key, _, value = "".join(line.words).lower().partition("=")
        if key == "date" and value in _DATES:
            settings = settings._replace(date_order=_DATES[value])
        elif key == "colrow" and value in ("yes", "no"):
            settings = settings._replace(array_header=value == "yes")
        elif key in ("date", "colrow"):
            choices = " or ".join(_DATES if key == "date" else ("yes", "no"))
            raise line.error(f"expected {key}= and then {choices}. Correct that line.")
    return settings._replace(date_order=DateOrder(date_order)) if date_order else settings
