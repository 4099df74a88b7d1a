"""The units of pumped volumes and of mean rates, from what is known of the records."""

from __future__ import annotations

from typing import NamedTuple

from ..tables.units import DAY, MINUTE, Dimension, Unit, named_unit


class PumpingUnits(NamedTuple):
    """The unit of the volumes, and that of the rates."""

    volume: Unit
    rate: Unit

    @classmethod
    def of_rate(cls, rate: Unit) -> PumpingUnits:
        """A unit of rate with the volume that it counts: gallons for gpm, litres for L/s."""
        volume_name, slash, time_name = rate.name.partition("/")
        if slash:
            size = rate.size * named_unit(time_name).size
            return cls(Unit(volume_name, size, Dimension.VOLUME), rate)
        if rate.name == "igpm":
            return cls(Unit("igal", rate.size * MINUTE.size, Dimension.VOLUME), rate)
        return cls(named_unit("gal"), rate)

    @property
    def rate_period(self) -> float:
        """The days in which one unit of rate yields one unit of volume."""
        return self.volume.size / self.rate.size / DAY.size
