"""Measurements that are compared with a model, in the model's own times and units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.tables.centuries import horizon_after, present
from ....core.tables.clock import TIME_UNITS
from ....core.tables.times import holds_dates
from ....core.tables.units import Unit
from ...adapters.reading.tables import Table
from ...job import Job
from ..times.clock import typed_zone
from ..times.moments import date_cells, read_table_dates
from .model import ModflowModel


class MeasuredTimes(NamedTuple):
    """The model time of each row, or NaN, and how far these may lie beyond the model's own times.

    That `leeway` is a day if a field gives times of day, so that the model's last date still counts.
    """

    times: np.ndarray
    leeway: float = 0.0


def read_measured_times(
    job: Job, model: ModflowModel, table: Table, parameter: str, *, have_values: bool = True
) -> MeasuredTimes:
    """Model times from a field of times or of dates. Rows that `have_values` are not in the future."""
    clock = model.clock
    if not (clock.start and holds_dates(date_cells(table, table.index(parameter)))):
        return MeasuredTimes(table.times(parameter, clock))
    horizon = present() if have_values and clock.start < present() else horizon_after(clock.start)
    dates = read_table_dates(job, table, [parameter], horizon, typed_zone(job, "START_DATE"))
    day = TIME_UNITS["days"] / clock.seconds_per_unit
    return MeasuredTimes(clock.times(dates.columns[0]), day if dates.has_time_fields else 0.0)


def factor_to_model(job: Job, what: str, unit: Unit | None, model_unit: Unit | None) -> float:
    """The factor that brings measurements into the model's unit; 1 unless both units are known.

    `what` names the measurements in the plural, for the log.
    """
    if unit is None:
        return 1.0
    if model_unit is None:
        job.monitor.note(
            f"The measured {what} are in {unit}, but the model's unit is not known, so they are not "
            "converted. A model's heads are taken to be in the unit of its CRS, if it has one."
        )
        return 1.0
    factor = unit.factor_to(model_unit)
    if factor != 1:
        job.monitor.note(
            f"The measured {what} are converted from {unit} to {model_unit}, since the model is taken "
            "to be in the length unit of its CRS."
        )
    return factor
