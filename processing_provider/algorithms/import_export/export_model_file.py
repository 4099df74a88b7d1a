from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.errors import InputError, counted, listing
from ....core.formats import bores
from ....core.formats.blanking import Outline, bridged, write_blanking
from ....core.formats.cell_tables import write_array_table, write_node_table
from ....core.formats.events import DateOrder
from ....core.formats.file_types import EXTENSIONS, FileType, type_by_extension
from ....core.formats.grid_specification import write_grid_specification
from ....core.formats.model_array import NO_VALUE, write_model_array
from ....core.formats.settings_file import Settings, settings_beside
from ....core.geostats.placement import numbered_names
from ....core.grid import check_cell_count
from ....core.modflow.grids import ModelGrid
from ....core.modflow.planes import StructuredPlane
from ....core.modflow.rasterising import plane_of_raster
from ...adapters.cell_input import cell_numbers_in, plane_of_layer, rows_on_cells
from ...adapters.destinations import staged_file
from ...adapters.projection import Projection
from ...adapters.rasters import Raster
from ...adapters.shapes import line_parts, polygon_parts
from ...adapters.tables import Table
from ...algorithm import Algorithm
from ...form import ANY_TABLE, Form
from ...job import Job
from ...parameters.bores import suspect_rows
from ...parameters.events import declare_date_order
from ...parameters.model import Model, declare_model_grid
from . import GROUP

# Each field parameter, with its label and the names that stand in when it is empty.
_FIELDS = {
    "NAME_FIELD": ("Name field", ("name",)),
    "VALUE_FIELD": ("Value field", ("value", "volume")),
    "DATE_FIELD": ("Date field", ("date", "start")),
    "END_DATE_FIELD": ("End date field", ("end",)),
    "LAYER_FIELD": ("Layer field", ("layer",)),
    "ZONE_FIELD": ("Zone field", ("zone",)),
}
_NOT_DATA = ("fid", "name", "x", "y", "node", "row", "column", "layer")


class ExportModelFile(Algorithm):
    ID = "export_model_file"
    TITLE = "Export model file"
    GROUP = GROUP
    TAGS = "pest, groundwater data utilities, smp, crd, spc, ref, inf, bln, array, pilot points"
    HELP = """Writes a layer or raster as one of the files of PEST's Groundwater Data Utilities.

    Fields that are named as <i>Import model file</i> names them need not be chosen. Names that PEST
    cannot use are reported, and never cut short.

    <b>Arrays and their tables</b> take a raster's values at the cell centres of the model grid, or
    its own cells if there is no grid. A layer gives its values by its field <i>node</i>, or by
    <i>row</i> and <i>column</i>; or else by the polygon over each centre, or the point in each cell.

    <b>A grid specification</b> is made from a structured model grid, a raster, or cell polygons with
    their rows and columns.

    Dates have the day first, and arrays have no header, unless you or a settings.fig in the output's
    folder say otherwise."""

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Layer", "Points, polygons, lines or a plain table.", ANY_TABLE)
        form.raster(
            "INPUT_RASTER",
            "Raster",
            "In place of a layer, for cell values or a grid specification.",
        )
        titles = ["From the file's extension", *(kind.title for kind in FileType if kind)]
        form.choice(
            "FILE_TYPE", "File type", f"These extensions name one: {', '.join(EXTENSIONS)}.", titles
        )
        for name, (label, usual) in _FIELDS.items():
            form.field(
                name, label, f"If it is empty, the field called {' or '.join(usual)}.", "INPUT"
            )
        tip = "For bore information and node data. If it is empty, the value field, or all numeric fields."
        form.fields("FIELDS", "Fields of values", tip, "INPUT", advanced=True)
        declare_model_grid(form, "For arrays, their tables, node data and grid specifications.")
        form.integer(
            "GRID_LAYER",
            "Layer of the model grid",
            "For values that are placed by position.",
            1,
            advanced=True,
        )
        tip = (
            "For cells with no value. If it is empty, 1e30, or 0 in an integer array; tables "
            "leave them out."
        )
        form.number("FILL_VALUE", "Fill value", tip, advanced=True)
        form.switch(
            "HEADER",
            "Start an array with its numbers of columns and rows",
            "As colrow=yes does.",
            advanced=True,
        )
        declare_date_order(form)
        form.crs(
            "CRS",
            "CRS of the file",
            "If it is empty, the model grid's or the layer's.",
            advanced=True,
        )
        kinds = ";;".join(
            f"{kind.title} (*{ending})" for ending, kind in EXTENSIONS.items() if ending != ".reu"
        )
        form.file_output(
            "OUTPUT", "Model file", "A text file.", f"Text files (*.dat);;{kinds}", main=True
        )

    def execute(self, job: Job) -> None:
        if not job.given("OUTPUT"):
            return
        path = staged_file(job, "OUTPUT")
        kind = FileType(job.integer("FILE_TYPE")) or type_by_extension(path)
        if not kind or path.suffix.lower() in (".reu", ".inu"):
            raise InputError(
                f"'{path.name}' is not named like a text file of a known type. Set "
                f"{job.label('FILE_TYPE')}, or rename it."
            )
        settings, source = (
            settings_beside(job.results["OUTPUT"], job.integer("DATE_ORDER")),
            job.only_one_of("INPUT", "INPUT_RASTER"),
        )
        of_cells = FileType.GRID_SPECIFICATION <= kind <= FileType.NODE_DATA_TABLE
        if kind == FileType.GRID_SPECIFICATION and job.given("MODEL_GRID", "INPUT", "INPUT_RASTER"):
            _export_grid(job, path)
        elif source is None or (source != "INPUT" and not of_cells):
            raise InputError(
                f"This type of file needs {job.label('INPUT')}{' or a raster' * of_cells}. Set it."
            )
        elif of_cells:
            _export_cells(job, kind, path, settings)
        elif kind == FileType.SURFER_BLANKING:
            _export_outlines(job, Table(job, "INPUT"), path)
        else:
            _export_bores(job, kind, Table(job, "INPUT"), path, settings)


def _index(job: Job, table: Table, parameter: str, needed: bool = True) -> int:
    if job.given(parameter):
        return table.index(parameter)
    found = [index for index in map(table.fields.lookupField, _FIELDS[parameter][1]) if index >= 0]
    if needed and not found:
        raise InputError(
            f"This type of file needs {job.label(parameter)}. Choose from: "
            f"{listing(table.fields.names(), 20)}."
        )
    return found[0] if found else -1


def _data(job: Job, table: Table) -> dict[str, np.ndarray]:
    names = (
        job.value("Fields", "FIELDS")
        if job.given("FIELDS")
        else [job.text("VALUE_FIELD")] * job.given("VALUE_FIELD")
    )
    names = names or [
        f.name() for f in table.fields if f.isNumeric() and f.name().lower() not in _NOT_DATA
    ]
    if not names or min(map(table.fields.lookupField, names)) < 0:
        raise InputError(
            f"For {job.label('FIELDS')}, choose from: {listing(table.fields.names(), 20)}."
        )
    return {name: table.numbers_at(table.fields.lookupField(name)) for name in names}


def _projection(job: Job, table: Table) -> Projection:
    coordinates, _, crs = table.centres()
    return Projection(
        job, job.value("Crs", "CRS") if job.given("CRS") else crs, coordinates, table.name
    )


def _whole(numbers: np.ndarray, what: str) -> np.ndarray:
    if (bad := (numbers != np.round(numbers)) | (np.abs(numbers) >= 2**31)).any():
        raise InputError(
            f"{what} holds {numbers[bad][0]:g}, but this file needs whole numbers. Round or fill it."
        )
    return numbers.astype(int)


def _export_bores(job: Job, kind: FileType, table: Table, path: Path, settings: Settings) -> None:
    index = _index(job, table, "NAME_FIELD", kind != FileType.PILOT_POINTS)
    table.names = table.texts_at(index) if index >= 0 else numbered_names("pp", len(table), [])
    columns: list[Any] = []
    if kind in (FileType.BORE_COORDINATES, FileType.PILOT_POINTS):
        coordinates, rows, crs = table.points()
        if len(rows) > len(table):
            raise InputError(
                f"The {table.name} has multi-points. Use 'Multipart to singleparts', and name each."
            )
        columns += list(_projection(job, table).to_working(coordinates[:, :2], crs, table.name).T)
        parameter = "ZONE_FIELD" if kind == FileType.PILOT_POINTS else "LAYER_FIELD"
        if (index := _index(job, table, parameter, False)) >= 0:
            columns.append(_whole(table.numbers_at(index), job.label(parameter)))
        elif kind == FileType.PILOT_POINTS:
            columns.append(np.ones(len(table), int))
    elif kind == FileType.BORE_INFORMATION:
        columns += _data(job, table).values()
    dates = {
        FileType.BORE_SAMPLES: ["DATE_FIELD"],
        FileType.BORE_PUMPING: ["DATE_FIELD", "END_DATE_FIELD"],
    }
    for parameter in dates.get(kind, ()):
        events = table.events_at(_index(job, table, parameter))
        columns.append(
            np.array([each if isinstance(each, datetime) else np.nan for each in events], object)
        )
    if kind == FileType.PILOT_POINTS or kind in dates:
        columns.append(table.numbers_at(_index(job, table, "VALUE_FIELD")))
    if kind == FileType.BORE_SAMPLES:
        columns.append(suspect_rows(job, table))
    _write_bores(
        job, kind, list(zip(table.names, *(each.tolist() for each in columns))), path, settings
    )


def _write_bores(job: Job, kind: FileType, rows: list[Any], path: Path, settings: Settings) -> None:
    if skipped := [row[0] for row in rows if any(cell != cell for cell in row)]:
        rows = [row for row in rows if all(cell == cell for cell in row)]
        job.monitor.warn(
            f"Skipped {counted(len(skipped), 'row')} with no value, place or date: "
            f"{listing(dict.fromkeys(skipped))}."
        )
    if not rows:
        raise InputError("No row has all that this type of file needs. Check the fields.")
    month_first = settings.date_order == DateOrder.MONTH_FIRST
    if kind in (FileType.BORE_SAMPLES, FileType.BORE_PUMPING):
        job.monitor.note(f"Dates are written with the {'month' if month_first else 'day'} first.")
        (bores.write_bore_samples if kind == FileType.BORE_SAMPLES else bores.write_bore_pumping)(
            path, rows, month_first
        )
        return
    rows = list(dict.fromkeys(rows))  # A bore may be listed again for each date.
    bores.check_names([row[0] for row in rows], pilot_points=kind == FileType.PILOT_POINTS)
    bores.write_rows(path, rows)


def _export_outlines(job: Job, table: Table, path: Path) -> None:
    index, flag = _index(job, table, "NAME_FIELD", False), table.fields.lookupField("flag")
    names = table.texts_at(index) if index >= 0 else [""] * len(table)
    inside = table.numbers_at(flag) == 1 if flag >= 0 else np.zeros(len(table), bool)
    if table.geometry_type != QgsWkbTypes.GeometryType.PolygonGeometry:
        outlines = [
            Outline(names[row], inside[row], line)
            for row, line in line_parts(table, _projection(job, table))
        ]
    else:
        parts = polygon_parts(table, _projection(job, table))
        outlines = [
            Outline(names[part.row], inside[part.row], bridged(part.rings)) for part in parts
        ]
    write_blanking(path, outlines)


def _grid(job: Job) -> tuple[ModelGrid, Projection | None]:
    if job.given("MODEL_GRID"):
        model = Model(job)
        return model.grid, model.projection() if model.grid.planes else None
    if job.given("INPUT_RASTER"):
        plane = plane_of_raster(Raster(job, "INPUT_RASTER").grid)
    else:
        plane = plane_of_layer(Table(job, "INPUT"))
    return ModelGrid.layered("the input's cells", "SPC", plane, 1), None


def _export_grid(job: Job, path: Path) -> None:
    if not job.given("MODEL_GRID", "INPUT_RASTER") and not Table(job, "INPUT").holds_shapes:
        raise InputError(
            "A grid specification needs cell polygons, a raster or a model grid. Give one."
        )
    grid = _grid(job)[0]
    if grid.structured is None:
        raise InputError(
            f"'{grid.name}' has no rows and columns, which a grid specification needs. Give a "
            "structured grid."
        )
    write_grid_specification(path, grid.structured)


def _cell_values(job: Job, kind: FileType) -> tuple[dict[str, np.ndarray], int]:
    """The values by name, and the number of columns."""
    table, nodal = (
        Table(job, "INPUT") if job.given("INPUT") else None,
        kind == FileType.NODE_DATA_TABLE,
    )
    layer, nodes = job.integer("GRID_LAYER") - 1, cell_numbers_in(table, "node") if table else None
    if (
        table
        and nodes is not None
        and not job.given("MODEL_GRID")
        and (nodal or cell_numbers_in(table, "row") is None)
    ):
        check_cell_count(float(nodes.max()), "Check the field 'node'.")
        grid, projection = (
            ModelGrid.layered(
                "the input's nodes",
                "DISU",
                StructuredPlane(np.ones(1), np.ones(nodes.max() + 1)),
                1,
            ),
            None,
        )
    else:
        grid, projection = _grid(job)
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
            _data(job, table)
            if nodal
            else {"value": table.numbers_at(_index(job, table, "VALUE_FIELD"))}
        )
        found = {name: np.where(rows >= 0, values[rows], np.nan) for name, values in own.items()}
    if nodal and len(next(iter(found.values()))) < len(grid):
        raise InputError(
            "A node data table lists every node, but the input covers one layer only. Give all layers."
        )
    return found, columns


def _export_cells(job: Job, kind: FileType, path: Path, settings: Settings) -> None:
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
        _whole(values[~np.isnan(values)], "The input")
    if kind == FileType.NODE_DATA_TABLE:
        write_node_table(path, found)
    elif kind in (FileType.INTEGER_ARRAY, FileType.REAL_ARRAY):
        header = job.switch("HEADER") or settings.array_header
        write_model_array(
            path, values.astype(int) if kind.whole else values, columns, job.monitor, header=header
        )
    else:
        write_array_table(path, values, columns, kind.whole)
