"""A mesh of tetrahedra and its values as XDMF, with the numbers inline so that it needs no HDF5."""

from __future__ import annotations

from typing import TextIO

import numpy as np

from ...runtime.files import PathLike
from ...runtime.running import Monitor
from ...tables.text import table_text
from .mesh import Mesh, MeshValues


def write_xdmf(path: PathLike, mesh: Mesh, values: MeshValues, monitor: Monitor) -> None:
    with open(path, "w", encoding="utf-8") as file:
        file.write('<?xml version="1.0"?>\n<Xdmf Version="3.0">\n<Domain>\n<Grid Name="mesh">\n')
        _write(file, "Geometry", 'GeometryType="XYZ"', mesh.nodes, monitor)
        shape = f'TopologyType="Tetrahedron" NumberOfElements="{len(mesh.corners)}"'
        _write(file, "Topology", shape, mesh.corners, monitor)
        for centre, arrays in (
            ("Node", values.on_nodes),
            ("Cell", {"material": mesh.materials, **values.on_elements}),
        ):
            for name, array in arrays.items():
                _write(
                    file,
                    "Attribute",
                    f'Name="{name}" AttributeType="Scalar" Center="{centre}"',
                    array,
                    monitor,
                )
        file.write("</Grid>\n</Domain>\n</Xdmf>\n")


def _write(file: TextIO, tag: str, attributes: str, array: np.ndarray, monitor: Monitor) -> None:
    kind, layout = ("Int", "%d") if array.dtype.kind == "i" else ("Float", "%.15g")
    rows = array.reshape(len(array), -1)
    shape = " ".join(map(str, array.shape))
    file.write(f"<{tag} {attributes}>\n")
    file.write(f'<DataItem DataType="{kind}" Precision="8" Dimensions="{shape}" Format="XML">\n')
    file.writelines(table_text(" ".join([layout] * rows.shape[1]) + "\n", rows, monitor))
    file.write(f"</DataItem>\n</{tag}>\n")
