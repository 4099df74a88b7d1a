"""Ordinary and simple kriging."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError
from ...settings import Setting, require, select, varying
from ..points import Points, Zoning
from ..variograms.covariance import MOST_SOURCES, Covariance
from ..variograms.diagnostics import check_neighbour_count, vetted, warn_if_invalid
from ..variograms.semivariance import terms_of
from ..variograms.variogram import Variogram
from .density import DensityRange
from .estimator import BlockResult, Estimator, Request, block_size, local_block_size
from .factors import Factors
from .local_systems import LocalSolver
from .neighbours import NeighbourFinder, Search

# Far from the data, a range that follows density takes in every point.
_MOST_BY_DENSITY = 500


@dataclass(frozen=True, eq=False)
class Kriging:
    """Ordinary kriging, or with `simple` kriging about `mean`.

    With `log`, log10 of the values is kriged: sills and variances are then of log10, while `mean`
    and the estimates are in the units of the values. `mean` may hold one number for each target,
    and is by default the mean of the zone's points. If the range follows point density and the
    search has no limits, the search ends at that range, as in PEST's automatic kriging.
    """

    variogram: Variogram = field(default_factory=Variogram)
    search: Search = field(default_factory=Search)
    log: bool = False
    simple: bool = False
    mean: Setting | None = None

    def __post_init__(self) -> None:
        if self.simple and not self.variogram._bounded():
            raise InputError(
                "Simple kriging needs a sill, and the power model has none. "
                "Choose ordinary kriging or another model."
            )
        if self.mean is not None and not self.simple:
            raise InputError(
                "A mean is given, but ordinary kriging estimates its own. "
                "Choose simple kriging, or leave the mean empty."
            )
        if self.mean is not None:
            require(self.mean, "The mean", above=0 if self.log else None)

    def _varying(self) -> list[np.ndarray]:
        return self.variogram._varying() + varying([self.mean])

    def _prepare(self, request: Request) -> Estimator:
        warn_if_invalid(self.variogram, request.sources.shape[1], request.monitor)
        return _KrigingEstimator(self, request)


def sample_sill(points: Points, log: bool, nugget: float) -> float:
    """A sill for users who give none: the variance within the zones, less the nugget."""
    rows = np.flatnonzero(points._usable())
    values = points._transformed(rows, log)
    zones = Zoning.of([points.zones[row] if points.zones is not None else 0 for row in rows])
    means = np.bincount(zones.codes, values) / np.bincount(zones.codes)
    variance = np.square(values - means[zones.codes]).sum() / max(len(rows) - len(means), 1)
    if variance <= 1e-24 * np.square(values).max(initial=0):
        return 1.0
    if variance <= nugget:
        raise InputError(
            f"The nugget ({nugget:g}) is no less than the variance of the values ({variance:g}), "
            "so no sill can be derived. Give the sill, or a smaller nugget."
        )
    return float(variance - nugget)


class _KrigingEstimator:
    """Gives each block to the one system of all sources if it can, and else to local systems."""

    def __init__(self, method: Kriging, request: Request) -> None:
        self._method, self._request = method, request
        variogram = method.variogram
        search = method.search
        count = len(request.sources)
        self._density = None
        self._ends_at_range = False
        if variogram._follows_density():
            self._density = DensityRange(request.sources, request.monitor)
            self._ends_at_range = search.radius is None and not search.max_points
        if self._ends_at_range:
            search = replace(search, max_points=max(_MOST_BY_DENSITY, search.min_points))
        self._finder = NeighbourFinder(request.sources, search, request.monitor)
        self._global: _AllSources | None = None
        stationary = self._density is None and not variogram._varying()
        unlimited = search.radius is None
        feasible = unlimited or count <= MOST_SOURCES
        if stationary and feasible and self._finder.takes_all(request.sources):
            self._global = _AllSources(method, request)
        if self._global is None or not unlimited:
            self._solver = LocalSolver(request.sources, method.simple, request.monitor)
        if self._global is None and unlimited:
            check_neighbour_count(self._finder.most)

        if self._global is None:
            self.threaded = True
            self.block_size = local_block_size(
                self._finder.most, self._ends_at_range or not unlimited
            )
        elif request.factors:
            self.threaded, self.block_size = False, block_size(count)
        else:
            covariance = self._global.covariance
            self.threaded = covariance.threaded or not request.variance
            self.block_size = covariance.block_size

    def __call__(self, rows: np.ndarray, targets: np.ndarray) -> BlockResult:
        means = np.broadcast_to(self._means(rows), len(rows))
        if self._global is not None and self._finder.takes_all(targets):
            result = self._global(rows, targets, means)
        else:
            result = self._local(rows, targets, means)
        model, dimensions = self._method.variogram, targets.shape[1]
        variances, conditioning = vetted(result.variances, result.conditioning, model, dimensions)
        return result._replace(variances=variances, conditioning=conditioning)

    def _means(self, rows: np.ndarray) -> Setting:
        if self._method.mean is None:
            return float(self._request.values.mean())
        mean = select(self._method.mean, rows)
        return np.log10(mean) if self._method.log else mean

    def _local(self, rows: np.ndarray, targets: np.ndarray, means: np.ndarray) -> BlockResult:
        ranges = self._density(targets) if self._density else None
        reach = ranges if self._ends_at_range else None
        neighbours = self._finder.find(targets, reach, check_neighbour_count)
        terms = terms_of(self._method.variogram._at(rows, ranges), targets.shape[1])
        weights, variances, pivots = self._solver(targets, neighbours, terms)
        factors = Factors.from_rows(rows, neighbours.counts, neighbours.sources, weights)
        found = neighbours.counts > 0
        if self._method.simple:
            factors = _about_mean(factors, means[found])
        values = np.full(len(rows), np.nan)
        values[found] = factors.apply(self._request.values)
        variances[~found] = np.nan
        return BlockResult(values, variances, factors, float(pivots.min()))


class _AllSources:
    """One factorisation serves every target, and an estimate costs one dot product."""

    def __init__(self, method: Kriging, request: Request) -> None:
        self._simple, self._request = method.simple, request
        self.covariance = Covariance(request.sources, method.variogram, request.monitor)
        self._unit = self.covariance.solve(np.ones(len(request.values)))
        level = request.values.mean()
        self._mean = level + self._unit @ (request.values - level) / self._unit.sum()
        self._duals = np.stack([self.covariance.solve(request.values - self._mean), self._unit])

    def __call__(self, rows: np.ndarray, targets: np.ndarray, means: np.ndarray) -> BlockResult:
        (residuals, simple_sums), variances = self.covariance.project(
            targets, self._duals, self._request.variance
        )
        spare = 1 - simple_sums
        values = self._mean + residuals + (spare * (means - self._mean) if self._simple else 0)
        factors = self._factors(rows, targets, spare, means) if self._request.factors else None
        if variances is not None and not self._simple:
            variances += spare**2 / self._unit.sum()
        return BlockResult(values, variances, factors, self.covariance.conditioning)

    def _factors(
        self,
        rows: np.ndarray,
        targets: np.ndarray,
        spare: np.ndarray,
        means: np.ndarray,
    ) -> Factors:
        from scipy.spatial.distance import cdist

        weights = self.covariance.solve(self.covariance.to(targets)).T
        if not self._simple:
            weights += np.outer(spare, self._unit / self._unit.sum())
        # PEST's files list the nearest source first.
        order = np.argsort(cdist(targets, self._request.sources), axis=1, kind="stable")
        counts = np.full(len(rows), len(self._unit))
        factors = Factors.from_rows(rows, counts, order, np.take_along_axis(weights, order, axis=1))
        return _about_mean(factors, means) if self._simple else factors


def _about_mean(factors: Factors, means: np.ndarray) -> Factors:
    spare = 1 - factors.row_sums(factors.weights)
    return replace(factors, mean_weights=spare, constants=spare * means)
