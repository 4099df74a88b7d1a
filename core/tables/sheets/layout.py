"""Where the table is on a sheet, as a sample from its top shows: its headings, units and data."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...errors import InputError
from ...runtime.running import Monitor
from ..cells import is_number, says_no_value
from ..events import is_date
from ..headings import CoordinateColumns, comparable, coordinate_columns, names_degrees
from ..text import Line
from ..units import parse_unit, unit_in_heading
from .angles import parse_angle
from .dated_headings import split_dated_heading
from .options import ImportOptions
from .sheet import BLANKS, RowChunk, Sheet, is_comment, tidy_cell
from .stacked_headings import is_quantity, with_row_above, with_row_below

_SAMPLE_ROWS = 300  # not counting comments
_SAMPLE_CELLS = 30_000
_LEAST_SAMPLE_ROWS = 12
_HEADER_SEARCH_ROWS = 100
_RDB_FORMAT = re.compile(r"\d*[sdn]", re.IGNORECASE)  # a width and a type, such as "15s"
_DIGIT = re.compile(r"\d")


class PlacesAbove(NamedTuple):
    """The coordinates of each well, from a table of wells above the table of readings."""

    headings: list[str]  # of x and y
    key_columns: list[int]  # those that name the well, in the table of readings
    by_key: dict[tuple[str, ...], list[str]]


class TableLayout(NamedTuple):
    """The top of a table. `headings` and `units` have a text for each column, which may be empty."""

    headings: list[str]
    units: list[str]
    heading_rows: list[Line]  # as they are written, with any row of units
    sample: list[Line]  # the first rows below them
    is_rdb: bool = False  # in the format of the US Geological Survey
    places_above: PlacesAbove | None = None

    @property
    def last_heading_row(self) -> int:
        return max((line.row for line in self.heading_rows), default=0)


def find_axes(headings: Sequence[str], options: ImportOptions) -> CoordinateColumns | None:
    """The coordinate columns that the user has named, or else those that the headings show."""
    if options.x_heading:
        names = [comparable(heading) for heading in headings]
        x_name, y_name = comparable(options.x_heading), comparable(options.y_heading)
        if x_name == y_name or x_name not in names or y_name not in names:
            return None
        in_degrees = names_degrees(options.x_heading)
        return CoordinateColumns(names.index(x_name), names.index(y_name), in_degrees)
    # A sheet may give each place twice, in degrees and projected. The CRS says which pair is meant.
    fitting_crs = options.crs_in_degrees is not None and axes_of_kind(
        headings, options.crs_in_degrees
    )
    return fitting_crs or coordinate_columns(headings)


def axes_of_kind(headings: Sequence[str], in_degrees: bool) -> CoordinateColumns | None:
    """The coordinate columns among those whose headings name degrees, or among the others."""
    return coordinate_columns(
        [heading if names_degrees(heading) == in_degrees else "" for heading in headings]
    )


def take_sample(sheet: Sheet, header_row: int) -> tuple[list[Line], Iterator[RowChunk]]:
    """The first rows that hold anything, from just above any `header_row`; and all chunks from there."""
    sample: list[Line] = []
    taken: list[RowChunk] = []
    row_count = cell_count = 0
    for chunk in sheet.chunks:
        for number, cells in zip(chunk.numbers, chunk.rows):
            if number < header_row - 1 or not any(words := list(map(tidy_cell, cells))):
                continue
            sample.append(Line(sheet.name, number, words))
            row_count += not is_comment(words[0])
            cell_count += len(words)
            if row_count >= (_LEAST_SAMPLE_ROWS if cell_count > _SAMPLE_CELLS else _SAMPLE_ROWS):
                return sample, itertools.chain(iter([*taken, chunk]), sheet.chunks)
        if sample:
            taken.append(chunk)
    return sample, iter(taken)


def find_layout(
    sheet: Sheet, sample: list[Line], options: ImportOptions, monitor: Monitor
) -> TableLayout:
    """Find the headings and units in a sample of rows, below any titles and comments."""
    header = _find_header(sheet.name, sample, options)
    if header is None:
        monitor.warn(
            f"No row of headings was found in '{sheet.name}', so the columns are numbered. If there "
            f"is one, set {options.parameter('HEADER_ROW')}."
        )
        width = max(len(line.words) for line in sample)
        return TableLayout([""] * width, [""] * width, [], sample)
    if header.words[0] == "#" and sheet.separator == BLANKS:
        header = header._replace(words=header.words[1:])
    places_above = None
    if not options.header_row and (readings := _readings_below(header, sample, options, monitor)):
        header, places_above = readings
    below = [line for line in sample if line.row > header.row]
    above = next((line for line in sample if line.row == header.row - 1), None)
    heading_rows, headings = [header], header.words
    is_rdb = bool(below) and all(map(_RDB_FORMAT.fullmatch, below[0].words))
    if is_rdb:
        heading_rows.append(below.pop(0))
    elif below and (stacked := with_row_below(headings, below[0].words)):
        headings = stacked
        heading_rows.append(below.pop(0))
    elif above and (stacked := with_row_above(headings, above.words)):
        headings = stacked
        heading_rows.insert(0, above)
    if is_rdb or len(heading_rows) == 1:
        if header.row > 1 or not options.direct:
            monitor.note(f"The headings of '{sheet.name}' are in row {header.row}.")
    else:
        first, second = (line.row for line in heading_rows)
        monitor.note(f"The headings of '{sheet.name}' are in rows {first} and {second}.")
    units = [""] * len(headings)
    if below and not is_rdb and _holds_units(below[0], below[1:]):
        heading_rows.append(below.pop(0))
        units = _read_units(heading_rows[-1], len(headings), monitor)
    elif above and len(heading_rows) == 1:
        units = _units_over_dates(headings, above.words)
    headings = [" ".join(heading.removeprefix("# ").split()) for heading in headings]
    return TableLayout(headings, units, heading_rows, below, is_rdb, places_above)


def unique_headings(headings: Sequence[str], options: ImportOptions) -> list[str]:
    """The headings, with _2, _3 and so on added to any that repeat. A missing one is numbered."""
    taken = set() if options.direct else {"fid"}  # A GeoPackage keeps this name for itself.
    fold = str if options.direct else str.lower  # It also takes "k" and "K" for one name.
    last_suffixes: dict[str, int] = {}
    unique = []
    for number, heading in enumerate(headings, 1):
        name = stem = heading or f"column_{number}"
        while fold(name) in taken:
            last_suffixes[stem] = last_suffixes.get(stem, 1) + 1
            name = f"{stem}_{last_suffixes[stem]}"
        taken.add(fold(name))
        unique.append(name)
    return unique


def _find_header(name: str, sample: list[Line], options: ImportOptions) -> Line | None:
    """The row that the user names, or the first that names coordinates, or the first full one of text."""
    if options.header_row:
        if (
            line := next((line for line in sample if line.row == options.header_row), None)
        ) is None:
            raise InputError(f"Row {options.header_row} of '{name}' is empty. Correct HEADER_ROW.")
        return line
    if not sample:
        raise InputError(f"'{name}' is empty. Check that it is the right file and sheet.")
    comments = [line for line in sample if is_comment(line.words[0])]
    others = [line for line in sample if not is_comment(line.words[0])] or comments
    # Headings may be written as a comment, which is then one of the last above the data.
    last_comments = [line for line in comments if line.row < others[0].row][::-1][:3]
    for line in others[:_HEADER_SEARCH_ROWS]:
        if _names_coordinates(line, others, options):
            return line
    header = _first_full_text_row(others)
    if header and holds_only_words(header.words):
        return header
    for line in last_comments:
        if _names_coordinates(line, others, options):
            return line
    width = len(others[0].words)
    as_wide = (
        line for line in last_comments if width in (len(line.words), _filled_count(line) - 1)
    )
    return header or next(filter(_holds_no_quantity, as_wide), None)


def _names_coordinates(line: Line, sample: list[Line], options: ImportOptions) -> bool:
    """Whether a row heads columns of coordinates.

    A title like "Easting, 412300, Northing, …" does not, nor does a row with the flags "x" and "Y".
    """
    axes = find_axes(line.words, options)
    if axes is None or is_number(line.words[min(axes.x, axes.y) + 1]):
        return False
    above = [other for other in sample if other.row < line.row]
    below = sample[len(above) + 1 :]
    has_digits = any(_DIGIT.search(word) for other in below for word in other.words[axes.x :][:1])
    if has_digits and _holds_no_quantity(line):
        return True
    as_full = (other for other in above if _filled_count(other) >= _filled_count(line))
    return not any(holds_only_words(other.words) for other in as_full)


def _first_full_text_row(sample: list[Line]) -> Line | None:
    """The first row of text above the data that is as full as they are, or else the last such row."""
    lower_half = sample[len(sample) // 2 :]  # Titles do not show how wide the data are.
    median_width = sorted(map(_filled_count, lower_half))[len(sample) // 4]
    wide_rows = (line for line in sample if _filled_count(line) > median_width / 2)
    text_rows = list(itertools.takewhile(_holds_no_quantity, wide_rows))
    # A logger's settings hold numbers too, but are narrower than its readings.
    first_full = next(line for line in sample if _filled_count(line) >= median_width)
    if _holds_no_quantity(first_full) and (
        first_full in text_rows or holds_only_words(first_full.words)
    ):
        return first_full
    return text_rows[-1] if text_rows else None


def _readings_below(
    header: Line, sample: list[Line], options: ImportOptions, monitor: Monitor
) -> tuple[Line, PlacesAbove] | None:
    """The header of a second table, of readings at the wells of the first, as DINOloket writes."""
    below = [line for line in sample if line.row > header.row]
    start = header.words[0].lower()
    second = next((line for line in below if start and line.words[0].lower() == start), None)
    axes = find_axes(header.words, options)
    if not (axes and second and holds_only_words(second.words)) or find_axes(second.words, options):
        return None
    is_shared = [own.lower() == other.lower() for own, other in zip(header.words, second.words)]
    key_columns = list(range([*is_shared, False].index(False)))
    by_key: dict[tuple[str, ...], list[str]] = {}
    for line in below[: below.index(second)]:
        words = line.words + [""] * len(header.words)
        key, place = tuple(words[: len(key_columns)]), [words[axes.x], words[axes.y]]
        if all(place) and by_key.setdefault(key, place) != place:
            by_key[key] = place
            monitor.warn(f"{' '.join(key)} has several places. That of row {line.row} is used.")
    if not by_key:
        return None
    monitor.note(
        f"'{header.file}' holds two tables. The readings are taken from the second, and their "
        f"coordinates from the first. To read only the first, set {options.parameter('HEADER_ROW')} "
        f"to {header.row}."
    )
    return second, PlacesAbove([header.words[axes.x], header.words[axes.y]], key_columns, by_key)


def holds_only_words(words: Sequence[str]) -> bool:
    """Whether a row has no number and no date."""
    return not any(is_number(word) or is_date(word) for word in words if word)


def _holds_units(line: Line, data_rows: list[Line]) -> bool:
    """Whether a row holds only words, either all in brackets or with one above a column of numbers."""
    if not holds_only_words(line.words) or is_comment(line.words[0]):
        return False
    if sum(parse_angle(word) is not None for word in line.words) > 1:
        return False
    if all(says_no_value(word) or word[0] in "([" for word in filter(None, line.words)):
        return True
    # The first column does not count, since it may hold names such as 12 and 12A.
    return any(
        word
        and not says_no_value(word)
        and any(is_number(other.words[column]) for other in data_rows if column < len(other.words))
        for column, word in enumerate(line.words[1:], 1)
    )


def _read_units(line: Line, width: int, monitor: Monitor) -> list[str]:
    """The unit of each column. A row in which none is known is skipped with a warning."""
    if not any(word[0] in "([" or parse_unit(word) for word in filter(None, line.words)):
        first_cell = next(filter(None, line.words))
        monitor.warn(
            f"Row {line.row} of '{line.file}' ('{first_cell[:30]}') has no numbers, so it is taken "
            "for a row of units, and skipped."
        )
        return [""] * width
    monitor.note(f"Row {line.row} of '{line.file}' holds the units.")
    units = ["" if says_no_value(word) else word.strip("()[]") for word in line.words]
    return (units + [""] * width)[:width]


def _units_over_dates(headings: list[str], above: list[str]) -> list[str]:
    """The unit of each dated column, from a cell such as "DTW (ft)" that is merged over them."""
    units, unit = [], None
    for heading, label in zip(headings, above + [""] * len(headings)):
        if not split_dated_heading(heading):
            unit = None
        elif label:
            unit = unit_in_heading(label)
        units.append(unit.name if unit else "")
    return units


def _holds_no_quantity(line: Line) -> bool:
    return not any(map(is_quantity, line.words))


def _filled_count(line: Line) -> int:
    return sum(map(bool, line.words))
