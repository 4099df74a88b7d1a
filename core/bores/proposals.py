"""The fields of a table that a dialog should propose, judged by their headings."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..tables.headings import coordinate_columns, names_date, names_identifier
from .depths import likely_head_column, names_depth, names_measuring_point

# Keys, coordinates and classes, which are numbers but no values.
_NO_VALUE = re.compile(
    r"(ogc_?)?[fgo]?id|objectid(_\d+)?|[xyz]|lat(itude)?|lon(g|gitude)?|(east|north)ing|zone|layer|year",
    re.IGNORECASE,
)
_RATE = re.compile(
    r"rate|flow|pump|discharge|yield|extraction|gpm|(?<![a-z])q(?![a-z])", re.IGNORECASE
)


def propose_value(headings: Sequence[str], is_numeric: Sequence[bool], heads: bool) -> str | None:
    """The field that most likely holds the values: never a key, a name, a date or a coordinate.

    With `heads`, one that is headed like a water level comes first. Numeric fields come before text.
    """
    candidates = _value_columns(headings, is_numeric)
    if heads:
        if (likely := likely_head_column(candidates)) is not None:
            return candidates[likely]
        candidates = [heading for heading in candidates if not names_measuring_point(heading)]
    return candidates[0] if candidates else None


def propose_rate(headings: Sequence[str], is_numeric: Sequence[bool]) -> str | None:
    """The field that is headed like a pumping rate, or None."""
    return next(filter(_RATE.search, _value_columns(headings, is_numeric)), None)


def propose_reference(headings: Sequence[str], value_heading: str) -> str | None:
    """The field of measuring points, if the values are headed as depths and there is just one such."""
    references = list(filter(names_measuring_point, headings))
    return references[0] if names_depth(value_heading) and len(references) == 1 else None


def _value_columns(headings: Sequence[str], is_numeric: Sequence[bool]) -> list[str]:
    axes = coordinate_columns(headings)
    axis_columns = (axes.x, axes.y) if axes else ()
    columns = [
        column
        for column, heading in enumerate(headings)
        if column not in axis_columns
        and not (_NO_VALUE.fullmatch(heading) or names_identifier(heading) or names_date(heading))
    ]
    return [
        headings[column] for column in sorted(columns, key=lambda column: not is_numeric[column])
    ]
