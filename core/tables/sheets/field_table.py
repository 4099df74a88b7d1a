"""A field spreadsheet as typed columns, with its coordinates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, listing
from ...runtime.running import Monitor
from ..cells import is_number
from ..headings import CoordinateColumns, coordinate_columns, names_degrees, names_identifier
from .columns import TypedColumn, TypedTable
from .layout import HeadedRows, find_table, wide_to_long
from .options import ImportOptions
from .sheet import Sheet


class FieldTable:
    """A sheet's columns by their headings, and the place of each row.

    `places` holds x and y, with NaN where a row lacks one, or is None without coordinates.
    `row_numbers` has each row's line in the file, and `unit_texts` the row of units, by heading.
    """

    def __init__(self, table: HeadedRows, typed: TypedTable) -> None:
        self.headings = table.headings
        self.unit_texts = table.unit_texts
        self.row_numbers = np.array([row.row for row in table.rows])
        self.places: np.ndarray | None = None
        self.in_degrees = False
        self._typed = typed

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def emptied_count(self) -> int:
        """The number of cells, such as "dry", that became empty in the columns read so far."""
        return self._typed.emptied_count

    def column(self, heading: str) -> TypedColumn:
        """A column in its own type. Its faults are raised or logged when it is first asked for."""
        return self._typed.column(self.headings.index(heading))

    def texts(self, heading: str) -> list[str]:
        """A column's cells as they are written."""
        return self._typed.texts(self.headings.index(heading))


def read_field_table(sheet: Sheet, options: ImportOptions, monitor: Monitor) -> FieldTable:
    """Find the table on a sheet, give each column its type, and check the coordinates."""
    table = find_table(sheet, options.header_row, lambda words: _is_header(words, options), monitor)
    if options.fill_down:
        _fill_down(table, _find_axes(table.headings, options))
    if not options.keep_wide:
        table = wide_to_long(table, options, monitor)
    axes = None if options.table_only else _find_axes(table.headings, options)
    if axes is None and not (options.table_only or options.direct):
        raise InputError(
            f"In '{sheet.name}', the coordinate columns were not found among: "
            f"{listing(table.headings, 20)}. Name them in X_FIELD and Y_FIELD. If it has "
            "none, turn on TABLE_ONLY."
        )
    typed = TypedTable(
        table,
        coordinate_columns=(axes.x, axes.y) if axes else (),
        options=options,
        from_workbook=not sheet.separator,
        monitor=monitor,
    )
    field_table = FieldTable(table, typed)
    if axes is None:
        return field_table
    monitor.note(f"The coordinates are '{table.headings[axes.x]}' and '{table.headings[axes.y]}'.")
    places = [
        None if None in place else place
        for place in zip(typed.column(axes.x).cells, typed.column(axes.y).cells)
    ]
    if not options.direct:
        _check_places(table, places, axes.degrees, options.crs_in_degrees, monitor)
    field_table.places = np.array([place or (np.nan, np.nan) for place in places])
    field_table.in_degrees = axes.degrees
    return field_table


def _find_axes(headings: Sequence[str], options: ImportOptions) -> CoordinateColumns | None:
    """The coordinate columns that the user has named, or else those that the headings show."""
    if options.x_heading:
        names = [_comparable(heading) for heading in headings]
        x_name, y_name = _comparable(options.x_heading), _comparable(options.y_heading)
        if x_name == y_name or x_name not in names or y_name not in names:
            return None
        in_degrees = names_degrees(options.x_heading)
        return CoordinateColumns(names.index(x_name), names.index(y_name), in_degrees)
    # A sheet may give each place twice, in degrees and projected. The CRS says which pair is meant.
    fitting_crs = [
        heading if names_degrees(heading) == options.crs_in_degrees else "" for heading in headings
    ]
    return coordinate_columns(fitting_crs) or coordinate_columns(headings)


def _comparable(heading: str) -> str:
    return " ".join(heading.lower().split())


def _is_header(words: Sequence[str], options: ImportOptions) -> bool:
    """Whether a row names the coordinates, and is no title like "Easting, 412300, Northing, …"."""
    axes = _find_axes(words, options)
    return axes is not None and not is_number(words[min(axes.x, axes.y) + 1])


def _fill_down(table: HeadedRows, axes: CoordinateColumns | None) -> None:
    """Give each row that has no name and no place those of the row above it."""
    well_columns = [
        column
        for column, heading in enumerate(table.headings)
        if names_identifier(heading) or column == 0
    ]
    if axes:
        well_columns += [axes.x, axes.y]
    for above, row in zip(table.rows, table.rows[1:]):
        if not any(row.words[column] for column in well_columns):
            for column in well_columns:
                row.words[column] = above.words[column]


def _check_places(
    table: HeadedRows,
    places: list[tuple[float, float] | None],
    headings_in_degrees: bool,
    crs_in_degrees: bool | None,
    monitor: Monitor,
) -> None:
    if not any(places):
        raise InputError("No row has both coordinates. Check X_FIELD and Y_FIELD.")
    unplaced = dict.fromkeys(row.row for row, place in zip(table.rows, places) if place is None)
    if unplaced:
        monitor.warn(
            f"These rows have no coordinates, and are kept without a point: {listing(unplaced)}. "
            "If they belong to the well above them, as under merged cells, turn on FILL_DOWN."
        )
    if headings_in_degrees and crs_in_degrees is False:
        raise InputError(
            "The coordinates are longitude and latitude, but the CRS is not in degrees. Correct CRS."
        )
    if not (headings_in_degrees or crs_in_degrees):
        return
    for row, place in zip(table.rows, places):
        if place is None:
            continue
        longitude, latitude = place
        if abs(longitude) > 360 or abs(latitude) > 90:
            raise row.error(
                f"({longitude:.10g}, {latitude:.10g}) is no longitude and latitude. Correct it, "
                "or check CRS, X_FIELD and Y_FIELD."
            )
