"""The units of heads, rates and conductivities: as chosen, or else as the data state them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, listing
from ...core.tables.site_units import SiteUnits
from ...core.tables.units import (
    CONDUCTIVITY_UNITS,
    FOOT,
    HEAD_UNITS,
    RATE_UNITS,
    Dimension,
    Unit,
    customary_length,
    named_unit,
    parse_unit,
)
from ..adapters.projection import Projection
from ..adapters.reading.rasters import Raster
from ..adapters.reading.tables import Table
from ..form import Form
from ..job import Job

_FORMATION_CODES = {"Mm", "Cm"}  # Mississippian and Cambrian, on geological maps


class Quantities(NamedTuple):
    """A column of numbers, with their unit if it is known."""

    values: np.ndarray
    unit: Unit | None


def declare_head_unit(form: Form, **flags: bool) -> None:
    tip = (
        "The unit of heads, depths, elevations and thicknesses. If it is empty, it is the unit that "
        "a heading such as 'GWE (ft)' states, or that a raster records. Horizontal lengths are in the "
        "unit of the CRS."
    )
    form.named_choice("HEAD_UNIT", "Unit of the heads", tip, HEAD_UNITS, **flags)


def declare_rate_unit(form: Form, **flags: bool) -> None:
    tip = (
        "If it is empty, it is the unit that the heading states, as in 'Rate (gpm)'. Gallons are "
        "US gallons, except in igpm."
    )
    form.named_choice("RATE_UNIT", "Unit of the rates", tip, RATE_UNITS, **flags)


def declare_conductivity_unit(form: Form, **flags: bool) -> None:
    tip = (
        "With this unit, times are in the time unit, which is days by default. If it is empty, the "
        "conductivity is in the length unit of the CRS, per the unit in which you want the times."
    )
    form.named_choice(
        "CONDUCTIVITY_UNIT", "Unit of the conductivity", tip, CONDUCTIVITY_UNITS, **flags
    )


def chosen_unit(job: Job, parameter: str) -> Unit | None:
    """The unit that a parameter such as `HEAD_UNIT` is set to, or None."""
    choice = job.raw(parameter)
    if choice is None:
        return None
    options = job.algorithm.parameterDefinition(parameter).options()
    if choice not in options:
        raise InputError(
            f"{job.label(parameter)} is '{choice}'. Choose from: {listing(options, 30)}."
        )
    return named_unit(choice)


def settle_unit(job: Job, parameter: str, stated: Unit | None, source: str) -> Unit | None:
    """The unit of some data: that of the parameter, or else the one that they state. It is logged.

    `source` names the data in the middle of a sentence, such as "the raster 'heads'".
    """
    chosen = chosen_unit(job, parameter)
    if chosen and stated and chosen != stated:
        job.monitor.warn(
            f"The unit of {source} is stated as {stated}, but {job.label(parameter)} overrides that, "
            f"so the numbers are read as {chosen}. Clear it if the stated unit is right."
        )
    elif chosen:
        job.monitor.note(f"The unit of {source} is {chosen}, as set in {parameter}.")
    elif stated:
        job.monitor.note(f"The unit of {source} is {stated}, as the data state.")
    return chosen or stated


def read_quantities(
    job: Job, table: Table, field: str, unit_parameter: str, dimension: Dimension
) -> Quantities:
    """The numbers of a field parameter, with the unit that `settle_unit` gives them."""
    values, stated = stated_quantities(job, table, field, dimension)
    return Quantities(values, settle_unit(job, unit_parameter, stated, field_name(table, field)))


def stated_quantities(job: Job, table: Table, field: str, dimension: Dimension) -> Quantities:
    """The numbers of a field parameter, with the unit that its heading or a field 'unit' states.

    A unit that does not measure `dimension` is passed over. Rows in several units are converted to
    the commonest.
    """
    is_pumping = dimension in (Dimension.FLOW_RATE, Dimension.VOLUME)
    values, unit = table.numbers(field, signed=is_pumping), table.unit(field)
    if unit is not None and unit.dimension == dimension:
        return Quantities(values, unit)
    row_units = _units_by_row(table, field, dimension)
    counts = Counter(filter(None, row_units))
    if not counts:
        return Quantities(values, None)
    ((commonest, _),) = counts.most_common(1)
    if len(counts) > 1:
        job.monitor.note(
            f"The rows of {field_name(table, field)} are in {listing(counts)}. All are converted to "
            f"{commonest}."
        )
        values = values * [(row_unit or commonest).factor_to(commonest) for row_unit in row_units]
    return Quantities(values, commonest)


def raster_unit(job: Job, raster: Raster, unit_parameter: str, dimension: Dimension) -> Unit | None:
    """The unit that `settle_unit` gives a raster. One that records another kind of unit is refused.

    A bare length is only passed over, since any raster may have one from the vertical unit of its CRS.
    """
    stated = raster.unit
    if stated is not None and stated.dimension != dimension:
        if stated.dimension == Dimension.LENGTH:
            job.monitor.note(f"The {raster.name} records the unit {stated}, which is passed over.")
        elif not job.given(unit_parameter):
            override = (
                f", or set {job.label(unit_parameter)}" if job.declares(unit_parameter) else ""
            )
            raise InputError(
                f"The {raster.name} is in {stated}, which is no unit of a "
                f"{dimension.name.lower()}. Choose another raster{override}."
            )
        stated = None
    return settle_unit(job, unit_parameter, stated, f"the {raster.name}")


def read_site_units(
    job: Job, head: Unit | None, projection: Projection, others: Iterable[Unit | None] = ()
) -> SiteUnits:
    """The units of the heads and of the coordinates. What must be taken for granted is logged.

    `others` are the units of any rates and conductivities, which cannot be converted without these.
    """
    units = SiteUnits(head, projection.length_unit)
    other = next(filter(None, others), None)
    if head and not units.horizontal:
        # Centimetres are the unit of a tank's coordinates, but not of a well field's.
        tell = job.monitor.warn if head.size < FOOT.size else job.monitor.note
        tell(
            f"The coordinates have no CRS, so they are taken to be in {head}, like the heads. If they "
            "are not, assign their CRS, or state their unit in headings such as 'x (m)'."
        )
    elif other and not units.taken_head:
        units = SiteUnits(horizontal=customary_length(other))
        job.monitor.warn(
            f"Neither the heads nor the coordinates state a unit, so both are taken to be in "
            f"{units.horizontal}, to go with {other}. Set {job.label('HEAD_UNIT')}."
        )
    elif other and not head and not projection.unit_is_chosen:
        job.monitor.note(
            f"The heads state no unit, so they are taken to be in {units.horizontal}, like the "
            f"coordinates. If they are not, set {job.label('HEAD_UNIT')}."
        )
    return units


def warn_if_head_unit_is_open(job: Job, units: SiteUnits, projection: Projection) -> None:
    """Warn where the heads are taken to be in metres only because we chose a CRS in metres."""
    if projection.unit_is_chosen and not units.head:
        job.monitor.warn(
            "The heads state no unit, and coordinates in degrees give no hint of one, so the heads are "
            "taken to be in metres. If they are in feet, gradients, transmissivities and travel times "
            f"are wrong. Set {job.label('HEAD_UNIT')}."
        )


def field_name(table: Table, field: str) -> str:
    """A field parameter's field for messages: "'GWE' in layer 'wells'"."""
    return f"'{table.heading(field)}' in {table.name}"


def _units_by_row(table: Table, field: str, dimension: Dimension) -> list[Unit | None]:
    """The unit of each row, from a field that holds nothing but such units. Empty if there is none.

    A field that is called just 'unit' must follow the values, or those must be called just 'value' or
    'result'. Otherwise it may be the unit of something else, or a geological one.
    """
    heading, position = table.heading(field), table.index(field)
    for name in f"{heading}_unit", f"{heading} unit", f"{heading}_units", "unit", "units":
        index = table.fields.lookupField(name)
        is_linked = (
            heading in name or index == position + 1 or heading.lower() in ("value", "result")
        )
        if index >= 0 and is_linked:
            texts = table.texts_at(index)
            units = {text: parse_unit(text) for text in set(texts) if text}
            is_unit = all(unit and unit.dimension == dimension for unit in units.values())
            if is_unit and 2 * texts.count("") < len(texts) and not _FORMATION_CODES & set(units):
                return [units.get(text) for text in texts]
    return []
