from __future__ import annotations

import numpy as np

from ....core.errors import InputError
from ....core.modflow.faces import specific_discharge
from ....core.modflow.result_file import Step
from ....core.modflow.results import Results
from ...algorithm import Algorithm
from ...form import POINT_LAYER, POLYGON_LAYER, Form
from ...job import Job
from ...outputs.cell_values import Selection, write_arrows, write_cells, write_mesh, write_rasters
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import Model
from . import GROUP

_MAPS = ("OUTPUT", "OUTPUT_FEATURES", "OUTPUT_MESH")


class ModflowResults(Algorithm):
    ID = "modflow_results"
    TITLE = "MODFLOW results"
    GROUP = GROUP
    TAGS = "modflow, mt3d, heads, drawdown, concentration, water table, mesh, arrows"
    HELP = f"""Maps heads, drawdowns, concentrations or a budget term, as a raster, as cell polygons or
    as a mesh layer that the temporal controller animates.

    {parameters.MODEL_HELP} Dry and inactive cells are left empty.

    The raster has a band for each time and layer. For a rotated or uneven grid it is north up, and
    each of its cells takes the value of the model cell at its centre. The mesh has every time
    unless you list some; with no start date, its times count from 2000-01-01.

    The water table is the head of the highest wet cell. A change is the value less that at the
    earlier time, so drawdown is negative. Budget terms are rates into the aquifer for each cell.

    Arrows show the specific discharge that the budget stores, or on a structured grid that of its
    flows between cells."""

    def declare(self, form: Form) -> None:
        parameters.declare_model(form)
        parameters.declare_results(form)
        form.text("LAYER", "Layers", "Such as 1, or 1, 3, or all.", "1")
        form.switch(
            "WATER_TABLE", "Water table, in place of layers", "The head of the highest wet cell."
        )
        form.text(
            "TIME",
            "Times",
            "Total times such as 31, 366, or one date, or all. If it is empty, the last.",
        )
        form.text("SINCE", "Change since", "A time or a date. Its values are subtracted.")
        parameters.declare_term(form)
        form.text(
            "PACKAGE",
            "Package",
            "One of several with the same term. If it is empty, their sum.",
            advanced=True,
        )
        parameters.declare_calendar(form)
        parameters.declare_markers(form)
        form.number(
            "CELL_SIZE",
            "Raster cell size",
            "By default the model's own, or a quarter of its smallest.",
            advanced=True,
        )
        parameters.declare_budget(
            form, "For the arrows, if the results are heads.", required=False, advanced=True
        )
        form.raster_output("OUTPUT", "Raster", "A band for each time and layer.", main=True)
        form.layer_output(
            "OUTPUT_FEATURES",
            "Features with values",
            "For each time and layer, with the field 'value'.",
            POLYGON_LAYER,
        )
        form.file_output(
            "OUTPUT_MESH",
            "Mesh",
            "A UGRID file, with a dataset for each layer.",
            "UGRID meshes (*.nc)",
        )
        form.layer_output(
            "OUTPUT_ARROWS", "Specific discharge arrows", "At the cell centres.", POINT_LAYER
        )

    def execute(self, job: Job) -> None:
        model = Model(job)
        results, crs = model.results(), model.projection().crs
        if job.given(*_MAPS):
            selection = _selection(job, model, results)
            if job.given("OUTPUT"):
                write_rasters(job, model, selection, crs)
            if job.given("OUTPUT_FEATURES"):
                write_cells(job, model, selection, crs)
            if job.given("OUTPUT_MESH"):
                every = selection.steps if job.given("TIME") else results.steps(selection.label)
                write_mesh(job, model, selection._replace(steps=every), crs)
        if job.given("OUTPUT_ARROWS"):
            if not results.file.is_budget:
                job.needs("OUTPUT_ARROWS", "BUDGET_FILE")
            budget = (
                results if results.file.is_budget else model.results("BUDGET_FILE", budget=True)
            )
            step = model.step(budget, "")
            heads = None if budget is results else results.heads_during(step, budget.file.timed)
            write_arrows(job, model, step, specific_discharge(budget, step, heads), crs)


def _selection(job: Job, model: Model, results: Results) -> Selection:
    label = results.label(job.text("TERM"))
    table = job.switch("WATER_TABLE")
    if table and results.file.is_budget:
        raise InputError(
            f"'{results.file.name}' is a budget, which has no water table. Give the heads."
        )
    since = model.step(results, label, "SINCE") if job.given("SINCE") else None

    def at(step: Step, layer: int) -> np.ndarray:
        return (
            results.water_table(step, label)
            if table
            else results.layer(step, label, layer, job.text("PACKAGE"))
        )

    def values(step: Step, layer: int) -> np.ndarray:
        return at(step, layer) if since is None else at(step, layer) - at(since, layer)

    title = "Water table" if table else label
    title += f" change since {model.when(since.time)}" if since else ""
    return Selection(
        label, title, [0] if table else model.layers(), table, model.steps(results, label), values
    )
