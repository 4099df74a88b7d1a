from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsGeometry, QgsWkbTypes

from ....core.errors import InputError
from ....core.tables.events import DateOrder
from ....core.tables.sheets.columns import Spelling
from ....core.tables.sheets.field_table import FieldTable, Hints, field_table
from ....core.tables.sheets.sheet import BLANKS, MOST_BYTES, Sheet, is_text, read_text_sheet
from ....core.tables.text import check_size
from ... import styles
from ...adapters.projection import Crs, given_crs
from ...adapters.reading.workbooks import read_workbook
from ...adapters.staging.destinations import present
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
_MARKS = {"From the data": "", "Point": ".", "Comma": ","}


class ImportTable(Algorithm):
    ID = "import_table"
    TITLE = "Import table"
    GROUP = GROUP
    TAGS = "csv, excel, xlsx, xls, ods, access, spreadsheet, field data, wells, wide, long"
    HELP = """Makes a point layer of a field spreadsheet: CSV or other text, Excel, OpenDocument or Access.

    It finds the separator, the headings under any title, and the columns of coordinates and dates. The
    fields keep the file's headings. Names such as 007 stay text. In a column of numbers, <i>dry</i>,
    <i>NM</i> and the like become empty values, and the log counts them. Any other text there, such as
    &lt;0.5, keeps the whole column as text, with a warning.

    <b>A column for each date</b> becomes a row for each well and date, with the fields <i>date</i> and
    <i>value</i>, as <i>Water-level kriging</i> takes them.

    Nothing is guessed where a file could be read two ways, as with 03/04/2024 or 1,234. The message then
    names the parameter that settles it."""

    def declare(self, form: Form) -> None:
        kinds = "Tables (*.csv *.txt *.tsv *.dat *.xlsx *.xlsm *.xls *.ods *.mdb *.accdb)"
        form.file(
            "INPUT",
            "Table file",
            "Text in any encoding, a workbook or a database.",
            kinds,
            required=True,
        )
        form.text("SHEET", "Sheet or table", "Its name or number. Needed if several hold data.")
        form.file_crs("WGS 84 for longitude and latitude, and else none")
        for axis, usual in ("X", "x, easting or longitude"), ("Y", "y, northing or latitude"):
            form.text(
                f"{axis}_FIELD",
                f"{axis} column",
                f"Its heading. If it is empty, {usual}, or the like.",
            )
        form.text(
            "NO_DATA",
            "No-data values",
            "Further words or numbers for no value, such as flowing, -9999.",
        )
        declare_date_order(form)
        form.choice(
            "DECIMAL_MARK",
            "Decimal mark",
            "How to read a number such as 1,234.",
            list(_MARKS),
            advanced=True,
        )
        form.choice(
            "SEPARATOR",
            "Separator",
            "Between the cells of a text file.",
            list(_SEPARATORS),
            advanced=True,
        )
        tip = "Such as cp1250 or gbk. If it is empty, Unicode, or else Windows-1252."
        form.text("ENCODING", "Encoding", tip, advanced=True)
        form.integer(
            "HEADER_ROW", "Row of the headings (0 = find it)", "Counted from 1.", 0, advanced=True
        )
        tip = "For merged cells: a row with no name and no place belongs to the well above it."
        form.switch("FILL_DOWN", "Fill names and places down", tip, advanced=True)
        form.switch(
            "KEEP_WIDE",
            "Keep a column for each date",
            "They are not turned into rows.",
            advanced=True,
        )
        tip = "For readings whose places are in another table."
        form.switch("TABLE_ONLY", "Import without coordinates", tip, advanced=True)
        form.layer_output(
            "OUTPUT", "Imported layer", "In the order of the rows.", POINT_LAYER, main=True
        )
        form.figure("ROWS", "Number of rows")
        form.figure("EMPTY_VALUES", "Number of cells that were emptied")

    def execute(self, job: Job) -> None:
        job.needs("X_FIELD", "Y_FIELD")
        job.needs("Y_FIELD", "X_FIELD")
        crs, path = given_crs(job) or Crs(), Path(job.path("INPUT"))
        table = field_table(_read_sheet(job, path), _read_hints(job, crs), job.monitor)
        if table.places is not None and not crs.isValid():
            if table.degrees:
                crs = Crs("EPSG:4326")
                job.monitor.note("No CRS is given, so the degrees are taken as WGS 84.")
            else:
                job.monitor.warn(
                    f"The layer has no CRS. To put it on a map, set {job.label('CRS')}."
                )
        job.results.update(
            ROWS=len(next(iter(table.columns.values())).cells), EMPTY_VALUES=table.emptied
        )
        if job.given("OUTPUT"):
            _write(job, table, crs, job.text("SHEET") or path.stem)


def _read_sheet(job: Job, path: Path) -> Sheet:
    check_size(path, MOST_BYTES, "Split it.")
    if not is_text(path):
        return read_workbook(job, path)
    if (
        path.suffix.lower() in (".xls", ".xlsx")
        and path.read_bytes().lstrip(b"\xef\xbb\xbf \r\n")[:1] == b"<"
    ):
        raise InputError(
            f"'{path.name}' is a web page with Excel's extension. Open it, and save it as XLSX."
        )
    separator = list(_SEPARATORS.values())[job.integer("SEPARATOR")]
    return read_text_sheet(path, separator, job.text("ENCODING").strip(), job.monitor)


def _read_hints(job: Job, crs: Crs) -> Hints:
    words = [word.strip() for word in re.split("[,;]", job.text("NO_DATA")) if word.strip()]
    mark = list(_MARKS.values())[job.integer("DECIMAL_MARK")]
    return Hints(
        header_row=job.integer("HEADER_ROW"),
        x=job.text("X_FIELD"),
        y=job.text("Y_FIELD"),
        degrees=crs.isGeographic() if crs.isValid() else None,
        table_only=job.switch("TABLE_ONLY"),
        keep_wide=job.switch("KEEP_WIDE"),
        fill_down=job.switch("FILL_DOWN"),
        spelling=Spelling(mark, DateOrder(job.integer("DATE_ORDER")), words),
    )


def _write(job: Job, table: FieldTable, crs: Crs, title: str) -> None:
    fields = [field(name, column.kind) for name, column in table.columns.items()]
    cells = list(zip(*(column.cells for column in table.columns.values())))
    shapes = (
        point(place) if place else QgsGeometry() for place in table.places or [None] * len(cells)
    )
    kind = QgsWkbTypes.Type.Point if table.places else QgsWkbTypes.Type.NoGeometry
    write_features(job, "OUTPUT", fields, kind, crs, zip(shapes, cells))
    present(job, "OUTPUT", title, styles.unchanged)
