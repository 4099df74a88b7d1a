"""A UGRID netCDF file: cell values through time, which QGIS opens as a mesh layer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ..runtime.files import PathLike

_FILL_VALUE = -1e30


def write_ugrid(
    path: PathLike,
    rings: Sequence[np.ndarray],
    start: datetime,
    hours: Sequence[float],
    datasets: Mapping[str, np.ndarray],
    crs_wkt: str,
) -> None:
    """Write cells, and datasets shaped (time, cell), whose times are `hours` since `start`.

    `rings` are the cells' outlines, closed and clockwise. UGRID calls a cell a face, and a vertex
    a node.
    """
    from scipy.io import netcdf_file

    vertices, faces = _shared_vertices(rings)
    with netcdf_file(str(path), "w", version=2) as file:
        file.Conventions = "CF-1.8 UGRID-1.0"
        file.createDimension("time", None)
        file.createDimension("node", len(vertices))
        file.createDimension("face", len(faces))
        file.createDimension("corner", faces.shape[1])
        file.createDimension("one", 1)
        _add_mesh(file, vertices, faces)
        _add_variable(
            file,
            "time",
            ("time",),
            np.array(hours, float),
            units=f"hours since {start.isoformat(' ', 'seconds')}",
            calendar="proleptic_gregorian",
        )
        if crs_wkt:
            _add_variable(
                file, "projected_coordinate_system", ("one",), np.zeros(1, np.int32), wkt=crs_wkt
            )
        for number, (title, values) in enumerate(datasets.items(), 1):
            _add_variable(
                file,
                f"values{number}",
                ("time", "face"),
                np.where(np.isnan(values), _FILL_VALUE, values),
                long_name=title,
                mesh="mesh",
                location="face",
                _FillValue=np.float64(_FILL_VALUE),
            )


def _shared_vertices(rings: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct vertices, and for each face a row of their numbers, padded with -1."""
    corner_counts = np.array([len(ring) - 1 for ring in rings])
    # UGRID lists corners anticlockwise, and does not repeat the first.
    vertices, vertex_numbers = np.unique(
        np.concatenate([ring[:0:-1] for ring in rings]), axis=0, return_inverse=True
    )
    faces = np.full((len(rings), corner_counts.max()), -1, np.int32)
    faces[np.arange(corner_counts.max()) < corner_counts[:, None]] = vertex_numbers.ravel()
    return vertices, faces


def _add_mesh(file: Any, vertices: np.ndarray, faces: np.ndarray) -> None:
    _add_variable(
        file,
        "mesh",
        ("one",),
        np.zeros(1, np.int32),
        cf_role="mesh_topology",
        topology_dimension=np.int32(2),
        node_coordinates="x y",
        face_node_connectivity="corners",
        face_dimension="face",
    )
    _add_variable(file, "x", ("node",), vertices[:, 0], standard_name="projection_x_coordinate")
    _add_variable(file, "y", ("node",), vertices[:, 1], standard_name="projection_y_coordinate")
    _add_variable(
        file,
        "corners",
        ("face", "corner"),
        faces,
        cf_role="face_node_connectivity",
        start_index=np.int32(0),
        _FillValue=np.int32(-1),
    )


def _add_variable(
    file: Any, name: str, dimensions: tuple[str, ...], values: np.ndarray, **attributes: object
) -> None:
    variable = file.createVariable(name, values.dtype.char, dimensions)
    variable[:] = values
    for key, value in attributes.items():
        setattr(variable, key, value.encode() if isinstance(value, str) else value)
