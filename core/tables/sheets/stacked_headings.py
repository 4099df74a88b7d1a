"""Headings in two rows, such as a date over "DTW" and "Elev", joined into one for each column.

A merged cell reaches us as its text followed by empty cells.
"""

from __future__ import annotations

import functools
import re
from collections import Counter

from ..cells import is_number, says_no_value
from ..events import is_date
from ..units import parse_unit
from .dated_headings import is_year, split_dated_heading

_BRACKETED = re.compile(r"[(\[].*[)\]]")


def is_quantity(word: str) -> bool:
    """Whether a word is a number that could not be a heading, as a year or a date could."""
    return is_number(word) and not is_year(word) and not is_date(word)


def with_row_below(headings: list[str], below: list[str]) -> list[str] | None:
    """The headings joined with the next row, or None if that holds units or data."""
    upper, lower = _of_one_length(headings, below)
    labels = [word for word in lower if word]
    if len(labels) < 2 or lower[0] not in ("", upper[0]) or any(map(is_quantity, labels)):
        return None
    if upper == lower or all(_is_unit(word) or says_no_value(word) for word in labels):
        return None
    pairs = [(top, word) for top, word in zip(upper, lower) if word and word != top]
    under_merged_cell = any(not top for top, _ in pairs)
    under_dates = any(split_dated_heading(top) for top, _ in pairs)
    under_repeats = len({top for top, _ in pairs}) < len(pairs)
    return _joined(upper, lower) if under_merged_cell or under_dates or under_repeats else None


def with_row_above(headings: list[str], above: list[str]) -> list[str] | None:
    """The headings joined with the row above, or None if that is not needed to tell them apart."""
    upper, lower = _of_one_length(above, headings)
    if sum(map(bool, upper)) < 2 or any(map(is_quantity, upper)):
        return None
    labels = _group_labels(upper, lower)
    if len(set(labels.values())) < 2:
        labels = {}
        # "Well" may be merged over both rows, beside "Coordinates" over "x" and "y".
        if lower[0] or not upper[0] or all(upper):
            return None
    return [
        f"{labels[column]} {word}" if column in labels else word or top
        for column, (top, word) in enumerate(zip(upper, lower))
    ]


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    labels = _group_labels(upper, lower)
    joined, spanning = [], ""
    for column, (top, word) in enumerate(zip(upper, lower)):
        spanning = top or (spanning if word and not labels else "")
        label = labels.get(column, spanning)
        if word != label and _is_unit(word) and not _BRACKETED.fullmatch(word):
            word = f"({word})"
        joined.append(word if word == label else f"{label} {word}".strip())
    return joined


def _group_labels(upper: list[str], lower: list[str]) -> dict[int, str]:
    """For each column in a repeating group of lower headings, the upper text that spans it."""
    counts = Counter(word for word in lower if word and not _is_unit(word))
    repeated = [column for column, word in enumerate(lower) if counts[word] > 1]
    if not repeated:
        return {}
    starts = [column for column in repeated if lower[column] == lower[repeated[0]]]
    # The first group may begin with a heading that the others lack.
    if not any(upper[starts[0] : starts[1]]) and starts[0] > 0:
        starts[0] -= 1
    labels = {}
    for start, stop in zip(starts, [*starts[1:], repeated[-1] + 1]):
        label = next(filter(None, upper[start:stop]), "")  # It may stand over the group's middle.
        for column in range(start, stop):
            label = upper[column] or label
            if label and lower[column]:
                labels[column] = label
    return labels


@functools.lru_cache(maxsize=256)
def _is_unit(word: str) -> bool:
    return bool(_BRACKETED.fullmatch(word) or parse_unit(word))


def _of_one_length(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    width = max(len(upper), len(lower))
    return upper + [""] * (width - len(upper)), lower + [""] * (width - len(lower))
