"""Aquikrig's numerics: arrays in, arrays out, and no QGIS.

The names listed here and those of `aquikrig.core.pestutils` are the public API. Every other
module, and every name that starts with an underscore, is private and may change.
"""

from .errors import CancelledError, InputError
from .geostats.anisotropy import Anisotropy
from .geostats.interpolation import Estimates, interpolate
from .geostats.inverse_distance import InverseDistance, Weighting
from .geostats.kriging import Kriging
from .geostats.limits import Limits
from .geostats.neighbours import Search
from .geostats.points import Points
from .geostats.variogram import Component, Model, Variogram
from .runtime.running import Monitor

__all__ = [
    "Anisotropy",
    "CancelledError",
    "Component",
    "Estimates",
    "InputError",
    "InverseDistance",
    "Kriging",
    "Limits",
    "Model",
    "Monitor",
    "Points",
    "Search",
    "Variogram",
    "Weighting",
    "interpolate",
]
