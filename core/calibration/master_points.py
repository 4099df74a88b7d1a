"""Master points: the few cells whose changes are estimated, and spread to all others by kriging."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..geostats.variograms.covariance import Covariance
from ..geostats.variograms.variogram import Variogram
from ..runtime.running import Monitor, checkpoint, spans

MOST_MASTERS = 2_000
_LEAST_BY_DEFAULT = 100
_MOST_BY_DEFAULT = 400
_MOST_WEIGHTS = 50_000_000  # cells times master points
_MASTERS_PER_RANGE = 2  # in each direction
_MASTERS_PER_WELL = 4
_COVARIANCES_AT_ONCE = 2**19
_LEAST_NUGGET_SHARE = 1e-6  # of the sill; it keeps the Gaussian model's equations solvable


class MasterPoints(NamedTuple):
    """A set of master points, with the weights that spread their changes over the aquifer."""

    cells: np.ndarray  # indices among the active cells
    weights: np.ndarray  # kriging weights, shaped (active cells, master points)
    precision: np.ndarray  # the inverse of the covariance matrix of their kriging errors


def default_master_count(
    variogram: Variogram, cell_size: float, cell_count: int, well_count: int
) -> int:
    """The number of master points to use if the user gives none.

    A small grid has one in every cell. A larger one has two per variogram range in each direction,
    or four per observation well if that is more, within fixed limits.
    """
    if cell_count <= _MOST_BY_DEFAULT:
        return cell_count
    correlated_area = min(
        np.square(component.range or 1.0) / component.anisotropy.ratio
        for component in variogram.components
    )
    by_range = 0
    if variogram._has_sill():
        by_range = _MASTERS_PER_RANGE**2 * cell_count * cell_size**2 / correlated_area
    count = max(by_range, _MASTERS_PER_WELL * well_count, _LEAST_BY_DEFAULT)
    return int(min(count, _MOST_BY_DEFAULT, _MOST_WEIGHTS / cell_count))


def most_masters(cell_count: int) -> int:
    """The largest number of master points whose weights fit in memory."""
    return min(MOST_MASTERS, _MOST_WEIGHTS // cell_count)


def draw_cells(
    centres: np.ndarray, cell_size: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """A stratified random sample of `count` cells, as sorted indices into `centres`.

    One cell is drawn from each square of a randomly shifted lattice, so that they cover the aquifer
    evenly. Surplus cells are dropped, and missing ones drawn from the rest.
    """
    if count >= len(centres):
        return np.arange(len(centres))
    square_side = cell_size * math.sqrt(len(centres) / count)
    shuffled = rng.permutation(len(centres))
    positions = (centres[shuffled] - centres.min(axis=0)) / square_side + rng.uniform(size=2)
    squares = np.floor(positions) @ [1, 1j]  # One complex number names each square.
    _, first_in_square = np.unique(squares, return_index=True)
    others = np.delete(np.arange(len(shuffled)), first_in_square)
    return np.sort(shuffled[np.r_[np.sort(first_in_square), others][:count]])


def master_points_at(
    cells: np.ndarray,
    centres: np.ndarray,
    measured_places: np.ndarray,
    variogram: Variogram,
    in_every_cell: bool,
    monitor: Monitor,
) -> MasterPoints:
    """Master points in the given cells, with their ordinary kriging weights.

    A change in ln T is kriged from the master points, and from zeros where T was measured. Let C be
    the covariance matrix of both, and c a cell's covariances with them. Its weights are Q c + m:

        m = C⁻¹ 1 / (1' C⁻¹ 1),  Q = C⁻¹ − C⁻¹ 1 m'

    The master points' block of Q is the inverse covariance of their errors when they are kriged
    from the measurements. Unless they are `in_every_cell`, the nugget is left out, because it would
    put a spike on each of them.
    """
    count = len(cells)
    least_nugget = _LEAST_NUGGET_SHARE * (variogram._total_sill() - variogram.nugget)
    is_pure_nugget = not least_nugget
    nugget = variogram.nugget if in_every_cell or is_pure_nugget else 0.0
    sources = np.vstack([centres[cells], measured_places])
    covariance = Covariance(sources, replace(variogram, nugget=max(nugget, least_nugget)), monitor)
    # The measurements' changes are 0, so only the master points' entries of m and Q are needed.
    inverse_row_sums = covariance.solve(np.ones(len(sources)))
    mean_weights = inverse_row_sums[:count] / inverse_row_sums.sum()
    q = covariance.solve(np.eye(len(sources), count)) - np.outer(inverse_row_sums, mean_weights)
    weights = np.empty((len(centres), count))
    for span in spans(len(centres), _COVARIANCES_AT_ONCE // len(sources)):
        checkpoint(monitor)
        weights[span] = covariance.to_targets(centres[span]).T @ q + mean_weights
    weights[cells] = np.eye(count)
    precision = q[:count]
    return MasterPoints(cells, weights, (precision + precision.T) / 2)
