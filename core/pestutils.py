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
    """The methods of `pypestutils.pestutilslib.PestUtilsLib`, with the same arguments.

    The arguments keep the library's Fortran-style names. Those that many methods share are listed
    here, and each method explains the rest. Sources are the points with known values, such as pilot
    points, and targets are the places to fill, such as cell centres.

    ecs, ncs, zcs    The easting, northing and elevation of each source.
    ect, nct, zct    The same for each target.
    ec, nc, zc       The same, where a method has only one set of points.
    zns, znt, zn     The integer zone of each source, target or point. A target uses only the sources
                     of its own zone, and sources and targets in zone 0 are left out.
    vartype          In geostatistical methods, the variogram model: a `VarioType`.
    aa               PEST's length a, along the bearing. The practical range is a for the spherical
                     model, 3 a for the exponential and √3 a for the Gaussian. For the power
                     variogram, a is the exponent.
    anis             The length along the bearing divided by the length across it.
    ahmax, ahmin,    In three dimensions, the length a along the bearing, across it, and at right
    avert            angles to both.
    bearing          The direction of `aa` or `ahmax`, in degrees clockwise from north.
    dip              The tilt of the `ahmax` axis, in degrees, positive upwards.
    rake             The turn of the other two axes about the `ahmax` axis, in degrees.
    krigtype         Simple or ordinary kriging: a `KrigType`.
    transtype        Whether to work with the values or with their log10: a `TransType`.
    factorfile       The path of a file of interpolation weights.
    factorfiletype   Whether that file is binary or text: a `FactorFileType`. Methods that read the
                     file recognise this themselves.
    nointerpval      The number to return wherever there is no result.

    A zone or a setting that has a value for each point may also be one number for all of them. An
    option may be given as a member of its enumeration, as its number, or as its name.

    A failed computation raises `PestUtilsLibError`, an array of the wrong shape or type raises
    `ValueError`, and a missing file raises `FileNotFoundError`.
    """
