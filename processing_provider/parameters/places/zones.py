"""Zones, within which points and targets belong together."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.geometry.locations import Locations
from ....core.geometry.polygons import containing_polygon
from ....core.geostats.points import Points, Zoning
from ....core.runtime.running import checkpoint, spans
from ....core.tables.cells import as_label
from ...adapters.projection import Projection
from ...adapters.reading.raster_markers import RasterContent
from ...adapters.reading.rasters import Raster
from ...adapters.reading.shapes import polygon_parts
from ...adapters.reading.tables import Table
from ...adapters.targets import LayerTargets, Targets
from ...form import POLYGON_LAYER, Form
from ...job import Job
from .per_target import read_target_array
from .points import PointData

_TARGET_ZONE_SOURCES = ("ZONES", "ZONE_RASTER", "TARGET_ZONE_FIELD", "ZONE_ARRAY")
_MOST_ZONES = 100_000


def declare_zone_polygons(form: Form, tip: str, **flags: bool) -> None:
    tip = f"{tip} Where polygons overlap, the later one counts."
    form.layer("ZONES", "Zones", tip, POLYGON_LAYER, **flags)
    tip = "If no field is chosen, each polygon is a zone of its own."
    form.field("ZONES_FIELD", "Zone field of the zones", tip, "ZONES", **flags)


def declare_point_zones(form: Form, tip: str) -> None:
    declare_zone_polygons(form, tip, advanced=True)
    tip = "If no field is chosen, a point belongs to the zone that it lies in."
    form.field("ZONE_FIELD", "Zone field of the points", tip, "POINTS", advanced=True)


def read_point_zones(job: Job, data: PointData) -> list[Hashable] | None:
    """Each point's zone, from a field or from polygons; None if neither is given."""
    job.needs("ZONES_FIELD", "ZONES")
    if job.given("ZONE_FIELD"):
        labels = data.table.labels("ZONE_FIELD")
        return [labels[row] for row in data.rows]
    if not job.given("ZONES"):
        return None
    zones_at = polygon_zones(job, data.projection)
    return _label_of_each_place(zones_at(data.places))


def _label_of_each_place(zoning: Zoning) -> list[Hashable]:
    return [zoning.labels[code] if code >= 0 else None for code in zoning.codes]


def declare_zones(form: Form, target_layer: bool = True) -> None:
    declare_point_zones(form, "A target uses only the points of its zone.")
    tip = (
        "This gives the zones of the targets, in place of polygons. Zone 0 is left empty, "
        "unless there are points in it."
    )
    form.raster("ZONE_RASTER", "Zones from a raster", tip, advanced=True)
    if target_layer:
        form.field(
            "TARGET_ZONE_FIELD",
            "Zones from a target layer field",
            tip,
            "TARGET_LAYER",
            advanced=True,
        )
    form.file(
        "ZONE_ARRAY", "Zones from a model array", tip, "Integer arrays (*.inf *.txt)", advanced=True
    )


def read_zones(job: Job, data: PointData, targets: Targets) -> tuple[Points, Zoning | None]:
    """The points with their zones, and the zones of the targets."""
    job.needs("ZONE_FIELD", *_TARGET_ZONE_SOURCES)
    job.needs("ZONES_FIELD", "ZONES")
    source = job.only_one_of(*_TARGET_ZONE_SOURCES)
    if source is None:
        return data.points, None
    if source == "ZONES":
        zones_at = polygon_zones(job, data.projection)
        zoning = zones_at(targets.plane)
    elif source == "ZONE_RASTER":
        zones_at = _raster_zones(job, data.projection)
        zoning = zones_at(targets.plane)
    else:
        job.needs(source, "ZONE_FIELD")
        zoning = _zones_from_field_or_array(job, targets)
    if len(zoning.codes) < len(targets):
        zoning = replace(zoning, codes=targets.on_every_layer(zoning.codes))
    zoning = replace(zoning, codes=targets.blank_inactive(zoning.codes, -1))
    if job.given("ZONE_FIELD"):
        if source == "ZONES":
            job.needs("ZONE_FIELD", "ZONES_FIELD")
        zones = read_point_zones(job, data)
    else:
        zones = _label_of_each_place(zones_at(data.places))
        if source == "ZONE_RASTER":  # Points can be in zone 0 only through a zone field.
            zones = [zone or None for zone in zones]
        if all(zone is None for zone in zones):
            raise InputError(f"No point lies in {job.label(source)}. Check the CRS of both layers.")
    return replace(data.points, zones=zones), zoning


def polygon_labels(job: Job, table: Table) -> list[Hashable]:
    """Each polygon's zone: the value of the layer's zone field, or else its row from 1."""
    if job.given(f"{table.parameter}_FIELD"):
        return table.labels(f"{table.parameter}_FIELD")
    return list(range(1, len(table) + 1))


def polygon_zones(
    job: Job, projection: Projection, parameter: str = "ZONES"
) -> Callable[[Locations], Zoning]:
    """A function that tells which zone of a polygon layer each of some places lies in."""
    table = Table(job, parameter)
    parts = polygon_parts(table, projection)
    labels = polygon_labels(job, table)
    # A place in no polygon gets the index -1, which picks the None at the end.
    part_zones = Zoning.of([*(labels[part.row] for part in parts), None])

    def zones_at(locations: Locations) -> Zoning:
        codes = np.empty(len(locations), np.int32)
        for span in spans(len(locations), 2**19):
            checkpoint(job.monitor)
            places = locations[np.arange(span.start, span.stop)]
            part_indices = containing_polygon([part.rings for part in parts], places)
            codes[span] = part_zones.codes[part_indices]
        return Zoning(codes, part_zones.labels)

    return zones_at


def _raster_zones(job: Job, projection: Projection) -> Callable[[Locations], Zoning]:
    raster = Raster(job, "ZONE_RASTER", content=RasterContent.CODES)
    return lambda locations: numbered_zones(raster.sample(locations, projection), raster.name)


def _zones_from_field_or_array(job: Job, targets: Targets) -> Zoning:
    if isinstance(targets, LayerTargets):
        return Zoning.of(targets.table.labels("TARGET_ZONE_FIELD"))
    return numbered_zones(read_target_array(job, "ZONE_ARRAY", targets), "zone array")


def numbered_zones(numbers: np.ndarray, source_name: str) -> Zoning:
    """The zoning that whole numbers describe, with NaN for a place in no zone."""
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if (distinct != np.round(distinct)).any() or len(distinct) > _MOST_ZONES:
        raise InputError(
            f"The {source_name} does not hold zones: they must be whole numbers, and at most "
            f"{_MOST_ZONES:,} different ones. Reclassify it, or choose another."
        )
    codes = np.where(np.isnan(numbers), -1, np.searchsorted(distinct, numbers)).astype(np.int32)
    return Zoning(codes, [as_label(number) for number in distinct.tolist()])
