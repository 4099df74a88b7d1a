"""Unconditional realisations, and the random half of conditional ones.

A random field less its own kriged estimate is a draw of the kriging error. Adding that to the
estimate from the data gives a realisation that honours them. Since the drift is fitted anew to
each field, its uncertainty is included.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import InputError, counted
from ...geometry.locations import Locations
from ...runtime.running import Monitor, Muted, checkpoint, map_blocks, spans
from ...settings import Setting, require, select, varying
from ..interpolation.limits import untransformed
from ..points import resolution
from ..variograms.regression import Sample
from ..variograms.variogram import Variogram, require_covariance
from .ensemble import check_realisations, generator
from .random_field import RandomField
from .varying_field import check_varying, varying_field
from .wave_sums import load_kernel


@dataclass(frozen=True, eq=False)
class FieldModel:
    """`mean` is in the units of the values; with `log` it is their geometric mean.

    `sill_factor` multiplies the sills, so that the variance can vary too.
    """

    variogram: Variogram
    mean: Setting
    log: bool = False
    sill_factor: Setting = 1.0

    def __post_init__(self) -> None:
        require_covariance(self.variogram, 3, "be simulated without measurements")
        require(self.mean, "The mean", above=0 if self.log else None)
        require(self.sill_factor, "The sill", at_least=0)
        if self.variogram._varying():
            check_varying(self.variogram)


def random_fields(
    model: FieldModel, targets: Locations, size: float, count: int, seed: int, monitor: Monitor
) -> np.ndarray:
    """A row for each realisation. `size` is the longest lag that matters."""
    check_realisations(count, len(targets))
    variogram = model.variogram
    known = np.ones(len(targets), bool)
    quiet = Muted(monitor)
    for setting in *variogram._varying(), *varying([model.mean, model.sill_factor]):
        known &= ~np.isnan(setting)
    rows = np.flatnonzero(known)
    dimensions = targets[np.zeros(1, int)].shape[1]
    if not len(rows):
        raise InputError(
            "A setting that varies has no value at any target. Check that the layers overlap and "
            "have the right CRS."
        )
    if missing := len(targets) - len(rows):
        monitor.warn(
            f"Left {counted(missing, 'target')} empty, because a setting that varies has no value."
        )
    mean = select(model.mean, rows)
    scale = np.sqrt(select(model.sill_factor, rows))
    mean = np.log10(mean) if model.log else mean
    fields = np.full((count, len(targets)), np.nan)
    load_kernel(monitor)

    def work(number: int) -> None:
        rng = generator(seed, number)
        if variogram._varying():
            field = varying_field(variogram, targets, rows, rng, quiet)
        else:
            field = RandomField(variogram, dimensions, size, rng).on(targets, quiet)[rows]
        field = mean + scale * field + _noise(variogram.nugget, len(rows), rng)
        fields[number, rows] = untransformed(field, model.log)

    for done, _ in enumerate(map_blocks(work, range(count), monitor), 1):
        checkpoint(monitor, done / count)
    return fields


class Draw(NamedTuple):
    """A realisation of sample k is `fields[k]` plus the kriging of `remainders`."""

    fields: np.ndarray
    remainders: list[np.ndarray]


class Draws:
    """Without `nugget`, that noise is left off the targets."""

    def __init__(
        self,
        samples: Sequence[Sample],
        variogram: Variogram,
        targets: Locations,
        size: float,
        monitor: Monitor,
        *,
        nugget: bool = True,
    ) -> None:
        require_covariance(variogram, 3, "be simulated", power_allowed=True)
        load_kernel(monitor)
        self._samples, self._variogram, self._targets = samples, variogram, targets
        self._size, self._nugget = size, variogram.nugget if nugget else 0.0
        self._shared = [_targets_on_points(targets, each.places, monitor) for each in samples]

    def __call__(self, rng: np.random.Generator, monitor: Monitor) -> Draw:
        fields = np.empty((len(self._samples), len(self._targets)))
        remainders = []
        for index, (sample, (rows, points)) in enumerate(zip(self._samples, self._shared)):
            field = RandomField(self._variogram, 2, self._size, rng)
            count = len(sample.values)
            own = field.at(sample.places, monitor) + _noise(self._variogram.nugget, count, rng)
            errors = np.sqrt(sample.errors) * rng.standard_normal(count)
            remainders.append(sample.values - own - errors)
            fields[index] = field.on(self._targets, monitor)
            fields[index] += _noise(self._nugget, len(self._targets), rng)
            fields[index, rows] = own[points]
        return Draw(fields, remainders)


def _noise(variance: float, count: int, rng: np.random.Generator) -> Setting:
    return np.sqrt(variance) * rng.standard_normal(count) if variance else 0.0


def _targets_on_points(
    targets: Locations, places: np.ndarray, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """A target that lies on a measured point shares that point's nugget."""
    from scipy.spatial import cKDTree

    tree, pairs = cKDTree(places), []
    for span in spans(len(targets), 2**18):
        checkpoint(monitor)
        rows = np.arange(span.start, span.stop)
        own = np.nan_to_num(targets[rows], nan=1e100)
        points = tree.query(own, distance_upper_bound=max(resolution(places), 1e-100))[1]
        pairs.append(np.array([rows, points])[:, points < len(places)])
    rows, points = np.concatenate(pairs, axis=1)
    return rows, points
