"""A vector layer or plain table, read into columns and coordinates."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsWkbTypes,
)

from ....core.bores.matching import suspect_flags
from ....core.errors import InputError, counted, listing
from ....core.tables.cells import as_flags, as_label, as_text
from ....core.tables.clock import Clock
from ....core.tables.events import DateOrder, Event, as_events
from ....core.tables.headings import coordinate_columns
from ....core.tables.name_columns import name_column
from ....core.tables.no_data import without_markers
from ....core.tables.times import as_dates, as_times
from ....core.tables.units import Dimension, Unit, unit_in_heading
from ...job import Job
from ..projection import Projection, known_crs
from . import screening
from .file_rows import FileRows
from .layer_rows import LayerRows, layer_title
from .rows import Rows
from .second_reading import check_against_file
from .shared_crs import share_degrees

_GeometryType = QgsWkbTypes.GeometryType


class RowCoordinates(NamedTuple):
    """Coordinates x, y, z in `crs`, NaN where missing, and the table row that each belongs to."""

    coordinates: np.ndarray
    rows: np.ndarray
    crs: QgsCoordinateReferenceSystem


class Table:
    """The rows of one layer parameter, read as columns and coordinates.

    A text table or a sheet is read from its file, as 'Import table' reads it. Any other layer gives
    its features.

    A method that takes a `parameter` reads the field that this field parameter names, and one that
    ends in `_at` reads the field at an index. `names` has a name for each row, from the field of
    `name_parameter`, or is None.
    """

    def __init__(self, job: Job, parameter: str, name_parameter: str = "") -> None:
        self._job = job
        self.parameter = parameter
        self._rows, self.name = _read_rows(job, parameter)
        self.fields = self._rows.fields
        self.crs = known_crs(self._rows.crs)
        self.wkb_type = self._rows.wkb_type
        self.geometry_type = QgsWkbTypes.geometryType(self.wkb_type)
        self.holds_shapes = self.geometry_type in (
            _GeometryType.LineGeometry,
            _GeometryType.PolygonGeometry,
        )
        if not len(self):
            raise InputError(
                f"The {self.name} is empty. Choose a layer with features for {job.label(parameter)},"
                " and check its filter and 'Selected features only'."
            )
        self.names = self.texts(name_parameter) if job.given(name_parameter) else None

    def __len__(self) -> int:
        return len(self._rows.row_numbers)

    @cached_property
    def features(self) -> list[QgsFeature]:
        """The rows as features. For a table in a file they are built now, at a cost in memory."""
        return self._rows.features()

    def output_name(self, row: int) -> str:
        """A row's name in `names`, or else its position from 1, as in "row 3"."""
        return self.names[row] if self.names and self.names[row] else f"row {row + 1}"

    def row_name(self, row: int) -> str:
        """A row's name for messages, which is its `output_name` if the table has `names`.

        Otherwise it is the name in an evident field of names, or else the row's number in its file.
        """
        return self.output_name(row) if self.names else self._name_or_number(row)

    def _name_or_number(self, row: int) -> str:
        name = self.names[row] if self.names else ""
        return name or self._evident_names[row] or f"row {self._rows.row_numbers[row]}"

    @cached_property
    def _evident_names(self) -> list[str]:
        index = name_column(self.fields.names())
        return [""] * len(self) if index is None else self.texts_at(index)

    def well_names(self) -> list[str]:
        """The table's `names`, or else those in an evident field of names, or else "" for each row."""
        return self.names or self._evident_names

    def default_names(self) -> list[str]:
        """The texts of the field called "name", or "" for each row if there is no such field."""
        index = self.fields.lookupField("name")
        return self.texts_at(index) if index >= 0 else [""] * len(self)

    def cells(self, parameter: str) -> list[Any]:
        return self.cells_at(self.index(parameter))

    def numbers(self, parameter: str, *, signed: bool = False) -> np.ndarray:
        """The numbers of a field, with NaN where a row has none.

        In a field of measurements, no-data markers are NaN too, and so is the reading of a row that
        is marked as suspect. `screening` says which fields these are, and which hold rates.
        Set `signed` for other fields that may be negative among positive numbers.
        """
        index = self.index(parameter)
        is_measured = screening.holds_measurements(self.parameter) and screening.is_measured(
            parameter
        )
        if not is_measured or self._job.declares("FACTORS"):  # Factors need every point's value.
            return self.numbers_at(index)
        return self.measurements_at(
            index,
            signed=signed or screening.is_rate(parameter),
            is_reading=screening.is_reading(parameter),
        )

    def measurements_at(
        self, index: int, *, signed: bool = False, is_reading: bool = True
    ) -> np.ndarray:
        """The numbers of a field without no-data markers, and if it `is_reading` without suspect rows.

        Set `signed` for rates, which may well be negative among positive ones.
        """
        numbers = self.numbers_at(index)
        if is_reading:
            numbers = np.where(self._readable_suspect_rows(), np.nan, numbers)
        is_log = is_reading and not signed and self._job.switch("LOG_TRANSFORM")
        where = f"the field '{self.fields.at(index).name()}' of {self.name}"
        return without_markers(
            numbers, where, self._name_or_number, self._job.monitor, signed, is_log
        )

    def _readable_suspect_rows(self) -> np.ndarray:
        """The `suspect_rows`, or with a warning none, if that field holds other things than flags."""
        try:
            return self.suspect_rows()
        except InputError as error:
            self._job.monitor.warn(f"{error} Until then, that field leaves no row out.")
            return np.zeros(len(self), bool)

    def suspect_rows(self) -> np.ndarray:
        """A mask of the rows that a field called 'suspect' marks, as the x of a bore sample file does."""
        index = self.fields.lookupField("suspect")
        if index < 0:
            return np.zeros(len(self), bool)
        flags = suspect_flags(self.cells_at(index), self._cell_namer(index))
        if flags.any():
            self._job.monitor.note(f"The field 'suspect' marks {counted(int(flags.sum()), 'row')}.")
        return flags

    def heading(self, parameter: str) -> str:
        """The name of the field, as the table spells it."""
        return self.fields.at(self.index(parameter)).name()

    def unit(self, parameter: str) -> Unit | None:
        """The unit that the field's heading, the row of units or the field's alias states, if any."""
        return self._unit_at(self.index(parameter))

    def coordinate_unit(self) -> Unit | None:
        """The length that the headings of both coordinates state, as "x (ft)" does, if any."""
        axes = coordinate_columns(self.fields.names())
        x_unit, y_unit = (self._unit_at(axes.x), self._unit_at(axes.y)) if axes else (None, None)
        return (
            x_unit if x_unit == y_unit and x_unit and x_unit.dimension == Dimension.LENGTH else None
        )

    def _unit_at(self, index: int) -> Unit | None:
        field = self.fields.at(index)
        texts = field.name(), f"({self._rows.unit_text(index)})", field.alias()
        return next(filter(None, map(unit_in_heading, texts)), None)

    def texts(self, parameter: str) -> list[str]:
        return self.texts_at(self.index(parameter))

    def texts_at(self, index: int) -> list[str]:
        return [as_text(cell) for cell in self._rows.written_cells(index)]

    def labels(self, parameter: str) -> list[Hashable]:
        return [as_label(cell) for cell in self._rows.written_cells(self.index(parameter))]

    def numbers_at(self, index: int) -> np.ndarray:
        """The numbers of a field just as they are, with NaN where a row has none."""
        return self._rows.numbers(index, self._cell_namer(index))

    def flags(self, parameter: str) -> list[bool | None]:
        return as_flags(self.cells(parameter), self._cell_namer(self.index(parameter)))

    def events(self, parameter: str, horizon: datetime | None = None) -> list[Event]:
        """The event of each row. Up to a `horizon`, years of two digits may lie in the future."""
        index = self.index(parameter)
        cells: Sequence[Any] = self.cells_at(index)
        # The label 2024.10 is not 2024.1, and a date that is typed already has its century.
        if horizon or not any(isinstance(cell, date) for cell in cells):
            cells = self._rows.written_cells(index)
        return as_events(
            cells, self._cell_namer(index), self._date_order, self._job.monitor, horizon
        )

    def dates_at(self, index: int) -> list[datetime | None]:
        return as_dates(
            self.cells_at(index), self._cell_namer(index), self._date_order, self._job.monitor
        )

    def times(self, parameter: str, clock: Clock) -> np.ndarray:
        """Model times, from a field of times or of dates."""
        index = self.index(parameter)
        return as_times(
            self.cells_at(index),
            self._cell_namer(index),
            self._date_order,
            clock,
            self._job.monitor,
        )

    @property
    def _date_order(self) -> DateOrder:
        return DateOrder(self._job.integer("DATE_ORDER"))

    def has_field(self, parameter: str) -> bool:
        """Whether a field parameter is set, and this table has a field of that name."""
        given = self._job.given(parameter)
        return given and self._rows.position(self._job.text(parameter)) is not None

    def _cell_namer(self, index: int) -> Callable[[int], str]:
        field = self.fields.at(index).name()

        def name_cell(row: int) -> str:
            if self.names and self.names[row]:
                return f"In {self.name}, '{field}' of {self.names[row]}"
            well = f" at {self._evident_names[row]}," if self._evident_names[row] else ""
            return f"In {self.name},{well} '{field}' of row {self._rows.row_numbers[row]}"

        return name_cell

    def points(self) -> RowCoordinates:
        """A place for each point, or for each part of a multi-point."""
        if self.holds_shapes:
            raise InputError(
                f"The {self.name} holds lines or polygons, but {self._job.label(self.parameter)} "
                "needs points. Make points of them with 'Centroids'."
            )
        if not self._rows.has_geometry():
            return self._screened(self._coordinates_from_columns())
        rows: list[int] = []
        coordinates: list[tuple[float, float, float]] = []
        for row, feature in enumerate(self.features):
            geometry = feature.geometry()
            vertices = [(point.x(), point.y(), point.z()) for point in geometry.vertices()]
            for vertex in vertices or [(np.nan, np.nan, np.nan)]:
                rows.append(row)
                coordinates.append(vertex)
        return self._screened(RowCoordinates(np.array(coordinates), np.array(rows, int), self.crs))

    def _screened(self, points: RowCoordinates) -> RowCoordinates:
        coordinates, rows, crs = points
        share_degrees(self._job, self.parameter, coordinates, crs)
        if not screening.holds_measurements(self.parameter):
            return points
        coordinates = screening.screened_places(
            self._job, coordinates, crs, self.name, lambda n: self._name_or_number(rows[n])
        )
        return RowCoordinates(coordinates, rows, crs)

    def working_places(self, projection: Projection) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of the table's `points` in the working CRS, and the row of each."""
        coordinates, rows, crs = self.points()
        return projection.to_working(coordinates[:, :2], crs, self.name), rows

    def centres(self) -> RowCoordinates:
        """One place for each feature: its centroid, at the mean height of its vertices."""
        if not self._rows.has_geometry():
            return self._screened(self._coordinates_from_columns())
        has_z = QgsWkbTypes.hasZ(self.wkb_type)
        centres = [_centre(feature.geometry(), has_z) for feature in self.features]
        found = RowCoordinates(np.array(centres), np.arange(len(self)), self.crs)
        return found if self.holds_shapes else self._screened(found)

    def has_places(self) -> bool:
        """Whether the table has geometry, or columns of coordinates."""
        return self._rows.has_geometry() or self._rows.has_coordinate_columns()

    def _coordinates_from_columns(self) -> RowCoordinates:
        found = self._rows.column_places()
        if found is None:
            raise InputError(
                f"The {self.name} has no geometry and no coordinate columns among: "
                f"{listing(self.fields.names(), 20)}. Name them x and y, or use 'Import table'."
            )
        crs = self.crs
        if found.in_degrees and not crs.isGeographic():
            crs = QgsCoordinateReferenceSystem("EPSG:4326")
        coordinates = np.column_stack([found.places, np.full(len(self), np.nan)])
        return RowCoordinates(coordinates, np.arange(len(self)), crs)

    def index(self, parameter: str) -> int:
        """The index of the field that a parameter names: as it is spelt, or else in any case."""
        wanted = self._job.text(parameter)
        if (index := self._rows.position(wanted)) is None:
            raise InputError(
                f"The {self.name} has no field '{wanted}'. For {self._job.label(parameter)}, choose "
                f"one of: {listing(self.fields.names(), 20)}. If these are not its headings, use "
                "'Import table'."
            )
        return index

    def cells_at(self, index: int) -> list[Any]:
        """The values of a field in Python's own types, with None where they are empty."""
        return self._rows.cells(index)


def layer_name(job: Job, parameter: str) -> str:
    """A layer as messages name it, as in "layer 'wells'"."""
    return f"layer '{layer_title(job, parameter)}'"


def _read_rows(job: Job, parameter: str) -> tuple[Rows, str]:
    """The rows of a layer parameter, from its file wherever that is enough, and their name."""
    file = job.snapshot.table_files.get(parameter)
    if file and not file.obstacle:
        file_rows = FileRows(job, parameter)
        if file_rows.chosen_sheet:
            return file_rows, f"sheet '{file_rows.chosen_sheet}' of '{file.path.name}'"
        return file_rows, layer_name(job, parameter)
    rows, name = LayerRows(job, parameter), layer_name(job, parameter)
    if file:
        check_against_file(job, parameter, rows, name)
    return rows, name


def _centre(geometry: QgsGeometry, has_z: bool) -> tuple[float, float, float]:
    if geometry.isEmpty():
        return np.nan, np.nan, np.nan
    centre = geometry.constGet().centroid()
    if not has_z:
        return centre.x(), centre.y(), np.nan
    # A set, so that the vertex that closes a ring counts once.
    vertices = {(vertex.x(), vertex.y(), vertex.z()) for vertex in geometry.vertices()}
    return centre.x(), centre.y(), sum(z for _, _, z in vertices) / len(vertices)
