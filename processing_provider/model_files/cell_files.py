"""Import and export of PEST's grid specifications, arrays, array tables and node data tables."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.bores.bore_files import NamedColumns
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
from ...core.pest.settings_file import FigSettings
from .. import styles
from ..adapters.cells import cell_fields, node_rows
from ..adapters.projection import Crs, Projection
from ..adapters.reading.cell_input import cell_numbers_in, plane_of_layer, rows_on_cells
from ..adapters.reading.raster_markers import RasterContent
from ..adapters.reading.rasters import Raster
from ..adapters.reading.tables import Table
from ..adapters.staging.destinations import name_and_style
from ..adapters.targets import check_feature_count
from ..adapters.writing.raster_output import write_raster
from ..job import Job
from ..parameters.modflow.model import ModflowModel
from .columns import (
    field_index,
    read_data_fields,
    read_text_table,
    whole_numbers,
    write_imported_layer,
)

_ARRAY_TYPES = (FileType.INTEGER_ARRAY, FileType.REAL_ARRAY)
# In the other types, an empty cell stays NaN, and the writer marks it or leaves it out.
_DEFAULT_FILL_VALUES = {FileType.INTEGER_ARRAY: 0.0, FileType.NODE_DATA_TABLE: NO_VALUE}


def import_cells(job: Job, file_type: FileType, grid: ModelGrid | None, crs: Crs) -> None:
    """Make cell polygons or a raster of the file, or a plain table if there is no grid."""
    columns, grid = _read_cell_file(job, file_type, grid)
    integer_columns = ["node", "row", "column"]
    if file_type.holds_integers:
        integer_columns.append("value")
    wkb_type = QgsWkbTypes.Type.Polygon
    if grid is None:
        job.monitor.warn(
            f"With no {job.label('MODEL_GRID')}, the cells are a table without geometry."
        )
        write_imported_layer(job, columns, integer_columns, None, wkb_type, crs)
        return
    nodes = columns.pop("node").astype(int) - 1
    layers_reached = int(nodes.max()) // len(grid.plane(0)) + 1
    grid = grid.with_layers(max(layers_reached, grid.layers))
    if job.given("OUTPUT_RASTER"):
        _write_cell_raster(job, grid, nodes, columns, crs)
    if job.given("OUTPUT"):
        check_feature_count(len(nodes), "Ask for the raster in its place.")
        write_imported_layer(
            job, columns, integer_columns, node_rows(grid, nodes), wkb_type, crs, cell_fields()
        )


def _read_cell_file(
    job: Job, file_type: FileType, grid: ModelGrid | None
) -> tuple[NamedColumns, ModelGrid | None]:
    """The file's columns, and the grid that they belong to. With a grid, `node` counts from 1."""
    path = job.path("INPUT")
    layer = job.integer("GRID_LAYER") - 1
    if file_type == FileType.GRID_SPECIFICATION:
        grid = ModelGrid.from_plane(Path(path).name, "SPC", read_grid_specification(path), 1)
        return {"node": np.arange(len(grid)) + 1.0}, grid
    if file_type == FileType.NODE_DATA_TABLE:
        columns = read_node_table(read_text_table(job))
        if grid is not None and len(columns["node"]) != len(grid):
            raise InputError(
                f"The file lists {len(columns['node']):,} nodes, but '{grid.name}' has "
                f"{len(grid):,}. Give its own grid."
            )
        return columns, grid
    if grid:
        grid = grid.with_layers(layer + 1)
    if file_type in _ARRAY_TYPES:
        return read_any_array(path, grid, layer, file_type.holds_integers, job.monitor), grid
    return read_array_table(read_text_table(job), grid, layer, file_type.holds_integers), grid


def _write_cell_raster(
    job: Job, grid: ModelGrid, nodes: np.ndarray, columns: NamedColumns, crs: Crs
) -> None:
    """Write a band for each column in each layer that the nodes reach."""
    raster = raster_for(grid.plane(0), None)
    bands = {}
    for layer in np.unique(np.searchsorted(grid.layer_starts, nodes, "right") - 1).tolist():
        cells = cells_under(grid.plane(layer), raster, job.monitor)
        for name, values in columns.items():
            node_values = np.full(len(grid), np.nan)
            node_values[nodes] = values
            bands[f"{name}, layer {layer + 1}"] = np.where(
                cells < 0, np.nan, node_values[grid.nodes(layer)][cells]
            )
    write_raster(
        job, "OUTPUT_RASTER", raster, crs, np.concatenate(list(bands.values())), list(bands)
    )
    first_band = next(iter(bands.values()))
    name_and_style(job, "OUTPUT_RASTER", Path(job.path("INPUT")).name, styles.surface(first_band))


def export_grid(job: Job, path: Path) -> None:
    """Write a grid specification of the model grid, or else of the raster or the cell polygons."""
    table = None if job.given("MODEL_GRID", "INPUT_RASTER") else Table(job, "INPUT")
    if table is not None and not table.holds_shapes:
        raise InputError(
            "A grid specification needs cell polygons, a raster or a model grid. Give one."
        )
    grid, _ = _read_grid(job, table)
    if grid.structured is None:
        raise InputError(
            f"'{grid.name}' has no rows and columns, which a grid specification needs. Give a "
            "structured grid."
        )
    write_grid_specification(path, grid.structured)


def export_cells(job: Job, file_type: FileType, path: Path, settings: FigSettings) -> None:
    """Write a layer's or raster's values on a grid's cells as an array or a table."""
    values_by_name, grid_columns = _read_cell_values(job, file_type)
    default_fill = _DEFAULT_FILL_VALUES.get(file_type, np.nan)
    for name, values in values_by_name.items():
        empty = np.isnan(values)
        if empty.all():
            raise InputError(
                "No cell gets a value. Check the value field, and the CRS of the input and the grid."
            )
        if empty_count := int(empty.sum()):
            job.monitor.note(f"{empty_count:,} of {counted(len(values), 'cell')} have no {name}.")
        values_by_name[name] = np.where(empty, job.number("FILL_VALUE", default_fill), values)
    if file_type == FileType.NODE_DATA_TABLE:
        write_node_table(path, values_by_name)
        return
    values = values_by_name["value"]
    if file_type.holds_integers:
        whole_numbers(values[~np.isnan(values)], "The input")
    if file_type in _ARRAY_TYPES:
        header = job.switch("HEADER") or settings.array_header
        array = values.astype(int) if file_type.holds_integers else values
        write_model_array(path, array, grid_columns, job.monitor, header=header)
    else:
        write_array_table(path, values, grid_columns, file_type.holds_integers)


def _read_grid(job: Job, table: Table | None) -> tuple[ModelGrid, Projection | None]:
    """The model grid with its projection, or else a grid of the input's own cells, which needs none."""
    if job.given("MODEL_GRID"):
        model = ModflowModel(job)
        return model.grid, (model.projection() if model.grid.planes else None)
    plane = plane_of_layer(table) if table else plane_of_raster(Raster(job, "INPUT_RASTER").grid)
    return ModelGrid.from_plane("the input's cells", "SPC", plane, 1), None


def _grid_of_node_numbers(job: Job, table: Table, is_node_table: bool) -> ModelGrid | None:
    """One column of cells that reaches the layer's highest node, if nothing gives a better grid."""
    nodes = cell_numbers_in(table, "node")
    if nodes is None or job.given("MODEL_GRID"):
        return None
    if not is_node_table and cell_numbers_in(table, "row") is not None:
        return None
    check_cell_count(float(nodes.max()), "Check the field 'node'.")
    plane = StructuredPlane(np.ones(1), np.ones(nodes.max() + 1))
    return ModelGrid.from_plane("the input's nodes", "DISU", plane, 1)


def _read_cell_values(job: Job, file_type: FileType) -> tuple[dict[str, np.ndarray], int]:
    """Each quantity's value in each cell, or NaN; and the number of columns that the grid has.

    A node data table may have several quantities. The other types have only `value`.
    """
    table = Table(job, "INPUT") if job.given("INPUT") else None
    is_node_table = file_type == FileType.NODE_DATA_TABLE
    layer = job.integer("GRID_LAYER") - 1
    grid = _grid_of_node_numbers(job, table, is_node_table) if table else None
    projection = None
    if grid is None:
        grid, projection = _read_grid(job, table)
    grid_columns = grid.structured.columns if grid.structured else 1
    grid = grid.with_layers(layer + 1)

    if table is None:
        content = RasterContent.CODES if file_type.holds_integers else RasterContent.PROPERTY
        raster = Raster(job, "INPUT_RASTER", content=content)
        if projection is None:
            values_by_name = {"value": raster.band(1).ravel()}
        else:
            values_by_name = {"value": raster.sample(grid.plane(layer), projection)}
    else:
        rows = rows_on_cells(table, grid, layer, projection)
        if is_node_table:
            fields = read_data_fields(job, table)
        else:
            fields = {"value": table.numbers_at(field_index(job, table, "VALUE_FIELD"))}
        values_by_name = {
            name: np.where(rows >= 0, values[rows], np.nan) for name, values in fields.items()
        }
    if is_node_table and len(next(iter(values_by_name.values()))) < len(grid):
        raise InputError(
            "A node data table lists every node, but the input covers one layer only. Give all layers."
        )
    return values_by_name, grid_columns
