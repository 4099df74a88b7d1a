"""The prior covariance matrix of pilot points, and random values drawn from it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor, checkpoint, map_blocks, spans
from ...runtime.stack import on_large_stack
from ...settings import Setting, require, select
from ..interpolation.density import DensityRange
from ..interpolation.limits import untransformed
from ..points import Points, Zoning, coincident_groups
from ..variograms.semivariance import terms_of, unit_variogram
from ..variograms.variogram import Model, Variogram, require_covariance
from .ensemble import generator

MOST_POINTS = 10_000
_VALID_WHEN_VARYING = (Model.EXPONENTIAL, Model.GAUSSIAN)
_DRAWS_AT_ONCE = 32


class Prior(NamedTuple):
    """A variogram whose settings may vary by point. So may a sill and a nugget that replace its own."""

    variogram: Variogram
    sill: Setting | None = None
    nugget: Setting | None = None


def covariance_matrix(
    points: Points, priors: Prior | Mapping[Hashable, Prior], monitor: Monitor
) -> np.ndarray:
    """Points of different zones are independent. The points' values are not used."""
    if len(points) > MOST_POINTS:
        raise InputError(
            f"A covariance matrix of {len(points):,} points is beyond the limit of {MOST_POINTS:,}. "
            "Make one for each layer or zone."
        )
    zoning = Zoning.of([0] * len(points) if points.zones is None else points.zones)
    lacking = np.isnan(points.coordinates).any(axis=1) | (zoning.codes < 0)
    plan = []
    for code, zone in enumerate(zoning.labels):
        if isinstance(priors, Mapping) and zone not in priors:
            raise InputError(f"Zone {zone} has no variogram. Give it one.")
        prior = priors[zone] if isinstance(priors, Mapping) else priors
        require_covariance(prior.variogram, points.coordinates.shape[1], "give a covariance matrix")
        for setting, what in (prior.sill, "The sill"), (prior.nugget, "The nugget"):
            require(0 if setting is None else setting, what, at_least=0)
        for setting in *prior.variogram._varying(), prior.sill, prior.nugget:
            lacking |= setting is not None and np.isnan(setting)
        plan.append((np.flatnonzero(zoning.codes == code), prior))
    if lacking.any():
        raise InputError(
            "Every point of a covariance matrix needs its place, zone and settings, but one is "
            f"missing at {points._listed(np.flatnonzero(lacking))}. Fill it in, or remove the point."
        )
    matrix = np.zeros((len(points), len(points)))
    for rows, prior in plan:
        groups = coincident_groups(points.coordinates[rows])
        if (twins := rows[np.bincount(groups)[groups] > 1]).size:
            monitor.warn(
                f"These points coincide with another: {points._listed(twins)}. Without a nugget, "
                "the matrix then has no inverse."
            )
        block = _zone_matrix(points.coordinates[rows], rows, prior, monitor)
        if len(plan) == 1:
            return block
        matrix[np.ix_(rows, rows)] = block
    return matrix


def _zone_matrix(
    places: np.ndarray, rows: np.ndarray, prior: Prior, monitor: Monitor
) -> np.ndarray:
    variogram, count = prior.variogram, len(places)
    ranges = DensityRange(places, monitor)(places) if variogram._follows_density() else None
    terms = terms_of(variogram._at(rows, ranges), places.shape[1])
    matrix, variances = np.zeros((count, count)), np.zeros(count)
    for part, model in enumerate(terms.models):
        reductions, shapes = terms.reductions[:, part], terms.shapes[:, part]
        correlations = _correlations(places, model, reductions, shapes, monitor)
        if np.ptp(reductions, axis=0).any() and model not in _VALID_WHEN_VARYING:
            correlations = _clipped(correlations, monitor)
        sills = np.full(
            count, terms.sills[part] if prior.sill is None else select(prior.sill, rows)
        )
        for span in spans(count, 256):
            matrix[span] += correlations[span] * np.sqrt(np.outer(sills[span], sills))
        variances += sills
    nugget = variogram.nugget if prior.nugget is None else select(prior.nugget, rows)
    np.fill_diagonal(matrix, variances + nugget)
    return matrix


def _correlations(
    places: np.ndarray, model: int, reductions: np.ndarray, shapes: np.ndarray, monitor: Monitor
) -> np.ndarray:
    """Paciorek and Schervish's form. With one ellipse for all points, it is the plain model.

    Each pair uses the mean S of its two ellipses' matrices: the lag is the root of d' S⁻¹ d, and
    the correlation is scaled by |S₁|^¼ |S₂|^¼ / |S|^½.
    """
    count, dimensions = places.shape
    axes = np.linalg.inv(reductions)
    halves = np.broadcast_to(axes @ axes.transpose(0, 2, 1) / 2, (count, dimensions, dimensions))
    sizes = np.broadcast_to(np.sqrt(np.abs(np.linalg.det(axes))), count)
    shapes = np.broadcast_to(shapes, count)
    matrix = np.empty((count, count))

    def work(span: slice) -> None:
        before = slice(0, span.stop)
        lags = [axis[span, None] - axis[before] for axis in places.T]
        mean = [
            [halves[span, i, j, None] + halves[before, i, j] for j in range(i + 1)]
            for i in range(dimensions)
        ]
        square, determinant = 0.0, 1.0
        for k in range(dimensions):  # Gaussian elimination, for all pairs at once.
            square, determinant = square + lags[k] ** 2 / mean[k][k], determinant * mean[k][k]
            for i in range(k + 1, dimensions):
                factor = mean[i][k] / mean[k][k]
                lags[i] -= factor * lags[k]
                for j in range(k + 1, i + 1):
                    mean[i][j] -= factor * mean[j][k]
        unit = 1 - unit_variogram(model, np.sqrt(square), (shapes[span, None] + shapes[before]) / 2)
        unit *= sizes[span, None] * sizes[before] / np.sqrt(determinant)
        matrix[span, before], matrix[before, span] = unit, unit.T

    blocks = list(spans(count, 2**16 // count))
    for done, _ in enumerate(map_blocks(work, blocks, monitor)):
        checkpoint(monitor, done / len(blocks))
    return matrix


def _clipped(correlations: np.ndarray, monitor: Monitor) -> np.ndarray:
    """With no negative eigenvalue, and ones on the diagonal again."""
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
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None


@on_large_stack
def _clipped_root(matrix: np.ndarray) -> np.ndarray:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(eigenvalues, 0))


def random_values(
    matrix: np.ndarray, means: np.ndarray, logs: np.ndarray, count: int, seed: int, monitor: Monitor
) -> np.ndarray:
    """A row for each realisation. Where `logs` is set, the matrix is of log10 of the values."""
    root, batches = _cholesky(matrix), []
    root = _clipped_root(matrix) if root is None else root
    for first in range(0, count, _DRAWS_AT_ONCE):  # Whole batches round alike for any count.
        checkpoint(monitor, first / count)
        numbers = range(first, first + _DRAWS_AT_ONCE)
        batches.append([generator(seed, n).standard_normal(len(root)) for n in numbers] @ root.T)
    deviations = np.concatenate(batches)[:count]
    return np.where(logs, means * untransformed(deviations * logs, True), means + deviations)
