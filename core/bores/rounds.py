"""Rounds of measurements that take several days, and the pumping that belongs to each."""

from __future__ import annotations

import bisect
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ..settings import require
from ..tables.events import Event, event_name, is_date, sorted_events, whole_days
from ..tables.text import parse_number
from ..tables.times import as_dates

_LONGEST_PAUSE = timedelta(days=14)  # between dates that may still be one round
_MOST_SHARED_WELLS = 0.25  # of the smaller event; a few wells are often read again as a check


class EventCalendar(NamedTuple):
    """The events of the heads, to which other records are matched.

    `events` is [None] if the heads have none. With `by_day`, times of day are ignored. With
    `round_days`, each event is the first date of a round, and `last_dates` has the last of each.
    """

    events: Sequence[Event]
    by_day: bool = True
    round_days: float | None = None
    last_dates: Sequence[datetime] = ()

    def match(self, moment: Event) -> tuple[Event, float]:
        """The event to which a record's date or label belongs, and the days by which it misses it.

        A date within `round_days` of a round belongs to the nearest. Any other is its own event.
        """
        (moment,) = whole_days([moment]) if self.by_day else (moment,)
        if self.round_days is None or not isinstance(moment, datetime):
            return moment, 0.0
        following = bisect.bisect_left(self.last_dates, moment)
        misses = [
            (self._days_outside(index, moment), index)
            for index in (following - 1, following)
            if 0 <= index < len(self.events)
        ]
        days, index = min(misses)
        return (self.events[index], days) if days <= self.round_days else (moment, 0.0)

    def events_of(self, moments: Sequence[Event]) -> list[Event]:
        """The event to which each record belongs."""
        event_by_moment = {moment: self.match(moment)[0] for moment in set(moments)}
        return [event_by_moment[moment] for moment in moments]

    def metadata(self) -> dict[str, str]:
        """What a raster of these rounds records, so that `calendar_of_bands` can restore them."""
        if self.round_days is None:
            return {}
        spans = (
            f"{event_name(first)}/{event_name(last)}"
            for first, last in zip(self.events, self.last_dates)
        )
        return {"ROUND_DAYS": repr(self.round_days), "ROUNDS": " ".join(spans)}

    def _days_outside(self, index: int, moment: datetime) -> float:
        first = self.events[index]
        too_early = first - moment if isinstance(first, datetime) else timedelta()
        return max(too_early, moment - self.last_dates[index], timedelta()) / timedelta(days=1)


def join_rounds(dates: Iterable[datetime], round_days: float) -> EventCalendar:
    """The rounds that dates form if those that follow each other within `round_days` are joined.

    Times of day count only if `round_days` is a fraction of one day.
    """
    require(round_days, "The days within a round", at_least=0)
    by_day = not 0 < round_days < 1
    moments = whole_days(set(dates)) if by_day else dates
    first_dates: list[datetime] = []
    last_dates: list[datetime] = []
    for date in sorted({moment for moment in moments if isinstance(moment, datetime)}):
        if last_dates and (date - last_dates[-1]) / timedelta(days=1) <= round_days:
            last_dates[-1] = date
        else:
            first_dates.append(date)
            last_dates.append(date)
    return EventCalendar(first_dates, by_day, round_days, last_dates)


def calendar_of_bands(
    events: Sequence[Event], metadata: Mapping[str, str], round_days: float | None
) -> EventCalendar:
    """The calendar of a raster's bands, with any rounds that its `metadata` record.

    `round_days` overrides the recorded one.
    """
    dates = sorted(event for event in events if isinstance(event, datetime))
    if round_days is None:
        round_days = parse_number(metadata.get("ROUND_DAYS", ""))
    by_day = whole_days(events) == list(events)
    if round_days is None or not dates:
        return EventCalendar(events, by_day)
    require(round_days, "The days within a round", at_least=0)
    spans = (span.partition("/") for span in metadata.get("ROUNDS", "").split())
    last_by_first = {first: last for first, _, last in spans if is_date(last)}
    last_texts = [last_by_first.get(event_name(date), event_name(date)) for date in dates]
    last_dates = as_dates(last_texts, lambda _: "A date in the raster's metadata")
    return EventCalendar(dates, by_day, round_days, list(filter(None, last_dates)))


def split_rounds(
    events: Sequence[Event], wells: Sequence[Hashable]
) -> list[tuple[datetime, datetime]]:
    """Each pair of successive dates that look like parts of one round.

    Such dates lie days apart and share next to no wells. The arguments have an entry for each reading.
    """
    wells_by_date: dict[Event, set[Hashable]] = {}
    for event, well in zip(events, wells):
        wells_by_date.setdefault(event, set()).add(well)
    dates = [event for event in sorted_events(wells_by_date) if isinstance(event, datetime)]
    pairs = []
    for earlier, later in zip(dates, dates[1:]):
        first, second = wells_by_date[earlier], wells_by_date[later]
        shares_few = len(first & second) <= _MOST_SHARED_WELLS * min(len(first), len(second))
        if shares_few and later - earlier <= _LONGEST_PAUSE:
            pairs.append((earlier, later))
    return pairs


class RoundRates(NamedTuple):
    """One rate for each well and event, with the first of the records that it comes from."""

    records: np.ndarray
    rates: np.ndarray
    events: list[Event]
    is_mean: np.ndarray  # whether records with different rates were averaged


def rates_by_round(
    wells: Sequence[Hashable], moments: Sequence[Event], rates: np.ndarray, calendar: EventCalendar
) -> RoundRates:
    """Each well's rate in each round: the mean of its records in the round, or else the nearest.

    The arguments have an entry for each record. Records of one well at one moment are added up.
    """
    matches = {moment: calendar.match(moment) for moment in set(moments)}
    records_by_key: dict[tuple[Hashable, Event], list[int]] = {}
    for record, (well, moment) in enumerate(zip(wells, moments)):
        records_by_key.setdefault((well, matches[moment][0]), []).append(record)
    first_records, mean_rates, is_mean = [], [], []
    for records in records_by_key.values():
        least_miss = min(matches[moments[record]][1] for record in records)
        nearest = [record for record in records if matches[moments[record]][1] == least_miss]
        moment_count = len({moments[record] for record in nearest})
        first_records.append(nearest[0])
        mean_rates.append(rates[nearest].sum() / moment_count)
        is_mean.append(moment_count > 1 and np.ptp(rates[nearest]) > 0)
    events = [event for _, event in records_by_key]
    return RoundRates(np.array(first_records), np.array(mean_rates), events, np.array(is_mean))
