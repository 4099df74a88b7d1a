"""Random fields as PEST makes them: weighted sums of the white noise at nearby nodes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...runtime.jit import kernel
from ...runtime.lanes import WIDTH, load, maximum, minimum, power, spread, sqrt, store
from ...runtime.running import Monitor, map_blocks, spans
from ...settings import Setting
from ..variograms.anisotropy import Anisotropy, stretching
from ..variograms.semivariance import one_minus_exp
from ..variograms.variogram import Model

_FAINTEST = math.log(1e5)  # Weights below exp(-this) are dropped.
_CUT_OFFS = {Model.EXPONENTIAL: _FAINTEST / 3, Model.GAUSSIAN: math.sqrt(_FAINTEST / 3)}
_CHUNK = 64  # sources whose weights are held at once


class Window(NamedTuple):
    """Weights fall like this model's covariance, or for the power model as 1 - lag^exponent."""

    model: Model
    range: Setting
    anisotropy: Anisotropy
    exponent: float


def moving_averages(
    nodes: np.ndarray, volumes: np.ndarray, shape: Window, noise: np.ndarray, monitor: Monitor
) -> np.ndarray:
    """Fields of variance 1, with a column for each column of `noise`."""
    from scipy.spatial import cKDTree

    count, dimensions = nodes.shape
    local = stretching(shape.anisotropy, dimensions) / np.reshape(shape.range, (-1, 1, 1))
    # In a tree's order, each group of nodes is compact. The padding has no volume.
    order = cKDTree(nodes, WIDTH, balanced_tree=False).indices
    padded = np.r_[order, np.full(-count % WIDTH, order[-1])]
    table = np.zeros((len(padded), 13))
    table[:, :dimensions], table[:count, 3] = (nodes - nodes[0])[padded], volumes[order]
    reductions = np.zeros((len(local), 3, 3))
    reductions[:, :dimensions, :dimensions] = local
    own = padded if len(reductions) > 1 else [0]
    table[:, 4:13] = reductions[own].reshape(-1, 9)
    cut_off = _CUT_OFFS.get(shape.model, 1.0)
    reach = np.zeros((len(padded), 3))
    reach[:, :dimensions] = cut_off * _half_extents(local)[own]
    boxes = np.hstack([*_boxes(table[:, :3], 0.0), *_boxes(table[:, :3], reach)])
    noise = np.ascontiguousarray(noise[padded])
    fields, average = np.empty_like(noise), _averages.load(monitor)
    settings = int(shape.model), float(shape.exponent), cut_off

    def work(groups: slice) -> None:
        average(table, boxes, noise, *settings, groups.start, groups.stop, fields)

    for _ in map_blocks(work, spans(len(boxes), 32), monitor):
        pass
    return fields[np.argsort(order)]


def _half_extents(reductions: np.ndarray) -> np.ndarray:
    """How far the ellipse of one range reaches along each axis. Its rows are at right angles."""
    squares = np.square(reductions)
    return np.sqrt((squares / np.square(squares.sum(axis=2, keepdims=True))).sum(axis=1))


def _boxes(places: np.ndarray, reach: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    starts = np.arange(0, len(places), WIDTH)
    return np.minimum.reduceat(places - reach, starts), np.maximum.reduceat(places + reach, starts)


def _in_numpy(
    table: np.ndarray,
    boxes: np.ndarray,
    noise: np.ndarray,
    model: int,
    exponent: float,
    cut_off: float,
    first: int,
    last: int,
    fields: np.ndarray,
) -> None:
    for group in range(first, last):
        near = (boxes[:, :3] <= boxes[group, 9:]) & (boxes[:, 3:6] >= boxes[group, 6:9])
        sources = np.repeat(near.all(axis=1), WIDTH)
        own = slice(group * WIDTH, (group + 1) * WIDTH)
        offsets = table[own, 4:13].reshape(-1, 3, 3) @ (table[sources, :3].T - table[own, :3, None])
        lag = np.minimum(np.sqrt(np.einsum("tas,tas->ts", offsets, offsets)), cut_off)
        if model in (0, 2):
            weights = np.exp(-3 * (lag if model == 0 else lag * lag))
        else:
            weights = 1 - (lag * (1.5 - 0.5 * lag * lag) if model == 1 else lag**exponent)
        weights *= (lag < cut_off) * table[sources, 3]
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        fields[own] = np.einsum("ts,sr->tr", weights, noise[sources])


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    table = rng.random((2 * WIDTH, 13))
    boxes = np.hstack([*_boxes(table[:, :3], 0.0), *_boxes(table[:, :3], 1.0)])
    noise = rng.standard_normal((len(table), 3))
    for model in range(4):
        yield table, boxes, noise, model, 1.5, 1.0, 0, len(boxes), np.zeros_like(noise)


@kernel(
    "void(f8[:, ::1], f8[:, ::1], f8[:, ::1], i8, f8, f8, i8, i8, f8[:, ::1])",
    twin=_in_numpy,
    examples=_examples,
    writes=("fields",),
)
def _averages(
    table: np.ndarray,
    boxes: np.ndarray,
    noise: np.ndarray,
    model: int,
    exponent: float,
    cut_off: float,
    first: int,
    last: int,
    fields: np.ndarray,
) -> None:
    """`table` holds each node's place, volume and reduction; `boxes` each group's box and reach."""
    draws = noise.shape[1]
    own, sums = np.empty((13, WIDTH)), np.empty((draws + 1, WIDTH))
    weights, near = np.empty((_CHUNK, WIDTH)), np.empty(len(table), np.uint64)
    for group in range(first, last):
        for lane in range(WIDTH):
            for row in range(13):
                own[row, lane] = table[group * WIDTH + lane, row]
        found = 0
        for other in range(len(boxes)):
            touching = True
            for axis in range(3):
                touching &= boxes[other, axis] <= boxes[group, 9 + axis]
                touching &= boxes[other, 3 + axis] >= boxes[group, 6 + axis]
            for source in range(other * WIDTH, (other + touching) * WIDTH):
                within = True
                for axis in range(3):
                    within &= (
                        boxes[group, 6 + axis] <= table[source, axis] <= boxes[group, 9 + axis]
                    )
                near[found] = source
                found += within
        sums[:], squares = 0.0, spread(0.0)
        for start in range(0, found, _CHUNK):
            size = min(_CHUNK, found - start)
            for slot in range(size):
                node = near[start + slot]
                dx, dy = table[node, 0] - load(own, 0), table[node, 1] - load(own, 1)
                dz = table[node, 2] - load(own, 2)
                u = load(own, 4) * dx + load(own, 5) * dy + load(own, 6) * dz
                v = load(own, 7) * dx + load(own, 8) * dy + load(own, 9) * dz
                w = load(own, 10) * dx + load(own, 11) * dy + load(own, 12) * dz
                square = u * u + v * v + w * w
                if model == 0:
                    fall = one_minus_exp(3 * sqrt(square))
                elif model == 1:
                    fall = sqrt(square) * (1.5 - 0.5 * square)
                elif model == 2:
                    fall = one_minus_exp(3 * square)
                else:
                    fall = square if exponent == 2 else power(square, exponent / 2)
                kept = minimum(maximum((cut_off * cut_off - square) * 1e300, 0.0), 1.0)
                weight = (1 - fall) * kept * table[node, 3]
                squares += weight * weight
                store(weights, slot, weight)
            for draw in range(0, draws, 2):  # Two fields share each load.
                after = min(draw + 1, draws - 1)
                one, two = load(sums, draw), load(sums, draw + 1)
                for slot in range(size):
                    weight = load(weights, slot)
                    one += weight * noise[near[start + slot], draw]
                    two += weight * noise[near[start + slot], after]
                store(sums, draw, one)
                store(sums, draw + 1, two)
        store(own, 0, 1 / sqrt(squares))
        for lane in range(WIDTH):
            for draw in range(draws):
                fields[group * WIDTH + lane, draw] = sums[draw, lane] * own[0, lane]
