"""Fitting a variogram to drift residuals by restricted maximum likelihood."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor, checkpoint
from ..nearest import nearest_neighbour_distances
from .anisotropy import Anisotropy
from .covariance import Covariance
from .regression import Regression, Sample, least_squares_residuals
from .subsampling import residual_blocks
from .variogram import Component, Model, Variogram

FITTED_MODELS = (Model.EXPONENTIAL, Model.SPHERICAL, Model.GAUSSIAN, Model.POWER)
_LEAST_DEGREES_OF_FREEDOM = 4
_LARGEST_LOG_ANISOTROPY = 2.0
_EXPONENT_BOUNDS = (0.05, 1.95)
# Without a trace of nugget, a Gaussian model's equations are singular to rounding.
_GAUSSIAN_NUGGET_RATIO = 1e-6
# Akaike's information criterion: one more parameter must lower the deviance by this much.
_PARAMETER_PENALTY = 2
# The deviance of a variogram whose matrix cannot be factorised; the optimiser needs a finite one.
_FAILED_DEVIANCE = 1e12

# What the optimiser varies, by the names that `_RestrictedLikelihood` explains.
_Parameters = dict[str, float]


class NothingToFitError(InputError):
    """The residuals are all zero, or too few to fit a variogram to.

    `stand_in` is a rough variogram with which a map can still be drawn. `exact` tells the first
    case, in which the drift explains the values exactly, from the second.
    """

    def __init__(self, message: str, stand_in: Variogram, exact: bool) -> None:
        super().__init__(message)
        self.stand_in = stand_in
        self.exact = exact


@dataclass(frozen=True)
class PartialVariogram:
    """A variogram of one component, in which the settings that are None are to be fitted.

    For the power model, `range` stands for the exponent.
    """

    model: Model = Model.EXPONENTIAL
    range: float | None = None
    sill: float | None = None
    nugget: float | None = None
    anisotropy: Anisotropy | None = field(default_factory=Anisotropy)

    def __post_init__(self) -> None:
        if self.model not in FITTED_MODELS:
            raise InputError(
                "A hole effect cannot be fitted. Give its range and sill, or choose another model."
            )
        self.fill_in(1.0, 1.0, 0.0, Anisotropy())  # Checks the settings that are given.

    def fill_in(
        self, range_or_exponent: float, sill: float, nugget: float, anisotropy: Anisotropy
    ) -> Variogram:
        """The whole variogram, with the arguments in place of the settings that are None."""
        if self.range is not None:
            range_or_exponent = self.range
        if self.sill is not None:
            sill = self.sill
        if self.nugget is not None:
            nugget = self.nugget
        if self.anisotropy is not None:
            anisotropy = self.anisotropy
        exponent = range_or_exponent if self.model == Model.POWER else 1.0
        component = Component(self.model, range_or_exponent, sill, anisotropy, exponent)
        return Variogram((component,), nugget)


def fit_variogram(
    samples: Sequence[Sample], unknowns: PartialVariogram, monitor: Monitor
) -> Variogram:
    """The one variogram that best explains the drift residuals of all the samples.

    An unknown nugget is included only if Akaike's information criterion favours it.
    """
    residuals, degrees_of_freedom = least_squares_residuals(samples)
    extent = max(float(np.linalg.norm(np.ptp(sample.places, axis=0))) for sample in samples) or 1.0
    variance = float(sum(r @ r for r in residuals)) / max(degrees_of_freedom, 1)
    _require_something_to_fit(samples, unknowns, extent, variance, degrees_of_freedom)
    blocks = residual_blocks(samples, residuals, monitor)
    likelihood = _RestrictedLikelihood(blocks, unknowns, extent, variance, monitor)
    best = likelihood.maximise(with_nugget=False)
    if unknowns.nugget is None:
        best_with_nugget = likelihood.maximise(with_nugget=True)
        if likelihood.deviance(best_with_nugget) < likelihood.deviance(best) - _PARAMETER_PENALTY:
            best = best_with_nugget
    likelihood.report_bounds(best, has_drift=any(sample.design.shape[1] > 1 for sample in samples))
    return likelihood.variogram(best, likelihood.evaluate(best).sill_factor)


def _require_something_to_fit(
    samples: Sequence[Sample],
    unknowns: PartialVariogram,
    extent: float,
    residual_variance: float,
    degrees_of_freedom: int,
) -> None:
    values = np.concatenate([sample.values for sample in samples])
    rounding_variance = max(1e-11 * float(np.abs(values).max()), 1e-30) ** 2
    # With no degrees of freedom the residuals are always zero, so only equal values count as exact.
    exact = residual_variance <= rounding_variance and bool(
        degrees_of_freedom or np.ptp(values) ** 2 <= rounding_variance
    )
    needed = _LEAST_DEGREES_OF_FREEDOM if unknowns.range is None else 1
    if not exact and degrees_of_freedom >= needed:
        return
    if exact:
        sill = rounding_variance
        message = (
            "There is nothing to fit a variogram to: the values are all the same, or the drift "
            "explains them exactly. Choose another field, or less drift."
        )
    else:
        sill = residual_variance if degrees_of_freedom else float(values.var())
        message = (
            f"There are too few points to fit a variogram: {len(values)}, of which the drift uses "
            f"up {len(values) - degrees_of_freedom}. Add points, use less drift, or give a range "
            "and a sill."
        )
    nugget = _GAUSSIAN_NUGGET_RATIO * sill if unknowns.model == Model.GAUSSIAN else 0.0
    if unknowns.model == Model.POWER:
        stand_in = unknowns.fill_in(1.0, sill / extent, nugget, Anisotropy())
    else:
        stand_in = unknowns.fill_in(extent / 2, sill, nugget, Anisotropy())
    raise NothingToFitError(message, stand_in, exact)


class _Evaluation(NamedTuple):
    deviance: float  # -2 ln(likelihood), less a constant
    sill_factor: float  # the best multiplier of the sill and nugget, or 1 if their scale is fixed


class _RestrictedLikelihood:
    """The restricted likelihood of a variogram for Gaussian residuals, and its maximisation.

    For covariance s C, drift columns F, residuals r and m degrees of freedom, the deviance is

        ln det C + ln det(F' C⁻¹ F) + m ln s + r' C⁻¹ r / s

    up to a constant (Patterson and Thompson, 1971, Recovery of inter-block information when block
    sizes are unequal, Biometrika 58). If the scale s is free, its best value is r' C⁻¹ r / m.

    The parameters have no units, so the fit is the same at any scale of coordinates or values:

    - range: ln(mean range / the data's extent), or the power model's exponent;
    - sill: ln(sill / residual variance);
    - nugget: ln(nugget / sill);
    - cos, sin: ln(anisotropy ratio) times the cosine and the sine of twice the bearing.
    """

    def __init__(
        self,
        samples: list[Sample],
        unknowns: PartialVariogram,
        extent: float,
        residual_variance: float,
        monitor: Monitor,
    ) -> None:
        self._samples = samples
        self._unknowns = unknowns
        self._extent = extent
        self._residual_variance = residual_variance
        self._monitor = monitor
        self._is_power_model = unknowns.model == Model.POWER
        # The scale is free if nothing that is given has the units of a variance.
        has_errors = any(sample.errors.any() for sample in samples)
        self._scale_is_free = unknowns.sill is None and not unknowns.nugget and not has_errors
        spacings = [nearest_neighbour_distances(sample.places, monitor) for sample in samples]
        spacing = np.median(np.concatenate(spacings))
        anisotropy_bounds = (-_LARGEST_LOG_ANISOTROPY, _LARGEST_LOG_ANISOTROPY)
        self._bounds = {
            "range": _EXPONENT_BOUNDS
            if self._is_power_model
            else (math.log(spacing / extent / 4), math.log(3)),
            "sill": (-14.0, 14.0),
            "nugget": (-14.0, 7.0),
            "cos": anisotropy_bounds,
            "sin": anisotropy_bounds,
        }

    def variogram(self, parameters: _Parameters, sill_factor: float = 1.0) -> Variogram:
        """The variogram that the parameters stand for, in the units of the data."""
        direction = complex(parameters.get("cos", 0.0), parameters.get("sin", 0.0))
        log_ratio = abs(direction)
        anisotropy = Anisotropy(math.exp(log_ratio), math.degrees(np.angle(direction)) / 2 % 180)
        # This keeps the geometric mean of the two ranges as the anisotropy changes.
        length_scale = self._extent * math.exp(log_ratio / 2)
        sill = self._unknowns.sill
        if sill is None:
            sill = sill_factor * self._residual_variance * math.exp(parameters.get("sill", 0.0))
        if "nugget" in parameters:
            nugget = math.exp(parameters["nugget"]) * sill
        elif self._unknowns.model == Model.GAUSSIAN:
            nugget = _GAUSSIAN_NUGGET_RATIO * sill
        else:
            nugget = 0.0
        if self._is_power_model:
            exponent = self._unknowns.range or parameters["range"]
            return self._unknowns.fill_in(
                exponent, sill / length_scale**exponent, nugget, anisotropy
            )
        practical_range = length_scale * math.exp(parameters.get("range", 0.0))
        return self._unknowns.fill_in(practical_range, sill, nugget, anisotropy)

    def deviance(self, parameters: _Parameters) -> float:
        return self.evaluate(parameters).deviance

    def evaluate(self, parameters: _Parameters) -> _Evaluation:
        checkpoint(self._monitor)
        variogram = self.variogram(parameters)
        try:
            covariances = [
                Covariance(sample.places, variogram, self._monitor, sample.errors)
                for sample in self._samples
            ]
            log_determinant = sum(covariance.log_determinant() for covariance in covariances)
            if math.isinf(log_determinant):
                return _Evaluation(_FAILED_DEVIANCE, 1.0)
            regression = Regression(self._samples, covariances)
        except (InputError, np.linalg.LinAlgError):
            return _Evaluation(_FAILED_DEVIANCE, 1.0)
        _, residuals = regression.fit([sample.values for sample in self._samples])
        misfit = sum(
            float(r @ covariance.solve(r)) for r, covariance in zip(residuals, covariances)
        )
        scale = max(misfit / regression.degrees_of_freedom, 1e-300) if self._scale_is_free else 1.0
        # Dividing by the residual variance takes the units of the values out of the deviance.
        scale_term = regression.degrees_of_freedom * math.log(scale / self._residual_variance)
        deviance = log_determinant + regression.log_determinant + scale_term + misfit / scale
        return _Evaluation(deviance, scale)

    def maximise(self, with_nugget: bool) -> _Parameters:
        """The most likely parameters, by local search from the best point of a coarse grid.

        An unknown anisotropy is fitted last, starting from the isotropic result.
        """
        grid: dict[str, Sequence[float]] = {}
        if self._unknowns.range is None:
            grid["range"] = np.linspace(*self._bounds["range"], 6 if with_nugget else 12).tolist()
        if with_nugget:
            grid["nugget"] = (-4.5, -2.0, 0.0)
        if not self._scale_is_free and self._unknowns.sill is None:
            grid["sill"] = (-1.5, 0.0, 1.5)
        starts = [dict(zip(grid, point)) for point in itertools.product(*grid.values())]
        best = self._refine_best(starts)
        if self._unknowns.model == Model.SPHERICAL and "range" in best:
            # The spherical model's likelihood has many local maxima along the range.
            starts = [self._shift_range(best, tenths / 10) for tenths in range(-14, 11)]
            best = self._refine_best(starts)
        if self._unknowns.anisotropy is None:
            directions = np.exp(2j * np.pi * np.arange(8) / 8)
            starts = [{**best, "cos": z.real, "sin": z.imag} for z in directions]
            best = self._refine_best(starts)
        return best

    def _shift_range(self, parameters: _Parameters, log_factor: float) -> _Parameters:
        """The parameters for another range, with the same nugget and slope at the origin."""
        shifts = {"range": log_factor, "sill": log_factor, "nugget": -log_factor}
        return {
            name: float(np.clip(value + shifts[name], *self._bounds[name]))
            for name, value in parameters.items()
        }

    def _refine_best(self, starts: list[_Parameters]) -> _Parameters:
        """The local minimum of the deviance that is reached from the best of the starts."""
        from scipy.optimize import minimize

        start = min(starts, key=self.deviance)
        if not start:  # Only the scale is unknown.
            return start
        result = minimize(
            lambda point: self.deviance(dict(zip(start, point))),
            list(start.values()),
            method="L-BFGS-B",
            bounds=[self._bounds[name] for name in start],
            options={"eps": 1e-5, "gtol": 1e-3, "ftol": 1e-10, "maxfun": 400},
        )
        return dict(zip(start, result.x.tolist()))

    def report_bounds(self, parameters: _Parameters, has_drift: bool) -> None:
        """Tell the user if the range is under the points' spacing, or at its upper bound.

        The first is a warning only with no drift. A drift that leaves nothing but noise is a good one.
        """
        if "range" not in parameters or self._is_power_model:
            return
        shortest, longest = self._bounds["range"]
        if parameters["range"] < shortest + math.log(4):
            tell = self._monitor.note if has_drift else self._monitor.warn
            tell(
                "The residuals show no correlation between neighbouring points, so the map is "
                "little more than the drift, except at the points themselves."
            )
        elif parameters["range"] > longest - 0.01:
            self._monitor.note(
                "The variogram does not level off within the data, so its range is held at three "
                "times their extent. More drift, or the power model, may suit better."
            )
