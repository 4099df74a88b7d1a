"""Checks that the columns of a file of bores or pilot points hold what their positions imply."""

from __future__ import annotations

import re

import numpy as np

from ..tables.text import parse_number
from ..tables.text_table import TextTable

_ZONE_HEADING = re.compile(r"zone|(?<![a-z])(i?zon|zn)(?![a-z])", re.IGNORECASE)
_VALUE_HEADING = re.compile(r"val", re.IGNORECASE)
_QUALIFIER = re.compile(r"[(\[].*|[^(\[]*[)\]]|id|no\.?|number|code", re.IGNORECASE)
# A number after a name's blank is below this, and a coordinate on a national grid above it.
_LEAST_MAP_COORDINATE = 10_000
_USUAL_MOST_LAYERS = 9


def zone_and_value_columns(table: TextTable) -> tuple[int, int]:
    """The columns of a pilot point's zone and value: 3 and 4, unless the headings say the reverse."""
    # A heading with blanks is several words, so those that only qualify another are dropped.
    headings = [word for word in table.header[3:] if not _QUALIFIER.fullmatch(word)]
    if len(headings) < 2 or _VALUE_HEADING.search(headings[-1]):
        return 3, 4
    if _VALUE_HEADING.search(headings[0]):
        return 4, 3
    is_zone = [bool(_ZONE_HEADING.search(word)) for word in headings]
    return (4, 3) if is_zone[-1] and not any(is_zone[:-1]) else (3, 4)


def refuse_split_names(table: TextTable) -> None:
    """Refuse a line such as "PZ 2 412282 4478939", whose name's blank shifts the columns.

    The sign is a small whole number in place of the easting, and then two that suit a place better.
    """
    if table.separator:
        return
    numbers = np.array(
        [[parse_number(word.replace(",", ".")) for word in table.words(n)] for n in (1, 2, 3)],
        float,
    ).T
    as_written, shifted = numbers[:, :2], numbers[:, 1:]
    is_split = (np.abs(shifted) >= _LEAST_MAP_COORDINATE).all(axis=1)
    is_short = np.isnan(numbers[:, 2]) & ~np.isnan(as_written).any(axis=1)
    if is_short.any():  # The lines that have no fourth item show where the site is.
        site = np.median(as_written[is_short], axis=0)
        is_nearer = np.hypot(*(shifted - site).T) < np.hypot(*(as_written - site).T)
        is_split |= is_nearer & (np.abs(numbers[:, 2]) > _USUAL_MOST_LAYERS)
    for position in np.flatnonzero(is_split).tolist():
        row = table.rows[position]
        if row.words[1].isdecimal() and numbers[position, 0] < _LEAST_MAP_COORDINATE:
            raise row.error(
                f"the name '{row.words[0]} {row.words[1]}' seems to hold a blank, which would shift "
                "the columns. Put the name in quotes, or remove the blank."
            )


def refuse_total_row(table: TextTable) -> None:
    """Refuse a spreadsheet's last row of sums, which would become a point far from the others."""
    last = table.rows[-1]
    if len(table) > 1 and last.words[0].lower().rstrip("s:") in ("total", "sum"):
        eastings = table.numbers(1, "the easting")
        if np.isclose(eastings[-1], eastings[:-1].sum()):
            raise last.error("this is a row of totals, and no point. Remove that line.")
