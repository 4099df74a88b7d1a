"""Stationary Gaussian random fields, as sums of plane waves.

The waves are spread evenly over the logarithm of the wave number and weighted by the spectrum,
so that every scale is drawn equally well. Over realisations the variogram is the one asked for;
nothing wraps round at the edges, and a field can be read both on a grid and at any other place.
"""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..grid import RasterGrid
from ..running import spans
from .semivariance import terms_of
from .variogram import Model, Variogram, is_valid_covariance

_WAVES = 1024
_TAIL = 32  # The waves at each end that also stand for the power model's endless spectrum.


class RandomField:
    """One realisation without the nugget, for lags from `finest` to `size` around `centre`."""

    def __init__(
        self,
        variogram: Variogram,
        centre: np.ndarray,
        size: float,
        finest: float,
        random: np.random.Generator,
    ) -> None:
        # The waves point in all directions of space, so the model must be valid there.
        if not is_valid_covariance(variogram, 3):
            raise InputError(
                "A hole effect with weak or no damping is not a valid covariance, so it cannot be "
                "simulated. Give a damping distance under half the range, or choose another model."
            )
        terms, dimensions = terms_of(variogram, len(centre)), len(centre)
        vectors, amplitudes = [], []
        for model, sill, shape, reduction in zip(
            terms.models, terms.sills, terms.shapes[0], terms.reductions[0]
        ):
            stretches = np.linalg.svd(reduction, compute_uv=False)
            numbers, variances = _spectrum(
                model, shape, size * stretches[0], finest * stretches[-1], random
            )
            directions = random.standard_normal((_WAVES, 3))
            directions *= (numbers / np.linalg.norm(directions, axis=1))[:, None]
            vectors.append(directions[:, :dimensions] @ reduction)
            amplitudes.append(
                np.sqrt(sill * variances) * (random.standard_normal((_WAVES, 2)) @ [1, 1j])
            )
        self._centre, self._vectors, self._amplitudes = (
            centre,
            np.vstack(vectors),
            np.concatenate(amplitudes),
        )

    def at(self, places: np.ndarray) -> np.ndarray:
        values, sizes, shifts = (
            np.empty(len(places)),
            np.abs(self._amplitudes),
            np.angle(self._amplitudes),
        )
        for span in spans(len(places), 256):
            values[span] = np.cos((places[span] - self._centre) @ self._vectors.T + shifts) @ sizes
        return values

    def on(self, grid: RasterGrid) -> np.ndarray:
        """At the cell centres. Waves factor into rows and columns, so this is a matrix product."""
        _, a, b, _, c, d = grid.transform
        first = self._amplitudes * np.exp(
            1j * (self._vectors @ (grid[np.zeros(1, int)][0] - self._centre))
        )
        values = np.empty((grid.rows, grid.columns))
        for columns in spans(grid.columns, 1024):
            across = np.exp(
                -1j * np.outer(np.arange(grid.columns)[columns], self._vectors @ (a, c))
            ).view(float)
            for rows in spans(grid.rows, 1024):
                down = first * np.exp(
                    1j * np.outer(np.arange(grid.rows)[rows], self._vectors @ (b, d))
                )
                values[rows, columns] = down.view(float) @ across.T
        return values.ravel()


def _spectrum(
    model: int, shape: float, size: float, finest: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Wave numbers, and the share of the sill that each carries. Lengths are in ranges."""
    low, high = 0.03, 25.0 if model == Model.GAUSSIAN else min(max(100 / finest, 3e3), 1e9)
    if model == Model.POWER:
        low, high = 0.01 / size, 100 / finest
    step = math.log(high / low) / _WAVES
    k = low * np.exp(step * (np.arange(_WAVES) + random.uniform(size=_WAVES)))
    variances = _density(model, shape, k) * k * step
    if model == Model.POWER:
        # Longer waves are only a slope here, and shorter ones only noise.
        scale = float(_density(model, shape, np.ones(1))[0])
        variances[:_TAIL] += scale * low ** (2 - shape) / (2 - shape) / _TAIL / k[:_TAIL] ** 2
        variances[-_TAIL:] += scale * high**-shape / shape / _TAIL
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
