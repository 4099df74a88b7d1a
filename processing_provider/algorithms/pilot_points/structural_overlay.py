from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.geostats.interpolation.estimation import Estimates
from ....core.geostats.overlays.overlay import Overlay, blend_into
from ....core.geostats.points import Points
from ....core.pest.factor_files.header import FactorFormat
from ....core.pest.factor_files.overlay_factors import saved_blends
from ... import styles
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import present, staged_file
from ...adapters.writing.feature_output import field, point, write_features
from ...algorithm import Algorithm
from ...form import POINT_LAYER, Form
from ...job import Job
from ...outputs import estimates
from ...outputs.factors import FACTOR_FILES
from ...outputs.overlay_factors import checked_blends
from ...parameters.overlays import structures
from ...parameters.overlays.background import declare_background, read_background
from ...parameters.places.points import PointData, declare_log_transform
from ...parameters.places.targets import TARGETS_HELP, declare_targets, read_targets
from . import GROUP


class StructuralOverlay(Algorithm):
    ID = "structural_overlay"
    TITLE = "Structural overlay"
    GROUP = GROUP
    TAGS = "fault, channel, barrier, conduit, aquitard, blend, pest, plproc"
    HELP = f"""Lays faults, channels and lenses, drawn as lines or polygons, over a background.

    A cell within half the width of a line, or of a polygon, takes the structure's value. At a
    distance d beyond that, the structure's share is exp(−(d/decay)²), and the background has the
    rest. Distances are in the units of the structures' CRS, or in metres if that is in degrees.
    For conductivity, blend the logarithms.

    A cell is judged by its centre, so a structure that is thinner than the cells is broken. The
    log warns of that. On square cells, a width of 1.42 cells is always enough.

    <b>Along a structure.</b> Value, width and decay can vary from vertex to vertex. Ask for the
    output <i>Vertices</i>, edit its fields, and give it back as <i>Settings at vertices</i>.

    {TARGETS_HELP} With a background raster and no other targets, the output has its
    grid."""

    def declare(self, form: Form) -> None:
        structures.declare_structures(form, required=True)
        tip = "Each structure's value. It may be empty if the vertices have values."
        form.field("VALUE_FIELD", "Value field", tip, "STRUCTURES")
        form.field(
            "NAME_FIELD",
            "Name field",
            "Names the structures in messages.",
            "STRUCTURES",
            advanced=True,
        )
        declare_background(form)
        structures.declare_sizes(form)
        declare_log_transform(form, "Suits conductivity.")
        structures.declare_effect(form)
        structures.declare_vertices(form)
        tip = "Vertices' values are mixed by this inverse power of distance; 2 or 3 will do."
        form.number("POWER", "Power", tip, 2.0, advanced=True)
        declare_targets(form, "the background's extent, or else the structures'")
        tip = "Those of PyPestUtils and PLPROC."
        forms = ("PEST binary", "PEST text")
        form.choice("FACTOR_FORMAT", "Form of the factor file", tip, forms, advanced=True)
        estimates.declare_estimates(form, label="Raster with structures")
        tip = "For 'Apply factors' or PEST. Its sources are the vertices."
        form.file_output("OUTPUT_FACTORS", "Factor file", tip, FACTOR_FILES)
        tip = "In the order of the factor file, with their values, widths and decay distances."
        form.layer_output("OUTPUT_VERTICES", "Vertices", tip, POINT_LAYER)

    def execute(self, job: Job) -> None:
        job.needs("STRUCTURES", "VALUE_FIELD", "VERTEX_VALUE_FIELD")
        job.needs("VERTICES", "VERTEX_VALUE_FIELD", "VERTEX_WIDTH_FIELD", "VERTEX_DECAY_FIELD")
        drawing = structures.read_drawing(job, Table(job, "STRUCTURES", "NAME_FIELD"))
        log, data = job.switch("LOG_TRANSFORM"), drawing.data
        points = structures.with_values(job, drawing, log)
        sources = points._complete(log)
        target_sets = read_targets(job, data, ("OUTPUT",), like=["BACKGROUND"])
        overlays = structures.read_overlays(job, drawing, 1.5 * target_sets[0].spacing)
        for step, targets in enumerate(target_sets):
            job.monitor.stage(step / len(target_sets), (step + 0.95) / len(target_sets))
            background = read_background(job, targets, data.projection)
            found = checked_blends(job, overlays, targets, data.projection)
            if step == 0 and job.given("OUTPUT_FACTORS"):
                path = staged_file(job, "OUTPUT_FACTORS")
                form = FactorFormat(job.integer("FACTOR_FORMAT"))
                found = saved_blends(path, form, found, len(points), len(targets))
            with contextlib.closing(found):
                steps = (blend.factors(log) for blend in found)
                values = blend_into(background, steps, sources, structures.read_effect(job))
            title = f"{job.text('VALUE_FIELD') or job.text('VERTEX_VALUE_FIELD')} (with structures)"
            estimates.write_estimates(job, targets, Estimates(values), title, log, main=step == 0)
        if job.given("OUTPUT_VERTICES"):
            _write_vertices(job, data, points, overlays)


def _write_vertices(job: Job, data: PointData, points: Points, overlays: Sequence[Overlay]) -> None:
    fields = [field("structure", str), field("vertex", int)]
    fields += [field(name, float) for name in ("value", "width", "decay")]
    rows = (
        (point((x, y)), [points._name(overlay.first), number, *settings])
        for overlay in sorted(overlays, key=lambda overlay: overlay.first)
        for number, (x, y, *settings) in enumerate(
            np.column_stack(
                [overlay.vertices, points.values[overlay.sources], overlay.widths, overlay.decays]
            ).tolist(),
            1,
        )
    )
    write_features(
        job, "OUTPUT_VERTICES", fields, QgsWkbTypes.Type.Point, data.projection.crs, rows
    )
    present(job, "OUTPUT_VERTICES", "Vertices of the structures", styles.small_markers)
