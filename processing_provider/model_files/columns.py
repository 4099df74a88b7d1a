"""The columns of a model file: found among a layer's fields, or written as a layer."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.bores.bore_files import NamedColumns
from ...core.errors import InputError, counted, listing
from ...core.tables.text_table import TextTable
from .. import styles
from ..adapters.projection import Crs, Projection, read_crs_parameter
from ..adapters.reading.tables import Table
from ..adapters.staging.destinations import name_and_style
from ..adapters.writing.feature_output import FeatureRow, field, write_features
from ..job import Job


class FieldParameter(NamedTuple):
    """A parameter that chooses a field. If it is empty, the first of `default_names` that exists is used."""

    label: str
    default_names: tuple[str, ...]


FIELD_PARAMETERS = {
    "NAME_FIELD": FieldParameter("Name field", ("name",)),
    "VALUE_FIELD": FieldParameter("Value field", ("value", "volume")),
    "DATE_FIELD": FieldParameter("Date field", ("date", "start")),
    "END_DATE_FIELD": FieldParameter("End date field", ("end",)),
    "LAYER_FIELD": FieldParameter("Layer field", ("layer",)),
    "ZONE_FIELD": FieldParameter("Zone field", ("zone",)),
}
# Fields that say which or where a feature is, and so hold no data about it.
_IDENTIFYING_FIELDS = ("fid", "name", "x", "y", "node", "row", "column", "layer")


def field_index(job: Job, table: Table, parameter: str, required: bool = True) -> int:
    """The index of the field for one of `FIELD_PARAMETERS`, or -1 if an optional one has none."""
    if job.given(parameter):
        return table.index(parameter)
    for name in FIELD_PARAMETERS[parameter].default_names:
        if (index := table.fields.lookupField(name)) >= 0:
            return index
    if required:
        raise InputError(
            f"This type of file needs {job.label(parameter)}. Choose from: "
            f"{listing(table.fields.names(), 20)}."
        )
    return -1


def read_data_fields(job: Job, table: Table) -> dict[str, np.ndarray]:
    """The numbers in FIELDS, or else in VALUE_FIELD, or else in every numeric field that holds data."""
    names = []
    if job.given("FIELDS"):
        names = job.value("Fields", "FIELDS")
    elif job.given("VALUE_FIELD"):
        names = [job.text("VALUE_FIELD")]
    if not names:
        names = [
            candidate.name()
            for candidate in table.fields
            if candidate.isNumeric() and candidate.name().lower() not in _IDENTIFYING_FIELDS
        ]
    if not names or min(map(table.fields.lookupField, names)) < 0:
        raise InputError(
            f"For {job.label('FIELDS')}, choose from: {listing(table.fields.names(), 20)}."
        )
    return {name: table.numbers_at(table.fields.lookupField(name)) for name in names}


def file_projection(job: Job, table: Table) -> Projection:
    """The projection into the CRS of an exported file: the parameter CRS, or else the layer's."""
    coordinates, _, crs = table.centres()
    return Projection(job, read_crs_parameter(job) or crs, coordinates, table.name)


def whole_numbers(numbers: np.ndarray, what: str) -> np.ndarray:
    """The numbers as integers. Each must be whole, and fit in the 32 bits that Fortran reads."""
    if (bad := (numbers != np.round(numbers)) | (np.abs(numbers) >= 2**31)).any():
        raise InputError(
            f"{what} holds {numbers[bad][0]:g}, but this file needs whole numbers. Round or fill it."
        )
    return numbers.astype(int)


def read_text_table(job: Job, parameter: str = "INPUT") -> TextTable:
    """Read a parameter's file, and note in the log which lines are taken for headings."""
    table = TextTable(job.path(parameter))
    if table.title_lines:
        lines = listing(line.row for line in table.title_lines)
        job.monitor.note(
            f"In '{table.name}', {counted(len(table.title_lines), 'line')} of headings hold no data: {lines}."
        )
    return table


def write_imported_layer(
    job: Job,
    columns: NamedColumns,
    integer_columns: Sequence[str],
    shapes: Iterable[FeatureRow] | None,
    wkb_type: Any,
    crs: Crs,
    leading_fields: Sequence[Any] = (),
) -> None:
    """Write a file's columns to OUTPUT, if that is asked for, and style the layer.

    `shapes` has each row's geometry with its values of the `leading_fields`, which come before the
    columns. If it is None, the layer is a table without geometry.
    """
    if not job.given("OUTPUT"):
        return
    fields = list(leading_fields)
    leading_names = [leading_field.name() for leading_field in leading_fields]
    cells_by_column = []
    for name, column in columns.items():
        field_type, cells = _type_and_cells(column, name in integer_columns)
        fields.append(field(f"{name}_1" if name.lower() in leading_names else name, field_type))
        cells_by_column.append(cells)
    if shapes is None:
        shapes = itertools.repeat((QgsGeometry(), []))
        wkb_type = QgsWkbTypes.Type.NoGeometry
    rows = (
        (geometry, [*leading_cells, *row_cells])
        for (geometry, leading_cells), *row_cells in zip(shapes, *cells_by_column)
    )
    write_features(job, "OUTPUT", fields, wkb_type, crs, rows)
    if "value" in columns:
        style = styles.graduated("value", columns["value"])
    elif wkb_type == QgsWkbTypes.Type.Polygon:
        style = styles.outlines
    else:
        style = styles.unchanged
    name_and_style(job, "OUTPUT", Path(job.path("INPUT")).name, style)


def _type_and_cells(column: Any, holds_integers: bool) -> tuple[type, list[Any]]:
    """The type of field that a column needs, and its cells, with None for NaN."""
    if not isinstance(column, np.ndarray):
        return (datetime if isinstance(column[0], datetime) else str), column
    number_type = int if holds_integers else float
    cells = [None if math.isnan(number) else number_type(number) for number in column.tolist()]
    return number_type, cells
