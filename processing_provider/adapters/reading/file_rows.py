"""The rows of a text table or a sheet, read from its file as 'Import table' reads them."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs, QgsFeature, QgsFields, QgsWkbTypes

from ....core.errors import InputError
from ....core.runtime.running import checkpoint
from ....core.tables.cells import as_numbers
from ....core.tables.sheets.columns import TypedColumn
from ....core.tables.text import open_text
from ...job import HeldMessage, Job
from ..projection import known_crs
from ..writing.feature_output import field
from .file_readings import TableRequest
from .rows import ColumnPlaces, Rows, expects_degrees
from .table_sources import TableFile


class FileRows(Rows):
    """The table in the file of a layer parameter.

    A column gets its type when it is first read, and its faults are logged only if it is used.
    """

    wkb_type = QgsWkbTypes.Type.NoGeometry

    def __init__(self, job: Job, parameter: str) -> None:
        request = TableRequest(job, parameter)
        self._monitor = job.monitor
        self._file = request.file
        self.crs = known_crs(self._file.crs)
        if not self.crs.isValid():
            self.crs = _crs_beside(job, self._file)
        self._reading = request.read(expects_degrees(job, self.crs))
        self._table = self._reading.table
        self._log(self._reading.monitor.take())
        self._column_messages: dict[int, list[HeldMessage]] = {}
        # The name of the sheet, if it is one of several that the parameter could mean.
        self.chosen_sheet = self._reading.sheet if len(request.sheets) > 1 else ""
        self.row_numbers = self._table.row_numbers
        self.fields = QgsFields()
        for index, name in enumerate(self._reading.names):
            column = field(name, self._stored_type(index))
            if (shown := self._file.qgis_fields.indexOf(name)) >= 0:
                column.setAlias(self._file.qgis_fields.at(shown).alias())
            self.fields.append(column)

    def features(self) -> list[QgsFeature]:
        columns = [
            self._texts_or_none(index) if self._stored_type(index) is str else self.cells(index)
            for index in range(len(self.fields))
        ]
        features = []
        for row, attributes in enumerate(zip(*columns)):
            if row % 10_000 == 0:
                checkpoint(self._monitor)
            features.append(QgsFeature(self.fields, row))
            features[-1].setAttributes(list(attributes))
        return features

    def has_geometry(self) -> bool:
        return False

    def position(self, name: str) -> int | None:
        return self._reading.position(name)

    def cells(self, index: int) -> list[Any]:
        """A column's typed values, or its texts if it has no one type."""
        column = self._column_or_none(index)
        if column is None:
            return self._texts_or_none(index)
        if column.cell_type in (date, datetime):
            self._log(self._column_messages[index])
        return list(column.cells)

    def written_cells(self, index: int) -> Sequence[Any]:
        return self._table.texts(self._table.headings[index])

    def numbers(self, index: int, name_cell: Callable[[int], str]) -> np.ndarray:
        column = self._column(index)
        if column.numbers is None:
            return as_numbers(self.written_cells(index), name_cell)
        self._log(self._column_messages[index])
        return column.numbers.copy()

    def unit_text(self, index: int) -> str:
        return self._table.unit_texts.get(self._table.headings[index], "")

    def has_coordinate_columns(self) -> bool:
        return self._table.has_places or bool(self._reading.place_error)

    def column_places(self) -> ColumnPlaces | None:
        if self._reading.place_error:
            raise InputError(self._reading.place_error)
        if self._table.places is None:
            return None
        return ColumnPlaces(self._table.places, self._table.in_degrees)

    def _column(self, index: int) -> TypedColumn:
        try:
            return self._table.column(self._table.headings[index])
        finally:
            self._column_messages.setdefault(index, []).extend(self._reading.monitor.take())

    def _column_or_none(self, index: int) -> TypedColumn | None:
        try:
            return self._column(index)
        except InputError:  # It is raised again if the column is read as numbers or dates.
            return None

    def _texts_or_none(self, index: int) -> list[str | None]:
        return [text or None for text in self.written_cells(index)]

    def _stored_type(self, index: int) -> type:
        """The type in which a column passes to outputs with nothing lost, not even "dry" or "007".

        A text file stores only text, and a workbook has numbers and dates as well.
        """
        column = self._column_or_none(index) if self._file.has_sheets else None
        if column is None:
            return str
        pairs = zip(self.written_cells(index), column.cells)
        return str if any(text and cell is None for text, cell in pairs) else column.cell_type

    def _log(self, messages: list[HeldMessage]) -> None:
        """Pass on the reader's messages, with the name of the file, since a job may read several."""
        name = self._file.path.name
        for text, is_warning in messages:
            push = self._monitor.warn if is_warning else self._monitor.note
            push(text if name in text else f"{name}: {text}")


def _crs_beside(job: Job, file: TableFile) -> Crs:
    """The CRS in the .prj file of a text table, or an invalid one. A shapefile's does not count."""
    path = file.path.with_suffix(".prj")
    if file.has_sheets or not os.path.isfile(path) or os.path.isfile(path.with_suffix(".shp")):
        return Crs()
    job.staging.protect(path)
    with open_text(path) as text:
        crs = known_crs(Crs.fromWkt(text.read()))
    if crs.isValid():
        job.monitor.note(f"The CRS of '{file.path.name}' is taken from '{path.name}'.")
    return crs
