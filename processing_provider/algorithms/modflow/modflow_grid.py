from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.modflow.grids import ModelGrid
from ... import styles
from ...adapters.cells import cell_fields, cell_rows
from ...adapters.staging.destinations import name_and_style
from ...adapters.targets import check_feature_count
from ...adapters.writing.feature_output import FeatureRow, field, write_features
from ...algorithm import Algorithm
from ...form import POLYGON_LAYER, Form
from ...job import Job
from ...parameters.modflow.model import MODEL_HELP, ModflowModel, declare_model
from . import GROUP


class ModflowGrid(Algorithm):
    ID = "modflow_grid"
    TITLE = "MODFLOW grid"
    GROUP = GROUP
    TAGS = "modflow, grid, cells, grb, spc, gsf, dis, disv"
    HELP = f"""Draws a model's cells as polygons.

    {MODEL_HELP} A DIS file needs the origin and rotation, under the advanced parameters.

    Each cell has <i>node</i>, <i>row</i>, <i>column</i> and <i>layer</i>, counted from 1, and
    <i>top</i>, <i>bottom</i> and <i>active</i>. Elevations that the file does not give are left
    empty. If it does not say which cells are active, all count as active."""

    def declare(self, form: Form) -> None:
        declare_model(form)
        form.text(
            "LAYER",
            "Layers",
            "Give one layer such as 1, several such as 1, 3, or the word all.",
            "1",
        )
        form.layer_output(
            "OUTPUT",
            "Cells",
            "The cells are polygons, in the order of their nodes.",
            POLYGON_LAYER,
            main=True,
        )

    def execute(self, job: Job) -> None:
        model = ModflowModel(job)
        crs = model.projection().crs
        layers = model.chosen_layers()
        grid = model.grid
        check_feature_count(sum(len(grid.plane(layer)) for layer in layers), "Choose fewer layers.")
        if job.given("OUTPUT"):
            fields = [
                *cell_fields(),
                field("top", float),
                field("bottom", float),
                field("active", int),
            ]
            rows = (row for layer in layers for row in _rows(grid, layer))
            write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.Polygon, crs, rows)
            name_and_style(job, "OUTPUT", f"Cells of {grid.name}", styles.outlines)


def _rows(grid: ModelGrid, layer: int) -> Iterator[FeatureRow]:
    nodes = grid.nodes(layer)
    active = grid.is_active(nodes).astype(int).tolist()
    unknown = np.full(len(active), np.nan)
    tops = (unknown if grid.top is None else grid.top[nodes]).tolist()
    bottoms = (unknown if grid.bottom is None else grid.bottom[nodes]).tolist()
    for cell, (outline, numbers) in enumerate(cell_rows(grid, layer)):
        yield outline, [*numbers, tops[cell], bottoms[cell], active[cell]]
