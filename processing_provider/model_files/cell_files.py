"""Grid specifications, arrays, their tables and node data."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.bores import bore_files as bores
from ...core.errors import InputError, counted
from ...core.formats.file_types import FileType
from ...core.geometry.planes import StructuredPlane
from ...core.geometry.raster_grid import check_cell_count
from ...core.modflow.grid_files.grid_specification import (
    read_grid_specification,
    write_grid_specification,
)
from ...core.modflow.grids import ModelGrid
from ...core.modflow.model_array import NO_VALUE, read_any_array, write_model_array
from ...core.modflow.rasterising import cells_under, plane_of_raster, raster_for
from ...core.pest.cell_tables import (
    read_array_table,
    read_node_table,
    write_array_table,
    write_node_table,
)
from ...core.pest.settings_file import Settings
from .. import styles
from ..adapters.cells import cell_fields, node_rows
from ..adapters.projection import Crs, Projection
from ..adapters.reading.cell_input import cell_numbers_in, plane_of_layer, rows_on_cells
from ..adapters.reading.rasters import Raster
from ..adapters.reading.tables import Table
from ..adapters.staging.destinations import present
from ..adapters.targets import check_feature_count
from ..adapters.writing.raster_output import write_raster
from ..job import Job
from ..parameters.modflow.model import Model
from .columns import data_fields, field_index, read_table, whole_numbers, write_columns

_Type = QgsWkbTypes.Type


def import_cells(job: Job, kind: FileType, grid: ModelGrid | None, crs: Crs) -> None:
    path, layer = job.path("INPUT"), job.integer("GRID_LAYER") - 1
    if kind == FileType.GRID_SPECIFICATION:
        grid = ModelGrid.layered(Path(path).name, "SPC", read_grid_specification(path), 1)
        columns = {"node": np.arange(len(grid)) + 1.0}
    elif kind == FileType.NODE_DATA_TABLE:
        columns = read_node_table(read_table(job))
        if grid is not None and len(columns["node"]) != len(grid):
            raise InputError(
                f"The file lists {len(columns['node']):,} nodes, but '{grid.name}' has "
                f"{len(grid):,}. Give its own grid."
            )
    else:
        grid = grid and grid.with_layers(layer + 1)
        if kind in (FileType.INTEGER_ARRAY, FileType.REAL_ARRAY):
            columns = read_any_array(path, grid, layer, kind.whole, job.monitor)
        else:
            columns = read_array_table(read_table(job), grid, layer, kind.whole)
    whole = ["node", "row", "column", *["value"] * kind.whole]
    if grid is None:
        job.monitor.warn(
            f"With no {job.label('MODEL_GRID')}, the cells are a table without geometry."
        )
        write_columns(job, columns, whole, None, _Type.Polygon, crs)
        return
    nodes = columns.pop("node").astype(int) - 1
    grid = grid.with_layers(max(int(nodes.max()) // len(grid.plane(0)) + 1, grid.layers))
    if job.given("OUTPUT_RASTER"):
        _write_raster(job, grid, nodes, columns, crs)
    if job.given("OUTPUT"):
        check_feature_count(len(nodes), "Ask for the raster in its place.")
        write_columns(
            job, columns, whole, node_rows(grid, nodes), _Type.Polygon, crs, cell_fields()
        )


def _write_raster(
    job: Job, grid: ModelGrid, nodes: np.ndarray, columns: bores.Columns, crs: Crs
) -> None:
    raster, bands = raster_for(grid.plane(0), None), {}
    for layer in np.unique(np.searchsorted(grid.layer_starts, nodes, "right") - 1).tolist():
        cells = cells_under(grid.plane(layer), raster, job.monitor)
        for name, values in columns.items():
            everywhere = np.full(len(grid), np.nan)
            everywhere[nodes] = values
            bands[f"{name}, layer {layer + 1}"] = np.where(
                cells < 0, np.nan, everywhere[grid.nodes(layer)][cells]
            )
    write_raster(
        job, "OUTPUT_RASTER", raster, crs, np.concatenate(list(bands.values())), list(bands)
    )
    present(
        job,
        "OUTPUT_RASTER",
        Path(job.path("INPUT")).name,
        styles.surface(next(iter(bands.values()))),
    )


def _grid(job: Job, table: Table | None) -> tuple[ModelGrid, Projection | None]:
    if job.given("MODEL_GRID"):
        model = Model(job)
        return model.grid, model.projection() if model.grid.planes else None
    plane = plane_of_layer(table) if table else plane_of_raster(Raster(job, "INPUT_RASTER").grid)
    return ModelGrid.layered("the input's cells", "SPC", plane, 1), None


def export_grid(job: Job, path: Path) -> None:
    table = None if job.given("MODEL_GRID", "INPUT_RASTER") else Table(job, "INPUT")
    if table is not None and not table.holds_shapes:
        raise InputError(
            "A grid specification needs cell polygons, a raster or a model grid. Give one."
        )
    grid = _grid(job, table)[0]
    if grid.structured is None:
        raise InputError(
            f"'{grid.name}' has no rows and columns, which a grid specification needs. Give a "
            "structured grid."
        )
    write_grid_specification(path, grid.structured)


def _cell_values(job: Job, kind: FileType) -> tuple[dict[str, np.ndarray], int]:
    """The values by name, and the number of columns."""
    table = Table(job, "INPUT") if job.given("INPUT") else None
    nodal = kind == FileType.NODE_DATA_TABLE
    layer = job.integer("GRID_LAYER") - 1
    nodes = cell_numbers_in(table, "node") if table else None
    if (
        table
        and nodes is not None
        and not job.given("MODEL_GRID")
        and (nodal or cell_numbers_in(table, "row") is None)
    ):
        check_cell_count(float(nodes.max()), "Check the field 'node'.")
        grid = ModelGrid.layered(
            "the input's nodes",
            "DISU",
            StructuredPlane(np.ones(1), np.ones(nodes.max() + 1)),
            1,
        )
        projection = None
    else:
        grid, projection = _grid(job, table)
    grid, columns = grid.with_layers(layer + 1), grid.structured.columns if grid.structured else 1
    if table is None:
        raster = Raster(job, "INPUT_RASTER")
        found = {
            "value": raster.band(1).ravel()
            if projection is None
            else raster.sample(grid.plane(layer), projection)
        }
    else:
        rows = rows_on_cells(table, grid, layer, projection)
        own = (
            data_fields(job, table)
            if nodal
            else {"value": table.numbers_at(field_index(job, table, "VALUE_FIELD"))}
        )
        found = {name: np.where(rows >= 0, values[rows], np.nan) for name, values in own.items()}
    if nodal and len(next(iter(found.values()))) < len(grid):
        raise InputError(
            "A node data table lists every node, but the input covers one layer only. Give all layers."
        )
    return found, columns


def export_cells(job: Job, kind: FileType, path: Path, settings: Settings) -> None:
    found, columns = _cell_values(job, kind)
    usual = {FileType.INTEGER_ARRAY: 0.0, FileType.NODE_DATA_TABLE: NO_VALUE}.get(kind, np.nan)
    for name, values in found.items():
        if np.isnan(values).all():
            raise InputError(
                "No cell gets a value. Check the value field, and the CRS of the input and the grid."
            )
        if empty := int(np.isnan(values).sum()):
            job.monitor.note(f"{empty:,} of {counted(len(values), 'cell')} have no {name}.")
        found[name] = values = np.where(np.isnan(values), job.number("FILL_VALUE", usual), values)
    if kind.whole:
        whole_numbers(values[~np.isnan(values)], "The input")
    if kind == FileType.NODE_DATA_TABLE:
        write_node_table(path, found)
    elif kind in (FileType.INTEGER_ARRAY, FileType.REAL_ARRAY):
        header = job.switch("HEADER") or settings.array_header
        write_model_array(
            path, values.astype(int) if kind.whole else values, columns, job.monitor, header=header
        )
    else:
        write_array_table(path, values, columns, kind.whole)
