"""The reasons why a particle stops."""

from __future__ import annotations

from enum import IntEnum


class Fate(IntEnum):
    """Why a particle stopped. The codes are TransientTracker's, which lacks only 4, 7 and 11."""

    MOVING = 0
    LEFT_THE_GRID = 1
    RECOVERY_WELL = 2
    LINE_SINK = 3
    OTHER_WELL = 4
    STAGNATION = 5
    NO_DATA_CELL = 7
    TIME_LIMIT = 8
    STEP_LIMIT = 9
    CLOSED_DEPRESSION = 10
    OTHER_BOUNDARY = 11

    def text(self, backward: bool = False) -> str:
        """The fate in words. A particle that goes backward ends at a source, not at a sink."""
        if backward and self in _BACKWARD_TEXTS:
            return _BACKWARD_TEXTS[self]
        return self.name.lower().replace("no_data", "no-data").replace("_", " ")


_BACKWARD_TEXTS = {
    Fate.RECOVERY_WELL: "injection well",
    Fate.LINE_SINK: "line source",
    Fate.OTHER_WELL: "injection well",
    Fate.CLOSED_DEPRESSION: "closed mound",
}
