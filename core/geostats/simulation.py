"""Conditional simulation by kriging.

A random field less its own kriged estimate is a draw of the kriging error. Adding that to the
estimate from the data gives a realisation that honours them. Since the drift is fitted anew to
each field, its uncertainty is included.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid import RasterGrid
from .points import resolution
from .random_field import RandomField
from .regression import Sample
from .variogram import Variogram


class Draw(NamedTuple):
    """A realisation of sample k is `fields[k]` plus the kriging of `remainders`."""

    fields: np.ndarray
    remainders: list[np.ndarray]


def draw(
    samples: Sequence[Sample],
    variogram: Variogram,
    grid: RasterGrid,
    seed: int,
    number: int,
    *,
    nugget: bool = True,
) -> Draw:
    """Realisation `number` of a seed. Without `nugget`, that noise is left off the grid's cells."""
    random = np.random.default_rng([seed % 2**64, number])
    span = np.vstack([grid.corners(), *(sample.places for sample in samples)])
    size = float(np.linalg.norm(np.ptp(span, axis=0)))
    finest = min(
        size / 1000,
        float(np.linalg.norm(np.ptp(grid.corners(), axis=0))) / max(grid.columns, grid.rows),
    )
    fields, remainders = np.empty((len(samples), len(grid))), []
    for index, sample in enumerate(samples):
        field = RandomField(variogram, span.mean(axis=0), size, finest, random)
        noise, errors = random.standard_normal((2, len(sample.values)))
        own = field.at(sample.places) + np.sqrt(variogram.nugget) * noise
        remainders.append(sample.values - own - np.sqrt(sample.errors) * errors)
        fields[index] = field.on(grid)
        if nugget and variogram.nugget:
            fields[index] += np.sqrt(variogram.nugget) * random.standard_normal(len(grid))
        cells, points = _cells_on_points(grid, sample.places)
        fields[index, cells] = own[points]
    return Draw(fields, remainders)


def _cells_on_points(grid: RasterGrid, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A cell whose centre is a measured point shares that point's nugget."""
    column, row = (
        np.clip(each, 0, size - 1).astype(int)
        for each, size in zip(grid.position(places), (grid.columns, grid.rows))
    )
    cells = row * grid.columns + column
    points = np.flatnonzero(np.linalg.norm(grid[cells] - places, axis=1) <= resolution(places))
    return cells[points], points
