from __future__ import annotations

from pathlib import Path

from ....core.errors import InputError
from ....core.formats.file_types import EXTENSIONS, FileType, type_by_extension
from ....core.pest.settings_file import settings_beside
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import staged_file
from ...algorithm import Algorithm
from ...form import ANY_TABLE, Form
from ...job import Job
from ...model_files.bore_files import export_bores
from ...model_files.card_files import declare_cards, export_cards
from ...model_files.cell_files import export_cells, export_grid
from ...model_files.columns import FIELDS
from ...model_files.outline_files import export_outlines
from ...model_files.raster_files import export_raster
from ...parameters.modflow.model import declare_grid_layer, declare_model_grid
from ...parameters.times.events import declare_date_order
from . import GROUP

_RASTERS = (
    FileType.KRIGING_BINARY,
    FileType.CAPTURE_BINARY,
    FileType.SURFER_GRID,
    FileType.ESRI_GRID,
)


class ExportModelFile(Algorithm):
    ID = "export_model_file"
    TITLE = "Export model file"
    GROUP = GROUP
    TAGS = "pest, utilities, smp, crd, spc, ref, inf, bln, array, pilot points, kbf, cbf, adh, surfer, esri"
    HELP = """Writes a layer or raster as one of the files of PEST's Groundwater Data Utilities, as
    AdH's cards, or as a grid for KT3D_H2O, Surfer or ArcGIS.

    Fields that are named as <i>Import model file</i> names them need not be chosen. Names that PEST
    cannot use are reported, and never cut short.

    <b>Arrays and their tables</b> take a raster's values at the cell centres of the model grid, or
    its own cells if there is no grid. A layer gives its values by its field <i>node</i>, or by
    <i>row</i> and <i>column</i>; or else by the polygon over each centre, or the point in each cell.

    <b>A grid specification</b> is made from a structured model grid, a raster, or cell polygons with
    their rows and columns.

    <b>AdH's cards</b> take their parameter, scheme, variogram, search and limits from the advanced
    parameters.

    Dates have the day first, and arrays have no header, unless you or a settings.fig in the output's
    folder say otherwise."""

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Layer", "Points, polygons, lines or a plain table.", ANY_TABLE)
        form.raster(
            "INPUT_RASTER",
            "Raster",
            "In place of a layer, for cell values, a grid specification or a grid.",
        )
        titles = ["From the file's extension", *(kind.title for kind in FileType if kind)]
        form.choice(
            "FILE_TYPE", "File type", f"These extensions name one: {', '.join(EXTENSIONS)}.", titles
        )
        for name, (label, usual) in FIELDS.items():
            form.field(
                name, label, f"If it is empty, the field called {' or '.join(usual)}.", "INPUT"
            )
        tip = "For bore information and node data. If it is empty, the value field, or all numeric fields."
        form.fields("FIELDS", "Fields of values", tip, "INPUT", advanced=True)
        declare_model_grid(form, "For arrays, their tables, node data and grid specifications.")
        declare_grid_layer(form, "For values that are placed by position.", advanced=True)
        tip = (
            "For cells with no value. If it is empty, 1e30, or 0 in an integer array; tables "
            "leave them out. For AdH, the default value."
        )
        form.number("FILL_VALUE", "Fill value", tip, advanced=True)
        form.switch(
            "HEADER",
            "Start an array with its numbers of columns and rows",
            "As colrow=yes does.",
            advanced=True,
        )
        tip = "Surfer and ESRI grids hold one band, and KT3D_H2O's files any number."
        form.integer("BAND", "Only this band (0 = all)", tip, 0, advanced=True)
        declare_date_order(form)
        declare_cards(form)
        form.file_crs(
            "the model grid's or the layer's",
            advanced=True,
        )
        kinds = ";;".join(
            f"{kind.title} (*{ending})" for ending, kind in EXTENSIONS.items() if ending != ".reu"
        )
        form.file_output(
            "OUTPUT",
            "Model file",
            "Its extension may name its type.",
            f"Text files (*.dat);;{kinds}",
            main=True,
        )

    def execute(self, job: Job) -> None:
        if not job.given("OUTPUT"):
            return
        name = Path(job.value("FileOutput", "OUTPUT"))
        kind = FileType(job.integer("FILE_TYPE")) or type_by_extension(name)
        if not kind or name.suffix.lower() in (".reu", ".inu"):
            raise InputError(
                f"'{name.name}' is not named like a file of a known type. Set "
                f"{job.label('FILE_TYPE')}, or rename it."
            )
        _check_source(job, kind)
        if kind in _RASTERS:
            export_raster(job, kind)
            return
        path = staged_file(job, "OUTPUT")
        settings = settings_beside(name, job.integer("DATE_ORDER"))
        if kind < FileType.GRID_SPECIFICATION:
            export_bores(job, kind, Table(job, "INPUT"), path, settings)
        elif kind == FileType.GRID_SPECIFICATION:
            export_grid(job, path)
        elif kind == FileType.SURFER_BLANKING:
            export_outlines(job, Table(job, "INPUT"), path)
        elif kind == FileType.ADH_CARDS:
            export_cards(job, Table(job, "INPUT"), path)
        else:
            export_cells(job, kind, path, settings)


def _check_source(job: Job, kind: FileType) -> None:
    job.only_one_of("INPUT", "INPUT_RASTER")
    sources = ["INPUT_RASTER"] if kind in _RASTERS else ["INPUT"]
    sources += ["INPUT_RASTER"] * (FileType.GRID_SPECIFICATION <= kind <= FileType.NODE_DATA_TABLE)
    sources += ["MODEL_GRID"] * (kind == FileType.GRID_SPECIFICATION)
    if not job.given(*sources):
        raise InputError(f"This type of file needs {' or '.join(map(job.label, sources))}. Set it.")
