"""Flows between cells, from either of MODFLOW's ways of storing them.

FLOW-JA-FACE has a value for each entry of the grid's JA: the flow into a node from that neighbour.
Older structured models store FLOW RIGHT FACE, FLOW FRONT FACE and FLOW LOWER FACE: the flows from
each cell to the next column, row and layer.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.planes import StructuredPlane, model_to_map
from .grids import ModelGrid
from .result_file import ResultStep
from .results import FACE_LABELS, ModelResults, is_connection_flow

_COLUMN_AXIS, _ROW_AXIS, _LAYER_AXIS = range(3)
_PREVIOUS_SIDE, _NEXT_SIDE = range(2)


class CellPairFlows(NamedTuple):
    """The flows of one record between pairs of nodes. Each pair appears once."""

    label: str
    from_nodes: np.ndarray  # the lower number of each pair
    to_nodes: np.ndarray
    flows: np.ndarray


class FaceFlows(NamedTuple):
    """The flows through the six faces of every cell of a structured grid.

    Both arrays are shaped (axis, side, node). Axes 0, 1 and 2 point to the next column, row and
    layer. Side 0 faces the previous cell along the axis, and side 1 the next.
    """

    flows: np.ndarray  # positive along the axis
    neighbours: np.ndarray  # the node on the other side of the face, or -1


def flows_between_cells(results: ModelResults, step: ResultStep) -> Iterator[CellPairFlows]:
    """Each of a step's records of flows between cells, if the grid can tell which cells they join."""
    grid = results.grid
    plane = grid.structured
    for record in step.records:
        if (
            is_connection_flow(record)
            and grid.connection_starts is not None
            and grid.neighbours is not None
        ):
            nodes = np.repeat(np.arange(len(grid)), np.diff(grid.connection_starts))
            to_higher = grid.neighbours > nodes
            yield CellPairFlows(
                record.label,
                nodes[to_higher],
                grid.neighbours[to_higher],
                -results.file.values(record)[to_higher],
            )
        elif record.label.upper() in FACE_LABELS and plane is not None:
            axis = FACE_LABELS.index(record.label.upper())
            stride = (1, plane.columns, len(plane))[axis]
            cells_along_axis = (plane.columns, plane.rows, grid.layers)[axis]
            nodes = np.arange(len(grid))
            nodes = nodes[nodes // stride % cells_along_axis < cells_along_axis - 1]  # not the last
            flows = results.term_by_node(step, record.label)[nodes]
            yield CellPairFlows(record.label, nodes, nodes + stride, flows)


def require_structured_plane(grid: ModelGrid, purpose: str) -> StructuredPlane:
    """The rows and columns of a grid. Any other grid is refused, as unfit for `purpose`."""
    if grid.structured is None:
        raise InputError(
            f"'{grid.name}' is a {grid.kind} grid, but {purpose} needs rows and columns. Make a raster of "
            "the heads with 'MODFLOW results', and use 'Track particles' on that."
        )
    return grid.structured


def face_flows(results: ModelResults, step: ResultStep, plane: StructuredPlane) -> FaceFlows:
    """Sort a step's flows between cells by the face that each one crosses."""
    records = list(flows_between_cells(results, step))
    if not records:
        raise InputError(
            f"'{results.file.name}' holds no flows between cells at time {step.time:.10g} that this grid "
            "can place. Save the flow package's flows, and for MODFLOW 6 give the .grb file."
        )
    shape = (3, 2, len(results.grid))
    faces = FaceFlows(np.zeros(shape), np.full(shape, -1, np.int32))
    for _, from_nodes, to_nodes, flows in records:
        same_layer = from_nodes // len(plane) == to_nodes // len(plane)
        same_row = from_nodes // plane.columns == to_nodes // plane.columns
        axes = np.where(same_layer, np.where(same_row, _COLUMN_AXIS, _ROW_AXIS), _LAYER_AXIS)
        faces.flows[axes, _NEXT_SIDE, from_nodes] = flows
        faces.flows[axes, _PREVIOUS_SIDE, to_nodes] = flows
        faces.neighbours[axes, _NEXT_SIDE, from_nodes] = to_nodes
        faces.neighbours[axes, _PREVIOUS_SIDE, to_nodes] = from_nodes
    return faces


def cell_sizes(grid: ModelGrid, plane: StructuredPlane, heads: np.ndarray) -> np.ndarray:
    """DELR, DELC and the saturated thickness, shaped (3, node). A dry cell's thickness is NaN."""
    _, bottom = grid.elevations()
    thickness = grid.saturated_top(heads) - bottom
    widths, lengths = (
        np.tile(layer_sizes.ravel(), grid.layers)
        for layer_sizes in np.meshgrid(plane.column_widths, plane.row_heights)
    )
    is_wet = (thickness > 0) & ~np.isnan(heads)
    return np.array([widths, lengths, np.where(is_wet, thickness, np.nan)])


def specific_discharge(
    budget: ModelResults, step: ResultStep, heads: np.ndarray | None
) -> np.ndarray:
    """The Darcy flux to the east, to the north and upwards, shaped (node, 3), in length per time.

    MODFLOW 6's DATA-SPDIS is used if the step has it. Otherwise, along each axis of a structured
    grid, q = (Q₁ + Q₂) / (2 A), with the flows Q through the two faces and their saturated area A.
    Both run along the model's axes, and are rotated to those of the map.
    """
    grid = budget.grid
    stored = [record for record in step.records if record.label.upper() == "DATA-SPDIS"]
    if stored:
        nodes, _, components = budget.entries(stored[0])
        discharge = np.full((len(grid), 3), np.nan)
        discharge[nodes] = np.column_stack([components[name] for name in ("QX", "QY", "QZ")])
    elif heads is None or grid.structured is None:
        raise InputError(
            f"'{budget.file.name}' holds no specific discharge. Set SAVE_SPECIFIC_DISCHARGE "
            "in the model; or, on a structured grid, give the heads as the results and "
            "this file as the budget."
        )
    else:
        sizes = cell_sizes(grid, grid.structured, heads)
        discharge = face_flows(budget, step, grid.structured).flows.mean(axis=1)
        discharge = discharge * sizes / sizes.prod(axis=0)  # A = volume / size along the axis
        discharge = discharge.T * [1, -1, -1]  # Rows count against y, and layers against z.
    rotation = grid.rotation if grid.structured is None else grid.structured.rotation
    return np.column_stack([model_to_map(discharge[:, :2], (0, 0), rotation), discharge[:, 2]])


def magnitudes_and_bearings(discharge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The size of each discharge in plan, and its bearing in degrees clockwise from north."""
    east, north, _ = discharge.T
    return np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360
