"""The last stretch of a path to a well or a line, which is taken in closed form.

Each function returns the sink's number, or 0 if none is about to be reached; the place of arrival;
and the time still needed to get there.
"""

from __future__ import annotations

import numpy as np

from ..runtime.elementwise import Values, choose, larger, length, real_times_complex
from ..runtime.jit import helper
from .velocity import WELL_RADIUS, WELL_SINK, WELL_STRENGTH, WELL_X, WELL_Y, VelocityField

# The columns of the table of lines. A row is a straight piece: its start, its unit direction and
# its length. The inflow is the speed at which water nears it, or 0 where water flows on beyond it.
LINE_X, LINE_Y, LINE_DX, LINE_DY, LINE_LENGTH, LINE_INFLOW, LINE_SINK = range(7)
# The first row of that table, for cells with no line. Nothing can reach a piece of negative length.
NO_LINE = (0, 0, 1, 0, -1, 0, 0)

_RADIAL_TOLERANCE = 0.02  # the share of the flux that may be other than the well's own


@helper
def well_arrival(
    field: VelocityField,
    well: Values,
    distance: Values,
    place: Values,
    flux: Values,
    capacity: Values,
    cell_size: float,
) -> tuple[Values, Values, Values]:
    """The arrival at a well of a particle that is within its radius, or in radial flow close by.

    Radial flow takes t = π n b R (r² − r_w²) / Q from the distance r to the well's radius r_w.
    This is the integral of Thiem's velocity, Q / (2π r n b R).
    """
    wells = field.wells
    centre = wells[well, WELL_X] + 1j * wells[well, WELL_Y]
    radius = wells[well, WELL_RADIUS]
    strength = field.direction * wells[well, WELL_STRENGTH]
    outward = real_times_complex(1 / larger(distance, 1e-300), place - centre)
    # In radial flow, r × flux = −strength × outward.
    is_radial = (distance <= cell_size / 4) & (
        length(real_times_complex(distance, flux) + real_times_complex(strength, outward))
        < _RADIAL_TOLERANCE * strength
    )
    is_outside = distance > radius
    duration = choose(
        is_radial & is_outside,
        capacity * (distance * distance - radius * radius) / (2 * strength),
        0.0,
    )
    sink = choose(is_radial | (distance <= 1.001 * radius), wells[well, WELL_SINK], 0.0)
    return sink, choose(is_outside, centre + real_times_complex(radius, outward), place), duration


@helper
def line_arrival(
    lines: np.ndarray, row: Values, place: Values, velocity: Values, cell_size: float
) -> tuple[Values, Values, Values]:
    """The arrival of a particle at the straight piece in `row` of the table of lines.

    A raster blurs the kink in the heads at a line, so the last cell and a half is crossed straight,
    at the present velocity. Where water comes from both sides, a particle within a cell of the line
    is drawn in whatever its heading: at right angles, and at the speed of the inflow.
    """
    start = lines[row, LINE_X] + 1j * lines[row, LINE_Y]
    direction = lines[row, LINE_DX] + 1j * lines[row, LINE_DY]
    piece_length, inflow = lines[row, LINE_LENGTH], lines[row, LINE_INFLOW]
    # In these two, the real part is along the piece and the imaginary part is across it.
    offset = (place - start) * np.conj(direction)
    heading = velocity * np.conj(direction)
    distance = np.abs(offset.imag)
    crossing_time = -offset.imag / heading.imag
    crossing_point = offset.real + heading.real * crossing_time
    crosses = (
        (distance <= 1.5 * cell_size)
        & (crossing_time >= 0)
        & (crossing_time * length(velocity) <= 4 * cell_size)
        & (crossing_point >= 0)
        & (crossing_point <= piece_length)
    )
    is_drawn_in = (
        (distance <= cell_size) & (inflow > 0) & (offset.real >= 0) & (offset.real <= piece_length)
    )
    sink = choose(crosses | is_drawn_in, lines[row, LINE_SINK], 0.0)
    arrival = start + real_times_complex(choose(crosses, crossing_point, offset.real), direction)
    return sink, arrival, choose(crosses, crossing_time, distance / inflow)
