from __future__ import annotations

import itertools
import re
from pathlib import Path

from qgis.core import QgsGeometry, QgsProcessingUtils, QgsWkbTypes

from ....core.errors import listing
from ....core.tables.events import DateOrder
from ....core.tables.headings import coordinate_columns
from ....core.tables.sheets.field_table import FieldTable
from ....core.tables.sheets.options import CellConventions, ImportOptions
from ....core.tables.sheets.sheet import BLANKS
from ....core.tables.units import Unit, parse_unit, unit_in_heading
from ... import styles
from ...adapters.projection import Crs, read_crs_parameter
from ...adapters.reading.table_files import read_table_file
from ...adapters.staging.destinations import name_and_style
from ...adapters.staging.reserving import is_temporary
from ...adapters.writing.feature_output import field, point, write_features
from ...algorithm import Algorithm
from ...form import POINT_LAYER, Form
from ...job import Job
from ...parameters.times.events import declare_date_order
from . import GROUP

_SEPARATORS = {
    "From the data": "",
    "Comma": ",",
    "Semicolon": ";",
    "Tab": "\t",
    "Blanks": BLANKS,
    "Vertical bar": "|",
}
_DECIMAL_MARKS = {"From the data": "", "Point": ".", "Comma": ","}
_FIRST_GDAL_WITH_ALIASES = 3_070_000  # in a GeoPackage
_LONGEST_DBF_NAME = 10


class ImportTable(Algorithm):
    ID = "import_table"
    TITLE = "Import table"
    GROUP = GROUP
    TAGS = "csv, excel, xlsx, xls, ods, access, rdb, logger, spreadsheet, field data, wells, wide, long"
    HELP = """Makes a point layer from a field spreadsheet: CSV or other text, Excel, OpenDocument or Access.
    It also reads the files of USGS (RDB), DINOloket and ADES, and of Diver and Levelogger loggers.

    It finds the separator, the headings under any title, and the columns of coordinates and dates. The
    fields keep the file's headings. Names such as 007 stay text. In a column of numbers, words such as
    <i>dry</i> and <i>NM</i> become empty values, and the log counts them. If such a column holds any other
    text, such as &lt;0.5, the whole column stays text, and you get a warning.

    <b>A table with a column for each date</b> is rearranged to have a row for each well and date, with the
    fields <i>date</i> and <i>value</i>. Words beside or under the dates, such as <i>DTW</i>, name the
    fields of values. This is the form that <i>Water-level kriging</i> needs.

    <b>Longitude and latitude</b> may be in degrees, minutes and seconds. They are recognised under the
    headings x and y too, unless you give a projected CRS. A warning names any well that lies far from
    the rest, and numbers such as -9999 that look like no-data markers.

    If a value could be read in two ways, such as 03/04/2024 or 1,234, and the rest of the file does not
    show which is right, the import stops. The message names the parameter that you must set."""

    def declare(self, form: Form) -> None:
        file_filter = (
            "Tables (*.csv *.txt *.tsv *.dat *.rdb *.mon *.lev "
            "*.xlsx *.xlsm *.xls *.ods *.mdb *.accdb)"
        )
        form.file(
            "INPUT",
            "Table file",
            "The file to import: a text file in any encoding, a workbook or a database.",
            file_filter,
            required=True,
        )
        form.text(
            "SHEET",
            "Sheet or table",
            "The name of the sheet or table to import, or its number from 1. You need to give it only "
            "if several of them hold data.",
        )
        form.file_crs(
            "longitude and latitude are taken as WGS 84, and other coordinates get no CRS"
        )
        for axis, headings in ("X", "x, easting or longitude"), ("Y", "y, northing or latitude"):
            form.text(
                f"{axis}_FIELD",
                f"{axis} column",
                f"The heading of the column of {axis.lower()} coordinates. If it is empty, the column "
                f"is found by a heading such as {headings}.",
            )
        form.text(
            "NO_DATA",
            "No-data values",
            "Further words or numbers that mean 'no value', separated by commas, such as flowing, "
            "-9999. They are emptied in columns of numbers and dates.",
        )
        declare_date_order(form)
        form.choice(
            "DECIMAL_MARK",
            "Decimal mark",
            "The mark before the decimals. It is used only for a column whose numbers, "
            "such as 1,234, could be read either way.",
            list(_DECIMAL_MARKS),
            advanced=True,
        )
        form.choice(
            "SEPARATOR",
            "Separator",
            "The character that stands between the cells of a text file.",
            list(_SEPARATORS),
            advanced=True,
        )
        form.text(
            "ENCODING",
            "Encoding",
            "The encoding of a text file, such as cp1250 or gbk. If it is empty, the file is read as "
            "Unicode, or as Windows-1252 if that fails.",
            advanced=True,
        )
        form.integer(
            "HEADER_ROW",
            "Row of the headings (0 = find it)",
            "The number of the row that holds the headings. The first row is 1.",
            0,
            advanced=True,
        )
        form.switch(
            "FILL_DOWN",
            "Fill names and places down",
            "Use this for a sheet with merged cells. A row with no name and no coordinates then takes "
            "those of the well above it.",
            advanced=True,
        )
        form.switch(
            "KEEP_WIDE",
            "Keep a column for each date",
            "Columns whose headings are dates stay as columns, and are not turned into rows.",
            advanced=True,
        )
        form.switch(
            "TABLE_ONLY",
            "Import without coordinates",
            "Makes a table with no points. Use this for readings whose coordinates are in another table.",
            advanced=True,
        )
        form.layer_output(
            "OUTPUT",
            "Imported layer",
            "The imported rows, in the order that they have in the file.",
            POINT_LAYER,
            main=True,
        )
        form.figure("ROWS", "Number of rows")
        form.figure("EMPTY_VALUES", "Number of cells that were emptied")

    def execute(self, job: Job) -> None:
        job.needs("X_FIELD", "Y_FIELD")
        job.needs("Y_FIELD", "X_FIELD")
        crs = read_crs_parameter(job) or Crs()
        path = Path(job.path("INPUT"))
        table = read_table_file(job, path, job.text("SHEET"), _read_options(job, crs))
        if table.has_places and not crs.isValid():
            if table.in_degrees:
                crs = Crs("EPSG:4326")
                job.monitor.note("No CRS is given, so the degrees are taken as WGS 84.")
            else:
                job.monitor.warn(
                    f"The layer has no CRS. To put it on a map, set {job.label('CRS')}."
                )
        table.check_columns()
        job.results.update(ROWS=len(table), EMPTY_VALUES=table.emptied_count)
        if job.given("OUTPUT"):
            _write(job, table, crs, job.text("SHEET") or path.stem)


def _read_options(job: Job, crs: Crs) -> ImportOptions:
    no_data = [word.strip() for word in re.split("[,;]", job.text("NO_DATA")) if word.strip()]
    decimal_mark = list(_DECIMAL_MARKS.values())[job.integer("DECIMAL_MARK")]
    return ImportOptions(
        header_row=job.integer("HEADER_ROW"),
        x_heading=job.text("X_FIELD"),
        y_heading=job.text("Y_FIELD"),
        crs_in_degrees=crs.isGeographic() if crs.isValid() else None,
        table_only=job.switch("TABLE_ONLY"),
        keep_wide=job.switch("KEEP_WIDE"),
        fill_down=job.switch("FILL_DOWN"),
        conventions=CellConventions(decimal_mark, DateOrder(job.integer("DATE_ORDER")), no_data),
        separator=list(_SEPARATORS.values())[job.integer("SEPARATOR")],
        encoding=job.text("ENCODING").strip(),
    )


def _write(job: Job, table: FieldTable, crs: Crs, title: str) -> None:
    columns = [table.column(heading) for heading in table.headings]
    fields = [field(name, column.cell_type) for name, column in zip(table.headings, columns)]
    aliases = {name: f"{name} ({unit})" for name, unit in table.unit_texts.items()}
    for output_field in fields:
        output_field.setAlias(aliases.get(output_field.name(), ""))
    attribute_rows = zip(*(column.cells for column in columns))
    geometries = (
        map(point, table.each_place()) if table.has_places else itertools.repeat(QgsGeometry())
    )
    wkb_type = QgsWkbTypes.Type.Point if table.has_places else QgsWkbTypes.Type.NoGeometry
    write_features(job, "OUTPUT", fields, wkb_type, crs, zip(geometries, attribute_rows))
    # A layer in memory, and many formats, take no alias from a new field.
    units = {name: parse_unit(text) for name, text in table.unit_texts.items()}
    style = styles.with_field_units(styles.unchanged, units)
    if is_temporary(job, "OUTPUT"):
        style(QgsProcessingUtils.mapLayerFromString(job.results["OUTPUT"], job.context))
    elif "OUTPUT" in job.destinations:
        _warn_of_lost_units(job, table.headings, units)
    name_and_style(job, "OUTPUT", title, style)


def _warn_of_lost_units(job: Job, headings: list[str], alias_units: dict[str, Unit | None]) -> None:
    """Name the units that the output's file loses, with its aliases or with the ends of its names."""
    from osgeo import gdal

    ending = Path(job.destinations["OUTPUT"].result.partition("|")[0]).suffix.lower()
    keeps_aliases = ending == ".gpkg" and int(gdal.VersionInfo()) >= _FIRST_GDAL_WITH_ALIASES
    lost = {} if keeps_aliases else dict(alias_units)
    if ending in (".shp", ".dbf"):
        cut = (name for name in headings if not unit_in_heading(name[:_LONGEST_DBF_NAME]))
        lost.update({name: unit_in_heading(name) or lost.get(name) for name in cut})
    axes = coordinate_columns(headings)
    axis_names = (headings[axes.x], headings[axes.y]) if axes else ()
    if named := [
        f"{unit} of '{name}'" for name, unit in lost.items() if unit and name not in axis_names
    ]:
        job.monitor.warn(
            f"The output's format does not keep these units: {listing(named)}. Set HEAD_UNIT or "
            "RATE_UNIT where you use the file, or give the table itself as the input."
        )
