from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ....core.errors import InputError
from ....core.geometry.lines import points_along
from ....core.modflow.grids import ModelGrid
from ....core.modflow.results import is_head_label
from ....core.modflow.section import CrossSection, cells_along
from ... import styles
from ...adapters.cells import cell_fields, cell_numbers
from ...adapters.projection import Crs, Projection
from ...adapters.reading.shapes import line_parts
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import name_and_style
from ...adapters.writing.feature_output import FeatureRow, field, write_features
from ...algorithm import Algorithm
from ...form import LINE_LAYER, Form
from ...job import Job
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import ModflowModel, model_length_unit
from ...reports.cross_sections import write_section_report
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
            form, "If it is empty, only the model's layers are shown.", required=False
        )
        form.text(
            "TIME", "Time", "Give a total time or a date. If it is empty, the last time is used."
        )
        parameters.declare_term(form, advanced=True)
        parameters.declare_calendar(form, advanced=True)
        parameters.declare_no_data_values(form)
        form.report_output("The report has a drawing of each section.", main=True)
        form.layer_output(
            "OUTPUT",
            "Section table",
            "The table has a row for each cell along each line.",
            LINE_LAYER,
        )

    def execute(self, job: Job) -> None:
        model = ModflowModel(job)
        values, title, are_heads = _read_values(job, model)
        projection = model.projection()
        sections = _read_sections(job, model.grid, projection)
        if job.given("OUTPUT"):
            _write_table(job, model.grid, sections, values, projection.crs)
        if job.given("OUTPUT_REPORT"):
            write_section_report(
                job, model.grid, sections, values, title, are_heads, model_length_unit(projection)
            )


def _read_values(job: Job, model: ModflowModel) -> tuple[np.ndarray, str, bool]:
    """A value for every node, their title, and whether they are heads."""
    if not job.given("RESULT_FILE"):
        return np.full(len(model.grid), np.nan), "", False
    results = model.open_results()
    label = results.choose_label(job.text("TERM"))
    step = model.chosen_step(results, label)
    if results.file.is_budget:
        values = results.term_by_node(step, label)
    else:
        values = results.values_by_node(step, label)
    are_heads = is_head_label(label) and not results.file.is_budget
    return values, f"{label}, {model.time_label(step.time)}", are_heads


def _read_sections(job: Job, grid: ModelGrid, projection: Projection) -> list[CrossSection]:
    table = Table(job, "LINES")
    parts = line_parts(table, projection)
    names = table.default_names()
    if len(parts) > _MOST_LINES:
        raise InputError(
            f"The {table.name} has {len(parts):,} lines; the limit is {_MOST_LINES}. Select some."
        )
    sections = [
        CrossSection(names[row] or f"line {number}", line, cells_along(grid, line))
        for number, (row, line) in enumerate(parts, 1)
    ]
    if not any(len(section.cells.nodes) for section in sections):
        raise InputError(
            f"No line of {table.name} crosses an active cell. Check its CRS, and the grid's origin."
        )
    return sections


def _write_table(
    job: Job, grid: ModelGrid, sections: list[CrossSection], values: np.ndarray, crs: Crs
) -> None:
    fields = [
        field("line", str),
        *cell_fields(),
        *(field(name, float) for name in ("start", "end", "top", "bottom", "value")),
    ]
    rows = (row for section in sections for row in _rows(grid, section, values))
    write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.LineString, crs, rows)
    style = styles.graduated("value", values) if job.given("RESULT_FILE") else styles.unchanged
    name_and_style(job, "OUTPUT", "Section table", style)


def _rows(grid: ModelGrid, section: CrossSection, values: np.ndarray) -> Iterator[FeatureRow]:
    for layer, node, start, end in zip(*(array.tolist() for array in section.cells)):
        top = None if grid.top is None else float(grid.top[node])
        bottom = None if grid.bottom is None else float(grid.bottom[node])
        numbers = cell_numbers(grid, layer, node - grid.nodes(layer).start)
        xs, ys = points_along(section.line, np.array([start, end])).T.tolist()
        stretch = QgsGeometry(QgsLineString(xs, ys))
        yield stretch, [section.name, *numbers, start, end, top, bottom, float(values[node])]
