"""Import and export of Surfer's blanking files. `core.formats.surfer.blanking` has their layout."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core.formats.surfer.blanking import Outline, join_rings, read_blanking, write_blanking
from ..adapters.cells import cell_polygon
from ..adapters.projection import Crs
from ..adapters.reading.shapes import line_parts, polygon_parts
from ..adapters.reading.tables import Table
from ..adapters.writing.feature_output import FeatureRow
from ..job import Job
from .columns import field_index, file_projection, read_text_table, write_imported_layer


def import_outlines(job: Job, crs: Crs) -> None:
    """Make a layer of polygons if all the file's outlines are closed, or else a layer of lines."""
    outlines = read_blanking(read_text_table(job))
    shapes: list[FeatureRow]
    if all(outline.closed for outline in outlines):
        wkb_type = QgsWkbTypes.Type.Polygon
        shapes = [(cell_polygon(outline.vertices), []) for outline in outlines]
    else:
        wkb_type = QgsWkbTypes.Type.LineString
        shapes = [
            (QgsGeometry(QgsLineString(*outline.vertices.T.tolist())), []) for outline in outlines
        ]
    columns = {
        "name": [outline.name for outline in outlines],
        "flag": np.array([outline.blank_inside for outline in outlines], float),
    }
    write_imported_layer(job, columns, ["flag"], shapes, wkb_type, crs)


def export_outlines(job: Job, table: Table, path: Path) -> None:
    """Write each part of a layer's lines or polygons as an outline.

    An outline blanks its inside if the field `flag` is 1, and otherwise its outside.
    """
    name_index = field_index(job, table, "NAME_FIELD", required=False)
    flag_index = table.fields.lookupField("flag")
    names = table.texts_at(name_index) if name_index >= 0 else [""] * len(table)
    flags = table.numbers_at(flag_index) if flag_index >= 0 else np.zeros(len(table))
    projection = file_projection(job, table)
    if table.geometry_type == QgsWkbTypes.GeometryType.PolygonGeometry:
        outlines = [
            Outline(names[part.row], flags[part.row] == 1, join_rings(part.rings))
            for part in polygon_parts(table, projection)
        ]
    else:
        outlines = [
            Outline(names[row], flags[row] == 1, vertices)
            for row, vertices in line_parts(table, projection)
        ]
    write_blanking(path, outlines)
