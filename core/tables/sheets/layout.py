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
from .sheet import BLANKS, Sheet

_HEAD = 100  # rows, among which the headings are looked for
_YEAR = re.compile(r"(19|20)\d\d")
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|mean|average|median|min|max)(imum)?\W*", re.IGNORECASE
)


class Layout(NamedTuple):
    """Every row has a cell for each heading."""

    headings: list[str]
    rows: list[Line]


def find_table(
    sheet: Sheet, header_row: int, has_axes: Callable[[Sequence[str]], bool], monitor: Monitor
) -> Layout:
    """With a `header_row` of 0, it is the row that `has_axes`, or else the first full row of text."""
    header = _header(sheet, header_row, has_axes)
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
    for row in rows if sheet.separator else ():
        if any(row.words[len(header.words) :]) or (
            sheet.separator == BLANKS and len(row.words) < len(header.words)
        ):
            raise row.error(
                f"there are {len(row.words)} cells under {len(header.words)} headings. Quote cells that "
                "hold the separator, and fill empty ones between blanks; or set SEPARATOR or HEADER_ROW."
            )
    columns = itertools.zip_longest(header.words, *(row.words for row in rows), fillvalue="")
    used = [(n, column) for n, column in enumerate(columns, 1) if any(column)]
    headings = unique(
        [" ".join(column[0].removeprefix("# ").split()) or f"column_{n}" for n, column in used]
    )
    cells = zip(*(column[1:] for _, column in used))
    return Layout(headings, [row._replace(words=list(own)) for row, own in zip(rows, cells)])


def unique(headings: Sequence[str]) -> list[str]:
    """Case does not count, and a GeoPackage keeps `fid` for itself."""
    taken, found = {"fid"}, []
    for heading in headings:
        names = itertools.chain([heading], (f"{heading}_{n}" for n in itertools.count(2)))
        found.append(next(name for name in names if name.lower() not in taken))
        taken.add(found[-1].lower())
    return found


def _header(sheet: Sheet, number: int, has_axes: Callable[[Sequence[str]], bool]) -> Line | None:
    if not sheet.rows:
        raise InputError(f"'{sheet.name}' is empty. Check that it is the right file and sheet.")
    if number:
        if (row := next((row for row in sheet.rows if row.row == number), None)) is None:
            raise InputError(f"Row {number} of '{sheet.name}' is empty. Correct HEADER_ROW.")
        return row
    head = sheet.rows[:_HEAD]
    for row in head:
        if has_axes(row.words):
            return row
    usual = sorted(map(_filled, head[len(head) // 2 :]))[len(head) // 4]
    wide = (row for row in head if _filled(row) > usual / 2)
    texts = list(itertools.takewhile(lambda row: not any(map(_is_quantity, row.words)), wide))
    return next((row for row in texts if _filled(row) >= usual), texts[-1] if texts else None)


def _data_rows(header: Line, below: list[Line], monitor: Monitor) -> list[Line]:
    """Without a row of units, repeated headings, notes and totals."""
    rows, skipped = [], []
    for position, row in enumerate(below):
        first = next(filter(None, row.words))
        note = first.split()[0] == "#" or (_filled(row) == 1 and _filled(header) > 2)
        total = bool(_SUMMARY.fullmatch(first))
        units = position == 0 and _holds_units(row, below[1:_HEAD])
        if note or total or units:
            skipped.append(f"{row.row} ('{first[:30]}')")
        elif row.words != header.words:
            rows.append(row)
    if skipped:
        monitor.warn(
            f"Skipped {counted(len(skipped), 'row')} of units, notes or totals: {listing(skipped)}."
        )
    return rows


def _holds_units(row: Line, data: list[Line]) -> bool:
    if any(is_number(word) or is_date(word) for word in row.words):
        return False
    if all(says_no_value(word) or word[0] in "([" for word in filter(None, row.words)):
        return True
    numeric = {n for each in data for n, word in enumerate(each.words) if is_number(word)}
    return any(
        word and not says_no_value(word) and n in numeric for n, word in enumerate(row.words) if n
    )


def _filled(row: Line) -> int:
    return sum(map(bool, row.words))


def _is_quantity(word: str) -> bool:
    return is_number(word) and not _YEAR.fullmatch(word) and not is_date(word)


def lengthened(layout: Layout, order: DateOrder, monitor: Monitor) -> Layout:
    """A row for each date, if two or more headings are dates. Words beside a date name its variable."""
    dated = {n: found for n, heading in enumerate(layout.headings) if (found := _dated(heading))}
    if len({moment for _, moment in dated.values()}) < 2:
        return layout
    headings = [layout.headings[n] for n in dated]
    events = as_events(
        [moment for _, moment in dated.values()], lambda n: f"The heading '{headings[n]}'", order
    )
    columns: dict[Event, dict[str, int]] = {}
    for (n, (variable, _)), event in zip(dated.items(), events):
        if columns.setdefault(event, {}).setdefault(variable, n) != n:
            raise InputError(
                f"Two columns are for {event_name(event)}. Remove one, or turn on KEEP_WIDE."
            )
    variables = list(dict.fromkeys(variable for variable, _ in dated.values()))
    kept, rows = [n for n in range(len(layout.headings)) if n not in dated], []
    for row in layout.rows:
        readings = [
            [
                event_name(event),
                *(row.words[own[name]] if name in own else "" for name in variables),
            ]
            for event, own in columns.items()
        ]
        # A well with no readings at all keeps one row.
        for cells in [cells for cells in readings if any(cells[1:])] or [[""] * len(readings[0])]:
            rows.append(row._replace(words=[*(row.words[n] for n in kept), *cells]))
    monitor.note(
        f"The columns of {counted(len(columns), 'date')} have become rows, and blank cells have none. "
        "To prevent that, turn on KEEP_WIDE."
    )
    when = "year" if isinstance(events[0], int) else "date"
    return Layout(unique([*(layout.headings[n] for n in kept), when, *variables]), rows)


def _dated(heading: str) -> tuple[str, str] | None:
    """The variable and the date of a heading such as "2024-01-31", "Jan-24" or "head 2024-01-31 (m)"."""
    if _YEAR.fullmatch(heading):
        return "value", heading
    words = re.split(r"[ _]+", heading)
    for size in range(min(len(words), 4), 0, -1):
        for start in range(len(words) - size + 1):
            moment = re.sub(
                r"^[A-Za-z]{3}-\d\d$", r"1-\g<0>", " ".join(words[start : start + size])
            )
            if is_date(moment):
                return " ".join(words[:start] + words[start + size :]) or "value", moment
    return None
