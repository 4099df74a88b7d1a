"""The cells of a user's table as numbers and labels, whether they were stored as such or as text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from ..errors import InputError
from .text import clean, parse_number

# "ND" is not among them: it often means below the detection limit, which is a result.
_NO_VALUE = re.compile(
    r"[-\u2013\u2014?]*|n[./]?[ams]\.?|nan|null|none|no ?data|missing"
    r"|not (measured|sampled|recorded|available)|\(?dry\)?|no access|#(n/a|value!|div/0!|ref!|num!)",
    re.IGNORECASE,
)
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?\d[\d.,]*([eEdD][+-]?\d+)?")
_DIGIT_GAP = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_DECIMAL_POINT = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?|[^,]*")
_DECIMAL_COMMA = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?|[^.]*")


def as_numbers(cells: Sequence[object], place: Callable[[int], str], mark: str = "") -> np.ndarray:
    """NaN where a cell is empty or says so. `place` names a row's cell for a message.

    `mark` is the decimal mark, for a column that does not show its own.
    """
    numbers = np.full(len(cells), np.nan)
    texts: dict[int, str] = {}
    for row, cell in enumerate(cells):
        if isinstance(cell, (int, float)):
            numbers[row] = cell
        elif cell is not None and not _NO_VALUE.fullmatch(text := clean(str(cell)).strip()):
            texts[row] = _DIGIT_GAP.sub("", text)
    spelling = _spelling(texts, place, mark)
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
    return bool(word and _NO_VALUE.fullmatch(word))


def is_number(word: str) -> bool:
    """With either decimal mark, and any grouping of digits."""
    return bool(_NUMBER_LIKE.fullmatch(_DIGIT_GAP.sub("", word)))


def decimal_marks(words: Iterable[str]) -> str:
    """Those of the point and the comma that fit all the numbers among these words."""
    numbers = [_DIGIT_GAP.sub("", word) for word in set(words) if is_number(word)]
    return "".join(
        mark
        for mark, style in ((".", _DECIMAL_POINT), (",", _DECIMAL_COMMA))
        if all(style.fullmatch(number) and number.count(mark) < 2 for number in numbers)
    )


def _spelling(
    texts: dict[int, str], place: Callable[[int], str], mark: str
) -> dict[int, str | None]:
    """How to turn the column's commas into plain numbers. The column as a whole decides."""
    with_comma = [row for row, text in texts.items() if "," in text and is_number(text)]
    if not (with_comma or mark):
        return {}
    marks = decimal_marks(texts.values())
    marks = mark if len(marks) == 2 else marks
    if with_comma and not marks:
        raise InputError(
            f"{place(with_comma[0])} is '{texts[with_comma[0]]}', and the column does not show "
            "whether its comma marks decimals or thousands. Write the numbers with decimal points."
        )
    return {ord("."): None, ord(","): "."} if marks == "," else {ord(","): None}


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
