from __future__ import annotations

import numpy as np

from ....core.errors import InputError
from ....core.modflow.faces import specific_discharge
from ....core.modflow.result_file import ResultStep
from ....core.modflow.results import ModelResults
from ...algorithm import Algorithm
from ...form import POINT_LAYER, POLYGON_LAYER, Form
from ...job import Job
from ...outputs.cell_values import (
    MapSelection,
    write_arrows,
    write_cell_rasters,
    write_cells,
    write_mesh,
)
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import ModflowModel
from . import GROUP

_MAP_OUTPUTS = ("OUTPUT", "OUTPUT_FEATURES", "OUTPUT_MESH")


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

    The water table is the head of the highest wet cell. A change is the value minus the value at the
    earlier time, so drawdown is negative. Budget terms are rates into the aquifer for each cell.

    Arrows show the specific discharge that the budget file stores. If it stores none and the grid is
    structured, the discharge is worked out from the flows between cells."""

    def declare(self, form: Form) -> None:
        parameters.declare_model(form)
        parameters.declare_results(form)
        form.text(
            "LAYER",
            "Layers",
            "Give one layer such as 1, several such as 1, 3, or the word all.",
            "1",
        )
        form.switch(
            "WATER_TABLE",
            "Water table, in place of layers",
            "The water table is the head of the highest wet cell.",
        )
        form.text(
            "TIME",
            "Times",
            "Give total times such as 31, 366, or one date, or the word all. If it is empty, the "
            "last time is used.",
        )
        form.text(
            "SINCE",
            "Change since",
            "Give a time or a date. The values at that time are subtracted.",
        )
        parameters.declare_term(form)
        form.text(
            "PACKAGE",
            "Package",
            "If several packages have the same term, name one of them. If it is empty, their flows "
            "are summed.",
            advanced=True,
        )
        parameters.declare_calendar(form)
        parameters.declare_no_data_values(form)
        form.number(
            "CELL_SIZE",
            "Raster cell size",
            "If it is empty, the model's own cells are used if they are equal and not rotated. "
            "Otherwise the size is about a quarter of the smallest cell, or larger for a large model.",
            advanced=True,
        )
        parameters.declare_budget(
            form,
            "The arrows need this file if the result file holds heads.",
            required=False,
            advanced=True,
        )
        form.raster_output(
            "OUTPUT", "Raster", "The raster has a band for each time and layer.", main=True
        )
        form.layer_output(
            "OUTPUT_FEATURES",
            "Features with values",
            "There is a polygon for each cell, time and layer, with the field 'value'.",
            POLYGON_LAYER,
        )
        form.file_output(
            "OUTPUT_MESH",
            "Mesh",
            "The mesh is a UGRID file, with a dataset for each layer.",
            "UGRID meshes (*.nc)",
        )
        form.layer_output(
            "OUTPUT_ARROWS",
            "Specific discharge arrows",
            "The arrows are points at the cell centres.",
            POINT_LAYER,
        )

    def execute(self, job: Job) -> None:
        model = ModflowModel(job)
        results = model.open_results()
        crs = model.projection().crs
        if job.given(*_MAP_OUTPUTS):
            selection = _read_selection(job, model, results)
            if job.given("OUTPUT"):
                write_cell_rasters(job, model, selection, crs)
            if job.given("OUTPUT_FEATURES"):
                write_cells(job, model, selection, crs)
            if job.given("OUTPUT_MESH"):
                if not job.given("TIME"):  # A mesh is for animation, so its default is every time.
                    selection = selection._replace(steps=results.steps_with(selection.label))
                write_mesh(job, model, selection, crs)
        if job.given("OUTPUT_ARROWS"):
            step, discharge = _read_discharge(job, model, results)
            write_arrows(job, model, step, discharge, crs)


def _read_discharge(
    job: Job, model: ModflowModel, results: ModelResults
) -> tuple[ResultStep, np.ndarray]:
    """The chosen step of the budget, and the specific discharge at every node then."""
    if results.file.is_budget:
        step = model.chosen_step(results, "")
        return step, specific_discharge(results, step, None)
    job.needs("OUTPUT_ARROWS", "BUDGET_FILE")
    budget = model.open_results("BUDGET_FILE", budget=True)
    step = model.chosen_step(budget, "")
    return step, specific_discharge(budget, step, results.heads_during(step, budget.file.has_times))


def _read_selection(job: Job, model: ModflowModel, results: ModelResults) -> MapSelection:
    label = results.choose_label(job.text("TERM"))
    is_water_table = job.switch("WATER_TABLE")
    if is_water_table and results.file.is_budget:
        raise InputError(
            f"'{results.file.name}' is a budget, which has no water table. Give the heads."
        )
    baseline = model.chosen_step(results, label, "SINCE") if job.given("SINCE") else None

    def read_layer(step: ResultStep, layer: int) -> np.ndarray:
        if is_water_table:
            return results.water_table(step, label)
        return results.layer_values(step, label, layer, job.text("PACKAGE"))

    def read_values(step: ResultStep, layer: int) -> np.ndarray:
        values = read_layer(step, layer)
        return values if baseline is None else values - read_layer(baseline, layer)

    title = "Water table" if is_water_table else label
    if baseline is not None:
        title += f" change since {model.time_label(baseline.time)}"
    layers = [0] if is_water_table else model.chosen_layers()
    steps = model.chosen_steps(results, label)
    return MapSelection(label, title, layers, is_water_table, steps, read_values)
