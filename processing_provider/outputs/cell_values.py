"""The outputs of values in model cells: a raster, polygons, a mesh and arrows."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsWkbTypes

from ...core.errors import InputError
from ...core.geometry.raster_grid import check_cell_count
from ...core.modflow.faces import magnitudes_and_bearings
from ...core.modflow.rasterising import cells_under, raster_for
from ...core.modflow.result_file import ResultStep
from ...core.modflow.ugrid import write_ugrid
from ...core.runtime.running import checkpoint
from ...core.tables.clock import NOMINAL_START, TIME_UNITS
from .. import styles
from ..adapters.cells import cell_fields, cell_numbers, cell_rows
from ..adapters.crs_facts import map_axes
from ..adapters.projection import Crs
from ..adapters.staging.destinations import name_and_style, staged_file
from ..adapters.targets import check_feature_count
from ..adapters.writing.feature_output import FeatureRow, field, point, write_features
from ..adapters.writing.raster_output import write_raster
from ..job import Job
from ..parameters.modflow.model import ModflowModel


class CellMap(NamedTuple):
    """The values in the cells of one layer at one time."""

    step: ResultStep
    layer: int
    values: np.ndarray


class MapSelection(NamedTuple):
    """The maps that a user asked for: one for each of these steps and layers."""

    label: str  # of the records in the result file
    title: str
    layers: Sequence[int]  # The water table is mapped on the cells of layer 0.
    is_water_table: bool
    steps: Sequence[ResultStep]
    read_values: Callable[[ResultStep, int], np.ndarray]  # of one step and layer

    def read_maps(self, job: Job) -> list[CellMap]:
        """All the maps, in order of time and then of layer."""
        maps: list[CellMap] = []
        for step, layer in itertools.product(self.steps, self.layers):
            checkpoint(job.monitor, len(maps) / self.map_count)
            maps.append(CellMap(step, layer, self.read_values(step, layer)))
        if all(np.isnan(cell_map.values).all() for cell_map in maps):
            raise InputError(
                "Every cell of these layers is dry or inactive at these times. Choose others."
            )
        return maps

    @property
    def map_count(self) -> int:
        return len(self.steps) * len(self.layers)

    def value_count(self, model: ModflowModel) -> int:
        return len(self.steps) * sum(len(model.grid.plane(layer)) for layer in self.layers)


def write_cell_rasters(job: Job, model: ModflowModel, selection: MapSelection, crs: Crs) -> None:
    """Write `OUTPUT`, a raster with a band for each map, sized for the layer with most cells."""
    planes = {layer: model.grid.plane(layer) for layer in selection.layers}
    raster = raster_for(max(planes.values(), key=len), job.optional_number("CELL_SIZE"))
    check_cell_count(
        max(len(raster) * selection.map_count, selection.value_count(model)),
        "Choose fewer times or layers, or larger cells.",
    )
    cells_by_plane = {}  # Layers often share one plane.
    for plane in planes.values():
        if id(plane) not in cells_by_plane:
            cells_by_plane[id(plane)] = cells_under(plane, raster, job.monitor)
    bands = np.empty((selection.map_count, len(raster)))
    band_names = []
    for band, (step, layer, values) in zip(bands, selection.read_maps(job)):
        # A pixel outside the grid has cell -1, which picks the NaN at the end.
        band[:] = np.append(values, np.nan)[cells_by_plane[id(planes[layer])]]
        name = model.time_label(step.time)
        band_names.append(f"layer {layer + 1}, {name}" if len(selection.layers) > 1 else name)
    write_raster(job, "OUTPUT", raster, crs, bands.ravel(), band_names)
    name_and_style(job, "OUTPUT", _title(model, selection), styles.surface(bands.ravel()))


def write_cells(job: Job, model: ModflowModel, selection: MapSelection, crs: Crs) -> None:
    """Write `OUTPUT_FEATURES`, with a polygon for each cell of each map."""
    check_feature_count(
        selection.value_count(model), "Choose fewer times or layers, or ask for the mesh."
    )
    maps = selection.read_maps(job)
    rows = (
        (outline, [*numbers, step.time, model.date(step.time), value])
        for step, layer, values in maps
        for (outline, numbers), value in zip(cell_rows(model.grid, layer), values.tolist())
    )
    fields = [*cell_fields(), field("time", float), field("date", datetime), field("value", float)]
    write_features(job, "OUTPUT_FEATURES", fields, QgsWkbTypes.Type.Polygon, crs, rows)
    style = styles.graduated("value", np.concatenate([cell_map.values for cell_map in maps]))
    name_and_style(job, "OUTPUT_FEATURES", _title(model, selection), style)


def write_mesh(job: Job, model: ModflowModel, selection: MapSelection, crs: Crs) -> None:
    """Write `OUTPUT_MESH`, with a dataset through time for each layer."""
    plane = model.grid.plane(selection.layers[0])
    if any(model.grid.plane(layer) is not plane for layer in selection.layers):
        raise InputError(
            "The layers of this grid have their own cells, so a mesh can hold only one. Choose one."
        )
    check_cell_count(selection.value_count(model), "Choose fewer times or layers.")
    maps = selection.read_maps(job)
    datasets = {}
    for layer in selection.layers:
        name = selection.title
        if not selection.is_water_table:
            name += f", layer {layer + 1}"
        datasets[name] = np.array([cell_map.values for cell_map in maps if cell_map.layer == layer])
    start = model.clock.start or NOMINAL_START
    hours = [
        step.time * model.clock.seconds_per_unit / TIME_UNITS["hours"] for step in selection.steps
    ]
    wkt = crs.toWkt(Crs.WktVariant.WKT1_GDAL) if crs.isValid() else ""
    rings = plane.outlines(np.arange(len(plane)))
    write_ugrid(staged_file(job, "OUTPUT_MESH"), rings, start, hours, datasets, wkt)
    if job.context.project() is not None:  # QGIS has no kind of output for meshes.
        hint = QgsProcessingUtils.LayerHint.Mesh
        details = QgsProcessingContext.LayerDetails("", job.context.project(), "OUTPUT_MESH", hint)
        details.forceName = True
        job.context.addLayerToLoadOnCompletion(job.results["OUTPUT_MESH"], details)
        name, values = next(iter(datasets.items()))
        name_and_style(job, "OUTPUT_MESH", selection.title, styles.mesh(values.ravel(), name))


def write_arrows(
    job: Job, model: ModflowModel, step: ResultStep, discharge: np.ndarray, crs: Crs
) -> None:
    """Write `OUTPUT_ARROWS`, with a point for each cell of the chosen layers that has a discharge."""
    grid = model.grid
    layers = model.chosen_layers()
    check_feature_count(sum(len(grid.plane(layer)) for layer in layers), "Choose fewer layers.")
    magnitudes, bearings = magnitudes_and_bearings(discharge)
    axes = map_axes(crs)
    bearings = axes.compass_bearing(bearings)

    def rows() -> Iterator[FeatureRow]:
        for layer in layers:
            nodes = grid.nodes(layer)
            attributes = np.column_stack([discharge[nodes], magnitudes[nodes], bearings[nodes]])
            cells = np.flatnonzero(~np.isnan(discharge[nodes, 0]))
            centres = grid.plane(layer)[cells].tolist()
            for cell, centre, values in zip(cells.tolist(), centres, attributes[cells].tolist()):
                yield point(centre), [*cell_numbers(grid, layer, cell), step.time, *values]

    fields = [
        *cell_fields(),
        *(field(name, float) for name in ("time", "qx", "qy", "qz", "discharge", "bearing")),
    ]
    write_features(job, "OUTPUT_ARROWS", fields, QgsWkbTypes.Type.Point, crs, rows())
    flowing = magnitudes > 0
    typical_magnitude = float(np.median(magnitudes[flowing])) if flowing.any() else 1.0
    title = f"Specific discharge, {model.time_label(step.time)}"
    name_and_style(job, "OUTPUT_ARROWS", title, styles.arrows(typical_magnitude, axes))


def _title(model: ModflowModel, selection: MapSelection) -> str:
    """The name of an output, with its layer and its time if it has only one."""
    parts = [selection.title]
    if len(selection.layers) == 1 and not selection.is_water_table:
        parts.append(f"layer {selection.layers[0] + 1}")
    if len(selection.steps) == 1:
        parts.append(model.time_label(selection.steps[0].time))
    return ", ".join(parts)
