"""Random fields whose range, anisotropy and bearing vary in space.

All places share one set of waves, and each weighs them by the spectrum of its own variogram (Emery
and Arroyo, 2018). So the field is valid, and has that variogram wherever it changes slowly.
"""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...geometry.locations import Locations
from ...runtime.running import Monitor, spans
from ..variograms.semivariance import terms_of
from ..variograms.variogram import Model, Variogram
from .random_field import WAVES, directions, wave_numbers
from .wave_sums import sum_waves

_MODELS = (Model.EXPONENTIAL, Model.SPHERICAL, Model.GAUSSIAN)
_EXAMPLES = 64  # targets whose variograms the waves are drawn from


def check_varying(variogram: Variogram) -> None:
    if len(variogram.components) > 1 or variogram.components[0].model not in _MODELS:
        raise InputError(
            "A range or anisotropy that varies needs the exponential, spherical or Gaussian model. "
            "Choose one of those, or give plain numbers."
        )


def varying_field(
    variogram: Variogram,
    targets: Locations,
    rows: np.ndarray,
    rng: np.random.Generator,
    monitor: Monitor,
) -> np.ndarray:
    """One realisation without the nugget, at the `rows` that have all their settings."""
    (part,), dimensions = variogram.components, targets[rows[:1]].shape[1]
    ranges = np.broadcast_to(part.range, len(targets))[rows]  # type: ignore[arg-type]

    def reductions(some: np.ndarray) -> np.ndarray:
        """In the plane, the third axis has the same range as the first."""
        own, spatial = variogram._at(some), np.zeros((len(some), 3, 3))
        spatial[:, 2, 2] = 1 / np.asarray(own.components[0].range)
        spatial[:, :dimensions, :dimensions] = terms_of(own, dimensions).reductions[:, 0]
        return spatial

    # The extremes are among the examples, so that no target is left without its waves.
    extremes = [ranges.argmin(), ranges.argmax()]
    chosen = np.r_[extremes, rng.integers(len(rows), size=_EXAMPLES - 2)]
    waves = _waves(reductions(rows[chosen]), part.model, rng)
    values = np.empty(len(rows))
    for span in spans(len(rows), 2**13):
        axes = np.linalg.inv(reductions(rows[span])).transpose(0, 2, 1)
        values[span] = sum_waves(waves, targets[rows[span]], part.model, axes, monitor)
    return np.sqrt(part.sill) * values


def _waves(examples: np.ndarray, model: Model, rng: np.random.Generator) -> np.ndarray:
    """Each wave suits one example. Its amplitude undoes the density of waves around it."""
    low, high = 0.1, 30.0 if model == Model.GAUSSIAN else 3e3
    reduced = directions(rng) * wave_numbers(low, high, rng)[:, None]
    owners = examples[rng.permutation(WAVES) % len(examples)]
    vectors = np.einsum("wa,wab->wb", reduced, owners)
    numbers = np.linalg.norm(vectors @ np.linalg.inv(examples), axis=2)
    drawn = (numbers > 0.999 * low) & (numbers < 1.001 * high)
    volumes = np.abs(np.linalg.det(examples))
    density = (drawn / (numbers**3 * (volumes / volumes.max())[:, None])).sum(axis=0)
    return np.column_stack([vectors, rng.uniform(0, 2 * np.pi, WAVES), density**-0.5])
