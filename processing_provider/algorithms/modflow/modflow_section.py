from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ....core.errors import InputError
from ....core.geometry.lines import along
from ....core.modflow.grids import ModelGrid
from ....core.modflow.section import Section, cut
from ... import styles
from ...adapters.cells import cell_fields, cell_numbers
from ...adapters.reading.shapes import line_parts
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import present
from ...adapters.writing.feature_output import Row, field, write_features
from ...algorithm import Algorithm
from ...form import LINE_LAYER, Form
from ...job import Job
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import Model
from ...reports.cross_sections import write_report
from . import GROUP

_MOST_LINES = 100


class ModflowSection(Algorithm):
    ID = "modflow_section"
    TITLE = "MODFLOW cross-section"
    GROUP = GROUP
    TAGS = "modflow, section, profile, layers, transect"
    HELP = f"""Cuts through a model along drawn lines, and shows its layers and results.

    {parameters.MODEL_HELP}

    The table has a row for each stretch of a line within an active cell, in every layer, with its
    distances <i>start</i> and <i>end</i>, <i>top</i>, <i>bottom</i> and <i>value</i>. The report
    draws the cells in the colour of their values, and for heads also the water table.

    A grid specification has no elevations, so its layers are drawn one unit thick."""

    def declare(self, form: Form) -> None:
        parameters.declare_model(form)
        form.layer(
            "LINES",
            "Section lines",
            "Each part of each line is a section.",
            LINE_LAYER,
            required=True,
        )
        parameters.declare_results(
            form, "If it is empty, the layers alone are shown.", required=False
        )
        form.text("TIME", "Time", "A total time or a date. If it is empty, the last.")
        parameters.declare_term(form, advanced=True)
        parameters.declare_calendar(form, advanced=True)
        parameters.declare_markers(form)
        form.report_output("A drawing of each section.", main=True)
        form.layer_output(
            "OUTPUT", "Section table", "A row for each cell along each line.", LINE_LAYER
        )

    def execute(self, job: Job) -> None:
        model = Model(job)
        values, title, heads = _values(job, model)
        projection = model.projection()
        table = Table(job, "LINES")
        grid = model.grid
        parts = line_parts(table, projection)
        names = table.usual_names()
        if len(parts) > _MOST_LINES:
            raise InputError(
                f"The {table.name} has {len(parts):,} lines; the limit is {_MOST_LINES}. Select some."
            )
        sections = [
            Section(names[row] or f"line {n}", line, cut(grid, line))
            for n, (row, line) in enumerate(parts, 1)
        ]
        if not any(len(section.slices.nodes) for section in sections):
            raise InputError(
                f"No line of {table.name} crosses an active cell. Check its CRS, and the grid's origin."
            )
        if job.given("OUTPUT"):
            fields = [
                field("line", str),
                *cell_fields(),
                *(field(n, float) for n in ("start", "end", "top", "bottom", "value")),
            ]
            rows = (row for section in sections for row in _rows(grid, section, values))
            write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.LineString, projection.crs, rows)
            present(
                job,
                "OUTPUT",
                "Section table",
                styles.graduated("value", values) if job.given("RESULT_FILE") else styles.unchanged,
            )
        if job.given("OUTPUT_REPORT"):
            write_report(job, grid, sections, values, title, heads)


def _values(job: Job, model: Model) -> tuple[np.ndarray, str, bool]:
    """A value for every node, their title, and whether they are heads."""
    if not job.given("RESULT_FILE"):
        return np.full(len(model.grid), np.nan), "", False
    results = model.results()
    label = results.label(job.text("TERM"))
    step = model.step(results, label)
    values = (
        results.term(step, label) if results.file.is_budget else results.everywhere(step, label)
    )
    return (
        values,
        f"{label}, {model.when(step.time)}",
        label.upper().startswith("HEAD") and not results.file.is_budget,
    )


def _rows(grid: ModelGrid, section: Section, values: np.ndarray) -> Iterator[Row]:
    for layer, node, start, end in zip(*(each.tolist() for each in section.slices)):
        levels = [None if each is None else float(each[node]) for each in (grid.top, grid.bottom)]
        numbers = cell_numbers(grid, layer, node - grid.nodes(layer).start)
        shape = QgsGeometry(QgsLineString(*along(section.line, np.array([start, end])).T.tolist()))
        yield shape, [section.name, *numbers, start, end, *levels, float(values[node])]
