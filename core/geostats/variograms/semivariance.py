"""Evaluating variograms, in NumPy and in kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import helper
from ...runtime.lanes import Lanes, cos, minimum, power, sqrt
from ...settings import Setting
from .anisotropy import stretching
from .variogram import Model, Variogram


class Terms(NamedTuple):
    """A variogram as arrays. The first axis of the last two is the target, or has length 1."""

    nugget: float
    models: np.ndarray  # (components,)
    sills: np.ndarray  # (components,)
    shapes: np.ndarray  # (targets, components): the exponent, or range / damping
    reductions: np.ndarray  # (targets, components, d, d): a separation to a lag in ranges

    def at(self, rows: np.ndarray | slice) -> Terms:
        if len(self.shapes) == 1:
            return self
        return self._replace(shapes=self.shapes[rows], reductions=self.reductions[rows])


def terms_of(variogram: Variogram, dimensions: int) -> Terms:
    parts = variogram.components
    count = max((len(setting) for setting in variogram._varying()), default=1)
    shapes = np.empty((count, len(parts)))
    reductions = np.empty((count, len(parts), dimensions, dimensions))
    for index, part in enumerate(parts):
        reach = np.asarray(part.range, float)
        reductions[:, index] = stretching(part.anisotropy, dimensions) / reach.reshape(-1, 1, 1)
        damped = part.model == Model.DAMPED_HOLE_EFFECT and part.damping
        shapes[:, index] = reach / damped if damped else part.exponent
    models = np.array([part.model for part in parts], np.int64)
    sills = np.array([part.sill for part in parts], float)
    return Terms(float(variogram.nugget), models, sills, shapes, reductions)


def example_terms(dimensions: int) -> Terms:
    """A variogram with a component of every model, to try kernels on."""
    count = len(Model)
    reductions = np.eye(dimensions) + 0.1 * np.tri(dimensions)
    return Terms(
        0.5,
        np.arange(count),
        np.linspace(1, 0.25, count),
        np.full((1, count), 1.5),
        np.tile(reductions, (1, count, 1, 1)),
    )


def unit_variogram(model: int, lag: np.ndarray, shape: Setting) -> np.ndarray:
    """A model with a sill of 1, at lags measured in ranges."""
    if model == Model.EXPONENTIAL:
        return -np.expm1(-3 * lag)
    if model == Model.SPHERICAL:
        lag = np.minimum(lag, 1.0)
        return lag * (1.5 - 0.5 * lag * lag)
    if model == Model.GAUSSIAN:
        return -np.expm1(-3 * lag * lag)
    if model == Model.POWER:
        return lag**shape
    if model == Model.HOLE_EFFECT:
        return 1 - np.cos(np.pi * lag)
    return 1 - np.exp(-3 * shape * lag) * np.cos(np.pi * lag)


@helper
def one_minus_exp(x: Lanes) -> Lanes:
    """1 - exp(-x) to rounding, in arithmetic alone, because calls to `exp` do not vectorise."""
    r = minimum(x, 38.0) * (-1 / 64)
    e = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880)))
    e = r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * e)))))
    # exp(2r) - 1 = e (e + 2). The series errs only where exp(-x) is too small to matter.
    for _ in range(6):
        e = e * (e + 2)
    return 0 - e


@helper
def unit_variogram_of_lanes(model: int, square: Lanes, shape: Lanes) -> Lanes:
    """`unit_variogram` for kernels, of the squared lag."""
    if model == 2:
        return one_minus_exp(3 * square)
    lag = sqrt(square)
    if model == 0:
        return one_minus_exp(3 * lag)
    if model == 1:
        return minimum(lag, 1.0) * (1.5 - 0.5 * minimum(square, 1.0))
    if model == 3:
        return power(lag, shape)
    wave = cos(np.pi * lag)
    return 1 - wave if model == 4 else 1 - wave * (1 - one_minus_exp(3 * shape * lag))


def semivariance(terms: Terms, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The variogram between points (..., m, d) and (..., n, d), shaped (..., m, n).

    The nugget is in every entry: the caller knows which points coincide, and zeroes those.
    A variogram that varies needs the targets on the leading axis.
    """
    total = terms.nugget
    for index, (model, sill) in enumerate(zip(terms.models, terms.sills)):
        reduction = terms.reductions[:, index].transpose(0, 2, 1)
        shape = terms.shapes[:, index, None, None]
        if first.ndim == 2:
            reduction, shape = reduction[0], shape[0]
        one, other = first @ reduction, second @ reduction
        squared = np.square(one[..., :, None, 0] - other[..., None, :, 0])
        for axis in range(1, first.shape[-1]):
            squared += np.square(one[..., :, None, axis] - other[..., None, :, axis])
        total = total + sill * unit_variogram(model, np.sqrt(squared, out=squared), shape)
    return np.asarray(total)
