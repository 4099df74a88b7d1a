"""The kernel that moves particles over a head raster, in steps that adapt to the flow.

One `_step` serves both engines: the kernel calls it for one particle, and its NumPy twin for arrays
of them. So it picks values with `choose`, and uses `if` only to skip work that no particle needs.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..runtime.elementwise import (
    Values,
    anywhere,
    choose,
    larger,
    length,
    real_times_complex,
    smaller,
)
from ..runtime.jit import helper, kernel
from .arrivals import NO_LINE, line_arrival, well_arrival
from .fates import Fate
from .random_walk import random_step
from .runge_kutta import dormand_prince_step, next_step_size
from .velocity import (
    WELL_FATE,
    WELL_RADIUS,
    VelocityField,
    cell_at,
    flux_at,
    nearest_well,
)

# Two arrays hold the fields of `_ParticleState`, with a column for each particle. These are their rows.
PLACE, ANCHOR = range(2)  # in the complex `places`
TABLE_ROWS = range(6)
TIME, STEP_SIZE, STEP_COUNT, STAGNATION_TIMER, FATE, SINK = TABLE_ROWS  # in `table`
# The columns of a trail, which has a row for each vertex of a pathline.
TRAIL_COLUMNS = range(4)
TRAIL_PARTICLE, TRAIL_X, TRAIL_Y, TRAIL_TIME = TRAIL_COLUMNS

# The table holds fates as floats.
_MOVING = float(Fate.MOVING)
_LEFT_THE_GRID = float(Fate.LEFT_THE_GRID)
_LINE_SINK = float(Fate.LINE_SINK)
_STAGNATION = float(Fate.STAGNATION)
_NO_DATA_CELL = float(Fate.NO_DATA_CELL)
_TIME_LIMIT = float(Fate.TIME_LIMIT)
_STEP_LIMIT = float(Fate.STEP_LIMIT)

_LEAST_NUMPY_COST = 500  # NumPy takes as long to step a few particles as to step this many.


class Obstacles(NamedTuple):
    """What stops particles, apart from wells. The rasters are laid out as a `VelocityField`'s."""

    # The longest safe step from each cell: 0 if the cell has no data, and -1 off the raster.
    safe_lengths: np.ndarray
    line_rows: np.ndarray  # each cell's row in `lines`, or 0 if no line stops particles there
    lines: np.ndarray  # `arrivals` names the columns


class StepRules(NamedTuple):
    """The limits and tolerances for the steps through one velocity field."""

    end_time: float  # the elapsed time at which the field stops applying
    cell_size: float
    tolerance: float  # the error allowed in a step, as a share of a cell
    longest_step: float  # a length
    stagnant_speed: float
    most_steps: float
    stagnation_steps: float  # the steps between checks that a particle is getting anywhere
    longitudinal_dispersivity: float
    transverse_dispersivity: float


class _ParticleState(NamedTuple):
    """One particle between steps, or arrays of them."""

    place: Values
    anchor: Values  # its place at the last check for stagnation
    time: Values
    step_size: Values  # the duration to try next
    step_count: Values  # rejected steps included
    stagnation_timer: Values  # runs from 0 to 1, when the next check is due
    fate: Values
    sink: Values


@helper
def _step(
    field: VelocityField, obstacles: Obstacles, rules: StepRules, key: Values, state: _ParticleState
) -> _ParticleState:
    """Try one step, and return the new state. A step with too large an error goes nowhere."""
    place, time, cell_size = state.place, state.time, rules.cell_size
    flux, capacity = flux_at(field, place)
    velocity = real_times_complex(1 / capacity, flux)
    cell = cell_at(field, place)
    speed = larger(length(velocity), rules.stagnant_speed)
    well, well_distance = nearest_well(field.wells, place)
    # The distance over which the flow changes: a cell, or less beside a well.
    flow_scale = smaller(cell_size, well_distance)
    longest = smaller(obstacles.safe_lengths[cell], rules.longest_step)
    dispersivity = larger(rules.longitudinal_dispersivity, rules.transverse_dispersivity)

    # A sink that is about to be reached catches the particle, if there is time. Wells come first.
    sink, sink_fate = state.sink, state.fate
    arrival, delay = place, 0.0 * time
    if len(field.wells):
        radius = field.wells[well, WELL_RADIUS]
        flow_scale = larger(flow_scale, smaller(radius, cell_size))
        # Steps shrink towards the well's radius, so that none jumps over the well.
        longest = smaller(longest, larger(0.3 * np.abs(well_distance - radius), radius / 100))
        if anywhere(well_distance <= cell_size + 2 * radius):
            sink, arrival, delay = well_arrival(
                field, well, well_distance, place, flux, capacity, cell_size
            )
            sink_fate = choose(sink > 0, field.wells[well, WELL_FATE], sink_fate)
    if anywhere(obstacles.line_rows[cell] > 0):
        line_sink, line_place, line_delay = line_arrival(
            obstacles.lines, obstacles.line_rows[cell], place, velocity, cell_size
        )
        reaches_line = (line_sink > 0) & (sink == 0)
        sink = choose(reaches_line, line_sink, sink)
        sink_fate = choose(reaches_line, _LINE_SINK, sink_fate)
        arrival = choose(reaches_line, line_place, arrival)
        delay = choose(reaches_line, line_delay, delay)
    caught = (sink > 0) & (time + delay <= rules.end_time)

    # Otherwise it moves with the water, and at random if it disperses.
    if dispersivity:
        longest = _longest_dispersive_step(
            longest, obstacles.safe_lengths[cell], well_distance, dispersivity, cell_size
        )
    duration = smaller(smaller(state.step_size, longest / speed), rules.end_time - time)
    reached, error = dormand_prince_step(field, place, velocity, duration)
    accuracy = rules.tolerance * flow_scale / larger(error, 1e-300)
    step_size = next_step_size(duration, accuracy)
    if dispersivity:
        reached = reached + random_step(
            field,
            place,
            duration,
            flow_scale / 100,
            rules.longitudinal_dispersivity,
            rules.transverse_dispersivity,
            key,
            state.step_count,
        )
    accepted = (accuracy >= 1) & (speed > rules.stagnant_speed)
    reached = choose(accepted, reached, place)
    duration = choose(accepted, duration, 0.0)

    # A step that ends off the raster, or in a cell with no data, is cut short at that cell's edge.
    safe_length = obstacles.safe_lengths[cell_at(field, reached)]
    fate = choose(speed > rules.stagnant_speed, _MOVING, _STAGNATION)
    if anywhere(safe_length <= 0):
        share = choose(safe_length <= 0, _share_before_last_cell(field, place, reached), 1.0)
        reached = place + real_times_complex(share, reached - place)
        duration = duration * share
        fate = choose(safe_length == 0, _NO_DATA_CELL, fate)
        fate = choose(safe_length < 0, _LEFT_THE_GRID, fate)

    # A particle that is still near its anchor when its timer runs out has stagnated. A random walk
    # wanders, so its timer follows the distance that the flow has carried it, and not the steps.
    out_of_time = duration >= rules.end_time - time
    if dispersivity:
        timer = state.stagnation_timer + speed * duration / (100 * dispersivity + 50 * cell_size)
        least_progress = 10 * dispersivity + 4 * cell_size
    else:
        timer = state.stagnation_timer + 1 / rules.stagnation_steps
        least_progress = flow_scale / 4
    check_is_due = timer >= 1
    stagnated = check_is_due & (length(reached - state.anchor) < least_progress)

    # Of these three limits, a later one overrides an earlier one.
    limit_fate = choose(state.step_count >= rules.most_steps, _STEP_LIMIT, _MOVING)
    limit_fate = choose(stagnated, _STAGNATION, limit_fate)
    limit_fate = choose(out_of_time, _TIME_LIMIT, limit_fate)
    fate = choose(fate > _MOVING, fate, limit_fate)
    time_reached = choose(out_of_time, rules.end_time, time + duration)
    return _ParticleState(
        place=choose(caught, arrival, reached),
        anchor=choose(check_is_due, reached, state.anchor),
        time=choose(caught, time + delay, time_reached),
        step_size=step_size,
        step_count=state.step_count + 1,
        stagnation_timer=choose(check_is_due, 0.0, timer),
        fate=choose(caught, sink_fate, fate),
        sink=choose(caught, sink, 0.0),
    )


@helper
def _longest_dispersive_step(
    longest: Values,
    safe_length: Values,
    well_distance: Values,
    dispersivity: float,
    cell_size: float,
) -> Values:
    """The length `longest`, reduced so that a step's random jump is unlikely to clear an obstacle.

    A step of length L has a jump with the standard deviation √(2 × dispersivity × L).
    """
    deviation = smaller(safe_length, larger(cell_size, dispersivity / 4))
    deviation = smaller(deviation, larger(0.3 * well_distance, cell_size / 20))
    return smaller(smaller(longest, cell_size / 2), deviation * deviation / (2 * dispersivity))


@helper
def _share_before_last_cell(field: VelocityField, start: Values, end: Values) -> Values:
    """The share of a straight step that passes before it leaves the raster, or enters its last cell."""
    columns, rows = field.padded_columns - 2, field.padded_rows - 2
    share_x, off_x = _share_along_axis(start.real, end.real, field.inverse_cell_width, columns)
    share_y, off_y = _share_along_axis(start.imag, end.imag, field.inverse_cell_height, rows)
    on_raster = smaller(choose(off_x, share_x, 1.0), choose(off_y, share_y, 1.0))
    return choose(off_x | off_y, on_raster, larger(share_x, share_y))


@helper
def _share_along_axis(
    start: Values, end: Values, inverse_size: float, cell_count: float
) -> tuple[Values, Values]:
    """The share of a step before it enters its last column or row, and whether that is off the raster."""
    first, last = start * inverse_size, end * inverse_size
    last_cell = smaller(larger(np.floor(last), -1.0), cell_count)
    edge = choose(last > first, last_cell, last_cell + 1)
    crosses_edge = (first - edge) * (last - edge) <= 0
    share = choose(crosses_edge, (edge - first) / (last - first + 1e-300), 0.0)
    return share, crosses_edge & ((last_cell < 0) | (last_cell == cell_count))


def _particle_steps_in_numpy(
    field_values: tuple[Any, ...],
    obstacle_values: tuple[np.ndarray, ...],
    rule_values: tuple[float, ...],
    keys: np.ndarray,
    places: np.ndarray,
    table: np.ndarray,
    budget: int,
    trail: np.ndarray,
) -> int:
    field = VelocityField(*field_values)
    obstacles = Obstacles(*obstacle_values)
    rules = StepRules(*rule_values)
    spent = recorded = 0
    while (moving := np.flatnonzero(table[FATE] == _MOVING)).size and spent + len(moving) <= budget:
        time_before = table[TIME, moving]
        state = _ParticleState(*places[:, moving], *table[:, moving])
        with np.errstate(all="ignore"):  # Both sides of each choice are worked out.
            state = _step(field, obstacles, rules, keys[moving], state)
        places[:, moving] = state[: len(places)]
        table[:, moving] = state[len(places) :]
        spent += max(len(moving), _LEAST_NUMPY_COST)
        if len(trail):
            vertices = np.column_stack([moving, state.place.real, state.place.imag, state.time])
            vertices = vertices[state.time > time_before]
            trail[recorded : recorded + len(vertices)] = vertices
            recorded += len(vertices)
    return recorded


def _examples() -> Iterator[tuple[Any, ...]]:
    """A few steps of one particle, in an eastward flow over 6 by 6 cells with a well and a line."""
    wells = np.array([[4.5, 4.5, 0.5, 0.125, 1, Fate.RECOVERY_WELL]])
    flux = 1 + np.linspace(-0.1j, 0.1j, 64)
    field = VelocityField(flux, np.linspace(0.2, 0.3, 64), wells, 1.0, 1.0, 8.0, 8.0, 1.0)
    safe_lengths = np.pad(np.ones((6, 6)), 1, constant_values=-1)
    line_rows = np.zeros((8, 8), np.int32)
    line_rows[1:3, 4:6] = 1
    lines = np.array([NO_LINE, (4, 0, 0, 1, 2, 0, 2)], float)
    obstacles = Obstacles(safe_lengths.ravel(), line_rows.ravel(), lines)
    # Into the well, into the line, off the edge, and at random.
    for start, dispersivity in (4.25 + 4.5j, 0), (2.5 + 1j, 0), (5.5 + 2.5j, 0), (1 + 3j, 0.125):
        rules = StepRules(9, 1, 1e-3, 1, 1e-9, 3, 100, dispersivity, dispersivity / 4)
        table = np.zeros((len(TABLE_ROWS), 1))
        table[STEP_SIZE] = 1
        table[FATE] = _MOVING
        keys = np.array([7], np.uint64)
        places = np.full((2, 1), start)
        trail = np.zeros((4, len(TRAIL_COLUMNS)))
        yield field, obstacles, rules, keys, places, table, 10_000, trail


@kernel(
    "i8(Tuple((c16[::1], f8[::1], f8[:, ::1], f8, f8, f8, f8, f8)),"
    " Tuple((f8[::1], i4[::1], f8[:, ::1])),"
    " UniTuple(f8, 9), u8[::1], c16[:, ::1], f8[:, ::1], i8, f8[:, ::1])",
    twin=_particle_steps_in_numpy,
    examples=_examples,
    writes=("places", "table", "trail"),
)
def particle_steps(
    field_values: tuple[Any, ...],
    obstacle_values: tuple[np.ndarray, ...],
    rule_values: tuple[float, ...],
    keys: np.ndarray,
    places: np.ndarray,
    table: np.ndarray,
    budget: int,
    trail: np.ndarray,
) -> int:
    """Move particles until they stop or `budget` steps are spent; call it again to go on.

    If `trail` has rows, each step that takes time fills one, and the number filled is returned.
    """
    # A kernel receives named tuples as plain ones.
    field = VelocityField(*field_values)
    obstacles = Obstacles(*obstacle_values)
    rules = StepRules(*rule_values)
    recorded = 0
    for particle in range(len(keys)):
        state = _ParticleState(
            places[PLACE, particle],
            places[ANCHOR, particle],
            table[TIME, particle],
            table[STEP_SIZE, particle],
            table[STEP_COUNT, particle],
            table[STAGNATION_TIMER, particle],
            table[FATE, particle],
            table[SINK, particle],
        )
        while state.fate == _MOVING and budget:
            time_before = state.time
            state = _step(field, obstacles, rules, keys[particle], state)
            budget -= 1
            if len(trail) and state.time > time_before:
                trail[recorded, TRAIL_PARTICLE] = particle
                trail[recorded, TRAIL_X] = state.place.real
                trail[recorded, TRAIL_Y] = state.place.imag
                trail[recorded, TRAIL_TIME] = state.time
                recorded += 1
        places[PLACE, particle] = state.place
        places[ANCHOR, particle] = state.anchor
        table[TIME, particle] = state.time
        table[STEP_SIZE, particle] = state.step_size
        table[STEP_COUNT, particle] = state.step_count
        table[STAGNATION_TIMER, particle] = state.stagnation_timer
        table[FATE, particle] = state.fate
        table[SINK, particle] = state.sink
    return recorded
