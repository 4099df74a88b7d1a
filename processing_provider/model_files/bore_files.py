"""Bore and pilot-point files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.bores import bore_files as bores
from ...core.errors import InputError, counted, listing
from ...core.formats.file_types import FileType
from ...core.pest.names import numbered_names
from ...core.pest.settings_file import Settings, settings_beside
from ...core.tables.events import DateOrder
from ..adapters.projection import Crs
from ..adapters.reading.tables import Table
from ..adapters.writing.feature_output import Row, point
from ..job import Job
from ..parameters.bores.records import suspect_rows
from .columns import (
    data_fields,
    field_index,
    file_projection,
    read_table,
    whole_numbers,
    write_columns,
)

_Type = QgsWkbTypes.Type
_UNDATED = {
    FileType.BORE_COORDINATES: bores.read_bore_coordinates,
    FileType.BORE_INFORMATION: bores.read_bore_information,
    FileType.BORE_LISTING: bores.read_bore_listing,
    FileType.PILOT_POINTS: bores.read_pilot_points,
}
_DATED = {
    FileType.BORE_SAMPLES: bores.read_bore_samples,
    FileType.BORE_PUMPING: bores.read_bore_pumping,
}


def import_bores(job: Job, kind: FileType, crs: Crs) -> None:
    if kind in _DATED:
        order = settings_beside(job.path("INPUT"), job.integer("DATE_ORDER")).date_order
        columns = _DATED[kind](read_table(job), job.monitor, order)
    else:
        columns = _UNDATED[kind](read_table(job), job.monitor)
    if job.given("COORDINATES_FILE") and kind not in (
        FileType.BORE_COORDINATES,
        FileType.PILOT_POINTS,
    ):
        known = bores.read_bore_coordinates(read_table(job, "COORDINATES_FILE"), job.monitor)
        columns = bores.with_coordinates(columns, known, job.monitor)
    shapes: list[Row] | None = None
    if "x" in columns and "y" in columns:
        shapes = [(point(place), []) for place in zip(columns["x"].tolist(), columns["y"].tolist())]
    write_columns(
        job,
        columns,
        bores.WHOLE_NUMBERS if kind != FileType.BORE_INFORMATION else (),
        shapes,
        _Type.Point,
        crs,
    )


def export_bores(job: Job, kind: FileType, table: Table, path: Path, settings: Settings) -> None:
    index = field_index(job, table, "NAME_FIELD", kind != FileType.PILOT_POINTS)
    table.names = table.texts_at(index) if index >= 0 else numbered_names("pp", len(table), [])
    columns: list[Any] = []
    if kind in (FileType.BORE_COORDINATES, FileType.PILOT_POINTS):
        places, rows = table.plan(file_projection(job, table))
        if len(rows) > len(table):
            raise InputError(
                f"The {table.name} has multi-points. Use 'Multipart to singleparts', and name each."
            )
        columns += list(places.T)
        parameter = "ZONE_FIELD" if kind == FileType.PILOT_POINTS else "LAYER_FIELD"
        if (index := field_index(job, table, parameter, False)) >= 0:
            numbers = np.where(np.isnan(places[:, 0]), 1, table.numbers_at(index))
            columns.append(whole_numbers(numbers, job.label(parameter)))
        elif kind == FileType.PILOT_POINTS:
            columns.append(np.ones(len(table), int))
    elif kind == FileType.BORE_INFORMATION:
        columns += data_fields(job, table).values()
    dates = {
        FileType.BORE_SAMPLES: ["DATE_FIELD"],
        FileType.BORE_PUMPING: ["DATE_FIELD", "END_DATE_FIELD"],
    }
    for parameter in dates.get(kind, ()):
        found = table.dates_at(field_index(job, table, parameter))
        columns.append(np.array([np.nan if date is None else date for date in found], object))
    if kind == FileType.PILOT_POINTS or kind in dates:
        columns.append(table.numbers_at(field_index(job, table, "VALUE_FIELD")))
    if kind == FileType.BORE_SAMPLES:
        columns.append(suspect_rows(job, table))
    _write_bores(
        job, kind, list(zip(table.names, *(each.tolist() for each in columns))), path, settings
    )


def _write_bores(job: Job, kind: FileType, rows: list[Any], path: Path, settings: Settings) -> None:
    if skipped := [row[0] for row in rows if any(cell != cell for cell in row)]:
        rows = [row for row in rows if all(cell == cell for cell in row)]
        job.monitor.warn(
            f"Skipped {counted(len(skipped), 'row')} with no value, place or date: "
            f"{listing(dict.fromkeys(skipped))}."
        )
    if not rows:
        raise InputError("No row has all that this type of file needs. Check the fields.")
    month_first = settings.date_order == DateOrder.MONTH_FIRST
    if kind in (FileType.BORE_SAMPLES, FileType.BORE_PUMPING):
        job.monitor.note(f"Dates are written with the {'month' if month_first else 'day'} first.")
        (bores.write_bore_samples if kind == FileType.BORE_SAMPLES else bores.write_bore_pumping)(
            path, rows, month_first
        )
        return
    rows = list(dict.fromkeys(rows))  # A bore may be listed again for each date.
    bores.check_names([row[0] for row in rows], pilot_points=kind == FileType.PILOT_POINTS)
    bores.write_rows(path, rows)
