from __future__ import annotations

from datetime import datetime

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.bores.histories import Readings, busiest_day, values_at_times
from ....core.bores.matching import Bores
from ....core.errors import InputError, counted, listing
from ....core.tables.clock import DAY_CLOCK
from ....core.tables.events import event_name
from ....core.tables.units import Unit, labelled
from ... import styles
from ...adapters.projection import Crs
from ...adapters.reading.tables import Table
from ...adapters.staging.destinations import name_and_style
from ...adapters.targets import check_feature_count
from ...adapters.writing.feature_output import fields_of, point, write_features
from ...algorithm import Algorithm
from ...form import POINT_LAYER, Form
from ...job import Job
from ...parameters.bores.depths import declare_reference, read_heads
from ...parameters.bores.records import declare_records, read_bores, read_readings
from ...parameters.times.clock import typed_horizon
from ...parameters.times.dates import declare_dates, read_date_list
from ...parameters.units import declare_head_unit
from ...reports.hydrographs import write_hydrograph_report
from . import GROUP


class BoreSnapshot(Algorithm):
    ID = "bore_snapshot"
    TITLE = "Bore values on a date"
    GROUP = GROUP
    TAGS = "smp2info, smp2hyd, hydrograph, water level, interpolate, time, wells"
    HELP = """Gives each bore's value on a chosen date, or on a series of dates, and plots hydrographs.

    A value is interpolated linearly between the readings before and after the date, if those are no
    more than the largest gap apart. Failing that, the nearest reading is used if it is within the
    longest extrapolation. Otherwise the bore is left out for that date, and the log names it.
    Readings that are marked in a field called <i>suspect</i> are not used, nor are no-data markers
    such as -9999, or dates with no day such as 1958-06.

    Readings of one bore at one time are averaged. If another field shows that they are different
    quantities, such as a depth and an elevation, the table is refused. Times that state a zone are
    converted to one zone, and a time that states none is taken to be in that of the readings.

    For depths to water, set the reference elevation field, and the output holds heads.

    The output has the fields <i>name</i>, <i>date</i>, <i>value</i> and <i>gap</i>, which is the
    number of days between the readings used, and also <i>unit</i> if that is known. Give it to
    <i>Water-level kriging</i>, with <i>date</i> as the event field."""

    def declare(self, form: Form) -> None:
        declare_records(form, "Measurements", "Value field", "Rows with no value are skipped.")
        declare_reference(form, "MEASUREMENTS")
        declare_head_unit(form, advanced=True)
        declare_dates(
            form, "If you give no dates at all, the day on which the most bores were read is used."
        )
        form.number(
            "MAX_GAP",
            "Largest gap in days",
            "A value is interpolated only if the readings on either side of the date are at most "
            "this far apart.",
            366.0,
        )
        tip = (
            "If a value cannot be interpolated, the nearest reading within this many days is used."
        )
        form.number("EXTRAPOLATION", "Longest extrapolation in days", tip, 1.0, advanced=True)
        form.layer_output(
            "OUTPUT",
            "Values on the dates",
            "The layer has a row for each date and bore.",
            POINT_LAYER,
            main=True,
        )
        form.report_output("The report has the bores' hydrographs.")

    def execute(self, job: Job) -> None:
        table = Table(job, "MEASUREMENTS")
        bores, crs = read_bores(job, table)
        heads = read_heads(job, table)
        horizon = typed_horizon(job, "DATES", "START_DATE")
        readings = read_readings(job, table, bores, heads.values, horizon)
        title = labelled(heads.title, heads.unit)
        days = read_date_list(job, readings.times)
        if days is None:
            days = np.array([busiest_day(readings)])
            job.monitor.note(f"No date is given, so {event_name(DAY_CLOCK.date(days[0]))} is used.")
        check_feature_count(len(days) * len(bores.names), "Ask for fewer dates.")
        values, gaps = values_at_times(
            readings, days, job.number("MAX_GAP"), job.number("EXTRAPOLATION"), job.monitor
        )
        dates = [DAY_CLOCK.date(day) for day in days]
        _check_missing_values(job, readings, values)
        if job.given("OUTPUT"):
            _write_values(job, bores, crs, dates, values, gaps, heads.unit)
            when = event_name(dates[0]) if len(dates) == 1 else f"{len(dates)} dates"
            style = styles.graduated("value", values.ravel(), unit=heads.unit)
            name_and_style(job, "OUTPUT", f"{title} on {when}", style)
        if job.given("OUTPUT_REPORT"):
            write_hydrograph_report(job, title, readings, days, values)


def _check_missing_values(job: Job, readings: Readings, values: np.ndarray) -> None:
    """Warn of the bores that lack a value on some date, and fail if there is no value at all."""
    missing = np.isnan(values)
    if missing.all():
        first = event_name(DAY_CLOCK.date(readings.times.min()))
        last = event_name(DAY_CLOCK.date(readings.times.max()))
        raise InputError(
            f"No bore has readings around the dates. They run from {first} to {last}. Choose "
            "other dates, or allow a larger gap."
        )
    if missing.any():
        names = listing(readings.names[bore] for bore in np.flatnonzero(missing.any(axis=0)))
        job.monitor.warn(
            f"Left out {counted(int(missing.sum()), 'value')} for want of readings around the date, "
            f"of {names}."
        )


def _write_values(
    job: Job,
    bores: Bores,
    crs: Crs,
    dates: list[datetime | None],
    values: np.ndarray,
    gaps: np.ndarray,
    unit: Unit | None,
) -> None:
    fields = fields_of({"name": str, "date": datetime, "value": float, "gap": float})
    # A field carries the unit through every format, which an alias or a comment does not.
    units = {"unit": unit.name} if unit else {}
    fields += fields_of(dict.fromkeys(units, str))
    rows = (
        (
            point(bores.places[bore].tolist()),
            [
                bores.names[bore],
                dates[day],
                float(values[day, bore]),
                float(gaps[day, bore]),
                *units.values(),
            ],
        )
        for day, bore in np.argwhere(~np.isnan(values))
    )
    write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.Point, crs, rows)
