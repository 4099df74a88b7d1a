"""QGIS's names for the columns of a table file, which its dialog offers and scripts use.

They differ from the file's headings where those repeat, are missing or stand under a title.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ....core.tables.cells import as_text

_NUMBERED_BY_QGIS = re.compile(r"field_?(\d+)", re.IGNORECASE)  # "field_3" or "Field3"
_NUMBERED_BY_READER = re.compile(r"column_\d+")
_REPEAT_NUMBER = re.compile(r"_\d+$")


def loose(name: str) -> str:
    """A field's name without its case, its byte-order mark and its extra blanks."""
    return " ".join(as_text(name.replace("\ufeff", "")).lower().split())


def position_of(name: str, names: Sequence[str]) -> int | None:
    """Where a name is among others: as it is spelt, or else loosely."""
    if name in names:
        return names.index(name)
    loose_names = [loose(each) for each in names]
    return loose_names.index(loose(name)) if loose(name) in loose_names else None


def field_names(headings: Sequence[str], qgis_names: Sequence[str]) -> list[str]:
    """A name for each column: QGIS's if it has read the same headings, and else the reader's.

    So the columns "head", "head" and "fid" are head, head_1 and fid, as in QGIS's attribute table.
    """
    ours = [heading for heading in headings if not _NUMBERED_BY_READER.fullmatch(heading)]
    theirs = [name for name in qgis_names if not _NUMBERED_BY_QGIS.fullmatch(name)]
    if not ours or list(map(_stem, ours)) != list(map(_stem, theirs)):
        return list(headings)
    renamed = {heading: name.replace("\ufeff", "") for heading, name in zip(ours, theirs)}
    for name in qgis_names:
        if match := _NUMBERED_BY_QGIS.fullmatch(name):
            renamed[f"column_{match[1]}"] = name
    return [renamed.get(heading, heading) for heading in headings]


def position_by_cells(
    name: str, headings: Sequence[str], top_cells: Mapping[str, Sequence[str]]
) -> int | None:
    """The column of a field such as Field4, which QGIS names so if it has missed the headings.

    `top_cells` holds the first cells of each of QGIS's fields. The heading is then among them.
    """
    names = list(top_cells)
    if (field := position_of(name, names)) is None:
        return None
    if f"column_{field + 1}" in headings:
        return headings.index(f"column_{field + 1}")
    for row, cell in enumerate(top_cells[names[field]]):
        if (position := position_of(cell, headings)) is None:
            continue
        if sum(loose(cells[row]) == loose(cell) for cells in top_cells.values()) == 1:
            return position
        # The heading repeats, so only the field's place tells which column is meant.
        same_columns = len(names) == len(headings) and _stem(headings[field]) == _stem(cell)
        return field if same_columns else None
    return None


def _stem(name: str) -> str:
    return _REPEAT_NUMBER.sub("", loose(name))
