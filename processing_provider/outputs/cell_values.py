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
from ...core.modflow.faces import arrows
from ...core.modflow.rasterising import cells_under, raster_for
from ...core.modflow.result_file import Step
from ...core.modflow.ugrid import write_ugrid
from ...core.runtime.running import checkpoint
from ...core.tables.clock import NOMINAL_START
from .. import styles
from ..adapters.cells import cell_fields, cell_numbers, cell_rows
from ..adapters.projection import Crs
from ..adapters.staging.destinations import present, staged_file
from ..adapters.targets import check_feature_count
from ..adapters.writing.feature_output import Row, field, point, write_features
from ..adapters.writing.raster_output import write_raster
from ..job import Job
from ..parameters.modflow.model import Model


class Selection(NamedTuple):
    label: str
    title: str
    layers: Sequence[int]
    water_table: bool
    steps: Sequence[Step]
    values: Callable[[Step, int], np.ndarray]

    def read(self, job: Job) -> list[tuple[Step, int, np.ndarray]]:
        """Time by time, and within each layer by layer."""
        pairs = list(itertools.product(self.steps, self.layers))
        found: list[tuple[Step, int, np.ndarray]] = []
        for step, layer in pairs:
            checkpoint(job.monitor, len(found) / len(pairs))
            found.append((step, layer, self.values(step, layer)))
        if all(np.isnan(values).all() for _, _, values in found):
            raise InputError(
                "Every cell of these layers is dry or inactive at these times. Choose others."
            )
        return found

    def size(self, model: Model) -> int:
        return len(self.steps) * sum(len(model.grid.plane(layer)) for layer in self.layers)


def write_rasters(job: Job, model: Model, selection: Selection, crs: Crs) -> None:
    planes = {layer: model.grid.plane(layer) for layer in selection.layers}
    raster = raster_for(max(planes.values(), key=len), job.optional_number("CELL_SIZE"))
    count = len(selection.steps) * len(selection.layers)
    check_cell_count(
        max(len(raster) * count, selection.size(model)),
        "Choose fewer times or layers, or larger cells.",
    )
    under = {
        id(plane): cells_under(plane, raster, job.monitor)
        for plane in {id(p): p for p in planes.values()}.values()
    }
    bands, names = np.empty((count, len(raster))), []
    for band, (step, layer, values) in zip(bands, selection.read(job)):
        band[:] = np.append(values, np.nan)[under[id(planes[layer])]]
        names.append(f"layer {layer + 1}, " * (len(selection.layers) > 1) + model.when(step.time))
    write_raster(job, "OUTPUT", raster, crs, bands.ravel(), names)
    present(job, "OUTPUT", _title(model, selection), styles.surface(bands.ravel()))


def write_cells(job: Job, model: Model, selection: Selection, crs: Crs) -> None:
    check_feature_count(selection.size(model), "Choose fewer times or layers, or ask for the mesh.")
    found = selection.read(job)
    rows = (
        (shape, [*numbers, step.time, model.date(step.time), value])
        for step, layer, values in found
        for (shape, numbers), value in zip(cell_rows(model.grid, layer), values.tolist())
    )
    fields = [*cell_fields(), field("time", float), field("date", datetime), field("value", float)]
    write_features(job, "OUTPUT_FEATURES", fields, QgsWkbTypes.Type.Polygon, crs, rows)
    style = styles.graduated("value", np.concatenate([values for _, _, values in found]))
    present(job, "OUTPUT_FEATURES", _title(model, selection), style)


def write_mesh(job: Job, model: Model, selection: Selection, crs: Crs) -> None:
    plane = model.grid.plane(selection.layers[0])
    if any(model.grid.plane(layer) is not plane for layer in selection.layers):
        raise InputError(
            "The layers of this grid have their own cells, so a mesh can hold only one. Choose one."
        )
    check_cell_count(selection.size(model), "Choose fewer times or layers.")
    found = selection.read(job)
    datasets = {
        selection.title + f", layer {layer + 1}" * (not selection.water_table): np.array(
            [v for _, own, v in found if own == layer]
        )
        for layer in selection.layers
    }
    hours = [step.time * model.clock.seconds / 3600 for step in selection.steps]
    wkt = crs.toWkt(Crs.WktVariant.WKT1_GDAL) if crs.isValid() else ""
    rings = plane.outlines(np.arange(len(plane)))
    write_ugrid(
        staged_file(job, "OUTPUT_MESH"),
        rings,
        model.clock.start or NOMINAL_START,
        hours,
        datasets,
        wkt,
    )
    if job.context.project() is not None:  # QGIS has no kind of output for meshes.
        hint = QgsProcessingUtils.LayerHint.Mesh
        details = QgsProcessingContext.LayerDetails("", job.context.project(), "OUTPUT_MESH", hint)
        details.forceName = True
        job.context.addLayerToLoadOnCompletion(job.results["OUTPUT_MESH"], details)
        name, values = next(iter(datasets.items()))
        present(job, "OUTPUT_MESH", selection.title, styles.mesh(values.ravel(), name))


def write_arrows(job: Job, model: Model, step: Step, discharge: np.ndarray, crs: Crs) -> None:
    grid, layers = model.grid, model.layers()
    check_feature_count(sum(len(grid.plane(layer)) for layer in layers), "Choose fewer layers.")
    sizes, bearings = arrows(discharge)

    def rows() -> Iterator[Row]:
        for layer in layers:
            table = np.column_stack([discharge, sizes, bearings])[grid.nodes(layer)]
            cells = np.flatnonzero(~np.isnan(table[:, 0]))
            for cell, place, numbers in zip(
                cells.tolist(), grid.plane(layer)[cells].tolist(), table[cells].tolist()
            ):
                yield point(place), [*cell_numbers(grid, layer, cell), step.time, *numbers]

    fields = [
        *cell_fields(),
        *(field(name, float) for name in ("time", "qx", "qy", "qz", "discharge", "bearing")),
    ]
    write_features(job, "OUTPUT_ARROWS", fields, QgsWkbTypes.Type.Point, crs, rows())
    typical = float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 1.0
    present(
        job, "OUTPUT_ARROWS", f"Specific discharge, {model.when(step.time)}", styles.arrows(typical)
    )


def _title(model: Model, selection: Selection) -> str:
    one_layer = len(selection.layers) == 1 and not selection.water_table
    parts = [selection.title, *[f"layer {selection.layers[0] + 1}"] * one_layer]
    return ", ".join(
        parts + [model.when(step.time) for step in selection.steps if len(selection.steps) == 1]
    )
