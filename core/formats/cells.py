"""The cells of a user's table as numbers and labels, whether they were stored as such or as text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ..errors import InputError
from .text import clean, parse_number

_NO_VALUE = frozenset(
    [
        "",
        "-",
        "--",
        "---",
        "\u2013",
        "\u2014",
        "na",
        "n/a",
        "#n/a",
        "nan",
        "null",
        "none",
        "nm",
        "dry",
    ]
)
_DIGIT_GAP = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_DECIMAL_POINT = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?|[^,]*")
_DECIMAL_COMMA = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?|[^.]*")


def as_numbers(cells: Sequence[object], place: Callable[[int], str]) -> np.ndarray:
    """NaN where a cell is empty or says so. `place` names a row's cell for a message."""
    numbers = np.full(len(cells), np.nan)
    texts: dict[int, str] = {}
    for row, cell in enumerate(cells):
        if isinstance(cell, (int, float)):
            numbers[row] = cell
        elif cell is not None and (text := clean(str(cell)).strip()).lower() not in _NO_VALUE:
            texts[row] = _DIGIT_GAP.sub("", text)
    spelling = _spelling(texts, place)
    for row, text in texts.items():
        number = parse_number(text.translate(spelling))
        if number is None:
            raise InputError(
                f"{place(row)} is '{str(cells[row])[:40]}', which is not a number. "
                "Correct it, or leave it empty to have the row skipped."
            )
        numbers[row] = number
    if np.isinf(numbers).any():
        raise InputError(
            f"{place(int(np.isinf(numbers).argmax()))} is infinite. Correct or empty it."
        )
    return numbers


def says_no_value(word: str) -> bool:
    return bool(word) and word.lower() in _NO_VALUE


def _spelling(texts: dict[int, str], place: Callable[[int], str]) -> dict[int, str | None]:
    """How to turn the column's commas into plain numbers. The column as a whole decides."""
    numeric = {row: text for row, text in texts.items() if re.fullmatch(r"[\d.,eEdD+-]+", text)}
    with_comma = [row for row, text in numeric.items() if "," in text]
    if not with_comma:
        return {}
    point, comma = (
        all(style.fullmatch(text) and text.count(mark) < 2 for text in numeric.values())
        for style, mark in ((_DECIMAL_POINT, "."), (_DECIMAL_COMMA, ","))
    )
    if point == comma:
        raise InputError(
            f"{place(with_comma[0])} is '{texts[with_comma[0]]}', and the column does not show "
            "whether its comma marks decimals or thousands. Write the numbers with decimal points."
        )
    return {ord(","): None} if point else {ord("."): None, ord(","): "."}


def as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else clean(str(cell)).strip()


def as_label(cell: object) -> Hashable:
    """A zone or group: 2, 2.0 and "2" are the same one. None if the cell is empty."""
    text = as_text(cell)
    if not text or (isinstance(cell, float) and math.isnan(cell)):
        return None
    if re.fullmatch(r"[+-]?\d{1,18}([.,]0*)?", text):
        return int(re.split("[.,]", text)[0])
    return text


def as_flags(cells: Sequence[object], place: Callable[[int], str]) -> list[bool | None]:
    """Yes or no, as people and TransientTracker (R, NR) write them. None where a cell is empty."""
    flags: dict[str, bool | None] = {"": None}
    flags.update(dict.fromkeys(("1", "1.0", "-1", "true", "t", "yes", "y", "r"), True))
    flags.update(dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "nr"), False))
    words = [as_text(cell).lower() for cell in cells]
    for row, word in enumerate(words):
        if word not in flags:
            raise InputError(
                f"{place(row)} is '{as_text(cells[row])[:40]}'. Write 1 or 0, or yes or no."
            )
    return [flags[word] for word in words]


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet will not run as a formula when it opens a CSV file."""
    risky = text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) and len(text.strip()) > 1
    return f"'{text}" if risky and parse_number(text.strip().replace(",", ".")) is None else text
