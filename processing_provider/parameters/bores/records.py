"""Records that belong to named bores, whose places are in the same table or in another."""

from __future__ import annotations

import numpy as np

from ....core.bores.histories import Readings
from ....core.bores.matching import (
    Bores,
    MatchedRows,
    distinct_names,
    layer_numbers,
    match_measurements,
    one_for_each_bore,
    suspect_flags,
)
from ....core.errors import InputError, counted, listing
from ....core.tables.cells import as_text, is_number
from ....core.tables.clock import DAYS
from ...adapters.projection import Crs
from ...adapters.reading.tables import Table
from ...form import ANY_TABLE, Form
from ...job import Job
from ..times.events import declare_date_order


def declare_records(form: Form, label: str, value_label: str, value_tip: str) -> None:
    tip = "A row for each bore and date, as 'Import model file' gives it."
    form.layer("MEASUREMENTS", label, tip, ANY_TABLE, required=True)
    form.field("NAME_FIELD", "Name field", "Case does not count.", "MEASUREMENTS", required=True)
    form.field("DATE_FIELD", "Date field", "Dates or date text.", "MEASUREMENTS", required=True)
    form.field("VALUE_FIELD", value_label, value_tip, "MEASUREMENTS", required=True)
    declare_bores(form)
    declare_date_order(form)


def declare_bores(form: Form, **flags: bool) -> None:
    tip = "Their places, if the records have none. They are matched by name."
    form.layer("BORES", "Bores", tip, ANY_TABLE, **flags)
    tip = "If it is empty, the field that is named like the records' name field, or 'name'."
    form.field("BORE_NAME_FIELD", "Name field of the bores", tip, "BORES", advanced=True)


def declare_layer(form: Form, **flags: bool) -> None:
    tip = "A field of the bores or of the records, counted from 1. If it is empty, 'layer', or else layer 1."
    form.text("LAYER_FIELD", "Layer field", tip, None, **flags)


def read_bores(
    job: Job, records: Table, name_field: str = "NAME_FIELD", default_layer: int = 0
) -> tuple[Bores, Crs]:
    """The bores that the records name, placed by the table `BORES` or else by the records."""
    records.names = records.texts(name_field) if job.given(name_field) else records.usual_names()
    names = distinct_names(records.names)
    if not names:
        raise InputError(f"No row of {records.name} has a name. Set {job.label(name_field)}.")
    table = records
    if job.given("BORES"):
        table = Table(job, "BORES", "BORE_NAME_FIELD")
        table.names = table.names or (
            table.texts(name_field) if table.has(name_field) else table.usual_names()
        )
    places, crs = np.full((len(names), 2), np.nan), table.crs
    if job.given("BORES") or table.has_places():
        coordinates, rows, crs = table.points()
        row_names = np.array(table.names, object)[rows]
        places = one_for_each_bore(names, row_names, coordinates[:, :2], "places")
        if (lost := np.flatnonzero(np.isnan(places).any(axis=1))).size:
            job.monitor.warn(
                f"The {table.name} has no place for {listing(names[n] for n in lost)}."
            )
    layers = np.full(len(names), default_layer)
    if job.declares("LAYER_FIELD") and (found := find_layer_field(job, table, records)):
        holder, field = found
        numbers = holder.numbers_at(field)[:, None]
        numbers = one_for_each_bore(names, holder.names or (), numbers, "layers")[:, 0]
        layers = layer_numbers(
            np.where(np.isnan(places[:, 0]), 1, numbers), lambda n: f"The layer of {names[n]}"
        )
    return Bores(names, places, layers), crs


def find_layer_field(job: Job, *tables: Table) -> tuple[Table, int] | None:
    """The first table with the field `LAYER_FIELD`, or else one called layer, and that field."""
    wanted = job.text("LAYER_FIELD") or "layer"
    for table in tables:
        field = table.fields.lookupField(wanted)
        if field < 0:
            continue
        if job.given("LAYER_FIELD"):
            return table, field
        # 'Merge vector layers' adds a field of this name, which holds the names of map layers.
        if any(is_number(as_text(cell)) for cell in table.cells_at(field)):
            job.monitor.note(f"The bores' layers are taken from the field 'layer' of {table.name}.")
            return table, field
        job.monitor.warn(
            f"The field 'layer' of {table.name} holds no numbers, so it is not taken for the "
            f"bores' layers. If they differ, set {job.label('LAYER_FIELD')}."
        )
    if job.given("LAYER_FIELD"):
        raise InputError(
            f"The {tables[0].name} has no field '{wanted}'. Correct {job.label('LAYER_FIELD')}."
        )
    return None


def match_rows(
    job: Job, table: Table, bores: Bores, times: np.ndarray, values: np.ndarray
) -> MatchedRows:
    """Match a table's rows to the bores by its `names`, and heed its field of suspect rows."""
    return match_measurements(
        bores.names, table.names or (), times, values, suspect_rows(job, table)
    )


def read_dates(table: Table, parameter: str) -> np.ndarray:
    """In days, with NaN where a cell is empty."""
    dates = table.dates_at(table.index(parameter))
    if not any(dates):
        raise InputError(
            f"In {table.name}, the field of {parameter} holds no dates. Write them as year-month-day."
        )
    return DAYS.times(dates)


def suspect_rows(job: Job, table: Table) -> np.ndarray:
    """Those that a bore sample file marked with x."""
    index = table.fields.lookupField("suspect")
    if index < 0:
        return np.zeros(len(table), bool)
    flags = suspect_flags(
        table.cells_at(index), lambda row: f"In {table.name}, 'suspect' of row {row + 1}"
    )
    if flags.any():
        job.monitor.note(f"The field 'suspect' marks {counted(int(flags.sum()), 'row')}.")
    return flags


def read_records(job: Job, *, keep_empty: bool = False) -> tuple[Bores, Crs, Readings]:
    """The bores of `MEASUREMENTS`, the CRS of their places, and their readings with times in days.

    With `keep_empty`, a dated row with no value marks a time when nothing is known.
    """
    table = Table(job, "MEASUREMENTS")
    bores, crs = read_bores(job, table)
    rows = match_rows(
        job, table, bores, read_dates(table, "DATE_FIELD"), table.numbers("VALUE_FIELD")
    )
    ends = read_dates(table, "END_DATE_FIELD") if job.given("END_DATE_FIELD") else None
    if ends is not None:
        rows = rows._replace(times=np.where(np.isnan(ends), np.nan, rows.times))
    if not rows.usable.any():
        raise InputError(
            f"No row of {table.name} has a name, a date and a value. Check its fields."
        )
    if skipped := int((~rows.usable).sum()):
        job.monitor.note(f"Skipped {counted(skipped, 'row')} with no name, date or usable value.")
    kept = rows.dated if keep_empty else rows.usable
    readings = Readings(
        bores.names,
        rows.bores[kept],
        rows.times[kept],
        rows.values[kept],
        None if ends is None else ends[kept],
    )
    return bores, crs, readings
