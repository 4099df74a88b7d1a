"""MODFLOW 6's binary grid file (.grb).

The file has three parts:

    4 lines of 50 characters         GRID and the type, VERSION, NTXT, LENTXT
    NTXT lines of LENTXT characters  a definition each: name, type, NDIM, rank, sizes, # comment
    the variables                    in the order of their definitions, little-endian

Variables are found by their definitions, never by the version. These are used:

    XORIGIN YORIGIN ANGROT   the origin, and degrees anticlockwise about it
    NLAY DELR DELC           the number of layers, and the column widths and row heights of DIS
    TOP BOTM                 the top of layer 1 and all bottoms; DISU has TOP and BOT for every node
    VERTICES CELLX CELLY     the vertices and centres of DISV and DISU, before rotation and shift
    IAVERT JAVERT            cell n has the vertices JAVERT(IAVERT(n) : IAVERT(n + 1) − 1)
    IA JA                    JA(IA(n) : IA(n + 1) − 1) lists node n itself, then its neighbours
    IDOMAIN ICELLTYPE CRS    active if above 0; convertible if not 0; the modeller's own text
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.planes import PolygonPlane, StructuredPlane, model_to_map
from ...runtime.files import PathLike
from ...tables.text import open_binary
from ..grids import GridPlacement, ModelGrid

BINARY_GRID_SIGNATURE = b"GRID "

_HEADER_LINE_BYTES = 50
_NTXT_LINE, _LENTXT_LINE = 2, 3
_HEADER_BYTES = 4 * _HEADER_LINE_BYTES
_DTYPES = {"INTEGER": "<i4", "DOUBLE": "<f8", "SINGLE": "<f4", "CHARACTER": "S1"}
_LARGEST_REAL = 1e100

_Variables = dict[str, np.ndarray]  # flat arrays, by MODFLOW's names


def read_binary_grid(path: PathLike, placement: GridPlacement | None = None) -> ModelGrid:
    """Read a DIS, DISV or DISU grid. A `placement` replaces the file's origin and rotation."""
    name = Path(path).name
    with open_binary(path) as file:
        data = file.read()
    kind = data[len(BINARY_GRID_SIGNATURE) : _HEADER_LINE_BYTES].decode("latin-1").strip(" \n\0")
    if kind not in ("DIS", "DISV", "DISU"):
        raise InputError(
            f"'{name}' is a {kind[:12]} grid. Only DIS, DISV and DISU grids can be read."
        )
    try:
        variables = _read_variables(data)
        placement = placement or _stored_placement(variables)
        if kind == "DISU":
            return _unstructured_grid(name, variables, placement)
        return _layered_grid(name, kind, variables, placement)
    except (ValueError, KeyError, IndexError, OverflowError) as error:
        raise InputError(
            f"The grid file '{name}' is cut off or damaged ({error}). Run the model again."
        ) from None


def _read_variables(data: bytes) -> _Variables:
    definition_count = _header_number(data, _NTXT_LINE)
    definition_bytes = _header_number(data, _LENTXT_LINE)
    definitions_end = _HEADER_BYTES + definition_count * definition_bytes
    _expect(
        definition_count > 0 and definition_bytes > 0 and definitions_end <= len(data),
        "its header does not fit",
    )
    variables = {}
    offset = definitions_end
    for start in range(_HEADER_BYTES, definitions_end, definition_bytes):
        definition = data[start : start + definition_bytes].decode("latin-1").replace("\0", " ")
        words = definition.partition("#")[0].split()
        if not words:
            continue
        name, type_name, rank = words[0], words[1], int(words[3])
        count = math.prod(map(int, words[4 : 4 + rank]))
        dtype = np.dtype(_DTYPES[type_name])
        end = offset + count * dtype.itemsize
        _expect(count >= 0 and end <= len(data), f"it ends within {name}")
        values = np.frombuffer(data, dtype, count, offset)
        if dtype.kind == "f":
            _expect((np.abs(values) < _LARGEST_REAL).all(), f"{name} is not finite")
        variables[name] = values
        offset = end
    return variables


def _header_number(data: bytes, line: int) -> int:
    """The number that follows the keyword on a line of the header."""
    start = line * _HEADER_LINE_BYTES
    return int(data[start : start + _HEADER_LINE_BYTES].replace(b"\0", b" ").split()[1])


def _stored_placement(variables: _Variables) -> GridPlacement:
    """The origin and rotation, which early versions of MODFLOW 6 leave out."""
    x, y, rotation = (
        float(variables[name][0]) if name in variables else 0.0
        for name in ("XORIGIN", "YORIGIN", "ANGROT")
    )
    return GridPlacement((x, y), rotation)


def _common_fields(variables: _Variables, bottom: np.ndarray, rotation: float) -> dict[str, Any]:
    """The fields of a `ModelGrid` that all three types of grid store alike."""
    fields: dict[str, Any] = {"bottom": bottom, "rotation": rotation}
    if "CRS" in variables:
        fields["crs"] = variables["CRS"].tobytes().decode("latin-1").strip(" \0")
    if "IDOMAIN" in variables:
        fields["active"] = variables["IDOMAIN"].reshape(bottom.shape) > 0
    if "ICELLTYPE" in variables:
        fields["convertible"] = variables["ICELLTYPE"].reshape(bottom.shape) != 0
    if "JA" in variables:
        ia, ja = variables["IA"], variables["JA"]
        fields["connection_starts"] = _list_starts(ia, len(bottom), len(ja), shortest=0)
        fields["neighbours"] = _indices_from_zero(ja, len(bottom))
    return fields


def _layered_grid(
    name: str, kind: str, variables: _Variables, placement: GridPlacement
) -> ModelGrid:
    """A DIS or DISV grid, whose layers all have the same cells in plan."""
    bottom = variables["BOTM"]
    fields = _common_fields(variables, bottom, placement.rotation)
    plane: StructuredPlane | PolygonPlane
    if kind == "DIS":
        for sizes in "DELR", "DELC":
            _expect((variables[sizes] > 0).all(), "a cell has no width")
        plane = StructuredPlane.from_lower_left(variables["DELR"], variables["DELC"], *placement)
    else:
        plane = _cell_polygons(variables, placement)
    layers = int(variables["NLAY"][0])
    _expect(
        0 < layers * len(plane) == len(bottom) and len(variables["TOP"]) >= len(plane),
        "its sizes disagree",
    )
    top = np.concatenate([variables["TOP"][: len(plane)], bottom[: -len(plane)]])
    return ModelGrid.from_plane(name, kind, plane, layers, top=top, **fields)


def _unstructured_grid(name: str, variables: _Variables, placement: GridPlacement) -> ModelGrid:
    """A DISU grid. If it has no vertices, it is one layer with no geometry."""
    bottom = variables["BOT"]
    fields = _common_fields(variables, bottom, placement.rotation)
    fields["top"] = variables["TOP"].reshape(bottom.shape)
    if "VERTICES" not in variables:
        return ModelGrid(name, "DISU", np.array([0, len(bottom)]), [], **fields)
    cells = _cell_polygons(variables, placement)
    _expect(len(cells) == len(bottom), "it has too few cell outlines")
    layer_starts = _infer_layer_starts(cells, fields["connection_starts"], fields["neighbours"])
    planes = [cells.part(start, stop) for start, stop in zip(layer_starts, layer_starts[1:])]
    return ModelGrid(name, "DISU", layer_starts, planes, **fields)


def _cell_polygons(variables: _Variables, placement: GridPlacement) -> PolygonPlane:
    """The cells' outlines and centres on the map. A ring that the file leaves open is closed."""
    vertices = variables["VERTICES"].reshape(-1, 2)
    centres = np.column_stack([variables["CELLX"], variables["CELLY"]])
    iavert, javert = variables["IAVERT"], variables["JAVERT"]
    ring_starts = _list_starts(iavert, len(centres), len(javert), shortest=3)
    ring_vertices = _indices_from_zero(javert, len(vertices))
    first_vertices = ring_vertices[ring_starts[:-1]]
    is_open = first_vertices != ring_vertices[ring_starts[1:] - 1]
    ring_vertices = np.insert(ring_vertices, ring_starts[1:][is_open], first_vertices[is_open])
    ring_starts = ring_starts + np.r_[0, np.cumsum(is_open)]
    points = model_to_map(vertices, *placement)[ring_vertices]
    return PolygonPlane(points, ring_starts, model_to_map(centres, *placement))


def _infer_layer_starts(
    cells: PolygonPlane, connection_starts: np.ndarray, neighbours: np.ndarray
) -> np.ndarray:
    """The first node of each layer of a DISU grid, which stores no layers, and then the node count.

    Two joined cells are stacked if either holds the other's centre. A new layer starts at the first
    node that is stacked under a node of the current layer.
    """
    nodes = np.repeat(np.arange(len(cells)), np.diff(connection_starts))
    to_earlier = neighbours < nodes
    nodes, earlier = nodes[to_earlier], neighbours[to_earlier]
    stacked = cells.holds(earlier, cells[nodes]) | cells.holds(nodes, cells[earlier])
    layer_starts = [0]
    for node, node_above in zip(nodes[stacked].tolist(), earlier[stacked].tolist()):
        if node_above >= layer_starts[-1]:
            layer_starts.append(node)
    return np.array([*layer_starts, len(cells)])


def _list_starts(
    stored: np.ndarray, cell_count: int, total_length: int, shortest: int
) -> np.ndarray:
    """IA or IAVERT from 0, checked to divide JA or JAVERT into one list for each cell."""
    starts = stored.astype(np.int64) - 1
    spans_all = len(starts) == cell_count + 1 and starts[0] == 0 and starts[-1] == total_length
    _expect(spans_all and (np.diff(starts) >= shortest).all(), "an index is out of order")
    return starts


def _indices_from_zero(stored: np.ndarray, count: int) -> np.ndarray:
    """JA or JAVERT from 0, without signs, checked to be below `count`."""
    indices = np.abs(stored.astype(np.int64)) - 1
    _expect(((indices >= 0) & (indices < count)).all(), "a number is out of range")
    return indices


def _expect(condition: bool | np.bool_, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
