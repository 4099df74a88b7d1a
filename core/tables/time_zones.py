"""Bringing times that state their offsets from UTC onto one clock.

All dates beyond this point have no zone. Times that share one offset keep the clock as written.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, timezone

from ..errors import InputError
from ..runtime.running import Monitor

SUMMER_TIME = timedelta(hours=1)


def main_zone(moments: Iterable[datetime | None]) -> timezone | None:
    """The zone that most of these times state, or None if none states one.

    Any other zone goes before UTC, which is seldom the site's own.
    """
    counts = Counter(moment.utcoffset() for moment in moments if moment and moment.tzinfo)
    ranked = sorted((bool(offset), count, offset) for offset, count in counts.items())
    offset = ranked[-1][-1] if ranked else None
    return None if offset is None else timezone(offset)


def on_one_clock(
    moments: Sequence[datetime | None],
    zone: timezone | None = None,
    monitor: Monitor | None = None,
    tolerance: timedelta = timedelta(0),
) -> list[datetime | None]:
    """Times as the clock of `zone` shows them, by default that of their `main_zone`.

    A time with no zone is taken to be in the main one. A time whose offset is within `tolerance`
    of the clock's stays as it is written.
    """
    own_zone = main_zone(moments)
    if own_zone is None:
        return list(moments)
    zone = zone or own_zone
    wanted = zone.utcoffset(None)

    def shown(moment: datetime) -> datetime:
        offset = moment.utcoffset()
        shift = wanted - (own_zone.utcoffset(None) if offset is None else offset)
        try:
            return moment.replace(tzinfo=None) + (shift if abs(shift) > tolerance else timedelta(0))
        except OverflowError:
            raise InputError(f"The date {moment} is at the calendar's end. Correct it.") from None

    if monitor:
        if any(moment and not moment.tzinfo for moment in moments):
            monitor.note(f"Times with no zone are taken to be in {own_zone}, like the others.")
        offsets = {moment.utcoffset() for moment in moments if moment}
        if any(offset is not None and abs(wanted - offset) > tolerance for offset in offsets):
            monitor.note(f"Times in other zones are converted to {zone}.")
    return [moment and shown(moment) for moment in moments]
