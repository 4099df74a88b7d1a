"""The covariance matrix of a set of sources, factorised once, for methods that use them all."""

from __future__ import annotations

import warnings

import numpy as np

from ..errors import InputError
from ..jit import kernel
from ..lanes import WIDTH, load, maximum, minimum, spread, store
from ..running import Monitor, spans
from .local_systems import singular_system
from .points import resolution
from .semivariance import Terms, semivariance, terms_of, unit_variogram_of_lanes
from .variogram import Variogram

MOST_SOURCES = 10_000


class Covariance:
    """Covariances among distinct sources, and from them to any targets.

    The power model has none, so it gets those of the differences from the sources' centre, plus a
    constant. Kriging that estimates the mean gives the same answers with either.
    """

    def __init__(self, sources: np.ndarray, variogram: Variogram, monitor: Monitor) -> None:
        if len(sources) > MOST_SOURCES:
            raise InputError(
                f"Kriging with all {len(sources):,} points at once is beyond the limit of "
                f"{MOST_SOURCES:,}. Set the largest number of points in the search, say to 30."
            )
        self._centre = sources.mean(axis=0)
        self._sources = sources - self._centre
        self._terms = terms_of(variogram, sources.shape[1])
        stretch = np.linalg.norm(self._terms.reductions[0, 0], 2)
        self._zero_lag = float(resolution(sources) * stretch)
        self._table = _variogram_table.load(monitor)
        self._bounded = variogram._bounded()
        self._sill = variogram._total_sill()
        if not self._bounded:
            self._own = self._from_centre(sources)
            self._sill = max(float(self._own.max()), 1e-300)
        self.block_size = max(2**18 // len(sources) // WIDTH, 16) * WIDTH
        self._factorise(self._matrix(sources))

    def to(self, targets: np.ndarray) -> np.ndarray:
        """Covariances with a row for each source and a column for each target."""
        count = len(targets)
        padded = np.zeros((-(-count // WIDTH) * WIDTH, targets.shape[1]))
        padded[:count] = targets - self._centre
        table = np.empty((len(self._sources), len(padded)))
        self._table(self._sources, padded, self._sill, self._zero_lag, *self._terms, table)
        table = np.ascontiguousarray(table[:, :count])
        if not self._bounded:
            table += self._own[:, None] + self._from_centre(targets)
        return table

    def at(self, targets: np.ndarray) -> np.ndarray | float:
        """The variance at each target."""
        return self._sill if self._bounded else self._sill + 2 * self._from_centre(targets)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The inverse of the matrix times a vector, or times columns."""
        from scipy.linalg import cho_solve, lu_solve

        if self._cholesky is None:
            return lu_solve(self._pivoted, right, check_finite=False)
        return cho_solve((self._cholesky, True), right, check_finite=False)

    def explained(self, columns: np.ndarray) -> np.ndarray:
        """c' C⁻¹ c for each column c of a table from `to`, which this overwrites."""
        from scipy.linalg.blas import dtrsm

        if self._cholesky is None:
            return np.einsum("ij,ij->j", columns, self.solve(columns))
        white = dtrsm(1.0, self._cholesky, columns.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        return np.einsum("ij,ij->i", white, white)

    def _from_centre(self, places: np.ndarray) -> np.ndarray:
        origin = np.zeros((1, places.shape[1]))
        return semivariance(self._terms, places - self._centre, origin)[:, 0]

    def _matrix(self, sources: np.ndarray) -> np.ndarray:
        matrix = np.empty((len(sources),) * 2, order="F")
        for span in spans(len(sources), self.block_size):
            matrix[:, span] = self.to(sources[span])
        return matrix

    def _factorise(self, matrix: np.ndarray) -> None:
        from scipy.linalg import LinAlgWarning, cholesky, lu_factor

        self._cholesky: np.ndarray | None = None
        self.conditioning = 0.0
        try:
            factor = self._cholesky = cholesky(matrix, lower=True, check_finite=False)
            self.conditioning = float(factor.diagonal().min() ** 2 / matrix.diagonal().max())
        except np.linalg.LinAlgError:  # A hole effect, or singular to rounding.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LinAlgWarning)
                self._pivoted = lu_factor(matrix, overwrite_a=True, check_finite=False)
            if not self._pivoted[0].diagonal().all():
                raise singular_system() from None


def _tabulate(
    sources: np.ndarray,
    targets: np.ndarray,
    sill: float,
    zero_lag: float,
    nugget: float,
    models: np.ndarray,
    sills: np.ndarray,
    shapes: np.ndarray,
    reductions: np.ndarray,
    table: np.ndarray,
) -> None:
    from scipy.spatial.distance import cdist

    terms = Terms(0.0, models, sills, shapes, reductions)
    np.subtract(sill, semivariance(terms, sources, targets), out=table)
    if nugget:
        reduction = reductions[0, 0].T
        table -= nugget * (cdist(sources @ reduction, targets @ reduction) > zero_lag)


@kernel(
    "void(f8[:, ::1], f8[:, ::1], f8, f8, f8, i8[::1], f8[::1], f8[:, ::1], f8[:, :, :, ::1],"
    " f8[:, ::1])",
    twin=_tabulate,
)
def _variogram_table(
    sources: np.ndarray,
    targets: np.ndarray,
    sill: float,
    zero_lag: float,
    nugget: float,
    models: np.ndarray,
    sills: np.ndarray,
    shapes: np.ndarray,
    reductions: np.ndarray,
    table: np.ndarray,
) -> None:
    """table[source, target] = sill - variogram. The targets fill whole lanes."""
    groups, dimensions = len(targets) // WIDTH, sources.shape[1]
    cells = table.reshape(-1, WIDTH)
    for part in range(len(models)):
        reduced, source = np.zeros((3 * groups, WIDTH)), np.zeros(3)
        for target in range(len(targets)):
            for axis in range(dimensions):
                for other in range(dimensions):
                    step = reductions[0, part, axis, other] * targets[target, other]
                    reduced[3 * (target // WIDTH) + axis, target % WIDTH] += step
        model, own_sill, shape = models[part], sills[part], spread(shapes[0, part])
        for row in range(len(sources)):
            for axis in range(dimensions):
                source[axis] = 0.0
                for other in range(dimensions):
                    source[axis] += reductions[0, part, axis, other] * sources[row, other]
            x, y, z = source[0], source[1], source[2]
            for group in range(groups):
                dx, dy = load(reduced, 3 * group) - x, load(reduced, 3 * group + 1) - y
                dz = load(reduced, 3 * group + 2) - z
                square = dx * dx + dy * dy + dz * dz
                if part == 0:
                    apart = minimum(maximum((square - zero_lag * zero_lag) * 1e300, 0.0), 1.0)
                    before = sill - nugget * apart
                else:
                    before = load(cells, row * groups + group)
                gamma = unit_variogram_of_lanes(model, square, shape)
                store(cells, row * groups + group, before - own_sill * gamma)
