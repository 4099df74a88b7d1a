"""Random fields whose range, anisotropy and bearing vary in space.

All places share one set of waves, and each weighs them by the spectrum of its own variogram. At a
place x, the wave with the vector k has an amplitude in proportion to √(f_x(k) / g(k)), where f_x is
the local spectral density and g is the density from which the wave vectors were drawn. So the field
is valid, and has the local variogram wherever that changes slowly.

See Emery and Arroyo (2018), Stochastic Environmental Research and Risk Assessment.
"""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...geometry.locations import Locations
from ...runtime.running import Monitor, spans
from ..variograms.semivariance import variogram_arrays
from ..variograms.variogram import Model, Variogram
from .random_field import WAVE_COUNT, random_directions, random_wave_numbers
from .wave_sums import sum_waves

_SUPPORTED_MODELS = (Model.EXPONENTIAL, Model.SPHERICAL, Model.GAUSSIAN)
_REFERENCE_TARGETS = 64  # targets for whose variograms the waves are drawn


def check_varying(variogram: Variogram) -> None:
    """Refuse a variogram that cannot vary in space: a nested one, or one of another model."""
    if len(variogram.components) > 1 or variogram.components[0].model not in _SUPPORTED_MODELS:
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
    """One realisation with a mean of 0 and without the nugget, at the targets numbered in `rows`.

    Those targets must have all their settings.
    """
    (component,) = variogram.components
    dimensions = targets[rows[:1]].shape[1]
    ranges = np.broadcast_to(component.range, len(targets))[rows]  # type: ignore[arg-type]
    # The shortest and the longest range are included, so that every target has waves to suit it.
    extremes = [ranges.argmin(), ranges.argmax()]
    references = rows[np.r_[extremes, rng.integers(len(rows), size=_REFERENCE_TARGETS - 2)]]
    waves = _draw_waves(_lag_matrices(variogram, references, dimensions), component.model, rng)
    values = np.empty(len(rows))
    for span in spans(len(rows), 2**13):
        axes = np.linalg.inv(_lag_matrices(variogram, rows[span], dimensions)).transpose(0, 2, 1)
        values[span] = sum_waves(waves, targets[rows[span]], component.model, axes, monitor)
    return np.sqrt(component.sill) * values


def _lag_matrices(variogram: Variogram, rows: np.ndarray, dimensions: int) -> np.ndarray:
    """For each of these targets, the 3 × 3 matrix that turns a separation into a lag in ranges.

    In two dimensions, the vertical axis gets the range along the bearing.
    """
    local_variogram = variogram._at_targets(rows)
    matrices = np.zeros((len(rows), 3, 3))
    matrices[:, 2, 2] = 1 / np.asarray(local_variogram.components[0].range)
    matrices[:, :dimensions, :dimensions] = variogram_arrays(
        local_variogram, dimensions
    ).lag_transforms[:, 0]
    return matrices


def _draw_waves(lag_matrices: np.ndarray, model: Model, rng: np.random.Generator) -> np.ndarray:
    """A table of waves for `sum_waves`, each drawn to suit one of the reference targets.

    The amplitude is 1 / √g, where g is the density of the drawn wave vectors around that wave. It
    is a sum over the references. Each spreads its waves evenly over directions and over ln k, which
    in its own ranges is a density of 1 / k³ between the lowest and the highest wave number k.
    """
    low = 0.1
    high = 30.0 if model == Model.GAUSSIAN else 3e3
    isotropic_vectors = random_directions(rng) * random_wave_numbers(low, high, rng)[:, None]
    matrix_of_wave = lag_matrices[rng.permutation(WAVE_COUNT) % len(lag_matrices)]
    vectors = np.einsum("wa,wab->wb", isotropic_vectors, matrix_of_wave)
    k = np.linalg.norm(vectors @ np.linalg.inv(lag_matrices), axis=2)  # (references, waves)
    in_band = (k > 0.999 * low) & (k < 1.001 * high)  # with a margin for rounding
    jacobians = np.abs(np.linalg.det(lag_matrices))
    density = (in_band / (k**3 * (jacobians / jacobians.max())[:, None])).sum(axis=0)
    phases = rng.uniform(0, 2 * np.pi, WAVE_COUNT)
    return np.column_stack([vectors, phases, density**-0.5])
