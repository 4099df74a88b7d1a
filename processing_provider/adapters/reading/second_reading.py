"""Checks of a table file whose rows must come from QGIS, as when its layer has a filter.

The file is read once more, and the user is told of what QGIS has lost or read otherwise.
"""

from __future__ import annotations

import re
from datetime import date
from urllib.parse import parse_qs, unquote

import numpy as np
from qgis.core import QgsFeatureRequest, QgsVectorLayer

from ....core.errors import InputError, counted, listing
from ....core.tables.cells import as_numbers, as_text
from ....core.tables.name_columns import name_column
from ...job import Job
from .file_readings import FileReading, TableRequest
from .layer_rows import LayerRows, python_cell
from .table_sources import TableFile

_GEOMETRY_SETTINGS = ("xField", "yField", "zField", "mField", "wktField", "geomType", "xyDms")
# With these, the user has told QGIS of a layout that the file does not show.
_OWN_LAYOUT = re.compile(
    r"[?&](type=(regexp|whitespace)|skipLines=[1-9]|useHeader=[Nn])|\|option:(?![XYZ]_)"
)
_ADVICE = "Give the path of the file itself, or read it with 'Import table'."


def check_against_file(job: Job, parameter: str, rows: LayerRows, name: str) -> None:
    """Warn of rows and values that QGIS has not read as they stand in the file of a layer."""
    request = TableRequest(job, parameter)
    file = request.file
    if file.address.provider == "delimitedtext" and file.is_whole:
        _check_unplaced_rows(job, file, rows, name)
    if _OWN_LAYOUT.search(file.address.uri) or not len(rows.row_numbers):
        return
    try:
        options = request.options()._replace(table_only=True, separator=_separator(file))
        reading = FileReading(request, request.sheets[0], options)
        difference = _lost_rows(file, reading) or _changed_value(request, reading, rows)
    except InputError as error:
        difference = f"The file may be misread. {error}"
    if difference:
        job.monitor.warn_of_likely_cause(
            f"The {name} is read by QGIS, because {file.obstacle}. {difference} {_ADVICE}"
        )


def _check_unplaced_rows(job: Job, file: TableFile, rows: LayerRows, name: str) -> None:
    """Name the rows that QGIS drops from a delimited-text layer when it cannot read their place."""
    settings = _settings(file)
    place_fields = [settings[key] for key in ("xField", "yField", "wktField") if key in settings]
    if not place_fields:
        return
    plain = _without_geometry(file, keep_filter=True)
    lost_ids = sorted(set(plain.allFeatureIds()) - set(rows.row_numbers))
    if not lost_ids:
        return
    names = name_column(plain.fields().names())
    indices = [index for index in map(plain.fields().lookupField, place_fields) if index >= 0]
    labels = dict.fromkeys(lost_ids, "")
    for feature in plain.getFeatures(QgsFeatureRequest().setFilterFids(lost_ids[:8])):
        cells = [as_text(python_cell(cell))[:40] for cell in feature.attributes()]
        place = " and ".join(f"'{cells[index]}'" for index in indices)
        labels[feature.id()] = f" ({place})" if names is None else f" ({cells[names]}: {place})"
    what = "geometry" if "wktField" in settings else "x and y"
    message = (
        f"In {name}, QGIS could not read the {what} of {counted(len(lost_ids), 'row')}, and leaves "
        f"out {listing(f'row {line}{label}' for line, label in labels.items())}. Correct the file, "
        "or give its path in place of the layer."
    )
    if not len(rows.row_numbers):
        raise InputError(message)
    job.monitor.warn_of_likely_cause(message)


def _lost_rows(file: TableFile, reading: FileReading) -> str:
    if file.has_sheets:
        return ""
    if file.address.provider == "delimitedtext":
        count = _without_geometry(file, keep_filter=False).featureCount()
    else:
        count = QgsVectorLayer(str(file.path), "", "ogr", _bare_options()).featureCount()
    if not 0 <= count < len(reading.table):
        return ""
    return (
        f"It finds only {count:,} of the file's {len(reading.table):,} rows, as at a stray quote."
    )


def _changed_value(request: TableRequest, reading: FileReading, rows: LayerRows) -> str:
    """A sentence on the first number or date of a wanted field that is not in the file's column."""
    if request.file.has_edits:
        return ""
    for name in request.wanted:
        index, position = rows.position(name), reading.position(name)
        if index is None or position is None:
            continue
        column, cells = reading.table.column(reading.table.headings[position]), rows.cells(index)
        if column.numbers is not None:
            try:
                numbers = as_numbers(cells, str)
            except InputError:  # The run stops at this cell, with a message of its own.
                continue
            # QGIS and the reader may round a workbook's last digits differently.
            is_known = np.isin(numbers.astype(np.float32), column.numbers.astype(np.float32))
            strange = [f"{number:.10g}" for number in numbers[~is_known & ~np.isnan(numbers)][:1]]
        elif request.file.has_sheets and issubclass(column.cell_type, date):
            days = {cell.toordinal() for cell in column.cells if cell}
            strange = [str(c) for c in cells if isinstance(c, date) and c.toordinal() not in days]
        else:
            continue
        if strange:
            return f"It reads {strange[0]} in the field '{name}', which is not what the file means."
    return ""


def _settings(file: TableFile) -> dict[str, str]:
    """The settings in the address of a delimited-text layer."""
    query = file.address.uri.partition("?")[2].replace("+", "%2B")
    return {key: values[0] for key, values in parse_qs(query).items()}


def _separator(file: TableFile) -> str:
    """The separator that the user has chosen for a delimited-text layer, if it is a single one."""
    separator = unquote(_settings(file).get("delimiter", "")).replace("\\t", "\t")
    return separator if len(separator) == 1 else ""


def _without_geometry(file: TableFile, keep_filter: bool) -> QgsVectorLayer:
    """A delimited-text layer as a plain table, which has its rows whatever their coordinates."""
    path, _, query = file.address.uri.partition("?")
    dropped = (
        *_GEOMETRY_SETTINGS,
        "watchFile",
        "spatialIndex",
        *([] if keep_filter else ["subset"]),
    )
    kept = [setting for setting in query.split("&") if setting.partition("=")[0] not in dropped]
    uri = f"{path}?{'&'.join([*kept, 'geomType=none'])}"
    return QgsVectorLayer(uri, "", "delimitedtext", _bare_options())


def _bare_options() -> QgsVectorLayer.LayerOptions:
    """The options for a layer that needs no style, and asks the user for no CRS."""
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return options
