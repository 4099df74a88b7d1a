"""What the text of a vector output stands for: a file, a table in a file, or something else."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsDataSourceUri, QgsVectorFileWriter

from ..reading.layer_files import MULTI_TABLE_ENDINGS

# Any text, perhaps after a provider: "ogr:dbname=…" or "memory:", but not the drive in "C:\site".
_PROVIDER_AND_SOURCE = re.compile(r"(?s)(?:(\w{3,}):)?(.*)")
# The bar before an option, in "site.gpkg|layername=wells". Any other bar is part of a name.
_BAR_BEFORE_OPTION = re.compile(r"(?i)\|(?=layername=|layerid=|geometrytype=|subset=)")
_TABLE_OPTION = "layername="


class VectorName(NamedTuple):
    """The file, and the table in it, to which a vector output goes."""

    file: str  # as the user spelt it
    table: str  # empty unless the user named it

    @property
    def path(self) -> Path:
        return Path(self.file)

    @property
    def has_tables(self) -> bool:
        """Whether the file's format can hold several tables."""
        return self.path.suffix.lower() in MULTI_TABLE_ENDINGS

    @property
    def stem(self) -> str:
        """The name that QGIS gives the table of a file: what comes before the first point."""
        return self.path.name.partition(".")[0] or "output"


def vector_name(text: str) -> VectorName | None:
    """The file and table that the text of a vector output names.

    None stands for a layer in memory, on a server, or in a kind of database that only QGIS writes.
    """
    provider, source = _PROVIDER_AND_SOURCE.fullmatch(text).groups()  # type: ignore[union-attr]
    if provider not in (None, "ogr", "spatialite"):
        return None
    uri = QgsDataSourceUri(source if provider else "")
    if uri.database():
        file, table = uri.database(), uri.table()
    else:
        file, *options = _BAR_BEFORE_OPTION.split(source)
        table_options = (option for option in options if option.lower().startswith(_TABLE_OPTION))
        table = next(table_options, "")[len(_TABLE_OPTION) :]
    ending = Path(file).suffix
    has_driver = bool(QgsVectorFileWriter.driverForExtension(ending))
    if provider and (not has_driver or ending.lower() == ".gdb"):
        return None
    if not has_driver:
        file += ".gpkg"  # As QGIS does.
    elif ending.lower() in (".shp", ".dbf"):  # GDAL writes these in lower case.
        file = file.removesuffix(ending) + ending.lower()
    return VectorName(file, table)


def separate_table_names(names: Mapping[str, VectorName]) -> dict[str, str]:
    """A table name for each output, other than `OUTPUT`, that shares a file and names no table.

    `OUTPUT_CONTOURS` gets "contours", and a model's "step:Water table" gets "water_table".
    """
    files = {
        parameter: str(name.path.resolve()).casefold()
        for parameter, name in names.items()
        if name.has_tables and not name.table
    }
    output_counts = Counter(files.values())
    tables = {}
    for parameter, file in files.items():
        if output_counts[file] > 1 and parameter != "OUTPUT":
            _, _, output_name = parameter.rpartition(":")
            tables[parameter] = re.sub(r"\W+", "_", output_name.removeprefix("OUTPUT_")).lower()
    return tables
