"""The library's enumerations. An argument may be a member, its number or its name."""

from __future__ import annotations

from enum import IntEnum


class LibraryEnum(IntEnum):
    """An enumeration with the two look-ups that the library's enumerations have."""

    @classmethod
    def get_valid_options(cls) -> dict[int, str]:
        """The name of each option, by its number."""
        return {member.value: member.name for member in cls}

    @classmethod
    def get_value(cls, name: str) -> int:
        """The number of the option that has this name."""
        if name not in cls.__members__:
            options = ", ".join(f"'{member.name}' ({member.value})" for member in cls)
            raise ValueError(f"{cls.__name__} has no option '{name}'. Choose from {options}.")
        return cls[name].value


class Prec(LibraryEnum):
    """The precision of the real numbers in a model's binary file."""

    single = 1
    double = 2


class KrigType(LibraryEnum):
    """Simple kriging takes a known mean, and ordinary kriging estimates it."""

    simple = 0
    ordinary = 1


class VarioType(LibraryEnum):
    """The spherical, exponential, Gaussian or power model of a variogram or averaging window."""

    spher = 1
    exp = 2
    gauss = 3
    pow = 4


class FactorFileType(LibraryEnum):
    """The form in which a factor file is written."""

    binary = 0
    text = 1


class StrucType(LibraryEnum):
    """Whether a structure is a line, such as a fault, or a polygon, such as a lens."""

    polylinear = 0
    polygonal = 1


class TransType(LibraryEnum):
    """Whether values are used as they are, or as their log10."""

    none = 0
    log = 1
