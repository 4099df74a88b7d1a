"""The units of one job taken together, and the factors that make its numbers consistent."""

from __future__ import annotations

from typing import NamedTuple

from .units import Unit


class SiteUnits(NamedTuple):
    """The `head` unit and the `horizontal` unit of the coordinates, each None unless it is known.

    Where only one is known, the other is taken to match it. Where neither is, numbers stay as they are.
    """

    head: Unit | None = None
    horizontal: Unit | None = None

    @property
    def taken_head(self) -> Unit | None:
        return self.head or self.horizontal

    @property
    def taken_horizontal(self) -> Unit | None:
        return self.horizontal or self.head

    @property
    def head_scale(self) -> float:
        """The horizontal units in one unit of head. It turns a map's slope into a true gradient."""
        head, horizontal = self.taken_head, self.taken_horizontal
        return head.factor_to(horizontal) if head and horizontal else 1.0

    def in_head_unit(self, unit: Unit | None, time: Unit) -> float:
        """The factor that restates numbers in `unit` in the head unit and `time`; 1 if it is None."""
        return _restating_factor(unit, self.taken_head, time)

    def in_horizontal_unit(self, unit: Unit | None, time: Unit) -> float:
        """The factor that restates numbers in `unit` in the horizontal unit and `time`; 1 if it is None."""
        return _restating_factor(unit, self.taken_horizontal, time)


def _restating_factor(unit: Unit | None, length: Unit | None, time: Unit) -> float:
    if unit is None or length is None:
        return 1.0
    length_power, time_power = unit.dimension.value
    return float(unit.size / (length.size**length_power * time.size**time_power))
