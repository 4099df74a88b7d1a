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
from ..gdal_settings import quietly

WORKBOOKS = (".xlsx", ".ods")
WITH_TABLES = (".gpkg", ".sqlite", *WORKBOOKS)
_BESIDE_TEXT = (".csvt", ".prj")


class Address(NamedTuple):
    """Where a layer's data are, as QGIS writes it."""

    provider: str
    uri: str

    def file(self) -> Path | None:
        path = self._parts().get("path")
        if not path or not isinstance(path, str):
            return None
        part_of_file = re.fullmatch(r'\w+:"(.+)":.*', path)  # as NETCDF:"heads.nc":layer1
        return Path(part_of_file[1] if part_of_file else path)

    def table(self) -> str:
        """Empty unless the address names it."""
        name = self._parts().get("layerName")
        return name if isinstance(name, str) else ""

    def is_database_table(self, output: Address) -> bool:
        """Whether it is the table that an output such as postgres:dbname=… table=… names."""
        if (file := self.file()) is None:
            return _on_server(self) == _on_server(output)
        uri = QgsDataSourceUri(output.uri)
        tables = "", uri.table().lower()
        return same_file(file, Path(uri.database())) and self.table().lower() in tables

    def files(self) -> Iterator[tuple[Path, str]]:
        """Each with its table, as `Staging.protect` takes them."""
        if (path := self.file()) is None or not os.path.isfile(path):
            return
        ending = path.suffix.lower()
        if ending in WITH_TABLES and self.provider != "gdal":
            yield from ((path, table) for table in self._tables(path))
            return
        yield from ((each, "") for each in (path, *side_files(path)))
        if ending in (".csv", ".tsv", ".txt"):
            yield from ((path.with_suffix(each), "") for each in _BESIDE_TEXT)
        if ending == ".vrt" or (self.provider == "gdal" and ending not in WITH_TABLES):
            yield from ((each, EVERY_TABLE) for each in _listed_by_gdal(path, set()))

    def _parts(self) -> dict[str, Any]:
        return QgsProviderRegistry.instance().decodeUri(self.provider, self.uri)

    def _tables(self, path: Path) -> set[str]:
        """An empty name stands for the file alone: an output that is spelt the same is this input."""
        tables = {self.table()}
        if self.table() and path.suffix.lower() in WORKBOOKS:
            return tables
        names, views = tables_and_views(path)
        if not self.table():
            number = self._parts().get("layerId")
            tables.update(names[number if isinstance(number, int) else 0 :][:1])
        while queries := [views.pop(each.lower()) for each in tables if each.lower() in views]:
            text = " ".join(queries)
            tables.update(each for each in names if re.search(rf"(?i)\b{re.escape(each)}\b", text))
        return tables


def address_of(layer: Any) -> Address:
    return Address(layer.providerType(), layer.source())


def addresses_behind(layer: Any, project: Any) -> Iterator[Address]:
    """That of a layer, and those of the layers that it joins or queries."""
    yield address_of(layer)
    others = [join.joinLayer() for join in getattr(layer, "vectorJoins", list)()]
    if layer.providerType() == "virtual":
        for source in QgsVirtualLayerDefinition.fromUrl(QUrl(layer.source())).sourceLayers():
            if not source.isReferenced():
                yield Address(source.provider(), source.source())
        if project is not None:
            others += [project.mapLayer(each.layerId()) for each in layer.dependencies()]
    for other in others:
        if other is not None:
            yield from addresses_behind(other, project)


def _on_server(address: Address) -> tuple[str, ...]:
    uri, provider = QgsDataSourceUri(address.uri), address.provider.replace("postgis", "postgres")
    server = provider, uri.service(), uri.host(), uri.port() or "5432", uri.database()
    return *server, uri.schema() or "public", uri.table()


def tables_and_views(path: Path) -> tuple[list[str], dict[str, str]]:
    """The names of a file's layers, and the query of each view by its name in lower case."""
    from osgeo import gdal

    names, views = [], {}
    with quietly():
        if (dataset := gdal.OpenEx(str(path), gdal.OF_VECTOR)) is not None:
            names = [dataset.GetLayer(n).GetName() for n in range(dataset.GetLayerCount())]
        if names and path.suffix.lower() not in WORKBOOKS:
            rows = dataset.ExecuteSQL("SELECT name, sql FROM sqlite_master WHERE type = 'view'")
            views = {row[0].lower(): row[1] for row in rows or ()}
            dataset.ReleaseResultSet(rows)
    return names, views


def _listed_by_gdal(path: Path, seen: set[Path]) -> set[Path]:
    """A data set's world file, overviews and the like, and all that a VRT draws on."""
    from osgeo import gdal

    seen.add(path)
    listed: list[str] = []
    with quietly():
        dataset = gdal.OpenEx(str(path))
        listed = [] if dataset is None else dataset.GetFileList() or []
    for each in set(map(Path, listed)) - seen:
        seen.update(_listed_by_gdal(each, seen) if path.suffix.lower() == ".vrt" else [each])
    return seen
