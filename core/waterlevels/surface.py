"""The one fitted model behind the map, its variance, cross-validation and simulation."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..geostats.interpolation.estimator import local_block_size
from ..geostats.interpolation.factors import Factors
from ..geostats.interpolation.local_systems import LocalSolver
from ..geostats.interpolation.neighbours import NeighbourFinder, Search
from ..geostats.variograms import diagnostics
from ..geostats.variograms.covariance import Covariance, check_source_count
from ..geostats.variograms.fitting import NothingToFitError, Unknowns, fit_variogram
from ..geostats.variograms.regression import ClusteredCovariance, Regression, Sample
from ..geostats.variograms.semivariance import terms_of
from ..geostats.variograms.variogram import Variogram
from ..runtime.running import Monitor, checkpoint, spans
from ..tables.events import on_event
from .design import Design

# With a local search, larger events have their drift fitted cluster by cluster.
_MOST_FACTORISED = 3_000


class Origin(Enum):
    """Where a variogram came from."""

    GIVEN = "Given by the user"
    FITTED = "Fitted by restricted maximum likelihood"
    STAND_IN = "Assumed, because none could be fitted"


class Prediction(NamedTuple):
    """In transformed units. NaN where the search finds too few points, or the drift is unknown."""

    values: np.ndarray
    variances: np.ndarray | None
    drift: np.ndarray
    conditioning: float


class Surface:
    """Universal kriging of every event, with one variogram for the residuals.

    The drift is fitted to all the points by generalised least squares. A limited search applies
    to the residuals only, which are then interpolated by ordinary kriging.
    """

    def __init__(
        self, design: Design, variogram: Variogram | Unknowns, search: Search, monitor: Monitor
    ) -> None:
        self.design, self.search, self._monitor = design, search, monitor
        for count in (len(sample.places) for sample in design.samples):
            if search._takes_all(count):  # Before the variogram is fitted, which takes a while.
                check_source_count(count)
        self.origin = Origin.GIVEN
        if isinstance(variogram, Unknowns):
            variogram, self.origin = _fitted_variogram(design, variogram, monitor)
        self.variogram = variogram
        self.dimensions = dimensions = len(design.centre)
        diagnostics.warn_if_invalid(variogram, dimensions, monitor)
        self._terms = terms_of(variogram, dimensions)
        self._events = [_Event(sample, variogram, search, monitor) for sample in design.samples]
        self.regression = Regression(design.samples, [event.weights for event in self._events])
        self._fit([sample.values for sample in design.samples])
        for each, event in zip(design.rounds, self._events):
            conditioning = diagnostics.vetted(
                None, event.weights.conditioning, variogram, dimensions
            )[1]
            diagnostics.warn_if_ill_conditioned(conditioning, on_event(each.event), monitor)
        self.block_size = min(event.block_size for event in self._events)

    def _fit(self, values: Sequence[np.ndarray]) -> None:
        self.coefficients, self.residuals = self.regression.fit(values)
        self._rows = [
            np.vstack([event.weights.solve(residuals), weighted.T])
            for event, residuals, weighted in zip(
                self._events, self.residuals, self.regression.weighted
            )
        ]

    def through(self, values: Sequence[np.ndarray]) -> Surface:
        """The same model through other values at the same points, with nothing factorised anew."""
        other = copy.copy(self)
        other._fit(values)
        return other

    def threaded(self, variance: bool) -> bool:
        """Whether `predict` gains from a thread pool; otherwise BLAS has the processors."""
        return not variance or all(event.threaded for event in self._events)

    def predict(
        self,
        index: int,
        places: np.ndarray,
        variance: bool = False,
        known: dict[int, np.ndarray] | None = None,
    ) -> Prediction:
        """Event `index` at one block of places. Several threads may call it at once."""
        event = self._events[index]
        terms = self.design.rows(index, places, known)
        drift = np.einsum("i,ij->j", self.coefficients[index], terms)
        if isinstance(event.weights, Covariance) and event.takes_all(places):
            rows = self._rows[index] if variance else self._rows[index][:1]
            products, variances = event.weights.project(places, rows, variance)
            residuals, imitated, conditioning = products[0], products[1:], 1.0
        else:
            residuals, imitated, variances, conditioning = self._local(
                index, places, event.finder, variance
            )
        if variances is not None:
            variances = variances + _quadratic(self.regression.covariances[index], terms - imitated)
        variances, conditioning = diagnostics.vetted(
            variances, conditioning, self.variogram, self.dimensions
        )
        return Prediction(drift + residuals, variances, drift, conditioning)

    def leave_one_out(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Each point's estimate from all others, drift included, and the variance of its error.

        It needs no new factorisation. NaN marks a point that the model cannot do without.
        """
        event, sample = self._events[index], self.design.samples[index]
        covariance, weighted = self.regression.covariances[index], self.regression.weighted[index]
        inverse = event.weights.inverse_diagonal()
        precisions = inverse - _quadratic(covariance, weighted.T)
        precisions[np.abs(precisions) < 1e-9 * np.abs(inverse)] = np.nan
        surprises = self._rows[index][0] / precisions
        if isinstance(event.weights, Covariance) and event.takes_all(sample.places):
            estimates, variances = sample.values - surprises, 1 / precisions
            if len(estimates) <= self.search.min_points:
                estimates = estimates * np.nan
        else:
            # Without point i, the coefficients move by -pulls[i] times its surprise.
            pulls = weighted @ covariance
            finder = NeighbourFinder(sample.places, self.search, self._monitor, leave_out=True)
            estimates, variances = np.empty((2, len(sample.values)))
            for span in spans(len(estimates), event.block_size):
                checkpoint(self._monitor)
                residuals, imitated, local, _ = self._local(
                    index, sample.places[span], finder, True
                )
                gaps = sample.design[span].T - imitated
                shifts = np.einsum("ij,ji->i", pulls[span], gaps)
                drift = sample.values[span] - self.residuals[index][span]
                estimates[span] = drift + residuals - shifts * surprises[span]
                variances[span] = _quadratic(covariance, gaps) + shifts**2 / precisions[span]
                variances[span] += local + sample.errors[span]
        return estimates, np.where(variances > 0, variances, np.nan)

    def _local(
        self, index: int, places: np.ndarray, finder: NeighbourFinder, variance: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, float]:
        """The kriged residuals, the kriged columns of the drift, the variances and conditioning."""
        neighbours = finder.find(places, None, diagnostics.check_neighbour_count)
        weights, variances, pivots = self._events[index].solver(places, neighbours, self._terms)
        factors = Factors.from_rows(
            np.arange(len(places)), neighbours.counts, neighbours.sources, weights
        )
        columns = [
            self.residuals[index],
            *(self.design.samples[index].design.T if variance else ()),
        ]
        kriged = np.full((len(columns), len(places)), np.nan)
        kriged[:, factors.targets] = [factors.apply(column) for column in columns]
        return kriged[0], kriged[1:], variances if variance else None, float(pivots.min())


class _Event:
    """The equations of one event."""

    def __init__(
        self, sample: Sample, variogram: Variogram, search: Search, monitor: Monitor
    ) -> None:
        places, count = sample.places, len(sample.places)
        self._unlimited = search._takes_all(count)
        self.weights = _weights(sample, variogram, self._unlimited, monitor)
        if isinstance(self.weights, Covariance):
            self.block_size, self.threaded = self.weights.block_size, self.weights.threaded
        else:
            monitor.warn(
                f"With over {_MOST_FACTORISED:,} points, the drift is fitted to all of them in "
                "clusters that are taken as independent. If the range is longer than a cluster of "
                "some 500 points, the coefficients' standard errors come out too small."
            )
        checkpoint(monitor)
        if not self._unlimited:
            self.finder = NeighbourFinder(places, search, monitor)
            self.solver = LocalSolver(places, False, monitor, sample.errors)
            self.block_size = local_block_size(self.finder.most, search.radius is not None)
            self.threaded = True

    def takes_all(self, places: np.ndarray) -> bool:
        return self._unlimited or self.finder.takes_all(places)


def drift_residuals(design: Design, variogram: Variogram, monitor: Monitor) -> list[np.ndarray]:
    """Each event's residuals, for those who need no map."""
    weights = [_weights(sample, variogram, False, monitor) for sample in design.samples]
    return Regression(design.samples, weights).fit([sample.values for sample in design.samples])[1]


def _weights(
    sample: Sample, variogram: Variogram, whole: bool, monitor: Monitor
) -> Covariance | ClusteredCovariance:
    if whole or len(sample.places) <= _MOST_FACTORISED:
        return Covariance(sample.places, variogram, monitor, sample.errors)
    return ClusteredCovariance(sample, variogram, monitor)


def _quadratic(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", np.einsum("ik,kj->ij", matrix, columns), columns)


def _fitted_variogram(
    design: Design, unknowns: Unknowns, monitor: Monitor
) -> tuple[Variogram, Origin]:
    try:
        return fit_variogram(design.samples, unknowns, monitor), Origin.FITTED
    except NothingToFitError as error:
        if error.exact:
            monitor.note("The drift explains the values exactly, so the variogram does not matter.")
        else:
            monitor.warn(
                f"{error} A rough one stands in, so variances and standard errors are only a guide."
            )
        return error.stand_in, Origin.STAND_IN
