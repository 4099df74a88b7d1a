"""Copies tables from one GeoPackage into another, in place and in one transaction.

So the cost does not grow with the file, others may have it open, and SQLite undoes whatever fails
or is cancelled. This is plain SQL because GDAL goes on writing after SQLite has rolled back on a
full disk, and then alters the old table's entries.

Throughout, `source` is the file that a table comes from, and `database` the one that receives it.
"""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...runtime.running import Monitor, checkpoint

_SqlRow = dict[str, Any]

_LOCK_TIMEOUT = 30  # seconds to wait for another program that is writing
_SMALLEST_PAGE = 512  # bytes; every size of page that SQLite uses is a multiple of it
_ROWS_AT_ONCE = 5000
_CRS_TABLE = "gpkg_spatial_ref_sys"
_FIRST_CUSTOM_SRS_ID = 100_000
# The columns that an extension of the format adds to that table, for WKT 2 and dynamic datums.
_EXTENDED_CRS_COLUMNS = {
    "definition_12_063": "TEXT NOT NULL DEFAULT 'undefined'",
    "epoch": "DOUBLE",
}
# In the header of a geometry: the byte whose lowest bit means little-endian, and the CRS's id.
_FLAGS_BYTE = 3
_SRS_ID_START, _SRS_ID_STOP = 4, 8
# The tables in which the format keeps rows about each table.
_REGISTERS = (
    "gpkg_contents",
    "gpkg_geometry_columns",
    "gpkg_ogr_contents",
    "gpkg_data_columns",
    "gpkg_extensions",
)


def is_database(path: Path) -> bool:
    """Whether a file is an SQLite database. A damaged one counts, if it has whole pages."""
    if not path.is_file() or not path.stat().st_size:
        return False
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=0)) as database:
            database.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return "not a database" not in str(error) or path.stat().st_size % _SMALLEST_PAGE == 0
    return True


@contextlib.contextmanager
def transaction(path: Path, commit: bool = True) -> Iterator[sqlite3.Connection]:
    """A connection that holds the file's write lock.

    Its changes are rolled back if the block fails, or if `commit` is False.
    """
    try:
        database = sqlite3.connect(path, timeout=_LOCK_TIMEOUT, isolation_level=None)
        with contextlib.closing(database):
            database.execute("PRAGMA foreign_keys = OFF")
            database.execute("BEGIN IMMEDIATE")
            yield database
            if commit:
                database.execute("COMMIT")
    except sqlite3.Error as error:
        is_database(path)  # After a disk error, SQLite rolls back only when the file is next read.
        raise InputError(
            f"Cannot write a table in '{path.name}': {error}. If it is being edited, save or close "
            "it there; and check that the disk has room."
        ) from None


def kinds_by_name(database: sqlite3.Connection) -> dict[str, str]:
    """What each name in the file stands for: features, attributes, tiles, a view and so on."""
    kinds = dict(database.execute("SELECT name, type FROM sqlite_master"))
    for name, kind in database.execute("SELECT table_name, data_type FROM gpkg_contents"):
        if kinds.get(name) == "table":
            kinds[name] = kind
    return kinds


def copy_table(path: Path, database: sqlite3.Connection, monitor: Monitor) -> None:
    """Copy the one table of the file at `path`, in place of any table of that name.

    The styles and metadata of the old table stay.
    """
    with contextlib.closing(sqlite3.connect(path)) as source:
        ((table,),) = source.execute("SELECT table_name FROM gpkg_contents")
        geometry_columns = _rows(source, "gpkg_geometry_columns", table)
        srs_id = None
        geometry_to_renumber = None
        if geometry_columns:
            geometry = geometry_columns[0]
            srs_id = _find_or_add_crs(source, database, geometry["srs_id"])
            if srs_id != geometry["srs_id"]:
                geometry_to_renumber = geometry["column_name"]
        spatial_indexes = [f"rtree_{table}_{row['column_name']}" for row in geometry_columns]
        _drop_table(database, table)
        _register_table(source, database, table, srs_id)
        for name in table, *spatial_indexes:
            if not _create_like(source, database, name):
                continue
            cursor = source.execute(_statement("SELECT * FROM {}", name))
            columns = [column for column, *_ in cursor.description]
            while block := cursor.fetchmany(_ROWS_AT_ONCE):
                checkpoint(monitor)
                if name == table and geometry_to_renumber is not None:
                    block = _with_srs_id(block, columns.index(geometry_to_renumber), srs_id)
                _insert(database, name, columns, block)
        # Last, because the triggers call functions that only GDAL has.
        triggers_and_indexes = (
            "SELECT sql FROM sqlite_master WHERE tbl_name = ? AND type != 'table' AND sql != ''"
        )
        for (definition,) in source.execute(triggers_and_indexes, [table]):
            database.execute(definition)


def _drop_table(database: sqlite3.Connection, table: str) -> None:
    for row in _rows(database, "gpkg_geometry_columns", table):
        spatial_index = f"rtree_{row['table_name']}_{row['column_name']}"
        database.execute(_statement("DROP TABLE IF EXISTS {}", spatial_index))
    database.execute(_statement("DROP TABLE IF EXISTS {}", table))


def _register_table(
    source: sqlite3.Connection, database: sqlite3.Connection, table: str, srs_id: int | None
) -> None:
    """Replace what the database's registers say about a table with what the source's say."""
    for register in _REGISTERS:
        old_rows, new_rows = _rows(database, register, table), _rows(source, register, table)
        for row in old_rows:
            database.execute(_statement("DELETE FROM {} WHERE rowid = ?", register), [row["rowid"]])
        if new_rows and not _columns(database, register):
            _create_like(source, database, register)
            _declare_extension(source, database, register)
        for position, row in enumerate(new_rows):
            # It keeps its place, since a file that is opened with no table's name gives its first.
            row["rowid"] = old_rows[position]["rowid"] if position < len(old_rows) else None
            if "srs_id" in row and srs_id is not None:
                row["srs_id"] = srs_id
            # These columns must be unique, and another table may have taken the value.
            for column in {"identifier", "name"} & row.keys():
                query = _statement("SELECT 1 FROM {} WHERE {} = ?", register, column)
                if database.execute(query, [row[column]]).fetchall():
                    row[column] = None
            _insert(database, register, list(row), [list(row.values())])


def _find_or_add_crs(
    source: sqlite3.Connection, database: sqlite3.Connection, source_srs_id: int
) -> int:
    """The database's id for a CRS of the source, which is added if need be.

    The ids may differ, because each file numbers its custom CRSs itself.
    """
    if source_srs_id <= 0:  # The two undefined systems, which every file has.
        return source_srs_id
    (crs,) = (row for row in _rows(source, _CRS_TABLE) if row["srs_id"] == source_srs_id)
    existing = _rows(database, _CRS_TABLE)
    for row in existing:
        if _crs_identity(row) == _crs_identity(crs):
            return row["srs_id"]
    taken_ids = [row["srs_id"] for row in existing]
    if source_srs_id in taken_ids:
        crs["srs_id"] = max(_FIRST_CUSTOM_SRS_ID, max(taken_ids) + 1)
    columns = _columns(database, _CRS_TABLE)
    for column, sql_type in _EXTENDED_CRS_COLUMNS.items():
        if crs.get(column) is not None and column not in columns:
            database.execute(f"ALTER TABLE {_CRS_TABLE} ADD COLUMN {column} {sql_type}")
            columns.append(column)
            _declare_extension(source, database, _CRS_TABLE)
    crs.setdefault("definition_12_063", "undefined")
    _insert(database, _CRS_TABLE, columns, [[crs.get(column) for column in columns]])
    return crs["srs_id"]


def _crs_identity(crs: _SqlRow) -> tuple[Any, ...]:
    """What two rows for the same CRS share: its authority and code or else its WKT, and its epoch."""
    authority = crs["organization"].upper()
    if authority != "NONE":
        return authority, crs["organization_coordsys_id"], crs.get("epoch")
    wkt = crs["definition"]
    if wkt == "undefined":
        wkt = crs.get("definition_12_063")
    return wkt, crs.get("epoch")


def _with_srs_id(rows: Iterable[Any], geometry_column: int, srs_id: Any) -> list[list[Any]]:
    """The rows, with another CRS's id in the header of each geometry."""
    changed = [list(row) for row in rows]
    for row in changed:
        if blob := row[geometry_column]:
            id_bytes = srs_id.to_bytes(4, "little" if blob[_FLAGS_BYTE] & 1 else "big")
            row[geometry_column] = blob[:_SRS_ID_START] + id_bytes + blob[_SRS_ID_STOP:]
    return changed


def _declare_extension(
    source: sqlite3.Connection, database: sqlite3.Connection, table: str
) -> None:
    """Copy the source's declarations of extensions for a table, where the database lacks them."""
    for row in _rows(source, "gpkg_extensions", table):
        if not _columns(database, "gpkg_extensions"):
            _create_like(source, database, "gpkg_extensions")
        declared = (entry["column_name"] for entry in _rows(database, "gpkg_extensions", table))
        if row["column_name"] not in declared:
            del row["rowid"]
            _insert(database, "gpkg_extensions", list(row), [list(row.values())])


def _create_like(source: sqlite3.Connection, database: sqlite3.Connection, table: str) -> bool:
    """Create an empty table as the source defines it. False if the source has no such table."""
    query = "SELECT sql FROM sqlite_master WHERE name = ?"
    definitions = source.execute(query, [table]).fetchall()
    for (definition,) in definitions:
        database.execute(definition)
    return bool(definitions)


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    """The names of a table's columns. There are none if the table does not exist."""
    return [name for _, name, *_ in database.execute(_statement("PRAGMA table_info({})", table))]


def _rows(database: sqlite3.Connection, register: str, table: str = "") -> list[_SqlRow]:
    """All the rows of one of the format's own tables, or those about a `table`."""
    if not (columns := _columns(database, register)):
        return []
    cursor = database.execute(_statement("SELECT rowid, * FROM {}", register))
    rows = [dict(zip(["rowid", *columns], values)) for values in cursor]
    return [row for row in rows if not table or (row["table_name"] or "").lower() == table.lower()]


def _insert(database: sqlite3.Connection, table: str, columns: list[str], rows: list[Any]) -> None:
    name_slots = ", ".join(["{}"] * len(columns))
    value_slots = ", ".join(["?"] * len(columns))
    template = " ".join(["INSERT INTO {}", f"({name_slots}) VALUES ({value_slots})"])
    database.executemany(_statement(template, table, *columns), rows)


def _statement(template: str, *names: str) -> str:
    """SQL with a quoted name in each {}, so that a user's name for a table or field stays a name."""
    return template.format(*('"' + name.replace('"', '""') + '"' for name in names))
