from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.errors import InputError, listing
from ....core.tracking.starts import along_lines, check_start_count, rings, within_polygons
from ... import styles
from ...adapters.projection import Projection, extent_of
from ...adapters.reading.shapes import line_parts, polygon_parts, ring_of
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import present
from ...adapters.writing.feature_output import field, point, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, LINE_LAYER, POINT_LAYER, POLYGON_LAYER, Form
from ...job import Job
from . import GROUP

_SOURCES = ("WELLS", "LINES", "POLYGONS", "EXTENT")

Batch = tuple[str, np.ndarray]  # The name of a feature, and its points.


class ParticleStarts(Algorithm):
    ID = "particle_starts"
    TITLE = "Particle starting points"
    GROUP = GROUP
    TAGS = "particles, release, ring, seeds, random points"
    HELP = """Makes starting points for particle tracking: rings around wells, points along lines,
    and regular or random points inside polygons or an extent. Give any of these together.

    Track rings backward to see where a well's water comes from. Keep their radius above the well
    radius. A well that is listed for several dates gets one set of rings.

    Each point has a <i>name</i>, and its feature's in <i>source</i>. Distances are in the units of
    the first input's CRS, or in metres if that is in degrees."""

    def declare(self, form: Form) -> None:
        form.layer("WELLS", "Wells", "Each gets one ring or more.", ANY_TABLE)
        form.number("RING_RADIUS", "Radius of the ring", "Further rings lie at its multiples.", 1.0)
        form.integer("RING_POINTS", "Points in a ring", "The first is due north.", 16)
        form.integer("RINGS", "Number of rings", "Around each well.", 1, advanced=True)
        form.layer("LINES", "Lines", "Points are spread evenly along each.", LINE_LAYER)
        form.layer("POLYGONS", "Polygons", "Each is filled with points.", POLYGON_LAYER)
        form.extent("EXTENT", "Extent", "A rectangle to fill with points.")
        form.choice("PATTERN", "Pattern", "For polygons and the extent.", ("Regular", "Random"))
        tip = "For each line, polygon and the extent. A regular pattern has about this many."
        form.integer("COUNT", "Number of points", tip, 50)
        form.number("SPACING", "Spacing", "Replaces the number of points.")
        form.seed()
        form.layer_output(
            "OUTPUT", "Starting points", "In the order of the inputs.", POINT_LAYER, main=True
        )

    def execute(self, job: Job) -> None:
        tables = {name: Table(job, name) for name in _SOURCES[:3] if job.given(name)}
        projection, batches, total = _projection(job, tables), [], 0
        for batch in _batches(job, tables, projection):
            total += len(batch[1])
            check_start_count(total)
            batches.append(batch)
        if empty := [name for name, places in batches if not len(places)]:
            job.monitor.warn(
                f"The pattern misses {listing(empty)}. Use more points, or random ones."
            )
        if job.given("OUTPUT"):
            rows = (
                (point(place), [f"{source}-{number}", source])
                for source, places in batches
                for number, place in enumerate(places.tolist(), 1)
            )
            write_features(
                job,
                "OUTPUT",
                [field("name", str), field("source", str)],
                QgsWkbTypes.Type.Point,
                projection.crs,
                rows,
            )
            present(job, "OUTPUT", "Starting points", styles.small_markers)


def _projection(job: Job, tables: dict[str, Table]) -> Projection:
    for table in tables.values():
        coordinates, _, crs = table.centres()
        return Projection(job, crs, coordinates, table.name)
    if not job.given("EXTENT"):
        raise InputError(f"There is nowhere to start. Set {' or '.join(map(job.label, _SOURCES))}.")
    bounds, crs = extent_of(job, "EXTENT")
    return Projection(job, crs, np.reshape(bounds, (2, 2)), "extent")


def _batches(job: Job, tables: dict[str, Table], projection: Projection) -> Iterator[Batch]:
    count = job.integer("COUNT")
    spacing = job.optional_number("SPACING")
    rng = (
        np.random.default_rng(job.integer("SEED") % 2**64) if job.integer("PATTERN") == 1 else None
    )
    if table := tables.get("WELLS"):
        wells, rows = table.plan(projection)
        names, seen = table.usual_names(), set()
        for row, (x, y) in zip(rows, wells.tolist()):
            if x + y == x + y and (x, y) not in seen:
                seen.add((x, y))
                places = rings(
                    np.array([x, y]),
                    job.number("RING_RADIUS"),
                    job.integer("RING_POINTS"),
                    job.integer("RINGS"),
                )
                yield names[row] or f"well {len(seen)}", places
    if table := tables.get("LINES"):
        for name, lines in _by_feature(table, line_parts(table, projection), "line"):
            yield name, along_lines(lines, count, spacing)
    if table := tables.get("POLYGONS"):
        parts = [(part.row, part.rings) for part in polygon_parts(table, projection)]
        for name, polygons in _by_feature(table, parts, "polygon"):
            yield name, within_polygons(polygons, count, spacing, rng)
    if job.given("EXTENT"):
        yield (
            "extent",
            within_polygons([[ring_of(projection.extent("EXTENT"))]], count, spacing, rng),
        )


def _by_feature(
    table: Table, parts: list[tuple[int, Any]], kind: str
) -> list[tuple[str, list[Any]]]:
    names = table.usual_names()
    grouped = itertools.groupby(parts, key=lambda part: part[0])
    return [
        (names[row] or f"{kind} {row + 1}", [shape for _, shape in own]) for row, own in grouped
    ]
