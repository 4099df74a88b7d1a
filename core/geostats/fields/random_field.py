"""Gaussian random fields, as sums of plane waves with random phases.

A field is Z(x) = Σ √(2 v) cos(k · x + φ), where each wave has a wave vector k, a uniformly random
phase φ and a share v of the variance. This is the spectral method of Shinozuka and Jan (1972),
"Digital simulation of random processes and its applications", Journal of Sound and Vibration.

Here the waves are spread evenly over directions and over the logarithm of the wave number, and
weighted by the spectrum, so that every scale is drawn equally well. Over realisations the variogram
is the one asked for; nothing wraps round at the edges, and a field can be read at any place.
"""

from __future__ import annotations

import math

import numpy as np

from ...geometry.locations import Locations, StackedLocations
from ...geometry.raster_grid import RasterGrid
from ...runtime.running import Monitor, checkpoint, spans
from ..variograms.semivariance import variogram_arrays
from ..variograms.variogram import Model, Variogram, require_covariance
from .wave_sums import AMPLITUDE, PHASE, STATIONARY, WAVE_X, WAVE_Y, sum_waves

WAVE_COUNT = 2048  # for each component of a variogram
_TAIL_WAVES = 64  # The waves at each end of the spectrum that also stand for those beyond it.
_PLASTIC_NUMBER = 1.324717957244746  # Multiples of its inverse powers fill a square evenly.
_TILE_SIZE = 512  # rows and columns of a raster that are worked at once


class RandomField:
    """One stationary realisation with a mean of 0 and without the nugget.

    It follows the variogram for lags up to `longest_lag`, in the units of the coordinates.
    """

    def __init__(
        self, variogram: Variogram, dimensions: int, longest_lag: float, rng: np.random.Generator
    ) -> None:
        # The waves point in all directions of space, so the model must be valid there.
        require_covariance(variogram, 3, "be simulated", power_allowed=True)
        terms = variogram_arrays(variogram, dimensions)
        waves = []
        for model, sill, shape_parameter, lag_matrix in zip(
            terms.models, terms.sills, terms.shape_parameters[0], terms.lag_transforms[0]
        ):
            lag_in_ranges = longest_lag * np.linalg.norm(lag_matrix, 2)
            wave_numbers, shares = _sample_spectrum(model, shape_parameter, lag_in_ranges, rng)
            isotropic_vectors = (random_directions(rng).T * wave_numbers).T
            vectors = np.zeros((WAVE_COUNT, 3))
            vectors[:, :dimensions] = isotropic_vectors[:, :dimensions] @ lag_matrix
            phases = rng.uniform(0, 2 * np.pi, WAVE_COUNT)
            amplitudes = np.sqrt(2 * sill * shares)
            waves.append(np.column_stack([vectors, phases, amplitudes]))
        self._waves = np.vstack(waves)

    def values_at(self, places: np.ndarray, monitor: Monitor) -> np.ndarray:
        """The field's values at scattered places, given as an (n, 2) or (n, 3) array."""
        return sum_waves(self._waves, places, STATIONARY, np.eye(3)[None], monitor)

    def values_on(self, targets: Locations, monitor: Monitor) -> np.ndarray:
        """The field's values on any kind of targets, by a faster route where they form a raster."""
        if isinstance(targets, RasterGrid):
            return self._values_on_grid(targets, 0.0, monitor)
        if isinstance(targets, StackedLocations) and isinstance(targets.plane, RasterGrid):
            levels = [self._values_on_grid(targets.plane, z, monitor) for z in targets.elevations]
            return np.concatenate(levels)
        values = np.empty(len(targets))
        for span in spans(len(targets), 2**14):
            values[span] = self.values_at(targets[np.arange(span.start, span.stop)], monitor)
        return values

    def _values_on_grid(self, grid: RasterGrid, elevation: float, monitor: Monitor) -> np.ndarray:
        """The field's values on a raster, as a matrix product.

        A wave's angle at a cell is a + b, where a depends only on the row and b only on the column.
        cos(a + b) is the dot product of exp(i a) and exp(-i b), each read as two real numbers.
        """
        _, x_per_column, x_per_row, _, y_per_column, y_per_row = grid.transform
        first_x, first_y = grid[np.zeros(1, int)][0]
        first_angles = self._waves[:, WAVE_X : PHASE + 1] @ [first_x, first_y, elevation, 1]
        vectors = self._waves[:, WAVE_X : WAVE_Y + 1]
        amplitudes = self._waves[:, AMPLITUDE]
        values = np.empty((grid.rows, grid.columns))
        for columns in spans(grid.columns, _TILE_SIZE):
            across = _phasors(0.0, -vectors @ (x_per_column, y_per_column), columns).view(float)
            for rows in spans(grid.rows, _TILE_SIZE):
                checkpoint(monitor)
                down = _phasors(first_angles, vectors @ (x_per_row, y_per_row), rows) * amplitudes
                values[rows, columns] = down.view(float) @ across.T
        return values.ravel()


def _phasors(first_angles: np.ndarray | float, angle_steps: np.ndarray, span: slice) -> np.ndarray:
    """exp(i (first angle + n step)), with a row for each n of the span and a column for each wave.

    Each row is a multiple of the row before, because products are far faster than `exp`.
    """
    phasors = np.empty((span.stop - span.start, len(angle_steps)), complex)
    rotations = np.exp(1j * angle_steps)
    phasors[0] = np.exp(1j * (first_angles + span.start * angle_steps))
    for n in range(1, len(phasors)):
        np.multiply(phasors[n - 1], rotations, out=phasors[n])
    return phasors


def random_directions(rng: np.random.Generator) -> np.ndarray:
    """A unit vector in space for each wave.

    Each is uniformly random, yet any run of them covers the sphere evenly: they come from an even
    sequence of points in a square, shifted at random and mapped to the sphere with areas kept.
    """
    sequence = np.arange(WAVE_COUNT)[:, None] / [_PLASTIC_NUMBER, _PLASTIC_NUMBER**2]
    u, v = ((rng.uniform(size=2) + sequence) % 1).T
    z = 2 * u - 1
    azimuth = 2 * np.pi * v
    radius = np.sqrt(1 - z**2)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])


def random_wave_numbers(low: float, high: float, rng: np.random.Generator) -> np.ndarray:
    """Rising wave numbers, one drawn from each of `WAVE_COUNT` equal steps of their logarithm."""
    positions = (np.arange(WAVE_COUNT) + rng.uniform(size=WAVE_COUNT)) / WAVE_COUNT
    return low * (high / low) ** positions


def _sample_spectrum(
    model: int, shape_parameter: float, longest_lag: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Wave numbers k, and the share of the sill that each carries. Lengths are in ranges.

    A wave stands for the band dk = k d(ln k) around it, so its share is the density times that.
    """
    if model == Model.POWER:
        low, high = 0.01 / longest_lag, 1e5 / longest_lag
    elif model == Model.GAUSSIAN:
        low, high = 0.03, 25.0
    else:  # An area that is smaller than the range needs shorter waves.
        low, high = 0.03, 1e4 / np.clip(longest_lag, 1e-5, 1)
    k = random_wave_numbers(low, high, rng)
    density = _spectral_density(model, shape_parameter, k)
    shares = density * k * math.log(high / low) / WAVE_COUNT
    longest, shortest = slice(_TAIL_WAVES), slice(-_TAIL_WAVES, None)
    if model == Model.POWER:
        # Within the area, waves longer than those drawn are only a slope, and shorter ones only
        # noise. The waves at the two ends take on the variance of that slope and of that noise.
        exponent = shape_parameter
        scale = float(_spectral_density(model, exponent, np.ones(1))[0])
        slope_variance = scale * low ** (2 - exponent) / (2 - exponent)
        noise_variance = scale * high**-exponent / exponent
        shares[longest] += slope_variance / _TAIL_WAVES / k[longest] ** 2
        shares[shortest] += noise_variance / _TAIL_WAVES
    else:  # These densities end as c / k², or sooner, which leaves c / high beyond the last wave.
        shares[shortest] += (density * k * k)[shortest] / high / _TAIL_WAVES
    return k, shares


def _spectral_density(model: int, shape_parameter: float, k: np.ndarray) -> np.ndarray:
    """The radial spectral density p(k) in three dimensions, for a sill and a range of 1.

    The variogram at a lag h is the integral of p(k) (1 - sin(kh) / kh) over all wave numbers k.
    `shape_parameter` is the power model's exponent, or the hole effect's range over its damping.
    """
    if model == Model.SPHERICAL:
        x = k / 2
        return 6 / np.pi * (np.sin(x) - x * np.cos(x)) ** 2 / (x**3 * k)
    if model == Model.GAUSSIAN:
        return k * k * np.exp(-k * k / 12) / (6 * math.sqrt(3 * np.pi))
    if model == Model.POWER:
        exponent = shape_parameter
        scale = 2 / np.pi * math.gamma(exponent + 2) * math.sin(np.pi * exponent / 2)
        return scale * k ** (-1 - exponent)
    # The covariance is the real part of exp(-decay h), for the damped hole effect too.
    decay = 3.0 + 0j if model == Model.EXPONENTIAL else 3 * shape_parameter - 1j * np.pi
    return np.maximum(4 / np.pi * k * k * (decay / (decay**2 + k * k) ** 2).real, 0)
