"""Faults, channels and other structures, with their values, widths and decay distances."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.errors import InputError, listing
from ....core.geostats.overlays.overlay import Overlay, OverlayEffect
from ....core.geostats.overlays.shapes import (
    StructureShape,
    interpolate_along_paths,
    points_on_vertices,
    structure_shape,
)
from ....core.geostats.points import Points
from ....core.tables.units import with_unit
from ...adapters.projection import Projection
from ...adapters.reading.shapes import line_parts, polygon_parts
from ...adapters.reading.tables import Table
from ...form import ANY_TABLE, LINE_LAYER, POLYGON_LAYER, Form
from ...job import Job
from ..places.points import PointData


class DrawnStructures(NamedTuple):
    """The geometry of a layer of structures, in the working CRS.

    `shapes` holds the shape of each row of the layer. `data` holds the vertices of all of them as
    points, in the layer's order.
    """

    shapes: dict[int, StructureShape]
    data: PointData


def declare_structures(form: Form, **flags: bool) -> None:
    tip = "Use lines for faults and channels, or polygons for lenses and holes."
    form.layer("STRUCTURES", "Structures", tip, LINE_LAYER + POLYGON_LAYER, **flags)


def declare_width_and_decay(form: Form, **flags: bool) -> None:
    """Declare the width and the decay distance, their fields, and the field of the order."""
    tip = (
        "The full width of the strip that takes the structure's value. A polygon grows by half of this "
        "width on every side."
    )
    form.number("WIDTH", "Width", tip, **flags)
    tip = (
        "At this distance outside its width, the structure's share has fallen to 37 %. If it is empty, "
        "the structure has a sharp edge."
    )
    form.number("DECAY", "Decay distance", tip, **flags)
    for name, label in ("WIDTH", "Width"), ("DECAY", "Decay distance"):
        tip = f"Where a structure has a number in this field, that number replaces '{label}'."
        form.field(f"{name}_FIELD", f"{label} field", tip, "STRUCTURES", advanced=True)
    tip = (
        "A structure with a higher number in this field is applied later, on top of the others. If it "
        "is empty, the structures are applied in the layer's order."
    )
    form.field("ORDER_FIELD", "Order field", tip, "STRUCTURES", advanced=True)


def declare_effect(form: Form) -> None:
    tip = "Choose whether a structure may raise the values under it, lower them, or both."
    options = ("Raise or lower", "Raise only", "Lower only")
    form.choice("EFFECT", "Effect of the structures", tip, options, advanced=True)


def read_effect(job: Job) -> OverlayEffect:
    return OverlayEffect(job.integer("EFFECT"))


def declare_vertices(form: Form) -> None:
    """Declare the layer of points that give single vertices their own settings, and its fields."""
    tip = (
        "Each of these points lies on a vertex of a structure. At that vertex, its settings replace "
        "those of the structure."
    )
    form.layer("VERTICES", "Settings at vertices", tip, ANY_TABLE, advanced=True)
    for name, label in ("VALUE", "Value"), ("WIDTH", "Width"), ("DECAY", "Decay distance"):
        tip = (
            f"Where neither a vertex nor its structure has a {label.lower()}, it is interpolated along "
            "the structure."
        )
        form.field(
            f"VERTEX_{name}_FIELD", f"{label} field of the vertices", tip, "VERTICES", advanced=True
        )


def read_drawing(job: Job, table: Table, projection: Projection | None = None) -> DrawnStructures:
    """The shapes of a layer of lines or polygons. Their vertices have no values yet.

    Without a `projection`, the layer itself sets the working CRS.
    """
    if projection is None:
        centres = table.centres()
        projection = Projection(job, centres.crs, centres.coordinates, table.name)
    closed = table.geometry_type == QgsWkbTypes.GeometryType.PolygonGeometry
    shapes = {
        row: structure_shape(_structure_name(table, row), parts, closed)
        for row, parts in _parts_by_row(table, projection, closed).items()
    }
    if closed:
        invalid = [row for row in shapes if not table.features[row].geometry().isGeosValid()]
        if invalid:
            job.monitor.warn(
                f"The polygon of {listing(map(table.row_name, invalid))} crosses itself or is otherwise "
                "invalid. All that its outline encloses counts as inside, except for its holes."
            )
    rows = np.repeat(list(shapes), [len(shape.vertices) for shape in shapes.values()])
    vertices = np.concatenate([shape.vertices for shape in shapes.values()])
    no_values = np.full(len(rows), np.nan)
    points = Points(vertices, no_values, names=[table.row_name(row) for row in rows])
    return DrawnStructures(shapes, PointData(points, table, rows, projection))


def _parts_by_row(
    table: Table, projection: Projection, closed: bool
) -> dict[int, list[list[np.ndarray]]]:
    """The parts of each feature, as `structure_shape` takes them. A row with no geometry is refused."""
    parts: dict[int, list[list[np.ndarray]]] = {}
    if closed:
        for part in polygon_parts(table, projection):
            parts.setdefault(part.row, []).append(part.rings)
    else:
        for row, line in line_parts(table, projection):
            parts.setdefault(row, []).append([line])
    if empty := [table.row_name(row) for row in range(len(table)) if row not in parts]:
        raise InputError(
            f"In {table.name}, {listing(empty)} has no {'polygon' if closed else 'line'}. Draw it or "
            "delete it, and keep lines and polygons in separate layers."
        )
    return parts


def _structure_name(table: Table, row: int) -> str:
    """The words that follow "The structure" in a message."""
    return f"'{table.names[row]}'" if table.names and table.names[row] else f"in row {row + 1}"


def read_vertex_values(
    job: Job, drawing: DrawnStructures, log: bool, field: str = "VALUE_FIELD"
) -> Points:
    """The vertices of all structures, each with its value.

    The values are never logarithms: `log` only says how to interpolate those that are missing.
    """
    values = _setting_per_vertex(job, drawing, "VALUE", field, log)
    _require_at_all_vertices(drawing, values, f"value in {job.label(field)}")
    return Points(drawing.data.points.coordinates, values, names=drawing.data.points.names)


def read_overlays(job: Job, drawing: DrawnStructures, default_width: float) -> list[Overlay]:
    """The structures with their widths and decay distances, in the order in which they are applied.

    Lines get `default_width` if no parameter gives a width or a decay distance.
    """
    table = drawing.data.table
    widths = _read_size(job, drawing, "WIDTH")
    decays = _read_size(job, drawing, "DECAY")
    any_size_given = any(
        job.given(name, f"{name}_FIELD", f"VERTEX_{name}_FIELD") for name in ("WIDTH", "DECAY")
    )
    if not any_size_given and not drawing.shapes[0].polygons:
        widths[:] = default_width
        width = with_unit(f"{default_width:.4g}", drawing.data.projection.length_unit)
        job.monitor.warn(
            f"No width is given, so the lines get {width}, which is one and a half times "
            f"the spacing of the targets. Set {job.label('WIDTH')} to their true width."
        )
    overlays = []
    for row, shape in drawing.shapes.items():
        span = _vertex_span(drawing, row)
        name = _structure_name(table, row)
        overlays.append(Overlay(name, *shape, widths[span], decays[span], span.start))
    if not job.given("ORDER_FIELD"):
        return overlays
    order = table.numbers("ORDER_FIELD")
    what = f"number in {job.label('ORDER_FIELD')}"
    _require_at_all_vertices(drawing, order[drawing.data.rows], what)
    return [overlays[row] for row in np.argsort(order, kind="stable")]


def _read_size(job: Job, drawing: DrawnStructures, name: str) -> np.ndarray:
    """The WIDTH or the DECAY at each vertex. It is 0 if neither a number nor a field gives it."""
    sizes = _setting_per_vertex(job, drawing, name, f"{name}_FIELD")
    if not job.given(f"{name}_FIELD", f"VERTEX_{name}_FIELD"):
        sizes = np.nan_to_num(sizes)
    _require_at_all_vertices(drawing, sizes, f"{name.lower()}, and {job.label(name)} is empty")
    return sizes


def _vertex_span(drawing: DrawnStructures, row: int) -> slice:
    """Where the vertices of one row of the layer lie among all the vertices."""
    return slice(*np.searchsorted(drawing.data.rows, [row, row + 1]).tolist())


def _setting_per_vertex(
    job: Job, drawing: DrawnStructures, name: str, field: str, log: bool = False
) -> np.ndarray:
    """The VALUE, WIDTH or DECAY at each vertex, or NaN.

    It comes from the first of these that has one: a point on the vertex, the structure's `field`,
    the plain number, and interpolation along the structure.
    """
    table, rows = drawing.data.table, drawing.data.rows
    values = table.numbers(field)[rows] if job.given(field) else np.full(len(rows), np.nan)
    values[np.isnan(values)] = job.number(name, np.nan)
    if job.given(f"VERTEX_{name}_FIELD"):
        from_points = _read_vertex_field(job, drawing, f"VERTEX_{name}_FIELD")
        values = np.where(np.isnan(from_points), values, from_points)
    return np.concatenate(
        [
            interpolate_along_paths(shape, values[_vertex_span(drawing, row)], log)
            for row, shape in drawing.shapes.items()
        ]
    )


def _read_vertex_field(job: Job, drawing: DrawnStructures, field: str) -> np.ndarray:
    """For each vertex, this field of the point of VERTICES that lies on it, or NaN if none does."""
    job.needs(field, "VERTICES")
    table = Table(job, "VERTICES")
    places, rows = table.working_places(drawing.data.projection)
    names = [table.row_name(row) for row in rows]
    # A point with no place is moved far away, so that it is refused as lying on no vertex.
    places = np.nan_to_num(places, nan=1e30)
    point_of_vertex = points_on_vertices(drawing.data.points.coordinates, places, names)
    return np.where(point_of_vertex >= 0, table.numbers(field)[rows][point_of_vertex], np.nan)


def _require_at_all_vertices(drawing: DrawnStructures, numbers: np.ndarray, what: str) -> None:
    """Refuse, by name, the structures that have a vertex at which `numbers` is NaN."""
    table = drawing.data.table
    if (rows := np.unique(drawing.data.rows[np.isnan(numbers)])).size:
        raise InputError(
            f"In {table.name}, {listing(map(table.row_name, rows))} has no {what}. Fill it in, or "
            "delete that structure."
        )
