"""The column of a table that evidently names its wells."""

from __future__ import annotations

import re
from collections.abc import Sequence

_WELL = (
    r"(monitoring|observation|pumping)?(well|bore|borehole|hole|piezometer|piezo|point|puits|pozo"
    r"|brunnen|messstelle)"
)
_SITE = r"(monitoring)?(station|site|location|loc)"
_NAME = r"(name|nm|id|no|nr|number|code|label)"
# Whole headings, in lower case and with letters only, from the surest to the least sure.
_NAME_HEADINGS = [
    re.compile(pattern)
    for pattern in (
        "name",
        f"{_WELL}name",
        f"{_WELL}{_NAME}?",
        f"{_SITE}{_NAME}?",
        "label|nom(bre)?",
    )
]


def name_column(headings: Sequence[str]) -> int | None:
    """The position of a heading such as "name", "Well ID" or "site_no", or None if there is none."""
    bare_headings = [re.sub(r"[\W_]", "", heading.lower()) for heading in headings]
    for pattern in _NAME_HEADINGS:
        for position, heading in enumerate(bare_headings):
            if pattern.fullmatch(heading):
                return position
    return None
