from __future__ import annotations

import math

import numpy as np

from ....core.errors import InputError
from ....core.modflow.faces import structured_plane
from ....core.modflow.result_file import Step
from ....core.settings import require
from ....core.tables.clock import Clock
from ....core.tracking.pollock import CellFlow, Releases, track_cells
from ....core.tracking.tracker import transient
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import tracks
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import Model, read_layers
from ...parameters.tracking.particles import (
    declare_direction,
    declare_longest_time,
    declare_retardation,
    declare_starts,
)
from . import GROUP


class TrackModflowParticles(Algorithm):
    ID = "track_modflow_particles"
    TITLE = "Track particles in MODFLOW"
    GROUP = GROUP
    TAGS = "modpath, pollock, pathlines, 3-D, prt, travel time"
    HELP = """Follows water in three dimensions through a structured MODFLOW model, by Pollock's method,
    as MODPATH does.

    It needs the grid with its elevations (a .grb or DIS file), the heads, and a budget with the
    flows between cells. Flow uses the saturated thickness. Boundary flows, recharge included, are
    spread through their cells.

    With a time, that step's flows hold for ever. Without one, each saved step holds up to its own
    time, and the last beyond it. Particles then start at time 0, or going backward at the last time.

    A particle stops on entering a cell with no way out, and <i>sink</i> names the boundary there.
    It passes weak sinks, which water also leaves, unless you choose to stop at them.

    <b>Fates.</b> 1 outside the grid, 2 well, 3 drain or river, 5 stagnation, 7 dry or inactive cell,
    8 time limit, 9 step limit, 11 another boundary."""

    def declare(self, form: Form) -> None:
        parameters.declare_model(form)
        parameters.declare_results(form, "The heads.")
        parameters.declare_budget(form)
        declare_starts(form)
        form.field(
            "LAYER_FIELD",
            "Layer field",
            "Counted from 1. If it is empty, the points' Z is used, or else layer 1.",
            "STARTS",
        )
        form.number("POROSITY", "Effective porosity", "A fraction, such as 0.25.")
        declare_direction(form)
        form.text(
            "TIME",
            "Hold the flows of this time",
            "A total time or a date. If it is empty, the run is transient.",
        )
        declare_longest_time(form)
        form.choice(
            "WEAK_SINKS",
            "At weak sinks",
            "Cells that have a sink but also a way out.",
            ("Pass", "Stop"),
        )
        tip = "As a share of the saturated thickness, from 0 at the bottom to 1 at the top."
        form.number("HEIGHT", "Height of release in the layer", tip, 0.5, advanced=True)
        form.field(
            "Z_FIELD",
            "Elevation field",
            "In place of the layer and the height.",
            "STARTS",
            advanced=True,
        )
        tip = "Such as 0.25, 0.1, 0.3. It replaces the one porosity."
        form.text("LAYER_POROSITIES", "Porosity of each layer", tip, advanced=True)
        declare_retardation(form)
        form.text(
            "START_TIME",
            "Time of release",
            "A total time or a date, for a transient run.",
            advanced=True,
        )
        parameters.declare_calendar(form, advanced=True)
        parameters.declare_markers(form)
        tracks.declare_tracks(form)

    def execute(self, job: Job) -> None:
        model = Model(job)
        backward = job.integer("DIRECTION") == 1
        limit = job.optional_number("MAX_TIME")
        structured_plane(model.grid, "Pollock's method")
        model.grid.elevations()
        job.only_one_of("TIME", "START_TIME")
        if limit is not None:
            require(limit, "The longest time", above=0)
        heads, budget = model.results(budget=False), model.results("BUDGET_FILE", budget=True)
        projection = model.projection()
        storage = _storage(job, model)
        table = Table(job, "STARTS", "NAME_FIELD")
        releases, rows = _releases(job, model, table, projection)

        def flow(step: Step) -> CellFlow:
            return CellFlow(
                budget, step, heads.heads_during(step, budget.file.timed), storage, backward
            )

        steps = [model.step(budget, "")] if job.given("TIME") else budget.file.steps
        ends = [
            step.time if budget.file.timed else heads.step_like(step, False).time for step in steps
        ]
        start = model.time("START_TIME")
        start = start if start is not None else ends[-1] if backward or job.given("TIME") else 0.0
        periods = transient(
            [-math.inf, *ends[:-1]], lambda index: flow(steps[index]), start, backward
        )
        found, sinks = track_cells(
            periods,
            releases,
            job.monitor,
            max_time=limit,
            stop_at_weak_sinks=job.integer("WEAK_SINKS") == 1,
            paths=tracks.wants_paths(job),
        )
        clock = Clock(model.date(start), model.clock.seconds * (-1 if backward else 1))
        names = table.names or table.usual_names()
        tracks.write_tracks(
            job,
            [tracks.Run("", found, sinks, clock)],
            [names[row] or None for row in rows],
            projection.crs,
            backward,
        )


def _storage(job: Job, model: Model) -> np.ndarray:
    grid = model.grid
    if not job.given("POROSITY", "LAYER_POROSITIES"):
        job.monitor.warn(
            f"{job.label('POROSITY')} is not set, so 0.25 is used. The times are not real ones."
        )
    porosities = (
        job.numbers("LAYER_POROSITIES")
        if job.given("LAYER_POROSITIES")
        else [job.number("POROSITY", 0.25)] * grid.layers
    )
    if len(porosities) != grid.layers:
        raise InputError(
            f"{job.label('LAYER_POROSITIES')} needs {grid.layers} numbers, one for each layer."
        )
    for porosity in porosities:
        require(porosity, "The porosity, as a fraction,", between=(1e-12, 1))
    require(job.number("RETARDATION"), "The retardation", above=0)
    return np.repeat(porosities, np.diff(grid.layer_starts)) * job.number("RETARDATION")


def _releases(
    job: Job, model: Model, table: Table, projection: Projection
) -> tuple[Releases, np.ndarray]:
    coordinates, rows, crs = table.points()
    places = projection.to_working(coordinates[:, :2], crs, table.name)
    model.require_overlap(places, table.name)
    require(job.number("HEIGHT"), "The height of release", between=(0, 1))
    source = job.only_one_of("LAYER_FIELD", "Z_FIELD")
    elevations = table.numbers(source)[rows] if source == "Z_FIELD" else coordinates[:, 2]
    by_elevation = source == "Z_FIELD" or (source is None and np.nan_to_num(elevations).any())
    heights = np.full(len(rows), job.number("HEIGHT"))
    return Releases(
        places,
        read_layers(table, table.index(source) if source == "LAYER_FIELD" else None, rows, places),
        heights,
        elevations if by_elevation else None,
    ), rows
