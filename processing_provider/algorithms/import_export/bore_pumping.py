from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.bores.histories import Readings
from ....core.bores.matching import Bores
from ....core.bores.pumping import Pumping, PumpingRecord, pumping_by_cell, pumping_by_period
from ....core.bores.pumping_units import PumpingUnits
from ....core.errors import InputError
from ....core.tables.centuries import YEAR, present
from ....core.tables.clock import DAY_CLOCK, MOST_DATES, TIME_UNITS
from ....core.tables.text import Line, read_numbers, split_line
from ....core.tables.units import labelled
from ... import styles
from ...adapters.cells import cell_fields, node_rows
from ...adapters.projection import Crs
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import name_and_style
from ...adapters.targets import check_feature_count
from ...adapters.writing.feature_output import fields_of, point, write_features
from ...algorithm import Algorithm
from ...form import POINT_LAYER, POLYGON_LAYER, Form
from ...job import Job
from ...parameters.bores.pumped import read_pumped, warn_of_partial_dates
from ...parameters.bores.records import declare_layer, declare_records, read_bores, read_readings
from ...parameters.modflow.model import ModflowModel, declare_model
from ...parameters.times.clock import declare_time_unit, read_seconds_per_unit
from ...parameters.times.dates import declare_dates, read_date_list, read_span
from ...parameters.units import declare_rate_unit
from . import GROUP

_RECORD_TYPES = (
    "Volumes between two dates",
    "Cumulative meter readings",
    "Rates that hold from their date",
    "Rates that held until their date",
)
_PERIOD_FIELDS = {"period": int, "start": datetime, "end": datetime, "volume": float, "rate": float}
# Pumping may be planned, so records with two-digit years may begin this far ahead.
_LONGEST_LEAD = 20 * YEAR


class BorePumping(Algorithm):
    ID = "bore_pumping"
    TITLE = "Bore pumping by period"
    GROUP = GROUP
    TAGS = "pmp2info, pt2array, extraction, abstraction, stress period, wells, rates, meter"
    HELP = """Works out each bore's volume and mean rate between dates, or for each stress period, and
    can sum them to a model's cells.

    The records are volumes between a date and an end date, as in a bore pumping file; cumulative
    meter readings; or rates. Pumping is taken as steady within each record. A rate with no end date
    holds until the bore's next record, and the last one holds for ever. Rates that held until their
    date work in the same way, backwards in time.

    The mean rate is the volume over the whole period. Time that no record covers adds nothing: the
    field <i>coverage</i> gives the share that is covered, and the log warns if it is below 1.

    Units are read from a heading such as <i>Rate (gpm)</i> or <i>Volume (ML)</i>, or from the unit of
    the rates. The numbers keep their unit: rates in gpm give mean rates in gpm and volumes in gallons.
    Volumes give mean rates in the unit of the rates, or else per time unit. The fields
    <i>volume_unit</i> and <i>rate_unit</i> then name both. With no unit, rates are per time unit.

    Signs stay as they are. MODFLOW's wells take extraction as negative."""

    def declare(self, form: Form) -> None:
        declare_records(
            form,
            "Pumping records",
            "Field of volumes, readings or rates",
            "The kind of record, below, says which of these the field holds.",
        )
        form.choice(
            "RECORD_TYPE",
            "Kind of record",
            "Choose what the numbers in the records mean.",
            _RECORD_TYPES,
        )
        tip = "Volumes need this field. Rates that hold from their date may also have an end date."
        form.field("END_DATE_FIELD", "End date field", tip, "MEASUREMENTS")
        declare_dates(
            form,
            "Each period runs from one date to the next. If you give no dates at all, one period "
            "spans the records.",
        )
        tip = (
            "Give the lengths of the stress periods in the time unit, such as 31, 28, 10*30. The "
            "first period begins on the start date."
        )
        form.text("PERIOD_LENGTHS", "Lengths of the periods", tip)
        declare_rate_unit(form, advanced=True)
        declare_time_unit(
            form,
            "The lengths of the periods are in this unit. Rates with no unit of their own are per this unit.",
        )
        declare_model(form, "It is needed only for the sums by cell.", required=False)
        declare_layer(form, advanced=True)
        form.layer_output(
            "OUTPUT",
            "Pumping by bore",
            "The layer has a row for each period and bore.",
            POINT_LAYER,
            main=True,
        )
        form.layer_output(
            "OUTPUT_CELLS",
            "Pumping by cell",
            "The layer has a row for each period and pumped cell.",
            POLYGON_LAYER,
        )

    def execute(self, job: Job) -> None:
        job.needs("OUTPUT_CELLS", "MODEL_GRID")
        kind = PumpingRecord(job.integer("RECORD_TYPE"))
        days_per_unit = read_seconds_per_unit(job) / TIME_UNITS["days"]
        if kind == PumpingRecord.VOLUMES and not job.given("END_DATE_FIELD"):
            raise InputError(
                f"Volumes need {job.label('END_DATE_FIELD')}. Set it, or {job.label('RECORD_TYPE')}."
            )
        takes_end_date = kind in (PumpingRecord.VOLUMES, PumpingRecord.RATES_FROM)
        if job.given("END_DATE_FIELD") and not takes_end_date:
            raise InputError(
                f"This kind of record has no end date. Clear {job.label('END_DATE_FIELD')}."
            )
        table = Table(job, "MEASUREMENTS")
        bores, crs = read_bores(job, table)
        values, units = read_pumped(job, table, kind)
        horizon = present() + _LONGEST_LEAD
        readings = read_readings(job, table, bores, values, horizon, keep_empty=kind.holds_rates)
        warn_of_partial_dates(job, table)
        bounds = _read_period_bounds(job, readings, days_per_unit)
        check_feature_count(len(bounds) * len(bores.names), "Ask for fewer periods.")
        rate_period = units.rate_period if units else days_per_unit
        pumping, coverage = pumping_by_period(readings, kind, bounds, rate_period, job.monitor)
        if job.given("OUTPUT"):
            _write_bores(job, bores, crs, pumping, coverage, units)
        if job.given("OUTPUT_CELLS"):
            _write_cells(job, bores, crs, pumping, units)


def _read_period_bounds(job: Job, readings: Readings, days_per_unit: float) -> np.ndarray:
    """The times, in days, at which the periods start, and then the end of the last."""
    times = readings.times if readings.ends is None else np.r_[readings.times, readings.ends]
    if job.given("PERIOD_LENGTHS"):
        job.needs("PERIOD_LENGTHS", "START_DATE")
        for name in "DATES", "END_DATE", "INTERVAL":
            job.only_one_of("PERIOD_LENGTHS", name)
        line = Line("PERIOD_LENGTHS", 1, split_line(job.text("PERIOD_LENGTHS")))
        lengths = read_numbers([line], range(1, MOST_DATES), line.file, "lengths")
        start, _ = read_span(job, times)
        return start + np.r_[0, np.cumsum(lengths)] * days_per_unit
    chosen_dates = read_date_list(job, times)
    bounds = np.array([times.min(), times.max()]) if chosen_dates is None else chosen_dates
    if job.given("INTERVAL"):
        _, end = read_span(job, times)
        if bounds[-1] < end:  # A shorter period covers what the series leaves over.
            return np.r_[bounds, end]
    return bounds


def _period_rows(pumping: Pumping) -> Iterator[tuple[int, int, list[object]]]:
    """For each period and each bore or cell: their numbers, and the values of `_PERIOD_FIELDS`."""
    dates = [DAY_CLOCK.date(bound) for bound in pumping.bounds.tolist()]
    for period, (volumes, rates) in enumerate(zip(pumping.volumes, pumping.mean_rates)):
        for column, (volume, rate) in enumerate(zip(volumes.tolist(), rates.tolist())):
            yield period, column, [period + 1, dates[period], dates[period + 1], volume, rate]


def _unit_names(units: PumpingUnits | None) -> dict[str, str]:
    """The fields that state the units, with their text. There are none if the units are not known."""
    return {"volume_unit": units.volume.name, "rate_unit": units.rate.name} if units else {}


def _write_bores(
    job: Job,
    bores: Bores,
    crs: Crs,
    pumping: Pumping,
    coverage: np.ndarray,
    units: PumpingUnits | None,
) -> None:
    unit_names = _unit_names(units)
    fields = fields_of(
        {"name": str, **_PERIOD_FIELDS, "coverage": float, **dict.fromkeys(unit_names, str)}
    )
    rows = (
        (
            point(bores.places[bore].tolist()),
            [bores.names[bore], *values, float(coverage[period, bore]), *unit_names.values()],
        )
        for period, bore, values in _period_rows(pumping)
    )
    write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.Point, crs, rows)
    name_and_style(
        job,
        "OUTPUT",
        labelled("Pumping rates", units.rate if units else None),
        styles.graduated("rate", pumping.mean_rates.ravel()),
    )


def _write_cells(
    job: Job, bores: Bores, crs: Crs, by_bore: Pumping, units: PumpingUnits | None
) -> None:
    model = ModflowModel(job)
    projection = model.projection()
    grid = model.grid.with_layers(int(bores.layers.max()) + 1)
    nodes = grid.locate(projection.to_working(bores.places, crs, "layer of bores"), bores.layers)
    if (nodes < 0).all():
        raise InputError(
            f"No bore lies in an active cell of '{grid.name}'. Check their places and CRS."
        )
    pumped_nodes, by_cell = pumping_by_cell(by_bore, bores.names, nodes, job.monitor)
    outlines, cell_values = zip(*node_rows(grid, pumped_nodes))
    unit_names = _unit_names(units)
    fields = [*cell_fields(), *fields_of({**_PERIOD_FIELDS, **dict.fromkeys(unit_names, str)})]
    rows = (
        (outlines[cell], [*cell_values[cell], *values, *unit_names.values()])
        for _, cell, values in _period_rows(by_cell)
    )
    write_features(job, "OUTPUT_CELLS", fields, QgsWkbTypes.Type.Polygon, projection.crs, rows)
    style = styles.graduated("rate", by_cell.mean_rates.ravel())
    name_and_style(
        job, "OUTPUT_CELLS", labelled("Pumping rates by cell", units.rate if units else None), style
    )
