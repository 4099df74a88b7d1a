"""The velocity at any place: a bilinear background flow plus the exact radial flow of each well.

These functions take one place in a kernel, and an array of places in NumPy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.elementwise import (
    Values,
    as_index,
    choose,
    larger,
    real_times_complex,
    smaller,
    squared_length,
)
from ..runtime.jit import helper

# The columns of the table of wells. The strength is Q / 2π, and is positive for extraction.
# The sink is 0 for a well that particles go past, and the fate is that of those that it stops.
WELL_X, WELL_Y, WELL_STRENGTH, WELL_RADIUS, WELL_SINK, WELL_FATE = range(6)


class VelocityField(NamedTuple):
    """The tables from which velocities are computed, for one direction of travel.

    The rasters hold values at the cell centres. They are padded with one ring of cells, and flattened.
    """

    background_flux: np.ndarray  # complex; the flow per unit width, without that of the wells
    capacity: np.ndarray
    wells: np.ndarray
    inverse_cell_width: float
    inverse_cell_height: float
    padded_columns: float
    padded_rows: float
    direction: float  # 1 forward, and -1 backward


@helper
def _padded_position(
    field: VelocityField, place: Values, shift: float, margin: float
) -> tuple[Values, Values]:
    """The fractional column and row plus `shift`, kept `margin` short of the padded raster's end."""
    column = larger(place.real * field.inverse_cell_width + shift, 0.0)
    column = smaller(column, field.padded_columns - margin)
    row = larger(place.imag * field.inverse_cell_height + shift, 0.0)
    return column, smaller(row, field.padded_rows - margin)


@helper
def cell_at(field: VelocityField, place: Values) -> Values:
    """The index of a place's cell in the padded rasters. All that is outside falls in the padding."""
    column, row = _padded_position(field, place, 1.0, 0.5)
    return as_index(np.floor(row) * field.padded_columns + np.floor(column))


@helper
def flux_at(field: VelocityField, place: Values) -> tuple[Values, Values]:
    """The flow per unit width in the direction of travel, and the capacity, at a place.

    Both are interpolated bilinearly between the four nearest cell centres. Each well then adds
    Thiem's radial flow, Q / (2π r) towards itself, which falls linearly to 0 inside its radius.
    """
    background, capacities, wells = field.background_flux, field.capacity, field.wells
    # The margin leaves a centre to the right of every position, and one below it.
    column, row = _padded_position(field, place, 0.5, 1.000001)
    right, down = column - np.floor(column), row - np.floor(row)
    corner = np.floor(row) * field.padded_columns + np.floor(column)
    # The centres a and b are in one row, with c and d below them.
    a = as_index(corner)
    b = as_index(corner + 1)
    c = as_index(corner + field.padded_columns)
    d = as_index(corner + field.padded_columns + 1)
    weight_a, weight_b = (1 - right) * (1 - down), right * (1 - down)
    weight_c, weight_d = (1 - right) * down, right * down
    flux = (
        real_times_complex(weight_a, background[a])
        + real_times_complex(weight_b, background[b])
        + real_times_complex(weight_c, background[c])
        + real_times_complex(weight_d, background[d])
    )
    for well in range(len(wells)):
        offset = place - complex(wells[well, WELL_X], wells[well, WELL_Y])
        flux = flux - real_times_complex(
            wells[well, WELL_STRENGTH]
            / larger(squared_length(offset), wells[well, WELL_RADIUS] ** 2),
            offset,
        )
    flux = real_times_complex(field.direction, flux)
    capacity = (
        weight_a * capacities[a]
        + weight_b * capacities[b]
        + weight_c * capacities[c]
        + weight_d * capacities[d]
    )
    return flux, capacity


@helper
def velocity_at(field: VelocityField, place: Values) -> Values:
    """The velocity of a particle in its direction of travel: −K ∇h / (n R) going forward."""
    flux, capacity = flux_at(field, place)
    return real_times_complex(1 / capacity, flux)


@helper
def nearest_well(wells: np.ndarray, place: Values) -> tuple[Values, Values]:
    """The row of the nearest well, and its distance, which is infinite if there are no wells."""
    nearest = 0.0 * place.real  # The product has the shape of `place`.
    least_square = 0.0 * place.real + np.inf
    for well in range(len(wells)):
        square = squared_length(place - complex(wells[well, WELL_X], wells[well, WELL_Y]))
        nearest = choose(square < least_square, float(well), nearest)
        least_square = smaller(square, least_square)
    return as_index(nearest), np.sqrt(least_square)
