"""The library's enumerations. An argument may be a member, its number or its name."""

from __future__ import annotations

from enum import IntEnum


class _Options(IntEnum):
    @classmethod
    def get_valid_options(cls) -> dict[int, str]:
        return {member.value: member.name for member in cls}

    @classmethod
    def get_value(cls, name: str) -> int:
        if name not in cls.__members__:
            options = ", ".join(f"'{member.name}' ({member.value})" for member in cls)
            raise ValueError(f"{cls.__name__} has no option '{name}'. Choose from {options}.")
        return cls[name].value


class Prec(_Options):
    single = 1
    double = 2


class KrigType(_Options):
    simple = 0
    ordinary = 1


class VarioType(_Options):
    spher = 1
    exp = 2
    gauss = 3
    pow = 4


class FactorFileType(_Options):
    binary = 0
    text = 1


class StrucType(_Options):
    polylinear = 0
    polygonal = 1


class TransType(_Options):
    none = 0
    log = 1
