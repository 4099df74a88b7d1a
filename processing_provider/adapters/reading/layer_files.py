"""The files, and the tables in them, that a layer is read from."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsDataSourceUri, QgsProviderRegistry, QgsVirtualLayerDefinition
from qgis.PyQt.QtCore import QUrl

from ....core.runtime.files import EVERY_TABLE
from ....core.runtime.paths import same_file, side_files
from ..gdal_settings import silence_gdal

WORKBOOK_ENDINGS = (".xlsx", ".ods")
MULTI_TABLE_ENDINGS = (".gpkg", ".sqlite", *WORKBOOK_ENDINGS)
_TEXT_SIDE_ENDINGS = (".csvt", ".prj")
# GDAL's name for a part of a file, with the file in quotes: NETCDF:"heads.nc":layer1.
_SUBDATASET = re.compile(r'\w+:"(?P<file>.+)":.*')


class LayerAddress(NamedTuple):
    """Where a layer's data are, as QGIS writes it."""

    provider: str
    uri: str

    def file(self) -> Path | None:
        """The file that holds the data, or None if they are in memory or on a server."""
        path = self._parts().get("path")
        if not path or not isinstance(path, str):
            return None
        subdataset = _SUBDATASET.fullmatch(path)
        return Path(subdataset["file"] if subdataset else path)

    def table(self) -> str:
        """The name of the table within the file, or "" if the address gives none."""
        name = self._parts().get("layerName")
        return name if isinstance(name, str) else ""

    def position(self) -> int | None:
        """The position of the table within the file, from 0, or None if the address gives none."""
        layer_id = self._parts().get("layerId")
        return layer_id if isinstance(layer_id, int) else None

    def is_database_table(self, output: LayerAddress) -> bool:
        """Whether it is the table that an output such as postgres:dbname=… table=… names."""
        if (file := self.file()) is None:
            return _server_table(self) == _server_table(output)
        uri = QgsDataSourceUri(output.uri)
        tables = "", uri.table().lower()
        return same_file(file, Path(uri.database())) and self.table().lower() in tables

    def files(self) -> Iterator[tuple[Path, str]]:
        """Every file that the layer is read from, with its table, as `Staging.protect` takes them."""
        if (path := self.file()) is None or not os.path.isfile(path):
            return
        ending = path.suffix.lower()
        if ending in MULTI_TABLE_ENDINGS and self.provider != "gdal":
            yield from ((path, table) for table in self._tables(path))
            return
        yield from ((file, "") for file in (path, *side_files(path)))
        if ending in (".csv", ".tsv", ".txt"):
            yield from ((path.with_suffix(side_ending), "") for side_ending in _TEXT_SIDE_ENDINGS)
        if ending == ".vrt" or (self.provider == "gdal" and ending not in MULTI_TABLE_ENDINGS):
            yield from ((file, EVERY_TABLE) for file in _listed_by_gdal(path, set()))

    def _parts(self) -> dict[str, Any]:
        return QgsProviderRegistry.instance().decodeUri(self.provider, self.uri)

    def _tables(self, path: Path) -> set[str]:
        """The tables of the file that the layer reads, directly or through views.

        An empty name stands for the file alone: an output that is spelt the same is this input.
        """
        tables = {self.table()}
        if self.table() and path.suffix.lower() in WORKBOOK_ENDINGS:
            return tables
        names, views = tables_and_views(path)
        if not self.table():
            position = self.position() or 0
            tables.update(names[position:][:1])  # Nothing, if the file has no such layer.
        # A view draws on every table that its query names, and those may be views too.
        while queries := [views.pop(name.lower()) for name in tables if name.lower() in views]:
            sql = " ".join(queries)
            tables.update(name for name in names if re.search(rf"(?i)\b{re.escape(name)}\b", sql))
        return tables


def address_of(layer: Any) -> LayerAddress:
    return LayerAddress(layer.providerType(), layer.source())


def source_addresses(layer: Any, project: Any) -> Iterator[LayerAddress]:
    """The address of a layer, and those of all the layers that it joins or queries."""
    yield address_of(layer)
    joins = layer.vectorJoins() if hasattr(layer, "vectorJoins") else []
    others = [join.joinLayer() for join in joins]
    if layer.providerType() == "virtual":
        for source in QgsVirtualLayerDefinition.fromUrl(QUrl(layer.source())).sourceLayers():
            if not source.isReferenced():
                yield LayerAddress(source.provider(), source.source())
        if project is not None:
            others += [
                project.mapLayer(dependency.layerId()) for dependency in layer.dependencies()
            ]
    for other in others:
        if other is not None:
            yield from source_addresses(other, project)


def _server_table(address: LayerAddress) -> tuple[str, ...]:
    """What identifies a table on a database server, with PostgreSQL's defaults filled in."""
    uri = QgsDataSourceUri(address.uri)
    provider = address.provider.replace("postgis", "postgres")
    server = provider, uri.service(), uri.host(), uri.port() or "5432", uri.database()
    return *server, uri.schema() or "public", uri.table()


def layer_names(path: Path) -> list[str]:
    """The names of a file's layers, such as the sheets of a workbook."""
    from osgeo import gdal

    with silence_gdal():
        if (dataset := gdal.OpenEx(str(path), gdal.OF_VECTOR)) is not None:
            return [dataset.GetLayer(n).GetName() for n in range(dataset.GetLayerCount())]
    return []


def tables_and_views(path: Path) -> tuple[list[str], dict[str, str]]:
    """The names of a file's layers, and the query of each view by its name in lower case."""
    from osgeo import gdal

    names, views = [], {}
    with silence_gdal():
        if (dataset := gdal.OpenEx(str(path), gdal.OF_VECTOR)) is not None:
            names = [dataset.GetLayer(n).GetName() for n in range(dataset.GetLayerCount())]
        if names and path.suffix.lower() not in WORKBOOK_ENDINGS:
            rows = dataset.ExecuteSQL("SELECT name, sql FROM sqlite_master WHERE type = 'view'")
            views = {row["name"].lower(): row["sql"] for row in rows or ()}
            dataset.ReleaseResultSet(rows)
    return names, views


def _listed_by_gdal(path: Path, seen: set[Path]) -> set[Path]:
    """A data set's world file, overviews and the like, and all that a VRT draws on."""
    from osgeo import gdal

    seen.add(path)
    listed: list[str] = []
    with silence_gdal():
        dataset = gdal.OpenEx(str(path))
        listed = [] if dataset is None else dataset.GetFileList() or []
    for file in set(map(Path, listed)) - seen:
        seen.update(_listed_by_gdal(file, seen) if path.suffix.lower() == ".vrt" else [file])
    return seen
