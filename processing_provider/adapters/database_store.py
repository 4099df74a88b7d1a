"""Adds tables to a GeoPackage or SQLite file, in place and in one transaction.

So the cost does not grow with the file, other programs may have it open, and SQLite undoes whatever
fails or is cancelled, even after a crash.
"""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.running import Monitor, checkpoint
from ...core.staged_output import StagedOutput
from .gdal_settings import configured

_RESERVED_PREFIXES = ("gpkg", "sqlite_", "rtree_")
_KEPT_BY_QGIS = ("layer_styles", "qgis_projects")
_SETTINGS = {
    # A thread would build the spatial index outside the transaction.
    "OGR_GPKG_ALLOW_THREADED_RTREE": "NO",
    "SQLITE_BUSY_TIMEOUT": "10000",  # milliseconds
}


class DatabaseStore:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def holds_tables(self, path: Path) -> bool:
        if not path.is_file():
            return False
        with open(path, "rb") as file:
            return file.read(15) == b"SQLite format 3"

    def usual_name(self, stem: str) -> str:
        return f"_{stem}" if stem.lower().startswith(_RESERVED_PREFIXES + _KEPT_BY_QGIS) else stem

    def check(self, path: Path, table: str) -> list[str]:
        """Refuse a table that could not be written. Returns the layers that the file has."""
        if self.usual_name(table) != table:
            raise InputError(f"The table name '{table}' is reserved. Choose another.")
        if not self.holds_tables(path):
            return []
        with _Transaction(path) as database:
            layers = database.layers()
            kinds = {name.lower(): kind for name, kind in database.contents()}
        is_layer = table.lower() in map(str.lower, layers)
        if table.lower() in kinds and not (is_layer and kinds[table.lower()] == "table"):
            raise InputError(
                f"In '{path.name}', '{table}' is a raster, a view or a part of the database itself. "
                f"Name another table, as in {path.name}|layername=result."
            )
        return [name for name in layers if name not in _KEPT_BY_QGIS]

    @contextlib.contextmanager
    def adding(self, base: Path, outputs: Sequence[StagedOutput], spare: Path) -> Iterator[Path]:
        if base != outputs[0].target:  # It is an output too, and may yet have to be rescued.
            with _Transaction(shutil.copyfile(base, spare)) as database:
                database.add(outputs, self._monitor)
                database.commit()
            yield spare
            return
        with _Transaction(base) as database:
            database.add(outputs, self._monitor)
            yield base
            database.commit()


class _Transaction:
    """A context that holds the file's write lock, and rolls back unless `commit` succeeds."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._dataset: Any = None
        self._pending = False

    def __enter__(self) -> _Transaction:
        from osgeo import gdal

        try:
            with self._errors_named():
                self._dataset = gdal.OpenEx(str(self._path), gdal.OF_VECTOR | gdal.OF_UPDATE)
                _require(self._dataset is not None)
                ((version,),) = self._query("PRAGMA user_version")
                _require(not self._dataset.StartTransaction())
                self._pending = True
                # SQLite waits for another writer only if the first step is a write.
                self._query(f"PRAGMA user_version = {int(version)}")
        except InputError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._pending:
            with contextlib.suppress(RuntimeError):  # SQLite may have rolled back by itself.
                self._dataset.RollbackTransaction()
        with contextlib.suppress(RuntimeError):
            self._dataset = None

    def layers(self) -> list[str]:
        return [self._dataset.GetLayer(n).GetName() for n in range(self._dataset.GetLayerCount())]

    def contents(self) -> list[list[str]]:
        with self._errors_named():
            return self._query("SELECT name, type FROM sqlite_master")

    def add(self, outputs: Sequence[StagedOutput], monitor: Monitor) -> None:
        from osgeo import gdal

        for output in outputs:
            with self._errors_named(), contextlib.ExitStack() as closing:
                staged = [gdal.OpenEx(str(output.path), gdal.OF_VECTOR)]
                closing.callback(staged.clear)  # A traceback would keep the file open.
                _require(staged[0] is not None)
                self._copy(staged[0].GetLayer(0), monitor)

    def commit(self) -> None:
        with self._errors_named():
            _require(not self._dataset.CommitTransaction())
        self._pending = False

    def _copy(self, source: Any, monitor: Monitor) -> None:
        """GDAL's own `CopyLayer` commits as it goes."""
        from osgeo import ogr

        name, old = source.GetName(), [each.lower() for each in self.layers()]
        if name.lower() in old:
            _require(not self._dataset.DeleteLayer(old.index(name.lower())))
        options = [f"FID={source.GetFIDColumn()}"]
        options += [f"GEOMETRY_NAME={source.GetGeometryColumn()}"] * bool(
            source.GetGeometryColumn()
        )
        options += ["LAUNDER=NO"] * (self._dataset.GetDriver().ShortName == "SQLite")
        layer = self._dataset.CreateLayer(
            name, source.GetSpatialRef(), source.GetGeomType(), options
        )
        _require(layer is not None and not any(map(layer.CreateField, source.schema)))
        columns, positions = layer.GetLayerDefn(), list(range(len(source.schema)))
        for count, feature in enumerate(source):
            if count % 5000 == 0:
                checkpoint(monitor)
            copy = ogr.Feature(columns)
            copy.SetFromWithMap(feature, False, positions)
            copy.SetFID(feature.GetFID())
            _require(not layer.CreateFeature(copy))
        _require(not layer.SyncToDisk())  # This makes the spatial index.

    def _query(self, statement: str) -> list[list[Any]]:
        from osgeo import gdal

        gdal.ErrorReset()
        result = self._dataset.ExecuteSQL(statement)
        _require(gdal.GetLastErrorType() < gdal.CE_Failure)
        if result is None:
            return []
        try:
            return [list(row.items().values()) for row in result]
        finally:
            self._dataset.ReleaseResultSet(result)

    @contextlib.contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            with configured(_SETTINGS):
                yield
        except RuntimeError as error:
            cause = str(error).strip().rpartition("failed: ")[2] or "it is damaged or read-only"
            raise InputError(
                f"Cannot write a table in '{self._path.name}': {cause.rstrip('.')}. If it is being "
                "edited, save or close it there; and check that the disk has room."
            ) from None


def _require(success: bool) -> None:
    """GDAL raises its errors only if some plugin has asked it to."""
    from osgeo import gdal

    if not success:
        raise RuntimeError(gdal.GetLastErrorMsg())
