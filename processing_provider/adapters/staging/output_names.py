"""What the text of a vector output stands for: a file, a table in a file, or something else."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsDataSourceUri, QgsVectorFileWriter

from ..reading.layer_files import WITH_TABLES


class VectorName(NamedTuple):
    file: str  # as the user spelt it
    table: str  # empty unless the user named it

    @property
    def path(self) -> Path:
        return Path(self.file)

    @property
    def has_tables(self) -> bool:
        return self.path.suffix.lower() in WITH_TABLES

    @property
    def stem(self) -> str:
        """As QGIS names the table of a file: by what comes before the first point."""
        return self.path.name.partition(".")[0] or "output"


def vector_name(text: str) -> VectorName | None:
    """None for a layer in memory, on a server, or in a kind of database that only QGIS writes."""
    provider, rest = re.fullmatch(r"(?s)(?:(\w{3,}):)?(.*)", text).groups()  # type: ignore[union-attr]
    if provider not in (None, "ogr", "spatialite"):
        return None
    uri = QgsDataSourceUri(rest if provider else "")
    if uri.database():
        file, table = uri.database(), uri.table()
    else:
        file, *options = re.split(r"(?i)\|(?=layername=|layerid=|geometrytype=|subset=)", rest)
        table = next((each[10:] for each in options if each.lower().startswith("layername=")), "")
    ending = Path(file).suffix
    known = bool(QgsVectorFileWriter.driverForExtension(ending))
    if provider and (not known or ending.lower() == ".gdb"):
        return None
    if not known:
        file += ".gpkg"  # As QGIS does.
    elif ending.lower() in (".shp", ".dbf"):  # GDAL writes these in lower case.
        file = file.removesuffix(ending) + ending.lower()
    return VectorName(file, table)


def tables_of_their_own(names: Mapping[str, VectorName]) -> dict[str, str]:
    """Where several parameters give one file and no table, the table of each, named after it."""
    bare = {
        parameter: str(name.path.resolve()).casefold()
        for parameter, name in names.items()
        if name.has_tables and not name.table
    }
    counts = Counter(bare.values())
    return {
        parameter: re.sub(r"\W+", "_", parameter.rpartition(":")[2].removeprefix("OUTPUT_")).lower()
        for parameter, file in bare.items()
        if counts[file] > 1 and parameter != "OUTPUT"
    }
