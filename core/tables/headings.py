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
_AXIS_WORDS = (("easting", "northing"), ("longitude", "latitude"), ("lon", "lat"))
_IDENTIFIER_WORDS = {
    *("well", "bore", "borehole", "piezometer", "station", "site", "sample", "location", "label"),
    *("no", "nr", "number", "wellid", "boreid", "siteid"),
}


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
    words = [set(_words(name)) for name in headings]
    for pair in _AXIS_WORDS:  # As in "UTM easting, zone 12" or "Latitude_GDA94".
        x, y = ([n for n, own in enumerate(words) if name in own] for name in pair)
        if len(x) == len(y) == 1 and x != y:
            return Axes(x[0], y[0], pair in _DEGREE_NAMES)
    return None


def names_degrees(heading: str) -> bool:
    return any(word in pair for word in _words(heading) for pair in _DEGREE_NAMES)


def names_identifier(heading: str) -> bool:
    words = _words(heading)
    return bool(words) and (words[-1] in ("id", "name", "code") or set(words) <= _IDENTIFIER_WORDS)


def names_date(heading: str) -> bool:
    return bool({"date", "datum", "fecha", "datetime"} & set(_words(heading)))


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
