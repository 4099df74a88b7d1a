"""The century of years that are written with two digits.

69 to 99 are in the 1900s, and 00 to the present year in the 2000s. The years between are in doubt.
"""

from __future__ import annotations

from collections.abc import Collection
from datetime import datetime, timedelta

YEAR = timedelta(days=365.25)
# For a date that is typed, which may lie any time ahead.
NO_HORIZON = datetime.max
# A schedule that runs on from the past into the future has a date at least this often.
_LONGEST_STEP = 2 * YEAR


def present() -> datetime:
    """The latest date that a measurement can have, in any time zone."""
    return datetime.now() + timedelta(days=2)


def horizon_after(start: datetime | None) -> datetime:
    """The horizon for dates that go with something that began at `start`, and may run on for long.

    Dates go back a century only if they then lie after that start, or up to ten years before it.
    """
    return start + 90 * YEAR if start and start < present() else NO_HORIZON


def lie_ahead(
    doubtful: Collection[datetime], others: Collection[datetime], horizon: datetime | None
) -> bool:
    """Whether dates that two digits put in the future belong there, and not a century earlier.

    They do if they begin by the `horizon`, unless a century earlier they would lead up to the
    `others` of their column. With no horizon they must run on from those others, as a schedule does.
    """
    first, last = min(doubtful), max(doubtful)
    if not others:
        return horizon is not None and first <= horizon
    gap_if_ahead = first - max(others)
    gap_if_past = min(others) - century_earlier(last)
    begin_in_time = gap_if_ahead <= _LONGEST_STEP if horizon is None else first <= horizon
    return begin_in_time and gap_if_past > max(gap_if_ahead, _LONGEST_STEP)


def century_earlier(moment: datetime) -> datetime:
    return moment.replace(year=moment.year - 100)
