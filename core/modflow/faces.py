"""Flows between cells, from either of MODFLOW's ways of storing them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.planes import StructuredPlane, placed
from .grids import ModelGrid
from .result_file import Step
from .results import FACE_LABELS, Results, is_connection_flow


class Faces(NamedTuple):
    """Shaped (axis, side, node). The axes point to the next column, row and layer."""

    flows: np.ndarray  # along the axis
    beyond: np.ndarray  # the node at the other side, or -1


def cell_pairs(
    results: Results, step: Step
) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """For each record: its label, pairs of nodes, and the flow from the first to the second."""
    grid, plane = results.grid, results.grid.structured
    for record in step.records:
        if (
            is_connection_flow(record)
            and grid.connections is not None
            and grid.neighbours is not None
        ):
            own = np.repeat(np.arange(len(grid)), np.diff(grid.connections))
            once = grid.neighbours > own
            yield record.label, own[once], grid.neighbours[once], -results.file.values(record)[once]
        elif record.label.upper() in FACE_LABELS and plane is not None:
            axis = FACE_LABELS.index(record.label.upper())
            nodes = np.arange(len(grid))
            stride = (1, plane.columns, len(plane))[axis]
            size = (plane.columns, plane.rows, grid.layers)[axis]
            inner = nodes[nodes // stride % size < size - 1]
            yield record.label, inner, inner + stride, results.term(step, record.label)[inner]


def structured_plane(grid: ModelGrid, job: str) -> StructuredPlane:
    if grid.structured is None:
        raise InputError(
            f"'{grid.name}' is a {grid.kind} grid, but {job} needs rows and columns. Make a raster of "
            "the heads with 'MODFLOW results', and use 'Track particles' on that."
        )
    return grid.structured


def face_flows(results: Results, step: Step, plane: StructuredPlane) -> Faces:
    count, pairs = len(results.grid), list(cell_pairs(results, step))
    if not pairs:
        raise InputError(
            f"'{results.file.name}' holds no flows between cells at time {step.time:.10g} that this grid "
            "can place. Save the flow package's flows, and for MODFLOW 6 give the .grb file."
        )
    faces = Faces(np.zeros((3, 2, count)), np.full((3, 2, count), -1, np.int32))
    for _, first, second, flows in pairs:
        same_row = first // plane.columns == second // plane.columns
        axes = np.where(first // len(plane) != second // len(plane), 2, np.where(same_row, 0, 1))
        faces.flows[axes, 1, first] = faces.flows[axes, 0, second] = flows
        faces.beyond[axes, 1, first], faces.beyond[axes, 0, second] = second, first
    return faces


def cell_sizes(grid: ModelGrid, plane: StructuredPlane, heads: np.ndarray) -> np.ndarray:
    """Width, length and saturated thickness of every node. The last is NaN if it holds no water."""
    thickness = grid.saturated_top(heads) - grid.elevations()[1]
    widths, lengths = (
        np.tile(each.ravel(), grid.layers)
        for each in np.meshgrid(plane.column_widths, plane.row_heights)
    )
    return np.array(
        [widths, lengths, np.where((thickness > 0) & ~np.isnan(heads), thickness, np.nan)]
    )


def specific_discharge(budget: Results, step: Step, heads: np.ndarray | None) -> np.ndarray:
    """East, north and upward components at every node; as stored, or else from the face flows."""
    grid = budget.grid
    discharge = np.full((len(grid), 3), np.nan)
    stored = [record for record in step.records if record.label.upper() == "DATA-SPDIS"]
    if stored:
        nodes, _, columns = budget.entries(stored[0])
        discharge[nodes] = np.column_stack([columns[name] for name in ("QX", "QY", "QZ")])
    elif heads is None or grid.structured is None:
        raise InputError(
            f"'{budget.file.name}' holds no specific discharge. Set SAVE_SPECIFIC_DISCHARGE "
            "in the model; or, on a structured grid, give the heads as the results and "
            "this file as the budget."
        )
    else:
        sizes = cell_sizes(grid, grid.structured, heads)
        discharge = (
            face_flows(budget, step, grid.structured).flows.mean(axis=1)
            * sizes
            / sizes.prod(axis=0)
        ).T * [1, -1, -1]
    rotation = grid.rotation if grid.structured is None else grid.structured.rotation
    return np.column_stack([placed(discharge[:, :2], (0, 0), rotation), discharge[:, 2]])


def arrows(discharge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The size of each discharge in plan, and its bearing in degrees clockwise from north."""
    east, north = discharge.T[:2]
    return np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360
