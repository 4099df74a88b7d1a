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
from ...runtime.running import Monitor, StageMonitor

# The parameters of PP HOT: pressure head, total head, a constituent and temperature.
INITIAL_CONDITIONS = ("IPH", "ITH", "IC", "IT")
CONDUCTIVITY_TENSOR = ("KXX", "KXY", "KXZ", "KYY", "KYZ", "KZZ")
# The parameters of PP MP.
MATERIAL_PROPERTIES = (
    "KS",  # scaling factor of hydraulic conductivity
    "KH",  # horizontal conductivity
    "KV",  # vertical conductivity
    *CONDUCTIVITY_TENSOR,
    "POR",  # porosity
    "SS",  # specific storage
    "DPL",  # longitudinal dispersivity
    "DPT",  # transverse dispersivity
    "DF",  # molecular diffusion
    "TOR",  # tortuosity
    "RD",  # retardation
    "ML",  # greatest level of mesh refinement
    "FRT",  # refinement tolerance for flow
    "HRT",  # refinement tolerance for heat
    "TRT",  # refinement tolerance for transport
)
# The parameters whose card ends with the ID of a transported constituent.
CONSTITUENT_PARAMETERS = ("IC", "DF", "RD", "TRT")
# The interpolation schemes of PP TYP.
NEAREST = 0
KRIGING = 1
SHEPARD = 11
# Indexed by the type on PP VG2 and PP VG3. Type 0 is a nugget effect.
VARIOGRAM_MODELS = (
    None,
    Model.SPHERICAL,
    Model.EXPONENTIAL,
    Model.GAUSSIAN,
    Model.POWER,
    Model.HOLE_EFFECT,
    Model.DAMPED_HOLE_EFFECT,
)


class Association(NamedTuple):
    """The model parameter that a group gives values to. An initial condition has no material."""

    parameter: str
    material: int | None = None
    constituent: int | None = None

    @property
    def name(self) -> str:
        """The parameter with any constituent, such as KS or RD2."""
        return self.parameter if self.constituent is None else f"{self.parameter}{self.constituent}"


class PilotPointGroup(NamedTuple):
    """The pilot points of one parameter, with the method that interpolates between them.

    A `horizontal` group is interpolated in 2-D: it ignores elevations, though its points keep theirs.
    """

    id: int
    association: Association
    points: Points
    horizontal: bool
    method: Kriging | InverseDistance
    limits: Limits

    @property
    def name(self) -> str:
        """A name for a field or band, such as KS_100, or KS_m7 for group −7."""
        return f"{self.association.name}_{self.id}".replace("-", "m")

    def values_at(self, targets: Locations, monitor: Monitor) -> np.ndarray:
        """The group's interpolated value at each target."""
        components = self.method.variogram.components if isinstance(self.method, Kriging) else ()
        tilted = any(part.anisotropy.dip or part.anisotropy.rake for part in components)
        # A tilted ellipsoid cuts the plane z = 0 in an ellipse of its own, so it needs a z of 0.
        zero_columns = 1 if tilted else 0

        def to_scheme_coordinates(places: np.ndarray) -> np.ndarray:
            if self.horizontal:
                return np.pad(places[:, :2], ((0, 0), (0, zero_columns)))
            return places

        points = replace(self.points, coordinates=to_scheme_coordinates(self.points.coordinates))
        values = interpolate(
            points,
            MappedLocations(targets, to_scheme_coordinates),
            self.method,
            limits=self.limits,
            monitor=_GroupMonitor(monitor, self.id),
        ).values
        if self.association.parameter == "ML":  # Levels of refinement are whole; halves go up.
            return np.floor(values + 0.5)
        return values


class _GroupMonitor(StageMonitor):
    """A monitor that puts the group's ID before each message about it."""

    def __init__(self, monitor: Monitor, group_id: int) -> None:
        super().__init__(monitor, 0, 1)
        self._prefix = f"Group {group_id}: "

    def note(self, message: str) -> None:
        # A note on Numba is about the installation, and not about this group.
        super().note(message if "Numba" in message else self._prefix + message)

    def warn(self, message: str) -> None:
        super().warn(self._prefix + message)
