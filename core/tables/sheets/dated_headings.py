"""Headings that hold a date, such as "head 2024-01-31"."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..events import is_date

_MOST_WORDS_IN_DATE = 4
_YEAR = re.compile(r"(19|20)\d\d")  # "1998" or "2024"
_MONTH_AND_YEAR = re.compile(r"^[A-Za-z]{3}-\d\d$")  # "Jan-24", as Excel shows a month
_TWO_DIGITS = re.compile(r"\d\d")


class DatedHeading(NamedTuple):
    """The parts of a heading such as "head 2024-01-31"."""

    variable: str
    date_text: str


def is_year(word: str) -> bool:
    return bool(_YEAR.fullmatch(word))


def split_dated_heading(heading: str) -> DatedHeading | None:
    """The variable and the date of a heading such as "2024", "Jan-24" or "head 2024-01-31 (m)"."""
    if is_year(heading):
        return DatedHeading("value", heading)
    if not _TWO_DIGITS.search(heading):
        return None
    words = re.split(r"[ _]+", heading)
    # The longest run of words is tried first, so that a date keeps its time of day.
    for length in range(min(len(words), _MOST_WORDS_IN_DATE), 0, -1):
        for start in range(len(words) - length + 1):
            stop = start + length
            date_text = _MONTH_AND_YEAR.sub(r"1-\g<0>", " ".join(words[start:stop]))
            if is_date(date_text):
                variable = " ".join(words[:start] + words[stop:])
                return DatedHeading(variable or "value", date_text)
    return None
