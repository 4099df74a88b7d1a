from __future__ import annotations

from datetime import datetime

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.bores.histories import busiest_day, snapshots
from ....core.errors import InputError, counted, listing
from ....core.tables.clock import DAYS
from ....core.tables.events import event_name
from ... import styles
from ...adapters.staging.destinations import present
from ...adapters.targets import check_feature_count
from ...adapters.writing.feature_output import field, point, write_features
from ...algorithm import Algorithm
from ...form import POINT_LAYER, Form
from ...job import Job
from ...parameters.bores.records import declare_records, read_records
from ...parameters.times.dates import declare_dates, read_date_list
from ...reports.hydrographs import write_report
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
    Readings that are marked in a field called <i>suspect</i> are not used.

    The output has the fields <i>name</i>, <i>date</i>, <i>value</i> and <i>gap</i>, which is the
    number of days between the readings used. Give it to <i>Water-level kriging</i>, with <i>date</i>
    as the event field."""

    def declare(self, form: Form) -> None:
        declare_records(form, "Measurements", "Value field", "Rows with no value are skipped.")
        declare_dates(form, "With no dates at all, the day on which the most bores were read.")
        form.number(
            "MAX_GAP",
            "Largest gap in days",
            "Between the readings on either side of a date.",
            366.0,
        )
        tip = "A lone reading this near to a date stands for it."
        form.number("EXTRAPOLATION", "Longest extrapolation in days", tip, 1.0, advanced=True)
        form.layer_output(
            "OUTPUT", "Values on the dates", "A row for each date and bore.", POINT_LAYER, main=True
        )
        form.report_output("The bores' hydrographs.")

    def execute(self, job: Job) -> None:
        bores, crs, readings = read_records(job)
        wanted = read_date_list(job, readings.times)
        if wanted is None:
            wanted = np.array([busiest_day(readings)])
            job.monitor.note(f"No date is given, so {event_name(DAYS.date(wanted[0]))} is used.")
        check_feature_count(len(wanted) * len(bores.names), "Ask for fewer dates.")
        limits = job.number("MAX_GAP"), job.number("EXTRAPOLATION")
        values, gaps = snapshots(readings, wanted, *limits, job.monitor)
        dates = [DAYS.date(day) for day in wanted]
        missing = np.isnan(values)
        if missing.all():
            first, last = (
                event_name(DAYS.date(day)) for day in (readings.times.min(), readings.times.max())
            )
            raise InputError(
                f"No bore has readings around the dates. They run from {first} to {last}. Choose "
                "other dates, or allow a larger gap."
            )
        if missing.any():
            job.monitor.warn(
                f"Left out {counted(int(missing.sum()), 'value')} for want of readings around the date, "
                f"of {listing(bores.names[n] for n in np.flatnonzero(missing.any(axis=0)))}."
            )
        if job.given("OUTPUT"):
            fields = [
                field("name", str),
                field("date", datetime),
                field("value", float),
                field("gap", float),
            ]
            rows = (
                (
                    point(bores.places[n].tolist()),
                    [bores.names[n], dates[k], float(values[k, n]), float(gaps[k, n])],
                )
                for k, n in np.argwhere(~missing)
            )
            write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.Point, crs, rows)
            when = event_name(dates[0]) if len(dates) == 1 else f"{len(dates)} dates"
            present(
                job,
                "OUTPUT",
                f"{job.text('VALUE_FIELD')} on {when}",
                styles.graduated("value", values.ravel()),
            )
        if job.given("OUTPUT_REPORT"):
            write_report(job, readings, wanted, values)
