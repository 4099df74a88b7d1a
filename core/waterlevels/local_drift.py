"""The universal kriging equations of many neighbourhoods, each with a drift of its own.

For one neighbourhood, let z be the values, C their covariance matrix and F their drift terms. For
one target, let c be its covariances with those points and f its drift terms. Then

    K = [[C, F], [F', 0]],  k = [c, f]
    estimate = k' K⁻¹ [z, 0]
    variance = C(0) − k' K⁻¹ k

K⁻¹ [z, 0] holds the dual weights and then the drift's coefficients, and serves every target that
has this neighbourhood. For a block, k and C(0) are means over the block's points. For the trend
alone, c is 0. Covariances are divided by the total sill. See Deutsch and Journel (1992), GSLIB:
Geostatistical Software Library and User's Guide.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geostats.interpolation.local_systems import smallest_pivots, solve_stack
from ..geostats.points import coincidence_tolerance
from ..geostats.variograms.regression import Sample
from ..geostats.variograms.semivariance import semivariance, variogram_arrays
from ..geostats.variograms.variogram import Variogram
from ..runtime.running import spans
from .design import CONSTANT_COLUMN_SPREAD, Design
from .drift import monomial_values

ENTRIES_AT_ONCE = 2**20
# Below this ratio of singular values, a neighbourhood cannot tell the drift's terms apart.
_LEAST_SINGULAR_RATIO = 1e-7


class SolvedSystems(NamedTuple):
    """The solved equations of neighbourhoods of one size. Arrays have a row for each."""

    origins: np.ndarray
    point_offsets: np.ndarray  # from the origin
    covariate_means: np.ndarray  # subtracted from the covariates
    term_scales: np.ndarray  # by which the drift's terms are then divided
    dual_weights: np.ndarray  # K⁻¹ [z, 0]; NaN if the points cannot determine the drift
    inverses: np.ndarray | None  # K⁻¹, if variances were asked for
    coincidence_distance: float
    conditioning: float


class LocalDriftKriging:
    """Kriging with a local drift: `solve` some neighbourhoods, then `estimate` their targets.

    The drift's terms are the trend's monomials and then the covariates, which are all the other
    columns of the design. `simple` kriging has no trend, not even a constant.
    """

    def __init__(
        self,
        design: Design,
        variogram: Variogram,
        block_offsets: np.ndarray,
        *,
        simple: bool,
        trend_only: bool,
    ) -> None:
        self._design = design
        self._variogram_terms = variogram_arrays(variogram, len(design.centre))
        self._sill = variogram._total_sill()
        self._has_sill = variogram._has_sill()
        self._block_offsets = block_offsets
        self._trend_only = trend_only
        self.monomials = () if simple else design.drift.monomials
        # With x² but no x, the model depends on the origin, which KT3D puts at each block's corner.
        self.shift_invariant = all(
            letter in self.monomials for monomial in self.monomials for letter in monomial
        )
        self._target_variance = 1.0
        if len(block_offsets) > 1:
            # The nugget averages out within a block, and so stays in every term of this mean.
            within_block = semivariance(self._variogram_terms, block_offsets, block_offsets).mean()
            self._target_variance = 1 - within_block / self._sill

    def solve(
        self,
        sample: Sample,
        values: np.ndarray,
        neighbourhoods: np.ndarray,
        corners: np.ndarray,
        variance: bool,
    ) -> SolvedSystems:
        """Build and solve the equations of each row of `neighbourhoods`, which indexes the sample.

        `corners` are the origins of a trend that is not shift-invariant.
        """
        system_count, point_count = neighbourhoods.shape
        origins = sample.places[neighbourhoods].mean(axis=1) if self.shift_invariant else corners
        offsets = sample.places[neighbourhoods] - origins[:, None]
        covariates = sample.design[neighbourhoods, self._design.trend_size :]
        covariate_means = covariates.mean(axis=1, keepdims=True)
        terms = self._drift_terms(offsets, covariates - covariate_means)
        term_scales = self._term_scales(terms)
        terms = terms / term_scales
        determined = _has_full_rank(terms)

        size = point_count + terms.shape[2]
        matrices = np.zeros((system_count, size, size))
        covariances = matrices[:, :point_count, :point_count]
        covariances[:] = 1 - semivariance(self._variogram_terms, offsets, offsets) / self._sill
        diagonal = range(point_count)
        covariances[:, diagonal, diagonal] = 1 + sample.errors[neighbourhoods] / self._sill
        conditioning = float(smallest_pivots(covariances).min()) if self._has_sill else 1.0
        matrices[:, :point_count, point_count:] = terms
        matrices[:, point_count:, :point_count] = terms.transpose(0, 2, 1)
        matrices[~determined] = np.eye(size)  # One singular matrix would fail the whole stack.

        # The first right-hand side is [z, 0]. An identity matrix after it yields the inverse.
        right_sides = np.zeros((system_count, size, 1 + size if variance else 1))
        right_sides[:, :point_count, 0] = values[neighbourhoods]
        if variance:
            right_sides[:, :, 1:] = np.eye(size)
        solutions = np.where(determined[:, None, None], solve_stack(matrices, right_sides), np.nan)
        return SolvedSystems(
            origins,
            offsets,
            covariate_means,
            term_scales,
            dual_weights=solutions[:, :, 0],
            inverses=solutions[:, :, 1:] if variance else None,
            coincidence_distance=coincidence_tolerance(sample.places),
            conditioning=conditioning,
        )

    def estimate(
        self,
        systems: SolvedSystems,
        system_of_target: np.ndarray,
        places: np.ndarray,
        covariates: np.ndarray,
    ) -> np.ndarray:
        """The three rows of estimates, variances and drifts, with a column for each place."""
        results = np.full((3, len(places)), np.nan)
        estimates, variances, drifts = results
        point_count = systems.point_offsets.shape[1]
        # The trend of a power model has no variance, since the model has no sill.
        inverses = systems.inverses if self._has_sill or not self._trend_only else None
        for span in spans(len(places), self._targets_at_once(systems)):
            rows = system_of_target[span]
            right_sides = self._right_sides(systems, rows, places[span], covariates[span])
            products = right_sides * systems.dual_weights[rows]
            estimates[span] = products.sum(axis=1)
            drifts[span] = products[:, point_count:].sum(axis=1)
            if inverses is not None:
                if len(inverses) == 1:
                    weights = right_sides @ inverses[0]
                else:
                    weights = (right_sides[:, None] @ inverses[rows])[:, 0]
                explained = (weights * right_sides).sum(axis=1)
                variances[span] = self._sill * (self._target_variance - explained)
        return results

    def _right_sides(
        self, systems: SolvedSystems, rows: np.ndarray, places: np.ndarray, covariates: np.ndarray
    ) -> np.ndarray:
        """The vector k = [c, f] of each place, in the system at its entry of `rows`."""
        block_points = (places - systems.origins[rows])[:, None] + self._block_offsets
        points = systems.point_offsets[rows]
        semivariances = semivariance(self._variogram_terms, points, block_points).mean(axis=2)
        covariances = 1 - semivariances / self._sill
        if len(self._block_offsets) == 1:  # A target on a point shares that point's nugget.
            distances = np.abs(points - block_points).max(axis=2)
            covariances[distances <= systems.coincidence_distance] = 1.0
        if self._trend_only:
            covariances *= 0
        centred_covariates = np.broadcast_to(
            covariates[:, None] - systems.covariate_means[rows],
            (*block_points.shape[:2], covariates.shape[1]),
        )
        terms = self._drift_terms(block_points, centred_covariates) / systems.term_scales[rows]
        return np.hstack([covariances, terms.mean(axis=1)])

    def _drift_terms(self, offsets: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        trend = [monomial_values(monomial, offsets)[..., None] for monomial in self.monomials]
        return np.concatenate([*trend, covariates], axis=-1)

    def _term_scales(self, terms: np.ndarray) -> np.ndarray:
        """The root mean square of each term over each neighbourhood.

        An infinite scale zeroes a term that holds only rounding, which would else look real.
        """
        scales = np.sqrt(np.square(terms).mean(axis=1, keepdims=True))
        length_scales = self._design.length_scales
        trend_sizes = [monomial_values(monomial, length_scales) for monomial in self.monomials]
        covariate_sizes = np.ones(terms.shape[2] - len(self.monomials))
        scales[scales <= CONSTANT_COLUMN_SPREAD * np.r_[trend_sizes, covariate_sizes]] = np.inf
        return scales

    def _targets_at_once(self, systems: SolvedSystems) -> int:
        """How many targets fit in memory, with their blocks' points or their copies of K⁻¹."""
        system_count, point_count, _ = systems.point_offsets.shape
        entries_per_point = len(self._block_offsets)
        if systems.inverses is not None and system_count > 1:
            entries_per_point = max(entries_per_point, 1 + systems.inverses.shape[2])
        return ENTRIES_AT_ONCE // 4 // (point_count * entries_per_point)


def _has_full_rank(terms: np.ndarray) -> np.ndarray:
    """Whether each neighbourhood's points can tell its drift terms apart."""
    system_count, _, term_count = terms.shape
    if not term_count:
        return np.ones(system_count, bool)
    singular_values = np.linalg.svd(terms, compute_uv=False)
    return singular_values[:, -1] > _LEAST_SINGULAR_RATIO * singular_values[:, 0]
