"""Random fields as PEST makes them: weighted sums of the white noise at nearby nodes.

The value at node i is Σ w_ij z_j / √(Σ w_ij²), where z_j is the standard normal noise at node j.
The weight is w_ij = f(h_ij) V_j, with f the averaging window, h_ij the lag in ranges by node i's
own range and anisotropy, and V_j the area or volume of node j. This is the method of `fieldgen2d_sva`
in Doherty (2023), "PyPestUtils FORTRAN Shared Library Documentation".
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...runtime.jit import kernel
from ...runtime.lanes import WIDTH, broadcast, load, maximum, minimum, power, sqrt, store
from ...runtime.running import Monitor, map_blocks, spans
from ...settings import Setting
from ..variograms.anisotropy import Anisotropy, stretch_matrices
from ..variograms.semivariance import EXPONENTIAL_CODE, GAUSSIAN_CODE, SPHERICAL_CODE, one_minus_exp
from ..variograms.variogram import Model

# The lags, in ranges, at which the two windows that never reach 0 have fallen to 1e-5.
_CUT_OFF_EXPONENT = math.log(1e5)
_CUT_OFFS = {
    Model.EXPONENTIAL: _CUT_OFF_EXPONENT / 3,
    Model.GAUSSIAN: math.sqrt(_CUT_OFF_EXPONENT / 3),
}
_SOURCES_AT_ONCE = 64  # whose weights the kernel holds

# The columns of the table of nodes. The last nine hold the node's lag matrix, row by row. It turns a
# separation (x, y, z) into a lag (u, v, w) along the axes of the node's ellipsoid, in ranges.
_NODE_COLUMNS = 13
_X, _Y, _Z, _VOLUME, _UX, _UY, _UZ, _VX, _VY, _VZ, _WX, _WY, _WZ = range(_NODE_COLUMNS)
_PLACE = slice(_X, _Z + 1)
_LAG_MATRIX = slice(_UX, _WZ + 1)

# Nodes are worked in groups of `WIDTH`. A group has a box around its nodes, and a wider one around
# their windows. These are the columns at which the x, y and z of each corner start.
_NODES_LOW, _NODES_HIGH, _REACH_LOW, _REACH_HIGH = 0, 3, 6, 9


class AveragingWindow(NamedTuple):
    """How the weight of a node falls with its distance.

    The weight has the shape of this model's covariance. For the power model it is 1 - h^exponent,
    with the lag h in ranges. The field that results does not have that same covariance.
    """

    model: Model
    range: Setting
    anisotropy: Anisotropy
    exponent: float


def moving_averages(
    nodes: np.ndarray,
    volumes: np.ndarray,
    window: AveragingWindow,
    noise: np.ndarray,
    monitor: Monitor,
) -> np.ndarray:
    """Fields of mean 0 and variance 1. Like `noise`, they are shaped (nodes, realisations)."""
    from scipy.spatial import cKDTree

    count, dimensions = nodes.shape
    lag_matrices = stretch_matrices(window.anisotropy, dimensions) / np.reshape(
        window.range, (-1, 1, 1)
    )
    # In a tree's order, the nodes of a group lie close together.
    order = cKDTree(nodes, WIDTH, balanced_tree=False).indices
    padded_order = np.r_[order, np.full(-count % WIDTH, order[-1])]
    matrix_of_node = padded_order if len(lag_matrices) > 1 else [0]

    table = np.zeros((len(padded_order), _NODE_COLUMNS))
    table[:, :dimensions] = (nodes - nodes[0])[padded_order]
    table[:count, _VOLUME] = volumes[order]  # The padding has no volume, and so no weight.
    matrices_3d = np.zeros((len(lag_matrices), 3, 3))
    matrices_3d[:, :dimensions, :dimensions] = lag_matrices
    table[:, _LAG_MATRIX] = matrices_3d[matrix_of_node].reshape(-1, 9)

    cut_off = _CUT_OFFS.get(window.model, 1.0)
    reach = np.zeros((len(padded_order), 3))
    reach[:, :dimensions] = cut_off * _half_extents(lag_matrices)[matrix_of_node]
    boxes = _group_boxes(table, reach)

    noise = np.ascontiguousarray(noise[padded_order])
    fields = np.empty_like(noise)
    average = _averages.load(monitor)
    settings = int(window.model), float(window.exponent), cut_off

    def average_groups(groups: slice) -> None:
        average(table, boxes, noise, *settings, groups.start, groups.stop, fields)

    for _ in map_blocks(average_groups, spans(len(boxes), 32), monitor):
        pass
    return fields[np.argsort(order)]


def _half_extents(lag_matrices: np.ndarray) -> np.ndarray:
    """How far each ellipse of one range reaches along x, y and z.

    The rows of a lag matrix are at right angles, so a row divided by its squared length is a
    semi-axis of the ellipse.
    """
    squares = np.square(lag_matrices)
    return np.sqrt((squares / np.square(squares.sum(axis=2, keepdims=True))).sum(axis=1))


def _group_boxes(table: np.ndarray, reach: np.ndarray | float) -> np.ndarray:
    """A row for each group of nodes, with the corners from `_NODES_LOW` to `_REACH_HIGH`."""
    places = table[:, _PLACE]
    starts = np.arange(0, len(places), WIDTH)
    corners = []
    for margin in 0.0, reach:
        corners.append(np.minimum.reduceat(places - margin, starts))
        corners.append(np.maximum.reduceat(places + margin, starts))
    return np.hstack(corners)


def _in_numpy(
    table: np.ndarray,
    boxes: np.ndarray,
    noise: np.ndarray,
    model: int,
    exponent: float,
    cut_off: float,
    first_group: int,
    end_group: int,
    fields: np.ndarray,
) -> None:
    places = table[:, _PLACE]
    nodes_low, nodes_high, reach_low, reach_high = np.hsplit(boxes, 4)
    for group in range(first_group, end_group):
        overlapping = (nodes_low <= reach_high[group]) & (nodes_high >= reach_low[group])
        sources = np.repeat(overlapping.all(axis=1), WIDTH)
        targets = slice(group * WIDTH, (group + 1) * WIDTH)
        lag_matrices = table[targets, _LAG_MATRIX].reshape(-1, 3, 3)
        offsets = lag_matrices @ (places[sources].T - places[targets, :, None])
        lag = np.minimum(np.sqrt(np.einsum("tas,tas->ts", offsets, offsets)), cut_off)
        if model == EXPONENTIAL_CODE:
            weights = np.exp(-3 * lag)
        elif model == SPHERICAL_CODE:
            weights = 1 - lag * (1.5 - 0.5 * lag * lag)
        elif model == GAUSSIAN_CODE:
            weights = np.exp(-3 * (lag * lag))
        else:
            weights = 1 - lag**exponent
        weights *= (lag < cut_off) * table[sources, _VOLUME]
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        fields[targets] = np.einsum("ts,sr->tr", weights, noise[sources])


def _examples() -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(0)
    table = rng.random((2 * WIDTH, _NODE_COLUMNS))
    boxes = _group_boxes(table, 1.0)
    noise = rng.standard_normal((len(table), 3))
    for model in EXPONENTIAL_CODE, SPHERICAL_CODE, GAUSSIAN_CODE, int(Model.POWER):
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
    first_group: int,
    end_group: int,
    fields: np.ndarray,
) -> None:
    """Fill in `fields` for the groups from `first_group` up to, but not including, `end_group`.

    The nodes of one group are the targets, one in each lane. The sources are the nodes in reach.
    """
    field_count = noise.shape[1]
    targets = np.empty((_NODE_COLUMNS, WIDTH))  # the group's rows of `table`, transposed
    sums = np.empty((field_count + 1, WIDTH))  # The spare row completes the last pair of fields.
    weights = np.empty((_SOURCES_AT_ONCE, WIDTH))
    scales = np.empty((1, WIDTH))
    sources = np.empty(len(table), np.uint64)
    for group in range(first_group, end_group):
        for lane in range(WIDTH):
            for column in range(_NODE_COLUMNS):
                targets[column, lane] = table[group * WIDTH + lane, column]

        source_count = 0
        for other in range(len(boxes)):
            overlapping = True
            for axis in range(3):
                overlapping &= boxes[other, _NODES_LOW + axis] <= boxes[group, _REACH_HIGH + axis]
                overlapping &= boxes[other, _NODES_HIGH + axis] >= boxes[group, _REACH_LOW + axis]
            if not overlapping:
                continue
            for node in range(other * WIDTH, (other + 1) * WIDTH):
                in_reach = True
                for axis in range(3):
                    low, high = boxes[group, _REACH_LOW + axis], boxes[group, _REACH_HIGH + axis]
                    in_reach &= low <= table[node, _X + axis] <= high
                # To save a branch, a node out of reach is written too, and then overwritten.
                sources[source_count] = node
                source_count += in_reach

        sums[:] = 0.0
        squared_weights = broadcast(0.0)
        for start in range(0, source_count, _SOURCES_AT_ONCE):
            slot_count = min(_SOURCES_AT_ONCE, source_count - start)
            for slot in range(slot_count):
                source = sources[start + slot]
                dx = table[source, _X] - load(targets, _X)
                dy = table[source, _Y] - load(targets, _Y)
                dz = table[source, _Z] - load(targets, _Z)
                u = load(targets, _UX) * dx + load(targets, _UY) * dy + load(targets, _UZ) * dz
                v = load(targets, _VX) * dx + load(targets, _VY) * dy + load(targets, _VZ) * dz
                w = load(targets, _WX) * dx + load(targets, _WY) * dy + load(targets, _WZ) * dz
                squared_lag = u * u + v * v + w * w
                if model == EXPONENTIAL_CODE:
                    semivariance = one_minus_exp(3 * sqrt(squared_lag))
                elif model == SPHERICAL_CODE:
                    semivariance = sqrt(squared_lag) * (1.5 - 0.5 * squared_lag)
                elif model == GAUSSIAN_CODE:
                    semivariance = one_minus_exp(3 * squared_lag)
                elif exponent == 2:
                    semivariance = squared_lag
                else:
                    semivariance = power(squared_lag, exponent / 2)
                # Lanes have no comparisons, so this makes 1 within the cut-off and 0 beyond it.
                in_window = minimum(maximum((cut_off * cut_off - squared_lag) * 1e300, 0.0), 1.0)
                weight = (1 - semivariance) * in_window * table[source, _VOLUME]
                squared_weights += weight * weight
                store(weights, slot, weight)
            for field in range(0, field_count, 2):  # Two fields share each load of a weight.
                next_field = min(field + 1, field_count - 1)
                total, next_total = load(sums, field), load(sums, field + 1)
                for slot in range(slot_count):
                    weight = load(weights, slot)
                    total += weight * noise[sources[start + slot], field]
                    next_total += weight * noise[sources[start + slot], next_field]
                store(sums, field, total)
                store(sums, field + 1, next_total)

        store(scales, 0, 1 / sqrt(squared_weights))
        for lane in range(WIDTH):
            for field in range(field_count):
                fields[group * WIDTH + lane, field] = sums[field, lane] * scales[0, lane]
