from __future__ import annotations

from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.formats.file_types import (
    BORE_FILE_TYPES,
    CELL_VALUE_TYPES,
    EXTENSIONS,
    FileType,
    possible_types,
)
from ....core.modflow.grids import ModelGrid
from ...adapters.cells import grid_crs
from ...adapters.projection import Crs, read_crs_parameter
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...model_files.bore_files import import_bores
from ...model_files.card_files import import_cards
from ...model_files.cell_files import import_cells
from ...model_files.outline_files import import_outlines
from ...model_files.raster_files import import_kriging_binary
from ...parameters.modflow.model import declare_grid_layer, declare_model_grid, read_model_grid
from ...parameters.times.events import declare_date_order
from . import GROUP

# QGIS itself opens the types after AdH's cards.
_IMPORTED_TYPES = [kind for kind in FileType if FileType.UNKNOWN < kind <= FileType.ADH_CARDS]
_KT3D_BINARY_TYPES = (FileType.KRIGING_BINARY, FileType.CAPTURE_BINARY)


class ImportModelFile(Algorithm):
    ID = "import_model_file"
    TITLE = "Import model file"
    GROUP = GROUP
    TAGS = "pest, utilities, smp, crd, spc, ref, inf, bln, array, pilot points, kbf, cbf, adh"
    HELP = """Makes a layer from a file of PEST's Groundwater Data Utilities, from one of KT3D_H2O's
    binary grids, or from the points on AdH's cards.

    The type of file is recognised from its extension or its content, and the log names that type.
    If the file could be of several types, you are asked to choose.

    <b>Bores.</b> Information, listing, pumping and sample files hold no coordinates. Give a bore
    coordinates file to put them on the map.

    <b>Cells.</b> Arrays, their tables and node data tables need the model grid to be put on the map.
    In an array, a value of 1e30 or more means that the cell is empty.

    <b>Dates.</b> The order of day and month is the one that you set. If you set none, it comes from a
    settings.fig file in the same folder, or else from the dates themselves. If the dates could be
    read both ways, you are asked to choose."""

    def declare(self, form: Form) -> None:
        patterns = [
            f"*{extension}" for extension, kind in EXTENSIONS.items() if kind in _IMPORTED_TYPES
        ]
        filters = f"Model files ({' '.join(patterns)} *.dat *.txt)"
        tip = "The file to import. A text file may have any encoding and any separator."
        form.file("INPUT", "File", tip, filters, required=True)
        titles = ["Recognise it", *(file_type.title for file_type in _IMPORTED_TYPES)]
        tip = "You need to choose the type only if it cannot be recognised."
        form.choice("FILE_TYPE", "File type", tip, titles)
        form.file_crs("the CRS of the model grid is used, if there is one")
        tip = "It gives the coordinates of the bores in an information, listing, pumping or sample file."
        form.file(
            "COORDINATES_FILE", "Bore coordinates file", tip, "Bore coordinates (*.crd *.dat *.txt)"
        )
        declare_model_grid(form, "It puts arrays, their tables and node data tables on the map.")
        declare_grid_layer(
            form, "If the array has only one layer, it is placed in this layer.", advanced=True
        )
        declare_date_order(form)
        tip = "The content of the file, as points, polygons, lines or a plain table."
        form.layer_output("OUTPUT", "Imported layer", tip, main=True)
        tip = (
            "The cell values as a raster. It has a band for each model layer and each column of the "
            "file, or for each date of a KT3D_H2O grid."
        )
        form.raster_output("OUTPUT_RASTER", "Imported raster", tip)

    def execute(self, job: Job) -> None:
        grid = read_model_grid(job) if job.given("MODEL_GRID") else None
        file_type = _read_file_type(job, grid)
        crs = read_crs_parameter(job) or Crs()
        has_cell_values = file_type in CELL_VALUE_TYPES
        makes_raster = file_type in _KT3D_BINARY_TYPES or (has_cell_values and grid is not None)
        if job.given("OUTPUT_RASTER") and not makes_raster:
            raise InputError(
                f"{job.label('OUTPUT_RASTER')} needs cell values and a model grid. Skip it, or set one."
            )
        if file_type in _KT3D_BINARY_TYPES:
            import_kriging_binary(job, crs)
        elif file_type == FileType.ADH_CARDS:
            import_cards(job, crs)
        elif file_type == FileType.SURFER_BLANKING:
            import_outlines(job, crs)
        elif file_type == FileType.GRID_SPECIFICATION or has_cell_values:
            if grid is not None and not crs.isValid():
                crs = grid_crs(grid)
            import_cells(job, file_type, grid, crs)
        elif file_type in BORE_FILE_TYPES:
            import_bores(job, file_type, crs)
        else:
            raise InputError(
                f"QGIS opens a file of the type '{file_type.title}' as it is. Add it as a raster layer."
            )


def _read_file_type(job: Job, grid: ModelGrid | None) -> FileType:
    """The type that the user chose, or else the only one that the file can have."""
    path = job.path("INPUT")
    if job.integer("FILE_TYPE"):
        return FileType(job.integer("FILE_TYPE"))
    array_sizes = [] if grid is None else [*np.diff(grid.layer_starts).tolist(), len(grid)]
    types = possible_types(path, array_sizes, job.given("COORDINATES_FILE"))
    if len(types) > 1:
        choices = " or ".join(f"'{file_type.title}' ({file_type.value})" for file_type in types)
        raise InputError(f"'{Path(path).name}' could be {choices}. Set {job.label('FILE_TYPE')}.")
    job.monitor.note(f"'{Path(path).name}' is read as: {types[0].title.lower()}.")
    return types[0]
