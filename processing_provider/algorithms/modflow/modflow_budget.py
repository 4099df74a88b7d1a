from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ....core.errors import InputError
from ....core.geostats.points import Zoning
from ....core.modflow.budgets import ZoneBalance, ZoneFlow, zone_budget
from ....core.modflow.model_array import read_zone_array
from ....core.tables.units import Unit
from ...adapters.cells import grid_crs
from ...adapters.crs_facts import horizontal_unit
from ...adapters.projection import Crs, read_crs_parameter
from ...adapters.writing.feature_output import fields_of, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, Form
from ...job import Job
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import ModflowModel
from ...parameters.places.zones import declare_zone_polygons, numbered_zones, polygon_zones
from ...reports.budgets import write_budget_report
from . import GROUP


class ModflowBudget(Algorithm):
    ID = "modflow_budget"
    TITLE = "MODFLOW zone budget"
    GROUP = GROUP
    TAGS = "modflow, zonebudget, water balance, flows, cbc"
    HELP = f"""Sums a model's inflows and outflows by zone, term, package and time, as ZONEBUDGET does.

    {parameters.MODEL_HELP}

    A cell belongs to the polygon that holds its centre, in every layer. A zone array may cover one
    layer or all. With no polygons and no array, the whole model is one zone.
    Zone 0 is all that lies outside the zones.

    Flows are rates, and inflow enters the zone's groundwater. A flow between zones has the other
    zone in <i>other_zone</i>. The balance error is the inflow minus the outflow, as a percentage
    of their mean."""

    def declare(self, form: Form) -> None:
        parameters.declare_model(form)
        parameters.declare_budget(form)
        declare_zone_polygons(form, "A cell belongs to the polygon that holds its centre.")
        tip = "The file holds a whole number for each cell, in the order of the nodes."
        form.file(
            "ZONE_ARRAY",
            "Zones from a model array",
            tip,
            "Integer arrays (*.inf *.txt)",
            advanced=True,
        )
        form.text(
            "TIME",
            "Times",
            "Give total times such as 31, 366, or one date. If it is empty, all times are used.",
            advanced=True,
        )
        parameters.declare_calendar(form)
        form.layer_output(
            "OUTPUT",
            "Budget",
            "The table has a row for each time, zone, term and package.",
            ANY_TABLE,
            main=True,
        )
        form.layer_output(
            "OUTPUT_BALANCE",
            "Balance",
            "The table has the total flows and the balance error for each time and zone.",
            ANY_TABLE,
        )
        form.report_output("The report has plots and tables for each zone.")
        form.figure("BALANCE_ERROR", "Largest balance error, in per cent")

    def execute(self, job: Job) -> None:
        model = ModflowModel(job)
        results = model.open_results("BUDGET_FILE", budget=True)
        zoning = _read_zones(job, model)
        steps = model.chosen_steps(results, "") if job.given("TIME") else results.file.steps
        flows, balances = zone_budget(results, steps, zoning.codes, job.monitor)
        job.record(BALANCE_ERROR=max(abs(balance.percent_error) for balance in balances))
        fit_integer_field = all(
            isinstance(label, int) and abs(label) < 2**31 for label in zoning.labels
        )
        zone_type: type = int if fit_integer_field else str

        def zone_name(zone: int) -> object:
            return zone_type(zoning.labels[zone] if zone >= 0 else 0)

        if job.given("OUTPUT"):
            _write_flows(job, model, flows, zone_type, zone_name)
        if job.given("OUTPUT_BALANCE"):
            _write_balances(job, model, balances, zone_type, zone_name)
        if job.given("OUTPUT_REPORT"):
            write_budget_report(
                job,
                model,
                results.file.name,
                flows,
                balances,
                zone_name,
                _flow_unit(job, model, results.file.labels),
            )


def _flow_unit(job: Job, model: ModflowModel, labels: Sequence[str]) -> Unit | None:
    """The unit of a budget of water, if the model's units of length and time are both known."""
    length = horizontal_unit(read_crs_parameter(job) or grid_crs(model.grid))
    # The budgets of transport models hold masses or energy.
    is_transport = any(label.upper().startswith(("STORAGE-", "SOURCE-SINK")) for label in labels)
    return (
        length.power(3).per(model.time_unit)
        if length and model.time_unit and not is_transport
        else None
    )


def _read_zones(job: Job, model: ModflowModel) -> Zoning:
    """The zone of every node, from the polygons or the array. With neither, all are in zone 1."""
    job.needs("ZONES_FIELD", "ZONES")
    source = job.only_one_of("ZONES", "ZONE_ARRAY")
    grid = model.grid
    if source is None:
        return Zoning(np.zeros(len(grid), np.int32), [1])
    if source == "ZONES":
        zoning = polygon_zones(job, model.projection())(grid.centres())
    else:
        zoning = numbered_zones(read_zone_array(job.path(source), grid), "zone array")
    if zoning.codes.max() < 0:
        raise InputError(
            f"No cell lies in a zone of {job.label(source)}. Check its CRS, and the grid's origin."
        )
    return zoning


def _write_flows(
    job: Job,
    model: ModflowModel,
    flows: Sequence[ZoneFlow],
    zone_type: type,
    zone_name: Callable[[int], object],
) -> None:
    fields = fields_of(
        {
            "time": float,
            "date": datetime,
            "zone": zone_type,
            "term": str,
            "package": str,
            "other_zone": zone_type,
            "inflow": float,
            "outflow": float,
        }
    )

    def attributes(flow: ZoneFlow) -> list[object]:
        return [
            flow.time,
            model.date(flow.time),
            zone_name(flow.zone),
            flow.term,
            flow.package or None,
            None if flow.other_zone is None else zone_name(flow.other_zone),
            flow.inflow,
            flow.outflow,
        ]

    rows = ((QgsGeometry(), attributes(flow)) for flow in flows)
    write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.NoGeometry, Crs(), rows)


def _write_balances(
    job: Job,
    model: ModflowModel,
    balances: Sequence[ZoneBalance],
    zone_type: type,
    zone_name: Callable[[int], object],
) -> None:
    fields = fields_of(
        {
            "time": float,
            "date": datetime,
            "zone": zone_type,
            "inflow": float,
            "outflow": float,
            "percent": float,
        }
    )

    def attributes(balance: ZoneBalance) -> list[object]:
        return [
            balance.time,
            model.date(balance.time),
            zone_name(balance.zone),
            balance.inflow,
            balance.outflow,
            balance.percent_error,
        ]

    rows = ((QgsGeometry(), attributes(balance)) for balance in balances)
    write_features(job, "OUTPUT_BALANCE", fields, QgsWkbTypes.Type.NoGeometry, Crs(), rows)
