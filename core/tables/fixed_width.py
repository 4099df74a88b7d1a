"""Rows of numbers that Fortran wrote in fixed columns, where neighbours may touch."""

from __future__ import annotations

import re

from .text import parse_number

# A Fortran edit descriptor and its width: the "F10" of (10F10.3), or the "ES12" of (5ES12.4).
_DESCRIPTOR = re.compile(r"(?:ES|EN|[FEGDI])(\d+)")
# The place before a minus sign that follows a number, and so is not that of an exponent.
_BEFORE_MINUS = re.compile(r"(?<=[\d.])(?=-)")


def field_width(fortran_format: str) -> int:
    """The width of one number in a format such as (10F10.3) or (1P10E12.4); 0 for (FREE)."""
    match = _DESCRIPTOR.search(fortran_format.upper())
    return int(match[1]) if match else 0


def parse_fixed_width(text: str, width: int) -> list[float] | None:
    """The numbers of a line, or None if it holds anything else.

    The line is split at blanks if that works, and else into columns of this `width`, unless that is
    0. The asterisks that Fortran writes for an overflow give NaN.
    """
    try:
        numbers = [float(word) for word in text.split()]
        # Too few numbers, with a word wider than a column, means that neighbours touch.
        if (
            not width
            or len(numbers) >= len(text.rstrip()) / width
            or max(map(len, text.split())) <= width
        ):
            return numbers
    except ValueError:
        pass
    text = text.rstrip()
    if width:
        cells = [text[start : start + width].strip() for start in range(0, len(text), width)]
    else:
        cells = text.split()
    parsed = [float("nan") if cell.startswith("**") else parse_number(cell) for cell in cells]
    return None if None in parsed else [number for number in parsed if number is not None]


def split_touching(word: str) -> list[str]:
    """The numbers in a word such as "-1.5E+01-2.5E+01", whose columns have left no blank.

    They are parted by the even spacing of their decimal points, or else by their minus signs. Any
    other word is returned whole.
    """
    points = [position for position, character in enumerate(word) if character == "."]
    if len(points) == 1 and parse_number(word) is not None:  # "1.0-100" is Fortran's 1e-100.
        return [word]
    ways = [_BEFORE_MINUS.split(word)]
    widths = {later - earlier for earlier, later in zip(points, points[1:])}
    if len(widths) == 1:
        width = widths.pop()
        ends = range(len(word), 0, -width)
        if len(ends) == len(points):
            ways.append([word[max(end - width, 0) : end] for end in reversed(ends)])
    return next((parts for parts in ways if None not in map(parse_number, parts)), [word])


def are_touching_numbers(word: str) -> bool:
    """Whether a word is several numbers that touch, and cannot be a name such as "12-3"."""
    parts = split_touching(word)
    return len(parts) > 1 and (word[0] == "-" or all("." in part for part in parts))
