"""The one reader of tables in files: text, workbooks and databases."""

from __future__ import annotations

import codecs
from contextlib import AbstractContextManager
from pathlib import Path

from ....core.errors import InputError
from ....core.tables.sheets.field_table import FieldTable, read_field_table
from ....core.tables.sheets.loggers import refuse_closed_logger_file
from ....core.tables.sheets.options import ImportOptions
from ....core.tables.sheets.sheet import Sheet
from ....core.tables.sheets.text_sheet import is_text_file, open_text_sheet
from ....core.tables.text import SNIFFED_BYTES, check_size, open_binary
from ...job import Job
from .workbooks import open_workbook

_MOST_IMPORTED_BYTES = 100_000_000
_MOST_DIRECT_BYTES = 2_000_000_000


def read_table_file(job: Job, path: Path, sheet_name: str, options: ImportOptions) -> FieldTable:
    """Read the table in a file. `sheet_name` may be empty if only one sheet holds data."""
    with _open_sheet(job, Path(path), sheet_name, options) as sheet:
        return read_field_table(sheet, options, job.monitor)


def _open_sheet(
    job: Job, path: Path, sheet_name: str, options: ImportOptions
) -> AbstractContextManager[Sheet]:
    refuse_closed_logger_file(path.name)
    check_size(path, _MOST_DIRECT_BYTES if options.direct else _MOST_IMPORTED_BYTES, "Split it.")
    if not is_text_file(path):
        return open_workbook(job, path, sheet_name)
    if path.suffix.lower() in (".xls", ".xlsx") and _starts_with_tag(path):
        raise InputError(
            f"'{path.name}' is a web page with Excel's extension. Open it, and save it as XLSX."
        )
    return open_text_sheet(path, options, job.monitor)


def _starts_with_tag(path: Path) -> bool:
    """Whether a text file starts like HTML or XML, after any byte-order mark and blank lines."""
    with open_binary(path) as file:
        return file.read(SNIFFED_BYTES).lstrip(codecs.BOM_UTF8 + b" \r\n").startswith(b"<")
