"""Surfer's blanking files."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core.formats.surfer.blanking import Outline, bridged, read_blanking, write_blanking
from ..adapters.cells import cell_polygon
from ..adapters.projection import Crs
from ..adapters.reading.shapes import line_parts, polygon_parts
from ..adapters.reading.tables import Table
from ..adapters.writing.feature_output import Row
from ..job import Job
from .columns import field_index, file_projection, read_table, write_columns

_Type = QgsWkbTypes.Type


def import_outlines(job: Job, crs: Crs) -> None:
    outlines = read_blanking(read_table(job))
    closed = all(each.closed for each in outlines)
    shapes: list[Row] = [
        (
            cell_polygon(each.vertices)
            if closed
            else QgsGeometry(QgsLineString(*each.vertices.T.tolist())),
            [],
        )
        for each in outlines
    ]
    columns = {
        "name": [each.name for each in outlines],
        "flag": np.array([each.blank_inside for each in outlines], float),
    }
    write_columns(
        job, columns, ["flag"], shapes, _Type.Polygon if closed else _Type.LineString, crs
    )


def export_outlines(job: Job, table: Table, path: Path) -> None:
    index = field_index(job, table, "NAME_FIELD", False)
    flag = table.fields.lookupField("flag")
    names = table.texts_at(index) if index >= 0 else [""] * len(table)
    inside = table.numbers_at(flag) == 1 if flag >= 0 else np.zeros(len(table), bool)
    if table.geometry_type != QgsWkbTypes.GeometryType.PolygonGeometry:
        outlines = [
            Outline(names[row], inside[row], line)
            for row, line in line_parts(table, file_projection(job, table))
        ]
    else:
        parts = polygon_parts(table, file_projection(job, table))
        outlines = [
            Outline(names[part.row], inside[part.row], bridged(part.rings)) for part in parts
        ]
    write_blanking(path, outlines)
