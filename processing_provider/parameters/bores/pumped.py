"""The volumes, meter readings or rates of pumping records, with their units."""

from __future__ import annotations

import numpy as np

from ....core.bores.pumping import PumpingRecord
from ....core.bores.pumping_units import PumpingUnits
from ....core.errors import listing
from ....core.tables.date_text import is_partial_date
from ....core.tables.units import CLOCK_UNITS, Dimension
from ...adapters.reading.tables import Table
from ...job import Job
from ..units import chosen_unit, field_name, read_quantities, stated_quantities


def read_pumped(
    job: Job, table: Table, kind: PumpingRecord
) -> tuple[np.ndarray, PumpingUnits | None]:
    """The numbers of `VALUE_FIELD`, and the units of the results if they are known."""
    _check_heading(job, table, kind)
    if kind.holds_rates:
        values, rate = read_quantities(job, table, "VALUE_FIELD", "RATE_UNIT", Dimension.FLOW_RATE)
        units = PumpingUnits.of_rate(rate) if rate else None
    else:
        values, volume = stated_quantities(job, table, "VALUE_FIELD", Dimension.VOLUME)
        rate = chosen_unit(job, "RATE_UNIT")
        if volume:
            units = PumpingUnits(volume, rate or volume.per(CLOCK_UNITS[job.integer("TIME_UNIT")]))
        elif rate:
            units = PumpingUnits.of_rate(rate)
            job.monitor.note(
                f"The field {field_name(table, 'VALUE_FIELD')} states no unit, so it is taken to be "
                f"in {units.volume}, which goes with RATE_UNIT."
            )
        else:
            units = None
    if units:
        job.monitor.note(f"Volumes are in {units.volume}, and mean rates in {units.rate}.")
    return values, units


def warn_of_partial_dates(job: Job, table: Table) -> None:
    """Warn of records whose date has no day, since their water is missing from the sums."""
    rows = []
    for field in filter(job.given, ("DATE_FIELD", "END_DATE_FIELD")):
        cells = table.texts(field)
        partial = set(filter(is_partial_date, set(cells)))
        rows += [row for row, cell in enumerate(cells) if cell in partial]
    if rows:
        job.monitor.warn(
            f"Records whose date has no day are left out, for "
            f"{listing(dict.fromkeys(map(table.row_name, rows)))}. Give them whole dates."
        )


def _check_heading(job: Job, table: Table, kind: PumpingRecord) -> None:
    """Warn of rates that are read as volumes, and of volumes that are read as rates."""
    unit = table.unit("VALUE_FIELD")
    read_as, other = (
        ("rates", Dimension.VOLUME) if kind.holds_rates else ("volumes", Dimension.FLOW_RATE)
    )
    if unit and unit.dimension == other:
        job.monitor.warn(
            f"The field {field_name(table, 'VALUE_FIELD')} is in {unit}, but it is read as {read_as}. "
            f"Check {job.label('RECORD_TYPE')}."
        )
