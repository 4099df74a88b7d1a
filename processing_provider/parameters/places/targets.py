"""Where to estimate: a raster, a layer or a model grid."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.geometry.raster_grid import RasterGrid, bounds_of, check_cell_count, separation
from ...adapters.cells import grid_crs
from ...adapters.projection import Projection, extent_of
from ...adapters.reading.rasters import Raster
from ...adapters.reading.tables import Table
from ...adapters.staging.reserving import is_temporary
from ...adapters.targets import (
    FeatureTargets,
    GridTargets,
    LayerTargets,
    RasterTargets,
    Targets,
    check_feature_count,
)
from ...form import ANY_TABLE, Form
from ...job import Job
from ..modflow.model import declare_grid_layer, declare_model_grid, read_model_grid
from .points import PointData

_MARGIN = 0.05
_CELLS_ACROSS = 250
_FAR_AWAY = 10.0
_FEATURE_OUTPUTS = (
    "OUTPUT_FEATURES",
    "OUTPUT_FEATURE_REALISATIONS",
    "OUTPUT_ARRAY",
    "OUTPUT_FACTORS",
)
_USUAL_EXTENT = "the points' extent"


class Area(NamedTuple):
    """What stands in for the points, in a job that has none."""

    places: np.ndarray
    projection: Projection
    name: str


def declare_grid(form: Form, cells_across: int, usual: str = _USUAL_EXTENT) -> None:
    form.extent("EXTENT", "Raster extent", f"By default {usual}, with a margin of 5 %.")
    tip = f"In the units of the CRS. By default {cells_across} or more fit across the extent."
    form.number("CELL_SIZE", "Raster cell size", tip)


def declare_targets(form: Form, usual: str = _USUAL_EXTENT) -> None:
    declare_grid(form, _CELLS_ACROSS, usual)
    tip = "The output takes this raster's grid and CRS, in place of an extent and a cell size."
    form.raster("TARGET_RASTER", "Raster to match", tip, advanced=True)
    tip = "Points, or polygons by their centroids. The results go to 'Features with values'."
    form.layer("TARGET_LAYER", "Target layer", tip, ANY_TABLE)
    declare_model_grid(form, "Its cells are the targets. The results go to features or an array.")
    tip = "Its inactive cells are left empty. In 3-D, all layers are used unless elevations are given."
    declare_grid_layer(form, tip, advanced=True)


def declare_target_elevations(form: Form, **flags: bool) -> None:
    tip = "Such as 10, 0, -12.5. A raster gets a band for each, and other targets are repeated."
    form.text("TARGET_ELEVATIONS", "Target elevations", tip, None, **flags)


def declare_target_elevation_field(form: Form) -> None:
    tip = "If it is empty, a field named like the points' elevation field is used, or else the geometry's Z."
    form.field(
        "TARGET_Z_FIELD", "Elevation field of the target layer", tip, "TARGET_LAYER", advanced=True
    )


def read_area(job: Job, dimensions: int, like: Sequence[str]) -> Area:
    """The working CRS of a job without points is that of its targets."""
    rasters = [name for name in ("TARGET_RASTER", *like) if job.given(name)]
    if job.given("TARGET_LAYER"):
        table = Table(job, "TARGET_LAYER")
        (places, _, crs), name = table.centres(), table.name
    elif job.given("MODEL_GRID"):
        grid = read_model_grid(job)
        places = grid.plane(0).corners()
        crs = grid_crs(grid)
        name = "model grid"
    elif job.given("EXTENT"):
        bounds, crs = extent_of(job, "EXTENT")
        places, name = np.reshape(bounds, (2, 2)), "extent"
    elif rasters:
        raster = Raster(job, rasters[0])
        places = raster.grid.corners()
        crs = raster.crs
        name = raster.name
    else:
        raise InputError(
            f"There are no targets. Set {job.label('EXTENT')}, a raster to match, a target layer or "
            "a model grid."
        )
    projection = Projection(job, crs, places, name)
    places = projection.to_working(places[:, :2], crs, name)
    return Area(np.pad(places, ((0, 0), (0, dimensions - 2))), projection, name)


def read_targets(
    job: Job,
    data: PointData | Area,
    raster_outputs: tuple[str, ...],
    *,
    one_only: bool = False,
    spatial: bool = False,
    events: Sequence[str] = (),
    like: Sequence[str] = (),
) -> list[Targets]:
    """The target layer or model grid if there is one, and a raster if one is asked for.

    `one_only` says that the job cannot serve both, as with a file of factors.
    `spatial` asks for every layer of a model grid even though the points have no elevations.
    The first raster that is set among the parameters `like` gives the default grid.
    """
    features = _feature_targets(job, data, spatial or data.places.shape[1] == 3)
    found: list[Targets] = [] if features is None else [features]
    asked = [name for name in raster_outputs if job.given(name)]
    if features is not None and asked:
        reason = (
            "the factors are for one set of targets" if one_only else _raster_obstacle(job, data)
        )
        if reason and not all(is_temporary(job, name) for name in asked):
            raise InputError(
                f"No raster can be made, because {reason}. Skip {job.label(asked[0])}."
            )
        if reason:
            job.monitor.note(f"No raster is made, because {reason}.")
            asked = []
        if not job.given(*_FEATURE_OUTPUTS):
            advice = f"For the {features.name}, ask for {job.label('OUTPUT_FEATURES')}."
            if not asked:
                raise InputError(f"No output is asked for that can be made. {advice}")
            job.monitor.warn(f"Only a raster is asked for. {advice}")
            found = []
    if features is None or asked:
        found.append(_raster_targets(job, data, features, like=like))
    for targets in found:
        targets.repeat(events)
        _place_in_height(job, targets, data)
        check_overlap(job, targets, data)
    if features is not None and job.given("OUTPUT_FEATURES"):
        check_feature_count(len(features), "Ask for the model array in its place.")
    return found


def _feature_targets(job: Job, data: PointData | Area, spatial: bool) -> FeatureTargets | None:
    for name in _target_fields(job):
        job.needs(name, "TARGET_LAYER")
    job.needs("OUTPUT_FEATURES", "TARGET_LAYER", "MODEL_GRID")
    kind = job.only_one_of("TARGET_LAYER", "MODEL_GRID")
    if kind == "MODEL_GRID":
        grid = read_model_grid(job)
        whole = spatial and grid.top is not None and not job.given("TARGET_ELEVATIONS")
        return GridTargets(grid, None if whole else job.integer("GRID_LAYER") - 1, data.projection)
    if kind is None:
        return None
    targets = LayerTargets(Table(job, kind), data.projection)
    if np.isnan(targets.outline).any(axis=1).all():
        raise InputError(f"No row of {targets.name} has coordinates. Choose another target layer.")
    return targets


def _target_fields(job: Job) -> list[str]:
    return [
        definition.name()
        for definition in job.algorithm.parameterDefinitions()
        if definition.type() == "field" and definition.parentLayerParameterName() == "TARGET_LAYER"
    ]


def _raster_obstacle(job: Job, data: PointData | Area) -> str:
    if data.places.shape[1] == 3 and not job.given("TARGET_ELEVATIONS"):
        return f"it would need {job.label('TARGET_ELEVATIONS')}"
    for name in [*_target_fields(job), "ZONE_ARRAY", "BACKGROUND_ARRAY"]:
        if job.given(name):
            return f"{job.label(name)} has no values for its cells"
    return ""


def read_grid(job: Job, data: PointData | Area, cells_across: int) -> RasterTargets:
    """For algorithms that work on a raster only."""
    targets = _raster_targets(job, data, None, cells_across)
    check_overlap(job, targets, data)
    return targets


def _raster_targets(
    job: Job,
    data: PointData | Area,
    features: Targets | None,
    cells_across: int = _CELLS_ACROSS,
    like: Sequence[str] = (),
) -> RasterTargets:
    job.only_one_of("TARGET_RASTER", "EXTENT")
    job.only_one_of("TARGET_RASTER", "CELL_SIZE")
    rasters = [name for name in ("TARGET_RASTER", *like) if job.given(name)]
    raster = Raster(job, rasters[0]) if rasters else None
    if raster is not None and not job.given("EXTENT", "CELL_SIZE"):
        check_cell_count(
            len(raster.grid), f"Clip the {raster.name}, or give an extent in its place."
        )
        crs = raster.crs if raster.crs.isValid() else data.projection.crs
        return RasterTargets(raster.grid, crs, data.projection)
    if job.given("EXTENT"):
        bounds = data.projection.extent("EXTENT")
    elif raster is not None:
        bounds = bounds_of(
            data.projection.to_working(raster.grid.corners(), raster.crs, raster.name)
        )
    else:
        places = [data.places[:, :2], *([] if features is None else [features.outline])]
        bounds = bounds_of(np.concatenate(places), _MARGIN)
        if bounds[0] == bounds[2]:
            raise InputError(
                f"The points of {data.name} lie at one spot, so too few distinct locations "
                f"remain to span a map. Check their coordinates, or set {job.label('EXTENT')}."
            )
    grid = RasterGrid.covering(bounds, job.optional_number("CELL_SIZE"), cells_across)
    targets = RasterTargets(grid, data.projection.crs, data.projection)
    job.monitor.note(f"The output is a {targets.name}, with cells of {grid.transform[1]:g}.")
    return targets


def _place_in_height(job: Job, targets: Targets, data: PointData | Area) -> None:
    if job.only_one_of("TARGET_ELEVATIONS", "TARGET_Z_FIELD") == "TARGET_ELEVATIONS":
        targets.stack(job.numbers("TARGET_ELEVATIONS"))
    elif data.places.shape[1] > targets.plane[np.zeros(1, int)].shape[1]:
        if not isinstance(targets, LayerTargets):
            raise InputError(
                f"The {targets.name} has no elevations. Set {job.label('TARGET_ELEVATIONS')}."
            )
        heights, table = targets.heights, targets.table
        if job.given("TARGET_Z_FIELD"):
            heights = table.numbers("TARGET_Z_FIELD")
        elif table.has("Z_FIELD"):
            heights = table.numbers("Z_FIELD")
        if np.isnan(heights).all():
            raise InputError(
                f"The {targets.name} has no elevations. Set {job.label('TARGET_Z_FIELD')}."
            )
        targets.plane = np.column_stack([targets.outline, heights])


def check_overlap(job: Job, targets: Targets, data: PointData | Area) -> None:
    theirs, ours = bounds_of(targets.outline), bounds_of(data.places)
    gap = separation(theirs, ours)
    where = " and the points near ".join(
        f"({(box[0] + box[2]) / 2:.8g}, {(box[1] + box[3]) / 2:.8g})" for box in (theirs, ours)
    )
    if gap > _FAR_AWAY and not isinstance(targets, LayerTargets):
        raise InputError(
            f"The {targets.name} is far from all data: it lies near {where}. "
            "Check the extent, and the CRS of each input."
        )
    if gap > 0:
        job.monitor.warn(
            f"The {targets.name} lies wholly outside the data, near {where}. "
            "Every value is extrapolated; check the CRS of each input."
        )


TARGETS_HELP = """<b>Targets.</b> The raster covers the points unless you give an extent. For a
    target layer or a model grid, ask for <i>Features with values</i>, which adds the field
    <i>value</i>, or for <i>Model array</i>, a MODFLOW text array with 1e30 in empty cells."""
