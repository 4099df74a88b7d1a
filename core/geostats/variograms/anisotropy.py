"""Directions and range ratios, in PEST's convention."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ...settings import Setting, require, select


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """The orientation and shape of an ellipse or ellipsoid. Angles are in degrees.

    `ratio` is the range along the bearing divided by the range across it, and `vertical_ratio`
    the range along the bearing divided by the vertical one. `bearing` is clockwise from north,
    `dip` is positive upwards, and `rake` turns the other two axes about the first.
    Each is one number, or one number for each target.
    """

    ratio: Setting = 1.0
    bearing: Setting = 0.0
    vertical_ratio: Setting = 1.0
    dip: Setting = 0.0
    rake: Setting = 0.0

    def __post_init__(self) -> None:
        require(self.ratio, "The anisotropy", above=0)
        require(self.vertical_ratio, "The vertical anisotropy", above=0)
        require(self.bearing, "The bearing", between=(-360, 360))
        require(self.dip, "The dip", between=(-360, 360))
        require(self.rake, "The rake", between=(-360, 360))

    def _settings(self) -> list[Setting]:
        return [getattr(self, field.name) for field in fields(self)]

    def _at(self, rows: np.ndarray) -> Anisotropy:
        return Anisotropy(*(select(setting, rows) for setting in self._settings()))


def stretching(anisotropy: Anisotropy, dimensions: int) -> np.ndarray:
    """Matrices that turn a separation into one whose length is the distance along the bearing.

    The shape is (1, d, d), or (targets, d, d) if the anisotropy varies.
    """
    ratio, bearing, vertical_ratio, dip, rake = np.broadcast_arrays(
        *(np.atleast_1d(np.asarray(setting, float)) for setting in anisotropy._settings())
    )
    sin, cos = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    if dimensions == 2:
        return np.stack([sin, cos, -cos * ratio, sin * ratio], axis=1).reshape(-1, 2, 2)
    rise, level = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    along = np.stack([sin * level, cos * level, rise], axis=1)
    across = np.stack([-cos, sin, np.zeros_like(sin)], axis=1)
    upward = np.stack([-sin * rise, -cos * rise, level], axis=1)
    turn_sin, turn_cos = np.sin(np.radians(rake))[:, None], np.cos(np.radians(rake))[:, None]
    second = (across * turn_cos + upward * turn_sin) * ratio[:, None]
    third = (upward * turn_cos - across * turn_sin) * vertical_ratio[:, None]
    return np.stack([along, second, third], axis=1)


def ellipsoid(
    ranges: tuple[Setting, Setting, Setting],
    bearing: Setting = 0.0,
    dip: Setting = 0.0,
    rake: Setting = 0.0,
) -> Anisotropy:
    """The anisotropy of three ranges: along the bearing, across it, and vertical."""
    for setting, direction in zip(ranges, ("along the bearing", "across it", "in the vertical")):
        require(setting, f"The range or radius {direction}", above=0)
    along, across, vertical = ranges
    return Anisotropy(along / across, bearing, along / vertical, dip, rake)


def search_ellipsoid(
    anisotropy: Anisotropy, along: float | None, across: float | None, vertical: float | None
) -> Anisotropy:
    """One shape for all targets: the typical one of `anisotropy`, unless radii say otherwise."""
    ratio, _, vertical_ratio, dip, rake = (float(np.nanmedian(s)) for s in anisotropy._settings())
    bearing = anisotropy.bearing
    if np.ndim(bearing):  # Bearings of 1 and 179 degrees are nearly the same axis.
        bearing = float(np.degrees(np.angle(np.nansum(np.exp(2j * np.radians(bearing))))) / 2)
    along = 1.0 if along is None else along
    across = along / ratio if across is None else across
    vertical = along / vertical_ratio if vertical is None else vertical
    return ellipsoid((along, across, vertical), bearing, dip, rake)
