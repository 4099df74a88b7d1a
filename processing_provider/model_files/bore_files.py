"""Import and export of PEST's bore and pilot-point files. `core.bores.bore_files` has their layouts."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.bores import bore_files
from ...core.errors import InputError, counted, listing
from ...core.formats.file_types import FileType
from ...core.pest.names import numbered_names
from ...core.pest.settings_file import FigSettings, settings_beside
from ...core.tables.events import DateOrder
from ..adapters.projection import Crs
from ..adapters.reading.tables import Table
from ..adapters.writing.feature_output import FeatureRow, point
from ..job import Job
from .columns import (
    field_index,
    file_projection,
    read_data_fields,
    read_text_table,
    whole_numbers,
    write_imported_layer,
)

_UNDATED_READERS = {
    FileType.BORE_COORDINATES: bore_files.read_bore_coordinates,
    FileType.BORE_INFORMATION: bore_files.read_bore_information,
    FileType.BORE_LISTING: bore_files.read_bore_listing,
    FileType.PILOT_POINTS: bore_files.read_pilot_points,
}
_DATED_READERS = {
    FileType.BORE_SAMPLES: bore_files.read_bore_samples,
    FileType.BORE_PUMPING: bore_files.read_bore_pumping,
}
_DATED_WRITERS: dict[FileType, Callable[[Path, list[Any], bool], None]] = {
    FileType.BORE_SAMPLES: bore_files.write_bore_samples,
    FileType.BORE_PUMPING: bore_files.write_bore_pumping,
}
_TYPES_WITH_COORDINATES = (FileType.BORE_COORDINATES, FileType.PILOT_POINTS)


def import_bores(job: Job, file_type: FileType, crs: Crs) -> None:
    """Make a point layer of the file, or a plain table if neither it nor COORDINATES_FILE has places."""
    if file_type in _DATED_READERS:
        date_order = settings_beside(job.path("INPUT"), job.integer("DATE_ORDER")).date_order
        columns = _DATED_READERS[file_type](read_text_table(job), job.monitor, date_order)
    else:
        columns = _UNDATED_READERS[file_type](read_text_table(job), job.monitor)
    if job.given("COORDINATES_FILE") and file_type not in _TYPES_WITH_COORDINATES:
        coordinates_table = read_text_table(job, "COORDINATES_FILE")
        coordinates = bore_files.read_bore_coordinates(coordinates_table, job.monitor)
        columns = bore_files.join_coordinates(columns, coordinates, job.monitor)
    shapes: list[FeatureRow] | None = None
    if "x" in columns and "y" in columns:
        shapes = [(point(place), []) for place in zip(columns["x"].tolist(), columns["y"].tolist())]
    # The user names the columns of an information file, so their names say nothing of their type.
    integer_columns = () if file_type == FileType.BORE_INFORMATION else bore_files.INTEGER_COLUMNS
    write_imported_layer(job, columns, integer_columns, shapes, QgsWkbTypes.Type.Point, crs)


def export_bores(
    job: Job, file_type: FileType, table: Table, path: Path, settings: FigSettings
) -> None:
    """Write a layer as a bore or pilot-point file. Pilot points that have no names are numbered."""
    name_index = field_index(job, table, "NAME_FIELD", required=file_type != FileType.PILOT_POINTS)
    if name_index >= 0:
        table.names = table.texts_at(name_index)
    else:
        table.names = numbered_names("pp", len(table), [])
    columns = _columns_after_name(job, file_type, table)
    rows = _complete_rows(job, list(zip(table.names, *(column.tolist() for column in columns))))
    if file_type in _DATED_WRITERS:
        month_first = settings.date_order == DateOrder.MONTH_FIRST
        job.monitor.note(f"Dates are written with the {'month' if month_first else 'day'} first.")
        _DATED_WRITERS[file_type](path, rows, month_first)
        return
    rows = list(dict.fromkeys(rows))  # A layer may list a bore again for each date.
    names = [name for name, *_ in rows]
    bore_files.check_names(names, pilot_points=file_type == FileType.PILOT_POINTS)
    bore_files.write_rows(path, rows)


def _columns_after_name(job: Job, file_type: FileType, table: Table) -> list[np.ndarray]:
    """The file's columns after the first, with NaN where a cell is empty."""

    def dates(parameter: str) -> np.ndarray:
        cells = table.dates_at(field_index(job, table, parameter))
        return np.array([np.nan if date is None else date for date in cells], object)

    def values() -> np.ndarray:
        return table.numbers_at(field_index(job, table, "VALUE_FIELD"))

    if file_type == FileType.BORE_COORDINATES:
        x, y = _read_places(job, table).T
        layers = _read_layers_or_zones(job, table, "LAYER_FIELD", unplaced=np.isnan(x))
        return [x, y] if layers is None else [x, y, layers]
    if file_type == FileType.PILOT_POINTS:
        x, y = _read_places(job, table).T
        zones = _read_layers_or_zones(job, table, "ZONE_FIELD", unplaced=np.isnan(x))
        return [x, y, np.ones(len(table), int) if zones is None else zones, values()]
    if file_type == FileType.BORE_INFORMATION:
        return list(read_data_fields(job, table).values())
    if file_type == FileType.BORE_SAMPLES:
        return [dates("DATE_FIELD"), values(), table.suspect_rows()]
    if file_type == FileType.BORE_PUMPING:
        return [dates("DATE_FIELD"), dates("END_DATE_FIELD"), values()]
    return []  # A listing has only the names.


def _read_places(job: Job, table: Table) -> np.ndarray:
    places, rows = table.working_places(file_projection(job, table))
    if len(rows) > len(table):
        raise InputError(
            f"The {table.name} has multi-points. Use 'Multipart to singleparts', and name each."
        )
    return places


def _read_layers_or_zones(
    job: Job, table: Table, parameter: str, unplaced: np.ndarray
) -> np.ndarray | None:
    """The field's whole numbers, or None if there is no such field.

    The `unplaced` rows will be skipped, so theirs are not checked.
    """
    index = field_index(job, table, parameter, required=False)
    if index < 0:
        return None
    return whole_numbers(np.where(unplaced, 1, table.numbers_at(index)), job.label(parameter))


def _complete_rows(job: Job, rows: list[Any]) -> list[Any]:
    """The rows that have no empty cell. A warning names the others."""
    complete_rows, skipped_names = [], []
    for row in rows:
        if any(cell != cell for cell in row):  # Only NaN differs from itself.
            skipped_names.append(row[0])
        else:
            complete_rows.append(row)
    if skipped_names:
        job.monitor.warn(
            f"Skipped {counted(len(skipped_names), 'row')} with no value, place or date: "
            f"{listing(dict.fromkeys(skipped_names))}."
        )
    if not complete_rows:
        raise InputError("No row has all that this type of file needs. Check the fields.")
    return complete_rows
