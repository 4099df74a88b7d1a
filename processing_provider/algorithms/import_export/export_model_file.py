from __future__ import annotations

from pathlib import Path

from ....core.errors import InputError
from ....core.formats.file_types import (
    BORE_FILE_TYPES,
    CELL_VALUE_TYPES,
    EXTENSIONS,
    FileType,
    type_by_extension,
)
from ....core.pest.settings_file import settings_beside
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import staged_file
from ...algorithm import Algorithm
from ...form import ANY_TABLE, Form
from ...job import Job
from ...model_files.bore_files import export_bores
from ...model_files.card_files import declare_cards, export_cards
from ...model_files.cell_files import export_cells, export_grid
from ...model_files.columns import FIELD_PARAMETERS
from ...model_files.outline_files import export_outlines
from ...model_files.raster_files import export_raster
from ...parameters.modflow.model import declare_grid_layer, declare_model_grid
from ...parameters.times.events import declare_date_order
from . import GROUP

_RASTER_TYPES = (
    FileType.KRIGING_BINARY,
    FileType.CAPTURE_BINARY,
    FileType.SURFER_GRID,
    FileType.ESRI_GRID,
)
_BINARY_ARRAY_EXTENSIONS = (".reu", ".inu")  # These cannot be written.
_WRITTEN_EXTENSIONS = [
    extension for extension in EXTENSIONS if extension not in _BINARY_ARRAY_EXTENSIONS
]


class ExportModelFile(Algorithm):
    ID = "export_model_file"
    TITLE = "Export model file"
    GROUP = GROUP
    TAGS = "pest, utilities, smp, crd, spc, ref, inf, bln, array, pilot points, kbf, cbf, adh, surfer, esri"
    HELP = """Writes a layer or raster as one of the files of PEST's Groundwater Data Utilities, as
    AdH's cards, or as a grid for KT3D_H2O, Surfer or ArcGIS.

    You need not choose a field if it has the name that <i>Import model file</i> gives it. Names of
    bores or points that PEST cannot use are reported, and never cut short.

    <b>Arrays and their tables</b> take their values from a raster or a layer. A raster is read at the
    cell centres of the model grid; if there is no grid, the raster's own cells are used. A layer's
    features are matched to cells by the field <i>node</i>, or by the fields <i>row</i> and
    <i>column</i>. Without those fields, a cell takes the value of the polygon over its centre, or of
    the point inside it.

    <b>A grid specification</b> is made from a structured model grid, from a raster, or from cell
    polygons that have their row and column numbers.

    <b>AdH's cards</b> take their parameter, scheme, variogram, search and limits from the advanced
    parameters.

    Dates are written with the day first, and arrays without a header. You can change both in the
    advanced parameters, or with a settings.fig file in the output's folder."""

    def declare(self, form: Form) -> None:
        tip = "The layer to export. It may hold points, polygons or lines, or be a plain table."
        form.layer("INPUT", "Layer", tip, ANY_TABLE)
        tip = (
            "The raster to export, in place of a layer. It can be written as cell values, as a grid "
            "specification, or as a grid for KT3D_H2O, Surfer or ArcGIS."
        )
        form.raster("INPUT_RASTER", "Raster", tip)
        titles = [file_type.title for file_type in FileType if file_type != FileType.UNKNOWN]
        extensions = ", ".join(_WRITTEN_EXTENSIONS)
        tip = f"You need not choose a type if the output has one of these extensions: {extensions}."
        form.choice("FILE_TYPE", "File type", tip, ["From the file's extension", *titles])
        for name, (label, default_names) in FIELD_PARAMETERS.items():
            tip = f"If it is empty, the field called {' or '.join(default_names)} is used."
            form.field(name, label, tip, "INPUT")
        tip = (
            "The fields to write to a bore information file or a node data table. If none is chosen, "
            "the value field is written. If that is empty too, all numeric fields are written."
        )
        form.fields("FIELDS", "Fields of values", tip, "INPUT", advanced=True)
        tip = "It is used for arrays, their tables, node data tables and grid specifications."
        declare_model_grid(form, tip)
        tip = "Values that are matched to cells by their position go to this layer."
        declare_grid_layer(form, tip, advanced=True)
        tip = (
            "The value for cells that get none. If it is empty, they get 1e30, or 0 in an integer "
            "array, and array tables leave them out. On AdH's cards, it is the default value."
        )
        form.number("FILL_VALUE", "Fill value", tip, advanced=True)
        tip = "This has the same effect as colrow=yes in PEST's settings.fig file."
        form.switch(
            "HEADER", "Start an array with its numbers of columns and rows", tip, advanced=True
        )
        tip = "Surfer and ESRI grids hold only one band. KT3D_H2O's files can hold any number."
        form.integer("BAND", "Only this band (0 = all)", tip, 0, advanced=True)
        declare_date_order(form)
        declare_cards(form)
        form.file_crs("the CRS of the model grid or of the layer is used", advanced=True)
        filters = ";;".join(
            f"{EXTENSIONS[extension].title} (*{extension})" for extension in _WRITTEN_EXTENSIONS
        )
        tip = "The file to write. If you choose no file type, its extension decides the type."
        form.file_output("OUTPUT", "Model file", tip, f"Text files (*.dat);;{filters}", main=True)

    def execute(self, job: Job) -> None:
        if not job.given("OUTPUT"):
            return
        destination = Path(job.value("FileOutput", "OUTPUT"))
        file_type = FileType(job.integer("FILE_TYPE")) or type_by_extension(destination)
        if file_type == FileType.UNKNOWN or destination.suffix.lower() in _BINARY_ARRAY_EXTENSIONS:
            raise InputError(
                f"'{destination.name}' is not named like a file of a known type. Set "
                f"{job.label('FILE_TYPE')}, or rename it."
            )
        _check_source(job, file_type)
        if file_type in _RASTER_TYPES:
            export_raster(job, file_type)
            return
        path = staged_file(job, "OUTPUT")
        settings = settings_beside(destination, job.integer("DATE_ORDER"))
        if file_type in BORE_FILE_TYPES:
            export_bores(job, file_type, Table(job, "INPUT"), path, settings)
        elif file_type == FileType.GRID_SPECIFICATION:
            export_grid(job, path)
        elif file_type == FileType.SURFER_BLANKING:
            export_outlines(job, Table(job, "INPUT"), path)
        elif file_type == FileType.ADH_CARDS:
            export_cards(job, Table(job, "INPUT"), path)
        else:
            export_cells(job, file_type, path, settings)


def _check_source(job: Job, file_type: FileType) -> None:
    """Raise an error unless there is an input that this type of file can be made from."""
    job.only_one_of("INPUT", "INPUT_RASTER")
    if file_type in _RASTER_TYPES:
        sources = ["INPUT_RASTER"]
    elif file_type in CELL_VALUE_TYPES:
        sources = ["INPUT", "INPUT_RASTER"]
    elif file_type == FileType.GRID_SPECIFICATION:
        sources = ["INPUT", "INPUT_RASTER", "MODEL_GRID"]
    else:
        sources = ["INPUT"]
    if not job.given(*sources):
        raise InputError(f"This type of file needs {' or '.join(map(job.label, sources))}. Set it.")
