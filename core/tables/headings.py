"""What the headings of a table say about its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

# Whole headings, in lower case and with letters only. The first pair that a table has is taken.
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
# Words that name a coordinate even within a longer heading.
_AXIS_WORDS = (("easting", "northing"), ("longitude", "latitude"), ("lon", "lat"))
_IDENTIFIER_WORDS = {
    *("well", "bore", "borehole", "piezometer", "station", "site", "sample", "location", "label"),
    *("no", "nr", "number", "wellid", "boreid", "siteid"),
}
# The unit at the end of a heading: the "(m)" of "easting (m)", or the "_ft" of "x_ft".
_UNIT = re.compile(r"[(\[].*|[ _](m|ft|deg|dd)\s*$")
# The point between a small letter and a capital, as in "wellName".
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")


class CoordinateColumns(NamedTuple):
    """The positions of a table's x and y columns, and whether they are longitude and latitude."""

    x: int
    y: int
    degrees: bool


def coordinate_columns(headings: Sequence[str]) -> CoordinateColumns | None:
    """The columns whose headings name coordinates, or None if no pair clearly does."""
    bare_headings = [re.sub(r"[^a-z]", "", _UNIT.sub("", heading.lower())) for heading in headings]
    for pair in _AXIS_NAMES + _DEGREE_NAMES:
        if all(bare_headings.count(name) == 1 for name in pair):
            x, y = map(bare_headings.index, pair)
            return CoordinateColumns(x, y, pair in _DEGREE_NAMES)
    heading_words = [set(_words(heading)) for heading in headings]
    for pair in _AXIS_WORDS:  # As in "UTM easting, zone 12" or "Latitude_GDA94".
        x_word, y_word = pair
        x_columns = [column for column, words in enumerate(heading_words) if x_word in words]
        y_columns = [column for column, words in enumerate(heading_words) if y_word in words]
        if len(x_columns) == len(y_columns) == 1 and x_columns != y_columns:
            return CoordinateColumns(x_columns[0], y_columns[0], pair in _DEGREE_NAMES)
    return None


def names_degrees(heading: str) -> bool:
    """Whether a heading names a longitude or a latitude."""
    return any(word in pair for word in _words(heading) for pair in _DEGREE_NAMES)


def names_identifier(heading: str) -> bool:
    """Whether a heading, such as "Well no" or "site_id", is that of names rather than values."""
    words = _words(heading)
    return bool(words) and (words[-1] in ("id", "name", "code") or set(words) <= _IDENTIFIER_WORDS)


def names_date(heading: str) -> bool:
    """Whether a heading holds the word for a date, in English, German or Spanish."""
    return bool({"date", "datum", "fecha", "datetime"} & set(_words(heading)))


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", _CAMEL_CASE_BREAK.sub(" ", heading).lower())
