"""The measured heads and flows that become PEST's observations."""

from __future__ import annotations

import numpy as np

from ....core.bores.measurement_error import usual_head_error
from ....core.errors import InputError, counted, listing
from ....core.pest.forward_run import is_absolute
from ....core.pest.observations import (
    LAST_TIME,
    MeasuredValues,
    ObservationSet,
    flow_observations,
    head_observations,
    usual_flow_error,
)
from ....core.settings import require
from ....core.tables.units import CLOCK_UNITS, Dimension, Unit, with_unit
from ...adapters.cells import grid_crs
from ...adapters.crs_facts import horizontal_unit
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...adapters.targets import GridTargets
from ...form import ANY_TABLE, POLYGON_LAYER, Form
from ...job import Job
from ..bores import depths
from ..bores.records import (
    declare_bores,
    declare_layer,
    match_rows,
    read_bores,
    refuse_mixed_quantities,
)
from ..modflow.measured import (
    MeasuredTimes,
    factor_to_model,
    read_measured_times,
)
from ..modflow.model import (
    ModflowModel,
    declare_calendar,
    declare_no_data_values,
    model_length_unit,
    read_placement,
)
from ..places.zones import polygon_zones
from ..times.events import declare_date_order
from ..units import (
    declare_head_unit,
    declare_rate_unit,
    read_quantities,
)

_TIME_TIP = "This field holds dates or model times. If it is empty, the model's last time is used."


def declare_observations(form: Form) -> None:
    _declare_heads(form)
    _declare_flows(form)


def _declare_heads(form: Form) -> None:
    tip = (
        "A table with a row for each bore and time. With no measurements, PEST can only try one run "
        "of the model."
    )
    form.layer("MEASUREMENTS", "Measurements", tip, ANY_TABLE)
    tip = "The field that holds the measured heads, drawdowns or concentrations."
    form.field("HEAD_FIELD", "Head field", tip, "MEASUREMENTS")
    tip = "The field that names the bore. If it is empty, a field called 'name' is used."
    form.field("MEASUREMENT_NAME_FIELD", "Name field of the measurements", tip, "MEASUREMENTS")
    form.field("TIME_FIELD", "Time field", _TIME_TIP, "MEASUREMENTS")
    tip = "The file of heads that the model writes. Give its path from the PEST folder."
    form.text("RESULT_FILE_NAME", "Name of the model's result file", tip, "model.hds")
    declare_bores(form, advanced=True)
    depths.declare_reference(form, "MEASUREMENTS", advanced=True)
    declare_head_unit(form, advanced=True)
    declare_layer(form, advanced=True)
    tip = (
        "The expected error of a head, in the unit of the measurements. Each head's weight is 1 "
        "divided by its error. If it is empty, the error is 2 % of the standard deviation of the heads."
    )
    form.number("HEAD_ERROR", "Head error", tip, advanced=True)
    tip = "A measurement that has a number in this field uses it in place of 'Head error'."
    form.field("ERROR_FIELD", "Measurement error field", tip, "MEASUREMENTS", advanced=True)
    declare_calendar(form, advanced=True)
    declare_date_order(form)
    declare_no_data_values(form)


def _declare_flows(form: Form) -> None:
    tip = "A table with a row for each zone, budget term and time."
    form.layer("FLOWS", "Measured flows", tip, ANY_TABLE, advanced=True)
    tip = "The field that holds the net rate of flow into the aquifer. Flow to a drain is negative."
    form.field("FLOW_FIELD", "Flow field", tip, "FLOWS", advanced=True)
    declare_rate_unit(form, advanced=True)
    tip = "The field that holds the budget label or the package of each flow, such as DRN."
    form.field("FLOW_TERM_FIELD", "Term field of the flows", tip, "FLOWS", advanced=True)
    tip = (
        "The field that holds the zone of each flow, as a whole number. If it is empty, each flow is "
        "for the whole model."
    )
    form.field("FLOW_ZONE_FIELD", "Zone field of the flows", tip, "FLOWS", advanced=True)
    form.field("FLOW_TIME_FIELD", "Time field of the flows", _TIME_TIP, "FLOWS", advanced=True)
    tip = (
        "The expected error of a flow, in the unit of the measurements. Each flow's weight is 1 "
        "divided by it. If it is empty, the error is 10 % of the mean size of the flows."
    )
    form.number("FLOW_ERROR", "Flow error", tip, advanced=True)
    tip = "Polygons of the budget zones. A cell belongs to the zone that holds its centre."
    form.layer("BUDGET_ZONES", "Zones of the flows", tip, POLYGON_LAYER, advanced=True)
    tip = "The field that holds the zone of each polygon, as a whole number from 1."
    form.field(
        "BUDGET_ZONES_FIELD", "Zone field of those zones", tip, "BUDGET_ZONES", advanced=True
    )
    tip = "The budget file that the model writes. Give its path from the PEST folder."
    form.text(
        "BUDGET_FILE_NAME", "Name of the model's budget file", tip, "model.cbc", advanced=True
    )


def read_relative_path(job: Job, parameter: str) -> str:
    """A file's path from the PEST folder, with forward slashes. An absolute path is refused."""
    name = job.text(parameter).strip().replace("\\", "/")
    if is_absolute(name):
        raise InputError(
            f"{job.label(parameter)} is '{name}'. Give its path from the PEST folder, so that "
            "the folder can be moved."
        )
    return name


def read_heads(
    job: Job, model: ModflowModel, cells: GridTargets, projection: Projection
) -> ObservationSet:
    """The measured heads as observations. Bores outside the active cells are left out with a warning."""
    job.needs("MEASUREMENTS", "HEAD_FIELD")
    table = Table(job, "MEASUREMENTS")
    bores, crs = read_bores(job, table, "MEASUREMENT_NAME_FIELD", job.integer("GRID_LAYER") - 1)
    places = projection.to_working(bores.places, crs, table.name)
    bores = bores._replace(places=projection.from_working(places, cells.crs, cells.name))
    grid = model.grid.with_layers(int(bores.layers.max()) + 1)
    in_active_cell = grid.locate(bores.places, bores.layers) >= 0
    heads, unit, _ = depths.read_heads(job, table, "HEAD_FIELD")
    times, leeway = _read_times(job, model, table, "TIME_FIELD")
    rows = match_rows(table, bores, times, heads)
    observed = rows.usable & in_active_cell[rows.bores]
    if not observed.any():
        raise InputError(
            f"No row of {table.name} has a head and lies in an active cell. Check its fields, places and CRS."
        )
    if not in_active_cell.all():
        names = listing(bores.names[n] for n in np.flatnonzero(~in_active_cell))
        job.monitor.warn(f"These bores lie in no active cell, and are left out: {names}.")
    if skipped := int((~rows.usable).sum()):
        job.monitor.note(
            f"Skipped {counted(skipped, 'measurement')} with no name, time or usable head."
        )
    if not job.given("TIME_FIELD") and len(np.unique(rows.bores[observed])) < observed.sum():
        raise InputError(
            f"In {table.name}, a bore has several heads. Set {job.label('TIME_FIELD')}."
        )
    refuse_mixed_quantities(table, "HEAD_FIELD", rows)
    errors = _read_errors(
        job, "HEAD_ERROR", usual_head_error(heads[observed]), unit, table, "ERROR_FIELD"
    )
    factor = factor_to_model(job, "heads", unit, _length_unit(cells, projection))
    observations = head_observations(
        bores,
        rows.bores[observed],
        MeasuredValues(times[observed], factor * heads[observed], factor * errors[observed]),
        read_relative_path(job, "RESULT_FILE_NAME"),
        job.monitor,
        no_data=job.numbers("NO_DATA") if job.given("NO_DATA") else (),
        placement=read_placement(job),
    )
    return observations.extrapolated(leeway)


def read_flows(
    job: Job, model: ModflowModel, cells: GridTargets, projection: Projection
) -> ObservationSet:
    """The measured flows as observations. A row that is incomplete is refused, unless it is suspect."""
    for name in "FLOW_FIELD", "FLOW_TERM_FIELD":
        job.needs("FLOWS", name)
    job.needs("FLOW_ZONE_FIELD", "BUDGET_ZONES")
    job.needs("BUDGET_ZONES", "FLOW_ZONE_FIELD")
    table = Table(job, "FLOWS")
    result_file = read_relative_path(job, "BUDGET_FILE_NAME")
    # Without budget zones, the whole model is zone 1.
    zone_array = None
    zones = [1] * len(table)
    known_zones = {1}
    if job.given("BUDGET_ZONES"):
        centres = projection.to_working(model.grid.centres()[:, :2], cells.crs, cells.name)
        zoning = polygon_zones(job, projection, "BUDGET_ZONES")(centres)
        # The last entry serves the code -1, of cells in no polygon.
        zone_of_code = [*map(_zone_number, zoning.labels), 0]
        zone_array = [zone_of_code[code] for code in zoning.codes.tolist()]
        zones = list(map(_zone_number, table.labels("FLOW_ZONE_FIELD")))
        known_zones = set(zone_array) - {0}
    flows, unit = read_quantities(job, table, "FLOW_FIELD", "RATE_UNIT", Dimension.FLOW_RATE)
    times, leeway = _read_times(job, model, table, "FLOW_TIME_FIELD")
    terms = table.texts("FLOW_TERM_FIELD")
    rows = np.flatnonzero(~table.suspect_rows())
    incomplete = [
        table.row_name(row)
        for row in rows
        if zones[row] not in known_zones or not terms[row] or np.isnan(flows[row] + times[row])
    ]
    if incomplete:
        raise InputError(
            f"In {table.name}, {listing(incomplete)} lacks a flow, a term, a time, or a zone "
            f"among: {listing(sorted(known_zones))}. Fill it in, or remove the row."
        )
    if not len(rows):
        raise InputError(
            f"Every row of {table.name} is marked as suspect. Clear {job.label('FLOWS')}."
        )
    errors = _read_errors(job, "FLOW_ERROR", usual_flow_error(flows[rows]), unit, table)
    factor = _flow_factor(job, model, unit, _length_unit(cells, projection))
    measured = MeasuredValues(times[rows], factor * flows[rows], factor * errors[rows])
    zones, terms = [zones[row] for row in rows], [terms[row] for row in rows]
    return flow_observations(zones, terms, measured, result_file, zone_array).extrapolated(leeway)


def _length_unit(cells: GridTargets, projection: Projection) -> Unit | None:
    """The model's length unit, which is that of its CRS."""
    return horizontal_unit(grid_crs(cells.grid)) or model_length_unit(projection)


def _flow_factor(
    job: Job, model: ModflowModel, unit: Unit | None, length_unit: Unit | None
) -> float:
    """The factor that brings measured flows into the model's length unit cubed per `TIME_UNIT`."""
    model_unit = (
        length_unit.power(3).per(CLOCK_UNITS[job.integer("TIME_UNIT")]) if length_unit else None
    )
    # TIME_UNIT has a default, which a model with no dates may never have been checked against.
    time_unit_is_meant = model.time_unit or job.given("RATE_UNIT")
    if (
        unit
        and model_unit
        and not time_unit_is_meant
        and not np.isclose(unit.factor_to(model_unit), 1)
    ):
        job.monitor.warn(
            f"The measured flows are in {unit}, and are used as they are. If the model has another "
            f"unit, such as {model_unit}, set {job.label('RATE_UNIT')} and {job.label('TIME_UNIT')}."
        )
        return 1.0
    return factor_to_model(job, "flows", unit, model_unit)


def _zone_number(label: object) -> int:
    """The budget zone that a label stands for: a whole number from 1, or else 0 for no zone."""
    return label if isinstance(label, int) and label > 0 else 0


def _read_times(job: Job, model: ModflowModel, table: Table, parameter: str) -> MeasuredTimes:
    if job.given(parameter):
        return read_measured_times(job, model, table, parameter)
    return MeasuredTimes(np.full(len(table), LAST_TIME))


def _read_errors(
    job: Job, parameter: str, default_error: float, unit: Unit | None, table: Table, field: str = ""
) -> np.ndarray:
    """Each row's error from its `field`, or else the number in `parameter`, or else the default.

    The errors are in the `unit` of the measurements.
    """
    if not job.given(parameter, field):
        job.monitor.note(
            f"{job.label(parameter)} is empty, so {with_unit(f'{default_error:.3g}', unit)} is used. "
            "Weights are one over it."
        )
    errors = np.full(len(table), np.nan)
    if job.given(field):
        errors = table.numbers(field)
        own_unit = table.unit(field)
        if unit and own_unit and own_unit != unit and own_unit.dimension == unit.dimension:
            job.monitor.note(f"The errors are converted from {own_unit} to {unit}.")
            errors = errors * own_unit.factor_to(unit)
    errors = np.where(np.isnan(errors), job.number(parameter, default_error), errors)
    require(errors.min(), f"The least error of {table.name}", above=0)
    return errors
