from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.errors import InputError, listing
from ....core.tracking.starts import (
    along_lines,
    check_start_count,
    rings_around_point,
    within_polygons,
)
from ... import styles
from ...adapters.projection import Projection, extent_of
from ...adapters.reading.shapes import line_parts, polygon_parts, ring_of
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import name_and_style
from ...adapters.writing.feature_output import field, point, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, LINE_LAYER, POINT_LAYER, POLYGON_LAYER, Form
from ...job import Job
from . import GROUP

_LAYER_INPUTS = ("WELLS", "LINES", "POLYGONS")
_RANDOM = 1  # among the options of PATTERN

_FeatureStarts = tuple[str, np.ndarray]  # The name of a feature, and its points.


class ParticleStarts(Algorithm):
    ID = "particle_starts"
    TITLE = "Particle starting points"
    GROUP = GROUP
    TAGS = "particles, release, ring, seeds, random points"
    HELP = """Makes starting points for particle tracking: rings around wells, points along lines,
    and regular or random points inside polygons or an extent. You can combine any of these.

    Track rings backward to see where a well's water comes from. Keep their radius above the well
    radius. A well that is listed for several dates gets one set of rings.

    Each point has its own <i>name</i>, and the name of its feature in the field <i>source</i>.
    Distances are in the units of the first input's CRS, or in metres if that CRS is in degrees."""

    def declare(self, form: Form) -> None:
        form.layer("WELLS", "Wells", "Each well gets one or more rings of points.", ANY_TABLE)
        tip = "This is the radius of the first ring. Further rings lie at its multiples."
        form.number("RING_RADIUS", "Radius of the ring", tip, 1.0)
        tip = "The first point of each ring is due north of the well."
        form.integer("RING_POINTS", "Points in a ring", tip, 16)
        form.integer(
            "RINGS", "Number of rings", "Each well gets this many rings.", 1, advanced=True
        )
        form.layer("LINES", "Lines", "Points are spread evenly along each line.", LINE_LAYER)
        form.layer("POLYGONS", "Polygons", "Each polygon is filled with points.", POLYGON_LAYER)
        form.extent("EXTENT", "Extent", "This rectangle is filled with points.")
        tip = "The pattern applies to the polygons and the extent."
        form.choice("PATTERN", "Pattern", tip, ("Regular", "Random"))
        tip = (
            "Each line, each polygon and the extent get this many points. A regular pattern may "
            "have somewhat more or fewer."
        )
        form.integer("COUNT", "Number of points", tip, 50)
        tip = "If this distance between points is set, it replaces the number of points."
        form.number("SPACING", "Spacing", tip)
        form.seed()
        tip = "The points are in the order of the inputs."
        form.layer_output("OUTPUT", "Starting points", tip, POINT_LAYER, main=True)

    def execute(self, job: Job) -> None:
        tables = {name: Table(job, name) for name in _LAYER_INPUTS if job.given(name)}
        projection = _projection_of_first_input(job, tables)
        features = []
        total = 0
        for source, places in _starts_by_feature(job, tables, projection):
            total += len(places)
            check_start_count(total)
            features.append((source, places))
        if missed := [source for source, places in features if not len(places)]:
            job.monitor.warn(
                f"The pattern misses {listing(missed)}. Use more points, or random ones."
            )
        if job.given("OUTPUT"):
            rows = (
                (point(place), [f"{source}-{number}", source])
                for source, places in features
                for number, place in enumerate(places.tolist(), 1)
            )
            fields = [field("name", str), field("source", str)]
            write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.Point, projection.crs, rows)
            name_and_style(job, "OUTPUT", "Starting points", styles.small_markers)


def _projection_of_first_input(job: Job, tables: dict[str, Table]) -> Projection:
    if tables:
        table = next(iter(tables.values()))
        coordinates, _, crs = table.centres()
        return Projection(job, crs, coordinates, table.name)
    if not job.given("EXTENT"):
        labels = map(job.label, (*_LAYER_INPUTS, "EXTENT"))
        raise InputError(f"There is nowhere to start. Set {' or '.join(labels)}.")
    bounds, crs = extent_of(job, "EXTENT")
    return Projection(job, crs, np.reshape(bounds, (2, 2)), "extent")


def _starts_by_feature(
    job: Job, tables: dict[str, Table], projection: Projection
) -> Iterator[_FeatureStarts]:
    count = job.integer("COUNT")
    spacing = job.optional_number("SPACING")
    rng = None
    if job.integer("PATTERN") == _RANDOM:
        rng = np.random.default_rng(job.integer("SEED") % 2**64)
    if table := tables.get("WELLS"):
        yield from _rings_by_well(job, table, projection)
    if table := tables.get("LINES"):
        for name, lines in _parts_by_feature(table, line_parts(table, projection), "line"):
            yield name, along_lines(lines, count, spacing)
    if table := tables.get("POLYGONS"):
        parts = [(part.row, part.rings) for part in polygon_parts(table, projection)]
        for name, polygons in _parts_by_feature(table, parts, "polygon"):
            yield name, within_polygons(polygons, count, spacing, rng)
    if job.given("EXTENT"):
        rectangle = [ring_of(projection.extent("EXTENT"))]
        yield "extent", within_polygons([rectangle], count, spacing, rng)


def _rings_by_well(job: Job, table: Table, projection: Projection) -> Iterator[_FeatureStarts]:
    """The rings of each well. Rows at one place are one well, listed for several dates."""
    wells, rows = table.working_places(projection)
    names = table.default_names()
    rings = rings_around_point(
        np.zeros(2), job.number("RING_RADIUS"), job.integer("RING_POINTS"), job.integer("RINGS")
    )
    offsets = projection.axes.offsets(rings)
    seen = set()
    for row, (x, y) in zip(rows, wells.tolist()):
        if math.isnan(x + y) or (x, y) in seen:
            continue
        seen.add((x, y))
        yield names[row] or f"well {len(seen)}", np.array([x, y]) + offsets


def _parts_by_feature(
    table: Table, parts: list[tuple[int, Any]], kind: str
) -> list[tuple[str, list[Any]]]:
    """The name and the shapes of each feature, from pairs of a row and a shape."""
    names = table.default_names()
    features = []
    for row, row_parts in itertools.groupby(parts, key=lambda part: part[0]):
        name = names[row] or f"{kind} {row + 1}"
        features.append((name, [shape for _, shape in row_parts]))
    return features
