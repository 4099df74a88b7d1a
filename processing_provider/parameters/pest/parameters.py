"""Pilot points and structures as PEST's parameters."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ....core.geostats.points import Points, Zoning
from ....core.pest.case import USUAL_FACTOR, Parameter, bounds_around
from ....core.pest.names import check_pest_names, numbered_names
from ...form import Form
from ...job import Job
from ..overlays.structures import Drawing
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


def zone_numbers(zones: Sequence[Hashable] | None, count: int) -> list[int]:
    """Zones with names are numbered in order of appearance."""
    if zones is None:
        return [1] * count
    numbers = [zone for zone in zones if isinstance(zone, int)]
    return numbers if len(numbers) == count else (Zoning.of(zones).codes + 1).tolist()


def read_pilot_points(job: Job, data: PointData, points: Points, log: bool) -> list[Parameter]:
    points._complete(log)
    table, rows, given = data.table, data.rows, []
    for name in "LOWER_BOUND", "UPPER_BOUND":
        own = (
            table.numbers(f"{name}_FIELD")[rows]
            if job.given(f"{name}_FIELD")
            else np.full(len(rows), np.nan)
        )
        given.append(np.where(np.isnan(own), job.number(name, np.nan), own))
    groups = [f"zone{number}" for number in zone_numbers(points.zones, len(points))]
    if job.given("GROUP_FIELD"):
        texts = table.texts("GROUP_FIELD")
        groups = [texts[row].lower() or group for row, group in zip(rows, groups)]
    fixed = (
        np.array(table.flags("FIXED_FIELD"), bool)[rows]
        if job.given("FIXED_FIELD")
        else np.zeros(len(rows), bool)
    )
    names = point_names(data)
    check_pest_names(names)
    check_pest_names(list(dict.fromkeys(groups)))
    lower, upper = bounds_around(points.values, *given)
    # A fixed point's value need not lie within the bounds of the others.
    lower, upper = (
        np.where(fixed, own, each)
        for own, each in zip(
            bounds_around(points.values, *np.full((2, len(rows)), np.nan)), (lower, upper)
        )
    )
    columns = zip(
        names, points.values.tolist(), lower.tolist(), upper.tolist(), groups, fixed.tolist()
    )
    return [
        Parameter(name.lower(), value, low, high, group, log, held)
        for name, value, low, high, group, held in columns
    ]


def structure_parameters(
    drawing: Drawing, vertices: Points, taken: Sequence[str], log: bool
) -> list[Parameter]:
    """One for each structure, in the layer's order."""
    table = drawing.data.table
    values = vertices._complete(False)[np.unique(drawing.data.rows, return_index=True)[1]]
    vertices._complete(log)
    names = table.names or numbered_names("struct", len(table), taken)
    check_pest_names([*taken, *names])
    lower, upper = bounds_around(values, *np.full((2, len(values)), np.nan))
    columns = zip(names, values.tolist(), lower.tolist(), upper.tolist())
    return [
        Parameter(name.lower(), value, low, high, "structures", log)
        for name, value, low, high in columns
    ]
