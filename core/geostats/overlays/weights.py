"""The weights of a structure's vertices, as PEST defines them.

At a distance d from the nearest segment, the structure's share is 1 within its half-width w, and
exp(-((d - w) / decay)²) beyond. It is also 1 inside a polygon. The half-width and the decay distance
are linear along each segment.

The vertices divide that share in proportion to an inverse power of their distances. On a line, the
nearest point counts as one more vertex, which passes its weight to the two ends of its segment.

This is the method of `calc_structural_overlay_factors` in Doherty (2023), "PyPestUtils FORTRAN
Shared Library Documentation".
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...runtime.jit import helper, kernel
from ...runtime.running import spans

REACH_IN_DECAYS = math.sqrt(30 * math.log(10))  # The share is cut off below 1e-30.
_LARGEST_WEIGHT = 1e30  # that of a vertex at no distance
_TINY = 1e-300  # stands in for a divisor of 0

_X, _Y, _HALF_WIDTH, _DECAY = range(4)  # the columns of the table of vertices
_START, _END = range(2)  # the columns of the table of segments, which hold vertex numbers


def _in_numpy(
    places: np.ndarray,
    inside: np.ndarray,
    vertices: np.ndarray,
    segments: np.ndarray,
    is_line: bool,
    power: float,
    reach: float,
    weights: np.ndarray,
    distances: np.ndarray,
) -> None:
    def inverse_power(lengths: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            capped = np.minimum(lengths**-power, _LARGEST_WEIGHT)
        return np.where(lengths > 0, capped, _LARGEST_WEIGHT)

    weights[:] = 0
    distances[:] = np.inf
    coordinates = vertices[:, _X : _Y + 1]
    sizes = vertices[:, _HALF_WIDTH : _DECAY + 1]
    low, high = coordinates.min(axis=0), coordinates.max(axis=0)
    nearby = np.flatnonzero(np.maximum(low - places, places - high).max(axis=1) <= reach)
    corners = coordinates @ [1, 1j]  # Places and vectors are complex numbers, x + iy.
    starts, ends = segments.T
    sides = corners[ends] - corners[starts]
    squared_lengths = np.maximum(np.abs(sides) ** 2, _TINY)
    for span in spans(len(nearby), 2**14 // len(vertices)):
        rows = nearby[span]
        block_rows = np.arange(len(rows))
        offsets = (places[rows] @ [1, 1j])[:, None] - corners
        fractions = np.clip((offsets[:, starts] * sides.conj()).real / squared_lengths, 0, 1)
        segment_distances = np.abs(offsets[:, starts] - fractions * sides)
        nearest = segment_distances.argmin(axis=1)
        start, end = starts[nearest], ends[nearest]
        fraction = fractions[block_rows, nearest]
        distance = segment_distances[block_rows, nearest]

        half_width, decay = (sizes[start] + fraction[:, None] * (sizes[end] - sizes[start])).T
        # The clip, just beyond `REACH_IN_DECAYS`, keeps the square from overflowing.
        decays_out = np.clip(distance - half_width, 0, 9 * decay) / np.maximum(decay, _TINY)
        fading = (decay > 0) & (decays_out <= REACH_IN_DECAYS)
        share = np.where(fading, np.exp(-(decays_out**2)), 0.0)
        share[(distance < half_width) | (distance == 0) | inside[rows]] = 1

        unscaled = inverse_power(np.abs(offsets))
        if is_line:
            unscaled[block_rows, start] += (1 - fraction) * inverse_power(distance)
            unscaled[block_rows, end] += fraction * inverse_power(distance)
        weights[rows] = unscaled * (share / unscaled.sum(axis=1))[:, None]
        distances[rows] = np.where(inside[rows], 0, distance)


@helper
def _inverse_power(squared_distance: float, power: float) -> float:
    """The distance to the power -`power`, up to `_LARGEST_WEIGHT`."""
    if squared_distance == 0:
        return _LARGEST_WEIGHT
    weight = 1 / squared_distance if power == 2 else squared_distance ** (-power / 2)
    return min(weight, _LARGEST_WEIGHT)


def _examples() -> Iterator[tuple[Any, ...]]:
    places = np.random.default_rng(0).uniform(-3, 7, (20, 2))
    inside = np.arange(20) == 3
    vertices = np.array([[0, 0, 0.5, 1], [2, 1, 0.25, 2], [4, 0, 1, 0.5]])
    segments = np.array([[0, 1], [1, 2]])
    for is_line, power in (True, 2.0), (False, 1.5):
        weights, distances = np.zeros((20, 3)), np.zeros(20)
        yield places, inside, vertices, segments, is_line, power, 20.0, weights, distances


@kernel(
    "void(f8[:, ::1], b1[::1], f8[:, ::1], i8[:, ::1], b1, f8, f8, f8[:, ::1], f8[::1])",
    twin=_in_numpy,
    examples=_examples,
    writes=("weights", "distances"),
)
def overlay_weights(
    places: np.ndarray,
    inside: np.ndarray,
    vertices: np.ndarray,
    segments: np.ndarray,
    is_line: bool,
    power: float,
    reach: float,
    weights: np.ndarray,
    distances: np.ndarray,
) -> None:
    """Fill in the (places, vertices) `weights`, and each place's distance to the structure.

    `inside` marks the places within a polygon, whose distance is 0. A place that is more than `reach`
    outside the box around the vertices is skipped: it gets no weights and an infinite distance.
    """
    xs, ys = vertices[:, _X].copy(), vertices[:, _Y].copy()
    west, east, south, north = xs.min(), xs.max(), ys.min(), ys.max()
    start_x, start_y = xs[segments[:, _START]], ys[segments[:, _START]]
    dx, dy = xs[segments[:, _END]] - start_x, ys[segments[:, _END]] - start_y
    squared_lengths = np.maximum(dx * dx + dy * dy, _TINY)
    fractions = np.empty(len(segments))  # how far along each segment its nearest point lies
    squared_distances = np.empty(len(segments))
    weights[:] = 0
    distances[:] = np.inf
    for row in range(len(places)):
        x, y = places[row, _X], places[row, _Y]
        if max(west - x, x - east, south - y, y - north) > reach:
            continue

        for segment in range(len(start_x)):
            offset_x, offset_y = x - start_x[segment], y - start_y[segment]
            fraction = (offset_x * dx[segment] + offset_y * dy[segment]) / squared_lengths[segment]
            if fraction < 0:
                fraction = 0.0
            elif fraction > 1:
                fraction = 1.0
            fractions[segment] = fraction
            gap_x, gap_y = offset_x - fraction * dx[segment], offset_y - fraction * dy[segment]
            squared_distances[segment] = gap_x**2 + gap_y**2
        nearest = 0
        least_square = squared_distances[0]
        for segment in range(1, len(start_x)):
            if squared_distances[segment] < least_square:
                nearest = segment
                least_square = squared_distances[segment]
        start, end = segments[nearest, _START], segments[nearest, _END]
        fraction = fractions[nearest]
        distance = least_square**0.5
        distances[row] = 0.0 if inside[row] else distance

        start_half_width, start_decay = vertices[start, _HALF_WIDTH], vertices[start, _DECAY]
        half_width = start_half_width + fraction * (vertices[end, _HALF_WIDTH] - start_half_width)
        decay = start_decay + fraction * (vertices[end, _DECAY] - start_decay)
        if distance < half_width or distance == 0 or inside[row]:
            share = 1.0
        elif decay > 0 and distance - half_width <= REACH_IN_DECAYS * decay:
            share = math.exp(-(((distance - half_width) / decay) ** 2))
        else:
            continue

        total = 0.0
        for vertex in range(len(xs)):
            weight = _inverse_power((x - xs[vertex]) ** 2 + (y - ys[vertex]) ** 2, power)
            weights[row, vertex] = weight
            total += weight
        if is_line:
            weight = _inverse_power(least_square, power)
            weights[row, start] += (1 - fraction) * weight
            weights[row, end] += fraction * weight
            total += weight
        for vertex in range(len(xs)):
            weights[row, vertex] *= share / total
