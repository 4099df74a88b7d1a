"""Aquikrig's numerics: arrays in, arrays out, and no QGIS.

The names listed here and those of `aquikrig.core.pestutils` are the public API. Every other
module, and every name that starts with an underscore, is private and may change.
"""

from .errors import CancelledError, InputError
from .geostats.interpolation.estimation import Estimates, interpolate
from .geostats.interpolation.inverse_distance import InverseDistance, Weighting
from .geostats.interpolation.kriging import Kriging
from .geostats.interpolation.limits import Limits
from .geostats.interpolation.neighbours import Search
from .geostats.points import Points
from .geostats.variograms.anisotropy import Anisotropy
from .geostats.variograms.variogram import Component, Model, Variogram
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
