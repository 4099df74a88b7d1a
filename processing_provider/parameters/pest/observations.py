"""The measured heads and flows that become PEST's observations."""

from __future__ import annotations

import numpy as np

from ....core.bores.measurement_error import usual_head_error
from ....core.errors import InputError, counted, listing
from ....core.pest.forward_run import is_absolute
from ....core.pest.observations import (
    LAST_TIME,
    Measured,
    ObservationSet,
    flow_observations,
    head_observations,
    usual_flow_error,
)
from ....core.settings import require
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...adapters.targets import GridTargets
from ...form import ANY_TABLE, POLYGON_LAYER, Form
from ...job import Job
from ..bores.records import declare_bores, declare_layer, match_rows, read_bores
from ..modflow.model import Model, declare_calendar, declare_markers, read_placement
from ..places.zones import polygon_zones
from ..times.events import declare_date_order


def declare_observations(form: Form) -> None:
    tip = "A row for each bore and time. With none, PEST can only try the run."
    form.layer("MEASUREMENTS", "Measurements", tip, ANY_TABLE)
    form.field("HEAD_FIELD", "Head field", "Heads, drawdowns or concentrations.", "MEASUREMENTS")
    tip = "If it is empty, a field called name."
    form.field("MEASUREMENT_NAME_FIELD", "Name field of the measurements", tip, "MEASUREMENTS")
    time_tip = "Dates or model times. If it is empty, the model's last time."
    form.field("TIME_FIELD", "Time field", time_tip, "MEASUREMENTS")
    tip = "The file of heads that the model writes, by its path from the PEST folder."
    form.text("RESULT_FILE_NAME", "Name of the model's result file", tip, "model.hds")
    declare_bores(form, advanced=True)
    declare_layer(form, advanced=True)
    tip = "A weight is one over it. If it is empty, 2 % of the heads' standard deviation."
    form.number("HEAD_ERROR", "Head error", tip, advanced=True)
    form.field(
        "ERROR_FIELD",
        "Measurement error field",
        "Replaces the head error.",
        "MEASUREMENTS",
        advanced=True,
    )
    declare_calendar(form, advanced=True)
    declare_date_order(form)
    declare_markers(form)
    form.layer(
        "FLOWS",
        "Measured flows",
        "A row for each zone, budget term and time.",
        ANY_TABLE,
        advanced=True,
    )
    for name, label, tip in (
        ("FLOW_FIELD", "Flow field", "The net rate into the aquifer, so a drain's is negative."),
        ("FLOW_TERM_FIELD", "Term field of the flows", "A budget label or package, such as DRN."),
        (
            "FLOW_ZONE_FIELD",
            "Zone field of the flows",
            "A whole number. If it is empty, the whole model.",
        ),
        ("FLOW_TIME_FIELD", "Time field of the flows", time_tip),
    ):
        form.field(name, label, tip, "FLOWS", advanced=True)
    form.number(
        "FLOW_ERROR",
        "Flow error",
        "If it is empty, 10 % of the mean size of the flows.",
        advanced=True,
    )
    form.layer(
        "BUDGET_ZONES",
        "Zones of the flows",
        "A cell belongs by its centre.",
        POLYGON_LAYER,
        advanced=True,
    )
    form.field(
        "BUDGET_ZONES_FIELD",
        "Zone field of those zones",
        "Whole numbers from 1.",
        "BUDGET_ZONES",
        advanced=True,
    )
    form.text(
        "BUDGET_FILE_NAME",
        "Name of the model's budget file",
        "By its path from the PEST folder.",
        "model.cbc",
        advanced=True,
    )


def relative_name(job: Job, parameter: str) -> str:
    name = job.text(parameter).strip().replace("\\", "/")
    if is_absolute(name):
        raise InputError(
            f"{job.label(parameter)} is '{name}'. Give its path from the PEST folder, so that "
            "the folder can be moved."
        )
    return name


def read_heads(
    job: Job, model: Model, cells: GridTargets, projection: Projection
) -> ObservationSet:
    job.needs("MEASUREMENTS", "HEAD_FIELD")
    table = Table(job, "MEASUREMENTS")
    bores, crs = read_bores(job, table, "MEASUREMENT_NAME_FIELD", job.integer("GRID_LAYER") - 1)
    places = projection.to_working(bores.places, crs, table.name)
    bores = bores._replace(places=projection.from_working(places, cells.crs, cells.name))
    grid = model.grid.with_layers(int(bores.layers.max()) + 1)
    inside = grid.locate(bores.places, bores.layers) >= 0
    heads = table.numbers("HEAD_FIELD")
    rows = match_rows(job, table, bores, _read_times(job, model, table, "TIME_FIELD"), heads)
    kept = rows.usable & inside[rows.bores]
    if not kept.any():
        raise InputError(
            f"No row of {table.name} has a head and lies in an active cell. Check its fields, places and CRS."
        )
    if not inside.all():
        names = listing(bores.names[n] for n in np.flatnonzero(~inside))
        job.monitor.warn(f"These bores lie in no active cell, and are left out: {names}.")
    if skipped := int((~rows.usable).sum()):
        job.monitor.note(
            f"Skipped {counted(skipped, 'measurement')} with no name, time or usable head."
        )
    if not job.given("TIME_FIELD") and len(np.unique(rows.bores[kept])) < kept.sum():
        raise InputError(
            f"In {table.name}, a bore has several heads. Set {job.label('TIME_FIELD')}."
        )
    errors = _read_errors(job, "HEAD_ERROR", usual_head_error(heads[kept]), table, "ERROR_FIELD")
    return head_observations(
        bores,
        rows.bores[kept],
        Measured(rows.times[kept], heads[kept], errors[kept]),
        relative_name(job, "RESULT_FILE_NAME"),
        job.monitor,
        no_data=job.numbers("NO_DATA") if job.given("NO_DATA") else (),
        placement=read_placement(job),
    )


def read_flows(
    job: Job, model: Model, cells: GridTargets, projection: Projection
) -> ObservationSet:
    for name in "FLOW_FIELD", "FLOW_TERM_FIELD":
        job.needs("FLOWS", name)
    job.needs("FLOW_ZONE_FIELD", "BUDGET_ZONES")
    job.needs("BUDGET_ZONES", "FLOW_ZONE_FIELD")
    table = Table(job, "FLOWS")
    result_file = relative_name(job, "BUDGET_FILE_NAME")
    zone_array, zones, known_zones = None, [1] * len(table), {1}
    if job.given("BUDGET_ZONES"):
        centres = projection.to_working(model.grid.centres()[:, :2], cells.crs, cells.name)
        zoning = polygon_zones(job, projection, "BUDGET_ZONES")(centres)
        # The last entry serves the code -1, of cells in no polygon.
        numbers = [*map(_zone_number, zoning.labels), 0]
        zone_array = [numbers[code] for code in zoning.codes.tolist()]
        zones = list(map(_zone_number, table.labels("FLOW_ZONE_FIELD")))
        known_zones = set(zone_array) - {0}
    flows = table.numbers("FLOW_FIELD")
    times = _read_times(job, model, table, "FLOW_TIME_FIELD")
    terms = table.texts("FLOW_TERM_FIELD")
    incomplete = [
        table.row_name(row)
        for row, zone in enumerate(zones)
        if zone not in known_zones or not terms[row] or np.isnan(flows[row] + times[row])
    ]
    if incomplete:
        raise InputError(
            f"In {table.name}, {listing(incomplete)} lacks a flow, a term, a time, or a zone "
            f"among: {listing(sorted(known_zones))}. Fill it in, or remove the row."
        )
    errors = _read_errors(job, "FLOW_ERROR", usual_flow_error(flows), table)
    return flow_observations(zones, terms, Measured(times, flows, errors), result_file, zone_array)


def _zone_number(label: object) -> int:
    """A budget zone is a whole number from 1. Any other label gives 0, which is no zone."""
    return label if isinstance(label, int) and label > 0 else 0


def _read_times(job: Job, model: Model, table: Table, parameter: str) -> np.ndarray:
    if job.given(parameter):
        return table.times(parameter, model.clock)
    return np.full(len(table), LAST_TIME)


def _read_errors(
    job: Job, parameter: str, usual: float, table: Table, field: str = ""
) -> np.ndarray:
    """Each row's error from its `field`, or else the number in `parameter`, or else the usual one."""
    if not job.given(parameter, field):
        job.monitor.note(
            f"{job.label(parameter)} is empty, so {usual:.3g} is used. Weights are one over it."
        )
    errors = table.numbers(field) if job.given(field) else np.full(len(table), np.nan)
    errors = np.where(np.isnan(errors), job.number(parameter, usual), errors)
    require(errors.min(), f"The least error of {table.name}", above=0)
    return errors
