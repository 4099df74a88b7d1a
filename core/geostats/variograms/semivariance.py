"""Evaluating variograms, in NumPy and in kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import helper
from ...runtime.lanes import Lanes, cos, minimum, power, sqrt
from ...settings import Setting
from .anisotropy import stretch_matrices
from .variogram import Model, Variogram

# The models as plain integers, which kernels compile as constants.
EXPONENTIAL_CODE = int(Model.EXPONENTIAL)
SPHERICAL_CODE = int(Model.SPHERICAL)
GAUSSIAN_CODE = int(Model.GAUSSIAN)
POWER_CODE = int(Model.POWER)
HOLE_EFFECT_CODE = int(Model.HOLE_EFFECT)


class VariogramArrays(NamedTuple):
    """A variogram as plain arrays, which kernels can take.

    An axis of targets has length 1 if the variogram is the same at all of them.
    """

    nugget: float
    models: np.ndarray  # (components,)
    sills: np.ndarray  # (components,)
    # (targets, components): the power model's exponent, or a damped hole effect's range / damping
    shape_parameters: np.ndarray
    # (targets, components, d, d): matrices M such that |M h| is the separation h in ranges
    lag_transforms: np.ndarray

    def at_targets(self, rows: np.ndarray | slice) -> VariogramArrays:
        if len(self.shape_parameters) == 1:
            return self
        return self._replace(
            shape_parameters=self.shape_parameters[rows], lag_transforms=self.lag_transforms[rows]
        )


def variogram_arrays(variogram: Variogram, dimensions: int) -> VariogramArrays:
    """The array form of a variogram, all of whose ranges must be set."""
    components = variogram.components
    target_count = max((len(setting) for setting in variogram._varying_settings()), default=1)
    shape_parameters = np.empty((target_count, len(components)))
    lag_transforms = np.empty((target_count, len(components), dimensions, dimensions))
    for index, component in enumerate(components):
        ranges = np.asarray(component.range, float)
        stretches = stretch_matrices(component.anisotropy, dimensions)
        lag_transforms[:, index] = stretches / ranges.reshape(-1, 1, 1)
        if component.model == Model.DAMPED_HOLE_EFFECT and component.damping:
            shape_parameters[:, index] = ranges / component.damping
        else:
            shape_parameters[:, index] = component.exponent
    models = np.array([component.model for component in components], np.int64)
    sills = np.array([component.sill for component in components], float)
    return VariogramArrays(float(variogram.nugget), models, sills, shape_parameters, lag_transforms)


def example_variogram(dimensions: int) -> VariogramArrays:
    """A variogram with a component of every model, to try kernels on."""
    count = len(Model)
    lag_transform = np.eye(dimensions) + 0.1 * np.tri(dimensions)
    return VariogramArrays(
        0.5,
        np.arange(count),
        np.linspace(1, 0.25, count),
        np.full((1, count), 1.5),
        np.tile(lag_transform, (1, count, 1, 1)),
    )


def unit_variogram(model: int, lag: np.ndarray, shape_parameter: Setting) -> np.ndarray:
    """The semivariance of a `Model` with a sill of 1, at lags measured in ranges.

    `shape_parameter` is the power model's exponent, or a damped hole effect's range / damping.
    """
    if model == Model.EXPONENTIAL:
        return -np.expm1(-3 * lag)
    if model == Model.SPHERICAL:
        lag = np.minimum(lag, 1.0)
        return lag * (1.5 - 0.5 * lag * lag)
    if model == Model.GAUSSIAN:
        return -np.expm1(-3 * lag * lag)
    if model == Model.POWER:
        return lag**shape_parameter
    if model == Model.HOLE_EFFECT:
        return 1 - np.cos(np.pi * lag)
    return 1 - np.exp(-3 * shape_parameter * lag) * np.cos(np.pi * lag)


@helper
def one_minus_exp(x: Lanes) -> Lanes:
    """1 - exp(-x) to rounding, in arithmetic alone, because calls to `exp` do not vectorise.

    Taylor's series gives e = exp(r) - 1 at r = -x / 64, and six doublings of r lead back to -x.
    """
    r = minimum(x, 38.0) * (-1 / 64)  # Beyond 38 the result rounds to 1.
    e = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880)))
    e = r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * e)))))
    # exp(2r) - 1 = e (e + 2). The series errs only where exp(-x) is too small to matter.
    for _ in range(6):
        e = e * (e + 2)
    return 0 - e


@helper
def unit_variogram_of_lanes(model: int, squared_lag: Lanes, shape_parameter: Lanes) -> Lanes:
    """The kernels' version of `unit_variogram`, which takes the square of the lag."""
    if model == GAUSSIAN_CODE:
        return one_minus_exp(3 * squared_lag)
    lag = sqrt(squared_lag)
    if model == EXPONENTIAL_CODE:
        return one_minus_exp(3 * lag)
    if model == SPHERICAL_CODE:
        return minimum(lag, 1.0) * (1.5 - 0.5 * minimum(squared_lag, 1.0))
    if model == POWER_CODE:
        return power(lag, shape_parameter)
    wave = cos(np.pi * lag)
    undamped = model == HOLE_EFFECT_CODE
    return 1 - wave if undamped else 1 - wave * (1 - one_minus_exp(3 * shape_parameter * lag))


def semivariance(variogram: VariogramArrays, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The variogram between points (..., m, d) and (..., n, d), shaped (..., m, n).

    The nugget is in every entry: the caller knows which points coincide, and zeroes those.
    A variogram that varies needs the targets on the leading axis.
    """
    total = variogram.nugget
    for index, (model, sill) in enumerate(zip(variogram.models, variogram.sills)):
        to_ranges = variogram.lag_transforms[:, index].transpose(0, 2, 1)
        shape_parameter = variogram.shape_parameters[:, index, None, None]
        if first.ndim == 2:
            to_ranges, shape_parameter = to_ranges[0], shape_parameter[0]
        starts, ends = first @ to_ranges, second @ to_ranges
        squared = np.square(starts[..., :, None, 0] - ends[..., None, :, 0])
        for axis in range(1, first.shape[-1]):
            squared += np.square(starts[..., :, None, axis] - ends[..., None, :, axis])
        total = total + sill * unit_variogram(model, np.sqrt(squared, out=squared), shape_parameter)
    return np.asarray(total)
