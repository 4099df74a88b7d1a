"""Depths to water and heads: telling them apart by their headings, and turning one into the other."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..tables.headings import names_date, names_identifier

# Patterns for a heading's words, in lower case and parted by single blanks.
_DEPTH = re.compile(
    r"\b(dtw|dtgw|dtb|depths?|dips?|swl|below|(m|ft)?(bgs|bgl|bls|bmp|btoc)|lev va"
    r"|profondeur|profundidade?|tiefe|abstich|flurabstand|diepte)\b"
)
_HEAD = re.compile(
    r"\b(heads?|gwe|gwl|wle|wte|rswl|rwl|(m|ft)?(ahd|aod|amsl|asl|msl)|navd|ngvd|ngf|nap|sl lev va"
    r"|(gw|wl|wt|swl|water|groundwater|table|level) elev\w*|pi[eé]zom[eé]tri\w+|potentiometric"
    r"|stijghoogte|grundwasserstand|wasserstand)\b"
)
_LEVEL = re.compile(r"\b(levels?|wl|waterlevel|water table|stand|niveau|nivel)\b")
_ELEVATION = re.compile(r"\b(elev\w*|value|result|c[oô]te|cota)\b")
_MEASURING_POINT = re.compile(
    r"\b(toc|top|casing|collar|ground|land|surface|ref\w*|mph?|measuring|datum (elev\w*|level)|stickup"
    r"|alt|[gpr]ok|maaiveld)\b"
)
_OTHER_LENGTH = re.compile(
    r"\b(screen|total|bottom|base|bedrock|rock|drilled|(well|bore|hole) depth|error|std|units?)\b"
)
_WORD = re.compile(r"[A-ZÀ-Þ]+(?![a-zß-ÿ])|[A-ZÀ-Þ]?[a-zß-ÿ]+")


def names_depth(heading: str) -> bool:
    """Whether a heading, such as "DTW (ft)" or "swl_mbgl", is that of a depth and not of a level."""
    words = _spaced_words(heading)
    return bool(_DEPTH.search(words)) and not _HEAD.search(words)


def names_head(heading: str) -> bool:
    """Whether a heading, such as "GWE" or "level (mAHD)", is clearly that of a head."""
    words = _spaced_words(heading)
    return bool(_HEAD.search(words)) and not _MEASURING_POINT.search(words)


def names_measuring_point(heading: str) -> bool:
    """Whether a heading, such as "TOC Elev (ft)", is that of the elevation from which depths count."""
    return bool(_MEASURING_POINT.search(_spaced_words(heading))) and not names_depth(heading)


def likely_head_column(headings: Sequence[str]) -> int | None:
    """The position of the heading that looks most like a head's, or None if none does.

    A head comes before a plain level, that before a depth to water, and that before any elevation.
    """
    candidates = [
        (column, heading, words)
        for column, heading in enumerate(headings)
        if not _OTHER_LENGTH.search(words := _spaced_words(heading))
        and not (names_measuring_point(heading) or names_identifier(heading) or names_date(heading))
    ]
    for pattern in _HEAD, _LEVEL, _DEPTH, _ELEVATION:
        for column, _, words in candidates:
            if pattern.search(words):
                return column
    return None


def _spaced_words(heading: str) -> str:
    """A heading's words in lower case. "Ground water" is one, so as not to be taken for the ground."""
    return " ".join(_WORD.findall(heading)).lower().replace("ground water", "groundwater")
