"""Faults, channels and other structures, with their values, widths and decay distances."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.errors import InputError, listing
from ....core.geostats.overlays.overlay import Effect, Overlay
from ....core.geostats.overlays.shapes import Shape, filled_along, points_on_vertices, shape_of
from ....core.geostats.points import Points
from ...adapters.projection import Projection
from ...adapters.reading.shapes import line_parts, polygon_parts
from ...adapters.reading.tables import Table
from ...form import ANY_TABLE, LINE_LAYER, POLYGON_LAYER, Form
from ...job import Job
from ..places.points import PointData


class Drawing(NamedTuple):
    """The shape of each row that has one. `data` holds all their vertices, in the layer's order."""

    shapes: dict[int, Shape]
    data: PointData


def declare_structures(form: Form, **flags: bool) -> None:
    tip = "Lines for faults and channels, or polygons for lenses and holes."
    form.layer("STRUCTURES", "Structures", tip, LINE_LAYER + POLYGON_LAYER, **flags)


def declare_sizes(form: Form, **flags: bool) -> None:
    tip = "The full width that takes the structure's value. A polygon grows by half of it."
    form.number("WIDTH", "Width", tip, **flags)
    tip = "This far beyond its width, the structure's share has fallen to 37 %. Empty is a sharp edge."
    form.number("DECAY", "Decay distance", tip, **flags)
    for name, label in ("WIDTH", "Width"), ("DECAY", "Decay distance"):
        tip = f"Replaces '{label}' for the structures that have a number in it."
        form.field(f"{name}_FIELD", f"{label} field", tip, "STRUCTURES", advanced=True)
    tip = "A higher number is applied later, on top. If it is empty, the layer's order counts."
    form.field("ORDER_FIELD", "Order field", tip, "STRUCTURES", advanced=True)


def declare_effect(form: Form) -> None:
    tip = "Whether a structure may raise the values under it, lower them, or both."
    options = ("Raise or lower", "Raise only", "Lower only")
    form.choice("EFFECT", "Effect of the structures", tip, options, advanced=True)


def read_effect(job: Job) -> Effect:
    return Effect(job.integer("EFFECT"))


def declare_vertices(form: Form) -> None:
    tip = "Points on the structures' vertices, whose settings replace the structure's own there."
    form.layer("VERTICES", "Settings at vertices", tip, ANY_TABLE, advanced=True)
    tip = (
        "Where neither a vertex nor its structure has one, it is interpolated along the structure."
    )
    for name, label in ("VALUE", "Value"), ("WIDTH", "Width"), ("DECAY", "Decay distance"):
        form.field(
            f"VERTEX_{name}_FIELD", f"{label} field of the vertices", tip, "VERTICES", advanced=True
        )


def read_drawing(job: Job, table: Table, projection: Projection | None = None) -> Drawing:
    """The vertices have no values yet."""
    if projection is None:
        centres = table.centres()
        projection = Projection(job, centres.crs, centres.coordinates, table.name)
    parts: dict[int, list[list[np.ndarray]]] = {}
    closed = table.geometry_type == QgsWkbTypes.GeometryType.PolygonGeometry
    if closed:
        for part in polygon_parts(table, projection):
            parts.setdefault(part.row, []).append(part.rings)
    else:
        for row, line in line_parts(table, projection):
            parts.setdefault(row, []).append([line])
    if lost := [table.row_name(row) for row in range(len(table)) if row not in parts]:
        raise InputError(
            f"In {table.name}, {listing(lost)} has no {'polygon' if closed else 'line'}. Draw it or "
            "delete it, and keep lines and polygons in separate layers."
        )
    shapes = {row: shape_of(_name(table, row), own, closed) for row, own in parts.items()}
    if closed and (bad := [r for r in shapes if not table.features[r].geometry().isGeosValid()]):
        job.monitor.warn(
            f"The polygon of {listing(map(table.row_name, bad))} crosses itself or is otherwise "
            "invalid. All that its outline encloses counts as inside, except for its holes."
        )
    rows = np.repeat(list(shapes), [len(shape.vertices) for shape in shapes.values()])
    vertices = np.concatenate([shape.vertices for shape in shapes.values()])
    points = Points(vertices, rows * np.nan, names=[table.row_name(row) for row in rows])
    return Drawing(shapes, PointData(points, table, rows, projection))


def _name(table: Table, row: int) -> str:
    return f"'{table.names[row]}'" if table.names and table.names[row] else f"in row {row + 1}"


def with_values(job: Job, drawing: Drawing, log: bool, field: str = "VALUE_FIELD") -> Points:
    values = _per_vertex(job, drawing, "VALUE", field, log)
    _require_all(drawing, values, f"value in {job.label(field)}")
    return Points(drawing.data.points.coordinates, values, names=drawing.data.points.names)


def read_overlays(job: Job, drawing: Drawing, usual_width: float) -> list[Overlay]:
    """In the order of applying them. Lines with no width or decay at all get `usual_width`."""
    table, sizes = drawing.data.table, {}
    for name in "WIDTH", "DECAY":
        sizes[name] = _per_vertex(job, drawing, name, f"{name}_FIELD")
        if not job.given(f"{name}_FIELD", f"VERTEX_{name}_FIELD"):
            sizes[name] = np.nan_to_num(sizes[name])
        _require_all(drawing, sizes[name], f"{name.lower()}, and {job.label(name)} is empty")
    sources = [each for name in sizes for each in (name, f"{name}_FIELD", f"VERTEX_{name}_FIELD")]
    if not job.given(*sources) and not drawing.shapes[0].areas:
        sizes["WIDTH"][:] = usual_width
        job.monitor.warn(
            f"No width is given, so the lines get {usual_width:.4g}, which is one and a half times "
            f"the spacing of the targets. Set {job.label('WIDTH')} to their true width."
        )
    overlays = []
    for row, shape in drawing.shapes.items():
        own = _vertices_of(drawing, row)
        widths, decays = sizes["WIDTH"][own], sizes["DECAY"][own]
        overlays.append(Overlay(_name(table, row), *shape, widths, decays, own.start))
    if not job.given("ORDER_FIELD"):
        return overlays
    order = table.numbers("ORDER_FIELD")
    _require_all(drawing, order[drawing.data.rows], f"number in {job.label('ORDER_FIELD')}")
    return [overlays[row] for row in np.argsort(order, kind="stable")]


def _vertices_of(drawing: Drawing, row: int) -> slice:
    return slice(*np.searchsorted(drawing.data.rows, [row, row + 1]).tolist())


def _per_vertex(job: Job, drawing: Drawing, name: str, field: str, log: bool = False) -> np.ndarray:
    """From a vertex's own point, or else its structure's field, or else the plain number."""
    table, rows = drawing.data.table, drawing.data.rows
    values = table.numbers(field)[rows] if job.given(field) else np.full(len(rows), np.nan)
    values[np.isnan(values)] = job.number(name, np.nan)
    if job.given(f"VERTEX_{name}_FIELD"):
        own = _at_vertices(job, drawing, f"VERTEX_{name}_FIELD")
        values = np.where(np.isnan(own), values, own)
    return np.concatenate(
        [
            filled_along(shape, values[_vertices_of(drawing, row)], log)
            for row, shape in drawing.shapes.items()
        ]
    )


def _at_vertices(job: Job, drawing: Drawing, field: str) -> np.ndarray:
    job.needs(field, "VERTICES")
    table = Table(job, "VERTICES")
    places, rows = table.plan(drawing.data.projection)
    names = [table.row_name(row) for row in rows]
    found = points_on_vertices(
        drawing.data.points.coordinates, np.nan_to_num(places, nan=1e30), names
    )
    return np.where(found >= 0, table.numbers(field)[rows][found], np.nan)


def _require_all(drawing: Drawing, numbers: np.ndarray, what: str) -> None:
    table = drawing.data.table
    if (rows := np.unique(drawing.data.rows[np.isnan(numbers)])).size:
        raise InputError(
            f"In {table.name}, {listing(map(table.row_name, rows))} has no {what}. Fill it in, or "
            "delete that structure."
        )
