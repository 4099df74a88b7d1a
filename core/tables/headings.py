"""What the headings of a table say about its columns."""

from __future__ import annotations

import re
import unicodedata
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
# Further names, which count beside any of the `_QUALIFIERS`, as in "X_L93" or "dec_lat_va".
_QUALIFIED_AXIS_NAMES = (
    *(("x", "y"), ("easting", "northing"), ("east", "north"), ("e", "n")),
    *(("rechtswert", "hochwert"), ("rechts", "hoch"), ("rw", "hw"), ("ostwert", "nordwert")),
    *(("ost", "nord"), ("oost", "noord"), ("est", "nord"), ("este", "norte"), ("leste", "norte")),
    ("abscisse", "ordonnee"),
)
_QUALIFIED_DEGREE_NAMES = (
    *_DEGREE_NAMES,
    *(("longitud", "latitud"), ("longitudine", "latitudine"), ("lengtegraad", "breedtegraad")),
    *(("langengrad", "breitengrad"), ("laengengrad", "breitengrad")),
)
_GERMAN_DEGREE_NAMES = (("lange", "breite"), ("laenge", "breite"))  # also a length and a width
_DEGREE_WORDS = {word for pair in _QUALIFIED_DEGREE_NAMES for word in pair}
_GEOGRAPHIC_WORDS = {"wgs", "deg", "degrees", "dd", "geo", "geogr", "geographische", "geografische"}
_PROJECTION_WORDS = {"utm", "mga", "amg", "projection", "proj", "gk"}
_WEST = {"w", "west", "ouest", "oeste", "westliche"}
_SOUTH = {"s", "south", "sud", "sur", "sul", "zuid", "sudliche"}
_DIRECTIONS = {*_WEST, *_SOUTH, "e", "east", "n", "north"}
_QUALIFIERS = {
    *_GEOGRAPHIC_WORDS,
    *_PROJECTION_WORDS,
    *("rd", "new", "l", "lambert", "lamb", "lv", "ch", "bng", "osgb", "nztm", "itm", "sp", "spcs"),
    *("etrs", "gda", "nad", "ed", "rgf", "sirgas", "epsg", "state", "plane", "zone", "huso", "gps"),
    *(
        "m",
        "ft",
        "feet",
        "dec",
        "decimal",
        "dms",
        "ddmmss",
        "dddmmss",
        "va",
        "wert",
        "de",
        "en",
        "in",
    ),
}
_COORDINATE_WORD = re.compile(r"[ck]oord[a-z]*")  # in English, French, Dutch, German or Spanish
_ANGLE_PARTS = {
    "minutes": {"min", "mins", "minute", "minutes"},
    "seconds": {"sec", "secs", "second", "seconds"},
    "hemisphere": {"hemisphere", "hem", "ns", "ew"},
}
_IDENTIFIER_WORDS = {
    *("well", "bore", "borehole", "piezometer", "station", "site", "sample", "location", "label"),
    *("no", "nr", "number", "wellid", "boreid", "siteid"),
}
_DATE_WORDS = {"date", "datum", "fecha", "datetime", "peildatum", "messdatum"}
_ACCENT = re.compile("[\u0300-\u036f]")
_BRACKETED = re.compile(r"[(\[][^)\]]*[)\]]")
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
    return _qualified_columns(headings)


def _qualified_columns(headings: Sequence[str]) -> CoordinateColumns | None:
    """The first pair of headings that differ in the name of the axis, and otherwise only qualify it."""
    candidates: dict[tuple[str, frozenset[str]], list[int]] = {}
    for column, heading in enumerate(headings):
        words = _words(_COORDINATE_WORD.sub(" ", " ".join(_words(_BRACKETED.sub(" ", heading)))))
        names = [word for word in words if word not in _QUALIFIERS]
        if names and set(names[1:]) <= _DIRECTIONS:
            qualifiers = frozenset(_QUALIFIERS.intersection(words) - {"ddmmss", "dddmmss"})
            candidates.setdefault((names[0], qualifiers), []).append(column)
    for pair in _QUALIFIED_AXIS_NAMES + _QUALIFIED_DEGREE_NAMES + _GERMAN_DEGREE_NAMES:
        found = [qualifiers for name, qualifiers in candidates if name == pair[0]]
        for qualifiers in sorted(found, key=lambda words: "dec" not in words):
            x_columns, y_columns = (candidates.get((name, qualifiers), []) for name in pair)
            if len(x_columns) == len(y_columns) == 1:
                degrees = pair not in _QUALIFIED_AXIS_NAMES or names_degrees(headings[x_columns[0]])
                return CoordinateColumns(x_columns[0], y_columns[0], degrees)
    return None


def names_degrees(heading: str) -> bool:
    """Whether a heading names a longitude or a latitude."""
    return not _DEGREE_WORDS.isdisjoint(_words(heading)) or names_geographic_datum(heading)


def names_geographic_datum(heading: str) -> bool:
    """Whether a heading such as "X_WGS84" suggests degrees, without naming longitude or latitude."""
    words = set(_words(heading))
    is_projected = words & {*_PROJECTION_WORDS, "m", "ft", "easting", "northing"}
    return bool(words & _GEOGRAPHIC_WORDS) and not (is_projected or words & _DEGREE_WORDS)


def hemisphere_sign(heading: str) -> int:
    """-1 for a longitude or latitude that counts to the west or south, as "Longitude (W)"; else 1."""
    words = set(_words(heading))
    if words == {"long", "va"}:  # The US Geological Survey counts these to the west.
        return -1
    if re.search(r"['\u2019]s\b|-ve|[(= ]-\)|\bm\W+s\b", heading, re.IGNORECASE):
        return 1  # as in "Well's latitude", "Longitude (W -ve)" and "Latitude (d m s)"
    is_latitude = any(word.startswith(("lat", "breite", "breedte")) for word in words)
    others = words - _DEGREE_WORDS - _QUALIFIERS - {"degree", "positive", "lange", "breite"}
    return -1 if others and others <= (_SOUTH if is_latitude else _WEST) else 1


def names_packed_angle(heading: str) -> bool:
    """Whether a heading says that its numbers are of the form DDMMSS, as the USGS's "lat_va" does."""
    words = set(_words(heading))
    return words in ({"lat", "va"}, {"long", "va"}) or bool(words & {"dms", "ddmmss", "dddmmss"})


def angle_part(heading: str, degrees_heading: str) -> str:
    """The part of an angle under a heading such as "Lat min": minutes, seconds, hemisphere or ""."""
    words = _words(re.sub(r"\b([NE])/([SW])\b", r"\1\2", heading))
    own_words = set(words) - set(_words(degrees_heading))
    return next(
        (part for part, names in _ANGLE_PARTS.items() if own_words and own_words <= names), ""
    )


def names_projection_zone(heading: str) -> bool:
    """Whether a heading, such as "UTM zone", is that of a projection's zones and not an aquifer's."""
    words = set(_words(heading))
    is_of_projection = "zone" in words and words & _PROJECTION_WORDS and len(words) == 2
    return bool(is_of_projection) or words in ({"huso"}, {"fuseau"}, {"utmzone"}, {"mgazone"})


def names_identifier(heading: str) -> bool:
    """Whether a heading, such as "Well no" or "site_id", is that of names rather than values."""
    words = _words(heading)
    return bool(words) and (words[-1] in ("id", "name", "code") or set(words) <= _IDENTIFIER_WORDS)


def names_date(heading: str) -> bool:
    """Whether a heading holds the word for a date, in English, German, Dutch or Spanish."""
    return bool(_DATE_WORDS.intersection(_words(heading)))


def comparable(heading: str) -> str:
    """A heading in lower case and with single blanks, as it is compared with another."""
    return " ".join(heading.lower().split())


def _words(heading: str) -> list[str]:
    if not heading.isascii():
        heading = _ACCENT.sub("", unicodedata.normalize("NFD", heading))
    return re.findall(r"[a-z]+", _CAMEL_CASE_BREAK.sub(" ", heading).lower())
