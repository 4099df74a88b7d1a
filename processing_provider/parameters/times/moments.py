"""When the rows of a table were measured: their dates, with any fields of times of day and zones."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timezone
from typing import NamedTuple, Optional

import numpy as np

from ....core.errors import InputError, counted
from ....core.tables.cells import as_text, is_number
from ....core.tables.date_text import TimeOfDay, is_filled, is_partial_date
from ....core.tables.events import DateOrder, as_moments, is_date
from ....core.tables.time_columns import (
    has_time_of_day,
    named_zone,
    names_zone,
    time_headings,
    times_of_day,
)
from ....core.tables.time_zones import main_zone, on_one_clock
from ...adapters.reading.tables import Table
from ...job import Job

Dates = list[Optional[datetime]]


class TableDates(NamedTuple):
    """The dates of each field that was read, and whether other fields gave their times of day."""

    columns: list[Dates]
    has_time_fields: bool


class _TimeField(NamedTuple):
    position: int
    times: list[TimeOfDay | None]


def read_table_dates(
    job: Job, table: Table, parameters: Sequence[str], horizon: datetime, zone: timezone | None
) -> TableDates:
    """The dates in the fields that some parameters name, all on one clock.

    `zone` is that of the dates that the user typed, if they state one. `horizon` settles the century
    of two-digit years, as in `as_moments`.
    """
    positions = [table.index(parameter) for parameter in parameters]
    columns = [_dates_at(job, table, position, horizon) for position in positions]
    for parameter, dates in zip(parameters, columns):
        if not any(dates):
            raise InputError(
                f"In {table.name}, the field of {parameter} holds no dates. Write them as year-month-day."
            )
    found = (_find_time_field(table, *column) for column in zip(positions, columns))
    time_fields = {field.position: field for field in found if field}
    # With a time for its start and none for its end, a record would end before the next begins.
    has_time_fields = len(time_fields) == len(columns)
    if has_time_fields:
        columns = [
            _with_times(job, table, *column)
            for column in zip(positions, columns, time_fields.values())
        ]
    moments = [moment for dates in columns for moment in _with_zones(job, table, dates)]
    own_zone = main_zone(moments)
    if zone and not own_zone:
        # A zone may have been lost on the way: QGIS 3.22 drops that of a GeoPackage's dates.
        job.monitor.warn(
            f"The times of {table.name} have no zone, so they are taken to be in {zone}, like the "
            "dates that you gave. If they are not, give those dates in the table's own time."
        )
    elif own_zone and not zone:
        job.monitor.note(
            f"Dates that are typed or written out are in {own_zone}, like {table.name}."
        )
    local = on_one_clock(moments, zone, job.monitor)
    starts = range(0, len(local), len(table))
    return TableDates([local[start : start + len(table)] for start in starts], has_time_fields)


def date_cells(table: Table, position: int) -> Sequence[object]:
    """A field's cells as they are written, with their zones and two-digit years.

    Numbers are left to the table's reader, which knows whether they are a spreadsheet's days.
    """
    texts = table.texts_at(position)
    numbers = filter(is_number, set(texts))
    if all(is_date(text) or is_partial_date(text) for text in numbers):
        return texts
    return table.cells_at(position)


def _dates_at(job: Job, table: Table, position: int, horizon: datetime) -> Dates:
    return as_moments(
        date_cells(table, position),
        lambda row: _cell_name(table, position, row),
        DateOrder(job.integer("DATE_ORDER")),
        job.monitor,
        horizon,
    )


def _cell_name(table: Table, position: int, row: int) -> str:
    return f"In {table.name}, '{table.fields.at(position).name()}' of {table.row_name(row)}"


def _find_time_field(table: Table, date_position: int, dates: Dates) -> _TimeField | None:
    """The field that holds the times of day of some dates, unless those have their own."""
    if any(map(has_time_of_day, dates)):
        return None
    headings = table.fields.names()
    for position in time_headings(headings, date_position):
        if times := times_of_day(headings[position], table.cells_at(position), dates):
            return _TimeField(position, times)
    return None


def _with_times(
    job: Job, table: Table, date_position: int, dates: Dates, field: _TimeField
) -> Dates:
    headings, cells = table.fields.names(), table.cells_at(field.position)
    job.monitor.note(
        f"In {table.name}, '{headings[field.position]}' gives the time of day of "
        f"'{headings[date_position]}'."
    )
    untimed = [row for row, date in enumerate(dates) if date and not field.times[row]]
    if unreadable := [row for row in untimed if is_filled(cells[row])]:
        job.monitor.warn(
            f"{_cell_name(table, field.position, unreadable[0])} is "
            f"'{as_text(cells[unreadable[0]])[:40]}', which is no time of day. Write it as 14:30."
        )
    if untimed:
        job.monitor.note(
            f"Midnight is taken for {counted(len(untimed), 'row')} with no time of day."
        )
    return [
        (date + time.since_midnight).replace(tzinfo=time.zone or date.tzinfo)
        if date and time and date.date() < datetime.max.date()
        else date
        for date, time in zip(dates, field.times)
    ]


def _with_zones(job: Job, table: Table, dates: Dates) -> Dates:
    """The dates with the zones that a field of time zones gives them, if there is one."""
    headings = table.fields.names()
    position = next((n for n, heading in enumerate(headings) if names_zone(heading)), None)
    if position is None or not any(map(has_time_of_day, dates)):
        return dates
    texts = table.texts_at(position)
    zones = {text: named_zone(text) for text in set(texts) if is_filled(text)}
    if unknown := [text for text, zone in zones.items() if zone is None]:
        if len(zones) > 1:
            row = int(np.isin(texts, unknown).argmax())
            job.monitor.warn(
                f"{_cell_name(table, position, row)} is '{texts[row][:40]}', which is no known time "
                "zone, so all times are used as they are written. Give zones as offsets, like +10:00."
            )
        return dates
    if zones:
        job.monitor.note(f"In {table.name}, '{headings[position]}' gives the time zone.")
    return [
        date and date.replace(tzinfo=date.tzinfo or zones.get(text))
        for date, text in zip(dates, texts)
    ]
