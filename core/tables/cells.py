"""The cells of a user's table as numbers and labels, whether they were stored as such or as text.

`name_cell` turns a row's position into the start of a message, such as "In wells, 'head' of row 3".
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from ..errors import InputError
from .text import clean_text, parse_number

# Matches "", "--", "?", "n/a", "N.M.", "no data", "not measured", "(dry)" and "#DIV/0!".
# "ND" is not among them: it often means below the detection limit, which is a result.
_NO_VALUE = re.compile(
    r"[-\u2013\u2014?]*|n[./]?[ams]\.?|nan|null|none|no ?data|missing"
    r"|not (measured|sampled|recorded|available)|\(?dry\)?|no access|#(n/a|value!|div/0!|ref!|num!)",
    re.IGNORECASE,
)
# Digits with any mix of points and commas: "-12", ",5", "1.234,5", "1.0D3".
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?\d[\d.,]*([eEdD][+-]?\d+)?")
# The blank or apostrophe before a group of three digits, in "1 234" or "1'234".
_DIGIT_GAP = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
# A number whose commas, if it has any, group thousands: "1,234.5" and "12.5", but not "12,5".
_DECIMAL_POINT = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?|[^,]*")
# A number whose points, if it has any, group thousands: "1.234,5" and "12,5", but not "12.5".
_DECIMAL_COMMA = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?|[^.]*")
# "2", "-2", "2.0" or "2,00", with few enough digits for a 64-bit integer.
_WHOLE_NUMBER = re.compile(r"[+-]?\d{1,18}([.,]0*)?")


def as_numbers(
    cells: Sequence[object], name_cell: Callable[[int], str], decimal_mark: str = ""
) -> np.ndarray:
    """The numbers in a column, with NaN where a cell is empty or says that it has no value.

    `decimal_mark` is used only if the column does not show its own.
    """
    numbers = np.full(len(cells), np.nan)
    texts: dict[int, str] = {}
    for row, cell in enumerate(cells):
        if isinstance(cell, (int, float)):
            numbers[row] = cell
        elif cell is not None and not _NO_VALUE.fullmatch(text := clean_text(str(cell)).strip()):
            texts[row] = _DIGIT_GAP.sub("", text)
    to_plain_number = _mark_translation(texts, name_cell, decimal_mark)
    for row, text in texts.items():
        number = parse_number(text.translate(to_plain_number))
        if number is None:
            raise InputError(
                f"{name_cell(row)} is '{str(cells[row])[:40]}', which is not a number. "
                "Correct it, or leave it empty to have the row skipped."
            )
        numbers[row] = number
    if np.isinf(numbers).any():
        raise InputError(
            f"{name_cell(int(np.isinf(numbers).argmax()))} is infinite. Correct or empty it."
        )
    return numbers


def says_no_value(word: str) -> bool:
    """Whether a word, such as "dry" or "n/a", stands for a missing value."""
    return bool(word and _NO_VALUE.fullmatch(word))


def is_number(word: str) -> bool:
    """Whether a word looks like a number, with either decimal mark and any grouping of digits."""
    return bool(_NUMBER_LIKE.fullmatch(_DIGIT_GAP.sub("", word)))


def decimal_marks(words: Iterable[str]) -> str:
    """The decimal marks that fit every number among these words: ".", ",", both or neither."""
    numbers = [_DIGIT_GAP.sub("", word) for word in set(words) if is_number(word)]
    return "".join(
        mark
        for mark, style in ((".", _DECIMAL_POINT), (",", _DECIMAL_COMMA))
        if all(style.fullmatch(number) and number.count(mark) < 2 for number in numbers)
    )


def _mark_translation(
    texts: dict[int, str], name_cell: Callable[[int], str], decimal_mark: str
) -> dict[int, str | None]:
    """A table for `str.translate` that gives numbers a decimal point and no thousands separator.

    The column as a whole decides what its commas mean.
    """
    with_comma = [row for row, text in texts.items() if "," in text and is_number(text)]
    if not (with_comma or decimal_mark):
        return {}
    marks = decimal_marks(texts.values())
    if len(marks) == 2:
        marks = decimal_mark
    if with_comma and not marks:
        raise InputError(
            f"{name_cell(with_comma[0])} is '{texts[with_comma[0]]}', and the column does not show "
            "whether its comma marks decimals or thousands. Write the numbers with decimal points."
        )
    return {ord("."): None, ord(","): "."} if marks == "," else {ord(","): None}


def as_text(cell: object) -> str:
    """A cell as trimmed text. None gives "", and 2.0 gives "2"."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else clean_text(str(cell)).strip()


def as_label(cell: object) -> Hashable:
    """A cell as the label of a zone or group, or None if it is empty.

    2, 2.0 and "2" are the same label.
    """
    text = as_text(cell)
    if not text or (isinstance(cell, float) and math.isnan(cell)):
        return None
    if _WHOLE_NUMBER.fullmatch(text):
        return int(re.split("[.,]", text)[0])
    return text


def as_flags(cells: Sequence[object], name_cell: Callable[[int], str]) -> list[bool | None]:
    """Yes or no, as people and TransientTracker (R, NR) write them. None where a cell is empty."""
    flags: dict[str, bool | None] = {"": None}
    flags.update(dict.fromkeys(("1", "1.0", "-1", "true", "t", "yes", "y", "r"), True))
    flags.update(dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "nr"), False))
    words = [as_text(cell).lower() for cell in cells]
    for row, word in enumerate(words):
        if word not in flags:
            raise InputError(
                f"{name_cell(row)} is '{as_text(cells[row])[:40]}'. Write 1 or 0, or yes or no."
            )
    return [flags[word] for word in words]


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet will not run as a formula when it opens a CSV file."""
    starts_like_formula = text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    trimmed = text.strip()
    if starts_like_formula and len(trimmed) > 1 and parse_number(trimmed.replace(",", ".")) is None:
        return f"'{text}"
    return text
