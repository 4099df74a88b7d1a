"""What the user, or the algorithm that reads a table, says about it."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from ..events import DateOrder


class CellConventions(NamedTuple):
    """How a sheet's values are written, for where the cells themselves do not show it."""

    decimal_mark: str = ""
    date_order: DateOrder = DateOrder.FROM_THE_DATA
    no_data: Collection[str] = ()  # further words and numbers that stand for no value


class ImportOptions(NamedTuple):
    """How to read a table. What is left at its default is found from the file.

    A table is `direct` if it is given straight to an algorithm other than 'Import table'. Then it
    need not have coordinates, and it stays wide if one of `wanted_headings` is a dated column.
    """

    header_row: int = 0  # from 1
    x_heading: str = ""
    y_heading: str = ""
    crs_in_degrees: bool | None = None  # None if no CRS is given
    table_only: bool = False  # Look for no coordinates.
    keep_wide: bool = False  # Do not turn a column for each date into rows.
    fill_down: bool = False  # Copy names and places into the rows below merged cells.
    conventions: CellConventions = CellConventions()
    separator: str = ""
    encoding: str = ""
    direct: bool = False
    wanted_headings: Collection[str] = ()
    keep_all_rows: bool = False  # Skip no totals or notes, since the rows' numbers matter.

    def parameter(self, name: str) -> str:
        """A parameter of 'Import table' as advice names it. Other algorithms do not have it."""
        return f"{name} in 'Import table'" if self.direct else name
