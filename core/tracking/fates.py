"""Why a particle stopped. The codes are TransientTracker's, apart from 4, 7 and 11, which it lacks."""

from __future__ import annotations

from enum import IntEnum


class Fate(IntEnum):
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
        reversed_names = {
            2: "injection well",
            3: "line source",
            4: "injection well",
            10: "closed mound",
        }
        if backward and self in reversed_names:
            return reversed_names[self]
        return self.name.lower().replace("no_data", "no-data").replace("_", " ")
