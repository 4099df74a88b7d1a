"""Variogram models. Ranges are practical ranges, and sills leave out the nugget."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from ...errors import InputError
from ...settings import Setting, require, setting_at, varying_settings
from .anisotropy import Anisotropy


class Model(IntEnum):
    """The shape of a variogram. The formulas are for a lag h, a range r and a sill of 1.

    The models are those of Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and
    User's Guide.
    """

    EXPONENTIAL = 0  # 1 - exp(-3 h/r)
    SPHERICAL = 1  # 1.5 h/r - 0.5 (h/r)^3, and 1 beyond r
    GAUSSIAN = 2  # 1 - exp(-3 (h/r)^2)
    POWER = 3  # h^exponent
    HOLE_EFFECT = 4  # 1 - cos(pi h/r)
    DAMPED_HOLE_EFFECT = 5  # 1 - exp(-3 h/damping) cos(pi h/r)


@dataclass(frozen=True, eq=False)
class Component:
    """One nested part of a variogram: `sill` times the shape of `model`.

    `range`, `exponent` and the anisotropy may hold one number for each target.

    Attributes:
        model: The shape of the curve.
        range: The practical range along the bearing, in the units of the coordinates. There the
            exponential and Gaussian models reach 95 % of the sill. With None, each target gets
            three times the local spacing of the points. The power model ignores it.
        sill: The variance that this part adds, without the nugget, in the units of the values
            squared (of their log10, if that is kriged). For the power model it is the variogram
            at a lag of 1.
        anisotropy: How the range depends on direction.
        exponent: The power of the lag in the power model, above 0 and below 2.
        damping: For the damped hole effect, the distance at which 95 % of the wave has died away,
            in the units of the coordinates.
    """

    model: Model = Model.EXPONENTIAL
    range: Setting | None = None
    sill: float = 1.0
    anisotropy: Anisotropy = field(default_factory=Anisotropy)
    exponent: Setting = 1.0
    damping: float | None = None

    def __post_init__(self) -> None:
        require(self.sill, "The sill", at_least=0)
        if self.model == Model.POWER:
            object.__setattr__(self, "range", 1.0)
            require(self.exponent, "The power model's exponent", above=0)
            if np.any(np.asarray(self.exponent) >= 2):
                raise InputError("The power model's exponent must be above 0 and below 2.")
        elif self.range is not None:
            require(self.range, "The range", above=0)
        if self.model == Model.DAMPED_HOLE_EFFECT:
            if self.damping is None:
                raise InputError("The damped hole effect needs a damping distance. Give one.")
            require(self.damping, "The damping distance", above=0)

    def _at_targets(self, rows: np.ndarray) -> Component:
        return replace(
            self,
            range=None if self.range is None else setting_at(self.range, rows),
            anisotropy=self.anisotropy._at_targets(rows),
            exponent=setting_at(self.exponent, rows),
        )


@dataclass(frozen=True, eq=False)
class Variogram:
    """A variogram model: at any lag above 0, the nugget plus the sum of the components.

    Attributes:
        components: One or more nested parts. The default is one exponential part with a sill of 1
            and a range that follows the spacing of the points.
        nugget: The jump of the variogram just above a lag of 0, in the units of the sills.
    """

    components: tuple[Component, ...] = field(default_factory=lambda: (Component(),))
    nugget: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "components", tuple(self.components))
        require(self.nugget, "The nugget", at_least=0)
        if not self.components or self._total_sill() == 0:
            raise InputError("The variogram is zero everywhere. Give a sill above 0.")

    def _total_sill(self) -> float:
        return self.nugget + sum(part.sill for part in self.components)

    def _has_sill(self) -> bool:
        return all(part.model != Model.POWER for part in self.components)

    def _follows_density(self) -> bool:
        return any(part.range is None for part in self.components)

    def _varying_settings(self) -> list[np.ndarray]:
        return varying_settings(
            setting
            for part in self.components
            for setting in (part.range, part.exponent, *part.anisotropy._settings())
        )

    def _at_targets(self, rows: np.ndarray, density_range: np.ndarray | None = None) -> Variogram:
        """The variogram of some targets, with `density_range` wherever a range is missing."""
        components = []
        for component in self.components:
            selected = component._at_targets(rows)
            if selected.range is None:
                selected = replace(selected, range=density_range)
            components.append(selected)
        return Variogram(tuple(components), self.nugget)


def is_valid_covariance(variogram: Variogram, dimensions: int) -> bool:
    """Whether the model is sure to give positive variances; a weakly damped hole effect is not."""
    # exp(-h/a) cos(h/b) is valid for b >= a in the plane, and for b >= a sqrt(3) in space.
    longest_damping_in_ranges = 3 / np.pi / (1.0 if dimensions == 2 else np.sqrt(3))
    for part in variogram.components:
        if part.model == Model.HOLE_EFFECT:
            return False
        if part.model == Model.DAMPED_HOLE_EFFECT and (
            part.range is None
            or np.any(part.damping > longest_damping_in_ranges * np.asarray(part.range))
        ):
            return False
    return True


def require_covariance(
    variogram: Variogram, dimensions: int, purpose: str, *, power_allowed: bool = False
) -> None:
    """Refuse a variogram that has no valid covariance.

    `purpose` completes the message "it cannot ...", as in "be simulated".
    """
    if not (power_allowed or variogram._has_sill()):
        raise InputError(
            f"The power model has no sill and so no covariance: it cannot {purpose}. "
            "Choose the exponential, spherical or Gaussian model."
        )
    if not is_valid_covariance(variogram, dimensions):
        raise InputError(
            f"A hole effect with weak or no damping is not a valid covariance, so it cannot {purpose}. "
            "Give a damping distance under half the range, or choose another model."
        )
