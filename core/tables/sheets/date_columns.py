"""Columns of dates. Each distinct day is parsed once, apart from the times of day that follow it."""

from __future__ import annotations

import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date, datetime, timedelta, timezone

from ...runtime.running import Monitor
from ..date_text import TimeOfDay, parse_time_of_day
from ..events import DAY_ZERO, DateOrder, date_of_serial_day, is_date
from ..time_zones import SUMMER_TIME, main_zone, on_one_clock
from ..times import as_dates
from .text_column import TextColumn, WordBlock

# A spreadsheet's count of days, for the years 1927 to 2091: "45322" or "45322,5".
_SERIAL_DAY = re.compile(r"[1-6]\d{4}([.,]\d+)?")
_TIME_OF_DAY = re.compile(r"[Tt\s]\s*(?=\d\d?:\d\d)")  # what stands before one
_MIDNIGHT = TimeOfDay(timedelta())
_TWO_DIGITS = re.compile(r"\d\d")


def is_serial_day(word: str) -> bool:
    return bool(_SERIAL_DAY.fullmatch(word))


def is_day_and_time(word: str) -> bool:
    """Whether a word is a date, with or without a time of day. It is fast for days that repeat."""
    day, time = _split(word)
    return _is_day(day) and _time_of_day(time) is not None


def _split(word: str) -> tuple[str, str]:
    gap = _TIME_OF_DAY.search(word) if ":" in word else None
    return (word[: gap.start()], word[gap.end() :]) if gap else (word, "")


@functools.lru_cache(maxsize=2**12)
def _is_day(text: str) -> bool:
    return bool(_TWO_DIGITS.search(text)) and is_date(text)


@functools.lru_cache(maxsize=2**11)
def _time_of_day(text: str) -> TimeOfDay | None:
    return parse_time_of_day(text) if text else _MIDNIGHT


class DateColumn:
    """A column whose words are dates, counts of days, or among the `missing` ones.

    `first_rows` has the first row of each distinct day. `settle_days` must run before `values`.
    """

    def __init__(
        self,
        column: TextColumn,
        missing: Collection[str],
        day_shift: int,
        name_cell: Callable[[int], str],
    ) -> None:
        self.name_cell = name_cell
        self._missing = {"", *missing}
        self._day_shift = day_shift
        self.first_rows: dict[str, int] = {}
        self.days: dict[str, datetime | None] = {}
        self.has_serial_days = self._has_times = False
        self._zone_counts: Counter[timezone | None] = Counter()
        for block in column.blocks():
            self._add(block)
        self._zone = main_zone(self._zone_samples()) if any(self._zone_counts) else None

    def _zone_samples(self) -> Iterator[datetime]:
        for zone, count in self._zone_counts.items():
            yield from itertools.repeat(DAY_ZERO.replace(tzinfo=zone), count)

    def note_zones(self, monitor: Monitor) -> None:
        """Say so if times are converted from one zone to another."""
        samples = [DAY_ZERO.replace(tzinfo=zone) for zone in self._zone_counts]
        on_one_clock(samples, self._zone, monitor, SUMMER_TIME)

    def _add(self, block: WordBlock) -> None:
        for position, word in enumerate(block.words):
            if word in self._missing:
                continue
            if is_serial_day(word):
                self.has_serial_days = True
                self._has_times |= self._serial_date(word).time() != datetime.min.time()
                continue
            day, time = _split(word)
            since_midnight, zone = _time_of_day(time) or _MIDNIGHT
            self._has_times |= since_midnight.seconds > 0
            self._zone_counts[zone] += 1
            if day not in self.first_rows:
                self.first_rows[day] = block.first_row(position)

    @property
    def cell_type(self) -> type:
        return datetime if self._has_times or len(self._zone_counts) > 1 else date

    def values(self, block: WordBlock) -> list[date | None]:
        """The date of each of a block's words."""
        moments = [None if word in self._missing else self._moment(word) for word in block.words]
        if self._zone:
            moments = on_one_clock(moments, self._zone, tolerance=SUMMER_TIME)
        if self.cell_type is datetime:
            return list(moments)
        return [moment and moment.date() for moment in moments]

    def _moment(self, word: str) -> datetime | None:
        if self.has_serial_days and is_serial_day(word):
            return self._serial_date(word)
        day, time = _split(word)
        midnight = self.days[day]
        since_midnight, zone = _time_of_day(time) or _MIDNIGHT
        if midnight and self._zone:
            midnight = midnight.replace(tzinfo=zone or self._zone)
        return midnight and midnight + since_midnight

    def _serial_date(self, word: str) -> datetime:
        return date_of_serial_day(float(word.replace(",", ".")) + self._day_shift)


def settle_days(columns: Sequence[DateColumn], order: DateOrder, monitor: Monitor) -> None:
    """Read the days of these columns, which show the order of day and month together."""
    sources = [(column, day) for column in columns for day in column.first_rows]

    def name_cell(position: int) -> str:
        column, day = sources[position]
        return column.name_cell(column.first_rows[day])

    for (column, day), moment in zip(
        sources, as_dates([day for _, day in sources], name_cell, order, monitor)
    ):
        column.days[day] = moment
