"""Sums of plane waves at scattered places, with amplitudes that may follow a local variogram."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...runtime.jit import helper, kernel
from ...runtime.lanes import WIDTH, Lanes, broadcast, load, rint, sqrt, store
from ...runtime.running import Monitor, checkpoint, spans
from ..variograms.semivariance import EXPONENTIAL_CODE, GAUSSIAN_CODE, SPHERICAL_CODE, one_minus_exp

# The columns of a table of waves: the wave vector in radians per unit of length, and the rest.
WAVE_X, WAVE_Y, WAVE_Z, PHASE, AMPLITUDE = range(5)

STATIONARY = -1  # in place of a model, for amplitudes that are the same everywhere

# Keeps the spherical model's sin x - x cos x accurate, by keeping x away from 0.
_SPHERICAL_SHIFT = 1e-3

# The rows of the kernel's table of places, which has a place in each lane: the x, y and z of the
# three semi-axes u, v and w of its ellipsoid of ranges, and then its coordinates.
_PLACE_ROWS = 12
_UX, _UY, _UZ, _VX, _VY, _VZ, _WX, _WY, _WZ, _X, _Y, _Z = range(_PLACE_ROWS)


def load_kernel(monitor: Monitor) -> None:
    """Load the kernel before muted threads need it, so that the log can say what Numba does."""
    _wave_sums.load(monitor)


def sum_waves(
    waves: np.ndarray, places: np.ndarray, model: int, axes: np.ndarray, monitor: Monitor
) -> np.ndarray:
    """The sum over all waves of amplitude × cos(wave vector · place + phase), at each place.

    `axes` is shaped (places, 3, 3), or (1, 3, 3) if all places share it. Its rows are the semi-axes
    of the ellipsoid of ranges. Unless `model` is `STATIONARY`, each amplitude is multiplied by the
    root of that model's spectral density at k = |axes × wave vector|, and the sum is then scaled to
    a variance of 1. Apart from constant factors, those roots are:

        exponential   1 / (9 + k²)
        spherical     (sin x - x cos x) / x³, with x = k / 2
        Gaussian      exp(-k² / 24)
    """
    checkpoint(monitor)
    values = np.empty(len(places))
    places_3d = np.zeros((len(places), 3))
    places_3d[:, : places.shape[1]] = places
    _wave_sums.load(monitor)(waves, places_3d, model, axes, values)
    return values


def _in_numpy(
    waves: np.ndarray, places: np.ndarray, model: int, axes: np.ndarray, values: np.ndarray
) -> None:
    vectors = waves[:, WAVE_X : WAVE_Z + 1]
    for span in spans(len(places), 16):
        cosines = np.cos(np.einsum("pa,wa->pw", places[span], vectors) + waves[:, PHASE])
        amplitudes = waves[:, AMPLITUDE]
        if model != STATIONARY:
            k_squared = np.square(axes[span] @ vectors.T).sum(axis=1)
            if model == EXPONENTIAL_CODE:
                amplitudes = amplitudes * (1 / (9 + k_squared))
            elif model == SPHERICAL_CODE:
                x = np.sqrt(k_squared) / 2 + _SPHERICAL_SHIFT
                amplitudes = amplitudes * (np.sin(x) - x * np.cos(x)) / x**3
            else:
                amplitudes = amplitudes * np.exp(-k_squared / 24)
            amplitudes /= np.sqrt(np.square(amplitudes).sum(axis=1, keepdims=True) / 2)
        values[span] = (cosines * amplitudes).sum(axis=1)


@helper
def _cosine(angle: Lanes) -> Lanes:
    """The cosine to within rounding, in arithmetic alone, because calls to `cos` do not vectorise."""
    turns = angle * (0.5 / np.pi)
    eighth = (turns - rint(turns)) * (np.pi / 4)
    square = eighth * eighth
    # The Taylor series of the versine, 1 - cos, for an eighth of the angle.
    tail = 1 / 40320 + square * (-1 / 3628800 + square * (1 / 479001600))
    versine = square * (1 / 2 + square * (-1 / 24 + square * (1 / 720 - square * tail)))
    for _ in range(3):  # Each pass doubles the angle.
        versine = versine * (4 - 2 * versine)
    return 1 - versine


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    for model in STATIONARY, EXPONENTIAL_CODE, SPHERICAL_CODE, GAUSSIAN_CODE:
        waves = rng.uniform(1, 5, (6, 5))
        places = rng.random((20, 3))
        yield waves, places, model, rng.random((20, 3, 3)), np.zeros(20)


@kernel(
    "void(f8[:, ::1], f8[:, ::1], i8, f8[:, :, ::1], f8[::1])",
    twin=_in_numpy,
    examples=_examples,
    writes=("values",),
)
def _wave_sums(
    waves: np.ndarray, places: np.ndarray, model: int, axes: np.ndarray, values: np.ndarray
) -> None:
    """Fill in `values` as `sum_waves` describes, for `WIDTH` places at a time."""
    table = np.zeros((_PLACE_ROWS, WIDTH))
    sums = np.empty((1, WIDTH))
    for start in range(0, len(places), WIDTH):
        for lane in range(WIDTH):  # Spare lanes repeat the last place.
            place = min(start + lane, len(places) - 1)
            ellipsoid = min(place, len(axes) - 1)
            for row in range(3):
                table[_X + row, lane] = places[place, row]
                for column in range(3):
                    table[_UX + 3 * row + column, lane] = axes[ellipsoid, row, column]
        total = broadcast(0.0)
        squared_amplitudes = broadcast(0.0)
        for wave in range(len(waves)):
            kx, ky, kz = waves[wave, WAVE_X], waves[wave, WAVE_Y], waves[wave, WAVE_Z]
            amplitude = broadcast(waves[wave, AMPLITUDE])
            if model != STATIONARY:
                ku = load(table, _UX) * kx + load(table, _UY) * ky + load(table, _UZ) * kz
                kv = load(table, _VX) * kx + load(table, _VY) * ky + load(table, _VZ) * kz
                kw = load(table, _WX) * kx + load(table, _WY) * ky + load(table, _WZ) * kz
                k_squared = ku * ku + kv * kv + kw * kw
                if model == EXPONENTIAL_CODE:
                    amplitude /= 9 + k_squared
                elif model == SPHERICAL_CODE:
                    x = sqrt(k_squared) * 0.5 + _SPHERICAL_SHIFT
                    sine = _cosine(x - np.pi / 2)
                    amplitude *= (sine - x * _cosine(x)) / (x * x * x)
                else:
                    amplitude *= 1 - one_minus_exp(k_squared * (1 / 24))
                squared_amplitudes += amplitude * amplitude
            angle = load(table, _X) * kx + load(table, _Y) * ky + load(table, _Z) * kz
            total += amplitude * _cosine(angle + waves[wave, PHASE])
        # A wave's variance is half of its squared amplitude.
        store(sums, 0, total if model == STATIONARY else total / sqrt(squared_amplitudes * 0.5))
        for lane in range(min(WIDTH, len(places) - start)):
            values[start + lane] = sums[0, lane]
