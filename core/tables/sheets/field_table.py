"""A field spreadsheet as typed columns, with its coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError, listing
from ...runtime.running import Monitor
from ..cells import is_number
from ..headings import CoordinateColumns, coordinate_columns, names_degrees, names_identifier
from .columns import CellConventions, TypedColumn, TypedTable
from .layout import HeadedRows, find_table, wide_to_long
from .sheet import Sheet


class ImportOptions(NamedTuple):
    """What the user says about a sheet."""

    header_row: int  # from 1, or 0 to have it found
    x_heading: str  # empty to have the coordinates found
    y_heading: str
    crs_in_degrees: bool | None  # None if no CRS is given
    table_only: bool  # Look for no coordinates.
    keep_wide: bool  # Do not turn a column for each date into rows.
    fill_down: bool  # Copy names and places into the rows below merged cells.
    conventions: CellConventions


class FieldTable(NamedTuple):
    """A sheet's columns by their headings, and the x and y of each row that has both."""

    columns: dict[str, TypedColumn]
    places: list[tuple[float, float] | None] | None  # None for a table without coordinates
    in_degrees: bool  # whether the headings say that the places are longitude and latitude
    emptied_count: int  # of cells such as "dry"


def read_field_table(sheet: Sheet, options: ImportOptions, monitor: Monitor) -> FieldTable:
    """Find the table on a sheet, give each column its type, and check the coordinates."""
    table = find_table(sheet, options.header_row, lambda words: _is_header(words, options), monitor)
    if options.fill_down:
        _fill_down(table, _find_axes(table.headings, options))
    if not options.keep_wide:
        table = wide_to_long(table, options.conventions.date_order, monitor)
    axes = None if options.table_only else _find_axes(table.headings, options)
    if axes is None and not options.table_only:
        raise InputError(
            f"In '{sheet.name}', the coordinate columns were not found among: "
            f"{listing(table.headings, 20)}. Name them in X_FIELD and Y_FIELD. If it has "
            "none, turn on TABLE_ONLY."
        )
    typed = TypedTable(
        table,
        coordinate_columns=(axes.x, axes.y) if axes else (),
        conventions=options.conventions,
        from_workbook=not sheet.separator,
        monitor=monitor,
    )
    if axes is None:
        return FieldTable(typed.columns, None, in_degrees=False, emptied_count=typed.emptied_count)
    x_heading, y_heading = table.headings[axes.x], table.headings[axes.y]
    monitor.note(f"The coordinates are '{x_heading}' and '{y_heading}'.")
    places = [
        None if None in place else place
        for place in zip(typed.columns[x_heading].cells, typed.columns[y_heading].cells)
    ]
    _check_places(table, places, axes.degrees, options.crs_in_degrees, monitor)
    return FieldTable(typed.columns, places, axes.degrees, typed.emptied_count)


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
