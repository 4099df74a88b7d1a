from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ....core.errors import InputError, counted, listing
from ....core.formats import bores
from ....core.formats.blanking import read_blanking
from ....core.formats.cell_tables import read_array_table, read_node_table
from ....core.formats.file_types import FileType, possible_types
from ....core.formats.grid_specification import read_grid_specification
from ....core.formats.model_array import read_any_array
from ....core.formats.settings_file import settings_beside
from ....core.formats.table import TextTable
from ....core.modflow.grids import ModelGrid
from ....core.modflow.rasterising import cells_under, raster_for
from ... import styles
from ...adapters.cells import cell_fields, cell_polygon, grid_crs, node_rows
from ...adapters.destinations import present
from ...adapters.feature_output import Row, field, point, write_features
from ...adapters.projection import Crs
from ...adapters.raster_output import write_raster
from ...adapters.targets import check_feature_count
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...parameters.events import declare_date_order
from ...parameters.model import declare_model_grid, read_model_grid
from . import GROUP

_Type = QgsWkbTypes.Type
_CELL_FILES = range(FileType.GRID_SPECIFICATION, FileType.NODE_DATA_TABLE + 1)
_UNDATED = {
    FileType.BORE_COORDINATES: bores.read_bore_coordinates,
    FileType.BORE_INFORMATION: bores.read_bore_information,
    FileType.BORE_LISTING: bores.read_bore_listing,
    FileType.PILOT_POINTS: bores.read_pilot_points,
}
_DATED = {
    FileType.BORE_SAMPLES: bores.read_bore_samples,
    FileType.BORE_PUMPING: bores.read_bore_pumping,
}


class ImportModelFile(Algorithm):
    ID = "import_model_file"
    TITLE = "Import model file"
    GROUP = GROUP
    TAGS = "pest, groundwater data utilities, smp, crd, spc, ref, inf, bln, array, pilot points"
    HELP = """Makes a layer of one of the files of PEST's Groundwater Data Utilities.

    The type is recognised from the extension or the content, and the log says what it was taken for.
    If the file could be one of several, you are asked to choose.

    <b>Bores.</b> Information, listing, pumping and sample files hold no places. Give a bore
    coordinates file to put them on the map.

    <b>Cells.</b> Arrays, their tables and node data tables need the model grid to be put on the map.
    Values of 1e30 and more in an array are empty.

    <b>Dates</b> follow the date order that you set, or else a settings.fig in the file's folder, or
    else the dates themselves. If those could be read both ways, you are asked."""

    def declare(self, form: Form) -> None:
        kinds = "Model files (*.crd *.smp *.pmp *.pts *.dat *.spc *.ref *.reu *.inf *.bln *.txt)"
        form.file("INPUT", "File", "In any encoding, and with any separator.", kinds, required=True)
        titles = ["Recognise it", *(kind.title for kind in FileType if kind)]
        form.choice("FILE_TYPE", "File type", "Needed only if it cannot be recognised.", titles)
        form.crs(
            "CRS", "CRS", "Of the file's coordinates. If it is empty, the model grid's, or none."
        )
        tip = "Places the bores of an information, listing, pumping or sample file."
        form.file(
            "COORDINATES_FILE", "Bore coordinates file", tip, "Bore coordinates (*.crd *.dat *.txt)"
        )
        declare_model_grid(form, "For arrays, their tables and node data.")
        form.integer(
            "GRID_LAYER", "Layer of the model grid", "For an array of one layer.", 1, advanced=True
        )
        declare_date_order(form)
        form.layer_output(
            "OUTPUT", "Imported layer", "Points, polygons, lines or a plain table.", main=True
        )
        form.raster_output(
            "OUTPUT_RASTER", "Imported raster", "For cell values: a band for each layer and column."
        )

    def execute(self, job: Job) -> None:
        grid = read_model_grid(job) if job.given("MODEL_GRID") else None
        kind, crs = _file_type(job, grid), job.value("Crs", "CRS") if job.given("CRS") else Crs()
        if job.given("OUTPUT_RASTER") and (grid is None or kind not in _CELL_FILES[1:]):
            raise InputError(
                f"{job.label('OUTPUT_RASTER')} needs cell values and a model grid. Skip it, or set one."
            )
        if kind == FileType.SURFER_BLANKING:
            _import_outlines(job, crs)
        elif kind in _CELL_FILES:
            _import_cells(job, kind, grid, crs if crs.isValid() or grid is None else grid_crs(grid))
        else:
            _import_bores(job, kind, crs)


def _file_type(job: Job, grid: ModelGrid | None) -> FileType:
    path = job.path("INPUT")
    if job.integer("FILE_TYPE"):
        return FileType(job.integer("FILE_TYPE"))
    sizes = [] if grid is None else [*np.diff(grid.layer_starts).tolist(), len(grid)]
    kind, *others = possible_types(path, sizes, job.given("COORDINATES_FILE"))
    if others:
        choices = " or ".join(f"'{each.title}' ({each.value})" for each in (kind, *others))
        raise InputError(f"'{Path(path).name}' could be {choices}. Set {job.label('FILE_TYPE')}.")
    job.monitor.note(f"'{Path(path).name}' is read as: {kind.title.lower()}.")
    return kind


def _table(job: Job, parameter: str = "INPUT") -> TextTable:
    table = TextTable(job.path(parameter))
    if table.skipped:
        lines = listing(line.row for line in table.skipped)
        job.monitor.note(
            f"In '{table.name}', {counted(len(table.skipped), 'line')} of headings hold no data: {lines}."
        )
    return table


def _import_bores(job: Job, kind: FileType, crs: Crs) -> None:
    if kind in _DATED:
        order = settings_beside(job.path("INPUT"), job.integer("DATE_ORDER")).date_order
        columns = _DATED[kind](_table(job), job.monitor, order)
    else:
        columns = _UNDATED[kind](_table(job), job.monitor)
    if job.given("COORDINATES_FILE") and kind not in (
        FileType.BORE_COORDINATES,
        FileType.PILOT_POINTS,
    ):
        known = bores.read_bore_coordinates(_table(job, "COORDINATES_FILE"), job.monitor)
        columns = bores.with_coordinates(columns, known, job.monitor)
    shapes: list[Row] | None = None
    if "x" in columns and "y" in columns:
        shapes = [(point(place), []) for place in zip(columns["x"].tolist(), columns["y"].tolist())]
    _write(
        job,
        columns,
        bores.WHOLE_NUMBERS if kind != FileType.BORE_INFORMATION else (),
        shapes,
        _Type.Point,
        crs,
    )


def _import_outlines(job: Job, crs: Crs) -> None:
    outlines = read_blanking(_table(job))
    closed = all(each.closed for each in outlines)
    shapes: list[Row] = [
        (
            cell_polygon(each.vertices)
            if closed
            else QgsGeometry(QgsLineString(*each.vertices.T.tolist())),
            [],
        )
        for each in outlines
    ]
    columns = {
        "name": [each.name for each in outlines],
        "flag": np.array([each.blank_inside for each in outlines], float),
    }
    _write(job, columns, ["flag"], shapes, _Type.Polygon if closed else _Type.LineString, crs)


def _import_cells(job: Job, kind: FileType, grid: ModelGrid | None, crs: Crs) -> None:
    path, layer = job.path("INPUT"), job.integer("GRID_LAYER") - 1
    if kind == FileType.GRID_SPECIFICATION:
        grid = ModelGrid.layered(Path(path).name, "SPC", read_grid_specification(path), 1)
        columns = {"node": np.arange(len(grid)) + 1.0}
    elif kind == FileType.NODE_DATA_TABLE:
        columns = read_node_table(_table(job))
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
            columns = read_array_table(_table(job), grid, layer, kind.whole)
    whole = ["node", "row", "column", *["value"] * kind.whole]
    if grid is None:
        job.monitor.warn(
            f"With no {job.label('MODEL_GRID')}, the cells are a table without geometry."
        )
        _write(job, columns, whole, None, _Type.Polygon, crs)
        return
    nodes = columns.pop("node").astype(int) - 1
    grid = grid.with_layers(max(int(nodes.max()) // len(grid.plane(0)) + 1, grid.layers))
    if job.given("OUTPUT_RASTER"):
        _write_raster(job, grid, nodes, columns, crs)
    if job.given("OUTPUT"):
        check_feature_count(len(nodes), "Ask for the raster in its place.")
        _write(job, columns, whole, node_rows(grid, nodes), _Type.Polygon, crs, cell_fields())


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


def _write(
    job: Job,
    columns: bores.Columns,
    whole: Sequence[str],
    shapes: Iterable[Row] | None,
    wkb_type: Any,
    crs: Crs,
    leading: Sequence[Any] = (),
) -> None:
    """Each of `shapes` brings the cells of the `leading` fields."""
    if not job.given("OUTPUT"):
        return
    fields, lists = list(leading), []
    for name, column in columns.items():
        kind: type = datetime if isinstance(column[0], datetime) else str
        if isinstance(column, np.ndarray):
            kind = int if name in whole else float
            column = [kind(number) if number == number else None for number in column.tolist()]
        taken = name.lower() in (each.name() for each in leading)
        fields.append(field(f"{name}_1" if taken else name, kind))
        lists.append(column)
    bare: Iterable[Row] = itertools.repeat((QgsGeometry(), []))
    rows = (
        (shape, [*first, *cells])
        for (shape, first), *cells in zip(bare if shapes is None else shapes, *lists)
    )
    write_features(
        job, "OUTPUT", fields, _Type.NoGeometry if shapes is None else wkb_type, crs, rows
    )
    plain = (
        styles.outlines if wkb_type == _Type.Polygon and shapes is not None else lambda layer: None
    )
    style = styles.graduated("value", columns["value"]) if "value" in columns else plain
    present(job, "OUTPUT", Path(job.path("INPUT")).name, style)
