"""The covariance matrix of a set of sources, factorised once, for methods that use them all."""

from __future__ import annotations

import functools
import math
import warnings
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...runtime.lanes import WIDTH
from ...runtime.running import Monitor, spans
from ...runtime.stack import on_large_stack
from ..points import coincidence_tolerance
from .covariance_products import covariance_products
from .diagnostics import singular_system
from .semivariance import semivariance, variogram_arrays
from .variogram import Variogram

MOST_SOURCES = 10_000
# Beyond this many sources the inverse factor leaves the cache, and BLAS beats the kernel.
_MOST_IN_KERNEL = 1_200


def check_source_count(count: int) -> None:
    if count > MOST_SOURCES:
        raise InputError(
            f"Kriging with all {count:,} points at once is beyond the limit of "
            f"{MOST_SOURCES:,}. Set the largest number of points in the search, say to 30."
        )


class _KernelResults(NamedTuple):
    covariances: np.ndarray  # (sources, targets), or no rows unless asked for
    products: np.ndarray  # (vectors, targets)
    explained_variances: np.ndarray  # (targets,)


class Covariance:
    """The factorised covariance matrix C of distinct sources, and their covariances c to targets.

    With a sill, the covariance at a lag h is sill - gamma(h). The power model has no sill, so it
    gets K + gamma(x - x0) + gamma(y - x0) - gamma(x - y) between places x and y, where x0 is the
    sources' centre and K a constant. Kriging that estimates the mean gives the same answers with
    either. `errors` are the variances of the sources' measurement errors.

    Attributes:
        conditioning: The least ratio of a Cholesky pivot to its diagonal entry; 0 if C is not
            positive definite.
        threaded: Whether variances may be computed on several threads. If not, they come from
            BLAS, which has threads of its own.
        block_size: How many targets to pass at a time.
    """

    def __init__(
        self,
        sources: np.ndarray,
        variogram: Variogram,
        monitor: Monitor,
        errors: np.ndarray | float = 0.0,
    ) -> None:
        count = len(sources)
        check_source_count(count)
        self._centre = sources.mean(axis=0)
        self._sources = sources - self._centre
        self._variogram = variogram_arrays(variogram, sources.shape[1])
        to_ranges = self._variogram.lag_transforms[0, 0]
        self._zero_lag = float(coincidence_tolerance(sources) * np.linalg.norm(to_ranges))
        self._kernel = covariance_products.load(monitor)
        self._has_sill = variogram._has_sill()
        self._source_levels = self._semivariance_to_centre(self._sources)
        if self._has_sill:
            self._sill = variogram._total_sill()
        else:
            self._sill = max(self._source_levels.max(), 1e-300)

        matrix = np.empty((count, count), order="F")
        for span in spans(count, 512):
            matrix[:, span] = self.to_targets(sources[span])
        matrix[range(count), range(count)] += errors
        self._factorise(matrix)
        compiled = self._kernel.compiled
        self.threaded = compiled and count <= _MOST_IN_KERNEL and self._cholesky is not None
        entries_per_block = 2**21 if self.threaded else 2**18
        self.block_size = int(np.clip(entries_per_block // count // WIDTH, 16, 512)) * WIDTH

    def to_targets(self, targets: np.ndarray) -> np.ndarray:
        """Covariances with a row for each source and a column for each target."""
        no_rows = np.empty((0, len(self._sources)))
        results = self._run_kernel(targets, no_rows, no_rows, tabulate=True)
        return np.ascontiguousarray(results.covariances)

    def project(
        self, targets: np.ndarray, vectors: np.ndarray, variance: bool
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The products of `vectors` with each target's covariances, and its variance if asked for.

        `vectors` is (k, sources), and the products are (k, targets). The variance is that of
        simple kriging, C(0) - c' C⁻¹ c.
        """
        vectors = np.ascontiguousarray(vectors)
        no_rows = vectors[:0]
        if not variance:
            return self._run_kernel(targets, vectors, no_rows).products, None
        if self.threaded:
            _, products, explained = self._run_kernel(targets, vectors, self._whitener)
        else:
            covariances, products, _ = self._run_kernel(targets, vectors, no_rows, tabulate=True)
            explained = self._explained_variances(covariances)
        prior_variances = self._sill + 2 * self._semivariance_to_centre(targets - self._centre)
        return products, prior_variances - explained

    def solve(self, right_side: np.ndarray) -> np.ndarray:
        """C⁻¹ times a vector, or times each column of a matrix."""
        from scipy.linalg import cho_solve, lu_solve

        if self._cholesky is None:
            return lu_solve(self._lu_factors, right_side, check_finite=False)
        return cho_solve((self._cholesky, True), right_side, check_finite=False)

    def inverse_diagonal(self) -> np.ndarray:
        """The diagonal of C⁻¹."""
        if self._cholesky is None:
            return self.solve(np.eye(len(self._sources))).diagonal()
        return np.einsum("ij,ij->j", self._whitener, self._whitener)

    def log_determinant(self) -> float:
        """The natural logarithm of det C, or infinity if C is not positive definite."""
        return np.inf if self._cholesky is None else 2 * np.log(self._cholesky.diagonal()).sum()

    @functools.cached_property
    def _whitener(self) -> np.ndarray:
        """The inverse of the Cholesky factor: multiplying by it is faster than solving."""
        from scipy.linalg.lapack import dtrtri

        return np.ascontiguousarray(dtrtri(self._cholesky, lower=1)[0])

    def _explained_variances(self, covariances: np.ndarray) -> np.ndarray:
        """The variance c' C⁻¹ c that the sources explain, for each column c."""
        from scipy.linalg.blas import dtrmm

        if self._cholesky is None:
            return np.einsum("ij,ij->j", covariances, self.solve(covariances))
        whitened = dtrmm(1.0, self._whitener.T, covariances.T, side=1, overwrite_b=1)
        return np.einsum("ij,ij->i", whitened, whitened)

    def _run_kernel(
        self, targets: np.ndarray, vectors: np.ndarray, whitener: np.ndarray, tabulate: bool = False
    ) -> _KernelResults:
        """Pad the targets to whole lanes for the kernel, and cut the padding from its results."""
        count = len(targets)
        padded_count = math.ceil(count / WIDTH) * WIDTH
        offsets = np.zeros((padded_count, targets.shape[1]))
        offsets[:count] = targets - self._centre
        covariances = np.empty((len(self._sources) if tabulate else 0, padded_count))
        products = np.empty((len(vectors), padded_count))
        explained = np.empty(padded_count)
        self._kernel(
            self._sources,
            self._source_levels + self._sill,
            offsets,
            self._semivariance_to_centre(offsets),
            self._zero_lag,
            *self._variogram,
            vectors,
            whitener,
            covariances,
            products,
            explained,
        )
        return _KernelResults(covariances[:, :count], products[:, :count], explained[:count])

    def _semivariance_to_centre(self, offsets: np.ndarray) -> np.ndarray:
        """The term gamma(x - x0) of the power model's covariance; 0 for a model with a sill."""
        if self._has_sill:
            return np.zeros(len(offsets))
        return semivariance(self._variogram, offsets, np.zeros((1, offsets.shape[1])))[:, 0].copy()

    @on_large_stack
    def _factorise(self, matrix: np.ndarray) -> None:
        from scipy.linalg import LinAlgWarning, cholesky, lu_factor

        self._cholesky: np.ndarray | None = None
        self.conditioning = 0.0
        try:
            factor = self._cholesky = cholesky(matrix, lower=True, check_finite=False)
            self.conditioning = float((factor.diagonal() ** 2 / matrix.diagonal()).min())
        except np.linalg.LinAlgError:  # A hole effect, or singular to rounding.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LinAlgWarning)
                self._lu_factors = lu_factor(matrix, overwrite_a=True, check_finite=False)
            triangles, _ = self._lu_factors
            if not triangles.diagonal().all():
                raise singular_system() from None
