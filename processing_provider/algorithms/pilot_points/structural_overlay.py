from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.geostats.interpolation.estimation import Estimates
from ....core.geostats.overlays.overlay import Overlay, blend_into
from ....core.geostats.points import Points
from ....core.pest.factor_files.header import FactorFormat
from ....core.pest.factor_files.overlay_factors import write_and_yield_blends
from ... import styles
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import name_and_style, staged_file
from ...adapters.writing.feature_output import field, point, write_features
from ...algorithm import Algorithm
from ...form import POINT_LAYER, Form
from ...job import Job
from ...outputs import estimates
from ...outputs.factors import FACTOR_FILES
from ...outputs.overlay_factors import checked_blends
from ...parameters.overlays import structures
from ...parameters.overlays.background import declare_background, read_background
from ...parameters.places.points import declare_log_transform
from ...parameters.places.targets import TARGETS_HELP, declare_targets, read_targets
from . import GROUP


class StructuralOverlay(Algorithm):
    ID = "structural_overlay"
    TITLE = "Structural overlay"
    GROUP = GROUP
    TAGS = "fault, channel, barrier, conduit, aquitard, blend, pest, plproc"
    HELP = f"""Lays faults, channels and lenses, drawn as lines or polygons, over a background.

    A cell takes the structure's value if it is inside a polygon, or within half the width of a line
    or of a polygon's edge. At a distance d beyond that, the structure's share is exp(−(d/decay)²),
    and the background has the rest. Distances are in the units of the structures' CRS, or in metres
    if that CRS is in degrees. For conductivity, turn on the log transform.

    A cell is judged by its centre, so a structure that is thinner than the cells has gaps. The log
    warns of such gaps. On square cells, a width of 1.42 cells is always enough.

    <b>Along a structure.</b> Value, width and decay can vary from vertex to vertex. Ask for the
    output <i>Vertices</i>, edit its fields, and give it back as <i>Settings at vertices</i>.

    {TARGETS_HELP} With a background raster and no other targets, the output has the
    grid of that raster."""

    def declare(self, form: Form) -> None:
        structures.declare_structures(form, required=True)
        tip = (
            "This field holds each structure's value. It may be empty if the vertices have values."
        )
        form.field("VALUE_FIELD", "Value field", tip, "STRUCTURES")
        tip = "This field names the structures in messages."
        form.field("NAME_FIELD", "Name field", tip, "STRUCTURES", advanced=True)
        declare_background(form)
        structures.declare_width_and_decay(form)
        declare_log_transform(form, "The logarithms are blended, which suits conductivity.")
        structures.declare_effect(form)
        structures.declare_vertices(form)
        tip = (
            "The values of a structure's vertices are mixed by this inverse power of distance. "
            "A power of 2 or 3 suits most cases."
        )
        form.number("POWER", "Power", tip, 2.0, advanced=True)
        declare_targets(form, "the background's extent, or else the structures'")
        tip = "These are the two forms that PyPestUtils and PLPROC use."
        formats = ("PEST binary", "PEST text")
        form.choice("FACTOR_FORMAT", "Form of the factor file", tip, formats, advanced=True)
        estimates.declare_estimates(form, label="Raster with structures")
        tip = (
            "This file holds the weights of the structures' vertices, for 'Apply factors' or PEST."
        )
        form.file_output("OUTPUT_FACTORS", "Factor file", tip, FACTOR_FILES)
        tip = (
            "The vertices are written in the order of the factor file, with their values, widths "
            "and decay distances."
        )
        form.layer_output("OUTPUT_VERTICES", "Vertices", tip, POINT_LAYER)

    def execute(self, job: Job) -> None:
        job.needs("STRUCTURES", "VALUE_FIELD", "VERTEX_VALUE_FIELD")
        job.needs("VERTICES", "VERTEX_VALUE_FIELD", "VERTEX_WIDTH_FIELD", "VERTEX_DECAY_FIELD")
        drawing = structures.read_drawing(job, Table(job, "STRUCTURES", "NAME_FIELD"))
        projection = drawing.data.projection
        log = job.switch("LOG_TRANSFORM")
        vertices = structures.read_vertex_values(job, drawing, log)
        vertex_values = vertices._complete_values(log)
        target_sets = read_targets(job, drawing.data, ("OUTPUT",), template_rasters=["BACKGROUND"])
        overlays = structures.read_overlays(job, drawing, 1.5 * target_sets[0].spacing)
        title = f"{job.text('VALUE_FIELD') or job.text('VERTEX_VALUE_FIELD')} (with structures)"
        for index, targets in enumerate(target_sets):
            is_main = index == 0
            job.monitor.stage(index / len(target_sets), (index + 0.95) / len(target_sets))
            background = read_background(job, targets, projection)
            blend_stream = checked_blends(job, overlays, targets, projection)
            if is_main and job.given("OUTPUT_FACTORS"):
                path = staged_file(job, "OUTPUT_FACTORS")
                file_format = FactorFormat(job.integer("FACTOR_FORMAT"))
                blend_stream = write_and_yield_blends(
                    path, file_format, blend_stream, len(vertices), len(targets)
                )
            with contextlib.closing(blend_stream):  # The factor file is closed after an error too.
                steps = (blend.factors(log) for blend in blend_stream)
                values = blend_into(background, steps, vertex_values, structures.read_effect(job))
            estimates.write_estimates(job, targets, Estimates(values), title, log, main=is_main)
        if job.given("OUTPUT_VERTICES"):
            _write_vertices(job, projection, vertices, overlays)


def _write_vertices(
    job: Job, projection: Projection, vertices: Points, overlays: Sequence[Overlay]
) -> None:
    fields = [field("structure", str), field("vertex", int)]
    fields += [field(name, float) for name in ("value", "width", "decay")]
    rows = _vertex_rows(vertices, overlays)
    write_features(job, "OUTPUT_VERTICES", fields, QgsWkbTypes.Type.Point, projection.crs, rows)
    name_and_style(job, "OUTPUT_VERTICES", "Vertices of the structures", styles.small_markers)


def _vertex_rows(vertices: Points, overlays: Sequence[Overlay]) -> Iterator[tuple[Any, list[Any]]]:
    """The geometry and attributes of each vertex, in the layer's order and not that of applying."""
    for overlay in sorted(overlays, key=lambda overlay: overlay.first_source):
        name = vertices._name(overlay.first_source)
        values = vertices.values[overlay.sources]
        table = np.column_stack([overlay.vertices, values, overlay.widths, overlay.decays])
        for number, (x, y, value, width, decay) in enumerate(table.tolist(), 1):
            yield point((x, y)), [name, number, value, width, decay]
