"""Which way the axes of a plane point, and bearings measured from them."""

from __future__ import annotations

from typing import NamedTuple, TypeVar

import numpy as np

from ..settings import Setting

NORTH, EAST, SOUTH, WEST = 0.0, 90.0, 180.0, 270.0

_Degrees = TypeVar("_Degrees", float, np.ndarray)


class MapAxes(NamedTuple):
    """The compass bearings of the +x and +y axes, which are at right angles.

    A compass bearing is in degrees clockwise from grid north. An axis bearing is in degrees from
    +y towards +x. They are the same where x is an easting and y a northing.
    """

    x: float = EAST
    y: float = NORTH

    @property
    def handedness(self) -> int:
        """1 if a turn from +y towards +x is clockwise on the ground, and -1 for a mirror image."""
        return 1 if (self.x - self.y) % 360 == 90 else -1

    def compass_bearing(self, axis_bearing: _Degrees) -> _Degrees:
        """The compass bearing of an axis bearing. With the usual axes it is returned as it is."""
        if self == MapAxes():
            return axis_bearing
        return (self.y + self.handedness * axis_bearing) % 360

    def axis_bearing(self, compass_bearing: Setting) -> Setting:
        """The axis bearing of a compass bearing. With the usual axes it is returned as it is."""
        if self == MapAxes():
            return compass_bearing
        return (self.handedness * (compass_bearing - self.y)) % 360

    def offsets(self, east_and_north: np.ndarray) -> np.ndarray:
        """Rows of distances to the east and to the north, as distances along x and y."""
        angles = np.radians([self.x, self.y])
        return east_and_north @ np.round([np.sin(angles), np.cos(angles)])
