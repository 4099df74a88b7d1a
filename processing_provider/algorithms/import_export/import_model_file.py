from __future__ import annotations

from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.formats.file_types import EXTENSIONS, FileType, possible_types
from ....core.modflow.grids import ModelGrid
from ...adapters.cells import grid_crs
from ...adapters.projection import Crs, given_crs
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...model_files.bore_files import import_bores
from ...model_files.card_files import import_cards
from ...model_files.cell_files import import_cells
from ...model_files.outline_files import import_outlines
from ...model_files.raster_files import import_binary
from ...parameters.modflow.model import declare_grid_layer, declare_model_grid, read_model_grid
from ...parameters.times.events import declare_date_order
from . import GROUP

_CELL_VALUES = range(FileType.INTEGER_ARRAY, FileType.NODE_DATA_TABLE + 1)
_BINARY = (FileType.KRIGING_BINARY, FileType.CAPTURE_BINARY)


class ImportModelFile(Algorithm):
    ID = "import_model_file"
    TITLE = "Import model file"
    GROUP = GROUP
    TAGS = "pest, utilities, smp, crd, spc, ref, inf, bln, array, pilot points, kbf, cbf, adh"
    HELP = """Makes a layer of one of the files of PEST's Groundwater Data Utilities, of
    KT3D_H2O's binary grids, or of the points on AdH's cards.

    The type is recognised from the extension or the content, and the log says what it was taken for.
    If the file could be one of several, you are asked to choose.

    <b>Bores.</b> Information, listing, pumping and sample files hold no places. Give a bore
    coordinates file to put them on the map.

    <b>Cells.</b> Arrays, their tables and node data tables need the model grid to be put on the map.
    Values of 1e30 and more in an array are empty.

    <b>Dates</b> follow the date order that you set, or else a settings.fig in the file's folder, or
    else the dates themselves. If those could be read both ways, you are asked."""

    def declare(self, form: Form) -> None:
        endings = (ending for ending, kind in EXTENSIONS.items() if kind <= FileType.ADH_CARDS)
        kinds = f"Model files (*{' *'.join(endings)} *.dat *.txt)"
        form.file("INPUT", "File", "In any encoding, and with any separator.", kinds, required=True)
        titles = [
            "Recognise it",
            *(kind.title for kind in FileType if 0 < kind <= FileType.ADH_CARDS),
        ]
        form.choice("FILE_TYPE", "File type", "Needed only if it cannot be recognised.", titles)
        form.file_crs("the model grid's, or none")
        tip = "Places the bores of an information, listing, pumping or sample file."
        form.file(
            "COORDINATES_FILE", "Bore coordinates file", tip, "Bore coordinates (*.crd *.dat *.txt)"
        )
        declare_model_grid(form, "For arrays, their tables and node data.")
        declare_grid_layer(form, "For an array of one layer.", advanced=True)
        declare_date_order(form)
        form.layer_output(
            "OUTPUT", "Imported layer", "Points, polygons, lines or a plain table.", main=True
        )
        form.raster_output(
            "OUTPUT_RASTER",
            "Imported raster",
            "For cell values: a band for each layer and column, or each date.",
        )

    def execute(self, job: Job) -> None:
        grid = read_model_grid(job) if job.given("MODEL_GRID") else None
        kind = _file_type(job, grid)
        crs = given_crs(job) or Crs()
        if (
            job.given("OUTPUT_RASTER")
            and kind not in _BINARY
            and (grid is None or kind not in _CELL_VALUES)
        ):
            raise InputError(
                f"{job.label('OUTPUT_RASTER')} needs cell values and a model grid. Skip it, or set one."
            )
        if kind in _BINARY:
            import_binary(job, crs)
        elif kind == FileType.ADH_CARDS:
            import_cards(job, crs)
        elif kind == FileType.SURFER_BLANKING:
            import_outlines(job, crs)
        elif kind == FileType.GRID_SPECIFICATION or kind in _CELL_VALUES:
            import_cells(job, kind, grid, crs if crs.isValid() or grid is None else grid_crs(grid))
        elif kind < FileType.GRID_SPECIFICATION:
            import_bores(job, kind, crs)
        else:
            raise InputError(
                f"QGIS opens a file of the type '{kind.title}' as it is. Add it as a raster layer."
            )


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
