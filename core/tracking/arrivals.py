"""The last stretch to a well or a line, which is taken in closed form.

Each function gives the sink's number, or 0 if none is about to be reached, then the place of
arrival and the time that it takes.
"""

from __future__ import annotations

import numpy as np

from ..runtime.elementwise import Values, choose, larger, length, scaled
from ..runtime.jit import helper
from .velocity import Field


@helper
def well_arrival(
    field: Field,
    well: Values,
    gap: Values,
    place: Values,
    flux: Values,
    capacity: Values,
    cell: float,
) -> tuple[Values, Values, Values]:
    """Within the radius, or so near that the flow is radial to 2 % and Thiem's time applies."""
    wells = field[2]
    centre, radius = wells[well, 0] + 1j * wells[well, 1], wells[well, 3]
    strength = field[3][4] * wells[well, 2]
    outward = scaled(1 / larger(gap, 1e-300), place - centre)
    radial = (gap <= cell / 4) & (
        length(scaled(gap, flux) + scaled(strength, outward)) < 0.02 * strength
    )
    outside = gap > radius
    duration = choose(
        radial & outside, capacity * (gap * gap - radius * radius) / (2 * strength), 0.0
    )
    sink = choose(radial | (gap <= 1.001 * radius), wells[well, 4], 0.0)
    return sink, choose(outside, centre + scaled(radius, outward), place), duration


@helper
def line_arrival(
    lines: np.ndarray, row: Values, place: Values, velocity: Values, cell: float
) -> tuple[Values, Values, Values]:
    """The raster blurs the kink at a line, so the last cell and a half is crossed straight.

    Where water comes from both sides, all that is within a cell of the line reaches it.
    """
    start, direction = lines[row, 0] + 1j * lines[row, 1], lines[row, 2] + 1j * lines[row, 3]
    span, inflow = lines[row, 4], lines[row, 5]
    local, heading = (place - start) * np.conj(direction), velocity * np.conj(direction)
    aside, duration = np.abs(local.imag), -local.imag / heading.imag
    along = local.real + heading.real * duration
    straight = (aside <= 1.5 * cell) & (duration >= 0) & (duration * length(velocity) <= 4 * cell)
    straight = straight & (along >= 0) & (along <= span)
    drawn = (aside <= cell) & (inflow > 0) & (local.real >= 0) & (local.real <= span)
    sink = choose(straight | drawn, lines[row, 6], 0.0)
    arrival = start + scaled(choose(straight, along, local.real), direction)
    return sink, arrival, choose(straight, duration, aside / inflow)
