from __future__ import annotations

import math

import numpy as np

from ....core.errors import InputError
from ....core.modflow.faces import require_structured_plane
from ....core.settings import require
from ....core.tables.clock import Clock
from ....core.tracking.pollock import CellFlow, Releases, track_cells
from ....core.tracking.tracker import transient_periods
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...algorithm import Algorithm
from ...form import Form
from ...job import Job
from ...outputs import tracks
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import ModflowModel, read_layers
from ...parameters.tracking.aquifer import declare_porosity
from ...parameters.tracking.particles import (
    declare_direction,
    declare_longest_time,
    declare_retardation,
    declare_starts,
    is_backward,
)
from . import GROUP

_STOP = 1  # among the options of WEAK_SINKS


class TrackModflowParticles(Algorithm):
    ID = "track_modflow_particles"
    TITLE = "Track particles in MODFLOW"
    GROUP = GROUP
    TAGS = "modpath, pollock, pathlines, 3-D, prt, travel time"
    HELP = """Follows water in three dimensions through a structured MODFLOW model, by Pollock's method,
    as MODPATH does.

    It needs the grid with its elevations (a .grb or DIS file), the heads, and a budget with the
    flows between cells. Velocities are based on the saturated thickness. Boundary flows, recharge
    included, are spread through their cells.

    If you give a time, the flows of that time step apply for ever. Otherwise the run is transient:
    each saved step applies up to its own time, and the last step also applies after it. Particles
    then start at time 0, or at the last time when they go backward.

    A particle stops when it enters a cell with no way out, and the field <i>sink</i> names the
    boundary there. A weak sink is a cell from which some water also flows on. Particles pass weak
    sinks, unless you choose to stop them there.

    <b>Fates.</b> 1 outside the grid, 2 well, 3 drain or river, 5 stagnation, 7 dry or inactive cell,
    8 time limit, 9 step limit, 11 another boundary."""

    def declare(self, form: Form) -> None:
        parameters.declare_model(form)
        parameters.declare_results(form, "This file must hold the heads.")
        parameters.declare_budget(form)
        declare_starts(form)
        tip = (
            "Layers are counted from 1. If no field is chosen, particles start at the Z of their "
            "points, or in layer 1 if the points have no Z."
        )
        form.field("LAYER_FIELD", "Layer field", tip, "STARTS")
        declare_porosity(form)
        declare_direction(form)
        tip = "Give a total model time or a date. If it is empty, the run is transient."
        form.text("TIME", "Hold the flows of this time", tip)
        declare_longest_time(form)
        tip = "A weak sink is a cell that has a sink, but from which some water also flows on."
        form.choice("WEAK_SINKS", "At weak sinks", tip, ("Pass", "Stop"))
        tip = "Give it as a share of the saturated thickness, from 0 at the bottom to 1 at the top."
        form.number("HEIGHT", "Height of release in the layer", tip, 0.5, advanced=True)
        tip = "This field gives the elevation of each start, in place of the layer and the height."
        form.field("Z_FIELD", "Elevation field", tip, "STARTS", advanced=True)
        tip = "List one for each layer, such as 0.25, 0.1, 0.3. They replace the single porosity."
        form.text("LAYER_POROSITIES", "Porosity of each layer", tip, advanced=True)
        declare_retardation(form)
        tip = "In a transient run, particles start at this total model time or date."
        form.text("START_TIME", "Time of release", tip, advanced=True)
        parameters.declare_calendar(form, advanced=True)
        parameters.declare_no_data_values(form)
        tracks.declare_tracks(form)

    def execute(self, job: Job) -> None:
        model = ModflowModel(job)
        backward = is_backward(job)
        max_time = job.optional_number("MAX_TIME")
        # These two calls refuse an unsuitable grid before any results are read.
        require_structured_plane(model.grid, "Pollock's method")
        model.grid.elevations()
        job.only_one_of("TIME", "START_TIME")
        if max_time is not None:
            require(max_time, "The longest time", above=0)
        heads = model.open_results(budget=False)
        budget = model.open_results("BUDGET_FILE", budget=True)
        projection = model.projection()
        retarded_porosity = _read_retarded_porosity(job, model)
        table = Table(job, "STARTS", "NAME_FIELD")
        releases, rows = _read_releases(job, model, table, projection)

        steps = [model.chosen_step(budget, "")] if job.given("TIME") else budget.file.steps
        if budget.file.has_times:
            end_times = [step.time for step in steps]
        else:
            end_times = [heads.matching_step(step, False).time for step in steps]
        release_time = model.chosen_time("START_TIME")
        if release_time is None:
            release_time = end_times[-1] if backward or job.given("TIME") else 0.0

        def flow_of(index: int) -> CellFlow:
            step_heads = heads.heads_during(steps[index], budget.file.has_times)
            return CellFlow(budget, steps[index], step_heads, retarded_porosity, backward)

        # Each step's flows hold from the end of the step before it.
        start_times = [-math.inf, *end_times[:-1]]
        result, sink_labels = track_cells(
            transient_periods(start_times, flow_of, release_time, backward),
            releases,
            job.monitor,
            max_time=max_time,
            stop_at_weak_sinks=job.integer("WEAK_SINKS") == _STOP,
            keep_paths=tracks.wants_paths(job),
        )
        unit_seconds = model.clock.seconds_per_unit
        clock = Clock(model.date(release_time), -unit_seconds if backward else unit_seconds)
        run = tracks.TrackingRun("", result, sink_labels, clock)
        names = table.names or table.default_names()
        particle_names = [names[row] or None for row in rows]
        tracks.write_tracks(job, [run], particle_names, projection.crs, backward)


def _read_retarded_porosity(job: Job, model: ModflowModel) -> np.ndarray:
    """The porosity times the retardation factor, at each node."""
    grid = model.grid
    if not job.given("POROSITY", "LAYER_POROSITIES"):
        job.monitor.warn(
            f"{job.label('POROSITY')} is not set, so 0.25 is used. The times are not real ones."
        )
    if job.given("LAYER_POROSITIES"):
        porosities = job.numbers("LAYER_POROSITIES")
    else:
        porosities = [job.number("POROSITY", 0.25)] * grid.layers
    if len(porosities) != grid.layers:
        raise InputError(
            f"{job.label('LAYER_POROSITIES')} needs {grid.layers} numbers, one for each layer."
        )
    for porosity in porosities:
        require(porosity, "The porosity, as a fraction,", between=(1e-12, 1))
    require(job.number("RETARDATION"), "The retardation", above=0)
    return np.repeat(porosities, np.diff(grid.layer_starts)) * job.number("RETARDATION")


def _read_releases(
    job: Job, model: ModflowModel, table: Table, projection: Projection
) -> tuple[Releases, np.ndarray]:
    """Where each particle starts, and its row in the table."""
    coordinates, rows, crs = table.points()
    places = projection.to_working(coordinates[:, :2], crs, table.name)
    model.require_overlap(places, table.name)
    require(job.number("HEIGHT"), "The height of release", between=(0, 1))
    vertical_field = job.only_one_of("LAYER_FIELD", "Z_FIELD")
    point_z = coordinates[:, 2]
    elevations = None
    if vertical_field == "Z_FIELD":
        elevations = table.numbers("Z_FIELD")[rows]
    elif vertical_field is None and np.nan_to_num(point_z).any():
        elevations = point_z
    layer_column = table.index("LAYER_FIELD") if vertical_field == "LAYER_FIELD" else None
    layers = read_layers(table, layer_column, rows, places)
    heights = np.full(len(rows), job.number("HEIGHT"))
    return Releases(places, layers, heights, elevations), rows
