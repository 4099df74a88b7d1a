"""A drop-in for PyPestUtils: change the import, and keep the script.

from aquikrig.core.pestutils import PestUtilsLib, PestUtilsLibError, enum
"""

from __future__ import annotations

from .dropin import enum
from .dropin.base import PestUtilsLibError
from .dropin.enum import FactorFileType, KrigType, Prec, StrucType, TransType, VarioType
from .dropin.grids import GridMethods
from .dropin.interpolation import InterpolationMethods
from .dropin.model_output import OutputMethods
from .dropin.overlays import OverlayMethods
from .dropin.uncertainty import UncertaintyMethods

__all__ = [
    "FactorFileType",
    "KrigType",
    "PestUtilsLib",
    "PestUtilsLibError",
    "Prec",
    "StrucType",
    "TransType",
    "VarioType",
    "enum",
]


class PestUtilsLib(
    InterpolationMethods, OverlayMethods, UncertaintyMethods, GridMethods, OutputMethods
):
    """The methods of `pypestutils.pestutilslib.PestUtilsLib`, with the same arguments."""
