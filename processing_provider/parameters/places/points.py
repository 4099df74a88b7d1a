"""The points to interpolate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.geostats.points import Points
from ....core.pest.names import numbered_names
from ....core.tables.units import Unit
from ...adapters.projection import Projection
from ...adapters.reading.tables import RowCoordinates, Table
from ...form import ANY_TABLE, Form
from ...job import Job
from ..bores.depths import read_heads
from ..bores.details import WellDetails, places_of
from ..units import field_name


class PointData(NamedTuple):
    """The points in the working CRS, with the table that they were read from."""

    points: Points
    table: Table
    rows: np.ndarray  # for each point, its row in the table
    projection: Projection
    unit: Unit | None = None  # of the values
    title: str = ""  # of the values, for outputs

    @property
    def places(self) -> np.ndarray:
        return self.points.coordinates

    @property
    def name(self) -> str:
        return self.table.name


def declare_points(form: Form, label: str = "Points", value_label: str = "Value field") -> None:
    tip = "Give a point layer, or a table with the columns x and y, or easting and northing."
    form.layer("POINTS", label, tip, ANY_TABLE, required=True)
    tip = "Rows with no value in this field are skipped, and the log counts them."
    form.field("VALUE_FIELD", value_label, tip, "POINTS", required=True)
    tip = "This field gives the names of the points in messages and outputs."
    form.field("NAME_FIELD", "Name field", tip, "POINTS", advanced=True)


def declare_elevation(form: Form, **flags: bool) -> None:
    tip = (
        "Elevations are positive upwards. If no field is chosen, the Z of the points' "
        "geometry is used."
    )
    form.field("Z_FIELD", "Elevation field", tip, "POINTS", **flags)


def declare_log_transform(form: Form, tip: str, **flags: bool) -> None:
    form.switch("LOG_TRANSFORM", "Work with log10 of the values", tip, **flags)


def read_points(job: Job, dimensions: int = 2) -> PointData:
    """The layer POINTS in the working CRS. Without a value field, every value is NaN."""
    table = Table(job, "POINTS", "NAME_FIELD")
    if not job.given("VALUE_FIELD"):
        return _place_values(job, table, table.points(), np.full(len(table), np.nan), dimensions)
    values = table.numbers("VALUE_FIELD")
    data = _place_values(job, table, table.points(), values, dimensions)
    return data._replace(unit=_value_unit(job, table), title=job.text("VALUE_FIELD"))


def read_measured_points(job: Job) -> PointData:
    """The layer POINTS as heads: with their unit, and with depths turned into levels.

    The table `BORES` supplies the reference elevations and the places that the readings lack.
    """
    table = Table(job, "POINTS", "NAME_FIELD")
    details = WellDetails(job, table) if job.given("BORES") else None
    heads = read_heads(job, table, details=details)
    data = _place_values(job, table, places_of(table, details), heads.values, 2)
    return data._replace(unit=heads.unit or _value_unit(job, table), title=heads.title)


def _value_unit(job: Job, table: Table) -> Unit | None:
    if unit := table.unit("VALUE_FIELD"):
        job.monitor.note(
            f"The unit of {field_name(table, 'VALUE_FIELD')} is {unit}, as the data state."
        )
    return unit


def _place_values(
    job: Job, table: Table, places: RowCoordinates, values: np.ndarray, dimensions: int
) -> PointData:
    """The value of each row of a table at its places, in the working CRS."""
    if job.given("VALUE_FIELD") and np.isnan(values).all():
        raise InputError(
            f"The field '{job.text('VALUE_FIELD')}' of {table.name} is empty in every row. "
            "Choose a field with values."
        )
    coordinates, rows, crs = places
    if np.isnan(coordinates[:, :2]).any(axis=1).all():
        raise InputError(f"No row of {table.name} has coordinates. Choose a layer of points.")
    if dimensions == 3:
        if job.given("Z_FIELD"):
            coordinates[:, 2] = table.numbers("Z_FIELD")[rows]
        if np.isnan(coordinates[:, 2]).all():
            raise InputError(f"The {table.name} has no elevations. Set {job.label('Z_FIELD')}.")
    projection = Projection(job, crs, coordinates, table.name)
    projection.length_unit = projection.length_unit or table.coordinate_unit()
    coordinates = projection.to_working(coordinates[:, :dimensions], crs, table.name)
    names = [table.row_name(row) for row in rows]
    return PointData(Points(coordinates, values[rows], names=names), table, rows, projection)


def point_names(data: PointData) -> list[str]:
    """The points' names for a classic factor file; those without one become pp1 and so on."""
    names = [data.table.names[row] if data.table.names else "" for row in data.rows]
    numbered = iter(numbered_names("pp", names.count(""), [name for name in names if name]))
    return [name or next(numbered) for name in names]
