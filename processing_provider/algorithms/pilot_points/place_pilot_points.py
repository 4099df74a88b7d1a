from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.errors import InputError, counted, listing
from ....core.geostats.placement import (
    PilotPointOrigin,
    PilotPointPattern,
    PlacedPilotPoints,
    PlacementSettings,
    ZonePolygon,
    place_pilot_points,
)
from ....core.pest.names import check_pest_names, numbered_names, unfit_pest_names
from ....core.tables.units import with_unit
from ... import styles
from ...adapters.projection import Projection, extent_of
from ...adapters.reading.shapes import polygon_parts, ring_of
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import name_and_style
from ...adapters.writing.feature_output import fields_of, point, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, POINT_LAYER, Form
from ...job import Job
from ...parameters.places.zones import declare_zone_polygons, polygon_labels
from . import GROUP

# What the output's field `kind` holds, and the colour of each kind.
_KINDS = {
    PilotPointOrigin.MEASURED: "measured",
    PilotPointOrigin.PATTERN: "pattern",
    PilotPointOrigin.REFINED: "near a well",
    PilotPointOrigin.ZONE_INTERIOR: "pattern",
}
_COLOURS = {"measured": "#d55e00", "pattern": "#0072b2", "near a well": "#9ad0f5"}


class _InputPoints(NamedTuple):
    """The usable rows of a table of points, in the working CRS. A missing name is an empty string."""

    coordinates: np.ndarray
    values: np.ndarray
    names: list[str]


class PlacePilotPoints(Algorithm):
    ID = "place_pilot_points"
    TITLE = "Place pilot points"
    GROUP = GROUP
    TAGS = "pest, pilot points, pattern, hexagonal, parameterisation"
    HELP = """Fills zones or an extent with a square or hexagonal pattern of pilot points, denser
    near observation wells.

    Measured points are all kept, with their values. No new point comes closer than the least
    separation to any other. A zone that the pattern misses gets one point inside it.

    The output has the fields <i>name</i>, <i>x</i>, <i>y</i>, <i>zone</i>, <i>value</i> and
    <i>kind</i>. Names are unique, whatever their case, and fit PEST's limit of 12 characters. If
    PEST cannot use the name of a measured point, that point gets a new name. The field
    <i>source</i> keeps the original name.

    Distances are in the units of the zones' CRS, or in metres if that CRS is in degrees."""

    def declare(self, form: Form) -> None:
        tip = "These polygons are filled with pilot points. Give either them or an extent."
        declare_zone_polygons(form, tip)
        tip = "If you have no zones, this rectangle is filled, and its points are in zone 1."
        form.extent("EXTENT", "Extent", tip)
        tip = (
            "The distance between neighbouring points. If it is empty, a round number is chosen that "
            "gives a few hundred points at most."
        )
        form.number("SPACING", "Spacing", tip)
        tip = "A hexagonal pattern covers an area more evenly than a square one."
        form.choice("PATTERN", "Pattern", tip, ("Square", "Hexagonal"))
        tip = "The pattern is made denser around these wells."
        form.layer("WELLS", "Observation wells", tip, ANY_TABLE)
        tip = "These points become pilot points too."
        form.layer("POINTS", "Measured points", tip, ANY_TABLE)
        tip = "This field holds the values of the measured points."
        form.field("VALUE_FIELD", "Value field", tip, "POINTS")
        tip = "This field holds the names of the measured points."
        form.field("NAME_FIELD", "Name field", tip, "POINTS")
        tip = "New points start with this value. So do measured points, if there is no value field."
        form.number("INITIAL_VALUE", "Value of the new points", tip, 1.0)
        tip = "Near a well, the spacing is divided by this number."
        form.integer("REFINEMENT", "Refinement near wells", tip, 2, advanced=True)
        tip = (
            "The denser pattern reaches this far from a well. If it is empty, one spacing is used."
        )
        form.number("REFINE_DISTANCE", "Distance from wells", tip, advanced=True)
        tip = (
            "No new point comes closer than this to another point. If it is empty, half of the "
            "finest spacing is used."
        )
        form.number("MIN_SEPARATION", "Least separation", tip, advanced=True)
        tip = "The name of a new point is this text followed by a number."
        form.text("PREFIX", "Name prefix", tip, "pp", advanced=True)
        tip = "The measured points come first, and then the new ones."
        form.layer_output("OUTPUT", "Pilot points", tip, POINT_LAYER, main=True)

    def execute(self, job: Job) -> None:
        settings = PlacementSettings(
            PilotPointPattern(job.integer("PATTERN")),
            job.optional_number("SPACING"),
            job.integer("REFINEMENT"),
            job.optional_number("REFINE_DISTANCE"),
            job.optional_number("MIN_SEPARATION"),
        )
        polygons, projection = _read_polygons(job)
        job.needs("VALUE_FIELD", "POINTS")
        job.needs("NAME_FIELD", "POINTS")
        measured = _read_points(job, "POINTS", projection)
        wells = _read_points(job, "WELLS", projection)
        placed = place_pilot_points(
            polygons, settings, measured.coordinates, wells.coordinates, job.monitor
        )
        spacing = with_unit(f"{placed.spacing:g}", projection.length_unit)
        job.monitor.note(
            f"Placed {counted(len(placed.zones), 'pilot point')} at a spacing of {spacing}."
        )
        if job.given("OUTPUT"):
            _warn_of_points_outside(job, placed, measured)
            _write_points(job, placed, measured, projection)


def _read_polygons(job: Job) -> tuple[list[ZonePolygon], Projection]:
    """The polygons to fill, from the zones or the extent, and the working CRS that they set."""
    parameter = job.only_one_of("ZONES", "EXTENT")
    if parameter is None:
        raise InputError(
            f"There is no area to fill. Set {job.label('ZONES')} or {job.label('EXTENT')}."
        )
    if parameter == "EXTENT":
        bounds, crs = extent_of(job, parameter)
        projection = Projection(job, crs, np.reshape(bounds, (2, 2)), "extent")
        ring = ring_of(projection.extent(parameter))
        centre = tuple(ring[:4].mean(axis=0))  # of the four corners
        return [ZonePolygon([ring], 1, centre)], projection
    table = Table(job, parameter)
    projection = Projection(job, table.crs, table.centres().coordinates, table.name)
    zones = polygon_labels(job, table)
    polygons = []
    for part in polygon_parts(table, projection):
        interior = part.geometry.pointOnSurface()
        vertex = (part.geometry if interior.isEmpty() else interior).vertexAt(0)
        x, y = projection.to_working(np.array([[vertex.x(), vertex.y()]]), table.crs, table.name)[0]
        polygons.append(ZonePolygon(part.rings, zones[part.row], (x, y)))
    return polygons, projection


def _read_points(job: Job, parameter: str, projection: Projection) -> _InputPoints:
    """The measured points or the wells, without the rows that have no place or no value."""
    if not job.given(parameter):
        return _InputPoints(np.empty((0, 2)), np.empty(0), [])
    is_measured = parameter == "POINTS"
    table = Table(job, parameter, "NAME_FIELD" if is_measured else "")
    coordinates, rows, crs = table.points()
    values = np.full(len(table), job.number("INITIAL_VALUE"))
    if is_measured and job.given("VALUE_FIELD"):
        values = table.numbers("VALUE_FIELD")
    usable = ~np.isnan(coordinates[:, :2]).any(axis=1) & ~np.isnan(values[rows])
    if not usable.all():
        skipped = counted(int((~usable).sum()), "row")
        job.monitor.note(f"Skipped {skipped} of {table.name} with no value or place.")
    names = [table.names[row] if table.names else "" for row in rows[usable]]
    places = projection.to_working(coordinates[usable, :2], crs, table.name)
    return _InputPoints(places, values[rows[usable]], names)


def _warn_of_points_outside(job: Job, placed: PlacedPilotPoints, measured: _InputPoints) -> None:
    outside = [
        name or f"row {row + 1}"
        for row, name in enumerate(measured.names)
        if placed.zones[row] is None
    ]
    if outside:
        job.monitor.warn(
            f"Measured points outside every zone are kept with no zone: {listing(outside)}."
        )


def _pest_names(job: Job, measured_names: list[str], point_count: int) -> list[str]:
    """A name for every point: a measured point's own if PEST can use it, or else a numbered one."""
    unfit = set(unfit_pest_names(measured_names))
    if renamed := [name for name in measured_names if name and name in unfit]:
        job.monitor.warn(
            f"PEST cannot use these names, so the points get new ones: {listing(renamed)}."
        )
    kept_names = [name for name in measured_names if name not in unfit]
    new_names = numbered_names(job.text("PREFIX"), point_count - len(kept_names), kept_names)
    try:
        check_pest_names(new_names[-1:])  # The last is as long as any.
    except InputError:
        raise InputError(
            f"{job.label('PREFIX')} gives names such as '{new_names[-1]}', but PEST takes only up to 12"
            " letters, digits or _ . : + -. Choose a shorter or plainer prefix."
        ) from None
    unused = iter(new_names)
    names = [next(unused) if name in unfit else name for name in measured_names]
    return names + list(unused)


def _write_points(
    job: Job, placed: PlacedPilotPoints, measured: _InputPoints, projection: Projection
) -> None:
    names = _pest_names(job, measured.names, len(placed.zones))
    new_count = len(placed.zones) - len(measured.names)
    values = measured.values.tolist() + [job.number("INITIAL_VALUE")] * new_count
    original_names = measured.names + [""] * new_count
    zones = placed.zones
    integer_zones = all(
        isinstance(zone, int) and abs(zone) < 2**31 for zone in zones if zone is not None
    )
    if not integer_zones:
        zones = [None if zone is None else str(zone) for zone in zones]
    fields = fields_of(
        {
            "name": str,
            "x": float,
            "y": float,
            "zone": int if integer_zones else str,
            "value": float,
            "kind": str,
            "source": str,
        }
    )
    rows = (
        (point((x, y)), [name, x, y, zone, value, _KINDS[origin], original_name or None])
        for name, (x, y), zone, value, origin, original_name in zip(
            names, placed.coordinates.tolist(), zones, values, placed.origins, original_names
        )
    )
    write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.Point, projection.crs, rows)
    name_and_style(job, "OUTPUT", "Pilot points", styles.categorised("kind", _COLOURS))
