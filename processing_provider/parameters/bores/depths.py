"""Measured heads with their unit, whether they are given as heads or as depths to water."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.bores.depths import names_depth, names_head, names_measuring_point
from ....core.errors import InputError, listing
from ....core.tables.units import FOOT, Dimension, Unit
from ...adapters.reading.tables import Table
from ...form import Form
from ...job import Job
from ..units import (
    Quantities,
    chosen_unit,
    field_name,
    read_quantities,
    settle_unit,
    stated_quantities,
)
from .details import WellDetails


class HeadColumn(NamedTuple):
    """The head in each row of a table, its unit if that is known, and a title for outputs."""

    values: np.ndarray
    unit: Unit | None
    title: str


def declare_reference(form: Form, layer: str, **flags: bool) -> None:
    """Declare the fields of the measuring point: that of the table `layer`, and that of `BORES`."""
    tip = (
        "The elevation of the measuring point, such as the top of the casing. With it, the value "
        "field is a depth below that point, and the head is the elevation less the depth."
    )
    form.field("REFERENCE_FIELD", "Reference elevation field", tip, layer, **flags)
    tip = "Use this in place of the reference elevation field if the elevations are in the bores' table."
    form.field(
        "BORE_REFERENCE_FIELD",
        "Reference elevation field of the bores",
        tip,
        "BORES",
        advanced=True,
    )


def read_heads(
    job: Job, table: Table, field: str = "VALUE_FIELD", details: WellDetails | None = None
) -> HeadColumn:
    """The heads of a table, from the field parameter `field` and any reference elevations.

    `details` is the table `BORES` joined to this one, if the caller has it already.
    """
    job.needs("BORE_REFERENCE_FIELD", "BORES")
    reference_field = job.only_one_of("REFERENCE_FIELD", "BORE_REFERENCE_FIELD")
    if reference_field is None:
        heads = read_quantities(job, table, field, "HEAD_UNIT", Dimension.LENGTH)
        _warn_if_depths(job, table, field)
        return HeadColumn(*heads, job.text(field))

    in_own_table = reference_field == "REFERENCE_FIELD" and table.has_field(reference_field)
    if (details or job.given("BORES")) and not in_own_table:
        details = details or WellDetails(job, table)
        source = details.table
        by_bore = stated_quantities(job, source, reference_field, Dimension.LENGTH)
        elevations = details.by_record(by_bore.values[:, None], "reference elevations")[:, 0]
        reference = Quantities(elevations, by_bore.unit)
    else:
        source = table
        reference = stated_quantities(job, table, reference_field, Dimension.LENGTH)
        if table.index(reference_field) == table.index(field):
            raise InputError(
                f"{job.label(reference_field)} and {job.label(field)} are the same field. Choose the "
                "depths for the one, and the elevation of the measuring point for the other."
            )
    depths = stated_quantities(job, table, field, Dimension.LENGTH)
    job.monitor.note(
        f"The head is {field_name(source, reference_field)} less the depth {field_name(table, field)}."
    )
    unit, depth_factor = _common_unit(job, reference.unit, depths.unit)
    _check_depths(job, table, field, depths.values, reference.values)
    return HeadColumn(reference.values - depth_factor * depths.values, unit, "head")


def _common_unit(
    job: Job, reference_unit: Unit | None, depth_unit: Unit | None
) -> tuple[Unit | None, float]:
    """The unit of the heads, and the factor that turns the depths into it."""
    elevation_unit = reference_unit or chosen_unit(job, "HEAD_UNIT")
    if depth_unit and not elevation_unit and depth_unit.size < FOOT.size:
        raise InputError(
            f"The depths are in {depth_unit}, but the reference elevations state no unit. Set "
            f"{job.label('HEAD_UNIT')} to that of the elevations."
        )
    factor = depth_unit.factor_to(elevation_unit) if depth_unit and elevation_unit else 1.0
    if factor != 1:
        job.monitor.note(f"The depths are converted from {depth_unit} to {elevation_unit}.")
    stated = reference_unit or (depth_unit if factor == 1 else None)
    return settle_unit(job, "HEAD_UNIT", stated, "the heads"), factor


def _warn_if_depths(job: Job, table: Table, field: str) -> None:
    if not names_depth(table.heading(field)):
        return
    likely = [name for name in table.fields.names() if names_measuring_point(name)]
    example = f", such as '{likely[0]}'" if likely else ""
    job.monitor.warn(
        f"The field {field_name(table, field)} is headed as a depth, but it is used as a level, so "
        f"flow would seem to run the wrong way. Set {job.label('REFERENCE_FIELD')} to the elevation "
        f"of the measuring point{example}."
    )


def _check_depths(
    job: Job, table: Table, field: str, depths: np.ndarray, elevations: np.ndarray
) -> None:
    """Warn of depths that have no reference, and of a field that does not look like depths."""
    measured = ~np.isnan(depths)
    unreferenced = np.flatnonzero(measured & np.isnan(elevations))
    if measured.any() and len(unreferenced) == measured.sum():
        raise InputError(
            f"No depth in {table.name} has a reference elevation. Check that field, and that the "
            "wells have the same names in both tables."
        )
    if len(unreferenced):
        wells = listing(dict.fromkeys(map(table.row_name, unreferenced)))
        job.monitor.warn(
            f"These have no reference elevation, so their depths are left out: {wells}."
        )
    if names_head(table.heading(field)):
        job.monitor.warn(
            f"The field {field_name(table, field)} is headed as a level, but it is used as a depth. "
            f"If it holds levels, clear {job.label('REFERENCE_FIELD')}."
        )
    elif (depths[measured] < 0).sum() > (depths[measured] > 0).sum():
        job.monitor.warn(
            f"Most depths of {field_name(table, field)} are negative, which puts the water above the "
            "measuring point. Unless the wells are artesian, give depths as positive downwards."
        )
