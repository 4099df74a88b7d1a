"""A model's grid in three dimensions, whatever file it came from. Nodes and layers count from 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, counted
from ..geometry.planes import Plane, StructuredPlane


class GridPlacement(NamedTuple):
    """The map position of a model's origin, or lower left corner, and degrees anticlockwise about it."""

    origin: tuple[float, float] = (0.0, 0.0)
    rotation: float = 0.0


@dataclass(frozen=True, eq=False)
class ModelGrid:
    """The cells of a model: their outlines in plan, their elevations and their connections.

    A node is a cell's number in the whole model, and `planes[k]` numbers the cells within layer k.
    That layer has the nodes from `layer_starts[k]` up to `layer_starts[k + 1]`. Node n is joined to
    `neighbours[connection_starts[n] + 1 : connection_starts[n + 1]]`.

    What the file does not say is None, and `planes` is empty if it has no geometry.
    """

    name: str  # the file's name, for messages
    kind: str  # "DIS", "DISV" or "DISU" for MODFLOW 6; "DIS text", "SPC" or "GSF" for older models
    layer_starts: np.ndarray
    planes: Sequence[Plane]
    top: np.ndarray | None = None
    bottom: np.ndarray | None = None
    active: np.ndarray | None = None  # IDOMAIN > 0
    convertible: np.ndarray | None = None  # ICELLTYPE is not 0, so the cell may have a water table
    connection_starts: np.ndarray | None = None  # IA
    neighbours: np.ndarray | None = None  # JA
    crs: str = ""
    rotation: float = 0.0  # of the model's axes, in degrees anticlockwise

    @classmethod
    def from_plane(
        cls, name: str, kind: str, plane: Plane, layers: int, **fields: Any
    ) -> ModelGrid:
        """A grid whose layers all have the same cells in plan."""
        return cls(name, kind, np.arange(layers + 1) * len(plane), [plane] * layers, **fields)

    def __len__(self) -> int:
        return int(self.layer_starts[-1])

    @property
    def layers(self) -> int:
        return len(self.layer_starts) - 1

    @property
    def structured(self) -> StructuredPlane | None:
        """The rows and columns of every layer, or None if the grid has none."""
        if self.planes and isinstance(self.planes[0], StructuredPlane):
            return self.planes[0]
        return None

    def with_layers(self, layers: int) -> ModelGrid:
        """This grid with a number of layers, if it came from a .spc file, which gives none."""
        if self.kind != "SPC":
            return self
        return replace(
            self,
            layer_starts=np.arange(layers + 1) * len(self.planes[0]),
            planes=[self.planes[0]] * layers,
        )

    def nodes(self, layer: int) -> slice:
        """The nodes of a layer. A layer that the model lacks is refused."""
        if not 0 <= layer < self.layers:
            raise InputError(
                f"There is no layer {layer + 1}: the model of '{self.name}' has "
                f"{counted(self.layers, 'layer')}. Choose one of those."
            )
        return slice(int(self.layer_starts[layer]), int(self.layer_starts[layer + 1]))

    def plane(self, layer: int) -> Plane:
        """The cells of a layer in plan."""
        self.nodes(layer)  # This checks the layer.
        if not self.planes:
            raise InputError(
                f"'{self.name}' holds no cell outlines, so it cannot be put on a map. Give the model "
                "VERTICES and CELL2D blocks, and run it again."
            )
        return self.planes[layer]

    def is_active(self, nodes: slice) -> np.ndarray:
        if self.active is None:
            return np.ones(nodes.stop - nodes.start, bool)
        return self.active[nodes]

    def locate(self, places: np.ndarray, layers: np.ndarray) -> np.ndarray:
        """The active node at each place in its layer, or -1."""
        nodes = np.full(len(places), -1)
        for layer in np.unique(layers).tolist():
            in_layer = np.flatnonzero(layers == layer)
            cells = self.plane(layer).locate(places[in_layer])
            in_active_cell = (cells >= 0) & self.is_active(self.nodes(layer))[cells]
            nodes[in_layer[in_active_cell]] = cells[in_active_cell] + self.layer_starts[layer]
        return nodes

    def centres(self) -> np.ndarray:
        """Every node's x, y and mid-height, shaped (node, 3). Without elevations, the last is NaN."""
        planes = map(self.plane, range(self.layers))
        in_plan = np.concatenate([plane[np.arange(len(plane))] for plane in planes])
        if self.top is None or self.bottom is None:
            return np.column_stack([in_plan, np.full(len(self), np.nan)])
        return np.column_stack([in_plan, (self.top + self.bottom) / 2])

    def elevations(self) -> tuple[np.ndarray, np.ndarray]:
        """The top and the bottom of every node. A grid that has none is refused."""
        if self.top is None or self.bottom is None:
            raise InputError(
                f"'{self.name}' holds no elevations. Give the model's DIS or .grb file instead."
            )
        return self.top, self.bottom

    def saturated_top(self, heads: np.ndarray) -> np.ndarray:
        """The top of the water in every cell: the head, where it is below a convertible cell's top.

        If the file does not say which cells are convertible, all are taken to be.
        """
        top, _ = self.elevations()
        convertible = True if self.convertible is None else self.convertible
        return np.where(convertible, np.minimum(top, heads), top)
