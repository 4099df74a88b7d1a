"""PEST's files of bores and pilot points. Each is read into, and written from, named columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ..errors import InputError, listing
from ..runtime.files import PathLike
from ..runtime.running import Monitor
from ..tables.events import DateOrder, event_name
from ..tables.headings import coordinate_columns
from ..tables.text_table import TextTable
from .matching import bore_numbers

Columns = dict[str, Any]  # lists of texts or dates, and arrays of numbers with NaN for empty

LONGEST_BORE_NAME = 20
LONGEST_PILOT_POINT_NAME = 12
WHOLE_NUMBERS = ("layer", "zone", "suspect")


def read_bore_listing(table: TextTable, monitor: Monitor) -> Columns:
    return {"name": _names(table, monitor)}


def read_bore_coordinates(table: TextTable, monitor: Monitor) -> Columns:
    table.expect_width(4)
    layers = {"layer": table.integers(3, "the layer", required=False)} if table.width > 3 else {}
    return {"name": _names(table, monitor), **_places(table), **layers}


def read_bore_information(table: TextTable, monitor: Monitor) -> Columns:
    titles = [f"value{n}" for n in range(1, table.width)] if table.width > 2 else ["value"]
    if len({"name", *map(str.lower, table.header[1:])}) == table.width == len(table.header):
        titles = table.header[1:]
    for row in table.rows:
        if len(row.words) < table.width and not table.separator:
            row.number(table.width - 1, f"{table.width} items, as on other lines")
    values = {t: table.numbers(n, f"item {n + 1}", required=False) for n, t in enumerate(titles, 1)}
    return {"name": _names(table, monitor), **values}


def read_pilot_points(table: TextTable, monitor: Monitor) -> Columns:
    table.expect_width(5)
    return {
        "name": _names(table, monitor, longest=LONGEST_PILOT_POINT_NAME),
        **_places(table),
        "zone": table.integers(3, "the zone"),
        "value": table.numbers(4, "the value"),
    }


def read_bore_samples(table: TextTable, monitor: Monitor, order: DateOrder) -> Columns:
    for row in table.rows:
        if len(row.words) < 3 and not table.separator:
            row.number(2, "a name, a date, a time and a value")
        if [word.lower() for word in row.words[3:]] not in ([], ["x"]):
            raise row.error(
                f"expected 'x' or nothing after the value, but found '{row.words[3][:40]}'."
            )
    return {
        "name": _names(table, monitor, unique=False),
        "date": table.dates([1], order)[0],
        "value": table.numbers(2, "the value", required=False),
        "suspect": np.array([float(bool(word)) for word in table.words(3)]),
    }


def read_bore_pumping(table: TextTable, monitor: Monitor, order: DateOrder) -> Columns:
    table.expect_width(4)
    starts, ends = table.dates([1, 2], order)
    for row, start, end in zip(table.rows, starts, ends):
        if end <= start:
            raise row.error(
                "the interval does not end after it starts. Check its dates and their order."
            )
    volumes = table.numbers(3, "the volume")
    return {
        "name": _names(table, monitor, unique=False),
        "start": starts,
        "end": ends,
        "volume": volumes,
    }


def _places(table: TextTable) -> Columns:
    if (axes := coordinate_columns(table.header)) and axes[:2] != (1, 2):
        raise table.skipped[-1].error(
            "expected the name, the easting and the northing, in that order. Move the columns."
        )
    return {"x": table.numbers(1, "the easting"), "y": table.numbers(2, "the northing")}


def _names(
    table: TextTable, monitor: Monitor, unique: bool = True, longest: int = LONGEST_BORE_NAME
) -> list[str]:
    """Case does not count, so each name gets its first spelling."""
    names, firsts = table.words(0), {}  # type: ignore[var-annotated]
    for row, name in zip(table.rows, names):
        first = firsts.setdefault(name.lower(), row)
        if not name:
            raise row.error("expected a name first. Fill it in.")
        if unique and first is not row:
            raise row.error(
                f"'{name}' is also on line {first.row}, and case does not count. Rename one."
            )
    spelt = [firsts[name.lower()].words[0] for name in names]
    if mixed := dict.fromkeys(f"{a} and {b}" for a, b in zip(spelt, names) if a != b):
        monitor.warn(
            f"In '{table.name}', these names are one bore, as case does not count: {listing(mixed)}."
        )
    if long := [name for name in dict.fromkeys(spelt) if len(name) > longest]:
        monitor.warn(
            f"These names are kept whole, but PEST's utilities allow {longest} characters: {listing(long)}."
        )
    return spelt


def with_coordinates(columns: Columns, bores: Columns, monitor: Monitor) -> Columns:
    """With the columns of a bore coordinates file added, by name."""
    rows = bore_numbers(bores["name"], columns["name"])
    lost = dict.fromkeys(name for name, row in zip(columns["name"], rows) if row < 0)
    if (rows < 0).all():
        raise InputError(
            f"The coordinates file has none of these bores: {listing(lost)}. Check both files."
        )
    if lost:
        monitor.warn(
            f"The coordinates file lacks these bores, so they have no place: {listing(lost)}."
        )
    added = {key: np.where(rows < 0, np.nan, bores[key][rows]) for key in bores if key != "name"}
    return {**columns, **added}


def check_names(names: Sequence[str], *, pilot_points: bool = False) -> None:
    longest = LONGEST_PILOT_POINT_NAME if pilot_points else LONGEST_BORE_NAME
    uses = Counter(name.lower() for name in names)
    faults = {
        "are empty, or hold blanks, commas, semicolons or quotes, or start with # or !": [
            name
            for name in names
            if name[:1] in "#!" or any(c.isspace() or c in ",;\"'" for c in name)
        ],
        f"are longer than {longest} characters": [name for name in names if len(name) > longest],
        "repeat when case is ignored": [name for name in names if uses[name.lower()] > 1],
    }
    for fault, unfit in faults.items():
        if unfit:
            raise InputError(
                f"These names {fault}: {listing(map(repr, dict.fromkeys(unfit)))}. Rename them."
            )


def write_rows(path: PathLike, rows: Iterable[Sequence[Any]], month_first: bool = False) -> None:
    """Numbers keep all their digits. The first item is padded, so that the columns start in line."""

    def word(item: Any) -> str:
        if isinstance(item, datetime):
            day = f"{item:%m/%d}" if month_first else f"{item:%d/%m}"
            return f"{day}/{item.year:04d} {item:%H:%M:%S}"
        return repr(float(item)) if isinstance(item, float) else str(item)

    lines = (f"{word(first):<12} {' '.join(map(word, rest))}".rstrip() for first, *rest in rows)
    with open(path, "w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)


def write_bore_samples(
    path: PathLike, samples: Iterable[tuple[str, datetime, float, bool]], month_first: bool
) -> None:
    """Each is a name, a date, a value and whether that is suspect. Empty values are left out."""
    rows = _by_bore(dict.fromkeys(sample for sample in samples if not np.isnan(sample[2])))
    for before, row in zip(rows, rows[1:]):
        if before[:2] == row[:2]:
            raise InputError(f"{row[0]} has two values on {event_name(row[1])}. Keep one.")
    write_rows(path, ((*row[:3], "x" * row[3]) for row in rows), month_first)


def write_bore_pumping(
    path: PathLike, intervals: Iterable[tuple[str, datetime, datetime, float]], month_first: bool
) -> None:
    rows = _by_bore(intervals)
    for before, (name, start, end, _) in zip([("", None, None), *rows], rows):
        if end <= start or (name == before[0] and start != before[2]):
            raise InputError(
                f"The interval of {name} from {event_name(start)} must start where the one before it "
                "ends, and end after it starts. Correct it; give a gap its own row."
            )
    write_rows(path, rows, month_first)


def _by_bore(rows: Iterable[Any]) -> list[Any]:
    """Each bore's rows stand together, in order of time."""
    bores: dict[str, list[Any]] = {}
    for row in rows:
        bores.setdefault(row[0], []).append(row)
    check_names(list(bores))
    return [row for own in bores.values() for row in sorted(own)]
