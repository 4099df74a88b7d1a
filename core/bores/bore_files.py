"""PEST's files of bores and pilot points. Each is read into, and written from, named columns.

The formats are those of Doherty (2021), Groundwater Data Utilities, Part A: Overview. Each line
holds these items:

    bore listing       name
    bore coordinates   name, easting, northing, layer
    bore information   name, any number of values
    bore samples       name, date, time, value, and an x if the value is suspect
    bore pumping       name, start date, start time, end date, end time, volume
    pilot points       name, easting, northing, zone, value

In a `TextTable`, a date and its time are one column.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..errors import InputError, listing
from ..runtime.files import PathLike
from ..runtime.running import Monitor
from ..tables.events import DateOrder, event_name
from ..tables.headings import coordinate_columns
from ..tables.text import Line
from ..tables.text_table import TextTable
from .matching import bore_numbers
from .point_columns import refuse_split_names, refuse_total_row, zone_and_value_columns

NamedColumns = dict[str, Any]  # lists of texts or dates, and arrays of numbers with NaN for empty

LONGEST_BORE_NAME = 20
LONGEST_PILOT_POINT_NAME = 12
INTEGER_COLUMNS = ("layer", "zone", "suspect")  # the columns that hold integers


class _BoreSample(NamedTuple):
    name: str
    date: datetime
    value: float
    suspect: bool


class _PumpedInterval(NamedTuple):
    name: str
    start: datetime
    end: datetime
    volume: float


_BoreRow = TypeVar("_BoreRow", _BoreSample, _PumpedInterval)


def read_bore_listing(table: TextTable, monitor: Monitor) -> NamedColumns:
    return {"name": _read_names(table, monitor)}


def read_bore_coordinates(table: TextTable, monitor: Monitor) -> NamedColumns:
    refuse_split_names(table)
    table.expect_width(4)
    layers = {"layer": table.integers(3, "the layer", required=False)} if table.width > 3 else {}
    return {"name": _read_names(table, monitor), **_read_coordinates(table), **layers}


def read_bore_information(table: TextTable, monitor: Monitor) -> NamedColumns:
    """Read the values under the file's headings, if each has its own, or else as value1, value2…"""
    distinct_headings = {"name", *map(str.lower, table.header[1:])}
    if len(distinct_headings) == table.width == len(table.header):
        titles = table.header[1:]
    elif table.width > 2:
        titles = [f"value{column}" for column in range(1, table.width)]
    else:
        titles = ["value"]
    for row in table.rows:
        if len(row.words) < table.width and not table.separator:
            # The item is missing, so asking for it raises the usual error.
            row.number(table.width - 1, f"{table.width} items, as on other lines")
    values = {
        title: table.numbers(column, f"item {column + 1}", required=False)
        for column, title in enumerate(titles, 1)
    }
    return {"name": _read_names(table, monitor), **values}


def read_pilot_points(table: TextTable, monitor: Monitor) -> NamedColumns:
    table.expect_width(5)
    zone_column, value_column = zone_and_value_columns(table)
    if zone_column == 3:  # A value may be as large as a northing.
        refuse_split_names(table)
    return {
        "name": _read_names(table, monitor, longest=LONGEST_PILOT_POINT_NAME),
        **_read_coordinates(table),
        "zone": table.integers(zone_column, "the zone"),
        "value": table.numbers(value_column, "the value"),
    }


def read_bore_samples(table: TextTable, monitor: Monitor, order: DateOrder) -> NamedColumns:
    for row in table.rows:
        if len(row.words) < 3 and not table.separator:
            # The item is missing, so asking for it raises the usual error.
            row.number(2, "a name, a date, a time and a value")
        if [word.lower() for word in row.words[3:]] not in ([], ["x"]):
            raise row.error(
                f"expected 'x' or nothing after the value, but found '{row.words[3][:40]}'."
            )
    return {
        "name": _read_names(table, monitor, unique=False),
        "date": table.dates([1], order)[0],
        "value": table.numbers(2, "the value", required=False),
        "suspect": np.array([float(bool(word)) for word in table.words(3)]),
    }


def read_bore_pumping(table: TextTable, monitor: Monitor, order: DateOrder) -> NamedColumns:
    table.expect_width(4)
    starts, ends = table.dates([1, 2], order)
    for row, start, end in zip(table.rows, starts, ends):
        if end <= start:
            raise row.error(
                "the interval does not end after it starts. Check its dates and their order."
            )
    volumes = table.numbers(3, "the volume")
    return {
        "name": _read_names(table, monitor, unique=False),
        "start": starts,
        "end": ends,
        "volume": volumes,
    }


def _read_coordinates(table: TextTable) -> NamedColumns:
    coordinate_positions = coordinate_columns(table.header)
    if coordinate_positions and coordinate_positions[:2] != (1, 2):
        heading_line = table.title_lines[-1]
        raise heading_line.error(
            "expected the name, the easting and the northing, in that order. Move the columns."
        )
    refuse_total_row(table)
    return {"x": table.numbers(1, "the easting"), "y": table.numbers(2, "the northing")}


def _read_names(
    table: TextTable, monitor: Monitor, unique: bool = True, longest: int = LONGEST_BORE_NAME
) -> list[str]:
    """The name on each row, in the spelling that it first has, since case does not count."""
    names = table.words(0)
    first_rows: dict[str, Line] = {}
    for row, name in zip(table.rows, names):
        first_row = first_rows.setdefault(name.lower(), row)
        if not name:
            raise row.error("expected a name first. Fill it in.")
        if unique and first_row is not row:
            raise row.error(
                f"'{name}' is also on line {first_row.row}, and case does not count. Rename one."
            )
    first_spellings = [first_rows[name.lower()].words[0] for name in names]
    variants = dict.fromkeys(
        f"{first} and {name}" for first, name in zip(first_spellings, names) if first != name
    )
    if variants:
        monitor.warn(
            f"In '{table.name}', these names are one bore, as case does not count: "
            f"{listing(variants)}."
        )
    if too_long := [name for name in dict.fromkeys(first_spellings) if len(name) > longest]:
        monitor.warn(
            f"These names are kept whole, but PEST's utilities allow {longest} characters: "
            f"{listing(too_long)}."
        )
    return first_spellings


def join_coordinates(columns: NamedColumns, bores: NamedColumns, monitor: Monitor) -> NamedColumns:
    """Join the columns of a bore coordinates file, `bores`, to those of another file by name."""
    rows = bore_numbers(bores["name"], columns["name"])
    unplaced = dict.fromkeys(name for name, row in zip(columns["name"], rows) if row < 0)
    if (rows < 0).all():
        raise InputError(
            f"The coordinates file has none of these bores: {listing(unplaced)}. Check both files."
        )
    if unplaced:
        monitor.warn(
            f"The coordinates file lacks these bores, so they have no place: {listing(unplaced)}."
        )
    added = {key: np.where(rows < 0, np.nan, bores[key][rows]) for key in bores if key != "name"}
    return {**columns, **added}


def check_names(names: Sequence[str], *, pilot_points: bool = False) -> None:
    """Refuse names that PEST's utilities could not read or tell apart."""
    longest = LONGEST_PILOT_POINT_NAME if pilot_points else LONGEST_BORE_NAME
    uses = Counter(name.lower() for name in names)
    faults = {
        "are empty, or hold blanks, commas, semicolons or quotes, or start with # or !": [
            name for name in names if not _is_one_word(name)
        ],
        f"are longer than {longest} characters": [name for name in names if len(name) > longest],
        "repeat when case is ignored": [name for name in names if uses[name.lower()] > 1],
    }
    for fault, bad_names in faults.items():
        if bad_names:
            raise InputError(
                f"These names {fault}: {listing(map(repr, dict.fromkeys(bad_names)))}. Rename them."
            )


def _is_one_word(name: str) -> bool:
    """Whether a name is read back as one item, and not as several or as a comment."""
    if not name or name.startswith(("#", "!")):
        return False
    return not any(character.isspace() or character in ",;\"'" for character in name)


def write_rows(path: PathLike, rows: Iterable[Sequence[Any]], month_first: bool = False) -> None:
    """Write a line for each row, with all the digits of its numbers and with dates in PEST's form."""

    def as_text(item: Any) -> str:
        if isinstance(item, datetime):
            day = f"{item:%m/%d}" if month_first else f"{item:%d/%m}"
            return f"{day}/{item.year:04d} {item:%H:%M:%S}"
        return repr(float(item)) if isinstance(item, float) else str(item)

    with open(path, "w", encoding="utf-8") as file:
        for name, *items in rows:
            line = f"{as_text(name):<12} {' '.join(map(as_text, items))}"
            file.write(f"{line.rstrip()}\n")


def write_bore_samples(
    path: PathLike, samples: Iterable[tuple[str, datetime, float, bool]], month_first: bool
) -> None:
    """Write a bore sample file, from each sample's name, date, value and whether it is suspect.

    Samples with no value, and exact repeats, are left out.
    """
    measured = (sample for sample in map(_BoreSample._make, samples) if not np.isnan(sample.value))
    rows = _sort_by_bore_and_time(dict.fromkeys(measured))
    for previous, sample in zip(rows, rows[1:]):
        if (previous.name, previous.date) == (sample.name, sample.date):
            raise InputError(
                f"{sample.name} has two values on {event_name(sample.date)}. Keep one."
            )
    lines = ((name, date, value, "x" if suspect else "") for name, date, value, suspect in rows)
    write_rows(path, lines, month_first)


def write_bore_pumping(
    path: PathLike, intervals: Iterable[tuple[str, datetime, datetime, float]], month_first: bool
) -> None:
    """Write a bore pumping file, from each interval's bore name, start, end and volume."""
    rows = _sort_by_bore_and_time(map(_PumpedInterval._make, intervals))
    last_ends: dict[str, datetime] = {}
    for name, start, end, _ in rows:
        if end <= start or start != last_ends.get(name, start):
            raise InputError(
                f"The interval of {name} from {event_name(start)} must start where the one before it "
                "ends, and end after it starts. Correct it; give a gap its own row."
            )
        last_ends[name] = end
    write_rows(path, rows, month_first)


def _sort_by_bore_and_time(rows: Iterable[_BoreRow]) -> list[_BoreRow]:
    """Group rows by bore, in order of first appearance, and check the bores' names."""
    rows_by_bore: dict[str, list[_BoreRow]] = {}
    for row in rows:
        rows_by_bore.setdefault(row.name, []).append(row)
    check_names(list(rows_by_bore))
    return [row for bore_rows in rows_by_bore.values() for row in sorted(bore_rows)]
