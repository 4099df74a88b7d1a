"""Names that PEST accepts for points, parameters and observations."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from ..bores.bore_files import LONGEST_PILOT_POINT_NAME
from ..errors import InputError, listing

# A pilot point gives its name to a parameter, so both have one limit.
LONGEST_NAME = LONGEST_PILOT_POINT_NAME


def unfit_pest_names(names: Sequence[str]) -> list[str]:
    """The names that are too long for PEST, repeat when case is ignored, or are not one plain word."""
    counts = Counter(name.lower() for name in names)
    plain_word = re.compile(rf"[A-Za-z0-9_][\w.:+-]{{0,{LONGEST_NAME - 1}}}", re.ASCII)
    return [
        name
        for name in dict.fromkeys(names)
        if counts[name.lower()] > 1 or not plain_word.fullmatch(name)
    ]


def check_pest_names(names: Sequence[str]) -> None:
    if unfit := unfit_pest_names(names):
        raise InputError(
            f"PEST cannot use these names: {listing(repr(name) for name in unfit)}. A name has up "
            f"to {LONGEST_NAME} letters, digits or _ . : + -, and must be unique when case is "
            "ignored. Rename them, or leave the name field empty to have the points numbered."
        )


def numbered_names(prefix: str, count: int, taken: Sequence[str]) -> list[str]:
    """Names such as pp001 that differ from those taken, whatever their case."""
    used = {name.lower() for name in taken}
    digits = len(str(count + len(taken)))
    names = (f"{prefix}{number:0{digits}d}" for number in itertools.count(1))
    return list(itertools.islice((name for name in names if name.lower() not in used), count))
