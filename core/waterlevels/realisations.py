"""Surfaces that honour the measurements, and differ as the kriging variance allows."""

from __future__ import annotations

import numpy as np

from ..geostats.simulation import draw
from ..grid import RasterGrid
from ..running import Monitor
from .elements import Wells
from .mapping import map_surface
from .surface import Surface


def realisation(
    surface: Surface,
    grid: RasterGrid,
    seed: int,
    number: int,
    monitor: Monitor,
    *,
    nugget: bool = True,
) -> tuple[Surface, np.ndarray]:
    """The model that holds this realisation's drift coefficients, and its heads for each event."""
    fields, remainders = draw(
        surface.design.samples, surface.variogram, grid, seed, number, nugget=nugget
    )
    drawn = surface.through(remainders)
    return drawn, fields + map_surface(drawn, grid, monitor).values


def well_slopes(surface: Surface, index: int, places: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """dh/d(ln r) at these wells in event `index`, from the coefficients of their groups."""
    design, factors = surface.design, {}
    for position, column in enumerate(design.rounds[index].columns, design.trend_size):
        if isinstance(column.element, Wells):
            factor = surface.coefficients[index][position] / column.scale / (2 * np.pi)
            for well in zip(*column.element.places.T.tolist(), column.element.rates.tolist()):
                factors[well] = factor
    return (
        np.array([factors.get(well, 0.0) for well in zip(*places.T.tolist(), rates.tolist())])
        * rates
    )
