"""Repeated rows of one bore and time: readings of one thing, or of different quantities?

Water-level services list a depth, an elevation and more for each visit, all in one column of values.
Their mean is no level at all.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..tables.cells import as_text
from ..tables.events import is_date

# Headings of columns that say what was measured, the most telling first.
_QUANTITY_HEADINGS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"param|parm|pcode|variable|quantity|analyte|characteristic|determinand|grootheid|grandeur",
        r"datum|(?<![a-z])(units?|uom|einheit)(?![a-z])",
    )
)
# Labels that name a quantity, whatever their heading.
_QUANTITY_LABEL = re.compile(
    r"(?<![a-z])(dtw|r?swl|depth|elev[a-z]*|head|level|temp[a-z]*|pressure|conductivity|ec|ph)(?![a-z])",
    re.IGNORECASE,
)
_MOST_QUANTITIES = 30
# Two readings of one thing differ by less than this share of their size.
_LEAST_RELATIVE_DIFFERENCE = 0.25


class QuantityColumn(NamedTuple):
    """A column that tells repeated rows apart: its heading, one such row, and the labels there."""

    heading: str
    row: int
    labels: list[str]

    def explanation(self) -> str:
        """The sentences that end a refusal."""
        return (
            f"The field '{self.heading}' tells them apart ({listing(self.labels)}), so they are "
            "different quantities and cannot be used together. Filter the table to one value of it."
        )


def quantity_column(
    keys: Sequence[Hashable],
    values: np.ndarray,
    columns: Iterable[tuple[str, Sequence[object]]],
) -> QuantityColumn | None:
    """The column which shows that rows with one key hold different quantities, or None.

    `keys` has each row's bore and time, such as a tuple of them. Rows whose key is None or whose
    value is NaN do not count. `columns` gives the heading and cells of each column but that of the
    values; it is read only if some repeated rows disagree, so it may be a generator.

    A column qualifies by a heading such as "parameter" or "datum", by labels such as "DTW" and
    "elevation", or by labels that recur and whose values lie far apart.
    """
    groups = _disagreeing_groups(keys, values)
    if not groups:
        return None
    candidates = []
    for heading, cells in columns:
        labels = {row: as_text(cells[row]) for group in groups for row in group}
        parted = [group for group in groups if len({labels[row].lower() for row in group}) > 1]
        distinct = {labels[row] for group in parted for row in group}
        if not parted or any(map(is_date, distinct)):  # "Datum" is also German for date.
            continue
        evidence = [
            *(
                bool(pattern.search(heading)) and len(distinct - {""}) > 1
                for pattern in _QUANTITY_HEADINGS
            ),
            _name_different_quantities(distinct),
            _lie_far_apart(parted, labels, values),
        ]
        if any(evidence):
            shown = list(dict.fromkeys(labels[row] or "empty" for row in parted[0]))
            candidates.append((evidence.index(True), QuantityColumn(heading, parted[0][0], shown)))
    return min(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _disagreeing_groups(keys: Sequence[Hashable], values: np.ndarray) -> list[list[int]]:
    """The rows of each key that has several different values."""
    numbers = values.tolist()
    first_rows: dict[Hashable, int] = {}
    later_rows = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        if keys[row] is not None and (first := first_rows.setdefault(keys[row], row)) != row:
            later_rows[first].append(row)
    return [
        [first, *rows]
        for first, rows in later_rows.items()
        if any(numbers[row] != numbers[first] for row in rows)
    ]


def _name_different_quantities(labels: set[str]) -> bool:
    """Whether all labels name quantities, and not all the same one, as "manual level" and "level" do."""
    named = {tuple(_QUANTITY_LABEL.findall(label.lower())) for label in labels}
    return len(named) > 1 and all(named)


def _lie_far_apart(groups: list[list[int]], labels: dict[int, str], values: np.ndarray) -> bool:
    """Whether two labels recur, with values that differ by more than those of one label vary."""
    by_label = defaultdict(list)
    for group in groups:
        for label, row in {labels[row]: row for row in group}.items():
            by_label[label].append(values[row])
    recurring = [series for label, series in by_label.items() if label and len(series) > 1]
    if len(recurring) < 2 or len(by_label) > _MOST_QUANTITIES:
        return False
    difference = np.median([np.ptp(values[group]) for group in groups])
    sizes = [np.median(series) for series in recurring]
    return bool(
        np.ptp(sizes) > _LEAST_RELATIVE_DIFFERENCE * np.abs(sizes).max()
        and difference > min(np.std(series) for series in recurring)
    )
