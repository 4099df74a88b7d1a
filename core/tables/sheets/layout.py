"""Where the table is on a sheet: its headings, its rows of data, and any column for each date."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...errors import InputError, counted, listing
from ...runtime.running import Monitor
from ..cells import is_number, says_no_value
from ..events import DateOrder, Event, as_events, event_name, is_date
from ..text import Line
from .options import ImportOptions
from .sheet import BLANKS, Sheet

_SAMPLE_ROWS = 100  # from the top of a sheet, among which headings and units are looked for
_MOST_WORDS_IN_DATE = 4

_YEAR = re.compile(r"(19|20)\d\d")  # "1998" or "2024"
# The first cell of a row of totals: "Total", "Grand total:", "Subtotals" or "Maximum".
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|mean|average|median|min|max)(imum)?\W*", re.IGNORECASE
)
_MONTH_AND_YEAR = re.compile(r"^[A-Za-z]{3}-\d\d$")  # "Jan-24", as Excel shows a month


class HeadedRows(NamedTuple):
    """A table of words under unique headings. Every row has a cell for each heading."""

    headings: list[str]
    rows: list[Line]
    unit_texts: dict[str, str]


class _DatedHeading(NamedTuple):
    """The parts of a heading such as "head 2024-01-31"."""

    variable: str
    date_text: str


def find_table(
    sheet: Sheet, header_row: int, is_header: Callable[[Sequence[str]], bool], monitor: Monitor
) -> HeadedRows:
    """The headings and rows of data on a sheet, without its titles, notes and empty columns.

    `header_row` counts from 1. If it is 0, the headings are in the first row that `is_header`
    accepts, or else in the first full row of text.
    """
    header = _find_header(sheet, header_row, is_header)
    below = [row for row in sheet.rows if header is None or row.row > header.row]
    if header is None:
        monitor.warn(
            "No row of headings was found, so the columns are numbered. If there is one, set HEADER_ROW."
        )
        header = Line(sheet.name, 0, [""] * max(len(row.words) for row in below))
    else:
        monitor.note(f"The headings are in row {header.row}.")
    if header.words[0] == "#" and sheet.separator == BLANKS:
        header = header._replace(words=header.words[1:])
    rows = _data_rows(header, below, monitor)
    if not rows:
        raise InputError(
            f"'{sheet.name}' has no data under row {header.row}. Check the file, and HEADER_ROW."
        )
    if sheet.separator:
        _check_cell_counts(header, rows, sheet.separator)
    has_units = _holds_units(below[0], below[1:_SAMPLE_ROWS])
    return _without_empty_columns(header, rows, below[0].words if has_units else [])


def _check_cell_counts(header: Line, rows: list[Line], separator: str) -> None:
    """Refuse a row of a text file whose cells may have slipped into the wrong columns."""
    for row in rows:
        too_long = any(row.words[len(header.words) :])
        too_short = separator == BLANKS and len(row.words) < len(header.words)
        if too_long or too_short:
            raise row.error(
                f"there are {len(row.words)} cells under {len(header.words)} headings. Quote cells that "
                "hold the separator, and fill empty ones between blanks; or set SEPARATOR or HEADER_ROW."
            )


def _without_empty_columns(header: Line, rows: list[Line], units: list[str]) -> HeadedRows:
    """The columns that hold anything, filled out to one length. A missing heading is numbered."""
    columns = itertools.zip_longest(header.words, units, *(row.words for row in rows), fillvalue="")
    headings, unit_texts, cell_columns = [], [], []
    for number, (heading, unit, *cells) in enumerate(columns, 1):
        if heading or any(cells):
            headings.append(" ".join(heading.removeprefix("# ").split()) or f"column_{number}")
            cell_columns.append(cells)
            unit_texts.append(unit.strip("()[]"))
    full_rows = [row._replace(words=list(words)) for row, words in zip(rows, zip(*cell_columns))]
    headings = _unique_headings(headings)
    return HeadedRows(headings, full_rows, {h: u for h, u in zip(headings, unit_texts) if u})


def _unique_headings(headings: Sequence[str]) -> list[str]:
    """The headings, with _2, _3 and so on added to any that repeat, whatever their case."""
    taken = {"fid"}  # A GeoPackage keeps this name for itself.
    unique = []
    for heading in headings:
        candidates = itertools.chain([heading], (f"{heading}_{n}" for n in itertools.count(2)))
        unique.append(next(name for name in candidates if name.lower() not in taken))
        taken.add(unique[-1].lower())
    return unique


def _find_header(
    sheet: Sheet, header_row: int, is_header: Callable[[Sequence[str]], bool]
) -> Line | None:
    if not sheet.rows:
        raise InputError(f"'{sheet.name}' is empty. Check that it is the right file and sheet.")
    if header_row:
        if (row := next((row for row in sheet.rows if row.row == header_row), None)) is None:
            raise InputError(f"Row {header_row} of '{sheet.name}' is empty. Correct HEADER_ROW.")
        return row
    sample = sheet.rows[:_SAMPLE_ROWS]
    for row in sample:
        if is_header(row.words):
            return row
    return _first_full_text_row(sample)


def _first_full_text_row(sample: list[Line]) -> Line | None:
    """The first row of text above the data that is as full as they are, or else the last such row."""
    lower_half = sample[len(sample) // 2 :]  # Titles do not show how wide the data are.
    median_width = sorted(map(_filled_count, lower_half))[len(sample) // 4]
    wide_rows = (row for row in sample if _filled_count(row) > median_width / 2)
    text_rows = list(
        itertools.takewhile(lambda row: not any(map(_is_quantity, row.words)), wide_rows)
    )
    for row in text_rows:
        if _filled_count(row) >= median_width:
            return row
    return text_rows[-1] if text_rows else None


def _data_rows(header: Line, below: list[Line], monitor: Monitor) -> list[Line]:
    """The rows below the header, without a row of units, repeated headings, notes and totals."""
    rows, skipped = [], []
    for position, row in enumerate(below):
        first_cell = next(filter(None, row.words))
        stands_alone = _filled_count(row) == 1 and _filled_count(header) > 2
        is_note = first_cell.split()[0] == "#" or stands_alone
        is_total = bool(_SUMMARY.fullmatch(first_cell))
        is_units = position == 0 and _holds_units(row, below[1:_SAMPLE_ROWS])
        if is_note or is_total or is_units:
            skipped.append(f"{row.row} ('{first_cell[:30]}')")
        elif row.words != header.words:
            rows.append(row)
    if skipped:
        monitor.warn(
            f"Skipped {counted(len(skipped), 'row')} of units, notes or totals: {listing(skipped)}."
        )
    return rows


def _holds_units(row: Line, data_rows: list[Line]) -> bool:
    """Whether a row holds only words, either all in brackets or with one above a column of numbers."""
    if any(is_number(word) or is_date(word) for word in row.words):
        return False
    if all(says_no_value(word) or word[0] in "([" for word in filter(None, row.words)):
        return True
    numeric_columns = {
        column for line in data_rows for column, word in enumerate(line.words) if is_number(word)
    }
    # The first column does not count, since it may hold names such as 12 and 12A.
    return any(
        word and not says_no_value(word) and column in numeric_columns
        for column, word in enumerate(row.words[1:], 1)
    )


def _filled_count(row: Line) -> int:
    return sum(map(bool, row.words))


def _is_quantity(word: str) -> bool:
    """Whether a word is a number that could not be a heading, as a year or a date could."""
    return is_number(word) and not _YEAR.fullmatch(word) and not is_date(word)


def wide_to_long(table: HeadedRows, options: ImportOptions, monitor: Monitor) -> HeadedRows:
    """Turn a column for each date into a row for each date, if headings hold two or more dates.

    Words beside a date name its variable. So the columns "well", "head 2024-01-31" and
    "head 2024-07-31" become "well", "date" and "head".
    """
    dated = {
        column: parts
        for column, heading in enumerate(table.headings)
        if (parts := _split_dated_heading(heading))
    }
    if len({parts.date_text for parts in dated.values()}) < 2:
        return table
    wanted = {heading.lower() for heading in options.wanted_headings}
    if any(table.headings[column].lower() in wanted for column in dated):
        return table
    columns_by_event = _columns_by_event(table.headings, dated, options.conventions.date_order)
    variables = list(dict.fromkeys(parts.variable for parts in dated.values()))
    undated = [column for column in range(len(table.headings)) if column not in dated]
    long_rows = []
    for row in table.rows:
        well_cells = [row.words[column] for column in undated]
        for reading in _readings_in_row(row, columns_by_event, variables):
            long_rows.append(row._replace(words=well_cells + reading))
    monitor.note(
        f"The columns of {counted(len(columns_by_event), 'date')} have become rows, and blank cells "
        "have none. To prevent that, turn on KEEP_WIDE."
    )
    first_event = next(iter(columns_by_event))
    event_heading = "year" if isinstance(first_event, int) else "date"
    headings = [*(table.headings[column] for column in undated), event_heading, *variables]
    return HeadedRows(_unique_headings(headings), long_rows, table.unit_texts)


def _columns_by_event(
    headings: list[str], dated: dict[int, _DatedHeading], order: DateOrder
) -> dict[Event, dict[str, int]]:
    """For each date or year in the headings, the column of each variable."""
    columns = list(dated)
    events = as_events(
        [parts.date_text for parts in dated.values()],
        lambda position: f"The heading '{headings[columns[position]]}'",
        order,
    )
    columns_by_event: dict[Event, dict[str, int]] = {}
    for column, event in zip(columns, events):
        column_by_variable = columns_by_event.setdefault(event, {})
        if dated[column].variable in column_by_variable:
            raise InputError(
                f"Two columns are for {event_name(event)}. Remove one, or turn on KEEP_WIDE."
            )
        column_by_variable[dated[column].variable] = column
    return columns_by_event


def _readings_in_row(
    row: Line, columns_by_event: dict[Event, dict[str, int]], variables: list[str]
) -> list[list[str]]:
    """The event and the value of each variable, for every event on which a row has any value."""
    readings = []
    for event, columns in columns_by_event.items():
        values = [row.words[columns[name]] if name in columns else "" for name in variables]
        if any(values):
            readings.append([event_name(event), *values])
    # A well with no readings at all keeps one row.
    return readings or [[""] * (1 + len(variables))]


def _split_dated_heading(heading: str) -> _DatedHeading | None:
    """The variable and the date of a heading such as "2024", "Jan-24" or "head 2024-01-31 (m)"."""
    if _YEAR.fullmatch(heading):
        return _DatedHeading("value", heading)
    words = re.split(r"[ _]+", heading)
    # The longest run of words is tried first, so that a date keeps its time of day.
    for length in range(min(len(words), _MOST_WORDS_IN_DATE), 0, -1):
        for start in range(len(words) - length + 1):
            stop = start + length
            date_text = _MONTH_AND_YEAR.sub(r"1-\g<0>", " ".join(words[start:stop]))
            if is_date(date_text):
                variable = " ".join(words[:start] + words[stop:])
                return _DatedHeading(variable or "value", date_text)
    return None
