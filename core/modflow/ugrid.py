"""A UGRID netCDF file: cell values through time, which QGIS opens as a mesh layer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from ..runtime.files import PathLike

_FILL = -1e30


def write_ugrid(
    path: PathLike,
    rings: Sequence[np.ndarray],
    start: datetime,
    hours: Sequence[float],
    datasets: Mapping[str, np.ndarray],
    wkt: str,
) -> None:
    """`rings` are closed and clockwise, and each dataset has a row for each time."""
    from scipy.io import netcdf_file

    counts = np.array([len(ring) - 1 for ring in rings])
    points, numbers = np.unique(
        np.concatenate([ring[:0:-1] for ring in rings]), axis=0, return_inverse=True
    )
    faces = np.full((len(rings), counts.max()), -1, np.int32)
    faces[np.arange(counts.max()) < counts[:, None]] = numbers.ravel()
    with netcdf_file(str(path), "w", version=2) as file:
        file.Conventions = "CF-1.8 UGRID-1.0"
        for name, size in {
            "time": None,
            "node": len(points),
            "face": len(faces),
            "corner": faces.shape[1],
            "one": 1,
        }.items():
            file.createDimension(name, size)

        def add(
            name: str, dimensions: tuple[str, ...], values: np.ndarray, **attributes: object
        ) -> None:
            variable = file.createVariable(name, values.dtype.char, dimensions)
            variable[:] = values
            for key, value in attributes.items():
                setattr(variable, key, value.encode() if isinstance(value, str) else value)

        links = {
            "node_coordinates": "x y",
            "face_node_connectivity": "corners",
            "face_dimension": "face",
        }
        add(
            "mesh",
            ("one",),
            np.zeros(1, np.int32),
            cf_role="mesh_topology",
            topology_dimension=np.int32(2),
            **links,
        )
        add("x", ("node",), points[:, 0], standard_name="projection_x_coordinate")
        add("y", ("node",), points[:, 1], standard_name="projection_y_coordinate")
        add(
            "corners",
            ("face", "corner"),
            faces,
            cf_role="face_node_connectivity",
            start_index=np.int32(0),
            _FillValue=np.int32(-1),
        )
        add(
            "time",
            ("time",),
            np.array(hours, float),
            units=f"hours since {start.isoformat(' ', 'seconds')}",
            calendar="proleptic_gregorian",
        )
        if wkt:
            add("projected_coordinate_system", ("one",), np.zeros(1, np.int32), wkt=wkt)
        for number, (title, values) in enumerate(datasets.items(), 1):
            filled = np.where(np.isnan(values), _FILL, values)
            add(
                f"values{number}",
                ("time", "face"),
                filled,
                long_name=title,
                mesh="mesh",
                location="face",
                _FillValue=np.float64(_FILL),
            )
