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
_MOST_BY_DEFAULT = 400
_MOST_WEIGHTS = 50_000_000
_PER_RANGE = 2  # in each direction
_PER_WELL, _FEWEST = 4, 100


class Masters(NamedTuple):
    """`spread` has a column of kriging weights for each. `precision` is the inverse of their
    kriging errors' covariance."""

    cells: np.ndarray
    spread: np.ndarray
    precision: np.ndarray


def usual_count(variogram: Variogram, cell_size: float, cells: int, wells: int) -> int:
    """Every cell of a small grid; else two to a range each way, and no fewer than four to a well."""
    if cells <= _MOST_BY_DEFAULT:
        return cells
    patch = min(
        np.square(part.range or 1.0) / part.anisotropy.ratio for part in variogram.components
    )
    by_range = _PER_RANGE**2 * cells * cell_size**2 / patch if variogram._bounded() else 0
    return int(
        min(max(by_range, _PER_WELL * wells, _FEWEST), _MOST_BY_DEFAULT, _MOST_WEIGHTS / cells)
    )


def most_masters(cells: int) -> int:
    return min(MOST_MASTERS, _MOST_WEIGHTS // cells)


def draw_cells(
    places: np.ndarray, cell_size: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """One at random in each square of a shifted lattice, so that they cover the aquifer evenly."""
    if count >= len(places):
        return np.arange(len(places))
    side = cell_size * math.sqrt(len(places) / count)
    order = rng.permutation(len(places))
    shifted = (places[order] - places.min(axis=0)) / side + rng.uniform(size=2)
    squares = np.floor(shifted) @ [1, 1j]
    firsts = np.unique(squares, return_index=True)[1]
    return np.sort(order[np.r_[np.sort(firsts), np.delete(np.arange(len(order)), firsts)][:count]])


def masters_at(
    cells: np.ndarray,
    centres: np.ndarray,
    measured: np.ndarray,
    variogram: Variogram,
    everywhere: bool,
    monitor: Monitor,
) -> Masters:
    """Ordinary kriging from these cells, and from zeros at the `measured` places.

    Unless masters are `everywhere`, the nugget is left out: it would put a spike on each of them.
    """
    # A trace of nugget keeps the Gaussian model's equations sound.
    trace = 1e-6 * (variogram._total_sill() - variogram.nugget)
    nugget = variogram.nugget if everywhere or not trace else 0.0
    sources = np.vstack([centres[cells], measured])
    covariance = Covariance(sources, replace(variogram, nugget=max(nugget, trace)), monitor)
    ones = covariance.solve(np.ones(len(sources)))
    level = ones[: len(cells)] / ones.sum()
    inverse = covariance.solve(np.eye(len(sources), len(cells))) - np.outer(ones, level)
    spread = np.empty((len(centres), len(cells)))
    for span in spans(len(centres), 2**19 // len(sources)):
        checkpoint(monitor)
        spread[span] = covariance.to(centres[span]).T @ inverse + level
    spread[cells] = np.eye(len(cells))
    precision = inverse[: len(cells)]
    return Masters(cells, spread, (precision + precision.T) / 2)
