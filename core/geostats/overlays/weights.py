"""The weights of a structure's vertices, as PEST defines them.

At a distance d from the nearest segment, the structure's share is 1 within half its width w, and
exp(-((d - w) / decay)²) beyond. Vertices divide that share by an inverse power of their distances.
On a line, the nearest point counts as one more vertex, which passes its part to the segment's ends.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...runtime.jit import helper, kernel
from ...runtime.running import spans

REACH_IN_DECAYS = math.sqrt(30 * math.log(10))  # The share is cut off below 1e-30.
_HEAVIEST = 1e30


def _in_numpy(
    places: np.ndarray,
    inside: np.ndarray,
    vertices: np.ndarray,
    segments: np.ndarray,
    line: bool,
    power: float,
    reach: float,
    weights: np.ndarray,
    distances: np.ndarray,
) -> None:
    def inverse_power(lengths: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(lengths > 0, np.minimum(lengths**-power, _HEAVIEST), _HEAVIEST)

    weights[:], distances[:] = 0, np.inf
    low = vertices[:, :2].min(axis=0)
    high = vertices[:, :2].max(axis=0)
    near = np.flatnonzero(np.maximum(low - places, places - high).max(axis=1) <= reach)
    corners, (starts, ends) = vertices[:, :2] @ [1, 1j], segments.T
    sides = corners[ends] - corners[starts]
    for span in spans(len(near), 2**14 // len(vertices)):
        rows, each = near[span], np.arange(span.stop - span.start)
        offsets = (places[rows] @ [1, 1j])[:, None] - corners
        along = (offsets[:, starts] * sides.conj()).real / np.maximum(np.abs(sides) ** 2, 1e-300)
        along = np.clip(along, 0, 1)
        gaps = np.abs(offsets[:, starts] - along * sides)
        nearest = gaps.argmin(axis=1)
        a, b, u, gap = starts[nearest], ends[nearest], along[each, nearest], gaps[each, nearest]
        half, decay = (vertices[a, 2:] + u[:, None] * (vertices[b, 2:] - vertices[a, 2:])).T
        beyond = np.clip(gap - half, 0, 9 * decay) / np.maximum(decay, 1e-300)
        share = np.where((decay > 0) & (beyond <= REACH_IN_DECAYS), np.exp(-(beyond**2)), 0.0)
        share[(gap < half) | (gap == 0) | inside[rows]] = 1
        own = inverse_power(np.abs(offsets))
        if line:
            own[each, a] += (1 - u) * inverse_power(gap)
            own[each, b] += u * inverse_power(gap)
        weights[rows] = own * (share / own.sum(axis=1))[:, None]
        distances[rows] = np.where(inside[rows], 0, gap)


@helper
def _inverse_power(square: float, power: float) -> float:
    if square == 0:
        return _HEAVIEST
    return min(1 / square if power == 2 else square ** (-power / 2), _HEAVIEST)


def _examples() -> Iterator[tuple[Any, ...]]:
    places = np.random.default_rng(0).uniform(-3, 7, (20, 2))
    vertices = np.array([[0, 0, 0.5, 1], [2, 1, 0.25, 2], [4, 0, 1, 0.5]])
    segments = np.array([[0, 1], [1, 2]])
    for line, power in (True, 2.0), (False, 1.5):
        results = np.zeros((20, 3)), np.zeros(20)
        yield places, np.arange(20) == 3, vertices, segments, line, power, 20.0, *results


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
    line: bool,
    power: float,
    reach: float,
    weights: np.ndarray,
    distances: np.ndarray,
) -> None:
    """`vertices` holds x, y, half the width and the decay. Places beyond `reach` may be skipped."""
    xs, ys = vertices[:, 0].copy(), vertices[:, 1].copy()
    west, east, south, north = xs.min(), xs.max(), ys.min(), ys.max()
    x0, y0 = xs[segments[:, 0]], ys[segments[:, 0]]
    dx, dy = xs[segments[:, 1]] - x0, ys[segments[:, 1]] - y0
    lengths = np.maximum(dx * dx + dy * dy, 1e-300)
    alongs, squares = np.empty(len(x0)), np.empty(len(x0))
    weights[:], distances[:] = 0, np.inf
    for row in range(len(places)):
        x, y = places[row, 0], places[row, 1]
        if max(west - x, x - east, south - y, y - north) > reach:
            continue
        for side in range(len(x0)):
            ex, ey = x - x0[side], y - y0[side]
            u = (ex * dx[side] + ey * dy[side]) / lengths[side]
            alongs[side] = u = 0.0 if u < 0 else 1.0 if u > 1 else u
            squares[side] = (ex - u * dx[side]) ** 2 + (ey - u * dy[side]) ** 2
        nearest, square = 0, squares[0]
        for side in range(1, len(x0)):
            if squares[side] < square:
                nearest, square = side, squares[side]
        a, b, u, gap = segments[nearest, 0], segments[nearest, 1], alongs[nearest], square**0.5
        half = vertices[a, 2] + u * (vertices[b, 2] - vertices[a, 2])
        decay = vertices[a, 3] + u * (vertices[b, 3] - vertices[a, 3])
        distances[row] = 0.0 if inside[row] else gap
        if gap < half or gap == 0 or inside[row]:
            share = 1.0
        elif decay > 0 and gap - half <= REACH_IN_DECAYS * decay:
            share = math.exp(-(((gap - half) / decay) ** 2))
        else:
            continue
        total = 0.0
        for vertex in range(len(xs)):
            own = _inverse_power((x - xs[vertex]) ** 2 + (y - ys[vertex]) ** 2, power)
            weights[row, vertex] = own
            total += own
        if line:
            own = _inverse_power(square, power)
            weights[row, a] += (1 - u) * own
            weights[row, b] += u * own
            total += own
        for vertex in range(len(xs)):
            weights[row, vertex] *= share / total
