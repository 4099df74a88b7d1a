"""The rows of a layer, as QGIS gives them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import timedelta, timezone
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsProcessingFeatureSource
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ....core.errors import InputError
from ....core.runtime.running import checkpoint
from ....core.tables.cells import as_numbers, as_text
from ....core.tables.headings import coordinate_columns
from ....core.tables.sheets.columns import HeadedColumns
from ....core.tables.sheets.field_table import FieldTable
from ....core.tables.sheets.layout import find_axes
from ....core.tables.sheets.options import ImportOptions
from ....core.tables.sheets.sheet import Sheet
from ....core.tables.sheets.text_column import TextColumn
from ...job import Job, is_empty
from .field_names import position_of
from .rows import ColumnPlaces, Rows, expects_degrees


class LayerRows(Rows):
    """The features of a layer parameter, with its filter, selection, joins and edits."""

    def __init__(self, job: Job, parameter: str) -> None:
        source = job.value("Source", parameter)
        if source is None:
            raise InputError(
                f"{job.label(parameter)} cannot be opened. Check its path, and that the file is a "
                "vector layer, a text table or a workbook."
            )
        self._job = job
        self._title = layer_title(job, parameter)
        self.fields = source.fields()
        self.crs = source.sourceCrs()
        self.wkb_type = source.wkbType()
        self._features = []
        skip_validity_checks = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), skip_validity_checks):
            self._features.append(feature)
            if len(self._features) % 10_000 == 0:
                checkpoint(job.monitor)
        if getattr(job.raw(parameter), "selectedFeaturesOnly", False):
            # QGIS shuffles a selection, but factors and sinks are numbered by the layer's order.
            self._features.sort(key=lambda feature: feature.id())
        file = job.snapshot.table_files.get(parameter)
        # In these layers, a feature's id is its line in the file. A new one's is negative.
        ids_are_lines = file and (file.has_sheets or file.address.provider == "delimitedtext")
        self.row_numbers = [
            feature.id() if ids_are_lines and feature.id() > 0 else number
            for number, feature in enumerate(self._features, 1)
        ]

    def features(self) -> list[QgsFeature]:
        return self._features

    def has_geometry(self) -> bool:
        return any(feature.hasGeometry() for feature in self._features)

    def position(self, name: str) -> int | None:
        return position_of(name, self.fields.names())

    def cells(self, index: int) -> list[Any]:
        return [python_cell(feature.attribute(index)) for feature in self._features]

    def written_cells(self, index: int) -> Sequence[Any]:
        return self.cells(index)

    def numbers(self, index: int, name_cell: Callable[[int], str]) -> np.ndarray:
        return as_numbers(self.cells(index), name_cell)

    def unit_text(self, index: int) -> str:
        return ""

    def has_coordinate_columns(self) -> bool:
        return coordinate_columns(self.fields.names()) is not None

    def column_places(self) -> ColumnPlaces | None:
        """The places as the reader of files finds them, with its hemispheres, angles and zones."""
        headings = self.fields.names()
        options = ImportOptions(direct=True, crs_in_degrees=expects_degrees(self._job, self.crs))
        if (axes := find_axes(headings, options)) is None:
            return None
        columns = [TextColumn() for _ in headings]
        for index, column in enumerate(columns):
            checkpoint(self._job.monitor)
            column.extend([as_text(cell) for cell in self.cells(index)])
        headed = HeadedColumns(headings, [""] * len(headings), columns, np.array(self.row_numbers))
        table = FieldTable(Sheet(self._title, iter(())), headed, axes, options, self._job.monitor)
        return None if table.places is None else ColumnPlaces(table.places, table.in_degrees)


def layer_title(job: Job, parameter: str) -> str:
    """A layer's name. One that is given as a URI has none, so its file's stands in."""
    if file := job.snapshot.table_files.get(parameter):
        return file.name
    uri_without_query = str(job.raw(parameter)).partition("?")[0]
    return job.value("Source", parameter).sourceName() or PurePath(unquote(uri_without_query)).stem


def python_cell(cell: Any) -> Any:
    """An attribute in Python's own types, or None if it is empty."""
    if is_empty(cell):
        return None
    if isinstance(cell, QDateTime):
        if not cell.isValid():
            return None
        if cell.timeSpec() == Qt.TimeSpec.LocalTime:  # which is what Qt makes of no zone
            return cell.toPyDateTime()
        return cell.toPyDateTime().replace(tzinfo=timezone(timedelta(seconds=cell.offsetFromUtc())))
    if isinstance(cell, QTime):
        return cell.toPyTime() if cell.isValid() else None
    if isinstance(cell, QDate):
        return cell.toPyDate() if cell.isValid() else None
    return cell
