"""Variogram models. Ranges are practical ranges, and sills leave out the nugget."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from ...errors import InputError
from ...settings import Setting, require, select, varying
from .anisotropy import Anisotropy


class Model(IntEnum):
    """The shape of a variogram, for a lag h, a range r and a sill of 1."""

    EXPONENTIAL = 0  # 1 - exp(-3 h/r)
    SPHERICAL = 1  # 1.5 h/r - 0.5 (h/r)^3, and 1 beyond r
    GAUSSIAN = 2  # 1 - exp(-3 (h/r)^2)
    POWER = 3  # h^exponent
    HOLE_EFFECT = 4  # 1 - cos(pi h/r)
    DAMPED_HOLE_EFFECT = 5  # 1 - exp(-3 h/damping) cos(pi h/r)


@dataclass(frozen=True, eq=False)
class Component:
    """One of the nested parts of a variogram.

    `range` applies along the bearing; None lets it follow the density of the points. The power
    model has no range, and its `sill` is the variogram at a lag of 1. `range`, `exponent` and
    the anisotropy may hold one number for each target.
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

    def _at(self, rows: np.ndarray) -> Component:
        return replace(
            self,
            range=None if self.range is None else select(self.range, rows),
            anisotropy=self.anisotropy._at(rows),
            exponent=select(self.exponent, rows),
        )


@dataclass(frozen=True, eq=False)
class Variogram:
    """A nugget plus one or more components."""

    components: tuple[Component, ...] = field(default_factory=lambda: (Component(),))
    nugget: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "components", tuple(self.components))
        require(self.nugget, "The nugget", at_least=0)
        if not self.components or self._total_sill() == 0:
            raise InputError("The variogram is zero everywhere. Give a sill above 0.")

    def _total_sill(self) -> float:
        return self.nugget + sum(part.sill for part in self.components)

    def _bounded(self) -> bool:
        return all(part.model != Model.POWER for part in self.components)

    def _follows_density(self) -> bool:
        return any(part.range is None for part in self.components)

    def _varying(self) -> list[np.ndarray]:
        return varying(
            setting
            for part in self.components
            for setting in (part.range, part.exponent, *part.anisotropy._settings())
        )

    def _at(self, rows: np.ndarray, density_range: np.ndarray | None = None) -> Variogram:
        """The variogram of some targets, with `density_range` wherever a range is missing."""
        parts = (part._at(rows) for part in self.components)
        filled = (replace(p, range=density_range) if p.range is None else p for p in parts)
        return Variogram(tuple(filled), self.nugget)


def is_valid_covariance(variogram: Variogram, dimensions: int) -> bool:
    """False if a hole effect is too weakly damped to give positive variances everywhere."""
    # exp(-h/a) cos(h/b) is valid for b >= a in the plane, and for b >= a sqrt(3) in space.
    most_damping = 3 / np.pi / (1.0 if dimensions == 2 else np.sqrt(3))
    for part in variogram.components:
        if part.model == Model.HOLE_EFFECT:
            return False
        if part.model == Model.DAMPED_HOLE_EFFECT and (
            part.range is None or np.any(part.damping > most_damping * np.asarray(part.range))
        ):
            return False
    return True


def require_covariance(
    variogram: Variogram, dimensions: int, purpose: str, *, power_allowed: bool = False
) -> None:
    """Refuse a model that cannot serve this purpose, as in "be simulated"."""
    if not (power_allowed or variogram._bounded()):
        raise InputError(
            f"The power model has no sill and so no covariance: it cannot {purpose}. "
            "Choose the exponential, spherical or Gaussian model."
        )
    if not is_valid_covariance(variogram, dimensions):
        raise InputError(
            f"A hole effect with weak or no damping is not a valid covariance, so it cannot {purpose}. "
            "Give a damping distance under half the range, or choose another model."
        )
