"""A field spreadsheet as typed columns, with its coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError, listing
from ...runtime.running import Monitor
from ..cells import is_number
from ..headings import Axes, coordinate_columns, names_degrees, names_identifier
from .columns import Column, Spelling, TypedTable
from .layout import Layout, find_table, lengthened
from .sheet import Sheet


class Hints(NamedTuple):
    """What the user says of a sheet. `degrees` is None while its CRS is not known."""

    header_row: int
    x: str
    y: str
    degrees: bool | None
    table_only: bool
    keep_wide: bool
    fill_down: bool
    spelling: Spelling


class FieldTable(NamedTuple):
    """`places` has x and y for each row, or is None. `emptied` counts cells such as "dry"."""

    columns: dict[str, Column]
    places: list[tuple[float, float] | None] | None
    degrees: bool
    emptied: int


def field_table(sheet: Sheet, hints: Hints, monitor: Monitor) -> FieldTable:
    layout = find_table(sheet, hints.header_row, lambda words: _is_header(words, hints), monitor)
    if hints.fill_down:
        _fill_down(layout, _axes(layout.headings, hints))
    if not hints.keep_wide:
        layout = lengthened(layout, hints.spelling.date_order, monitor)
    axes = None if hints.table_only else _axes(layout.headings, hints)
    if axes is None and not hints.table_only:
        raise InputError(
            f"In '{sheet.name}', the coordinate columns were not found among: "
            f"{listing(layout.headings, 20)}. Name them in X_FIELD and Y_FIELD. If it has "
            "none, turn on TABLE_ONLY."
        )
    table = TypedTable(
        layout, axes[:2] if axes else (), hints.spelling, not sheet.separator, monitor
    )
    if axes is None:
        return FieldTable(table.columns, None, False, table.emptied)
    x, y = (layout.headings[n] for n in axes[:2])
    monitor.note(f"The coordinates are '{x}' and '{y}'.")
    places = [
        None if None in place else place
        for place in zip(table.columns[x].cells, table.columns[y].cells)
    ]
    _check_places(layout, places, axes.degrees, hints, monitor)
    return FieldTable(table.columns, places, axes.degrees, table.emptied)


def _axes(headings: Sequence[str], hints: Hints) -> Axes | None:
    if hints.x:
        plain = [" ".join(name.lower().split()) for name in (*headings, hints.x, hints.y)]
        x, y = map(plain.index, plain[-2:])
        return Axes(x, y, names_degrees(hints.x)) if max(x, y) < len(headings) and x != y else None
    # A sheet may give each place twice. The CRS then says which pair is meant.
    fitting = [name if names_degrees(name) == hints.degrees else "" for name in headings]
    return coordinate_columns(fitting) or coordinate_columns(headings)


def _is_header(words: Sequence[str], hints: Hints) -> bool:
    """Not a title such as "Easting, 412300, Northing, 4478600"."""
    axes = _axes(words, hints)
    return axes is not None and not is_number(words[min(axes.x, axes.y) + 1])


def _fill_down(layout: Layout, axes: Axes | None) -> None:
    """A row with no name and no place belongs to the well above it."""
    keys = [n for n, heading in enumerate(layout.headings) if names_identifier(heading) or n == 0]
    keys += axes[:2] if axes else ()
    for above, row in zip(layout.rows, layout.rows[1:]):
        if not any(row.words[n] for n in keys):
            for n in keys:
                row.words[n] = above.words[n]


def _check_places(
    layout: Layout,
    places: list[tuple[float, float] | None],
    degrees: bool,
    hints: Hints,
    monitor: Monitor,
) -> None:
    if not any(places):
        raise InputError("No row has both coordinates. Check X_FIELD and Y_FIELD.")
    if lost := dict.fromkeys(row.row for row, place in zip(layout.rows, places) if place is None):
        monitor.warn(
            f"These rows have no coordinates, and are kept without a point: {listing(lost)}. If they belong "
            "to the well above them, as under merged cells, turn on FILL_DOWN."
        )
    if degrees and hints.degrees is False:
        raise InputError(
            "The coordinates are longitude and latitude, but the CRS is not in degrees. Correct CRS."
        )
    for row, place in zip(layout.rows, places) if degrees or hints.degrees else ():
        if place is not None and (abs(place[0]) > 360 or abs(place[1]) > 90):
            raise row.error(
                f"({place[0]:.10g}, {place[1]:.10g}) is no longitude and latitude. Correct it, or check CRS, "
                "X_FIELD and Y_FIELD."
            )
