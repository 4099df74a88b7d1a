"""Ordinary and simple kriging.

An estimate is the weighted sum of the values that has the least error variance under the
variogram (Deutsch and Journel, 1998, GSLIB: Geostatistical Software Library and User's Guide).
If every target uses every source, one matrix serves them all. Otherwise each target has a small
system of its own, which `local_systems` solves.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError
from ...settings import Setting, require, setting_at, varying_settings
from ..points import Points, Zoning
from ..variograms.covariance import MOST_SOURCES, Covariance
from ..variograms.diagnostics import check_neighbour_count, clean_variances, warn_if_invalid
from ..variograms.semivariance import variogram_arrays
from ..variograms.variogram import Variogram
from .density import DensityRange
from .estimator import BlockResult, Estimator, ZoneRequest, block_size, local_block_size
from .factors import Factors
from .local_systems import LocalSolver
from .neighbours import NeighbourFinder, Search

# Far from the data, a range that follows density takes in every point.
_MOST_BY_DENSITY = 500


@dataclass(frozen=True, eq=False)
class Kriging:
    """Interpolation by ordinary or simple kriging.

    Attributes:
        variogram: The spatial model of the values, or with `log` of their log10.
        search: Which points each target uses. The default is all of them. But if the range follows
            the spacing of the points, a search with neither a radius nor a largest number of points
            ends at that range, as in PEST's automatic kriging, or at 500 points.
        log: Whether to krige log10 of the values. Sills and variances are then of log10, while
            `mean` and the estimates stay in the units of the values. The estimate is a median.
        simple: Whether the mean is known (simple kriging), or is estimated from the points in the
            search (ordinary kriging). Far from the points, the estimates tend to that mean.
        mean: The mean for simple kriging: one number, or one for each target. The default is the
            mean of the zone's points, which with `log` is their geometric mean.
    """

    variogram: Variogram = field(default_factory=Variogram)
    search: Search = field(default_factory=Search)
    log: bool = False
    simple: bool = False
    mean: Setting | None = None

    def __post_init__(self) -> None:
        if self.simple and not self.variogram._has_sill():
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

    def _varying_settings(self) -> list[np.ndarray]:
        return self.variogram._varying_settings() + varying_settings([self.mean])

    def _prepare(self, request: ZoneRequest) -> Estimator:
        warn_if_invalid(self.variogram, request.sources.shape[1], request.monitor)
        return _KrigingEstimator(self, request)


def sample_sill(points: Points, log: bool, nugget: float) -> float:
    """A sill for users who give none: the variance within the zones, less the nugget."""
    rows = np.flatnonzero(points._usable_mask())
    values = points._transformed_values(rows, log)
    zones = Zoning.of([points.zones[row] if points.zones is not None else 0 for row in rows])
    zone_means = np.bincount(zones.codes, values) / np.bincount(zones.codes)
    degrees_of_freedom = max(len(rows) - len(zone_means), 1)
    variance = np.square(values - zone_means[zones.codes]).sum() / degrees_of_freedom
    if variance <= 1e-24 * np.square(values).max(initial=0):  # The values are all the same.
        return 1.0
    if variance <= nugget:
        raise InputError(
            f"The nugget ({nugget:g}) is no less than the variance of the values ({variance:g}), "
            "so no sill can be derived. Give the sill, or a smaller nugget."
        )
    return float(variance - nugget)


class _KrigingEstimator:
    """Kriging within one zone: by the global system where a block allows it, else by local ones."""

    def __init__(self, method: Kriging, request: ZoneRequest) -> None:
        self._method = method
        self._request = request
        variogram = method.variogram
        search = method.search
        source_count = len(request.sources)
        has_radius = search.radius is not None

        self._density_range = None
        self._search_ends_at_range = False
        if variogram._follows_density():
            self._density_range = DensityRange(request.sources, request.monitor)
            self._search_ends_at_range = not has_radius and not search.max_points
        if self._search_ends_at_range:
            search = replace(search, max_points=max(_MOST_BY_DENSITY, search.min_points))
        self._finder = NeighbourFinder(request.sources, search, request.monitor)

        self._global: _GlobalSystem | None = None
        stationary = self._density_range is None and not variogram._varying_settings()
        # Too many sources: with a radius local systems take over; without one it is an error.
        try_global = stationary and (not has_radius or source_count <= MOST_SOURCES)
        if try_global and self._finder.takes_all(request.sources):
            self._global = _GlobalSystem(method, request)
        # Even with a global system, distant targets may have only some sources within the radius.
        if self._global is None or has_radius:
            self._local_solver = LocalSolver(request.sources, method.simple, request.monitor)
        if self._global is None and not has_radius:
            check_neighbour_count(self._finder.max_neighbours)

        if self._global is None:
            self.threaded = True
            self.block_size = local_block_size(
                self._finder.max_neighbours, self._search_ends_at_range or has_radius
            )
        elif request.wants_factors:
            self.threaded = False
            self.block_size = block_size(source_count)
        else:
            covariance = self._global.covariance
            self.threaded = covariance.threaded or not request.wants_variance
            self.block_size = covariance.block_size

    def __call__(self, rows: np.ndarray, targets: np.ndarray) -> BlockResult:
        means = np.broadcast_to(self._simple_kriging_means(rows), len(rows))
        if self._global is not None and self._finder.takes_all(targets):
            result = self._global(rows, targets, means)
        else:
            result = self._krige_locally(rows, targets, means)
        variances, conditioning = clean_variances(
            result.variances, result.conditioning, self._method.variogram, targets.shape[1]
        )
        return result._replace(variances=variances, conditioning=conditioning)

    def _simple_kriging_means(self, rows: np.ndarray) -> Setting:
        """The known mean at these targets, as log10 if that is kriged."""
        if self._method.mean is None:
            return float(self._request.values.mean())
        mean = setting_at(self._method.mean, rows)
        return np.log10(mean) if self._method.log else mean

    def _krige_locally(
        self, rows: np.ndarray, targets: np.ndarray, means: np.ndarray
    ) -> BlockResult:
        ranges = self._density_range(targets) if self._density_range else None
        radii = ranges if self._search_ends_at_range else None
        neighbours = self._finder.find(targets, radii, check_neighbour_count)
        variogram = variogram_arrays(
            self._method.variogram._at_targets(rows, ranges), targets.shape[1]
        )
        weights, variances, conditioning = self._local_solver(targets, neighbours, variogram)
        factors = Factors.from_rows(rows, neighbours.counts, neighbours.sources, weights)
        has_neighbours = neighbours.counts > 0
        if self._method.simple:
            factors = _with_mean_weights(factors, means[has_neighbours])
        values = np.full(len(rows), np.nan)
        values[has_neighbours] = factors.apply(self._request.values)
        variances[~has_neighbours] = np.nan
        return BlockResult(values, variances, factors, float(conditioning.min()))


class _GlobalSystem:
    """Kriging with all sources, in the dual form: one factorisation serves every target.

    Let C be the sources' covariances, c a target's covariances with them, and z their values.
    The generalised least-squares mean is m = 1' C⁻¹ z / 1' C⁻¹ 1. Simple kriging leaves the weight
    w = 1 - 1' C⁻¹ c to the mean, and has the variance C(0) - c' C⁻¹ c.

    Ordinary kriging estimates m + c' C⁻¹ (z - m), and adds w² / 1' C⁻¹ 1 to that variance.
    Simple kriging adds w (known mean - m) to that estimate.
    """

    def __init__(self, method: Kriging, request: ZoneRequest) -> None:
        self._simple = method.simple
        self._request = request
        self.covariance = Covariance(request.sources, method.variogram, request.monitor)
        self._dual_ones = self.covariance.solve(np.ones(len(request.values)))  # C⁻¹ 1
        # Taking out the plain average first keeps the digits of values that are far from 0.
        average = request.values.mean()
        correction = self._dual_ones @ (request.values - average) / self._dual_ones.sum()
        self._estimated_mean = average + correction
        dual_residuals = self.covariance.solve(request.values - self._estimated_mean)
        self._dual_weights = np.stack([dual_residuals, self._dual_ones])

    def __call__(self, rows: np.ndarray, targets: np.ndarray, means: np.ndarray) -> BlockResult:
        (kriged_residuals, simple_weight_sums), variances = self.covariance.project(
            targets, self._dual_weights, self._request.wants_variance
        )
        mean_weights = 1 - simple_weight_sums
        shift_to_known_mean = mean_weights * (means - self._estimated_mean) if self._simple else 0
        values = self._estimated_mean + kriged_residuals + shift_to_known_mean
        factors = None
        if self._request.wants_factors:
            factors = self._factors(rows, targets, mean_weights, means)
        if variances is not None and not self._simple:
            variances += mean_weights**2 / self._dual_ones.sum()
        return BlockResult(values, variances, factors, self.covariance.conditioning)

    def _factors(
        self, rows: np.ndarray, targets: np.ndarray, mean_weights: np.ndarray, means: np.ndarray
    ) -> Factors:
        from scipy.spatial.distance import cdist

        weights = self.covariance.solve(self.covariance.to_targets(targets)).T
        if not self._simple:  # The mean is itself a weighted sum of the sources.
            weights += np.outer(mean_weights, self._dual_ones / self._dual_ones.sum())
        # PEST's files list the nearest source first.
        order = np.argsort(cdist(targets, self._request.sources), axis=1, kind="stable")
        counts = np.full(len(rows), len(self._request.sources))
        factors = Factors.from_rows(rows, counts, order, np.take_along_axis(weights, order, axis=1))
        return _with_mean_weights(factors, means) if self._simple else factors


def _with_mean_weights(factors: Factors, means: np.ndarray) -> Factors:
    """The factors of simple kriging, in which the mean takes the weight that the sources leave."""
    mean_weights = 1 - factors.row_sums(factors.weights)
    return replace(factors, mean_weights=mean_weights, constants=mean_weights * means)
