"""Sums of plane waves at scattered places, with amplitudes that may follow a local variogram."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...runtime.jit import helper, kernel
from ...runtime.lanes import WIDTH, Lanes, load, rint, spread, sqrt, store
from ...runtime.running import Monitor, checkpoint, spans
from ..variograms.semivariance import one_minus_exp

STATIONARY = -1


def load_kernel(monitor: Monitor) -> None:
    """Call it before the quiet threads start, so that the log can say what Numba does."""
    _wave_sums.load(monitor)


def sum_waves(
    waves: np.ndarray, places: np.ndarray, model: int, axes: np.ndarray, monitor: Monitor
) -> np.ndarray:
    """`waves` holds a wave vector (x, y, z), a phase and an amplitude in each row.

    Unless `model` is `STATIONARY`, each amplitude is multiplied by the root of that model's
    spectrum at `axes[place]` times the wave vector, and the sum is scaled to a variance of 1.
    """
    checkpoint(monitor)
    values, spatial = np.empty(len(places)), np.zeros((len(places), 3))
    spatial[:, : places.shape[1]] = places
    _wave_sums.load(monitor)(waves, spatial, model, axes, values)
    return values


def _in_numpy(
    waves: np.ndarray, places: np.ndarray, model: int, axes: np.ndarray, values: np.ndarray
) -> None:
    for span in spans(len(places), 16):
        heights = np.cos(np.einsum("pa,wa->pw", places[span], waves[:, :3]) + waves[:, 3])
        amplitudes = waves[:, 4]
        if model != STATIONARY:
            square = np.square(axes[span] @ waves[:, :3].T).sum(axis=1)
            if model == 1:
                x = np.sqrt(square) / 2 + 1e-3
                amplitudes = amplitudes * (np.sin(x) - x * np.cos(x)) / x**3
            else:
                amplitudes = amplitudes * (1 / (9 + square) if model == 0 else np.exp(-square / 24))
            amplitudes /= np.sqrt(np.square(amplitudes).sum(axis=1, keepdims=True) / 2)
        values[span] = (heights * amplitudes).sum(axis=1)


@helper
def _cosine(angle: Lanes) -> Lanes:
    """To rounding, in arithmetic alone, because calls to `cos` do not vectorise."""
    turns = angle * (0.5 / np.pi)
    x = (turns - rint(turns)) * (np.pi / 4)
    x = x * x
    # The series of 1 - cos for an eighth of the angle, which is then doubled three times.
    drop = 1 / 40320 + x * (-1 / 3628800 + x * (1 / 479001600))
    drop = x * (1 / 2 + x * (-1 / 24 + x * (1 / 720 - x * drop)))
    for _ in range(3):
        drop = drop * (4 - 2 * drop)
    return 1 - drop


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    for model in STATIONARY, 0, 1, 2:
        waves, places = rng.uniform(1, 5, (6, 5)), rng.random((20, 3))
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
    """Rows 0 to 8 of `own` hold each lane's axes, and 9 to 11 its place."""
    own = np.zeros((12, WIDTH))
    for start in range(0, len(places), WIDTH):
        for lane in range(WIDTH):  # Spare lanes repeat the last place.
            place = min(start + lane, len(places) - 1)
            for row in range(3):
                own[9 + row, lane] = places[place, row]
                for column in range(3):
                    own[3 * row + column, lane] = axes[min(place, len(axes) - 1), row, column]
        total, power = spread(0.0), spread(0.0)
        for wave in range(len(waves)):
            x, y, z = waves[wave, 0], waves[wave, 1], waves[wave, 2]
            amplitude = spread(waves[wave, 4])
            if model != STATIONARY:
                u = load(own, 0) * x + load(own, 1) * y + load(own, 2) * z
                v = load(own, 3) * x + load(own, 4) * y + load(own, 5) * z
                w = load(own, 6) * x + load(own, 7) * y + load(own, 8) * z
                square = u * u + v * v + w * w
                if model == 0:
                    amplitude /= 9 + square
                elif model == 1:
                    half = sqrt(square) * 0.5 + 1e-3  # The shift keeps the difference accurate.
                    ball = _cosine(half - np.pi / 2) - half * _cosine(half)
                    amplitude *= ball / (half * half * half)
                else:
                    amplitude *= 1 - one_minus_exp(square * (1 / 24))
                power += amplitude * amplitude
            angle = load(own, 9) * x + load(own, 10) * y + load(own, 11) * z + waves[wave, 3]
            total += amplitude * _cosine(angle)
        store(own, 9, total if model == STATIONARY else total / sqrt(power * 0.5))
        for lane in range(min(WIDTH, len(places) - start)):
            values[start + lane] = own[9, lane]
