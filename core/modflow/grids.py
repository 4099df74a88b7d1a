"""A model's grid in three dimensions, whatever file it came from. Numbers start at 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError, counted
from ..geometry.planes import Plane, StructuredPlane


class Placement(NamedTuple):
    """Where a user puts a model: its origin, the lower left corner, and degrees anticlockwise."""

    origin: tuple[float, float] = (0.0, 0.0)
    rotation: float = 0.0


@dataclass(frozen=True, eq=False)
class ModelGrid:
    """Layer k has the nodes from `layer_starts[k]` to `layer_starts[k + 1]`.

    What the file does not say is None, and `planes` is empty if it has no geometry. Node n is
    joined to `neighbours[connections[n] + 1 : connections[n + 1]]`, as in MODFLOW's IA and JA.
    """

    name: str
    kind: str  # DIS, DISV, DISU, or the file type of an older model
    layer_starts: np.ndarray
    planes: Sequence[Plane]
    top: np.ndarray | None = None
    bottom: np.ndarray | None = None
    active: np.ndarray | None = None
    convertible: np.ndarray | None = None
    connections: np.ndarray | None = None
    neighbours: np.ndarray | None = None
    crs: str = ""
    rotation: float = 0.0  # of the model's axes, in degrees anticlockwise

    @classmethod
    def layered(cls, name: str, kind: str, plane: Plane, layers: int, **known: object) -> ModelGrid:
        return cls(name, kind, np.arange(layers + 1) * len(plane), [plane] * layers, **known)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return int(self.layer_starts[-1])

    @property
    def layers(self) -> int:
        return len(self.layer_starts) - 1

    @property
    def structured(self) -> StructuredPlane | None:
        return (
            self.planes[0] if self.planes and isinstance(self.planes[0], StructuredPlane) else None
        )

    def with_layers(self, layers: int) -> ModelGrid:
        """A grid specification has no layer count, so the results or the user supply one."""
        if self.kind != "SPC":
            return self
        return replace(
            self,
            layer_starts=np.arange(layers + 1) * len(self.planes[0]),
            planes=[self.planes[0]] * layers,
        )

    def nodes(self, layer: int) -> slice:
        if not 0 <= layer < self.layers:
            raise InputError(
                f"There is no layer {layer + 1}: the model of '{self.name}' has "
                f"{counted(self.layers, 'layer')}. Choose one of those."
            )
        return slice(int(self.layer_starts[layer]), int(self.layer_starts[layer + 1]))

    def plane(self, layer: int) -> Plane:
        self.nodes(layer)
        if not self.planes:
            raise InputError(
                f"'{self.name}' holds no cell outlines, so it cannot be put on a map. Give the model "
                "VERTICES and CELL2D blocks, and run it again."
            )
        return self.planes[layer]

    def is_active(self, nodes: slice) -> np.ndarray:
        return (
            np.ones(nodes.stop - nodes.start, bool) if self.active is None else self.active[nodes]
        )

    def locate(self, places: np.ndarray, layers: np.ndarray) -> np.ndarray:
        """The active node at each place in its layer, or -1."""
        nodes = np.full(len(places), -1)
        for layer in np.unique(layers).tolist():
            own = np.flatnonzero(layers == layer)
            cells = self.plane(layer).locate(places[own])
            found = (cells >= 0) & self.is_active(self.nodes(layer))[cells]
            nodes[own[found]] = cells[found] + self.layer_starts[layer]
        return nodes

    def centres(self) -> np.ndarray:
        """x, y and the height midway between top and bottom, for every node."""
        plan = np.concatenate(
            [self.plane(k)[np.arange(len(self.plane(k)))] for k in range(self.layers)]
        )
        if self.top is None or self.bottom is None:
            return np.column_stack([plan, np.full(len(self), np.nan)])
        return np.column_stack([plan, (self.top + self.bottom) / 2])

    def elevations(self) -> tuple[np.ndarray, np.ndarray]:
        if self.top is None or self.bottom is None:
            raise InputError(
                f"'{self.name}' holds no elevations. Give the model's DIS or .grb file instead."
            )
        return self.top, self.bottom

    def saturated_top(self, heads: np.ndarray) -> np.ndarray:
        """Where the file does not say which cells are confined, all may have a water table."""
        top = self.elevations()[0]
        return np.where(
            True if self.convertible is None else self.convertible, np.minimum(top, heads), top
        )
