"""The bounds and groups of pilot points, as PEST's parameters need them."""

from __future__ import annotations

import numpy as np

from ....core.pest.parameters import USUAL_FACTOR, PilotPointSettings
from ...form import Form
from ...job import Job
from ..places.points import PointData, point_names


def declare_bounds(form: Form) -> None:
    for name, label, side in (
        ("LOWER_BOUND", "Lower bound", "over"),
        ("UPPER_BOUND", "Upper bound", "times"),
    ):
        form.number(
            name,
            f"{label} of the pilot points",
            f"If it is empty, each value {side} {USUAL_FACTOR}.",
        )
        tip = "Replaces that number for the points that have one in it."
        form.field(f"{name}_FIELD", f"{label} field", tip, "POINTS", advanced=True)
    tip = "1 or yes for points that keep their value, such as measured ones."
    form.field("FIXED_FIELD", "Field of fixed points", tip, "POINTS", advanced=True)
    form.field(
        "GROUP_FIELD",
        "Parameter group field",
        "If it is empty, each zone is a group.",
        "POINTS",
        advanced=True,
    )


def read_pilot_point_settings(job: Job, data: PointData) -> PilotPointSettings:
    table, rows = data.table, data.rows
    lower, upper = (_read_bounds(job, data, name) for name in ("LOWER_BOUND", "UPPER_BOUND"))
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
