"""Adaptive Runge-Kutta steps. One `_step` serves the kernel, a particle at a time, and NumPy."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..runtime.elementwise import Values, anywhere, choose, larger, length, scaled, smaller
from ..runtime.jit import helper, kernel
from .arrivals import line_arrival, well_arrival
from .fates import Fate
from .random_walk import random_step
from .velocity import Field, cell_at, flux_at, nearest_well, velocity_at

# The rows of the table of particles.
TIME, PACE, STEPS, WATCHED, FATE, SINK = range(6)
_MOVING, _LEFT, _LINE, _STAGNANT, _NO_DATA, _LATE, _TIRED = (
    float(Fate[name])
    for name in (
        "MOVING",
        "LEFT_THE_GRID",
        "LINE_SINK",
        "STAGNATION",
        "NO_DATA_CELL",
        "TIME_LIMIT",
        "STEP_LIMIT",
    )
)


class Rules(NamedTuple):
    end: float  # the elapsed time at which this field stops applying
    cell: float
    tolerance: float  # the error of a step, in cells
    longest: float  # step
    still: float  # speed
    most_steps: float
    patience: float  # steps after which a particle that is still in place has stagnated
    along: float  # dispersivities
    across: float


@helper
def _dormand_prince(field: Field, place: Values, k1: Values, h: Values) -> tuple[Values, Values]:
    """The place after a time h, to fifth order, and the size of its error."""
    k2 = velocity_at(field, place + scaled(h / 5, k1))
    k3 = velocity_at(field, place + scaled(h * 3 / 40, k1 + scaled(3.0, k2)))
    k4 = velocity_at(
        field, place + scaled(h, scaled(44 / 45, k1) - scaled(56 / 15, k2) + scaled(32 / 9, k3))
    )
    slope = scaled(19372 / 6561, k1) - scaled(25360 / 2187, k2) + scaled(64448 / 6561, k3)
    k5 = velocity_at(field, place + scaled(h, slope - scaled(212 / 729, k4)))
    slope = scaled(9017 / 3168, k1) - scaled(355 / 33, k2) + scaled(46732 / 5247, k3)
    k6 = velocity_at(
        field, place + scaled(h, slope + scaled(49 / 176, k4) - scaled(5103 / 18656, k5))
    )
    slope = scaled(35 / 384, k1) + scaled(500 / 1113, k3) + scaled(125 / 192, k4)
    reached = place + scaled(h, slope - scaled(2187 / 6784, k5) + scaled(11 / 84, k6))
    error = scaled(71 / 57600, k1) - scaled(71 / 16695, k3) + scaled(71 / 1920, k4)
    error = error - scaled(17253 / 339200, k5) + scaled(22 / 525, k6)
    return reached, h * length(error - scaled(1 / 40, velocity_at(field, reached)))


@helper
def _share_before_entry(start: Values, end: Values, per_cell: float, last: float) -> Values:
    """Along one axis, the share of a step that passes before it enters the cell where it ends."""
    first, second = start * per_cell, end * per_cell
    low = smaller(larger(np.floor(second), -1.0), last)
    edge = choose(second > first, low, low + 1)
    return choose(
        (first - edge) * (second - edge) <= 0, (edge - first) / (second - first + 1e-300), 0.0
    )


@helper
def _step(
    field: Field,
    obstacles: tuple[np.ndarray, np.ndarray, np.ndarray],
    rules: Values,
    key: Values,
    state: Values,
) -> Values:
    """Try one step. The state is place, anchor, time, pace, steps, watched, fate and sink.

    `pace` is the duration to try next. A particle that is still near its `anchor` when `watched`
    reaches 1 has stagnated.
    """
    place, anchor, time, pace, steps, watched, fate, sink = state
    end, cell, tolerance, longest, still, most_steps, patience, along, across = rules
    rooms, line_of, lines = obstacles
    flux, capacity = flux_at(field, place)
    velocity, here = scaled(1 / capacity, flux), cell_at(field, place)
    speed = larger(length(velocity), still)
    well, gap = nearest_well(field[2], place)
    near = smaller(cell, gap)
    reach = smaller(rooms[here], longest)
    dispersivity = larger(along, across)

    arrival, delay = place, 0.0 * time
    if len(field[2]):
        radius = field[2][well, 3]
        near = larger(near, smaller(radius, cell))
        reach = smaller(reach, larger(0.3 * np.abs(gap - radius), radius / 100))
        if anywhere(gap <= cell + 2 * radius):
            sink, arrival, delay = well_arrival(field, well, gap, place, flux, capacity, cell)
            fate = choose(sink > 0, field[2][well, 5], fate)
    if anywhere(line_of[here] > 0):
        line, spot, wait = line_arrival(lines, line_of[here], place, velocity, cell)
        taken = (line > 0) & (sink == 0)
        sink, fate = choose(taken, line, sink), choose(taken, _LINE, fate)
        arrival, delay = choose(taken, spot, arrival), choose(taken, wait, delay)
    caught = (sink > 0) & (time + delay <= end)

    if dispersivity:
        spread = smaller(
            smaller(rooms[here], larger(cell, dispersivity / 4)), larger(0.3 * gap, cell / 20)
        )
        reach = smaller(smaller(reach, cell / 2), spread * spread / (2 * dispersivity))
    duration = smaller(smaller(pace, reach / speed), end - time)
    reached, error = _dormand_prince(field, place, velocity, duration)
    ratio = tolerance * near / larger(error, 1e-300)
    pace = duration * smaller(larger(0.9 * np.sqrt(np.sqrt(ratio)), 0.2), 5.0)
    if dispersivity:
        reached = reached + random_step(
            field, place, duration, near / 100, along, across, key, steps
        )
    accepted = (ratio >= 1) & (speed > still)
    reached, duration = choose(accepted, reached, place), choose(accepted, duration, 0.0)

    room = rooms[cell_at(field, reached)]
    stop = choose(speed > still, _MOVING, _STAGNANT)
    if anywhere(room <= 0):
        per_width, per_height, columns, rows, _ = field[3]
        share = _share_before_entry(place.real, reached.real, per_width, columns - 2)
        share = larger(share, _share_before_entry(place.imag, reached.imag, per_height, rows - 2))
        share = choose(room <= 0, share, 1.0)
        reached, duration = place + scaled(share, reached - place), duration * share
        stop = choose(room < 0, _LEFT, choose(room == 0, _NO_DATA, stop))
    late = duration >= end - time
    watched = watched + (
        speed * duration / (100 * dispersivity + 50 * cell) if dispersivity else 1 / patience
    )
    stuck = (watched >= 1) & (
        length(reached - anchor) < 10 * dispersivity + (4 * cell if dispersivity else near / 4)
    )
    limit = choose(
        late, _LATE, choose(stuck, _STAGNANT, choose(steps >= most_steps, _TIRED, _MOVING))
    )
    return (
        choose(caught, arrival, reached),
        choose(watched >= 1, reached, anchor),
        choose(caught, time + delay, choose(late, end, time + duration)),
        pace,
        steps + 1,
        choose(watched >= 1, 0.0, watched),
        choose(caught, fate, choose(stop > 0, stop, limit)),
        choose(caught, sink, 0.0),
    )


def _in_numpy(
    field: Field,
    obstacles: tuple[np.ndarray, np.ndarray, np.ndarray],
    rules: tuple[float, ...],
    keys: np.ndarray,
    places: np.ndarray,
    table: np.ndarray,
    budget: int,
    trail: np.ndarray,
) -> int:
    spent = recorded = 0
    while (moving := np.flatnonzero(table[FATE] == _MOVING)).size and spent + len(moving) <= budget:
        before = table[TIME, moving]
        with np.errstate(all="ignore"):  # Both sides of each choice are worked out.
            state = _step(
                field, obstacles, rules, keys[moving], (*places[:, moving], *table[:, moving])
            )
        places[:, moving], table[:, moving] = state[:2], state[2:]
        spent += max(len(moving), 500)  # Few particles take as long as many.
        if len(trail):
            rows = np.column_stack([moving, state[0].real, state[0].imag, state[2]])[
                state[2] > before
            ]
            trail[recorded : recorded + len(rows)] = rows
            recorded += len(rows)
    return recorded


def _examples() -> Iterator[tuple[Any, ...]]:
    """A few steps of one particle, in an eastward flow over 6 by 6 cells with a well and a line."""
    wells = np.array([[4.5, 4.5, 0.5, 0.125, 1, Fate.RECOVERY_WELL]])
    flux = 1 + np.linspace(-0.1j, 0.1j, 64)
    field = flux, np.linspace(0.2, 0.3, 64), wells, (1.0, 1.0, 8.0, 8.0, 1.0)
    rooms, line_of = np.pad(np.ones((6, 6)), 1, constant_values=-1), np.zeros((8, 8), np.int32)
    line_of[1:3, 4:6] = 1
    lines = np.array([[0, 0, 1, 0, -1, 0, 0], [4, 0, 0, 1, 2, 0, 2.0]])
    obstacles = rooms.ravel(), line_of.ravel(), lines
    # Into the well, into the line, off the edge, and at random.
    for start, dispersivity in (4.25 + 4.5j, 0), (2.5 + 1j, 0), (5.5 + 2.5j, 0), (1 + 3j, 0.125):
        rules = Rules(9, 1, 1e-3, 1, 1e-9, 3, 100, dispersivity, dispersivity / 4)
        table = np.zeros((6, 1))
        table[PACE], table[FATE] = 1, _MOVING
        keys, places = np.array([7], np.uint64), np.full((2, 1), start)
        yield field, obstacles, rules, keys, places, table, 10_000, np.zeros((4, 4))


@kernel(
    "i8(Tuple((c16[::1], f8[::1], f8[:, ::1], UniTuple(f8, 5))), Tuple((f8[::1], i4[::1], f8[:, ::1])),"
    " UniTuple(f8, 9), u8[::1], c16[:, ::1], f8[:, ::1], i8, f8[:, ::1])",
    twin=_in_numpy,
    examples=_examples,
    writes=("places", "table", "trail"),
)
def particle_steps(
    field: Field,
    obstacles: tuple[np.ndarray, np.ndarray, np.ndarray],
    rules: tuple[float, ...],
    keys: np.ndarray,
    places: np.ndarray,
    table: np.ndarray,
    budget: int,
    trail: np.ndarray,
) -> int:
    """Move particles until they stop or `budget` steps are spent; call it again to go on.

    `places` holds their places and anchors. If `trail` has rows, each step fills one with the
    particle, x, y and time, and the number of those is returned.
    """
    recorded = 0
    for n in range(len(keys)):
        state = (
            places[0, n],
            places[1, n],
            table[0, n],
            table[1, n],
            table[2, n],
            table[3, n],
            table[4, n],
            table[5, n],
        )
        while state[6] == _MOVING and budget:
            before = state[2]
            state = _step(field, obstacles, rules, keys[n], state)
            budget -= 1
            if len(trail) and state[2] > before:
                trail[recorded, 0], trail[recorded, 1] = n, state[0].real
                trail[recorded, 2], trail[recorded, 3] = state[0].imag, state[2]
                recorded += 1
        places[0, n], places[1, n], table[0, n], table[1, n] = state[:4]
        table[2, n], table[3, n], table[4, n], table[5, n] = state[4:]
    return recorded
