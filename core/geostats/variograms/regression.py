"""Generalised least squares for a drift, over samples that are independent of one another.

Each sample has columns of its own, and columns whose coefficients all samples share. Its own are
eliminated first, so the cost grows only linearly with the number of samples.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ...runtime.running import Monitor, checkpoint
from ...runtime.stack import on_large_stack
from .covariance import Covariance
from .variogram import Variogram


class Sample(NamedTuple):
    """Values at distinct places, such as one event's heads, with the drift's columns there."""

    places: np.ndarray
    values: np.ndarray
    errors: np.ndarray  # variances
    design: np.ndarray  # its own columns, then the shared ones
    own: int


class Weights(Protocol):
    """The inverse of a covariance matrix."""

    def solve(self, right: np.ndarray) -> np.ndarray: ...


class EqualWeights:
    """Ordinary least squares."""

    def solve(self, right: np.ndarray) -> np.ndarray:
        return right


class ClusteredCovariance:
    """For samples too large to factorise: compact clusters, taken as independent of each other.

    The factors are made anew when needed, because together they would fill the memory.
    """

    conditioning = 1.0

    def __init__(self, sample: Sample, variogram: Variogram, monitor: Monitor) -> None:
        self._sample, self._variogram, self._monitor = sample, variogram, monitor
        self._clusters = list(clusters(sample.places, 600))

    def solve(self, right: np.ndarray) -> np.ndarray:
        return self._by_cluster(right.shape, lambda part, rows: part.solve(right[rows]))

    def inverse_diagonal(self) -> np.ndarray:
        return self._by_cluster(self._sample.values.shape, lambda part, _: part.inverse_diagonal())

    def _by_cluster(
        self, shape: tuple[int, ...], compute: Callable[[Covariance, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        result, (places, _, errors, *_) = np.empty(shape), self._sample
        for rows in self._clusters:
            checkpoint(self._monitor)
            part = Covariance(places[rows], self._variogram, self._monitor, errors[rows])
            result[rows] = compute(part, rows)
        return result


def clusters(places: np.ndarray, most: int, rows: np.ndarray | None = None) -> Iterator[np.ndarray]:
    """Rows in compact groups of at most `most`, by halving across the longer side."""
    rows = np.arange(len(places)) if rows is None else rows
    if len(rows) <= most:
        yield rows
        return
    axis = np.ptp(places[rows], axis=0).argmax()
    for half in np.array_split(rows[np.argsort(places[rows, axis], kind="stable")], 2):
        yield from clusters(places, most, half)


class Regression:
    """The normal equations, solved once for any values.

    For sample k, `weighted[k]` is C⁻¹F and `covariances[k]` is the covariance of its coefficients.
    """

    @on_large_stack
    def __init__(self, samples: Sequence[Sample], weights: Sequence[Weights]) -> None:
        self.samples = samples
        self.weighted = [each.solve(sample.design) for sample, each in zip(samples, weights)]
        shared = samples[0].design.shape[1] - samples[0].own
        remainder = np.zeros((shared, shared))
        inverses = []
        self._couplings = []
        self.log_determinant = 0.0
        for sample, weighted in zip(samples, self.weighted):
            normal, own = sample.design.T @ weighted, sample.own
            inverses.append(np.linalg.inv(normal[:own, :own]))
            self._couplings.append(inverses[-1] @ normal[:own, own:])
            remainder += normal[own:, own:] - normal[own:, :own] @ self._couplings[-1]
            self.log_determinant += np.linalg.slogdet(normal[:own, :own])[1]
        self._inverses = inverses
        self._shared = np.linalg.inv(remainder)
        self.log_determinant += np.linalg.slogdet(remainder)[1]
        self.freedom = sum(len(sample.values) - sample.own for sample in samples) - shared
        self.covariances = []
        for inverse, coupling in zip(inverses, self._couplings):
            lift = np.vstack([-coupling, np.eye(shared)])
            self.covariances.append(lift @ self._shared @ lift.T)
            self.covariances[-1][: len(inverse), : len(inverse)] += inverse

    def fit(self, values: Sequence[np.ndarray]) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Each sample's coefficients and residuals."""
        coefficients = [np.zeros(sample.design.shape[1]) for sample in self.samples]
        residuals = list(values)
        for _ in range(2):  # The second pass wins back the digits that normal equations lose.
            for index, step in enumerate(self._steps(residuals)):
                coefficients[index] += step
                residuals[index] = residuals[index] - self.samples[index].design @ step
        return coefficients, residuals

    def _steps(self, values: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
        sums = [weighted.T @ each for weighted, each in zip(self.weighted, values)]
        parts = list(zip(sums, self._inverses, self._couplings))
        shared = self._shared @ sum(b[len(c) :] - c.T @ b[: len(c)] for b, _, c in parts)
        for total, inverse, coupling in parts:
            yield np.concatenate([inverse @ total[: len(inverse)] - coupling @ shared, shared])


def least_squares_residuals(samples: Sequence[Sample]) -> tuple[list[np.ndarray], int]:
    """The residuals of the drift alone, and their degrees of freedom."""
    regression = Regression(samples, [EqualWeights()] * len(samples))
    return regression.fit([sample.values for sample in samples])[1], regression.freedom
