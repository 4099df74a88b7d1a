"""Which layer inputs are tables in files, to be read as 'Import table' reads them.

QGIS's own readers lose rows at a stray quote, and open no file with a title or in UTF-16.
"""

from __future__ import annotations

import codecs
import os
from pathlib import Path
from typing import Any, NamedTuple

from qgis import core as qgis

from ....core.tables.text import SNIFFED_BYTES, encoding_of
from .layer_files import LayerAddress, address_of

WORKBOOK_FORMATS = ("XLSX", "XLS", "ODS")  # as GDAL calls them
SHEET_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_DATABASE_ENDINGS = (".mdb", ".accdb")
# Text that is no table. If QGIS cannot open such a file, it is damaged.
_MAP_ENDINGS = (".geojson", ".geojsonl", ".json", ".kml", ".gml", ".gpx", ".vrt", ".dxf", ".tab")


class TableFile(NamedTuple):
    """The file behind a layer input, and what QGIS knows of it.

    `obstacle` says why the file alone does not give the layer's rows, as in "it has a filter". It
    is empty if the file does give them.
    """

    address: LayerAddress
    path: Path
    name: str
    crs: qgis.QgsCoordinateReferenceSystem
    qgis_fields: qgis.QgsFields  # empty if QGIS cannot open the file
    encoding: str = ""  # if the user has chosen one
    obstacle: str = ""
    is_whole: bool = True  # False if only some features are selected, or their number is limited
    has_edits: bool = False

    @property
    def has_sheets(self) -> bool:
        return self.path.suffix.lower() in SHEET_ENDINGS


def table_file_of(value: Any, layer: qgis.QgsVectorLayer | None = None) -> TableFile | None:
    """The table file behind a parameter's value and its layer, or None if it is any other source."""
    if layer is None or not layer.isValid():
        address = _table_address(value if layer is None else layer.source())
        if address is None or (path := address.file()) is None:
            return None
        no_crs = qgis.QgsCoordinateReferenceSystem()
        return TableFile(address, path, path.stem, no_crs, qgis.QgsFields())
    address = address_of(layer)
    is_table = address.provider == "delimitedtext" or (
        address.provider == "ogr" and layer.storageType() in ("CSV", *WORKBOOK_FORMATS)
    )
    if not is_table or (path := address.file()) is None or not os.path.isfile(path):
        return None
    return TableFile(
        address,
        path,
        layer.name() or path.stem,
        layer.crs(),
        qgis.QgsFields(layer.fields()),
        _chosen_encoding(layer),
        _obstacle(value, layer, path),
        not _is_part(value),
        layer.isModified(),
    )


def with_stand_ins(algorithm: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters for QGIS's own check, which would refuse a table that QGIS cannot open.

    An empty layer stands in for each path of a table.
    """
    stand_ins = {
        definition.name(): qgis.QgsVectorLayer("None", "table", "memory")
        for definition in algorithm.parameterDefinitions()
        if definition.type() == "source" and _table_address(parameters.get(definition.name()))
    }
    return {**parameters, **stand_ins}


def _table_address(value: Any) -> LayerAddress | None:
    """The address in a value such as "site.xlsx|layername=Wells", if it is that of a whole table."""
    if isinstance(value, qgis.QgsProcessingFeatureSourceDefinition) and not _is_part(value):
        value = value.source
    if isinstance(value, qgis.QgsProperty):
        value = value.staticValue()
    if not isinstance(value, str) or "|subset=" in value:
        return None
    address = LayerAddress("ogr", value)
    if (path := address.file()) is None or not os.path.isfile(path):
        return None
    ending = path.suffix.lower()
    if ending in (*SHEET_ENDINGS, *_DATABASE_ENDINGS):
        return address
    return address if ending not in _MAP_ENDINGS and _holds_text(path) else None


def _holds_text(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return encoding_of(file.read(SNIFFED_BYTES)) is not None
    except OSError:
        return False


def _is_part(value: Any) -> bool:
    """Whether a parameter's value asks for only some of a layer's features."""
    return isinstance(value, qgis.QgsProcessingFeatureSourceDefinition) and bool(
        value.selectedFeaturesOnly
        or value.featureLimit != -1
        or getattr(value, "filterExpression", "")  # from QGIS 3.32
    )


def _obstacle(value: Any, layer: qgis.QgsVectorLayer, path: Path) -> str:
    has_types = layer.storageType() == "CSV" and os.path.isfile(path.with_suffix(".csvt"))
    obstacles = {
        "it is a delimited-text layer": layer.providerType() == "delimitedtext",
        "it has geometry": layer.isSpatial(),
        "it has open options": "|option:" in layer.source(),
        "a .csvt file gives its types": has_types,
        "it has a filter": layer.subsetString(),
        "only some of its features are asked for": _is_part(value),
        "it has unsaved edits": layer.isModified(),
        "it has joined or virtual fields": len(layer.fields())
        != len(layer.dataProvider().fields()),
    }
    return next((obstacle for obstacle, applies in obstacles.items() if applies), "")


def _chosen_encoding(layer: qgis.QgsVectorLayer) -> str:
    """The layer's encoding, unless it is a default that says nothing of the file."""
    try:
        encoding = codecs.lookup(layer.dataProvider().encoding()).name
    except LookupError:  # as for "System"
        return ""
    return "" if encoding == "utf-8" else encoding
