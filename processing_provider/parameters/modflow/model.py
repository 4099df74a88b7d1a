"""A MODFLOW model's grid file, its result files, and its calendar."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from ....core.bores.matching import layer_numbers
from ....core.errors import InputError
from ....core.geometry.raster_grid import bounds_of, separation
from ....core.modflow.grid_files.any_grid import read_grid
from ....core.modflow.grids import ModelGrid, Placement
from ....core.modflow.result_file import ResultFile, Step
from ....core.modflow.results import Results
from ....core.tables.clock import Clock
from ....core.tables.events import event_name
from ....core.tables.times import is_date_not_number
from ...adapters.cells import grid_crs
from ...adapters.projection import Projection, given_crs
from ...adapters.reading.tables import Table
from ...form import Form
from ...job import Job
from ..times.clock import declare_time_unit, read_moment, time_unit

_PLACEMENT = ("GRID_X", "GRID_Y", "GRID_ROTATION")
_GRID_FILES = "Model grids (*.grb *.spc *.gsf *.dis)"
_RESULT_FILES = "Results (*.hds *.hed *.fhd *.ddn *.ucn *.cbc *.cbb *.bud)"

MODEL_HELP = """The grid is a MODFLOW 6 .grb file, a PEST .spc file, a MODFLOW-USG .gsf file or the DIS file
    of an older model. The kind and precision of each file are recognised."""


def declare_model_grid(form: Form, tip: str = "", **flags: bool) -> None:
    form.file(
        "MODEL_GRID", "Model grid", f"A .grb, .spc, .gsf or DIS file. {tip}", _GRID_FILES, **flags
    )
    tip = "Places a DIS file, or a .grb file whose own position is wrong."
    form.number("GRID_X", "Easting of the grid's lower left corner", tip, advanced=True)
    form.number("GRID_Y", "Northing of the grid's lower left corner", tip, advanced=True)
    form.number(
        "GRID_ROTATION",
        "Rotation of the grid",
        "Degrees anticlockwise about that corner.",
        advanced=True,
    )


def declare_grid_layer(form: Form, tip: str, **flags: bool) -> None:
    form.integer("GRID_LAYER", "Layer of the model grid", f"From 1. {tip}", 1, **flags)


def declare_model(form: Form, tip: str = "", required: bool = True) -> None:
    declare_model_grid(form, tip, required=required)
    form.crs(
        "CRS",
        "CRS of the grid",
        "If it is empty, the one in the grid file, or that of the other inputs.",
        advanced=True,
    )


def declare_results(
    form: Form, tip: str = "Heads, drawdowns, concentrations or a budget.", **flags: bool
) -> None:
    form.file("RESULT_FILE", "Result file", tip, _RESULT_FILES, **{"required": True, **flags})


def declare_budget(form: Form, tip: str = "Cell-by-cell flows.", **flags: bool) -> None:
    form.file("BUDGET_FILE", "Budget file", tip, _RESULT_FILES, **{"required": True, **flags})


def declare_markers(form: Form) -> None:
    tip = (
        "What an older model writes for dry and inactive cells, such as 999, -888. Sizes "
        "from 1e20 always count."
    )
    form.text("NO_DATA", "No-data values", tip, advanced=True)


def declare_term(form: Form, **flags: bool) -> None:
    form.text(
        "TERM",
        "Term",
        "A record's label, such as WEL or DRAWDOWN. Needed for a budget file.",
        None,
        **flags,
    )


def declare_calendar(form: Form, **flags: bool) -> None:
    form.text(
        "START_DATE",
        "Start date",
        "The date of the model's time 0, as year-month-day.",
        None,
        **flags,
    )
    declare_time_unit(form)


def read_placement(job: Job) -> Placement | None:
    """The corner and rotation that replace those of the grid file, if they are given."""
    job.needs("GRID_X", "GRID_Y")
    job.needs("GRID_Y", "GRID_X")
    job.needs("GRID_ROTATION", "GRID_X")
    x, y, rotation = map(job.number, _PLACEMENT)
    return Placement((x, y), rotation) if job.given(*_PLACEMENT) else None


def read_model_grid(job: Job) -> ModelGrid:
    grid = read_grid(job.path("MODEL_GRID"), read_placement(job))
    if grid.kind == "DIS text" and not job.given(*_PLACEMENT):
        job.monitor.warn(
            f"'{grid.name}' holds no position, so its corner is put at (0, 0). Set {job.label('GRID_X')}."
        )
    return grid


class Model:
    def __init__(self, job: Job) -> None:
        self._job, self.grid = job, read_model_grid(job)
        start = read_moment(job, "START_DATE")
        if isinstance(start, float):
            raise InputError(
                f"{job.label('START_DATE')} is a number. Give a date, as year-month-day."
            )
        self.clock = Clock(start, time_unit(job))

    def projection(self) -> Projection:
        job, grid = self._job, self.grid
        crs = given_crs(job) or grid_crs(grid)
        if grid.crs and not crs.isValid():
            job.monitor.warn(
                f"The CRS in '{grid.name}' is not one that QGIS knows. Set {job.label('CRS')}."
            )
        if crs.isGeographic():
            raise InputError(
                f"A model grid cannot be in degrees. Set {job.label('CRS')} to its projected CRS."
            )
        return Projection(job, crs, grid.plane(0).corners(), f"grid '{grid.name}'")

    def results(self, parameter: str = "RESULT_FILE", *, budget: bool | None = None) -> Results:
        """`budget` says which kind the file must be, if only one will do."""
        job = self._job
        file = ResultFile(job.path(parameter), job.monitor)
        if budget is not None and file.is_budget != budget:
            found, wanted = (
                ("a budget", "heads or the like")
                if file.is_budget
                else (file.labels[0], "a budget")
            )
            raise InputError(
                f"'{file.name}' holds {found}, but {job.label(parameter)} needs {wanted}. Choose another."
            )
        results = Results(
            file, self.grid, job.monitor, job.numbers("NO_DATA") if job.given("NO_DATA") else ()
        )
        self.grid = results.grid if results.grid.layers > self.grid.layers else self.grid
        return results

    def layers(self) -> list[int]:
        """Those of `LAYER`, from 0."""
        job = self._job
        if job.text("LAYER").strip().lower() in ("", "all"):
            return list(range(self.grid.layers))
        return layer_numbers(
            np.array(job.numbers("LAYER") if job.given("LAYER") else [1]),
            lambda _: f"Each of {job.label('LAYER')}",
        ).tolist()

    def steps(self, results: Results, label: str, parameter: str = "TIME") -> list[Step]:
        """The last step, all of them, or those at the times or the date given."""
        job, steps = self._job, results.steps(label)
        text = job.text(parameter).strip()
        if text.lower() in ("", "all"):
            return steps if text else steps[-1:]
        times = [self.time(parameter)] if is_date_not_number(text) else job.numbers(parameter)
        return [results.file.step_at(time) for time in dict.fromkeys(times)]

    def step(self, results: Results, label: str, parameter: str = "TIME") -> Step:
        step, *more = self.steps(results, label, parameter)
        if more:
            raise InputError(
                f"{self._job.label(parameter)} takes one time here. Give one, or leave it empty."
            )
        return step

    def time(self, parameter: str) -> float | None:
        moment = read_moment(self._job, parameter)
        return self.clock.time(moment) if isinstance(moment, datetime) else moment

    def date(self, time: float) -> datetime | None:
        return self.clock.date(time) if self.clock.start and time == time else None

    def when(self, time: float) -> str:
        return event_name(self.date(time)) or f"time {time:.10g}"

    def require_overlap(self, places: np.ndarray, what: str) -> None:
        ours, theirs = bounds_of(self.grid.plane(0).corners()), bounds_of(places)
        if separation(ours, theirs) > 0:
            raise InputError(
                f"The {what} lies outside the grid, which is near ({ours[0]:.8g}, {ours[1]:.8g}). "
                "Check the CRS of both, and the grid's origin."
            )


def read_layers(
    table: Table, field: int | None, rows: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """The layer, from 0, of some rows of a table; the first if there is no field or no place."""
    numbers = np.ones(len(rows)) if field is None else table.numbers_at(field)[rows]
    numbers = np.where(np.isnan(places[:, 0]), 1, numbers)
    return layer_numbers(
        numbers, lambda n: f"In {table.name}, the layer of {table.row_name(rows[n])}"
    )
