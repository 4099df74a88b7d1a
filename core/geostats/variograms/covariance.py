"""The covariance matrix of a set of sources, factorised once, for methods that use them all."""

from __future__ import annotations

import functools
import warnings

import numpy as np

from ...errors import InputError
from ...runtime.lanes import WIDTH
from ...runtime.running import Monitor, spans
from ...runtime.stack import on_large_stack
from ..points import resolution
from .covariance_products import covariance_products
from .diagnostics import singular_system
from .semivariance import semivariance, terms_of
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


class Covariance:
    """Covariances among distinct sources, and from them to any targets.

    The power model has none, so it gets those of the differences from the sources' centre, plus a
    constant. Kriging that estimates the mean gives the same answers with either. `errors` are the
    variances of the sources' measurement errors.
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
        self._terms = terms_of(variogram, sources.shape[1])
        self._zero_lag = float(resolution(sources) * np.linalg.norm(self._terms.reductions[0, 0]))
        self._products = covariance_products.load(monitor)
        self._bounded = variogram._bounded()
        self._own = self._from_centre(self._sources)
        self._sill = variogram._total_sill() if self._bounded else max(self._own.max(), 1e-300)

        matrix = np.empty((count, count), order="F")
        for span in spans(count, 512):
            matrix[:, span] = self.to(sources[span])
        matrix[range(count), range(count)] += errors
        self._factorise(matrix)
        compiled = self._products.compiled
        self.threaded = compiled and count <= _MOST_IN_KERNEL and self._cholesky is not None
        entries = 2**21 if self.threaded else 2**18
        self.block_size = int(np.clip(entries // count // WIDTH, 16, 512)) * WIDTH

    def to(self, targets: np.ndarray) -> np.ndarray:
        """Covariances with a row for each source and a column for each target."""
        none = np.empty((0, len(self._sources)))
        return np.ascontiguousarray(self._evaluate(targets, none, none, tabulate=True)[0])

    def project(
        self, targets: np.ndarray, rows: np.ndarray, variance: bool
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """`rows` times each target's covariances c, and if asked its C(0) - c' C⁻¹ c."""
        rows = np.ascontiguousarray(rows)
        if not variance:
            return self._evaluate(targets, rows, rows[:0])[1], None
        if self.threaded:
            _, products, explained = self._evaluate(targets, rows, self._whitener)
        else:
            table, products, _ = self._evaluate(targets, rows, rows[:0], tabulate=True)
            explained = self._explained(table)
        return products, self._sill + 2 * self._from_centre(targets - self._centre) - explained

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The inverse of the matrix times a vector, or times columns."""
        from scipy.linalg import cho_solve, lu_solve

        if self._cholesky is None:
            return lu_solve(self._pivoted, right, check_finite=False)
        return cho_solve((self._cholesky, True), right, check_finite=False)

    def inverse_diagonal(self) -> np.ndarray:
        if self._cholesky is None:
            return self.solve(np.eye(len(self._sources))).diagonal()
        return np.einsum("ij,ij->j", self._whitener, self._whitener)

    def log_determinant(self) -> float:
        """Infinite if the matrix is not positive definite."""
        return np.inf if self._cholesky is None else 2 * np.log(self._cholesky.diagonal()).sum()

    @functools.cached_property
    def _whitener(self) -> np.ndarray:
        """The inverse of the Cholesky factor: multiplying by it is faster than solving."""
        from scipy.linalg.lapack import dtrtri

        return np.ascontiguousarray(dtrtri(self._cholesky, lower=1)[0])

    def _explained(self, table: np.ndarray) -> np.ndarray:
        from scipy.linalg.blas import dtrmm

        if self._cholesky is None:
            return np.einsum("ij,ij->j", table, self.solve(table))
        white = dtrmm(1.0, self._whitener.T, table.T, side=1, overwrite_b=1)
        return np.einsum("ij,ij->i", white, white)

    def _evaluate(
        self, targets: np.ndarray, rows: np.ndarray, whitener: np.ndarray, tabulate: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        count = len(targets)
        width = -(-count // WIDTH) * WIDTH
        padded = np.zeros((width, targets.shape[1]))
        padded[:count] = targets - self._centre
        table = np.empty((len(self._sources) if tabulate else 0, width))
        products, explained = np.empty((len(rows), width)), np.empty(width)
        places = self._sources, self._own + self._sill, padded, self._from_centre(padded)
        self._products(
            *places, self._zero_lag, *self._terms, rows, whitener, table, products, explained
        )
        return table[:, :count], products[:, :count], explained[:count]

    def _from_centre(self, offsets: np.ndarray) -> np.ndarray:
        if self._bounded:
            return np.zeros(len(offsets))
        return semivariance(self._terms, offsets, np.zeros((1, offsets.shape[1])))[:, 0].copy()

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
                self._pivoted = lu_factor(matrix, overwrite_a=True, check_finite=False)
            if not self._pivoted[0].diagonal().all():
                raise singular_system() from None
