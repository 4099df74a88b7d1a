"""PEST's bore sample file."""

from __future__ import annotations

import math
from collections.abc import Iterable
from datetime import datetime

from ..errors import InputError, listing
from ..files import PathLike


def write_bore_samples(
    path: PathLike, samples: Iterable[tuple[str, datetime, float]], month_first: bool
) -> None:
    """Each bore's samples stand together, in order of time. Those with no value are left out."""
    bores: dict[str, dict[datetime, float]] = {}
    for name, moment, value in samples:
        if not math.isnan(value):
            bores.setdefault(name, {})[moment] = value
    if spaced := [name for name in bores if len(name.replace(",", " ").split()) != 1]:
        raise InputError(
            f"A bore sample file cannot hold names with blanks or commas: {listing(spaced)}. Rename them."
        )
    with open(path, "w", encoding="utf-8") as file:
        for name, own in bores.items():
            for moment, value in sorted(own.items()):
                day = f"{moment:%m/%d}" if month_first else f"{moment:%d/%m}"
                file.write(f"{name:<12} {day}/{moment.year:04d} {moment:%H:%M:%S} {value:18.10E}\n")
