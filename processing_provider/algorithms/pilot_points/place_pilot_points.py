from __future__ import annotations

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.errors import InputError, counted, listing
from ....core.geostats.placement import Area, Layout, Origin, Pattern, Placement, place_pilot_points
from ....core.pest.names import check_pest_names, numbered_names, unfit_pest_names
from ... import styles
from ...adapters.projection import Projection, extent_of
from ...adapters.reading.shapes import polygon_parts, ring_of
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import present
from ...adapters.writing.feature_output import fields_of, point, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, POINT_LAYER, Form
from ...job import Job
from ...parameters.places.zones import declare_zone_polygons, polygon_labels
from . import GROUP

_KINDS = dict(zip(Origin, ("measured", "pattern", "near a well", "pattern")))
_COLOURS = {"measured": "#d55e00", "pattern": "#0072b2", "near a well": "#9ad0f5"}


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
    <i>kind</i>. Names are unique, whatever their case, and fit PEST's 12 characters; a measured
    point whose name does not gets a new one, and keeps the old in <i>source</i>.

    Distances are in the units of the zones' CRS, or in metres if that is in degrees."""

    def declare(self, form: Form) -> None:
        declare_zone_polygons(form, "The polygons to fill. Give these or an extent.")
        form.extent("EXTENT", "Extent", "A rectangle to fill as zone 1, in place of zones.")
        form.number(
            "SPACING",
            "Spacing",
            "If it is empty, a round one that gives a few hundred points at most.",
        )
        form.choice(
            "PATTERN", "Pattern", "Hexagonal covers an area more evenly.", ("Square", "Hexagonal")
        )
        form.layer("WELLS", "Observation wells", "The pattern is denser around them.", ANY_TABLE)
        form.layer("POINTS", "Measured points", "They become pilot points too.", ANY_TABLE)
        form.field("VALUE_FIELD", "Value field", "The measured values.", "POINTS")
        form.field("NAME_FIELD", "Name field", "The names of the measured points.", "POINTS")
        form.number("INITIAL_VALUE", "Value of the new points", "Their starting value.", 1.0)
        tip = "Near a well, the spacing is divided by this."
        form.integer("REFINEMENT", "Refinement near wells", tip, 2, advanced=True)
        tip = "How far from a well the denser pattern reaches. If it is empty, one spacing."
        form.number("REFINE_DISTANCE", "Distance from wells", tip, advanced=True)
        tip = "If it is empty, half of the finest spacing."
        form.number("MIN_SEPARATION", "Least separation", tip, advanced=True)
        form.text(
            "PREFIX",
            "Name prefix",
            "New points are named by this and a number.",
            "pp",
            advanced=True,
        )
        form.layer_output(
            "OUTPUT", "Pilot points", "Measured points come first.", POINT_LAYER, main=True
        )

    def execute(self, job: Job) -> None:
        distances = map(job.optional_number, ("REFINE_DISTANCE", "MIN_SEPARATION"))
        pattern = Pattern(job.integer("PATTERN"))
        spacing = job.optional_number("SPACING")
        layout = Layout(pattern, spacing, job.integer("REFINEMENT"), *distances)
        areas, projection = _areas(job)
        job.needs("VALUE_FIELD", "POINTS")
        job.needs("NAME_FIELD", "POINTS")
        measured, values, names = _points(job, "POINTS", projection)
        wells = _points(job, "WELLS", projection)[0]
        placement = place_pilot_points(areas, layout, measured, wells, job.monitor)
        job.monitor.note(
            f"Placed {counted(len(placement.zones), 'pilot point')} at a spacing of {placement.spacing:g}."
        )
        if job.given("OUTPUT"):
            _write(job, placement, values, names, projection)


def _areas(job: Job) -> tuple[list[Area], Projection]:
    source = job.only_one_of("ZONES", "EXTENT")
    if source is None:
        raise InputError(
            f"There is no area to fill. Set {job.label('ZONES')} or {job.label('EXTENT')}."
        )
    if source == "EXTENT":
        bounds, crs = extent_of(job, source)
        projection = Projection(job, crs, np.reshape(bounds, (2, 2)), "extent")
        ring = ring_of(projection.extent(source))
        return [Area([ring], 1, tuple(ring[:4].mean(axis=0)))], projection
    table = Table(job, source)
    projection = Projection(job, table.crs, table.centres().coordinates, table.name)
    labels, areas = polygon_labels(job, table), []
    for part in polygon_parts(table, projection):
        inside = part.geometry.pointOnSurface()
        spot = inside.vertexAt(0) if not inside.isEmpty() else part.geometry.vertexAt(0)
        x, y = projection.to_working(np.array([[spot.x(), spot.y()]]), table.crs, table.name)[0]
        areas.append(Area(part.rings, labels[part.row], (x, y)))
    return areas, projection


def _points(
    job: Job, parameter: str, projection: Projection
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Coordinates, values and names."""
    if not job.given(parameter):
        return np.empty((0, 2)), np.empty(0), []
    measured = parameter == "POINTS"
    table = Table(job, parameter, "NAME_FIELD" if measured else "")
    coordinates, rows, crs = table.points()
    values = np.full(len(table), job.number("INITIAL_VALUE"))
    if measured and job.given("VALUE_FIELD"):
        values = table.numbers("VALUE_FIELD")
    usable = ~np.isnan(coordinates[:, :2]).any(axis=1) & ~np.isnan(values[rows])
    if not usable.all():
        skipped = counted(int((~usable).sum()), "row")
        job.monitor.note(f"Skipped {skipped} of {table.name} with no value or place.")
    names = [table.names[row] if table.names else "" for row in rows[usable]]
    return (
        projection.to_working(coordinates[usable, :2], crs, table.name),
        values[rows[usable]],
        names,
    )


def _write(
    job: Job, placement: Placement, values: np.ndarray, sources: list[str], projection: Projection
) -> None:
    new = len(placement.zones) - len(values)
    if outside := [
        sources[row] or f"row {row + 1}"
        for row in range(len(values))
        if placement.zones[row] is None
    ]:
        job.monitor.warn(
            f"Measured points outside every zone are kept with no zone: {listing(outside)}."
        )
    unfit = set(unfit_pest_names(sources))
    if renamed := [name for name in sources if name and name in unfit]:
        job.monitor.warn(
            f"PEST cannot use these names, so the points get new ones: {listing(renamed)}."
        )
    kept = [name for name in sources if name not in unfit]
    fresh = numbered_names(job.text("PREFIX"), len(placement.zones) - len(kept), kept)
    try:
        check_pest_names(fresh[-1:])
    except InputError:
        raise InputError(
            f"{job.label('PREFIX')} gives names such as '{fresh[-1]}', but PEST takes only up to 12"
            " letters, digits or _ . : + -. Choose a shorter or plainer prefix."
        ) from None
    numbered = iter(fresh)
    names = [next(numbered) if name in unfit else name for name in sources] + list(numbered)
    whole = all(
        isinstance(zone, int) and abs(zone) < 2**31 for zone in placement.zones if zone is not None
    )
    kinds = {"name": str, "x": float, "y": float, "zone": int if whole else str, "value": float}
    fields = fields_of({**kinds, "kind": str, "source": str})
    rows = (
        (
            point((x, y)),
            [
                name,
                x,
                y,
                zone if whole or zone is None else str(zone),
                value,
                _KINDS[origin],
                source or None,
            ],
        )
        for name, (x, y), zone, value, origin, source in zip(
            names,
            placement.coordinates.tolist(),
            placement.zones,
            values.tolist() + [job.number("INITIAL_VALUE")] * new,
            placement.origins,
            sources + [""] * new,
        )
    )
    write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.Point, projection.crs, rows)
    present(job, "OUTPUT", "Pilot points", styles.categorised("kind", _COLOURS))
