"""Unconditional realisations, and the random half of conditional ones.

A random field less its own kriged estimate is a draw of the kriging error. Adding that to the
estimate from the data gives a realisation that honours them. Kriging is linear, so this is

    conditional realisation = field + kriging of (data - field at the data).

Since the drift is fitted anew to each field, its uncertainty is included. The method is known as
conditioning by kriging: see Chilès and Delfiner (1999), "Geostatistics: Modeling Spatial Uncertainty".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import InputError, counted
from ...geometry.locations import Locations
from ...runtime.running import Monitor, MutedMonitor, checkpoint, map_blocks, spans
from ...settings import Setting, require, setting_at, varying_settings
from ..interpolation.limits import back_transform
from ..points import coincidence_tolerance
from ..variograms.regression import Sample
from ..variograms.variogram import Variogram, require_covariance
from .ensemble import check_realisations, realisation_generator
from .random_field import RandomField
from .varying_field import check_varying, varying_field
from .wave_sums import load_kernel

_FAR_AWAY = 1e100  # stands in for a missing coordinate, which a k-d tree cannot take


@dataclass(frozen=True, eq=False)
class FieldModel:
    """The statistics of an unconditional random field.

    `mean` is in the units of the values. With `log` it is their geometric mean, and the variogram
    is of log10. `sill_factor` multiplies the sills but not the nugget, so that the variance can
    differ from target to target.
    """

    variogram: Variogram
    mean: Setting
    log: bool = False
    sill_factor: Setting = 1.0

    def __post_init__(self) -> None:
        require_covariance(self.variogram, 3, "be simulated without measurements")
        require(self.mean, "The mean", above=0 if self.log else None)
        require(self.sill_factor, "The sill", at_least=0)
        if self.variogram._varying_settings():
            check_varying(self.variogram)


def random_fields(
    model: FieldModel,
    targets: Locations,
    longest_lag: float,
    count: int,
    seed: int,
    monitor: Monitor,
) -> np.ndarray:
    """Unconditional realisations, shaped (count, targets), with NaN where a setting is missing.

    `longest_lag` is the longest distance that matters, such as the diagonal of the area. With the
    same seed and `longest_lag`, two sets of targets sample the same stationary fields.
    """
    check_realisations(count, len(targets))
    variogram = model.variogram
    quiet = MutedMonitor(monitor)
    dimensions = targets[np.zeros(1, int)].shape[1]
    rows = _targets_with_settings(model, len(targets), monitor)
    mean = setting_at(model.mean, rows)
    if model.log:
        mean = np.log10(mean)
    scale = np.sqrt(setting_at(model.sill_factor, rows))
    fields = np.full((count, len(targets)), np.nan)
    load_kernel(monitor)

    def draw_realisation(number: int) -> None:
        rng = realisation_generator(seed, number)
        if variogram._varying_settings():
            field = varying_field(variogram, targets, rows, rng, quiet)
        else:
            field = RandomField(variogram, dimensions, longest_lag, rng).values_on(targets, quiet)[
                rows
            ]
        field = mean + scale * field + _white_noise(variogram.nugget, len(rows), rng)
        fields[number, rows] = back_transform(field, model.log)

    for done, _ in enumerate(map_blocks(draw_realisation, range(count), monitor), 1):
        checkpoint(monitor, done / count)
    return fields


def _targets_with_settings(model: FieldModel, target_count: int, monitor: Monitor) -> np.ndarray:
    """The numbers of the targets at which every setting has a value. It warns of the others."""
    complete = np.ones(target_count, bool)
    for setting in (
        *model.variogram._varying_settings(),
        *varying_settings([model.mean, model.sill_factor]),
    ):
        complete &= ~np.isnan(setting)
    rows = np.flatnonzero(complete)
    if not len(rows):
        raise InputError(
            "A setting that varies has no value at any target. Check that the layers overlap and "
            "have the right CRS."
        )
    if missing := target_count - len(rows):
        monitor.warn(
            f"Left {counted(missing, 'target')} empty, because a setting that varies has no value."
        )
    return rows


class UnconditionalDraw(NamedTuple):
    """A random field for each sample of measurements, and what is needed to condition it.

    `fields` is shaped (samples, targets). `remainders[k]` holds the values of sample k, less its
    field at the measured points and a draw of the measurement errors. The conditional realisation
    is `fields[k]` plus the kriging of those.
    """

    fields: np.ndarray
    remainders: list[np.ndarray]


class UnconditionalSampler:
    """Draws the unconditional fields, in the plane, from which conditional realisations are made.

    Each sample, such as one event's heads, gets an independent field. With `nugget` false, the
    nugget's noise is left off the targets, except for those that lie on a measured point.
    """

    def __init__(
        self,
        samples: Sequence[Sample],
        variogram: Variogram,
        targets: Locations,
        longest_lag: float,
        monitor: Monitor,
        *,
        nugget: bool = True,
    ) -> None:
        require_covariance(variogram, 3, "be simulated", power_allowed=True)
        load_kernel(monitor)
        self._samples = samples
        self._variogram = variogram
        self._targets = targets
        self._longest_lag = longest_lag
        self._target_nugget = variogram.nugget if nugget else 0.0
        self._coincident = [
            _targets_on_points(targets, sample.places, monitor) for sample in samples
        ]

    def __call__(self, rng: np.random.Generator, monitor: Monitor) -> UnconditionalDraw:
        fields = np.empty((len(self._samples), len(self._targets)))
        remainders = []
        for index, sample in enumerate(self._samples):
            field = RandomField(self._variogram, 2, self._longest_lag, rng)
            count = len(sample.values)
            at_points = field.values_at(sample.places, monitor)
            at_points += _white_noise(self._variogram.nugget, count, rng)
            measurement_errors = np.sqrt(sample.errors) * rng.standard_normal(count)
            remainders.append(sample.values - at_points - measurement_errors)
            fields[index] = field.values_on(self._targets, monitor)
            fields[index] += _white_noise(self._target_nugget, len(self._targets), rng)
            # A target on a measured point shares that point's draw of the nugget.
            target_rows, point_rows = self._coincident[index]
            fields[index, target_rows] = at_points[point_rows]
        return UnconditionalDraw(fields, remainders)


def _white_noise(variance: float, count: int, rng: np.random.Generator) -> Setting:
    """Independent normal values. A variance of 0 takes no numbers from the generator."""
    return np.sqrt(variance) * rng.standard_normal(count) if variance else 0.0


def _targets_on_points(
    targets: Locations, places: np.ndarray, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the targets that lie on one of the places, and the numbers of those places."""
    from scipy.spatial import cKDTree

    tree = cKDTree(places)
    pairs = []
    for span in spans(len(targets), 2**18):
        checkpoint(monitor)
        rows = np.arange(span.start, span.stop)
        target_places = np.nan_to_num(targets[rows], nan=_FAR_AWAY)
        tolerance = max(coincidence_tolerance(places), 1e-100)
        nearest = tree.query(target_places, distance_upper_bound=tolerance)[1]
        pairs.append(np.array([rows, nearest])[:, nearest < len(places)])
    target_rows, point_rows = np.concatenate(pairs, axis=1)
    return target_rows, point_rows
