"""Copies tables from one GeoPackage into another, in place and in one transaction.

So the cost does not grow with the file, others may have it open, and SQLite undoes whatever fails
or is cancelled. This is plain SQL because GDAL goes on writing after SQLite has rolled back on a
full disk, and then alters the old table's entries.
"""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...runtime.running import Monitor, checkpoint

Row = dict[str, Any]

_PATIENCE = 30  # seconds, for another program that is writing
_SYSTEMS = "gpkg_spatial_ref_sys"
_FIRST_CUSTOM_SYSTEM = 100_000
# The tables in which the format keeps rows about each table.
_REGISTERS = (
    "gpkg_contents",
    "gpkg_geometry_columns",
    "gpkg_ogr_contents",
    "gpkg_data_columns",
    "gpkg_extensions",
)


def is_database(path: Path) -> bool:
    """Also true of a damaged one, whose size is still a whole number of pages."""
    if not path.is_file() or not path.stat().st_size:
        return False
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=0)) as database:
            database.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return "not a database" not in str(error) or path.stat().st_size % 512 == 0
    return True


@contextlib.contextmanager
def transaction(path: Path, commit: bool = True) -> Iterator[sqlite3.Connection]:
    """Holds the file's write lock. Closing it without a commit rolls back."""
    try:
        database = sqlite3.connect(path, timeout=_PATIENCE, isolation_level=None)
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


def contents(database: sqlite3.Connection) -> dict[str, str]:
    """What each name in the file stands for: features, attributes, tiles, a view and so on."""
    kinds = dict(database.execute("SELECT name, type FROM sqlite_master"))
    for name, kind in database.execute("SELECT table_name, data_type FROM gpkg_contents"):
        if kinds.get(name) == "table":
            kinds[name] = kind
    return kinds


def copy_table(path: Path, database: sqlite3.Connection, monitor: Monitor) -> None:
    """The one table of the file at `path` replaces any of its name. Styles and metadata stay."""
    with contextlib.closing(sqlite3.connect(path)) as source:
        ((table,),) = source.execute("SELECT table_name FROM gpkg_contents")
        shapes = _rows(source, "gpkg_geometry_columns", table)
        system = _matching_system(source, database, shapes[0]["srs_id"]) if shapes else None
        indexes = [f"rtree_{table}_{each['column_name']}" for each in shapes]
        _drop(database, table)
        _register(source, database, table, system)
        for name in table, *indexes:
            if _create_like(source, database, name):
                rows = source.execute(_statement("SELECT * FROM {}", name))
                columns = [each[0] for each in rows.description]
                while block := rows.fetchmany(5000):
                    checkpoint(monitor)
                    if name == table and shapes and system != shapes[0]["srs_id"]:
                        block = _in_system(block, columns.index(shapes[0]["column_name"]), system)
                    _insert(database, name, columns, block)
        # Last, because the triggers call functions that only GDAL has.
        triggers = (
            "SELECT sql FROM sqlite_master WHERE tbl_name = ? AND type != 'table' AND sql != ''"
        )
        for (definition,) in source.execute(triggers, [table]):
            database.execute(definition)


def _drop(database: sqlite3.Connection, table: str) -> None:
    for each in _rows(database, "gpkg_geometry_columns", table):
        index = f"rtree_{each['table_name']}_{each['column_name']}"
        database.execute(_statement("DROP TABLE IF EXISTS {}", index))
    database.execute(_statement("DROP TABLE IF EXISTS {}", table))


def _register(
    source: sqlite3.Connection, database: sqlite3.Connection, table: str, system: int | None
) -> None:
    for register in _REGISTERS:
        old, new = _rows(database, register, table), _rows(source, register, table)
        for row in old:
            database.execute(_statement("DELETE FROM {} WHERE rowid = ?", register), [row["rowid"]])
        if new and not _columns(database, register):
            _create_like(source, database, register)
            _declare_extension(source, database, register)
        for position, row in enumerate(new):
            # It keeps its place, since a file that is opened with no table's name gives its first.
            row["rowid"] = old[position]["rowid"] if position < len(old) else None
            if "srs_id" in row and system is not None:
                row["srs_id"] = system
            for unique in {"identifier", "name"} & row.keys():  # Another table may have it.
                taken = _statement("SELECT 1 FROM {} WHERE {} = ?", register, unique)
                if database.execute(taken, [row[unique]]).fetchall():
                    row[unique] = None
            _insert(database, register, list(row), [list(row.values())])


def _matching_system(source: sqlite3.Connection, database: sqlite3.Connection, own: int) -> int:
    """The file's number for a CRS, which is added if need be. Each file numbers custom ones itself."""
    if own <= 0:  # The two undefined systems, which every file has.
        return own
    (wanted,) = (row for row in _rows(source, _SYSTEMS) if row["srs_id"] == own)
    known = _rows(database, _SYSTEMS)
    for row in known:
        if _identity(row) == _identity(wanted):
            return row["srs_id"]
    if own in (numbers := [row["srs_id"] for row in known]):
        wanted["srs_id"] = max(_FIRST_CUSTOM_SYSTEM, max(numbers) + 1)
    columns = _columns(database, _SYSTEMS)
    for column, kind in (
        ("definition_12_063", "TEXT NOT NULL DEFAULT 'undefined'"),
        ("epoch", "DOUBLE"),
    ):
        if wanted.get(column) is not None and column not in columns:
            database.execute(f"ALTER TABLE {_SYSTEMS} ADD COLUMN {column} {kind}")
            columns.append(column)
            _declare_extension(source, database, _SYSTEMS)
    wanted.setdefault("definition_12_063", "undefined")
    _insert(database, _SYSTEMS, columns, [[wanted.get(column) for column in columns]])
    return wanted["srs_id"]


def _identity(system: Row) -> tuple[Any, ...]:
    if system["organization"].upper() != "NONE":
        return (
            system["organization"].upper(),
            system["organization_coordsys_id"],
            system.get("epoch"),
        )
    text = system["definition"]
    return system.get("definition_12_063") if text == "undefined" else text, system.get("epoch")


def _in_system(rows: Iterable[Any], column: int, system: Any) -> list[list[Any]]:
    """Bytes 4 to 7 of a geometry hold the number of its CRS, in the byte order that byte 3 gives."""
    changed = [list(row) for row in rows]
    for row in changed:
        if shape := row[column]:
            number = system.to_bytes(4, "little" if shape[3] & 1 else "big")
            row[column] = shape[:4] + number + shape[8:]
    return changed


def _declare_extension(
    source: sqlite3.Connection, database: sqlite3.Connection, table: str
) -> None:
    for row in _rows(source, "gpkg_extensions", table):
        if not _columns(database, "gpkg_extensions"):
            _create_like(source, database, "gpkg_extensions")
        declared = (each["column_name"] for each in _rows(database, "gpkg_extensions", table))
        if row["column_name"] not in declared:
            del row["rowid"]
            _insert(database, "gpkg_extensions", list(row), [list(row.values())])


def _create_like(source: sqlite3.Connection, database: sqlite3.Connection, table: str) -> bool:
    """False if the source has no such table."""
    found = source.execute("SELECT sql FROM sqlite_master WHERE name = ?", [table]).fetchall()
    for (definition,) in found:
        database.execute(definition)
    return bool(found)


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    return [each[1] for each in database.execute(_statement("PRAGMA table_info({})", table))]


def _rows(database: sqlite3.Connection, register: str, table: str = "") -> list[Row]:
    """All the rows of one of the format's own tables, or those about a `table`."""
    if not (columns := _columns(database, register)):
        return []
    found = database.execute(_statement("SELECT rowid, * FROM {}", register))
    rows = [dict(zip(["rowid", *columns], values)) for values in found]
    return [row for row in rows if not table or (row["table_name"] or "").lower() == table.lower()]


def _insert(database: sqlite3.Connection, table: str, columns: list[str], rows: list[Any]) -> None:
    names, marks = (", ".join([mark] * len(columns)) for mark in ("{}", "?"))
    layout = " ".join(["INSERT INTO {}", f"({names}) VALUES ({marks})"])
    database.executemany(_statement(layout, table, *columns), rows)


def _statement(layout: str, *names: str) -> str:
    """Names are quoted, so a user's name for a table or field stays a name."""
    return layout.format(*('"' + name.replace('"', '""') + '"' for name in names))
