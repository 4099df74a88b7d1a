"""The prior covariance matrix of pilot points, and random values drawn from it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor, checkpoint, map_blocks, spans
from ...runtime.stack import on_large_stack
from ...settings import Setting, require, setting_at
from ..interpolation.density import DensityRange
from ..interpolation.limits import back_transform
from ..points import Points, Zoning, coincident_groups
from ..variograms.semivariance import unit_variogram, variogram_arrays
from ..variograms.variogram import Model, Variogram, require_covariance
from .ensemble import realisation_generator

MOST_POINTS = 10_000
_VALID_WHEN_VARYING = (Model.EXPONENTIAL, Model.GAUSSIAN)
_DRAWS_AT_ONCE = 32


class PriorVariogram(NamedTuple):
    """The variogram of a set of pilot points, whose settings may differ from point to point.

    A `Variogram` has only one sill for each component, and one nugget. If `sill` or `nugget` is
    given here, it replaces the variogram's, and may hold a number for each point.
    """

    variogram: Variogram
    sill: Setting | None = None
    nugget: Setting | None = None


def covariance_matrix(
    points: Points, priors: PriorVariogram | Mapping[Hashable, PriorVariogram], monitor: Monitor
) -> np.ndarray:
    """The covariance of each pair of points, from one prior or from one for each zone.

    Points of different zones are independent. The points' values are not used.
    """
    if len(points) > MOST_POINTS:
        raise InputError(
            f"A covariance matrix of {len(points):,} points is beyond the limit of {MOST_POINTS:,}. "
            "Make one for each layer or zone."
        )
    zones = _rows_and_priors_of_zones(points, priors)
    matrix = np.zeros((len(points), len(points)))
    for rows, prior in zones:
        groups = coincident_groups(points.coordinates[rows])
        if (coincident := rows[np.bincount(groups)[groups] > 1]).size:
            monitor.warn(
                f"These points coincide with another: {points._list_names(coincident)}. Without a "
                "nugget, the matrix then has no inverse."
            )
        block = _zone_matrix(points.coordinates[rows], rows, prior, monitor)
        if len(zones) == 1:
            return block
        matrix[np.ix_(rows, rows)] = block
    return matrix


def _rows_and_priors_of_zones(
    points: Points, priors: PriorVariogram | Mapping[Hashable, PriorVariogram]
) -> list[tuple[np.ndarray, PriorVariogram]]:
    """Each zone's rows among the points, and its prior. Bad or missing settings are refused."""
    zoning = Zoning.of([0] * len(points) if points.zones is None else points.zones)
    incomplete = np.isnan(points.coordinates).any(axis=1) | (zoning.codes < 0)
    zones = []
    for code, zone in enumerate(zoning.labels):
        if isinstance(priors, Mapping) and zone not in priors:
            raise InputError(f"Zone {zone} has no variogram. Give it one.")
        prior = priors[zone] if isinstance(priors, Mapping) else priors
        require_covariance(prior.variogram, points.coordinates.shape[1], "give a covariance matrix")
        for setting, what in (prior.sill, "The sill"), (prior.nugget, "The nugget"):
            if setting is not None:
                require(setting, what, at_least=0)
        for setting in *prior.variogram._varying_settings(), prior.sill, prior.nugget:
            if setting is not None:
                incomplete |= np.isnan(setting)
        zones.append((np.flatnonzero(zoning.codes == code), prior))
    if incomplete.any():
        raise InputError(
            "Every point of a covariance matrix needs its place, zone and settings, but one is "
            f"missing at {points._list_names(np.flatnonzero(incomplete))}. Fill it in, or remove the point."
        )
    return zones


def _zone_matrix(
    places: np.ndarray, rows: np.ndarray, prior: PriorVariogram, monitor: Monitor
) -> np.ndarray:
    """The covariances within one zone. `rows` picks its points' settings from those of all points.

    Each component of the variogram adds its correlation times √(sill_i sill_j). The nugget is on
    the diagonal only.
    """
    variogram = prior.variogram
    count, dimensions = places.shape
    ranges = DensityRange(places, monitor)(places) if variogram._follows_density() else None
    terms = variogram_arrays(variogram._at_targets(rows, ranges), dimensions)
    matrix = np.zeros((count, count))
    variances = np.zeros(count)
    for component, model in enumerate(terms.models):
        lag_matrices = terms.lag_transforms[:, component]
        shape_parameters = terms.shape_parameters[:, component]
        correlations = _correlations(places, model, lag_matrices, shape_parameters, monitor)
        ellipses_differ = np.ptp(lag_matrices, axis=0).any()
        if ellipses_differ and model not in _VALID_WHEN_VARYING:
            correlations = _repair_correlations(correlations, monitor)
        sill = terms.sills[component] if prior.sill is None else setting_at(prior.sill, rows)
        sills = np.full(count, sill)
        for span in spans(count, 256):
            matrix[span] += correlations[span] * np.sqrt(np.outer(sills[span], sills))
        variances += sills
    nugget = variogram.nugget if prior.nugget is None else setting_at(prior.nugget, rows)
    np.fill_diagonal(matrix, variances + nugget)
    return matrix


def _correlations(
    places: np.ndarray,
    model: int,
    lag_matrices: np.ndarray,
    shape_parameters: np.ndarray,
    monitor: Monitor,
) -> np.ndarray:
    """The correlation of each pair of points, where each point may have its own ellipse of ranges.

    A point's ellipse is the matrix S = A Aᵀ, whose A has the semi-axes as columns. Two points that
    are a vector d apart use the mean M of S₁ and S₂. With c the model's correlation at a lag in ranges,

        correlation = |S₁|^¼ |S₂|^¼ |M|^-½ c(√(dᵀ M⁻¹ d)).

    With one ellipse for all points, this is the plain model. See Paciorek and Schervish (2006),
    "Spatial modelling using a new class of nonstationary covariance functions", Environmetrics.
    """
    count, dimensions = places.shape
    semi_axes = np.linalg.inv(lag_matrices)
    half_ellipses = np.broadcast_to(
        semi_axes @ semi_axes.transpose(0, 2, 1) / 2, (count, dimensions, dimensions)
    )
    fourth_roots = np.broadcast_to(np.sqrt(np.abs(np.linalg.det(semi_axes))), count)  # |S|^¼
    shape_parameters = np.broadcast_to(shape_parameters, count)
    matrix = np.empty((count, count))

    def fill_rows(rows: slice) -> None:
        columns = slice(0, rows.stop)  # The rest follows by symmetry.
        separations = [axis[rows, None] - axis[columns] for axis in places.T]
        mean_ellipses = [
            [half_ellipses[rows, i, j, None] + half_ellipses[columns, i, j] for j in range(i + 1)]
            for i in range(dimensions)
        ]
        squared_lags, determinants = _quadratic_form_and_determinant(mean_ellipses, separations)
        block = 1 - unit_variogram(
            model,
            np.sqrt(squared_lags),
            (shape_parameters[rows, None] + shape_parameters[columns]) / 2,
        )
        block *= fourth_roots[rows, None] * fourth_roots[columns] / np.sqrt(determinants)
        matrix[rows, columns] = block
        matrix[columns, rows] = block.T

    row_spans = list(spans(count, 2**16 // count))
    for done, _ in enumerate(map_blocks(fill_rows, row_spans, monitor)):
        checkpoint(monitor, done / len(row_spans))
    return matrix


def _quadratic_form_and_determinant(
    lower_triangle: list[list[np.ndarray]], vector: list[np.ndarray]
) -> tuple[Setting, Setting]:
    """dᵀ M⁻¹ d and |M|, for many symmetric matrices M and vectors d at once.

    Each entry of M and of d is an array, with a number for each case. Gaussian elimination
    overwrites both arguments.
    """
    quadratic_form: Setting = 0.0
    determinant: Setting = 1.0
    for k in range(len(vector)):
        pivot = lower_triangle[k][k]
        quadratic_form = quadratic_form + vector[k] ** 2 / pivot
        determinant = determinant * pivot
        for i in range(k + 1, len(vector)):
            factor = lower_triangle[i][k] / pivot
            vector[i] -= factor * vector[k]
            for j in range(k + 1, i + 1):
                lower_triangle[i][j] -= factor * lower_triangle[j][k]
    return quadratic_form, determinant


def _repair_correlations(correlations: np.ndarray, monitor: Monitor) -> np.ndarray:
    """A valid correlation matrix: negative eigenvalues become 0, and the diagonal is scaled to 1."""
    if _cholesky(correlations) is not None:
        monitor.note(
            "This model is not always valid when its range varies, but here no eigenvalue is "
            "negative, so none had to be clipped."
        )
        return correlations
    root = _clipped_root(correlations)
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    repaired = root @ root.T
    monitor.warn(
        "This model is not valid when its range varies, so negative eigenvalues were clipped and "
        "the variances restored. Correlations changed by up to "
        f"{np.abs(repaired - correlations).max():.2g}. The exponential model needs no repair."
    )
    return repaired


@on_large_stack
def _cholesky(matrix: np.ndarray) -> np.ndarray | None:
    """The lower Cholesky factor, or None if the matrix is not positive definite."""
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None


@on_large_stack
def _clipped_root(matrix: np.ndarray) -> np.ndarray:
    """A root R such that R Rᵀ is the matrix with its negative eigenvalues set to 0."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    return eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))


def random_values(
    covariance: np.ndarray,
    means: np.ndarray,
    is_log: np.ndarray,
    count: int,
    seed: int,
    monitor: Monitor,
) -> np.ndarray:
    """Correlated random values, with a row for each realisation and a column for each point.

    A realisation is the mean plus R z, where R Rᵀ is the covariance and z is standard normal. At the
    points where `is_log` is true, the covariance is of log10 and the value is mean × 10^(R z).
    """
    root = _cholesky(covariance)
    if root is None:
        root = _clipped_root(covariance)
    batches = []
    # Rounding depends on the shape of a matrix product. Whole batches make it the same for any count.
    for first in range(0, count, _DRAWS_AT_ONCE):
        checkpoint(monitor, first / count)
        numbers = range(first, first + _DRAWS_AT_ONCE)
        batches.append(
            [realisation_generator(seed, n).standard_normal(len(root)) for n in numbers] @ root.T
        )
    deviations = np.concatenate(batches)[:count]
    return np.where(is_log, means * back_transform(deviations * is_log, True), means + deviations)
