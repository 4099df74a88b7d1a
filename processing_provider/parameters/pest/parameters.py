"""The bounds and groups of pilot points, as PEST's parameters need them."""

from __future__ import annotations

import numpy as np

from ....core.pest.parameters import DEFAULT_BOUND_FACTOR, PilotPointSettings
from ...form import Form
from ...job import Job
from ..places.points import PointData, point_names


def declare_bounds(form: Form) -> None:
    """Declare the pilot points' bounds, and the fields that fix points and group them."""
    for name, label, extreme, operation in (
        ("LOWER_BOUND", "Lower bound", "lowest", "divided"),
        ("UPPER_BOUND", "Upper bound", "highest", "multiplied"),
    ):
        tip = (
            f"The {extreme} value that PEST may give a point. If it is empty, the bound is each "
            f"point's starting value {operation} by {DEFAULT_BOUND_FACTOR}."
        )
        form.number(name, f"{label} of the pilot points", tip)
        tip = f"A point that has a number in this field uses it as its {label.lower()}."
        form.field(f"{name}_FIELD", f"{label} field", tip, "POINTS", advanced=True)
    tip = "A point with 1 or yes in this field keeps its value. Use it for measured points, for example."
    form.field("FIXED_FIELD", "Field of fixed points", tip, "POINTS", advanced=True)
    tip = "The field that holds each point's parameter group in PEST. If it is empty, each zone is a group."
    form.field("GROUP_FIELD", "Parameter group field", tip, "POINTS", advanced=True)


def read_pilot_point_settings(job: Job, data: PointData) -> PilotPointSettings:
    table, rows = data.table, data.rows
    lower = _read_bounds(job, data, "LOWER_BOUND")
    upper = _read_bounds(job, data, "UPPER_BOUND")
    groups = table.texts("GROUP_FIELD") if job.given("GROUP_FIELD") else [""] * len(table)
    fixed = table.flags("FIXED_FIELD") if job.given("FIXED_FIELD") else [False] * len(table)
    return PilotPointSettings(
        point_names(data), lower, upper, [groups[row] for row in rows], np.array(fixed, bool)[rows]
    )


def _read_bounds(job: Job, data: PointData, parameter: str) -> np.ndarray:
    """Each point's bound from its field, or else the number for all, or else NaN."""
    for_all = job.number(parameter, np.nan)
    if not job.given(f"{parameter}_FIELD"):
        return np.full(len(data.rows), for_all)
    from_field = data.table.numbers(f"{parameter}_FIELD")[data.rows]
    return np.where(np.isnan(from_field), for_all, from_field)
