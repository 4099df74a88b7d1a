"""What each column of a sheet holds: numbers, dates or text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...runtime.running import Monitor, checkpoint
from ..cells import as_numbers, decimal_marks, is_number, says_no_value
from ..events import DateOrder, date_of_day, is_date, whole_days
from ..headings import names_date, names_identifier
from ..text import parse_number
from ..times import as_dates
from .layout import Layout

_CODE = re.compile(r"0\d+|\d{16,}")  # Leading zeros, or more digits than a number holds.
_DOT_GROUPS = re.compile(r"\.\d{3}[.,]")
_ANGLE = re.compile(
    r"([NSEW-]?) ?([\d.]+)[°º: ]*(?:([\d.]+)['\u2032\u2019: ]*)?(?:([\d.]+)[\"'\u2033\u201d ]*)?([NSEW]?)"
)
_MARKERS = (-999, -9999, -99999)


class Column(NamedTuple):
    """Empty cells are None."""

    kind: type
    cells: list[Any]


class Spelling(NamedTuple):
    """What the cells themselves may not show. `no_data` lists further words and numbers for no value."""

    decimal_mark: str = ""
    date_order: DateOrder = DateOrder.FROM_THE_DATA
    no_data: Collection[str] = ()


class TypedTable:
    """`axes` are the positions of the coordinates. In a `workbook`, 1.234 is never a thousand."""

    def __init__(
        self,
        layout: Layout,
        axes: Collection[int],
        spelling: Spelling,
        workbook: bool,
        monitor: Monitor,
    ) -> None:
        self._layout, self._spelling, self._workbook, self._monitor = (
            layout,
            spelling,
            workbook,
            monitor,
        )
        self._words = [list(column) for column in zip(*(row.words for row in layout.rows))]
        self._no_data = {word.lower() for word in spelling.no_data}
        self._markers = [
            number for word in spelling.no_data if (number := parse_number(word)) is not None
        ]
        self.emptied = 0
        kinds = [float if n in axes else self._kind(n) for n in range(len(self._words))]
        self._numeric = [n for n, kind in enumerate(kinds) if kind is float]
        dates = self._dates([n for n, kind in enumerate(kinds) if kind is datetime])
        self.columns: dict[str, Column] = {}
        for n, (heading, kind) in enumerate(zip(layout.headings, kinds)):
            checkpoint(monitor, n / len(kinds))
            if kind is str:
                self.columns[heading] = Column(str, [word or None for word in self._words[n]])
            else:
                self.columns[heading] = dates[n] if n in dates else self._numbers(n, n in axes)

    def _is_gap(self, word: str) -> bool:
        return not word or says_no_value(word) or word.lower() in self._no_data

    def _place(self, column: int) -> Callable[[int], str]:
        rows, heading = self._layout.rows, self._layout.headings[column]
        return lambda n: f"In '{rows[n].file}', '{heading}' of row {rows[n].row}"

    def _kind(self, column: int) -> type:
        checkpoint(self._monitor)
        heading, cells = self._layout.headings[column], self._words[column]
        words = [word for word in dict.fromkeys(cells) if not self._is_gap(word)]
        if (
            names_date(heading)
            and words
            and all(is_date(word) or _is_serial(word) for word in words)
        ):
            return datetime
        if not words or names_identifier(heading) or any(map(_CODE.fullmatch, words)):
            return str
        dates = {
            word
            for word in words
            if word.count(".") != 1 and not word.isdecimal() and is_date(word)
        }
        numbers = {word for word in words if is_number(word)} - dates
        kind, fitting = (datetime, dates) if len(dates) > len(numbers) else (float, numbers)
        strays = [word for word in words if word not in fitting]
        if not strays and (kind is datetime or decimal_marks(self._texts(words))):
            return kind
        if len(fitting) >= len(strays):
            word = (strays or [word for word in words if "," in word] or words)[0]
            self._monitor.warn(
                f"{self._place(column)(cells.index(word))} is '{word[:40]}', which is no "
                f"{'date' if kind is datetime else 'number'} like the rest, so that column stays text. "
                "Correct it, or list it in NO_DATA to have it emptied."
            )
        return str

    def _texts(self, words: list[str]) -> list[str]:
        """Those that were not stored as numbers."""
        return [word for word in words if not self._workbook or parse_number(word) is None]

    def _without_gaps(self, column: int) -> list[str]:
        words = self._words[column]
        gaps = {
            word: count for word, count in Counter(words).items() if word and self._is_gap(word)
        }
        if gaps:
            self.emptied += sum(gaps.values())
            counts = listing(f"{count:,} of '{word}'" for word, count in gaps.items())
            self._monitor.note(
                f"In '{self._layout.headings[column]}', these are now empty: {counts}."
            )
        return ["" if word in gaps else word for word in words]

    def _numbers(self, column: int, axis: bool) -> Column:
        words = self._without_gaps(column)
        cells: list[object] = list(words)
        for row, word in enumerate(words):
            if self._workbook and (number := parse_number(word)) is not None:
                cells[row] = number
            elif axis and (angle := _angle(word)) is not None:
                cells[row] = angle
        numbers = as_numbers(cells, self._place(column), self._decimal_mark(column))
        marked = np.isin(numbers, self._markers)
        numbers[marked], self.emptied = np.nan, self.emptied + int(marked.sum())
        if (suspect := np.flatnonzero(np.isin(numbers, _MARKERS))).size:
            self._monitor.warn(
                f"{self._place(column)(suspect[0])} is {numbers[suspect[0]]:g}. If that means no value, "
                "list it in NO_DATA."
            )
        whole = not axis and all(re.fullmatch(r"([+-]?\d{1,9})?", word) for word in words)
        kind: type = int if whole else float
        return Column(
            kind, [kind(number) if number == number else None for number in numbers.tolist()]
        )

    def _decimal_mark(self, column: int) -> str:
        """A column such as 1,234 or 1.234 is read like the others, if they leave no doubt."""
        words = self._texts(self._words[column])
        doubtful = [word for word in words if is_number(word) and ("." in word or "," in word)]
        if not doubtful or len(decimal_marks(doubtful)) < 2:
            return "."
        if self._spelling.decimal_mark:
            return self._spelling.decimal_mark
        others = [self._texts(self._words[n]) for n in self._numeric if n != column]
        shown = {marks for marks in map(decimal_marks, others) if len(marks) == 1}
        if "," in "".join(doubtful):
            mark = shown.pop() if len(shown) == 1 and "." not in "".join(doubtful) else ""
        elif "," not in shown:
            mark = "."
        else:  # Coordinates with points are often pasted beside readings with commas.
            mark = "," if any(_DOT_GROUPS.search(word) for own in others for word in own) else ""
        if not mark:
            raise InputError(
                f"{self._place(column)(self._words[column].index(doubtful[0]))} is '{doubtful[0]}', and the "
                "file does not show whether that marks decimals or thousands. Set DECIMAL_MARK."
            )
        return mark

    def _dates(self, columns: list[int]) -> dict[int, Column]:
        """All columns settle the order of day and month together."""
        count, cells = len(self._layout.rows), []
        for column in columns:
            words = self._without_gaps(column)
            if any(map(_is_serial, words)):
                self._monitor.note(
                    f"Numbers in '{self._layout.headings[column]}' are read as Excel's days."
                )
            cells += [_serial_date(word) if _is_serial(word) else word for word in words]
        dates = as_dates(
            cells, lambda n: self._place(columns[n // count])(n % count), self._spelling.date_order
        )
        found = {}
        for position, column in enumerate(columns):
            own = dates[position * count : (position + 1) * count]
            days = [None if each is None else each.date() for each in own]
            found[column] = Column(date, days) if whole_days(own) == own else Column(datetime, own)
        return found


def _is_serial(word: str) -> bool:
    return bool(re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", word))


def _serial_date(word: str) -> datetime:
    return date_of_day(float(word.replace(",", ".")))


def _angle(word: str) -> float | None:
    """Degrees, minutes and seconds, or degrees with a hemisphere."""
    match = _ANGLE.fullmatch(word.upper().replace(",", "."))
    if match is None or not re.search(r"[NSEW°º:]", match[0]):
        return None
    degrees, minutes, seconds = (parse_number(part or "0") for part in match.groups()[1:4])
    if degrees is None or minutes is None or seconds is None or max(minutes, seconds) >= 60:
        return None
    sign = -1 if set(match[1] + match[5]) & set("SW-") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)
