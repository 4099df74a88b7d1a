"""Fitting a variogram to drift residuals by restricted maximum likelihood."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor, checkpoint
from ..nearest import NearestFinder
from .anisotropy import Anisotropy
from .covariance import Covariance
from .regression import Regression, Sample, clusters, least_squares_residuals
from .variogram import Component, Model, Variogram

FITTED_MODELS = (Model.EXPONENTIAL, Model.SPHERICAL, Model.GAUSSIAN, Model.POWER)
_LEAST_FREEDOM = 4
_LARGEST_BLOCK = 500
# The sum of the squared sizes of the blocks; it holds a fit to some tens of seconds.
_BUDGET = 1_500_000
_LARGEST_LOG_RATIO = 2.0

Parameters = dict[str, float]


class NothingToFitError(InputError):
    """The residuals are zero, or too few. `stand_in` is a variogram that lets a map be drawn."""

    def __init__(self, message: str, stand_in: Variogram, exact: bool) -> None:
        super().__init__(message)
        self.stand_in, self.exact = stand_in, exact


@dataclass(frozen=True)
class Unknowns:
    """A variogram of which whatever is None is to be fitted.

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
        self.completed(1.0, 1.0, 0.0, Anisotropy())  # Checks what is given.

    def completed(self, reach: float, sill: float, nugget: float, shape: Anisotropy) -> Variogram:
        reach, sill, nugget = (
            found if given is None else given
            for found, given in ((reach, self.range), (sill, self.sill), (nugget, self.nugget))
        )
        exponent = reach if self.model == Model.POWER else 1.0
        return Variogram(
            (Component(self.model, reach, sill, self.anisotropy or shape, exponent),), nugget
        )


def fit_variogram(samples: Sequence[Sample], unknowns: Unknowns, monitor: Monitor) -> Variogram:
    """One variogram for all the samples. It has a nugget only if the data clearly call for one."""
    residuals, freedom = least_squares_residuals(samples)
    size = max(float(np.linalg.norm(np.ptp(sample.places, axis=0))) for sample in samples) or 1.0
    variance = float(sum(each @ each for each in residuals)) / max(freedom, 1)
    _check_there_is_something(samples, unknowns, size, variance, freedom)
    likelihood = _Likelihood(
        _blocks(samples, residuals, monitor), unknowns, size, variance, monitor
    )
    best = likelihood.maximised(with_nugget=False)
    if unknowns.nugget is None:
        # Akaike's criterion: one more parameter must lower the deviance by 2.
        noisy = likelihood.maximised(with_nugget=True)
        best = noisy if likelihood.deviance(noisy)[0] < likelihood.deviance(best)[0] - 2 else best
    likelihood.warn_at_bounds(best)
    return likelihood.variogram(best, likelihood.deviance(best)[1])


def _check_there_is_something(
    samples: Sequence[Sample], unknowns: Unknowns, size: float, variance: float, freedom: int
) -> None:
    values = np.concatenate([sample.values for sample in samples])
    rounding = max(1e-11 * float(np.abs(values).max()), 1e-30) ** 2
    exact = variance <= rounding and bool(freedom or np.ptp(values) ** 2 <= rounding)
    if not exact and freedom >= (_LEAST_FREEDOM if unknowns.range is None else 1):
        return
    power = unknowns.model == Model.POWER
    sill = rounding if exact else variance if freedom else float(values.var())
    nugget = 1e-6 * sill if unknowns.model == Model.GAUSSIAN else 0.0
    stand_in = unknowns.completed(
        1.0 if power else size / 2, sill / size if power else sill, nugget, Anisotropy()
    )
    if exact:
        message = (
            "There is nothing to fit a variogram to: the values are all the same, or the drift "
            "explains them exactly. Choose another field, or less drift."
        )
    else:
        message = (
            f"There are too few points to fit a variogram: {len(values)}, of which the drift uses "
            f"up {len(values) - freedom}. Add points, use less drift, or give a range and a sill."
        )
    raise NothingToFitError(message, stand_in, exact)


def _blocks(
    samples: Sequence[Sample], residuals: Sequence[np.ndarray], monitor: Monitor
) -> list[Sample]:
    """The samples, or for large data some blocks of their residuals that stand in for them.

    Compact blocks show the short lags, and scattered ones the long lags.
    """
    sizes = np.array([len(each) for each in residuals])
    if sizes.max() <= _LARGEST_BLOCK and np.square(sizes).sum() <= _BUDGET:
        return [sample._replace(values=each) for sample, each in zip(samples, residuals)]
    rng = np.random.default_rng(0)
    compact, scattered = [], []
    for index, sample in enumerate(samples):
        parts = list(clusters(sample.places, _LARGEST_BLOCK * 2 // 3))
        compact += [(index, rows) for rows in parts]
        if len(parts) > 1:
            shuffled = np.array_split(rng.permutation(len(sample.values)), len(parts))
            scattered += [(index, rows) for rows in shuffled]
    queues = [[queue[n] for n in rng.permutation(len(queue))] for queue in (compact, scattered)]
    blocks, cost = [], 0
    used: set[tuple[int, int]] = set()
    for index, rows in filter(None, itertools.chain(*itertools.zip_longest(*queues))):
        cost += len(rows) ** 2
        if cost > _BUDGET:
            break
        sample = samples[index]
        # A block may not determine every term, so it keeps only what its rows can tell apart.
        basis, lengths, _ = np.linalg.svd(sample.design[rows, : sample.own], full_matrices=False)
        basis = basis[:, lengths > 1e-6 * lengths[0]]
        blocks.append(
            Sample(
                sample.places[rows],
                residuals[index][rows],
                sample.errors[rows],
                basis,
                basis.shape[1],
            )
        )
        used.update((index, row) for row in rows.tolist())
    monitor.note(
        f"The variogram is fitted to {len(used):,} of the {sizes.sum():,} points, in "
        f"{len(blocks)} blocks. The drift and the map use them all."
    )
    return blocks


class _Likelihood:
    """Its parameters have no units, so the fit is the same at any scale of coordinates or values.

    reach: log of the range over the data's size, or the exponent. sill: log of the sill over the
    residual variance. nugget: log of the nugget over the sill. cos, sin: the log of the anisotropy
    times the cosine and sine of twice the bearing.
    """

    def __init__(
        self,
        samples: list[Sample],
        unknowns: Unknowns,
        size: float,
        variance: float,
        monitor: Monitor,
    ) -> None:
        self._samples, self._unknowns, self._monitor = samples, unknowns, monitor
        self._size, self._variance = size, variance
        self._power = unknowns.model == Model.POWER
        # If nothing given has the units of a variance, the best sill has a closed form.
        absolute = (
            unknowns.sill is not None or unknowns.nugget or any(s.errors.any() for s in samples)
        )
        self._profiled = not absolute
        spacing = np.median(
            np.concatenate([_spacings(sample.places, monitor) for sample in samples])
        )
        self._bounds = {
            "reach": (0.05, 1.95) if self._power else (math.log(spacing / size / 4), math.log(3)),
            "sill": (-14.0, 14.0),
            "nugget": (-14.0, 7.0),
            **dict.fromkeys(("cos", "sin"), (-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)),
        }

    def variogram(self, found: Parameters, factor: float = 1.0) -> Variogram:
        turn = complex(found.get("cos", 0.0), found.get("sin", 0.0))
        shape = Anisotropy(math.exp(abs(turn)), math.degrees(np.angle(turn)) / 2 % 180)
        length = self._size * math.exp(abs(turn) / 2)  # Keeps the mean range as the shape changes.
        sill = factor * self._variance * math.exp(found.get("sill", 0.0))
        sill = sill if self._unknowns.sill is None else self._unknowns.sill
        # Without a trace of nugget, a Gaussian model's equations are singular to rounding.
        share = (
            math.exp(found["nugget"])
            if "nugget" in found
            else 1e-6 * (self._unknowns.model == Model.GAUSSIAN)
        )
        if self._power:
            exponent = self._unknowns.range or found["reach"]
            return self._unknowns.completed(exponent, sill / length**exponent, share * sill, shape)
        return self._unknowns.completed(
            length * math.exp(found.get("reach", 0.0)), sill, share * sill, shape
        )

    def deviance(self, found: Parameters) -> tuple[float, float]:
        """-2 log likelihood, less a constant, and the factor by which the variogram should grow."""
        checkpoint(self._monitor)
        variogram, samples = self.variogram(found), self._samples
        try:
            matrices = [Covariance(s.places, variogram, self._monitor, s.errors) for s in samples]
            determinant = sum(matrix.log_determinant() for matrix in matrices)
            if math.isinf(determinant):
                return 1e12, 1.0
            regression = Regression(samples, matrices)
        except (InputError, np.linalg.LinAlgError):
            return 1e12, 1.0
        residuals = regression.fit([sample.values for sample in samples])[1]
        misfit = sum(float(each @ matrix.solve(each)) for each, matrix in zip(residuals, matrices))
        factor = max(misfit / regression.freedom, 1e-300) if self._profiled else 1.0
        units = regression.freedom * math.log(factor / self._variance)
        return determinant + regression.log_determinant + units + misfit / factor, factor

    def maximised(self, with_nugget: bool) -> Parameters:
        """The best of a coarse grid, polished. Anisotropy starts from the isotropic result."""
        grid: dict[str, Sequence[float]] = {}
        if self._unknowns.range is None:
            grid["reach"] = np.linspace(*self._bounds["reach"], 6 if with_nugget else 12).tolist()
        if with_nugget:
            grid["nugget"] = (-4.5, -2.0, 0.0)
        if not self._profiled and self._unknowns.sill is None:
            grid["sill"] = (-1.5, 0.0, 1.5)
        best = self._polished(
            [dict(zip(grid, point)) for point in itertools.product(*grid.values())]
        )
        if self._unknowns.model == Model.SPHERICAL and "reach" in best:
            best = self._polished([self._stretched(best, step / 10) for step in range(-14, 11)])
        if self._unknowns.anisotropy is None:
            turns = np.exp(2j * np.pi * np.arange(8) / 8)
            best = self._polished([{**best, "cos": turn.real, "sin": turn.imag} for turn in turns])
        return best

    def _stretched(self, found: Parameters, step: float) -> Parameters:
        """Another range with the same slope at the origin: the spherical model has many optima."""
        steps = {"reach": step, "sill": step, "nugget": -step}
        return {
            name: float(np.clip(found[name] + steps[name], *self._bounds[name])) for name in found
        }

    def _polished(self, starts: list[Parameters]) -> Parameters:
        from scipy.optimize import minimize

        start = min(starts, key=lambda found: self.deviance(found)[0])
        if not start:
            return start
        result = minimize(
            lambda point: self.deviance(dict(zip(start, point)))[0],
            list(start.values()),
            method="L-BFGS-B",
            bounds=[self._bounds[name] for name in start],
            options={"eps": 1e-5, "gtol": 1e-3, "ftol": 1e-10, "maxfun": 400},
        )
        return dict(zip(start, result.x.tolist()))

    def warn_at_bounds(self, found: Parameters) -> None:
        if "reach" not in found or self._power:
            return
        shortest, longest = self._bounds["reach"]
        if found["reach"] < shortest + math.log(4):
            self._monitor.warn(
                "The residuals show no correlation between neighbouring points, so the map is "
                "little more than the drift, except at the points themselves."
            )
        elif found["reach"] > longest - 0.01:
            self._monitor.note(
                "The variogram does not level off within the data, so its range is held at three "
                "times their extent. More drift, or the power model, may suit better."
            )


def _spacings(places: np.ndarray, monitor: Monitor) -> np.ndarray:
    return NearestFinder(places, monitor)(places, 2)[1][:, 1] if len(places) > 1 else np.empty(0)
