"""Rows of numbers that Fortran wrote in fixed columns, where neighbours may touch."""

from __future__ import annotations

import re

from .text import parse_number

# A Fortran edit descriptor and its width: the "F10" of (10F10.3), or the "ES12" of (5ES12.4).
_DESCRIPTOR = re.compile(r"(?:ES|EN|[FEGDI])(\d+)")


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
