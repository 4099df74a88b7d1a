"""What the headings of a table say about its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

_AXIS_NAMES = (
    ("x", "y"),
    ("easting", "northing"),
    ("eastings", "northings"),
    ("east", "north"),
    ("xcoord", "ycoord"),
    ("xcoordinate", "ycoordinate"),
    ("coordx", "coordy"),
    ("pointx", "pointy"),
    ("utmx", "utmy"),
    ("xutm", "yutm"),
    ("utme", "utmn"),
    ("utmeasting", "utmnorthing"),
    ("rechtswert", "hochwert"),
    ("e", "n"),
)
_DEGREE_NAMES = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))


class Axes(NamedTuple):
    x: int
    y: int
    degrees: bool


def coordinate_columns(headings: Sequence[str]) -> Axes | None:
    # Units in a heading, as in "Easting (m)" or "x_ft", do not count.
    plain = [
        re.sub(r"[^a-z]", "", re.sub(r"[(\[].*|[ _](m|ft|deg|dd)\s*$", "", name.lower()))
        for name in headings
    ]
    for pair in _AXIS_NAMES + _DEGREE_NAMES:
        if all(plain.count(name) == 1 for name in pair):
            return Axes(plain.index(pair[0]), plain.index(pair[1]), pair in _DEGREE_NAMES)
    return None
