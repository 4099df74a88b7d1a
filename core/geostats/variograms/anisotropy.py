"""Directions and range ratios, in PEST's convention."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ...settings import Setting, require, setting_at


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """The orientation and shape of a variogram's or a search's ellipse or ellipsoid.

    Each setting is one number, or an array with one number for each target. The defaults mean
    the same range in all directions. The last three settings apply only in 3-D.

    Attributes:
        ratio: The range along the bearing divided by the range across it.
        bearing: The direction of the first axis, in degrees clockwise from north (+y).
        vertical_ratio: The range along the bearing divided by the vertical range.
        dip: The angle of the first axis above the horizontal, in degrees.
        rake: The rotation of the other two axes about the first, in degrees. A positive rake
            lifts the left side, looking along the bearing.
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

    def _at_targets(self, rows: np.ndarray) -> Anisotropy:
        return Anisotropy(*(setting_at(setting, rows) for setting in self._settings()))


def stretch_matrices(anisotropy: Anisotropy, dimensions: int) -> np.ndarray:
    """Matrices that remove the anisotropy from a separation vector.

    The rows of a matrix M are the ellipsoid's axes, each scaled by its ratio, so that |M h| is the
    distance along the bearing that is equivalent to the separation h. The shape is (1, d, d), or
    (targets, d, d) if the anisotropy varies.
    """
    ratio, bearing, vertical_ratio, dip, rake = np.broadcast_arrays(
        *(np.atleast_1d(np.asarray(setting, float)) for setting in anisotropy._settings())
    )
    sin, cos = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    if dimensions == 2:
        return np.stack([sin, cos, -cos * ratio, sin * ratio], axis=1).reshape(-1, 2, 2)
    sin_dip, cos_dip = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    along = np.stack([sin * cos_dip, cos * cos_dip, sin_dip], axis=1)
    across = np.stack([-cos, sin, np.zeros_like(sin)], axis=1)
    upward = np.stack([-sin * sin_dip, -cos * sin_dip, cos_dip], axis=1)
    sin_rake, cos_rake = np.sin(np.radians(rake))[:, None], np.cos(np.radians(rake))[:, None]
    second_axis = (across * cos_rake + upward * sin_rake) * ratio[:, None]
    third_axis = (upward * cos_rake - across * sin_rake) * vertical_ratio[:, None]
    return np.stack([along, second_axis, third_axis], axis=1)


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
    """One search ellipsoid for all targets, from a variogram's anisotropy and any given radii.

    A setting that varies by target is replaced by its median, or the bearing by its mean axis.
    A radius that is None follows from the ratios of the anisotropy.
    """
    ratio, _, vertical_ratio, dip, rake = (
        float(np.nanmedian(setting)) for setting in anisotropy._settings()
    )
    bearing = anisotropy.bearing
    if np.ndim(bearing):
        # Doubled angles are averaged, because 1 and 179 degrees are nearly the same axis.
        bearing = float(np.degrees(np.angle(np.nansum(np.exp(2j * np.radians(bearing))))) / 2)
    along = 1.0 if along is None else along
    across = along / ratio if across is None else across
    vertical = along / vertical_ratio if vertical is None else vertical
    return ellipsoid((along, across, vertical), bearing, dip, rake)
