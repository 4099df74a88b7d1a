"""Writing rows as features."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

from ....core.errors import InputError
from ....core.runtime.running import checkpoint
from ....core.tables.cells import spreadsheet_safe
from ...job import Job
from ..projection import Crs
from ..staging.destinations import follow_added_ending, rename_result, staged_layer
from ..staging.reserving import is_temporary
from .written import check_written

Row = tuple[QgsGeometry, Sequence[Any]]

# How text is kept from running as a formula. GDAL itself makes one of "of:=" in an ODS file.
_KEEPS_TEXT: dict[str, Callable[[str], str]] = {
    ".csv": spreadsheet_safe,
    ".tsv": spreadsheet_safe,
    ".ods": lambda text: f"'{text}" if text.startswith("of:=") else text,
}


def field(name: str, kind: type) -> QgsField:
    """A field for Python's float, int, str, date or datetime."""
    if Qgis.versionInt() >= 33800:
        new = QtCore.QMetaType.Type
        types = new.Double, new.Int, new.QString, new.QDate, new.QDateTime
    else:
        old = QtCore.QVariant.Type
        types = old.Double, old.Int, old.String, old.Date, old.DateTime
    return QgsField(name, types[(float, int, str, date, datetime).index(kind)])


def fields_of(kinds: Mapping[str, type]) -> list[QgsField]:
    return [field(name, kind) for name, kind in kinds.items()]


def point(place: Sequence[float]) -> QgsGeometry:
    return (
        QgsGeometry(QgsPoint(*place))
        if place[0] == place[0] and place[1] == place[1]
        else QgsGeometry()
    )


def extended(job: Job, existing: QgsFields, added: Sequence[QgsField]) -> list[QgsField]:
    """A layer's fields followed by ours. One of its own that has the same name is renamed."""
    ours = {each.name().lower() for each in added}
    taken = ours | {name.lower() for name in existing.names()}
    fields = [QgsField(each) for each in existing]
    for each in fields:
        if each.name().lower() in ours:
            names = (f"{each.name()[:8]}_{number}" for number in range(1, len(taken) + 1))
            name = next(name for name in names if name.lower() not in taken)
            job.monitor.note(f"The layer's own field '{each.name()}' is kept as '{name}'.")
            taken.add(name.lower())
            each.setName(name)
    return [*fields, *added]


def write_features(
    job: Job,
    parameter: str,
    fields: Sequence[QgsField],
    wkb_type: Any,
    crs: Crs,
    rows: Iterable[Row],
    *,
    repeated: bool = False,
) -> None:
    """Attributes are Python's own types, and NaN is empty. `repeated` rows get new primary keys."""
    columns = _collected(fields)
    # Layers in memory and tables on a server are not files to be swapped in.
    path, parameters = None, job.parameters
    if parameter in job.destinations:
        path, sink_definition, wkb_type = _staged_sink(job, parameter, wkb_type)
        parameters = {parameter: sink_definition}
    if path is not None and path.suffix in (".shp", ".dbf"):  # They have no type for date and time.
        undated = (
            field(f.name(), str) if f.type() == field("", datetime).type() else f for f in fields
        )
        columns = _collected(undated)
    as_text = _KEEPS_TEXT.get(path.suffix.lower() if path else "", str)
    for position, name in enumerate(columns.names()):
        columns.rename(position, as_text(name))
    flags = [QgsFeatureSink.SinkFlag.RegeneratePrimaryKey] if repeated else []
    sink, destination = job.algorithm.parameterAsSink(
        parameters, parameter, job.context, columns, wkb_type, crs, *flags
    )
    job.results.setdefault(parameter, destination)
    if is_temporary(job, parameter) and not crs.isValid():
        # QGIS would label a memory layer that has no CRS as WGS 84.
        QgsProcessingUtils.mapLayerFromString(destination, job.context).setCrs(crs)
    count = 0
    try:
        for count, (geometry, attributes) in enumerate(rows, 1):
            if count % 5000 == 1:
                checkpoint(job.monitor)
            feature = QgsFeature(columns)
            feature.setGeometry(geometry)
            feature.setAttributes([_storable(value, as_text) for value in attributes])
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise InputError(
                    f"Row {count} of {job.label(parameter)} could not be written: "
                    f"{sink.lastError()} Check that the disk has room, or save it as .gpkg."
                )
        sink.flushBuffer()
    finally:
        del sink  # This closes the file, which Windows requires before it can be moved.
    if path is not None and not path.exists():
        path = follow_added_ending(job, parameter, Path(destination))
    if path is not None and count:
        check_written(path, count, crs)


def _staged_sink(job: Job, parameter: str, wkb_type: Any) -> tuple[Path, Any, Any]:
    """The main file that will be written, what QGIS needs to write it, and its type of geometry."""
    staged, no_geometry = staged_layer(job, parameter), QgsWkbTypes.Type.NoGeometry
    path = asked = staged.path
    # QGIS writes a .dbf file only as the shapefile of a table with no geometry.
    if path.suffix == ".dbf":
        if wkb_type != no_geometry:
            job.monitor.note(f"'{path.name}' holds the attributes alone, without the geometry.")
        asked, wkb_type = path.with_suffix(".shp"), no_geometry
    elif path.suffix == ".shp" and wkb_type == no_geometry:
        path, old = path.with_suffix(".dbf"), job.results[parameter]
        rename_result(job, parameter, str(Path(old).with_suffix(".dbf")), old)
        job.monitor.note(f"The table has no geometry, so it is saved as '{path.name}'.")
    definition = QgsProcessingOutputLayerDefinition(str(asked))
    definition.createOptions = {"layerName": staged.table.name} if staged.table else {}
    return path, definition, wkb_type


def _collected(fields: Iterable[QgsField]) -> QgsFields:
    columns = QgsFields()
    for each in fields:
        columns.append(each)
    return columns


def _storable(value: Any, as_text: Callable[[str], str]) -> Any:
    if isinstance(value, float) and value != value:
        return None
    if isinstance(value, datetime):
        return QtCore.QDateTime(value)
    if isinstance(value, date):
        return QtCore.QDate(value)
    return as_text(value) if isinstance(value, str) else value
