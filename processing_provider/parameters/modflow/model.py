"""A MODFLOW model's grid file, its result files, and its calendar."""

from __future__ import annotations

import math
from datetime import datetime

import numpy as np

from ....core.bores.matching import layer_numbers
from ....core.errors import InputError
from ....core.geometry.raster_grid import bounds_of, relative_gap
from ....core.modflow.grid_files.any_grid import read_grid
from ....core.modflow.grids import GridPlacement, ModelGrid
from ....core.modflow.result_file import ResultFile, ResultStep
from ....core.modflow.results import ModelResults
from ....core.tables.clock import Clock
from ....core.tables.events import event_name
from ....core.tables.times import is_date_not_number
from ....core.tables.units import CLOCK_UNITS, Unit
from ...adapters.cells import grid_crs
from ...adapters.projection import Projection, read_crs_parameter
from ...adapters.reading.tables import Table
from ...form import Form
from ...job import Job
from ..times.clock import declare_time_unit, read_date_or_time, read_seconds_per_unit

_PLACEMENT = ("GRID_X", "GRID_Y", "GRID_ROTATION")
_GRID_FILES = "Model grids (*.grb *.spc *.gsf *.dis)"
_RESULT_FILES = "Results (*.hds *.hed *.fhd *.ddn *.ucn *.cbc *.cbb *.bud)"

MODEL_HELP = """The grid is a MODFLOW 6 .grb file, a PEST .spc file, a MODFLOW-USG .gsf file or the DIS file
    of an older model. The kind and precision of each file are recognised."""


def declare_model_grid(form: Form, tip: str = "", **flags: bool) -> None:
    """Declare the grid file and its position, which `read_model_grid` reads."""
    tip = f"Choose a .grb, .spc, .gsf or DIS file. {tip}"
    form.file("MODEL_GRID", "Model grid", tip, _GRID_FILES, **flags)
    tip = "Set this to put a DIS file on the map, or to correct the position in a .grb file."
    form.number("GRID_X", "Easting of the grid's lower left corner", tip, advanced=True)
    form.number("GRID_Y", "Northing of the grid's lower left corner", tip, advanced=True)
    form.number(
        "GRID_ROTATION",
        "Rotation of the grid",
        "The angle is in degrees anticlockwise about the grid's lower left corner.",
        advanced=True,
    )


def declare_grid_layer(form: Form, tip: str, **flags: bool) -> None:
    form.integer("GRID_LAYER", "Layer of the model grid", f"Layers count from 1. {tip}", 1, **flags)


def declare_model(form: Form, tip: str = "", required: bool = True) -> None:
    """Declare the grid file, its position and its CRS."""
    declare_model_grid(form, tip, required=required)
    form.crs(
        "CRS",
        "CRS of the grid",
        "If it is empty, the CRS in the grid file is used, or else that of the other inputs.",
        advanced=True,
    )


def declare_results(
    form: Form,
    tip: str = "The file holds heads, drawdowns, concentrations or a budget.",
    **flags: bool,
) -> None:
    form.file("RESULT_FILE", "Result file", tip, _RESULT_FILES, **{"required": True, **flags})


def declare_budget(
    form: Form, tip: str = "The file holds the model's cell-by-cell flows.", **flags: bool
) -> None:
    form.file("BUDGET_FILE", "Budget file", tip, _RESULT_FILES, **{"required": True, **flags})


def declare_no_data_values(form: Form) -> None:
    tip = (
        "List the values that an older model writes for dry and inactive cells, such as 999, -888. "
        "Values of 1e20 or more, with either sign, always count as no data."
    )
    form.text("NO_DATA", "No-data values", tip, advanced=True)


def declare_term(form: Form, **flags: bool) -> None:
    form.text(
        "TERM",
        "Term",
        "Give the label of the records to read, such as WEL or DRAWDOWN. A budget file needs it.",
        None,
        **flags,
    )


def declare_calendar(form: Form, **flags: bool) -> None:
    form.text(
        "START_DATE",
        "Start date",
        "Give the date of the model's time 0, as year-month-day.",
        None,
        **flags,
    )
    declare_time_unit(form)


def read_placement(job: Job) -> GridPlacement | None:
    """The corner and rotation that replace those of the grid file, if they are given."""
    job.needs("GRID_X", "GRID_Y")
    job.needs("GRID_Y", "GRID_X")
    job.needs("GRID_ROTATION", "GRID_X")
    x, y, rotation = map(job.number, _PLACEMENT)
    return GridPlacement((x, y), rotation) if job.given(*_PLACEMENT) else None


def read_model_grid(job: Job) -> ModelGrid:
    grid = read_grid(job.path("MODEL_GRID"), read_placement(job))
    if grid.kind == "DIS text" and not job.given(*_PLACEMENT):
        job.monitor.warn(
            f"'{grid.name}' holds no position, so its corner is put at (0, 0). Set {job.label('GRID_X')}."
        )
    return grid


class ModflowModel:
    """The model that an algorithm's parameters describe: its grid, its clock and its result files.

    A grid specification has no layer count, so `grid` gains its layers when results are opened.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self.grid = read_model_grid(job)
        start = read_date_or_time(job, "START_DATE")
        if isinstance(start, float):
            raise InputError(
                f"{job.label('START_DATE')} is a number. Give a date, as year-month-day."
            )
        self.clock = Clock(start, read_seconds_per_unit(job))

    @property
    def time_unit(self) -> Unit | None:
        """The model's time unit, or None if `TIME_UNIT` is only at its default and no date needs it."""
        choice = self._job.integer("TIME_UNIT")
        return CLOCK_UNITS[choice] if choice or self.clock.start else None

    def projection(self) -> Projection:
        """The projection of other inputs into the CRS of the grid."""
        job = self._job
        grid = self.grid
        crs = read_crs_parameter(job) or grid_crs(grid)
        if grid.crs and not crs.isValid():
            job.monitor.warn(
                f"The CRS in '{grid.name}' is not one that QGIS knows. Set {job.label('CRS')}."
            )
        if crs.isGeographic():
            raise InputError(
                f"A model grid cannot be in degrees. Set {job.label('CRS')} to its projected CRS."
            )
        return Projection(job, crs, grid.plane(0).corners(), f"grid '{grid.name}'")

    def open_results(
        self, parameter: str = "RESULT_FILE", *, budget: bool | None = None
    ) -> ModelResults:
        """Open a result file on the grid. `budget`, if set, says whether it must be a budget."""
        job = self._job
        file = ResultFile(job.path(parameter), job.monitor)
        if budget is not None and file.is_budget != budget:
            content = "a budget" if file.is_budget else file.labels[0]
            needed = "a budget" if budget else "heads or the like"
            raise InputError(
                f"'{file.name}' holds {content}, but {job.label(parameter)} needs {needed}. Choose another."
            )
        no_data_values = job.numbers("NO_DATA") if job.given("NO_DATA") else ()
        results = ModelResults(file, self.grid, job.monitor, no_data_values)
        if results.grid.layers > self.grid.layers:
            self.grid = results.grid
        return results

    def chosen_layers(self) -> list[int]:
        """The layers that `LAYER` lists, counted from 0."""
        job = self._job
        if job.text("LAYER").strip().lower() in ("", "all"):
            return list(range(self.grid.layers))
        numbers = np.array(job.numbers("LAYER") if job.given("LAYER") else [1])
        return layer_numbers(numbers, lambda _: f"Each of {job.label('LAYER')}").tolist()

    def chosen_steps(
        self, results: ModelResults, label: str, parameter: str = "TIME"
    ) -> list[ResultStep]:
        """The steps that a parameter asks for: by times, by a date, as 'all', or by default the last.

        `label` is that of the records wanted. It does not matter for a budget.
        """
        job = self._job
        steps = results.steps_with(label)
        text = job.text(parameter).strip()
        if not text:
            return steps[-1:]
        if text.lower() == "all":
            return steps
        times = (
            [self.chosen_time(parameter)] if is_date_not_number(text) else job.numbers(parameter)
        )
        return [results.file.step_at(time) for time in dict.fromkeys(times)]

    def chosen_step(self, results: ModelResults, label: str, parameter: str = "TIME") -> ResultStep:
        """The one step that a parameter asks for, by default the last."""
        step, *other_steps = self.chosen_steps(results, label, parameter)
        if other_steps:
            raise InputError(
                f"{self._job.label(parameter)} takes one time here. Give one, or leave it empty."
            )
        return step

    def chosen_time(self, parameter: str) -> float | None:
        """The model time in a parameter that holds a time or a date."""
        moment = read_date_or_time(self._job, parameter)
        return self.clock.time(moment) if isinstance(moment, datetime) else moment

    def date(self, time: float) -> datetime | None:
        """The date of a model time, or None if the model has no start date or the time is NaN."""
        return self.clock.date(time) if self.clock.start and not math.isnan(time) else None

    def time_label(self, time: float) -> str:
        """A model time as text for the user: its date, or else such as 'time 31'."""
        return event_name(self.date(time)) or f"time {time:.10g}"

    def require_overlap(self, places: np.ndarray, what: str) -> None:
        """Refuse an input, named by `what`, whose places all lie away from the grid."""
        grid_bounds = bounds_of(self.grid.plane(0).corners())
        if relative_gap(grid_bounds, bounds_of(places)) > 0:
            west, south, _, _ = grid_bounds
            raise InputError(
                f"The {what} lies outside the grid, which is near ({west:.8g}, {south:.8g}). "
                "Check the CRS of both, and the grid's origin."
            )


def model_length_unit(projection: Projection) -> Unit | None:
    """The length unit of a model whose grid is in the working CRS, unless that CRS was our choice."""
    return None if projection.unit_is_chosen else projection.length_unit


def read_layers(
    table: Table, field: int | None, rows: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """The layer, from 0, of some rows of a table; the first if there is no field or no place."""
    numbers = np.ones(len(rows)) if field is None else table.numbers_at(field)[rows]
    numbers = np.where(np.isnan(places[:, 0]), 1, numbers)
    return layer_numbers(
        numbers, lambda n: f"In {table.name}, the layer of {table.row_name(rows[n])}"
    )
