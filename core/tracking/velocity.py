"""The velocity at any place: a bilinear rest plus the exact flow to each well."""

from __future__ import annotations

import numpy as np

from ..runtime.elementwise import Values, choose, index, larger, scaled, smaller, squared
from ..runtime.jit import helper

# Flux and capacity at the padded cell centres; the table of wells; and one over the cell's width
# and height, the padded numbers of columns and rows, and -1 for backward flow or else 1.
Field = tuple[np.ndarray, np.ndarray, np.ndarray, tuple[float, float, float, float, float]]


@helper
def _padded(field: Field, place: Values, shift: float, spare: float) -> tuple[Values, Values]:
    per_width, per_height, columns, rows, _ = field[3]
    column = smaller(larger(place.real * per_width + shift, 0.0), columns - spare)
    return column, smaller(larger(place.imag * per_height + shift, 0.0), rows - spare)


@helper
def cell_at(field: Field, place: Values) -> Values:
    """The cell's position in the padded rasters. All that is outside falls in the padding."""
    column, row = _padded(field, place, 1.0, 0.5)
    return index(np.floor(row) * field[3][2] + np.floor(column))


@helper
def flux_at(field: Field, place: Values) -> tuple[Values, Values]:
    """Flow per unit width in the direction of travel, and the capacity that it passes through."""
    flux, capacity, wells, shape = field
    column, row = _padded(field, place, 0.5, 1.000001)
    right, down = column - np.floor(column), row - np.floor(row)
    corner = np.floor(row) * shape[2] + np.floor(column)
    a = index(corner)
    b = index(corner + 1)
    c = index(corner + shape[2])
    d = index(corner + shape[2] + 1)
    wa, wb, wc, wd = (1 - right) * (1 - down), right * (1 - down), (1 - right) * down, right * down
    total = scaled(wa, flux[a]) + scaled(wb, flux[b]) + scaled(wc, flux[c]) + scaled(wd, flux[d])
    for well in range(len(wells)):
        gap = place - complex(wells[well, 0], wells[well, 1])
        total = total - scaled(wells[well, 2] / larger(squared(gap), wells[well, 3] ** 2), gap)
    return scaled(shape[4], total), wa * capacity[a] + wb * capacity[b] + wc * capacity[
        c
    ] + wd * capacity[d]


@helper
def velocity_at(field: Field, place: Values) -> Values:
    flux, capacity = flux_at(field, place)
    return scaled(1 / capacity, flux)


@helper
def nearest_well(wells: np.ndarray, place: Values) -> tuple[Values, Values]:
    """Its row and its distance, which is infinite if there are no wells."""
    nearest, least = 0.0 * place.real, 0.0 * place.real + np.inf
    for well in range(len(wells)):
        square = squared(place - complex(wells[well, 0], wells[well, 1]))
        nearest = choose(square < least, float(well), nearest)
        least = smaller(square, least)
    return index(nearest), np.sqrt(least)
