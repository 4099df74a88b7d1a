"""The columns of a model file: found among a layer's fields, or written as a layer."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.bores import bore_files as bores
from ...core.errors import InputError, counted, listing
from ...core.tables.text_table import TextTable
from .. import styles
from ..adapters.projection import Crs, Projection, given_crs
from ..adapters.reading.tables import Table
from ..adapters.staging.destinations import present
from ..adapters.writing.feature_output import Row, field, write_features
from ..job import Job

_Type = QgsWkbTypes.Type
# Each field parameter, with its label and the names that stand in when it is empty.
FIELDS = {
    "NAME_FIELD": ("Name field", ("name",)),
    "VALUE_FIELD": ("Value field", ("value", "volume")),
    "DATE_FIELD": ("Date field", ("date", "start")),
    "END_DATE_FIELD": ("End date field", ("end",)),
    "LAYER_FIELD": ("Layer field", ("layer",)),
    "ZONE_FIELD": ("Zone field", ("zone",)),
}
_NOT_DATA = ("fid", "name", "x", "y", "node", "row", "column", "layer")


def field_index(job: Job, table: Table, parameter: str, needed: bool = True) -> int:
    if job.given(parameter):
        return table.index(parameter)
    found = [index for index in map(table.fields.lookupField, FIELDS[parameter][1]) if index >= 0]
    if needed and not found:
        raise InputError(
            f"This type of file needs {job.label(parameter)}. Choose from: "
            f"{listing(table.fields.names(), 20)}."
        )
    return found[0] if found else -1


def data_fields(job: Job, table: Table) -> dict[str, np.ndarray]:
    names = (
        job.value("Fields", "FIELDS")
        if job.given("FIELDS")
        else [job.text("VALUE_FIELD")] * job.given("VALUE_FIELD")
    )
    names = names or [
        f.name() for f in table.fields if f.isNumeric() and f.name().lower() not in _NOT_DATA
    ]
    if not names or min(map(table.fields.lookupField, names)) < 0:
        raise InputError(
            f"For {job.label('FIELDS')}, choose from: {listing(table.fields.names(), 20)}."
        )
    return {name: table.numbers_at(table.fields.lookupField(name)) for name in names}


def file_projection(job: Job, table: Table) -> Projection:
    coordinates, _, crs = table.centres()
    return Projection(job, given_crs(job) or crs, coordinates, table.name)


def whole_numbers(numbers: np.ndarray, what: str) -> np.ndarray:
    if (bad := (numbers != np.round(numbers)) | (np.abs(numbers) >= 2**31)).any():
        raise InputError(
            f"{what} holds {numbers[bad][0]:g}, but this file needs whole numbers. Round or fill it."
        )
    return numbers.astype(int)


def read_table(job: Job, parameter: str = "INPUT") -> TextTable:
    table = TextTable(job.path(parameter))
    if table.skipped:
        lines = listing(line.row for line in table.skipped)
        job.monitor.note(
            f"In '{table.name}', {counted(len(table.skipped), 'line')} of headings hold no data: {lines}."
        )
    return table


def write_columns(
    job: Job,
    columns: bores.Columns,
    whole: Sequence[str],
    shapes: Iterable[Row] | None,
    wkb_type: Any,
    crs: Crs,
    leading: Sequence[Any] = (),
) -> None:
    """Each of `shapes` brings the cells of the `leading` fields."""
    if not job.given("OUTPUT"):
        return
    fields, lists = list(leading), []
    for name, column in columns.items():
        kind: type = datetime if isinstance(column[0], datetime) else str
        if isinstance(column, np.ndarray):
            kind = int if name in whole else float
            column = [kind(number) if number == number else None for number in column.tolist()]
        taken = name.lower() in (each.name() for each in leading)
        fields.append(field(f"{name}_1" if taken else name, kind))
        lists.append(column)
    bare: Iterable[Row] = itertools.repeat((QgsGeometry(), []))
    rows = (
        (shape, [*first, *cells])
        for (shape, first), *cells in zip(bare if shapes is None else shapes, *lists)
    )
    write_features(
        job, "OUTPUT", fields, _Type.NoGeometry if shapes is None else wkb_type, crs, rows
    )
    plain = (
        styles.outlines if wkb_type == _Type.Polygon and shapes is not None else styles.unchanged
    )
    style = styles.graduated("value", columns["value"]) if "value" in columns else plain
    present(job, "OUTPUT", Path(job.path("INPUT")).name, style)
