"""Longitudes and latitudes in degrees, minutes and seconds."""

from __future__ import annotations

import re

import numpy as np

_PART = r"\d+(?:\.\d*)?"
_DEGREE_MARK = r"(?:[°º˚*^]|deg(?:rees?)?\.?|d|o(?=\s*\d))"
_MINUTE_MARK = r"(?:['\u2032\u2019\u2018\u00b4`]|min\.?|(?P<minute_letter>m))"
_SECOND_MARK = r"(?:[\"\u2033\u201d\u201c]{1,2}|['\u2032\u2019\u00b4`]{2}|'|sec\.?)"
_HEMISPHERE = r"(?:north|south|east|west|[NSEW])"
# 40°26'46.3"N, W 111 53.2, -111:53:12, 40-26-46.3 or 40d 26m 46.3s.
_ANGLE = re.compile(
    rf"(?P<prefix>{_HEMISPHERE}?)\s*(?P<sign>[+-]?)\s*(?P<degrees>{_PART})"
    rf"(?:(?:\s*{_DEGREE_MARK}[\s-]*|[\s:_-]+)(?P<minutes>\d\d?(?:\.\d*)?)"
    rf"(?:(?:\s*{_MINUTE_MARK}[\s-]*|[\s:_-]+)(?P<seconds>\d\d?(?:\.\d*)?)"
    rf"\s*(?:{_SECOND_MARK}|(?(minute_letter)(?P<second_letter>s)))?"
    rf"|\s*{_MINUTE_MARK.replace('?P<minute_letter>', '')}?)"
    rf"|\s*(?P<degree_mark>{_DEGREE_MARK})?)"
    rf"[\s-]*(?P<suffix>{_HEMISPHERE}?)",
    re.IGNORECASE,
)


def parse_angle(word: str) -> float | None:
    """Decimal degrees from degrees, minutes and seconds, or from degrees with a hemisphere.

    South and west are negative. Any other word, such as a plain number, gives None.
    """
    match = _ANGLE.fullmatch(word.replace(",", "."))
    if match is None or not any(match.group("prefix", "minutes", "degree_mark", "suffix")):
        return None
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return None
    hemisphere = (match["prefix"] or match["suffix"])[:1].upper()
    if match["second_letter"] == "S" and not hemisphere and not match["sign"]:
        if match["minute_letter"] == "M":  # In 33D51M35S, it may stand for seconds or for south.
            return None
        hemisphere = "S"
    sign = -1 if hemisphere in ("S", "W") or match["sign"] == "-" else 1
    return sign * sum(float(part) / 60**power for power, part in enumerate(parts))


def unpack_angles(packed: np.ndarray) -> np.ndarray | None:
    """Decimal degrees from numbers of the form DDMMSS.s, or None if any is not of that form."""
    degrees, rest = np.divmod(np.abs(packed), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    if (minutes >= 60).any() or (seconds >= 60).any():
        return None
    return np.sign(packed) * (degrees + minutes / 60 + seconds / 3600)
