"""A table with a column for each date, rearranged to have a row for each well and date."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, counted
from ...runtime.running import Monitor
from ..events import Event, as_events, event_name
from ..headings import comparable
from .dated_headings import DatedHeading, split_dated_heading
from .options import ImportOptions
from .sheet import RowChunk

_NO_COLUMN = -1  # the position of an empty cell that is added to each row


class LongForm:
    """The rearrangement of one wide table, and the `headings` and `units` that it gives.

    Words beside a date name its variable. So the columns "well", "head 2024-01-31" and
    "head 2024-07-31" become "well", "date" and "head".
    """

    def __init__(
        self,
        headings: list[str],
        units: list[str],
        dated: dict[int, DatedHeading],
        columns_by_event: dict[Event, dict[str, int]],
    ) -> None:
        variable_units = {parts.variable: units[column] for column, parts in dated.items()}
        self._undated = [column for column in range(len(headings)) if column not in dated]
        # The last event has no name and no columns. It is that of a well with no readings.
        self._event_names = np.array([*map(event_name, columns_by_event), ""], object)
        self._variable_columns = [
            [*(columns.get(name, _NO_COLUMN) for columns in columns_by_event.values()), _NO_COLUMN]
            for name in variable_units
        ]
        self.event_count = len(columns_by_event)
        event_heading = "year" if isinstance(next(iter(columns_by_event)), int) else "date"
        self.headings = [*(headings[n] for n in self._undated), event_heading, *variable_units]
        self.units = [*(units[n] for n in self._undated), "", *variable_units.values()]

    def rearrange(self, chunk: RowChunk) -> tuple[np.ndarray, list[Sequence[str]]]:
        """The line numbers and the columns of the long rows. A date with no values gets no row."""
        cells = np.array([[*map(str.strip, row), ""] for row in chunk.rows], object)
        is_filled = cells != ""
        has_reading = np.zeros((len(cells), len(self._event_names)), bool)
        for columns in self._variable_columns:
            has_reading |= is_filled[:, columns]
        has_reading[:, -1] = ~has_reading.any(axis=1)
        rows, events = np.nonzero(has_reading)
        long_columns = [
            *(cells[rows, column] for column in self._undated),
            self._event_names[events],
            *(cells[rows, np.take(columns, events)] for columns in self._variable_columns),
        ]
        return np.take(chunk.numbers, rows), [column.tolist() for column in long_columns]


def find_long_form(
    headings: list[str], units: list[str], options: ImportOptions, monitor: Monitor
) -> LongForm | None:
    """The rearrangement of a table whose headings hold two or more dates, unless it is to stay wide."""
    if options.keep_wide:
        return None
    dated = {
        n: parts for n, heading in enumerate(headings) if (parts := split_dated_heading(heading))
    }
    if len({parts.date_text for parts in dated.values()}) < 2:
        return None
    dated = _parted_by_unit(dated, units)
    wanted = set(map(comparable, options.wanted_headings))
    if any(comparable(headings[column]) in wanted for column in dated):
        return None
    long_form = LongForm(
        headings, units, dated, _columns_by_event(headings, dated, options, monitor)
    )
    monitor.note(
        f"The columns of {counted(long_form.event_count, 'date')} have become rows, and blank cells "
        f"have none. To prevent that, turn on {options.parameter('KEEP_WIDE')}."
    )
    return long_form


def _parted_by_unit(dated: dict[int, DatedHeading], units: list[str]) -> dict[int, DatedHeading]:
    """The headings, with the unit in the name of any variable whose columns differ in their units."""
    units_by_variable: dict[str, set[str]] = {}
    for column, parts in dated.items():
        units_by_variable.setdefault(parts.variable, set()).add(units[column])
    return {
        column: parts._replace(variable=f"{parts.variable} ({units[column]})")
        if units[column] and len(units_by_variable[parts.variable]) > 1
        else parts
        for column, parts in dated.items()
    }


def _columns_by_event(
    headings: list[str], dated: dict[int, DatedHeading], options: ImportOptions, monitor: Monitor
) -> dict[Event, dict[str, int]]:
    """For each date or year in the headings, the column of each variable."""
    columns = list(dated)
    events = as_events(
        [parts.date_text for parts in dated.values()],
        lambda position: f"The heading '{headings[columns[position]]}'",
        options.conventions.date_order,
        monitor,
    )
    columns_by_event: dict[Event, dict[str, int]] = {}
    for column, event in zip(columns, events):
        if event is None:
            raise InputError(
                f"The heading '{headings[column]}' is no whole date, as others are. Correct it, or "
                f"turn on {options.parameter('KEEP_WIDE')}."
            )
        column_by_variable = columns_by_event.setdefault(event, {})
        if dated[column].variable in column_by_variable:
            raise InputError(
                f"Two columns are for {event_name(event)}. Remove one, or turn on "
                f"{options.parameter('KEEP_WIDE')}."
            )
        column_by_variable[dated[column].variable] = column
    return columns_by_event
