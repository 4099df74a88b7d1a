"""AdH's pilot-point groups, as the core's points, methods and limits."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry.locations import Locations, MappedLocations
from ...geostats.interpolation.estimation import interpolate
from ...geostats.interpolation.inverse_distance import InverseDistance
from ...geostats.interpolation.kriging import Kriging
from ...geostats.interpolation.limits import Limits
from ...geostats.points import Points
from ...geostats.variograms.variogram import Model
from ...runtime.running import Monitor, Stage

INITIAL_CONDITIONS = ("IPH", "ITH", "IC", "IT")
TENSOR = ("KXX", "KXY", "KXZ", "KYY", "KYZ", "KZZ")
PROPERTIES = (
    "KS",
    "KH",
    "KV",
    *TENSOR,
    "POR",
    "SS",
    "DPL",
    "DPT",
    "DF",
    "TOR",
    "RD",
    "ML",
    "FRT",
    "HRT",
    "TRT",
)
OF_A_CONSTITUENT = ("IC", "DF", "RD", "TRT")
NEAREST, KRIGING, SHEPARD = 0, 1, 11
# By AdH's number. Its type 0 is a nugget.
MODELS = (
    None,
    Model.SPHERICAL,
    Model.EXPONENTIAL,
    Model.GAUSSIAN,
    Model.POWER,
    Model.HOLE_EFFECT,
    Model.DAMPED_HOLE_EFFECT,
)


class Association(NamedTuple):
    """What a group stands for. An initial condition has no material."""

    parameter: str
    material: int | None = None
    constituent: int | None = None

    @property
    def name(self) -> str:
        return self.parameter if self.constituent is None else f"{self.parameter}{self.constituent}"


class Group(NamedTuple):
    """A `flat` one ignores elevations, though its points keep theirs."""

    number: int
    association: Association
    points: Points
    flat: bool
    method: Kriging | InverseDistance
    limits: Limits

    @property
    def name(self) -> str:
        return f"{self.association.name}_{self.number}".replace("-", "m")

    def at(self, targets: Locations, monitor: Monitor) -> np.ndarray:
        parts = self.method.variogram.components if isinstance(self.method, Kriging) else ()
        # A tilted ellipsoid cuts the plane z = 0 in an ellipse of its own.
        tilted = any(part.anisotropy.dip or part.anisotropy.rake for part in parts)

        def placed(places: np.ndarray) -> np.ndarray:
            return np.pad(places[:, :2], ((0, 0), (0, int(tilted)))) if self.flat else places

        points = replace(self.points, coordinates=placed(self.points.coordinates))
        values = interpolate(
            points,
            MappedLocations(targets, placed),
            self.method,
            limits=self.limits,
            monitor=_Named(monitor, self.number),
        ).values
        return np.floor(values + 0.5) if self.association.parameter == "ML" else values


class _Named(Stage):
    def __init__(self, monitor: Monitor, number: int) -> None:
        super().__init__(monitor, 0, 1)
        self._start_of_text = f"Group {number}: "

    def note(self, message: str) -> None:
        super().note(message if "Numba" in message else self._start_of_text + message)

    def warn(self, message: str) -> None:
        super().warn(self._start_of_text + message)
