"""A mesh of tetrahedra and its values as XDMF, with the numbers inline so that it needs no HDF5.

The XML holds one Grid. Its Geometry lists the nodes, its Topology lists each element's corners from
0, and it has an Attribute for each parameter and one for the materials.
"""

from __future__ import annotations

from typing import TextIO

import numpy as np

from ...runtime.files import PathLike
from ...runtime.running import Monitor
from ...tables.text import table_text
from .mesh import Mesh, MeshValues


def write_xdmf(path: PathLike, mesh: Mesh, values: MeshValues, monitor: Monitor) -> None:
    arrays_by_centre = {
        "Node": values.on_nodes,
        "Cell": {"material": mesh.materials, **values.on_elements},
    }
    with open(path, "w", encoding="utf-8") as file:
        file.write('<?xml version="1.0"?>\n<Xdmf Version="3.0">\n<Domain>\n<Grid Name="mesh">\n')
        _write_array(file, "Geometry", 'GeometryType="XYZ"', mesh.nodes, monitor)
        topology = f'TopologyType="Tetrahedron" NumberOfElements="{len(mesh.corners)}"'
        _write_array(file, "Topology", topology, mesh.corners, monitor)
        for centre, arrays in arrays_by_centre.items():
            for name, array in arrays.items():
                attributes = f'Name="{name}" AttributeType="Scalar" Center="{centre}"'
                _write_array(file, "Attribute", attributes, array, monitor)
        file.write("</Grid>\n</Domain>\n</Xdmf>\n")


def _write_array(
    file: TextIO, tag: str, attributes: str, array: np.ndarray, monitor: Monitor
) -> None:
    """Write one XML element, with the array as its DataItem."""
    data_type, number_format = ("Int", "%d") if array.dtype.kind == "i" else ("Float", "%.15g")
    rows = array.reshape(len(array), -1)
    shape = " ".join(map(str, array.shape))
    file.write(f"<{tag} {attributes}>\n")
    file.write(
        f'<DataItem DataType="{data_type}" Precision="8" Dimensions="{shape}" Format="XML">\n'
    )
    file.writelines(table_text(" ".join([number_format] * rows.shape[1]) + "\n", rows, monitor))
    file.write(f"</DataItem>\n</{tag}>\n")
