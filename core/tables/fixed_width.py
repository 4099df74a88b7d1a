"""Rows of numbers that Fortran wrote in fixed columns, where neighbours may touch."""

from __future__ import annotations

import re

from .text import parse_number


def field_width(form: str) -> int:
    """The width in a format such as (10F10.3) or (1P10E12.4); 0 for (FREE)."""
    match = re.search(r"(?:ES|EN|[FEGDI])(\d+)", form.upper())
    return int(match[1]) if match else 0


def numbers_in(text: str, width: int) -> list[float] | None:
    """By blanks if that works, and else by columns. Asterisks, for overflow, give NaN."""
    try:
        numbers = [float(word) for word in text.split()]
        if (
            not width
            or len(numbers) >= len(text.rstrip()) / width
            or max(map(len, text.split())) <= width
        ):
            return numbers
    except ValueError:
        pass
    text = text.rstrip()
    cells = (
        [text[at : at + width].strip() for at in range(0, len(text), width)]
        if width
        else text.split()
    )
    found = [float("nan") if cell.startswith("**") else parse_number(cell) for cell in cells]
    return None if None in found else [number for number in found if number is not None]
