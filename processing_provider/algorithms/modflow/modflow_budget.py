from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ....core.errors import InputError
from ....core.geostats.points import Zoning
from ....core.modflow.budgets import zone_budget
from ....core.modflow.model_array import read_zone_array
from ...adapters.projection import Crs
from ...adapters.writing.feature_output import fields_of, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, Form
from ...job import Job
from ...parameters.modflow import model as parameters
from ...parameters.modflow.model import Model
from ...parameters.places.zones import declare_zone_polygons, numbered_zones, polygon_zones
from ...reports.budgets import write_report
from . import GROUP


class ModflowBudget(Algorithm):
    ID = "modflow_budget"
    TITLE = "MODFLOW zone budget"
    GROUP = GROUP
    TAGS = "modflow, zonebudget, water balance, flows, cbc"
    HELP = f"""Sums a model's inflows and outflows by zone, term, package and time, as ZONEBUDGET does.

    {parameters.MODEL_HELP}

    A cell belongs to the polygon that holds its centre, in every layer. A zone array may cover one
    layer or all. With neither, the model is one zone. Zone 0 is all that lies outside the zones.

    Flows are rates, and inflow enters the zone's groundwater. A flow between zones has the other
    zone in <i>other_zone</i>. The balance error is in less out, as a percentage of their mean."""

    def declare(self, form: Form) -> None:
        parameters.declare_model(form)
        parameters.declare_budget(form)
        declare_zone_polygons(form, "A cell belongs by its centre.")
        tip = "A whole number for each cell, in the order of the nodes."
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
            "Total times such as 31, 366, or one date. If it is empty, all.",
            advanced=True,
        )
        parameters.declare_calendar(form)
        form.layer_output(
            "OUTPUT", "Budget", "A row for each time, zone, term and package.", ANY_TABLE, main=True
        )
        form.layer_output(
            "OUTPUT_BALANCE", "Balance", "The totals and the error, by time and zone.", ANY_TABLE
        )
        form.report_output("Plots and tables for each zone.")
        form.figure("BALANCE_ERROR", "Largest balance error, in per cent")

    def execute(self, job: Job) -> None:
        model = Model(job)
        results = model.results("BUDGET_FILE", budget=True)
        zoning = _zones(job, model)
        steps = model.steps(results, "") if job.given("TIME") else results.file.steps
        items, balances = zone_budget(results, steps, zoning.codes, job.monitor)
        job.record(BALANCE_ERROR=max(abs(balance.percent) for balance in balances))
        kind: type = (
            int
            if all(isinstance(label, int) and abs(label) < 2**31 for label in zoning.labels)
            else str
        )

        def name_of(zone: int | None) -> object:
            return None if zone is None else kind(zoning.labels[zone] if zone >= 0 else 0)

        start = {"time": float, "date": datetime, "zone": kind}
        tables: dict[str, tuple[dict[str, type], Iterable[Any]]] = {
            "OUTPUT": (
                {
                    **start,
                    "term": str,
                    "package": str,
                    "other_zone": kind,
                    "inflow": float,
                    "outflow": float,
                },
                (
                    (
                        each,
                        [
                            each.term,
                            each.package or None,
                            name_of(each.other),
                            each.inflow,
                            each.outflow,
                        ],
                    )
                    for each in items
                ),
            ),
            "OUTPUT_BALANCE": (
                {**start, "inflow": float, "outflow": float, "percent": float},
                ((each, [each.inflow, each.outflow, each.percent]) for each in balances),
            ),
        }
        for parameter, (kinds, entries) in tables.items():
            if job.given(parameter):
                rows = (
                    (QgsGeometry(), [each.time, model.date(each.time), name_of(each.zone), *more])
                    for each, more in entries
                )
                fields = fields_of(kinds)
                write_features(job, parameter, fields, QgsWkbTypes.Type.NoGeometry, Crs(), rows)
        if job.given("OUTPUT_REPORT"):
            write_report(job, model, results.file.name, items, balances, name_of)


def _zones(job: Job, model: Model) -> Zoning:
    job.needs("ZONES_FIELD", "ZONES")
    source, grid = job.only_one_of("ZONES", "ZONE_ARRAY"), model.grid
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
