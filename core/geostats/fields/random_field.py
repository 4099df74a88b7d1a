"""Gaussian random fields, as sums of plane waves with random phases.

The waves are spread evenly over directions and over the logarithm of the wave number, and weighted
by the spectrum, so that every scale is drawn equally well. Over realisations the variogram is the
one asked for; nothing wraps round at the edges, and a field can be read at any place.
"""

from __future__ import annotations

import math

import numpy as np

from ...geometry.locations import Locations, StackedLocations
from ...geometry.raster_grid import RasterGrid
from ...runtime.running import Monitor, checkpoint, spans
from ..variograms.semivariance import terms_of
from ..variograms.variogram import Model, Variogram, require_covariance
from .wave_sums import STATIONARY, sum_waves

WAVES = 2048
_TAIL = 64  # The waves at each end that also stand for those beyond it.
_PLASTIC = 1.324717957244746  # Multiples of its inverse powers fill a square most evenly.


class RandomField:
    """One stationary realisation without the nugget, good for lags up to `size`."""

    def __init__(
        self, variogram: Variogram, dimensions: int, size: float, rng: np.random.Generator
    ) -> None:
        # The waves point in all directions of space, so the model must be valid there.
        require_covariance(variogram, 3, "be simulated", power_allowed=True)
        terms, waves = terms_of(variogram, dimensions), []
        for model, sill, shape, reduction in zip(
            terms.models, terms.sills, terms.shapes[0], terms.reductions[0]
        ):
            lengths = size * np.linalg.norm(reduction, 2)
            numbers, variances = _spectrum(model, shape, lengths, rng)
            vectors = np.zeros((WAVES, 3))
            vectors[:, :dimensions] = (directions(rng).T * numbers).T[:, :dimensions] @ reduction
            phases = rng.uniform(0, 2 * np.pi, WAVES)
            waves.append(np.column_stack([vectors, phases, np.sqrt(2 * sill * variances)]))
        self._waves = np.vstack(waves)

    def at(self, places: np.ndarray, monitor: Monitor) -> np.ndarray:
        return sum_waves(self._waves, places, STATIONARY, np.eye(3)[None], monitor)

    def on(self, targets: Locations, monitor: Monitor) -> np.ndarray:
        if isinstance(targets, RasterGrid):
            return self._on_grid(targets, 0.0, monitor)
        if isinstance(targets, StackedLocations) and isinstance(targets.plane, RasterGrid):
            levels = [self._on_grid(targets.plane, z, monitor) for z in targets.elevations]
            return np.concatenate(levels)
        values = np.empty(len(targets))
        for span in spans(len(targets), 2**14):
            values[span] = self.at(targets[np.arange(span.start, span.stop)], monitor)
        return values

    def _on_grid(self, grid: RasterGrid, elevation: float, monitor: Monitor) -> np.ndarray:
        """Waves factor into rows and columns, so this is a matrix product."""
        (_, a, b, _, c, d), waves = grid.transform, self._waves
        angles = waves[:, :4] @ [*grid[np.zeros(1, int)][0], elevation, 1]
        values = np.empty((grid.rows, grid.columns))
        for columns in spans(grid.columns, 512):
            across = _progression(0.0, -waves[:, :2] @ (a, c), columns).view(float)
            for rows in spans(grid.rows, 512):
                checkpoint(monitor)
                down = _progression(angles, waves[:, :2] @ (b, d), rows) * waves[:, 4]
                values[rows, columns] = down.view(float) @ across.T
        return values.ravel()


def _progression(start: np.ndarray | float, step: np.ndarray, span: slice) -> np.ndarray:
    """exp(i (start + n step)) for each n of the span. Products are far faster than `exp`."""
    terms = np.empty((span.stop - span.start, len(step)), complex)
    turn = np.exp(1j * step)
    terms[0] = np.exp(1j * (start + span.start * step))
    for n in range(1, len(terms)):
        np.multiply(terms[n - 1], turn, out=terms[n])
    return terms


def directions(rng: np.random.Generator) -> np.ndarray:
    """Unit vectors. Each is uniformly random, yet any run of them covers the sphere evenly."""
    steps = np.arange(WAVES)[:, None] / [_PLASTIC, _PLASTIC**2]
    height, turn = ((rng.uniform(size=2) + steps) % 1).T
    height, turn = 2 * height - 1, 2 * np.pi * turn
    level = np.sqrt(1 - height**2)
    return np.column_stack([level * np.cos(turn), level * np.sin(turn), height])


def wave_numbers(low: float, high: float, rng: np.random.Generator) -> np.ndarray:
    return low * (high / low) ** ((np.arange(WAVES) + rng.uniform(size=WAVES)) / WAVES)


def _spectrum(
    model: int, shape: float, size: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Wave numbers, and the share of the sill that each carries. Lengths are in ranges."""
    low = 0.03
    high = 25.0 if model == Model.GAUSSIAN else 1e4 / np.clip(size, 1e-5, 1)
    if model == Model.POWER:
        low, high = 0.01 / size, 1e5 / size
    k = wave_numbers(low, high, rng)
    variances = _density(model, shape, k) * k * math.log(high / low) / WAVES
    if model == Model.POWER:
        # Longer waves are only a slope here, and shorter ones only noise.
        scale = float(_density(model, shape, np.ones(1))[0])
        variances[:_TAIL] += scale * low ** (2 - shape) / (2 - shape) / _TAIL / k[:_TAIL] ** 2
        variances[-_TAIL:] += scale * high**-shape / shape / _TAIL
    else:  # These spectra end as 1 / k², or sooner.
        variances[-_TAIL:] += (_density(model, shape, k) * k * k)[-_TAIL:] / high / _TAIL
    return k, variances


def _density(model: int, shape: float, k: np.ndarray) -> np.ndarray:
    """p(k) such that the variogram is the integral of p(k) (1 - sin(kh) / kh)."""
    if model == Model.SPHERICAL:
        x = k / 2
        return 6 / np.pi * (np.sin(x) - x * np.cos(x)) ** 2 / (x**3 * k)
    if model == Model.GAUSSIAN:
        return k * k * np.exp(-k * k / 12) / (6 * math.sqrt(3 * np.pi))
    if model == Model.POWER:
        return 2 / np.pi * math.gamma(shape + 2) * math.sin(np.pi * shape / 2) * k ** (-1 - shape)
    decay = 3.0 + 0j if model == Model.EXPONENTIAL else 3 * shape - 1j * np.pi
    return np.maximum(4 / np.pi * k * k * (decay / (decay**2 + k * k) ** 2).real, 0)
