"""A field spreadsheet as typed columns, with its coordinates."""

from __future__ import annotations

import functools
import itertools
from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import InputError, listing
from ...runtime.running import Monitor, spans
from ..headings import CoordinateColumns
from .columns import HeadedColumns, TypedColumn, TypedTable
from .layout import TableLayout, find_axes, find_layout, take_sample, unique_headings
from .options import ImportOptions
from .places import PlaceReader
from .rows import RowFilter
from .sheet import RowChunk, Sheet
from .slips import warn_of_markers
from .text_column import TextColumn
from .wide import find_long_form

_PLACES_AT_ONCE = 4096


class FieldTable:
    """A sheet's columns by their headings, and the place of each row.

    `row_numbers` has each row's line in the file, and `unit_texts` the row of units, by heading.
    A column is typed when it is first asked for, and raises or logs its faults then.
    """

    def __init__(
        self,
        sheet: Sheet,
        table: HeadedColumns,
        axes: CoordinateColumns | None,
        options: ImportOptions,
        monitor: Monitor,
    ) -> None:
        self.headings = table.headings
        self.unit_texts = {name: unit for name, unit in zip(table.headings, table.units) if unit}
        self.row_numbers = table.row_numbers
        self._positions = {heading: position for position, heading in enumerate(table.headings)}
        self._table, self._monitor = table, monitor
        self._axis_columns = axes[:2] if axes else ()
        self._typed = TypedTable(table, sheet, self._axis_columns, options, monitor)
        reader = PlaceReader(sheet.name, table, self._typed, options, monitor)
        self._line_places = reader.read(axes) if axes else None

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def emptied_count(self) -> int:
        """The number of cells, such as "dry", that became empty in the columns read so far."""
        return self._typed.emptied_count

    def column(self, heading: str) -> TypedColumn:
        """A column in its own type."""
        return self._typed.column(self._positions[heading])

    def texts(self, heading: str) -> list[str]:
        """A column's cells as they are written."""
        return self._table.columns[self._positions[heading]].texts()

    def check_columns(self) -> None:
        """Type every column, and warn of numbers that look like no-data markers."""
        for position, heading in enumerate(self.headings):
            column = self.column(heading)
            if column.cell_type in (int, float) and position not in self._axis_columns:
                warn_of_markers(column, heading, self._table.name_row, self._monitor)

    @property
    def has_places(self) -> bool:
        return self._line_places is not None

    @functools.cached_property
    def places(self) -> np.ndarray | None:
        """The x and y of each row, with NaN where it lacks one; or None without coordinates."""
        if self._line_places is None:
            return None
        coordinates, row_counts, _ = self._line_places
        return coordinates if row_counts is None else np.repeat(coordinates, row_counts, axis=0)

    @property
    def in_degrees(self) -> bool:
        """Whether the headings or the numbers show that the places are longitude and latitude."""
        return self._line_places is not None and self._line_places.in_degrees

    def each_place(self) -> Iterator[list[float]]:
        """The rows of `places` one by one, without holding them all."""
        if self._line_places is None:
            return
        coordinates, row_counts, _ = self._line_places
        for span in spans(len(coordinates), _PLACES_AT_ONCE):
            places = coordinates[span].tolist()
            if row_counts is None:
                yield from places
            else:
                yield from itertools.chain.from_iterable(
                    map(itertools.repeat, places, row_counts[span])
                )


def read_field_table(sheet: Sheet, options: ImportOptions, monitor: Monitor) -> FieldTable:
    """Find the table on a sheet and read it, in time and memory that are linear in its size."""
    sample, chunks = take_sample(sheet, options.header_row)
    layout = find_layout(sheet, sample, options, monitor)
    data_chunks = RowFilter(sheet, layout, options, monitor).data_chunks(chunks)
    table = _read_columns(layout, data_chunks, options, monitor)
    if not len(table.row_numbers):
        raise InputError(
            f"'{sheet.name}' has no data under row {layout.last_heading_row}, so the table is empty. "
            f"Check the file, and {options.parameter('HEADER_ROW')}."
        )
    axes = None if options.table_only else find_axes(table.headings, options)
    if axes is None and not (options.table_only or options.direct):
        if options.x_heading or not (layout.is_rdb or sheet.from_logger):
            raise InputError(
                f"In '{sheet.name}', the coordinate columns were not found among: "
                f"{listing(table.headings, 20)}. Name them in X_FIELD and Y_FIELD. If it has "
                "none, turn on TABLE_ONLY."
            )
        monitor.note(
            f"'{sheet.name}' has readings but no coordinates, so it becomes a plain table."
        )
    return FieldTable(sheet, table, axes, options, monitor)


def _read_columns(
    layout: TableLayout, chunks: Iterator[RowChunk], options: ImportOptions, monitor: Monitor
) -> HeadedColumns:
    """All rows of data as columns, without those that have neither a heading nor a value."""
    added = layout.places_above.headings if layout.places_above else []
    written, units = layout.headings + added, layout.units + [""] * len(added)
    headings = unique_headings(written, options)
    unheaded = {name for name, text in zip(headings, written) if not text}
    # Repeated dates are not numbered, so that they are noticed.
    wide_headings = [text or name for name, text in zip(headings, written)]
    if long_form := find_long_form(wide_headings, units, options, monitor):
        headings, units = unique_headings(long_form.headings, options), long_form.units
    columns = [TextColumn() for _ in headings]
    row_numbers = array("i")
    for chunk in chunks:
        numbers: Sequence[int] | np.ndarray
        numbers, cells = (
            long_form.rearrange(chunk) if long_form else (chunk.numbers, zip(*chunk.rows))
        )
        row_numbers.frombytes(np.array(numbers, np.intc).tobytes())
        for column, column_cells in zip(columns, cells):
            column.extend(column_cells)
    kept = [n for n, name in enumerate(headings) if not (name in unheaded and columns[n].is_empty)]
    return HeadedColumns(
        [headings[n] for n in kept],
        [units[n] for n in kept],
        [columns[n] for n in kept],
        np.asarray(row_numbers),
    )
