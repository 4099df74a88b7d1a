"""Adds tables to a GeoPackage or an SQLite file, and keeps all else in it."""

from __future__ import annotations

import contextlib
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from ....core.errors import InputError
from ....core.runtime.running import Monitor, checkpoint
from ....core.runtime.staged_output import StagedOutput
from ....core.tables.stores import geopackage
from ..reading.layer_files import tables_and_views

_RESERVED_PREFIXES = ("gpkg", "sqlite_", "rtree_")
_KEPT_BY_QGIS = ("layer_styles", "qgis_projects")


class GeoPackageStore:
    """The `TableStore` of a GeoPackage, which is changed in place."""

    in_place = True

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def holds_tables(self, path: Path) -> bool:
        return geopackage.is_database(path)

    def allowed_name(self, name: str) -> str:
        """The name itself, or with an underscore in front if it is reserved."""
        reserved = name.lower().startswith(_RESERVED_PREFIXES) or name.lower() in _KEPT_BY_QGIS
        return f"_{name}" if reserved else name

    def check_table(self, path: Path, table: str) -> list[str]:
        """Refuse a table that could not be written. Returns the file's layers."""
        if self.allowed_name(table) != table:
            raise InputError(f"The table name '{table}' is reserved. Choose another.")
        if not self.holds_tables(path):
            return []
        with geopackage.transaction(path, commit=False) as database:
            kinds = self._kinds_by_name(path, database)
        for name, kind in kinds.items():
            if name.lower() == table.lower() and kind not in ("features", "attributes"):
                raise InputError(
                    f"In '{path.name}', '{name}' is a raster, a view or another program's table. "
                    f"Name another table, as in {path.name}|layername=result."
                )
        not_layers = ("table", "index", "trigger")
        return [
            name
            for name, kind in kinds.items()
            if kind not in not_layers and name not in _KEPT_BY_QGIS
        ]

    @contextlib.contextmanager
    def adding(self, base: Path, outputs: Sequence[StagedOutput], spare: Path) -> Iterator[Path]:
        # A base that is an output itself may yet have to be rescued, so it stays as it is.
        receiver = base if base == outputs[0].target else shutil.copyfile(base, spare)
        with geopackage.transaction(receiver) as database:
            for output in outputs:
                geopackage.copy_table(output.path, database, self._monitor)
            if receiver == base:
                yield base  # Within the transaction, so that a failure of the caller rolls it back.
                return
        yield spare

    def _kinds_by_name(self, path: Path, database: sqlite3.Connection) -> dict[str, str]:
        return geopackage.kinds_by_name(database)


class SqliteStore(GeoPackageStore):
    """The `TableStore` of an SQLite file, which GDAL changes in a copy.

    Such files store geometry in several ways, which only GDAL knows.
    """

    in_place = False

    @contextlib.contextmanager
    def adding(self, base: Path, outputs: Sequence[StagedOutput], spare: Path) -> Iterator[Path]:
        from osgeo import gdal

        try:
            with contextlib.ExitStack() as stack:
                old, new = (
                    stack.enter_context(contextlib.closing(sqlite3.connect(file)))
                    for file in (base, spare)
                )
                old.backup(new)  # A plain copy would miss what is still in the write-ahead log.
            for output in outputs:
                checkpoint(self._monitor)
                gdal.ErrorReset()
                options = {"accessMode": "overwrite", "layerCreationOptions": ["LAUNDER=NO"]}
                written = gdal.VectorTranslate(str(spare), str(output.path), **options) is not None
                if not written or gdal.GetLastErrorType() >= gdal.CE_Failure:
                    raise RuntimeError(gdal.GetLastErrorMsg())
        except (RuntimeError, sqlite3.Error) as error:
            raise InputError(
                f"Cannot write a table in '{spare.name}': {error}. Check that the disk has room."
            ) from None
        yield spare

    def _kinds_by_name(self, path: Path, database: sqlite3.Connection) -> dict[str, str]:
        kinds = dict(database.execute("SELECT name, type FROM sqlite_master"))
        layers, _ = tables_and_views(path)
        return kinds | {name: "features" for name in layers if kinds.get(name) == "table"}
