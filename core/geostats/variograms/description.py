"""A variogram in words, with its units."""

from __future__ import annotations

from typing import NamedTuple

from ...geometry.axes import MapAxes
from ...tables.units import Unit, squared, with_unit
from .variogram import Model, Variogram


class VariogramUnits(NamedTuple):
    """The unit of the lags and that of the modelled values, if known, and the axes of bearings."""

    lag: Unit | None = None
    value: Unit | None = None
    axes: MapAxes = MapAxes()

    @property
    def semivariance(self) -> str:
        return squared(self.value)

    def bearing(self, axis_bearing: float) -> float:
        """The bearing from grid north of an axis of anisotropy, which is the same after a half turn."""
        return (
            axis_bearing
            if self.axes == MapAxes()
            else self.axes.compass_bearing(axis_bearing) % 180
        )


def describe_variogram(variogram: Variogram, units: VariogramUnits) -> str:
    """A variogram in words, for logs and reports."""
    texts = []
    for component in variogram.components:
        model = component.model.name.lower().replace("_", " ")
        if component.model == Model.POWER:
            text = f"{model}, sill {component.sill:.4g}, exponent {component.exponent:.4g}"
        else:
            sill = with_unit(f"{component.sill:.4g}", units.semivariance)
            text = f"{model}, sill {sill}, range {with_unit(f'{component.range:.6g}', units.lag)}"
        anisotropy = component.anisotropy
        if anisotropy.ratio != 1:
            bearing = units.bearing(float(anisotropy.bearing))
            text += f", anisotropy {anisotropy.ratio:.3g} at a bearing of {bearing:.4g}°"
        texts.append(text)
    nugget = with_unit(f"{variogram.nugget:.4g}", units.semivariance)
    return f"{' plus '.join(texts)}; nugget {nugget}"
